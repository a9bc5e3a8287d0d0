//! One pass that finds the atoms of all indexed rules.
//!
//! Long atoms are hashed. Short ones would let too much through, so they go through the direct
//! construction, whose table runs in lanes. If that pass is needed anyway and the table is small
//! enough to stay in the cache, it takes the long atoms too.

use super::RuleSet;
use super::atoms::{Atom, MAX_ATOM, MIN_ATOM};
use super::entries::{AtomId, Entries};
use crate::byte_set::ByteSet;
use crate::dfa::direct::{self, Ending, MatchTiming, Prefixes};
use crate::dfa::{Column, DfaId, Table};
use crate::kernel::{GramFilter, Lanes, Origin, Simd, positions};
use crate::nfa::graph::Grouped;
use crate::plan::SetMethod;
use std::ops::Range;

const MAX_DIRECT_ATOMS: usize = 4000;
/// Shorter atoms would let too much through the hash table.
const MIN_HASHED: usize = 5;
/// Hashing only every other position takes two grams for each atom, both a byte shorter. With more
/// atoms than this, or shorter ones, too many would fit by chance.
const MAX_STRIDED_ATOMS: usize = 20_000;
const MIN_STRIDED: usize = 7;

#[derive(Debug)]
pub(super) struct Index {
    pub(super) entries: Entries,
    pub(super) direct: Option<Lanes>,
    pub(super) hashed: Option<Hashed>,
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
        positions(hits).for_each(|at| {
            for &(atom, lead, id) in self.buckets.get((self.filter.key(&text[at..]) >> self.shift) as usize) {
                if let Some(start) =
                    at.checked_sub(lead.into()).filter(|&start| atom.may_start(&text[start..]))
                {
                    on_atom(start, id);
                }
            }
        });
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
        let atoms = &entries.atoms;
        let shorter = |len| atoms.iter().filter(|atom| atom.bytes().len() < len).count();
        let min_hashed = match set.recipe.config.forced_method {
            Some(SetMethod::Hashed) => 3,
            None if shortest >= MIN_STRIDED => shortest,
            None if atoms.len() > MAX_DIRECT_ATOMS => (MIN_HASHED..=MAX_ATOM)
                .rev()
                .find(|&len| shorter(len) <= MAX_DIRECT_ATOMS)
                .unwrap_or(MIN_HASHED),
            _ => usize::MAX,
        };
        let (long, short): (Vec<_>, Vec<_>) =
            (0..atoms.len() as u32).partition(|&number| atoms[number as usize].bytes().len() >= min_hashed);
        let direct =
            (!short.is_empty()).then(|| Lanes::new(direct_table(atoms, &short), set.recipe.config.simd));
        Self { hashed: Hashed::new(atoms, &long, set.recipe.config.simd), direct, entries }
    }

    /// Fills `found` with each atom that starts in `text[within]`, and where, in order.
    pub(super) fn find(
        &self,
        text: &[u8],
        within: Range<usize>,
        hits: &mut Vec<u64>,
        found: &mut Vec<(usize, AtomId)>,
    ) {
        let part = &text[within.start..text.len().min(within.end + MAX_ATOM - 1)];
        found.clear();
        if let Some(hashed) = &self.hashed {
            hashed.find(part, hits, |start, atom| found.push((within.start + start, atom)));
        }
        if let Some(lanes) = &self.direct {
            let table = lanes.table();
            let step = |state, &byte: &u8| {
                table.column_of(byte).map_or(DfaId::DEAD, |column| table.next(state, column))
            };
            lanes.mark(part, Origin::Start, hits);
            let (mut state, mut read) = (table.starts[0], 0);
            positions(hits).map(|last| last + 1).for_each(|end| {
                // The lanes say only where. The state there depends on no more than the longest atom.
                if end > read + MAX_ATOM {
                    (state, read) = (table.starts[0], end - MAX_ATOM);
                }
                state = part[std::mem::replace(&mut read, end)..end].iter().fold(state, step);
                let start = |atom: u32| within.start + end - self.entries.atoms[atom as usize].bytes().len();
                found.extend(
                    table.patterns(table.output(state)).iter().map(|&atom| (start(atom), AtomId(atom))),
                );
            });
        }
        found.retain(|&(start, _)| start < within.end);
        // They are nearly in order already, and a sort that finds them in order is quick.
        for place in 1..found.len() {
            let late = found[..place]
                .iter()
                .rev()
                .take(MAX_ATOM)
                .take_while(|earlier| earlier.0 > found[place].0)
                .count();
            (place - late..place).rev().for_each(|earlier| found.swap(earlier, earlier + 1));
        }
        found.sort_by_key(|&(start, _)| start);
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
