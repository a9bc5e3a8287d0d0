//! Whether a rule matches where the index says that it may.
//!
//! A rule's code is run from where a match with the atom would start. A budget adds up this work
//! for each rule and region. Once it equals a search of the whole region, the rule's DFA decides
//! the region. So the time for each rule is linear in the line, however often its atoms occur.

use super::entries::MatchStart;
use super::index_scan::{Hit, IndexScan, RuleCandidate, Wanted};
use super::regions::RegionId;
use super::{RuleId, RuleSet, SetCache};
use crate::engine::backtrack::{Code, Memo, Outcome, Task, Until};
use crate::simd::words::vectorized;
use crate::simd::{REGISTER, Simd};
use crate::tuning::{CodePath, cost};
use crate::util::Scope;
use crate::util::budget::{Budget, Rate};
use std::hint::select_unpredictable;
use std::ops::ControlFlow::{self, Continue};
use std::ops::{Range, RangeInclusive};

/// What a rule may spend on its candidates in one region.
const RATE: Rate = Rate {
    base: 512,
    per_byte: 1,
};

/// In a longer region, searching all of it costs more than going back from each atom.
const SHORT_REGION: usize = 512;

/// The last region in which a rule was tried, and its budget there. The budget is
/// [closed](Budget::CLOSED) once it is known whether the rule matches.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct RuleBudget {
    region: u64,
    budget: Budget,
}

/// One rule in one region.
#[derive(Clone, Copy)]
struct Trial {
    rule: RuleId,
    region: RegionId,
}

impl RuleSet {
    /// Whether `rule` has a match in `haystack` from `from` on, by its own DFA.
    pub(super) fn matches_by_dfa(
        &self,
        cache: &mut SetCache,
        rule: RuleId,
        haystack: &[u8],
        from: usize,
    ) -> bool {
        let matcher = self.verifier(rule);
        let own = cache.verifier(rule, matcher);
        own.enter_whole_haystack();
        self.tuning().enter(CodePath::RuleDfa);
        let matches = matcher.earliest_end(own, haystack, from).is_some();
        let slow_cost = own.take_slow_cost();
        cache.count_slow_cost(slow_cost);
        matches
    }
}

impl<'a> IndexScan<'a> {
    /// Starts or resumes the verification of `rule` in `region`. `None` if it is already decided.
    #[inline(always)]
    fn trial(&mut self, rule: RuleId, region: RegionId) -> Option<Trial> {
        let own = self.index_cache.regions[region];
        let own_budget = &mut self.index_cache.budgets[rule.index()];
        let number = self.index_cache.epoch + own.start as u64;
        *own_budget = RuleBudget {
            region: number,
            budget: select_unpredictable(
                own_budget.region == number,
                own_budget.budget,
                Budget::default(),
            ),
        };
        (own_budget.budget != Budget::CLOSED && !own.is_done).then_some(Trial { rule, region })
    }

    /// The region without its ending, and the text from its start on.
    #[inline(always)]
    fn texts(&self, trial: Trial) -> (&'a [u8], &'a [u8]) {
        let region = self.index_cache.regions[trial.region];
        let text = &self.text[region.start..];
        (&text[..region.len], text)
    }

    #[inline(always)]
    fn budget(&mut self, trial: Trial) -> &mut Budget {
        &mut self.index_cache.budgets[trial.rule.index()].budget
    }

