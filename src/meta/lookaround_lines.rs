//! Selecting the lines that match patterns with look-around. There are two ways.
//!
//! - The *screen*, a plain pattern that matches more, selects candidates, and the backtracker
//!   confirms each. That needs little preparation, and is quickest while candidates are few.
//! - The *exact* NFA has the look-around compiled in, so lanes and the DFA decide all lines. It is
//!   built once confirming has taken a while, and used for as long as it is cheaper.

use super::core::{Core, CoreCache};
use super::lines::LONG_LINE;
use super::lookaround::Lookaround;
use super::{Cache, Engine, Matcher, Options};
use crate::analysis::reduce::reduced;
use crate::engine::backtrack::{Fidelity, Memo, Outcome, Task, Until};
use crate::engine::dfa::OverBudget;
use crate::engine::nfa::{Preference, compile_with_lookaround};
use crate::simd::REGISTER;
use crate::tuning::{CodePath, cost};
use crate::util::Scope;
use crate::util::cp1252;
use crate::util::lines::{line_end, lines_around, without_ending};
use crate::util::stack::BuiltOnce;
use std::sync::OnceLock;

/// The way is chosen anew after at most this many bytes, and the rest of their last line.
const MAX_STRETCH: usize = 1 << 20;

/// The automata of the two ways. Each is built when it is first needed.
#[derive(Debug, Default)]
pub(super) struct LineSelectors {
    screen: OnceLock<Core>,
    exact: OnceLock<Option<Core>>,
}

/// One thread's caches for the two ways, and what each has cost it.
#[derive(Debug, Default)]
pub(super) struct LineCaches {
    screen: Option<CoreCache>,
    pub(super) exact: Option<CoreCache>,
    screened_bytes: u64,
    /// Nanoseconds spent on confirming the candidates in those bytes.
    confirming: u64,
    /// What a byte should cost in the exact automaton, once its table is filled.
    exact_price: Option<f32>,
    exact_bytes: u64,
}

impl LineCaches {
    pub(super) fn caches(&self) -> impl Iterator<Item = &CoreCache> {
        self.screen.iter().chain(&self.exact)
    }
}

impl Lookaround {
    /// Builds the exact automaton now, for [`Engine::Eager`].
    pub(super) fn build_exact(&mut self, options: Options) -> Result<(), OverBudget> {
        let exact = self.new_exact(options).ok_or(OverBudget)?;
        self.selectors.exact = Some(exact).into();
        Ok(())
    }

    fn new_exact(&self, options: Options) -> Option<Core> {
        let nfa = compile_with_lookaround(&self.patterns, &self.marks, options.line_terminator)?;
        Core::of_whole_lines(nfa, for_lines(options)).ok()
    }

    /// The exact automaton, unless the patterns have none or it would be too large.
    pub(super) fn exact(&self, options: Options) -> Option<&Core> {
        let exact = self
            .selectors
            .exact
            .get_or_build(|| self.new_exact(options));
        exact.as_ref()
    }

    /// The same, to be changed.
    pub(super) fn exact_mut(&mut self) -> Option<&mut Core> {
        self.selectors.exact.get_mut()?.as_mut()
    }

    fn screen(&self, options: Options) -> &Core {
        self.selectors.screen.get_or_build(|| {
            let screen_of = |pattern| {
                let screen = self.marks.screen(pattern);
                let may_reduce = options.tuning.allows(CodePath::Reduce);
                let simpler = may_reduce.then(|| reduced(&screen, false));
                simpler.flatten().unwrap_or(screen)
            };
            let screens = self.patterns.iter().map(screen_of).collect();
            Core::new(screens, for_lines(options.without_eager_table()), &[])
                .expect("only the eager engine can fail")
        })
    }
}

fn for_lines(options: Options) -> Options {
    Options {
        scope: Scope::Lines,
        preference: Preference::All,
        ..options
    }
}

impl Cache {
    fn lines(&mut self) -> &mut LineCaches {
        &mut self.lookaround.get_or_insert_default().lines
    }

    /// About how many nanoseconds the backtracker and the backward table have taken.
    fn backtracking_cost(&self) -> u64 {
        let nodes = self.lookaround.as_ref().map_or(0, |own| own.table.work);
        cost::backtracking(self.backtrack.backtracker.work) + nodes * cost::BACKWARD_NODE
    }
}

