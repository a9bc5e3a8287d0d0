//! Runs one DFA at many places of a text at once. These parallel walks, the *lanes*, give the
//! result of a single walk without waiting for each load.
//!
//! A block is cut into equal lanes, wherever lines happen to end. Each lane starts one word early
//! from a guessed state; DFAs for searching forget quickly, so by its real start the guess has
//! nearly always become the true state. That is checked at each seam against the lane before, and
//! where it fails, the true walk is carried on until the two agree.

use super::shuffle::ShuffleTable;
use super::walk::transition;
use super::{Simd, WORD};
use crate::util::byte_set::set_bits;
use crate::util::stack::with_room_for_kernel;
use crate::util::table::{DfaId, Table};
use memchr::memchr;
use std::ops::Range;

/// Long enough that head starts and seams cost 3%, and short enough that this block and the next
/// fit in the second-level cache. An odd number of cache lines, so lanes do not share cache sets.
const MAX_LANE_WORDS: usize = 33;

/// Enough independent loads to hide the latency of one, and few enough to stay in registers.
const SCALAR_LANES: usize = 8;

/// Whether a text begins at the start of the haystack or within it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    Start,
    Middle,
}

/// A complete table, ready to be run in lanes.
#[derive(Clone, Debug)]
pub(crate) struct Lanes {
    table: Table,
    waiting: Option<DfaId>,
    packed: Option<Box<ShuffleTable>>,
}

impl Lanes {
    /// `table` has a start for each [`Origin`]; the second is also the guess for lanes.
    pub(crate) fn new(table: Table, simd: Simd) -> Self {
        assert!(
            table
                .ids()
                .flat_map(|id| table.transitions(id))
                .chain(table.starts.iter().copied())
                .all(|id| table.has(id))
        );
        assert!((0..=255).all(|byte| table.column_of(byte).is_some()));
        let waits = |&id: &DfaId| {
            let stays = |byte| {
                table
                    .column_of(byte)
                    .is_some_and(|column| table.next(id, column) == id)
            };
            !id.is_match() && (0..=255).all(|byte| byte == b'\n' || stays(byte))
        };
        let waiting = table.ids().skip(1).find(waits);
        Self {
            packed: ShuffleTable::new(&table, waiting, simd).map(Box::new),
            waiting,
            table,
        }
    }

    pub(crate) fn table(&self) -> &Table {
        &self.table
    }

    /// How many lanes run at once.
    pub(crate) fn width(&self) -> usize {
        self.packed
            .as_ref()
            .map_or(SCALAR_LANES, |packed| packed.lanes)
    }

    /// Fills `hits` with a bit for each byte of `text`: whether reading it enters a match state.
    pub(crate) fn find_hits(&self, text: &[u8], origin: Origin, hits: &mut Vec<u64>) {
        hits.clear();
        hits.resize(text.len().div_ceil(WORD), 0);
        if let Some(packed) = &self.packed {
            with_room_for_kernel(|| packed.find_hits(text, origin, hits));
        } else {
            LaneScan::new(self, text, origin, hits).finish();
        }
    }
}

/// A complete DFA, in whatever form a kernel wants it.
pub(super) trait Machine {
    type State: Copy + Eq;

    fn start(&self, origin: Origin) -> Self::State;
    /// A state that is no hit, and that only a line end leaves.
    fn waiting(&self) -> Option<Self::State>;
    /// The next state, and whether it is a hit.
    fn step(&self, state: Self::State, byte: u8) -> (Self::State, bool);
}

/// The offset of a row. Only [`Lanes`] makes one, and [`LaneScan`] hands it back to the same
/// `Lanes`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct LaneRow(u32);

impl Machine for Lanes {
    type State = LaneRow;

    fn start(&self, origin: Origin) -> LaneRow {
        LaneRow(self.table.starts[origin as usize].offset() as u32)
    }

    fn waiting(&self) -> Option<LaneRow> {
        self.waiting.map(|id| LaneRow(id.offset() as u32))
    }

