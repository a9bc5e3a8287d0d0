//! A backtracker that matches a field at a time, not a byte at a time.
//!
//! A DFA takes a step for each byte, and says only where a match ends. Here a pattern is [`Code`]:
//! a list of ops such as "pass this class, then compare this text", each of which takes 32 bytes at
//! once. Where there is a choice, the next byte mostly settles it. If not, the preferred *way*
//! (alternative) is taken and the others go on a stack. Groups are recorded as the ops run.
//!
//! Backtracking can take exponential time, so every search has a budget of work. When that [runs
//! out](Outcome::GaveUp), the caller turns to an automaton. With [`Memo::Visited`] this is a
//! bounded backtracker, like RE2's BitState.

mod batch;
mod batch_ops;
mod class;
mod class_scan;
mod compile;
mod control;
mod divide;
mod exits_first;
mod interner;
mod listing;
mod marks;
mod rewrite;
mod run;
mod runs;
mod search;
mod starts;
mod sub_dfa;
mod task;
mod tempered;
mod thread_tree;

pub(crate) use batch::Decided;
pub(crate) use batch::{BATCH_LINES, BatchExecutor};
pub(crate) use class::{WIDE_FORMS, has_only_wide_forms};
pub(crate) use class_scan::ClassScan;
pub(crate) use compile::{CodeCompiler, Fidelity};
pub(crate) use interner::CodeInterner;
pub(crate) use rewrite::Rewriter;
pub(crate) use run::Backtracker;
pub(crate) use task::{Memo, Outcome, Task, Until};

use crate::analysis::reach::Contents;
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
    /// Listed from the end of the pattern to its start. Empty if the pattern is too large.
    ops: Box<[Op]>,
    first: OpId,
    starts: StartTests,
    /// The *gaps*: greedy runs such as `.*` that are followed by text and that every match passes.
    /// Listed from the last to the first.
    gaps: Box<[OpId]>,
    has_gap: bool,
    /// The first op is a run such as `.{0,300}`, whose starts are [found from its exits](exits_first).
    starts_with_bounded_gap: bool,
    /// A match can start only where the haystack does. The ops do not check that.
    is_anchored: bool,
    /// A loop can take an empty turn, so only the bounded backtracker ([`Memo::Visited`])
    /// terminates.
    has_empty_loop: bool,
    /// The patterns have [marks](crate::syntax::pattern): look-around or its kin.
    has_marks: bool,
    /// No match starts within a character. Set only for code with marks.
    is_unicode: bool,
    /// The number of groups that take part in every match, not counting the whole match.
    sure_groups: usize,
    looks: Looks,
    simd: Simd,
    tuning: Tuning,
}

impl Code {
    /// Prefetches the first 16 ops to run, which are the last in the list.
    #[inline]
    pub(crate) fn prefetch(&self) {
        const OPS: usize = 16;

        for op in self.ops.iter().rev().take(OPS) {
            prefetch(&op.action);
            prefetch(&op.run.members);
        }
    }

    /// The approximate size in bytes.
    pub(crate) fn memory(&self) -> usize {
        size_of::<Self>() + size_of_val(&*self.ops)
    }

    /// Whether it has a run that can take the whole rest of a line.
    #[inline]
    pub(crate) fn has_gap(&self) -> bool {
        self.has_gap
    }

    /// Whether its start tests pass only a few first bytes.
    #[inline]
    pub(crate) fn has_few_first_bytes(&self) -> bool {
        self.starts.has_few_first_bytes
    }

    /// Whether the code's own start tests are at least as good as a prefilter on a short text.
    #[inline]
    pub(crate) fn has_selective_start(&self) -> bool {
        self.starts.is_selective()
    }
}

/// An index into [`Code::ops`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
struct OpId(u32);

impl OpId {
    #[inline(always)]
    fn index(self) -> usize {
        self.0 as usize
    }
}

/// Ops with no capture write to slot 1, which saves a branch. That is safe because the match end
/// overwrites it last.
const NO_SLOT: Slot = Slot(1);
/// The `max` of a run without an upper bound.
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
    /// Whether its action is [`Action::TakeAll`]. Most ops are such *fields*, and testing this
    /// saves an indirect jump.
    is_field: bool,
    text: ShortText,
    /// A match may pass this op more than once. Valid only for code without marks.
    is_in_loop: bool,
    /// Used only by the actions that are runs, and by look-around controls.
    run: Run,
}

#[derive(Debug)]
enum Action {
    /// Does nothing, so the op only sets its slots and compares its text.
    Pass,
    /// Sets the start slot of an optional group, and saves both of its slots for backtracking. `\K`
    /// does the same for group 0.
    OpenGroup(Slot),
    /// A possessive run, which never gives a member back: its length is fixed, or what follows
    /// could not use one.
    TakeAll,
    Greedy,
    Lazy,
    Tempered(Box<tempered::Tempered>),
    Start,
    End,
    Boundary(Boundary),
    Look(Look),
    Control(marks::Control),
    /// Skips to where the sub-DFA ends. If the sub-DFA cannot decide, goes to the given op, the
    /// first of those that match the same part of the pattern.
    SubDfa(Box<sub_dfa::SubDfa>, OpId),
    /// Has neither text nor a next op of its own.
    Choice(Arc<ChoiceTable>),
    Accept(PatternId),
    /// `End` and `Accept` in one.
    AcceptAtEnd(PatternId),
}

/// From `min` to `max` characters of a class.
#[derive(Debug, Default)]
struct Run {
    /// The members that are one byte long.
    members: ClassTable,
    wide: Option<Arc<WideClass>>,
    /// The bytes with which the rest of the pattern can start, less the continuation bytes if the
    /// run has wide members.
    exits: ClassTable,
    /// No continuation byte had to be left out of `exits`.
    has_all_exits: bool,
    /// A rare byte of the text that follows the run in its op.
    probe: Probe,
    /// A long run with which the rest of the pattern starts, if that is worth testing.
    then: Option<Box<LeastRun>>,
    min: usize,
    max: usize,
    /// How many of the lengths in `min..=max` are shorter than a register.
    short_lengths: usize,
    /// Every byte is a member, so the run need not read what it takes.
    takes_any_byte: bool,
    /// Set if the run needs at most one member, and can take the whole rest of any line with these
    /// contents.
    takes_rest_of: Option<Contents>,
    /// The same, if `memchr` may find its end, and the text after it, in a long line.
    long_gap: Option<Contents>,
    /// It is a gap that is not tried again from a later start, once it has failed in a line.
    remembers_failure: bool,
}

#[derive(Debug, PartialEq, Eq, Hash)]
#[repr(C)]
struct ChoiceTable {
    /// In order of preference.
    ways: [OpId; Self::MAX_WAYS],
    /// A bit for each way.
    all: u8,
    /// A bit for each way that may match at the end of the haystack.
    viable_at_end: u8,
    /// For each byte, a bit for each way that can start with it.
    viable: [u8; 256],
}

impl ChoiceTable {
    const MAX_WAYS: usize = 8;
}

/// A test for one byte of an op's text, and its offset in that text. It rules out most positions of
/// a register at once.
#[derive(Clone, Copy, Debug, Default)]
struct Probe {
    test: Masked,
    place: u8,
}
