//! Counting records by the values of some of their fields.

use super::statistics::Numbers;
use super::{Cell, Number, Statistics};
use ahash::HashMap;
use std::collections::hash_map::Entry;

/// How often each key occurs, and what the numbers that come with it amount to. A key is a row of cells.
///
/// ```
/// use flatdfa::logs::{Counts, Number, QueryBuilder, Source};
///
/// let query = QueryBuilder::new("").columns(["path", "ms"]).build()?;
/// let mut counts = Counts::default();
/// for record in query.records(Source::slice("path=/a ms=10\npath=/b ms=7\npath=/a ms=30\n")) {
///     let record = record?;
///     let cells: Vec<_> = record.columns().map(Option::unwrap_or_default).collect();
///     counts.add([cells[0]], Number::parse(cells[1].text()));
/// }
/// let rows = counts.into_rows(1);
/// assert_eq!((rows[0].count(), rows[0].key().next().unwrap().text()), (2, &b"/a"[..]));
/// assert_eq!(rows[0].statistics().unwrap().mean.to_string(), "20");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Counts {
    /// By [packed](pack) key. Logs are untrusted, so the hash is seeded anew in each run.
    totals: HashMap<Box<[u8]>, Total>,
    key: Vec<u8>,
}

#[derive(Clone, Debug, Default)]
struct Total {
    count: u64,
    numbers: Option<Box<Numbers>>,
}

/// One key of [`Counts`].
#[derive(Clone, Debug)]
pub struct CountRow {
    count: u64,
    key: Box<[u8]>,
    statistics: Option<Box<Statistics>>,
}

/// Appends the length of `cell` in groups of seven bits, and then its text. The lowest bit of the
/// length says that it is an array or an object. A number is one key with the string of its digits.
#[inline]
fn pack(cell: Cell<'_>, key: &mut Vec<u8>) {
    let is_nested = cell.is_json && matches!(cell.text, [b'[' | b'{', ..]);
    let mut header = cell.text.len() << 1 | usize::from(is_nested);
    while header >= 0x80 {
        key.push(header as u8 | 0x80);
        header >>= 7;
    }
    key.push(header as u8);
    key.extend_from_slice(cell.text);
}

fn unpack(mut key: &[u8]) -> impl Iterator<Item = Cell<'_>> {
    std::iter::from_fn(move || {
        let last = key.iter().position(|&byte| byte < 0x80)?;
        let groups = key.split_off(..=last)?.iter();
        let header = groups.rfold(0, |header, byte| header << 7 | usize::from(byte & 0x7f));
        Some(Cell {
            text: key.split_off(..header >> 1)?,
            is_json: header & 1 == 1,
        })
    })
}

impl Total {
    #[inline]
    fn add(&mut self, number: Option<Number>) {
        self.count += 1;
        if let Some(number) = number {
            self.numbers.get_or_insert_default().push(number);
        }
    }

    fn append(&mut self, later: Self) {
        self.count += later.count;
        if let Some(numbers) = later.numbers {
            self.numbers.get_or_insert_default().append(&numbers);
        }
    }
}

impl Counts {
    /// Counts `key` once, and keeps any `number` for its statistics.
    #[inline]
    pub fn add<'a>(&mut self, key: impl IntoIterator<Item = Cell<'a>>, number: Option<Number>) {
        self.key.clear();
        for cell in key {
            pack(cell, &mut self.key);
        }
        match self.totals.get_mut(&self.key[..]) {
            Some(total) => total.add(number),
            None => self
                .totals
                .entry(self.key[..].into())
                .or_default()
                .add(number),
        }
    }

    /// Adds all that `later` has counted.
    pub fn merge(&mut self, later: Self) {
        for (key, total) in later.totals {
            match self.totals.entry(key) {
                Entry::Occupied(known) => known.into_mut().append(total),
                Entry::Vacant(new) => _ = new.insert(total),
            }
        }
    }

    /// About how many bytes it holds.
    pub(in crate::logs) fn memory(&self) -> usize {
        let of_entry = |key: &[u8], total: &Total| {
            let numbers = total.numbers.as_deref().map_or(0, Numbers::memory);
            size_of::<Box<[u8]>>() + key.len() + size_of_val(total) + numbers
        };
        self.totals
            .iter()
            .map(|(key, total)| of_entry(key, total))
            .sum()
    }

    /// The `most` most frequent keys, in that order. Ties are in the order of their bytes, cell by cell.
    pub fn into_rows(self, most: usize) -> Vec<CountRow> {
        type Row = (Box<[u8]>, Total);

        let compare = |(key, total): &Row, (other_key, other): &Row| {
            let cells = |key| unpack(key).map(|cell| (cell.text, cell.is_json));
            (other.count.cmp(&total.count)).then_with(|| cells(key).cmp(cells(other_key)))
        };
        let mut rows: Vec<_> = self.totals.into_iter().collect();
        if most < rows.len() {
            rows.select_nth_unstable_by(most, compare);
            rows.truncate(most);
        }
        rows.sort_unstable_by(compare);
        let finish = |(key, total): Row| CountRow {
            count: total.count,
            key,
            statistics: total
                .numbers
                .map(|numbers| Box::new(numbers.into_statistics())),
        };
        rows.into_iter().map(finish).collect()
    }
}

impl CountRow {
    /// How often the key was added.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// The cells of the key. Only arrays and objects still count as [JSON](Cell::is_json).
    pub fn key(&self) -> impl Iterator<Item = Cell<'_>> {
        unpack(&self.key)
    }

    /// `None` if no number came with the key.
    pub fn statistics(&self) -> Option<&Statistics> {
        self.statistics.as_deref()
    }
}
