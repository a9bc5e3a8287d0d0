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
use crate::kernel::REGISTER;
use crate::plan::Goal;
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
struct Trial<'a> {
    rule: RuleId,
    unit: UnitId,
    /// The unit without its ending.
    haystack: &'a [u8],
    /// That, and all that follows it.
    text: &'a [u8],
}

impl<'a> Sweep<'a> {
    /// `None` if there is nothing left to find out.
    #[inline(always)]
    fn trial(&mut self, rule: RuleId, unit: UnitId) -> Option<Trial<'a>> {
        let (own, meter) = (self.sweeper.units[unit], &mut self.sweeper.meters[rule.index()]);
        let number = self.sweeper.epoch + own.start as u64;
        *meter = Meter { unit: number, spent: std::hint::select_unpredictable(meter.unit == number, meter.spent, 0) };
        let text = &self.text[own.start..];
        (meter.spent != SETTLED && !own.is_done).then(|| Trial { rule, unit, haystack: &text[..own.len], text })
    }

    #[inline(always)]
    fn spent(&mut self, trial: Trial<'_>) -> &mut usize {
        &mut self.sweeper.meters[trial.rule.index()].spent
    }

    /// Reports the matches of a candidate.
    #[inline(always)]
    pub(super) fn verify(&mut self, Candidate { rule, unit, starts, window }: Candidate) -> ControlFlow<()> {
        let Some(trial) = self.trial(rule, unit) else { return Continue(()) };
        let (haystack, len) = (trial.haystack, trial.haystack.len());
        let window = window.wrapping_sub(self.sweeper.units[unit].start);
        if !(self.from..len).contains(&window) {
            return Continue(());
        }
        if let Some(word) = self.set.word(rule) {
            *self.spent(trial) += 1 + word.text.len() / REGISTER;
            let is_spent = *self.spent(trial) > BASE_ALLOWANCE + len;
            return match word.end_from(haystack, window, &self.set.recipe.syntax) {
                Some(end) if self.wanted == Wanted::Spans && !is_spent => self.report_span(trial, window..end),
                Some(_) => self.conclude(trial, true),
                None if is_spent => self.settle(trial),
                None => Continue(()),
            };
        }
        let (mut starts, is_whole) = match starts {
            Starts::AtWindow => (window..=window, false),
            Starts::AtFront(latest) if self.from > 0 || window > latest as usize && latest < u32::MAX => {
                return Continue(());
            }
            Starts::AtFront(_) => (0..=0, true),
            Starts::Anywhere => (self.from..=len, true),
            Starts::Within(lookback) => {
                let lookback = &self.index.entries.lookbacks[lookback as usize];
                if let Some(halves) = lookback.halves(self.set, rule) {
                    if window > 0 && !halves.before.contains(haystack[window - 1]) {
                        return Continue(());
                    }
                    match self.backtrack(trial, &halves.after, window..=window, Until::Preferred).0 {
                        Outcome::Match(_) => {}
                        Outcome::NoMatch => return Continue(()),
                        Outcome::GaveUp => return self.settle(trial),
                    }
                }
                let first = lookback.reach.back_from(trial.text, self.from, window);
                *self.spent(trial) += window - first;
                (first..=window, false)
            }
        };
        let check = self.set.check(rule);
        while !starts.is_empty() {
            match self.backtrack(trial, &check.code, starts.clone(), Until::Preferred) {
                (Outcome::Match(_), span) if self.wanted == Wanted::Spans && check.has_fixed_len => {
                    starts = span.start + 1..=*starts.end();
                    self.report_span(trial, span)?;
                }
                (Outcome::Match(_), span) => {
                    let leads_there =
                        |margin| self.backtrack(trial, margin, 0..=0, Until::Exactly(span.start)).0;
                    return match check.margin.as_deref().map(leads_there) {
                        None => self.conclude(trial, true),
                        Some(Outcome::Match(_)) if self.from == 0 => self.conclude(trial, true),
                        Some(_) => self.settle(trial),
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

    pub(super) fn verify_by_dfa(&mut self, rule: RuleId, unit: UnitId) -> ControlFlow<()> {
        self.trial(rule, unit).map_or(Continue(()), |trial| self.settle(trial))
    }

    /// Runs `code` on what is left of the allowance. A match comes with its span.
    #[inline(always)]
    fn backtrack(
        &mut self,
        trial: Trial<'_>,
        code: &Code,
        starts: RangeInclusive<usize>,
        until: Until,
    ) -> (Outcome, Range<usize>) {
        let (haystack, before, mut slots) = (trial.haystack, self.sweeper.backtracker.work, [0; 2]);
        let Some(allowance) = (BASE_ALLOWANCE + haystack.len()).checked_sub(*self.spent(trial)) else {
            return (Outcome::GaveUp, 0..0);
        };
        let task = Task { haystack, starts, until, memory: Memory::Choices, allowance };
        let outcome = self.sweeper.backtracker.run_in(trial.text, code, &task, &mut slots);
        *self.spent(trial) += self.sweeper.backtracker.work - before;
        (outcome, slots[0]..slots[1])
    }

    fn report_span(&mut self, trial: Trial<'_>, span: Range<usize>) -> ControlFlow<()> {
        debug_assert_eq!(self.scope, Scope::Haystack);
        (self.on_hit)(Hit { unit: 0, rule: trial.rule, span: Some(span) })
    }

    /// Searches all of the unit.
    #[cold]
    fn settle(&mut self, trial: Trial<'_>) -> ControlFlow<()> {
        let program = self.set.verifier(trial.rule);
        let cache = self.scratch.rule(trial.rule).verifier.get_or_insert_with(|| program.new_cache());
        cache.enter_whole_haystack();
        let found = program.find_end(cache, trial.haystack, self.from, Goal::Any);
        self.conclude(trial, found.is_some())
    }

    #[inline(always)]
    fn conclude(&mut self, trial: Trial<'_>, matches: bool) -> ControlFlow<()> {
        *self.spent(trial) = SETTLED;
        if !matches {
            return Continue(());
        }
        if self.wanted == Wanted::Any {
            self.sweeper.units[trial.unit].is_done = true;
        }
        if self.scope == Scope::Haystack {
            return (self.on_hit)(Hit { unit: 0, rule: trial.rule, span: None });
        }
        self.sweeper.matches.push((trial.unit, trial.rule));
        Continue(())
    }
}
