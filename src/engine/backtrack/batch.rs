//! The batch executor: runs [`Code`] on up to 64 lines at once, one op after another.
//!
//! On a single line, each op waits for the one before, and the choice of the next op is a branch.
//! Here one op runs for all lines that have reached it. Their loads overlap, and the op stays in
//! registers.
//!
//! A line takes only the preferred way of each choice and never backtracks, as in a one-pass
//! matcher. In a log that nearly always leads to the match. A line that fails after passing up
//! another way is left to the [`Backtracker`](super::Backtracker).

use super::batch_ops::{BatchInput, BatchOps, WorkList};
use super::sub_dfa::SubDfaCaches;
use super::{Code, Contents};
use crate::simd::words::widest;
use crate::simd::{LineVector, Registers, Simd, TailBuffer, WORD};
use crate::tuning::CodePath;
use crate::util::budget::Rate;
use std::ops::Range;

/// The most lines in a batch. A set of lines is a `u64` with one bit for each.
pub(crate) const BATCH_LINES: usize = WORD;
/// The steps that each line adds to the budget of its batch.
const RATE: Rate = Rate {
    base: 128,
    per_byte: 1,
};

/// The value in the slots of a group that took no part in the match.
pub(super) const UNSET: u32 = LineVector::MAX;
/// The most bytes that one batch may span. The sum of two lengths within it fits a [`LineVector`].
pub(super) const MAX_TEXT: usize = LineVector::MAX as usize / 4;

/// The result of a batch, as sets of lines. A line that is neither matching nor failing is
/// undecided.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Decided {
    pub(crate) matching: u64,
    pub(crate) failing: u64,
    /// Matching lines that are known to hold no second match. Valid only if the code has no empty
    /// match.
    pub(crate) only_match: u64,
}

/// One thread's scratch space for running the code of one program on batches.
#[derive(Debug, Default)]
pub(crate) struct BatchExecutor {
    /// The capture slots. After a run they hold offsets from the start of each line.
    slots: Vec<LineVector>,
    /// For each of [`Code::gaps`], the last position in each line at which the gap can end.
    last_exits: Vec<LineVector>,
    work_list: WorkList,
    sub_dfas: SubDfaCaches,
    tail: TailBuffer,
}

impl BatchExecutor {
    /// Looks for the first match in each of `lines`, which ascend in `text` and are at most
    /// [`BATCH_LINES`]. `code` is of one pattern that has `groups` groups, counting the whole
    /// match. The result is meaningless for a line that holds more than `contents` allows.
    pub(crate) fn run(
        &mut self,
        (code, groups): (&Code, usize),
        text: &[u8],
        lines: &[Range<usize>],
        contents: Contents,
    ) -> Decided {
        debug_assert!(
            lines.is_sorted_by(|line, next| line.start <= line.end && line.end <= next.start)
        );
        let origin = lines.first().map_or(0, |line| line.start);
        let text = &text[origin..text.len().min(origin + MAX_TEXT)];
        // The SIMD routines read past the end of a line, so lines too near the end of the text stay
        // undecided.
        let lines = &lines
            [..lines.partition_point(|line| line.end - origin + LineVector::MARGIN <= text.len())];
        self.slots.resize(2 * groups, LineVector::splat(UNSET));
        if code.ops.is_empty() || code.has_empty_loop || lines.is_empty() {
            return Decided::default();
        }
        self.work_list.reset(code.ops.len());
        self.last_exits
            .resize(code.gaps.len(), LineVector::splat(0));
        let mut fronts = LineVector::splat(0);
        let mut ends = LineVector::splat(0);
        let mut budget = 0;
        for (index, line) in lines.iter().enumerate() {
            fronts.put(index, line.start - origin);
            ends.put(index, line.end - origin);
            budget += RATE.steps_for(line.len());
        }
        let Self {
            slots,
            last_exits,
            work_list,
            sub_dfas,
            tail,
        } = self;
        widest(
            code.simd,
            #[inline(always)]
            |simd| {
                let registers = Registers::new(text, tail, simd);
                let all_lines = u64::MAX >> (BATCH_LINES - lines.len());
                let input = BatchInput {
                    text,
                    registers,
                    contents,
                    fronts: &fronts,
                    ends: &ends,
                };
                let places = &mut fronts.clone();
                let mut ops = BatchOps {
                    code,
                    input,
                    slots,
                    last_exits,
                    work_list,
                    sub_dfas,
                    places,
                    deferred: 0,
                    gaps_bounded: 0,
                    ruled_out: 0,
                    work: 0,
                    simd,
                };
                let mut decided = ops.search(all_lines, budget);
                if ops.gaps_bounded != 0 {
                    code.tuning.enter(CodePath::GapPass);
                }
                if groups > 1 + code.sure_groups {
                    decided.only_match = ops.without_later_start(decided.matching);
                }
                for slot in ops.slots {
                    *slot = slot.zip(&fronts, |at, front| {
                        if at == UNSET {
                            at
                        } else {
                            at.wrapping_sub(front)
                        }
                    });
                }
                decided
            },
        )
    }

    /// Where a group starts and ends in each line, for the matching lines in which it took part.
    #[inline]
    pub(crate) fn group(&self, group: usize) -> &[LineVector; 2] {
        &self.slots.as_chunks().0[group]
    }

    /// The lines in which `group` took part. Only the bits of matching lines are meaningful.
    pub(crate) fn lines_with_group(&self, group: usize) -> u64 {
        let starts = &self.group(group)[0];
        widest(
            Simd::detect(),
            #[inline(always)]
            |simd| starts.below(&LineVector::splat(UNSET), simd),
        )
    }
}
