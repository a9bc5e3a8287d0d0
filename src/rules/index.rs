//! One pass that finds the atoms of all indexed rules.
//!
//! Up to a few thousand atoms go through the direct construction, and its table runs in lanes.
//! Beyond that the table would not stay in the cache, so the long atoms are hashed instead.

use super::RuleSet;
use super::atoms::{self, Atom, Census, Entry, MAX_ATOM};
use crate::byte_set::{ByteSet, set_bits};
use crate::dfa::direct::{self, Ending, Prefixes, Report};
use crate::dfa::{Column, DfaId, Table};
use crate::kernel::{GramFilter, Lanes, Origin};
use crate::nfa::graph::Grouped;
use crate::plan::SetMethod;
use std::ops::Range;

const MAX_DIRECT_ATOMS: usize = 4000;
/// Shorter atoms would let too much through the hash table.
const MIN_HASHED: usize = 5;

#[derive(Debug)]
pub(super) struct Index {
    pub(super) entries: Vec<Entry>,
    pub(super) direct: Option<Lanes>,
    pub(super) hashed: Option<Hashed>,
}

#[derive(Debug)]
pub(super) struct Hashed {
    filter: GramFilter,
    /// For each bucket: grams, with the numbers of their entries.
    buckets: Grouped<(u64, u32)>,
    shift: u32,
}

impl Hashed {
    fn new(entries: &[Entry], members: &[u32]) -> Option<Self> {
        let atom = |&number: &u32| entries[number as usize].atom;
        let width = members.iter().map(|number| atom(number).bytes().len()).min()?;
        let grams = || members.iter().map(move |number| GramFilter::gram(atom(number).bytes(), width));
        let shift = 64 - members.len().next_power_of_two().max(2).ilog2();
        let buckets = Grouped::new(
            1 << (64 - shift),
            grams().zip(members).map(|(gram, &number)| (Self::bucket(gram, shift), (gram, number))),
        );
        Some(Self { filter: GramFilter::new(grams(), width), buckets, shift })
    }

    #[inline]
    fn bucket(gram: u64, shift: u32) -> usize {
        ((gram ^ gram >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> shift) as usize
    }
}

/// Sorted atoms as a tree: a prefix is its length, and the stretch of `members` that have it.
struct Tree<'a> {
    entries: &'a [Entry],
    members: &'a [u32],
    columns: [Column; 256],
}

impl Tree<'_> {
    fn byte(&self, member: u32, at: usize) -> Option<u8> {
        self.entries[member as usize].atom.bytes().get(at).copied()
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
    /// With the atoms that are rare in `sample`, which may be empty.
    pub(super) fn new(set: &RuleSet, sample: &[u8]) -> Self {
        let (mut census, mut entries) =
            (Census::new(sample, set.indexed.len()), Vec::with_capacity(set.indexed.len()));
        for (id, factors) in &set.indexed {
            match set.word(*id) {
                Some(word) => atoms::of_word(
                    *id,
                    word,
                    word.has_wide_forms(&set.recipe.syntax),
                    &mut census,
                    &mut entries,
                ),
                None if factors.is_empty() => {
                    atoms::of_factors(*id, &atoms::factors(set, *id), &mut census, &mut entries)
                }
                None => atoms::of_factors(*id, factors, &mut census, &mut entries),
            }
        }
        let min_hashed = match set.recipe.config.forced_method {
            Some(SetMethod::Hashed) => 3,
            None if entries.len() > MAX_DIRECT_ATOMS => {
                // The widest grams that leave few atoms for a second pass, or better none.
                let shorter =
                    |width| entries.iter().filter(|entry: &&Entry| entry.atom.bytes().len() < width).count();
                let widths = || (MIN_HASHED..=MAX_ATOM).rev();
                widths()
                    .take(2)
                    .find(|&width| shorter(width) == 0)
                    .or(widths().find(|&width| shorter(width) <= MAX_DIRECT_ATOMS))
                    .unwrap_or(MIN_HASHED)
            }
            _ => usize::MAX,
        };
        let atom = |number: u32| -> &Atom { &entries[number as usize].atom };
        let (long, mut short): (Vec<_>, Vec<_>) =
            (0..entries.len() as u32).partition(|&number| atom(number).bytes().len() >= min_hashed);
        short.sort_unstable_by_key(|&number| atom(number).bytes());
        let direct =
            (!short.is_empty()).then(|| Lanes::new(direct_table(&entries, &short), set.recipe.config.simd));
        Self { hashed: Hashed::new(&entries, &long), direct, entries }
    }

    /// Fills `found` with the start of each atom that starts in `text[within]` and the number of its
    /// entry, in order.
    pub(super) fn find(
        &self,
        text: &[u8],
        within: Range<usize>,
        hits: &mut Vec<u64>,
        found: &mut Vec<(usize, u32)>,
    ) {
        fn positions(hits: &[u64]) -> impl Iterator<Item = usize> {
            hits.iter().enumerate().flat_map(|(word, &bits)| set_bits(bits).map(move |bit| word * 64 + bit))
        }
        let part = &text[within.start..text.len().min(within.end + MAX_ATOM - 1)];
        found.clear();
        if let Some(Hashed { filter, buckets, shift }) = &self.hashed {
            filter.mark(part, hits);
            for at in positions(hits) {
                let gram = GramFilter::gram(&part[at..], filter.width());
                found.extend(
                    buckets
                        .get(Hashed::bucket(gram, *shift))
                        .iter()
                        .filter(|known| known.0 == gram)
                        .map(|&(_, entry)| (within.start + at, entry)),
                );
            }
        }
        if let Some(lanes) = &self.direct {
            let table = lanes.table();
            let step = |state, &byte: &u8| {
                table.column_of(byte).map_or(DfaId::DEAD, |column| table.next(state, column))
            };
            lanes.mark(part, Origin::Start, hits);
            let (mut state, mut read) = (table.starts[0], 0);
            for end in positions(hits).map(|last| last + 1) {
                // The lanes say only where. The state there depends on no more than the longest atom.
                if end > read + MAX_ATOM {
                    (state, read) = (table.starts[0], end - MAX_ATOM);
                }
                state = part[std::mem::replace(&mut read, end)..end].iter().fold(state, step);
                let start = |entry: u32| within.start + end - self.entries[entry as usize].atom.bytes().len();
                found.extend(table.patterns(table.output(state)).iter().map(|&entry| (start(entry), entry)));
            }
        }
        found.retain(|&(start, _)| start < within.end);
        found.sort_by_key(|&(start, _)| start);
    }
}

fn direct_table(entries: &[Entry], members: &[u32]) -> Table {
    let used: ByteSet =
        members.iter().flat_map(|&member| entries[member as usize].atom.bytes()).copied().collect();
    let mut columns = [Column(0); 256];
    for (column, byte) in (1..).zip(used.iter()) {
        columns[usize::from(byte)] = Column(column);
        columns[usize::from(byte.to_ascii_uppercase())] = Column(column);
    }
    let mut table = Table::new(used.len() + 1, |byte| Some(columns[usize::from(byte)]));
    let start = direct::construct(
        &mut table,
        &mut Tree { entries, members, columns },
        (0, 0..members.len()),
        Report::OnEntry,
        usize::MAX,
    );
    table.starts = vec![start.expect("so many short atoms would not fit in memory"); 2];
    table
}
