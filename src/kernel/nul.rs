//! Whether a text that has just been searched has a NUL.
//!
//! Nearly none has, so all of it is read. That is done from the end, which is what the caches
//! still hold if they could not hold it all.

use super::Simd;
#[cfg(target_arch = "x86_64")]
use super::{InstructionSet, avx2::Avx2, avx512::Avx512, vector::Vector};

/// So many bytes are read between two tests. They are aligned.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Block([u8; 512]);

pub(crate) fn has_nul(text: &[u8], simd: Simd) -> bool {
    // SAFETY: any bytes make a `Block`.
    let (front, blocks, back) = unsafe { text.align_to::<Block>() };
    let in_blocks = match simd.set() {
        // SAFETY: `simd` proves that the processor has the kernel's instruction set.
        #[cfg(target_arch = "x86_64")]
        InstructionSet::Avx512 => unsafe { with_avx512(blocks) },
        // SAFETY: as above.
        #[cfg(target_arch = "x86_64")]
        InstructionSet::Avx2 => unsafe { with_avx2(blocks) },
        _ => return memchr::memrchr(0, text).is_some(),
    };
    in_blocks || [front, back].iter().any(|rest| memchr::memchr(0, rest).is_some())
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512bw,avx512vbmi")]
fn with_avx512(blocks: &[Block]) -> bool {
    // SAFETY: this function is compiled for, and only called with, the instruction set of `Avx512`.
    unsafe { any_in::<Avx512>(blocks) }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn with_avx2(blocks: &[Block]) -> bool {
    // SAFETY: this function is compiled for, and only called with, the instruction set of `Avx2`.
    unsafe { any_in::<Avx2>(blocks) }
}

/// # Safety
///
/// The processor must have the instruction set of `V`.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
unsafe fn any_in<V: Vector>(blocks: &[Block]) -> bool {
    for Block(block) in blocks.iter().rev() {
        // SAFETY: the caller vouches for the instruction set, and each slice has the bytes of a register.
        unsafe {
            let mut least = V::splat(u8::MAX);
            for register in block.rchunks_exact(V::BYTES) {
                least = least.min(V::load(register.as_ptr()));
            }
            if least.zero() != 0 {
                return true;
            }
        }
    }
    false
}
