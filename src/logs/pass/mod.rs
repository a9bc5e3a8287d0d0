//! One pass over one log: what the workers do with each chunk, and what becomes of it in order.
//!
//! A slice is searched where it lies, on the guess that all of it is UTF-8. Each worker checks that
//! for its own chunk, after the search has brought it into the cache. If the guess fails, the pass
//! goes on from that chunk as a stream.

mod skip;

use super::batch::Batch;
use super::buffer::{Buffer, Interruption};
use super::collect::{Collector, Parcel, Receipt, Summary};
use super::context::{Carry, Layout, Stride, widened};
use super::decode::{Decoded, Drifts, Offsets, Scheme, changes_within};
use super::log::{Body, HEAD};
use super::select::lines_in;
use super::source::Settings;
use super::time::filter::{Dated, Outlook, Timing};
use super::{Error, Event, Log, Query};
use crate::plan::lines::line_end;
use crate::scan::numbers::count_line_ends;
use crate::scan::units::Units;
use crate::scan::{Chunk, Chunks, Outlet, Turn};
use std::io::{self, Read};
use std::ops::ControlFlow;
use std::ops::Range;
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;

/// With its fields, which take several times its size, such a chunk stays in the second-level cache.
const PARSED_CHUNK: usize = 64 << 10;

/// What the [`Batch`]es of [`Query::process`] have to know. By default it is nothing, and only the
/// count in the [`Summary`] is found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Detail {
    /// Which lines or records are selected. All that follows needs this.
    pub lines: bool,
    /// Their line numbers.
    pub numbers: bool,
    /// Which rules match each.
    pub rules: bool,
    /// The fields of each. This implies the rules.
    pub fields: bool,
    /// Where there are gaps between them. Context implies it.
    pub gaps: bool,
    /// So many lines of context before each.
    pub before: usize,
    /// So many lines of context after each.
    pub after: usize,
    /// All other lines, as context.
    pub passthru: bool,
}

/// Sends on a result that takes about so many bytes.
type Sink<'a, T> = &'a mut dyn FnMut(T, usize) -> ControlFlow<()>;

/// The part of a pass that the workers share.
struct Workers<'a, T> {
    query: &'a Query,
    path: &'a Path,
    settings: &'a Settings,
    detail: Detail,
    range: Range<u64>,
    /// If the query asks about time.
    timing: Option<Timing>,
    work: &'a (dyn Fn(&Batch<'_>, Sink<'_, T>) + Sync),
}

/// One run of chunks.
struct Run<'a> {
    /// The offset of its start.
    base: u64,
    drifts: Drifts,
    /// A slice that may not all be UTF-8, and where in it the run starts.
    unchecked: Option<(&'a [u8], usize)>,
}

