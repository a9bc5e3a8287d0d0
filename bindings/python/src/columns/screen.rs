//! Which rows of a column match, decided for all those of a part at once, as `flatgrep` selects lines.

use super::Rows;
use super::joined::Joined;
use flatdfa::internal;
use flatdfa::scan::{Scanner, ScannerBuilder};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// The scanner is compiled once so many rows have been searched one by one, which takes about as long.
const ROWS_BEFORE: usize = 4096;

/// What is known of one row.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Verdict {
    NoMatch,
    Match,
    /// It has not been searched.
    Unknown,
}

pub(super) struct Screen {
    /// For the same pattern, if there is a way to write it for lines.
    builder: Option<ScannerBuilder>,
    scanner: OnceLock<Option<Scanner>>,
    rows_seen: AtomicUsize,
    /// How many more parts go without it, since most rows of the last one matched.
    pause: AtomicUsize,
}

impl Screen {
    pub(super) fn new(builder: Option<ScannerBuilder>) -> Self {
        Self {
            builder,
            scanner: OnceLock::new(),
            rows_seen: AtomicUsize::new(0),
            pause: AtomicUsize::new(0),
        }
    }

    /// A verdict for each of `rows`. One that is null has no match.
    pub(super) fn verdicts(&self, rows: &Rows<'_>) -> Vec<Verdict> {
        let repays = self.rows_seen.fetch_add(rows.len(), Relaxed) >= ROWS_BEFORE;
        let build = || self.builder.as_ref()?.build().ok();
        let scanner = repays
            .then(|| self.scanner.get_or_init(build).as_ref())
            .flatten();
        let selected =
            scanner.and_then(|own| Joined::with(rows, |joined| select(own, rows, joined)));
        selected.unwrap_or_else(|| unknown(rows))
    }

    /// The same for a caller who has to search the matching rows again, and so gains only if they are few.
    pub(super) fn verdicts_if_sparse(&self, rows: &Rows<'_>) -> Vec<Verdict> {
        const PAUSED_PARTS: usize = 16;

        if self
            .pause
            .try_update(Relaxed, Relaxed, |parts| parts.checked_sub(1))
            .is_ok()
        {
            return unknown(rows);
        }
        let verdicts = self.verdicts(rows);
        let matching = verdicts
            .iter()
            .filter(|&&own| own == Verdict::Match)
            .count();
        if 3 * matching > 2 * rows.len() {
            self.pause.store(PAUSED_PARTS, Relaxed);
        }
        verdicts
    }
}

fn unknown(rows: &Rows<'_>) -> Vec<Verdict> {
    let of_row = |row: &Option<&str>| row.map_or(Verdict::NoMatch, |_| Verdict::Unknown);
    rows.iter().map(of_row).collect()
}

fn select(scanner: &Scanner, rows: &Rows<'_>, joined: &Joined) -> Vec<Verdict> {
    let mut verdicts = vec![Verdict::NoMatch; rows.len()];
    let mut row_at = joined.rows_by_position();
    for &at in internal::select_lines(&mut scanner.searcher(), &joined.text) {
        verdicts[row_at(at).0] = Verdict::Match;
    }
    // A row that has a line end, or ends in the first half of one, is not one line.
    let has_line_ends = internal::count_line_ends(&joined.text) > rows.len();
    for (verdict, row) in verdicts.iter_mut().zip(rows) {
        match row {
            None => *verdict = Verdict::NoMatch,
            Some(row) if row.ends_with('\r') || has_line_ends && row.contains('\n') => {
                *verdict = Verdict::Unknown;
            }
            Some(_) => {}
        }
    }
    verdicts
}
