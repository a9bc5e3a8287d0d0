//! Backtracking before the DFA, for as long as that pays.
//!
//! The DFA finds the end of a match, the reverse DFA its start, and the groups take a third pass.
//! The backtracker has it all at once, from where a prefilter says that a match may start.
//!
//! Two things stop it. A [`Budget`] for each haystack keeps the time linear. A [`Predictor`]
//! compares its cost with what the DFA would have taken: once it has lost a microsecond, the DFA
//! searches alone for 16 KiB, and twice as far each further time. That assumes a DFA whose table is
//! filled. What the DFA really spends on filling it is granted to the backtracker.

use super::dfa_search::Horizon;
use super::input::{Anchored, Found, Input, Want};
use super::skip::Skip;
use super::strategy::Progress;
use super::{Cache, EmptyMatches, Matcher};
use crate::engine::backtrack::{Backtracker, Code, Fidelity, Memo, Outcome, Task, Until};
use crate::engine::nfa::PatternId;
use crate::tuning::{CodePath, Tuning, cost};
use crate::util::budget::{Budget, Rate};
use crate::util::lines::line_end;
use crate::util::predictor::{Patience, Predictor};
use std::ops::ControlFlow::{Break, Continue};
use std::ops::RangeInclusive;

/// The backtracker's budget where the DFA can take over. The predictor nearly always stops it sooner.
pub(super) const RATE: Rate = Rate {
    base: 256,
    per_byte: 64,
};
/// A budget grows with the bytes up to this far beyond the last start that is tried.
const LOOKAHEAD: usize = 4 << 10;

/// How many bytes a budget expects one step of the backtracker to cover, when it tests starts or runs
/// through a `.*`. A step reads 32, but the bytes of a `.*` are read several times.
const BYTES_PER_STEP: usize = 8;

/// The steps that one run of the backtracker may take, if it starts `remaining` bytes before the end.
#[inline(always)]
pub(super) fn steps_at_once(tuning: &Tuning, remaining: usize) -> usize {
    RATE.base + remaining.min(tuning.thresholds.backtrack_steps)
}

/// What one thread needs to backtrack.
#[derive(Debug, Default)]
pub(super) struct BacktrackCache {
    pub(super) backtracker: Backtracker,
    /// For the current haystack.
    pub(super) budget: Budget,
    /// The budget is for at least this many bytes of the current haystack.
    pub(super) budgeted_bytes: usize,
    /// Its costs are nanoseconds, and its clock is the router's count of bytes.
    pub(super) predictor: Predictor,
    /// The cost of the DFA's slow steps when the predictor last had a grant for them.
    granted_for: u64,
    pub(super) proximity: Proximity,
}

impl BacktrackCache {
    #[inline]
    pub(super) fn enter_haystack(&mut self) {
        self.budget = Budget::default();
        self.budgeted_bytes = 0;
    }
}

/// Whether this thread's recent searches found a match near their start. It changes only speed.
#[derive(Debug, Default)]
pub(super) struct Proximity {
    /// Near matches raise it and other searches lower it by one, down to [`FLOOR`](Self::FLOOR).
    score: i8,
    /// Twice the distance to the furthest of the recent near matches. It decays by an eighth with each.
    window: usize,
}

impl Proximity {
    const FLOOR: i8 = -2;
    /// From this score on, the last searches all had a near match.
    const STEADY: i8 = 2;

    /// Books a match that started `distance` bytes after its search did. A near match saves as much
    /// as `weight` searches without one lose.
    #[inline(always)]
    pub(super) fn record_near(&mut self, distance: usize, weight: i8) {
        self.score = (self.score + weight).min(Self::STEADY * weight);
        self.window = (2 * distance).max(self.window - self.window.div_ceil(8));
    }

    /// Books a match that was [expected](Self::is_steady). After many, one search without is forgiven.
    #[inline(always)]
    fn record_expected(&mut self, distance: usize) {
        self.score = (self.score + 1).min(Self::STEADY + 1);
        self.window = distance;
    }

    #[inline(always)]
    pub(super) fn record_far(&mut self) {
        self.score -= i8::from(self.score > Self::FLOOR);
    }

