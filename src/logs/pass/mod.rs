//! One pass over one log: what the workers do with each chunk, and what becomes of it in order.
//!
//! A slice is searched where it lies, on the guess that all of it is UTF-8. Each worker checks that
//! for its own chunk, after the search has brought it into the cache. If the guess fails, the pass
//! goes on from that chunk as a stream.

mod chunk;
mod last_lines;
pub(super) mod pause;
mod preview;
mod skip;

pub(super) use last_lines::offset_of_last_lines;
pub use preview::{lateness, sought_len};

use super::batch::Batch;
use super::buffer::{Buffer, Interruption};
use super::collect::{ChunkStats, Collector, Summary, WorkerMessage};
use super::context::{Carry, widened};
use super::decode::{Decoded, Drifts, Scheme};
use super::log::Body;
use super::multiline::WholeLog;
use super::source::{Following, Settings};
use super::time::filter::Timing;
use super::unwrap::MessageFraming;
use super::{Error, Event, Log, Query};
use crate::scan::numbers::count_line_ends;
use crate::scan::units::Units;
use crate::scan::{Chunk, Chunks, Outlet, Turn};
use std::io::{self, Read};
use std::ops::ControlFlow;
use std::ops::Range;
use std::path::Path;

/// The size of chunks that are parsed into fields. Such a chunk stays in the second-level cache
/// with its fields, which take several times its size.
const PARSED_CHUNK: usize = 64 << 10;

/// The size of chunks that are unwrapped, or asked about fields. Those are read more than once, and so
/// should stay in the second-level cache too.
const REREAD_CHUNK: usize = 256 << 10;

/// What the [`Batch`]es of [`Query::process`] have to report. By default they report nothing, and
/// only the count in the [`Summary`] is found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Detail {
    /// Which lines or records are selected. All the other options need this one.
    pub lines: bool,
    /// Their line numbers.
    pub numbers: bool,
    /// Which rules match each.
    pub rules: bool,
    /// The fields of each. This implies the rules.
    pub fields: bool,
    /// Where there are gaps between them. Context implies it.
    pub gaps: bool,
    /// How many lines of context to show before each.
    pub before: usize,
    /// How many lines of context to show after each.
    pub after: usize,
    /// All other lines, as context.
    pub passthru: bool,
    /// The [time](super::Excerpt::time) of each, and of each line of context. It changes no
    /// selection.
    pub times: bool,
    /// The place of each in a timeline.
    pub(super) is_merged: bool,
    /// Of the lines and their rules, only the total for each rule is wanted.
    pub(super) totals_suffice: bool,
}

impl Detail {
    pub(super) fn needs_times_of_context(&self) -> bool {
        self.times && (self.before > 0 || self.after > 0)
            || self.passthru && (self.times || self.is_merged)
    }
}

/// Sends a result, with its approximate size in bytes.
type SendResult<'a, T> = &'a mut dyn FnMut(T, usize) -> ControlFlow<()>;

/// The part of a pass that the workers share.
struct Workers<'a, T> {
    query: &'a Query,
    path: &'a Path,
    settings: &'a Settings,
    detail: Detail,
    range: Range<u64>,
    /// How many lines at the end are to be searched. `None` if all are, or once `range` says where
    /// they start.
    last_lines: Option<u64>,
    /// `None` unless the query asks about time.
    timing: Option<Timing>,
    /// `None` unless lines are unwrapped.
    messages: Option<MessageFraming<'a>>,
    work: &'a (dyn Fn(&Batch<'_>, SendResult<'_, T>) + Sync),
}

/// One run of chunks.
struct ChunkRun<'a> {
    /// The offset at which its text starts.
    base: u64,
    /// Where in that text its first chunk starts.
    first_position: u64,
    /// The line ends of each chunk have to be counted, since its text cannot be looked at later.
    counts_lines: bool,
    drifts: Drifts,
    /// A slice that may not all be UTF-8, and where in it the run starts.
    unchecked: Option<(&'a [u8], usize)>,
}

