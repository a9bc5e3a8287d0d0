//! Records that own their text, and the iterator that has them searched for on other threads.
//!
//! The records of a chunk share one *page*, so that none costs an allocation of its own.

use super::batch::Batch;
use super::context::number_at;
use super::fields::built_in::Whereabouts;
use super::fields::{Cell, Value};
use super::select::Selection;
use super::time::Instant;
use super::{Detail, Error, Event, Query, Source, Warning};
use crate::scan::units::Units;
use crate::util::lines::without_ending;
use std::ops::ControlFlow::{self, Break, Continue};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, PoisonError, mpsc};
use std::thread::JoinHandle;
use std::time::SystemTime;

/// The buffers of a page are reused only if they hold no more text than this.
const MAX_KEPT: usize = 2 << 20;
/// The most buffers that a query keeps for reuse.
const MAX_SPARE: usize = 16;

#[derive(Debug)]
struct Page {
    query: Query,
    path: PathBuf,
    selection: Arc<Selection>,
    lists: Lists,
}

/// The buffers of a page. They go back to the query, since fresh memory costs more than filling it.
#[derive(Debug, Default)]
pub(super) struct Lists {
    stretches: Vec<Stretch>,
    /// The text of all records, concatenated, with their endings.
    text: Vec<u8>,
}

impl Drop for Page {
    fn drop(&mut self) {
        let mut spare = self
            .query
            .spare_lists
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        if self.lists.text.capacity() <= MAX_KEPT && spare.len() < MAX_SPARE {
            spare.push(std::mem::take(&mut self.lists));
        }
    }
}

/// A run of consecutive lines of the log, each of which is a record, or else one record of several
/// lines.
#[derive(Clone, Copy, Debug)]
struct Stretch {
    /// The index of the first record in the selection. The next three fields are that record's line
    /// number, its position in the chunk, and its offset.
    place: usize,
    line: u64,
    start: usize,
    offset: u64,
    /// Where it starts in the text of its page.
    in_page: usize,
}

/// A selected line, or record of lines. Cloning is cheap. A record keeps all records of its chunk
/// in memory.
#[derive(Clone)]
pub struct Record {
    page: Arc<Page>,
    place: usize,
    /// The index of the page's stretch that holds this record.
    stretch: usize,
}

/// Where the text of a record is from.
pub(super) struct Origin {
    pub(super) path: PathBuf,
    pub(super) line: u64,
    pub(super) offset: u64,
    pub(super) time: Option<Instant>,
}

impl Record {
    /// The record of `text`, which `query` selects as a whole.
    pub(super) fn of_text(query: &Query, text: &[u8], origin: Origin) -> Self {
        let units = Units {
            record_start: query.record_start.as_deref(),
            ..Units::ENDLESS_LINES
        };
        let mut selection = query.select(
            text,
            units,
            Detail {
                rules: true,
                fields: true,
                ..Detail::default()
            },
        );
        selection.truncate(1);
        selection.units = std::iter::once(0..text.len()).collect();
        selection.times = origin.time.into_iter().collect();
        if let Some(questions) = &query.questions {
            let whereabouts = Whereabouts {
                path: &origin.path,
                line_at: &mut |_| origin.line,
            };
            questions.fill_late(&mut selection, whereabouts);
        }
        let stretch = Stretch {
            place: 0,
            line: origin.line,
            start: 0,
            offset: origin.offset,
            in_page: 0,
        };
        let lists = Lists {
            stretches: vec![stretch],
            text: text.to_vec(),
        };
        let page = Page {
            query: query.clone(),
            path: origin.path,
            selection: Arc::new(selection),
            lists,
        };
        Self {
            page: Arc::new(page),
            place: 0,
            stretch: 0,
        }
    }

