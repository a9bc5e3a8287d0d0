//! Shift-And over a *block* of 1,024 positions, with loops and optional positions.
//!
//! A bit of the state says that its position may read the next byte. A step keeps the bits whose
//! positions take the byte, and moves each on by one. No carry leaves a word of 64 bits.

#[cfg(target_arch = "aarch64")]
use super::neon::Neon;
use super::vector::Vector;
use super::{InstructionSet, Simd};
#[cfg(target_arch = "x86_64")]
use super::{avx2::Avx2, avx512::Avx512Bw};
use crate::util::stack::with_room_for_kernel;

/// The words of a block. They fill enough registers to hide the latency of a step.
pub(crate) const WORDS: usize = 16;

/// A bit for each position of a block.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C, align(64))]
pub(crate) struct Bits(pub(crate) [u64; WORDS]);

impl Bits {
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.0.iter().fold(0, |any, word| any | word) == 0
    }
}

/// The transitions of a block.
#[derive(Debug)]
pub(crate) struct Steps {
    /// For each byte, the positions that take it.
    pub(crate) taking: Box<[Bits; 256]>,
    /// The positions that are enabled after every byte, since a match may start anywhere.
    pub(crate) restarts: Bits,
    /// The positions that stay enabled when they have taken a byte.
    pub(crate) loops: Bits,
    /// The positions that enable the next one without taking a byte.
    pub(crate) optional: Bits,
    /// Whether `loops` has any bit. If not, a step is shorter.
    pub(crate) has_loops: bool,
    /// The same for `optional`.
    pub(crate) has_optional: bool,
}

/// Where the search of one block stands.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct State {
    pub(crate) enabled: Bits,
    /// The positions that have ever been enabled.
    pub(crate) reached: Bits,
}

/// `enabled`, and all that follows from it by leaving out `optional` positions. The carry of an
/// addition runs through those.
#[inline(always)]
pub(crate) fn with_skips(enabled: u64, optional: u64) -> u64 {
    enabled | (enabled & optional).wrapping_add(optional) ^ optional
}

impl Steps {
    /// Moves `state` over `text`.
    #[inline]
    pub(crate) fn read(&self, state: &mut State, text: &[u8], simd: Simd) {
        with_room_for_kernel(
            #[inline(always)]
            || match simd.set() {
                // SAFETY: `simd` proves that the processor has the kernel's instruction set.
                #[cfg(target_arch = "x86_64")]
                InstructionSet::Avx512 | InstructionSet::Avx512Bw => unsafe {
                    self.read_with_avx512bw(state, text)
                },
                // SAFETY: as above.
                #[cfg(target_arch = "x86_64")]
                InstructionSet::Avx2 => unsafe { self.read_with_avx2(state, text) },
                // SAFETY: as above.
                #[cfg(target_arch = "aarch64")]
                InstructionSet::Neon => unsafe {
                    self.read_in::<Neon, { size_of::<Bits>() / Neon::BYTES }>(state, text)
                },
                _ => self.read_scalar(state, text),
            },
        );
    }

    fn read_scalar(&self, State { enabled, reached }: &mut State, text: &[u8]) {
        for &byte in text {
            for word in 0..WORDS {
                let taken = enabled.0[word] & self.taking[usize::from(byte)].0[word];
                let moved = taken << 1 | taken & self.loops.0[word];
                enabled.0[word] = with_skips(moved, self.optional.0[word]) | self.restarts.0[word];
                reached.0[word] |= enabled.0[word];
            }
        }
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx512bw,bmi2")]
    fn read_with_avx512bw(&self, state: &mut State, text: &[u8]) {
        // SAFETY: this function is compiled for, and only called with, the instruction set of
        // `Avx512Bw`.
        unsafe { self.read_in::<Avx512Bw, { size_of::<Bits>() / Avx512Bw::BYTES }>(state, text) }
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2")]
    fn read_with_avx2(&self, state: &mut State, text: &[u8]) {
        // SAFETY: this function is compiled for, and only called with, the instruction set of `Avx2`.
        unsafe { self.read_in::<Avx2, { size_of::<Bits>() / Avx2::BYTES }>(state, text) }
    }

    /// # Safety
    ///
    /// The processor must have the instruction set of `V`.
    #[inline(always)]
    unsafe fn read_in<V: Vector, const REGISTERS: usize>(&self, state: &mut State, text: &[u8]) {
        // SAFETY: the contract is the same.
        unsafe {
            match (self.has_loops, self.has_optional) {
                (false, false) => self.step_through::<V, REGISTERS, false, false>(state, text),
                (false, true) => self.step_through::<V, REGISTERS, false, true>(state, text),
                (true, false) => self.step_through::<V, REGISTERS, true, false>(state, text),
                (true, true) => self.step_through::<V, REGISTERS, true, true>(state, text),
            }
        }
    }

    /// # Safety
    ///
    /// The processor must have the instruction set of `V`.
    #[inline(always)]
    unsafe fn step_through<
        V: Vector,
        const REGISTERS: usize,
        const LOOPS: bool,
        const SKIPS: bool,
    >(
        &self,
        state: &mut State,
        text: &[u8],
    ) {
        const { assert!(REGISTERS * V::BYTES == size_of::<Bits>()) };
        // SAFETY: the caller vouches for the instruction set, and `Bits` holds `REGISTERS` registers.
        unsafe {
            macro_rules! load {
                ($bits:expr, $register:expr) => {
                    V::load($bits.0.as_ptr().cast::<u8>().add($register * V::BYTES))
                };
            }
            let mut enabled = [V::splat(0); REGISTERS];
            let mut reached = enabled;
            for register in 0..REGISTERS {
                enabled[register] = load!(state.enabled, register);
                reached[register] = load!(state.reached, register);
            }
            for &byte in text {
                let taking = &self.taking[usize::from(byte)];
                for register in 0..REGISTERS {
                    let taken = enabled[register].and(load!(taking, register));
                    let mut next = taken.add_words(taken);
                    if LOOPS {
                        next = next.or(taken.and(load!(self.loops, register)));
                    }
                    let mut more = load!(self.restarts, register);
                    if SKIPS {
                        let optional = load!(self.optional, register);
                        let skipped = next.and(optional).add_words(optional).xor(optional);
                        next = next.or(more);
                        more = skipped;
                    }
                    enabled[register] = next.or(more);
                    reached[register] = reached[register].or(enabled[register]);
                }
            }
            for register in 0..REGISTERS {
                let offset = register * V::BYTES;
                enabled[register].store(state.enabled.0.as_mut_ptr().cast::<u8>().add(offset));
                reached[register].store(state.reached.0.as_mut_ptr().cast::<u8>().add(offset));
            }
        }
    }
}
