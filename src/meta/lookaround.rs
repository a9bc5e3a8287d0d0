//! Finding the matches of patterns with look-around, atomic groups and `\K`.
//!
//! The core is built from the [relaxed](Marks::relaxed) patterns, which leave those out and so
//! match more. Its DFA says where a match may start, and the backtracker decides. When the
//! backtracker's budget runs out, the [backward table](crate::engine::lookaround) decides a window
//! of the haystack, so the whole is linear.

use super::backtrack::Try;
use super::core::{Core, CoreCache};
use super::dfa_search::{DfaResult, Horizon};
use super::input::{Anchored, Found, Input, Want};
use super::lookaround_lines::{LineCaches, LineSelectors};
use super::{Cache, Matcher};
use crate::analysis::reach::Reach;
use crate::analysis::size::estimate_size;
use crate::engine::backtrack::Outcome;
use crate::engine::graph::Graphs;
use crate::engine::lookaround::{BackwardTable, Completeness, Lookup};
use crate::engine::nfa::PatternId;
use crate::engine::walker::Goal;
use crate::syntax::pattern::{Marks, Toward};
use crate::tuning::{CodePath, cost};
use crate::util::budget::Rate;
use crate::util::lines::line_end;
use crate::util::stack::BuiltOnce;
use regex_syntax::hir::Hir;
use std::ops::ControlFlow::{self, Break, Continue};
use std::ops::RangeInclusive;
use std::sync::OnceLock;

/// The steps of the backtracker that any haystack is allowed.
const BASE_STEPS: usize = 512;

/// The patterns as they were written.
#[derive(Debug)]
pub(super) struct Lookaround {
    pub(super) patterns: Vec<Hir>,
    pub(super) marks: Marks,
    /// All that a match reads from its start on.
    pub(super) ahead: Reach,
    /// All that a match reads before its start.
    pub(super) behind: Reach,
    /// The backtracker's budget: for each byte, about the time that the backward table would take.
    rate: Rate,
    graphs: OnceLock<Graphs>,
    /// See [`Self::sharper`].
    sharper: OnceLock<Option<Core>>,
    pub(super) selectors: LineSelectors,
}

impl Lookaround {
    pub(super) fn new(patterns: Vec<Hir>, marks: Marks) -> Self {
        let mut ahead = patterns
            .iter()
            .map(Reach::of)
            .fold(Reach::default(), Reach::or);
        let mut behind = Reach::default();
        for around in &marks.arounds {
            let reach = Reach::of(&around.body);
            ahead = ahead.then(reach);
            if around.toward != Toward::Ahead {
                behind = behind.then(reach);
            }
        }
        let bodies = marks.arounds.iter().map(|around| &around.body);
        let nfa_size = patterns.iter().chain(bodies).map(estimate_size).sum();
        Self {
            rate: Rate {
                base: BASE_STEPS,
                per_byte: cost::backward_table_in_steps(nfa_size),
            },
            patterns,
            marks,
            ahead,
            behind,
            graphs: OnceLock::new(),
            sharper: OnceLock::new(),
            selectors: LineSelectors::default(),
        }
    }

    /// The automata of patterns that rule out more than the `relaxed` ones, if there are such. They have
    /// the look-behind in front, and no branch that is skipped: `(?<=user=)\w+` becomes `user=\w+`, and
    /// `".*?"(*SKIP)(*FAIL)|id` becomes `id`. Their matches start at most [`behind`](Self::behind) before
    /// the real ones.
    fn sharper(&self, relaxed: &Core) -> Option<&Core> {
        /// Each search goes back by that many bytes.
        const MAX_BEHIND: usize = 256;

        let build = || {
            let applies = (self.behind.len > 0 || self.marks.has_skips)
                && self.behind.len <= MAX_BEHIND
                && relaxed.tuning().allows(CodePath::Prefilter);
            let extended = self
                .patterns
                .iter()
                .map(|own| self.marks.with_lookbehind(own));
            let extended: Vec<_> = applies.then(|| extended.collect())?;
            let differs = extended != relaxed.patterns();
            let core = differs.then(|| Core::new(extended, relaxed.options, &[]).ok())??;
            (!core.is_anchored()).then_some(core)
        };
        self.sharper.get_or_build(build).as_ref()
    }
}

