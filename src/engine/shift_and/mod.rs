//! Bit-parallel NFAs: many patterns side by side in registers, each with a bit for each of its
//! Glushkov positions.
//!
//! The time for a byte depends only on the number of positions, and the state has a fixed size. A
//! pattern that has matched costs no more than one that has not. Where [`Rows`] match more than
//! their pattern does, this is a prefilter.

mod rows;
#[cfg(test)]
mod tests;

pub(crate) use rows::Rows;

use crate::simd::shift_and::{Bits, State, Steps, WORDS, with_skips};
use crate::simd::{Simd, WORD};
use crate::util::byte_set::set_bits;
use rows::{Row, Unit};
use std::ops::ControlFlow::{self, Continue};

/// All blocks read this many bytes before any goes on, so that those stay in the cache.
const STRETCH: usize = 4 << 10;
/// A block of anchored rows is asked after this many bytes whether any is still alive.
const ANCHORED_STRETCH: usize = 16;

/// The positions of a block, each row's last one included.
pub(crate) const BLOCK_POSITIONS: usize = WORDS * WORD;

/// What the match of a row says of its pattern.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Certainty {
    Match,
    Candidate,
}

/// The rows of some patterns, each of which is known by a `T`.
#[derive(Debug)]
pub(crate) struct ShiftAnd<T> {
    blocks: Vec<Block<T>>,
    simd: Simd,
}

#[derive(Debug)]
struct Block<T> {
    steps: Steps,
    unit: Unit,
    /// What is enabled at the start of the haystack.
    initial: Bits,
    /// Whether all rows start there.
    is_anchored: bool,
    /// The position after the last of each row. It takes no byte.
    ends: Bits,
    /// A row has matched if one of these positions has been reached.
    accepting: Bits,
    /// A row has also matched if one of these is enabled at the end of the haystack.
    accepting_at_end: Bits,
    /// For each word, the pattern of each of its rows.
    owners: [Vec<(T, Certainty)>; WORDS],
}

/// One thread's scratch space. It serves any [`ShiftAnd`].
#[derive(Debug, Default)]
pub(crate) struct ShiftAndScratch {
    /// One for each block, while a long haystack is read.
    states: Vec<State>,
    /// The first byte of each character of a stretch.
    leads: Vec<u8>,
    /// The bytes that a block has read, in all searches so far.
    pub(crate) work: u64,
}

impl<T: Copy> Block<T> {
    fn new(unit: Unit) -> Self {
        let taking = vec![Bits::default(); 256].try_into();
        Self {
            steps: Steps {
                taking: taking.expect("it has that length"),
                restarts: Bits::default(),
                loops: Bits::default(),
                optional: Bits::default(),
                has_loops: false,
                has_optional: false,
            },
            unit,
            initial: Bits::default(),
            is_anchored: true,
            ends: Bits::default(),
            accepting: Bits::default(),
            accepting_at_end: Bits::default(),
            owners: Default::default(),
        }
    }

    /// The first word with room for `row`, and the first free position in it.
    fn room_for(&self, row: &Row) -> Option<(usize, usize)> {
        let used = |ends: &u64| WORD - ends.leading_zeros() as usize;
        let mut words = self.ends.0.iter().map(used).enumerate();
        words.find(|&(_, used)| used + row.width() <= WORD)
    }

    fn add(&mut self, row: &Row, owner: T, (word, first): (usize, usize)) {
        let steps = &mut self.steps;
        for (place, position) in (first..).zip(&row.positions) {
            for byte in position.bytes.iter() {
                steps.taking[usize::from(byte)].0[word] |= 1 << place;
            }
            steps.loops.0[word] |= u64::from(position.repeats) << place;
            steps.optional.0[word] |= u64::from(position.is_optional) << place;
            steps.has_loops |= position.repeats;
            steps.has_optional |= position.is_optional;
        }
        let entered_at = |place: usize| with_skips(1 << place, steps.optional.0[word]);
        let restart = if row.front.floats {
            entered_at(first)
        } else {
            0
        };
        let at_start = entered_at(first + usize::from(row.front.may_be_edge));
        self.initial.0[word] |= restart | at_start;
        steps.restarts.0[word] |= restart;
        self.is_anchored &= !row.front.floats;

        let end = first + row.positions.len();
        self.ends.0[word] |= 1 << end;
        self.accepting.0[word] |= u64::from(row.back.floats) << end;
        self.accepting_at_end.0[word] |= 1 << (end - usize::from(row.back.may_be_edge));
        self.owners[word].push((owner, row.certainty));
    }

    #[inline]
    fn start(&self) -> State {
        State {
            enabled: self.initial,
            reached: self.initial,
        }
    }

    /// Moves `state` over `text`, and gives the number of bytes that it had to read.
    #[inline]
    fn read(&self, state: &mut State, text: &[u8], simd: Simd) -> usize {
        if !self.is_anchored {
            self.steps.read(state, text, simd);
            return text.len();
        }
        let mut read = 0;
        while read < text.len() && !state.enabled.is_empty() {
            let end = text.len().min(read + ANCHORED_STRETCH);
            self.steps.read(state, &text[read..end], simd);
            read = end;
        }
        read
    }