    /// Sends the first record of `batch`. It sends even if there is none, so that a receiver that
    /// has gone is noticed.
    pub(super) fn send_page(
        batch: &Batch<'_>,
        send: &mut dyn FnMut(Self, usize) -> ControlFlow<()>,
    ) {
        let spare = batch
            .query
            .spare_lists
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .pop();
        let selection = &batch.selection;
        let mut lists = spare.unwrap_or_default();
        let Lists { stretches, text } = &mut lists;
        stretches.clear();
        text.clear();
        text.reserve_exact(batch.selected_bytes());
        let mut numbers = batch.layout.numbers;
        let mut place = 0;
        let are_lines = batch.query.units_are_lines();
        let may_join = are_lines && !batch.offsets.has_drifted();
        for units in selection
            .units
            .chunk_by(|a, b| a.end == b.start && may_join)
        {
            let start = units[0].start;
            let end = units[units.len() - 1].end;
            let line = number_at(&mut numbers, batch.text, &batch.offsets, start);
            let offset = batch.offsets.before(start);
            if are_lines {
                numbers.pass_lines(units.len(), end);
            }
            stretches.push(Stretch {
                place,
                line,
                start,
                offset,
                in_page: text.len(),
            });
            text.extend_from_slice(&batch.text[start..end]);
            place += units.len();
        }
        let size = text.len() + size_of_val(&stretches[..]) + selection.memory();
        let page = Page {
            query: batch.query.clone(),
            path: batch.path.to_owned(),
            selection: Arc::clone(selection),
            lists,
        };
        _ = send(
            Self {
                page: Arc::new(page),
                place: 0,
                stretch: 0,
            },
            size,
        );
    }

    #[inline]
    pub(super) fn exists(&self) -> bool {
        self.place < self.page.selection.units.len()
    }

    #[inline]
    pub(super) fn advance(&mut self) {
        self.place += 1;
        let next = self.page.lists.stretches.get(self.stretch + 1);
        self.stretch += usize::from(next.is_some_and(|next| next.place == self.place));
    }

    /// The record's stretch, and its range of bytes within that stretch.
    #[inline]
    fn seat(&self) -> (&Stretch, Range<usize>) {
        let stretch = &self.page.lists.stretches[self.stretch];
        let unit = &self.page.selection.units[self.place];
        (
            stretch,
            unit.start - stretch.start..unit.end - stretch.start,
        )
    }

    /// The record's text with its ending.
    #[inline]
    fn whole_text(&self) -> &[u8] {
        let (stretch, within) = self.seat();
        &self.page.lists.text[stretch.in_page + within.start..stretch.in_page + within.end]
    }

    /// The path of its log, which for a member of an archive is as `bundle.tgz{logs/a.log}`.
    pub fn path(&self) -> &Path {
        &self.page.path
    }

    /// The number of its first line, from 1.
    #[inline]
    pub fn line(&self) -> u64 {
        let (stretch, _) = self.seat();
        stretch.line + (self.place - stretch.place) as u64
    }

    /// Its time, if the query [asks about time](super::QueryBuilder::times), or if it is from a
    /// [merge](Query::merge).
    pub fn time(&self) -> Option<SystemTime> {
        self.page
            .selection
            .time_of(self.place)
            .map(SystemTime::from)
    }

    /// Where it starts in its log, once that is unpacked. This counts the bytes as they are stored,
    /// unless the log starts in another encoding than UTF-8: then it counts the decoded text.
    #[inline]
    pub fn offset(&self) -> u64 {
        let (stretch, within) = self.seat();
        stretch.offset + within.start as u64
    }

    /// Its text, without the last line's ending. It is UTF-8, except for any invalid UTF-8 in the
    /// log, which [`to_text`](super::to_text) reads as Windows-1252.
    #[inline]
    pub fn text(&self) -> &[u8] {
        without_ending(self.whole_text())
    }

    /// The names of the main patterns that match it, in order. One that was given no name has its
    /// own text.
    pub fn rules(&self) -> impl ExactSizeIterator<Item = &str> {
        let names = self.page.query.scanner.names();
        self.page
            .selection
            .rules_of(self.place)
            .iter()
            .map(move |&rule| &*names[rule])
    }

