//! Finding many matches in one call, which saves the cost of a search for each. The class scan does
//! that if the pattern has one. Otherwise, while matches lie close together, the tokenizer does if
//! it pays, and else the backtracker.

use super::backtrack::{BacktrackCache, Proximity, RATE};
use super::input::{Found, Input, Want};
use super::router::Route;
use super::{Cache, Matcher};
use crate::engine::backtrack::{ClassScan, Fidelity, Memo, Task, Until};
use crate::engine::nfa::{PatternId, Preference};
use crate::engine::tokenizer::{Tokenizer, WINDOW};
use crate::tuning::{CodePath, cost};
use crate::util::predictor::{Patience, Predictor};
use crate::util::stack::BuiltOnce;
use std::ops::Range;

/// Credit is in nanoseconds, and pauses are in bytes.
const TOKENIZER_PATIENCE: Patience = Patience {
    opening_credit: 4_000,
    max_savings: 50_000,
    first_pause: 64 << 10,
};
/// The nanoseconds that filling a tokenizer's table may take before that counts as a loss.
const TOKENIZER_WARM_UP: u64 = 500_000;

/// What one thread needs to find many matches at once.
#[derive(Debug, Default)]
pub(super) struct ManyCache {
    /// Matches that were found together and are not yet asked for, the first one last.
    batch: Vec<(PatternId, Range<usize>)>,
    /// Where the search for the first of those started.
    batch_from: usize,
    pub(super) tokenizer: Option<Box<Tokenizer>>,
    /// The tokenizer's account. Its clock is the router's count of bytes.
    predictor: Predictor,
}

impl ManyCache {
    #[inline]
    pub(super) fn enter_haystack(&mut self) {
        self.batch.clear();
    }
}

impl Matcher {
    /// The first match from `start` on, if it can be had as one of many that lie close together.
    #[inline]
    pub(super) fn next_of_batch(
        &self,
        cache: &mut Cache,
        haystack: &[u8],
        start: usize,
    ) -> Option<Found> {
        if cache.many.batch.is_empty()
            && (cache.backtrack.proximity.is_steady() || self.is_one_class)
        {
            self.fill_batch(cache, haystack, start);
        }
        let ManyCache {
            batch, batch_from, ..
        } = &mut cache.many;
        // A rule of a set is asked again from the end of another's match, which may lie beyond some of its own.
        while let Some((_, passed)) = batch.pop_if(|(_, span)| span.end <= start) {
            *batch_from = passed.end;
        }
        let (pattern, span) = batch.pop()?;
        if !(*batch_from..=span.start).contains(&start) {
            batch.clear();
            cache.backtrack.proximity.record_wasted_batch();
            return None;
        }
        *batch_from = span.end;
        Some(Found::new(span, pattern))
    }

    /// Finds the matches that start in the next few hundred bytes, unless this is the first search
    /// of its haystack, whose caller may want only one.
    #[inline(never)]
    fn fill_batch(&self, cache: &mut Cache, haystack: &[u8], start: usize) {
        // Patterns with marks count as able to match the empty string. A batch would lose where their
        // attempts began.
        let applies = self.tuning().allows(CodePath::MatchBatch)
            && cache.core.bytes_up_to(start) > 0
            && !self.can_match_empty()
            && haystack.len() - start >= self.core.min_len;
        if !applies {
            return;
        }
        cache.many.batch_from = start;
        let is_filled = self.fill_by_class_scan(cache, haystack, start)
            || !cache.backtrack.proximity.is_steady()
            || self.fill_by_tokenizer(cache, haystack, start);
        if !is_filled {
            self.fill_by_backtracking(cache, haystack, start);
        }
    }

    fn class_scan(&self) -> Option<&ClassScan> {
        let build = || {
            let pattern = &self.core.patterns()[0];
            ClassScan::new(pattern, self.core.options.simd, self.tuning()).map(Box::new)
        };
        let scan = self
            .is_one_class
            .then(|| self.class_scan.get_or_build(build))?;
        scan.as_deref()
    }

