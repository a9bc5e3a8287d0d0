//! A lane in each byte of a vector register, for tables of at most 256 entries.
//!
//! Sixteen bytes of every lane are loaded and transposed, so that one register holds the next byte
//! of each. A step is then two lookups by shuffle, for the class and for the next state.

use super::lanes::{LaneScan, Machine, Origin};
#[cfg(target_arch = "aarch64")]
use super::neon::Neon;
use super::vector::Vector;
use super::{CACHE_LINE, CacheLevel, InstructionSet, Simd, WORD, prefetch_line};
#[cfg(target_arch = "x86_64")]
use super::{
    avx2::Avx2,
    avx512::{Avx512, Avx512Bw},
};
use crate::util::byte_set::set_bits;
use crate::util::table::{Column, DfaId, Table};
use std::ops::Range;

/// A table with ids of one byte. Match states come last, so one comparison finds them.
#[derive(Clone, Debug)]
pub(super) struct ShuffleTable {
    simd: Simd,
    pub(super) lanes: usize,
    classes: [u8; 256],
    next: [u8; 256],
    /// `classes` and `next` as the vector lookups want them.
    arranged: [[u8; 256]; 2],
    entries: usize,
    first_hit: u8,
    starts: [u8; 2],
    waiting: Option<u8>,
}

impl ShuffleTable {
    /// Needs vectors, a table that fits, and all bytes outside ASCII in column zero.
    pub(super) fn new(table: &Table, waiting: Option<DfaId>, simd: Simd) -> Option<Self> {
        let (arrange, lanes): (fn(&_) -> _, usize) = match simd.set() {
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx512 => (Avx512::arrange_table, Avx512::BYTES),
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx512Bw => (Avx512Bw::arrange_table, Avx512Bw::BYTES),
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx2 => (Avx2::arrange_table, Avx2::BYTES),
            #[cfg(target_arch = "aarch64")]
            InstructionSet::Neon => (Neon::arrange_table, Neon::BYTES),
            _ => return None,
        };
        let mut targets = table
            .ids()
            .skip(1)
            .flat_map(|id| table.transitions(id))
            .chain(table.starts.iter().copied());
        let unused = usize::from(!targets.any(|id| id == DfaId::DEAD));
        let mut order: Vec<_> = table.ids().skip(unused).collect();
        let entries = order.len() * table.width();
        if entries > 256 || (0x80..=0xff).any(|byte| table.column_of(byte) != Some(Column(0))) {
            return None;
        }
        order.sort_by_key(|id| id.is_match());
        let mut ids = vec![0; table.len()];
        for (place, &id) in order.iter().enumerate() {
            ids[table.row(id)] = (place * table.width()) as u8;
        }
        let mut next = [0; 256];
        for (entry, to) in next
            .iter_mut()
            .zip(order.iter().flat_map(|&id| table.transitions(id)))
        {
            *entry = ids[table.row(to)];
        }
        let classes = std::array::from_fn(|byte| {
            table
                .column_of(byte as u8)
                .map_or(0, |column| column.0 as u8)
        });
        Some(Self {
            simd,
            lanes,
            classes,
            next,
            arranged: [arrange(&classes), arrange(&next)],
            entries,
            first_hit: u8::try_from(order.partition_point(|id| !id.is_match()) * table.width())
                .ok()?,
            starts: [0, 1].map(|origin| ids[table.row(table.starts[origin])]),
            waiting: waiting.map(|id| ids[table.row(id)]),
        })
    }

    /// As [`Lanes::mark`](super::Lanes::find_hits), into `hits` that are zero.
    pub(super) fn find_hits(&self, text: &[u8], origin: Origin, hits: &mut [u64]) {
        let mut scan = LaneScan::new(self, text, origin, hits);
        // Runs the kernel for the smallest size that holds the table.
        macro_rules! run {
            ($kernel:ident: $($size:literal)*) => {
                match self.entries {
                    // SAFETY: `self.simd` proves that the processor has the kernel's instruction
                    // set.
                    $(entries if entries <= $size => scan.run(|block, stride, words, states, hits| unsafe {
                        $kernel::<$size>(self, block, stride, words, states, hits)
                    }),)*
                    _ => {}
                }
            };
        }
        match self.simd.set() {
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx512 => run!(with_avx512: 64 128 192 256),
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx512Bw => run!(with_avx512bw: 32 64 128 256),
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx2 => run!(with_avx2: 32 64 96 128 192 256),
            #[cfg(target_arch = "aarch64")]
            InstructionSet::Neon => run!(with_neon: 32 64 128 192 256),
            _ => {}
        }
        scan.finish();
    }
}

impl Machine for ShuffleTable {
    type State = u8;

    fn start(&self, origin: Origin) -> u8 {
        self.starts[origin as usize]
    }

    fn waiting(&self) -> Option<u8> {
        self.waiting
    }

