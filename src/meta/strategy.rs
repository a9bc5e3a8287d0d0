//! Which engine runs when. Every search for a match goes through [`Matcher::search`].
//!
//! The [`Strategy`] is fixed when the pattern is built. Within it, a route depends on the pattern,
//! the text, and what the same thread's [`Cache`] has seen. Other threads have no say. How a long
//! text is skipped through, and how lines are selected, is the choice of the [router](super::router).

use super::core::Core;
use super::groups::{Groups, Slots};
use super::input::{Anchored, Found, Input, Want};
use super::lookaround::Lookaround;
use super::router::RouteMeter;
use super::skip::Skip;
use super::{Cache, Matcher};
use crate::analysis::reach::is_gap;
use crate::engine::kmp::Kmp;
use crate::engine::nfa::{PatternId, Preference};
use crate::engine::walker::Walker;
use crate::syntax::pattern::Marks;
use crate::tuning::CodePath;
use crate::util::byte_set::ByteSet;
use regex_syntax::hir::{Hir, HirKind, Look};
use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::atomic::Ordering::Relaxed;

/// How a pattern is searched for.
#[derive(Debug)]
pub(super) enum Strategy {
    /// The backtracker while it pays, and otherwise the DFA.
    Core,
    /// Every match ends where the haystack does, as for `\d+$`, so the reverse DFA reads from there.
    /// If that does not decide within a few bytes, the search goes on as for `Core`.
    ReverseAnchored,
    /// The pattern has look-around, atomic groups, `\K` or `(*SKIP)`. The core, which leaves those
    /// out, finds candidates; the backtracker or the backward table decides.
    Lookaround(Box<Lookaround>),
    /// The pattern is a long text that overlaps itself, whose DFA would take quadratic time to fill.
    Kmp(Box<Kmp>),
}

impl Strategy {
    /// Whether the pattern has a `(*SKIP)(*FAIL)`. The backtracker then also reports text that is no
    /// match, which its caller has to tell apart.
    pub(super) fn has_skips(&self) -> bool {
        matches!(self, Self::Lookaround(own) if own.marks.has_skips)
    }

    /// The patterns of a matcher that has this `core`, with their marks if they have any.
    pub(super) fn as_written<'a>(&'a self, core: &'a Core) -> (&'a [Hir], Option<&'a Marks>) {
        match self {
            Self::Lookaround(own) => (&own.patterns, Some(&own.marks)),
            Self::Core | Self::ReverseAnchored | Self::Kmp(_) => (core.patterns(), None),
        }
    }

    /// The strategy for patterns without look-around.
    pub(super) fn choose(core: &Core) -> Self {
        let suits_reverse = |pattern: &Hir| {
            pattern.properties().look_set_suffix().contains(Look::End) && !ends_in_gap(pattern)
        };
        let may_reverse = core.tuning().allows(CodePath::ReverseAnchored) && !core.is_anchored();
        let overlaps = core.tuning().thresholds.kmp_overlaps;
        let may_overlap =
            core.tuning().allows(CodePath::Kmp) && core.min_len >= overlaps && !core.is_anchored();
        match core.patterns() {
            [only]
                if may_overlap
                    && let Some(kmp) = Kmp::new(only, overlaps, core.options.line_terminator) =>
            {
                Self::Kmp(Box::new(kmp))
            }
            [only] if may_reverse && suits_reverse(only) => Self::ReverseAnchored,
            _ => Self::Core,
        }
    }
}

/// Whether `hir` ends in something like `.*`, which the end of every haystack matches.
fn ends_in_gap(hir: &Hir) -> bool {
    match hir.kind() {
        HirKind::Repetition(repeat) => is_gap(repeat),
        HirKind::Capture(capture) => ends_in_gap(&capture.sub),
        HirKind::Concat(pieces) => pieces
            .iter()
            .rfind(|piece| !matches!(piece.kind(), HirKind::Look(_)))
            .is_some_and(ends_in_gap),
        _ => false,
    }
}

/// The answer of one step of a search, or the position from which the next step has to go on.
pub(super) type Progress = ControlFlow<Option<Found>, usize>;

