//! Where the fields of the selected units of one chunk lie.
//!
//! A unit has a list of *keys*, each of which names a field and leads to its span. Lines that were
//! parsed in a batch keep their spans column by column, as they were found, and share their keys.

use super::fields::Name;
use crate::simd::words::widest;
use crate::simd::{LineVector, Simd, WORD};
use crate::util::byte_set::set_bits;
use std::ops::Range;

#[derive(Debug, Default)]
pub(super) struct FieldTable {
    /// One row for each unit, if fields were asked for.
    pub(super) rows: Vec<FieldRow>,
    keys: Vec<Key>,
    /// The start and end of each field, relative to its unit.
    spans: Vec<[usize; 2]>,
}

/// The fields of one unit.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct FieldRow {
    first_key: usize,
    len: usize,
    first_span: usize,
}

#[derive(Clone, Copy, Debug)]
struct Key {
    name: Name,
    /// The index of the field's span, relative to the row's `first_span`.
    place: usize,
}

/// One field of the lines of a batch.
pub(super) struct FieldColumn<'a> {
    pub(super) name: Name,
    /// The lines that have it, with a bit for each.
    pub(super) lines: u64,
    pub(super) spans: &'a [LineVector; 2],
}

impl FieldTable {
    /// Reserves room for `units` more units, each with up to `fields` fields.
    pub(super) fn reserve(&mut self, units: usize, fields: usize) {
        self.rows.reserve(units);
        self.spans.reserve(units * fields.min(32));
    }

    pub(super) fn shrink_to_fit(&mut self) {
        self.rows.shrink_to_fit();
        self.spans.shrink_to_fit();
    }

    /// About how many bytes it holds.
    pub(super) fn memory(&self) -> usize {
        size_of_val(&self.rows[..]) + size_of_val(&self.keys[..]) + size_of_val(&self.spans[..])
    }

    /// The fields of `unit`. Empty for `None`, or if fields were not asked for.
    #[inline]
    pub(super) fn of(
        &self,
        unit: Option<usize>,
    ) -> impl ExactSizeIterator<Item = (Name, Range<usize>)> {
        let row = unit
            .and_then(|unit| self.rows.get(unit))
            .copied()
            .unwrap_or_default();
        let spans = &self.spans[row.first_span..];
        self.keys_of(row)
            .iter()
            .map(move |key| (key.name, spans[key.place][0]..spans[key.place][1]))
    }

    #[inline]
    fn keys_of(&self, row: FieldRow) -> &[Key] {
        &self.keys[row.first_key..][..row.len]
    }

    /// A row without fields, which can be [added to](Self::add) until another is made.
    #[inline]
    pub(super) fn new_row(&self) -> FieldRow {
        FieldRow {
            first_key: self.keys.len(),
            len: 0,
            first_span: self.spans.len(),
        }
    }

    #[inline]
    pub(super) fn has(&self, row: FieldRow, name: Name) -> bool {
        self.keys_of(row).iter().any(|key| key.name.id == name.id)
    }

    #[inline]
    pub(super) fn add(&mut self, row: &mut FieldRow, name: Name, span: Range<usize>) {
        debug_assert_eq!(
            (row.first_key + row.len, row.first_span + row.len),
            (self.keys.len(), self.spans.len())
        );
        debug_assert!(span.start <= span.end);
        self.keys.push(Key {
            name,
            place: row.len,
        });
        self.spans.push([span.start, span.end]);
        row.len += 1;
    }

    /// Takes in `columns`, and sets the `rows` of `lines`.
    pub(super) fn add_columns(
        &mut self,
        columns: &[FieldColumn<'_>],
        mut lines: u64,
        rows: &mut [FieldRow; WORD],
    ) {
        let first_span = self.spans.len();
        let width = WORD - lines.leading_zeros() as usize;
        let spans = &mut self.spans;
        widest(
            Simd::detect(),
            #[inline(always)]
            |_| {
                for FieldColumn {
                    spans: [starts, ends],
                    ..
                } in columns
                {
                    let pairs = starts.numbers()[..width]
                        .iter()
                        .zip(&ends.numbers()[..width]);
                    spans.extend(pairs.map(|(&start, &end)| [start as usize, end as usize]));
                }
            },
        );
        while lines != 0 {
            let lowest = lines & lines.wrapping_neg();
            let first_key = self.keys.len();
            let mut alike = lines;
            for (number, column) in columns.iter().enumerate() {
                if column.lines & lowest != 0 {
                    self.keys.push(Key {
                        name: column.name,
                        place: number * width,
                    });
                    alike &= column.lines;
                } else {
                    alike &= !column.lines;
                }
            }
            let len = self.keys.len() - first_key;
            for line in set_bits(alike) {
                rows[line] = if len == 0 {
                    FieldRow::default()
                } else {
                    FieldRow {
                        first_key,
                        len,
                        first_span: first_span + line,
                    }
                };
            }
            lines &= !alike;
        }
    }
}

impl FieldRow {
    pub(super) fn is_empty(self) -> bool {
        self.len == 0
    }
}