    /// Books a batch that was thrown away. Many near matches have to come before the next.
    pub(super) fn record_wasted_batch(&mut self) {
        const PENALTY: i8 = -32;

        self.score = PENALTY;
    }

    /// Whether a batch has been thrown away, and few near matches have come since.
    #[inline(always)]
    pub(super) fn has_wasted_batch(&self) -> bool {
        self.score < Self::FLOOR
    }

    /// How many bytes after the start of a search are worth trying without a prefilter, if any are.
    #[inline(always)]
    pub(super) fn window(&self) -> Option<usize> {
        (self.score >= 0).then_some(self.window)
    }

    /// Whether the next search is very likely to have a near match.
    #[inline(always)]
    pub(super) fn is_steady(&self) -> bool {
        self.score >= Self::STEADY
    }
}

/// One run of the backtracker.
pub(super) struct Try {
    pub(super) starts: RangeInclusive<usize>,
    /// The rate of the haystack's budget.
    pub(super) rate: Rate,
    /// The run gives up after this many steps, even if the budget has more.
    pub(super) max_steps: usize,
}

impl Matcher {
    #[inline(always)]
    fn code_for(&self, want: Want) -> &Code {
        self.code(if want == Want::Groups {
            Fidelity::Groups
        } else {
            Fidelity::Spans
        })
    }

    /// Whether the haystack is so short, and the pattern's first bytes so rare, that the
    /// backtracker's own tests of starts do as well as a prefilter.
    #[inline(always)]
    pub(super) fn finds_own_starts(&self, input: Input<'_>) -> bool {
        self.core.is_short(input.remaining()) && self.code_for(input.want).has_selective_start()
    }

    /// A match that starts within so many bytes is reached sooner by the backtracker's own tests of
    /// starts than by a route.
    #[inline(always)]
    pub(super) fn near_distance(&self, want: Want) -> usize {
        let thresholds = self.tuning().thresholds;
        if self.code_for(want).has_selective_start() {
            thresholds.near_selective
        } else {
            thresholds.near_match
        }
    }

    /// The steps after which a run that starts `remaining` bytes before the end is unlikely to pay.
    #[inline(always)]
    pub(super) fn steps_worth_trying(&self, cache: &Cache, remaining: usize) -> usize {
        let granted = cost::backtracking_steps_in(cache.backtrack.predictor.granted());
        steps_at_once(self.tuning(), remaining) + granted
    }

    /// The further steps that a run from `start` is worth, after it has given up at so many `steps`:
    /// those that a `.*` takes to the end of a long line and back. The DFA would read all that too.
    #[cold]
    fn steps_for_long_line(&self, input: Input<'_>, start: usize, steps: usize) -> usize {
        /// Looking further for the end of the line would take longer than the steps so far have.
        const MAX_BYTES_PER_STEP: usize = 512;

        if !self.code_for(input.want).has_gap() {
            return 0;
        }
        let ahead = &input.haystack[start..];
        let ahead = &ahead[..ahead.len().min(steps * MAX_BYTES_PER_STEP)];
        let more = line_end(ahead, 0) / BYTES_PER_STEP;
        if more > steps { more } else { 0 }
    }

    /// After a search by the DFA: if that has spent long on subset steps, the backtracker gets more time.
    #[inline(always)]
    pub(super) fn grant_dfa_losses(&self, cache: &mut Cache) {
        let tuning = self.tuning();
        let slow_cost = cache.core.slow_cost();
        let lost = slow_cost.saturating_sub(cache.backtrack.granted_for);
        if lost > tuning.thresholds.dfa_warm_up as u64 && tuning.allows(CodePath::Grant) {
            std::hint::cold_path();
            tuning.enter(CodePath::Grant);
            cache.backtrack.granted_for = slow_cost;
            cache.backtrack.predictor.grant(cost::GRANT_FACTOR * lost);
        }
    }

    /// Books a search for `input` that had a match at `start`, which is near if that is within
    /// `near` bytes. Where the groups of a short haystack are wanted, any match is near.
    #[inline(always)]
    pub(super) fn record_distance(
        &self,
        cache: &mut Cache,
        input: Input<'_>,
        start: usize,
        near: usize,
        weight: i8,
    ) {
        let distance = start - input.start;
        if distance < near || input.want == Want::Groups && self.core.is_short(input.haystack.len())
        {
            cache.backtrack.proximity.record_near(distance, weight);
        } else {
            cache.backtrack.proximity.record_far();
        }
    }

