//! From a parsed pattern to [`Code`]: a [`Listing`] of its ops, and what is known of them as a
//! whole.

use super::class::has_only_wide_forms;
use super::exits_first::is_bounded_gap;
use super::listing::{Continuation, Listing, Nesting};
use super::starts::StartTests;
use super::{Action, Code, CodeInterner, NO_SLOT, Op, OpId};
use crate::engine::nfa::{Looks, PatternId};
use crate::simd::{ShortText, Simd};
use crate::syntax::pattern::{Mark, Marks};
use crate::tuning::{CodePath, Tuning};
use crate::util::byte_set::ByteSet;
use regex_syntax::hir::{Class, Hir, HirKind, Look};

/// The most ops in one [`Code`]. They take a few megabytes.
const MAX_SIZE: usize = 1 << 15;
/// The same with marks, for which the alternative is far slower than a DFA.
const MAX_SIZE_WITH_MARKS: usize = 1 << 19;
/// Compiling takes several kilobytes of stack for each level. A deeper pattern counts as too large.
const MAX_DEPTH: usize = 128;

/// Which results of a pattern its code must reproduce.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fidelity {
    /// Match spans, but only in text without the [wide forms](super::WIDE_FORMS) of letters.
    Narrow,
    Spans,
    Groups,
}

pub(crate) struct CodeCompiler<'a> {
    pub(crate) fidelity: Fidelity,
    pub(crate) line_terminator: u8,
    pub(crate) simd: Simd,
    pub(crate) tuning: Tuning,
    pub(crate) interner: &'a CodeInterner,
    /// The syntax marks of the patterns (look-around and its kin), if they have any.
    pub(crate) marks: Option<&'a Marks>,
}

