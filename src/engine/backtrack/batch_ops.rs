//! What each op does for all the lines of a [batch](super::batch) that have reached it.

use super::batch::{BATCH_LINES, Decided, MAX_TEXT, UNSET};
use super::control::{has_member_after, has_member_before};
use super::marks::Control;
use super::runs::{RunReader, Within, lowest};
use super::sub_dfa::{SubDfa, SubDfaCaches, Verdict};
use super::{Action, ChoiceTable, Code, Contents, ENDLESS, NO_SLOT, Op, OpId, Run};
use crate::engine::graph::UnitText;
use crate::engine::nfa::Slot;
use crate::simd::{ClassTable, LineVector, REGISTER, Registers, Simd, WORD};
use crate::util::byte_set::set_bits;

/// For each op, the set of lines that wait to run it.
#[derive(Debug, Default)]
pub(super) struct WorkList {
    lines: Vec<u64>,
    /// A bit for each op at which some line waits.
    ops: Vec<u64>,
}

impl WorkList {
    pub(super) fn reset(&mut self, ops: usize) {
        while self.take().is_some() {}
        self.lines.resize(ops, 0);
        self.ops.resize(ops.div_ceil(WORD), 0);
    }

    #[inline(always)]
    fn add(&mut self, op: OpId, lines: u64) {
        self.lines[op.index()] |= lines;
        self.ops[op.index() / WORD] |= u64::from(lines != 0) << (op.index() % WORD);
    }

    /// Removes the waiting op with the highest index. Ops are listed from the last to the first, so
    /// this is the earliest in the pattern, and lines that took different ways meet again.
    #[inline(always)]
    fn take(&mut self) -> Option<(OpId, u64)> {
        let word = self.ops.iter().rposition(|&ops| ops != 0)?;
        let bit = self.ops[word].ilog2() as usize;
        self.ops[word] ^= 1 << bit;
        Some((
            OpId((word * WORD + bit) as u32),
            std::mem::take(&mut self.lines[word * WORD + bit]),
        ))
    }
}

#[derive(Clone, Copy)]
pub(super) struct BatchInput<'a> {
    pub(super) text: &'a [u8],
    pub(super) registers: Registers<'a>,
    pub(super) contents: Contents,
    pub(super) fronts: &'a LineVector,
    pub(super) ends: &'a LineVector,
}

impl<'a> BatchInput<'a> {
    /// A reader that ends where `line` does. Its positions count from the start of the whole text.
    #[inline(always)]
    fn reader(&self, line: usize) -> RunReader<'a> {
        RunReader {
            text: self.registers,
            bytes: &self.text[..self.ends.get(line)],
            work: 0,
        }
    }

    /// The bytes of `line`, and the text position `at` as an offset into them.
    #[inline(always)]
    fn line_and_offset(&self, line: usize, at: usize) -> (&'a [u8], usize) {
        (
            &self.text[self.fronts.get(line)..self.ends.get(line)],
            at - self.fronts.get(line),
        )
    }
}

/// The subset of `$lines` for which `$test` holds, found without a branch. This is a macro because
/// a closure might be compiled without the vector features.
macro_rules! lines_where {
    ($line:ident in $lines:expr => $test:expr) => {{
        let mut passed = 0;
        for $line in set_bits($lines) {
            passed |= u64::from($test) << $line;
        }
        passed
    }};
}

/// Where each line's run of class members ends.
struct Stops {
    places: LineVector,
    /// The four bytes at each of `places`. Valid only for the lines in `known`.
    bytes: LineVector,
    known: u64,
}

