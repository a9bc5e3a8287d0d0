//! Patterns in a syntax other than that of `re`.

use crate::errors;
use flatdfa::scan::{Case, ScannerBuilder};
use flatdfa::{Dialect, Regex, RegexBuilder};
use pyo3::prelude::*;

const NAMES: [(&str, Dialect); 6] = [
    ("python", Dialect::Python),
    ("regex", Dialect::Regex),
    ("perl", Dialect::Perl),
    ("basic", Dialect::Basic),
    ("extended", Dialect::Extended),
    ("grok", Dialect::Grok),
];

pub(crate) fn named(name: &str) -> PyResult<Dialect> {
    let known = NAMES.into_iter().find(|&(own, _)| own == name);
    known.map(|(_, dialect)| dialect).ok_or_else(|| {
        let names = NAMES.map(|(name, _)| name).join(", ");
        errors::of_value(format!("syntax: expected one of {names}, got {name:?}"))
    })
}

/// A pattern for the functions on columns.
#[pyclass(frozen, module = "flatdfa._native")]
pub(crate) struct DialectPattern {
    pub(crate) regex: Regex,
    /// The same for lines, unless its flags cannot be given there.
    pub(crate) for_lines: Option<ScannerBuilder>,
}

#[pymethods]
impl DialectPattern {
    /// The name of each group, or else its number, from group zero on.
    fn group_names(&self) -> Vec<String> {
        let named = self.regex.capture_names().enumerate();
        named
            .map(|(number, name)| name.map_or_else(|| number.to_string(), str::to_owned))
            .collect()
    }

    /// `letters` are those of the flags of `re`.
    #[new]
    fn new(pattern: &str, syntax: &str, letters: &str) -> PyResult<Self> {
        if letters.contains(['a', 'L']) {
            return Err(errors::of_value(
                "the flags ASCII and LOCALE need the syntax of re",
            ));
        }
        let dialect = named(syntax)?;
        let case = if letters.contains('i') {
            Case::Insensitive
        } else {
            Case::Sensitive
        };
        let mut for_lines = ScannerBuilder::new([pattern]);
        for_lines.dialect(dialect).case(case);
        let mut builder = RegexBuilder::new(pattern);
        builder
            .dialect(dialect)
            .case_insensitive(letters.contains('i'))
            .multi_line(letters.contains('m'))
            .dot_matches_new_line(letters.contains('s'))
            .ignore_whitespace(letters.contains('x'));
        Ok(Self {
            regex: builder.build().map_err(errors::of_pattern)?,
            for_lines: (!letters.contains(['s', 'x'])).then_some(for_lines),
        })
    }
}