impl Query {
    /// Searches `log`, and does `work` with each [`Batch`] on the worker threads.
    ///
    /// `work` passes any number of results to its second argument, each with its size in bytes.
    /// That call waits while a few megabytes are queued, and breaks if no more results are wanted.
    /// `emit` gets the results in order, with the warnings and errors, until it breaks.
    ///
    /// ```
    /// use flatdfa::logs::{Detail, Event, QueryBuilder, Source};
    /// use std::ops::ControlFlow::Continue;
    ///
    /// let query = QueryBuilder::new("ERROR").build()?;
    /// let mut count = 0;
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
        let path = log.path;
        let settings = log.settings;
        let mut collector = Collector::new(path, settings, self, &mut emit);
        let detail = self
            .questions
            .as_ref()
            .map_or(detail, |own| own.completed(detail));
        if self.max_count == 0 && !detail.passthru {
            return Summary::default();
        }
        if let Some(warning) = log.check_line_ends()
            && (collector.emit)(Event::Warning(warning)).is_break()
        {
            return Summary::default();
        }
        if matches!(log.body, Body::Slice(_)) {
            collector.head = Some(log.with_head(|_| true, <[u8]>::to_vec));
            collector.judge_head();
        }
        let mut warnings = Vec::new();
        let timing = log.timing(self, detail, &mut warnings);
        if !matches!(timing, Ok(None))
            && let Some(warning) = self.period.warning_about_tz()
        {
            warnings.push(warning);
        }
        for warning in warnings {
            if (collector.emit)(Event::Warning(warning)).is_break() {
                return Summary::default();
            }
        }
        let timing = match timing {
            Ok(timing) => timing,
            Err(error) => {
                _ = (collector.emit)(Event::Error(error));
                return Summary::default();
            }
        };

