//! The values of the columns that a query asks for.

use std::ops::Range;

/// The value of one [column](crate::logs::QueryBuilder::columns) in one record.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cell<'a> {
    pub(super) text: &'a [u8],
    pub(super) is_json: bool,
}

impl<'a> Cell<'a> {
    /// Its text, with any escapes decoded.
    #[inline]
    pub fn text(self) -> &'a [u8] {
        self.text
    }

    /// Whether the text is JSON as the log has written it: a number, `true`, `false`, `null`, an array
    /// or an object. So are `@line`, and a group of grok whose text is of its type.
    #[inline]
    pub fn is_json(self) -> bool {
        self.is_json
    }
}

/// A cell of plain text.
impl<'a> From<&'a [u8]> for Cell<'a> {
    #[inline]
    fn from(text: &'a [u8]) -> Self {
        Self {
            text,
            is_json: false,
        }
    }
}

/// The index of the first cell of one unit.
#[derive(Clone, Copy, Debug)]
pub(in crate::logs) struct ColumnRow(usize);

/// The cells of the selected units of one chunk.
#[derive(Debug, Default)]
pub(in crate::logs) struct Columns {
    /// One row for each unit, if there are any columns.
    pub(in crate::logs) rows: Vec<ColumnRow>,
    /// How many cells a row has.
    width: usize,
    /// The range of each in `texts`, and whether it is JSON.
    cells: Vec<Option<(Range<usize>, bool)>>,
    texts: Vec<u8>,
}

impl Columns {
    pub(super) fn new(width: usize) -> Self {
        Self {
            width,
            ..Self::default()
        }
    }

    /// The row of the cells that are [pushed](Self::push) next.
    #[inline]
    pub(super) fn next_row(&self) -> ColumnRow {
        ColumnRow(self.cells.len())
    }

    #[inline(always)]
    pub(super) fn push(&mut self, cell: Option<Cell<'_>>) {
        let stored = cell.map(|cell| self.store(cell));
        self.cells.push(stored);
    }

    pub(super) fn set(&mut self, unit: usize, column: usize, cell: Option<Cell<'_>>) {
        self.cells[self.rows[unit].0 + column] = cell.map(|cell| self.store(cell));
    }

    #[inline(always)]
    fn store(&mut self, cell: Cell<'_>) -> (Range<usize>, bool) {
        let start = self.texts.len();
        self.texts.extend_from_slice(cell.text);
        (start..self.texts.len(), cell.is_json)
    }

    /// The cells of `unit`. There are none for `None`, or without columns.
    #[inline]
    pub(in crate::logs) fn of(
        &self,
        unit: Option<usize>,
    ) -> impl ExactSizeIterator<Item = Option<Cell<'_>>> {
        let row = unit.and_then(|unit| self.rows.get(unit));
        let cells = row.map_or(&[][..], |row| &self.cells[row.0..][..self.width]);
        cells.iter().map(|cell| {
            cell.clone().map(|(range, is_json)| Cell {
                text: &self.texts[range],
                is_json,
            })
        })
    }

    /// About how many bytes it holds.
    pub(in crate::logs) fn memory(&self) -> usize {
        size_of_val(&self.rows[..]) + size_of_val(&self.cells[..]) + self.texts.len()
    }
}
