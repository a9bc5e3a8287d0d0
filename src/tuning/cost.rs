//! What things cost, in nanoseconds on a current x86-64 core. Only their ratios matter.
//!
//! The costs for each byte can be checked with `flatdfa bench`, whose rows `lazy-warm`, `lanes` and
//! `streams` time one method each. Those for NEON, and for AVX-512 without VBMI, are not timed: they
//! are estimates from those for AVX2.

use crate::simd::{InstructionSet, Lanes, Simd};

/// A byte through the lazy DFA, alone.
pub(crate) const DFA_BYTE: f32 = 1.5;
/// A byte through the lazy DFA, which walks four lines at once.
pub(crate) const INTERLEAVED_DFA_BYTE: f32 = 0.8;
/// Finding the end of a line, checking it, and starting and stopping the DFA on it.
pub(crate) const DFA_LINE: f32 = 40.0;
/// Starting the forward DFA and then the reverse DFA for one match.
const DFA_SEARCH: u64 = 40;
/// The DFA's work on a typical candidate.
pub(crate) const VERIFY: f32 = 40.0;

/// A byte through the search for a literal.
pub(crate) const LITERAL: f32 = 0.026;
/// What the third of its probes adds to that, where the text is not in the processor's cache.
pub(crate) const LITERAL_PROBE: f32 = 0.002;
/// A position that passes a prefilter's probes: a mispredicted branch and a comparison.
pub(crate) const PASS: f32 = 10.0;
/// Such a position that fits no window. The prefilter then has to get up to speed again.
pub(crate) const VAIN_PASS: f32 = 20.0;
/// What a stop of the search for a literal costs, as a share of a stop of Teddy, if no DFA has to follow.
pub(crate) const LITERAL_STOP: f32 = 0.35;
/// Leaving a prefilter for the DFA, and coming back.
pub(crate) const CANDIDATE: f32 = 25.0;
/// One byte in the search for a long run.
pub(crate) const LONG_RUN_BYTE: f32 = 0.08;
/// A prefilter that costs less than this for each byte seldom stops in a line.
pub(crate) const SELECTIVE: f32 = 0.6;
/// A prefilter that stops only at matches, and costs less than this for each byte, is not compared
/// with lanes or bit streams. Those would stop at each match too.
pub(crate) const CHEAP_EXACT_PREFILTER: f32 = DFA_BYTE / 3.0;

/// A byte through the lanes, if their table does not fit in registers.
pub(crate) const SCALAR_LANES: f32 = 0.45;
/// A route that costs this share of [`best_lanes`] is not compared with bit streams, which are seldom cheaper.
pub(crate) const UNBEATABLE_SHARE: f32 = 0.5;
/// Finding the end of the line for a word of hits. Lanes do that as they go, and bit streams do not.
pub(crate) const BIT_STREAM_HIT: f32 = PASS / 2.0;
/// A line with a byte outside ASCII, through the full DFA.
pub(crate) const NON_ASCII_LINE: f32 = 120.0;
/// In a haystack, the bytes that the DFA reads for each byte outside ASCII that lanes leave to it.
pub(crate) const BYTES_WALKED_PER_NON_ASCII: f32 = 8.0;
/// A byte of a line that is picked out to be folded, beyond folding and searching it.
pub(crate) const PICKING: f32 = 0.25;
/// Another route has to be this many times as cheap as the measured one to replace it.
pub(crate) const SWITCH_MARGIN: f32 = 1.5;

/// Starting the backtracker.
const BACKTRACK_RUN: u64 = 10;
/// One step of the backtracker: an op, or a register of text.
const BACKTRACK_STEP: u64 = 6;
/// Where groups are wanted, the backtracker would have to pass a match after the DFA too. So only
/// one part in this many of its time is held against it.
pub(crate) const GROUPS_DISCOUNT: u64 = 8;
/// With more steps for each byte, a batch of matches is slower than the DFA.
pub(crate) const BATCH_STEPS_PER_BYTE: usize = 4;
/// With look-around, a try nearby that finds the match saves about as much as this many that do not cost.
pub(crate) const NEAR_LOOKAROUND_WEIGHT: i8 = 3;