    #[inline(always)]
    fn step(&self, state: LaneRow, byte: u8) -> (LaneRow, bool) {
        // SAFETY: `Lanes::new` checked that the starts and all transitions are rows, and that every
        // byte has a column.
        let next = unsafe { transition(&self.table, state.0, byte) };
        (LaneRow(next & !DfaId::FLAG), next >= DfaId::FLAG)
    }
}

/// A text whose hits are found from front to back, by wide kernels first and narrow ones last.
pub(super) struct LaneScan<'a, M: Machine> {
    machine: &'a M,
    text: &'a [u8],
    hits: &'a mut [u64],
    state: M::State,
}

impl<'a, M: Machine> LaneScan<'a, M> {
    /// `hits` must be zero.
    pub(super) fn new(machine: &'a M, text: &'a [u8], origin: Origin, hits: &'a mut [u64]) -> Self {
        Self {
            machine,
            text,
            hits,
            state: machine.start(origin),
        }
    }

    /// Scans as much of the text as `N` lanes can take. `kernel(block, stride, words, states,
    /// hits)` moves lane `n`, which begins at word `n * stride`, over its `words`, and sets the
    /// bits of its hits.
    pub(super) fn run<const N: usize>(
        &mut self,
        kernel: impl Fn(&[u8], usize, Range<usize>, &mut [M::State; N], &mut [u64]),
    ) {
        loop {
            let fitting = (self.text.len() / WORD).saturating_sub(1) / N;
            // One longer block is better than a full one and a stub.
            let stride = if fitting < MAX_LANE_WORDS * 3 / 2 {
                fitting
            } else {
                MAX_LANE_WORDS
            };
            if stride < 2 {
                return;
            }
            let (block, rest) = self.text.split_at((N * stride + 1) * WORD);
            let (hits, later_hits) = std::mem::take(&mut self.hits).split_at_mut(N * stride + 1);

            let mut states = [self.machine.start(Origin::Middle); N];
            states[0] = self.state;
            kernel(block, stride, 0..1, &mut states, hits);
            for lane in 1..N {
                hits[lane * stride] = 0;
            }
            let guesses = states;
            kernel(block, stride, 1..stride + 1, &mut states, hits);

            for lane in 1..N {
                let own = (lane * stride + 1) * WORD..((lane + 1) * stride + 1) * WORD;
                if let Some(end) = self.mend(block, own, states[lane - 1], guesses[lane], hits) {
                    states[lane] = end;
                }
            }
            self.text = rest;
            self.hits = later_hits;
            self.state = states[N - 1];
        }
    }

    /// Corrects the hits of a lane until its guess agrees with the truth. If it never does, gives
    /// the true state at the lane's end.
    #[inline]
    fn mend(
        &self,
        block: &[u8],
        lane: Range<usize>,
        mut truth: M::State,
        mut guess: M::State,
        hits: &mut [u64],
    ) -> Option<M::State> {
        // If the true state only waits for a line end and the lane has none, the guess would never
        // agree with it, and the lane has no hits.
        if truth != guess
            && Some(truth) == self.machine.waiting()
            && memchr(b'\n', &block[lane.clone()]).is_none()
        {
            hits[lane.start / WORD..lane.end / WORD].fill(0);
            return Some(truth);
        }
        for at in lane {
            if truth == guess {
                return None;
            }
            let true_hit;
            let guessed_hit;
            (truth, true_hit) = self.machine.step(truth, block[at]);
            (guess, guessed_hit) = self.machine.step(guess, block[at]);
            if true_hit != guessed_hit {
                hits[at / WORD] ^= 1 << (at % WORD);
            }
        }
        Some(truth)
    }

