//! Whether a rule matches where the index says that it may.
//!
//! A rule's code is run from where a match with that atom would start. A meter adds up that work
//! for each rule and region. Once it is as much as a search of the whole region, the rule's DFA settles
//! it there. So no line costs more than its length for any rule, however often its atoms occur.

use super::RuleId;
use super::entries::MatchStart;
use super::index_scan::{Hit, IndexScan, RuleCandidate, Wanted};
use super::regions::RegionId;
use crate::engine::backtrack::{Code, Memo, Outcome, Task, Until};
use crate::meta::Goal;
use crate::simd::words::vectorized;
use crate::simd::{REGISTER, Simd};
use crate::util::Scope;
use std::hint::select_unpredictable;
use std::ops::ControlFlow::{self, Continue};
use std::ops::{Range, RangeInclusive};

/// What a rule may spend on its candidates in a region, beyond one for each byte of that.
const BASE_BUDGET: usize = 512;
/// In place of the work spent on a rule: it is known whether it matches.
const SETTLED: usize = usize::MAX;

/// The last region that a rule was tried in, and the work spent there.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Meter {
    region: u64,
    spent: usize,
}

/// One rule in one region.
#[derive(Clone, Copy)]
struct Trial {
    rule: RuleId,
    region: RegionId,
}

impl<'a> IndexScan<'a> {
    /// `None` if there is nothing left to find out.
    #[inline(always)]
    fn trial(&mut self, rule: RuleId, region: RegionId) -> Option<Trial> {
        let own = self.index_cache.regions[region];
        let meter = &mut self.index_cache.meters[rule.index()];
        let number = self.index_cache.epoch + own.start as u64;
        *meter = Meter {
            region: number,
            spent: select_unpredictable(meter.region == number, meter.spent, 0),
        };
        (meter.spent != SETTLED && !own.is_done).then_some(Trial { rule, region })
    }

    /// The region without its ending, and the text from its start on.
    #[inline(always)]
    fn texts(&self, trial: Trial) -> (&'a [u8], &'a [u8]) {
        let region = self.index_cache.regions[trial.region];
        let text = &self.text[region.start..];
        (&text[..region.len], text)
    }

    #[inline(always)]
    fn spent(&mut self, trial: Trial) -> &mut usize {
        &mut self.index_cache.meters[trial.rule.index()].spent
    }

    /// Reports the matches of `candidates`.
    pub(super) fn verify_each(&mut self, candidates: &[RuleCandidate]) -> ControlFlow<()> {
        vectorized(
            self.set.config.options.simd,
            #[inline(always)]
            |simd| {
                for &candidate in candidates {
                    self.verify(candidate, simd)?;
                }
                Continue(())
            },
        )
    }

    #[inline(always)]
    fn verify(
        &mut self,
        RuleCandidate {
            rule,
            region,
            starts,
            window,
        }: RuleCandidate,
        simd: Simd,
    ) -> ControlFlow<()> {
        let Some(trial) = self.trial(rule, region) else {
            return Continue(());
        };
        let (haystack, text) = self.texts(trial);
        let len = haystack.len();
        if !(self.from..len).contains(&window) {
            return Continue(());
        }
        if let Some(word) = self.set.word(rule) {
            *self.spent(trial) += 1 + word.text.len() / REGISTER;
            let is_spent = *self.spent(trial) > BASE_BUDGET + len;
            return match word.end_from(haystack, window, &self.set.config.syntax) {
                Some(end) if self.wanted == Wanted::Spans && !is_spent => {
                    self.report_span(trial, window..end)
                }
                Some(_) => self.conclude(trial, true),
                None if is_spent => self.settle(trial),
                None => Continue(()),
            };
        }
        let (mut first, last, is_whole) = match starts {
            MatchStart::AtWindow => (window, window, false),
            MatchStart::AtFront(_) if self.from > 0 => return Continue(()),
            MatchStart::AtFront(_) => (0, 0, true),
            MatchStart::Anywhere => (self.from, len, true),
            MatchStart::Within(lookback) => match self.look_back(trial, lookback, window)? {
                Some(first) => (first, window, false),
                None => return Continue(()),
            },
        };
        let check = self.set.check(rule);
        while first <= last {
            let Some(task) = self.task(trial, haystack, first..=last, Until::Preferred) else {
                return self.settle(trial);
            };
            let before = self.index_cache.backtracker.work;
            let (outcome, [start, end]) =
                self.index_cache
                    .backtracker
                    .run_inlined(text, &check.code, task, simd);
            *self.spent(trial) += self.index_cache.backtracker.work - before;
            match (outcome, &check.margin) {
                (Outcome::Match(_), _) if self.wanted == Wanted::Spans && check.has_fixed_len => {
                    first = start + 1;
                    self.report_span(trial, start..end)?;
                }
                (Outcome::Match(_), None) => return self.conclude(trial, true),
                (Outcome::Match(_), Some(margin)) => {
                    return match self.backtrack(trial, margin, 0, Until::Exactly(start)) {
                        Outcome::Match(_) if self.from == 0 => self.conclude(trial, true),
                        _ => self.settle(trial),
                    };
                }
                (Outcome::NoMatch, _) => break,
                (Outcome::GaveUp, _) => return self.settle(trial),
            }
        }
        if is_whole {
            *self.spent(trial) = SETTLED;
        }
        Continue(())
    }

