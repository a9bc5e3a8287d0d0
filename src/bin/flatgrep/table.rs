//! Rows of cells, with tabs between them or as CSV.

use crate::style::Style;
use flatdfa::logs::{Cell, Number};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Layout {
    /// With tabs. A tab, a line end or a backslash within a cell is escaped.
    Tabs,
    /// With tabs, and each cell as it is. Only the last may have a tab, and none a line end.
    Plain,
    Csv,
}

/// Writes rows.
pub(crate) struct Table {
    layout: Layout,
    style: Style,
    /// It knows which cells need quotes.
    csv: csv_core::Writer,
    row: Vec<u8>,
    cells: usize,
}

impl Table {
    pub(crate) fn new(layout: Layout, style: Style) -> Self {
        Self {
            layout,
            style,
            csv: csv_core::Writer::new(),
            row: Vec::new(),
            cells: 0,
        }
    }

    /// Adds a cell to the row.
    #[inline]
    pub(crate) fn push(&mut self, cell: Cell<'_>) {
        if self.cells > 0 {
            self.row.push(if self.layout == Layout::Csv {
                b','
            } else {
                b'\t'
            });
        }
        self.cells += 1;
        let start = self.row.len();
        // Only the copy is checked. See "Mapped files" in docs/architecture.md.
        self.row.extend_from_slice(cell.text());
        match self.layout {
            Layout::Tabs => escape_from(&mut self.row, start, cell.is_json()),
            Layout::Plain => {}
            Layout::Csv => self.quote_from(start),
        }
    }

    pub(crate) fn push_text(&mut self, text: &str) {
        self.push(text.as_bytes().into());
    }

    /// Makes CSV of the cell that the row has from `start` on.
    fn quote_from(&mut self, start: usize) {
        if is_formula(&self.row[start..]) {
            self.row.insert(start, b'\'');
        }
        if self.csv.should_quote(&self.row[start..]) {
            let text = self.row.split_off(start);
            self.row.resize(start + 1 + 2 * text.len(), b'"');
            let (_, _, len) = csv_core::quote(&text, &mut self.row[start + 1..], b'"', b'"', true);
            self.row.truncate(start + 1 + len);
            self.row.push(b'"');
        }
    }

    /// Appends the row to `out`, and starts the next.
    #[inline]
    pub(crate) fn end_row(&mut self, out: &mut Vec<u8>) {
        // Readers of CSV pass over an empty line.
        if self.layout == Layout::Csv && self.row.is_empty() {
            self.row.extend_from_slice(b"\"\"");
        }
        self.style.plain(out, &self.row);
        self.style.end_line(out, &self.row, b"\n");
        self.row.clear();
        self.cells = 0;
    }

    /// Appends the row of these `names` to `out`, if the layout has a header.
    pub(crate) fn header<'a>(
        &mut self,
        names: impl IntoIterator<Item = &'a str>,
        out: &mut Vec<u8>,
    ) {
        if self.layout == Layout::Csv {
            names.into_iter().for_each(|name| self.push_text(name));
            self.end_row(out);
        }
    }
}

/// Whether a spreadsheet may take `text` for a formula, at once or when it has trimmed the white space.
fn is_formula(text: &[u8]) -> bool {
    let has_sign = matches!(text.trim_ascii_start(), [b'=' | b'+' | b'-' | b'@', ..]);
    matches!(text, [b'\t' | b'\r', ..]) || has_sign && Number::parse(text).is_none()
}

/// Escapes what `row` has from `start` on. The backslashes of JSON stay as they were written.
#[inline]
fn escape_from(row: &mut Vec<u8>, start: usize, is_json: bool) {
    let is_special = |any, byte: &u8| any | matches!(byte, b'\t' | b'\n' | b'\r' | b'\\');
    if !row[start..].iter().fold(false, is_special) {
        return;
    }
    for byte in row.split_off(start) {
        match byte {
            b'\t' => row.extend_from_slice(br"\t"),
            b'\n' => row.extend_from_slice(br"\n"),
            b'\r' => row.extend_from_slice(br"\r"),
            b'\\' if !is_json => row.extend_from_slice(br"\\"),
            _ => row.push(byte),
        }
    }
}