    #[inline(always)]
    fn step(&self, state: u8, byte: u8) -> (u8, bool) {
        let next = self.next[usize::from(state.wrapping_add(self.classes[usize::from(byte)]))];
        (next, next >= self.first_hit)
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512bw,avx512vbmi,bmi1,bmi2")]
fn with_avx512<const SIZE: usize>(
    packed: &ShuffleTable,
    block: &[u8],
    stride: usize,
    words: Range<usize>,
    states: &mut [u8; 64],
    hits: &mut [u64],
) {
    // SAFETY: this function is compiled for, and only called with, the instruction set of `Avx512`.
    unsafe { run::<Avx512, 64, SIZE>(packed, block, stride, words, states, hits) }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512bw,bmi1,bmi2")]
fn with_avx512bw<const SIZE: usize>(
    packed: &ShuffleTable,
    block: &[u8],
    stride: usize,
    words: Range<usize>,
    states: &mut [u8; 64],
    hits: &mut [u64],
) {
    // SAFETY: this function is compiled for, and only called with, the instruction set of
    // `Avx512Bw`.
    unsafe { run::<Avx512Bw, 64, SIZE>(packed, block, stride, words, states, hits) }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,bmi1,bmi2")]
fn with_avx2<const SIZE: usize>(
    packed: &ShuffleTable,
    block: &[u8],
    stride: usize,
    words: Range<usize>,
    states: &mut [u8; 32],
    hits: &mut [u64],
) {
    // SAFETY: this function is compiled for, and only called with, the instruction set of `Avx2`.
    unsafe { run::<Avx2, 32, SIZE>(packed, block, stride, words, states, hits) }
}

#[cfg(target_arch = "aarch64")]
#[target_feature(enable = "neon")]
fn with_neon<const SIZE: usize>(
    packed: &ShuffleTable,
    block: &[u8],
    stride: usize,
    words: Range<usize>,
    states: &mut [u8; 32],
    hits: &mut [u64],
) {
    // SAFETY: this function is compiled for, and only called with, the instruction set of `Neon`.
    unsafe { run::<Neon, 32, SIZE>(packed, block, stride, words, states, hits) }
}

/// The kernel for [`LaneScan::run`].
///
/// # Safety
///
/// The processor must have the instruction set of `V`.
#[inline(always)]
unsafe fn run<V: Vector, const N: usize, const SIZE: usize>(
    packed: &ShuffleTable,
    block: &[u8],
    stride: usize,
    words: Range<usize>,
    states: &mut [u8; N],
    hits: &mut [u64],
) {
    assert!(N == V::BYTES && ((N - 1) * stride + words.end) * WORD <= block.len());
    let [classes, next] = &packed.arranged;
    // SAFETY: the caller vouches for the instruction set. `states` and the rows of `hit_bits` are
    // one register long. Lane `n < N` reads within word `n * stride + word`, which the assertion
    // keeps in `block`.
    unsafe {
        let mut state = V::load(states.as_ptr());
        let first_hit = V::splat(packed.first_hit);
        for word in words {
            let mut hit_bits = [[0; N]; WORD / 8];
            let mut any = V::splat(0);
            for (quarter, hit_bits) in hit_bits.chunks_exact_mut(2).enumerate() {
                // Sixty-four lanes are too many for the hardware's prefetcher, so the next block is
                // fetched here, front to back, at the pace at which this one is read.
                let ahead = block.len() + (word.saturating_sub(1) * WORD + quarter * 16) * N;
                for line in 0..N / 4 {
                    prefetch_line(
                        block.as_ptr().wrapping_add(ahead + line * CACHE_LINE),
                        CacheLevel::Second,
                    );
                }
                let first = block.as_ptr().add(word * WORD + quarter * 16);
                let mut rows = [any; 16];
                for (lane, row) in rows.iter_mut().enumerate() {
                    *row = V::load_spread(first.add(lane * stride * WORD), 16 * stride * WORD);
                }
                let columns = shuffle_rows(shuffle_rows(shuffle_rows(shuffle_rows(rows))));
                for (bytes, hit_bits) in columns.chunks_exact(8).zip(hit_bits) {
                    let mut eight_steps = V::splat(0);
                    for (bit, bytes) in bytes.iter().enumerate() {
                        state = state.add(bytes.lookup_ascii(classes)).lookup::<SIZE>(next);
                        eight_steps = eight_steps.set_bit_if_at_least(state, first_hit, 1 << bit);
                    }
                    eight_steps.store(hit_bits.as_mut_ptr());
                    any = any.or(eight_steps);
                }
            }
            for lane in set_bits(any.nonzero()) {
                hits[lane * stride + word] =
                    u64::from_le_bytes(std::array::from_fn(|part| hit_bits[part][lane % N]));
            }
        }
        state.store(states.as_mut_ptr());
    }
}

/// A perfect shuffle. Four of them transpose each 16 by 16 square of bytes.
///
/// # Safety
///
/// The processor must have the instruction set of `V`.
#[inline(always)]
unsafe fn shuffle_rows<V: Vector>(rows: [V; 16]) -> [V; 16] {
    let mut shuffled = rows;
    for row in 0..8 {
        // SAFETY: the caller vouches for the instruction set.
        (shuffled[2 * row], shuffled[2 * row + 1]) = unsafe { rows[row].interleave(rows[row + 8]) };
    }
    shuffled
}
