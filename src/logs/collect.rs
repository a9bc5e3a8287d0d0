//! The last stage of a pass, which takes the results of the chunks in order and sums them up.

use super::fields::fault::Faults;
use super::log::{HEAD, check_encoding};
use super::source::{Following, Settings};
use super::time::doubt::Doubts;
use super::unwrap::looks_wrapped;
use super::{Error, ErrorKind, Event, Query};
use crate::scan::numbers::count_line_ends;
use std::ops::ControlFlow::{self, Break, Continue};
use std::ops::Range;
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;

/// The totals for one log.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// How many lines or records were selected. For patterns that match [across
    /// lines](super::QueryBuilder::multiline) without records or a limit, it is how many matches they have.
    pub selected: u64,
    /// How many bytes of text were searched.
    pub searched: u64,
    /// If the query's `max_count` was reached: where in the source the last selected line ends.
    /// `None` also if the log is no plain text there.
    pub stopped_at: Option<u64>,
}

/// What a worker sends on.
pub(super) enum WorkerMessage<T> {
    Found(T),
    /// Ends a chunk. It follows all of the chunk's `Found` messages.
    Done(ChunkStats),
    /// The slice has to be decoded from this position on.
    NotAsStored(usize),
}

#[derive(Default)]
pub(super) struct ChunkStats {
    pub(super) selected: u64,
    pub(super) searched: u64,
    /// The offset after the last selected unit.
    pub(super) selected_to: Option<u64>,
    /// The part of the chunk that lies within the first [`HEAD`] bytes of the text.
    pub(super) head: Vec<u8>,
    /// The offsets of a unit that was too long.
    pub(super) passed_over: Option<Range<u64>>,
    /// The offset of a line that shows that the log is not sorted.
    pub(super) disorder: Option<u64>,
    pub(super) is_last: bool,
    pub(super) doubts: Doubts,
    pub(super) faults: Faults,
    /// How many lines at the start of the chunk repeat the end of the chunk before.
    pub(super) repeated_lines: u64,
    /// The chunk's line ends. Zero unless they are needed to give a warning its line number.
    pub(super) line_ends: u64,
}

/// The part of a pass that sees the results in order.
pub(super) struct Collector<'a, T> {
    pub(super) path: &'a Path,
    pub(super) settings: &'a Settings,
    query: &'a Query,
    pub(super) emit: &'a mut (dyn FnMut(Event<T>) -> ControlFlow<()> + Send),
    pub(super) summary: Summary,
    /// The first bytes of the text, until their encoding has been checked.
    pub(super) head: Option<Vec<u8>>,
    pub(super) not_as_stored: Option<usize>,
    /// No more chunks are wanted.
    pub(super) is_stopped: bool,
    /// `emit` has broken off, so no warnings or errors are wanted either.
    is_refused: bool,
    doubts: Doubts,
    faults: Faults,
    /// The line ends before the next chunk, where those are counted.
    pub(super) lines: Option<u64>,
    /// The log's text and the offset of its start, if it is a slice. Lines can then be counted on
    /// demand.
    pub(super) slice: Option<(&'a [u8], u64)>,
}

impl<'a, T> Collector<'a, T> {
    pub(super) fn new(
        path: &'a Path,
        settings: &'a Settings,
        query: &'a Query,
        emit: &'a mut (dyn FnMut(Event<T>) -> ControlFlow<()> + Send),
    ) -> Self {
        Self {
            path,
            settings,
            query,
            emit,
            summary: Summary::default(),
            head: Some(Vec::new()),
            not_as_stored: None,
            is_stopped: false,
            is_refused: false,
            doubts: Doubts::default(),
            faults: Faults::default(),
            lines: None,
            slice: None,
        }
    }

    fn tell(&mut self, event: Event<T>) -> ControlFlow<()> {
        self.is_refused = self.is_refused || (self.emit)(event).is_break();
        self.is_stopped |= self.is_refused;
        if self.is_refused {
            Break(())
        } else {
            Continue(())
        }
    }

    /// Gives a warning for each kind of doubt about times, and of fault in lines, that has had none.
    pub(super) fn tell_doubts(&mut self) -> ControlFlow<()> {
        let slice = self.slice;
        let line_at = |offset: u64| {
            let (bytes, base) = slice?;
            Some(
                1 + count_line_ends(bytes.get(..usize::try_from(offset.checked_sub(base)?).ok()?)?),
            )
        };
        let mut warnings = self.doubts.warnings(self.path, line_at);
        warnings.append(&mut self.faults.warnings(self.path, line_at));
        for warning in warnings {
            self.tell(Event::Warning(warning))?;
        }
        Continue(())
    }

    /// Adds `line_ends` to the count of lines, if one is kept.
    pub(super) fn pass_lines(&mut self, line_ends: u64) {
        self.lines = self.lines.map(|lines| lines + line_ends);
    }

    pub(super) fn take(&mut self, message: WorkerMessage<T>) -> ControlFlow<()> {
        let flow = match message {
            WorkerMessage::Found(found) => self.tell(Event::Found(found)),
            WorkerMessage::Done(stats) => self.add(stats),
            WorkerMessage::NotAsStored(position) => {
                self.not_as_stored = Some(position);
                return Break(());
            }
        };
        self.is_stopped |= flow.is_break();
        if self.is_stopped {
            Break(())
        } else {
            Continue(())
        }
    }

    fn add(&mut self, stats: ChunkStats) -> ControlFlow<()> {
        self.summary.selected += stats.selected;
        self.summary.searched += stats.searched;
        self.summary.stopped_at = stats.selected_to.or(self.summary.stopped_at);
        if let Some(head) = &mut self.head {
            head.extend(stats.head);
            if head.len() >= HEAD || stats.is_last {
                self.judge_head();
            }
        }
        self.lines = self
            .lines
            .map(|lines| lines.saturating_sub(stats.repeated_lines));
        self.doubts.append(stats.doubts, self.lines);
        self.faults.append(stats.faults, self.lines);
        self.pass_lines(stats.line_ends);
        // A followed log has no end at which to report the doubts.
        if !matches!(self.settings.following, Following::No) {
            self.tell_doubts()?;
        }
        if let Some(span) = stats.passed_over {
            let unit = match self.query.record_start {
                Some(_) => "record",
                None if self.query.takes_whole_logs() => "text to be matched across lines",
                None => "line",
            };
            let message = format!(
                "passed over the {unit} at byte {}: it is {} bytes long",
                span.start,
                span.end - span.start
            );
            self.tell(Event::Error(Error::new(
                self.path,
                ErrorKind::TooLong,
                message,
            )))?;
        }
        if let Some(offset) = stats.disorder {
            return self.tell_disorder(offset);
        }
        if stats.is_last {
            Break(())
        } else {
            Continue(())
        }
    }

    /// Reports that the log is not sorted, which ends the pass.
    pub(super) fn tell_disorder(&mut self, offset: u64) -> ControlFlow<()> {
        let message =
            format!("it is not sorted: the time goes back by more than a minute at byte {offset}");
        _ = self.tell(Event::Error(Error::new(
            self.path,
            ErrorKind::NotSorted,
            message,
        )));
        Break(())
    }

    pub(super) fn judge_head(&mut self) {
        if !self.settings.unwraps && self.head.as_deref().is_some_and(looks_wrapped) {
            self.query.has_met_wrapper.store(true, Relaxed);
        }
        let head = self.head.take().filter(|_| !self.is_stopped);
        if let Some(warning) =
            head.and_then(|head| check_encoding(self.path, &head, self.settings.encoding))
        {
            _ = self.tell(Event::Warning(warning));
        }
    }
}