    /// Runs the backtracker, charges the haystack's budget, and gives the outcome with the steps taken.
    #[inline(always)]
    pub(super) fn run_backtracker(
        &self,
        cache: &mut Cache,
        input: Input<'_>,
        Try {
            starts,
            rate,
            max_steps,
        }: Try,
        slots: &mut [usize],
    ) -> (Outcome, usize) {
        let haystack = input.haystack;
        let passed = cache
            .core
            .bytes_up_to(haystack.len().min(starts.end() + LOOKAHEAD))
            .max(cache.backtrack.budgeted_bytes);
        let BacktrackCache {
            backtracker,
            budget,
            ..
        } = &mut cache.backtrack;
        let task = Task {
            haystack,
            starts,
            until: match input.anchored {
                Anchored::No | Anchored::Yes => Until::Preferred,
                Anchored::NonEmpty => Until::Beyond(input.start),
            },
            memo: Memo::None,
            budget: budget.left(rate, passed).min(max_steps),
        };
        self.tuning().enter(CodePath::Backtrack);
        let before = backtracker.work;
        let outcome = match task.budget {
            0 => Outcome::GaveUp,
            _ => backtracker.run(self.code_for(input.want), &task, slots),
        };
        let steps = backtracker.work - before;
        budget.spend(steps);
        if outcome == Outcome::GaveUp {
            self.tuning().give_up(CodePath::Backtrack);
        }
        (outcome, steps)
    }

    /// Breaks with the first match for `input`, if any, or says where the DFA has to go on.
    #[inline(always)]
    pub(super) fn search_by_backtracking(
        &self,
        cache: &mut Cache,
        input: Input<'_>,
        slots: &mut [usize],
    ) -> Progress {
        let len = input.haystack.len();
        let near = self.near_distance(input.want);
        let is_anchored = input.is_anchored() || self.core.is_anchored();
        if self.core.is_anchored() && input.start > 0 {
            return Break(None);
        }
        let mut from = input.start;
        let mut steps_for_gaps = 0;
        loop {
            // The starts to try, and whether a prefilter or the like has vouched for them.
            let (first, last, is_candidate) = if is_anchored || from == len {
                (from, from, true)
            } else if self.finds_own_starts(Input {
                start: from,
                ..input
            }) {
                (from, len, true)
            } else if from == input.start
                && let Some(window) = self.nearby_window(cache)
            {
                (from, len.min(from + window.max(near - 1)), false)
            } else {
                match self
                    .core
                    .skip(&mut cache.core, input.haystack, from, Horizon::End)
                {
                    Skip::To { restart, settle } => (restart, len.min(settle - 1), true),
                    Skip::Match(span) if input.want == Want::Groups => {
                        (span.start, span.start, true)
                    }
                    Skip::Match(span) => {
                        cache.core.router.count_skipped(span.end - from);
                        self.record_distance(cache, input, span.start, near, 1);
                        return Break(Some(Found::new(span, PatternId::default())));
                    }
                    Skip::Nothing => {
                        cache.core.router.count_skipped(len - from);
                        cache.backtrack.proximity.record_far();
                        return Break(None);
                    }
                }
            };
            cache.core.router.count_skipped(first - from);

            let run = Try {
                starts: first..=last,
                rate: RATE,
                max_steps: self.steps_worth_trying(cache, len - first)
                    + (last - first) / BYTES_PER_STEP
                    + steps_for_gaps,
            };
            let (outcome, steps) = self.run_backtracker(cache, input, run, slots);
            let spent = cost::backtracking(steps);
            match outcome {
                Outcome::Match(pattern) => {
                    let span = slots[0]..slots[1];
                    // The DFA would read the match forwards and backwards.
                    let saved = cost::dfa_searches(1, span.end - first + span.len());
                    let spent = if input.want == Want::Groups {
                        spent / cost::GROUPS_DISCOUNT
                    } else {
                        spent
                    };
                    self.record_cost(cache, span.end - first, saved, spent);
                    self.record_distance(cache, input, span.start, near, 1);
                    return Break(Some(Found::new(span, pattern)));
                }
                Outcome::NoMatch => {
                    // The DFA would have read as far as a gap has.
                    let has_gap = self.code_for(input.want).has_gap();
                    let in_gaps = if has_gap { steps * BYTES_PER_STEP } else { 0 };
                    let read = (last - first).max(in_gaps.min(len - first));
                    let by_dfa = cost::CANDIDATE as u64 + cost::dfa_searches(0, read);
                    cache.core.router.meter.wasted += spent as f32;
                    self.record_cost(
                        cache,
                        last + 1 - first,
                        if is_candidate { by_dfa } else { 0 },
                        spent,
                    );
                    from = last + 1;
                    if is_anchored || from + self.core.min_len > len {
                        cache.backtrack.proximity.record_far();
                        return Break(None);
                    }
                }
                Outcome::GaveUp
                    if steps_for_gaps == 0
                        && let more @ 1.. = self.steps_for_long_line(input, first, steps) =>
                {
                    steps_for_gaps = more;
                    from = first;
                }
                Outcome::GaveUp => {
                    self.record_cost(cache, 0, 0, spent.max(cost::dfa_searches(1, 0)));
                    return Continue(first);
                }
            }
            if !self.should_backtrack(
                cache,
                Input {
                    start: from,
                    ..input
                },
            ) {
                return Continue(from);
            }
        }
    }

