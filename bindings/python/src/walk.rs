//! Iteration over matches. They are found a batch at a time, so that the GIL can be released for a
//! whole batch.

use crate::found::Match;
use crate::pattern::Pattern;
use crate::subject::{Bounds, Subject};
use flatdfa::python::{Matches, Spans};
use pyo3::prelude::*;

/// The least and the greatest length of a batch. Batches start small, since the caller may want
/// only a few matches.
const BATCH_LENS: [usize; 2] = [2, 1024];

#[pyclass(module = "flatdfa._native")]
pub(crate) struct Walk {
    pattern: Py<Pattern>,
    pub(crate) subject: Subject,
    bounds: Bounds,
    /// `None` after the last batch.
    matches: Option<Matches>,
    batch: Vec<Spans>,
    /// How many entries of `batch` hold matches.
    filled: usize,
    /// How many of the matches in `batch` have been handed out.
    visited: usize,
    /// The byte offset at which the last batch ended.
    reached: usize,
}

impl Walk {
    pub(crate) fn new(
        pattern: &Bound<'_, Pattern>,
        string: &Bound<'_, PyAny>,
        pos: isize,
        endpos: isize,
    ) -> PyResult<Self> {
        let mut subject = Subject::of(string)?;
        subject.freeze();
        let bounds = subject.bounds(pos, endpos);
        let reached = bounds.bytes.start;
        let matches = Some(
            pattern
                .get()
                .form(pattern.py(), subject.alphabet)?
                .matches(reached),
        );
        let pattern = pattern.clone().unbind();
        Ok(Self {
            pattern,
            subject,
            bounds,
            matches,
            batch: Vec::new(),
            filled: 0,
            visited: 0,
            reached,
        })
    }

    /// Goes on to the next match, and says whether there is one.
    #[inline]
    pub(crate) fn advance(&mut self, py: Python<'_>) -> PyResult<bool> {
        if self.visited == self.filled {
            py.check_signals()?;
            self.refill(py);
        }
        let has_next = self.visited < self.filled;
        self.visited += usize::from(has_next);
        Ok(has_next)
    }

    fn refill(&mut self, py: Python<'_>) {
        let Some(matches) = &mut self.matches else {
            return;
        };
        let haystack = &self.subject.bytes()[..self.bounds.bytes.end];
        let batch = &mut self.batch;
        batch.resize_with(
            (4 * batch.len()).clamp(BATCH_LENS[0], BATCH_LENS[1]),
            Spans::default,
        );
        let fill = || {
            batch
                .iter_mut()
                .map_while(|spans| matches.next_in(haystack, spans).then_some(()))
                .count()
        };
        self.filled = self
            .subject
            .search(py, haystack.len().saturating_sub(self.reached), fill);
        self.visited = 0;
        if self.filled < self.batch.len() {
            self.matches = None;
        } else {
            self.reached = self.batch[self.filled - 1]
                .get(0)
                .map_or(0, |span| span.end);
        }
    }

    /// The bytes of a group of the current match.
    #[inline]
    pub(crate) fn span(&self, group: usize) -> Option<std::ops::Range<usize>> {
        self.batch[self.visited - 1].get(group)
    }

    /// The text of a group of the current match.
    #[inline]
    pub(crate) fn piece<'py>(
        &mut self,
        py: Python<'py>,
        group: usize,
    ) -> PyResult<Option<Bound<'py, PyAny>>> {
        self.span(group)
            .map(|span| self.subject.piece(py, span))
            .transpose()
    }

    pub(crate) fn current(&mut self, py: Python<'_>) -> Match {
        let spans = self.batch[self.visited - 1].clone();
        Match::new(
            self.pattern.bind(py),
            &mut self.subject,
            &self.bounds,
            spans,
        )
    }
}

#[pymethods]
impl Walk {
    fn __iter__(this: Bound<'_, Self>) -> Bound<'_, Self> {
        this
    }

    fn __next__(&mut self, py: Python<'_>) -> PyResult<Option<Match>> {
        Ok(self.advance(py)?.then(|| self.current(py)))
    }
}
