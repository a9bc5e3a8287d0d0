//! The spans of groups, in a form that needs no allocation for a few.

use flatdfa::python::Spans;
use std::cell::RefCell;
use std::ops::Range;

/// The span of one group, or none if it took no part in the match.
#[derive(Clone, Copy)]
pub(crate) struct Span {
    start: usize,
    end: usize,
}

impl Span {
    const NONE: Self = Self { start: 1, end: 0 };

    #[inline]
    pub(crate) fn range(self) -> Option<Range<usize>> {
        (self.start <= self.end).then_some(self.start..self.end)
    }
}

impl From<Option<Range<usize>>> for Span {
    #[inline]
    fn from(range: Option<Range<usize>>) -> Self {
        range.map_or(Self::NONE, |Range { start, end }| Self { start, end })
    }
}

/// The spans of the first `count` groups, from group zero on.
#[inline]
pub(crate) fn first(spans: &Spans, count: usize) -> impl ExactSizeIterator<Item = Span> {
    (0..count).map(|group| spans.get(group).into())
}

/// Calls `search` with this thread's room for the spans of one match.
#[inline(always)]
pub(crate) fn with_scratch<R>(search: impl FnOnce(&mut Spans) -> R) -> R {
    thread_local!(static SCRATCH: RefCell<Spans> = RefCell::default());

    SCRATCH.with(
        #[inline(always)]
        |scratch| {
            // A finalizer may search while a match is being made.
            let mut spare = None;
            let mut own = scratch.try_borrow_mut();
            search(
                own.as_deref_mut()
                    .unwrap_or_else(|_| spare.insert(Spans::default())),
            )
        },
    )
}
