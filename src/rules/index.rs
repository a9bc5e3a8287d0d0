//! One pass that finds the atoms of all indexed rules.
//!
//! Long atoms are hashed. Short ones would let too much through, so they go through the direct
//! construction, whose table runs in lanes. If that pass is needed anyway, and so few atoms occur
//! in the text that their part of the table stays in the cache, it takes the long atoms too.

use super::RuleSet;
use super::atoms::{Atom, MAX_ATOM, MIN_ATOM};
use super::entries::{AtomId, Entries};
use crate::byte_set::ByteSet;
use crate::dfa::direct::{self, Ending, MatchTiming, Prefixes};
use crate::dfa::{Column, DfaId, Table};
use crate::kernel::{GramFilter, Lanes, Origin, Simd, positions, prefetch};
use crate::nfa::graph::Grouped;
use crate::plan::{Config, SetMethod};
use smallvec::SmallVec;
use std::ops::Range;

const MAX_DIRECT_ATOMS: usize = 4000;
/// The states of so many atoms fit in the second-level cache.
const MAX_BUSY_ATOMS: usize = 300;
/// So much of a text shows how many atoms occur in it.
const TRIAL: usize = 64 << 10;
/// Shorter atoms would let too much through the hash table.
const MIN_HASHED: usize = 4;
/// Hashing only every other position takes two grams for each atom, both a byte shorter. With more
/// atoms than this, or shorter ones, too many would fit by chance.
const MAX_STRIDED_ATOMS: usize = 20_000;
const MIN_STRIDED: usize = 7;
/// So many buckets are looked up together.
const BATCH: usize = 32;

#[derive(Debug)]
pub(super) struct Index {
    pub(super) entries: Entries,
    pub(super) direct: Option<Lanes>,
    /// For atoms of middle length, and for long ones. A table looks at no more bytes than its shortest atom has.
    pub(super) hashed: Vec<Hashed>,
}

/// The atoms in a piece of text, and the room to find them.
#[derive(Debug, Default)]
pub(super) struct Finds {
    /// Each with its start. They are in the order of their lines.
    pub(super) atoms: Vec<(usize, AtomId)>,
    more: Vec<(usize, AtomId)>,
    hits: Vec<u64>,
}

impl Finds {
    /// Moves `more` into `atoms`.
    fn merge(&mut self) {
        let Self { atoms, more, .. } = self;
        if atoms.is_empty() {
            return std::mem::swap(atoms, more);
        }
        let (mut old, mut new) = (atoms.len(), more.len());
        atoms.extend_from_slice(more);
        while old > 0 && new > 0 {
            let is_old = atoms[old - 1].0 > more[new - 1].0;
            atoms[old + new - 1] = std::hint::select_unpredictable(is_old, atoms[old - 1], more[new - 1]);
            (old, new) = (old - usize::from(is_old), new - usize::from(!is_old));
        }
        atoms[..new].copy_from_slice(&more[..new]);
        more.clear();
    }
}

#[derive(Debug)]
pub(super) struct Hashed {
    filter: GramFilter,
    stride: usize,
    /// By the high bits of a gram's key: its atom, how far into that it starts, and which it is.
    buckets: Grouped<(Atom, u8, AtomId)>,
    shift: u32,
}

impl Hashed {
    fn new(atoms: &[Atom], members: &[u32], simd: Simd) -> Option<Self> {
        let bytes = |number: u32| atoms[number as usize].bytes();
        let shortest = members.iter().map(|&number| bytes(number).len()).min()?;
        let stride = if shortest >= MIN_STRIDED && members.len() <= MAX_STRIDED_ATOMS { 2 } else { 1 };
        let grams = members
            .iter()
            .flat_map(|&number| (0..stride).map(move |lead| (&bytes(number)[lead..], number, lead as u8)));
        let filter = GramFilter::new(grams.clone().map(|(gram, ..)| gram), shortest + 1 - stride, simd);
        let shift = 64 - (members.len() * stride * 2).next_power_of_two().max(2).ilog2();
        let keyed = grams.map(|(gram, number, lead)| {
            ((filter.key(gram) >> shift) as usize, (atoms[number as usize], lead, AtomId(number)))
        });
        Some(Self { buckets: Grouped::new(1 << (64 - shift), keyed), filter, stride, shift })
    }

    fn find(&self, text: &[u8], hits: &mut Vec<u64>, mut on_atom: impl FnMut(usize, AtomId)) {
        if self.stride == 2 {
            self.filter.mark::<2>(text, hits)
        } else {
            self.filter.mark::<1>(text, hits)
        }
        // In passes of their own, the loads for many positions wait for memory together.
        let mut passed = positions(hits);
        loop {
            let mut batch = SmallVec::<[_; BATCH]>::new();
            batch.extend(passed.by_ref().take(BATCH).map(|at| (at, &[][..])));
            for (at, bucket) in &mut batch {
                *bucket = self.buckets.get((self.filter.key(&text[*at..]) >> self.shift) as usize);
                prefetch(&bucket[..bucket.len().min(1)]);
            }
            for &(at, bucket) in &batch {
                for &(atom, lead, id) in bucket {
                    if let Some(start) =
                        at.checked_sub(lead.into()).filter(|&start| atom.may_start(&text[start..]))
                    {
                        on_atom(start, id);
                    }
                }
            }
            if batch.len() < BATCH {
                return;
            }
        }
    }
}

/// Sorted atoms as a tree: a prefix is its length, and the stretch of `members` that have it.
struct Tree<'a> {
    atoms: &'a [Atom],
    members: &'a [u32],
    columns: [Column; 256],
}

