//! A little of the input, from which to judge what is rare in it.

use super::frequency::frequency;
use super::reach::Reach;
use crate::util::byte_set::ByteSet;

/// The sample has this many pieces from all over the text, since a log's subject changes from
/// screen to screen.
const PIECES: usize = 16;
const MAX_PIECE: usize = 2048;

#[derive(Clone, Debug)]
pub(crate) struct Sample {
    /// Empty if the shares are a guess.
    pub(crate) text: Vec<u8>,
    /// For each byte value, the share of the text's bytes that are less than it.
    below: [f64; 257],
}

impl Sample {
    /// For when there is no text to look at: something between prose, code and logs.
    pub(crate) fn guess() -> Self {
        Self::new(Vec::new(), |byte| f64::from(frequency(byte)) / 10_000.0)
    }

    fn new(text: Vec<u8>, share: impl Fn(u8) -> f64) -> Self {
        let mut below = [0.0; 257];
        for byte in 0..=255 {
            below[usize::from(byte) + 1] = below[usize::from(byte)] + share(byte);
        }
        Self { text, below }
    }

    pub(crate) fn of(text: &[u8]) -> Self {
        let step = text.len().div_ceil(PIECES).max(1);
        let piece = (step / 4).clamp(256, MAX_PIECE);
        let pieces: Vec<_> = text
            .chunks(step)
            .map(|part| &part[..piece.min(part.len())])
            .collect();
        Self::of_all(pieces.concat())
    }

    /// The sample that is all of `text`.
    pub(crate) fn of_all(text: Vec<u8>) -> Self {
        let mut counts = [0u32; 256];
        for &byte in &text {
            counts[usize::from(byte)] += 1;
        }
        // A byte that was not seen is rare, not impossible.
        let total = (text.len() + 1) as f64;
        Self::new(text, |byte| {
            (f64::from(counts[usize::from(byte)]) + 0.1) / total
        })
    }

    /// The share of bytes that are in `set`.
    pub(crate) fn share(&self, set: ByteSet) -> f32 {
        // The guess for bytes outside ASCII holds one at a time, not for all of them together.
        let non_ascii = self.text.is_empty() && ByteSet::NON_ASCII.without(set).is_empty();
        let set = if non_ascii {
            set.without(ByteSet::NON_ASCII)
        } else {
            set
        };
        let sum: f64 = set
            .ranges()
            .map(|(low, high)| self.below[usize::from(high) + 1] - self.below[usize::from(low)])
            .sum();
        (sum as f32 + if non_ascii { 0.001 } else { 0.0 }).min(1.0)
    }

    /// The share of bytes that are in lines with one of `bytes`, which are outside ASCII.
    pub(crate) fn share_of_lines_with(&self, bytes: ByteSet) -> f32 {
        if self.text.is_ascii() {
            return 0.0;
        }
        let has_one =
            |line: &&[u8]| !line.is_ascii() && line.iter().any(|&byte| bytes.contains(byte));
        let lines = self.text.split_inclusive(|&byte| byte == b'\n');
        lines.filter(has_one).map(<[u8]>::len).sum::<usize>() as f32 / self.text.len() as f32
    }

    /// Whether its bytes outside ASCII could mostly be UTF-8, in which at least half are continuation bytes.
    pub(crate) fn may_be_utf8(&self) -> bool {
        3.0 * self.share(ByteSet::CONTINUATION) >= self.share(ByteSet::NON_ASCII)
    }

    /// About how far [`Reach::back_from`] goes.
    pub(crate) fn distance_back(&self, reach: &Reach) -> f32 {
        (reach.len as f32).min(self.distance_between(ByteSet::ALL.without(reach.bytes)))
    }

    /// The mean distance from one of `bytes` to the next.
    pub(crate) fn distance_between(&self, bytes: ByteSet) -> f32 {
        1.0 / self.share(bytes)
    }

    /// About how often `sets` follow one another.
    pub(crate) fn chance(&self, sets: impl IntoIterator<Item = ByteSet>) -> f32 {
        together(sets.into_iter().map(|set| self.share(set)))
    }
}

/// About how often bytes with these shares follow one another. Neighbouring bytes are far from
/// independent, so each after the first counts for less than its share.
pub(crate) fn together(shares: impl IntoIterator<Item = f32>) -> f32 {
    let mut shares = shares.into_iter();
    let first = shares.next().unwrap_or(1.0);
    shares.fold(first, |chance, share| chance * (share * (2.0 - share)))
}

impl memchr::arch::all::packedpair::HeuristicFrequencyRank for &Sample {
    fn rank(&self, byte: u8) -> u8 {
        (240.0 + 12.0 * self.share(ByteSet::one(byte)).log2()) as u8
    }
}
