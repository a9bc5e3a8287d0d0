//! A DFA that forgets all but its last few bytes, and where it enters which match state.
//!
//! [`Lanes`](super::Lanes) would say only where. Here lanes need no guesses, since a short run-up gives
//! each its true state. The table lies column by column, so that a step waits for nothing but one
//! load, and the busy states near the start share their cache lines.

use crate::dfa::{Output, Table};

/// Enough independent loads to hide the latency of one, and few enough to stay in registers.
const LANES: usize = 10;
/// The bytes of a long lane, of which the run-up is 1%, and of a short one. Long lanes take just under 8 KiB.
const LONG: usize = 819;
const SHORT: usize = 64;

/// The matches of one lane after another: how far into the lane, and the state.
#[derive(Debug, Default)]
pub(crate) struct LaneMatches(Vec<[u16; 2]>);

#[derive(Debug)]
pub(crate) struct Forgetful {
    /// For one column after another, where each state goes.
    next: Vec<u16>,
    /// For each byte, where its column starts in that.
    columns: [u32; 256],
    start: usize,
    /// A state depends on no more than so many bytes.
    memory: usize,
    /// The match states come last.
    first_match: usize,
    /// Of each match state.
    outputs: Vec<Output>,
}

impl Forgetful {
    pub(crate) const MAX_STATES: usize = 1 << u16::BITS;

    /// `table` is complete, and is in the same state after any two texts that end in the same `memory`
    /// bytes. Its start is no match.
    pub(crate) fn new(table: &Table, memory: usize) -> Self {
        assert!(table.len() <= Self::MAX_STATES);
        let (matching, others): (Vec<_>, Vec<_>) = table.ids().partition(|id| id.is_match());
        // With an odd number of cache lines in each, the columns fall into different sets of the cache.
        let height = table.len().next_multiple_of(64) + 32;
        let numbered = || others.iter().chain(&matching).enumerate();
        let (mut numbers, mut next) = (vec![0; table.len()], vec![0; height * table.width()]);
        for (number, &id) in numbered() {
            numbers[table.row(id)] = number as u16;
        }
        for (number, &id) in numbered() {
            for (column, to) in next.chunks_exact_mut(height).zip(table.transitions(id)) {
                column[number] = numbers[table.row(to)];
            }
        }
        let column_of = |byte| usize::from(table.column_of(byte as u8).expect("the table is complete").0);
        assert!((0..256).all(|byte| column_of(byte) < table.width()));
        Self {
            next,
            columns: std::array::from_fn(|byte| (column_of(byte) * height) as u32),
            start: numbers[table.row(table.starts[0])].into(),
            memory,
            first_match: others.len(),
            outputs: matching.iter().map(|&id| table.output(id)).collect(),
        }
    }

    /// Calls `on_match` with each position of `text` at which a match state is entered, in order.
    #[inline]
    pub(crate) fn for_each_match(
        &self,
        text: &[u8],
        LaneMatches(room): &mut LaneMatches,
        mut on_match: impl FnMut(usize, Output),
    ) {
        let mut on_state = |at, state: usize| on_match(at, self.outputs[state - self.first_match]);
        let mut done = 0;
        while text.len() - done >= LANES * SHORT {
            room.resize(LANES * LONG, [0; 2]);
            let (len, counts) = if text.len() - done >= LANES * LONG {
                (LONG, self.walk::<LONG>(text, done, room))
            } else {
                (SHORT, self.walk::<SHORT>(text, done, room))
            };
            for (matches, count) in room.chunks(len).zip(counts) {
                for &[at, state] in &matches[..count] {
                    on_state(done + usize::from(at), state.into());
                }
                done += len;
            }
        }
        let mut state = self.state_before(text, done);
        for (at, &byte) in text.iter().enumerate().skip(done) {
            state = self.step(state, byte);
            if state >= self.first_match {
                on_state(at, state);
            }
        }
    }

    #[inline]
    fn step(&self, state: usize, byte: u8) -> usize {
        self.next[self.columns[usize::from(byte)] as usize + state].into()
    }

    #[inline]
    fn state_before(&self, text: &[u8], at: usize) -> usize {
        text[at.saturating_sub(self.memory)..at]
            .iter()
            .fold(self.start, |state, &byte| self.step(state, byte))
    }

    /// Walks lanes of `LEN` bytes from `start` on, and says how many `matches` each has.
    #[inline(never)]
    fn walk<const LEN: usize>(&self, text: &[u8], start: usize, matches: &mut [[u16; 2]]) -> [usize; LANES] {
        let (part, matches) = (&text[start..][..LANES * LEN], &mut matches[..LANES * LEN]);
        let (columns, first_match) =
            (self.columns.map(|column| self.next.as_ptr().wrapping_add(column as usize)), self.first_match);
        let mut states: [usize; LANES] =
            std::array::from_fn(|lane| self.state_before(text, start + lane * LEN));
        // In memory, they leave the registers to the states.
        let mut counts = [0; LANES];
        let counts = std::hint::black_box(&mut counts);
        for at in 0..LEN {
            for (lane, state) in states.iter_mut().enumerate() {
                // SAFETY: `new` made each column higher than any state, and put only states into them.
                *state = unsafe { *columns[usize::from(part[lane * LEN + at])].add(*state) }.into();
                if *state >= first_match {
                    std::hint::cold_path();
                    matches[lane * LEN + counts[lane].min(LEN - 1)] = [at as u16, *state as u16];
                    counts[lane] += 1;
                }
            }
        }
        *counts
    }
}
