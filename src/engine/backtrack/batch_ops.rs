//! What each op does for all the lanes that stand at it, in one run in [lockstep](super::batch).

use super::batch::{BATCH_LINES, Decided, MAX_TEXT, UNSET};
use super::control::{has_member_after, has_member_before};
use super::marks::Control;
use super::runs::{Reader, Within, lowest};
use super::sub_dfa::{SubDfa, SubDfaCaches, Verdict};
use super::{Action, Choice, Code, Contents, ENDLESS, NO_SLOT, Op, OpId, Run};
use crate::engine::graph::Units;
use crate::engine::nfa::Slot;
use crate::simd::{ClassTable, LineVector, REGISTER, Registers, Simd, WORD};
use crate::util::byte_set::set_bits;

/// Which lanes stand at which ops.
#[derive(Debug, Default)]
pub(super) struct WorkList {
    lanes: Vec<u64>,
    /// A bit for each op that has any.
    ops: Vec<u64>,
}

impl WorkList {
    pub(super) fn reset(&mut self, ops: usize) {
        while self.take().is_some() {}
        self.lanes.resize(ops, 0);
        self.ops.resize(ops.div_ceil(WORD), 0);
    }

    #[inline(always)]
    fn add(&mut self, op: OpId, lanes: u64) {
        self.lanes[op.index()] |= lanes;
        self.ops[op.index() / WORD] |= u64::from(lanes != 0) << (op.index() % WORD);
    }

    pub(super) fn memory(&self) -> usize {
        size_of_val(&self.lanes[..])
    }

    /// Ops are listed from the last to the first. Taking the highest lets lanes that have parted meet again.
    #[inline(always)]
    fn take(&mut self) -> Option<(OpId, u64)> {
        let word = self.ops.iter().rposition(|&ops| ops != 0)?;
        let bit = self.ops[word].ilog2() as usize;
        self.ops[word] ^= 1 << bit;
        Some((
            OpId((word * WORD + bit) as u32),
            std::mem::take(&mut self.lanes[word * WORD + bit]),
        ))
    }
}

#[derive(Clone, Copy)]
pub(super) struct Lines<'a> {
    pub(super) text: &'a [u8],
    pub(super) registers: Registers<'a>,
    pub(super) contents: Contents,
    pub(super) fronts: &'a LineVector,
    pub(super) ends: &'a LineVector,
}

impl<'a> Lines<'a> {
    /// It takes positions in the text.
    #[inline(always)]
    fn reader(&self, lane: usize) -> Reader<'a> {
        Reader {
            text: self.registers,
            bytes: &self.text[..self.ends.get(lane)],
            work: 0,
        }
    }

    /// The line of a lane, and where in that the position `at` of the text is.
    #[inline(always)]
    fn alone(&self, lane: usize, at: usize) -> (&'a [u8], usize) {
        (
            &self.text[self.fronts.get(lane)..self.ends.get(lane)],
            at - self.fronts.get(lane),
        )
    }
}

/// Those of some lanes for which a test holds, found without a branch. A closure might be compiled without vectors.
macro_rules! those {
    ($lane:ident in $lanes:expr => $test:expr) => {{
        let mut passed = 0;
        for $lane in set_bits($lanes) {
            passed |= u64::from($test) << $lane;
        }
        passed
    }};
}

/// Where lanes have come to the end of some members.
struct Stops {
    places: LineVector,
    /// The four bytes there, for the lanes that are `known`.
    bytes: LineVector,
    known: u64,
}

/// One run of some code.
pub(super) struct BatchOps<'a> {
    pub(super) code: &'a Code,
    pub(super) lines: Lines<'a>,
    /// Positions in the text.
    pub(super) slots: &'a mut [LineVector],
    pub(super) last_exits: &'a mut [LineVector],
    pub(super) work_list: &'a mut WorkList,
    pub(super) tables: &'a mut SubDfaCaches,
    /// Where each lane stands.
    pub(super) places: &'a mut LineVector,
    /// The lanes whose failure would prove nothing.
    pub(super) unsure: u64,
    /// The lanes that have been [surveyed](Self::survey), and those of them that cannot match.
    pub(super) surveyed: u64,
    pub(super) hopeless: u64,
    pub(super) work: usize,
    pub(super) simd: Simd,
}

