//! Iteration over matches. They are found a batch at a time, so that the GIL can be released for a
//! whole batch. Those of a short subject are one batch.

use crate::found::Match;
use crate::pattern::Pattern;
use crate::spans::{self, Span};
use crate::subject::{Bounds, LARGE, Subject};
use flatdfa::python::Matches;
use pyo3::prelude::*;
use pyo3::{PyTraverseError, PyVisit};
use smallvec::SmallVec;
use std::ops::Range;

/// The least and the greatest number of matches in a batch. Batches start small, since the caller may
/// want only a few.
const BATCH_LENS: [usize; 2] = [2, 1024];
/// All matches of so many bytes are found in one batch, even if the caller may want only a few.
const SHORT: usize = 256;

/// What the caller of a [`Walk`] is going to ask for.
#[derive(Clone, Copy)]
pub(crate) struct Wanted {
    /// The groups, and not only the whole matches.
    pub(crate) groups: bool,
    /// Every match.
    pub(crate) all: bool,
}

enum Progress {
    NotStarted,
    /// The next batch has this many matches.
    Going(Box<Matches>, usize),
    Done,
}

#[pyclass(module = "flatdfa._native")]
pub(crate) struct Walk {
    pattern: Py<Pattern>,
    pub(crate) subject: Subject,
    bounds: Bounds,
    wants_all: bool,
    progress: Progress,
    /// The spans of each match, `width` for each.
    batch: SmallVec<[Span; 4]>,
    width: usize,
    /// Where the spans of the next match start in `batch`.
    next: usize,
}

impl Walk {
    #[inline(always)]
    pub(crate) fn new(
        pattern: &Bound<'_, Pattern>,
        string: &Bound<'_, PyAny>,
        (pos, endpos): (isize, isize),
        wanted: Wanted,
    ) -> PyResult<Self> {
        let py = pattern.py();
        let mut subject = Subject::of(string)?;
        pattern.get().form(py, subject.alphabet)?;
        Ok(Self {
            pattern: pattern.clone().unbind(),
            bounds: subject.bounds(py, pos, endpos),
            subject,
            wants_all: wanted.all,
            progress: Progress::NotStarted,
            batch: SmallVec::new(),
            width: 1 + if wanted.groups {
                pattern.get().groups
            } else {
                0
            },
            next: 0,
        })
    }

    /// Goes on to the next match, and says whether there is one.
    #[inline]
    pub(crate) fn advance(&mut self, py: Python<'_>) -> PyResult<bool> {
        if self.next == self.batch.len() {
            if matches!(self.progress, Progress::Done) {
                return Ok(false);
            }
            self.refill(py)?;
        }
        let has_next = self.next < self.batch.len();
        self.next += if has_next { self.width } else { 0 };
        Ok(has_next)
    }

    fn refill(&mut self, py: Python<'_>) -> PyResult<()> {
        let width = self.width;
        let form = self.pattern.get().form(py, self.subject.alphabet)?;
        let last_match = self.batch.len().checked_sub(width);
        let reached = last_match.and_then(|place| self.batch[place].range());
        let reached = reached.map_or(self.bounds.bytes.start, |span| span.end);
        let batch = &mut self.batch;
        batch.clear();
        self.next = 0;
        // Python code may change a writable buffer after each match that it is given.
        let is_one_by_one = self.subject.can_change() && !self.wants_all;
        let (mut matches, len) = match std::mem::replace(&mut self.progress, Progress::Done) {
            Progress::Going(matches, len) => {
                py.check_signals()?;
                (matches, len)
            }
            _ if reached == 0
                && !is_one_by_one
                && self.bounds.bytes.end < if self.wants_all { LARGE } else { SHORT } =>
            {
                let haystack = &self.subject.bytes()[..self.bounds.bytes.end];
                if width == 1 {
                    form.for_each_span(haystack, |span| batch.push(Some(span).into()));
                } else {
                    spans::with_scratch(|scratch| {
                        form.for_each(haystack, scratch, |own| {
                            batch.extend(spans::first(own, width))
                        });
                    });
                }
                return Ok(());
            }
            _ => (Box::new(form.matches(reached)), BATCH_LENS[0]),
        };
        let len = if is_one_by_one { 1 } else { len };
        let haystack = &self.subject.bytes()[..self.bounds.bytes.end];
        let fill = || {
            spans::with_scratch(|scratch| {
                while batch.len() < len * width && matches.next_in(haystack, scratch) {
                    batch.extend(spans::first(scratch, width));
                }
            });
        };
        self.subject
            .search(py, haystack.len().saturating_sub(reached), fill);
        if self.batch.len() == len * width {
            self.progress = Progress::Going(matches, BATCH_LENS[1].min(4 * len));
        }
        Ok(())
    }

    /// The bytes of a group of the current match.
    #[inline]
    pub(crate) fn span(&self, group: usize) -> Option<Range<usize>> {
        self.batch[self.next - self.width + group].range()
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

    /// The current match. The groups have to be [wanted](Wanted::groups).
    pub(crate) fn current(&mut self, py: Python<'_>) -> Match {
        let spans = self.batch[self.next - self.width..self.next]
            .iter()
            .copied();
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

    fn __traverse__(&self, visit: PyVisit<'_>) -> Result<(), PyTraverseError> {
        visit.call(&self.pattern)?;
        visit.call(&self.subject.object)
    }
}
