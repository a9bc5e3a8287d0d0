//! The failure memo, which keeps the search for all matches linear.
//!
//! To be sure of a match, a search may have to read far past its end, and the next search would
//! read the same bytes again: `.*[^A-Z]|[A-Z]` on a run of capitals. So, once that has used up its
//! budget, searches note at checkpoints which NFA threads were alive. Those that led to no further
//! match have *failed* there, and a later search that has only failed threads can stop. Every pass
//! over a checkpoint adds a failed thread, so there are at most as many passes as states.

use crate::util::budget::{Budget, Rate};
use crate::util::intern::Interner;
use std::collections::VecDeque;

/// Checkpoints are the multiples of this.
pub(crate) const SPACING: usize = 32;
/// The bytes that may be read twice before the memo is started.
const REREADING: Rate = Rate {
    base: 1024,
    per_byte: 1,
};

#[derive(Clone, Debug, Default)]
pub(crate) struct FailureMemo {
    pub(crate) is_active: bool,
    /// The bytes that searches have read past their matches.
    rereading: Budget,
    /// The bytes by which they have moved on.
    progress: usize,
    sets: Interner,
    /// The set of failed threads at each checkpoint from number `first` on.
    at_checkpoint: VecDeque<u32>,
    first: usize,
    /// The current search's checkpoints, each with the set that has failed there if no match follows.
    trail: Vec<(usize, u32)>,
    /// The caller puts the threads that are alive here before a [`visit`](Self::visit).
    pub(crate) threads: Vec<u32>,
}

impl FailureMemo {
    /// Forgets all, for a new haystack.
    #[inline]
    pub(crate) fn reset(&mut self) {
        self.rereading = Budget::default();
        self.progress = 0;
        if self.is_active {
            *self = Self::default();
        }
    }

    /// Takes note that the haystack has lost its first `checkpoints` checkpoints.
    pub(crate) fn shift(&mut self, checkpoints: usize) {
        self.forget_before(checkpoints);
        self.first -= checkpoints;
        self.trail
            .retain(|&(checkpoint, _)| checkpoint >= checkpoints);
        for (checkpoint, _) in &mut self.trail {
            *checkpoint -= checkpoints;
        }
    }

    fn forget_before(&mut self, first: usize) {
        let forgotten = first
            .saturating_sub(self.first)
            .min(self.at_checkpoint.len());
        self.at_checkpoint.drain(..forgotten);
        self.first = self.first.max(first);
    }

    /// Whether all of `self.threads` have failed at the checkpoint `at`. If not, notes them.
    pub(crate) fn visit(&mut self, at: usize) -> bool {
        let index = (at / SPACING).checked_sub(self.first);
        let set = index.and_then(|index| self.at_checkpoint.get(index));
        let failed = self.sets.get(set.map_or(0, |&set| set as usize));
        if self
            .threads
            .iter()
            .all(|thread| failed.binary_search(thread).is_ok())
        {
            return true;
        }
        self.threads.extend_from_slice(failed);
        self.threads.sort_unstable();
        self.threads.dedup();
        self.trail
            .push((at / SPACING, self.sets.intern(&self.threads) as u32));
        false
    }

    /// Takes note that a search from `from` found a match that ends at `end`, and read on to `stop`.
    /// The memo may take `max_memory` bytes, or as many as the text that it covers.
    #[inline]
    pub(crate) fn conclude(&mut self, from: usize, end: usize, stop: usize, max_memory: usize) {
        // Any search reads two bytes past its match: a match shows one byte late, and the dead state after it.
        self.progress = self.progress.saturating_add(end - from + 2);
        self.rereading.spend(stop - end);
        if self.is_active || self.rereading.left(REREADING, self.progress) == 0 {
            self.commit(end, max_memory);
        }
    }

    /// Records the trail beyond `end`, the end of the last match, as failed.
    #[cold]
    fn commit(&mut self, end: usize, max_memory: usize) {
        if !self.is_active
            || self.sets.memory() > max_memory.max(self.at_checkpoint.len() * SPACING)
        {
            *self = Self {
                is_active: true,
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
