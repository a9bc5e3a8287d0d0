//! Finding the matches of patterns with look-around, atomic groups and their kin.
//!
//! The program's own DFA, with its prefilters and lanes, is that of the [relaxed](Marks::relaxed)
//! patterns. It says where a match may start, and the backtracker decides. That may do a fixed
//! amount of work for each byte that the search has passed. If it needs more, [foresight](crate::engine::lookaround)
//! decides a window of the haystack, so the whole is linear.

use super::{Cache, Engine, Found, Goal, Horizon, Options, Program, Pursuit};
use crate::analysis::reach::Reach;
use crate::analysis::size::estimate_size;
use crate::engine::backtrack::{Fidelity, Memo, Outcome, Task, Until};
use crate::engine::graph::Graphs;
use crate::engine::lookaround::{BackwardTable, Completeness, Lookup};
use crate::engine::nfa::{PatternId, Preference};
use crate::syntax::pattern::{Marks, Toward};
use regex_syntax::hir::Hir;
use std::ops::ControlFlow::{self, Break, Continue};
use std::ops::RangeInclusive;
use std::sync::OnceLock;

/// The backtracker is given at least so many starts at a time.
const STRETCH: usize = 256;
/// BackwardTable takes at least so many bytes at a time.
const WINDOW: usize = 4 << 10;
/// The work that a haystack is allowed before its first byte, and a guess in all.
const OPENING_CREDIT: usize = 512;

/// The patterns as they are.
#[derive(Debug)]
pub(crate) struct Exact {
    pub(super) patterns: Vec<Hir>,
    pub(super) marks: Marks,
    /// Of all that a match reads from its start on, and before that.
    pub(crate) ahead: Reach,
    pub(crate) behind: Reach,
    /// For each byte, about the work that takes the backtracker as long as foresight would need.
    work_per_byte: usize,
    graphs: OnceLock<Graphs>,
}

impl Exact {
    /// Whether an unfinished character could be taken for stray bytes.
    pub(crate) fn decodes(&self) -> bool {
        self.marks.is_unicode
    }
}

/// Where the search of a haystack stands.
#[derive(Debug, Default)]
pub(super) struct Ledger {
    pub(super) backward_table: BackwardTable,
    /// The backtracker's work in this haystack.
    spent: usize,
    /// The DFA has said all that it can of the starts before this.
    screened: usize,
    /// Of the last searches, in whatever haystack, so many more had their match near the front than had not.
    /// While there are any, a search starts with a guess.
    hope: u8,
    /// How far from the front those were.
    gap: usize,
}

impl Ledger {
    #[inline]
    pub(super) fn enter_haystack(&mut self) {
        self.spent = 0;
        self.screened = 0;
        self.backward_table.reset();
    }

    #[inline]
    fn note_gap(&mut self, gap: Option<usize>) {
        /// A guess that is right saves about as much as so many wrong ones cost.
        const GAIN: u8 = 3;

        match gap {
            Some(gap @ ..=STRETCH) => {
                self.hope = (self.hope + GAIN).min(4 * GAIN);
                self.gap = (2 * gap).max(self.gap - self.gap.div_ceil(8));
            }
            _ => self.hope = self.hope.saturating_sub(1),
        }
    }
}

impl Cache {
    /// For a program with marks: in this haystack, no match that is tried from `start` may be empty.
    pub(crate) fn refuse_empty_match(&mut self, start: usize) {
        self.ledger.backward_table.refused_end = Some(start);
    }
}

