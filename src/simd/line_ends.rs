//! Finding all line ends of a text at once.

use super::{ByteClass, Simd, WORD};
use crate::util::byte_set::ByteSet;
use std::sync::LazyLock;

/// Fills `bits` with a bit for each position of `text`, and for its end: whether a `\n` is there.
pub(crate) fn line_end_bits(text: &[u8], bits: &mut Vec<u64>) {
    static FEED: LazyLock<ByteClass> =
        LazyLock::new(|| ByteClass::new(ByteSet::one(b'\n'), Simd::detect()));

    bits.resize(text.len() / WORD + 1, 0);
    FEED.find_all_hits(text, bits);
}

/// All lines of `text`, with their endings.
#[cfg(feature = "logs")]
pub(crate) fn all_lines(text: &[u8]) -> Vec<std::ops::Range<usize>> {
    let mut bits = Vec::new();
    let mut feeds = Vec::new();
    line_end_bits(text, &mut bits);
    crate::simd::append_positions(&bits, &mut feeds, Simd::detect());
    if feeds.last().map_or(0, |last| last + 1) < text.len() {
        feeds.push(text.len() - 1);
    }
    let mut start = 0;
    feeds
        .into_iter()
        .map(|last| std::mem::replace(&mut start, last + 1)..last + 1)
        .collect()
}
