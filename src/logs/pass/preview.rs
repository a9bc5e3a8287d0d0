//! What the stamps of a plain log show before it is searched, so that a merge knows whether to hold
//! it.

use crate::logs::decode::changes_within;
use crate::logs::log::Body;
use crate::logs::time::Sequence;
use crate::logs::time::filter::Timing;
use crate::logs::{Detail, Event, Query, Source};
use crate::scan::{Chunk, Chunks, Turn};
use std::ops::ControlFlow::{Break, Continue};
use std::ops::Range;
use std::time::Duration;

/// If a log goes back by more than this, the preview stops: a merge would hold most of the log
/// anyway.
const MAX_LATENESS: Duration = Duration::from_secs(3600);

/// Calls `look` with the text of `source` and the way in which `query` reads its times, if it is a
/// slice of plain text.
fn preview<R>(
    query: &Query,
    source: Source<'_>,
    mut look: impl FnMut(&[u8], &Timing) -> Option<R>,
) -> Option<R> {
    let mut result = None;
    _ = source.open(|event| {
        if let Event::Found(mut log) = event
            && let Body::Slice(bytes) = log.body
            && !log.settings.strips_color
            && log.scheme.starts_as_stored(bytes)
            && let Ok(Some(timing)) = log.timing(
                query,
                Detail {
                    is_merged: true,
                    ..Detail::default()
                },
                &mut Vec::new(),
            )
        {
            result = look(bytes, &timing);
        }
        Break(())
    });
    result
}

/// How many bytes of `source` can be in the range of `query`, which has been told that logs are
/// sorted. `None` if `source` is not a slice of plain text.
pub fn sought_len(query: &Query, source: Source<'_>) -> Option<u64> {
    preview(query, source, |bytes, timing| {
        Some(timing.seek(bytes).ok()?.len() as u64)
    })
}

/// The most by which a time in `source` is earlier than one before it, as `query` reads its stamps.
/// `None` if that is too much, or if `source` is not a slice of plain text. `on_read` gets each
/// part that has been read.
pub fn lateness(
    query: &Query,
    source: Source<'_>,
    on_read: impl Fn(Range<u64>) + Sync,
) -> Option<Duration> {
    let threads = source
        .settings
        .threads
        .unwrap_or_else(rayon::current_num_threads);
    preview(query, source, |bytes, timing| {
        let read = |chunk: Chunk<'_>, _: Turn<'_, '_, ()>| {
            let start = chunk.offset() as usize;
            let end = start + chunk.text().len();
            let sequence = timing.sequence_of(chunk.text());
            let is_whole = chunk.bytes_passed_over() == 0 && !changes_within(bytes, start..end);
            on_read(start as u64..end as u64);
            is_whole.then_some(sequence)
        };
        let mut all = Some(Sequence::default());
        let add = |later: Option<Sequence>| {
            all = all
                .zip(later)
                .map(|(all, later)| all.followed_by(later))
                .filter(|all| all.lateness() <= MAX_LATENESS);
            if all.is_some() {
                Continue(())
            } else {
                Break(())
            }
        };
        Chunks::of_slice(bytes)
            .threads(threads)
            .process(&mut (), read, add)
            .ok()?;
        all.map(|all| all.lateness())
    })
}