impl Program {
    /// For `patterns` that have these `marks`, under an engine that can do without a DFA.
    pub(crate) fn with_marks(patterns: Vec<Hir>, marks: Marks, options: Options) -> Self {
        /// Bytes of NFA for each op that the backtracker can do in the time of their nodes.
        const SIZE_PER_OP: usize = 256;

        debug_assert!(matches!(options.engine, Engine::Auto | Engine::Nfa));
        let relaxed = patterns
            .iter()
            .map(|pattern| marks.relaxed(pattern))
            .collect();
        let options = Options {
            preference: Preference::First,
            ..options
        };
        let program = Self::new(relaxed, options, &[]).expect("only the eager engine can fail");

        let bodies = || {
            marks
                .arounds
                .iter()
                .map(|around| (around.toward, Reach::of(&around.body)))
        };
        let own = patterns
            .iter()
            .map(Reach::of)
            .fold(Reach::default(), Reach::or);
        let parts = patterns
            .iter()
            .chain(marks.arounds.iter().map(|around| &around.body));
        let exact = Exact {
            ahead: bodies().map(|(_, reach)| reach).fold(own, Reach::then),
            behind: bodies()
                .filter_map(|(toward, reach)| (toward != Toward::Ahead).then_some(reach))
                .fold(Reach::default(), Reach::then),
            work_per_byte: 8 + (parts.map(estimate_size).sum::<usize>() / SIZE_PER_OP).min(248),
            patterns,
            marks,
            graphs: OnceLock::new(),
        };
        Self {
            exact: Some(Box::new(exact)),
            ..program
        }
    }

    /// As [`find`](Self::find), where there are marks.
    #[inline(never)]
    pub(super) fn find_span_exactly(
        &self,
        exact: &Exact,
        cache: &mut Cache,
        haystack: &[u8],
        from: usize,
    ) -> Option<Found> {
        self.find_exactly(exact, cache, haystack, from..=haystack.len(), &mut [0; 2])
    }

    /// Whether `line`, which has no ending, matches. Its stray bytes are transcoded as in a scanner.
    pub(crate) fn matches_line_exactly(&self, cache: &mut Cache, line: &[u8]) -> bool {
        cache.with_transcoded(self.options.cp1252_fallback, line, |cache, line| {
            cache.enter_haystack();
            self.is_match(cache, line, 0)
        })
    }

    /// The preferred match that is tried from one of `starts`. `slots` is filled for it, and has two
    /// for each group, or only two.
    pub(crate) fn find_exactly(
        &self,
        exact: &Exact,
        cache: &mut Cache,
        haystack: &[u8],
        starts: RangeInclusive<usize>,
        slots: &mut [usize],
    ) -> Option<Found> {
        let (mut from, last) = starts.into_inner();
        let origin = from;
        let is_anchored = self.forward.mode.anchored;
        let mut guesses = cache.ledger.hope > 0 || from == last;
        cache.begin_at(from);
        let found = loop {
            if from > last || is_anchored && from > 0 {
                break None;
            }
            let step = if cache.ledger.backward_table.knows(from) {
                self.look_up(exact, cache, haystack, from..=last, slots)
            } else if self.options.engine == Engine::Nfa
                || self.options.forced_attempts == Some(false)
            {
                self.fill_window(exact, cache, haystack, from, Completeness::Whole);
                continue;
            } else if std::mem::take(&mut guesses) && from >= cache.ledger.screened {
                let starts = from..=last.min(from + cache.ledger.gap);
                let budget = OPENING_CREDIT;
                let budget = budget.min(self.credit(exact, cache, haystack, from));
                self.backtrack(cache, haystack, (starts, budget), slots)
                    .unwrap_or(Continue(from))
            } else {
                let Some(starts) = self.screen(cache, haystack, from..=last) else {
                    break None;
                };
                let first = *starts.start();
                let budget = self.credit(exact, cache, haystack, *starts.end());
                self.backtrack(cache, haystack, (starts, budget), slots)
                    .unwrap_or_else(|| {
                        self.fill_window(exact, cache, haystack, first, Completeness::Whole);
                        Continue(first)
                    })
            };
            match step {
                Break(found) => break Some(found),
                Continue(later) => from = later,
            }
        };
        cache
            .ledger
            .note_gap(found.map(|found| found.tried_from - origin));
        found
    }

    /// How much work the backtracker has left, once the search has come to `at`. BackwardTable would take a window more.
    #[inline]
    fn credit(&self, exact: &Exact, cache: &Cache, haystack: &[u8], at: usize) -> usize {
        let passed = haystack
            .len()
            .min(at + WINDOW)
            .saturating_sub(cache.cursor.first.unwrap_or(at));
        (OPENING_CREDIT + passed.saturating_mul(exact.work_per_byte))
            .saturating_sub(cache.ledger.spent)
    }