    /// Says whether it has found any match.
    fn fill_by_class_scan(&self, cache: &mut Cache, haystack: &[u8], start: usize) -> bool {
        /// A batch covers as many bytes as the haystack's searches have passed, within these limits.
        const LEAST: usize = 512;
        const MOST: usize = 4 << 10;

        // Where matches are rare a route is quicker, but none skips text outside ASCII.
        let proximity = &cache.backtrack.proximity;
        let beats_route = proximity.is_steady()
            || cache.core.router.route == Route::Dfa
            || !haystack[start - 1].is_ascii();
        let Some(scan) = self
            .class_scan()
            .filter(|_| beats_route && !proximity.has_wasted_batch())
        else {
            return false;
        };
        self.tuning().enter(CodePath::ClassScan);
        let last = start + cache.core.bytes_up_to(start).clamp(LEAST, MOST);
        let batch = &mut cache.many.batch;
        let on_match = |span| batch.push((PatternId::default(), span));
        cache
            .backtrack
            .backtracker
            .scan_class(scan, haystack, start..=last, on_match);
        if batch.len() < (last - start) / self.tuning().thresholds.near_selective {
            cache.backtrack.proximity = Proximity::default();
        }
        batch.reverse();
        let Some((_, furthest)) = batch.first() else {
            return false;
        };
        cache.core.router.count_skipped(furthest.end - start);
        true
    }

    /// Says whether it has found any match.
    fn fill_by_tokenizer(&self, cache: &mut Cache, haystack: &[u8], start: usize) -> bool {
        /// The last match of a call is left to a search, so a shorter text gains nothing.
        const LEAST: usize = 16;

        let tuning = self.tuning();
        let options = &self.core.options;
        let now = cache.core.router.searched();
        let applies = tuning.allows(CodePath::Tokenizer)
            && now >= tuning.thresholds.tokenizer_after as u64
            && (cache.many.predictor.expects_gain(now) || tuning.ignores_cost)
            && haystack.len() - start >= LEAST.min(tuning.thresholds.tokenizer_after)
            && options.preference == Preference::First
            && self.core.is_one_pattern();
        if !applies {
            return false;
        }
        tuning.enter(CodePath::Tokenizer);
        let automaton = self.core.anchored();
        let ManyCache {
            batch,
            tokenizer,
            predictor,
            ..
        } = &mut cache.many;
        let tokenizer = tokenizer
            .get_or_insert_with(|| Box::new(Tokenizer::new(automaton, options.cache_size)));
        let filled_before = tokenizer.filling_cost().max(TOKENIZER_WARM_UP);
        let within = start..haystack.len().min(start + WINDOW);
        let (spans, effort) = tokenizer.scan(automaton, haystack, within);
        batch.extend(spans.rev().map(|span| (PatternId::default(), span)));
        let bytes = batch.first().map_or(0, |(_, span)| span.end - start);
        let filling = tokenizer.filling_cost().saturating_sub(filled_before);
        let spent = cost::tokenizing(effort.bytes, effort.returns) + filling;
        predictor.record(
            cost::close_matches(batch.len(), bytes),
            spent,
            now,
            TOKENIZER_PATIENCE,
        );
        cache.core.router.count_skipped(bytes);
        if batch.is_empty() {
            tuning.give_up(CodePath::Tokenizer);
        }
        !batch.is_empty()
    }

    fn fill_by_backtracking(&self, cache: &mut Cache, haystack: &[u8], start: usize) {
        let tuning = self.tuning();
        if !self.should_backtrack(cache, Input::new(haystack, start, Want::Span)) {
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
            ..
        } = &mut cache.backtrack;
        let batch = &mut cache.many.batch;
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
    pub(super) fn find_all_at_once(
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
            && (self.finds_own_starts(input) && !self.core.prefilter_gives_spans()
                || self.core.is_anchored() && self.core.is_short(input.remaining()));
        if !applies {
            return false;
        }
        tuning.enter(CodePath::AllAtOnce);
        let last = if self.core.is_anchored() {
            first
        } else {
            haystack.len()
        };
        let task = Task {
            haystack,
            starts: first..=last,
            until: Until::Preferred,
            memo: Memo::None,
            budget: RATE.base + haystack.len(),
        };
        let backtracker = &mut cache.backtrack.backtracker;
        let batch = &mut cache.many.batch;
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

    /// If the pattern is one repeated class, such as `\w+`, calls `on_match` with
    /// all its matches from `start` on. Says whether it has.
    #[inline]
    pub(super) fn scan_class(
        &self,
        cache: &mut Cache,
        haystack: &[u8],
        start: usize,
        on_match: impl FnMut(Range<usize>),
    ) -> bool {
        /// From this length on, a route skips through a long text more quickly.
        const SELECTIVE: usize = 8;

        let beats_route =
            self.core.min_len < SELECTIVE || self.core.is_short(haystack.len() - start);
        let Some(scan) = self.class_scan().filter(|_| beats_route) else {
            return false;
        };
        self.tuning().enter(CodePath::ClassScan);
        let backtracker = &mut cache.backtrack.backtracker;
        backtracker.scan_class(scan, haystack, start..=haystack.len(), on_match);
        true
    }
}