/// Where the search of one haystack stands.
#[derive(Debug, Default)]
pub(super) struct LookaroundCache {
    pub(super) table: BackwardTable,
    /// The DFA has said all that it can of the starts before this position.
    screened: usize,
    /// With skips: all starts before this position have to be tried, since a match may lie among them.
    skips_matter_before: usize,
    pub(super) sharper: Option<CoreCache>,
    pub(super) lines: LineCaches,
}

impl LookaroundCache {
    #[inline]
    pub(super) fn enter_haystack(&mut self) {
        self.screened = 0;
        self.skips_matter_before = 0;
        self.table.reset();
        if let Some(cache) = &mut self.sharper {
            cache.enter_haystack();
        }
    }
}

impl Cache {
    #[inline]
    fn lookaround(&mut self) -> &mut LookaroundCache {
        self.lookaround.get_or_insert_default()
    }
}

impl Matcher {
    /// The preferred match for `input`, with `slots` filled for it.
    #[inline]
    pub(super) fn search_lookaround(
        &self,
        lookaround: &Lookaround,
        cache: &mut Cache,
        mut input: Input<'_>,
        slots: &mut [usize],
    ) -> Option<Found> {
        if input.anchored == Anchored::NonEmpty {
            cache.lookaround().table.refused_end = Some(input.start);
        }
        let last = input.last_start();
        if !lookaround.marks.has_skips {
            return self.search_lookaround_up_to(lookaround, cache, input, last, slots);
        }
        while input.start <= last {
            let (first, until) = self
                .starts_near_match(lookaround, cache, input)?
                .into_inner();
            input.start = first;
            input.start = match self.search_lookaround_up_to(lookaround, cache, input, until, slots)
            {
                Some(found) if found.is_skip() => found.next_start(),
                Some(found) => return Some(found),
                None => until + 1,
            };
        }
        None
    }

    /// For patterns with skips: the next starts that have to be tried, or `None` if no match is left. They
    /// end at a candidate for a match, and begin after the last byte before it that no skip can pass.
    fn starts_near_match(
        &self,
        lookaround: &Lookaround,
        cache: &mut Cache,
        input: Input<'_>,
    ) -> Option<RangeInclusive<usize>> {
        let Input {
            haystack, start, ..
        } = input;
        let applies = self.tuning().allows(CodePath::SkipsNearMatch) && !input.is_anchored();
        let Some(core) = applies.then(|| lookaround.sharper(&self.core)).flatten() else {
            return Some(start..=input.last_start());
        };
        let state = cache.lookaround();
        if start < state.skips_matter_before {
            return Some(start..=haystack.len().min(state.skips_matter_before - 1));
        }
        self.tuning().enter(CodePath::SkipsNearMatch);
        let own = state.sharper.get_or_insert_with(|| CoreCache::new(core));
        let from = start.saturating_sub(lookaround.behind.len);
        let end = core.search(own, Input::new(haystack, from, Want::Any))?.end;
        let chain_of_skips = Reach {
            len: usize::MAX,
            ..lookaround.ahead
        };
        let first = chain_of_skips.back_from(haystack, start, own.earliest_start().max(start));
        // If that has ruled out nothing, asking again soon would not either.
        let pause = if first == start {
            self.tuning().thresholds.long_text
        } else {
            0
        };
        state.skips_matter_before = end.max(first) + pause + 1;
        Some(first..=haystack.len().min(state.skips_matter_before - 1))
    }