impl CodeCompiler<'_> {
    /// The code of `pieces`, one after another.
    pub(crate) fn all_of(&self, pieces: &[&Hir]) -> Code {
        self.compile(pieces.iter().copied(), pieces, |listing| {
            let end = Continuation::at(
                listing.push(Action::Accept(PatternId::default())),
                ByteSet::ALL,
            );
            pieces.iter().rfold(end, |rest, piece| {
                listing.piece(piece, rest, Nesting::Spine)
            })
        })
    }

    /// The code of `patterns`, in order of preference. Only one may have groups.
    pub(crate) fn any_of(&self, patterns: &[Hir]) -> Code {
        if let [only] = patterns {
            return self.all_of(&[only]);
        }
        debug_assert_ne!(self.fidelity, Fidelity::Groups);
        self.compile(patterns.iter(), &[], |listing| {
            let way = |(number, pattern)| {
                let end = Continuation::at(
                    listing.push(Action::Accept(PatternId::new(number))),
                    ByteSet::ALL,
                );
                listing.piece(pattern, end, Nesting::Choice)
            };
            let ways = patterns.iter().enumerate().map(way).collect();
            listing.choose(ways)
        })
    }

    /// Builds the code from the ops that `list` emits for `parts`. Every match starts with `front`.
    fn compile<'h>(
        &self,
        parts: impl Iterator<Item = &'h Hir>,
        front: &[&Hir],
        list: impl FnOnce(&mut Listing<'_>) -> Continuation,
    ) -> Code {
        let allows = |path| self.tuning.allows(path);
        let has_sub_dfas = self.fidelity != Fidelity::Narrow && allows(CodePath::SubDfa);
        let sub_dfa_count = has_sub_dfas.then_some(0);
        let mut listing = Listing {
            compiler: self,
            ops: Vec::new(),
            gaps: Vec::new(),
            has_empty_loop: false,
            sure_groups: 0,
            sub_dfa_count,
        };
        let max_size = self.marks.map_or(MAX_SIZE, |_| MAX_SIZE_WITH_MARKS);
        let is_too_large = parts
            .map(|part| self.unrolled_size(part, false, 0))
            .fold(0, usize::saturating_add)
            > max_size;
        let rest = if is_too_large {
            Continuation::at(OpId::default(), ByteSet::ALL)
        } else {
            list(&mut listing)
        };
        let starts = StartTests::new(front, rest.ahead, self);
        let mut first = listing.settled(rest).next;
        let is_bare_anchor = |op: &&Op| {
            matches!(op.action, Action::Start)
                && op.text.len() == 0
                && [op.open, op.close] == [NO_SLOT; 2]
        };
        let anchor = listing.ops.get(first.index()).filter(is_bare_anchor);
        let is_anchored = anchor.is_some();
        first = anchor.map_or(first, |anchor| anchor.next);
        let Listing {
            ops,
            gaps,
            has_empty_loop,
            sure_groups,
            ..
        } = listing;
        Code {
            starts_with_bounded_gap: !is_anchored
                && allows(CodePath::ExitsFirst)
                && ops
                    .get(first.index())
                    .is_some_and(|op| is_bounded_gap(op, &self.tuning)),
            has_gap: ops.iter().any(|op| op.run.takes_rest_of.is_some()),
            ops: ops.into(),
            gaps: if allows(CodePath::GapPass) {
                gaps.into()
            } else {
                Box::default()
            },
            tuning: self.tuning,
            first,
            starts: if allows(CodePath::StartTests) {
                starts
            } else {
                StartTests::none()
            },
            is_anchored,
            has_empty_loop,
            has_marks: self.marks.is_some(),
            is_unicode: self.marks.is_some_and(|marks| marks.is_unicode),
            sure_groups,
            looks: Looks::all(self.line_terminator),
            simd: self.simd,
        }
    }

    /// `class` as a Unicode class, if it has non-ASCII characters that matter at this fidelity.
    pub(super) fn as_wide<'c>(
        &self,
        class: &'c Class,
    ) -> Option<&'c regex_syntax::hir::ClassUnicode> {
        let Class::Unicode(class) = class else {
            return None;
        };
        let is_narrow =
            class.is_ascii() || self.fidelity == Fidelity::Narrow && has_only_wide_forms(class);
        (!is_narrow).then_some(class)
    }

    /// The bytes that a member of `class` can start with.
    pub(super) fn first_bytes(&self, class: &Class) -> ByteSet {
        let lead = |character: char| character.max('\u{80}').encode_utf8(&mut [0; 4]).as_bytes()[0];
        let leads = self.as_wide(class).and_then(|class| {
            let first = class.iter().find(|range| !range.end().is_ascii())?;
            Some(ByteSet::range(
                lead(first.start()),
                lead(class.ranges().last()?.end()),
            ))
        });
        ByteSet::of_class(class) | leads.unwrap_or_default()
    }

    /// The bytes that can come first in `hir`, given that one of `after` must follow `hir`.
    pub(super) fn ahead(&self, hir: &Hir, after: ByteSet) -> ByteSet {
        crate::analysis::reach::first_bytes(hir, after, &|part| match part {
            HirKind::Class(class) => Some(self.first_bytes(class)),
            HirKind::Capture(capture) if Mark::of(capture) == Some(Mark::Skip) => {
                Some(ByteSet::ALL)
            }
            HirKind::Look(Look::End) => Some(ByteSet::EMPTY),
            HirKind::Look(Look::EndLF) => Some(ByteSet::one(self.line_terminator)),
            _ => None,
        })
    }

    /// About how many ops `hir` takes. A run is one, unless a loop around it may have to spell it
    /// out.
    fn unrolled_size(&self, hir: &Hir, is_in_loop: bool, depth: usize) -> usize {
        if depth > MAX_DEPTH {
            return usize::MAX;
        }
        let size = |sub| self.unrolled_size(sub, is_in_loop, depth + 1);
        match hir.kind() {
            HirKind::Literal(literal) => 1 + literal.0.len() / ShortText::MAX_LEN,
            HirKind::Repetition(repeat)
                if !is_in_loop && matches!(repeat.sub.kind(), HirKind::Class(_)) =>
            {
                1
            }
            HirKind::Repetition(repeat) => {
                let copies = repeat.max.unwrap_or(repeat.min).max(1) as usize;
                self.unrolled_size(&repeat.sub, is_in_loop || repeat.max.is_none(), depth + 1)
                    .saturating_add(1)
                    .saturating_mul(copies)
            }
            _ if let Some(around) = self.marks.and_then(|marks| marks.around_at(hir)) => {
                size(&around.body).saturating_add(3)
            }
            kind => kind.subs().iter().map(size).fold(1, usize::saturating_add),
        }
    }
}
