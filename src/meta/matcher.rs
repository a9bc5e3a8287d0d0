//! The one front end: `Regex`, the scanner, each rule of a set and the bindings all search through it.

use super::core::Core;
use super::groups::Slots;
use super::input::{Anchored, Found, Input, Want};
use super::lookaround::Lookaround;
use super::strategy::{QuickCheck, Strategy};
use super::{Cache, EmptyMatches, Engine, Options, Successive};
use crate::analysis::factors::pieces;
use crate::analysis::reach::{first_bytes, is_gap, last_bytes};
use crate::analysis::reduce::reduced;
use crate::engine::backtrack::{ClassScan, Code, CodeCompiler, CodeInterner, Fidelity, Rewriter};
use crate::engine::dfa::{OverBudget, SavedTable};
use crate::engine::nfa::{Nfa, PatternId, Preference};
use crate::engine::side_by_side::Job;
use crate::engine::walker::Automaton;
use crate::syntax::one_line::{has_line_anchor, within_one_line};
use crate::syntax::pattern::{Marks, Pattern};
use crate::tuning::{CodePath, Tuning};
use crate::util::byte_set::ByteSet;
use crate::util::cp1252;
use crate::util::lines::{lines_in, without_ending};
use crate::util::stack::BuiltOnce;
use crate::util::table::Table;
use regex_syntax::hir::{Hir, HirKind, Look};
use std::ops::{ControlFlow, Range};
use std::sync::OnceLock;
use std::sync::atomic::AtomicU32;

/// Compiled patterns, which all threads share. Each thread brings a [`Cache`].
///
/// Only the forward NFA is built at once. All else is built when a search first needs it.
#[derive(Debug)]
pub(crate) struct Matcher {
    pub(super) strategy: Strategy,
    /// With [`Strategy::Lookaround`], it matches more than the patterns do.
    pub(super) core: Core,
    /// For patterns such as `^\d`: the bytes that a haystack with a match can start with.
    pub(super) first_bytes: Option<ByteSet>,
    /// For patterns such as `\.gz$`: the bytes that it can end with.
    pub(super) last_bytes: Option<ByteSet>,
    /// For patterns such as `^\d{5}$`: the greatest length of a haystack with a match.
    pub(super) max_haystack_len: usize,
    /// Whether [`quick_check`](Self::quick_check) looks for a prefilter.
    pub(super) prefilters_early: bool,
    /// The haystacks in which that prefilter, which is chosen without a sample, often stopped in vain.
    pub(super) early_strikes: AtomicU32,
    /// Whether the [matcher for one line](Self::for_one_line) has an anchor that this one lacks.
    pub(super) has_line_anchor: bool,
    /// Whether [`try_expected_match`](Self::try_expected_match) applies.
    pub(super) may_expect_match: bool,
    /// Whether the pattern has the shape that a [`ClassScan`] needs.
    pub(super) is_one_class: bool,
    pub(super) class_scan: OnceLock<Option<Box<ClassScan>>>,
    /// The backtracker's code without groups, and with them.
    codes: [OnceLock<Code>; 2],
}

impl Matcher {
    /// Of several `patterns`, the earlier is preferred.
    ///
    /// Fails only for [`Engine::Eager`], which takes its table from `saved` if one there fits.
    pub(crate) fn new(
        patterns: Vec<Pattern>,
        mut options: Options,
        saved: &[SavedTable],
    ) -> Result<Self, OverBudget> {
        options.tuning = options.engine.restrict(options.tuning);
        if patterns.iter().all(|pattern| pattern.marks.is_none()) {
            let patterns = patterns.into_iter().map(|pattern| pattern.hir).collect();
            let core = Core::new(patterns, options, saved)?;
            return Ok(Self::with_strategy(Strategy::choose(&core), core));
        }
        options.preference = Preference::First;
        let mut marks = Marks::default();
        let patterns: Vec<_> = patterns
            .iter()
            .map(|pattern| marks.adopt(pattern))
            .collect();
        let relaxed = patterns
            .iter()
            .map(|pattern| marks.relaxed(pattern))
            .collect();
        let core = Core::new(relaxed, options, saved)?;
        let mut lookaround = Box::new(Lookaround::new(patterns, marks));
        if options.engine == Engine::Eager {
            lookaround.build_exact(options)?;
        }
        Ok(Self::with_strategy(Strategy::Lookaround(lookaround), core))
    }

