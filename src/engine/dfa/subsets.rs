//! A table under construction, with the subset that each of its states stands for.

use super::{Column, Columns, DfaId, Output, Table};
use crate::engine::nfa::{Letter, Mode, Nfa, Subset, SubsetBuf, SubsetStepper};
use crate::util::intern::Interner;

/// What the lazy and the eager DFA have in common. Subset number `n` is row `n`.
#[derive(Clone, Debug)]
pub(crate) struct Subsets {
    pub(super) table: Table,
    known: Interner,
    pub(super) stepper: SubsetStepper,
    /// The subset that was computed last.
    pub(super) latest: SubsetBuf,
}

impl Subsets {
    /// Holds the dead state and the starts.
    pub(super) fn new<C: Columns>(nfa: &Nfa<C::Letter>, alphabet: &C, mode: Mode) -> Self {
        let table = alphabet.empty_table();
        let stepper = SubsetStepper::new(nfa, mode);
        let mut subsets = Self {
            table,
            known: Interner::default(),
            stepper,
            latest: SubsetBuf::new(),
        };
        subsets.reset(nfa, alphabet);
        subsets
    }

    /// Forgets all but the dead state and the starts, which keep their ids.
    pub(super) fn reset<C: Columns>(&mut self, nfa: &Nfa<C::Letter>, alphabet: &C) {
        self.table.clear();
        self.known.clear();
        self.known.intern(Subset::DEAD.0);
        for &behind in alphabet.contexts() {
            self.stepper.start(nfa, behind, &mut self.latest);
            let start = self.intern_latest();
            self.table.starts.push(start);
        }
    }

    pub(crate) fn table(&self) -> &Table {
        &self.table
    }

    pub(crate) fn into_table(self) -> Table {
        self.table
    }

    pub(crate) fn subset(&self, id: DfaId) -> Subset<'_> {
        Subset(self.known.get(self.table.row(id)))
    }

    /// The state of the latest subset, added if it is new.
    pub(super) fn intern_latest(&mut self) -> DfaId {
        let rows = self.known.len();
        match self.known.intern(&self.latest) {
            row if row < rows => self.table.id(row),
            _ => {
                let output = self.table.intern_output(Subset(&self.latest).matched());
                self.table.add_state(output, Output::UNKNOWN)
            }
        }
    }

    /// Makes the subset that follows `from` on `column` the latest.
    pub(super) fn step<C: Columns>(
        &mut self,
        nfa: &Nfa<C::Letter>,
        alphabet: &C,
        from: DfaId,
        column: Column,
    ) {
        let from = Subset(self.known.get(self.table.row(from)));
        let (letter, sides) = alphabet.letter(column);
        self.stepper
            .step(nfa, from, letter, sides, &mut self.latest);
    }

    /// Fills the whole row of `from`, closing once for each side that can lie ahead.
    pub(super) fn fill_row<C: Columns>(&mut self, nfa: &Nfa<C::Letter>, alphabet: &C, from: DfaId) {
        let row = self.table.row(from);
        for &side in alphabet.contexts() {
            let mut closed = false;
            for column in self.table.columns() {
                let (letter, sides) = alphabet.letter(column);
                let (ahead, behind) = self.stepper.orient(sides);
                if ahead == side {
                    if !std::mem::replace(&mut closed, true) {
                        self.stepper.close(nfa, Subset(self.known.get(row)), ahead);
                    }
                    self.stepper.advance(nfa, letter, behind, &mut self.latest);
                    let to = if Subset(&self.latest) == Subset::DEAD {
                        DfaId::DEAD
                    } else {
                        self.intern_latest()
                    };
                    self.table.set(from, column, to);
                }
            }
        }
        self.fill_end(nfa, from);
    }

    /// Finds and records what matches if the input ends in `id`.
    pub(super) fn fill_end<L: Letter>(&mut self, nfa: &Nfa<L>, id: DfaId) -> Output {
        let patterns = self
            .stepper
            .finish(nfa, Subset(self.known.get(self.table.row(id))));
        let output = self.table.intern_output(patterns);
        self.table.set_end_output(id, output);
        output
    }

    /// Bytes in use.
    pub(crate) fn memory(&self) -> usize {
        self.table.memory() + self.known.memory()
    }
}