impl Tree<'_> {
    fn byte(&self, member: u32, at: usize) -> Option<u8> {
        self.atoms[member as usize].bytes().get(at).copied()
    }
}

impl Prefixes for Tree<'_> {
    type Prefix = (usize, Range<usize>);

    fn extend(&mut self, (len, members): &Self::Prefix, mut each: impl FnMut(Column, Self::Prefix)) {
        let mut start = members.start;
        for same in self.members[members.clone()].chunk_by(|&a, &b| self.byte(a, *len) == self.byte(b, *len))
        {
            self.byte(same[0], *len)
                .into_iter()
                .for_each(|byte| each(self.columns[usize::from(byte)], (len + 1, start..start + same.len())));
            start += same.len();
        }
    }

    fn ending(&mut self, (len, members): &Self::Prefix) -> Ending {
        Ending::Reports(
            self.members[members.clone()]
                .iter()
                .copied()
                .take_while(|&member| self.byte(member, *len).is_none())
                .collect(),
        )
    }
}

impl Index {
    /// With the atoms that are rare in `text`, which may be empty.
    pub(super) fn new(set: &RuleSet, text: &[u8]) -> Self {
        let shortest = set
            .indexed
            .iter()
            .map(|rule| rule.longest)
            .min()
            .filter(|&len| len >= MIN_STRIDED)
            .unwrap_or(MIN_ATOM);
        let entries = Entries::new(set, text, shortest);
        let mut index = Self { entries, direct: None, hashed: Vec::new() };
        let Config { forced_method, simd, .. } = set.recipe.config;
        if forced_method == Some(SetMethod::Direct) {
            index.divide(usize::MAX, simd);
            return index;
        }
        index.divide(MIN_HASHED, simd);
        let needs_two_passes = usize::from(index.direct.is_some()) + index.hashed.len() > 1;
        if forced_method.is_none() && needs_two_passes && index.entries.atoms.len() <= MAX_DIRECT_ATOMS {
            let mut finds = Finds::default();
            index.find(text, 0..text.len().min(TRIAL), &mut finds);
            finds.atoms.sort_unstable_by_key(|&(_, atom)| atom.0);
            finds.atoms.dedup_by_key(|&mut (_, atom)| atom);
            if finds.atoms.len() <= MAX_BUSY_ATOMS {
                index.divide(usize::MAX, simd);
            }
        }
        index
    }

    /// Hashes the atoms of at least `min_hashed` bytes, and constructs a table for the others.
    fn divide(&mut self, min_hashed: usize, simd: Simd) {
        let atoms = &self.entries.atoms;
        let of_length = |lengths: Range<usize>| -> Vec<u32> {
            (0..atoms.len() as u32)
                .filter(|&number| lengths.contains(&atoms[number as usize].bytes().len()))
                .collect()
        };
        let (short, min_long) = (of_length(0..min_hashed), min_hashed.max(MIN_STRIDED));
        self.direct = (!short.is_empty()).then(|| Lanes::new(direct_table(atoms, &short), simd));
        let tiers = [min_hashed..min_long, min_long..usize::MAX];
        self.hashed =
            tiers.into_iter().filter_map(|lengths| Hashed::new(atoms, &of_length(lengths), simd)).collect();
    }

    /// Finds each atom that starts in `text[within]`.
    pub(super) fn find(&self, text: &[u8], within: Range<usize>, finds: &mut Finds) {
        let part = &text[within.start..text.len().min(within.end + MAX_ATOM - 1)];
        let note = |more: &mut Vec<_>, start: usize, atom: AtomId| {
            if start < within.len() {
                more.push((within.start + start, atom));
            }
        };
        finds.atoms.clear();
        for hashed in &self.hashed {
            hashed.find(part, &mut finds.hits, |start, atom| note(&mut finds.more, start, atom));
            finds.merge();
        }
        let Some(lanes) = &self.direct else { return };
        let table = lanes.table();
        let step =
            |state, &byte: &u8| table.column_of(byte).map_or(DfaId::DEAD, |column| table.next(state, column));
        let longest = if self.hashed.is_empty() { MAX_ATOM } else { MIN_HASHED - 1 };
        lanes.mark(part, Origin::Start, &mut finds.hits);
        // This form of the loop keeps the state of `positions` in registers.
        positions(&finds.hits).for_each(|last| {
            // The lanes say only where. The state there depends on no more than the longest atom.
            let state = part[(last + 1).saturating_sub(longest)..=last].iter().fold(table.starts[0], step);
            for &atom in table.patterns(table.output(state)) {
                note(
                    &mut finds.more,
                    last + 1 - self.entries.atoms[atom as usize].bytes().len(),
                    AtomId(atom),
                );
            }
        });
        finds.merge();
    }
}

fn direct_table(atoms: &[Atom], members: &[u32]) -> Table {
    let used: ByteSet = members.iter().flat_map(|&member| atoms[member as usize].bytes()).copied().collect();
    let mut columns = [Column(0); 256];
    for (column, byte) in (1..).zip(used.iter()) {
        columns[usize::from(byte)] = Column(column);
        columns[usize::from(byte.to_ascii_uppercase())] = Column(column);
    }
    let mut table = Table::new(used.len() + 1, |byte| Some(columns[usize::from(byte)]));
    let start = direct::construct(
        &mut table,
        &mut Tree { atoms, members, columns },
        (0, 0..members.len()),
        MatchTiming::OnEntry,
        usize::MAX,
    );
    table.starts = vec![start.expect("so many short atoms would not fit in memory"); 2];
    table
}
