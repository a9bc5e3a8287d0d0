//! The hot loops, and the choice of instruction set. This is the library's only `unsafe` code.
//!
//! A loop is written once against [`vector::Vector`] where that serves, and otherwise for each
//! instruction set. Each has a scalar twin with the same results.
#![allow(unsafe_code)]
#![cfg_attr(
    not(any(target_arch = "x86_64", target_arch = "aarch64")),
    allow(unused, reason = "only the scalar twins run there")
)]

mod aho_corasick;
#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod bloom;
mod class;
mod columns;
mod fold;
mod hashed;
mod lanes;
pub(crate) mod line_ends;
mod literal;
mod long_run;
#[cfg(target_arch = "aarch64")]
mod neon;
mod one_byte;
mod registers;
#[cfg(target_arch = "x86_64")]
mod rows;
pub(crate) mod shift_and;
mod shift_or;
mod shuffle;
mod teddy;
#[cfg(all(test, unix))]
mod tests;
mod vector;
pub(crate) mod walk;
pub(crate) mod words;

pub(crate) use aho_corasick::{AhoCorasick, AhoCorasickScratch};
pub(crate) use bloom::Bloom;
pub(crate) use class::{ByteClass, Cached, ClassTable, Masked};
pub(crate) use columns::LineVector;
pub(crate) use fold::Codes;
pub(crate) use hashed::GramPrefilter;
pub(crate) use lanes::{Lanes, Origin, append_positions, next_hit, positions};
pub(crate) use literal::Literal;
pub(crate) use long_run::{LongRun, RunLength};
#[cfg(feature = "logs")]
pub(crate) use one_byte::has_nul;
pub(crate) use one_byte::{Oddities, count_byte};
pub(crate) use registers::{ByteRange, REGISTER, RegisterWindow, Registers, ShortText, TailBuffer};
pub(crate) use shift_or::{ShiftOr, ShiftOrScratch};
pub(crate) use teddy::{BUCKETS, MAX_PROBES, Teddy};

use std::sync::LazyLock;

/// Hits and bit streams have a bit for each position, in words of this many.
pub(crate) const WORD: usize = 64;

const CACHE_LINE: usize = 64;

#[derive(Clone, Copy)]
enum CacheLevel {
    First,
    Second,
}

#[inline(always)]
fn prefetch_line(address: *const u8, into: CacheLevel) {
    // SAFETY: every x86-64 processor has this instruction, and it may name any address.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _MM_HINT_T1, _mm_prefetch};
        match into {
            CacheLevel::First => _mm_prefetch::<_MM_HINT_T0>(address.cast()),
            CacheLevel::Second => _mm_prefetch::<_MM_HINT_T1>(address.cast()),
        }
    }
    // SAFETY: the same holds for AArch64.
    #[cfg(target_arch = "aarch64")]
    unsafe {
        use std::arch::asm;
        match into {
            CacheLevel::First => {
                asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags))
            }
            CacheLevel::Second => {
                asm!("prfm pldl2keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags))
            }
        }
    }
}

#[inline(always)]
fn prefetch_bytes(first: *const u8, len: usize) {
    for offset in (0..len).step_by(CACHE_LINE) {
        prefetch_line(first.wrapping_add(offset), CacheLevel::First);
    }
}

/// Asks for `value` to be brought into the cache, and does not wait for it.
#[inline(always)]
pub(crate) fn prefetch<T: ?Sized>(value: &T) {
    prefetch_bytes(std::ptr::from_ref(value).cast(), size_of_val(value));
}

/// Prefetches the bytes that lie 4 KiB after the range `read` of `text`. The hardware's own
/// prefetcher stops at each page boundary.
#[inline(always)]
fn prefetch_ahead(text: &[u8], read: std::ops::Range<usize>) {
    const DISTANCE: usize = 4096;

    prefetch_bytes(
        text.as_ptr().wrapping_add(read.start + DISTANCE),
        read.end - read.start,
    );
}

/// Ordered by the width of their registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum InstructionSet {
    Scalar,
    Neon,
    /// With BMI1, BMI2, LZCNT and POPCNT.
    Avx2,
    /// AVX-512 F and BW, as in the Xeons from Skylake to Cooper Lake.
    Avx512Bw,
    /// With the operations on bytes of VBMI, VBMI2 and GFNI.
    Avx512,
}

impl InstructionSet {
    const ALL: [Self; 5] = [
        Self::Scalar,
        Self::Neon,
        Self::Avx2,
        Self::Avx512Bw,
        Self::Avx512,
    ];

    /// As `FLATDFA_SIMD` spells it.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Scalar => "scalar",
            Self::Neon => "neon",
            Self::Avx2 => "avx2",
            Self::Avx512Bw => "avx512bw",
            Self::Avx512 => "avx512",
        }
    }

    fn is_available(self) -> bool {
        match self {
            Self::Scalar => true,
            Self::Neon => {
                cfg!(all(
                    target_arch = "aarch64",
                    target_feature = "neon",
                    target_endian = "little"
                ))
            }
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 => {
                is_x86_feature_detected!("avx2")
                    && is_x86_feature_detected!("bmi1")
                    && is_x86_feature_detected!("bmi2")
                    && is_x86_feature_detected!("lzcnt")
                    && is_x86_feature_detected!("popcnt")
            }
            #[cfg(target_arch = "x86_64")]
            Self::Avx512Bw => Self::Avx2.is_available() && is_x86_feature_detected!("avx512bw"),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512 => {
                Self::Avx512Bw.is_available()
                    && is_x86_feature_detected!("avx512vbmi")
                    && is_x86_feature_detected!("avx512vbmi2")
                    && is_x86_feature_detected!("gfni")
            }
            #[cfg(not(target_arch = "x86_64"))]
            Self::Avx2 | Self::Avx512Bw | Self::Avx512 => false,
        }
    }
}

/// An instruction set that this processor has. The kernels take one as proof of that.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Simd(InstructionSet);

impl Simd {
    /// The best that the processor has and `FLATDFA_SIMD` allows.
    pub(crate) fn detect() -> Self {
        static DETECTED: LazyLock<Simd> = LazyLock::new(|| {
            let cap = std::env::var("FLATDFA_SIMD").unwrap_or_default();
            Simd::at_most(
                InstructionSet::ALL
                    .into_iter()
                    .find(|set| set.name() == cap)
                    .unwrap_or(InstructionSet::Avx512),
            )
        });
        *DETECTED
    }

    /// All that the processor has, the best last.
    pub(crate) fn available() -> impl Iterator<Item = Self> {
        InstructionSet::ALL
            .into_iter()
            .filter(|set| set.is_available())
            .map(Self)
    }

    pub(crate) fn at_most(cap: InstructionSet) -> Self {
        Self::available()
            .take_while(|simd| simd.0 <= cap)
            .last()
            .expect("every processor runs scalar code")
    }

    #[inline]
    pub(crate) fn set(self) -> InstructionSet {
        self.0
    }

    #[cfg(target_arch = "x86_64")]
    #[inline]
    fn has_avx2(self) -> bool {
        self.0 >= InstructionSet::Avx2
    }

    #[cfg(target_arch = "x86_64")]
    #[inline]
    fn has_avx512bw(self) -> bool {
        self.0 >= InstructionSet::Avx512Bw
    }

    #[cfg(target_arch = "aarch64")]
    #[inline]
    fn has_neon(self) -> bool {
        self.0 == InstructionSet::Neon
    }
}
