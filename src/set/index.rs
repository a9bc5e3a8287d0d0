//! One pass that finds the atoms of all indexed rules.
//!
//! Atoms are found by [hashing](super::hashed), or by an Aho-Corasick automaton. The automaton
//! takes longer to build and grows with the atoms, but has no false positives. So it is chosen where
//! atoms are common in the text. Hashing takes one pass for up to some ten thousand atoms. More,
//! or very similar ones, take a pass for each tier of lengths.
//!
//! An index that is built from a sample also has the [crowded](super::crowded) rules that it leaves out.

use super::atoms::{Atom, MAX_ATOM, MIN_ATOM};
use super::crowded::Crowded;
use super::entries::{AtomId, Entries};
use super::hashed::{Hashed, HashedScratch, MIN_STRIDED, TIERS};
use super::{Indexed, RuleSet};
use crate::engine::dfa::direct::{self, Ending, MatchTiming, Prefixes};
use crate::engine::dfa::{Column, Output, Table};
use crate::engine::nfa::graph::Grouped;
use crate::simd::{AhoCorasick, AhoCorasickScratch, Bloom, Simd};
use crate::tuning::{CodePath, Tuning};
use crate::util::byte_set::ByteSet;
use std::ops::Range;

/// How many bytes at the front of a text are searched to estimate the density of atoms.
const TRIAL: usize = 64 << 10;
/// Where hashing takes a pass for each tier, shorter atoms go to Aho-Corasick, which saves one.
const MIN_HASHED: usize = 4;

#[derive(Debug)]
pub(super) struct Index {
    pub(super) entries: Entries,
    pub(super) table: Option<AtomTable>,
    /// One table for all atoms, or one for each tier of lengths.
    pub(super) hashed: Vec<Hashed>,
    /// The rules whose atoms are too common in the sample. They have no entries.
    pub(super) crowded: Crowded,
    tuning: Tuning,
}

#[derive(Debug)]
pub(super) struct AtomTable {
    table: AhoCorasick,
    /// For each output of the table: its atoms, with their lengths.
    outputs: Grouped<(AtomId, u8)>,
    pub(super) states: usize,
}

impl AtomTable {
    /// The Aho-Corasick automaton for `members`. `None` if there are none, or if they need too many
    /// states.
    fn new(atoms: &[Atom], members: &[u32], simd: Simd) -> Option<Self> {
        let bytes = |number: u32| atoms[number as usize].bytes();
        let new_prefixes = |pair: &[u32]| {
            let earlier = bytes(pair[0]);
            let own = bytes(pair[1]);
            own.len() - earlier.iter().zip(own).take_while(|(a, b)| a == b).count()
        };
        let prefixes =
            bytes(*members.first()?).len() + members.windows(2).map(new_prefixes).sum::<usize>();
        if prefixes + 2 > AhoCorasick::MAX_STATES {
            return None;
        }
        let table = aho_corasick_table(atoms, members);
        let last = table.ids().map(|id| table.output(id).0).max()?;
        let ending = (0..=last).flat_map(|output| {
            let atoms = table.patterns(Output(output)).iter();
            atoms.map(move |&atom| (output as usize, (AtomId(atom), bytes(atom).len() as u8)))
        });
        let outputs = Grouped::new(last as usize + 1, ending);
        Some(Self {
            table: AhoCorasick::new(&table, MAX_ATOM, simd),
            outputs,
            states: table.len(),
        })
    }
}

/// The atoms found in a block of text, and the buffers used to find them.
#[derive(Debug, Default)]
pub(super) struct Finds {
    /// Each atom with its start. Atoms that lie within a line are in the order of their lines.
    pub(super) atoms: Vec<(usize, AtomId)>,
    more: Vec<(usize, AtomId)>,
    hashed: HashedScratch,
    trail: AhoCorasickScratch,
}

impl Finds {
    /// Merges `more` into `atoms` by start, and empties `more`.
    #[inline]
    fn merge(&mut self) {
        if !self.more.is_empty() {
            self.merge_some();
        }
    }