    /// Calls `on_row` with the owner of each row that has matched and was not yet reported.
    #[inline]
    fn report(
        &self,
        state: &State,
        reported: &Bits,
        is_at_end: bool,
        on_row: &mut impl FnMut(T, Certainty) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let at_end = if is_at_end { u64::MAX } else { 0 };
        let matched = Bits(std::array::from_fn(|word| {
            state.reached.0[word] & self.accepting.0[word] & !reported.0[word]
                | state.enabled.0[word] & self.accepting_at_end.0[word] & at_end
        }));
        if matched.is_empty() {
            return Continue(());
        }
        for (word, &bits) in matched.0.iter().enumerate() {
            for place in set_bits(bits) {
                let earlier_rows = (self.ends.0[word] & ((1 << place) - 1)).count_ones();
                let (owner, certainty) = self.owners[word][earlier_rows as usize];
                on_row(owner, certainty)?;
            }
        }
        Continue(())
    }
}

impl<T: Copy> ShiftAnd<T> {
    pub(crate) fn new(patterns: &[(T, Rows)], simd: Simd) -> Self {
        /// A row is offered to this many of the last blocks.
        const OPEN_BLOCKS: usize = 2;

        // Rows that are all ASCII can go with either unit, and make do with the blocks of others.
        let has_characters = patterns
            .iter()
            .any(|(_, rows)| rows.unit == Some(Unit::Character));
        let usual_unit = if has_characters {
            Unit::Character
        } else {
            Unit::Byte
        };
        let mut all: Vec<_> = patterns
            .iter()
            .flat_map(|(owner, rows)| {
                let unit = rows.unit.unwrap_or(usual_unit);
                rows.all.iter().map(move |row| (unit, row, *owner))
            })
            .collect();
        // Rows of one kind share blocks, which then need fewer operations.
        all.sort_by_cached_key(|(unit, row, _)| (*unit, row.kind()));
        let mut blocks = Vec::<Block<T>>::new();
        for (unit, row, owner) in all {
            let open = blocks.iter_mut().rev().take(OPEN_BLOCKS).rev();
            let mut open = open.filter(|block| block.unit == unit);
            match open.find_map(|block| Some((block.room_for(row)?, block))) {
                Some((place, block)) => block.add(row, owner, place),
                None => blocks.push_mut(Block::new(unit)).add(row, owner, (0, 0)),
            }
        }
        Self { blocks, simd }
    }

    pub(crate) fn block_count(&self) -> usize {
        self.blocks.len()
    }

    /// Calls `on_match` with each pattern that has or may have a match in `haystack`, some perhaps
    /// several times, until it breaks.
    pub(crate) fn which(
        &self,
        scratch: &mut ShiftAndScratch,
        haystack: &[u8],
        mut on_match: impl FnMut(T, Certainty) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let ShiftAndScratch {
            states,
            leads,
            work,
        } = scratch;
        let has_characters = self
            .blocks
            .last()
            .is_some_and(|last| last.unit == Unit::Character);
        let mut is_ascii = true;
        let mut start = 0;
        states.clear();
        loop {
            let stretch = &haystack[start..haystack.len().min(start + STRETCH)];
            let is_last = start + stretch.len() == haystack.len();
            let mut characters = stretch;
            if has_characters && !stretch.is_ascii() {
                is_ascii = false;
                leads.clear();
                extend_by_leads(leads, haystack[..start].last().copied(), stretch);
                characters = leads;
            }
            for (number, block) in self.blocks.iter().enumerate() {
                let (text, is_exact) = match block.unit {
                    Unit::Byte => (stretch, true),
                    Unit::Character => (characters, is_ascii),
                };
                let (mut state, reported) = match states.get(number) {
                    Some(state) => (*state, &state.reached),
                    None => (block.start(), &Bits([0; WORDS])),
                };
                *work += block.read(&mut state, text, self.simd) as u64;
                block.report(&state, reported, is_last, &mut |owner, certainty| {
                    on_match(
                        owner,
                        if is_exact {
                            certainty
                        } else {
                            Certainty::Candidate
                        },
                    )
                })?;
                match states.get_mut(number) {
                    Some(kept) => *kept = state,
                    None if is_last => {}
                    None => states.push(state),
                }
            }
            if is_last {
                return Continue(());
            }
            start += STRETCH;
        }
    }
}

/// Appends to `leads` the first byte of each character of `text`, which follows the byte `before`.
/// A stray continuation byte after ASCII is kept, since it ends a word.
fn extend_by_leads(leads: &mut Vec<u8>, before: Option<u8>, text: &[u8]) {
    let mut follows_ascii = before.is_none_or(|byte| byte.is_ascii());
    let is_lead = |&&byte: &&u8| {
        std::mem::replace(&mut follows_ascii, byte.is_ascii()) || byte & 0xc0 != 0x80
    };
    leads.extend(text.iter().filter(is_lead));
}