    /// A matcher for the leftmost-longest words of an NFA that was not made from patterns.
    pub(crate) fn of_nfa(nfa: Nfa) -> Self {
        Self::with_strategy(Strategy::Core, Core::of_nfa(nfa))
    }

    fn with_strategy(strategy: Strategy, core: Core) -> Self {
        let tuning = core.tuning();
        let has_first_bytes =
            core.is_anchored() && core.min_len > 0 && tuning.allows(CodePath::FirstByte);
        let add_first = |all, hir: &Hir| all | first_bytes(hir, ByteSet::ALL, &|_| None);
        let ends_at_end = |hir: &Hir| hir.properties().look_set_suffix().contains(Look::End);
        let ends_with_haystack = core.patterns().iter().all(ends_at_end);
        let takes_all = core.is_anchored() && ends_with_haystack;
        let has_last_bytes =
            ends_with_haystack && core.min_len > 0 && tuning.allows(CodePath::FirstByte);
        let add_last = |all, hir: &Hir| all | last_bytes(hir, ByteSet::ALL);
        let has_line_anchor = match strategy.as_written(&core) {
            ([only], marks) => has_line_anchor(only, marks, core.options.line_terminator),
            _ => false,
        };
        // An anchored search reads little, unless it has to pass a gap.
        let is_anchored = core.is_anchored() || matches!(strategy, Strategy::ReverseAnchored);
        let reads_far = !is_anchored || core.patterns().iter().any(has_inner_gap);
        Self {
            has_line_anchor: has_line_anchor && tuning.allows(CodePath::OneLine),
            max_haystack_len: if takes_all {
                core.reach.len
            } else {
                usize::MAX
            },
            first_bytes: has_first_bytes
                .then(|| core.patterns().iter().fold(ByteSet::EMPTY, add_first)),
            last_bytes: has_last_bytes
                .then(|| core.patterns().iter().fold(ByteSet::EMPTY, add_last)),
            early_strikes: AtomicU32::new(0),
            is_one_class: tuning.allows(CodePath::ClassScan)
                && core.options.preference == Preference::First
                && matches!(strategy.as_written(&core), ([only], None) if ClassScan::may_suit(only)),
            class_scan: OnceLock::new(),
            prefilters_early: tuning.allows(CodePath::EarlyPrefilter) && reads_far,
            may_expect_match: tuning.allows(CodePath::ExpectMatch)
                && tuning.allows(CodePath::Backtrack)
                && !strategy.has_skips()
                && !matches!(strategy, Strategy::ReverseAnchored)
                && core.options.preference == Preference::First,
            strategy,
            core,
            codes: Default::default(),
        }
    }

    /// A simpler matcher with the same answers to `is_match`, if there is one: `\w+@\w+` becomes
    /// `\w@\w`. Its spans differ.
    pub(super) fn reduced(&self, empty_matches: EmptyMatches) -> Option<Self> {
        let [pattern] = self.core.patterns() else {
            return None;
        };
        if self.has_lookaround() || !self.tuning().allows(CodePath::Reduce) {
            return None;
        }
        let simpler = reduced(pattern, empty_matches == EmptyMatches::AtCharacters)?;
        Self::new(vec![simpler.into()], self.core.options, &[]).ok()
    }

