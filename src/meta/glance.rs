//! What can be told of a haystack at a glance: by a prefilter alone, by its first byte, or by its last few.
//!
//! In a line, setting out on a route takes longer than any of these.

use super::route::{Blind, Meter};
use super::skip::Skip;
use super::{Cache, Found, Program};
use crate::analysis::reach::is_gap;
use crate::engine::nfa::PatternId;
use crate::engine::walker::{Goal, Halt};
use regex_syntax::hir::{Hir, HirKind, Look};
use std::ops::ControlFlow;

/// So many bytes at the end of a haystack are read backwards.
const TAIL: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Glance {
    NoMatch,
    Match(Found),
    /// No match starts before this.
    SearchFrom(usize),
}

/// Whether all matches of `hir` end where the haystack does, and in something that not every line ends in.
pub(super) fn has_telling_end(hir: &Hir) -> bool {
    fn ends_in_anything(hir: &Hir) -> bool {
        match hir.kind() {
            HirKind::Repetition(repeat) => is_gap(repeat),
            HirKind::Capture(capture) => ends_in_anything(&capture.sub),
            HirKind::Concat(pieces) => pieces
                .iter()
                .rfind(|piece| !matches!(piece.kind(), HirKind::Look(_)))
                .is_some_and(ends_in_anything),
            _ => false,
        }
    }
    hir.properties().look_set_suffix().contains(Look::End) && !ends_in_anything(hir)
}

impl Program {
    /// What the first byte of a haystack tells, or a selective prefilter of a short one, before a cache is even fetched.
    #[inline]
    pub(crate) fn glance(&self, haystack: &[u8], from: usize) -> Glance {
        if haystack.len() - from < self.min_len {
            return Glance::NoMatch;
        }
        if let (Some(first_bytes), Some(&first)) = (&self.anchored_first_bytes, haystack.first()) {
            return if first_bytes.contains(first) {
                Glance::SearchFrom(from)
            } else {
                Glance::NoMatch
            };
        }
        match self.blind_prefilter.get() {
            Some(Some(Blind {
                prefilter,
                selective: true,
            })) if haystack.len() - from < self.options.min_stretch() => {
                match self.skip_by_prefilter(prefilter, &mut Meter::default(), haystack, from, true)
                {
                    Skip::Nothing => Glance::NoMatch,
                    Skip::Match(span) if self.exact.is_some() => Glance::SearchFrom(span.start),
                    Skip::Match(span) => Glance::Match(Found::new(span, PatternId::default())),
                    Skip::To { restart, .. } => Glance::SearchFrom(restart),
                }
            }
            _ => Glance::SearchFrom(from),
        }
    }

    /// For a pattern that [has a telling end](has_telling_end), the DFA reads backwards from there.
    /// Breaks with the answer if that tells it. With [`Goal::Any`], a match need not be the first.
    #[inline]
    pub(crate) fn glance_at_end(
        &self,
        cache: &mut Cache,
        haystack: &[u8],
        from: usize,
        goal: Goal,
    ) -> ControlFlow<Option<Found>> {
        if !self.has_telling_end || self.exact.is_some() {
            return ControlFlow::Continue(());
        }
        let len = haystack.len();
        let floor = from.max(haystack.len().saturating_sub(TAIL));
        match self.walk_back(
            self.backward(),
            &mut cache.backward,
            haystack,
            floor..len,
            goal,
        ) {
            (Halt::Arrived, _) if floor > from => ControlFlow::Continue(()),
            (_, start) => {
                ControlFlow::Break(start.map(|start| Found::new(start..len, PatternId::default())))
            }
        }
    }
}
