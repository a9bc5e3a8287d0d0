//! libmata's text format, with named symbols (`@NFA-explicit`) or with formulas (`@NFA-bits`).
//!
//! One pass collects the keys, and the transitions with a number for each distinct label. A key may
//! follow the transitions that it affects, so the labels are read afterwards, each once.

mod formula;
mod guards;
mod state_set;
mod tokens;
mod write;

pub(in crate::automata) use guards::Guards;
pub(super) use write::write;

use super::malformed;
use crate::automata::draft::{Draft, Move, Reads};
use crate::automata::names::Names;
use crate::automata::symbol_set::SymbolSet;
use crate::automata::symbol_table::SymbolTable;
use crate::automata::{Error, Nfa, Symbol};
use crate::tuning::{CodePath, Tuning};
use formula::OPERATORS;
use state_set::StateSet;
use std::borrow::Cow;
use std::collections::BTreeSet;
use std::ops::Range;
use tokens::{Fault, PlainLine, Token};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Dialect {
    Explicit,
    Bits,
}

pub(super) fn read(
    text: &str,
    budget: usize,
    warnings: &mut Vec<(usize, String)>,
) -> Result<Nfa, Error> {
    let tuning = Tuning::default();
    let mut reader = Reader {
        text,
        ..Reader::default()
    };
    if tuning.allows(CodePath::NumberedNames) {
        tuning.enter(CodePath::NumberedNames);
        // A state takes at least four bytes of the file.
        reader.draft.states = Names::with_digits_below(text.len() / 4);
        reader.labels = Names::with_digits_below(text.len() / 4);
    }
    let mut tokens = Vec::new();
    let mut at = 0;
    while at < text.len() {
        let plain = match reader.dialect {
            _ if !tuning.allows(CodePath::PlainLines) => None,
            Some(Dialect::Explicit) => PlainLine::with_symbol(text, at),
            Some(Dialect::Bits) => PlainLine::with_formula(text, at),
            None => None,
        };
        if let Some(line) = plain {
            tuning.enter(CodePath::PlainLines);
            let label = reader.label(text[line.label.clone()].into(), line.label);
            reader.add_move(line.from.into(), label, line.to.into());
            at = line.next_line;
            continue;
        }
        tokens.clear();
        at = tokens::read_line(text, at, &mut tokens).map_err(|fault| fault.by_line(text))?;
        reader.read_line(&tokens)?;
    }
    let Some(dialect) = reader.dialect else {
        return malformed(
            1,
            "there is no automaton here: expected @NFA-explicit or @NFA-bits",
        );
    };
    reader
        .mark_states(dialect)
        .map_err(|fault| fault.by_column(text))?;
    if reader.draft.initial.is_empty() {
        let warning = "no state is initial, so no word is accepted; name one with %Initial";
        warnings.push((1, warning.into()));
    }
    let (symbols, labels) = match dialect {
        Dialect::Explicit => reader.named_symbols()?,
        Dialect::Bits => reader.minterms(budget)?,
    };
    if reader.draft.growth(&labels) > budget {
        return Err(Error::TooManyMinterms(budget));
    }
    Ok(reader.draft.finish(symbols, &labels))
}

#[derive(Default)]
struct Reader<'a> {
    text: &'a str,
    dialect: Option<Dialect>,
    draft: Draft<'a>,
    labels: Names<'a>,
    /// Where each label first stands.
    label_places: Vec<Range<usize>>,
    /// The labels that lead to `\true`, each with the place of that.
    leading_to_true: Vec<(u32, usize)>,
    /// `%Alphabet-marked`: each symbol in a transition has the prefix `a`.
    has_marked_symbols: bool,
    /// The symbols that mean ε.
    epsilons: BTreeSet<Symbol>,
    /// The symbols, or the variables. `None` if the file does not list them.
    alphabet: Option<BTreeSet<Symbol>>,
    /// The same as they are written.
    listed: Vec<Token<'a>>,
    /// The tokens of `%Initial`.
    initial: Vec<Token<'a>>,
    /// The tokens of `%Final`.
    accepting: Vec<Token<'a>>,
}

impl<'a> Reader<'a> {
    #[inline]
    fn label(&mut self, name: Cow<'a, str>, place: Range<usize>) -> u32 {
        self.labels.find(&name).unwrap_or_else(|| {
            self.label_places.push(place);
            self.labels.add(name)
        })
    }

    #[inline]
    fn add_move(&mut self, from: Cow<'a, str>, label: u32, to: Cow<'a, str>) {
        let from = self.draft.states.intern(from);
        let to = self.draft.states.intern(to);
        self.draft.moves.push(Move { from, label, to });
    }

