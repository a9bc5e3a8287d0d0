//! `replace` on a column.

use super::finder::{AnyPattern, Finder};
use super::rounds::in_rounds;
use super::strings::{Layout, PartWriter, StringPart, Strings};
use super::{Rows, texts};
use crate::column::Column;
use crate::pattern::template::{self, Part};
use arrow_array::ArrayRef;
use pyo3::prelude::*;

/// The rows of one part, while their matches are replaced from the first to the last.
struct Rewriter<'a> {
    rows: &'a Rows<'a>,
    layout: Layout,
    writer: PartWriter,
    /// The row that is being written, and how much of it has been.
    open: Option<(&'a str, usize)>,
}

impl<'a> Rewriter<'a> {
    fn new(rows: &'a Rows<'a>, layout: Layout) -> Self {
        let len: usize = rows.iter().flatten().map(|row| row.len()).sum();
        Self {
            rows,
            layout,
            writer: PartWriter::with_capacity(rows.len(), len + len / 8),
            open: None,
        }
    }

    /// Ends all rows before the one with this `number`.
    fn finish_before(&mut self, number: usize) {
        if let Some((row, done)) = self.open.take() {
            self.writer.bytes.extend_from_slice(&row.as_bytes()[done..]);
            self.writer.end_string(true);
        }
        // Views of the rows that stay as they are take the place of these nulls.
        if self.layout == Layout::Views {
            return self.writer.pad_to(number);
        }
        for row in &self.rows[self.writer.len()..number] {
            self.writer
                .bytes
                .extend_from_slice(row.unwrap_or_default().as_bytes());
            self.writer.end_string(row.is_some());
        }
    }

    /// Writes all that comes before `span` of the row with this `number`, and leaves that out. Gives the
    /// row, and the bytes to which its replacement is to be appended.
    #[inline]
    fn cut(&mut self, number: usize, span: std::ops::Range<usize>) -> (&'a str, &mut Vec<u8>) {
        if number > self.writer.len() {
            self.finish_before(number);
        }
        let (row, done) = self
            .open
            .unwrap_or((self.rows[number].unwrap_or_default(), 0));
        self.writer
            .bytes
            .extend_from_slice(&row.as_bytes()[done..span.start]);
        self.open = Some((row, span.end));
        (row, &mut self.writer.bytes)
    }

    fn finish(mut self, original: &ArrayRef) -> StringPart {
        self.finish_before(self.rows.len());
        self.writer.finish(self.layout).or_else(original)
    }
}

/// A column of what `rewrite` makes of each part.
fn rewritten(
    column: &Bound<'_, PyAny>,
    rewrite: impl Fn(&mut Rewriter<'_>) + Sync,
) -> PyResult<Column> {
    let chunks = texts::chunks_of(column)?;
    let layout = Layout::like(&chunks.data_type);
    let work = |part: &ArrayRef, rows: &Rows<'_>| {
        let mut rewriter = Rewriter::new(rows, layout);
        rewrite(&mut rewriter);
        rewriter.finish(part)
    };
    let mut answer = Strings::new(layout);
    in_rounds(column.py(), chunks, work, |parts| {
        parts.iter().try_for_each(|part| answer.append(part))
    })?;
    Ok(Column(answer.finish()))
}

/// The `replacement` is a template of `re` for a pattern of `re`, and otherwise one with `$1`.
#[pyfunction]
pub(crate) fn replace<'py>(
    column: &Bound<'py, PyAny>,
    pattern: AnyPattern<'py>,
    replacement: &Bound<'py, PyAny>,
) -> PyResult<Column> {
    let text: &str = replacement.extract()?;
    let finder = Finder::of(&pattern)?;
    match &pattern {
        AnyPattern::Python(pattern) => {
            let template = template::parse(pattern, replacement)?;
            let parts = template
                .as_bytes(false)
                .expect("the parts of UTF-8 are UTF-8");
            rewritten(column, |rewriter| {
                finder.for_each(rewriter.rows, Part::need_groups(&parts), |found| {
                    let (row, out) = rewriter.cut(found.row, found.span.clone());
                    for &part in &parts {
                        out.extend_from_slice(found.text_of(part, row));
                    }
                });
            })
        }
        AnyPattern::Other(pattern) => {
            let regex = &pattern.get().regex;
            rewritten(column, |rewriter| {
                for (number, row) in finder.candidates(rewriter.rows) {
                    let (_, out) = rewriter.cut(number, 0..row.len());
                    out.extend_from_slice(regex.replace_all(row, text).as_bytes());
                }
            })
        }
    }
}