    /// The first stretch of `starts` that the DFA cannot rule out. It reads no byte twice.
    fn screen(
        &self,
        cache: &mut Cache,
        haystack: &[u8],
        starts: RangeInclusive<usize>,
    ) -> Option<RangeInclusive<usize>> {
        let (mut from, last) = starts.into_inner();
        if from >= cache.ledger.screened {
            let horizon = if last + 1 < haystack.len() {
                Horizon::Before(last + 1)
            } else {
                Horizon::End
            };
            self.begin(cache, haystack, from);
            let end = match self.resume(cache, haystack, horizon, Goal::Any) {
                Pursuit::Match(end) => end.at,
                Pursuit::Suspended => last,
                Pursuit::NoMatch => return None,
            };
            from = cache.earliest_start();
            cache.ledger.screened = end.max(from + self.options.min_stretch().min(STRETCH)) + 1;
        }
        (from <= last).then(|| from..=last.min(cache.ledger.screened - 1))
    }

    /// Breaks with a match, or says where to go on. `None` if the budget is not enough.
    #[inline]
    fn backtrack(
        &self,
        cache: &mut Cache,
        haystack: &[u8],
        (starts, budget): (RangeInclusive<usize>, usize),
        slots: &mut [usize],
    ) -> Option<ControlFlow<Found, usize>> {
        if budget == 0 {
            return None;
        }
        let fidelity = if slots.len() > 2 {
            Fidelity::Groups
        } else {
            Fidelity::Spans
        };
        let backtracker = &mut cache.attempts.backtracker;
        let last = *starts.end();
        let starts = if self.forward.mode.anchored {
            0..=0
        } else {
            starts
        };
        let until = cache
            .ledger
            .backward_table
            .refused_end
            .map_or(Until::Preferred, Until::Beyond);
        let task = Task {
            haystack,
            starts,
            until,
            memo: Memo::None,
            budget,
        };
        let before = backtracker.work;
        let outcome = backtracker.run(self.code(fidelity), &task, slots);
        cache.ledger.spent += backtracker.work - before;
        match outcome {
            Outcome::Match(pattern) => Some(Break(found(pattern, backtracker.last_start(), slots))),
            Outcome::NoMatch => Some(Continue(last + 1)),
            Outcome::GaveUp => None,
        }
    }

    fn graphs<'e>(&self, exact: &'e Exact) -> &'e Graphs {
        exact.graphs.get_or_init(|| {
            Graphs::new(
                &exact.patterns,
                &exact.marks,
                exact.behind,
                self.options.line_terminator,
            )
        })
    }

    /// Has foresight work out a window from `from` on. Of unfinished completeness it takes all.
    pub(crate) fn fill_window(
        &self,
        exact: &Exact,
        cache: &mut Cache,
        haystack: &[u8],
        from: usize,
        completeness: Completeness,
    ) {
        let least = if completeness == Completeness::Unfinished {
            usize::MAX
        } else {
            self.options.min_stretch().min(WINDOW)
        };
        cache.ledger.backward_table.fill_window(
            self.graphs(exact),
            haystack,
            from,
            least,
            completeness,
        );
    }

    /// Breaks with the first match from `starts` that the last fill_window has found, or says where to go on.
    pub(crate) fn look_up(
        &self,
        exact: &Exact,
        cache: &mut Cache,
        haystack: &[u8],
        starts: RangeInclusive<usize>,
        slots: &mut [usize],
    ) -> ControlFlow<Found, usize> {
        match cache
            .ledger
            .backward_table
            .find(self.graphs(exact), haystack, starts, slots)
        {
            Lookup::Match(pattern, start) => Break(found(pattern, start, slots)),
            Lookup::NoneBefore(later) => Continue(later),
        }
    }
}

#[inline]
fn found(pattern: PatternId, tried_from: usize, slots: &[usize]) -> Found {
    Found {
        start: slots[0],
        end: slots[1],
        pattern,
        tried_from,
    }
}
