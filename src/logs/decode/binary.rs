//! Passing over binary data in which no line can start UTF-16.
//!
//! Such data has NULs everywhere, so each of its lines would be [judged](super::utf16). But a line is
//! taken for wide text only on *evidence*: a wide line end, or a run of wide ASCII characters. And
//! before any evidence, the reading stops at the first *obstacle*, which no wide text has. So a line
//! is narrow if an obstacle lies between its start and the next evidence. Amid [noise](super::noise),
//! only runs are evidence.

use super::noise::NoiseAhead;
use crate::simd::Simd;
use crate::simd::words::vectorized;
use crate::tuning::{CodePath, Tuning};
use memchr::memrchr;

/// Each such part of the text has to have obstacles. Two blocks fit within the window of a judgement.
const BLOCK: usize = super::utf16::WINDOW / 4;
/// After this many bytes the caller asks again, since noise may have begun, which is quicker to pass.
const MAX_BETWEEN_NOISE: usize = 8 * BLOCK;
/// Evidence is looked for at this many positions at once.
const LANES: usize = 64;
/// The bytes that it takes to see the evidence at one position.
const EVIDENCE: usize = 6;

/// How far some bytes are surely narrow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Passed {
    /// The length of the whole lines at the front that are narrow.
    pub(super) narrow: usize,
    /// Asking again before this position would gain nothing.
    pub(super) blocked_to: usize,
}

/// Whether evidence may start at any of the first [`LANES`] positions of `bytes`.
#[inline(always)]
fn has_evidence(bytes: &[u8; LANES + EVIDENCE]) -> bool {
    (0..LANES).fold(false, |any, at| {
        let [first, second] = [bytes[at], bytes[at + 1]];
        let is_line_end = (first.min(second) == 0) & (first.max(second) == b'\n');
        let is_run = (second | bytes[at + 3] | bytes[at + 5] == 0)
            & (first.min(bytes[at + 2]).min(bytes[at + 4]) >= b' ');
        any | is_line_end | is_run
    })
}

/// Whether a wide reading stops at the unit whose high byte is `around[2]`, in either order: it is
/// the second half of a pair without a first, has a narrow line end, or is NUL.
fn is_obstacle(around: &[u8; 4]) -> bool {
    let is_second_half = around[2] & 0xfc == 0xdc;
    let follows_first_half = around[0] & 0xfc == 0xd8;
    is_second_half & !follows_first_half
        | (around[2] == b'\n')
        | (around[1] | around[2] | around[3] == 0)
}

/// The last position of `bytes` from which a reading meets an obstacle, whether the high bytes of
/// its units are the even or the odd ones.
fn before_obstacles(bytes: &[u8]) -> Option<usize> {
    let last_from = |skipped: usize| {
        let mut at = bytes.len().checked_sub(4 + skipped)?;
        while !is_obstacle(bytes[at..].first_chunk()?) {
            at = at.checked_sub(2)?;
        }
        Some(at)
    };
    last_from(0).min(last_from(1))
}

/// The length of the front of `bytes`, up to about `limit`, in which no run starts.
fn len_without_run(bytes: &[u8], limit: usize) -> usize {
    /// A run has a NUL at every other byte. Two such are rare in noise, and three hardly occur.
    #[inline(always)]
    fn has_spaced_nuls(bytes: &[u8; STRETCH + 2 * EVIDENCE]) -> bool {
        let two = |at: usize| bytes[at + 1] | bytes[at + 3];
        let three = |at: usize| two(at) | bytes[at + 5];
        (0..STRETCH).map(two).fold(u8::MAX, u8::min) == 0
            && (0..STRETCH).map(three).fold(u8::MAX, u8::min) == 0
    }
    const STRETCH: usize = 8 * LANES;

    vectorized(
        Simd::detect(),
        #[inline(always)]
        |_| {
            let mut at = 0;
            while at < limit
                && let Some(some) = bytes[at..].first_chunk()
                && !has_spaced_nuls(some)
            {
                at += STRETCH;
            }
            at
        },
    )
}

/// The length of the lines at the front of `bytes` that start amid `noise` and have no run.
fn pass_noise(bytes: &[u8], mut noise: NoiseAhead, limit: usize) -> usize {
    let mut passed = 0;
    while passed < limit && noise.is_amid_noise() {
        let rest = &bytes[passed..];
        let clear = len_without_run(rest, noise.0).min(noise.0);
        let Some(end) = memrchr(b'\n', &rest[..clear]) else {
            break;
        };
        noise = noise.after(&rest[..=end]);
        passed += end + 1;
    }
    passed
}