        let range = self.byte_range.clone();
        // A followed file has no end, so its reader has found where its last lines were at the
        // start.
        let last_lines = settings
            .last_lines
            .filter(|_| log.is_member() || settings.following.watch().is_none());
        let mut workers = Workers {
            query: self,
            path,
            settings,
            detail,
            range,
            last_lines,
            timing,
            messages: settings.unwraps.then(|| MessageFraming {
                record_start: self.record_start.as_deref(),
                strips_color: settings.strips_color,
                tuning: self.tuning(),
            }),
            work: &work,
        };
        let mut carry = Carry::default();
        let (decoded, base) = match log.body {
            Body::Stream(decoded) => {
                let file = settings
                    .seekable
                    .as_ref()
                    .filter(|_| log.is_bare && last_lines.is_none());
                let later = file.and_then(|file| workers.skip_ahead(file, log.scheme, log.base));
                collector.lines = later.is_none().then_some(0);
                let (decoded, base) = later.unwrap_or((decoded, log.base));
                (Some(decoded), base)
            }
            Body::Slice(bytes) => {
                collector.slice = Some((bytes, log.base));
                let start =
                    workers.search_slice(bytes, log.scheme, log.base, &mut carry, &mut collector);
                if let Some(start) = start.filter(|_| workers.may_warn_of_lines()) {
                    collector.lines = Some(count_line_ends(&bytes[..start]));
                }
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
        _ = collector.tell_doubts();
        let stopped_at = collector
            .summary
            .stopped_at
            .filter(|_| keeps_offsets && collector.summary.selected == self.max_count);
        Summary {
            stopped_at,
            ..collector.summary
        }
    }
}

impl<T: Send> Workers<'_, T> {
    /// The units that are selected, and that a range of bytes or lines has whole.
    fn units(&self) -> Units<'_> {
        Units {
            record_start: self.query.record_start.as_deref(),
            framing: self.messages.as_ref().map(|own| own as _),
            max_len: self.settings.max_line_size,
        }
    }

    /// The units that a chunk has whole.
    fn uncut_units(&self) -> Units<'_> {
        if self.query.takes_whole_logs() {
            return Units {
                framing: Some(&WholeLog),
                ..self.units()
            };
        }
        self.units()
    }

    /// Whether a warning may have to name a line.
    fn may_warn_of_lines(&self) -> bool {
        self.timing.is_some() || self.query.questions.is_some() || self.messages.is_some()
    }

    /// Searches `bytes` in place for as long as they need no decoding. Returns the position from
    /// which they do, if there is one.
    fn search_slice(
        &mut self,
        bytes: &[u8],
        scheme: Scheme,
        base: u64,
        carry: &mut Carry,
        collector: &mut Collector<'_, T>,
    ) -> Option<usize> {
        if !scheme.starts_as_stored(bytes)
            || self.narrow_to_last_lines(bytes, scheme, base).is_none()
        {
            return Some(0);
        }
        if self.settings.strips_color {
            // Stamps cannot be read until the colours are stripped, so a search by time skips
            // nothing.
            return Some(if self.timing.is_some() {
                0
            } else {
                self.first_needed(bytes, scheme, base)
            });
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
        let run = ChunkRun {
            base: base + start as u64,
            first_position: 0,
            counts_lines: false,
            drifts: Drifts::default(),
            unchecked,
        };
        let read = self.search(
            Chunks::of_slice(&bytes[start..]),
            self.settings.threads,
            &run,
            carry,
            collector,
        );
        debug_assert!(read.is_ok());
        let changed_at = collector.not_as_stored.take()?;
        if let Some(timing) = &self.timing {
            carry.times.last = timing.last_of(&bytes[..changed_at]);
        }
        Some(changed_at)
    }

    /// Narrows the range to what a sorted log can have of the query's period, with room for
    /// context.
    fn seek(&mut self, bytes: &[u8], base: u64) -> Result<(), usize> {
        let Detail {
            before,
            after,
            passthru,
            ..
        } = self.detail;
        // Records can be of any length, and so can the room that their context needs. A match across lines,
        // or a message that is open, can reach into the range from anywhere.
        let needs_all = passthru
            || self.query.record_start.is_some() && before.max(after) > 0
            || self.query.takes_whole_logs()
            || self.messages.is_some();
        if let Some(timing) = self.timing.as_ref().filter(|_| !needs_all)
            && let lines = timing.seek(bytes)?
            && lines.len() < bytes.len()
        {
            let lines = if lines.is_empty() {
                lines
            } else {
                widened(bytes, lines, before, after)
            };
            self.range = self.range.start.max(base + lines.start as u64)
                ..self.range.end.min(base + lines.end as u64);
        }
        Ok(())
    }

    fn search_stream(
        &mut self,
        decoded: Decoded<'_>,
        base: u64,
        carry: &mut Carry,
        collector: &mut Collector<'_, T>,
    ) {
        // A second thread would read ahead, and keep us waiting on a quiet pipe once we have
        // enough.
        let may_stop_early = self.query.max_count < u64::MAX
            || self.range.end < u64::MAX
            || self.query.period.has_last_line();
        let threads = if may_stop_early {
            Some(1)
        } else {
            self.settings.threads
        };
        let run = ChunkRun {
            base,
            first_position: 0,
            counts_lines: true,
            drifts: decoded.drifts,
            unchecked: None,
        };
        let mut text = UpToDamage {
            text: decoded.text,
            damage: None,
        };
        let has_pauses = self.query.record_start.is_some()
            && match self.settings.following {
                Following::No => false,
                // Nothing can wake a read of a pipe, so a search that stops early would wait for
                // it.
                Following::Stream => !may_stop_early,
                Following::File(_) => true,
            };
        let read = if let Some(count) = self.last_lines {
            self.search_last_lines(&mut text, count, run, carry, collector)
        } else if has_pauses {
            pause::with_pauses(&mut text, self.settings.following.watch(), |text| {
                self.search(Chunks::of_reader(text), threads, &run, carry, collector)
            })
        } else {
            self.search(
                Chunks::of_reader(&mut text),
                threads,
                &run,
                carry,
                collector,
            )
        };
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
        run: &ChunkRun<'_>,
        carry: &mut Carry,
        collector: &mut Collector<'_, T>,
    ) -> io::Result<()> {
        let mut units = self.uncut_units();
        // A whole log takes no memory if it is searched where it lies.
        if self.query.takes_whole_logs() && !run.counts_lines {
            units.max_len = usize::MAX;
        }
        let mut chunks = chunks.units(units);
        if let Some(threads) = threads {
            chunks = chunks.threads(threads);
        }
        let reads_again = self.query.questions.is_some() || self.messages.is_some();
        let usual_size = self
            .detail
            .fields
            .then_some(PARSED_CHUNK)
            .or(reads_again.then_some(REREAD_CHUNK));
        if let Some(size) = self.settings.chunk_size.or(usual_size) {
            chunks = chunks.size(size);
        }
        let work = |chunk: Chunk<'_>,
                    turn: Turn<'_, '_, Carry>,
                    outlet: &Outlet<'_, '_, WorkerMessage<T>>| {
            let mut send = |found, size| outlet.send(WorkerMessage::Found(found), size);
            if let Some(last) = self.chunk(run, chunk, turn, &mut send) {
                _ = outlet.send(last, size_of::<ChunkStats>());
            }
        };
        chunks.process_into(carry, work, |message| collector.take(message))
    }
}

/// A reader that turns damaged or unsupported data into the end of the text, so that the last line
/// is searched too. After any other error that line is dropped, since the rest of it may exist.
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
