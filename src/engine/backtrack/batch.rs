//! Carrying out [`Code`] on many lines at once, one op after another.
//!
//! Alone, each op waits for the one before, and which op comes next is a branch. Here one op is done
//! for all lines that stand at it, each in a *lane*. Their loads overlap, and the op stays in registers.
//!
//! A lane takes only the preferred way, and never goes back. In a log that nearly always leads to
//! the match. If it fails where there was another way, the line is left to the [`Backtracker`](super::Backtracker).

use super::batch_ops::{BatchOps, Lines, WorkList};
use super::sub_dfa::SubDfaCaches;
use super::{Code, Contents};
use crate::simd::words::widest;
use crate::simd::{LineVector, Registers, Simd, Tail, WORD};
use crate::tuning::CodePath;
use crate::util::budget::Rate;
use std::ops::Range;

/// A set of lanes is a word.
pub(crate) const BATCH_LINES: usize = WORD;
/// The steps that each line adds to the budget of its batch.
const RATE: Rate = Rate {
    base: 128,
    per_byte: 1,
};

/// In the slots of a group that took no part.
pub(super) const UNSET: u32 = LineVector::MAX;
/// The text that is taken at a time. Adding two lengths within it leaves a number that a column can hold.
pub(super) const MAX_TEXT: usize = LineVector::MAX as usize / 4;

/// What became of the lines, as sets of lanes. Those in neither are undecided.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Decided {
    pub(crate) matching: u64,
    pub(crate) failing: u64,
    /// Some of the matching lanes in which no later match follows, if the code has no empty match.
    pub(crate) only_match: u64,
}

/// What one thread needs to run the code of one program in lockstep.
#[derive(Debug, Default)]
pub(crate) struct BatchExecutor {
    /// Positions in the lines.
    slots: Vec<LineVector>,
    /// For each of the code's gaps.
    last_exits: Vec<LineVector>,
    work_list: WorkList,
    tables: SubDfaCaches,
    tail: Tail,
}

impl BatchExecutor {
    /// Looks for the first match in each of `lines`, which ascend in `text` and are at most [`BATCH_LINES`].
    /// `code` is of one pattern with so many `groups`, the whole match included. What is said of a line with
    /// other `contents` is meaningless.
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
        // The kernels read beyond a line, so the last ones of a text are left out.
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
        for (lane, line) in lines.iter().enumerate() {
            fronts.put(lane, line.start - origin);
            ends.put(lane, line.end - origin);
            budget += RATE.steps_for(line.len());
        }
        let Self {
            slots,
            last_exits,
            work_list,
            tables,
            tail,
        } = self;
        widest(
            code.simd,
            #[inline(always)]
            |simd| {
                let registers = Registers::new(text, tail, simd);
                let lanes = u64::MAX >> (BATCH_LINES - lines.len());
                let lines = Lines {
                    text,
                    registers,
                    contents,
                    fronts: &fronts,
                    ends: &ends,
                };
                let places = &mut fronts.clone();
                let mut team = BatchOps {
                    code,
                    lines,
                    slots,
                    last_exits,
                    work_list,
                    tables,
                    places,
                    unsure: 0,
                    surveyed: 0,
                    hopeless: 0,
                    work: 0,
                    simd,
                };
                let mut decided = team.search(lanes, budget);
                if team.surveyed != 0 {
                    code.tuning.enter(CodePath::GapPass);
                }
                if groups > 1 + code.sure_groups {
                    decided.only_match = team.without_later_start(decided.matching);
                }
                for slot in team.slots {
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

    /// Where a group starts and ends in each line, for the matching lanes in which it took part.
    #[inline]
    pub(crate) fn group(&self, group: usize) -> &[LineVector; 2] {
        &self.slots.as_chunks().0[group]
    }

    /// Of the matching lanes, those in which a group took part.
    pub(crate) fn lanes_with_group(&self, group: usize) -> u64 {
        let starts = &self.group(group)[0];
        widest(
            Simd::detect(),
            #[inline(always)]
            |simd| starts.below(&LineVector::splat(UNSET), simd),
        )
    }

    pub(crate) fn memory(&self) -> usize {
        size_of_val(&self.slots[..])
            + size_of_val(&self.last_exits[..])
            + self.work_list.memory()
            + self.tables.memory()
    }
}
