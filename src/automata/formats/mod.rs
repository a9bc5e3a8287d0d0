//! Automata in files and in drawings.

mod att;
mod dot;
mod jff;
mod layout;
mod mata;
mod svg;
mod table;

pub(super) use mata::Guards;

use super::bits::FormulaPrinter;
use super::symbol_set::SymbolSet;
use super::{DEFAULT_BUDGET, Error, Nfa};
use crate::engine::nfa::{Role, StateId};
use std::borrow::Cow;
use std::collections::BTreeMap;
use std::io::Write;

/// The most bytes that one formula may take in a file.
const LONGEST_FORMULA: usize = 16 << 20;

/// A way to write an automaton down. The first three can also be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// libmata's `@NFA-explicit` and `@NFA-bits`. Only this format keeps the names, the alphabet and
    /// all initial states.
    Mata,
    /// JFLAP's XML. Symbols must be characters.
    Jff,
    /// OpenFst's text for acceptors. States are numbered.
    Att,
    /// A table in Markdown, with a row for each state.
    Table,
    /// Graphviz source.
    Dot,
    /// A drawing.
    Svg,
}

/// An automaton that was read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Parsed {
    /// The automaton.
    pub nfa: Nfa,
    /// Warnings about what had to be interpreted or left out, each with its line number from 1.
    pub warnings: Vec<(usize, String)>,
    is_zero_epsilon: bool,
}

impl Parsed {
    /// As [`Nfa::with_numbers_as_bytes`]. In an `.att` file that has no name for ε, the label 0
    /// means ε, as it does in OpenFst.
    ///
    /// # Errors
    ///
    /// If some symbol is not a number below 256.
    pub fn with_numbers_as_bytes(&self) -> Result<Nfa, Error> {
        if self.is_zero_epsilon {
            self.nfa
                .with_epsilon_for(&"0".into())?
                .with_numbers_as_bytes()
        } else {
            self.nfa.with_numbers_as_bytes()
        }
    }
}

impl Nfa {
    /// Reads an automaton.
    ///
    /// ```
    /// use flatdfa::automata::{Format, Nfa};
    ///
    /// let parsed = Nfa::parse("@NFA-explicit\n%Initial p\n%Final q\np a q\n", Format::Mata)?;
    /// let mut written = Vec::new();
    /// parsed.nfa.write(Format::Att, &mut written)?;
    /// assert_eq!(written, b"0\t1\ta\n1\n");
    /// # Ok::<(), flatdfa::automata::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If `text` is malformed, or `format` cannot be read. Also if its formulas or its ranges of
    /// symbols outgrow [`DEFAULT_BUDGET`].
    pub fn parse(text: &str, format: Format) -> Result<Parsed, Error> {
        Self::parse_within(text, format, DEFAULT_BUDGET)
    }

    /// As [`parse`](Self::parse), with another budget.
    pub fn parse_within(text: &str, format: Format, budget: usize) -> Result<Parsed, Error> {
        let text = text.trim_start_matches('\u{feff}');
        let text = if memchr::memchr(b'\r', text.as_bytes()).is_some() {
            Cow::Owned(text.replace("\r\n", "\n").replace('\r', "\n"))
        } else {
            Cow::Borrowed(text)
        };
        let mut warnings = Vec::new();
        let nfa = match format {
            Format::Mata => mata::read(&text, budget, &mut warnings),
            Format::Jff => jff::read(&text, budget, &mut warnings)?.build(),
            Format::Att => att::read(&text, &mut warnings)?.build(),
            Format::Table | Format::Dot | Format::Svg => Err(Error::Unsupported(
                "tables and drawings cannot be read back".into(),
            )),
        }?;
        if format == Format::Att
            && nfa
                .symbols()
                .iter()
                .any(|symbol| att::is_formula(&symbol.to_string()))
        {
            let warning = "labels in brackets are taken as names, and as formulas only beside a file with @NFA-bits";
            warnings.push((1, warning.into()));
        }
        let is_zero_epsilon = format == Format::Att && att::is_zero_epsilon(&text);
        Ok(Parsed {
            nfa,
            warnings,
            is_zero_epsilon,
        })
    }

    /// Writes the automaton. If the format allows only one initial state, a new one is added, with
    /// ε-moves to the original ones.
    ///
    /// # Errors
    ///
    /// If writing fails, or the format has no way to write one of the symbols. In the second case
    /// nothing has been written.
    pub fn write(&self, format: Format, out: &mut impl Write) -> Result<(), Error> {
        match format {
            Format::Mata => mata::write(self, out),
            Format::Jff => jff::write(&self.with_one_start(), out),
            Format::Att => att::write(&self.with_one_start(), out),
            Format::Table => table::write(self, out),
            Format::Dot => Ok(dot::write(self, out)?),
            Format::Svg => Ok(svg::write(self, out)?),
        }
    }

    fn with_one_start(&self) -> Cow<'_, Self> {
        if self.initial_count() == 1 {
            return Cow::Borrowed(self);
        }
        let mut core = self.core.clone();
        core.starts = vec![core.add(Role::Plain, [], self.core.starts.iter().copied())];
        let names = self.names.as_ref().map(|names| {
            names
                .iter()
                .cloned()
                .chain([fresh("start", |name| names.iter().any(|known| **known == *name)).into()])
                .collect()
        });
        Cow::Owned(Self {
            core,
            symbols: self.symbols.clone(),
            names,
        })
    }

    /// One arrow for each pair of states that has moves, with a label for all of them.
    fn arrows(&self) -> impl Iterator<Item = (StateId, StateId, String)> {
        let label = self.symbols.labeller();
        self.core.ids().flat_map(move |from| {
            let mut parts = BTreeMap::<StateId, Vec<String>>::new();
            for &to in self.core.epsilons(from) {
                parts.insert(to, vec!["ε".to_owned()]);
            }
            for (to, symbols) in self.symbols_by_target(from) {
                parts.entry(to).or_default().push(label(&symbols));
            }
            let arrow = move |(to, parts): (_, Vec<_>)| (from, to, visible(&parts.join(",")));
            parts.into_iter().map(arrow)
        })
    }
}

/// A formula for `set` as files have it, in brackets.
fn file_formula(printer: &FormulaPrinter<'_>, set: &SymbolSet) -> Result<String, Error> {
    let formula = printer.print(set, LONGEST_FORMULA).ok_or_else(|| {
        let limit = LONGEST_FORMULA >> 20;
        Error::Unsupported(format!(
            "the formula of a transition would exceed the limit of {limit} MiB"
        ))
    })?;
    Ok(format!("({formula})"))
}

fn malformed<T>(line: usize, cause: impl Into<String>) -> Result<T, Error> {
    Err(Error::Malformed {
        line,
        cause: cause.into(),
    })
}

/// `stem`, with primes (`'`) appended until the name is not `taken`.
fn fresh(stem: &str, taken: impl Fn(&str) -> bool) -> String {
    let mut name = stem.to_owned();
    while taken(&name) {
        name.push('\'');
    }
    name
}

/// `text` with escapes for control characters, and for characters that XML does not allow.
pub(super) fn visible(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        if character.is_control() || matches!(character, '\u{fffe}' | '\u{ffff}') {
            shown.extend(character.escape_default())
        } else {
            shown.push(character)
        }
    }
    shown
}

/// `text` as it can stand in an XML element or attribute.
fn xml(text: &str) -> String {
    quick_xml::escape::escape(visible(text)).into_owned()
}
