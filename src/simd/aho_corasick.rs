//! An interleaved Aho-Corasick scan: reports where in a text the automaton enters which match
//! state.
//!
//! [`Lanes`](super::Lanes) would report only the positions. An Aho-Corasick state depends only on
//! the last few bytes, so each lane gets its true state from a short run-up and needs no guess. The
//! table is stored column by column, so that a step waits for only one load, and the busy states
//! near the start share cache lines. No branch tests for a match: all states are stored, and then
//! tested a register at a time.

use super::{ByteClass, Cached, Simd, WORD, append_positions};
use crate::util::byte_set::{ByteSet, set_bits};
use crate::util::table::{Output, Table};

/// Enough independent loads to hide the latency of one, and few enough to stay in registers.
const LANES: usize = 10;
/// The lengths in bytes of a long lane, of which the run-up is 1%, and of a short one. Ten long
/// lanes cover just under 8 KiB.
const LONG: usize = 816;
const SHORT: usize = 64;

/// The lanes for what is left after those, and the fewest bytes that are worth them.
const FEW_LANES: usize = 4;
const MIN_FOR_LANES: usize = 24;

/// The high byte of a state tells whether it is a match, so the match states start at a multiple of
/// this.
const PAGE: usize = 1 << u8::BITS;
/// The bits of a word of [`AhoCorasickScratch::hits`] that stand for the high bytes of states.
const HIGH_BYTES: u64 = 0xaaaa_aaaa_aaaa_aaaa;

/// Scratch space for one walk of all lanes.
#[derive(Debug, Default)]
pub(crate) struct AhoCorasickScratch {
    /// The state after each byte, with its low byte first.
    states: Vec<[u8; 2]>,
    /// A bit for each byte of `states`, set for the high byte of a match state.
    hits: Vec<u64>,
    /// The positions of the bits in `hits`.
    positions: Vec<usize>,
}

#[derive(Debug)]
pub(crate) struct AhoCorasick {
    /// The transitions, column by column.
    next: Vec<u16>,
    /// For each byte, where its column starts in `next`.
    columns: [u32; 256],
    start: usize,
    /// A state depends on at most this many of the last bytes.
    memory: usize,
    /// The match states come last.
    first_match: usize,
    /// The high bytes of the match states.
    matching: ByteClass,
    /// The output of each match state.
    outputs: Vec<Output>,
    simd: Simd,
}

impl AhoCorasick {
    pub(crate) const MAX_STATES: usize = (1 << u16::BITS) - PAGE;

    /// `table` must be complete, and must reach the same state after any two texts that end in the
    /// same `memory` bytes. Its start state must not be a match.
    pub(crate) fn new(table: &Table, memory: usize, simd: Simd) -> Self {
        assert!(table.len() <= Self::MAX_STATES && (1..=MIN_FOR_LANES / 2).contains(&memory));
        let (matching, others): (Vec<_>, Vec<_>) = table.ids().partition(|id| id.is_match());
        let first_match = others.len().next_multiple_of(PAGE);
        // With an odd number of cache lines in each, the columns fall into different sets of the
        // cache.
        let height = (first_match + matching.len()).next_multiple_of(64) + 32;
        let numbered = || (0..).zip(&others).chain((first_match..).zip(&matching));
        let mut numbers = vec![0; table.len()];
        let mut next = vec![0; height * table.width()];
        for (number, &id) in numbered() {
            numbers[table.row(id)] = number as u16;
        }
        for (number, &id) in numbered() {
            for (column, to) in next.chunks_exact_mut(height).zip(table.transitions(id)) {
                column[number] = numbers[table.row(to)];
            }
        }
        let column_of = |byte| {
            table
                .column_of(byte as u8)
                .expect("the table is complete")
                .index()
        };
        assert!((0..256).all(|byte| column_of(byte) < table.width()));
        Self {
            next,
            columns: std::array::from_fn(|byte| (column_of(byte) * height) as u32),
            start: numbers[table.row(table.starts[0])].into(),
            memory,
            first_match,
            matching: ByteClass::new(ByteSet::range((first_match / PAGE) as u8, u8::MAX), simd),
            outputs: matching.iter().map(|&id| table.output(id)).collect(),
            simd,
        }
    }

