//! Which positions of a text may start one of very many short strings of equal length.
//!
//! The bytes at each position are hashed to one bit of a table. Nothing depends on the position
//! before and nothing branches, so the cost is the same for ten strings as for a million.

/// Enough bits for each string that about one position in a hundred passes by chance.
const BITS_PER_GRAM: usize = 128;

#[derive(Clone, Debug)]
pub(crate) struct GramFilter {
    /// A power of two of words.
    bits: Vec<u32>,
    width: usize,
}

impl GramFilter {
    /// `grams` are [`gram`](Self::gram)s of `width` bytes, which is at most eight.
    pub(crate) fn new(grams: impl ExactSizeIterator<Item = u64>, width: usize) -> Self {
        let mut filter = Self {
            bits: vec![0; (grams.len() * BITS_PER_GRAM / 32).next_power_of_two().clamp(1 << 10, 1 << 17)],
            width,
        };
        for gram in grams {
            let (word, bits) = filter.place(gram);
            filter.bits[word] |= bits;
        }
        filter
    }

    /// The first `width` bytes of `bytes` as a number in which case makes no difference.
    #[inline(always)]
    pub(crate) fn gram(bytes: &[u8], width: usize) -> u64 {
        let word = bytes.first_chunk().map_or_else(
            || bytes.iter().rfold(0, |word, &byte| word << 8 | u64::from(byte)),
            |&word| u64::from_le_bytes(word),
        );
        (word | 0x2020_2020_2020_2020) << (64 - 8 * width)
    }

    /// The word for `gram`, and its two bits there.
    #[inline(always)]
    fn place(&self, gram: u64) -> (usize, u32) {
        let hash = (gram ^ gram >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        ((hash >> 47) as usize & (self.bits.len() - 1), 1 << (hash >> 42 & 31) | 1 << (hash >> 37 & 31))
    }

    /// Fills `hits` with a bit for each position of `text`: whether a gram may start there.
    pub(crate) fn mark(&self, text: &[u8], hits: &mut Vec<u64>) {
        let passes = |bytes: &[u8]| {
            let (word, bits) = self.place(Self::gram(bytes, self.width));
            u64::from(self.bits[word] & bits == bits)
        };
        hits.clear();
        hits.extend((0..text.len()).step_by(64).map(|start| {
            match text[start..].first_chunk::<{ 64 + 8 }>() {
                Some(block) => (0..64).rfold(0, |word, at| word << 1 | passes(&block[at..at + 8])),
                None => (start..(start + 64).min((text.len() + 1).saturating_sub(self.width)))
                    .rfold(0, |word, at| word << 1 | passes(&text[at..])),
            }
        }));
    }

    pub(crate) fn width(&self) -> usize {
        self.width
    }
}
