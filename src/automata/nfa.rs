//! An NFA with named states and symbols: its properties, membership tests, ε-removal and trimming.

use super::symbol_set::SymbolSet;
use super::symbol_table::SymbolTable;
use super::{Core, Error, Symbol, Word};
use crate::engine::nfa::{self, Closer, Edge, Letter, Role, StateId, SymbolId, Targets, graph};
use crate::syntax::Syntax;
use crate::util::byte_set::ByteSet;
use crate::util::stack::deeper;
use std::borrow::Cow;
use std::sync::Arc;

/// A finite automaton, which may have ε-moves and several initial states.
///
/// It comes from a [pattern](Self::from_pattern), a [file](Self::parse), an
/// [`NfaBuilder`](super::NfaBuilder) or a [`Dfa`](super::Dfa).
#[derive(Clone, Debug)]
pub struct Nfa {
    pub(super) core: Core,
    pub(super) symbols: SymbolTable,
    /// Without names, states are called `q0`, `q1` and so on.
    pub(super) names: Option<Arc<[Box<str>]>>,
}

impl Nfa {
    /// Accepts the strings that `pattern` matches in whole. Its symbols are the bytes that it can
    /// read; characters outside ASCII are read as their bytes in UTF-8.
    ///
    /// # Errors
    ///
    /// If the pattern is malformed, outgrows `budget`, or has Unicode word boundaries and also
    /// matches invalid UTF-8.
    pub fn from_pattern(pattern: &str, budget: usize) -> Result<Self, Error> {
        deeper(|| {
            let parsed = Syntax {
                size_limit: budget,
                ..Syntax::default()
            }
            .parse(pattern, &Default::default());
            let parsed = parsed.map_err(|error| match error.into() {
                crate::Error::CompiledTooBig(_) => Error::OverBudget(budget),
                other => Error::Pattern(other),
            })?;
            Self::from_parsed(parsed.hir, budget)
        })
    }

    pub(crate) fn from_parsed(
        parsed: regex_syntax::hir::Hir,
        budget: usize,
    ) -> Result<Self, Error> {
        let mut core = nfa::compile(std::slice::from_ref(&parsed), b'\n');
        if core.looks.needs_decoding() && !parsed.properties().is_utf8() {
            let cause = concat!(
                "a pattern that matches invalid UTF-8 cannot have Unicode word boundaries here; ",
                r"write (?-u:\b)",
            );
            return Err(Error::Unsupported(cause.into()));
        } else if !core.looks.is_empty() {
            core = core
                .without_assertions(budget)
                .ok_or(Error::OverBudget(budget))?;
        }
        let readable = core.readable_bytes();
        let all = Self {
            core: core.with_letters(|byte| SymbolId(byte.into())),
            symbols: SymbolTable::of_bytes(ByteSet::ALL),
            names: None,
        };
        let useful = all.renumbered(&all.useful_from_start());
        Ok(useful.over(SymbolTable::of_bytes(readable)))
    }

