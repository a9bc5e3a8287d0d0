//! Finding many matches in one run of the backtracker, which saves the cost of a call for each.

use super::{BacktrackCache, Proximity, RATE};
use crate::engine::backtrack::{Fidelity, Memo, Task, Until};
use crate::meta::input::{Found, Input, Want};
use crate::meta::{Cache, Matcher};
use crate::tuning::{CodePath, cost};
use std::ops::Range;

impl Matcher {
    /// The first match from `start` on, if it can be had as one of many that lie close together.
    #[inline]
    pub(in crate::meta) fn next_of_batch(
        &self,
        cache: &mut Cache,
        haystack: &[u8],
        start: usize,
    ) -> Option<Found> {
        if cache.backtrack.batch.is_empty() && cache.backtrack.proximity.is_steady() {
            self.fill_batch(cache, haystack, start);
        }
        let BacktrackCache {
            batch,
            batch_from,
            proximity,
            ..
        } = &mut cache.backtrack;
        // A rule of a set is asked again from the end of another's match, which may lie beyond some of its own.
        while let Some((_, passed)) = batch.pop_if(|(_, span)| span.end <= start) {
            *batch_from = passed.end;
        }
        let (pattern, span) = batch.pop()?;
        if !(*batch_from..=span.start).contains(&start) {
            batch.clear();
            proximity.record_wasted_batch();
            return None;
        }
        *batch_from = span.end;
        Some(Found::new(span, pattern))
    }

    /// Finds the matches that start in the next few hundred bytes, unless this is the first search
    /// of its haystack, whose caller may want only one.
    #[inline(never)]
    fn fill_batch(&self, cache: &mut Cache, haystack: &[u8], start: usize) {
        let tuning = self.tuning();
        // Patterns with marks count as able to match the empty string. A batch would lose where their
        // attempts began.
        let applies = tuning.allows(CodePath::MatchBatch)
            && cache.core.bytes_up_to(start) > 0
            && !self.can_match_empty()
            && self.should_backtrack(cache, Input::new(haystack, start, Want::Span));
        if !applies {
            return;
        }
        let near = self.near_distance(Want::Span);
        let last = haystack
            .len()
            .min(start + tuning.thresholds.match_batch * near - 1);
        // Selective tests of starts let a batch reach further in the same steps.
        let steps_worth = cost::BATCH_STEPS_PER_BYTE
            * (last - start).min(tuning.thresholds.match_batch * tuning.thresholds.near_match);
        let passed = cache.core.bytes_up_to(last);
        let BacktrackCache {
            backtracker,
            budget,
            batch,
            ..
        } = &mut cache.backtrack;
        let task = Task {
            haystack,
            starts: start..=last,
            until: Until::Preferred,
            memo: Memo::None,
            budget: budget.left(RATE, passed).min(RATE.base + steps_worth),
        };
        if task.budget == 0 {
            return;
        }
        tuning.enter(CodePath::MatchBatch);
        let before = backtracker.work;
        backtracker.run_on(self.code(Fidelity::Spans), &task, batch);
        let steps = backtracker.work - before;
        budget.spend(steps);
        let count = batch.len();
        let bytes = batch.last().map_or(0, |(_, span)| span.end - start);
        batch.reverse();
        cache.backtrack.batch_from = start;
        self.record_cost(
            cache,
            bytes,
            cost::dfa_searches(count, bytes),
            cost::backtracking(steps),
        );
        if count < (last - start) / (2 * near) {
            tuning.give_up(CodePath::MatchBatch);
            cache.backtrack.proximity = Proximity::default();
        }
    }

    /// For a short haystack that is likely to match, such as a selected line: calls `on_match` with
    /// all its matches from `first` on, if one run of the backtracker finds them. Says whether it has.
    #[inline]
    pub(in crate::meta) fn find_all_at_once(
        &self,
        cache: &mut Cache,
        haystack: &[u8],
        first: usize,
        mut on_match: impl FnMut(Range<usize>),
    ) -> bool {
        let tuning = self.tuning();
        let input = Input::new(haystack, first, Want::Span);
        let applies = tuning.allows(CodePath::AllAtOnce)
            && self.should_backtrack(cache, input)
            && self.finds_own_starts(input)
            && !self.core.prefilter_gives_spans();
        if !applies {
            return false;
        }
        tuning.enter(CodePath::AllAtOnce);
        let task = Task {
            haystack,
            starts: first..=haystack.len(),
            until: Until::Preferred,
            memo: Memo::None,
            budget: RATE.base + haystack.len(),
        };
        let BacktrackCache {
            backtracker, batch, ..
        } = &mut cache.backtrack;
        let before = backtracker.work;
        let has_all = backtracker.run_on(self.code(Fidelity::Spans), &task, batch);
        let spent = cost::backtracking(backtracker.work - before);
        let mut saved = 0;
        if has_all {
            saved = cost::dfa_searches(batch.len(), haystack.len());
            batch.iter().for_each(|(_, span)| on_match(span.clone()));
        } else {
            tuning.give_up(CodePath::AllAtOnce);
        }
        batch.clear();
        self.record_cost(cache, haystack.len(), saved, spent);
        has_all
    }

    /// If the pattern is one repeated class, such as `\w+`, calls `on_match` with its matches from
    /// `start` on until a character has to be decoded. Gives the position from which to go on.
    /// That scan reads each byte once, so it needs no budget.
    #[inline]
    pub(in crate::meta) fn scan_class(
        &self,
        cache: &mut Cache,
        haystack: &[u8],
        start: usize,
        on_match: impl FnMut(Range<usize>),
    ) -> usize {
        if self.has_lookaround()
            || !self.should_backtrack(cache, Input::new(haystack, start, Want::Span))
        {
            return start;
        }
        let code = self.code(Fidelity::Spans);
        let backtracker = &mut cache.backtrack.backtracker;
        backtracker
            .scan_class(code, haystack, start..=haystack.len(), on_match)
            .unwrap_or(start)
    }
}
