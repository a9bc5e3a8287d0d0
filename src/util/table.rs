//! The flat transition table that every DFA here is made of.
//!
//! A state's id is the offset of its row, so a step is one addition and one load. Row zero is the
//! dead state. The kernels read rows without bounds checks, and rely on what this file upholds:
//!
//! - every transition is [`DfaId::UNKNOWN`] or, less its match flag, the offset of a row;
//! - no transition is the dead state with a match flag, which a walk would take for the offset
//!   2^31;
//! - every byte's column is at most `width`, and the cell at `width` is always `UNKNOWN`.

use crate::util::intern::Interner;

/// A column of a table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Column(pub(crate) u32);

impl Column {
    #[inline]
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// A state of a [`Table`]: the offset of its row, and a flag if entering it reports a match.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct DfaId(pub(crate) u32);

impl DfaId {
    pub(crate) const DEAD: Self = Self(0);
    /// Not computed yet, or the byte has to be decoded first.
    pub(crate) const UNKNOWN: Self = Self(u32::MAX);
    /// The match flag. `UNKNOWN` has it too, so one comparison finds both.
    pub(crate) const FLAG: u32 = 1 << 31;

    #[inline]
    pub(crate) fn is_match(self) -> bool {
        self.0 >= Self::FLAG && self != Self::UNKNOWN
    }

    #[inline]
    pub(crate) fn offset(self) -> usize {
        (self.0 & !Self::FLAG) as usize
    }
}

/// A list of patterns that a state reports.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Output(pub(crate) u32);

impl Output {
    pub(crate) const NONE: Self = Self(0);
    /// Not computed yet.
    pub(crate) const UNKNOWN: Self = Self(u32::MAX);
}

/// After its transitions a row has: the cell for bytes to decode, its output, its output at the
/// end.
const EXTRA_CELLS: usize = 3;
const OUTPUT: usize = 1;
const END_OUTPUT: usize = 2;

#[derive(Clone, Debug)]
pub(crate) struct Table {
    cells: Vec<u32>,
    width: usize,
    /// 2⁶⁴ divided by the stride, rounded up.
    reciprocal: u64,
    classes: Box<[u16; 256]>,
    outputs: Interner,
    /// Where searches start: for a pattern, one state for each of the contexts of its alphabet.
    pub(crate) starts: Vec<DfaId>,
}

impl Table {
    /// No budget lets a table grow beyond this, so that ids stay clear of the match flag.
    pub(crate) const MAX_BYTES: usize = (DfaId::FLAG as usize - 1) / 2;

    /// A table of `width` columns with only the dead state. `column_of` is `None` for bytes to
    /// decode.
    pub(crate) fn new(width: usize, column_of: impl Fn(u8) -> Option<Column>) -> Self {
        let classes = std::array::from_fn(|byte| {
            let column = column_of(byte as u8).map_or(width, Column::index);
            u16::try_from(column).expect("bytes have fewer than 2^16 columns")
        });
        Self::with_classes(width, Box::new(classes))
    }

    /// As [`new`](Self::new), for columns that do not stand for bytes. There may be any number.
    pub(crate) fn for_symbols(width: usize) -> Self {
        Self::with_classes(width, Box::new([0; 256]))
    }

    fn with_classes(width: usize, classes: Box<[u16; 256]>) -> Self {
        assert!(classes.iter().all(|&column| usize::from(column) <= width));
        let mut table = Self {
            cells: Vec::new(),
            width,
            reciprocal: 0,
            classes,
            outputs: Interner::default(),
            starts: Vec::new(),
        };
        table.reciprocal = u64::MAX / table.stride() as u64 + 1;
        table.clear();
        table
    }

    /// A table with the same columns and outputs, and only the dead state.
    pub(crate) fn emptied(&self) -> Self {
        let mut table = Self::with_classes(self.width, self.classes.clone());
        table.outputs.clone_from(&self.outputs);
        table
    }

