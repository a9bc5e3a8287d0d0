//! The ops for each kind of piece of a pattern.
//!
//! As for the NFA, pieces are compiled from the last to the first, so each knows what follows it.
//! That tells which bytes can come next, and lets a run take the text and the slots around it into
//! its own op.

use super::class::{has_no_boundary_within, line_of_members};
use super::starts::LeastRun;
use super::{Action, Choice, Compiler, ENDLESS, Fidelity, NO_SLOT, Op, OpId, Probe, Run};
use crate::analysis::frequency::frequency_of_masked;
use crate::engine::nfa::{Boundary, Slot};
use crate::simd::{ByteRange, ClassTable, REGISTER, ShortText};
use crate::syntax::pattern::{Mark, is_empty_loop};
use crate::util::byte_set::ByteSet;
use regex_syntax::hir::{Class, Hir, HirKind, Look, Repetition};
use smallvec::SmallVec;

/// What follows the piece that is being compiled: a slot and text that are in no op yet, and then ops.
#[derive(Clone)]
pub(super) struct Rest {
    pub(super) close: Option<Slot>,
    /// Last byte first.
    pub(super) text: SmallVec<[ByteRange; ShortText::MAX_LEN]>,
    pub(super) next: OpId,
    /// Nothing else leads to `next`, so it may take a slot to open.
    pub(super) owns_next: bool,
    /// Unless the haystack ends, one of these has to come first.
    pub(super) ahead: ByteSet,
    /// A long run that has to come first.
    pub(super) least_run: Option<LeastRun>,
}

/// What a piece lies within.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Place {
    /// Every match passes it exactly once.
    Spine,
    Choice,
    /// A loop that can take an empty turn. Which turns count depends on the states that the NFA
    /// has visited, so each of its choices needs an op.
    EmptyLoop,
}

pub(super) struct Listing<'a> {
    pub(super) compiler: &'a Compiler<'a>,
    pub(super) ops: Vec<Op>,
    pub(super) gaps: Vec<OpId>,
    pub(super) sure_groups: usize,
    pub(super) has_empty_loop: bool,
    /// How many segments there are so far. `None` where none are made.
    pub(super) segments: Option<usize>,
}

impl Rest {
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