impl Matcher {
    /// The first match for `input`. `slots` has two for each group if those are wanted, and is then
    /// filled; otherwise it has two, as scratch space.
    ///
    /// It is inlined into one caller for each [`Want`], which leaves only the steps that apply.
    #[inline(always)]
    pub(super) fn search(
        &self,
        cache: &mut Cache,
        mut input: Input<'_>,
        slots: &mut [usize],
    ) -> Option<Found> {
        if input.remaining() < self.core.min_len {
            return None;
        }
        cache.core.note_search_from(input.start);
        match &self.strategy {
            Strategy::Lookaround(lookaround) => {
                return self.search_lookaround(lookaround, cache, input, slots);
            }
            Strategy::Kmp(kmp) => return self.search_by_kmp(kmp, cache, input, slots),
            Strategy::ReverseAnchored
                if !input.is_anchored() && self.takes_reverse_turn(cache, input) =>
            {
                match self.core.search_from_end(&mut cache.core, input) {
                    Break(Some(found)) if input.want == Want::Groups => input.start = found.start,
                    Break(answer) => return answer,
                    Continue(_) => {}
                }
            }
            Strategy::ReverseAnchored | Strategy::Core => {}
        }
        if input.want != Want::Groups && cache.core.router.gives_spans() && !input.is_anchored() {
            match self
                .core
                .find_by_prefilter(&mut cache.core, input.haystack, input.start)
            {
                Break(answer) => return answer,
                Continue(start) => input.start = start,
            }
        } else if self.should_backtrack(cache, input) {
            match self.search_by_backtracking(cache, input, slots) {
                Break(answer) => return answer,
                Continue(start) => input.start = start,
            }
        }
        let found = match input.anchored {
            Anchored::No => self.core.search(&mut cache.core, input),
            Anchored::Yes => self.core.search_anchored(&mut cache.core, input),
            Anchored::NonEmpty => return self.search_non_empty(cache, input, slots),
        };
        self.grant_dfa_losses(cache);
        if input.want == Want::Groups {
            self.find_groups_within(cache, input.haystack, found?, slots);
        }
        found
    }

    /// Books `input`, and says whether the reverse DFA has spent less on subset steps than all
    /// searches would have taken from the front. With classes such as `\w`, it can thrash where the forward DFA does not.
    #[inline(always)]
    fn takes_reverse_turn(&self, cache: &mut Cache, input: Input<'_>) -> bool {
        /// The speed of a search from the front that a prefilter helps.
        const BYTES_PER_NANOSECOND: u64 = 8;

        let core = &mut cache.core;
        core.bytes_from_end = core.bytes_from_end.saturating_add(input.remaining() as u64);
        let lost = core.reverse.as_deref().map_or(0, Walker::slow_cost);
        let from_front = core.bytes_from_end / BYTES_PER_NANOSECOND + core.forward.slow_cost();
        lost <= self.tuning().thresholds.dfa_warm_up as u64 + from_front
    }

    #[cold]
    fn search_by_kmp(
        &self,
        kmp: &Kmp,
        cache: &mut Cache,
        input: Input<'_>,
        slots: &mut [usize],
    ) -> Option<Found> {
        self.tuning().enter(CodePath::Kmp);
        let span = kmp.find(input.haystack, input.start..=input.last_start());
        let end = span.as_ref().map_or(input.last_start(), |span| span.end);
        cache.core.router.count_searched(end - input.start);
        let found = Found::new(span?, PatternId::default());
        self.find_groups_within(cache, input.haystack, found, slots);
        Some(found)
    }

    /// Whether the backtracker goes before the DFA. It finds the start, the end and the groups in
    /// one pass, where the DFA takes three; but it always goes on to the end of the match.
    #[inline(always)]
    pub(super) fn should_backtrack(&self, cache: &Cache, input: Input<'_>) -> bool {
        let tuning = self.tuning();
        let now = cache.core.router.searched();
        tuning.allows(CodePath::Backtrack)
            && (cache.backtrack.predictor.expects_gain(now) || tuning.ignores_cost)
            && match input.want {
                Want::Any => self.finds_own_starts(input),
                Want::EarliestEnd => false,
                Want::End | Want::Span | Want::Groups => {
                    self.core.options.preference == Preference::First
                }
            }
    }