    /// Leaves only the dead state.
    pub(crate) fn clear(&mut self) {
        self.starts.clear();
        self.outputs.clear();
        self.outputs.intern(&[]);
        self.cells.clear();
        self.cells.resize(self.width, DfaId::DEAD.0);
        self.cells
            .extend([DfaId::UNKNOWN.0, Output::NONE.0, Output::NONE.0]);
    }

    /// Adds a state whose transitions are all unknown.
    pub(crate) fn add_state(&mut self, output: Output, end_output: Output) -> DfaId {
        let offset = self.cells.len();
        assert!(
            offset + self.stride() < DfaId::FLAG as usize,
            "budgets are at most MAX_BYTES"
        );
        self.cells.resize(offset + self.width + 1, DfaId::UNKNOWN.0);
        self.cells.extend([output.0, end_output.0]);
        self.flagged(offset)
    }

    #[inline]
    pub(crate) fn set(&mut self, from: DfaId, column: Column, to: DfaId) {
        assert!(self.has(from) && self.has(to) && column.index() < self.width);
        assert!(to.0 != DfaId::FLAG, "the dead state is no match");
        self.cells[from.offset() + column.index()] = to.0;
    }

    /// Gives `to` the transitions of `from`.
    pub(crate) fn copy_row(&mut self, from: DfaId, to: DfaId) {
        assert!(self.has(from) && self.has(to));
        self.cells
            .copy_within(from.offset()..from.offset() + self.width, to.offset());
    }

    pub(crate) fn set_end_output(&mut self, id: DfaId, output: Output) {
        assert!(self.has(id));
        self.cells[id.offset() + self.width + END_OUTPUT] = output.0;
    }

    /// Whether `id` is the offset of a row.
    #[inline]
    pub(crate) fn has(&self, id: DfaId) -> bool {
        // Every walk calls this, and a division would take a tenth of a short walk's time. See
        // Lemire, Kaser and Kurz, 2019.
        let is_multiple = (id.offset() as u64).wrapping_mul(self.reciprocal) < self.reciprocal;
        debug_assert_eq!(is_multiple, id.offset().is_multiple_of(self.stride()));
        id.offset() < self.cells.len() && is_multiple
    }

    #[inline]
    pub(crate) fn next(&self, from: DfaId, column: Column) -> DfaId {
        DfaId(self.cells[from.offset() + column.index()])
    }

    /// The transitions of `id`, by column.
    #[inline]
    pub(crate) fn transitions(&self, id: DfaId) -> impl Iterator<Item = DfaId> + Clone {
        self.cells[id.offset()..][..self.width]
            .iter()
            .map(|&cell| DfaId(cell))
    }

    /// What entering `id` reports.
    #[inline]
    pub(crate) fn output(&self, id: DfaId) -> Output {
        Output(self.cells[id.offset() + self.width + OUTPUT])
    }

    /// What matches if the input ends in `id`.
    #[inline]
    pub(crate) fn end_output(&self, id: DfaId) -> Output {
        Output(self.cells[id.offset() + self.width + END_OUTPUT])
    }

    pub(crate) fn intern_output(&mut self, patterns: &[u32]) -> Output {
        if patterns.is_empty() {
            Output::NONE
        } else {
            Output(self.outputs.intern(patterns) as u32)
        }
    }

    #[inline]
    pub(crate) fn patterns(&self, output: Output) -> &[u32] {
        self.outputs.get(output.0 as usize)
    }

    /// Every list of patterns, by its [`Output`].
    pub(crate) fn outputs(&self) -> impl ExactSizeIterator<Item = &[u32]> {
        (0..self.outputs.len()).map(|output| self.outputs.get(output))
    }

    /// The number of states, the dead one included.
    pub(crate) fn len(&self) -> usize {
        self.cells.len() / self.stride()
    }

    /// The number of columns.
    #[inline]
    pub(crate) fn width(&self) -> usize {
        self.width
    }

