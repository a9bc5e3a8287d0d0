//! How far the times of a log go back.

use super::filter::Timing;
use super::{Instant, NANOS};
use crate::logs::select::for_each_line;

/// The times of some lines that follow one another.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::logs) struct Sequence {
    /// The earliest time, and the position of its line.
    earliest: Option<(Instant, usize)>,
    latest: Option<Instant>,
    /// The most nanoseconds by which a time is earlier than one before it.
    lateness: i64,
    /// The position of the first line that is too early.
    broken_at: Option<usize>,
}

impl Sequence {
    /// Adds the time of the line at `position`, which is too early if it goes back by more than
    /// `slack` seconds.
    #[inline]
    pub(super) fn add(&mut self, at: Instant, position: usize, slack: i64) {
        match self.latest {
            Some(latest) if at < latest => {
                self.lateness = self.lateness.max(latest.0.saturating_sub(at.0));
                if at < latest.plus_seconds(-slack) {
                    self.broken_at.get_or_insert(position);
                }
                self.earliest = self.earliest.min(Some((at, position)));
            }
            _ => {
                self.latest = Some(at);
                self.earliest.get_or_insert((at, position));
            }
        }
    }

    pub(super) fn latest(&self) -> Option<Instant> {
        self.latest
    }

    /// The position of a line that is too early, given the `latest` time of all lines before this
    /// sequence.
    pub(super) fn broken_after(&self, latest: Option<Instant>, slack: i64) -> Option<usize> {
        let is_too_early = |&(at, _): &(Instant, usize)| {
            latest.is_some_and(|latest| at < latest.plus_seconds(-slack))
        };
        self.earliest
            .filter(is_too_early)
            .map(|(_, position)| position)
            .or(self.broken_at)
    }

    /// This sequence followed by `later`. Only the [lateness](Self::lateness) and the latest time
    /// are updated.
    pub(in crate::logs) fn followed_by(self, later: Self) -> Self {
        let across = self
            .latest
            .zip(later.earliest)
            .map_or(0, |(latest, (at, _))| latest.0.saturating_sub(at.0));
        Self {
            lateness: self.lateness.max(later.lateness).max(across),
            latest: self.latest.max(later.latest),
            ..self
        }
    }

    pub(in crate::logs) fn lateness(&self) -> std::time::Duration {
        std::time::Duration::from_nanos(self.lateness.unsigned_abs())
    }
}

impl Timing {
    /// The sequence of all the stamps in `text`.
    pub(in crate::logs) fn sequence_of(&self, text: &[u8]) -> Sequence {
        let mut reader = self.reader();
        let mut sequence = Sequence::default();
        for_each_line(
            text,
            #[inline(always)]
            |line| {
                if let Some(at) = reader.time_of_line(&text[line.clone()]) {
                    sequence.add(at, line.start, i64::MAX / NANOS);
                }
            },
        );
        sequence
    }
}