    /// Runs the backtracker before the haystack has a budget, for a few steps for each byte.
    /// Says whether there is a match, whose groups are then in `slots`. `None` if it gives up, or
    /// finds an empty match within a character, which may not count.
    #[inline(always)]
    pub(super) fn backtrack_at_once(
        &self,
        cache: &mut Cache,
        haystack: &[u8],
        start: usize,
        slots: &mut [usize],
    ) -> Option<bool> {
        let BacktrackCache {
            backtracker,
            proximity,
            ..
        } = &mut cache.backtrack;
        self.tuning().enter(CodePath::ExpectMatch);
        // A single start needs no start tests, so that goes first if the last match began there.
        let mut last = if proximity.window == 0 {
            start
        } else {
            haystack.len()
        };
        loop {
            let task = Task {
                haystack,
                starts: start..=last,
                until: Until::Preferred,
                memo: Memo::None,
                budget: RATE.base + haystack.len(),
            };
            match backtracker.run(self.code(Fidelity::Groups), &task, slots) {
                Outcome::Match(_)
                    if slots[0] < slots[1]
                        || EmptyMatches::AtCharacters.allows(haystack, slots[1]) =>
                {
                    proximity.record_expected(slots[0] - start);
                    return Some(true);
                }
                Outcome::NoMatch if last < haystack.len() => last = haystack.len(),
                Outcome::NoMatch => {
                    proximity.record_far();
                    return Some(false);
                }
                _ => break,
            }
        }
        self.tuning().give_up(CodePath::ExpectMatch);
        *proximity = Proximity::default();
        None
    }

    /// How many bytes after the start of a search are tried without a prefilter, if any are.
    #[inline(always)]
    pub(super) fn nearby_window(&self, cache: &Cache) -> Option<usize> {
        let window = cache
            .backtrack
            .proximity
            .window()
            .filter(|_| self.tuning().allows(CodePath::Nearby))?;
        self.tuning().enter(CodePath::Nearby);
        Some(window)
    }

    /// Tells the predictor that the backtracker has passed `bytes` in `spent` nanoseconds, where the
    /// DFA would have taken `saved`.
    #[inline(always)]
    pub(super) fn record_cost(&self, cache: &mut Cache, bytes: usize, saved: u64, spent: u64) {
        let thresholds = self.tuning().thresholds;
        let patience = Patience {
            opening_credit: thresholds.backtrack_credit as u64,
            max_savings: 7 * thresholds.backtrack_credit as u64,
            first_pause: thresholds.backtrack_pause as u64,
        };
        cache.core.router.count_searched(bytes);
        let now = cache.core.router.searched();
        cache
            .backtrack
            .predictor
            .record(saved, spent, now, patience);
    }
}
