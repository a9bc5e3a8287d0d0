//! The entry points of the backtracker. Each picks the variant of [`BacktrackSearch`] that the code
//! and the task need.

use super::runs::RunReader;
use super::search::{BacktrackSearch, Frame, SearchScratch};
use super::{ClassScan, Code, Memo, Outcome, Task};
use crate::engine::nfa::PatternId;
use crate::simd::words::vectorized;
use crate::simd::{REGISTER, Registers, Simd, TailBuffer};
use std::ops::{Range, RangeInclusive};

/// The most bits in the visited set of the bounded backtracker, which has one for each op and
/// position.
const MAX_VISITS: usize = 1 << 23;

/// One thread's scratch space for running code. All code that it runs must belong to one program,
/// except code that has no sub-DFAs, such as [narrow](super::Fidelity::Narrow) code.
#[derive(Debug, Default)]
pub(crate) struct Backtracker {
    scratch: SearchScratch,
    pub(super) tail: TailBuffer,
    /// All work so far: one for each op, and for each register of text.
    pub(crate) work: usize,
}

impl Backtracker {
    /// Searches for a match. `slots` must have two entries for each group of `code`; they are
    /// meaningless unless there is a match.
    #[inline]
    pub(crate) fn run(&mut self, code: &Code, task: &Task<'_>, slots: &mut [usize]) -> Outcome {
        self.run_into(code, task, slots, None)
    }

    /// As [`run`](Self::run), for code without groups and a haystack that is the front of `text`.
    /// Loads may then run on past its end, so a short haystack need not be copied. The caller is
    /// [`vectorized`] with `simd`.
    #[inline(always)]
    pub(crate) fn run_inlined(
        &mut self,
        text: &[u8],
        code: &Code,
        task: Task<'_>,
        simd: Simd,
    ) -> (Outcome, [usize; 2]) {
        debug_assert!(text.as_ptr() == task.haystack.as_ptr() && text.len() >= task.haystack.len());
        let is_plain = task.memo == Memo::None
            && !code.has_empty_loop
            && !code.ops.is_empty()
            && !code.has_marks;
        let Some(text) = Registers::of_front(text, task.haystack.len(), simd).filter(|_| is_plain)
        else {
            std::hint::cold_path();
            let mut slots = [0; 2];
            return (self.run(code, &task.clone(), &mut slots), slots);
        };
        let mut slots = [0; 2];
        let reader = RunReader {
            text,
            bytes: task.bytes(),
            work: 0,
        };
        let mut search = BacktrackSearch::<false, false> {
            code,
            task: &task,
            reader,
            scratch: &mut self.scratch,
            slots: &mut slots,
        };
        let outcome = search.try_starts(None);
        self.work += search.reader.work;
        (outcome, slots)
    }

    /// Appends to `all` the successive matches that start in the task's range. May stop before the
    /// last of them, and does at an empty one. Says whether it is sure that it has them all.
    #[inline]
    pub(crate) fn run_on(
        &mut self,
        code: &Code,
        task: &Task<'_>,
        all: &mut Vec<(PatternId, Range<usize>)>,
    ) -> bool {
        let mut slots = [0; 2];
        let outcome = self.run_into(code, task, &mut slots, Some(all));
        if let Outcome::Match(pattern) = outcome
            && pattern != PatternId::SKIP
            && slots[0] < slots[1]
        {
            all.push((pattern, slots[0]..slots[1]));
        }
        outcome == Outcome::NoMatch
    }

    /// See [`ClassScan::scan`].
    #[inline]
    pub(crate) fn scan_class(
        &mut self,
        scan: &ClassScan,
        haystack: &[u8],
        starts: RangeInclusive<usize>,
        on_match: impl FnMut(Range<usize>),
    ) -> usize {
        let first = *starts.start();
        let passed = scan.scan(haystack, starts, &mut self.tail, on_match);
        self.work += 1 + (passed - first) / REGISTER;
        passed
    }

    #[inline(always)]
    fn run_into(
        &mut self,
        code: &Code,
        task: &Task<'_>,
        slots: &mut [usize],
        all: Option<&mut Vec<(PatternId, Range<usize>)>>,
    ) -> Outcome {
        debug_assert!(
            task.starts.start() <= task.starts.end() && *task.starts.end() <= task.haystack.len()
        );
        if task.memo == Memo::Visited || code.has_empty_loop || code.ops.is_empty() {
            return self.run_bounded(code, task, slots);
        }
        if code.starts_with_bounded_gap && task.starts.start() < task.starts.end() {
            return self.run_from_exits(code, task, slots);
        }
        if code.has_marks {
            return self.run_with_marks(code, task, slots, all);
        }
        vectorized(
            code.simd,
            #[inline(always)]
            |simd| self.search::<false, false>(code, task, slots, all, simd),
        )
    }

    #[inline(never)]
    fn run_bounded(&mut self, code: &Code, task: &Task<'_>, slots: &mut [usize]) -> Outcome {
        let visits = (task.bytes().len() + 1 - task.starts.start()).saturating_mul(code.ops.len());
        if !(1..=MAX_VISITS).contains(&visits) {
            return Outcome::GaveUp;
        }
        self.scratch.visits.clear();
        vectorized(
            code.simd,
            #[inline(always)]
            |simd| self.search::<true, false>(code, task, slots, None, simd),
        )
    }

    #[inline(never)]
    fn run_with_marks(
        &mut self,
        code: &Code,
        task: &Task<'_>,
        slots: &mut [usize],
        all: Option<&mut Vec<(PatternId, Range<usize>)>>,
    ) -> Outcome {
        vectorized(
            code.simd,
            #[inline(always)]
            |simd| self.search::<false, true>(code, task, slots, all, simd),
        )
    }

    /// The position at which the attempt for the last match began, for code with marks. After a
    /// `\K` this differs from the start of the match.
    pub(crate) fn last_start(&self) -> usize {
        self.scratch.start
    }

    /// The approximate heap size in bytes.
    pub(crate) fn memory(&self) -> usize {
        self.scratch.frames.capacity() * size_of::<Frame>()
            + self.scratch.visits.capacity() * size_of::<u64>()
            + self.scratch.sub_dfas.memory()
    }

    #[inline(always)]
    fn search<const VISITS: bool, const MARKS: bool>(
        &mut self,
        code: &Code,
        task: &Task<'_>,
        slots: &mut [usize],
        all: Option<&mut Vec<(PatternId, Range<usize>)>>,
        simd: Simd,
    ) -> Outcome {
        let reader = RunReader {
            text: Registers::new(task.haystack, &mut self.tail, simd),
            bytes: task.bytes(),
            work: 0,
        };
        let mut search = BacktrackSearch::<VISITS, MARKS> {
            code,
            task,
            reader,
            scratch: &mut self.scratch,
            slots,
        };
        let outcome = search.try_starts(all);
        self.work += search.reader.work;
        outcome
    }
}