    /// The same, for a match or a [skip](Found::is_skip) that is tried from `last` at the latest.
    #[inline(never)]
    pub(super) fn search_lookaround_up_to(
        &self,
        lookaround: &Lookaround,
        cache: &mut Cache,
        input: Input<'_>,
        last: usize,
        slots: &mut [usize],
    ) -> Option<Found> {
        let haystack = input.haystack;
        let last = if self.core.is_anchored() { 0 } else { last };
        let mut from = input.start;
        let mut is_first_try = true;
        cache.core.note_search_from(from);
        let found = loop {
            if from > last {
                break None;
            }
            let step = if cache.lookaround().table.knows(from) {
                self.look_up(lookaround, cache, haystack, from..=last, slots)
            } else if !self.tuning().allows(CodePath::Backtrack) {
                self.fill_window(lookaround, cache, haystack, from, Completeness::Whole);
                continue;
            } else if std::mem::take(&mut is_first_try)
                && let Some(run) = self.first_try(lookaround, cache, input, last)
            {
                self.try_starts(cache, input, run, slots)
                    .unwrap_or(Continue(from))
            } else {
                let Some(starts) = self.screen(lookaround, cache, input, from..=last) else {
                    break None;
                };
                let first = *starts.start();
                let run = Try {
                    starts,
                    rate: lookaround.rate,
                    max_steps: usize::MAX,
                };
                self.try_starts(cache, input, run, slots)
                    .unwrap_or_else(|| {
                        if !self.budget_rest_of_line(cache, haystack, first) {
                            self.fill_window(
                                lookaround,
                                cache,
                                haystack,
                                first,
                                Completeness::Whole,
                            );
                        }
                        Continue(first)
                    })
            };
            match step {
                Break(found) => break Some(found),
                Continue(later) => from = later,
            }
        };
        let near = self.tuning().thresholds.near_lookaround;
        match found {
            Some(found) => self.record_distance(
                cache,
                input,
                found.tried_from,
                near,
                cost::NEAR_LOOKAROUND_WEIGHT,
            ),
            None => cache.backtrack.proximity.record_far(),
        }
        found
    }

    /// The starts that are tried before the DFA is asked: the only one of an anchored search, or
    /// those nearby while recent matches were near. With skips it is a long stretch, since the DFA
    /// would stop at each text that is left out.
    #[inline]
    fn first_try(
        &self,
        lookaround: &Lookaround,
        cache: &mut Cache,
        input: Input<'_>,
        last: usize,
    ) -> Option<Try> {
        if input.start < cache.lookaround().screened {
            return None;
        }
        let window = if input.is_anchored() || self.core.is_anchored() {
            0
        } else if lookaround.marks.has_skips && self.tuning().allows(CodePath::SkipsFirst) {
            self.tuning().enter(CodePath::SkipsFirst);
            2 * self.tuning().thresholds.long_text
        } else {
            self.nearby_window(cache)?
        };
        Some(Try {
            starts: input.start..=last.min(input.start + window),
            rate: lookaround.rate,
            max_steps: BASE_STEPS + self.steps_worth_trying(cache, input.remaining()),
        })
    }

    /// The first stretch of `starts` that the DFA cannot rule out. It reads no byte twice, but for
    /// those of a look-behind.
    fn screen(
        &self,
        lookaround: &Lookaround,
        cache: &mut Cache,
        input: Input<'_>,
        starts: RangeInclusive<usize>,
    ) -> Option<RangeInclusive<usize>> {
        let haystack = input.haystack;
        let (mut from, last) = starts.into_inner();
        if from >= cache.lookaround().screened {
            // An anchored pattern has one start, but the DFA may read on to rule it out.
            let reads_all =
                last + 1 >= haystack.len() || self.core.is_anchored() && !input.is_anchored();
            let horizon = if reads_all {
                Horizon::End
            } else {
                Horizon::Before(last + 1)
            };
            // The sharper automata have no skipped branch, so they cannot find where a skip starts.
            let sharper = (!lookaround.marks.has_skips).then(|| lookaround.sharper(&self.core));
            let (core, own, first) = match sharper.flatten() {
                Some(core) => {
                    let own = &mut cache.lookaround().sharper;
                    let own = own.get_or_insert_with(|| CoreCache::new(core));
                    (core, own, from.saturating_sub(lookaround.behind.len))
                }
                None => (&self.core, &mut cache.core, from),
            };
            core.begin(own, haystack, first);
            let end = match core.resume(own, haystack, horizon, Goal::Any) {
                DfaResult::Match(end) => end.at,
                DfaResult::Suspended => last,
                DfaResult::NoMatch => return None,
            };
            from = from.max(own.earliest_start());
            // A few starts at a time would spend more on calls than the DFA saves.
            let least_end = from + self.tuning().thresholds.near_lookaround;
            cache.lookaround().screened = end.max(least_end) + 1;
        }
        (from <= last).then(|| from..=last.min(cache.lookaround().screened - 1))
    }