    /// The rarest byte of the text that one op can take. The first is tested anyway.
    fn probe(&self) -> Probe {
        let places = self
            .text
            .iter()
            .rev()
            .take(ShortText::MAX_LEN)
            .zip(0..)
            .skip(1);
        places
            .filter_map(|(range, place)| {
                Some(Probe {
                    test: range.as_masked()?,
                    place,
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
            fields: 0,
            is_in_loop: false,
        });
        OpId(u32::try_from(self.ops.len() - 1).expect("size limits keep code below 2^32 ops"))
    }

    /// Puts `action`, which needs one of `ahead`, in front of `rest`.
    pub(super) fn act(&mut self, action: Action, rest: Rest, ahead: ByteSet) -> Rest {
        let Rest {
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
        Rest {
            owns_next: true,
            ..Rest::at(id, ahead)
        }
    }

    /// As [`act`](Self::act), for an action that takes no bytes and needs none.
    pub(super) fn act_in_place(&mut self, action: Action, rest: Rest) -> Rest {
        let ahead = rest.ahead;
        let least_run = rest.least_run;
        Rest {
            least_run,
            ..self.act(action, rest, ahead)
        }
    }

    /// `rest`, with all of it in ops.
    pub(super) fn settled(&mut self, rest: Rest) -> Rest {
        if rest.is_only_ops() {
            rest
        } else {
            self.act_in_place(Action::Pass, rest)
        }
    }

    /// `rest`, such that text or a slot can be put in front of it.
    fn with_free_close(&mut self, rest: Rest) -> Rest {
        if rest.close.is_some() {
            self.settled(rest)
        } else {
            rest
        }
    }

    /// `rest`, such that several ways can each have a copy.
    pub(super) fn shared(&mut self, rest: Rest) -> Rest {
        Rest {
            owns_next: false,
            ..if rest.text.len() > ShortText::MAX_LEN {
                self.settled(rest)
            } else {
                rest
            }
        }
    }

    /// A piece that is no row of others.
    pub(super) fn one(&mut self, hir: &Hir, rest: Rest, place: Place) -> Rest {
        match hir.kind() {
            HirKind::Empty => rest,
            HirKind::Literal(literal) => literal.0.iter().rfold(rest, |rest, &byte| {
                self.byte(ByteRange::one(byte), ByteSet::one(byte), rest)
            }),
            HirKind::Class(class) => self.run(class, (1, 1), true, rest),
            HirKind::Look(Look::End)
                if rest.is_only_ops()
                    && let Op {
                        action: Action::Accept(pattern),
                        open: NO_SLOT,
                        ..
                    } = self.ops[rest.next.index()] =>
            {
                Rest {
                    owns_next: true,
                    ..Rest::at(self.push(Action::AcceptAtEnd(pattern)), ByteSet::EMPTY)
                }
            }
            &HirKind::Look(look) => {
                let action = match look {
                    Look::Start => Action::Start,
                    Look::End => Action::End,
                    _ => Boundary::of(look).map_or(Action::Look(look), Action::Boundary),
                };
                Rest {
                    ahead: self.compiler.ahead(hir, rest.ahead),
                    ..self.act_in_place(action, rest)
                }
            }
            HirKind::Capture(capture)
                if let (Some(marks), Some(mark)) = (self.compiler.marks, Mark::of(capture)) =>
            {
                self.marked(marks, (mark, &capture.sub), rest, place)
            }
            HirKind::Capture(capture) if self.compiler.fidelity == Fidelity::Groups => {
                let start = Slot(2 * capture.index);
                let closed = self.mark(Slot(2 * capture.index + 1), rest);
                let inside = self.piece(&capture.sub, closed, place);
                if place == Place::Spine {
                    self.sure_groups += 1;
                    return self.mark(start, inside);
                }
                self.act_in_place(Action::Note(start), inside)
            }
            HirKind::Capture(capture) => self.piece(&capture.sub, rest, place),
            HirKind::Concat(pieces) => self.row(pieces, rest, place),
            HirKind::Alternation(branches) => {
                let rest = self.shared(rest);
                let place = place.max(Place::Choice);
                let ways = branches
                    .iter()
                    .map(|branch| self.piece(branch, rest.clone(), place))
                    .collect();
                self.choose(ways)
            }
            HirKind::Repetition(repeat) => self.repetition(repeat, rest, place),
        }
    }

    /// `set` has the bytes of `range`.
    fn byte(&mut self, range: ByteRange, set: ByteSet, rest: Rest) -> Rest {
        let mut rest = self.with_free_close(rest);
        rest.text.push(range);
        Rest {
            ahead: set,
            least_run: None,
            ..rest
        }
    }

    fn mark(&mut self, slot: Slot, rest: Rest) -> Rest {
        let rest = self.with_free_close(rest);
        let op = &mut self.ops[rest.next.index()];
        if rest.text.is_empty() && rest.owns_next && op.open == NO_SLOT {
            op.open = slot;
            return rest;
        }
        Rest {
            close: Some(slot),
            ..rest
        }
    }

    pub(super) fn run(
        &mut self,
        class: &Class,
        (min, max): (usize, usize),
        is_greedy: bool,
        rest: Rest,
    ) -> Rest {
        let wide = self
            .compiler
            .as_wide(class)
            .and_then(|class| self.compiler.interner.wide_class(class));
        let first_bytes = self.compiler.first_bytes(class);
        let members = ByteSet::of_class(class);
        let least_run = (min >= LeastRun::SELECTIVE).then(|| LeastRun::new(class, min));
        if min == max
            && min <= ShortText::MAX_LEN
            && wide.is_none()
            && let Some(range) = ByteRange::of(members)
        {
            return Rest {
                least_run,
                ..(0..min).fold(rest, |rest, _| self.byte(range, members, rest))
            };
        }
        let exits = if wide.is_some() {
            rest.ahead.without(ByteSet::range(0x80, 0xbf))
        } else {
            rest.ahead
        };
        let run = Run {
            members: ClassTable::new(members),
            wide,
            exits: ClassTable::new(exits),
            probe: rest.probe(),
            then: rest.least_run.map(Box::new),
            min,
            max,
            short_lengths: (max + 1).min(REGISTER).saturating_sub(min),
            takes_rest_of: line_of_members(class).filter(|_| min <= 1 && max == ENDLESS),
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
        let id = rest.next.index();
        let next = self.ops[rest.next.index()].next.index();
        let following = if next + 1 == id {
            self.ops[next].fields
        } else {
            0
        };
        let op = &mut self.ops[id];
        op.run = run;
        op.fields = if is_field {
            following.saturating_add(1)
        } else {
            0
        };
        Rest { least_run, ..rest }
    }

    /// An endless run that every match passes. It is noted if it is one of the code's [`gaps`](super::Code::gaps).
    fn gap(&mut self, class: &Class, min: usize, is_greedy: bool, rest: Rest) -> Rest {
        // Within a character, a run has no exit.
        let has_exits = !rest.ahead.overlaps(ByteSet::range(0x80, 0xbf));
        let rest = self.run(class, (min, ENDLESS), is_greedy, rest);
        let op = &self.ops[rest.next.index()];
        let is_gap = matches!(op.action, Action::Greedy)
            && op.run.takes_rest_of.is_some()
            && op.text.len() > 0;
        if is_gap && has_exits && self.compiler.marks.is_none() {
            self.gaps.push(rest.next);
        }
        rest
    }

    /// Whether a run that could be left sooner never is: the match ends with it, or a word does.
    fn is_left_at_end(&self, class: &Class, min: usize, is_greedy: bool, rest: &Rest) -> bool {
        match &self.ops[rest.next.index()].action {
            _ if !rest.text.is_empty() => false,
            Action::Accept(_) => is_greedy,
            Action::Control(control) => is_greedy && control.is_final(),
            Action::Boundary(boundary) => min > 0 && has_no_boundary_within(class, boundary.look()),
            _ => false,
        }
    }

    /// A choice among `ways`, in order of preference.
    pub(super) fn choose(&mut self, mut ways: Vec<Rest>) -> Rest {
        if ways.len() == 1 {
            return ways.remove(0);
        }
        while ways.len() > Choice::MAX_WAYS {
            ways = ways
                .chunks(Choice::MAX_WAYS)
                .map(|some| self.choose(some.to_vec()))
                .collect();
        }
        let ahead = ways.iter().fold(ByteSet::EMPTY, |all, way| all | way.ahead);
        let choice = self.choice(ways);
        Rest {
            owns_next: true,
            ..Rest::at(self.push(choice), ahead)
        }
    }

    pub(super) fn choice(&mut self, ways: impl IntoIterator<Item = Rest>) -> Action {
        let mut choice = Choice {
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
            Action::Note(_) if op.text.len() == 0 => self.needs_byte(op.next),
            Action::Pass | Action::Note(_) | Action::TakeAll | Action::Greedy | Action::Lazy => {
                op.text.len() + op.run.min > 0
            }
            _ => false,
        }
    }

    /// Takes note that the ops from `fork` on form a loop.
    fn close_loop(&mut self, fork: OpId) {
        for op in &mut self.ops[fork.index()..] {
            op.is_in_loop = true;
        }
    }

    /// For a choice with one branch that is a class, and others that cannot start with a member: those two.
    fn class_and_others<'h>(&self, hir: &'h Hir) -> Option<(&'h Class, Vec<&'h Hir>)> {
        let HirKind::Alternation(branches) = hir.kind() else {
            return None;
        };
        let mut others: Vec<_> = branches.iter().collect();
        let place = others
            .iter()
            .position(|branch| matches!(branch.kind(), HirKind::Class(_)))?;
        let HirKind::Class(class) = others.remove(place).kind() else {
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

    /// In a loop that can take an empty turn, the choices are those of the NFA, unless there are marks.
    fn repetition(&mut self, repeat: &Repetition, rest: Rest, place: Place) -> Rest {
        let mut sub = &*repeat.sub;
        while let HirKind::Capture(capture) = sub.kind()
            && self.compiler.fidelity != Fidelity::Groups
            && Mark::of(capture).is_none()
        {
            sub = &capture.sub;
        }
        let counts = (
            repeat.min as usize,
            repeat.max.map_or(ENDLESS, |max| max as usize),
        );
        match sub.kind() {
            _ if place == Place::EmptyLoop && counts.0 < counts.1 => {}
            HirKind::Class(class) if place == Place::Spine && counts.1 == ENDLESS => {
                return self.gap(class, counts.0, repeat.greedy, rest);
            }
            HirKind::Class(class) => return self.run(class, counts, repeat.greedy, rest),
            HirKind::Literal(literal) if literal.0.len() == 1 => {
                let range = regex_syntax::hir::ClassBytesRange::new(literal.0[0], literal.0[0]);
                let class = Class::Bytes(regex_syntax::hir::ClassBytes::new([range]));
                return self.run(&class, counts, repeat.greedy, rest);
            }
            _ => {}
        }

        let can_be_empty = sub.properties().minimum_len().is_none_or(|len| len == 0);
        if is_empty_loop(repeat) && self.compiler.marks.is_some() {
            let leave = self.settled(rest);
            let [turn, fork] = self.empty_loop(
                repeat,
                &Rest {
                    owns_next: false,
                    ..leave
                },
            );
            let first = if repeat.min == 0 { fork } else { turn };
            return (1..repeat.min).fold(first, |rest, _| self.piece(sub, rest, Place::Choice));
        }
        let is_empty_loop = is_empty_loop(repeat);
        let place = place.max(if is_empty_loop {
            Place::EmptyLoop
        } else {
            Place::Choice
        });
        self.has_empty_loop |= is_empty_loop;
        let in_order = |again: Rest, leave: Rest| {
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
            .filter(|_| repeat.max.is_none() && place < Place::EmptyLoop)
        {
            // `(?:x|[c])*` is `[c]*(?:x[c]*)*`, which takes a register at a time.
            let leave = self.settled(first);
            let fork = self.push(Action::Pass);
            let ahead = others.iter().fold(leave.ahead, |all, other| {
                all | self.compiler.ahead(other, ByteSet::ALL)
            });
            first = self.run(class, (0, ENDLESS), repeat.greedy, Rest::at(fork, ahead));
            first.owns_next = false;
            let ways = others
                .iter()
                .map(|other| self.piece(other, first.clone(), place))
                .collect();
            let again = self.choose(ways);
            let again = Rest {
                owns_next: false,
                ..self.settled(again)
            };
            self.ops[fork.index()].action = self.choice(in_order(again.clone(), leave));
            self.close_loop(fork);
            if copies > 0 {
                let members = self.run(class, (1, ENDLESS), repeat.greedy, Rest::at(fork, ahead));
                first = self.choose(vec![members, again]);
                copies = copies - 1;
            }
        } else if counts.0 < counts.1 {
            let leave = Rest {
                owns_next: false,
                ..self.settled(first.clone())
            };
            if let Some(max) = repeat.max {
                for _ in repeat.min..max {
                    let again = self.piece(sub, first, place);
                    first = self.choose(in_order(again, leave.clone()).into());
                }
            } else {
                let fork = self.push(Action::Pass);
                let at_fork = Rest::at(fork, leave.ahead | self.compiler.ahead(sub, leave.ahead));
                let body = self.piece(sub, at_fork.clone(), place);
                let body = Rest {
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
        (0..copies).fold(first, |rest, _| self.piece(sub, rest, place))
    }
}
