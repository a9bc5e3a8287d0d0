//! Passes over a whole text: counting line ends, and asking for a NUL, a `\r` or a byte outside
//! ASCII.

#[cfg(target_arch = "aarch64")]
use super::neon::Neon;
use super::vector::Vector;
use super::words::widest;
use super::{InstructionSet, Simd};
#[cfg(target_arch = "x86_64")]
use super::{avx2::Avx2, avx512::Avx512Bw};

/// The aligned bytes that are read between two tests for a NUL.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct AlignedBlock([u8; 512]);

/// The aligned middle of `text`, and the bytes on its two sides.
fn blocks_of(text: &[u8]) -> (&[AlignedBlock], [&[u8]; 2]) {
    // SAFETY: any bytes make a `AlignedBlock`.
    let (front, blocks, back) = unsafe { text.align_to() };
    (blocks, [front, back])
}

#[inline]
pub(crate) fn count_byte(text: &[u8], byte: u8, simd: Simd) -> usize {
    match simd.set() {
        // SAFETY: `simd` proves that the processor has the kernel's instruction set.
        #[cfg(target_arch = "x86_64")]
        InstructionSet::Avx512 | InstructionSet::Avx512Bw => unsafe {
            count_with_avx512bw(text, byte)
        },
        // SAFETY: as above.
        #[cfg(target_arch = "x86_64")]
        InstructionSet::Avx2 => unsafe { count_with_avx2(text, byte) },
        _ => memchr::memchr_iter(byte, text).count(),
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512bw,bmi2,popcnt")]
fn count_with_avx512bw(text: &[u8], byte: u8) -> usize {
    // SAFETY: this function is compiled for, and only called with, the instruction set of
    // `Avx512Bw`.
    unsafe { count_in::<Avx512Bw>(text, byte) }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,bmi2,popcnt")]
fn count_with_avx2(text: &[u8], byte: u8) -> usize {
    // SAFETY: this function is compiled for, and only called with, the instruction set of `Avx2`.
    unsafe { count_in::<Avx2>(text, byte) }
}

/// The gap between two selected lines is short, so its ends are not taken a byte at a time.
///
/// # Safety
///
/// The processor must have the instruction set of `V`.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
unsafe fn count_in<V: Vector>(text: &[u8], byte: u8) -> usize {
    let (front, rest) = text.split_at(
        text.len()
            .min((text.as_ptr() as usize).wrapping_neg() % V::BYTES),
    );
    let registers = rest.chunks_exact(V::BYTES);
    let back = registers.remainder();
    // SAFETY: the caller vouches for the instruction set, and each of `registers` has the bytes of
    // one.
    unsafe {
        let wanted = V::splat(byte);
        let mut count = 0;
        for register in registers {
            count += V::load(register.as_ptr()).xor(wanted).zero().count_ones() as usize;
        }
        let in_front = V::load_partial(text).xor(wanted).zero() & ((1 << front.len()) - 1);
        let last = &text[text.len().saturating_sub(V::BYTES)..];
        let in_last = V::load_partial(last).xor(wanted).zero();
        let in_back =
            in_last.unbounded_shr((last.len() - back.len()) as u32) & ((1 << back.len()) - 1);
        count + (in_front.count_ones() + in_back.count_ones()) as usize
    }
}

/// Whether `text` has a NUL. Few texts do, so usually all of it is read. The scan starts at the
/// end, which is still in the cache if the text has just been searched.
#[cfg_attr(not(feature = "logs"), expect(dead_code))]
pub(crate) fn has_nul(text: &[u8], simd: Simd) -> bool {
    let (blocks, sides) = blocks_of(text);
    let in_blocks = match simd.set() {
        // SAFETY: `simd` proves that the processor has the kernel's instruction set.
        #[cfg(target_arch = "x86_64")]
        InstructionSet::Avx512 | InstructionSet::Avx512Bw => unsafe { nul_with_avx512bw(blocks) },
        // SAFETY: as above.
        #[cfg(target_arch = "x86_64")]
        InstructionSet::Avx2 => unsafe { nul_with_avx2(blocks) },
        // SAFETY: as above.
        #[cfg(target_arch = "aarch64")]
        InstructionSet::Neon => unsafe { nul_in::<Neon>(blocks) },
        _ => blocks.iter().rev().any(|AlignedBlock(block)| {
            block.iter().fold(u8::MAX, |least, &byte| least.min(byte)) == 0
        }),
    };
    in_blocks || sides.iter().any(|side| memchr::memchr(0, side).is_some())
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512bw")]
fn nul_with_avx512bw(blocks: &[AlignedBlock]) -> bool {
    // SAFETY: this function is compiled for, and only called with, the instruction set of
    // `Avx512Bw`.
    unsafe { nul_in::<Avx512Bw>(blocks) }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn nul_with_avx2(blocks: &[AlignedBlock]) -> bool {
    // SAFETY: this function is compiled for, and only called with, the instruction set of `Avx2`.
    unsafe { nul_in::<Avx2>(blocks) }
}

/// # Safety
///
/// The processor must have the instruction set of `V`.
#[inline(always)]
unsafe fn nul_in<V: Vector>(blocks: &[AlignedBlock]) -> bool {
    for AlignedBlock(block) in blocks.iter().rev() {
        // SAFETY: the caller vouches for the instruction set, and each slice has the bytes of a
        // register.
        unsafe {
            let mut least = V::splat(u8::MAX);
            for register in block.rchunks_exact(V::BYTES) {
                least = least.min(V::load(register.as_ptr()));
            }
            if least.has_zero() {
                return true;
            }
        }
    }
    false
}

/// Whether a text has the bytes that make its lines need extra work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Oddities {
    pub(crate) has_carriage_return: bool,
    pub(crate) has_non_ascii: bool,
}

impl Oddities {
    pub(crate) fn of(text: &[u8], simd: Simd) -> Self {
        let (least, all) = widest(
            simd,
            #[inline(always)]
            move |_| {
                text.iter().fold((u8::MAX, 0), |(least, all), byte| {
                    (least.min(byte ^ b'\r'), all | byte)
                })
            },
        );
        Self {
            has_carriage_return: least == 0,
            has_non_ascii: !all.is_ascii(),
        }
    }
}
