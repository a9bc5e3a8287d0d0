//! The ops for look-around, atomic groups, and loops that can take an empty turn.
//!
//! A look-around or atomic group starts by putting a *fence* among the ways that are still to be
//! tried. When its body has matched, all ways back to that fence are dropped.

use super::listing::{Listing, Place, Rest};
use super::{Action, ENDLESS, OpId, Run};
use crate::analysis::reach::Reach;
use crate::engine::nfa::Slot;
use crate::simd::ClassTable;
use crate::syntax::pattern::{Around, Mark, Marks, Toward};
use crate::util::byte_set::ByteSet;
use regex_syntax::hir::{Class, Hir, HirKind, Repetition};

/// Look-around at one unit is in its op's run, and needs no fence.
#[derive(Clone, Copy, Debug)]
pub(super) enum Control {
    PeekAhead {
        is_negated: bool,
    },
    PeekBehind {
        is_negated: bool,
    },
    Fence,
    /// A fence from which the search goes on at this op, if the body fails.
    FenceElse(OpId),
    /// Goes back by as many units as its op's run has at least.
    Back,
    /// Goes back to each place in turn that its op's run reaches and can start at.
    BackAny,
    /// Fails unless it is where the fence was put.
    Arrive,
    /// Drops the ways back to the fence, and stays.
    Commit,
    /// Drops them, and goes to where the fence was put.
    Return,
    /// Drops them, and fails.
    Refute,
    /// Notes where a turn of the loop with this fork begins.
    Turn(OpId),
    /// Leaves that loop if its turn was empty.
    Progress {
        fork: OpId,
        leave: OpId,
    },
}

impl Control {
    /// Whether no way back is tried once this is reached.
    pub(super) fn is_final(self) -> bool {
        matches!(self, Self::Commit | Self::Return | Self::Refute)
    }
}

impl Listing<'_> {
    pub(super) fn marked(
        &mut self,
        marks: &Marks,
        (mark, sub): (Mark, &Hir),
        rest: Rest,
        place: Place,
    ) -> Rest {
        match mark {
            Mark::KeepOut => self.act_in_place(Action::Note(Slot(0)), rest),
            Mark::Atomic => self.atomic(sub, rest, place),
            Mark::Around(id) => {
                let around = &marks.arounds[id.index()];
                match around.one_unit(marks.is_unicode) {
                    Some(class) => self.peek(around, &class, rest),
                    None => self.around(around, rest, place),
                }
            }
        }
    }

    /// Puts `control` in front of `rest`. What comes before must not depend on what follows: it could take another way.
    fn control(&mut self, control: Control, rest: Rest) -> Rest {
        self.act(Action::Control(control), rest, ByteSet::ALL)
    }

    fn atomic(&mut self, body: &Hir, rest: Rest, place: Place) -> Rest {
        if let HirKind::Repetition(repeat) = body.kind()
            && let (HirKind::Class(class), true) = (repeat.sub.kind(), repeat.greedy)
        {
            let rest = self.run(
                class,
                (
                    repeat.min as usize,
                    repeat.max.map_or(ENDLESS, |max| max as usize),
                ),
                true,
                rest,
            );
            let op = &mut self.ops[rest.next.index()];
            op.action = Action::TakeAll;
            op.fields = op.fields.max(1);
            return rest;
        }
        let ahead = self.compiler.ahead(body, rest.ahead);
        let end = self.control(Control::Commit, rest);
        let inside = self.piece(body, end, place);
        self.act(Action::Control(Control::Fence), inside, ahead)
    }

    fn peek(&mut self, around: &Around, class: &Class, rest: Rest) -> Rest {
        let is_negated = around.is_negated;
        let members = ByteSet::of_class(class);
        let (control, ahead) = match (around.toward, is_negated) {
            (Toward::Ahead, true) => (
                Control::PeekAhead { is_negated },
                rest.ahead.without(members),
            ),
            (Toward::Ahead, false) => (
                Control::PeekAhead { is_negated },
                rest.ahead & self.compiler.first_bytes(class),
            ),
            _ => (Control::PeekBehind { is_negated }, rest.ahead),
        };
        let rest = Rest {
            ahead,
            ..self.act_in_place(Action::Control(control), rest)
        };
        let wide = self
            .compiler
            .as_wide(class)
            .and_then(|class| self.compiler.interner.wide_class(class));
        self.ops[rest.next.index()].run = Run {
            members: ClassTable::new(members),
            wide,
            ..Run::default()
        };
        rest
    }

    fn around(
        &mut self,
        Around {
            toward,
            is_negated,
            body,
        }: &Around,
        rest: Rest,
        place: Place,
    ) -> Rest {
        let mut ahead = rest.ahead;
        let (fence, mut end, place) = if *is_negated {
            let otherwise = self.settled(rest).next;
            let end = self.push(Action::Control(Control::Refute));
            (
                Control::FenceElse(otherwise),
                Rest::at(end, ByteSet::ALL),
                place.max(Place::Choice),
            )
        } else {
            (Control::Fence, self.control(Control::Return, rest), place)
        };
        if *toward == Toward::BehindAny {
            end = self.control(Control::Arrive, end);
        }
        let mut inside = self.piece(body, end, place);
        let (control, run) = match *toward {
            Toward::Ahead => {
                ahead = if *is_negated {
                    ahead
                } else {
                    ahead & inside.ahead
                };
                return self.act(Action::Control(fence), inside, ahead);
            }
            Toward::Behind(units) => (
                Control::Back,
                Run {
                    min: units,
                    ..Run::default()
                },
            ),
            Toward::BehindAny => {
                let Reach { bytes, len } = Reach::of(body);
                let members = ClassTable::new(bytes);
                let exits = ClassTable::new(inside.ahead);
                (
                    Control::BackAny,
                    Run {
                        members,
                        exits,
                        max: len,
                        ..Run::default()
                    },
                )
            }
        };
        inside = self.control(control, inside);
        self.ops[inside.next.index()].run = run;
        self.act(Action::Control(fence), inside, ahead)
    }

    /// The first turn of `repeat`, which can take an empty one, and the fork before each.
    pub(super) fn empty_loop(&mut self, repeat: &Repetition, leave: &Rest) -> [Rest; 2] {
        let fork = self.push(Action::Pass);
        let at_fork = Rest::at(
            fork,
            leave.ahead | self.compiler.ahead(&repeat.sub, leave.ahead),
        );
        let progress = Action::Control(Control::Progress {
            fork,
            leave: leave.next,
        });
        let end = self.act_in_place(progress, at_fork.clone());
        let body = self.piece(&repeat.sub, end, Place::Choice);
        let turn = Rest {
            owns_next: false,
            ..self.act_in_place(Action::Control(Control::Turn(fork)), body)
        };
        let ways = if repeat.greedy {
            [turn.clone(), leave.clone()]
        } else {
            [leave.clone(), turn.clone()]
        };
        self.ops[fork.index()].action = self.choice(ways);
        [turn, at_fork]
    }
}
