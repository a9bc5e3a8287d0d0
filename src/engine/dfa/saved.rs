//! A complete table as a list of numbers, and back.
//!
//! A saved table is only a shortcut. It carries a fingerprint of the NFA that it was made from, and
//! is used only if compiling the same patterns today gives that NFA again.

use super::{Alphabet, Columns, Output, Table};
use crate::engine::nfa::{Mode, Nfa, Preference, Role};

/// To be raised whenever the same NFA would give a table with another meaning.
const CONSTRUCTION: u32 = 1;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct SavedTable {
    pub(crate) fingerprint: u32,
    pub(crate) width: u32,
    /// Row numbers.
    pub(crate) starts: Vec<u32>,
    /// Lists of patterns, from the empty one on.
    pub(crate) outputs: Vec<Vec<u32>>,
    /// For each row after the dead one: its output, its output at the end, and the row for each
    /// column.
    pub(crate) rows: Vec<u32>,
}

impl SavedTable {
    pub(crate) fn of(table: &Table, nfa: &Nfa, mode: Mode) -> Self {
        let row = |id| table.row(id) as u32;
        let cells = |id| {
            [table.output(id).0, table.end_output(id).0]
                .into_iter()
                .chain(table.transitions(id).map(row))
        };
        Self {
            fingerprint: fingerprint(nfa, mode),
            width: table.width() as u32,
            starts: table.starts.iter().copied().map(row).collect(),
            outputs: table.outputs().map(<[u32]>::to_vec).collect(),
            rows: table.ids().skip(1).flat_map(cells).collect(),
        }
    }

    /// Whether every index of a row or output points at something. What the outputs hold depends on
    /// the NFA, in which one large pattern may be several, so [`restore`](Self::restore) checks
    /// that.
    pub(crate) fn is_sound(&self) -> bool {
        let Some(len) = (self.width as usize).checked_add(2) else {
            return false;
        };
        let rows = self.rows.chunks_exact(len);
        let is_row = |&row: &u32| row as usize <= self.rows.len() / len;
        let is_output = |&output: &u32| (output as usize) < self.outputs.len();
        rows.remainder().is_empty()
            && self.rows.len() <= Table::MAX_BYTES / 2
            && self.starts.iter().all(is_row)
            && { rows }.all(|row| row[..2].iter().all(is_output) && row[2..].iter().all(is_row))
    }

    /// The table, if it was made for this automaton. It must be [sound](Self::is_sound).
    pub(crate) fn restore(&self, nfa: &Nfa, alphabet: &Alphabet, mode: Mode) -> Option<Table> {
        let shape = (self.fingerprint, self.width as usize, self.starts.len());
        if shape
            != (
                fingerprint(nfa, mode),
                alphabet.len(),
                alphabet.contexts().len(),
            )
        {
            return None;
        }
        let accepted = nfa.ids().filter_map(|id| {
            if let Role::Accept(pattern) = nfa.role(id) {
                Some(pattern.0)
            } else {
                None
            }
        });
        if self.outputs.iter().flatten().copied().max() > accepted.max() {
            return None;
        }
        let mut table = alphabet.empty_table();
        let outputs: Vec<Output> = self
            .outputs
            .iter()
            .map(|patterns| table.intern_output(patterns))
            .collect();
        let rows = self.rows.chunks_exact(alphabet.len() + 2);
        let ids: Vec<_> = rows
            .clone()
            .map(|row| table.add_state(outputs[row[0] as usize], outputs[row[1] as usize]))
            .collect();
        for (id, row) in ids.into_iter().zip(rows) {
            for (column, &to) in table.columns().zip(&row[2..]) {
                table.set(id, column, table.id(to as usize));
            }
        }
        table.starts = self
            .starts
            .iter()
            .map(|&row| table.id(row as usize))
            .collect();
        Some(table)
    }
}

fn fingerprint(nfa: &Nfa, mode: Mode) -> u32 {
    let preference = match mode.preference {
        Preference::First => 0,
        Preference::Longest => 1,
        Preference::All => 2,
        Preference::Whole => 3,
    };
    let mut words = vec![
        CONSTRUCTION,
        preference,
        mode.anchored.into(),
        nfa.looks.terminator().into(),
    ];
    words.extend(nfa.starts.iter().map(|start| start.0));
    for id in nfa.ids() {
        words.extend(match nfa.role(id) {
            Role::Plain | Role::Capture(_) => [0, 0],
            Role::Look(look) => [1, look.as_repr()],
            Role::Accept(pattern) => [2, pattern.0],
            Role::NotLook(look) => [3, look.as_repr()],
        });
        words.extend([nfa.edges(id).len() as u32, nfa.epsilons(id).len() as u32]);
        words.extend(
            nfa.edges(id)
                .iter()
                .flat_map(|edge| [u32::from(edge.low) << 8 | u32::from(edge.high), edge.next.0]),
        );
        words.extend(nfa.epsilons(id).iter().map(|next| next.0));
    }
    crc32fast::hash(
        &words
            .into_iter()
            .flat_map(u32::to_le_bytes)
            .collect::<Vec<_>>(),
    )
}
