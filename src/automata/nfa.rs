//! An NFA with named states and symbols: its properties, membership tests, ε-removal and trimming.

use super::{Error, Symbol, Word};
use crate::engine::nfa::{self, Edge, Mode, Role, Simulation, StateId, Targets, graph};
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
    /// The engine's NFA. Its "bytes" are *codes*: indices into `symbols`. It has no assertions, and
    /// its edges are normalized.
    pub(super) core: nfa::Nfa,
    /// The alphabet, sorted.
    pub(super) symbols: Vec<Symbol>,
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
            core,
            symbols: (0..=255).map(Symbol::from).collect(),
            names: None,
        };
        Ok(all
            .renumbered(&all.useful_from_start())
            .over(readable.iter().map(Symbol::from).collect()))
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

    /// The code of each symbol, which is its index in `symbols`.
    pub(super) fn codes(&self) -> impl Iterator<Item = u8> + Clone + use<> {
        (0..=255).take(self.symbols.len())
    }

    pub(super) fn code_of(&self, symbol: &Symbol) -> Option<u8> {
        self.symbols
            .binary_search(symbol)
            .ok()
            .map(|code| code as u8)
    }

    /// The transitions of `id` one by one, in the order of their symbols.
    pub(super) fn transitions(&self, id: StateId) -> Vec<(u8, StateId)> {
        let mut all: Vec<_> = self
            .core
            .edges(id)
            .iter()
            .flat_map(|edge| (edge.low..=edge.high).map(|code| (code, edge.next)))
            .collect();
        all.sort_unstable();
        all
    }

    /// The alphabet, in order.
    pub fn symbols(&self) -> &[Symbol] {
        &self.symbols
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
            .map(|edge| usize::from(edge.high - edge.low) + 1)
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
        let read = |id| {
            self.core
                .edges(id)
                .iter()
                .fold(ByteSet::EMPTY, |read, edge| {
                    read | ByteSet::range(edge.low, edge.high)
                })
        };
        self.core
            .ids()
            .all(|id| read(id).len() == self.symbols.len())
    }

    /// Whether [`trim`](Self::trim) would change nothing.
    pub fn is_trimmed(&self) -> bool {
        let trimmed = self.trim();
        (trimmed.state_count(), trimmed.transition_count())
            == (self.state_count(), self.transition_count())
    }

    /// Whether it accepts no word at all.
    pub fn is_empty(&self) -> bool {
        !self.useful().contains(&true)
    }

    /// Whether some symbol's name has several characters, so that words need spaces.
    pub(super) fn has_long_names(&self) -> bool {
        self.symbols.iter().any(|symbol| symbol.bytes().is_none())
    }

    /// Whether the automaton accepts `word`. Each character is read as one symbol if the alphabet
    /// has it, and otherwise as its bytes. If the alphabet has names of several characters, `word`
    /// is names with spaces between them.
    pub fn accepts(&self, word: impl AsRef<[u8]>) -> bool {
        if self.has_long_names() {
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
                    whole if self.code_of(&whole).is_some() => symbols.push(whole),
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
            || bytes.is_some_and(|bytes| !self.has_long_names() && self.accepts(bytes))
    }

    /// Whether the automaton accepts this sequence of symbols.
    pub fn accepts_symbols(&self, word: impl IntoIterator<Item = Symbol>) -> bool {
        let Some(codes) = word
            .into_iter()
            .map(|symbol| self.code_of(&symbol))
            .collect::<Option<Vec<_>>>()
        else {
            return false;
        };
        let mut simulation = Simulation::new(&self.core, Mode::WHOLE);
        simulation.start(&self.core, &codes, 0);
        for at in 0..codes.len() {
            simulation.read(&self.core, &codes, at);
        }
        !simulation.finish(&self.core).is_empty()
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

    pub(super) fn with_core(&self, core: nfa::Nfa) -> Self {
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
        let mut core = nfa::Nfa::default();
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
