//! Finding the starts of a pattern such as `.{0,300}word` from the exits of its first run.
//!
//! Such a run is a *bounded gap*. Nearly every position passes the start tests, and each attempt would
//! read the whole gap. So the next exit is found first, and the attempt starts as far before it
//! as the gap reaches. If that fails, so does every exit that it got to, from any start.

use super::runs::RunReader;
use super::{Action, Backtracker, Code, ENDLESS, Op, Outcome, Task};
use crate::simd::Registers;
use crate::simd::words::vectorized;
use crate::tuning::{CodePath, Tuning};

/// Whether `op` is a run of bounded length that can pass ordinary text, and has many exits to try.
pub(super) fn is_bounded_gap(op: &Op, tuning: &Tuning) -> bool {
    let run = &op.run;
    matches!(op.action, Action::Greedy | Action::Lazy)
        && run.max < ENDLESS
        && run.has_all_exits
        && run.max - run.min >= tuning.thresholds.bounded_gap_lengths
        && run.members.contains(b' ')
        && run.members.contains(b'e')
}

/// The earliest position from `floor` on that is at most `units` characters before `end`. Bytes
/// that are not UTF-8 may make it earlier, but never later.
fn characters_back(text: &[u8], floor: usize, end: usize, units: usize) -> usize {
    let mut start = end;
    let mut missing = units;
    while missing > 0 && start > floor {
        let earlier = floor.max(start.saturating_sub(missing));
        let is_continuation = |byte: &&u8| **byte & 0xc0 == 0x80;
        missing = text[earlier..start].iter().filter(is_continuation).count();
        start = earlier;
    }
    start
}

impl Backtracker {
    /// As [`run`](Self::run), for code that starts with a bounded gap.
    #[inline(never)]
    pub(super) fn run_from_exits(
        &mut self,
        code: &Code,
        task: &Task<'_>,
        slots: &mut [usize],
    ) -> Outcome {
        code.tuning.enter(CodePath::ExitsFirst);
        let op = &code.ops[code.first.index()];
        let run = &op.run;
        let text = task.bytes();
        let last = *task.starts.end();
        let longest = if run.wide.is_some() { 4 } else { 1 } * run.max;
        let work_limit = self.work.saturating_add(task.budget);
        let mut start = *task.starts.start();
        // All exits before this position have failed.
        let mut untried = start;
        while start <= last {
            let among = untried.max(start).min(text.len())..text.len().min(last + longest + 1);
            let exit = self.with_reader(
                code,
                task,
                #[inline(always)]
                |reader| reader.next_exit(op, among),
            );
            start = match run.wide {
                Some(_) => characters_back(text, start, exit, run.max),
                None => start.max(exit.saturating_sub(run.max)),
            };
            if start > last {
                break;
            }
            if self.work > work_limit {
                return Outcome::GaveUp;
            }
            let attempt = Task {
                starts: start..=start,
                budget: work_limit - self.work,
                ..*task
            };
            match self.run(code, &attempt, slots) {
                Outcome::NoMatch => {}
                outcome => return outcome,
            }
            let end = self.with_reader(
                code,
                task,
                #[inline(always)]
                |reader| reader.extent(run, start, run.max).map(|(_, end)| end.at),
            );
            // With marks, no attempt is made within a character.
            let is_made = text.get(start).is_none_or(|byte| byte & 0xc0 != 0x80);
            if let Some(end) = end.filter(|_| is_made) {
                untried = untried.max(end + 1);
                // If the gap is not full, a byte outside its class has ended it for later starts too.
                if end - start < run.max {
                    start = end;
                }
            }
            start += 1;
        }
        Outcome::NoMatch
    }

    #[inline(always)]
    fn with_reader<R>(
        &mut self,
        code: &Code,
        task: &Task<'_>,
        read: impl FnOnce(&mut RunReader<'_>) -> R,
    ) -> R {
        vectorized(
            code.simd,
            #[inline(always)]
            |simd| {
                let mut reader = RunReader {
                    text: Registers::new(task.haystack, &mut self.tail, simd),
                    bytes: task.bytes(),
                    work: 1,
                };
                let result = read(&mut reader);
                self.work += reader.work;
                result
            },
        )
    }
}
