//! Arithmetic on bit streams: rows of words that stand for one long number, lowest bits first.
//!
//! The loops are plain Rust, which the compiler gives NEON, and which is compiled again for AVX2
//! and for AVX-512. Their closures must be `move`: a store might change a value that is read
//! through a reference, which prevents vectorization.

use super::{InstructionSet, Simd, WORD};
use crate::util::stack::with_room_for_kernel;

/// Runs `work`, which has to be inlined, with the best vectors that `simd` allows. `work` gets the
/// instruction set as a constant, so its own dispatch is compiled away.
#[inline(always)]
pub(crate) fn vectorized<R>(simd: Simd, work: impl FnOnce(Simd) -> R) -> R {
    with_room_for_kernel(
        #[inline(always)]
        || {
            #[cfg(target_arch = "x86_64")]
            if simd.has_avx2() {
                #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
                fn with_avx2<R>(work: impl FnOnce(Simd) -> R) -> R {
                    work(Simd(InstructionSet::Avx2))
                }
                // SAFETY: `simd` proves that the processor has these instructions.
                return unsafe { with_avx2(work) };
            }
            #[cfg(target_arch = "aarch64")]
            if simd.has_neon() {
                #[inline(never)]
                fn with_neon<R>(work: impl FnOnce(Simd) -> R) -> R {
                    work(Simd(InstructionSet::Neon))
                }
                return with_neon(work);
            }
            // Inlined, it would be compiled once for each caller.
            #[inline(never)]
            fn without_vectors<R>(work: impl FnOnce(Simd) -> R) -> R {
                work(Simd(InstructionSet::Scalar))
            }
            without_vectors(work)
        },
    )
}

/// As [`vectorized`], for a loop that gains from the widest registers.
#[inline(always)]
pub(crate) fn widest<R>(simd: Simd, work: impl FnOnce(Simd) -> R) -> R {
    with_room_for_kernel(
        #[inline(always)]
        || {
            #[cfg(target_arch = "x86_64")]
            if simd.has_avx512bw() {
                #[target_feature(enable = "avx512bw,bmi1,bmi2,lzcnt,popcnt")]
                fn with_avx512bw<R>(work: impl FnOnce(Simd) -> R) -> R {
                    work(Simd(InstructionSet::Avx512Bw))
                }
                // SAFETY: `simd` proves that the processor has these instructions.
                return unsafe { with_avx512bw(work) };
            }
            vectorized(simd, work)
        },
    )
}

/// Sets `out` to `join(moved << by, other)`, and says whether any bit of it is set.
#[inline(always)]
pub(crate) fn shift(
    out: &mut [u64],
    moved: &[u64],
    by: usize,
    other: &[u64],
    simd: Simd,
    join: impl Fn(u64, u64) -> u64,
) -> bool {
    debug_assert!(out.len() == moved.len() && out.len() == other.len());
    widest(
        simd,
        #[inline(always)]
        move |_| {
            let words = (by / WORD).min(out.len());
            let bits = by % WORD;
            let mut any = 0;
            for place in 0..out.len().min(words + 1) {
                out[place] = join(
                    if place == words { moved[0] << bits } else { 0 },
                    other[place],
                );
                any |= out[place];
            }
            let first = out.len().min(words + 1);
            for (((out, &below), &own), &other) in out[first..]
                .iter_mut()
                .zip(moved)
                .zip(&moved[1..])
                .zip(&other[first..])
            {
                *out = join(own << bits | below >> 1 >> (WORD - 1 - bits), other);
                any |= *out;
            }
            any != 0
        },
    )
}

/// Sets each word of `out` to `join` of itself, the word of `stream`, and that of `stream >> 1`.
/// Says whether any bit of it is set.
#[inline(always)]
pub(crate) fn combine(
    out: &mut [u64],
    stream: &[u64],
    simd: Simd,
    join: impl Fn(u64, u64, u64) -> u64,
) -> bool {
    debug_assert!(out.len() == stream.len());
    widest(
        simd,
        #[inline(always)]
        move |_| {
            let last = out.len() - 1;
            let mut any = 0;
            for ((out, &own), &above) in out.iter_mut().zip(stream).zip(&stream[1..]) {
                *out = join(*out, own, own >> 1 | above << (WORD - 1));
                any |= *out;
            }
            out[last] = join(out[last], stream[last], stream[last] >> 1);
            any | out[last] != 0
        },
    )
}