impl BatchOps<'_> {
    /// Tries one start after another in `lanes`.
    #[inline(always)]
    pub(super) fn search(&mut self, mut lanes: u64, budget: usize) -> Decided {
        let code = self.code;
        let mut starts = *self.lines.fronts;
        let mut decided = Decided::default();
        while lanes != 0 {
            if !code.is_anchored {
                lanes = those!(lane in lanes => {
                    let start = self.first_start(lane, starts.get(lane));
                    starts.put(lane, start);
                    // Whether that lies within a character is for the backtracker to say.
                    self.lines.text[start] & 0xc0 != 0x80
                });
            }
            if self.slots.len() > 2 + 2 * code.sure_groups {
                for [group_starts, _] in self.slots.as_chunks_mut().0 {
                    group_starts.set(lanes, &LineVector::splat(UNSET), self.simd);
                }
            }
            self.slots[0].set(lanes, &starts, self.simd);
            *self.places = starts;
            self.work_list.add(code.first, lanes);
            while let Some((id, standing)) = self.work_list.take() {
                // An op takes about as long for no lane as for so many more.
                self.work += 8 + standing.count_ones() as usize + self.work_list.ops.len() / 8;
                if self.work > budget {
                    return decided;
                }
                decided.matching |= self.step(id, standing);
            }
            decided.failing |= self.hopeless;
            let failed = lanes & !decided.matching & !self.unsure & !self.hopeless;
            lanes = if code.is_anchored {
                0
            } else {
                failed & starts.below(self.lines.ends, self.simd)
            };
            starts.set(lanes, &starts.plus(1), self.simd);
            decided.failing |= failed & !lanes;
        }
        decided
    }

    /// Those of the `matching` lanes in which nothing but an empty match could start after their own.
    #[inline(always)]
    pub(super) fn without_later_start(&mut self, matching: u64) -> u64 {
        if self.code.is_anchored {
            return matching;
        }
        let unfinished = matching & self.slots[1].below(self.lines.ends, self.simd);
        matching
            & !those!(lane in unfinished => self.first_start(lane, self.slots[1].get(lane)) < self.lines.ends.get(lane))
    }

    /// The first place from `from` on at which a match may start. The end of the line is the last.
    #[inline(always)]
    fn first_start(&mut self, lane: usize, mut from: usize) -> usize {
        let code = self.code;
        let registers = self.lines.registers;
        let end = self.lines.ends.get(lane);
        while from < end {
            let at_front = u32::from(from == self.lines.fronts.get(lane));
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

    /// Does an op in `lanes`, and says which of them have matched by that.
    #[inline(always)]
    fn step(&mut self, id: OpId, lanes: u64) -> u64 {
        let code = self.code;
        let lines = self.lines;
        let op = &code.ops[id.index()];
        let units = |bytes| Units {
            bytes,
            is_unicode: code.is_unicode,
        };
        self.note(op.open, lanes);
        macro_rules! holding {
            ($line:ident, $at:ident => $test:expr) => {{
                let holding = those!(lane in lanes => {
                    let ($line, $at) = lines.alone(lane, self.places.get(lane));
                    $test
                });
                self.with_text(op, holding)
            }};
        }
        let onward = match &op.action {
            Action::Pass | Action::Control(Control::Fence | Control::Commit) => {
                self.with_text(op, lanes)
            }
            &Action::Note(start) => {
                self.note(start, lanes);
                self.with_text(op, lanes)
            }
            Action::TakeAll | Action::Greedy => {
                let mut lanes = lanes;
                let mut limits = self.limits(op.run.max);
                if let Some(gap) = code.gaps.iter().position(|&gap| gap == id) {
                    self.survey(lanes & !self.surveyed);
                    lanes = lanes & !self.hopeless;
                    limits = self.last_exits[gap];
                }
                self.take_greedily(op, lanes, &limits)
            }
            Action::Lazy => self.take_lazily(op, lanes),
            Action::Start => holding!(_line, at => at == 0),
            Action::End => holding!(line, at => at == line.len()),
            Action::Boundary(boundary) => holding!(line, at => boundary.holds_at(line, at)),
            &Action::Look(look) => holding!(line, at => code.looks.holds_at(look, line, at)),
            &Action::Control(Control::PeekAhead { is_negated }) => {
                holding!(line, at => has_member_after(&op.run, units(line), at) != is_negated)
            }
            &Action::Control(Control::PeekBehind { is_negated }) => {
                holding!(line, at => has_member_before(&op.run, units(line), at) != is_negated)
            }
            Action::Control(_) => {
                self.unsure |= lanes;
                return 0;
            }
            Action::SubDfa(segment, spelled_out) => {
                let ended = self.take_segment(segment, *spelled_out, lanes);
                self.with_text(op, ended)
            }
            Action::Choice(choice) => {
                self.choose(choice, lanes);
                return 0;
            }
            Action::Accept(_) => return self.accept(lanes),
            Action::AcceptAtEnd(_) => {
                return self.accept(lanes & !self.places.below(lines.ends, self.simd));
            }
        };
        self.note(op.close, onward);
        if op.text.len() > 0 {
            self.places
                .set(onward, &self.places.plus(op.text.len() as u32), self.simd);
        }
        self.work_list.add(op.next, onward);
        0
    }

    #[inline(always)]
    fn note(&mut self, slot: Slot, lanes: u64) {
        if slot != NO_SLOT {
            self.slots[slot.index()].set(lanes, self.places, self.simd);
        }
    }

    #[inline(always)]
    fn accept(&mut self, lanes: u64) -> u64 {
        self.slots[1].set(lanes, self.places, self.simd);
        lanes
    }

    /// Those of `lanes` that stand before the text of `op`.
    #[inline(always)]
    fn with_text(&self, op: &Op, lanes: u64) -> u64 {
        self.fitting(
            op,
            lanes,
            &Stops {
                places: *self.places,
                bytes: *self.places,
                known: 0,
            },
        )
    }

    /// Those of `lanes` whose stop is before the text of `op`.
    #[inline(always)]
    fn fitting(
        &self,
        op: &Op,
        lanes: u64,
        Stops {
            places,
            bytes,
            known,
        }: &Stops,
    ) -> u64 {
        let len = op.text.len();
        if len == 0 {
            return lanes;
        }
        let mut lanes = lanes
            & places
                .plus(len as u32 - 1)
                .below(self.lines.ends, self.simd);
        if *known != 0 {
            lanes &= bytes.fitting(&op.text, self.simd) | !known;
        }
        let sure = if len <= size_of::<u32>() {
            lanes & known
        } else {
            0
        };
        sure | those!(lane in lanes & !sure => self.lines.registers.at(places.get(lane)).fits(&op.text, 0))
    }

    #[inline(always)]
    fn choose(&mut self, choice: &Choice, lanes: u64) {
        let mut viable = [0; BATCH_LINES];
        let mut taken = 0;
        for lane in set_bits(lanes) {
            let at = self.places.get(lane);
            let end = self.lines.ends.get(lane);
            let by_byte = choice.viable[usize::from(self.lines.text[at])];
            viable[lane % BATCH_LINES] = if at < end {
                by_byte
            } else {
                choice.viable_at_end
            };
        }
        for way in set_bits(choice.all.into()) {
            let can = lanes_with(&viable, way);
            self.work_list.add(choice.ways[way], can & !taken);
            self.unsure |= can & taken;
            taken |= can;
        }
    }

    #[inline(always)]
    fn take_segment(&mut self, segment: &SubDfa, spelled_out: OpId, lanes: u64) -> u64 {
        let mut ended = 0;
        let mut left_to_ops = 0;
        for lane in set_bits(lanes) {
            let mut reader = self.lines.reader(lane);
            let haystack = (reader.bytes, self.lines.fronts.get(lane));
            match self
                .tables
                .run(segment, &mut reader, haystack, self.places.get(lane))
            {
                Verdict::EndsAt(end) => {
                    self.places.put(lane, end);
                    ended |= 1 << lane;
                }
                Verdict::Unsure => left_to_ops |= 1 << lane,
                Verdict::Fails => {}
            }
            self.work += reader.work;
        }
        self.work_list.add(spelled_out, left_to_ops);
        ended
    }

    /// How far each lane gets with at most `count` members of one byte.
    #[inline(always)]
    fn limits(&self, count: usize) -> LineVector {
        self.places
            .plus(count.min(MAX_TEXT) as u32)
            .zip(self.lines.ends, u32::min)
    }

    /// Where `lanes` get from `places` over the members of `class`, up to their `limits`.
    #[inline(always)]
    fn stops(
        &mut self,
        class: &ClassTable,
        lanes: u64,
        (places, limits): (&LineVector, &LineVector),
    ) -> Stops {
        let mut stops = Stops {
            places: *places,
            bytes: *places,
            known: 0,
        };
        self.work += stops.places.pass_members(
            (self.lines.text, class),
            lanes,
            (limits, &mut stops.bytes),
            self.code.simd,
        );
        stops.known = lanes & stops.places.below(limits, self.simd);
        stops.places = stops.places.zip(limits, u32::min);
        stops
    }

    /// The lanes that have stopped at a byte which may start another member of `run`.
    #[inline(always)]
    fn foreign(&self, run: &Run, Stops { bytes, known, .. }: &Stops) -> u64 {
        if run.wide.is_none() {
            return 0;
        }
        known
            & !bytes
                .zip(bytes, |bytes, _| bytes & 0x80)
                .below(&LineVector::splat(1), self.simd)
    }

    /// Finds, from the ends of the lines, the last exit of each gap that leaves room for the texts of
    /// the later ones. So in `(.*) (.*) (.*)`, the first way that a lane takes is the right one.
    #[inline(always)]
    fn survey(&mut self, mut lanes: u64) {
        let lines = self.lines;
        let mut limits = *self.lines.ends;
        self.surveyed |= lanes;
        for (gap, exits) in self.code.gaps.iter().zip(&mut *self.last_exits) {
            let op = &self.code.ops[gap.index()];
            let found = those!(lane in lanes => {
                let mut reader = lines.reader(lane);
                let end = (limits.get(lane) + 1).saturating_sub(op.text.len());
                let exit = reader.last_exit(op, lines.fronts.get(lane), end);
                limits.put(lane, exit.unwrap_or(0));
                self.work += reader.work;
                exit.is_some()
            });
            exits.set(lanes, &limits, self.simd);
            self.hopeless |= lanes & !found;
            lanes = found;
        }
    }

    /// Moves `lanes` to the last place within their `limits` at which they can leave the run of `op`, and says which have one.
    #[inline(always)]
    fn take_greedily(&mut self, op: &Op, mut lanes: u64, limits: &LineVector) -> u64 {
        let run = &op.run;
        let lines = self.lines;
        let mut leasts = self.places.plus(run.min.min(MAX_TEXT) as u32);
        let mut stops = if run.takes_rest_of >= Some(lines.contents) {
            Stops {
                places: *limits,
                bytes: *limits,
                known: 0,
            }
        } else {
            self.stops(&run.members, lanes, (&self.places.clone(), limits))
        };
        for lane in set_bits(self.foreign(run, &stops)) {
            let mut reader = lines.reader(lane);
            match reader.extent(run, self.places.get(lane), run.max) {
                Some((least, end)) => {
                    leasts.put(lane, least);
                    // Limits count bytes, which only those of a gap may.
                    let limit = if run.max == ENDLESS {
                        limits.get(lane)
                    } else {
                        end.at
                    };
                    stops.places.put(lane, end.at.min(limit));
                }
                None => lanes &= !(1 << lane),
            }
            stops.known &= !(1 << lane);
            self.work += reader.work;
        }
        lanes &= !stops.places.below(&leasts, self.simd);
        self.places.set(lanes, &stops.places, self.simd);
        let mut left = self.fitting(op, lanes, &stops);
        if op.fields > 0 {
            return left;
        }
        if op.text.len() == 0 {
            left = those!(lane in left => lines.reader(lane).may_follow(run, lines.reader(lane).stop_at(stops.places.get(lane))));
        }
        for lane in set_bits(lanes & !left) {
            let mut reader = lines.reader(lane);
            if let Some(exit) = reader.last_exit(op, leasts.get(lane), stops.places.get(lane)) {
                self.places.put(lane, exit);
                left |= 1 << lane;
            }
            self.work += reader.work;
        }
        self.unsure |= left & leasts.below(self.places, self.simd);
        left
    }

    /// As [`take_greedily`](Self::take_greedily), to the first such place. Mostly that is the first
    /// byte which the rest can start with.
    #[inline(always)]
    fn take_lazily(&mut self, op: &Op, lanes: u64) -> u64 {
        let run = &op.run;
        let limits = self.limits(op.run.max);
        let stops = self.stops(
            &run.members.without(&run.exits),
            lanes,
            (&self.places.clone(), &limits),
        );
        let is_enough = !stops
            .places
            .below(&self.places.plus(run.min.min(MAX_TEXT) as u32), self.simd);
        let mut left = self.fitting(
            op,
            stops.known & is_enough & !self.foreign(run, &stops),
            &stops,
        );
        self.places.set(left, &stops.places, self.simd);
        for lane in set_bits(lanes & !left) {
            let mut reader = self.lines.reader(lane);
            if let Some(within) = reader.lazy_start(run, self.places.get(lane))
                && let Some(Within { at, .. }) = reader.first_exit(op, within)
            {
                self.places.put(lane, at);
                left |= 1 << lane;
            }
            self.work += reader.work;
        }
        self.unsure |= left;
        left
    }
}

/// The lanes whose byte has that `bit`.
#[inline(always)]
fn lanes_with(bytes: &[u8; BATCH_LINES], bit: usize) -> u64 {
    let eight = |bytes: &[u8; 8]| {
        (u64::from_le_bytes(*bytes) >> bit & 0x0101_0101_0101_0101)
            .wrapping_mul(0x0102_0408_1020_4080)
            >> 56
    };
    bytes
        .as_chunks()
        .0
        .iter()
        .rfold(0, |lanes, bytes| lanes << 8 | eight(bytes))
}
