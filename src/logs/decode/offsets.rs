//! The way back from positions in rewritten text to offsets in the stored bytes.
//!
//! The reader leaves a mark wherever the two drift apart. Each chunk copies the marks that it
//! needs.

use crate::logs::unwrap::Origins;
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// The most marks that are kept. Only a line of many megabytes has more, and its later offsets are
/// then inexact.
const MAX_MARKS: usize = 4 << 20;

#[derive(Clone, Copy, Debug, Default)]
struct Mark {
    position: u64,
    /// The stored offset of `position`, before and after the bytes that were dropped there.
    before: u64,
    after: u64,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Marks(VecDeque<Mark>);

impl Marks {
    pub(super) fn add(&mut self, position: u64, before: u64, after: u64) {
        let is_full = self.0.len() >= MAX_MARKS;
        match self.0.back_mut() {
            Some(last) if last.position == position => last.after = after,
            Some(last) if is_full => {
                *last = Mark {
                    position,
                    before,
                    after,
                }
            }
            _ => self.0.push_back(Mark {
                position,
                before,
                after,
            }),
        }
    }

    /// How many marks are at or before `position`.
    fn up_to(&self, position: u64) -> usize {
        self.0.partition_point(|mark| mark.position <= position)
    }

    fn offset(&self, position: u64, side: Side) -> u64 {
        let mark = self
            .up_to(position)
            .checked_sub(1)
            .map_or(Mark::default(), |last| self.0[last]);
        if mark.position == position && side == Side::Before {
            mark.before
        } else {
            mark.after + (position - mark.position)
        }
    }
}

/// The marks of one rewriting.
#[derive(Debug, Default)]
pub(super) struct Drift {
    marks: Mutex<Marks>,
    /// Offsets count the output, so there are no marks.
    pub(super) is_unmarked: AtomicBool,
}

impl Drift {
    pub(super) fn marks(&self) -> MutexGuard<'_, Marks> {
        self.marks.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The rewritings of a log, from the first to the last.
#[derive(Clone, Debug, Default)]
pub(in crate::logs) struct Drifts(Vec<Arc<Drift>>);

impl Drifts {
    pub(super) fn add(&mut self) -> Arc<Drift> {
        let drift = Arc::default();
        self.0.push(Arc::clone(&drift));
        drift
    }

    /// The offsets of the chunk at `positions`, in a text that starts at offset `base`.
    pub(in crate::logs) fn of_chunk(&self, base: u64, positions: Range<u64>) -> Offsets {
        let mut layers = Vec::new();
        let mut within = positions.clone();
        for drift in self.0.iter().rev() {
            let marks = drift.marks();
            let needed = marks.up_to(within.start).saturating_sub(1)..marks.up_to(within.end);
            within =
                marks.offset(within.start, Side::Before)..marks.offset(within.end, Side::After);
            if !needed.is_empty() {
                layers.push(Marks(marks.0.range(needed).copied().collect()));
            }
        }
        Offsets {
            base,
            start: positions.start,
            layers,
            origins: None,
        }
    }

    /// Whether offsets count the bytes before the first rewriting.
    pub(in crate::logs) fn keep_offsets(&self) -> bool {
        self.0.iter().all(|drift| !drift.is_unmarked.load(Relaxed))
    }

    pub(in crate::logs) fn forget_before(&self, mut position: u64) {
        for drift in self.0.iter().rev() {
            let mut marks = drift.marks();
            let done = marks.up_to(position).saturating_sub(1);
            if position < u64::MAX {
                position = marks.offset(position, Side::Before);
            }
            marks.0.drain(..done);
        }
    }
}

/// Which side of the bytes that were dropped at a position.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    Before,
    After,
}

/// The offsets of one chunk's positions.
#[derive(Clone, Debug)]
pub(in crate::logs) struct Offsets {
    base: u64,
    start: u64,
    /// From the last rewriting to the first. Mostly there are none.
    layers: Vec<Marks>,
    /// If positions are those of a container's messages, the way back to its lines.
    origins: Option<Arc<Origins>>,
}

impl Offsets {
    /// For the part of the chunk from position `at` on.
    pub(in crate::logs) fn from(self, at: usize) -> Self {
        Self {
            start: self.start + at as u64,
            ..self
        }
    }

    /// For the messages that have been unwrapped from the chunk.
    pub(in crate::logs) fn unwrapped(&self, origins: &Arc<Origins>) -> Self {
        Self {
            origins: Some(Arc::clone(origins)),
            ..self.clone()
        }
    }

    /// How many stored lines of the chunk are before position `at`, if its text is unwrapped. Otherwise
    /// the text itself shows that.
    #[inline]
    pub(in crate::logs) fn lines_before(&self, at: usize) -> Option<u64> {
        Some(self.origins.as_ref()?.lines_before(at))
    }

    #[inline]
    fn offset(&self, at: usize, side: Side) -> u64 {
        let at = self
            .origins
            .as_ref()
            .map_or(at, |origins| origins.stored_position(at));
        self.base
            + self
                .layers
                .iter()
                .fold(self.start + at as u64, |position, marks| {
                    marks.offset(position, side)
                })
    }

    /// Where the byte before position `at` ends, and so where a line at `at` starts.
    #[inline]
    pub(in crate::logs) fn before(&self, at: usize) -> u64 {
        self.offset(at, Side::Before)
    }

    /// Where the byte at position `at` starts.
    #[inline]
    pub(in crate::logs) fn after(&self, at: usize) -> u64 {
        self.offset(at, Side::After)
    }

    /// Whether positions and offsets have drifted apart at or before this chunk.
    pub(in crate::logs) fn has_drifted(&self) -> bool {
        !self.layers.is_empty() || self.origins.is_some()
    }
}