    /// Scans the rest without vectors.
    pub(super) fn finish(mut self) {
        let machine = self.machine;
        self.run::<SCALAR_LANES>(|block, stride, words, states, hits| {
            let mut current = *states;
            for word in words {
                // A copy at a fixed place frees the registers that eight pointers would take.
                let mut bytes = [[0; WORD]; SCALAR_LANES];
                for (lane, bytes) in bytes.iter_mut().enumerate() {
                    bytes.copy_from_slice(&block[(lane * stride + word) * WORD..][..WORD]);
                }
                for at in 0..WORD {
                    for (lane, (state, bytes)) in current.iter_mut().zip(&bytes).enumerate() {
                        let hit;
                        (*state, hit) = machine.step(*state, bytes[at]);
                        if hit {
                            set_bit(hits, lane * stride + word, at);
                        }
                    }
                }
            }
            *states = current;
        });
        for (at, &byte) in self.text.iter().enumerate() {
            let hit;
            (self.state, hit) = machine.step(self.state, byte);
            self.hits[at / WORD] |= u64::from(hit) << (at % WORD);
        }
    }
}

#[cold]
#[inline(always)]
fn set_bit(hits: &mut [u64], word: usize, bit: usize) {
    hits[word] |= 1 << bit;
}

/// The first hit at or after position `from`.
#[inline]
pub(crate) fn next_hit(hits: &[u64], from: usize) -> Option<usize> {
    /// Words that are tested at once, which most often are all zero.
    const GROUP: usize = 8;

    let first = hits.get(from / WORD)? >> (from % WORD);
    if first != 0 {
        return Some(from + first.trailing_zeros() as usize);
    }
    let later = &hits[from / WORD + 1..];
    let empty = GROUP
        * later
            .as_chunks::<GROUP>()
            .0
            .iter()
            .take_while(|group| group.iter().fold(0, |any, word| any | word) == 0)
            .count();
    let word = match later[empty..].first_chunk::<GROUP>() {
        Some(group) => {
            empty
                + group
                    .iter()
                    .rfold(0u32, |set, &word| set << 1 | u32::from(word != 0))
                    .trailing_zeros() as usize
        }
        None => empty + later[empty..].iter().position(|&word| word != 0)?,
    };
    Some((from / WORD + 1 + word) * WORD + later[word].trailing_zeros() as usize)
}

/// All hits, in order.
#[inline]
pub(crate) fn positions(hits: &[u64]) -> impl Iterator<Item = usize> {
    hits.chunks(WORD).enumerate().flat_map(|(group, words)| {
        // A mask of the words with hits spares a branch for each that has none.
        let with_hits = words
            .iter()
            .rfold(0, |mask, &word| mask << 1 | u64::from(word != 0));
        set_bits(with_hits).flat_map(move |word| {
            set_bits(words[word]).map(move |bit| (group * WORD + word) * WORD + bit)
        })
    })
}

/// Appends all hits to `out`, in order. A word with up to two hits takes no branch.
pub(crate) fn append_positions(hits: &[u64], out: &mut Vec<usize>, simd: Simd) {
    const SURE: usize = 2;

    super::words::vectorized(
        simd,
        #[inline(always)]
        |_| {
            let mut len = out.len();
            out.resize(
                len + hits
                    .iter()
                    .map(|word| word.count_ones() as usize)
                    .sum::<usize>()
                    + SURE,
                0,
            );
            for (words, start) in hits.chunks(WORD).zip((0..).step_by(WORD)) {
                let occupied = words
                    .iter()
                    .enumerate()
                    .fold(0, |all, (place, &word)| all | u64::from(word != 0) << place);
                for place in set_bits(occupied) {
                    let mut rest = words[place];
                    let count = words[place].count_ones() as usize;
                    let mut take = |into: &mut [usize]| {
                        for position in into {
                            *position = (start + place) * WORD + rest.trailing_zeros() as usize;
                            rest &= rest.wrapping_sub(1);
                        }
                    };
                    take(&mut out[len..len + SURE]);
                    if count > SURE {
                        take(&mut out[len + SURE..len + count]);
                    }
                    len += count;
                }
            }
            out.truncate(len);
        },
    );
}
