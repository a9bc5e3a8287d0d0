//! Going through the atoms in a text, and verifying the rules that have them.
//!
//! A rule's code is run from where a match with that atom would start. A meter adds up that work
//! for each rule and line. Once it is as much as a search of the whole line, the rule's DFA settles
//! it there. So no line costs more than its length for any rule, however often its atoms occur.

use super::entries::{Entry, Starts};
use super::index::{Finds, Index};
use super::narrow::{first_wide_form, narrowed_text};
use super::{RuleId, RuleSet, Scratch};
use crate::backtrack::{Backtracker, Code, Memory, Outcome, Task, Until};
use crate::dfa::hits::Scope;
use crate::kernel::{REGISTER, prefetch};
use crate::plan::Goal;
use crate::plan::lines::{line_around, without_ending};
use smallvec::SmallVec;
use std::ops::ControlFlow::{self, Continue};
use std::ops::{Range, RangeInclusive};

/// Atoms are found this many bytes at a time, so that the text is still in the cache when it is verified.
const BLOCK: usize = 16 << 10;
/// So many candidates are verified together. Their code fits in the first-level cache.
const BATCH: usize = 16;
/// The code of so many rules stays in the cache without help.
const MAX_CACHED_RULES: usize = 1000;
/// What a rule may spend on its candidates in a unit, beyond one for each byte of that.
const BASE_ALLOWANCE: usize = 512;

/// What the caller wants to know of each unit, which is a line or all of the text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Wanted {
    /// Whether any rule matches.
    Any,
    /// Which do.
    All,
    /// Which do. Where the atoms tell the spans of a rule, all of those instead.
    Spans,
}

/// A rule that matches.
#[derive(Clone, Debug)]
pub(super) struct Hit {
    /// Where the unit starts.
    pub(super) unit: usize,
    pub(super) rule: RuleId,
    pub(super) span: Option<Range<usize>>,
}

/// What one thread needs to use the index.
#[derive(Debug)]
pub(super) struct Sweeper {
    finds: Finds,
    /// For each rule: the number of the last unit that it was tried in, and the work spent there.
    meters: Vec<(u64, usize)>,
    units: u64,
    pub(super) backtracker: Backtracker,
}

/// In place of the work spent on a rule: it is known whether it matches.
const SETTLED: usize = usize::MAX;

impl Sweeper {
    pub(super) fn new(set: &RuleSet) -> Self {
        let backtracker = Backtracker::default();
        Self { finds: Finds::default(), meters: vec![(0, 0); set.rules.len()], units: 0, backtracker }
    }
}

/// An atom in the text, a rule that has it, and where its word or window would start.
#[derive(Clone, Copy)]
struct Candidate<'a> {
    entry: &'a Entry,
    window: usize,
    atom_at: usize,
}

/// One pass of the index over one text.
struct Sweep<'a, F> {
    set: &'a RuleSet,
    index: &'a Index,
    scratch: &'a mut Scratch,
    sweeper: &'a mut Sweeper,
    text: &'a [u8],
    /// No match may start before this.
    from: usize,
    scope: Scope,
    wanted: Wanted,
    on_hit: F,
    /// The current unit without its ending, and where the next one starts.
    unit: Range<usize>,
    next_unit: usize,
    /// Nothing more is wanted before this position.
    done: usize,
}

impl RuleSet {
    /// Calls `on_hit` with the indexed rules that match in each unit of `text`, some perhaps twice.
    pub(super) fn sweep(
        &self,
        scratch: &mut Scratch,
        text: &[u8],
        from: usize,
        scope: Scope,
        wanted: Wanted,
        on_hit: impl FnMut(Hit) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        scratch.searched += text.len() as u64 + 1;
        scratch.audit(self.recipe.config.cache_size);
        if self.indexed.is_empty() {
            return Continue(());
        }
        let mut sweeper = scratch.sweeper.take().unwrap_or_else(|| Box::new(Sweeper::new(self)));
        let index = self.index(text);
        let mut sweep = Sweep {
            set: self,
            index,
            scratch,
            sweeper: &mut sweeper,
            text,
            from,
            scope,
            wanted,
            on_hit,
            unit: 0..0,
            next_unit: 0,
            done: 0,
        };
        let mut flow = sweep.run();
        if flow.is_continue() && self.overlooks_wide_forms {
            flow = sweep.run_narrowed();
        }
        scratch.sweeper = Some(sweeper);
        flow
    }
}

