//! A set of bytes, as 256 bits.

use regex_syntax::hir::Class;
use std::fmt;
use std::ops::{BitOr, BitOrAssign};

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct ByteSet([u64; 4]);

impl ByteSet {
    pub(crate) const EMPTY: Self = Self([0; 4]);
    pub(crate) const ALL: Self = Self([u64::MAX; 4]);
    pub(crate) const NON_ASCII: Self = Self([0, 0, u64::MAX, u64::MAX]);
    /// The bytes after the first of a character in UTF-8.
    pub(crate) const CONTINUATION: Self = Self([0, 0, u64::MAX, 0]);

    pub(crate) fn one(byte: u8) -> Self {
        Self(std::array::from_fn(|word| {
            u64::from(usize::from(byte >> 6) == word) << (byte & 63)
        }))
    }

    /// The bytes `low..=high`.
    pub(crate) fn range(low: u8, high: u8) -> Self {
        let below = |limit: usize, word: usize| match limit.saturating_sub(word * 64) {
            64.. => u64::MAX,
            bits => (1 << bits) - 1,
        };
        Self(std::array::from_fn(|word| {
            below(usize::from(high) + 1, word) & !below(low.into(), word)
        }))
    }

    /// The members of `class` that are one byte long.
    pub(crate) fn of_class(class: &Class) -> Self {
        let add = |set, (low, high)| set | Self::range(low, high);
        match class {
            Class::Bytes(class) => class
                .iter()
                .map(|range| (range.start(), range.end()))
                .fold(Self::EMPTY, add),
            Class::Unicode(class) => {
                let ascii = class.iter().take_while(|range| range.start().is_ascii());
                ascii
                    .map(|range| (range.start() as u8, range.end().min('\x7f') as u8))
                    .fold(Self::EMPTY, add)
            }
        }
    }

    #[inline]
    pub(crate) fn contains(&self, byte: u8) -> bool {
        self.0[usize::from(byte >> 6)] >> (byte & 63) & 1 != 0
    }

    pub(crate) fn without(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] & !other.0[word]))
    }

    pub(crate) fn overlaps(self, other: Self) -> bool {
        self.without(other) != self
    }

    pub(crate) fn len(self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    pub(crate) fn is_empty(self) -> bool {
        self == Self::EMPTY
    }

    /// The only member, if there is exactly one.
    pub(crate) fn single(self) -> Option<u8> {
        // Counting bits is slow without an instruction for it, which plain x86-64 lacks.
        let mut members = self.iter();
        members.next().filter(|_| members.next().is_none())
    }

    /// A byte for each byte value, eight to a word and lowest first: one for a member, or else
    /// zero.
    pub(crate) fn as_flags(self) -> [u64; 32] {
        const ONES: u64 = 0x0101_0101_0101_0101;
        std::array::from_fn(|place| {
            let bits = self.0[place / 8] >> (place % 8 * 8) & 0xff;
            // Each byte keeps its own bit, which the addition carries to the top.
            (((bits * ONES) & 0x8040_2010_0804_0201) + 0x7f * ONES) >> 7 & ONES
        })
    }

    /// The bits on which all members agree, and their values.
    pub(crate) fn common_bits(self) -> (u8, u8) {
        let first = self.iter().next().unwrap_or(0);
        if self.len() <= 2 {
            let mask = !(first ^ self.iter().nth(1).unwrap_or(first));
            return (mask, first & mask);
        }
        // Within a range, every bit below the highest that differs takes both values.
        let differing = |(low, high): (u8, u8)| {
            low ^ first | u8::MAX.unbounded_shr((low ^ high).leading_zeros())
        };
        let mask = !self.ranges().map(differing).fold(0, |all, bits| all | bits);
        (mask, first & mask)
    }

    pub(crate) fn iter(self) -> impl Iterator<Item = u8> {
        let mut words = self.0;
        let mut word = 0;
        std::iter::from_fn(move || {
            while *words.get(word)? == 0 {
                word += 1;
            }
            let bit = words[word].trailing_zeros();
            words[word] &= words[word] - 1;
            Some((word as u32 * 64 + bit) as u8)
        })
    }

    /// The members as maximal ranges, in order.
    pub(crate) fn ranges(self) -> impl Iterator<Item = (u8, u8)> {
        let shifted = Self(std::array::from_fn(|word| {
            self.0[word] << 1 | word.checked_sub(1).map_or(0, |below| self.0[below] >> 63)
        }));
        let mut changes = (self.without(shifted) | shifted.without(self)).iter();
        std::iter::from_fn(move || {
            Some((
                changes.next()?,
                changes.next().map_or(255, |after| after - 1),
            ))
        })
    }
}

/// The places of the ones in `word`, lowest first.
#[inline]
pub(crate) fn set_bits(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros() as usize);
        word &= word.wrapping_sub(1);
        bit
    })
}

impl BitOr for ByteSet {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] | other.0[word]))
    }
}

impl std::ops::BitAnd for ByteSet {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        self.without(Self::ALL.without(other))
    }
}

impl BitOrAssign for ByteSet {
    fn bitor_assign(&mut self, other: Self) {
        *self = *self | other;
    }
}

impl FromIterator<u8> for ByteSet {
    fn from_iter<I: IntoIterator<Item = u8>>(bytes: I) -> Self {
        bytes
            .into_iter()
            .fold(Self::EMPTY, |set, byte| set | Self::one(byte))
    }
}

/// Written as a pattern would have it: `x` or `[0-9a-f]`.
impl fmt::Debug for ByteSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(byte) = self.single() {
            return write!(f, "{}", byte.escape_ascii());
        }
        f.write_str("[")?;
        for (low, high) in self.ranges() {
            write!(f, "{}", low.escape_ascii())?;
            if high > low {
                write!(
                    f,
                    "{}{}",
                    if high - low > 1 { "-" } else { "" },
                    high.escape_ascii()
                )?;
            }
        }
        f.write_str("]")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_range_holds_exactly_its_bytes() {
        for low in 0..=255 {
            for high in low..=255 {
                assert!(ByteSet::range(low, high).iter().eq(low..=high));
                assert!(ByteSet::range(low, high).ranges().eq([(low, high)]));
            }
        }
    }

    #[test]
    fn prints_as_a_class() {
        assert_eq!(
            format!(
                "{:?}",
                ByteSet::range(b'0', b'9') | ByteSet::range(b'a', b'b')
            ),
            "[0-9ab]"
        );
    }
}
