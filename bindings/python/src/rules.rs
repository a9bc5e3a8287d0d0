//! The compiled part of `flatdfa.RuleSet`.

use crate::subject::{Subject, with_stand_ins};
use crate::{dialects, errors};
use flatdfa::bytes::{RegexSet, RegexSetBuilder};
use flatdfa::python::Alphabet;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyString;

#[pyclass(frozen, module = "flatdfa._native")]
pub(crate) struct Rules {
    pub(crate) set: RegexSet,
    pub(crate) is_for_bytes: bool,
}

#[pymethods]
impl Rules {
    /// Each of `sources` is a pattern with its flags written in front, as for
    /// [`compile`](crate::pattern::compile).
    #[new]
    fn new(
        py: Python<'_>,
        sources: Vec<Bound<'_, PyString>>,
        is_for_bytes: bool,
        cache_size: Option<usize>,
        syntax: &str,
    ) -> PyResult<Self> {
        let dialect = dialects::named(syntax)?;
        let sources = sources
            .iter()
            .map(with_stand_ins)
            .collect::<PyResult<Vec<_>>>()?;
        let build = || {
            let mut builder = RegexSetBuilder::new(&sources);
            if let Some(bytes) = cache_size {
                builder.dfa_size_limit(bytes);
            }
            builder.dialect(dialect).unicode(!is_for_bytes).build()
        };
        Ok(Self {
            set: py.detach(build).map_err(errors::of_pattern)?,
            is_for_bytes,
        })
    }

    /// The numbers of the rules that match.
    fn matches(&self, text: &Bound<'_, PyAny>) -> PyResult<Vec<usize>> {
        let subject = Subject::of(text)?;
        if self.is_for_bytes != (subject.alphabet == Alphabet::Bytes) {
            return Err(PyTypeError::new_err(
                "the rules and the text must both be str, or both be bytes",
            ));
        }
        let haystack = subject.bytes();
        Ok(subject.search(text.py(), haystack.len(), || {
            self.set.matches(haystack).iter().collect()
        }))
    }
}
