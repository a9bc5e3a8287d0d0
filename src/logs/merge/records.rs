//! The records of several sources, in order of time.
//!
//! A record goes through the timeline as its text and its place. Its rules and fields are found
//! once it comes out.

use super::{
    EntryBytes, FeedMessage, FeedOrder, FeedSender, Feeder, MERGE_MEMORY, MergeSink, Merger,
    PieceWriter, merge_followed,
};
use crate::logs::record::Origin;
use crate::logs::source::Supply;
use crate::logs::time::Instant;
use crate::logs::{Batch, Detail, Error, Event, Query, Record, Records, Source};
use std::ops::ControlFlow::{self, Continue};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

/// The paths of the logs so far. A record in the timeline has the index of its own.
type Paths = Arc<Mutex<Vec<PathBuf>>>;

/// Before its text, a record has these numbers: the index of its path, its line, its offset, its
/// time, whether that is its own, and the length of the text.
type Preamble = [[u8; 8]; 6];

impl Query {
    /// The selected records of all `sources`, in order of [time](Record::time). Ties are in the
    /// order of the sources, and lines before a log's first stamp go with that stamp.
    ///
    /// The order is exact also where a log is out of order. So the first record comes once all has
    /// been read, and what exceeds 256 MiB waits in temporary files. Logs that are said to be
    /// [sorted](crate::logs::QueryBuilder::sorted) are merged as they are read. So are those of a
    /// [`Follow`](crate::logs::Follow), whose records wait for half a second, or with
    /// [records](crate::logs::QueryBuilder::record_start) two and a half.
    ///
    /// ```
    /// use flatdfa::logs::{QueryBuilder, Source};
    ///
    /// let web = Source::slice("::1 - - [10/Mar/2026:11:00:02 +0200] GET /b\n");
    /// let app = Source::slice("2026-03-10T09:00:03Z GET /c\n2026-03-10T09:00:01Z GET /a\n");
    /// let records = QueryBuilder::new(r"GET /(?<page>\w)").build()?.merge([web, app]);
    /// let pages: Vec<_> = records.map(|record| record.unwrap().field("page").unwrap()[0]).collect();
    /// assert_eq!(pages, b"abc");
    /// # Ok::<(), flatdfa::scan::BuildError>(())
    /// ```
    pub fn merge<I>(&self, sources: I) -> Records
    where
        I: IntoIterator<Item = Source<'static>, IntoIter: Send + 'static>,
    {
        let query = self.clone();
        let mut sources = sources.into_iter().peekable();
        Records::of_search("merge".as_ref(), move |send| {
            let paths = Paths::default();
            let sink = RecordSink {
                query: &query,
                paths: Arc::clone(&paths),
                send,
            };
            if let Some(Source {
                supply: Supply::Followed(first),
                ..
            }) = sources.peek()
            {
                let has_started = Arc::clone(&first.has_started);
                let own = query.clone();
                return merge_followed(&query, MERGE_MEMORY, sink, move |feeder| {
                    feeder.wait_until(has_started);
                    feed_each(&own, sources, &paths, &feeder);
                });
            }
            let mut merger = Merger::new(sink, MERGE_MEMORY, query.tuning());
            while merger.goes_on()
                && let Some(source) = sources.next()
            {
                if query.period.is_sorted && merger.can_stream() {
                    let query = query.clone();
                    let paths = Arc::clone(&paths);
                    merger.stream(FeedOrder::Sorted, move |outlet| {
                        search(&query, source.threads(1), &paths, outlet)
                    });
                } else {
                    merger.hold(|outlet| search(&query, source, &paths, outlet));
                }
            }
            merger.finish();
        })
    }
}

/// Searches each of `sources` on a thread of its own.
fn feed_each(
    query: &Query,
    sources: impl Iterator<Item = Source<'static>>,
    paths: &Paths,
    feeder: &Feeder<Event<Record>>,
) {
    for source in sources {
        let query = query.clone();
        let paths = Arc::clone(paths);
        let name = source.name().to_owned();
        let mut outlet = feeder.open();
        let spawned = std::thread::Builder::new()
            .spawn(move || search(&query, source.threads(1), &paths, &mut outlet));
        if let Err(error) = spawned {
            _ = feeder.open()(FeedMessage::Other(Event::Error(Error::of_reading(
                &name, &error,
            ))));
        }
    }
}

