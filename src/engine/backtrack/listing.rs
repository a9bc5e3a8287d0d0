//! The ops for each kind of piece of a pattern.
//!
//! As for the NFA, pieces are compiled from the last to the first, so each knows what follows it.
//! That tells which bytes can come next, and lets a run take the text and the slots around it into
//! its own op.

use super::class::has_no_boundary_within;
use super::starts::LeastRun;
use super::{
    Action, ChoiceTable, CodeCompiler, Contents, ENDLESS, Fidelity, NO_SLOT, Op, OpId, Probe, Run,
};
use crate::analysis::frequency::frequency_of_masked;
use crate::analysis::reach::line_of_members;
use crate::engine::nfa::{Boundary, Slot};
use crate::simd::{ByteRange, ClassTable, REGISTER, ShortText};
use crate::syntax::pattern::{Mark, is_empty_loop};
use crate::tuning::CodePath;
use crate::util::byte_set::ByteSet;
use regex_syntax::hir::{Class, Hir, HirKind, Look, Repetition};
use smallvec::SmallVec;

/// What follows the piece that is being compiled: a slot and text that are in no op yet, and then
/// ops.
#[derive(Clone)]
pub(super) struct Continuation {
    pub(super) close: Option<Slot>,
    /// Last byte first.
    pub(super) text: SmallVec<[ByteRange; ShortText::MAX_LEN]>,
    pub(super) next: OpId,
    /// Nothing else leads to `next`, so it may take a slot to open.
    pub(super) owns_next: bool,
    /// Unless the haystack ends here, the next byte must be one of these.
    pub(super) ahead: ByteSet,
    /// A long run that has to come first.
    pub(super) least_run: Option<LeastRun>,
}

/// The kind of construct that encloses a piece.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Nesting {
    /// No choice or loop: every match passes the piece exactly once.
    Spine,
    Choice,
    /// A loop that can take an empty turn. Which turns count depends on the states that the NFA
    /// has visited, so each of its choices needs an op.
    EmptyLoop,
}

pub(super) struct Listing<'a> {
    pub(super) compiler: &'a CodeCompiler<'a>,
    pub(super) ops: Vec<Op>,
    pub(super) gaps: Vec<OpId>,
    pub(super) sure_groups: usize,
    pub(super) has_empty_loop: bool,
    /// The number of sub-DFAs so far. `None` while no sub-DFA may be made.
    pub(super) sub_dfa_count: Option<usize>,
}

impl Continuation {
    pub(super) fn at(next: OpId, ahead: ByteSet) -> Self {
        Self {
            close: None,
            text: SmallVec::new(),
            next,
            owns_next: false,
            ahead,
            least_run: None,
        }
    }

    /// The rarest byte in the part of the text that one op can hold. The first byte is left out,
    /// because the run's exits test it anyway.
    fn probe(&self) -> Probe {
        let places = self
            .text
            .iter()
            .rev()
            .take(ShortText::MAX_LEN)
            .zip(0..)
            .skip(1);
        places
            .filter_map(|(range, offset)| {
                Some(Probe {
                    test: range.as_masked()?,
                    place: offset,
                })
            })
            .max_by_key(|probe| std::cmp::Reverse(frequency_of_masked(probe.test)))
            .unwrap_or_default()
    }

    fn is_only_ops(&self) -> bool {
        self.close.is_none() && self.text.is_empty()
    }
}

