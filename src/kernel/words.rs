//! Arithmetic on bit streams: rows of words that stand for one long number, lowest bits first.
//!
//! The loops are plain Rust, which the compiler gives NEON, and which is compiled again for AVX2 and for AVX-512.

use super::{InstructionSet, Simd, WORD};

/// Runs `work`, which has to be inlined, with the best vectors that `simd` allows. It is told
/// which those are by a constant, so it need not ask again.
#[inline(always)]
pub(crate) fn vectorized<R>(simd: Simd, work: impl FnOnce(Simd) -> R) -> R {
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
}

/// As [`vectorized`], for a loop that gains from the widest registers.
#[inline(always)]
fn widest<R>(simd: Simd, work: impl FnOnce(Simd) -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if simd.set() == InstructionSet::Avx512 {
        #[target_feature(enable = "avx512bw,avx512vbmi2,bmi1,bmi2")]
        fn with_avx512<R>(work: impl FnOnce(Simd) -> R) -> R {
            work(Simd(InstructionSet::Avx512))
        }
        // SAFETY: `simd` proves that the processor has these instructions.
        return unsafe { with_avx512(work) };
    }
    vectorized(simd, work)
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
        |_| {
            let (words, bits, mut any) = ((by / WORD).min(out.len()), by % WORD, 0);
            for place in 0..out.len().min(words + 1) {
                out[place] = join(if place == words { moved[0] << bits } else { 0 }, other[place]);
                any |= out[place];
            }
            let first = out.len().min(words + 1);
            for (((out, &below), &own), &other) in
                out[first..].iter_mut().zip(moved).zip(&moved[1..]).zip(&other[first..])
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
        |_| {
            let (last, mut any) = (out.len() - 1, 0);
            for ((out, &own), &above) in out.iter_mut().zip(stream).zip(&stream[1..]) {
                *out = join(*out, own, own >> 1 | above << (WORD - 1));
                any |= *out;
            }
            out[last] = join(out[last], stream[last], stream[last] >> 1);
            any | out[last] != 0
        },
    )
}

/// Lets each bit of `marks` spread upwards through the run of `passable` bits just above it. An
/// addition does that, since its carry runs along ones.
pub(crate) fn spread(marks: &mut [u64], passable: &[u64]) {
    // All ones if the word before ends in a mark. Only two operations for each word wait for it.
    let mut carry = 0;
    for (marks, &passable) in marks.iter_mut().zip(passable) {
        let entered = *marks << 1 & passable;
        let own = *marks | (entered.wrapping_add(passable) ^ passable | entered) & passable;
        let lowest_run = passable & !passable.wrapping_add(1);
        *marks = own | lowest_run & carry;
        let highest = |word: u64| ((word as i64) >> (WORD - 1)) as u64;
        carry = highest(own) | highest(lowest_run) & carry;
    }
}
