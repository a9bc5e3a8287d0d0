//! The op for a *tempered* run, such as `(?:(?!end).)*`, which means "up to `end`".
//!
//! As a plain loop it would take several ops for each character. The op passes all characters at
//! which the look-ahead fails its [start tests](super::starts), a register at a time. Only at the
//! others does it take a turn of the loop as it was written.

use super::listing::{Continuation, Listing, Nesting};
use super::runs::RunReader;
use super::search::{BacktrackSearch, Frame};
use super::starts::StartTests;
use super::{Action, CodeCompiler, ENDLESS, Fidelity, Op, OpId};
use crate::simd::REGISTER;
use crate::syntax::pattern::{Around, Mark, Marks, Toward};
use crate::tuning::CodePath;
use crate::util::byte_set::ByteSet;
use regex_syntax::hir::{Class, Hir, HirKind, Repetition};

/// The start tests run at most this many bytes ahead of the run.
const STRETCH: usize = 2 * REGISTER;

#[derive(Debug)]
pub(super) struct Tempered {
    /// Those of the body of the look-ahead.
    tests: StartTests,
    /// The first op of one turn, which leads back to the run.
    turn: OpId,
    /// The first op after the loop.
    leave: OpId,
    order: ExitOrder,
}

/// In which order the lengths of the run are tried.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum ExitOrder {
    /// What follows could not use a member, so no place that the op passes is an exit.
    OnlyLongest,
    LongestFirst,
    ShortestFirst,
}

/// `hir` without the group around it, if that is not wanted.
fn ungrouped(hir: &Hir, fidelity: Fidelity) -> &Hir {
    match hir.kind() {
        HirKind::Capture(group) if fidelity != Fidelity::Groups && Mark::of(group).is_none() => {
            &group.sub
        }
        _ => hir,
    }
}

/// The look-ahead and the class of `hir`, if it is like `(?!text).`.
pub(super) fn tempered_class<'h>(
    hir: &'h Hir,
    marks: &'h Marks,
    fidelity: Fidelity,
) -> Option<(&'h Around, &'h Class)> {
    let HirKind::Concat(pieces) = ungrouped(hir, fidelity).kind() else {
        return None;
    };
    let [mark, unit] = &pieces[..] else {
        return None;
    };
    let HirKind::Class(class) = ungrouped(unit, fidelity).kind() else {
        return None;
    };
    let around = marks.around_at(mark)?;
    let takes_text = around.body.properties().minimum_len()? > 0;
    (around.toward == Toward::Ahead && around.is_negated && takes_text).then_some((around, class))
}

impl CodeCompiler<'_> {
    /// The look-ahead and the class of `repeat`, if it becomes a tempered run.
    pub(super) fn as_tempered<'h>(
        &'h self,
        repeat: &'h Repetition,
    ) -> Option<(&'h Around, &'h Class)> {
        let applies = repeat.max.is_none() && self.tuning.allows(CodePath::TemperedRun);
        tempered_class(&repeat.sub, self.marks.filter(|_| applies)?, self.fidelity)
    }
}

impl Listing<'_> {
    /// Puts `repeat`, which is a tempered run of this look-ahead and class, in front of `rest`.
    pub(super) fn tempered_run(
        &mut self,
        repeat: &Repetition,
        (around, class): (&Around, &Class),
        rest: Continuation,
    ) -> Continuation {
        let compiler = self.compiler;
        let rest = self.shared(rest);
        let leave = self.settled(rest.clone()).next;
        let run = Continuation {
            owns_next: false,
            ..self.run(class, 0, ENDLESS, repeat.greedy, rest)
        };
        let one_turn = |listing: &mut Self, rest| listing.piece(&repeat.sub, rest, Nesting::Choice);
        let turn = one_turn(self, run.clone());
        let turn = self.settled(turn).next;
        let first_bytes = compiler.ahead(&around.body, ByteSet::ALL);
        let op = &mut self.ops[run.next.index()];
        op.is_field = false;
        op.action = Action::Tempered(Box::new(Tempered {
            tests: StartTests::new(&[&around.body], first_bytes, compiler),
            turn,
            leave,
            order: match op.action {
                _ if !repeat.greedy => ExitOrder::ShortestFirst,
                Action::TakeAll => ExitOrder::OnlyLongest,
                _ => ExitOrder::LongestFirst,
            },
        }));
        (0..repeat.min).fold(run, |rest, _| one_turn(self, rest))
    }
}

impl RunReader<'_> {
    /// Passes members from `at` on, up to the first at which the look-ahead may match, or at which
    /// a lazy run may be left. It may also stop at any character outside ASCII.
    #[inline(always)]
    fn pass_tempered(&mut self, op: &Op, tempered: &Tempered, mut at: usize) -> usize {
        let whole = self.bytes;
        loop {
            let mut stop = at;
            while stop < whole.len().min(at + STRETCH) {
                let mut stops = tempered.tests.among(&self.text, stop);
                if tempered.order == ExitOrder::ShortestFirst {
                    stops |= self.exits(&op.run, stop, REGISTER);
                }
                self.work += 1;
                stop += stops.trailing_zeros() as usize;
                if stops != 0 {
                    break;
                }
            }
            self.bytes = &whole[..stop.min(whole.len())];
            let end = self
                .extent(&op.run, at, ENDLESS)
                .map_or(at, |(_, end)| end.at);
            self.bytes = whole;
            // A character that the stretch has cut is read again with the next.
            if stop < at + STRETCH || end + 4 <= stop {
                return end;
            }
            at = end;
        }
    }
}

impl<const VISITS: bool, const MARKS: bool> BacktrackSearch<'_, VISITS, MARKS> {
    /// Runs the op `id` from `at`. Gives the op and the position to go on from.
    #[inline(always)]
    pub(super) fn tempered_run(
        &mut self,
        id: OpId,
        op: &Op,
        tempered: &Tempered,
        at: usize,
    ) -> (OpId, usize) {
        self.code.tuning.enter(CodePath::TemperedRun);
        let end = self.reader.pass_tempered(op, tempered, at);
        let (first, second) = match tempered.order {
            ExitOrder::ShortestFirst => (tempered.leave, tempered.turn),
            ExitOrder::OnlyLongest | ExitOrder::LongestFirst => (tempered.turn, tempered.leave),
        };
        if tempered.order == ExitOrder::LongestFirst && end > at {
            self.scratch.push(Frame::Sooner {
                op: id,
                least: at,
                end,
            });
        }
        self.scratch.push(Frame::Otherwise {
            op: second,
            at: end,
        });
        (first, end)
    }
}