impl Listing<'_> {
    pub(super) fn push(&mut self, action: Action) -> OpId {
        self.push_before(action, &[], OpId::default())
    }

    fn push_before(&mut self, action: Action, text: &[ByteRange], next: OpId) -> OpId {
        let text = ShortText::new(text);
        let run = Run::default();
        self.ops.push(Op {
            open: NO_SLOT,
            action,
            close: NO_SLOT,
            text,
            next,
            run,
            is_field: false,
            is_in_loop: false,
        });
        OpId(u32::try_from(self.ops.len() - 1).expect("size limits keep code below 2^32 ops"))
    }

    /// Puts `action`, which must start at a byte in `ahead`, in front of `rest`.
    pub(super) fn act(
        &mut self,
        action: Action,
        rest: Continuation,
        ahead: ByteSet,
    ) -> Continuation {
        let Continuation {
            close,
            mut text,
            mut next,
            ..
        } = rest;
        text.reverse();
        let (front, back) = text.split_at(text.len().min(ShortText::MAX_LEN));
        for more in back.chunks(ShortText::MAX_LEN).rev() {
            next = self.push_before(Action::Pass, more, next);
        }
        let id = self.push_before(action, front, next);
        self.ops[id.index()].close = close.unwrap_or(NO_SLOT);
        Continuation {
            owns_next: true,
            ..Continuation::at(id, ahead)
        }
    }

    /// As [`act`](Self::act), for an action that takes no bytes and needs none.
    pub(super) fn act_in_place(&mut self, action: Action, rest: Continuation) -> Continuation {
        let ahead = rest.ahead;
        let least_run = rest.least_run;
        Continuation {
            least_run,
            ..self.act(action, rest, ahead)
        }
    }

    /// Emits the pending slot and text of `rest` as ops.
    pub(super) fn settled(&mut self, rest: Continuation) -> Continuation {
        if rest.is_only_ops() {
            rest
        } else {
            self.act_in_place(Action::Pass, rest)
        }
    }

    /// Emits the pending slot of `rest`, if any, so that text or another slot can go in front.
    fn with_free_close(&mut self, rest: Continuation) -> Continuation {
        if rest.close.is_some() {
            self.settled(rest)
        } else {
            rest
        }
    }

    /// Prepares `rest` to be cloned for several ways of a choice.
    pub(super) fn shared(&mut self, rest: Continuation) -> Continuation {
        Continuation {
            owns_next: false,
            ..if rest.text.len() > ShortText::MAX_LEN {
                self.settled(rest)
            } else {
                rest
            }
        }
    }

    /// Puts `hir` in front of `rest`, without trying to make a sub-DFA of `hir` as a whole.
    pub(super) fn one(&mut self, hir: &Hir, rest: Continuation, nesting: Nesting) -> Continuation {
        match hir.kind() {
            HirKind::Empty => rest,
            HirKind::Literal(literal) => literal.0.iter().rfold(rest, |rest, &byte| {
                self.byte(ByteRange::one(byte), ByteSet::one(byte), rest)
            }),
            HirKind::Class(class) => self.run(class, 1, 1, true, rest),
            HirKind::Look(Look::End)
                if rest.is_only_ops()
                    && let Op {
                        action: Action::Accept(pattern),
                        open: NO_SLOT,
                        ..
                    } = self.ops[rest.next.index()] =>
            {
                Continuation {
                    owns_next: true,
                    ..Continuation::at(self.push(Action::AcceptAtEnd(pattern)), ByteSet::EMPTY)
                }
            }
            &HirKind::Look(look) => {
                let action = match look {
                    Look::Start => Action::Start,
                    Look::End => Action::End,
                    _ => Boundary::of(look).map_or(Action::Look(look), Action::Boundary),
                };
                Continuation {
                    ahead: self.compiler.ahead(hir, rest.ahead),
                    ..self.act_in_place(action, rest)
                }
            }
            HirKind::Capture(capture)
                if let (Some(marks), Some(mark)) = (self.compiler.marks, Mark::of(capture)) =>
            {
                self.marked(marks, mark, &capture.sub, rest, nesting)
            }
            HirKind::Capture(capture) if self.compiler.fidelity == Fidelity::Groups => {
                let start = Slot(2 * capture.index);
                let closed = self.save(Slot(2 * capture.index + 1), rest);
                let inside = self.piece(&capture.sub, closed, nesting);
                if nesting == Nesting::Spine {
                    self.sure_groups += 1;
                    return self.save(start, inside);
                }
                self.act_in_place(Action::OpenGroup(start), inside)
            }
            HirKind::Capture(capture) => self.piece(&capture.sub, rest, nesting),
            HirKind::Concat(pieces) => self.row(pieces, rest, nesting),
            HirKind::Alternation(branches) => {
                let rest = self.shared(rest);
                let nesting = nesting.max(Nesting::Choice);
                let ways = branches
                    .iter()
                    .map(|branch| self.piece(branch, rest.clone(), nesting))
                    .collect();
                self.choose(ways)
            }
            HirKind::Repetition(repeat) => self.repetition(repeat, rest, nesting),
        }
    }

    /// Puts one byte of text in front of `rest`. `set` must hold the same bytes as `range`.
    fn byte(&mut self, range: ByteRange, set: ByteSet, rest: Continuation) -> Continuation {
        let mut rest = self.with_free_close(rest);
        rest.text.push(range);
        Continuation {
            ahead: set,
            least_run: None,
            ..rest
        }
    }

    fn save(&mut self, slot: Slot, rest: Continuation) -> Continuation {
        let rest = self.with_free_close(rest);
        let op = &mut self.ops[rest.next.index()];
        if rest.text.is_empty() && rest.owns_next && op.open == NO_SLOT {
            op.open = slot;
            return rest;
        }
        Continuation {
            close: Some(slot),
            ..rest
        }
    }

    pub(super) fn run(
        &mut self,
        class: &Class,
        min: usize,
        max: usize,
        is_greedy: bool,
        rest: Continuation,
    ) -> Continuation {
        let wide = self.compiler.as_wide(class).and_then(|class| {
            self.compiler
                .interner
                .wide_class(class, &self.compiler.tuning)
        });
        let first_bytes = self.compiler.first_bytes(class);
        let members = ByteSet::of_class(class);
        let least_run = (min >= LeastRun::SELECTIVE).then(|| LeastRun::new(class, min));
        if min == max
            && min <= ShortText::MAX_LEN
            && wide.is_none()
            && let Some(range) = ByteRange::of(members)
        {
            return Continuation {
                least_run,
                ..(0..min).fold(rest, |rest, _| self.byte(range, members, rest))
            };
        }
        let exits = if wide.is_some() {
            rest.ahead.without(ByteSet::CONTINUATION)
        } else {
            rest.ahead
        };
        let takes_rest_of = line_of_members(class).filter(|_| min <= 1 && max == ENDLESS);
        let tuning = &self.compiler.tuning;
        let long_gap = takes_rest_of.filter(|_| tuning.allows(CodePath::LongGap));
        if long_gap.is_some() {
            tuning.enter(CodePath::LongGap);
        }
        // A later start may lie within a character, where the run had no exit.
        let remembers_failure = takes_rest_of.is_some()
            && (takes_rest_of == Some(Contents::AnyBytes)
                || !rest.ahead.overlaps(ByteSet::CONTINUATION))
            && tuning.allows(CodePath::FailedGap);
        if remembers_failure {
            tuning.enter(CodePath::FailedGap);
        }
        let run = Run {
            members: ClassTable::new(members),
            wide,
            exits: ClassTable::new(exits),
            has_all_exits: exits == rest.ahead,
            probe: rest.probe(),
            then: rest.least_run.map(Box::new),
            min,
            max,
            short_lengths: (max + 1).min(REGISTER).saturating_sub(min),
            takes_any_byte: members == ByteSet::ALL,
            takes_rest_of,
            long_gap,
            remembers_failure,
        };
        let action = if min == max
            || !first_bytes.overlaps(rest.ahead)
            || self.is_left_at_end(class, min, is_greedy, &rest)
        {
            Action::TakeAll
        } else if is_greedy {
            Action::Greedy
        } else {
            Action::Lazy
        };
        let ahead = if min == 0 {
            first_bytes | rest.ahead
        } else {
            first_bytes
        };
        let is_field = matches!(action, Action::TakeAll);
        let rest = self.act(action, rest, ahead);
        let op = &mut self.ops[rest.next.index()];
        op.run = run;
        op.is_field = is_field;
        Continuation { least_run, ..rest }
    }

    /// Compiles an endless run that every match passes, and adds it to [`gaps`](super::Code::gaps)
    /// if it qualifies.
    fn gap(
        &mut self,
        class: &Class,
        min: usize,
        is_greedy: bool,
        rest: Continuation,
    ) -> Continuation {
        // Within a character, a run has no exit.
        let has_exits = !rest.ahead.overlaps(ByteSet::CONTINUATION);
        let rest = self.run(class, min, ENDLESS, is_greedy, rest);
        let op = &self.ops[rest.next.index()];
        let is_gap = matches!(op.action, Action::Greedy)
            && op.run.takes_rest_of.is_some()
            && op.text.len() > 0;
        if is_gap && has_exits && self.compiler.marks.is_none() {
            self.gaps.push(rest.next);
        }
        rest
    }

    /// Whether the run can be possessive although what follows may start with a member: the match
    /// or an atomic body ends after it, or a word boundary that cannot hold within it follows.
    fn is_left_at_end(
        &self,
        class: &Class,
        min: usize,
        is_greedy: bool,
        rest: &Continuation,
    ) -> bool {
        match &self.ops[rest.next.index()].action {
            _ if !rest.text.is_empty() => false,
            Action::Accept(_) => is_greedy,
            Action::Control(control) => is_greedy && control.is_final(),
            Action::Boundary(boundary) => min > 0 && has_no_boundary_within(class, boundary.look()),
            _ => false,
        }
    }

    /// A choice among `ways`, in order of preference.
    pub(super) fn choose(&mut self, mut ways: Vec<Continuation>) -> Continuation {
        if ways.len() == 1 {
            return ways.remove(0);
        }
        while ways.len() > ChoiceTable::MAX_WAYS {
            ways = ways
                .chunks(ChoiceTable::MAX_WAYS)
                .map(|some| self.choose(some.to_vec()))
                .collect();
        }
        let ahead = ways.iter().fold(ByteSet::EMPTY, |all, way| all | way.ahead);
        let choice = self.choice(ways);
        Continuation {
            owns_next: true,
            ..Continuation::at(self.push(choice), ahead)
        }
    }

    pub(super) fn choice(&mut self, ways: impl IntoIterator<Item = Continuation>) -> Action {
        let mut choice = ChoiceTable {
            ways: Default::default(),
            all: 0,
            viable: [0; 256],
            viable_at_end: 0,
        };
        for (number, way) in ways.into_iter().enumerate() {
            for (viable, members) in choice
                .viable
                .as_chunks_mut()
                .0
                .iter_mut()
                .zip(way.ahead.as_flags())
            {
                *viable = (u64::from_le_bytes(*viable) | members << number).to_le_bytes();
            }
            choice.ways[number] = self.settled(way).next;
            choice.all |= 1 << number;
            choice.viable_at_end |= u8::from(!self.needs_byte(choice.ways[number])) << number;
        }
        Action::Choice(self.compiler.interner.choice(choice))
    }

    /// Whether it is plain that nothing matches from `id` at the end of the haystack.
    fn needs_byte(&self, id: OpId) -> bool {
        let op = &self.ops[id.index()];
        match op.action {
            Action::OpenGroup(_) if op.text.len() == 0 => self.needs_byte(op.next),
            Action::Pass
            | Action::OpenGroup(_)
            | Action::TakeAll
            | Action::Greedy
            | Action::Lazy => op.text.len() + op.run.min > 0,
            _ => false,
        }
    }

    /// Records that the ops from `fork` on form a loop.
    fn close_loop(&mut self, fork: OpId) {
        for op in &mut self.ops[fork.index()..] {
            op.is_in_loop = true;
        }
    }

    /// If `hir` is an alternation of one class and other branches that cannot start with a member
    /// of it, returns the class and the other branches.
    fn class_and_others<'h>(&self, hir: &'h Hir) -> Option<(&'h Class, Vec<&'h Hir>)> {
        let HirKind::Alternation(branches) = hir.kind() else {
            return None;
        };
        let mut others: Vec<_> = branches.iter().collect();
        let index = others
            .iter()
            .position(|branch| matches!(branch.kind(), HirKind::Class(_)))?;
        let HirKind::Class(class) = others.remove(index).kind() else {
            return None;
        };
        let first_bytes = self.compiler.first_bytes(class);
        let excludes = |other: &&Hir| {
            !self
                .compiler
                .ahead(other, ByteSet::ALL)
                .overlaps(first_bytes)
        };
        others.iter().all(excludes).then_some((class, others))
    }

    /// Puts `repeat` in front of `rest`. A loop that can take an empty turn gets the same choices
    /// as in the NFA, unless the pattern has marks.
    fn repetition(
        &mut self,
        repeat: &Repetition,
        rest: Continuation,
        nesting: Nesting,
    ) -> Continuation {
        if let Some(parts) = self.compiler.as_tempered(repeat) {
            return self.tempered_run(repeat, parts, rest);
        }
        let mut sub = &*repeat.sub;
        while let HirKind::Capture(capture) = sub.kind()
            && self.compiler.fidelity != Fidelity::Groups
            && Mark::of(capture).is_none()
        {
            sub = &capture.sub;
        }
        let min = repeat.min as usize;
        let max = repeat.max.map_or(ENDLESS, |max| max as usize);
        match sub.kind() {
            _ if nesting == Nesting::EmptyLoop && min < max => {}
            HirKind::Class(class) if nesting == Nesting::Spine && max == ENDLESS => {
                return self.gap(class, min, repeat.greedy, rest);
            }
            HirKind::Class(class) => return self.run(class, min, max, repeat.greedy, rest),
            HirKind::Literal(literal) if literal.0.len() == 1 => {
                let range = regex_syntax::hir::ClassBytesRange::new(literal.0[0], literal.0[0]);
                let class = Class::Bytes(regex_syntax::hir::ClassBytes::new([range]));
                return self.run(&class, min, max, repeat.greedy, rest);
            }
            _ => {}
        }

        let can_be_empty = sub.properties().minimum_len().is_none_or(|len| len == 0);
        if is_empty_loop(repeat) && self.compiler.marks.is_some() {
            let leave = self.settled(rest);
            let [turn, fork] = self.empty_loop(
                repeat,
                &Continuation {
                    owns_next: false,
                    ..leave
                },
            );
            let first = if repeat.min == 0 { fork } else { turn };
            return (1..repeat.min).fold(first, |rest, _| self.piece(sub, rest, Nesting::Choice));
        }
        let is_empty_loop = is_empty_loop(repeat);
        let nesting = nesting.max(if is_empty_loop {
            Nesting::EmptyLoop
        } else {
            Nesting::Choice
        });
        self.has_empty_loop |= is_empty_loop;
        let in_order = |again: Continuation, leave: Continuation| {
            if repeat.greedy {
                [again, leave]
            } else {
                [leave, again]
            }
        };
        let mut first = self.shared(rest);
        let mut copies = repeat.min;
        if let Some((class, others)) = self
            .class_and_others(sub)
            .filter(|_| repeat.max.is_none() && nesting < Nesting::EmptyLoop)
        {
            // `(?:x|[c])*` is `[c]*(?:x[c]*)*`, which takes a register at a time.
            let leave = self.settled(first);
            let fork = self.push(Action::Pass);
            let ahead = others.iter().fold(leave.ahead, |all, other| {
                all | self.compiler.ahead(other, ByteSet::ALL)
            });
            first = self.run(
                class,
                0,
                ENDLESS,
                repeat.greedy,
                Continuation::at(fork, ahead),
            );
            first.owns_next = false;
            let ways = others
                .iter()
                .map(|other| self.piece(other, first.clone(), nesting))
                .collect();
            let again = self.choose(ways);
            let again = Continuation {
                owns_next: false,
                ..self.settled(again)
            };
            self.ops[fork.index()].action = self.choice(in_order(again.clone(), leave));
            self.close_loop(fork);
            if copies > 0 {
                let members = self.run(
                    class,
                    1,
                    ENDLESS,
                    repeat.greedy,
                    Continuation::at(fork, ahead),
                );
                first = self.choose(vec![members, again]);
                copies -= 1;
            }
        } else if min < max {
            let leave = Continuation {
                owns_next: false,
                ..self.settled(first.clone())
            };
            if let Some(max) = repeat.max {
                for _ in repeat.min..max {
                    let again = self.piece(sub, first, nesting);
                    first = self.choose(in_order(again, leave.clone()).into());
                }
            } else {
                let fork = self.push(Action::Pass);
                let at_fork =
                    Continuation::at(fork, leave.ahead | self.compiler.ahead(sub, leave.ahead));
                let body = self.piece(sub, at_fork.clone(), nesting);
                let body = Continuation {
                    owns_next: false,
                    ..self.settled(body)
                };
                self.ops[fork.index()].action = self.choice(in_order(body.clone(), leave.clone()));
                self.close_loop(fork);
                (first, copies) = match (repeat.min, can_be_empty) {
                    (0, false) => (at_fork, 0),
                    (0, true) => (self.choose(in_order(body, leave).into()), 0),
                    (min, _) => (body, min - 1),
                };
            }
        }
        (0..copies).fold(first, |rest, _| self.piece(sub, rest, nesting))
    }
}
