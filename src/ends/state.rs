//! Where each thing lies in the state of a stream. That is plain bytes, all zero at first.
//!
//! A long rule has a [`Slot`] for its live NFA states. All of those were entered on the stream's last
//! byte, and most states can be entered on few bytes. So a slot has a bit only for each state that
//! this one byte can enter: for a literal of 40 letters, about five.

use super::RuleNumber;
use super::rule::Rule;
use super::screen::HEAD_LEN;
use super::walk::Thread;
use crate::engine::nfa::{Edge, StateId, normalize};
use std::ops::Range;

/// A thread that has not matched its rule's head is at most this many bytes old. One of them may be
/// the newline after a `$`.
pub(super) const YOUNG: usize = HEAD_LEN + 1;
/// A stream keeps its last bytes: the young threads are found in them again. Before those comes one
/// character that assertions look at, and after them perhaps three bytes of an unfinished one.
pub(super) const TAIL_LEN: usize = 4 + YOUNG + 3;

/// The number of a bit in a state.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bit(pub(super) usize);

impl Bit {
    #[inline]
    pub(super) fn is_set(self, state: &[u8]) -> bool {
        state[self.0 / 8] >> (self.0 % 8) & 1 != 0
    }

    #[inline]
    pub(super) fn set(self, state: &mut [u8]) {
        state[self.0 / 8] |= 1 << (self.0 % 8);
    }

    /// Clears it, and says whether it was set.
    #[inline]
    fn take(self, state: &mut [u8]) -> bool {
        let was_set = self.is_set(state);
        state[self.0 / 8] &= !(1 << (self.0 % 8));
        was_set
    }
}

/// Hands out the room of a state, from the front.
#[derive(Debug, Default)]
pub(super) struct Layout {
    bits: usize,
}

impl Layout {
    /// The first of `count` new bits.
    pub(super) fn bits(&mut self, count: usize) -> Bit {
        self.bits += count;
        Bit(self.bits - count)
    }

    pub(super) fn bytes(&mut self, count: usize) -> Range<usize> {
        let start = self.len();
        self.bits = 8 * (start + count);
        start..start + count
    }

    /// The bytes so far.
    pub(super) fn len(&self) -> usize {
        self.bits.div_ceil(8)
    }
}

/// The places of all that a stream has beyond the bits of its reports.
#[derive(Debug)]
pub(super) struct StreamLayout {
    /// Set once a caller has stopped the scan.
    pub(super) is_stopped: Bit,
    /// How many bytes have been written, in eight bytes.
    pub(super) offset: usize,
    /// Until it is full, the bytes lie at its end.
    pub(super) tail: Range<usize>,
    /// A bit for each of `long_rules`, which is set if it has threads.
    pub(super) live: Range<usize>,
    pub(super) long_rules: Vec<RuleNumber>,
    /// An unfinished character at the end of a write has to wait for the next.
    pub(super) needs_whole_characters: bool,
    /// So does a newline, since a `$` before it could change what is reported there.
    pub(super) holds_last_newline: bool,
    pub(super) len: usize,
    /// Changes with the meaning of the bits.
    pub(super) checksum: u32,
}

impl StreamLayout {
    /// Gives each long rule its slot.
    pub(super) fn new(mut layout: Layout, rules: &mut [Rule]) -> Self {
        let numbered = (0..).map(RuleNumber).zip(&*rules);
        let long_rules = Vec::from_iter(numbered.filter(|(_, rule)| rule.is_long).map(|own| own.0));
        let is_stopped = layout.bits(1);
        let offset = layout.bytes(size_of::<u64>()).start;
        let tail = layout.bytes(TAIL_LEN);
        let live = layout.bytes(long_rules.len().div_ceil(8));
        let mut hasher = crc32fast::Hasher::new_with_initial(live.start as u32);
        for (place, number) in long_rules.iter().enumerate() {
            let rule = &mut rules[number.index()];
            let is_live = Bit(8 * live.start + place);
            let slot = Slot::new(rule, is_live, &mut layout);
            let ranges = Vec::from_iter(slot.entries.iter().flat_map(|edge| [edge.low, edge.high]));
            hasher.update(&ranges);
            rule.slot = Some(Box::new(slot));
        }
        Self {
            is_stopped,
            offset,
            tail,
            live,
            long_rules,
            needs_whole_characters: rules
                .iter()
                .any(|rule| rule.keeps_characters_whole || rule.decodes),
            holds_last_newline: rules.iter().any(Rule::needs_last_newline_held),
            len: layout.len(),
            checksum: hasher.finalize(),
        }
    }
}

