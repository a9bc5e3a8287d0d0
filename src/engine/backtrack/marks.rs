//! The ops for look-around, atomic groups, and loops that can take an empty turn.
//!
//! A look-around or atomic group starts by putting a *fence* among the ways that are still to be
//! tried. When its body has matched, all ways back to that fence are dropped.

use super::listing::{Continuation, Listing, Nesting};
use super::{Action, ENDLESS, OpId, Run};
use crate::analysis::reach::Reach;
use crate::engine::nfa::{PatternId, Slot};
use crate::simd::ClassTable;
use crate::syntax::pattern::{Around, Mark, Marks, Toward};
use crate::util::byte_set::ByteSet;
use regex_syntax::hir::{Class, Hir, HirKind, Repetition};

/// The action of an op for a mark. A *peek* is look-around at a single character or byte: its class
/// is in the op's run, and it needs no fence.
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
    /// Steps back by `run.min` units.
    Back,
    /// Steps back over the members of the op's run, trying each position at which the body can
    /// start.
    BackAny,
    /// Fails unless the search is at the position of the fence.
    Arrive,
    /// Drops the untried ways back to the fence, and stays at the current position.
    Commit,
    /// Drops the untried ways back to the fence, and returns to the position of the fence.
    Return,
    /// Drops the untried ways back to the fence, and fails.
    Refute,
    /// Notes where a turn of the loop with this fork begins.
    Turn(OpId),
    /// Goes to `leave` if the current turn of the loop at `fork` was empty.
    Progress {
        fork: OpId,
        leave: OpId,
    },
}

impl Control {
    /// Whether reaching this control drops the untried ways of the body before it.
    pub(super) fn is_final(self) -> bool {
        matches!(self, Self::Commit | Self::Return | Self::Refute)
    }
}

impl Listing<'_> {
    pub(super) fn marked(
        &mut self,
        marks: &Marks,
        mark: Mark,
        sub: &Hir,
        rest: Continuation,
        nesting: Nesting,
    ) -> Continuation {
        match mark {
            Mark::KeepOut => self.act_in_place(Action::OpenGroup(Slot(0)), rest),
            Mark::Skip => {
                Continuation::at(self.push(Action::Accept(PatternId::SKIP)), ByteSet::ALL)
            }
            Mark::Atomic => self.atomic(sub, rest, nesting),
            Mark::Around(id) => {
                let around = &marks.arounds[id.index()];
                match around.one_unit(marks.is_unicode) {
                    Some(class) => self.peek(around, &class, rest),
                    None => self.around(around, rest, nesting),
                }
            }
        }
    }

    /// Puts `control` in front of `rest`. The result allows any next byte: if the ops before the
    /// control were pruned by what follows it, they could commit to a different way.
    fn control(&mut self, control: Control, rest: Continuation) -> Continuation {
        self.act(Action::Control(control), rest, ByteSet::ALL)
    }

    fn atomic(&mut self, body: &Hir, rest: Continuation, nesting: Nesting) -> Continuation {
        if let HirKind::Repetition(repeat) = body.kind()
            && let HirKind::Class(class) = repeat.sub.kind()
            && repeat.greedy
        {
            let min = repeat.min as usize;
            let max = repeat.max.map_or(ENDLESS, |max| max as usize);
            let rest = self.run(class, min, max, true, rest);
            let op = &mut self.ops[rest.next.index()];
            op.action = Action::TakeAll;
            op.is_field = true;
            return rest;
        }
        let ahead = self.compiler.ahead(body, rest.ahead);
        let end = self.control(Control::Commit, rest);
        let inside = self.piece(body, end, nesting);
        self.act(Action::Control(Control::Fence), inside, ahead)
    }

    fn peek(&mut self, around: &Around, class: &Class, rest: Continuation) -> Continuation {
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
        let rest = Continuation {
            ahead,
            ..self.act_in_place(Action::Control(control), rest)
        };
        let wide = self.compiler.as_wide(class).and_then(|class| {
            self.compiler
                .interner
                .wide_class(class, &self.compiler.tuning)
        });
        self.ops[rest.next.index()].run = Run {
            members: ClassTable::new(members),
            wide,
            ..Run::default()
        };
        rest
    }

    fn around(&mut self, around: &Around, rest: Continuation, nesting: Nesting) -> Continuation {
        let Around {
            toward,
            is_negated,
            body,
        } = around;
        let mut ahead = rest.ahead;
        let (fence, mut end, nesting) = if *is_negated {
            let otherwise = self.settled(rest).next;
            let end = self.push(Action::Control(Control::Refute));
            (
                Control::FenceElse(otherwise),
                Continuation::at(end, ByteSet::ALL),
                nesting.max(Nesting::Choice),
            )
        } else {
            (Control::Fence, self.control(Control::Return, rest), nesting)
        };
        if *toward == Toward::BehindAny {
            end = self.control(Control::Arrive, end);
        }
        let mut inside = self.piece(body, end, nesting);
        let (control, run) = match *toward {
            Toward::Ahead => {
                if !*is_negated {
                    ahead = ahead & inside.ahead;
                }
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

    /// Compiles `repeat`, a loop that can take an empty turn. Returns the entry of a turn, and the
    /// fork that precedes each turn.
    pub(super) fn empty_loop(
        &mut self,
        repeat: &Repetition,
        leave: &Continuation,
    ) -> [Continuation; 2] {
        let fork = self.push(Action::Pass);
        let at_fork = Continuation::at(
            fork,
            leave.ahead | self.compiler.ahead(&repeat.sub, leave.ahead),
        );
        let progress = Action::Control(Control::Progress {
            fork,
            leave: leave.next,
        });
        let end = self.act_in_place(progress, at_fork.clone());
        let body = self.piece(&repeat.sub, end, Nesting::Choice);
        let turn = Continuation {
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