    /// The name and text of each named group of those patterns. Of groups with the same name, the
    /// first that takes part counts, by pattern and then by position. With grok, only the first
    /// match of the first pattern does.
    #[inline]
    pub fn fields(&self) -> impl ExactSizeIterator<Item = (&str, &[u8])> {
        let fields = self.page.selection.fields.of(Some(self.place));
        self.page
            .query
            .field_names()
            .resolve(fields, self.whole_text())
    }

    /// Its [fields](Self::fields), with numbers for those that have a type.
    pub fn values(&self) -> impl ExactSizeIterator<Item = (&str, Value<'_>)> {
        let fields = self.page.selection.fields.of(Some(self.place));
        self.page
            .query
            .field_names()
            .values(fields, self.whole_text())
    }

    /// The value of each of the query's [columns](super::QueryBuilder::columns), or `None` where it lacks
    /// that field.
    #[inline]
    pub fn columns(&self) -> impl ExactSizeIterator<Item = Option<Cell<'_>>> {
        self.page.selection.columns.of(Some(self.place))
    }

    /// The text of the [field](Self::fields) with this name.
    pub fn field(&self, name: &str) -> Option<&[u8]> {
        self.fields()
            .find(|&(own, _)| own == name)
            .map(|(_, text)| text)
    }
}

impl std::fmt::Debug for Record {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Record")
            .field("path", &self.path())
            .field("line", &self.line())
            .field("text", &super::to_text(self.text()))
            .finish_non_exhaustive()
    }
}

/// The records of [`Query::records`] or [`Query::merge`]. After an error, it goes on with what can
/// still be read.
///
/// Dropping it stops the search at the next chunk, without waiting for that.
#[derive(Debug)]
pub struct Records {
    events: mpsc::Receiver<Event<Record>>,
    searcher: Option<JoinHandle<()>>,
    next: Option<Record>,
    warnings: Vec<Warning>,
}

impl Records {
    pub(super) fn start(query: Query, source: Source<'static>) -> Self {
        let path = source.name.clone();
        Self::of_search(&path, move |send| {
            // Workers block on a slow reader, so they get their own pool and do not hold up a
            // shared one.
            let pool = rayon::ThreadPoolBuilder::new()
                .num_threads(source.settings.threads.unwrap_or(0))
                .build();
            match pool {
                Ok(pool) => pool.install(|| query.pages(source, send)),
                Err(_) => query.pages(source.threads(1), send),
            }
        })
    }

    /// Calls `search` on a thread of its own, with a function that sends the first record of each
    /// page. If no thread can be started, the error names `path`.
    pub(super) fn of_search(
        path: &Path,
        search: impl FnOnce(&mut (dyn FnMut(Event<Record>) -> ControlFlow<()> + Send)) + Send + 'static,
    ) -> Self {
        let (sender, events) = mpsc::sync_channel(1);
        let on_failure = sender.clone();
        let search = move || search(&mut |event| sender.send(event).map_or(Break(()), Continue));
        let searcher = std::thread::Builder::new().spawn(search);
        if let Err(error) = &searcher {
            _ = on_failure.send(Event::Error(Error::of_reading(path, error)));
        }
        Self {
            events,
            searcher: searcher.ok(),
            next: None,
            warnings: Vec::new(),
        }
    }

    /// Takes the warnings that have come so far.
    pub fn take_warnings(&mut self) -> Vec<Warning> {
        std::mem::take(&mut self.warnings)
    }
}

impl Iterator for Records {
    type Item = Result<Record, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some(next) = self.next.as_mut().filter(|next| next.exists()) {
                let record = next.clone();
                next.advance();
                return Some(Ok(record));
            }
            match self.events.recv() {
                Ok(Event::Found(first)) => self.next = Some(first),
                Ok(Event::Warning(warning)) => self.warnings.push(warning),
                Ok(Event::Error(error)) => return Some(Err(error)),
                Err(mpsc::RecvError) => {
                    // A reader that panics must not pass for one that has ended.
                    self.searcher
                        .take()?
                        .join()
                        .unwrap_or_else(|panic| std::panic::resume_unwind(panic));
                    return None;
                }
            }
        }
    }
}