pub(super) fn read_offset(state: &[u8], at: usize) -> u64 {
    u64::from_le_bytes(*state[at..].first_chunk().expect("the layout has room"))
}

pub(super) fn write_offset(state: &mut [u8], at: usize, offset: u64) {
    state[at..][..size_of::<u64>()].copy_from_slice(&offset.to_le_bytes());
}

/// Where the threads of one rule are kept.
#[derive(Debug)]
pub(super) struct Slot {
    pub(super) is_live: Bit,
    first_bit: Bit,
    /// If starts are tracked: the first of eight bytes for each bit.
    first_start: Option<usize>,
    /// The bytes on which each state can be entered, in the order of the states.
    entries: Vec<Edge>,
}

impl Slot {
    fn new(rule: &Rule, is_live: Bit, layout: &mut Layout) -> Self {
        let mut entries = rule.automaton().nfa.all_edges().to_vec();
        normalize(&mut entries);
        entries.sort_unstable_by_key(|edge| edge.next);
        // How many more states each byte can enter than the byte before it.
        let mut rises = [0isize; 257];
        for edge in &entries {
            rises[usize::from(edge.low)] += 1;
            rises[usize::from(edge.high) + 1] -= 1;
        }
        let counts = rises.iter().scan(0, |count, rise| {
            *count += rise;
            Some(*count as usize)
        });
        let width = counts.max().unwrap_or(0);
        Self {
            is_live,
            first_bit: layout.bits(width),
            first_start: rule
                .tracks_starts()
                .then(|| layout.bytes(width * size_of::<u64>()).start),
            entries,
        }
    }

    /// The states that `byte` can enter, each with its bit and the place of its start.
    fn places(&self, byte: u8) -> impl Iterator<Item = (StateId, Bit, Option<usize>)> {
        let entered = self
            .entries
            .iter()
            .filter(move |edge| (edge.low..=edge.high).contains(&byte));
        entered.enumerate().map(|(rank, edge)| {
            let start = self
                .first_start
                .map(|first| first + rank * size_of::<u64>());
            (edge.next, Bit(self.first_bit.0 + rank), start)
        })
    }

    /// Keeps `threads`, which were all entered on `last_byte`, in the slot, which must be empty.
    pub(super) fn store(&self, state: &mut [u8], last_byte: u8, threads: &mut [Thread]) {
        threads.sort_unstable_by_key(|thread| thread.state);
        self.is_live.set(state);
        let mut threads = threads.iter().peekable();
        for (id, bit, start) in self.places(last_byte) {
            if let Some(thread) = threads.next_if(|thread| thread.state == id) {
                bit.set(state);
                if let Some(at) = start {
                    write_offset(state, at, thread.start);
                }
            }
        }
        debug_assert!(threads.next().is_none());
    }

    /// Empties the slot, but for [`is_live`](Self::is_live). The earliest thread comes first.
    pub(super) fn take(&self, state: &mut [u8], last_byte: u8) -> Vec<Thread> {
        let mut threads = Vec::new();
        for (id, bit, at) in self.places(last_byte) {
            if bit.take(state) {
                let start = at.map_or(0, |at| read_offset(state, at));
                if let Some(at) = at {
                    write_offset(state, at, 0);
                }
                threads.push(Thread { state: id, start });
            }
        }
        threads.sort_unstable_by_key(|thread| thread.start);
        threads
    }
}