    /// Breaks with a match, or says where to go on. `None` if the backtracker has given up.
    #[inline(always)]
    fn try_starts(
        &self,
        cache: &mut Cache,
        input: Input<'_>,
        run: Try,
        slots: &mut [usize],
    ) -> Option<ControlFlow<Found, usize>> {
        let last = *run.starts.end();
        match self.run_backtracker(cache, input, run, slots).0 {
            Outcome::Match(pattern) => {
                let tried_from = cache.backtrack.backtracker.last_start();
                Some(Break(found_in(slots, pattern, tried_from)))
            }
            Outcome::NoMatch => Some(Continue(last + 1)),
            Outcome::GaveUp => None,
        }
    }

    /// Widens the backtracker's budget to the end of the line that `at` lies in, since a `.*` may
    /// read all that, and the backward table would then have to as well. Says whether that is wider.
    #[cold]
    fn budget_rest_of_line(&self, cache: &mut Cache, haystack: &[u8], at: usize) -> bool {
        let is_beyond = cache.core.bytes_up_to(at) >= cache.backtrack.budgeted_bytes;
        if !is_beyond || at == haystack.len() {
            return false;
        }
        let end = line_end(haystack, at);
        cache.backtrack.budgeted_bytes = cache.core.bytes_up_to(end);
        !self.core.is_short(end - at)
    }

    fn graphs<'l>(&self, lookaround: &'l Lookaround) -> &'l Graphs {
        let Lookaround {
            patterns,
            marks,
            behind,
            graphs,
            ..
        } = lookaround;
        graphs.get_or_build(|| {
            Graphs::new(patterns, marks, *behind, self.core.options.line_terminator)
        })
    }

    /// Fills the backward table for a window from `from` on. Of unfinished input it takes all.
    pub(super) fn fill_window(
        &self,
        lookaround: &Lookaround,
        cache: &mut Cache,
        haystack: &[u8],
        from: usize,
        completeness: Completeness,
    ) {
        let least = match completeness {
            Completeness::Unfinished => usize::MAX,
            Completeness::Whole => self.tuning().thresholds.backward_window,
        };
        self.tuning().enter(CodePath::BackwardTable);
        cache.lookaround().table.fill_window(
            self.graphs(lookaround),
            haystack,
            from,
            least,
            completeness,
        );
    }

    /// Breaks with the first match from `starts` in the backward table's window, or says where to go on.
    pub(super) fn look_up(
        &self,
        lookaround: &Lookaround,
        cache: &mut Cache,
        haystack: &[u8],
        starts: RangeInclusive<usize>,
        slots: &mut [usize],
    ) -> ControlFlow<Found, usize> {
        match cache
            .lookaround()
            .table
            .find(self.graphs(lookaround), haystack, starts, slots)
        {
            Lookup::Match(pattern, start) => Break(found_in(slots, pattern, start)),
            Lookup::NoneBefore(later) => Continue(later),
        }
    }
}

#[inline]
fn found_in(slots: &[usize], pattern: PatternId, tried_from: usize) -> Found {
    Found {
        start: slots[0],
        end: slots[1],
        pattern,
        tried_from,
    }
}