    /// How early a match with the `window` may start. `None` if there is none, or the rule has been settled.
    #[inline(never)]
    fn look_back(
        &mut self,
        trial: Trial,
        lookback: u32,
        window: usize,
    ) -> ControlFlow<(), Option<usize>> {
        let lookback = &self.index.entries.lookbacks[lookback as usize];
        let (haystack, _) = self.texts(trial);
        if let Some(halves) = lookback.halves(self.set, trial.rule) {
            if window > 0 && !halves.before.contains(haystack[window - 1]) {
                return Continue(None);
            }
            match self.backtrack(trial, &halves.after, window, Until::Preferred) {
                Outcome::Match(_) => {}
                Outcome::NoMatch => return Continue(None),
                Outcome::GaveUp => return self.settle(trial).map_continue(|()| None),
            }
        }
        let first = lookback.reach.back_from(haystack, self.from, window);
        *self.spent(trial) += window - first;
        Continue(Some(first))
    }

    pub(super) fn verify_by_dfa(&mut self, rule: RuleId, region: RegionId) -> ControlFlow<()> {
        self.trial(rule, region)
            .map_or(Continue(()), |trial| self.settle(trial))
    }

    /// With what is left of the budget, if anything is.
    #[inline(always)]
    fn task<'t>(
        &mut self,
        trial: Trial,
        haystack: &'t [u8],
        starts: RangeInclusive<usize>,
        until: Until,
    ) -> Option<Task<'t>> {
        let budget = (BASE_BUDGET + haystack.len()).checked_sub(*self.spent(trial))?;
        Some(Task {
            haystack,
            starts,
            until,
            memo: Memo::None,
            budget,
        })
    }

    /// Runs the code of a part of the rule.
    #[inline(never)]
    fn backtrack(&mut self, trial: Trial, code: &Code, start: usize, until: Until) -> Outcome {
        let Some(task) = self.task(trial, self.texts(trial).0, start..=start, until) else {
            return Outcome::GaveUp;
        };
        let before = self.index_cache.backtracker.work;
        let outcome = self.index_cache.backtracker.run(code, &task, &mut [0; 2]);
        *self.spent(trial) += self.index_cache.backtracker.work - before;
        outcome
    }

    fn report_span(&mut self, trial: Trial, span: Range<usize>) -> ControlFlow<()> {
        debug_assert_eq!(self.scope, Scope::Haystack);
        (self.on_hit)(Hit {
            region: 0..self.text.len(),
            rule: trial.rule,
            span: Some(span),
        })
    }

    /// Searches all of the region.
    #[cold]
    fn settle(&mut self, trial: Trial) -> ControlFlow<()> {
        let program = self.set.verifier(trial.rule);
        let (haystack, _) = self.texts(trial);
        let cache = self
            .scratch
            .rule(trial.rule)
            .verifier
            .get_or_insert_with(|| program.new_cache());
        cache.enter_whole_haystack();
        let found = program.find_end(cache, haystack, self.from, Goal::Any);
        self.conclude(trial, found.is_some())
    }

    #[inline(always)]
    fn conclude(&mut self, trial: Trial, matches: bool) -> ControlFlow<()> {
        *self.spent(trial) = SETTLED;
        if !matches {
            return Continue(());
        }
        if self.wanted == Wanted::Any {
            self.index_cache.regions[trial.region].is_done = true;
        }
        if self.scope == Scope::Haystack {
            return (self.on_hit)(Hit {
                region: 0..self.text.len(),
                rule: trial.rule,
                span: None,
            });
        }
        self.index_cache.matches.push((trial.region, trial.rule));
        Continue(())
    }
}