/// An atom that the index has found, with its share of verifying.
pub(crate) const LOOKUP_FIND: u64 = 30;
/// Looking a word up and finding its line costs as much as this many atoms.
pub(crate) const FINDS_PER_WORD: u64 = 4;
/// A rule whose atom has been found, and is ruled out by the bytes around it.
pub(crate) const ATOM_ENTRY: f32 = 3.0;
/// A candidate of bit-parallel NFAs, which the rule's DFA has to decide.
pub(crate) const ROW_CANDIDATE: f32 = 400.0;
/// Starting a block of bit-parallel NFAs, and reading off its matches.
pub(crate) const SHIFT_AND_CALL: f32 = 20.0;
/// Starting the search of a bundle.
pub(crate) const BUNDLE_CALL: f32 = 50.0;
/// A byte of a short haystack through a bundle, whose DFA walks beside three others.
pub(crate) const SHORT_BUNDLE_BYTE: f32 = 0.5;
/// A byte of a long text through a bundle, on the route that its router chooses.
pub(crate) const LONG_BUNDLE_BYTE: f32 = 0.25;
/// A line that has to be confirmed by the backtracker, beyond its steps.
pub(crate) const CONFIRM_LINE: u64 = 60;
/// One node of the backward table at one position.
pub(crate) const BACKWARD_NODE: u64 = 2;
/// The backtracker may lose this many times what the DFA has spent on [subset steps](subset_step).
/// So a DFA that thrashes gets a fifth of the time, and one that only warms up is delayed by a bounded factor.
pub(crate) const GRANT_FACTOR: u64 = 4;

/// A step to a subset of this many `threads`: a transition that is not in the table yet, or a byte
/// through simulation.
#[inline]
pub(crate) fn subset_step(threads: usize) -> u64 {
    const STEP: u64 = 40;
    const THREAD: u64 = 8;

    STEP + THREAD * threads as u64
}

/// How many steps of the backtracker take this `time`.
#[inline(always)]
pub(crate) fn backtracking_steps_in(time: u64) -> usize {
    (time / BACKTRACK_STEP) as usize
}

/// What the DFA would take for this many `searches`, and this many `bytes` in all.
#[inline(always)]
pub(crate) fn dfa_searches(searches: usize, bytes: usize) -> u64 {
    /// An integer, since this is added up for every match.
    const TWO_BYTES: u64 = (2.0 * DFA_BYTE) as u64;

    searches as u64 * DFA_SEARCH + bytes as u64 * TWO_BYTES / 2
}

/// What the backtracker takes for so many matches that lie close together, in so many `bytes`.
pub(crate) fn close_matches(matches: usize, bytes: usize) -> u64 {
    (24 * matches + bytes / 4) as u64
}

/// What a tokenizer takes to read so many `bytes`, and to go back so many times.
pub(crate) fn tokenizing(bytes: usize, returns: usize) -> u64 {
    (2 * bytes + 12 * returns) as u64
}

/// One run of the backtracker that takes this many `steps`.
#[inline(always)]
pub(crate) fn backtracking(steps: usize) -> u64 {
    BACKTRACK_RUN + steps as u64 * BACKTRACK_STEP
}

/// The steps of the backtracker that take as long as one byte of the backward table does, for a
/// pattern whose NFA has `nfa_size` bytes.
pub(crate) fn backward_table_in_steps(nfa_size: usize) -> usize {
    const LEAST: usize = 8;
    const MOST: usize = 256;
    const NFA_BYTES_PER_STEP: usize = 256;

    MOST.min(LEAST + nfa_size / NFA_BYTES_PER_STEP)
}

/// A byte through one block of bit-parallel NFAs.
#[inline]
pub(crate) fn shift_and_block(simd: Simd) -> f32 {
    match simd.set() {
        InstructionSet::Avx512 | InstructionSet::Avx512Bw => 2.5,
        InstructionSet::Avx2 => 3.0,
        InstructionSet::Neon => 6.0,
        InstructionSet::Scalar => 10.0,
    }
}

/// A byte through Teddy with this many `probes`.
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

/// Bit streams that have looked up the classes of `looked_up` words, and made passes over `passed` words.
pub(crate) fn bit_streams(looked_up: usize, passed: usize, simd: Simd) -> f32 {
    let (lookup, pass) = match simd.set() {
        InstructionSet::Avx512 | InstructionSet::Avx512Bw => (0.7, 0.17),
        InstructionSet::Avx2 => (1.3, 0.25),
        InstructionSet::Neon => (2.5, 0.4),
        InstructionSet::Scalar => (35.0, 0.5),
    };
    looked_up as f32 * lookup + passed as f32 * pass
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
