//! The groups of a match whose span is already known.
//!
//! Mostly the backtracker finds a match and its groups together. After the DFA, the groups come from
//! the first of these that finishes within its budget: the backtracker, the bounded backtracker,
//! and the PikeVM, which needs none.

use super::groups::Slots;
use super::input::{Anchored, Found, Input};
use super::{Cache, Matcher};
use crate::engine::backtrack::{Fidelity, Memo, Outcome, Task, Until};
use crate::engine::nfa::{PatternId, UNSET};
use crate::engine::pikevm::PikeVm;
use crate::tuning::CodePath;
use crate::util::budget::Rate;
use std::ops::RangeInclusive;

/// Each way to backtrack, with its budget for the bytes of the match. The PikeVM takes about as
/// long for a byte as the backtracker does for fifty steps.
const BACKTRACKERS: [(CodePath, Memo, Rate); 2] = [
    (
        CodePath::SpanBacktrack,
        Memo::None,
        Rate {
            base: 64,
            per_byte: 4,
        },
    ),
    (
        CodePath::BoundedBacktrack,
        Memo::Visited,
        Rate {
            base: 768,
            per_byte: 48,
        },
    ),
];

impl Matcher {
    /// Fills `slots` for `found`, which is a match of the only pattern in the current haystack.
    pub(crate) fn groups_of(
        &self,
        cache: &mut Cache,
        haystack: &[u8],
        found: Found,
        slots: &mut Slots,
    ) {
        if !self.has_lookaround() {
            self.find_groups_within(cache, haystack, found, slots.raw_mut());
        } else if self
            .captures_anchored(cache, haystack, found.tried_from, Anchored::Yes, slots)
            .is_none()
        {
            // The text has changed since `found` was found. See "Mapped files" in docs/architecture.md.
            slots.raw_mut().fill(UNSET);
        }
        slots.set_match(found.range());
    }

    /// The same for a pattern without look-around.
    pub(super) fn find_groups_within(
        &self,
        cache: &mut Cache,
        haystack: &[u8],
        found: Found,
        slots: &mut [usize],
    ) {
        if slots.len() > 2 && !self.backtrack_within(cache, haystack, found, slots) {
            self.run_pikevm(cache, haystack, found.start, found.end..=found.end, slots);
        }
        slots[..2].copy_from_slice(&[found.start, found.end]);
    }

    /// Says whether a backtracker has filled `slots` within its budget.
    fn backtrack_within(
        &self,
        cache: &mut Cache,
        haystack: &[u8],
        found: Found,
        slots: &mut [usize],
    ) -> bool {
        let tuning = self.tuning();
        for (path, memo, rate) in BACKTRACKERS {
            if !tuning.allows(path) {
                continue;
            }
            let task = Task {
                haystack,
                starts: found.start..=found.start,
                until: Until::Exactly(found.end),
                memo,
                budget: rate.steps_for(found.range().len()),
            };
            tuning.enter(path);
            let code = self.code(Fidelity::Groups);
            if let Outcome::Match(_) = cache.backtrack.backtracker.run(code, &task, slots) {
                return true;
            }
            tuning.give_up(path);
        }
        false
    }

    /// The preferred match from the start of `input` that is not empty. A DFA cannot find it, since
    /// it drops all threads that an empty match outranks.
    pub(super) fn search_non_empty(
        &self,
        cache: &mut Cache,
        input: Input<'_>,
        slots: &mut [usize],
    ) -> Option<Found> {
        let Input {
            haystack, start, ..
        } = input;
        let end = self.run_pikevm(cache, haystack, start, start + 1..=haystack.len(), slots)?;
        slots[..2].copy_from_slice(&[start, end]);
        Some(Found::new(start..end, PatternId::default()))
    }

    fn run_pikevm(
        &self,
        cache: &mut Cache,
        haystack: &[u8],
        start: usize,
        ends: RangeInclusive<usize>,
        slots: &mut [usize],
    ) -> Option<usize> {
        let nfa = &self.core.forward.nfa;
        self.tuning().enter(CodePath::PikeVm);
        let pikevm = cache
            .pikevm
            .get_or_insert_with(|| Box::new(PikeVm::new(nfa)));
        pikevm.run(nfa, haystack, start, ends, slots)
    }
}
