//! The class scan, for a pattern that is only a run of one class, such as `\w+` or `\b[a-z]{3,}\b`.
//!
//! Its matches are the stretches of members, so they are read off the edges of a mask.

use super::starts::LeastRun;
use super::{Action, Code, ENDLESS, Op, OpId};
use crate::engine::nfa::{Boundary, PatternId};
use crate::simd::words::vectorized;
use crate::simd::{REGISTER, Registers, TailBuffer, WORD};
use std::ops::{Range, RangeInclusive};

#[derive(Clone, Copy, Debug)]
pub(super) struct ClassScan {
    op: OpId,
    /// The word boundaries that must hold at the start and at the end of a match.
    boundaries: [Option<Boundary>; 2],
}

impl ClassScan {
    /// The class scan for the code that starts at `first`, if it has that form. The caller must
    /// have checked that no match starts between two members of the leading run.
    pub(super) fn of(ops: &[Op], first: OpId) -> Option<Self> {
        let past_boundary = |id: OpId| match ops.get(id.index()) {
            Some(&Op {
                action: Action::Boundary(boundary),
                ref text,
                next,
                ..
            }) if text.len() == 0 => (Some(boundary), next),
            _ => (None, id),
        };
        let (before, id) = past_boundary(first);
        let op = ops.get(id.index())?;
        let (after, last) = past_boundary(op.next);
        let is_endless = op.is_field && op.text.len() == 0 && op.run.max == ENDLESS;
        // A run with a long minimum is found more quickly by [`LeastRun`].
        let is_short = (1..LeastRun::SELECTIVE).contains(&op.run.min);
        let is_all = matches!(ops[last.index()].action, Action::Accept(pattern) if pattern == PatternId::default());
        (is_endless && is_short && is_all).then_some(Self {
            op: id,
            boundaries: [before, after],
        })
    }
}

impl Code {
    /// Calls `on_match` for each match from the first of `starts` on. Stops after the last of
    /// `starts`, or near a character that would have to be decoded. Returns a position before which
    /// all matches have been reported, or `None` if the code has no class scan.
    #[inline]
    pub(super) fn scan_class(
        &self,
        haystack: &[u8],
        starts: RangeInclusive<usize>,
        tail: &mut TailBuffer,
        mut on_match: impl FnMut(Range<usize>),
    ) -> Option<usize> {
        let ClassScan {
            op,
            boundaries: [before, after],
        } = self.class_scan?;
        let run = &self.ops[op.index()].run;
        let (mut at, last) = starts.into_inner();
        let holds =
            |boundary: Option<Boundary>, at| boundary.is_none_or(|own| own.holds_at(haystack, at));
        let text = Registers::new(haystack, tail, self.simd);
        // The start of a stretch that reaches `at`.
        let mut open = None;
        while open.is_some() || at <= last.min(haystack.len()) {
            let (members, non_ascii) = vectorized(
                self.simd,
                #[inline(always)]
                |simd| {
                    let [low, high] = [text.with(simd).at(at), text.with(simd).at(at + REGISTER)];
                    let joined = |low: u32, high: u32| u64::from(high) << REGISTER | u64::from(low);
                    let members = joined(low.members(&run.members), high.members(&run.members));
                    (
                        members,
                        joined(low.passing((0x80, 0x80), 0), high.passing((0x80, 0x80), 0)),
                    )
                },
            );
            let within = !u64::MAX.unbounded_shl((haystack.len() - at).min(WORD) as u32);
            if (run.wide.is_some() || before.is_some()) && non_ascii & within != 0 {
                return Some(open.unwrap_or(at));
            }
            let mut edges =
                members & within ^ ((members & within) << 1 | u64::from(open.is_some()));
            let mut next_edge = || {
                let edge = (edges != 0).then(|| at + edges.trailing_zeros() as usize);
                edges &= edges.wrapping_sub(1);
                edge
            };
            open = open.or_else(&mut next_edge);
            while let Some(start) = open
                && let Some(end) = next_edge()
            {
                if end - start >= run.min && holds(before, start) && holds(after, end) {
                    on_match(start..end);
                }
                open = next_edge();
            }
            if let Some(start) = open.filter(|&start| start > last) {
                return Some(start);
            }
            at += WORD;
        }
        Some(at)
    }
}