    pub(super) fn name(&self, id: StateId) -> Cow<'_, str> {
        self.names.as_ref().map_or_else(
            || format!("q{}", id.0).into(),
            |names| Cow::Borrowed(&*names[id.index()]),
        )
    }

    /// Formats a set of states as `{q1,q2}`, or `∅`.
    pub(super) fn set_name(&self, ids: impl IntoIterator<Item = StateId>) -> String {
        let names: Vec<_> = ids.into_iter().map(|id| self.name(id)).collect();
        if names.is_empty() {
            "∅".to_owned()
        } else {
            format!("{{{}}}", names.join(","))
        }
    }

    /// The transitions of `id` one by one, in the order of their symbols.
    pub(super) fn transitions(&self, id: StateId) -> Vec<(SymbolId, StateId)> {
        let edges = self.core.edges(id).iter();
        let mut all: Vec<_> = edges
            .flat_map(|edge| {
                edge.low
                    .through(edge.high)
                    .map(|symbol| (symbol, edge.next))
            })
            .collect();
        all.sort_unstable();
        all
    }

    /// Each state that `id` has transitions to, in order, with their symbols.
    pub(super) fn symbols_by_target(&self, id: StateId) -> Vec<(StateId, SymbolSet)> {
        let mut edges = self.core.edges(id).to_vec();
        edges.sort_by_key(|edge| edge.next);
        let by_target = edges.chunk_by(|a, b| a.next == b.next);
        by_target
            .map(|edges| (edges[0].next, SymbolSet::read_by(edges)))
            .collect()
    }

    /// The alphabet, in order. With [variables](Self::variables), it has one value of each minterm.
    pub fn symbols(&self) -> &[Symbol] {
        self.symbols.all()
    }

    /// Its variables, if its transitions have formulas, as in a file with `@NFA-bits`.
    ///
    /// Each value of all variables is then a symbol, and one that no formula names is free. A
    /// *minterm* is a class of values that no formula tells apart.
    pub fn variables(&self) -> Option<&[String]> {
        Some(&self.symbols.minterms()?.variables)
    }

    /// The number of states.
    pub fn state_count(&self) -> usize {
        self.core.len()
    }

    /// The number of initial states.
    pub fn initial_count(&self) -> usize {
        self.core.starts.len()
    }

    /// The number of accepting states.
    pub fn accepting_count(&self) -> usize {
        self.core
            .ids()
            .filter(|&id| self.core.accepts_in(id))
            .count()
    }

    /// The number of moves: one for each source, symbol and target, and one for each ε-move.
    pub fn transition_count(&self) -> usize {
        self.core
            .all_edges()
            .iter()
            .map(|edge| edge.high.index() - edge.low.index() + 1)
            .sum::<usize>()
            + self.epsilon_count()
    }

    /// The number of ε-moves.
    pub fn epsilon_count(&self) -> usize {
        self.core.ids().map(|id| self.core.epsilons(id).len()).sum()
    }

    /// Whether there is one initial state, no ε-move, and never a choice of transitions.
    pub fn is_deterministic(&self) -> bool {
        let has_no_choice = |id| {
            self.core
                .edges(id)
                .windows(2)
                .all(|pair| pair[0].high < pair[1].low)
        };
        self.initial_count() == 1 && self.epsilon_count() == 0 && self.core.ids().all(has_no_choice)
    }

    /// Whether every state has a transition on every symbol.
    pub fn is_complete(&self) -> bool {
        let read = |id| SymbolSet::read_by(self.core.edges(id));
        self.core
            .ids()
            .all(|id| read(id).len() == self.symbols.len())
    }

    /// Whether [`trim`](Self::trim) would change nothing.
    pub fn is_trimmed(&self) -> bool {
        let is_lone_state = self.state_count() == 1 && self.transition_count() == 0;
        is_lone_state || self.state_count() > 0 && !self.useful().contains(&false)
    }

    /// Whether it accepts no word at all.
    pub fn is_empty(&self) -> bool {
        let mut is_seen = vec![false; self.core.len()];
        let mut pending = self.core.starts.clone();
        while let Some(id) = pending.pop() {
            if self.core.accepts_in(id) {
                return false;
            } else if !std::mem::replace(&mut is_seen[id.index()], true) {
                pending.extend(self.core.edges(id).iter().map(|edge| edge.next));
                pending.extend(self.core.epsilons(id));
            }
        }
        true
    }

    /// Whether the automaton accepts `word`. Each character is read as one symbol if the alphabet
    /// has it, and otherwise as its bytes. If the alphabet has names of several characters, `word`
    /// is names with spaces between them.
    pub fn accepts(&self, word: impl AsRef<[u8]>) -> bool {
        if self.symbols.has_long_names() {
            return self.accepts_symbols(
                String::from_utf8_lossy(word.as_ref())
                    .split_whitespace()
                    .map(Symbol::from),
            );
        }
        let mut symbols = Vec::new();
        for piece in word.as_ref().utf8_chunks() {
            for character in piece.valid().chars() {
                match Symbol::from(character) {
                    whole if self.symbols.id_of(&whole).is_some() => symbols.push(whole),
                    _ => {
                        symbols.extend(character.encode_utf8(&mut [0; 4]).bytes().map(Symbol::from))
                    }
                }
            }
            symbols.extend(piece.invalid().iter().copied().map(Symbol::from));
        }
        self.accepts_symbols(symbols)
    }

    /// Whether the automaton accepts a [`Word`], such as one from [`difference`](Self::difference).
    pub fn accepts_word(&self, word: &Word) -> bool {
        // The comparison may have spelled this automaton's characters in bytes.
        let bytes: Option<Vec<_>> = word.symbols().iter().map(Symbol::byte).collect();
        self.accepts_symbols(word.symbols().iter().cloned())
            || bytes.is_some_and(|bytes| !self.symbols.has_long_names() && self.accepts(bytes))
    }

    /// Whether the automaton accepts this sequence of symbols.
    pub fn accepts_symbols(&self, word: impl IntoIterator<Item = Symbol>) -> bool {
        let ids = word.into_iter().map(|symbol| self.symbols.id_of(&symbol));
        let ids: Option<Vec<_>> = ids.collect();
        ids.is_some_and(|ids| Closer::new(&self.core).accepts(ids))
    }

    /// The same states and language without ε-moves. On a symbol, a state goes to the closure of
    /// the moves from its closure, and it accepts if its closure holds an accepting state.
    ///
    /// # Errors
    ///
    /// If the result outgrows `budget`.
    pub fn remove_epsilon(&self, budget: usize) -> Result<Self, Error> {
        Ok(self.with_core(
            self.core
                .without_epsilons(Targets::Closed, budget)
                .ok_or(Error::OverBudget(budget))?,
        ))
    }

    pub(super) fn with_core(&self, core: Core) -> Self {
        Self {
            core,
            symbols: self.symbols.clone(),
            names: self.names.clone(),
        }
    }

    /// For each state, whether it lies on a path from an initial state to an accepting one.
    fn useful(&self) -> Vec<bool> {
        let accepting = self
            .core
            .ids()
            .filter(|&id| self.core.accepts_in(id))
            .map(StateId::index);
        graph::useful(
            self.core.len(),
            self.core.arrows(),
            self.core.starts.iter().map(|id| id.index()),
            accepting,
        )
    }

    /// The useful states, breadth first from the initial ones.
    fn useful_from_start(&self) -> Vec<StateId> {
        let mut unseen = self.useful();
        let mut order: Vec<_> = self
            .core
            .starts
            .iter()
            .copied()
            .filter(|id| std::mem::take(&mut unseen[id.index()]))
            .collect();
        let mut done = 0;
        while let Some(&id) = order.get(done) {
            let targets = self
                .core
                .edges(id)
                .iter()
                .map(|edge| edge.next)
                .chain(self.core.epsilons(id).iter().copied());
            order.extend(targets.filter(|id| std::mem::take(&mut unseen[id.index()])));
            done += 1;
        }
        order
    }

    /// A copy with only the states that are reachable and can reach an accepting state. If there
    /// are none, only the first initial state remains.
    #[must_use]
    pub fn trim(&self) -> Self {
        let useful = self.useful();
        let kept: Vec<_> = self.core.ids().filter(|id| useful[id.index()]).collect();
        let named = if kept.is_empty() {
            self.core.starts.get(..1)
        } else {
            Some(&kept[..])
        };
        Self {
            names: named.map(|ids| ids.iter().map(|&id| self.name(id).into()).collect()),
            ..self.renumbered(&kept)
        }
    }

    /// The states `kept`, in that order and without names, or a single state if there are none.
    fn renumbered(&self, kept: &[StateId]) -> Self {
        let mut ids = vec![None; self.core.len()];
        let mut core = Core::default();
        for (new, old) in kept.iter().enumerate() {
            ids[old.index()] = Some(StateId::new(new));
        }
        let new = |old: &StateId| ids[old.index()];
        for &id in kept {
            let role = if self.core.accepts_in(id) {
                self.core.role(id)
            } else {
                Role::Plain
            };
            let mut epsilons: Vec<_> = self.core.epsilons(id).iter().filter_map(new).collect();
            epsilons.sort_unstable();
            epsilons.dedup();
            core.add(
                role,
                self.core.edges(id).iter().filter_map(|edge| {
                    Some(Edge {
                        next: new(&edge.next)?,
                        ..*edge
                    })
                }),
                epsilons,
            );
        }
        core.starts = if kept.is_empty() {
            vec![core.reserve()]
        } else {
            self.core.starts.iter().filter_map(new).collect()
        };
        Self {
            core,
            symbols: self.symbols.clone(),
            names: None,
        }
    }
}
