//! Finding out how nearly a log is in order, so that it can be merged as it is read.

use crate::logs::decode::changes_within;
use crate::logs::log::Body;
use crate::logs::time::Sequence;
use crate::logs::{Detail, Event, Query, Source};
use crate::scan::{Chunk, Chunks, Turn};
use std::ops::ControlFlow::{Break, Continue};
use std::ops::Range;
use std::time::Duration;

/// A log that goes back further is not worth reading to its end here: most of it would be held anyway.
const MAX_LATENESS: Duration = Duration::from_secs(3600);

/// The most by which a time in `source` is earlier than one before it, as `query` reads its stamps.
/// `None` if that is too much, or if `source` is not a slice of plain text. `on_read` gets each part that has been read.
pub fn lateness(query: &Query, source: Source<'_>, on_read: impl Fn(Range<u64>) + Sync) -> Option<Duration> {
    let mut lateness = None;
    _ = source.open(|event| {
        let Event::Found(mut log) = event else { return Break(()) };
        let Body::Slice(bytes) = log.body else { return Break(()) };
        let is_as_stored = !log.settings.strips_color && log.scheme.starts_as_stored(bytes);
        let detail = Detail { is_merged: true, ..Detail::default() };
        let Some(timing) = log.timing(query, detail, &mut Vec::new()).ok().flatten().filter(|_| is_as_stored)
        else {
            return Break(());
        };
        let read = |chunk: Chunk<'_>, _: Turn<'_, '_, ()>| {
            let start = chunk.offset() as usize;
            let sequence = timing.sequence_of(chunk.text());
            let is_whole =
                chunk.bytes_passed_over() == 0 && !changes_within(bytes, start..start + chunk.text().len());
            on_read(chunk.offset()..chunk.offset() + chunk.text().len() as u64);
            is_whole.then_some(sequence)
        };
        let mut all = Sequence::default();
        let add = |sequence: Option<Sequence>| {
            lateness = sequence.and_then(|sequence| {
                all.append(sequence);
                Some(all.lateness()).filter(|&lateness| lateness <= MAX_LATENESS)
            });
            if lateness.is_some() { Continue(()) } else { Break(()) }
        };
        let chunks =
            Chunks::of_slice(bytes).threads(log.settings.threads.unwrap_or_else(rayon::current_num_threads));
        _ = chunks.process(&mut (), read, add);
        Break(())
    });
    lateness
}
