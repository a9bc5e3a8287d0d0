//! Finding a few short atoms with Teddy. Hashing would need a pass for each of their lengths, and
//! Aho-Corasick takes several times as long.

use super::atoms::Atom;
use super::entries::AtomId;
use crate::simd::{BUCKETS, Simd, Teddy};
use crate::util::byte_set::{ByteSet, set_bits};

/// With more atoms in each bucket, too many positions pass by chance.
pub(super) const MAX_FEW_ATOMS: usize = 4 * BUCKETS;
const PROBES: usize = 4;

#[derive(Debug)]
pub(super) struct FewAtoms {
    teddy: Teddy,
    buckets: [Vec<(Atom, AtomId)>; BUCKETS],
}

impl FewAtoms {
    /// A finder for `members`, which are indexes into `atoms`. `None` if there are none, or too many.
    pub(super) fn new(atoms: &[Atom], members: &[u32], simd: Simd) -> Option<Self> {
        if members.is_empty() || members.len() > MAX_FEW_ATOMS {
            return None;
        }
        let mut members: Vec<_> = members
            .iter()
            .map(|&number| (atoms[number as usize], AtomId(number)))
            .collect();
        // Any byte passes a probe beyond the end of an atom, so atoms of one length go together.
        members.sort_by_key(|(atom, _)| atom.bytes().len().min(PROBES));
        let mut buckets: [Vec<_>; BUCKETS] = Default::default();
        let mut probes: [_; PROBES] =
            std::array::from_fn(|offset| (offset, [ByteSet::EMPTY; BUCKETS]));
        for (place, &member) in members.iter().enumerate() {
            let bucket = place * BUCKETS / members.len();
            let both_cases =
                |&byte: &u8| ByteSet::one(byte) | ByteSet::one(byte.to_ascii_uppercase());
            for (offset, sets) in &mut probes {
                sets[bucket] |= member
                    .0
                    .bytes()
                    .get(*offset)
                    .map_or(ByteSet::ALL, both_cases);
            }
            buckets[bucket].push(member);
        }
        Some(Self {
            teddy: Teddy::new(&probes, false, simd),
            buckets,
        })
    }

    /// Appends to `found` the atoms of `text`, each with its start plus `offset`.
    pub(super) fn find(&self, text: &[u8], offset: usize, found: &mut Vec<(usize, AtomId)>) {
        self.teddy.find(text, 0, &mut |at, buckets| {
            let there = Atom::new(&text[at..]);
            for (atom, id) in set_bits(buckets.into()).flat_map(|bucket| &self.buckets[bucket]) {
                if there.starts_with(atom) {
                    found.push((offset + at, *id));
                }
            }
            false
        });
    }
}
