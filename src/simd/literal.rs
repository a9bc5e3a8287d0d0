//! A memmem for one short string.
//!
//! Two or three of its bytes, the rarest, are compared at a register of positions at once. Where all
//! fit, one more comparison takes the whole string.

#[cfg(target_arch = "aarch64")]
use super::neon::Neon;
use super::vector::Vector;
use super::{InstructionSet, Simd};
#[cfg(target_arch = "x86_64")]
use super::{
    avx2::Avx2,
    avx512::{Avx512, Avx512Bw},
};
use crate::util::stack::with_room_for_kernel;
use memchr::memmem;
use std::hint::select_unpredictable;

#[derive(Clone, Debug)]
pub(crate) struct Literal {
    plain: memmem::Finder<'static>,
    vectors: Vectors,
}

#[derive(Clone, Debug)]
struct Vectors {
    /// The string, and zeros up to the widest register.
    padded: [u8; 64],
    len: usize,
    /// The offsets of the probed bytes. They ascend, and are less than `len`.
    offsets: [usize; Literal::PROBES],
    /// Whether the first and the last of those offsets are all that differ.
    has_two_probes: bool,
    simd: Simd,
}

impl Literal {
    /// The string must fit the narrowest register.
    pub(crate) const MAX_LEN: usize = 32;
    /// The most probes. Two suffice for rare bytes, but not for common words or two-byte scripts.
    pub(crate) const PROBES: usize = 3;

    /// The bytes at `offsets` are compared first; an offset may be repeated. `plain` finds the same string without vectors.
    pub(crate) fn new(
        plain: memmem::Finder<'static>,
        mut offsets: [usize; Self::PROBES],
        simd: Simd,
    ) -> Self {
        let mut padded = [0; _];
        let len = plain.needle().len();
        assert!(len <= Self::MAX_LEN && offsets.iter().all(|&offset| offset < len));
        offsets.sort_unstable();
        padded[..len].copy_from_slice(plain.needle());
        Self {
            plain,
            vectors: Vectors {
                padded,
                len,
                offsets,
                has_two_probes: offsets[0] == offsets[1] || offsets[1] == offsets[2],
                simd,
            },
        }
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        self.plain.needle()
    }

