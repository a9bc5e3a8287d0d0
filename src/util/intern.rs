//! Numbers for sequences of words, so that equal sequences get the same number.
//!
//! All sequences lie end to end in one allocation, under an open-addressed index. Interning a
//! subset of NFA states therefore allocates nothing of its own, and forgetting them all is cheap.

use ahash::RandomState;

/// The seeds are fixed so that construction takes the same steps in every run.
const HASHER: RandomState =
    RandomState::with_seeds(0x243f_6a88, 0x85a3_08d3, 0x1319_8a2e, 0x0370_7344);

/// Sequences, numbered from zero in order of arrival.
#[derive(Clone, Debug, Default)]
pub(crate) struct Interner {
    words: Vec<u32>,
    ends: Vec<usize>,
    slots: Vec<Bucket>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Bucket {
    hash: u32,
    /// One more than the sequence's number; zero in a free slot.
    occupant: u32,
}

impl Interner {
    pub(crate) fn len(&self) -> usize {
        self.ends.len()
    }

    pub(crate) fn get(&self, number: usize) -> &[u32] {
        let start = number.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.words[start..self.ends[number]]
    }

    /// The number of `sequence`. A new sequence gets what [`len`](Self::len) was before the call.
    pub(crate) fn intern(&mut self, sequence: &[u32]) -> usize {
        if self.len() * 2 >= self.slots.len() {
            self.grow();
        }
        let hash = HASHER.hash_one(sequence) as u32;
        let mask = self.slots.len() - 1;
        let mut at = hash as usize & mask;
        while let Some(number) = self.slots[at].occupant.checked_sub(1) {
            if self.slots[at].hash == hash && self.get(number as usize) == sequence {
                return number as usize;
            }
            at = (at + 1) & mask;
        }
        self.words.extend_from_slice(sequence);
        self.ends.push(self.words.len());
        self.slots[at] = Bucket {
            hash,
            occupant: self.len() as u32,
        };
        self.len() - 1
    }

    pub(crate) fn clear(&mut self) {
        self.words.clear();
        self.ends.clear();
        self.slots.clear();
    }

    /// Bytes in use.
    pub(crate) fn memory(&self) -> usize {
        size_of_val(&self.words[..]) + size_of_val(&self.ends[..]) + size_of_val(&self.slots[..])
    }

    fn grow(&mut self) {
        let size = (self.slots.len() * 2).max(16);
        for slot in std::mem::replace(&mut self.slots, vec![Bucket::default(); size]) {
            if slot.occupant != 0 {
                let mut at = slot.hash as usize & (size - 1);
                while self.slots[at].occupant != 0 {
                    at = (at + 1) & (size - 1);
                }
                self.slots[at] = slot;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_survive_growth() {
        let mut interner = Interner::default();
        for round in 0..2 {
            for n in 0..1000 {
                assert_eq!(
                    interner.intern(&vec![n; n as usize % 5 + 1]),
                    n as usize,
                    "round {round}"
                );
            }
        }
        assert_eq!(interner.get(7), [7, 7, 7]);
    }
}
