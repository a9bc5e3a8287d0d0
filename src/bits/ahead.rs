//! What has to come next for each way through a circuit.
//!
//! In most rules the next byte decides every choice. The tracer then follows one position, and needs no sets.

use super::{Class, Op, Repeat};
use crate::byte_set::ByteSet;
use regex_syntax::hir::Look;
use std::ops::BitOr;

/// A set of [`Next`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Ahead([u64; 2]);

/// What lies at a position: the end of the haystack, a byte from 1 to 126, or any other byte.
#[derive(Clone, Copy, Debug)]
pub(super) struct Next(u8);

impl Next {
    const END: Self = Self(0);
    const OTHER: Self = Self(127);

    #[inline(always)]
    fn of(byte: u8) -> Self {
        Self(byte.wrapping_sub(1).min(Self::OTHER.0 - 1) + 1)
    }

    #[inline(always)]
    pub(super) fn at(haystack: &[u8], at: usize) -> Self {
        haystack.get(at).map_or(Self::END, |&byte| Self::of(byte))
    }
}

impl Ahead {
    pub(super) const ANY: Self = Self([u64::MAX; 2]);
    const NOTHING: Self = Self([0; 2]);

    fn one(next: Next) -> Self {
        let bit = 1u128 << next.0;
        Self([bit as u64, (bit >> 64) as u64])
    }

    fn of_class(class: &Class) -> Self {
        let (set, plain) = (class.bytes.set, ByteSet::range(1, Next::OTHER.0 - 1));
        let others = set.without(plain);
        let ahead = Self(set.without(others).ascii_bits());
        if others.is_empty() && class.wide.is_empty() { ahead } else { ahead | Self::one(Next::OTHER) }
    }

    #[inline(always)]
    pub(super) fn has(&self, next: Next) -> bool {
        self.0[usize::from(next.0 >> 6 & 1)] >> (next.0 & 63) & 1 != 0
    }

    fn overlaps(self, other: Self) -> bool {
        self.0[0] & other.0[0] | self.0[1] & other.0[1] != 0
    }
}

impl BitOr for Ahead {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self([self.0[0] | other.0[0], self.0[1] | other.0[1]])
    }
}

/// What has to lie ahead of `ops`, if `after` has to lie ahead of their end.
fn before(ops: &[Op], after: Ahead) -> Ahead {
    ops.iter().rfold(after, |after, op| {
        let if_skipped = |min: usize| if min == 0 { after } else { Ahead::NOTHING };
        match op {
            Op::Text(text) => {
                let (mask, value) = text.ends[0];
                Ahead::one(Next::of(value)) | Ahead::one(Next::of(value | !mask))
            }
            Op::Run { class, min, .. } => Ahead::of_class(class) | if_skipped(*min),
            Op::Look(Look::End) => Ahead::one(Next::END),
            Op::Look(_) | Op::Boundary(_) => after,
            Op::Choice(branches) => {
                branches.iter().fold(Ahead::NOTHING, |all, (_, ops)| all | before(ops, after))
            }
            Op::Repeat(repeat) => before(&repeat.body, after) | if_skipped(repeat.min),
        }
    })
}

/// Notes in `ops` what decides their choices, if `after` has to lie ahead of their end.
pub(super) fn annotate(ops: &mut [Op], mut after: Ahead) {
    for op in ops.iter_mut().rev() {
        match op {
            Op::Text(_) | Op::Look(_) | Op::Boundary(_) => {}
            Op::Run { class, takes_all, .. } => *takes_all = !Ahead::of_class(class).overlaps(after),
            Op::Choice(branches) => {
                for (ahead, ops) in branches {
                    *ahead = before(ops, after);
                    annotate(ops, after);
                }
            }
            Op::Repeat(repeat) => {
                let Repeat { body, max, again, leave, .. } = &mut **repeat;
                (*again, *leave) = (before(body, after), after);
                annotate(body, if *max > 1 { *again | after } else { after });
            }
        }
        after = before(std::slice::from_ref(op), after);
    }
}
