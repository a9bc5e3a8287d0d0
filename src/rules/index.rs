//! One pass that finds the atoms of all indexed rules.
//!
//! Atoms are hashed, in a few tiers by their length, or go through the direct construction. Its table
//! takes longer to build and grows with the atoms, but serves all lengths in one pass, and what it
//! finds needs no second look. So it is the choice where atoms are common in the text, or where
//! hashing would take several passes through memory. A [`Bloom`] filter's passes cost little.

use super::RuleSet;
use super::atoms::{Atom, MAX_ATOM, MIN_ATOM};
use super::entries::{AtomId, Entries};
use crate::byte_set::ByteSet;
use crate::dfa::direct::{self, Ending, MatchTiming, Prefixes};
use crate::dfa::{Column, Output, Table};
use crate::kernel::{Bloom, GramFilter, MAX_BLOOM_GRAMS, Simd, Forgetful, LaneMatches, append_positions, gram_key, prefetch};
use crate::nfa::graph::Grouped;
use crate::plan::{Config, SetMethod};
use std::ops::Range;

/// The table for so many takes a few milliseconds to build.
const FEW_ATOMS: usize = 4000;
/// With an atom in each so many bytes, confirming them takes longer than hashing does.
const DENSE: usize = 48;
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
    pub(super) direct: Option<Direct>,
    /// By the length of their atoms. A table looks at no more bytes than its shortest atom has.
    pub(super) hashed: Vec<Hashed>,
}

#[derive(Debug)]
pub(super) struct Direct {
    table: Forgetful,
    /// For each output of the table: its atoms, with their lengths.
    outputs: Grouped<(AtomId, u8)>,
    pub(super) states: usize,
}

impl Direct {
    /// `None` without `members`, or with too many.
    fn new(atoms: &[Atom], members: &[u32]) -> Option<Self> {
        let bytes = |number: u32| atoms[number as usize].bytes();
        let new_prefixes = |pair: &[u32]| {
            let (earlier, own) = (bytes(pair[0]), bytes(pair[1]));
            own.len() - earlier.iter().zip(own).take_while(|(a, b)| a == b).count()
        };
        let prefixes = bytes(*members.first()?).len() + members.windows(2).map(new_prefixes).sum::<usize>();
        if prefixes + 2 > Forgetful::MAX_STATES {
            return None;
        }
        let table = direct_table(atoms, members);
        let last = table.ids().map(|id| table.output(id).0).max()?;
        let ending = (0..=last).flat_map(|output| {
            let atoms = table.patterns(Output(output)).iter();
            atoms.map(move |&atom| (output as usize, (AtomId(atom), bytes(atom).len() as u8)))
        });
        let outputs = Grouped::new(last as usize + 1, ending);
        Some(Self { table: Forgetful::new(&table, MAX_ATOM), outputs, states: table.len() })
    }
}

/// The atoms in a piece of text, and the room to find them.
#[derive(Debug, Default)]
pub(super) struct Finds {
    /// Each with its start. They are in the order of their lines.
    pub(super) atoms: Vec<(usize, AtomId)>,
    more: Vec<(usize, AtomId)>,
    hits: Vec<u64>,
    passed: Vec<usize>,
    in_lanes: LaneMatches,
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
        let is_in_registers = Bloom::suits(simd) && short <= MAX_BLOOM_GRAMS;
        index.divide(if is_in_registers { 0 } else { MIN_HASHED }, simd);
        if forced_method.is_none() && !index.hashed.is_empty() {
            let (trial, mut finds) = (text.len().min(TRIAL), Finds::default());
            index.find(text, 0..trial, &mut finds);
            let is_dense = finds.atoms.len() * DENSE > trial;
            let takes_passes = !is_in_registers && usize::from(index.direct.is_some()) + index.hashed.len() > 1;
            if is_dense || takes_passes && index.entries.atoms.len() <= FEW_ATOMS {
                index.divide(usize::MAX, simd);
            }
        }
        index
    }

    /// Constructs a table for the atoms of less than `min_hashed` bytes, and hashes the others. If the
    /// table would be too large, an earlier division stands, or else all are hashed.
    fn divide(&mut self, mut min_hashed: usize, simd: Simd) {
        let atoms = &self.entries.atoms;
        let of_length = |lengths: Range<usize>| -> Vec<u32> {
            (0..atoms.len() as u32)
                .filter(|&number| lengths.contains(&atoms[number as usize].bytes().len()))
                .collect()
        };
        match Direct::new(atoms, &of_length(0..min_hashed)) {
            None if !self.hashed.is_empty() => return,
            None => min_hashed = 0,
            direct => self.direct = direct,
        }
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
        if let Some(Direct { table, outputs, .. }) = &self.direct {
            table.for_each_match(part, &mut finds.in_lanes, |last, output| {
                for &(atom, len) in outputs.get(output.0 as usize) {
                    note(&mut finds.more, last + 1 - usize::from(len), atom);
                }
            });
            finds.merge();
        }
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