    /// The position of the first occurrence in `text`.
    #[inline]
    pub(crate) fn find(&self, text: &[u8]) -> Option<usize> {
        with_room_for_kernel(
            #[inline(always)]
            || {
                // Without masked loads, a short text is quicker in narrower steps.
                let is_long = text.len() >= self.vectors.len + Self::MAX_LEN;
                match self.vectors.simd.set() {
                    _ if self.vectors.len == 1 => memchr::memchr(self.vectors.padded[0], text),
                    // SAFETY: `simd` proves that the processor has the kernel's instruction set.
                    #[cfg(target_arch = "x86_64")]
                    InstructionSet::Avx512 => unsafe { with_avx512(&self.vectors, text) },
                    // SAFETY: as above.
                    #[cfg(target_arch = "x86_64")]
                    InstructionSet::Avx512Bw => unsafe { with_avx512bw(&self.vectors, text) },
                    // SAFETY: as above.
                    #[cfg(target_arch = "x86_64")]
                    InstructionSet::Avx2 if is_long => unsafe { with_avx2(&self.vectors, text) },
                    // SAFETY: as above.
                    #[cfg(target_arch = "aarch64")]
                    InstructionSet::Neon if is_long => unsafe { with_neon(&self.vectors, text) },
                    _ => self.plain.find(text),
                }
            },
        )
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512bw,avx512vbmi,bmi1,bmi2")]
fn with_avx512(literal: &Vectors, text: &[u8]) -> Option<usize> {
    // SAFETY: this function is compiled for, and only called with, the instruction set of `Avx512`.
    unsafe { find::<Avx512>(literal, text) }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512bw,bmi1,bmi2")]
fn with_avx512bw(literal: &Vectors, text: &[u8]) -> Option<usize> {
    // SAFETY: this function is compiled for, and only called with, the instruction set of
    // `Avx512Bw`.
    unsafe { find::<Avx512Bw>(literal, text) }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,bmi1,bmi2")]
fn with_avx2(literal: &Vectors, text: &[u8]) -> Option<usize> {
    // SAFETY: this function is compiled for, and only called with, the instruction set of `Avx2`.
    unsafe { find::<Avx2>(literal, text) }
}

#[cfg(target_arch = "aarch64")]
#[target_feature(enable = "neon")]
fn with_neon(literal: &Vectors, text: &[u8]) -> Option<usize> {
    // SAFETY: this function is compiled for, and only called with, the instruction set of `Neon`.
    unsafe { find::<Neon>(literal, text) }
}

/// # Safety
///
/// The processor must have the instruction set of `V`.
#[inline(always)]
unsafe fn find<V: Vector>(literal: &Vectors, text: &[u8]) -> Option<usize> {
    // SAFETY: the contract is the same.
    unsafe {
        if literal.has_two_probes {
            find_by_probes::<V, false>(literal, text)
        } else {
            find_by_probes::<V, true>(literal, text)
        }
    }
}

/// Without `MIDDLE`, the main loop leaves out the second of the three probes.
///
/// # Safety
///
/// The processor must have the instruction set of `V`.
#[inline(always)]
unsafe fn find_by_probes<V: Vector, const MIDDLE: bool>(
    literal: &Vectors,
    text: &[u8],
) -> Option<usize> {
    use crate::util::byte_set::set_bits;

    let &Vectors {
        len,
        offsets: [a, b, c],
        ..
    } = literal;
    let padded = &literal.padded;
    let starts = (text.len() + 1).checked_sub(len)?;
    // SAFETY: the caller vouches for the instruction set. Offsets are less than `len`
    // (`Literal::new` checks), so if a register of positions is below `starts`, the register at
    // each offset from it is inside `text`. The aligned loads need `at + BYTES + REACH <= starts`,
    // which holds below `aligned_end`. `padded` holds a register.
    unsafe {
        let whole = V::load(padded.as_ptr());
        let all = (1 << len) - 1;
        let probes = [
            V::splat(padded[a % 64]),
            V::splat(padded[b % 64]),
            V::splat(padded[c % 64]),
        ];
        macro_rules! passing {
            ($offset:ident => $load:expr) => {{
                let mut misfits = V::splat(0);
                for ($offset, probe) in [(a, probes[0]), (b, probes[1]), (c, probes[2])] {
                    misfits = misfits.or($load.xor(probe));
                }
                misfits
            }};
            ($at:expr) => {
                passing!(offset => V::load(text.as_ptr().add($at + offset)))
            };
        }
        macro_rules! confirm {
            ($at:expr, $passed:expr) => {
                for place in set_bits($passed) {
                    if V::load_partial(&text[$at + place..]).xor(whole).nonzero() & all == 0 {
                        return Some($at + place);
                    }
                }
            };
        }
        if starts < V::BYTES {
            confirm!(
                0,
                passing!(offset => V::load_partial(&text[offset..])).zero() & ((1 << starts) - 1)
            );
            return None;
        }
        confirm!(0, passing!(0).zero());
        // A load that straddles two cache lines costs double, so the first probe's are aligned.
        let mut at = V::BYTES - (text.as_ptr() as usize + a) % V::BYTES;
        macro_rules! passing_aligned {
            ($at:expr) => {{
                let first = text.as_ptr().add($at + a);
                let mut others = V::load_after(first, c - a).xor(probes[2]);
                if MIDDLE {
                    others = others.or(V::load_after(first, b - a).xor(probes[1]));
                }
                V::load(first).xor(probes[0]).or(others)
            }};
        }
        let aligned_end = (starts + 1).saturating_sub(V::BYTES + V::BYTES.max(V::REACH));
        'aligned: while at < aligned_end {
            // A loop of its own keeps all that it needs in registers.
            let (front, back) = loop {
                super::prefetch_ahead(text, at..at + 2 * V::BYTES);
                let front = passing_aligned!(at);
                let back = passing_aligned!(at + V::BYTES);
                if front.min(back).has_zero() {
                    break (front.zero(), back.zero());
                }
                at += 2 * V::BYTES;
                if at >= aligned_end {
                    break 'aligned;
                }
            };
            // Which register has the first candidate is unpredictable, so this selects without a
            // branch.
            let (skipped, first, second) =
                select_unpredictable(front == 0, (V::BYTES, back, 0), (0, front, back));
            confirm!(at + skipped, first);
            confirm!(at + V::BYTES, second);
            at += 2 * V::BYTES;
        }
        let last = starts - V::BYTES;
        while at < last {
            confirm!(at, passing!(at).zero());
            at += V::BYTES;
        }
        confirm!(last, passing!(last).zero());
    }
    None
}