    fn read_line(&mut self, tokens: &[Token<'a>]) -> Result<(), Error> {
        let [first, rest @ ..] = tokens else {
            return Ok(());
        };
        let key = if first.bare { &*first.text } else { "" };
        let read = match (self.dialect, rest) {
            _ if key.starts_with('@') => self.read_header(key, rest),
            (None, _) => {
                Err("expected @NFA-explicit or @NFA-bits, with which a .mata file starts".into())
            }
            _ if key.starts_with('%') => self.read_key(key, rest),
            (Some(Dialect::Bits), _) => {
                let read = self.read_guarded_transition(first, rest);
                return read.map_err(|fault| fault.by_column(self.text));
            }
            (Some(Dialect::Explicit), [label, to]) => {
                let label = self.label(label.text.clone(), label.place.clone());
                self.add_move(first.text.clone(), label, to.text.clone());
                Ok(())
            }
            (Some(Dialect::Explicit), _) => Err(format!(
                "a transition is `source symbol target`, but this line has {} words",
                tokens.len()
            )),
        };
        read.map_err(|cause| Fault::new(first.place.start, cause).by_line(self.text))
    }

    fn read_header(&mut self, key: &str, rest: &[Token<'a>]) -> Result<(), String> {
        if self.dialect.is_some() {
            return Err("a second automaton starts here; a file may hold only one".into());
        }
        self.dialect = Some(match key {
            "@NFA-explicit" | "@NFA" | "@DFA-explicit" => Dialect::Explicit,
            "@NFA-bits" | "@DFA-bits" => Dialect::Bits,
            _ => {
                let key = key.escape_debug();
                return Err(format!(
                    "the dialect {key} is not supported, only @NFA-explicit and @NFA-bits"
                ));
            }
        });
        if !rest.is_empty() {
            return Err(format!("{key} must stand alone on its line"));
        }
        Ok(())
    }

    fn read_key(&mut self, key: &str, rest: &[Token<'a>]) -> Result<(), String> {
        let symbols = rest.iter().map(|token| Symbol::from(&*token.text));
        match key {
            "%Initial" => self.initial.extend_from_slice(rest),
            "%Final" => self.accepting.extend_from_slice(rest),
            "%States" | "%States-enum" => {
                for token in rest {
                    self.draft.states.intern(token.text.clone());
                }
            }
            "%Alphabet-marked" => self.has_marked_symbols = true,
            "%Alphabet" | "%Alphabet-enum" => {
                self.alphabet.get_or_insert_default().extend(symbols);
                self.listed.extend_from_slice(rest);
            }
            "%Epsilon" => self.epsilons.extend(symbols),
            "%Alphabet-auto" | "%Alphabet-chars" | "%Alphabet-numbers" | "%Alphabet-utf"
            | "%States-auto" | "%States-marked" | "%Name" => {}
            _ => {
                return Err(format!(
                    "unknown key {}; expected %Initial, %Final, %Alphabet-enum, %Alphabet-auto, \
                     %States-enum or %Epsilon",
                    key.escape_debug()
                ));
            }
        }
        Ok(())
    }

    /// Reads `source formula target`, or `source formula & target` if the target starts with `q`.
    fn read_guarded_transition(
        &mut self,
        from: &Token<'a>,
        rest: &[Token<'a>],
    ) -> Result<(), Fault> {
        let text = self.text;
        let start = rest
            .first()
            .map_or(from.place.end, |first| first.place.start);
        let last = rest.last().unwrap_or(from);
        let lacks_target = || {
            Fault::new(
                last.place.end,
                "a transition is `source formula target`, and this line does not end in a target",
            )
        };
        let mut to = last.text.clone();
        let mut target_start = last.place.start;
        if last.bare
            && let Some(operator) = to.rfind(OPERATORS)
        {
            target_start += operator + 1;
            to = text[target_start..last.place.end].into();
        }
        if target_start <= start || last.bare && to.is_empty() {
            return Err(lacks_target());
        }
        let mut formula = text[start..target_start]
            .trim_end_matches(|own: char| own.is_whitespace() || own == '\\');
        if to.starts_with('q')
            && let Some(before) = formula.strip_suffix('&')
        {
            formula = before.trim_end();
            if let Some(place) = formula::outermost_or(formula) {
                let cause =
                    "the target belongs only to what follows this `|`; put the formula in brackets";
                return Err(Fault::new(start + place, cause));
            }
        }
        let label = self.label(formula.into(), start..start + formula.len());
        match formula::constant(&to).filter(|_| last.bare) {
            None => self.add_move(from.text.clone(), label, to),
            Some(is_true) => {
                self.draft.states.intern(from.text.clone());
                if is_true {
                    self.leading_to_true.push((label, target_start));
                }
            }
        }
        Ok(())
    }

    /// Marks the initial and the accepting states, of which some may be new.
    fn mark_states(&mut self, dialect: Dialect) -> Result<(), Fault> {
        // In a file that starts as ours do, a name with an operator in it may be unquoted.
        let has_bare_names = self.text.starts_with(write::OPENING);
        let states = &mut self.draft.states;
        let formulas = [&self.initial, &self.accepting].map(|tokens| {
            let end = tokens.last().map_or(0, |last| last.place.end);
            (state_set::lex(tokens, states, dialect, has_bare_names), end)
        });
        let [initial, accepting] =
            formulas.map(|(lexemes, end)| StateSet::of(&lexemes, end, states));
        self.draft.initial = initial?.members(states.len());
        self.draft.accepting = accepting?.members(states.len());
        Ok(())
    }

    /// Each label in turn, with the place where it first stands.
    fn placed_labels(&self) -> impl Iterator<Item = (&str, Range<usize>)> {
        let places = (0..).zip(&self.label_places);
        places.map(|(label, place)| (self.labels.get(label), place.clone()))
    }

    /// The alphabet of an explicit automaton, and what each label reads.
    fn named_symbols(&self) -> Result<(SymbolTable, Vec<Reads>), Error> {
        let mut used = Vec::new();
        for (label, place) in self.placed_labels() {
            let symbol = match label.strip_prefix('a') {
                Some(unmarked) if self.has_marked_symbols => Symbol::from(unmarked),
                _ => Symbol::from(label),
            };
            let is_unlisted = self
                .alphabet
                .as_ref()
                .is_some_and(|all| !all.contains(&symbol));
            if is_unlisted && !self.epsilons.contains(&symbol) {
                let cause =
                    format!("the symbol {label:?} is not in the alphabet, nor named by %Epsilon");
                return Err(Fault::new(place.start, cause).by_line(self.text));
            }
            used.push(symbol);
        }
        let all = self.alphabet.iter().flatten().chain(&used);
        let table = SymbolTable::new(all.filter(|own| !self.epsilons.contains(own)).cloned())?;
        let reads = |symbol| match table.id_of(symbol) {
            Some(id) => Reads::AnyOf(SymbolSet::one(id)),
            None => Reads::Epsilon,
        };
        let labels = used.iter().map(reads).collect();
        Ok((table, labels))
    }

    /// The alphabet of an automaton over bits, and what each label reads.
    fn minterms(&self, budget: usize) -> Result<(SymbolTable, Vec<Reads>), Error> {
        // Our own files list their variables in an order that has served. Others may just sort them.
        self.minterms_in_order(&self.listed, budget)
            .or_else(|error| match error {
                Error::FormulasTooBig(_) if !self.listed.is_empty() => {
                    self.minterms_in_order(&[], budget)
                }
                other => Err(other),
            })
    }

    /// As [`minterms`](Self::minterms), with the variables of `first` before the others.
    fn minterms_in_order(
        &self,
        first: &[Token<'_>],
        budget: usize,
    ) -> Result<(SymbolTable, Vec<Reads>), Error> {
        let objection = |name: &str| match &self.alphabet {
            Some(listed) => (!listed.contains(&name.into()))
                .then_some("is not among the variables that %Alphabet-enum lists"),
            None => self.draft.states.find(name).and(Some(
                "is a state, and a transition of an NFA has just one target, after its formula",
            )),
        };
        let is_epsilon =
            |label: &str| !self.epsilons.is_empty() && self.epsilons.contains(&label.trim().into());
        let mut guards = Guards::new(budget);
        for token in first.iter().filter(|token| !is_epsilon(&token.text)) {
            guards.declare(&token.text);
        }
        let mut can_hold = Vec::new();
        for (label, place) in self.placed_labels() {
            can_hold.push(is_epsilon(label) || guards.add(self.text, place, objection)?);
        }
        // Other programs write `q \false \true` for a state without transitions.
        if let Some(&(_, at)) = self
            .leading_to_true
            .iter()
            .find(|&&(label, _)| can_hold[label as usize])
        {
            let cause =
                "the target is a constant, as only an alternating automaton has; name a state";
            return Err(Fault::new(at, cause).by_column(self.text));
        }
        let (table, sets) = guards.into_alphabet()?;
        let mut sets = sets.into_iter();
        let reads = |(label, _)| match is_epsilon(label) {
            true => Reads::Epsilon,
            false => Reads::AnyOf(sets.next().expect("each formula has a set")),
        };
        Ok((table, self.placed_labels().map(reads).collect()))
    }
}