impl Matcher {
    /// As [`select_lines`](Self::select_lines).
    pub(super) fn select_lines_with_lookaround(
        &self,
        lookaround: &Lookaround,
        cache: &mut Cache,
        text: &[u8],
        selected: &mut Vec<usize>,
    ) {
        let mut start = 0;
        while start < text.len() {
            let lines = cache.lines();
            let searched = lines.screened_bytes + lines.exact_bytes;
            let least = self.tuning().thresholds.review_interval;
            let len = (searched as usize).clamp(least, MAX_STRETCH);
            let end = line_end(text, text.len().min(start + len));
            let stretch = &text[start..end];
            let known = selected.len();
            if let Some(matches) = self.decide_long_line(cache, stretch) {
                selected.extend(matches.then_some(0));
            } else if let Some(exact) =
                self.exact_if_cheaper(lookaround, cache.lines(), &text[start..])
            {
                let lines = cache.lines();
                self.tuning().enter(CodePath::LookaroundNfa);
                lines.exact_bytes += stretch.len() as u64;
                let own = lines.exact.get_or_insert_with(|| CoreCache::new(exact));
                exact.select_lines(own, stretch, selected);
            } else {
                self.screen_and_confirm(lookaround, cache, stretch, selected);
            }
            for at in &mut selected[known..] {
                *at += start;
            }
            start = end;
        }
    }

    /// If `text` is one long line, and a match can only start where it does: whether there is one, if
    /// the backtracker tells that in the time that lanes would take for the line.
    fn decide_long_line(&self, cache: &mut Cache, text: &[u8]) -> Option<bool> {
        let tuning = self.tuning();
        let applies = tuning.allows(CodePath::LongLineFront)
            && tuning.allows(CodePath::Backtrack)
            && (self.core.is_anchored()
                || self.core.starts_lines && self.core.options.line_terminator == b'\n')
            && !self.strategy.has_skips()
            && text.len() >= LONG_LINE
            && line_end(text, 0) == text.len();
        if !applies {
            return None;
        }
        tuning.enter(CodePath::LongLineFront);
        let transcodes = self.core.options.cp1252_fallback;
        let outcome = cp1252::with_utf8(transcodes, without_ending(text), |line, _| {
            let task = Task {
                haystack: line,
                starts: 0..=0,
                until: Until::Preferred,
                memo: Memo::None,
                budget: line.len() / REGISTER,
            };
            let backtracker = &mut cache.backtrack.backtracker;
            backtracker.run(self.code(Fidelity::Spans), &task, &mut [0; 2])
        });
        if outcome == Outcome::GaveUp {
            tuning.give_up(CodePath::LongLineFront);
            return None;
        }
        Some(outcome != Outcome::NoMatch)
    }

    /// The exact automaton, if it should take the `upcoming` lines.
    fn exact_if_cheaper<'l>(
        &self,
        lookaround: &'l Lookaround,
        lines: &mut LineCaches,
        upcoming: &[u8],
    ) -> Option<&'l Core> {
        let options = self.core.options;
        let tuning = self.tuning();
        if !tuning.allows(CodePath::LookaroundNfa) {
            return None;
        }
        if options.engine != Engine::Auto || tuning.ignores_cost {
            return lookaround.exact(options);
        }
        let confirming_per_byte = lines.confirming as f32 / lines.screened_bytes as f32;
        let could_repay = lines.confirming > tuning.thresholds.lookaround_nfa_after as u64
            && confirming_per_byte > cost::best_lanes(options.simd);
        let exact = could_repay.then(|| lookaround.exact(options))??;
        let own = lines.exact.get_or_insert_with(|| CoreCache::new(exact));
        let volume = lines.screened_bytes + upcoming.len() as u64;
        let price = *lines
            .exact_price
            .get_or_insert_with(|| own.router.price(exact, upcoming, volume));
        // Filling its table may take what it has saved, and as much as confirming has taken.
        let saved = (confirming_per_byte - price) * lines.exact_bytes as f32;
        let is_cheaper =
            price < confirming_per_byte && own.slow_cost() < saved as u64 + lines.confirming;
        is_cheaper.then_some(exact)
    }

    fn screen_and_confirm(
        &self,
        lookaround: &Lookaround,
        cache: &mut Cache,
        text: &[u8],
        selected: &mut Vec<usize>,
    ) {
        let options = self.core.options;
        let screen = lookaround.screen(options);
        let own = cache
            .lines()
            .screen
            .get_or_insert_with(|| CoreCache::new(screen));
        let mut candidates = Vec::new();
        screen.select_lines(own, text, &mut candidates);
        let cost_before = cache.backtracking_cost();
        for line in lines_around(text, &candidates) {
            if self.matches_line(cache, &text[line.clone()]) {
                selected.push(line.start);
            }
        }
        let spent = cache.backtracking_cost() - cost_before;
        let lines = cache.lines();
        lines.screened_bytes += text.len() as u64;
        lines.confirming += spent + candidates.len() as u64 * cost::CONFIRM_LINE;
    }
}