    pub(crate) fn columns(&self) -> impl Iterator<Item = Column> + Clone + use<> {
        (0..self.width as u32).map(Column)
    }

    #[inline]
    pub(crate) fn column_of(&self, byte: u8) -> Option<Column> {
        Some(Column(self.classes[usize::from(byte)].into()))
            .filter(|column| column.index() < self.width)
    }

    /// The id of the state in row number `row`.
    #[inline]
    pub(crate) fn id(&self, row: usize) -> DfaId {
        self.flagged(row * self.stride())
    }

    pub(crate) fn ids(&self) -> impl Iterator<Item = DfaId> + Clone {
        (0..self.len()).map(|row| self.id(row))
    }

    /// The row number of `id`.
    #[inline]
    pub(crate) fn row(&self, id: DfaId) -> usize {
        (id.offset() as u32 / self.stride() as u32) as usize
    }

    /// Bytes in use.
    pub(crate) fn memory(&self) -> usize {
        size_of_val(&self.cells[..]) + size_of_val(&*self.classes) + self.outputs.memory()
    }

    /// The cells, and each byte's column, for the kernels.
    #[inline]
    pub(crate) fn raw(&self) -> (&[u32], &[u16; 256]) {
        (&self.cells, &self.classes)
    }

    #[inline]
    pub(crate) fn stride(&self) -> usize {
        self.width + EXTRA_CELLS
    }

    #[inline]
    fn flagged(&self, offset: usize) -> DfaId {
        let reports = self.cells[offset + self.width + OUTPUT] != Output::NONE.0;
        DfaId(offset as u32 | if reports { DfaId::FLAG } else { 0 })
    }

    /// The table in which each row has become one state of its block, or dead if its block is the
    /// dead state's. States are numbered breadth first from the starts, so equal automata come out
    /// alike.
    pub(crate) fn quotient(&self, blocks: usize, block_of: impl Fn(usize) -> usize) -> Self {
        let mut result = self.emptied();
        let mut renamed = vec![DfaId::UNKNOWN; blocks];
        renamed[block_of(0)] = DfaId::DEAD;
        let mut origins = vec![DfaId::DEAD];
        let mut rename = |old: DfaId, result: &mut Self, origins: &mut Vec<DfaId>| {
            let new = &mut renamed[block_of(self.row(old))];
            if *new == DfaId::UNKNOWN {
                *new = result.add_state(self.output(old), self.end_output(old));
                origins.push(old);
            }
            *new
        };
        result.starts = self
            .starts
            .iter()
            .map(|&start| rename(start, &mut result, &mut origins))
            .collect();
        let mut row = 1;
        while let Some(&origin) = origins.get(row) {
            for (column, old) in self.transitions(origin).enumerate() {
                let new = rename(old, &mut result, &mut origins);
                result.cells[row * self.stride() + column] = new.0;
            }
            row += 1;
        }
        result
    }

    /// The same automaton with one column for each set of equal ones. No byte may need decoding.
    pub(crate) fn merge_columns(&self) -> Self {
        let mut distinct = Interner::default();
        let merged: Vec<_> = self
            .columns()
            .map(|column| {
                let cells: Vec<_> = self.ids().map(|id| self.next(id, column).0).collect();
                Column(distinct.intern(&cells) as u32)
            })
            .collect();
        let mut result = Self::new(distinct.len(), |byte| {
            self.column_of(byte).map(|old| merged[old.index()])
        });
        result.outputs.clone_from(&self.outputs);
        for id in self.ids().skip(1) {
            result.add_state(self.output(id), self.end_output(id));
        }
        for id in self.ids() {
            for (&column, to) in merged.iter().zip(self.transitions(id)) {
                result.set(result.id(self.row(id)), column, result.id(self.row(to)));
            }
        }
        result.starts = self
            .starts
            .iter()
            .map(|&start| result.id(self.row(start)))
            .collect();
        result
    }
}