    /// Calls `on_match` with each position of `text` at which a match state is entered, in order.
    #[inline]
    pub(crate) fn for_each_match(
        &self,
        text: &[u8],
        trail: &mut AhoCorasickScratch,
        mut on_match: impl FnMut(usize, Output),
    ) {
        let AhoCorasickScratch {
            states,
            hits,
            positions,
        } = trail;
        let mut on_state = |at, state: usize| on_match(at, self.outputs[state - self.first_match]);
        let mut done = 0;
        while text.len() - done >= LANES * SHORT {
            states.resize(LANES * LONG, [0; 2]);
            let states = if text.len() - done >= LANES * LONG {
                self.walk::<LONG>(text, done, states)
            } else {
                self.walk::<SHORT>(text, done, states)
            };
            debug_assert!(size_of_val(states).is_multiple_of(WORD));
            hits.resize(size_of_val(states) / WORD, 0);
            self.matching
                .find_hits(states.as_flattened(), hits, Cached::Yes);
            for word in hits.iter_mut() {
                *word &= HIGH_BYTES;
            }
            positions.clear();
            append_positions(hits, positions, self.simd);
            for at in positions.iter().map(|byte| byte / 2) {
                on_state(done + at, u16::from_le_bytes(states[at]).into());
            }
            done += states.len();
        }
        if text.len() - done >= MIN_FOR_LANES {
            // The first lane starts early, so that its states are true from `done` on.
            let start = done.saturating_sub(self.memory);
            let states = self.walk_rest(&text[start..], states);
            self.find_matches(&states[done - start..], |at, state| {
                on_state(done + at, state)
            });
            return;
        }
        let mut state = self.state_before(text, done);
        for (at, &byte) in text.iter().enumerate().skip(done) {
            state = self.step(state, byte);
            if state >= self.first_match {
                on_state(at, state);
            }
        }
    }

    /// Calls `on_state` with each of a few `states` that is a match, and its place.
    #[inline(always)]
    fn find_matches(&self, states: &[[u8; 2]], mut on_state: impl FnMut(usize, usize)) {
        const AT_ONCE: usize = 16;

        let first_match = self.first_match as u16;
        for (start, some) in (0..).step_by(AT_ONCE).zip(states.chunks(AT_ONCE)) {
            let is_match = |&state: &[u8; 2]| u16::from_le_bytes(state) >= first_match;
            let all = some.first_chunk::<AT_ONCE>().or(states.last_chunk());
            if all.is_some_and(|all| !all.iter().fold(false, |any, state| any | is_match(state))) {
                continue;
            }
            let bits = some
                .iter()
                .rfold(0, |bits, state| bits << 1 | u64::from(is_match(state)));
            for place in set_bits(bits) {
                on_state(start + place, u16::from_le_bytes(some[place]).into());
            }
        }
    }

    /// Walks all of a short `text`, and gives the part of `trail` that has its states. The lanes
    /// overlap by their run-up, in which the lane before writes the true states later.
    #[inline(never)]
    fn walk_rest<'t>(&self, text: &[u8], trail: &'t mut Vec<[u8; 2]>) -> &'t [[u8; 2]] {
        if trail.len() < text.len() {
            trail.resize(text.len(), [0; 2]);
        }
        let trail = &mut trail[..text.len()];
        let run_up = self.memory - 1;
        let len = (text.len() + (FEW_LANES - 1) * run_up).div_ceil(FEW_LANES);
        let last_start = text.len() - len;
        let starts: [usize; FEW_LANES] =
            std::array::from_fn(|lane| (lane * (len - run_up)).min(last_start));
        let mut states = [self.start; FEW_LANES];
        for step in 0..len {
            for (start, state) in starts.iter().zip(&mut states) {
                // SAFETY: no lane starts after `last_start`, so each ends within `text` and `trail`.
                // `new` made each column higher than any state, and put only states into them.
                unsafe {
                    let column = self.columns[usize::from(*text.get_unchecked(start + step))];
                    let next = *self.next.as_ptr().add(column as usize).add(*state);
                    *state = next.into();
                    *trail.get_unchecked_mut(start + step) = next.to_le_bytes();
                }
            }
        }
        trail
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

    /// Walks lanes of `LEN` bytes from `start` on, and gives the part of `trail` that has their
    /// states.
    #[inline(never)]
    fn walk<'t, const LEN: usize>(
        &self,
        text: &[u8],
        start: usize,
        trail: &'t mut [[u8; 2]],
    ) -> &'t [[u8; 2]] {
        let part = &text[start..][..LANES * LEN];
        let trail = &mut trail[..LANES * LEN];
        let columns = self
            .columns
            .map(|column| self.next.as_ptr().wrapping_add(column as usize));
        let mut states: [usize; LANES] =
            std::array::from_fn(|lane| self.state_before(text, start + lane * LEN));
        for at in 0..LEN {
            for (lane, state) in states.iter_mut().enumerate() {
                // SAFETY: `new` made each column higher than any state, and put only states into
                // them.
                let next = unsafe { *columns[usize::from(part[lane * LEN + at])].add(*state) };
                *state = next.into();
                trail[lane * LEN + at] = next.to_le_bytes();
            }
        }
        trail
    }
}