/// Sets each word of `out` to `join` of the words of `one` and `other`, each with the word below
/// it. Below the first are zeros. Says whether any bit of `out` is set.
#[inline(always)]
fn join_with_below(
    out: &mut [u64],
    one: &[u64],
    other: &[u64],
    simd: Simd,
    join: impl Fn([u64; 2], [u64; 2]) -> u64,
) -> bool {
    debug_assert!(out.len() == one.len() && out.len() == other.len());
    widest(
        simd,
        #[inline(always)]
        move |_| {
            let len = out.len();
            let first = join([one[0], 0], [other[0], 0]);
            let one = &one[..len];
            let other = &other[..len];
            let mut any = first;
            out[0] = first;
            for place in 1..len {
                out[place] = join(
                    [one[place], one[place - 1]],
                    [other[place], other[place - 1]],
                );
                any |= out[place];
            }
            any != 0
        },
    )
}

/// A function of a word and the one below it. It sets each bit of the word that has a one at most
/// `distance` places before it. `distance` is less than a word.
#[inline(always)]
fn near(distance: usize) -> impl Fn([u64; 2]) -> u64 {
    debug_assert!((1..WORD).contains(&distance));
    let doubling = [1, 2, 4, 8, 16, 32];
    let steps = doubling.map(|step: usize| step.min(distance.saturating_sub(step - 1)));
    #[inline(always)]
    move |[own, below]| {
        let from_own = steps.iter().fold(own, |word, step| word | word << step);
        from_own
            | doubling
                .iter()
                .fold(below >> (WORD - distance), |word, step| word | word >> step)
    }
}

/// Sets `out` to the ends of `len` ones in a row of `stream`, and says whether there are any. `len`
/// is from 2 to a word.
pub(crate) fn short_runs(out: &mut [u64], stream: &[u64], len: usize, simd: Simd) -> bool {
    let near = near(len - 1);
    join_with_below(
        out,
        stream,
        stream,
        simd,
        #[inline(always)]
        move |[own, below], _| !near([!own, !below]),
    )
}

/// [`spread`] within one word, and the bits that it would add for a set bit just below the word.
#[inline(always)]
fn spread_in_word(bits: u64, passable: u64) -> (u64, u64) {
    let entered = bits << 1 & passable;
    (
        bits | (entered.wrapping_add(passable) ^ passable | entered) & passable,
        passable & !passable.wrapping_add(1),
    )
}

/// All ones if the highest bit is one.
#[inline(always)]
fn highest(word: u64) -> u64 {
    ((word as i64) >> (WORD - 1)) as u64
}

/// Sets `out` to `bits` after a [`spread`] by up to `distance`, which is less than a word. With
/// that bound, no word waits for another.
pub(crate) fn spread_briefly(
    out: &mut [u64],
    bits: &[u64],
    passable: &[u64],
    distance: usize,
    simd: Simd,
) {
    let near = near(distance);
    join_with_below(
        out,
        bits,
        passable,
        simd,
        #[inline(always)]
        move |bits, passable| {
            let (own, lowest_run) = spread_in_word(bits[0], passable[0]);
            (own | lowest_run & highest(spread_in_word(bits[1], passable[1]).0)) & near(bits)
        },
    );
}

/// Lets each bit of `bits` spread upwards through the run of `passable` bits just above it. An
/// addition does that, since its carry runs along ones.
pub(crate) fn spread(bits: &mut [u64], passable: &[u64]) {
    // All ones if the word before ends in a set bit. Only two operations for each word wait for it.
    let mut carry = 0;
    for (bits, &passable) in bits.iter_mut().zip(passable) {
        let (own, lowest_run) = spread_in_word(*bits, passable);
        *bits = own | lowest_run & carry;
        carry = highest(own) | highest(lowest_run) & carry;
    }
}
