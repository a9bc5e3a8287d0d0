//! The rows of a part as the lines of one text.
//!
//! A search of each row by itself spends most of its time in starting. Joined by line ends, the rows fit in
//! the cache, and take the routes for long texts: a prefilter that is chosen from a sample, lanes, or bit
//! streams.

use super::Rows;
use flatdfa::internal::{self, CodePath};
use std::cell::RefCell;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// A part with more bytes than this is not copied. Its rows are long enough by themselves.
const MAX_BYTES: usize = 4 << 20;

static JOINED_PARTS: AtomicUsize = AtomicUsize::new(0);

/// How many parts have been joined in this process, for tests.
#[pyo3::pyfunction]
pub(crate) fn joined_parts() -> usize {
    JOINED_PARTS.load(Relaxed)
}

#[derive(Default)]
pub(super) struct Joined {
    /// Each row with a `\n` after it. One that is null is empty.
    pub(super) text: Vec<u8>,
    /// Where each row starts, and then the length of `text`.
    starts: Vec<usize>,
}

impl Joined {
    /// Calls `search` with `rows`, unless they are better searched one by one.
    pub(super) fn with<R>(rows: &Rows<'_>, search: impl FnOnce(&Self) -> R) -> Option<R> {
        thread_local!(static JOINED: RefCell<Joined> = RefCell::default());

        let bytes: usize = rows.iter().flatten().map(|row| row.len()).sum();
        if bytes > MAX_BYTES || !internal::is_enabled(CodePath::JoinedRows) {
            return None;
        }
        JOINED_PARTS.fetch_add(1, Relaxed);
        JOINED.with_borrow_mut(|joined| {
            let Self { text, starts } = joined;
            text.clear();
            starts.clear();
            starts.push(0);
            starts.extend(rows.iter().map(|row| {
                text.extend_from_slice(row.unwrap_or_default().as_bytes());
                text.push(b'\n');
                text.len()
            }));
            Some(search(joined))
        })
    }

    /// A function from positions in `text`, which have to ascend, to the number and the start of their row.
    pub(super) fn rows_by_position(&self) -> impl FnMut(usize) -> (usize, usize) {
        let mut number = 0;
        move |at| {
            while self.starts[number + 1] <= at {
                number += 1;
            }
            (number, self.starts[number])
        }
    }
}
