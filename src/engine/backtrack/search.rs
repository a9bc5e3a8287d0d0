//! The backtracking loop: runs [`Code`], and returns to the last choice after a failure.

use super::control::Then;
use super::runs::{RunReader, Within, lowest};
use super::sub_dfa::{SubDfaCaches, Verdict};
use super::{Action, ChoiceTable, Code, Op, OpId, Outcome, Task, UNSET};
use crate::engine::nfa::{PatternId, Slot};
use crate::simd::REGISTER;
use crate::tuning::CodePath;
use std::ops::Range;

/// The most frames on the stack. Beyond this the older half is dropped, and a search that would
/// need a dropped frame gives up.
const MAX_FRAMES: usize = 1 << 15;
/// The number of entries in [`SearchScratch::entered`].
const ENTERED: usize = 16;

/// An entry of the backtracking stack: what to try or undo after a failure.
#[derive(Clone, Copy, Debug)]
pub(super) enum Frame {
    /// Put back the slots of a group.
    Restore(Slot, [usize; 2]),
    /// Take the first of these ways of a choice.
    Ways { op: OpId, ways: u8, at: usize },
    /// Go on with this op.
    Otherwise { op: OpId, at: usize },
    /// Leave a greedy run before `end`.
    Sooner { op: OpId, least: usize, end: usize },
    /// Leave a lazy run after this place.
    Later { op: OpId, within: Within },
    /// Start a look-behind here, or before.
    Earlier { op: OpId, least: usize, at: usize },
    /// A look-around or atomic group began here.
    Fence { at: usize, otherwise: Option<OpId> },
    /// A turn of a loop began here.
    Turn { fork: OpId, at: usize },
}

/// The search's latest visit to a greedy run. Outside a loop, the search returns to the run only
/// after everything that followed it has failed.
#[derive(Clone, Copy, Debug, Default)]
struct Entered {
    attempt: u64,
    op: OpId,
    least: usize,
    end: usize,
}

/// A greedy run all of whose exits in `least..=end` have failed, where `end` is its own end. From any
/// of those positions it fails again, whatever the start of the match.
#[derive(Clone, Copy, Debug)]
struct FailedRun {
    op: OpId,
    least: usize,
    end: usize,
}

#[derive(Debug, Default)]
pub(super) struct SearchScratch {
    /// The latest of this search.
    failed_run: Option<FailedRun>,
    /// Indexed by the op's index modulo [`ENTERED`].
    entered: [Entered; ENTERED],
    /// Incremented for each search and each match, which invalidates `entered`.
    attempt: u64,
    pub(super) frames: Vec<Frame>,
    /// Some frames have been dropped.
    pub(super) has_dropped_frames: bool,
    /// A slot that may have to be unset has been set, with no frame to restore it.
    has_stale_slots: bool,
    pub(super) visits: Vec<u64>,
    pub(super) sub_dfas: SubDfaCaches,
    /// With marks: the start that was tried last.
    pub(super) start: usize,
}

impl SearchScratch {
    #[inline(always)]
    fn begin_attempt(&mut self) {
        self.frames.clear();
        self.attempt += 1;
    }

    #[inline(always)]
    pub(super) fn push(&mut self, frame: Frame) {
        if self.frames.len() == self.frames.capacity() {
            self.make_room();
        }
        self.frames.push(frame);
    }

    #[cold]
    fn make_room(&mut self) {
        if self.frames.len() >= MAX_FRAMES {
            self.frames.drain(..MAX_FRAMES / 2);
            self.has_dropped_frames = true;
        }
        self.frames.reserve(1);
    }
}

/// The state of one search. `VISITS` makes it the bounded backtracker, and `MARKS` enables the ops
/// for look-around and its kin.
pub(super) struct BacktrackSearch<'a, const VISITS: bool, const MARKS: bool> {
    pub(super) code: &'a Code,
    pub(super) task: &'a Task<'a>,
    pub(super) reader: RunReader<'a>,
    pub(super) scratch: &'a mut SearchScratch,
    pub(super) slots: &'a mut [usize],
}