    /// A shortcut for the groups of one short haystack, while this thread's last ones all matched,
    /// as when a log is parsed line by line. The prefilter and the accounts of [`search`](Self::search)
    /// would then take a quarter of the time. If it applies, it says whether there is a match, and
    /// fills `slots` for the first.
    #[inline(always)]
    pub(super) fn try_expected_match(
        &self,
        cache: &mut Cache,
        haystack: &[u8],
        start: usize,
        groups: &Groups,
        slots: &mut Slots,
    ) -> Option<bool> {
        let applies = self.may_expect_match
            && cache.backtrack.proximity.is_steady()
            && self.core.is_short(haystack.len());
        if !applies {
            return None;
        }
        self.backtrack_at_once(cache, haystack, start, slots.with_room(groups).raw_mut())
    }

    /// What can be told before a cache is fetched: from the haystack's length, its first or last byte, or
    /// a prefilter. In a haystack of one line, fetching a cache and starting an engine take longer.
    #[inline]
    pub(crate) fn quick_check(&self, haystack: &[u8], start: usize) -> QuickCheck {
        if self.is_ruled_out(haystack, start) {
            return QuickCheck::NoMatch;
        }
        self.check_by_prefilter(haystack, start)
    }

    /// The part of [`quick_check`](Self::quick_check) that reads the first and the last byte at most.
    #[inline(always)]
    pub(super) fn is_ruled_out(&self, haystack: &[u8], start: usize) -> bool {
        if haystack.len() - start < self.core.min_len || haystack.len() > self.max_haystack_len {
            return true;
        }
        let lacks = |bytes: &Option<ByteSet>, byte: Option<&u8>| {
            let (Some(bytes), Some(&byte)) = (bytes, byte) else {
                return false;
            };
            self.tuning().enter(CodePath::FirstByte);
            !bytes.contains(byte)
        };
        lacks(&self.first_bytes, haystack.first()) || lacks(&self.last_bytes, haystack.last())
    }

    /// The part of [`quick_check`](Self::quick_check) that runs a selective prefilter on a short haystack.
    #[inline(always)]
    pub(super) fn check_by_prefilter(&self, haystack: &[u8], start: usize) -> QuickCheck {
        /// A haystack in which it stops in vain more often than this is a *strike*.
        const BYTES_PER_MISS: usize = 64;
        /// After so many, it is left to each thread's router, which chooses by a sample.
        const MAX_STRIKES: u32 = 64;

        if !self.prefilters_early || !self.core.is_short(haystack.len() - start) {
            return QuickCheck::SearchFrom(start);
        }
        let strikes = self.early_strikes.load(Relaxed);
        let prefilter = self.core.selective_prefilter();
        let Some(prefilter) = prefilter.filter(|_| strikes < MAX_STRIKES) else {
            return QuickCheck::SearchFrom(start);
        };
        self.tuning().enter(CodePath::EarlyPrefilter);
        let meter = &mut RouteMeter::default();
        let skip = self
            .core
            .skip_by_prefilter(prefilter, meter, haystack, start, true);
        if meter.misses as usize > 1 + (haystack.len() - start) / BYTES_PER_MISS {
            self.early_strikes.store(strikes + 1, Relaxed);
        }
        match skip {
            Skip::Nothing => QuickCheck::NoMatch,
            Skip::Match(span) if self.has_lookaround() => QuickCheck::SearchFrom(span.start),
            Skip::Match(span) => QuickCheck::Match(Found::new(span, PatternId::default())),
            Skip::To { restart, .. } => QuickCheck::SearchFrom(restart),
        }
    }
}

/// The result of [`Matcher::quick_check`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum QuickCheck {
    NoMatch,
    Match(Found),
    /// No match starts before this position.
    SearchFrom(usize),
}
