//! The patterns of a scan.

use crate::{dialects, errors};
use flatdfa::Dialect;
use flatdfa::logs::{self, GrokPatterns, Patterns, Source};
use flatdfa::scan::{Case, Extent, Scanner, ScannerBuilder};
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use std::path::PathBuf;

/// The options that affect how patterns are compiled.
#[derive(FromPyObject)]
pub(super) struct Meaning {
    #[pyo3(from_py_with = dialect_of)]
    dialect: Dialect,
    grok_patterns: Vec<PathBuf>,
    fixed_strings: bool,
    ignore_case: bool,
    smart_case: bool,
    word_regexp: bool,
    line_regexp: bool,
    no_unicode: bool,
    is_raw: bool,
    size_limit: Option<usize>,
    cache_size: Option<usize>,
}

fn dialect_of(name: &Bound<'_, PyAny>) -> PyResult<Dialect> {
    dialects::named(name.extract()?)
}

impl Meaning {
    /// Reads the files of grok patterns, and gives what sets a builder up.
    pub(super) fn configure(&self) -> PyResult<impl Fn(&mut ScannerBuilder)> {
        let definitions: Result<Vec<_>, _> =
            self.grok_patterns.iter().map(GrokPatterns::read).collect();
        let definitions = definitions.map_err(|error| errors::of_log(&error))?;
        Ok(move |builder: &mut ScannerBuilder| {
            self.apply(builder);
            for definitions in &definitions {
                definitions.add_to(builder);
            }
        })
    }

    fn apply(&self, builder: &mut ScannerBuilder) {
        let case = if self.ignore_case {
            Case::Insensitive
        } else if self.smart_case {
            Case::Smart
        } else {
            Case::Sensitive
        };
        let extent = if self.line_regexp {
            Extent::Line
        } else if self.word_regexp {
            Extent::Word
        } else {
            Extent::Anywhere
        };
        builder
            .dialect(self.dialect)
            .fixed_strings(self.fixed_strings)
            .unicode(!self.no_unicode)
            .case(case)
            .extent(extent)
            .windows_1252_fallback(!self.is_raw);
        if let Some(bytes) = self.size_limit {
            builder.size_limit(bytes);
        }
        if let Some(bytes) = self.cache_size {
            builder.dfa_size_limit(bytes);
        }
    }
}

/// Compiled patterns, which can be sent to another process.
#[pyclass(frozen, module = "flatdfa._native")]
pub(crate) struct Matcher {
    pub(super) scanner: logs::Matcher,
    saved: Vec<u8>,
}

impl Matcher {
    fn of(scanner: Scanner) -> Self {
        Self {
            saved: scanner.to_bytes(),
            scanner: scanner.into(),
        }
    }
}

#[pymethods]
impl Matcher {
    #[new]
    fn load(py: Python<'_>, saved: &[u8]) -> PyResult<Self> {
        let builder = ScannerBuilder::from_bytes(saved).map_err(errors::of_value)?;
        py.detach(|| builder.build())
            .map(Self::of)
            .map_err(errors::of_pattern)
    }

    /// Compiles the rules in `file` if it is given, and otherwise `rules`, each a name and a
    /// pattern.
    #[staticmethod]
    fn compile(
        py: Python<'_>,
        rules: Vec<(String, String)>,
        file: Option<PathBuf>,
        meaning: Meaning,
    ) -> PyResult<Self> {
        let configure = meaning.configure()?;
        let Some(file) = file else {
            let mut builder = ScannerBuilder::new(rules.iter().map(|(_, pattern)| pattern));
            configure(builder.names(rules.iter().map(|(name, _)| name)));
            return py
                .detach(|| builder.build())
                .map(Self::of)
                .map_err(|error| match error {
                    flatdfa::scan::BuildError::Patterns(faults) => {
                        let fault = &faults[0];
                        let (name, pattern) = &rules[faults[0].index()];
                        let message = if name == pattern {
                            fault.to_string()
                        } else {
                            format!("rule {name}: {fault}")
                        };
                        let position = pattern[..fault.span().start].chars().count();
                        errors::in_pattern(
                            message,
                            pyo3::types::PyString::new(py, pattern).into_any().unbind(),
                            position,
                        )
                    }
                    other => errors::of_pattern(other),
                });
        };
        let mut patterns = Patterns::default();
        let mut warnings = Vec::new();
        patterns
            .add_rules(Source::path(file))
            .map_err(|error| errors::of_log(&error))?;
        let scanner = py.detach(|| patterns.compile(configure, |warning| warnings.push(warning)));
        for warning in &warnings {
            errors::warn(py, warning)?;
        }
        scanner.map(Self::of).map_err(errors::of_pattern)
    }

    fn __getnewargs__<'py>(&self, py: Python<'py>) -> (Bound<'py, PyBytes>,) {
        (PyBytes::new(py, &self.saved),)
    }
}
