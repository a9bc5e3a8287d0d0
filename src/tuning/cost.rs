//! What things cost, in nanoseconds on a current x86-64 core. Only their ratios matter.
//!
//! Those for NEON, and for AVX-512 without VBMI, are not timed. They are estimates from those for AVX2.

use crate::engine::bitstream::Effort;
use crate::simd::{InstructionSet, Lanes, Simd};

/// A byte through the lazy DFA, alone.
pub(crate) const WALK: f32 = 1.5;
/// A byte through the lazy DFA, several lines in lockstep.
pub(crate) const LOCKSTEP: f32 = 0.8;
/// A step on a subset: a transition that is not in the table yet, or a byte through simulation.
pub(crate) const SLOW_STEP: f32 = 60.0;
/// A byte through the lanes, if their table does not fit in registers.
pub(crate) const SCALAR_LANES: f32 = 0.45;
/// A position that passes a filter's probes: a mispredicted branch and a comparison.
pub(crate) const PASS: f32 = 10.0;
/// One that fits no window. The filter then has to get up to speed again.
pub(crate) const VAIN_PASS: f32 = 20.0;
/// Leaving a filter for the DFA, and coming back.
pub(crate) const CANDIDATE: f32 = 25.0;
/// Setting out on a search with the DFA, forwards and then backwards.
pub(crate) const SEARCH: f32 = 40.0;
/// A unit of the backtracker's work, and setting out with it.
pub(crate) const OP: f32 = 6.0;
pub(crate) const ATTEMPT: f32 = 10.0;
/// The DFA's work on a typical candidate.
pub(crate) const VERIFY: f32 = 40.0;
/// A line with a byte outside ASCII, through the full DFA.
pub(crate) const FOREIGN_LINE: f32 = 120.0;
/// A byte of a line that is picked out to be folded, beyond folding and searching it.
pub(crate) const PICKING: f32 = 0.25;
/// A byte through the search for a literal.
pub(crate) const LITERAL: f32 = 0.026;

/// A filter that costs less than this for each byte seldom stops in a line.
pub(crate) const SELECTIVE: f32 = 0.6;

/// What a stop of that search costs, against a stop of a teddy, if no DFA has to follow.
pub(crate) const LITERAL_STOP: f32 = 0.35;

/// A byte through a teddy.
pub(crate) fn teddy(probes: usize, simd: Simd) -> f32 {
    match simd.set() {
        InstructionSet::Avx512 => 0.016 + 0.006 * probes as f32,
        InstructionSet::Avx512Bw => 0.014 + 0.011 * probes as f32,
        InstructionSet::Avx2 => 0.014 + 0.018 * probes as f32,
        InstructionSet::Neon => 0.02 + 0.03 * probes as f32,
        InstructionSet::Scalar => 0.3 + 0.35 * probes as f32,
    }
}

/// A byte through the lanes, for a table that is not built yet and turns out small.
pub(crate) fn best_lanes(simd: Simd) -> f32 {
    match simd.set() {
        InstructionSet::Avx512 | InstructionSet::Avx512Bw => 0.1,
        InstructionSet::Avx2 | InstructionSet::Neon => 0.15,
        InstructionSet::Scalar => SCALAR_LANES,
    }
}

/// A byte through `lanes`.
pub(crate) fn lanes(lanes: &Lanes, simd: Simd) -> f32 {
    let entries = (lanes.table().len() * lanes.table().width()) as f32;
    match lanes.width() {
        64 if simd.set() == InstructionSet::Avx512 => 0.1,
        64 => 0.1 + entries * 0.0005,
        32 => 0.13 + entries * 0.0007,
        _ => SCALAR_LANES,
    }
}

/// What bit streams have done.
pub(crate) fn streams(effort: Effort, simd: Simd) -> f32 {
    let (lookup, pass) = match simd.set() {
        InstructionSet::Avx512 | InstructionSet::Avx512Bw => (0.7, 0.17),
        InstructionSet::Avx2 => (1.3, 0.25),
        InstructionSet::Neon => (2.5, 0.4),
        InstructionSet::Scalar => (35.0, 0.5),
    };
    effort.looked_up as f32 * lookup + effort.passed as f32 * pass
}

/// Checking and folding a byte of a text in which that `share` of the bytes is outside ASCII.
pub(crate) fn fold(share: f32, simd: Simd) -> f32 {
    match simd.set() {
        InstructionSet::Avx512 => 0.08 + 0.15 * share,
        InstructionSet::Avx512Bw | InstructionSet::Avx2 | InstructionSet::Neon => {
            0.15 + 0.4 * share
        }
        InstructionSet::Scalar => 1.0,
    }
}