    /// A matcher with the same matches and groups in a haystack that has no line end. There `(?m)^a$`
    /// is `\Aa\z`, which needs no search for its start or its end.
    pub(super) fn for_one_line(&self) -> Option<Self> {
        let ([pattern], marks) = self.strategy.as_written(&self.core) else {
            return None;
        };
        let terminator = self.core.options.line_terminator;
        let pattern = within_one_line(pattern, marks, terminator);
        Self::new(vec![pattern], self.core.options, &[]).ok()
    }

    #[inline(always)]
    pub(crate) fn tuning(&self) -> &Tuning {
        self.core.tuning()
    }

    #[inline]
    pub(crate) fn has_lookaround(&self) -> bool {
        matches!(self.strategy, Strategy::Lookaround(_))
    }

    #[inline]
    pub(crate) fn can_match_empty(&self) -> bool {
        self.core.min_len == 0 || self.has_lookaround()
    }

    /// The backtracker's code for the patterns, with their groups or without.
    #[inline]
    pub(crate) fn code(&self, fidelity: Fidelity) -> &Code {
        self.codes[usize::from(fidelity == Fidelity::Groups)].get_or_build(|| {
            let (patterns, marks) = self.strategy.as_written(&self.core);
            compile_code(patterns, marks, fidelity, &self.core.options)
        })
    }

    pub(crate) fn new_cache(&self) -> Cache {
        Cache::new(self)
    }

    /// The automata that decide lines without backtracking. With look-around there may be none.
    fn deciding_core(&self) -> Option<&Core> {
        match &self.strategy {
            Strategy::Lookaround(lookaround) => lookaround.exact(self.core.options),
            Strategy::Core | Strategy::ReverseAnchored | Strategy::Kmp(_) => Some(&self.core),
        }
    }

    /// Whether an automaton alone can say which lines match.
    pub(crate) fn has_dfa_for_lines(&self) -> bool {
        self.deciding_core().is_some()
    }

    /// The automaton that selects lines, for those who study it or give it another table.
    pub(crate) fn automaton(&self) -> &Automaton {
        &self.deciding_core().unwrap_or(&self.core).forward
    }

    /// Gives a `table` to the [`automaton`](Self::automaton) from which it was made.
    pub(crate) fn set_eager_table(&mut self, table: Table) {
        let exact = match &mut self.strategy {
            Strategy::Lookaround(lookaround) => lookaround.exact_mut(),
            Strategy::Core | Strategy::ReverseAnchored | Strategy::Kmp(_) => None,
        };
        exact.unwrap_or(&mut self.core).forward.eager = Some(table);
    }

    /// The eager table in the form in which it is saved, if there is one.
    pub(crate) fn saved_table(&self) -> Option<SavedTable> {
        let Automaton {
            nfa, mode, eager, ..
        } = &self.core.forward;
        eager
            .as_ref()
            .map(|table| SavedTable::of(table, nfa, *mode))
    }

    /// The table that lanes would run, whatever it takes to build within its limit.
    pub(crate) fn lane_table(&self) -> Option<&Table> {
        let hits = self.deciding_core()?.hit_lanes(u64::MAX)?;
        Some(hits.lanes.table())
    }

    /// Whether the patterns suit bit streams.
    pub(crate) fn has_bit_streams(&self) -> bool {
        self.deciding_core().and_then(Core::bit_streams).is_some()
    }

    /// About how many bytes its NFA and its finished tables take.
    pub(crate) fn memory(&self) -> usize {
        self.core.memory()
    }
}

/// The backtracker's code for `patterns`, of which the earlier is preferred.
pub(super) fn compile_code(
    patterns: &[Hir],
    marks: Option<&Marks>,
    fidelity: Fidelity,
    options: &Options,
) -> Code {
    let rewriter = Rewriter {
        marks,
        fidelity,
        tuning: options.tuning,
    };
    let rewritten = rewriter.each(patterns);
    let marks = rewriter.marks();
    let compiler = CodeCompiler {
        fidelity,
        line_terminator: options.line_terminator,
        simd: options.simd,
        tuning: options.tuning,
        interner: &CodeInterner::default(),
        marks: marks.as_ref(),
    };
    compiler.any_of(rewritten.as_deref().unwrap_or(patterns))
}

