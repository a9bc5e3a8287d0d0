//! Sub-DFAs, for parts of a pattern that have many choices and no group, such as an address or a
//! date.
//!
//! Their ops would take a byte or two each. But given what has to follow, such a part mostly has
//! only one place to end, and then the order of its choices does not matter. A small lazy DFA finds
//! that place. If it finds two, or meets a byte outside ASCII, the ops decide after all.

use super::runs::RunReader;
use super::thread_tree::{ThreadTree, TreeStepper};
use crate::engine::graph::{Graph, NodeStep};
use crate::engine::nfa::Looks;
use crate::simd::ClassTable;
use crate::syntax::pattern::AroundId;
use crate::tuning::{CodePath, Tuning};
use crate::util::byte_set::ByteSet;
use crate::util::predictor::{Patience, Predictor};
use crate::util::stack::BuiltOnce;
use ahash::HashMap;
use regex_syntax::hir::Hir;
use std::sync::OnceLock;

/// One [`Verdict::Unsure`] costs about as much time as this many sure verdicts save.
const UNSURE_COST: u64 = 4;
/// Credit is counted in sure verdicts, and pauses in uses of the sub-DFA.
const PATIENCE: Patience = Patience {
    opening_credit: UNSURE_COST,
    max_savings: 224,
    first_pause: 32,
};
/// A class with at least this many members is passed a register at a time.
pub(super) const BROAD: usize = 64;
/// The most bytes that all sub-DFA caches of one backtracker may take.
const MAX_MEMORY: usize = 4 << 20;
/// The most graph nodes that computing one transition may visit.
const FUEL: usize = 256;

/// A column for each byte, and one for the end of the haystack.
const EDGE: usize = 256;
const WIDTH: usize = 257;

/// A table entry is a row offset or `DEAD`, with the flags `ENDS` (the part can end before this
/// byte) and `LOOPS` (the row skips a broad class); or else `UNSURE` or `UNKNOWN`.
const ENDS: u32 = 1 << 31;
const LOOPS: u32 = 1 << 30;
const DEAD: u32 = 1 << 29;
const UNSURE: u32 = DEAD + 1;
const UNKNOWN: u32 = DEAD + 2;

/// Look-around, as far as one byte tells.
#[derive(Debug)]
pub(super) struct Peek {
    pub(super) id: AroundId,
    pub(super) is_behind: bool,
    pub(super) is_negated: bool,
    pub(super) members: ByteSet,
    /// A member is a whole match of the body, not only a possible first byte.
    pub(super) is_whole: bool,
}

#[derive(Debug)]
pub(super) struct SubDfa {
    /// The index of this DFA's cache in [`SubDfaCaches`].
    pub(super) table: usize,
    pub(super) hir: Hir,
    pub(super) peeks: Vec<Peek>,
    /// Unless the haystack ends, one of these bytes must follow the part.
    pub(super) ahead: ByteSet,
    pub(super) looks: Looks,
    pub(super) graph: OnceLock<Graph>,
    pub(super) tuning: Tuning,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    EndsAt(usize),
    Fails,
    Unsure,
}

/// The live threads, and the previous byte as reduced by [`SubDfa::alike`].
type SubDfaState = (ThreadTree, Option<u8>);

/// One thread's DFAs for the sub-DFAs of one program.
#[derive(Debug, Default)]
pub(super) struct SubDfaCaches {
    all: Vec<SubDfaCache>,
}

#[derive(Debug, Default)]
struct SubDfaCache {
    /// How often the backtracker has come to this sub-DFA.
    uses: u64,
    predictor: Predictor,
    /// The transition table. Its first row maps the byte before the start to a start state.
    entries: Vec<u32>,
    /// For each later row: its state, and the bytes on which it stays there, if those are many.
    states: Vec<(SubDfaState, Option<ClassTable>)>,
    rows: HashMap<SubDfaState, u32>,
}

