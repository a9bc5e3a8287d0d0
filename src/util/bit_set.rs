//! A set of the numbers below some bound, with a bit for each.

use super::byte_set::set_bits;

const WORD: usize = u64::BITS as usize;

#[derive(Clone, Debug)]
pub(crate) struct BitSet(Box<[u64]>);

impl BitSet {
    /// An empty set with room for the numbers below `bound`.
    pub(crate) fn new(bound: usize) -> Self {
        Self(vec![0; bound.div_ceil(WORD)].into())
    }

    #[inline]
    pub(crate) fn contains(&self, number: usize) -> bool {
        self.0[number / WORD] >> (number % WORD) & 1 != 0
    }

    #[inline]
    pub(crate) fn insert(&mut self, number: usize) {
        self.0[number / WORD] |= 1 << (number % WORD);
    }

    #[inline]
    pub(crate) fn remove(&mut self, number: usize) {
        self.0[number / WORD] &= !(1 << (number % WORD));
    }

    pub(crate) fn clear(&mut self) {
        self.0.fill(0);
    }

    pub(crate) fn unite(&mut self, other: &Self) {
        for (own, theirs) in self.0.iter_mut().zip(&other.0) {
            *own |= theirs;
        }
    }

    /// Keeps the members that `other` has too, and says whether any was lost.
    pub(crate) fn intersect(&mut self, other: &Self) -> bool {
        let mut lost = 0;
        for (own, theirs) in self.0.iter_mut().zip(&other.0) {
            lost |= *own & !theirs;
            *own &= theirs;
        }
        lost != 0
    }

    /// The members, in order.
    pub(crate) fn iter(&self) -> impl Iterator<Item = usize> {
        let words = (0..).step_by(WORD).zip(&self.0);
        words.flat_map(|(first, &word)| set_bits(word).map(move |bit| first + bit))
    }
}
