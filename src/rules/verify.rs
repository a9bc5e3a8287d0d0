//! Whether a rule matches where the index says that it may.
//!
//! A rule's code is run from where a match with that atom would start. A meter adds up that work
//! for each rule and unit. Once it is as much as a search of the whole unit, the rule's DFA settles
//! it there. So no line costs more than its length for any rule, however often its atoms occur.

use super::RuleId;
use super::entries::Starts;
use super::sweep::{Candidate, Hit, Sweep, Wanted};
use super::units::UnitId;
use crate::backtrack::{Code, Memory, Outcome, Task, Until};
use crate::dfa::hits::Scope;
use crate::kernel::words::vectorized;
use crate::kernel::{REGISTER, Simd};
use crate::plan::Goal;
use std::hint::select_unpredictable;
use std::ops::ControlFlow::{self, Continue};
use std::ops::{Range, RangeInclusive};

/// What a rule may spend on its candidates in a unit, beyond one for each byte of that.
const BASE_ALLOWANCE: usize = 512;
/// In place of the work spent on a rule: it is known whether it matches.
const SETTLED: usize = usize::MAX;

/// The last unit that a rule was tried in, and the work spent there.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Meter {
    unit: u64,
    spent: usize,
}

/// One rule in one unit.
#[derive(Clone, Copy)]
struct Trial {
    rule: RuleId,
    unit: UnitId,
}

impl<'a> Sweep<'a> {
    /// `None` if there is nothing left to find out.
    #[inline(always)]
    fn trial(&mut self, rule: RuleId, unit: UnitId) -> Option<Trial> {
        let own = self.sweeper.units[unit];
        let meter = &mut self.sweeper.meters[rule.index()];
        let number = self.sweeper.epoch + own.start as u64;
        *meter = Meter {
            unit: number,
            spent: select_unpredictable(meter.unit == number, meter.spent, 0),
        };
        (meter.spent != SETTLED && !own.is_done).then_some(Trial { rule, unit })
    }

    /// The unit without its ending, and the text from its start on.
    #[inline(always)]
    fn texts(&self, trial: Trial) -> (&'a [u8], &'a [u8]) {
        let unit = self.sweeper.units[trial.unit];
        let text = &self.text[unit.start..];
        (&text[..unit.len], text)
    }

    #[inline(always)]
    fn spent(&mut self, trial: Trial) -> &mut usize {
        &mut self.sweeper.meters[trial.rule.index()].spent
    }

    /// Reports the matches of `candidates`.
    pub(super) fn verify_each(&mut self, candidates: &[Candidate]) -> ControlFlow<()> {
        vectorized(
            self.set.recipe.config.simd,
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
        Candidate {
            rule,
            unit,
            starts,
            window,
        }: Candidate,
        simd: Simd,
    ) -> ControlFlow<()> {
        let Some(trial) = self.trial(rule, unit) else {
            return Continue(());
        };
        let (haystack, text) = self.texts(trial);
        let len = haystack.len();
        if !(self.from..len).contains(&window) {
            return Continue(());
        }
        if let Some(word) = self.set.word(rule) {
            *self.spent(trial) += 1 + word.text.len() / REGISTER;
            let is_spent = *self.spent(trial) > BASE_ALLOWANCE + len;
            return match word.end_from(haystack, window, &self.set.recipe.syntax) {
                Some(end) if self.wanted == Wanted::Spans && !is_spent => {
                    self.report_span(trial, window..end)
                }
                Some(_) => self.conclude(trial, true),
                None if is_spent => self.settle(trial),
                None => Continue(()),
            };
        }
        let (mut first, last, is_whole) = match starts {
            Starts::AtWindow => (window, window, false),
            Starts::AtFront(_) if self.from > 0 => return Continue(()),
            Starts::AtFront(_) => (0, 0, true),
            Starts::Anywhere => (self.from, len, true),
            Starts::Within(lookback) => match self.look_back(trial, lookback, window)? {
                Some(first) => (first, window, false),
                None => return Continue(()),
            },
        };
        let check = self.set.check(rule);
        while first <= last {
            let Some(task) = self.task(trial, haystack, first..=last, Until::Preferred) else {
                return self.settle(trial);
            };
            let before = self.sweeper.backtracker.work;
            let (outcome, [start, end]) =
                self.sweeper
                    .backtracker
                    .run_inlined(text, &check.code, task, simd);
            *self.spent(trial) += self.sweeper.backtracker.work - before;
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

    pub(super) fn verify_by_dfa(&mut self, rule: RuleId, unit: UnitId) -> ControlFlow<()> {
        self.trial(rule, unit)
            .map_or(Continue(()), |trial| self.settle(trial))
    }

    /// With what is left of the allowance, if anything is.
    #[inline(always)]
    fn task<'t>(
        &mut self,
        trial: Trial,
        haystack: &'t [u8],
        starts: RangeInclusive<usize>,
        until: Until,
    ) -> Option<Task<'t>> {
        let allowance = (BASE_ALLOWANCE + haystack.len()).checked_sub(*self.spent(trial))?;
        Some(Task {
            haystack,
            starts,
            until,
            memory: Memory::Choices,
            allowance,
        })
    }

    /// Runs the code of a part of the rule.
    #[inline(never)]
    fn backtrack(&mut self, trial: Trial, code: &Code, start: usize, until: Until) -> Outcome {
        let Some(task) = self.task(trial, self.texts(trial).0, start..=start, until) else {
            return Outcome::GaveUp;
        };
        let before = self.sweeper.backtracker.work;
        let outcome = self.sweeper.backtracker.run(code, &task, &mut [0; 2]);
        *self.spent(trial) += self.sweeper.backtracker.work - before;
        outcome
    }

    fn report_span(&mut self, trial: Trial, span: Range<usize>) -> ControlFlow<()> {
        debug_assert_eq!(self.scope, Scope::Haystack);
        (self.on_hit)(Hit {
            unit: 0..self.text.len(),
            rule: trial.rule,
            span: Some(span),
        })
    }

    /// Searches all of the unit.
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
            self.sweeper.units[trial.unit].is_done = true;
        }
        if self.scope == Scope::Haystack {
            return (self.on_hit)(Hit {
                unit: 0..self.text.len(),
                rule: trial.rule,
                span: None,
            });
        }
        self.sweeper.matches.push((trial.unit, trial.rule));
        Continue(())
    }
}