impl SubDfaCaches {
    /// Where `sub_dfa` ends if it starts at `start`. The haystack is the text from `front` on.
    #[inline(always)]
    pub(super) fn run(
        &mut self,
        sub_dfa: &SubDfa,
        reader: &mut RunReader<'_>,
        text: &[u8],
        front: usize,
        start: usize,
    ) -> Verdict {
        if self.all.len() <= sub_dfa.table {
            self.make_room(sub_dfa);
        }
        let table = &mut self.all[sub_dfa.table];
        table.uses += 1;
        let uses = table.uses;
        let is_warm = uses >= sub_dfa.tuning.thresholds.sub_dfa_warm_up as u64;
        if !is_warm || !table.predictor.expects_gain(uses) {
            return Verdict::Unsure;
        }
        sub_dfa.tuning.enter(CodePath::SubDfa);
        let verdict = self.walk(sub_dfa, reader, text, front, start);
        let predictor = &mut self.all[sub_dfa.table].predictor;
        if verdict == Verdict::Unsure {
            sub_dfa.tuning.give_up(CodePath::SubDfa);
            predictor.record(0, UNSURE_COST, uses, PATIENCE);
        } else {
            predictor.record(1, 0, uses, PATIENCE);
        }
        verdict
    }

    #[inline(always)]
    fn walk(
        &mut self,
        sub_dfa: &SubDfa,
        reader: &mut RunReader<'_>,
        text: &[u8],
        front: usize,
        start: usize,
    ) -> Verdict {
        let haystack = &text[front..];
        let column = |at: usize| haystack.get(at).map_or(EDGE, |&byte| byte.into());
        // The first step is on the byte before the start.
        let mut row = 0;
        let mut at = (start - front).wrapping_sub(1);
        let mut end = None;
        let verdict = loop {
            let table = &self.all[sub_dfa.table];
            let entries = &table.entries[..];
            let mut entry = entries[row + column(at)];
            while entry < DEAD {
                row = entry as usize;
                at = at.wrapping_add(1);
                let Some(&byte) = haystack.get(at) else {
                    entry = entries[row + EDGE];
                    break;
                };
                entry = entries[row + usize::from(byte)];
            }
            if entry & ENDS != 0 && end.replace(front + at).is_some() {
                break Verdict::Unsure;
            }
            match entry & !ENDS {
                DEAD => break end.map_or(Verdict::Fails, Verdict::EndsAt),
                UNSURE => break Verdict::Unsure,
                UNKNOWN => self.fill_entry(sub_dfa, row, column(at)),
                next => {
                    row = (next & !LOOPS) as usize;
                    at = at.wrapping_add(1);
                    if let Some(members) = &table.states[row / WIDTH - 1].1 {
                        at =
                            (reader.after_members(members, front + at) - front).min(haystack.len());
                    }
                }
            }
        };
        // The walk may have stopped on the byte before the start.
        reader.work += at.wrapping_add(1).saturating_sub(start - front) / 8;
        verdict
    }

    #[cold]
    fn make_room(&mut self, sub_dfa: &SubDfa) {
        self.all.resize_with(sub_dfa.table + 1, || SubDfaCache {
            entries: vec![UNKNOWN; WIDTH],
            ..SubDfaCache::default()
        });
    }

    /// Computes the transition at `row` and `column`.
    #[cold]
    fn fill_entry(&mut self, sub_dfa: &SubDfa, row: usize, column: usize) {
        let has_room = self.memory() < MAX_MEMORY;
        let table = &mut self.all[sub_dfa.table];
        let byte = u8::try_from(column).ok();
        let next = match (row / WIDTH).checked_sub(1) {
            _ if byte.is_some_and(|byte| !byte.is_ascii()) => None,
            None => Some((
                false,
                (
                    ThreadTree::At(sub_dfa.graph().entry, 0),
                    sub_dfa.alike(byte),
                ),
            )),
            Some(number) => sub_dfa.step(&table.states[number].0, byte),
        };
        table.entries[row + column] = match next {
            Some((ends, (ThreadTree::Fail(0), _))) => DEAD | if ends { ENDS } else { 0 },
            Some((ends, state)) if has_room => {
                table.entry_for(sub_dfa, state) | if ends { ENDS } else { 0 }
            }
            _ => UNSURE,
        };
    }

