//! The hit table: the smallest DFA that says where in a large text to look.
//!
//! It never stops and knows nothing of spans, so many lanes can run it without a branch. It covers
//! ASCII only, which keeps Unicode classes from costing anything: if the pattern tells other bytes
//! apart, each of them is a hit, and the full DFA decides.
//!
//! - Over **lines**, a line end leads back to the start, and each line has at most one hit. A hit
//!   on an ASCII byte means that the line matches.
//! - Over a **haystack**, a hit is the byte after a match, and the automaton then forgets all
//!   threads. So every match has a hit between its start and its end, inclusive, or ends with the
//!   haystack.

use super::{Alphabet, Column, DfaId, Lazy, Output, OverBudget, Table};
use crate::engine::nfa::{Direction, Mode, Nfa, Preference};
use crate::util::Scope;
use crate::util::intern::Interner;

#[derive(Clone, Debug)]
pub(crate) struct HitTable {
    /// Starts in `starts[0]` at the start of the text; `starts[1]` is the best guess anywhere else.
    pub(crate) table: Table,
    /// Whether hits on bytes outside ASCII are only candidates, which the full DFA must verify.
    pub(crate) ascii_only: bool,
}

/// A state of the hit table, in terms of the pattern's own DFA.
#[derive(Clone, Copy)]
enum HitState {
    In(DfaId),
    /// As `In`, and the last byte was a hit.
    Hit(DfaId),
    /// As `In`, with a `\r` held back that may be part of a line end.
    BeforeCr(DfaId),
}

impl HitState {
    fn pack(self) -> [u32; 2] {
        match self {
            Self::In(id) => [0, id.0],
            Self::Hit(id) => [1, id.0],
            Self::BeforeCr(id) => [2, id.0],
        }
    }
}

/// Builds the hit table of `nfa`, unless the DFA beneath it outgrows `budget` bytes.
pub(crate) fn build(
    nfa: &Nfa,
    alphabet: &Alphabet,
    scope: Scope,
    budget: usize,
) -> Result<HitTable, OverBudget> {
    let mode = Mode {
        preference: Preference::All,
        direction: Direction::Forward,
        anchored: false,
    };
    let ascii_only = alphabet.tells_non_ascii_apart();
    let mut builder = Builder {
        nfa,
        alphabet,
        scope,
        ascii_only,
        dfa: Lazy::new(nfa, alphabet, mode, budget),
    };

    // Column zero is for all bytes outside ASCII, as the vector kernels expect.
    let mut bytes = vec![0x80];
    let mut columns = [Column(0); 256];
    for byte in 0..0x80 {
        let is_line_end = |byte| byte == b'\n' || byte == b'\r';
        let joins = |last| {
            !is_line_end(byte)
                && !is_line_end(last)
                && alphabet.column_of(byte) == alphabet.column_of(last)
        };
        if byte == 0 || !joins(byte - 1) {
            bytes.push(byte);
        }
        columns[usize::from(byte)] = Column(bytes.len() as u32 - 1);
    }

    let mut table = Table::new(bytes.len(), |byte| Some(columns[usize::from(byte)]));
    let hit = table.intern_output(&[0]);
    let mut known = Interner::default();
    let mut nodes = Vec::new();
    let mut id_of = |node: HitState, table: &mut Table, nodes: &mut Vec<HitState>| {
        let number = known.intern(&node.pack());
        if number == nodes.len() {
            nodes.push(node);
            table.add_state(
                if matches!(node, HitState::Hit(_)) {
                    hit
                } else {
                    Output::NONE
                },
                Output::NONE,
            );
        }
        table.id(number + 1)
    };
    let starts = [builder.dfa.table().starts[0], builder.idle_after(b' ')];
    table.starts = starts
        .map(|start| id_of(HitState::In(start), &mut table, &mut nodes))
        .to_vec();
    let mut done = 0;
    while let Some(&node) = nodes.get(done) {
        done += 1;
        for (column, &byte) in table.columns().zip(&bytes) {
            let to = id_of(builder.next(node, byte)?, &mut table, &mut nodes);
            table.set(table.id(done), column, to);
        }
    }
    Ok(HitTable {
        table: table.trim().minimize().merge_columns(),
        ascii_only,
    })
}

struct Builder<'a> {
    nfa: &'a Nfa,
    alphabet: &'a Alphabet,
    scope: Scope,
    ascii_only: bool,
    dfa: Lazy,
}

impl Builder<'_> {
    fn next(&mut self, node: HitState, byte: u8) -> Result<HitState, OverBudget> {
        let (HitState::In(id) | HitState::Hit(id) | HitState::BeforeCr(id)) = node;
        Ok(match (self.scope, node, byte) {
            (Scope::Lines, _, b'\n') => {
                let start = self.dfa.table().starts[0];
                if self.dfa.end_output(self.nfa, id) == Output::NONE {
                    HitState::In(start)
                } else {
                    HitState::Hit(start)
                }
            }
            (Scope::Lines, _, _) if id == DfaId::DEAD => HitState::In(id),
            (Scope::Lines, HitState::BeforeCr(_), _) => match self.read(id, b'\r')? {
                Some(id) => self.next(HitState::In(id), byte)?,
                None => HitState::Hit(DfaId::DEAD),
            },
            (Scope::Lines, _, b'\r') => HitState::BeforeCr(id),
            (Scope::Lines, _, _) => self
                .read(id, byte)?
                .map_or(HitState::Hit(DfaId::DEAD), HitState::In),
            (Scope::Haystack, _, _) => self
                .read(id, byte)?
                .map_or(HitState::Hit(self.idle_after(byte)), HitState::In),
        })
    }

    /// The state after `byte`, or `None` if `byte` is a hit.
    fn read(&mut self, from: DfaId, byte: u8) -> Result<Option<DfaId>, OverBudget> {
        let Some(column) = self
            .alphabet
            .column_of(byte)
            .filter(|_| byte.is_ascii() || !self.ascii_only)
        else {
            return Ok(None);
        };
        let to = self.dfa.next(self.nfa, self.alphabet, from, column);
        if self.dfa.discarded() > 0 {
            Err(OverBudget)
        } else {
            Ok((!to.is_match()).then_some(to))
        }
    }

    fn idle_after(&self, byte: u8) -> DfaId {
        let column = self
            .alphabet
            .column_of(byte)
            .or(self.alphabet.column_of(b' '));
        self.dfa.table().starts[column.map_or(0, |column| self.alphabet.context_after(column))]
    }
}