impl<const VISITS: bool, const MARKS: bool> BacktrackSearch<'_, VISITS, MARKS> {
    /// Tries one start after another. If `all` is given, each match that is not empty is appended to
    /// it and the search goes on. So it does after a `(*SKIP)(*FAIL)`, unless that leaves the range of starts.
    #[inline(always)]
    pub(super) fn try_starts(
        &mut self,
        mut all: Option<&mut Vec<(PatternId, Range<usize>)>>,
    ) -> Outcome {
        let code = self.code;
        let task = self.task;
        let first = *self.task.starts.start();
        if code.is_anchored && first > 0 {
            return Outcome::NoMatch;
        }
        let last = if code.is_anchored {
            0
        } else {
            *task.starts.end()
        };
        self.scratch.has_dropped_frames = false;
        self.scratch.failed_run = None;
        self.scratch.has_stale_slots = self.slots.len() > 2 + 2 * code.sure_groups;
        self.scratch.begin_attempt();
        if first < last && code.tuning.allows(CodePath::StartTests) {
            code.tuning.enter(CodePath::StartTests);
        }

        // `starts` has a bit for each untried start in the register at `from`. The next register
        // is at `next`. A single start is tried without the start tests.
        let mut starts = u32::from(first == last);
        let mut from = first;
        let mut next = first + usize::from(first == last);
        loop {
            if starts == 0 {
                if next > last {
                    break Outcome::NoMatch;
                }
                from = next;
                next += REGISTER;
                starts = code.starts.among(&self.reader.text, from)
                    & code.starts.after_fitting_byte(&self.reader.text, from);
                self.reader.work += 1;
                if next > last {
                    let at_end = u32::from(last == task.haystack.len()) << (last - from);
                    starts = starts & lowest(last + 1 - from) | at_end;
                }
                continue;
            }
            if self.reader.work > task.budget {
                break Outcome::GaveUp;
            }
            let outcome = self.try_from(from + starts.trailing_zeros() as usize);
            let end = self.slots[1];
            match outcome {
                Outcome::NoMatch => {
                    starts &= starts - 1;
                    continue;
                }
                Outcome::Match(PatternId::SKIP) if MARKS => {
                    if !(self.scratch.start + 1..=last).contains(&end) {
                        break outcome;
                    }
                    self.scratch.has_stale_slots = true;
                }
                Outcome::Match(pattern)
                    if let Some(all) = &mut all
                        && self.slots[0] < end =>
                {
                    all.push((pattern, self.slots[0]..end));
                }
                _ => break outcome,
            }
            self.scratch.begin_attempt();
            if end >= next || code.starts.may_hide(&self.reader.text, end) {
                starts = 0;
                next = end;
            } else {
                starts &= !lowest(end - from);
            }
        }
    }

    #[inline(always)]
    fn try_from(&mut self, start: usize) -> Outcome {
        if self.slots.len() > 2 && std::mem::take(&mut self.scratch.has_stale_slots) {
            self.slots.fill(UNSET);
        }
        if MARKS {
            if self.units().floor(start) != start {
                return Outcome::NoMatch;
            }
            self.scratch.start = start;
            self.slots[0] = start;
        }
        let mut id = self.code.first;
        let mut at = start;
        loop {
            if let Some((pattern, end)) = self.advance(id, at) {
                let start = if MARKS { self.slots[0] } else { start };
                self.slots[..2].copy_from_slice(&[start, end]);
                return Outcome::Match(pattern);
            }
            (id, at) = loop {
                let Some(frame) = self.scratch.frames.pop() else {
                    return if self.scratch.has_dropped_frames {
                        Outcome::GaveUp
                    } else {
                        Outcome::NoMatch
                    };
                };
                if self.reader.work > self.task.budget {
                    return Outcome::GaveUp;
                }
                if let Some(place) = self.resume(frame) {
                    break place;
                }
            };
        }
    }

    /// Takes the preferred way from an op at a position, to the end of a match or to a failure.
    #[inline(always)]
    fn advance(&mut self, mut id: OpId, mut at: usize) -> Option<(PatternId, usize)> {
        let ops = &*self.code.ops;
        let haystack = self.task.haystack;
        loop {
            let op = &ops[id.index()];
            self.reader.work += 1;
            if VISITS && !self.is_first_visit(id, at) {
                return None;
            }
            self.set_slot(op.open, at);
            if op.is_field {
                let end = self.reader.field(op, at)?;
                (id, at) = self.leave(op, end);
                continue;
            }
            let run = &op.run;
            match &op.action {
                Action::Pass => {}
                &Action::OpenGroup(start) => self.open_optional_group(start, at),
                Action::TakeAll => unreachable!("that is a field"),
                Action::Greedy => {
                    let is_here =
                        |own: FailedRun| own.op == id && (own.least..=own.end).contains(&at);
                    if self.scratch.failed_run.is_some_and(is_here) {
                        return None;
                    }
                    let (least, end) = self.reader.extent(run, at, run.max)?;
                    at = if let Some(tried) = self.enter_greedy(id, op, least, end.at) {
                        self.sooner_exit(id, op, least, tried)?
                    } else if self.reader.has(&op.text, end)
                        && (op.text.len() > 0 || self.reader.may_follow(run, end))
                    {
                        end.at
                    } else {
                        self.sooner_exit(id, op, least, end.at)?
                    };
                    (id, at) = self.leave_greedy(id, op, least, at);
                    continue;
                }
                Action::Lazy => {
                    let within = self.reader.lazy_start(run, at)?;
                    let exit = self.reader.first_exit(op, within)?;
                    (id, at) = self.leave_lazy(id, op, exit);
                    continue;
                }
                Action::Start if at == 0 => {}
                Action::End if at == haystack.len() => {}
                Action::Boundary(boundary) if boundary.holds_at(haystack, at) => {}
                Action::Look(look) if self.code.looks.holds_at(*look, haystack, at) => {}
                &Action::Control(control) if MARKS => match self.control(control, id, op, at)? {
                    Then::Text(place) => at = place,
                    Then::Op(next) => {
                        id = next;
                        continue;
                    }
                },
                Action::Tempered(tempered) if MARKS => {
                    (id, at) = self.tempered_run(id, op, tempered, at);
                    continue;
                }
                Action::Control(_) | Action::Tempered(_) => unreachable!("only marks have those"),
                Action::SubDfa(sub_dfa, spelled_out) => {
                    let verdict = if VISITS {
                        Verdict::Unsure
                    } else {
                        self.scratch
                            .sub_dfas
                            .run(sub_dfa, &mut self.reader, haystack, 0, at)
                    };
                    match verdict {
                        Verdict::EndsAt(end) => at = end,
                        Verdict::Fails => return None,
                        Verdict::Unsure => {
                            id = *spelled_out;
                            continue;
                        }
                    }
                }
                Action::Choice(choice) => {
                    let ways = haystack.get(at).map_or(choice.viable_at_end, |&byte| {
                        choice.viable[usize::from(byte)]
                    });
                    id = self.take_way(id, choice, ways, at)?;
                    continue;
                }
                &Action::Accept(pattern) => {
                    return self.task.until.allows(at).then_some((pattern, at));
                }
                &Action::AcceptAtEnd(pattern) => {
                    return (at == haystack.len() && self.task.until.allows(at))
                        .then_some((pattern, at));
                }
                Action::Start | Action::End | Action::Boundary(_) | Action::Look(_) => return None,
            }
            if !self.reader.has(&op.text, self.reader.stop_at(at)) {
                return None;
            }
            (id, at) = self.leave(op, at);
        }
    }

    /// Applies `frame`. Returns the op and position to go on from, or `None` to pop another frame.
    #[inline(always)]
    fn resume(&mut self, frame: Frame) -> Option<(OpId, usize)> {
        let code = self.code;
        let op_of = |id: OpId| &code.ops[id.index()];
        match frame {
            Frame::Restore(slot, before) => {
                self.slots[slot.index()..][..2].copy_from_slice(&before);
                None
            }
            Frame::Ways { op, ways, at } => {
                let Action::Choice(choice) = &op_of(op).action else {
                    unreachable!("the frame is of a choice")
                };
                Some((self.take_way(op, choice, ways, at)?, at))
            }
            Frame::Sooner { op: id, least, end } => {
                let op = op_of(id);
                let exit = self.sooner_exit(id, op, least, end)?;
                Some(self.leave_greedy(id, op, least, exit))
            }
            Frame::Later { op: id, within } => {
                let op = op_of(id);
                let further = self.reader.after_member(&op.run, within)?;
                let exit = self.reader.first_exit(op, further)?;
                Some(self.leave_lazy(id, op, exit))
            }
            Frame::Earlier { op: id, least, at } if MARKS => {
                let start = self.start_behind(id, op_of(id), least, at)?;
                Some(self.leave(op_of(id), start))
            }
            Frame::Fence { at, otherwise } if MARKS => Some((otherwise?, at)),
            Frame::Otherwise { op, at } if MARKS => Some((op, at)),
            Frame::Otherwise { .. }
            | Frame::Earlier { .. }
            | Frame::Fence { .. }
            | Frame::Turn { .. } => None,
        }
    }

    #[inline(always)]
    fn set_slot(&mut self, slot: Slot, at: usize) {
        if MARKS || self.slots.len() > 2 {
            self.slots[slot.index()] = at;
        }
    }

    /// Ends `op`, whose text is at `at`.
    #[inline(always)]
    fn leave(&mut self, op: &Op, at: usize) -> (OpId, usize) {
        self.set_slot(op.close, at);
        (op.next, at + op.text.len())
    }

    /// Records a visit to a greedy run whose exits lie in `least..=end`. If the search has been in
    /// the same run before, returns the position from which all exits have already failed. So
    /// `.*a.*b.*c` tries each exit once.
    #[inline(always)]
    fn enter_greedy(&mut self, id: OpId, op: &Op, least: usize, end: usize) -> Option<usize> {
        if VISITS || MARKS || op.is_in_loop {
            return None;
        }
        let attempt = self.scratch.attempt;
        let last = &mut self.scratch.entered[id.index() % ENTERED];
        if (last.attempt, last.op, last.end) != (attempt, id, end) {
            *last = Entered {
                attempt,
                op: id,
                least,
                end,
            };
            return None;
        }
        let tried = last.least;
        last.least = least.min(tried);
        Some(tried)
    }

    /// The last exit in `least..end` of a greedy run whose later exits have failed.
    #[inline(always)]
    fn sooner_exit(&mut self, id: OpId, op: &Op, least: usize, end: usize) -> Option<usize> {
        let exit = self.reader.last_exit(op, least, end);
        if exit.is_none() && op.run.remembers_failure {
            let visit = self.scratch.entered[id.index() % ENTERED];
            if (visit.attempt, visit.op) == (self.scratch.attempt, id) {
                self.scratch.failed_run = Some(FailedRun {
                    op: id,
                    least,
                    end: visit.end,
                });
            }
        }
        exit
    }

    #[inline(always)]
    fn leave_greedy(&mut self, id: OpId, op: &Op, least: usize, exit: usize) -> (OpId, usize) {
        if exit > least {
            self.scratch.push(Frame::Sooner {
                op: id,
                least,
                end: exit,
            });
        }
        self.leave(op, exit)
    }

    #[inline(always)]
    fn leave_lazy(&mut self, id: OpId, op: &Op, exit: Within) -> (OpId, usize) {
        self.scratch.push(Frame::Later {
            op: id,
            within: exit,
        });
        self.leave(op, exit.at)
    }

    /// Returns the first of `ways`, a subset of the ways of `choice`, and pushes a frame for the
    /// others.
    #[inline(always)]
    fn take_way(&mut self, op: OpId, choice: &ChoiceTable, ways: u8, at: usize) -> Option<OpId> {
        let first = *choice.ways.get(ways.trailing_zeros() as usize)?;
        let others = ways & ways.wrapping_sub(1);
        if others != 0 {
            self.scratch.push(Frame::Ways {
                op,
                ways: others,
                at,
            });
        }
        Some(first)
    }

    /// Starts a group at `at`, such that its slots are put back if the search goes back past it.
    #[inline(always)]
    fn open_optional_group(&mut self, start: Slot, at: usize) {
        let slots = &mut self.slots[start.index()..][..2];
        if self.scratch.frames.is_empty() {
            self.scratch.has_stale_slots = true;
        } else {
            self.scratch
                .push(Frame::Restore(start, [slots[0], slots[1]]));
        }
        slots[0] = at;
    }

    /// Adds `op` at `at` to the visited set. Returns whether the pair is new.
    #[inline(always)]
    fn is_first_visit(&mut self, op: OpId, at: usize) -> bool {
        let visit = (at - self.task.starts.start()) * self.code.ops.len() + op.index();
        let visits = &mut self.scratch.visits;
        // The set grows with the search, which mostly ends long before the haystack does.
        if visit / 64 >= visits.len() {
            let words = (visit / 64 + 1).next_power_of_two().max(32);
            self.reader.work += words / REGISTER;
            visits.resize(words, 0);
        }
        let word = &mut visits[visit / 64];
        let bit = 1 << (visit % 64);
        std::mem::replace(word, *word | bit) & bit == 0
    }
}

#[cfg(test)]
mod tests {
    use crate::engine::backtrack::{Backtracker, Fidelity, Memo, Outcome, Task, Until};

    #[test]
    fn exits_of_a_greedy_run_are_tried_once() {
        let regex = crate::Regex::new(r"(.*) (.*) (.*)\d").unwrap();
        let line = "a b 1".to_owned() + &" word".repeat(20);
        let mut backtracker = Backtracker::default();
        let mut slots = [0; 8];
        let haystack = line.as_bytes();
        let until = Until::Preferred;
        let memo = Memo::None;
        let task = Task {
            haystack,
            starts: 0..=0,
            until,
            memo,
            budget: usize::MAX,
        };
        let outcome = backtracker.run(
            regex.compiled().shared().matcher.code(Fidelity::Groups),
            &task,
            &mut slots,
        );
        assert!(matches!(outcome, Outcome::Match(_)));
        assert_eq!(slots, [0, 5, 0, 1, 2, 3, 4, 4]);
        // Each pair of the 22 spaces would take several.
        assert!(backtracker.work < 22 * 12, "{}", backtracker.work);
    }
}