    /// About how many bytes they hold. A state takes less than its row.
    pub(super) fn memory(&self) -> usize {
        self.all
            .iter()
            .map(|table| 2 * size_of_val(&table.entries[..]))
            .sum()
    }
}

impl SubDfaCache {
    fn entry_for(&mut self, sub_dfa: &SubDfa, state: SubDfaState) -> u32 {
        if let Some(&entry) = self.rows.get(&state) {
            return entry;
        }
        let stays = |byte: u8| {
            sub_dfa
                .step(&state, Some(byte))
                .is_some_and(|(ends, next)| !ends && next == state)
        };
        // Only a state that loops on a common letter is tested on all of ASCII.
        let members = stays(b'e').then(|| (0..0x80).filter(|&byte| stays(byte)).collect());
        let members = members
            .filter(|members: &ByteSet| members.len() >= BROAD)
            .map(ClassTable::new);
        let entry = self.entries.len() as u32 | if members.is_some() { LOOPS } else { 0 };
        self.entries.resize(self.entries.len() + WIDTH, UNKNOWN);
        self.states.push((state.clone(), members));
        self.rows.insert(state, entry);
        entry
    }
}

impl SubDfa {
    fn graph(&self) -> &Graph {
        self.graph.get_or_build(|| Graph::for_ascii(&self.hir))
    }

    /// The lowest byte that every assertion of the sub-DFA treats like `byte`, when looking behind.
    fn alike(&self, byte: Option<u8>) -> Option<u8> {
        let byte = byte?;
        let looks = self.hir.properties().look_set();
        let is_alike = |&other: &u8| {
            let mut behind = self.peeks.iter().filter(|peek| peek.is_behind);
            (looks.is_empty() || self.looks.before(&[other], 1) == self.looks.before(&[byte], 1))
                && behind.all(|peek| peek.members.contains(other) == peek.members.contains(byte))
        };
        (0..=byte).find(is_alike)
    }

    /// Whether the part can end before `byte`, and the state after `byte`. `None` if the ops must
    /// decide.
    fn step(&self, state: &SubDfaState, byte: Option<u8>) -> Option<(bool, SubDfaState)> {
        let (threads, before) = state;
        let around: Vec<_> = before.iter().chain(&byte).copied().collect();
        let holds = |step: &NodeStep| match step {
            NodeStep::Look(look) => Some(self.looks.holds_at(
                *look,
                &around,
                usize::from(before.is_some()),
            )),
            NodeStep::Around(id) => {
                let peek = self.peeks.iter().find(|peek| peek.id == *id)?;
                let is_member = if peek.is_behind { *before } else { byte }
                    .is_some_and(|byte| peek.members.contains(byte));
                (peek.is_whole || !is_member).then_some(is_member != peek.is_negated)
            }
            _ => Some(byte.is_none_or(|byte| self.ahead.contains(byte))),
        };
        let (ends, threads) = TreeStepper {
            graph: self.graph(),
            byte,
            holds,
            fuel: FUEL,
        }
        .after(threads)?
        .without_end()?;
        let before = if self.looks_back_from(&threads) {
            self.alike(byte)
        } else {
            Some(0)
        };
        Some((ends, (threads, before)))
    }

    /// Whether the next step from `threads` may ask about the byte before.
    fn looks_back_from(&self, threads: &ThreadTree) -> bool {
        let holds = |step: &NodeStep| match step {
            NodeStep::Accept(_) => Some(true),
            _ => None,
        };
        TreeStepper {
            graph: self.graph(),
            byte: None,
            holds,
            fuel: FUEL,
        }
        .after(threads)
        .is_none()
    }
}
