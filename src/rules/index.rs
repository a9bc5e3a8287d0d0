//! One pass that finds the atoms of all indexed rules.
//!
//! Atoms are hashed, in a few tiers by their length. Where a [`Bloom`] filter can serve a tier, one
//! more costs little. Otherwise the short atoms go through the direct construction, whose table runs
//! in lanes. If that pass is needed anyway, and so few atoms occur in the text that their part of the
//! table stays in the cache, it takes the long atoms too.

use super::RuleSet;
use super::atoms::{Atom, MAX_ATOM, MIN_ATOM};
use super::entries::{AtomId, Entries};
use crate::byte_set::ByteSet;
use crate::dfa::direct::{self, Ending, MatchTiming, Prefixes};
use crate::dfa::{Column, DfaId, Table};
use crate::kernel::{
    Bloom, GramFilter, Lanes, MAX_BLOOM_GRAMS, Origin, Simd, append_positions, gram_key, positions, prefetch,
};
use crate::nfa::graph::Grouped;
use crate::plan::{Config, SetMethod};
use std::ops::Range;

const MAX_DIRECT_ATOMS: usize = 4000;
/// The states of so many atoms fit in the second-level cache.
const MAX_BUSY_ATOMS: usize = 300;
/// So much of a text shows how many atoms occur in it.
const TRIAL: usize = 64 << 10;
/// Shorter atoms would need a pass through memory for each length.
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
    /// By the length of their atoms. A table looks at no more bytes than its shortest atom has.
    pub(super) hashed: Vec<Hashed>,
}

/// The atoms in a piece of text, and the room to find them.
#[derive(Debug, Default)]
pub(super) struct Finds {
    /// Each with its start. They are in the order of their lines.
    pub(super) atoms: Vec<(usize, AtomId)>,
    more: Vec<(usize, AtomId)>,
    hits: Vec<u64>,
    passed: Vec<usize>,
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
pub(super) enum Grams {
    InRegisters(Bloom),
    /// With the distance between the positions that are looked up.
    InMemory(GramFilter, usize),
}

#[derive(Debug)]
pub(super) struct Hashed {
    pub(super) grams: Grams,
    width: usize,
    /// By the high bits of a gram's key: its atom, how far into that it starts, and which it is.
    buckets: Grouped<(Atom, u8, AtomId)>,
    shift: u32,
}

impl Hashed {
    fn new(atoms: &[Atom], members: &[u32], simd: Simd) -> Option<Self> {
        let bytes = |number: u32| atoms[number as usize].bytes();
        let shortest = members.iter().map(|&number| bytes(number).len()).min()?;
        let in_registers = Bloom::suits(simd) && members.len() <= MAX_BLOOM_GRAMS;
        let is_strided = !in_registers && shortest >= MIN_STRIDED && members.len() <= MAX_STRIDED_ATOMS;
        let stride = if is_strided { 2 } else { 1 };
        let (width, shift) =
            (shortest + 1 - stride, 64 - (members.len() * stride * 2).next_power_of_two().ilog2());
        let all = members
            .iter()
            .flat_map(|&number| (0..stride).map(move |lead| (&bytes(number)[lead..], number, lead as u8)));
        let texts = all.clone().map(|(gram, ..)| gram);
        let grams = if in_registers {
            Grams::InRegisters(Bloom::new(&texts.collect::<Vec<_>>(), width, simd))
        } else {
            Grams::InMemory(GramFilter::new(texts, width, simd), stride)
        };
        let keyed = all.map(|(gram, number, lead)| {
            ((gram_key(gram, width) >> shift) as usize, (atoms[number as usize], lead, AtomId(number)))
        });
        Some(Self { buckets: Grouped::new(1 << (64 - shift), keyed), grams, width, shift })
    }

    fn find(
        &self,
        text: &[u8],
        hits: &mut Vec<u64>,
        passed: &mut Vec<usize>,
        mut on_atom: impl FnMut(usize, AtomId),
    ) {
        match &self.grams {
            Grams::InRegisters(bloom) => bloom.mark(text, hits),
            Grams::InMemory(filter, 2) => filter.mark::<2>(text, hits),
            Grams::InMemory(filter, _) => filter.mark::<1>(text, hits),
        }
        passed.clear();
        append_positions(hits, passed, Simd::detect());
        // In passes of their own, the loads for many positions wait for memory together.
        for batch in passed.chunks(BATCH) {
            let mut buckets = [&[][..]; BATCH];
            for (&at, bucket) in batch.iter().zip(&mut buckets) {
                *bucket = self.buckets.get((gram_key(&text[at..], self.width) >> self.shift) as usize);
                prefetch(&bucket[..bucket.len().min(1)]);
            }
            for (&at, bucket) in batch.iter().zip(buckets) {
                for &(atom, lead, id) in bucket {
                    if let Some(start) =
                        at.checked_sub(lead.into()).filter(|&start| atom.may_start(&text[start..]))
                    {
                        on_atom(start, id);
                    }
                }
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
        let short = index.entries.atoms.iter().filter(|atom| atom.bytes().len() < MIN_HASHED).count();
        if Bloom::suits(simd) && short <= MAX_BLOOM_GRAMS {
            index.divide(0, simd);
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
        let short = of_length(0..min_hashed);
        self.direct = (!short.is_empty()).then(|| Lanes::new(direct_table(atoms, &short), simd));
        let bounds = [0, MIN_HASHED - 1, MIN_HASHED, MIN_STRIDED, usize::MAX].map(|len| len.max(min_hashed));
        let tiers = bounds.windows(2).map(|bounds| of_length(bounds[0]..bounds[1]));
        self.hashed = tiers.filter_map(|members| Hashed::new(atoms, &members, simd)).collect();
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
            hashed.find(part, &mut finds.hits, &mut finds.passed, |start, atom| {
                note(&mut finds.more, start, atom)
            });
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