impl<F: FnMut(Hit) -> ControlFlow<()>> Sweep<'_, F> {
    fn run(&mut self) -> ControlFlow<()> {
        let (mut finds, mut start) = (std::mem::take(&mut self.sweeper.finds), self.from);
        let mut candidates = SmallVec::<[_; BATCH]>::new();
        while start < self.text.len() {
            let end = self.text.len().min(start + BLOCK);
            self.index.find(self.text, start..end, &mut finds);
            for &(atom_at, atom) in &finds.atoms {
                for entry in self.index.entries.of(atom) {
                    if atom_at < self.done {
                        break;
                    }
                    self.sweeper.backtracker.work += 1;
                    if let Some(window) = entry.window(self.text, atom_at) {
                        candidates.push(Candidate { entry, window, atom_at });
                    }
                    if candidates.len() == BATCH {
                        self.verify_all(&candidates)?;
                        candidates.clear();
                    }
                }
            }
            self.verify_all(&candidates)?;
            candidates.clear();
            start = end.max(self.done);
        }
        self.sweeper.finds = finds;
        Continue(())
    }

    fn verify_all(&mut self, candidates: &[Candidate<'_>]) -> ControlFlow<()> {
        // From a rule to its ops is a chain of loads. Those of several rules can wait for memory together.
        if self.set.indexed.len() > MAX_CACHED_RULES {
            let checks =
                || candidates.iter().filter_map(|candidate| self.set.ready_check(candidate.entry.rule));
            for candidate in candidates {
                prefetch(&self.set.rules[candidate.entry.rule.index()]);
                prefetch(&self.sweeper.meters[candidate.entry.rule.index()]);
            }
            for check in checks() {
                prefetch(check);
            }
            for check in checks() {
                check.code.prefetch();
            }
        }
        for &candidate in candidates {
            if candidate.atom_at >= self.done && self.verify(candidate)? && self.wanted == Wanted::Any {
                self.done = self.next_unit;
            }
        }
        Continue(())
    }

    /// Makes the unit around `at` the current one.
    #[inline]
    fn enter(&mut self, at: usize) {
        self.sweeper.units += 1;
        if self.scope == Scope::Lines {
            let line = line_around(self.text, at);
            (self.unit, self.next_unit) =
                (line.start..line.start + without_ending(&self.text[line.clone()]).len(), line.end);
        } else {
            (self.unit, self.next_unit) = (0..self.text.len(), self.text.len());
        }
    }

    /// Reports the matches of a candidate, and says whether there are any.
    #[inline]
    fn verify(&mut self, Candidate { entry, window, atom_at }: Candidate<'_>) -> ControlFlow<(), bool> {
        if atom_at >= self.next_unit {
            self.enter(atom_at);
        }
        let (text, len) = (&self.text[self.unit.start..], self.unit.len());
        let Some(window) =
            window.checked_sub(self.unit.start).filter(|window| (self.from..len).contains(window))
        else {
            return Continue(false);
        };
        if let Starts::AtFront(latest) = entry.starts
            && (self.from > 0 || window > latest as usize && latest < u32::MAX)
        {
            return Continue(false);
        }
        let (rule, Sweeper { meters, units, .. }) = (entry.rule, &mut *self.sweeper);
        let (unit, spent) = &mut meters[rule.index()];
        if unit != units {
            (*unit, *spent) = (*units, 0);
        }
        if *spent == SETTLED {
            return Continue(false);
        }
        if let Some(word) = self.set.word(rule) {
            *spent += 1 + word.text.len() / REGISTER;
            let is_spent = *spent > BASE_ALLOWANCE + len;
            return match word.end_from(&text[..len], window, &self.set.recipe.syntax) {
                Some(end) if self.wanted == Wanted::Spans && !is_spent => self.report_span(rule, window..end),
                Some(_) => self.conclude(rule, true),
                None if is_spent => self.settle(rule),
                None => Continue(false),
            };
        }
        let (starts, is_whole) = match entry.starts {
            Starts::AtWindow => (window..=window, false),
            Starts::AtFront(_) => (0..=0, true),
            Starts::Anywhere => (self.from..=len, true),
            Starts::Within(lookback) => {
                let lookback = &self.index.entries.lookbacks[lookback as usize];
                if let Some(halves) = lookback.halves(self.set, rule) {
                    if window > 0 && !halves.before.contains(text[window - 1]) {
                        return Continue(false);
                    }
                    match self.backtrack(rule, &halves.after, window..=window, Until::Preferred).0 {
                        Outcome::Match(_) => {}
                        Outcome::NoMatch => return Continue(false),
                        Outcome::GaveUp => return self.settle(rule),
                    }
                }
                let first = lookback.reach.back_from(text, self.from, window);
                self.sweeper.meters[rule.index()].1 += window - first;
                (first..=window, false)
            }
        };
        let (check, mut starts, mut matches) = (self.set.check(rule), starts, false);
        while !starts.is_empty() {
            match self.backtrack(rule, &check.code, starts.clone(), Until::Preferred) {
                (Outcome::Match(_), span) if self.wanted == Wanted::Spans && check.has_fixed_len => {
                    starts = span.start + 1..=*starts.end();
                    matches = self.report_span(rule, span)?;
                }
                (Outcome::Match(_), span) => {
                    let leads_there =
                        |margin| self.backtrack(rule, margin, 0..=0, Until::Exactly(span.start)).0;
                    return match check.margin.as_deref().map(leads_there) {
                        None => self.conclude(rule, true),
                        Some(Outcome::Match(_)) if self.from == 0 => self.conclude(rule, true),
                        Some(_) => self.settle(rule),
                    };
                }
                (Outcome::NoMatch, _) => break,
                (Outcome::GaveUp, _) => return self.settle(rule),
            }
        }
        if is_whole {
            self.sweeper.meters[rule.index()].1 = SETTLED;
        }
        Continue(matches)
    }

    /// Runs `code` in the current unit, on what is left of the allowance of `rule`. A match comes with its span.
    #[inline]
    fn backtrack(
        &mut self,
        rule: RuleId,
        code: &Code,
        starts: RangeInclusive<usize>,
        until: Until,
    ) -> (Outcome, Range<usize>) {
        let (Sweeper { meters, backtracker, .. }, len) = (&mut *self.sweeper, self.unit.len());
        let (spent, before, mut slots) = (&mut meters[rule.index()].1, backtracker.work, [0; 2]);
        let Some(allowance) = (BASE_ALLOWANCE + len).checked_sub(*spent) else {
            return (Outcome::GaveUp, 0..0);
        };
        let haystack = &self.text[self.unit.clone()];
        let task = Task { haystack, starts, until, memory: Memory::Choices, allowance };
        let outcome = backtracker.run(code, &task, &mut slots);
        *spent += backtracker.work - before;
        (outcome, slots[0]..slots[1])
    }

    fn report_span(&mut self, rule: RuleId, span: Range<usize>) -> ControlFlow<(), bool> {
        (self.on_hit)(Hit { unit: self.unit.start, rule, span: Some(span) })?;
        Continue(true)
    }

    /// Searches all of the current unit for `rule`.
    #[cold]
    fn settle(&mut self, rule: RuleId) -> ControlFlow<(), bool> {
        let program = self.set.verifier(rule);
        let cache = self.scratch.rule(rule).verifier.get_or_insert_with(|| program.new_cache());
        cache.enter_whole_haystack();
        let found = program.find_end(cache, &self.text[self.unit.clone()], self.from, Goal::Any);
        self.conclude(rule, found.is_some())
    }

    fn conclude(&mut self, rule: RuleId, matches: bool) -> ControlFlow<(), bool> {
        self.sweeper.meters[rule.index()] = (self.sweeper.units, SETTLED);
        if matches {
            (self.on_hit)(Hit { unit: self.unit.start, rule, span: None })?;
        }
        Continue(matches)
    }

    /// Searches the units that have a wide form again, for the atoms of their [narrowed](super::narrow) copy.
    fn run_narrowed(&mut self) -> ControlFlow<()> {
        let (mut finds, mut done) = (Finds::default(), self.from);
        while let Some((at, ..)) = first_wide_form(&self.text[done..]) {
            self.enter(done + at);
            let narrowed = narrowed_text(&self.text[self.unit.clone()]);
            for start in (0..narrowed.len()).step_by(BLOCK) {
                self.index.find(&narrowed, start..narrowed.len().min(start + BLOCK), &mut finds);
                for entry in finds.atoms.iter().flat_map(|&(_, atom)| self.index.entries.of(atom)) {
                    if self.sweeper.meters[entry.rule.index()].0 != self.sweeper.units {
                        self.settle(entry.rule)?;
                    }
                }
            }
            done = self.next_unit;
        }
        Continue(())
    }
}
