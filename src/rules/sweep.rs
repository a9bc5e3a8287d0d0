//! Going through the atoms in a text, and verifying the rules that have them.
//!
//! A rule's circuit is run from where a match with that atom would start. A meter adds up that work
//! for each rule and line. Once it is as much as a search of the whole line, such a search settles
//! the rule there. So no line costs more than its length for any rule, however often its atoms occur.

use super::entries::{Entry, Starts};
use super::index::{Finds, Index};
use super::narrow::{first_wide_form, narrowed_text};
use super::{RuleId, RuleSet, Scratch};
use crate::bits::{Span, Tracer};
use crate::dfa::hits::Scope;
use crate::plan::Goal;
use crate::plan::lines::{line_around, without_ending};
use std::ops::ControlFlow::{self, Continue};
use std::ops::Range;

/// Atoms are found this many bytes at a time, so that the text is still in the cache when it is verified.
const BLOCK: usize = 16 << 10;
/// What a rule may spend on its candidates in a unit, beyond one for each byte of that.
const BASE_ALLOWANCE: usize = 512;
/// In a longer unit, the DFA takes over from the circuit. It needs no memory for positions, and has filters.
const MAX_TRACED: usize = 64 << 10;

/// What the caller wants to know of each unit, which is a line or all of the text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Wanted {
    /// Whether any rule matches.
    Any,
    /// Which do.
    All,
    /// Which do, and every span of those that have a fixed length.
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
    pub(super) tracer: Tracer,
}

/// In place of the work spent on a rule: it is known whether it matches.
const SETTLED: usize = usize::MAX;

impl Sweeper {
    pub(super) fn new(set: &RuleSet) -> Self {
        let tracer = Tracer::new(set.recipe.syntax.line_terminator, set.recipe.config.simd);
        Self { finds: Finds::default(), meters: vec![(0, 0); set.rules.len()], units: 0, tracer }
    }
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
        // Nothing more is wanted before this position.
        let mut done = 0;
        while start < self.text.len() {
            let end = self.text.len().min(start + BLOCK);
            self.index.find(self.text, start..end, &mut finds);
            for &(at, atom) in &finds.atoms {
                for entry in self.index.entries.of(atom) {
                    if at < done {
                        break;
                    }
                    self.sweeper.tracer.work += 1;
                    if let Some(window) = entry.window(self.text, at)
                        && self.verify(entry, window, at)?
                        && self.wanted == Wanted::Any
                    {
                        done = self.next_unit;
                    }
                }
            }
            start = end.max(done);
        }
        self.sweeper.finds = finds;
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

    /// Reports the matches of the rule whose window may start at `window`, and says whether there are any.
    #[inline]
    fn verify(&mut self, entry: &Entry, window: usize, atom_at: usize) -> ControlFlow<(), bool> {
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
        let Sweeper { meters, units, tracer, .. } = self.sweeper;
        let (unit, spent) = &mut meters[entry.rule.index()];
        if unit != units {
            (*unit, *spent) = (*units, 0);
        }
        if *spent == SETTLED {
            return Continue(false);
        }
        let (allowance, before) = (BASE_ALLOWANCE + len, tracer.work);
        let (starts, is_whole) = match entry.starts {
            Starts::AtWindow => (Span::at(window), false),
            Starts::AtFront(_) => (Span::at(0), true),
            Starts::Within(lookback) => {
                let lookback = &self.index.entries.lookbacks[lookback as usize];
                if let Some(halves) = lookback.halves(self.set, entry.rule)
                    && (window > 0 && !halves.before.contains(text[window - 1])
                        || tracer.matches(
                            &halves.after,
                            text,
                            len,
                            Span::at(window),
                            allowance.min(MAX_TRACED),
                        ) == Some(false))
                {
                    *spent += tracer.work - before;
                    return if *spent > allowance { self.settle(entry.rule) } else { Continue(false) };
                }
                let first = lookback.reach.back_from(text, self.from, window);
                tracer.work += window - first;
                (Span { first, last: window }, false)
            }
            Starts::Anywhere => return self.settle(entry.rule),
        };
        let circuit = self.set.circuit(entry.rule);
        let Some(matches) = tracer.matches(circuit, text, len, starts, allowance.min(MAX_TRACED)) else {
            return self.settle(entry.rule);
        };
        let (unit, rule) = (self.unit.start, entry.rule);
        if self.wanted == Wanted::Spans
            && let Some(fixed_len) = circuit.fixed_len
        {
            for end in tracer.ends() {
                (self.on_hit)(Hit { unit, rule, span: Some(end - fixed_len..end) })?;
            }
            return Continue(matches);
        }
        *spent = if matches || is_whole { SETTLED } else { *spent + (tracer.work - before) };
        if matches {
            (self.on_hit)(Hit { unit, rule, span: None })?;
        } else if !is_whole && *spent > allowance {
            return self.settle(rule);
        }
        Continue(matches)
    }

    /// Searches all of the current unit for `rule`.
    fn settle(&mut self, rule: RuleId) -> ControlFlow<(), bool> {
        let (text, len) = (&self.text[self.unit.start..], self.unit.len());
        let mut traced = None;
        if len <= MAX_TRACED {
            let starts = Span { first: self.from, last: len };
            traced = self.sweeper.tracer.matches(
                self.set.circuit(rule),
                text,
                len,
                starts,
                8 * (BASE_ALLOWANCE + len),
            );
        }
        let matches = traced.unwrap_or_else(|| self.matches_by_dfa(rule));
        self.conclude(rule, matches)
    }

    fn matches_by_dfa(&mut self, rule: RuleId) -> bool {
        let program = self.set.verifier(rule);
        let cache = self.scratch.rule(rule).verifier.get_or_insert_with(|| program.new_cache());
        cache.enter_whole_haystack();
        program.find_end(cache, &self.text[self.unit.clone()], self.from, Goal::Any).is_some()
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
                        let matches = self.matches_by_dfa(entry.rule);
                        self.conclude(entry.rule, matches)?;
                    }
                }
            }
            done = self.next_unit;
        }
        Continue(())
    }
}