fn search(query: &Query, source: Source<'_>, paths: &Paths, outlet: FeedSender<'_, Event<Record>>) {
    let detail = Detail {
        lines: true,
        numbers: true,
        is_merged: true,
        ..Detail::default()
    };
    _ = source.open(|event| {
        let log = match event {
            Event::Found(log) => log,
            Event::Warning(warning) => return outlet(FeedMessage::Other(Event::Warning(warning))),
            Event::Error(error) => return outlet(FeedMessage::Other(Event::Error(error))),
        };
        let path = {
            let mut paths = paths.lock().unwrap_or_else(PoisonError::into_inner);
            paths.push(log.path().to_owned());
            paths.len() - 1
        };
        let is_member = log.is_member();
        let work = |batch: &Batch<'_>, send: &mut dyn FnMut(_, _) -> _| {
            let mut piece = pack(batch, path);
            if is_member {
                piece.forget_floor();
            }
            let memory = piece.memory();
            _ = send(piece, memory);
        };
        let mut flow = Continue(());
        query.process(log, detail, work, |event| {
            flow = outlet(match event {
                Event::Found(piece) => FeedMessage::Piece(piece),
                Event::Warning(warning) => FeedMessage::Other(Event::Warning(warning)),
                Event::Error(error) => FeedMessage::Other(Event::Error(error)),
            });
            flow
        });
        flow
    });
}

/// The records of `batch`, whose log has the path with the index `path`.
fn pack(batch: &Batch<'_>, path: usize) -> super::Piece {
    let mut marker = PieceWriter::new(batch);
    let mut bytes = Vec::with_capacity(
        batch.selected_bytes()
            + PieceWriter::room_for(batch)
            + batch.selection.units.len() * size_of::<Preamble>(),
    );
    _ = batch.for_each(|excerpt| {
        marker.start(&excerpt, &mut bytes);
        let len = excerpt.text().len() + excerpt.ending().len();
        let has_time = u64::from(excerpt.instant().is_some());
        let preamble = [
            path as u64,
            excerpt.line(),
            excerpt.offset(),
            excerpt.place_in_time().to_bits(),
            has_time,
            len as u64,
        ];
        let preamble: Preamble = preamble.map(u64::to_ne_bytes);
        bytes.extend_from_slice(preamble.as_flattened());
        bytes.extend_from_slice(excerpt.text());
        bytes.extend_from_slice(excerpt.ending());
        Continue(())
    });
    marker.finish(bytes)
}

/// Makes records of what comes out of the timeline.
struct RecordSink<'a> {
    query: &'a Query,
    paths: Paths,
    send: &'a mut (dyn FnMut(Event<Record>) -> ControlFlow<()> + Send),
}

impl MergeSink<Event<Record>> for RecordSink<'_> {
    fn bytes(&mut self, bytes: EntryBytes<'_>, _: bool) -> ControlFlow<()> {
        let mut bytes = bytes.as_slice();
        while let Some(preamble) = bytes.as_chunks().0.first_chunk() {
            let preamble: Preamble = *preamble;
            let [path, line, offset, time, has_time, len] = preamble.map(u64::from_ne_bytes);
            let (text, rest) = bytes[size_of::<Preamble>()..].split_at(len as usize);
            let path =
                self.paths.lock().unwrap_or_else(PoisonError::into_inner)[path as usize].clone();
            let origin = Origin {
                path,
                line,
                offset,
                time: (has_time == 1).then_some(Instant::from_bits(time)),
            };
            (self.send)(Event::Found(Record::of_text(self.query, text, origin)))?;
            bytes = rest;
        }
        Continue(())
    }

    fn pause(&mut self) -> ControlFlow<()> {
        Continue(())
    }

    fn other(&mut self, event: Event<Record>) -> ControlFlow<()> {
        (self.send)(event)
    }

    fn fail(&mut self, error: Error) {
        _ = (self.send)(Event::Error(error));
    }
}
