//! Automata in files and in drawings.

mod att;
mod dot;
mod formula;
mod jff;
mod layout;
mod mata;
mod svg;
mod table;

use super::{Error, Nfa, symbol};
use crate::engine::nfa::{Role, StateId};
use crate::util::byte_set::ByteSet;
use std::borrow::Cow;
use std::collections::BTreeMap;
use std::io::Write;

/// A way to write an automaton down. The first three can also be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// libmata's `@NFA-explicit`. Only this format keeps the names, the alphabet and all initial
    /// states.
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
                .with_epsilon_for(&"0".into())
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
    /// If `text` is malformed or has more than 256 symbols, or `format` cannot be read.
    pub fn parse(text: &str, format: Format) -> Result<Parsed, Error> {
        let text = text.trim_start_matches('\u{feff}');
        let text = if text.contains('\r') {
            Cow::Owned(text.replace("\r\n", "\n").replace('\r', "\n"))
        } else {
            Cow::Borrowed(text)
        };
        let mut warnings = Vec::new();
        let builder = match format {
            Format::Mata => mata::read(&text, &mut warnings),
            Format::Jff => jff::read(&text, &mut warnings),
            Format::Att => att::read(&text, &mut warnings),
            Format::Table | Format::Dot | Format::Svg => Err(Error::Unsupported(
                "tables and drawings cannot be read back".into(),
            )),
        }?;
        let nfa = builder.build()?;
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
            Format::Mata => Ok(mata::write(self, out)?),
            Format::Jff => jff::write(&self.with_one_start(), out),
            Format::Att => att::write(&self.with_one_start(), out),
            Format::Table => Ok(table::write(self, out)?),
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
        self.core.ids().flat_map(move |from| {
            let mut targets = BTreeMap::<StateId, (bool, ByteSet)>::new();
            for edge in self.core.edges(from) {
                let (_, codes) = targets.entry(edge.next).or_default();
                *codes |= ByteSet::range(edge.low, edge.high);
            }
            for &next in self.core.epsilons(from) {
                let (has_epsilon, _) = targets.entry(next).or_default();
                *has_epsilon = true;
            }
            targets.into_iter().map(move |(to, (has_epsilon, codes))| {
                let mut parts = Vec::new();
                if has_epsilon {
                    parts.push("ε".to_owned());
                }
                if !codes.is_empty() {
                    parts.push(symbol::label(&self.symbols, codes));
                }
                (from, to, visible(&parts.join(",")))
            })
        })
    }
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