/// The state of the batch executor during one batch.
pub(super) struct BatchOps<'a> {
    pub(super) code: &'a Code,
    pub(super) input: BatchInput<'a>,
    /// The capture slots, as positions in the whole text.
    pub(super) slots: &'a mut [LineVector],
    pub(super) last_exits: &'a mut [LineVector],
    pub(super) work_list: &'a mut WorkList,
    pub(super) sub_dfas: &'a mut SubDfaCaches,
    /// The current position of each line.
    pub(super) places: &'a mut LineVector,
    /// The lines whose failure would prove nothing, because they passed up another way or met an op
    /// that a batch cannot run.
    pub(super) deferred: u64,
    /// The lines that have had the [gap pass](Self::gap_pass).
    pub(super) gaps_bounded: u64,
    /// The lines in which the gap pass found that no match is possible.
    pub(super) ruled_out: u64,
    pub(super) work: usize,
    pub(super) simd: Simd,
}

impl BatchOps<'_> {
    /// Tries one start after another in `lines`.
    #[inline(always)]
    pub(super) fn search(&mut self, mut lines: u64, budget: usize) -> Decided {
        let code = self.code;
        let mut starts = *self.input.fronts;
        let mut decided = Decided::default();
        while lines != 0 {
            if !code.is_anchored {
                lines = lines_where!(line in lines => {
                    let start = self.first_start(line, starts.get(line));
                    starts.put(line, start);
                    // A start at a continuation byte may lie within a character, so the line is
                    // left to the backtracker.
                    self.input.text[start] & 0xc0 != 0x80
                });
            }
            if self.slots.len() > 2 + 2 * code.sure_groups {
                for [group_starts, _] in self.slots.as_chunks_mut().0 {
                    group_starts.set(lines, &LineVector::splat(UNSET), self.simd);
                }
            }
            self.slots[0].set(lines, &starts, self.simd);
            *self.places = starts;
            self.work_list.add(code.first, lines);
            while let Some((id, standing)) = self.work_list.take() {
                // The fixed cost of an op is about that of 8 lines.
                self.work += 8 + standing.count_ones() as usize + self.work_list.ops.len() / 8;
                if self.work > budget {
                    return decided;
                }
                decided.matching |= self.step(id, standing);
            }
            decided.failing |= self.ruled_out;
            let failed = lines & !decided.matching & !self.deferred & !self.ruled_out;
            lines = if code.is_anchored {
                0
            } else {
                failed & starts.below(self.input.ends, self.simd)
            };
            starts.set(lines, &starts.plus(1), self.simd);
            decided.failing |= failed & !lines;
        }
        decided
    }

    /// The `matching` lines in which no non-empty match can start after the match that was found.
    #[inline(always)]
    pub(super) fn without_later_start(&mut self, matching: u64) -> u64 {
        if self.code.is_anchored {
            return matching;
        }
        let unfinished = matching & self.slots[1].below(self.input.ends, self.simd);
        let with_later_start = lines_where!(line in unfinished => {
            self.first_start(line, self.slots[1].get(line)) < self.input.ends.get(line)
        });
        matching & !with_later_start
    }

    /// The first position from `from` on at which a match may start, or else the end of the line.
    #[inline(always)]
    fn first_start(&mut self, line: usize, mut from: usize) -> usize {
        let code = self.code;
        let registers = self.input.registers;
        let end = self.input.ends.get(line);
        while from < end {
            let at_front = u32::from(from == self.input.fronts.get(line));
            let starts = code.starts.among(&registers, from)
                & (code.starts.after_fitting_byte(&registers, from) | at_front)
                & lowest(REGISTER.min(end - from));
            self.work += 1;
            if starts != 0 {
                return from + starts.trailing_zeros() as usize;
            }
            from += REGISTER;
        }
        end
    }

    /// Runs op `id` for `lines`. Returns the lines that it accepts.
    #[inline(always)]
    fn step(&mut self, id: OpId, lines: u64) -> u64 {
        let code = self.code;
        let input = self.input;
        let op = &code.ops[id.index()];
        let units = |bytes| UnitText {
            bytes,
            is_unicode: code.is_unicode,
        };
        self.set_slot(op.open, lines);
        macro_rules! holding {
            ($bytes:ident, $at:ident => $test:expr) => {{
                let holding = lines_where!(line in lines => {
                    let ($bytes, $at) = input.line_and_offset(line, self.places.get(line));
                    $test
                });
                self.with_text(op, holding)
            }};
        }
        let onward = match &op.action {
            Action::Pass | Action::Control(Control::Fence | Control::Commit) => {
                self.with_text(op, lines)
            }
            &Action::OpenGroup(start) => {
                self.set_slot(start, lines);
                self.with_text(op, lines)
            }
            Action::TakeAll | Action::Greedy => {
                let mut lines = lines;
                let mut limits = self.limits(op.run.max);
                if let Some(gap) = code.gaps.iter().position(|&gap| gap == id) {
                    self.gap_pass(lines & !self.gaps_bounded);
                    lines &= !self.ruled_out;
                    limits = self.last_exits[gap];
                }
                self.take_greedily(op, lines, &limits)
            }
            Action::Lazy => self.take_lazily(op, lines),
            Action::Start => holding!(_bytes, at => at == 0),
            Action::End => holding!(bytes, at => at == bytes.len()),
            Action::Boundary(boundary) => holding!(bytes, at => boundary.holds_at(bytes, at)),
            &Action::Look(look) => holding!(bytes, at => code.looks.holds_at(look, bytes, at)),
            &Action::Control(Control::PeekAhead { is_negated }) => {
                holding!(bytes, at => has_member_after(&op.run, units(bytes), at) != is_negated)
            }
            &Action::Control(Control::PeekBehind { is_negated }) => {
                holding!(bytes, at => has_member_before(&op.run, units(bytes), at) != is_negated)
            }
            Action::Control(_) | Action::Tempered(_) => {
                self.deferred |= lines;
                return 0;
            }
            Action::SubDfa(sub_dfa, spelled_out) => {
                let ended = self.run_sub_dfa(sub_dfa, *spelled_out, lines);
                self.with_text(op, ended)
            }
            Action::Choice(choice) => {
                self.choose(choice, lines);
                return 0;
            }
            Action::Accept(_) => return self.accept(lines),
            Action::AcceptAtEnd(_) => {
                return self.accept(lines & !self.places.below(input.ends, self.simd));
            }
        };
        self.set_slot(op.close, onward);
        if op.text.len() > 0 {
            self.places
                .set(onward, &self.places.plus(op.text.len() as u32), self.simd);
        }
        self.work_list.add(op.next, onward);
        0
    }

    #[inline(always)]
    fn set_slot(&mut self, slot: Slot, lines: u64) {
        if slot != NO_SLOT {
            self.slots[slot.index()].set(lines, self.places, self.simd);
        }
    }

    #[inline(always)]
    fn accept(&mut self, lines: u64) -> u64 {
        self.slots[1].set(lines, self.places, self.simd);
        lines
    }

    /// The subset of `lines` that have the text of `op` at their current position.
    #[inline(always)]
    fn with_text(&self, op: &Op, lines: u64) -> u64 {
        self.fitting(
            op,
            lines,
            &Stops {
                places: *self.places,
                bytes: *self.places,
                known: 0,
            },
        )
    }

    /// The subset of `lines` that have the text of `op` at their position in `stops`.
    #[inline(always)]
    fn fitting(&self, op: &Op, lines: u64, stops: &Stops) -> u64 {
        let Stops {
            places,
            bytes,
            known,
        } = stops;
        let len = op.text.len();
        if len == 0 {
            return lines;
        }
        let mut lines = lines
            & places
                .plus(len as u32 - 1)
                .below(self.input.ends, self.simd);
        if *known != 0 {
            lines &= bytes.fitting(&op.text, self.simd) | !known;
        }
        let sure = if len <= size_of::<u32>() {
            lines & known
        } else {
            0
        };
        let compared = lines_where!(line in lines & !sure => {
            self.input.registers.at(places.get(line)).fits(&op.text, 0)
        });
        sure | compared
    }

    #[inline(always)]
    fn choose(&mut self, choice: &ChoiceTable, lines: u64) {
        let mut viable = [0; BATCH_LINES];
        let mut taken = 0;
        for line in set_bits(lines) {
            let at = self.places.get(line);
            let end = self.input.ends.get(line);
            let by_byte = choice.viable[usize::from(self.input.text[at])];
            viable[line % BATCH_LINES] = if at < end {
                by_byte
            } else {
                choice.viable_at_end
            };
        }
        for way in set_bits(choice.all.into()) {
            let can = lines_with_bit(&viable, way);
            self.work_list.add(choice.ways[way], can & !taken);
            self.deferred |= can & taken;
            taken |= can;
        }
    }

    #[inline(always)]
    fn run_sub_dfa(&mut self, sub_dfa: &SubDfa, spelled_out: OpId, lines: u64) -> u64 {
        let mut ended = 0;
        let mut left_to_ops = 0;
        for line in set_bits(lines) {
            let mut reader = self.input.reader(line);
            let text = reader.bytes;
            let front = self.input.fronts.get(line);
            match self
                .sub_dfas
                .run(sub_dfa, &mut reader, text, front, self.places.get(line))
            {
                Verdict::EndsAt(end) => {
                    self.places.put(line, end);
                    ended |= 1 << line;
                }
                Verdict::Unsure => left_to_ops |= 1 << line,
                Verdict::Fails => {}
            }
            self.work += reader.work;
        }
        self.work_list.add(spelled_out, left_to_ops);
        ended
    }

    /// The position of each line after `count` more bytes, or the end of the line if that is
    /// sooner.
    #[inline(always)]
    fn limits(&self, count: usize) -> LineVector {
        self.places
            .plus(count.min(MAX_TEXT) as u32)
            .zip(self.input.ends, u32::min)
    }

    /// Scans each of `lines` from `places` over the members of `class`, no further than `limits`.
    #[inline(always)]
    fn stops(
        &mut self,
        class: &ClassTable,
        lines: u64,
        places: &LineVector,
        limits: &LineVector,
    ) -> Stops {
        let mut stops = Stops {
            places: *places,
            bytes: *places,
            known: 0,
        };
        self.work += stops.places.pass_members(
            self.input.text,
            class,
            lines,
            limits,
            &mut stops.bytes,
            self.code.simd,
        );
        stops.known = lines & stops.places.below(limits, self.simd);
        stops.places = stops.places.zip(limits, u32::min);
        stops
    }

    /// The lines that stopped at a non-ASCII byte, which may start another member of `run`.
    #[inline(always)]
    fn stopped_at_non_ascii(&self, run: &Run, stops: &Stops) -> u64 {
        let Stops { bytes, known, .. } = stops;
        if run.wide.is_none() {
            return 0;
        }
        known
            & !bytes
                .zip(bytes, |bytes, _| bytes & 0x80)
                .below(&LineVector::splat(1), self.simd)
    }

    /// The gap pass. Finds, from the ends of the lines, the last exit of each gap that leaves room
    /// for the texts of the later ones. So in `(.*) (.*) (.*)`, the first way that a line takes is
    /// the right one.
    #[inline(always)]
    fn gap_pass(&mut self, mut lines: u64) {
        let input = self.input;
        let mut limits = *self.input.ends;
        self.gaps_bounded |= lines;
        for (gap, exits) in self.code.gaps.iter().zip(&mut *self.last_exits) {
            let op = &self.code.ops[gap.index()];
            let found = lines_where!(line in lines => {
                let mut reader = input.reader(line);
                let end = (limits.get(line) + 1).saturating_sub(op.text.len());
                let exit = reader.last_exit(op, input.fronts.get(line), end);
                limits.put(line, exit.unwrap_or(0));
                self.work += reader.work;
                exit.is_some()
            });
            exits.set(lines, &limits, self.simd);
            self.ruled_out |= lines & !found;
            lines = found;
        }
    }

    /// Moves `lines` to the last position within `limits` at which they can leave the run of `op`.
    /// Returns the lines that have such a position.
    #[inline(always)]
    fn take_greedily(&mut self, op: &Op, mut lines: u64, limits: &LineVector) -> u64 {
        let run = &op.run;
        let input = self.input;
        let mut leasts = self.places.plus(run.min.min(MAX_TEXT) as u32);
        let mut stops = if run.takes_rest_of >= Some(input.contents) {
            Stops {
                places: *limits,
                bytes: *limits,
                known: 0,
            }
        } else {
            self.stops(&run.members, lines, &self.places.clone(), limits)
        };
        for line in set_bits(self.stopped_at_non_ascii(run, &stops)) {
            let mut reader = input.reader(line);
            match reader.extent(run, self.places.get(line), run.max) {
                Some((least, end)) => {
                    leasts.put(line, least);
                    // `limits` counts bytes, but `run.max` counts characters. So the limit applies
                    // only to an endless run, where it is the last exit of a gap or the line end.
                    let limit = if run.max == ENDLESS {
                        limits.get(line)
                    } else {
                        end.at
                    };
                    stops.places.put(line, end.at.min(limit));
                }
                None => lines &= !(1 << line),
            }
            stops.known &= !(1 << line);
            self.work += reader.work;
        }
        lines &= !stops.places.below(&leasts, self.simd);
        self.places.set(lines, &stops.places, self.simd);
        let mut left = self.fitting(op, lines, &stops);
        if op.is_field {
            return left;
        }
        if op.text.len() == 0 {
            left = lines_where!(line in left => {
                let reader = input.reader(line);
                reader.may_follow(run, reader.stop_at(stops.places.get(line)))
            });
        }
        for line in set_bits(lines & !left) {
            let mut reader = input.reader(line);
            if let Some(exit) = reader.last_exit(op, leasts.get(line), stops.places.get(line)) {
                self.places.put(line, exit);
                left |= 1 << line;
            }
            self.work += reader.work;
        }
        self.deferred |= left & leasts.below(self.places, self.simd);
        left
    }

    /// As [`take_greedily`](Self::take_greedily), but to the first exit. That is usually the first
    /// byte with which the rest of the pattern can start.
    #[inline(always)]
    fn take_lazily(&mut self, op: &Op, lines: u64) -> u64 {
        let run = &op.run;
        let limits = self.limits(op.run.max);
        let stops = self.stops(
            &run.members.without(&run.exits),
            lines,
            &self.places.clone(),
            &limits,
        );
        let is_enough = !stops
            .places
            .below(&self.places.plus(run.min.min(MAX_TEXT) as u32), self.simd);
        let mut left = self.fitting(
            op,
            stops.known & is_enough & !self.stopped_at_non_ascii(run, &stops),
            &stops,
        );
        self.places.set(left, &stops.places, self.simd);
        for line in set_bits(lines & !left) {
            let mut reader = self.input.reader(line);
            if let Some(within) = reader.lazy_start(run, self.places.get(line))
                && let Some(Within { at, .. }) = reader.first_exit(op, within)
            {
                self.places.put(line, at);
                left |= 1 << line;
            }
            self.work += reader.work;
        }
        self.deferred |= left;
        left
    }
}

/// The lines whose entry in `bytes` has bit number `bit` set.
#[inline(always)]
fn lines_with_bit(bytes: &[u8; BATCH_LINES], bit: usize) -> u64 {
    let eight = |bytes: &[u8; 8]| {
        (u64::from_le_bytes(*bytes) >> bit & 0x0101_0101_0101_0101)
            .wrapping_mul(0x0102_0408_1020_4080)
            >> 56
    };
    bytes
        .as_chunks()
        .0
        .iter()
        .rfold(0, |lines, bytes| lines << 8 | eight(bytes))
}