/// The lines at the front of `bytes` that are narrow if the text before them is. It reads little
/// beyond `limit`.
pub(super) fn pass(bytes: &[u8], noise: NoiseAhead, limit: usize) -> Passed {
    let tuning = Tuning::default();
    if !tuning.allows(CodePath::PassBinary) {
        return Passed {
            narrow: 0,
            blocked_to: bytes.len(),
        };
    }
    tuning.enter(CodePath::PassBinary);
    if let narrow @ 1.. = pass_noise(bytes, noise, limit) {
        return Passed {
            narrow,
            blocked_to: 0,
        };
    }
    let mut sure = 0;
    let mut clear = 0;
    while sure < limit.min(MAX_BETWEEN_NOISE) {
        let start = clear;
        clear = vectorized(
            Simd::detect(),
            #[inline(always)]
            |_| {
                let mut at = start;
                while at < start + BLOCK
                    && let Some(some) = bytes[at..].first_chunk()
                    && !has_evidence(some)
                {
                    at += LANES;
                }
                at
            },
        );
        let Some(before) = before_obstacles(&bytes[start..clear]) else {
            break;
        };
        sure = start + before;
        if clear < start + BLOCK {
            break;
        }
    }
    Passed {
        narrow: memrchr(b'\n', &bytes[..sure]).map_or(0, |end| end + 1),
        blocked_to: if sure < MAX_BETWEEN_NOISE {
            clear + LANES
        } else {
            0
        },
    }
}

#[cfg(test)]
mod tests {
    use super::super::changes_within;
    use super::*;
    use crate::agreement::Choices;
    use crate::tuning::Stats;

    #[test]
    fn binary_data_is_judged_as_it_is_line_by_line() {
        let pieces: [&[u8]; 8] = [
            b"\n",
            b"\0",
            b"\0\0\0\0",
            b"\n\0",
            b"\nw\0i\0d\0e\0 \0t\0e\0x\0t\0\n\0",
            b"\n\0w\0i\0d\0e\0 \0t\0e\0x\0t\0\n",
            b"text\n\x36\x04 \0\x38\x04\n\0",
            b"text\n\xff\xfe\x3d\xd8\x00\xde\xe9\x4e \0\n\0",
        ];
        let mut changes = 0;
        let mut passed = 0;
        for seed in 0..200 {
            let mut choices = Choices::seeded(seed);
            let mut text = Vec::new();
            for _ in 0..4 {
                text.extend(choices.several(0, 3000, |choices| choices.below(256) as u8));
                text.extend(choices.pick(&pieces));
            }
            let judge = || changes_within(&text, 0..text.len());
            let (fast, stats) = Stats::collect(|| Tuning::FULL.traced().apply(judge));
            let plain = Tuning::FULL.without([CodePath::PassBinary]).apply(judge);
            assert_eq!(fast, plain, "seed {seed}");
            assert!(stats.entries(CodePath::PassBinary) > 0);
            changes += usize::from(plain);
            passed += Tuning::FULL.apply(|| pass(&text, NoiseAhead::default(), text.len()).narrow);
        }
        assert!((20..180).contains(&changes), "{changes}");
        assert!(passed > 200 * 1000, "{passed}");
    }

    #[test]
    fn amid_noise_only_a_run_is_evidence() {
        let mut choices = Choices::seeded(1);
        let mut noise = choices.several(4000, 4000, |choices| choices.below(256) as u8);
        noise.extend(b"\x01\xf1\x02\xf2\x03\xf3\x04\xf4".repeat(8));
        noise.extend(b"\n");
        let by_chance = b"\x36\x04 \0\x38\x04\n\0";
        let changes = |pieces: &[&[u8]]| {
            let text = pieces.concat();
            changes_within(&text, 0..text.len())
        };
        let plain = b"plain text again\n".repeat(600);
        assert!(!changes(&[&noise, by_chance, &noise]));
        assert!(changes(&[&noise, b"w\0i\0d\0e\0 \0t\0e\0x\0t\0\n\0"]));
        assert!(changes(&[&noise, &plain, by_chance]));
    }
}