    /// Drops the atoms that start at `end` or beyond. They can only be near the end of the list.
    fn drop_from(&mut self, end: usize) {
        let is_far = |&(start, _): &(usize, AtomId)| start + 2 * MAX_ATOM < end;
        let near_end = self.atoms.iter().rposition(is_far).unwrap_or(0);
        let beyond = self
            .atoms
            .extract_if(near_end.., |&mut (start, _)| start >= end);
        beyond.for_each(drop);
    }

    fn merge_some(&mut self) {
        let Self { atoms, more, .. } = self;
        if atoms.is_empty() {
            return std::mem::swap(atoms, more);
        }
        let mut old = atoms.len();
        let mut new = more.len();
        atoms.extend_from_slice(more);
        while old > 0 && new > 0 {
            let is_old = atoms[old - 1].0 > more[new - 1].0;
            atoms[old + new - 1] =
                std::hint::select_unpredictable(is_old, atoms[old - 1], more[new - 1]);
            old -= usize::from(is_old);
            new -= usize::from(!is_old);
        }
        atoms[..new].copy_from_slice(&more[..new]);
        more.clear();
    }
}

/// Sorted atoms as a trie. A node is the length of a prefix and the range of `members` that have
/// it.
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

    fn extend(
        &mut self,
        (len, members): &Self::Prefix,
        mut each: impl FnMut(Column, Self::Prefix),
    ) {
        let mut start = members.start;
        for same in self.members[members.clone()]
            .chunk_by(|&a, &b| self.byte(a, *len) == self.byte(b, *len))
        {
            self.byte(same[0], *len).into_iter().for_each(|byte| {
                each(
                    self.columns[usize::from(byte)],
                    (len + 1, start..start + same.len()),
                )
            });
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
    /// Builds an index from atoms that are rare in `text`, which may be empty.
    pub(super) fn new(set: &RuleSet, text: &[u8]) -> Self {
        let mut rules: Vec<_> = set.indexed.iter().collect();
        let index = Self::of_rules(set, &rules, text);
        let crowded = set.crowded_rules(&index, text);
        if crowded.rules.is_empty() {
            return index;
        }
        rules.retain(|rule| crowded.rules.binary_search(&rule.id).is_err());
        Self {
            crowded,
            ..Self::of_rules(set, &rules, text)
        }
    }

    fn of_rules(set: &RuleSet, rules: &[&Indexed], text: &[u8]) -> Self {
        // If all rules have long atoms, none takes a short one, even if it is rarer.
        let shortest = rules.iter().map(|rule| rule.atom_len).min();
        let min_len = shortest.filter(|&len| len >= MIN_STRIDED);
        let tuning = *set.tuning();
        let simd = set.config.options.simd;
        let mut index = Self {
            entries: Entries::new(set, rules, text, min_len.unwrap_or(MIN_ATOM)),
            table: None,
            hashed: Vec::new(),
            crowded: Crowded::default(),
            tuning,
        };
        if !tuning.allows(CodePath::Hashing) && tuning.allows(CodePath::AhoCorasick) {
            index.divide(usize::MAX, simd);
            return index;
        }
        let all = index.atoms_of_length(0..usize::MAX);
        let atoms = &index.entries.atoms;
        let suits = |path, most| tuning.allows(path) && (1..=most).contains(&all.len());
        let in_one_pass =
            if Bloom::suits(simd) && suits(CodePath::Bloom, tuning.thresholds.bloom_atoms) {
                Some(Hashed::by_bloom(atoms, &all, simd))
            } else if suits(CodePath::ShiftOr, tuning.thresholds.shift_or_atoms) {
                Hashed::by_shift_or(atoms, &all, simd)
            } else {
                None
            };
        match in_one_pass {
            Some(hashed) => index.hashed = vec![hashed],
            None if tuning.allows(CodePath::AhoCorasick) => index.divide(MIN_HASHED, simd),
            None => index.divide(0, simd),
        }
        let may_change = tuning.allows(CodePath::AhoCorasick) && !tuning.ignores_cost;
        if may_change && !index.hashed.is_empty() && index.has_dense_atoms_in(text) {
            index.divide(usize::MAX, simd);
        }
        index
    }

    /// The numbers of the atoms with such `lengths`.
    fn atoms_of_length(&self, lengths: Range<usize>) -> Vec<u32> {
        let atoms = (0..).zip(&self.entries.atoms);
        let fitting = atoms.filter(|(_, atom)| lengths.contains(&atom.bytes().len()));
        fitting.map(|(number, _)| number).collect()
    }

    /// Whether atoms are so dense at the front of `text` that looking up the candidates would take
    /// longer than hashing does.
    fn has_dense_atoms_in(&self, text: &[u8]) -> bool {
        let len = text.len().min(TRIAL);
        let mut finds = Finds::default();
        self.search(text, 0..len, &mut finds);
        let passes = finds.hashed.passes().max(finds.atoms.len());
        passes.midpoint(finds.atoms.len()) * self.tuning.thresholds.dense_atom_gap > len
    }

    /// Builds an Aho-Corasick automaton for the atoms of less than `min_hashed` bytes, and hashes
    /// the others. If the automaton would be too large, an earlier division stays, or else all
    /// atoms are hashed.
    fn divide(&mut self, mut min_hashed: usize, simd: Simd) {
        let atoms = &self.entries.atoms;
        match AtomTable::new(atoms, &self.atoms_of_length(0..min_hashed), simd) {
            None if !self.hashed.is_empty() => return,
            None => min_hashed = 0,
            table => self.table = table,
        }
        let bounds = [&[0], &TIERS[..], &[usize::MAX]].concat();
        let tiers = bounds
            .windows(2)
            .map(|bounds| self.atoms_of_length(bounds[0].max(min_hashed)..bounds[1]));
        self.hashed = tiers
            .filter_map(|members| Hashed::of_one_width(atoms, &members, simd, &self.tuning))
            .collect();
    }

    /// Finds each atom that starts in `text[within]`.
    #[inline]
    pub(super) fn find(&self, text: &[u8], within: Range<usize>, finds: &mut Finds) {
        if self.tuning.is_traced() {
            for hashed in &self.hashed {
                hashed.count_entry(&self.tuning);
            }
            if self.table.is_some() {
                self.tuning.enter(CodePath::AhoCorasick);
            }
        }
        self.search(text, within, finds);
    }

    /// As [`find`](Self::find), without counting it in the trace.
    #[inline(always)]
    pub(super) fn search(&self, text: &[u8], within: Range<usize>, finds: &mut Finds) {
        let part = &text[within.start..text.len().min(within.end + MAX_ATOM - 1)];
        finds.atoms.clear();
        if let ([only], None) = (&self.hashed[..], &self.table) {
            only.find(part, within.start, &mut finds.hashed, &mut finds.atoms);
        } else {
            self.search_in_passes(part, within.start, finds);
        }
        if within.end < text.len() {
            finds.drop_from(within.end);
        }
    }

    /// Adds to `finds` the atoms of `part`, each with its start plus `offset`.
    fn search_in_passes(&self, part: &[u8], offset: usize, finds: &mut Finds) {
        for hashed in &self.hashed {
            hashed.find(part, offset, &mut finds.hashed, &mut finds.more);
            finds.merge();
        }
        if let Some(AtomTable { table, outputs, .. }) = &self.table {
            let more = &mut finds.more;
            table.for_each_match(part, &mut finds.trail, |last, output| {
                for &(atom, len) in outputs.get(output.0 as usize) {
                    more.push((offset + last + 1 - usize::from(len), atom));
                }
            });
            finds.merge();
        }
    }
}

fn aho_corasick_table(atoms: &[Atom], members: &[u32]) -> Table {
    let used: ByteSet = members
        .iter()
        .flat_map(|&member| atoms[member as usize].bytes())
        .copied()
        .collect();
    let mut columns = [Column(0); 256];
    for (column, byte) in (1..).zip(used.iter()) {
        columns[usize::from(byte)] = Column(column);
        columns[usize::from(byte.to_ascii_uppercase())] = Column(column);
    }
    let mut table = Table::new(used.len() + 1, |byte| Some(columns[usize::from(byte)]));
    let start = direct::construct(
        &mut table,
        &mut Tree {
            atoms,
            members,
            columns,
        },
        (0, 0..members.len()),
        MatchTiming::OnEntry,
        usize::MAX,
    );
    table.starts = vec![start.expect("so many short atoms would not fit in memory"); 2];
    table
}
