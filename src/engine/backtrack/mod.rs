//! Matching from a known place, a field at a time.
//!
//! A DFA takes a step for each byte, and says only where a match ends. Here a pattern is [`Code`]:
//! a list of ops such as "pass this class, then compare this text", each of which takes 32 bytes at
//! once. Where there is a choice, the next byte mostly settles it. If not, the preferred way is
//! taken and the other noted, so the groups fall out on the way.
//!
//! Backtracking can take exponential time, so every run has an budget of work. A caller who is
//! told that it has [run out](Outcome::GaveUp) turns to an automaton.

mod batch;
mod batch_ops;
mod class;
mod class_scan;
mod compile;
mod control;
mod divide;
mod interner;
mod listing;
mod marks;
mod run;
mod runs;
mod search;
mod starts;
mod straight_line;
mod sub_dfa;
mod task;
mod ways;

pub(crate) use batch::Decided;
pub(crate) use batch::{BATCH_LINES, BatchExecutor};
pub(crate) use class::{WIDE_FORMS, has_only_wide_forms};
pub(crate) use compile::{Compiler, Fidelity};
pub(crate) use interner::CodeInterner;
pub(crate) use run::Backtracker;
pub(crate) use task::{Memo, Outcome, Task, Until};

use crate::engine::nfa::{Boundary, Looks, PatternId, Slot, UNSET};
use crate::simd::{ClassTable, Masked, ShortText, Simd, prefetch};
use crate::tuning::Tuning;
use class::WideClass;
use regex_syntax::hir::Look;
use starts::{LeastRun, StartTests};
use std::sync::Arc;

/// A pattern as ops.
#[derive(Debug)]
pub(crate) struct Code {
    /// There are none if the pattern is too large.
    ops: Box<[Op]>,
    first: OpId,
    starts: StartTests,
    class_scan: Option<class_scan::ClassScan>,
    /// Greedy runs over nearly anything, with text after them, that every match passes. From the last to the first.
    gaps: Box<[OpId]>,
    /// A match can start only where the haystack does. The ops do not check that.
    is_anchored: bool,
    /// A loop can take an empty turn, which only a [`Memo::Visited`] brings to an end.
    has_empty_loop: bool,
    /// It is of patterns with [marks](crate::syntax::pattern).
    has_marks: bool,
    /// With marks: no match starts within a character.
    is_unicode: bool,
    /// So many groups take part in every match.
    sure_groups: usize,
    /// A row of at least this many fields takes the [straight line](straight_line).
    straight_line_fields: u16,
    looks: Looks,
    simd: Simd,
    tuning: Tuning,
}

impl Code {
    /// Has its first few ops brought into the cache. They are the last in the list.
    #[inline]
    pub(crate) fn prefetch(&self) {
        const OPS: usize = 16;

        for op in self.ops.iter().rev().take(OPS) {
            prefetch(&op.action);
            prefetch(&op.run.members);
        }
    }

    /// About how many bytes it takes.
    pub(crate) fn memory(&self) -> usize {
        size_of::<Self>() + size_of_val(&*self.ops)
    }

    /// Whether it finds its own starts at least as well as a filter would in a short text.
    #[inline]
    pub(crate) fn has_selective_start(&self) -> bool {
        self.starts.is_selective()
    }
}

/// Which of [`Code::ops`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
struct OpId(u32);

impl OpId {
    #[inline(always)]
    fn index(self) -> usize {
        self.0 as usize
    }
}

/// Where a match ends is set last of all, so until then its slot takes what nobody wants.
const NO_SLOT: Slot = Slot(1);
/// The `max` of a run that has none.
const ENDLESS: usize = usize::MAX / 2;

/// Set the slot `open`, do the action, set `close`, compare the text, and go to `next`. The layout
/// keeps what all ops need together.
#[derive(Debug)]
#[repr(C, align(64))]
struct Op {
    action: Action,
    open: Slot,
    close: Slot,
    next: OpId,
    /// So many ops from this one on are *fields*, whose action is [`Action::TakeAll`], each just before
    /// the last in the list. Most ops are, and asking this spares an indirect jump.
    fields: u8,
    text: ShortText,
    /// A match may pass it more than once. Only for code without marks.
    is_in_loop: bool,
    /// Only for the actions that are runs.
    run: Run,
}

#[derive(Debug)]
enum Action {
    /// Nothing, before the text.
    Pass,
    /// Sets the first slot of a group that a match may do without, and notes both for the way back.
    Note(Slot),
    /// A run that never gives a member back: its length is fixed, or what follows could not use one.
    TakeAll,
    Greedy,
    Lazy,
    Start,
    End,
    Boundary(Boundary),
    Look(Look),
    Control(marks::Control),
    /// Goes to the end of a segment, or if that is not sure, to the first of the ops that spell it out.
    SubDfa(Box<sub_dfa::SubDfa>, OpId),
    /// Has neither text nor a next op of its own.
    Choice(Arc<Choice>),
    Accept(PatternId),
    /// `End` and `Accept` in one.
    AcceptAtEnd(PatternId),
}

/// From `min` to `max` characters of a class.
#[derive(Debug, Default)]
struct Run {
    /// Its members of one byte.
    members: ClassTable,
    wide: Option<Arc<WideClass>>,
    /// The bytes that what follows can start with, but for those within a member.
    exits: ClassTable,
    /// Of the text of its op.
    probe: Probe,
    /// What follows starts with this, if that is worth testing.
    then: Option<Box<LeastRun>>,
    min: usize,
    max: usize,
    /// How many lengths from `min` on it can have within one register.
    short_lengths: usize,
    /// It needs at most one member, and can take all that is left of a line with these contents.
    /// `None` if it may have to stop sooner in any line.
    takes_rest_of: Option<Contents>,
}

/// What a line may have. It never has `\n`. The greater includes the less.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Contents {
    /// Whole characters, which the pattern does not split.
    Utf8,
    AnyBytes,
}

#[derive(Debug, PartialEq, Eq, Hash)]
#[repr(C)]
struct Choice {
    /// In order of preference.
    ways: [OpId; Self::MAX_WAYS],
    /// A bit for each way.
    all: u8,
    /// Those that may do without a byte.
    viable_at_end: u8,
    /// For each byte, those that can start with it.
    viable: [u8; 256],
}

impl Choice {
    const MAX_WAYS: usize = 8;
}

/// One byte of a text and how far in it lies, by which most places can be ruled out together.
#[derive(Clone, Copy, Debug, Default)]
struct Probe {
    test: Masked,
    place: u8,
}
