//! One selected line or record, and which parts of it Python is given.

use super::cells::Columns;
use super::query::nanoseconds_of;
use flatdfa::logs::{self, Cell, Excerpt, Query, Value, to_text};
use std::borrow::Cow;
use std::path::Path;
use std::time::SystemTime;

/// What each row of a scan has.
#[derive(Clone)]
pub(super) struct Shape {
    pub(super) query: Query,
    /// If they are given, a row has just these.
    pub(super) columns: Option<Columns>,
    pub(super) has_lines: bool,
    pub(super) has_time: bool,
    /// The query that hides parts of each text, and what it puts in their place.
    pub(super) redaction: Option<(Query, String)>,
}

impl Shape {
    #[inline]
    pub(super) fn text_of<'a>(&self, row: &'a impl Row) -> Cow<'a, str> {
        match &self.redaction {
            None => to_text(row.text()),
            Some((query, mask)) => to_text(&query.redact(row.text(), mask.as_bytes()))
                .into_owned()
                .into(),
        }
    }
}

/// A line or record: in the chunk that a worker has searched, or as it comes out of a merge.
pub(super) trait Row {
    fn path(&self) -> &Path;
    fn line(&self) -> u64;
    fn offset(&self) -> u64;
    fn text(&self) -> &[u8];
    fn time(&self) -> Option<SystemTime>;
    fn rules(&self) -> impl Iterator<Item = &str>;
    /// The name, the text and the value of each named group.
    fn fields(&self) -> impl Iterator<Item = (&str, &[u8], Value<'_>)>;
    fn cells(&self) -> impl Iterator<Item = Option<Cell<'_>>>;

    /// Its time in microseconds since 1970, which is how Python and Spark count.
    fn microseconds(&self) -> Option<i64> {
        nanoseconds_of(self.time()?)
            .div_euclid(1000)
            .try_into()
            .ok()
    }
}

pub(super) struct InChunk<'a> {
    pub(super) path: &'a Path,
    pub(super) rule_names: &'a [String],
    pub(super) excerpt: Excerpt<'a>,
}

impl Row for InChunk<'_> {
    fn path(&self) -> &Path {
        self.path
    }

    fn line(&self) -> u64 {
        self.excerpt.line()
    }

    fn offset(&self) -> u64 {
        self.excerpt.offset()
    }

    fn text(&self) -> &[u8] {
        self.excerpt.text()
    }

    fn time(&self) -> Option<SystemTime> {
        self.excerpt.time()
    }

    fn rules(&self) -> impl Iterator<Item = &str> {
        self.excerpt
            .rules()
            .iter()
            .map(|&rule| &*self.rule_names[rule])
    }

    fn fields(&self) -> impl Iterator<Item = (&str, &[u8], Value<'_>)> {
        let both = self.excerpt.fields().zip(self.excerpt.values());
        both.map(|((name, text), (_, value))| (name, text, value))
    }

    fn cells(&self) -> impl Iterator<Item = Option<Cell<'_>>> {
        self.excerpt.columns()
    }
}

impl Row for logs::Record {
    fn path(&self) -> &Path {
        self.path()
    }

    fn line(&self) -> u64 {
        self.line()
    }

    fn offset(&self) -> u64 {
        self.offset()
    }

    fn text(&self) -> &[u8] {
        self.text()
    }

    fn time(&self) -> Option<SystemTime> {
        self.time()
    }

    fn rules(&self) -> impl Iterator<Item = &str> {
        self.rules()
    }

    fn fields(&self) -> impl Iterator<Item = (&str, &[u8], Value<'_>)> {
        let both = self.fields().zip(self.values());
        both.map(|((name, text), (_, value))| (name, text, value))
    }

    fn cells(&self) -> impl Iterator<Item = Option<Cell<'_>>> {
        self.columns()
    }
}