    /// Verifies `candidates`, and reports those that match.
    pub(super) fn verify_each(&mut self, candidates: &[RuleCandidate]) -> ControlFlow<()> {
        vectorized(
            self.set.config.options.simd,
            #[inline(always)]
            |simd| {
                for &candidate in candidates {
                    let before = self.index_cache.backtracker.work;
                    self.verify(candidate, simd)?;
                    let steps = self.index_cache.backtracker.work - before;
                    if let Some(total) = self.index_cache.costs.get_mut(candidate.rule.index()) {
                        *total += cost::backtracking(steps) as f32;
                    }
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
            self.budget(trial).spend(1 + word.text.len() / REGISTER);
            let is_spent = self.budget(trial).left(RATE, len) == 0;
            return match word.end_from(haystack, window, &self.set.config.syntax) {
                Some(end) if self.wanted == Wanted::Spans && !is_spent => {
                    self.report_span(trial, window..end)
                }
                Some(_) => self.conclude(trial, true),
                None if is_spent => self.give_up(trial),
                None => Continue(()),
            };
        }
        let tuning = self.set.tuning();
        if !tuning.allows(CodePath::VerifyBacktrack) {
            return self.decide_by_dfa(trial);
        }
        tuning.enter(CodePath::VerifyBacktrack);
        let (mut first, last, is_whole) = match starts {
            MatchStart::AtWindow => (window, window, false),
            MatchStart::AtFront(_) if self.from > 0 => return Continue(()),
            MatchStart::AtFront(_) => (0, 0, true),
            MatchStart::Far(_) if len <= SHORT_REGION => (self.from, len, true),
            MatchStart::Within(lookback) | MatchStart::Far(lookback) => {
                match self.look_back(trial, lookback, window)? {
                    Some(first) => (first, window, false),
                    None => return Continue(()),
                }
            }
        };
        let check = self.set.check(rule);
        while first <= last {
            let Some(task) = self.task(trial, haystack, first..=last, Until::Preferred) else {
                return self.give_up(trial);
            };
            let before = self.index_cache.backtracker.work;
            let (outcome, [start, end]) =
                self.index_cache
                    .backtracker
                    .run_inlined(text, &check.code, task, simd);
            let steps = self.index_cache.backtracker.work - before;
            self.budget(trial).spend(steps);
            match (outcome, &check.margin) {
                (Outcome::Match(_), _) if self.wanted == Wanted::Spans && check.has_fixed_len => {
                    first = start + 1;
                    self.report_span(trial, start..end)?;
                }
                (Outcome::Match(_), None) => return self.conclude(trial, true),
                (Outcome::Match(_), Some(margin)) => {
                    tuning.enter(CodePath::Margin);
                    return match self.backtrack(trial, margin, 0, Until::Exactly(start)) {
                        Outcome::Match(_) if self.from == 0 => self.conclude(trial, true),
                        _ => self.give_up(trial),
                    };
                }
                (Outcome::NoMatch, _) => break,
                (Outcome::GaveUp, _) => return self.give_up(trial),
            }
        }
        if is_whole {
            *self.budget(trial) = Budget::CLOSED;
        }
        Continue(())
    }

    /// The earliest start of a match whose window starts at `window`. `None` if there is no such
    /// match, or if the rule's DFA has decided the region meanwhile.
    #[inline(never)]
    fn look_back(
        &mut self,
        trial: Trial,
        lookback: u32,
        window: usize,
    ) -> ControlFlow<(), Option<usize>> {
        let lookback = &self.index.entries.lookbacks[lookback as usize];
        let (haystack, _) = self.texts(trial);
        // The whole rule is as quickly refuted if one register of its start tests covers the reach.
        let code = &self.set.check(trial.rule).code;
        let is_quick = lookback.reach.len < REGISTER && code.has_few_first_bytes();
        if !is_quick && let Some(halves) = lookback.halves(self.set, trial.rule) {
            if window > 0 && !halves.before.contains(haystack[window - 1]) {
                return Continue(None);
            }
            match self.backtrack(trial, &halves.after, window, Until::Preferred) {
                Outcome::Match(_) => {}
                Outcome::NoMatch => return Continue(None),
                Outcome::GaveUp => return self.give_up(trial).map_continue(|()| None),
            }
        }
        let first = lookback.reach.back_from(haystack, self.from, window);
        self.budget(trial).spend(window - first);
        Continue(Some(first))
    }

    pub(super) fn verify_by_dfa(&mut self, rule: RuleId, region: RegionId) -> ControlFlow<()> {
        self.trial(rule, region)
            .map_or(Continue(()), |trial| self.decide_by_dfa(trial))
    }

    /// A task for the backtracker with the rest of the rule's budget. `None` if that is spent.
    #[inline(always)]
    fn task<'t>(
        &mut self,
        trial: Trial,
        haystack: &'t [u8],
        starts: RangeInclusive<usize>,
        until: Until,
    ) -> Option<Task<'t>> {
        let budget =
            Some(self.budget(trial).left(RATE, haystack.len())).filter(|&left| left > 0)?;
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
        let steps = self.index_cache.backtracker.work - before;
        self.budget(trial).spend(steps);
        outcome
    }

    fn report_span(&mut self, trial: Trial, span: Range<usize>) -> ControlFlow<()> {
        debug_assert_eq!(self.scope, Scope::Haystack);
        self.set.tuning().enter(CodePath::IndexSpans);
        (self.on_hit)(Hit {
            region: 0..self.text.len(),
            rule: trial.rule,
            span: Some(span),
        })
    }

    /// Leaves the rule to its DFA, since its budget is spent.
    #[cold]
    fn give_up(&mut self, trial: Trial) -> ControlFlow<()> {
        self.set.tuning().give_up(CodePath::VerifyBacktrack);
        self.decide_by_dfa(trial)
    }

    /// Searches the whole region with the rule's DFA.
    #[cold]
    fn decide_by_dfa(&mut self, trial: Trial) -> ControlFlow<()> {
        let (haystack, _) = self.texts(trial);
        let matches = self
            .set
            .matches_by_dfa(self.cache, trial.rule, haystack, self.from);
        self.conclude(trial, matches)
    }

    #[inline(always)]
    fn conclude(&mut self, trial: Trial, matches: bool) -> ControlFlow<()> {
        *self.budget(trial) = Budget::CLOSED;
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
