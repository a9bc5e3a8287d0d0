//! What `Pattern.scanner` gives: one match after another, each anchored or not as the caller likes.

use crate::found::Match;
use crate::pattern::Pattern;
use crate::spans;
use crate::subject::{Bounds, Subject};
use flatdfa::python::Anchor;
use pyo3::prelude::*;
use pyo3::{PyTraverseError, PyVisit};

#[pyclass(module = "flatdfa._native")]
pub(crate) struct Scanner {
    #[pyo3(get)]
    pattern: Py<Pattern>,
    subject: Subject,
    bounds: Bounds,
    /// The byte at which the next search starts. `None` once one has failed.
    from: Option<usize>,
    follows_empty: bool,
}

impl Scanner {
    pub(crate) fn new(
        pattern: &Bound<'_, Pattern>,
        string: &Bound<'_, PyAny>,
        (pos, endpos): (isize, isize),
    ) -> PyResult<Self> {
        let mut subject = Subject::of(string)?;
        pattern.get().form(pattern.py(), subject.alphabet)?;
        let bounds = subject.bounds(pattern.py(), pos, endpos);
        Ok(Self {
            pattern: pattern.clone().unbind(),
            subject,
            from: Some(bounds.bytes.start),
            bounds,
            follows_empty: false,
        })
    }

    fn next(&mut self, py: Python<'_>, anchor: Anchor) -> PyResult<Option<Match>> {
        let Some(from) = self.from.take() else {
            return Ok(None);
        };
        let pattern = self.pattern.bind(py);
        let form = pattern.get().form(py, self.subject.alphabet)?;
        Ok(spans::with_scratch(|scratch| {
            let haystack = &self.subject.bytes()[..self.bounds.bytes.end];
            let is_found = form.find_next(haystack, from, self.follows_empty, anchor, scratch);
            let span = scratch.get(0).filter(|_| is_found)?;
            self.from = Some(span.end);
            self.follows_empty = span.is_empty();
            let spans = spans::first(scratch, pattern.get().groups + 1);
            Some(Match::new(pattern, &mut self.subject, &self.bounds, spans))
        }))
    }
}

#[pymethods]
impl Scanner {
    /// The match that starts where the last one ended, or `None`.
    #[pyo3(name = "match")]
    fn match_start(&mut self, py: Python<'_>) -> PyResult<Option<Match>> {
        self.next(py, Anchor::Start)
    }

    /// The next match, or `None`.
    fn search(&mut self, py: Python<'_>) -> PyResult<Option<Match>> {
        self.next(py, Anchor::Neither)
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> Result<(), PyTraverseError> {
        visit.call(&self.pattern)?;
        visit.call(&self.subject.object)
    }
}
