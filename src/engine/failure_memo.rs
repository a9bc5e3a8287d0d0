//! Keeping the search for all matches linear.
//!
//! To be sure of a match, a search may have to read far past its end, and the next search would
//! read the same bytes again: `.*[^A-Z]|[A-Z]` on a run of capitals. So, once that has happened
//! enough to matter, searches note at checkpoints which threads were alive. Those that led to no
//! further match are doomed there, and a later search that has only doomed threads can stop.
//! Every pass over a checkpoint dooms a new thread, so there are at most as many passes as states.

use crate::util::intern::Interner;
use std::collections::VecDeque;

/// Checkpoints are the multiples of this.
pub(crate) const SPACING: usize = 32;
/// Bytes that may be read twice before anything is noted, beyond one for each byte of progress.
const ALLOWANCE: usize = 1024;

#[derive(Clone, Debug, Default)]
pub(crate) struct FailureMemo {
    pub(crate) active: bool,
    reread: usize,
    sets: Interner,
    /// The set of doomed threads at each checkpoint from number `first` on.
    at_checkpoint: VecDeque<u32>,
    first: usize,
    /// The current search's checkpoints, and what is doomed at each if no match follows.
    trail: Vec<(usize, u32)>,
    pub(crate) threads: Vec<u32>,
}

impl FailureMemo {
    /// Forgets all, for a new haystack.
    #[inline]
    pub(crate) fn reset(&mut self) {
        self.reread = 0;
        if self.active {
            *self = Self::default();
        }
    }

    /// Takes note that the haystack has lost its first `checkpoints` checkpoints.
    pub(crate) fn shift(&mut self, checkpoints: usize) {
        self.forget_before(checkpoints);
        self.first -= checkpoints;
        self.trail.retain_mut(|(checkpoint, _)| {
            checkpoint
                .checked_sub(checkpoints)
                .map(|shifted| *checkpoint = shifted)
                .is_some()
        });
    }

    fn forget_before(&mut self, first: usize) {
        self.at_checkpoint.drain(
            ..first
                .saturating_sub(self.first)
                .min(self.at_checkpoint.len()),
        );
        self.first = self.first.max(first);
    }

    /// Whether all of `self.threads` are doomed at the checkpoint `at`. If not, notes them.
    pub(crate) fn visit(&mut self, at: usize) -> bool {
        let number = (at / SPACING)
            .checked_sub(self.first)
            .and_then(|index| self.at_checkpoint.get(index));
        let known = self.sets.get(number.map_or(0, |&number| number as usize));
        if self
            .threads
            .iter()
            .all(|thread| known.binary_search(thread).is_ok())
        {
            return true;
        }
        self.threads.extend_from_slice(known);
        self.threads.sort_unstable();
        self.threads.dedup();
        self.trail
            .push((at / SPACING, self.sets.intern(&self.threads) as u32));
        false
    }

    /// A search from `from` found a match that ends at `end`, and read on to `stop`.
    #[inline]
    pub(crate) fn conclude(&mut self, from: usize, end: usize, stop: usize, budget: usize) {
        self.reread = (self.reread + (stop - end)).saturating_sub(end - from + 2);
        if self.active || self.reread > ALLOWANCE {
            self.commit(end, budget);
        }
    }

    #[cold]
    fn commit(&mut self, end: usize, budget: usize) {
        if !self.active || self.sets.memory() > budget.max(self.at_checkpoint.len() * SPACING) {
            *self = Self {
                active: true,
                ..Self::default()
            };
            self.sets.intern(&[]);
        }
        self.forget_before(end / SPACING + 1);
        for (checkpoint, set) in self.trail.drain(..) {
            if let Some(index) = checkpoint.checked_sub(self.first) {
                self.at_checkpoint
                    .resize(self.at_checkpoint.len().max(index + 1), 0);
                self.at_checkpoint[index] = set;
            }
        }
    }
}