/// Whether `hir` has a gap such as `.*` that some text has to follow.
fn has_inner_gap(hir: &Hir) -> bool {
    let is_no_gap = |piece: &&Hir| !matches!(piece.kind(), HirKind::Repetition(own) if is_gap(own));
    let mut from_gap = pieces(hir).into_iter().skip_while(is_no_gap).skip(1);
    from_gap.any(|piece| piece.properties().minimum_len() > Some(0))
}

/// The searches. Before the first in a haystack, call [`Cache::enter_haystack`]; the others must
/// then go from left to right. All find only matches that start at or after `start`.
impl Matcher {
    /// Whether there is a match. An empty one within a character counts.
    pub(crate) fn is_match(&self, cache: &mut Cache, haystack: &[u8], start: usize) -> bool {
        self.search(cache, Input::new(haystack, start, Want::Any), &mut [0; 2])
            .is_some()
    }

    /// The first position at which a match ends. With look-around, the end of the preferred match.
    pub(crate) fn earliest_end(
        &self,
        cache: &mut Cache,
        haystack: &[u8],
        start: usize,
    ) -> Option<usize> {
        let input = Input::new(haystack, start, Want::EarliestEnd);
        self.search(cache, input, &mut [0; 2])
            .map(|found| found.end)
    }

    /// The preferred match.
    #[inline]
    pub(crate) fn find(&self, cache: &mut Cache, haystack: &[u8], start: usize) -> Option<Found> {
        self.next_of_batch(cache, haystack, start)
            .or_else(|| self.find_one(cache, haystack, start))
    }

    /// As [`find`](Self::find), without looking for the matches after it. `start` may lie within the last.
    #[inline(never)]
    pub(crate) fn find_one(
        &self,
        cache: &mut Cache,
        haystack: &[u8],
        start: usize,
    ) -> Option<Found> {
        self.search(cache, Input::new(haystack, start, Want::Span), &mut [0; 2])
    }

    /// The end of the preferred match.
    #[inline]
    pub(super) fn find_end(
        &self,
        cache: &mut Cache,
        haystack: &[u8],
        start: usize,
    ) -> Option<usize> {
        let batched = self
            .next_of_batch(cache, haystack, start)
            .map(|found| found.end);
        batched.or_else(|| self.find_one_end(cache, haystack, start))
    }

    #[inline(never)]
    fn find_one_end(&self, cache: &mut Cache, haystack: &[u8], start: usize) -> Option<usize> {
        let input = Input::new(haystack, start, Want::End);
        self.search(cache, input, &mut [0; 2])
            .map(|found| found.end)
    }

    /// The preferred match, with `slots` filled for it. They have room for the groups of the only pattern.
    #[inline]
    pub(crate) fn captures(
        &self,
        cache: &mut Cache,
        haystack: &[u8],
        start: usize,
        slots: &mut Slots,
    ) -> Option<Found> {
        if slots.len() == 1 {
            let found = self.find(cache, haystack, start)?;
            slots.set_match(found.range());
            return Some(found);
        }
        self.find_with_groups(cache, haystack, start, slots.raw_mut())
    }

    #[inline(never)]
    fn find_with_groups(
        &self,
        cache: &mut Cache,
        haystack: &[u8],
        start: usize,
        slots: &mut [usize],
    ) -> Option<Found> {
        self.search(cache, Input::new(haystack, start, Want::Groups), slots)
    }

    /// As [`captures`](Self::captures), for a match that may have to start at `start`.
    pub(crate) fn captures_anchored(
        &self,
        cache: &mut Cache,
        haystack: &[u8],
        start: usize,
        anchored: Anchored,
        slots: &mut Slots,
    ) -> Option<Found> {
        let input = Input {
            haystack,
            start,
            anchored,
            want: Want::Groups,
        };
        self.search(cache, input, slots.raw_mut())
    }

