//! What a byte costs in the DFA, between long runs and in bit streams, for the [router](super::router) to compare.

use super::core::Core;
use crate::analysis::sample::Sample;
use crate::engine::bitstream::Workspace;
use crate::engine::walker::{Goal, WhenIdle};
use crate::simd::RunLength;
use crate::tuning::{CodePath, cost};
use crate::util::Scope;
use crate::util::byte_set::ByteSet;

/// What a byte costs if nothing is skipped.
pub(super) fn dfa_cost(core: &Core) -> f32 {
    let is_interleaved =
        core.options.scope == Scope::Lines && core.tuning().allows(CodePath::Interleave);
    if is_interleaved {
        cost::INTERLEAVED_DFA_BYTE
    } else {
        cost::DFA_BYTE
    }
}

/// What a byte costs in the DFA, if that decides the lines of `sample` so early that it clearly beats a
/// route that costs `rival`. It stops at the first match of a line, which the routes do not.
pub(super) fn cost_of_line_fronts(core: &Core, sample: &Sample, rival: f32) -> Option<f32> {
    const LINES: usize = 32;
    /// The DFA starts with an empty table, so each of these bytes may take a subset step.
    const MAX_WALKED: u64 = 32 * LINES as u64;

    let to_beat = rival / cost::SWITCH_MARGIN;
    let line_len = sample.distance_between(ByteSet::one(b'\n'));
    let applies = core.options.scope == Scope::Lines
        && core.tuning().allows(CodePath::LineFronts)
        && line_len * (LINES / 4) as f32 <= sample.text.len() as f32
        && cost::DFA_LINE / line_len < to_beat;
    if !applies {
        return None;
    }
    let step = (sample.text.len() / line_len as usize / LINES).max(1);
    let mut walker = core.new_walker(&core.forward);
    let mut tried = 0.0;
    for line in sample.text.split(|&byte| byte == b'\n').step_by(step) {
        let most = (MAX_WALKED - walker.walked) as usize;
        walker.begin(&core.forward, line, 0);
        walker.advance(
            &core.forward,
            line,
            line.len().min(most),
            Goal::Any,
            WhenIdle::Continue,
        );
        tried += 1.0;
        if walker.walked >= MAX_WALKED {
            return None;
        }
    }
    let cost = (cost::DFA_LINE + walker.walked as f32 / tried * cost::DFA_BYTE) / line_len;
    (cost < to_beat).then_some(cost)
}

/// What a byte costs if the DFA reads only the long runs of `sample`, where the pattern has such runs.
pub(super) fn long_run_cost(core: &Core, sample: &Sample) -> Option<f32> {
    let long_run = core.long_run()?;
    let text = &sample.text;
    let mut candidates = 0;
    let mut at = 0;
    while let Ok(start) = long_run.find(text, at) {
        candidates += 1;
        at = start + RunLength::MAX.min(core.min_len);
    }
    let candidate =
        cost::CANDIDATE + 2.0 * RunLength::MAX.min(core.min_len) as f32 * cost::DFA_BYTE;
    Some(cost::LONG_RUN_BYTE + candidates as f32 * candidate / text.len() as f32)
}

/// What a byte costs in bit streams. That depends on how far matches get, so they are run on the sample.
/// Also gives what it costs, for each byte, to go back from their hits in a haystack.
pub(super) fn bit_streams_cost(core: &Core, sample: &Sample) -> (f32, f32) {
    let text = &sample.text;
    let mut workspace = Workspace::default();
    let mut hits = Vec::new();
    if !core.run_bit_streams(text, 0..text.len(), &mut workspace, &mut hits) {
        return (f32::INFINITY, 0.0);
    }
    let effort = workspace.effort;
    let own = cost::bit_streams(effort.looked_up, effort.passed, core.options.simd);
    let words_with_hits = hits.iter().filter(|&&word| word != 0).count();
    let len = text.len() as f32;
    // Hits in neighbouring words are taken to be of one match.
    let matches = hits
        .chunk_by(|&a, &b| a != 0 && b != 0)
        .filter(|words| words[0] != 0)
        .count();
    let going_back = match core.options.scope {
        Scope::Lines => 0.0,
        Scope::Haystack => {
            let distances = core.lead().reaches().map(|own| sample.distance_back(own));
            let distance = distances
                .sum::<f32>()
                .min(sample.distance_back(&core.reach));
            (matches as f32 * distance / len).min(1.0)
        }
    };
    let scanning = (own + words_with_hits as f32 * cost::BIT_STREAM_HIT) / len;
    (scanning, going_back * cost::DFA_BYTE)
}