impl Query {
    /// Searches `log`, and does `work` with each [`Batch`] on the worker threads.
    ///
    /// `work` gives any number of results to its second argument, each with the bytes that it takes.
    /// That waits while a few megabytes are queued, and breaks if no more are wanted. `emit` gets
    /// the results in order, with the warnings and errors, until it breaks.
    ///
    /// ```
    /// use flatdfa::logs::{Detail, Event, QueryBuilder, Source};
    /// use std::ops::ControlFlow::Continue;
    ///
    /// let (query, mut count) = (QueryBuilder::new("ERROR").build()?, 0);
    /// _ = Source::slice("ERROR a\nok\nERROR b\n").open(|event| {
    ///     if let Event::Found(log) = event {
    ///         count += query.process(log, Detail::default(), |_, _| (), |_: Event<()>| Continue(())).selected;
    ///     }
    ///     Continue(())
    /// });
    /// assert_eq!(count, 2);
    /// # Ok::<(), flatdfa::scan::BuildError>(())
    /// ```
    pub fn process<T: Send>(
        &self,
        mut log: Log<'_>,
        detail: Detail,
        work: impl Fn(&Batch<'_>, &mut dyn FnMut(T, usize) -> ControlFlow<()>) + Sync,
        mut emit: impl FnMut(Event<T>) -> ControlFlow<()> + Send,
    ) -> Summary {
        let (path, settings, is_of_records) = (log.path, log.settings, self.record_start.is_some());
        settings.is_read_by_record.store(is_of_records, Relaxed);
        let (summary, head, emit) = (Summary::default(), Some(Vec::new()), &mut emit);
        let mut collector = Collector {
            path,
            settings,
            is_of_records,
            emit,
            summary,
            head,
            not_as_stored: None,
            is_stopped: false,
        };
        if self.max_count == 0 && !detail.passthru {
            return summary;
        }
        if log.check_line_ends().is_some_and(|warning| (collector.emit)(Event::Warning(warning)).is_break()) {
            return summary;
        }
        if matches!(log.body, Body::Slice(_)) {
            collector.head = Some(log.with_head(|_| true, <[u8]>::to_vec));
            collector.judge_head();
        }
        let timing = match log.timing(&self.period) {
            Ok(timing) => timing,
            Err(error) => {
                _ = (collector.emit)(Event::Error(error));
                return summary;
            }
        };
        let range = self.byte_range.clone();
        let mut workers = Workers { query: self, path, settings, detail, range, timing, work: &work };
        let mut carry = Carry::default();
        let (decoded, base) = match log.body {
            Body::Stream(decoded) => {
                let file = settings.seekable.as_ref().filter(|_| log.is_bare);
                let later = file.and_then(|file| workers.skip_ahead(file, log.scheme, log.base));
                later.map_or((Some(decoded), log.base), |(decoded, base)| (Some(decoded), base))
            }
            Body::Slice(bytes) => {
                let start = workers.search_slice(bytes, log.scheme, log.base, &mut carry, &mut collector);
                let decode = |start: usize| {
                    Decoded::new(
                        Buffer::new(&bytes[start..]),
                        &bytes[..start],
                        log.scheme,
                        settings.strips_color,
                    )
                };
                (start.map(decode), log.base + start.unwrap_or(0) as u64)
            }
        };
        let mut keeps_offsets = log.is_bare;
        if let Some(decoded) = decoded {
            let drifts = decoded.drifts.clone();
            carry.is_halted = false;
            workers.search_stream(decoded, base, &mut carry, &mut collector);
            keeps_offsets &= drifts.keep_offsets();
        }
        collector.judge_head();
        let stopped_at = collector
            .summary
            .stopped_at
            .filter(|_| keeps_offsets && collector.summary.selected == self.max_count);
        Summary { stopped_at, ..collector.summary }
    }
}

impl<T: Send> Workers<'_, T> {
    fn units(&self) -> Units<'_> {
        Units { record_start: self.query.record_start.as_deref(), max_len: self.settings.max_line_size }
    }

    /// Searches `bytes` for as long as they need no decoding, and says from where on they do.
    fn search_slice(
        &mut self,
        bytes: &[u8],
        scheme: Scheme,
        base: u64,
        carry: &mut Carry,
        collector: &mut Collector<'_, T>,
    ) -> Option<usize> {
        if !scheme.starts_as_stored(bytes) {
            return Some(0);
        }
        if self.settings.strips_color {
            // Until then, its stamps cannot be read.
            return Some(if self.timing.is_some() { 0 } else { self.first_needed(bytes, scheme, base) });
        }
        if let Err(position) = self.seek(bytes, base) {
            _ = collector.tell_disorder(base + position as u64);
            return None;
        }
        if self.range.is_empty() {
            return None;
        }
        let start = self.first_needed(bytes, scheme, base);
        let unchecked = (scheme == Scheme::Utf8).then_some((bytes, start));
        let run = Run { base: base + start as u64, drifts: Drifts::default(), unchecked };
        let read =
            self.search(Chunks::of_slice(&bytes[start..]), self.settings.threads, &run, carry, collector);
        debug_assert!(read.is_ok());
        let changed_at = collector.not_as_stored.take()?;
        if let Some(timing) = &self.timing {
            carry.times.last = timing.last_of(&bytes[..changed_at]);
        }
        Some(changed_at)
    }

    /// Narrows the range to what a sorted log can have of the query's period, with room for context.
    fn seek(&mut self, bytes: &[u8], base: u64) -> Result<(), usize> {
        let Detail { before, after, passthru, .. } = self.detail;
        // Records can be of any length, and so can the room that their context needs.
        let needs_all = passthru || self.query.record_start.is_some() && before.max(after) > 0;
        if let Some(timing) = self.timing.as_ref().filter(|_| !needs_all)
            && let lines = timing.seek(bytes)?
            && lines.len() < bytes.len()
        {
            let lines = if lines.is_empty() { lines } else { widened(bytes, lines, before, after) };
            self.range =
                self.range.start.max(base + lines.start as u64)..self.range.end.min(base + lines.end as u64);
        }
        Ok(())
    }

    fn search_stream(
        &self,
        decoded: Decoded<'_>,
        base: u64,
        carry: &mut Carry,
        collector: &mut Collector<'_, T>,
    ) {
        // A second thread would read ahead, and keep us waiting on a quiet pipe once we have enough.
        let may_stop_early =
            self.query.max_count < u64::MAX || self.range.end < u64::MAX || self.query.period.has_last_line();
        let threads = if may_stop_early { Some(1) } else { self.settings.threads };
        let run = Run { base, drifts: decoded.drifts, unchecked: None };
        let mut text = UpToDamage { text: decoded.text, damage: None };
        let read = self.search(Chunks::of_reader(&mut text), threads, &run, carry, collector);
        // What lies beyond the point where the search was left does not matter.
        if let Some(error) = read.err().or(text.damage)
            && !collector.is_stopped
            && !Interruption::is_truncation(&error)
        {
            collector.judge_head();
            _ = (collector.emit)(Event::Error(Error::of_reading(self.path, &error)));
        }
    }

    fn search(
        &self,
        chunks: Chunks<'_>,
        threads: Option<usize>,
        run: &Run<'_>,
        carry: &mut Carry,
        collector: &mut Collector<'_, T>,
    ) -> io::Result<()> {
        let mut chunks = chunks.max_line_size(self.settings.max_line_size);
        if let Some(threads) = threads {
            chunks = chunks.threads(threads);
        }
        if let Some(size) = self.settings.chunk_size.or(self.detail.fields.then_some(PARSED_CHUNK)) {
            chunks = chunks.size(size);
        }
        if let Some(scanner) = &self.query.record_start {
            chunks = chunks.records(scanner);
        }
        let work = |chunk: Chunk<'_>, turn: Turn<'_, '_, Carry>, outlet: &Outlet<'_, '_, Parcel<T>>| {
            if let Some(last) =
                self.chunk(run, chunk, turn, &mut |found, size| outlet.send(Parcel::Found(found), size))
            {
                _ = outlet.send(last, size_of::<Receipt>());
            }
        };
        chunks.process_into(carry, work, |parcel| collector.take(parcel))
    }

    /// Does the work for one chunk, and gives its last parcel, unless it counts for nothing.
    fn chunk(
        &self,
        run: &Run<'_>,
        chunk: Chunk<'_>,
        turn: Turn<'_, '_, Carry>,
        send: Sink<'_, T>,
    ) -> Option<Parcel<T>> {
        let (query, detail, whole) = (self.query, self.detail, chunk.text());
        let positions = chunk.offset()..chunk.offset() + whole.len() as u64 + chunk.bytes_passed_over();
        let offsets = run.drifts.of_chunk(run.base, positions.clone());
        let span = offsets.before(0)..offsets.before((positions.end - positions.start) as usize);
        let within = self.in_range(whole, &offsets);
        let (text, offsets) = (&whole[within.clone()], offsets.from(within.start));

        let is_limited = query.max_count < u64::MAX;
        let mut found = Dated::default();
        let lists = (detail.lines || is_limited).then_some(detail);
        match (&self.timing, lists) {
            (Some(timing), _) => found = timing.select((query, self.units()), (whole, within.clone()), lists),
            (None, Some(detail)) => found.selection = query.select(text, self.units(), detail),
            (None, None) => found.count = query.count(text, self.units()),
        }

        let changed_at = run.unchecked.and_then(|(bytes, start)| {
            let lines = start + positions.start as usize..start + positions.end as usize;
            // Where a record ends depends on the line after it.
            let end = if query.record_start.is_some() { line_end(bytes, lines.end) } else { lines.end };
            changes_within(bytes, lines.start..end).then_some(lines.start)
        });
        let (mut layout, mut outlook) = (Layout::default(), Outlook::GoesOn);
        let has_context = detail.gaps || detail.before > 0 || detail.after > 0;
        let mut needs_turn = detail.numbers || has_context || is_limited || offsets.has_drifted();
        if let Some(timing) = self.timing.as_ref().filter(|_| !needs_turn) {
            let earlier = run.unchecked.map(|(bytes, start)| &bytes[..start + positions.start as usize]);
            needs_turn = !earlier.is_some_and(|earlier| timing.settle_after(earlier, &mut found));
        }
        if needs_turn {
            let mut stride = Stride { text, offsets: &offsets, line_ends: (0, 0) };
            if detail.numbers {
                let before = count_line_ends(&whole[..within.start]);
                stride.line_ends = (before, chunk.line_ends().saturating_sub(before));
            }
            let advanced = turn.take(|carry| {
                run.drifts.forget_before(positions.start);
                carry.is_halted |= changed_at.is_some();
                if carry.is_halted {
                    return None;
                }
                if let Some(timing) = &self.timing {
                    outlook = timing.settle(&mut found, &mut carry.times);
                }
                Some(carry.advance(
                    &stride,
                    &mut found.selection,
                    detail,
                    query.max_count,
                    outlook == Outlook::IsPast,
                ))
            });
            layout = advanced.or_else(|| changed_at.map(|_| Layout::default()))?;
        }
        if let Some(position) = changed_at {
            return Some(Parcel::NotAsStored(position));
        }

        let Dated { selection, count, .. } = found;
        let is_wanted = self.range.contains(&span.start) && span.end > self.settings.resume_at;
        let receipt = Receipt {
            selected: (count + selection.units.len()) as u64,
            searched: text.len() as u64,
            selected_to: selection.units.last().map(|last| offsets.before(last.end)),
            head: whole[..whole.len().min((HEAD as u64).saturating_sub(positions.start) as usize)].to_vec(),
            passed_over: (chunk.bytes_passed_over() > 0 && is_wanted).then(|| span.clone()),
            disorder: if let Outlook::Disorder(position) = outlook {
                Some(offsets.before(position))
            } else {
                None
            },
            is_last: layout.is_last || span.end >= self.range.end,
        };
        let selection = selection.into();
        (self.work)(&Batch { query, path: self.path, detail, text, offsets, selection, layout, span }, send);
        Some(Parcel::Done(receipt))
    }

    /// The units of the chunk `text` whose offsets are in range, and that have not been searched already.
    fn in_range(&self, text: &[u8], offsets: &Offsets) -> Range<usize> {
        let first_from = |offset: u64| {
            if offset <= offsets.before(0) {
                return 0;
            }
            if offset >= offsets.before(text.len()) {
                return text.len();
            }
            let last_before = lines_in(text, 0..text.len()).find(|line| offsets.before(line.end) >= offset);
            last_before.and_then(|line| self.units().next_start(text, line.start, true)).unwrap_or(text.len())
        };
        let start = first_from(self.range.start).max(self.first_unsearched(text, offsets));
        start..first_from(self.range.end).max(start)
    }

    /// The start of the first unit of the chunk `text` that ends after [`Settings::resume_at`].
    fn first_unsearched(&self, text: &[u8], offsets: &Offsets) -> usize {
        let resume_at = self.settings.resume_at;
        if resume_at <= offsets.before(0) {
            return 0;
        }
        if resume_at >= offsets.before(text.len()) {
            return text.len();
        }
        let line = lines_in(text, 0..text.len()).find(|line| offsets.before(line.end) > resume_at);
        match (line, self.query.record_start.as_deref()) {
            (None, _) => text.len(),
            (Some(line), None) => line.start,
            (Some(line), Some(start)) => {
                self.units().record_starts(start, text, 0..line.end).pop().unwrap_or(0)
            }
        }
    }
}

/// Ends at damage or a limit as if the text did, so that its last line is searched too. After any other
/// error that line is dropped, since the rest of it may exist.
struct UpToDamage<'a> {
    text: Buffer<'a>,
    damage: Option<io::Error>,
}

impl Read for UpToDamage<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        match self.text.read(out) {
            Err(error)
                if matches!(
                    Interruption::of(&error),
                    Some(Interruption::Damage(_) | Interruption::Unsupported(_))
                ) =>
            {
                self.damage = Some(error);
                Ok(0)
            }
            other => other,
        }
    }
}