    /// Calls `on_match` with the span of each match in `haystack`, in order. None starts before `first`.
    #[inline]
    pub(crate) fn for_each_match(
        &self,
        cache: &mut Cache,
        haystack: &[u8],
        first: usize,
        empty_matches: EmptyMatches,
        mut on_match: impl FnMut(Range<usize>),
    ) {
        if self.scan_class(cache, haystack, first, &mut on_match)
            || self.find_all_at_once(cache, haystack, first, &mut on_match)
        {
            return;
        }
        let mut matches = Successive::new(first, empty_matches);
        let mut find = |start| match self.check_by_prefilter(haystack, start) {
            QuickCheck::NoMatch => None,
            QuickCheck::Match(found) => Some(found),
            QuickCheck::SearchFrom(start) => self.find(cache, haystack, start),
        };
        while let Some(found) = matches.next_by(haystack, &mut find) {
            on_match(found.range());
        }
    }

    /// Calls `on_match` with each pattern that has a match, some perhaps several times, until it
    /// breaks. The matcher must prefer [`All`](Preference::All), and have no look-around.
    #[inline]
    pub(crate) fn which(
        &self,
        cache: &mut Cache,
        haystack: &[u8],
        start: usize,
        empty_matches: EmptyMatches,
        mut on_match: impl FnMut(PatternId) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        debug_assert!(!self.has_lookaround());
        let any_match_counts = empty_matches == EmptyMatches::Anywhere || !self.can_match_empty();
        if !self.core.is_one_pattern() || !any_match_counts {
            self.core
                .which(&mut cache.core, haystack, start, empty_matches, on_match)
        } else if self.is_match(cache, haystack, start) {
            on_match(PatternId::default())
        } else {
            ControlFlow::Continue(())
        }
    }

    /// The same search, to be carried out [beside others](crate::engine::side_by_side). No text is skipped.
    #[inline]
    pub(crate) fn job<'a, T: Copy>(
        &'a self,
        cache: &'a mut Cache,
        haystack: &[u8],
        start: usize,
        tag: T,
    ) -> Job<'a, T> {
        debug_assert!(!self.has_lookaround());
        // So the router takes new samples as the text goes by.
        cache.core.router.count_searched(haystack.len() - start);
        let walker = &mut cache.core.forward;
        walker.begin(&self.core.forward, haystack, start);
        Job::new(&self.core.forward, walker, tag)
    }

    /// Appends to `selected`, in order, one position within each matching line of `text`. A matcher
    /// without look-around must be for [lines](crate::util::Scope::Lines).
    pub(crate) fn select_lines(&self, cache: &mut Cache, text: &[u8], selected: &mut Vec<usize>) {
        match &self.strategy {
            Strategy::Lookaround(lookaround) => {
                self.select_lines_with_lookaround(lookaround, cache, text, selected);
            }
            Strategy::Kmp(_) => {
                for line in lines_in(text, 0..text.len()) {
                    if self.matches_line(cache, &text[line.clone()]) {
                        selected.push(line.start);
                    }
                }
            }
            Strategy::Core | Strategy::ReverseAnchored => {
                self.core.select_lines(&mut cache.core, text, selected);
            }
        }
    }

    /// Whether `line`, which may have its ending, matches as a haystack of its own.
    pub(super) fn matches_line(&self, cache: &mut Cache, line: &[u8]) -> bool {
        let transcodes = self.core.options.cp1252_fallback;
        cp1252::with_utf8(transcodes, without_ending(line), |content, _| {
            cache.enter_haystack();
            self.is_match(cache, content, 0)
        })
    }

    /// Lines of `text`, with their endings, among which are all that match: those that pass the
    /// prefilter. `None` if the router has chosen another route.
    pub(crate) fn candidate_lines(
        &self,
        cache: &mut Cache,
        text: &[u8],
    ) -> Option<Vec<Range<usize>>> {
        self.core.candidate_lines(&mut cache.core, text)
    }
}
