//! Selecting by time within one chunk.
//!
//! Where few lines match, the patterns go first, and only the stamps of their matches are read.
//! Where many do, all stamps are read first, and only the lines in range are searched. Lines before
//! the first stamp of a chunk are its *lead*. In a slice, their time is found by looking back
//! before the chunk. In a stream, it is handed on in the chunk's turn.

use super::clock::{Calendar, Pace};
use super::doubt::{Cause, Doubt};
use super::reader::{Reading, StampReader};
use super::recognize::{Recognition, YEAR_SLACK};
use super::sequence::Sequence;
use super::stamps::Stamps;
use super::{Instant, Period};
use crate::logs::select::{Selection, for_each_line};
use crate::logs::unwrap::Unwrapped;
use crate::logs::{Detail, Query};
use crate::scan::units::Units;
use crate::util::lines::{line_end, lines_in};
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

/// In a sorted log, times may go back by up to this many seconds.
pub(super) const SLACK: i64 = 60;
/// A time of day that goes back by more than this many seconds belongs to another day. This leaves
/// room for the clocks going back by an hour.
const DAY_SLACK: i64 = 2 * 3600;
/// With at least one match in this many bytes, stamps are read before the patterns are searched.
const DENSE: usize = 512;

/// What the workers know of the times of one log.
#[derive(Debug)]
pub(in crate::logs) struct Timing {
    stamps: Stamps,
    calendar: Calendar,
    pub(super) range: Range<Instant>,
    /// Lines before the log's first stamp are selected too.
    keeps_undated: bool,
    /// The time of the log's first stamp. A timeline sorts the lines before it at this time.
    first: Instant,
    pub(super) is_sorted: bool,
    lacks_years: bool,
    lacks_days: bool,
    /// True if many lines of a recent chunk matched. It affects only speed.
    is_dense: AtomicBool,
    /// The latest range of a slice in which a look back found no stamp, and the reading that
    /// applies there. It keeps later chunks from reading that range again.
    unstamped: Mutex<(Range<usize>, Reading)>,
}

/// One chunk, and what is asked of it.
pub(in crate::logs) struct Task<'a> {
    pub(in crate::logs) query: &'a Query,
    pub(in crate::logs) units: Units<'a>,
    pub(in crate::logs) whole: &'a [u8],
    /// The part of `whole` that is searched. Positions in the result count from its start.
    pub(in crate::logs) within: Range<usize>,
    /// The messages of that part, if its lines are unwrapped. Positions then count in their text.
    pub(in crate::logs) unwrapped: Option<&'a Unwrapped>,
    /// What to report of the selected lines. `None` if only their count is wanted.
    pub(in crate::logs) detail: Option<Detail>,
}

/// What is selected of a chunk, with the times that the chunk alone can supply.
#[derive(Debug, Default)]
pub(in crate::logs) struct Dated {
    pub(in crate::logs) selection: Selection,
    /// How many selected lines were only counted, and are not in `selection`.
    pub(in crate::logs) count: usize,
    /// The starts of the units that the patterns select and whose time is in doubt, in order.
    pub(in crate::logs) doubts: Vec<(usize, Doubt)>,
    pub(in crate::logs) lines: LineTimes,
    /// No later chunk has an earlier time.
    pub(in crate::logs) floor: Option<Instant>,
    /// How many units at the front of the selection are in the lead.
    lead: usize,
    /// How many units at the front of the lead have no doubt of their own, and so inherit any from
    /// before the chunk.
    blank_lead: usize,
    /// The reading at the start of the searched part. `last` is the one at the end of the chunk.
    before: Reading,
    last: Reading,
    sequence: Sequence,
}

/// The time of every line of a chunk. It is empty unless context lines are shown with their times.
#[derive(Debug, Default)]
pub(in crate::logs) struct LineTimes {
    /// The reading at the start of the chunk.
    before: Reading,
    /// The start of each line that has a stamp or a doubt, and the reading from there on.
    changes: Vec<(usize, Reading)>,
}

/// The state of time that each chunk hands to the next.
#[derive(Debug, Default)]
pub(in crate::logs) struct Passed {
    pub(in crate::logs) last: Reading,
    latest: Option<Instant>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::logs) enum Outlook {
    #[default]
    GoesOn,
    /// No later line can be in range.
    IsPast,
    /// The log is not sorted: the line at this position of the stored text is too early.
    Disorder(usize),
}

/// The result of reading all the stamps of a chunk.
struct Stretches {
    /// The length of the lead in bytes.
    lead: usize,
    /// The runs of lines after the lead whose times are in range.
    in_range: Vec<Range<usize>>,
    /// Some stamp is in doubt, so that the lines out of range have to be searched too.
    has_doubt: bool,
}

/// The reading after the lines of a chunk up to `end`.
#[derive(Default)]
struct Known {
    reading: Reading,
    end: usize,
}

impl Known {
    /// Moves on to the reading that applies to `text[unit]`.
    #[inline(never)]
    fn advance_to(
        &mut self,
        reader: &mut StampReader<'_>,
        text: &[u8],
        unit: Range<usize>,
        is_line: bool,
    ) {
        let (own, end) = match is_line {
            true => (reader.of_line(&text[unit.clone()]), unit.end),
            false => of_record(reader, text, unit.clone()),
        };
        if own.moment.is_none() && self.end < unit.start {
            self.reading
                .advance(reader.last_in(text, self.end..unit.start).0);
        }
        self.reading.advance(own);
        self.end = end;
    }
}

impl LineTimes {
    /// The reading that applies to the line at `position`.
    pub(in crate::logs) fn at(&self, position: usize) -> Reading {
        let mut reading = self.before.clone();
        let changes = &self.changes[..self
            .changes
            .partition_point(|&(start, _)| start <= position)];
        reading.advance(
            changes
                .last()
                .map(|(_, change)| change.clone())
                .unwrap_or_default(),
        );
        reading
    }
}

impl Timing {
    pub(in crate::logs) fn new(
        recognition: Recognition,
        calendar: Calendar,
        period: &Period,
        detail: Detail,
    ) -> Self {
        Self {
            stamps: recognition.stamps,
            first: recognition.first.unwrap_or(Instant::FIRST),
            calendar,
            range: period.range(),
            keeps_undated: !period.needs_stamps(),
            is_sorted: period.is_sorted && (period.has_range() || detail.is_merged),
            lacks_years: recognition.lacks_years,
            lacks_days: recognition.lacks_days,
            is_dense: AtomicBool::new(false),
            unstamped: Mutex::default(),
        }
    }

    pub(super) fn reader(&self) -> StampReader<'_> {
        StampReader::new(&self.stamps, &self.calendar)
    }

    pub(in crate::logs) fn first(&self) -> Instant {
        self.first
    }

    /// By how many seconds times may go back. `None` if their order is not checked.
    fn slack(&self) -> Option<i64> {
        self.is_sorted
            .then_some(SLACK)
            .or(self.lacks_days.then_some(DAY_SLACK))
    }

    /// The start of the last line before `start` that has a time, or zero if none has.
    pub(in crate::logs) fn stamped_before(&self, text: &[u8], start: usize) -> usize {
        self.reader().last_in(text, 0..start).1.unwrap_or(0)
    }

    /// What the query selects of a chunk.
    pub(in crate::logs) fn select(&self, task: Task<'_>) -> Dated {
        let whole = task.whole;
        let within = task.within.clone();
        let text = &whole[within.clone()];
        let mut reader = self.reader();
        let (before, _) = reader.last_in(whole, 0..within.start);
        let mut last = before.clone();
        last.advance(reader.last_in(whole, within.start..whole.len()).0);
        let mut dated = Dated {
            before,
            last,
            ..Dated::default()
        };
        if task
            .detail
            .is_some_and(|detail| detail.needs_times_of_context())
        {
            dated.lines.changes = changes_in(&mut reader, text);
        }
        match task.unwrapped {
            Some(unwrapped) => self.select_messages(&task, unwrapped, &mut reader, &mut dated),
            None => self.select_stored(&task, &mut reader, &mut dated),
        }
        if self.lacks_years {
            let first =
                lines_in(text, 0..text.len()).find_map(|line| reader.of_line(&text[line]).time());
            dated.note_if_years_go_back(first, dated.last.time());
        }
        dated
    }

    /// Selects among the `unwrapped` messages. A unit has the time of the stored line in which it begins.
    fn select_messages(
        &self,
        task: &Task<'_>,
        unwrapped: &Unwrapped,
        reader: &mut StampReader<'_>,
        dated: &mut Dated,
    ) {
        let stored = &task.whole[task.within.clone()];
        let origins = &unwrapped.origins;
        if self.slack().is_some() {
            self.stretches(reader, stored, &mut dated.sequence);
        }
        dated.selection =
            task.query
                .select(&unwrapped.text, task.units, task.detail.unwrap_or_default());
        let stored_line = |unit: &Range<usize>| origins.stored_line(unit.start);
        let lines = dated.selection.units.iter().map(stored_line).collect();
        let mut units = std::mem::replace(&mut dated.selection.units, lines);
        self.keep_in_range(reader, stored, true, dated);
        let mut kept = dated.selection.units.iter().peekable();
        units.retain(|unit| kept.next_if_eq(&&stored_line(unit)).is_some());
        dated.selection.units = units;
        (dated.selection.faults).retain(|&(start, _)| {
            self.may_be_in_range(reader, &stored[origins.stored_line(start)])
        });
        for (start, _) in &mut dated.doubts {
            *start = origins.position_of(*start);
        }
        for (start, _) in &mut dated.lines.changes {
            *start = origins.position_of(*start);
        }
    }

    /// Whether `line` has a time in range, or none of its own.
    fn may_be_in_range(&self, reader: &mut StampReader<'_>, line: &[u8]) -> bool {
        reader
            .time_of_line(line)
            .is_none_or(|time| self.range.contains(&time))
    }

    fn select_stored(&self, task: &Task<'_>, reader: &mut StampReader<'_>, dated: &mut Dated) {
        let &Task {
            query,
            units,
            detail,
            ..
        } = task;
        let text = &task.whole[task.within.clone()];
        let mut searched = 0..text.len();
        let mut counted = 0;
        let is_of_lines = query.units_are_lines();
        let is_by_stamps = self.is_dense.load(Relaxed)
            && is_of_lines
            && (query.period.has_range() || detail.is_none());
        if is_by_stamps || self.slack().is_some() {
            let Stretches {
                lead,
                in_range,
                has_doubt,
            } = self.stretches(reader, text, &mut dated.sequence);
            if is_of_lines && !has_doubt && detail.is_none() {
                dated.count = in_range
                    .iter()
                    .map(|lines| query.count(&text[lines.clone()], units))
                    .sum();
                counted = in_range.iter().map(Range::len).sum();
                searched = 0..lead;
            } else if is_of_lines && !has_doubt {
                let first = in_range
                    .first()
                    .filter(|_| lead == 0)
                    .map_or(0, |first| first.start);
                searched = first..in_range.last().map_or(lead, |last| last.end);
            }
        }
        dated.selection = query.select(&text[searched.clone()], units, detail.unwrap_or_default());
        self.note_density(
            dated.count + dated.selection.units.len(),
            counted + searched.len(),
        );
        if searched.start > 0 {
            dated.selection.shift(searched.start);
        }
        self.keep_in_range(reader, text, is_of_lines, dated);
        (dated.selection.faults).retain(|&(start, _)| {
            self.may_be_in_range(reader, &text[start..line_end(text, start)])
        });
    }

    fn note_density(&self, matches: usize, bytes: usize) {
        if bytes >= DENSE {
            self.is_dense.store(matches * DENSE >= bytes, Relaxed);
        }
    }

    fn stretches(
        &self,
        reader: &mut StampReader<'_>,
        text: &[u8],
        sequence: &mut Sequence,
    ) -> Stretches {
        let mut stretches = Stretches {
            lead: text.len(),
            in_range: Vec::new(),
            has_doubt: false,
        };
        let mut is_within = false;
        let slack = self.slack();
        for_each_line(
            text,
            #[inline(always)]
            |line| {
                let reading = reader.of_line(&text[line.clone()]);
                stretches.has_doubt |= reading.doubt.is_some();
                let Some(moment) = reading.moment else { return };
                stretches.lead = stretches.lead.min(line.start);
                if let Some(slack) = slack.filter(|_| moment.pace != Pace::InChange) {
                    sequence.add(moment.at, line.start, slack);
                }
                if self.range.contains(&moment.at) != is_within {
                    is_within = !is_within;
                    match stretches.in_range.last_mut() {
                        Some(last) if !is_within => last.end = line.start,
                        _ => stretches.in_range.push(line.start..text.len()),
                    }
                }
            },
        );
        stretches
    }

    /// Gives each selected unit of `text` its time, and keeps those in range and those of the lead.
    fn keep_in_range(
        &self,
        reader: &mut StampReader<'_>,
        text: &[u8],
        is_of_lines: bool,
        dated: &mut Dated,
    ) {
        let mut known = Known::default();
        let mut times = Vec::with_capacity(dated.selection.units.len());
        let mut selection = std::mem::take(&mut dated.selection);
        selection.retain(
            #[inline(always)]
            |unit| {
                if is_of_lines && let Some(time) = reader.sure_time_by_memo(&text[unit.clone()]) {
                    known.reading = Reading::sure(time);
                    known.end = unit.end;
                    let is_kept = self.range.contains(&time);
                    if is_kept {
                        times.push(time);
                    }
                    return is_kept;
                }
                known.advance_to(reader, text, unit.clone(), is_of_lines);
                let time = self.judge(&known.reading, unit.start, dated);
                times.extend(time);
                time.is_some()
            },
        );
        dated.selection = selection;
        debug_assert_eq!(times.len(), dated.selection.units.len());
        dated.selection.times = times;
    }

    /// The time of the unit at `start`, whose reading this is, if the unit is kept. Notes in `dated`
    /// whether it is in doubt, and whether it is in the lead.
    #[inline]
    fn judge(&self, reading: &Reading, start: usize, dated: &mut Dated) -> Option<Instant> {
        if let Some(doubt) = self.doubt_that_matters(reading) {
            dated.doubts.push((start, doubt.clone()));
        }
        match reading.time() {
            Some(time) => self.range.contains(&time).then_some(time),
            None => {
                dated.lead += 1;
                dated.blank_lead += usize::from(reading.is_blank());
                Some(self.first)
            }
        }
    }

    /// The doubt about `reading`, unless its time is out of range however the doubt is resolved.
    #[inline]
    fn doubt_that_matters<'r>(&self, reading: &'r Reading) -> Option<&'r Doubt> {
        reading.doubt.as_ref().filter(|doubt| {
            doubt
                .cause()
                .margin()
                .zip(reading.time())
                .is_none_or(|(margin, time)| {
                    time.plus_seconds(margin) >= self.range.start
                        && time.plus_seconds(-margin) < self.range.end
                })
        })
    }

    /// The reading at the end of `earlier`, which is the front of the log.
    pub(in crate::logs) fn last_of(&self, earlier: &[u8]) -> Reading {
        let (stretch, known) = &mut *self
            .unstamped
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        // The doubt that holds at the end of the stretch need not hold within it.
        let is_known = earlier.len()
            >= if known.doubt.is_some() {
                stretch.end
            } else {
                stretch.start
            };
        let floor = if is_known {
            stretch.end.min(earlier.len())
        } else {
            0
        };
        let (later, stamped_at) = self.reader().last_in(earlier, floor..earlier.len());
        let mut last = if is_known {
            known.clone()
        } else {
            Reading::default()
        };
        last.advance(later);
        if earlier.len() > stretch.end {
            *stretch = stamped_at.map_or(stretch.start, |start| start + 1)..earlier.len();
            *known = last.clone();
        }
        last
    }

    /// Moves `passed` past the lines `text`, which are not searched.
    pub(in crate::logs) fn pass_over(&self, text: &[u8], passed: &mut Passed) {
        passed
            .last
            .advance(self.reader().last_in(text, 0..text.len()).0);
    }

    /// Dates the lead of a chunk from the text before it. Returns true if the chunk then needs no
    /// turn for its times.
    pub(in crate::logs) fn settle_after(&self, earlier: &[u8], dated: &mut Dated) -> bool {
        if self.slack().is_none() && dated.lead > 0 {
            self.settle(
                dated,
                &mut Passed {
                    last: self.last_of(earlier),
                    latest: None,
                },
            );
        }
        self.slack().is_none()
    }

    /// Runs in a chunk's turn: dates its lead, checks its order, and moves `passed` past it.
    pub(in crate::logs) fn settle(&self, dated: &mut Dated, passed: &mut Passed) -> Outlook {
        let mut before = passed.last.clone();
        before.advance(dated.before.clone());
        if let Some(doubt) = self.doubt_that_matters(&before) {
            let units = &dated.selection.units[..dated.blank_lead];
            dated
                .doubts
                .splice(..0, units.iter().map(|unit| (unit.start, doubt.clone())));
        }
        match before.time() {
            Some(time) if self.range.contains(&time) => {
                dated.selection.times[..dated.lead].fill(time)
            }
            None if self.keeps_undated => dated.selection.undated = dated.lead,
            _ => dated.selection.drop_first(dated.lead),
        }
        if self.lacks_years {
            dated.note_if_years_go_back(before.time(), dated.last.time());
        }
        dated.lines.before = before;
        passed.last.advance(dated.last.clone());

        let broken_at = self
            .slack()
            .and_then(|slack| dated.sequence.broken_after(passed.latest, slack));
        passed.latest = passed.latest.max(dated.sequence.latest());
        if self.is_sorted {
            dated.floor = passed.latest.map(|latest| self.earliest_after(latest));
        }
        match broken_at {
            Some(position) if self.is_sorted => return Outlook::Disorder(position),
            Some(position) => dated
                .doubts
                .push((position, Doubt::new(Cause::DayGoesBack, b""))),
            None => {}
        }
        if dated.floor.is_some_and(|floor| floor >= self.range.end) {
            Outlook::IsPast
        } else {
            Outlook::GoesOn
        }
    }

    /// In a sorted log, the earliest time that a line can have after one of this `time`.
    fn earliest_after(&self, time: Instant) -> Instant {
        // The minute before may lie in an hour that came twice. Its stamps are then read as the
        // first of the two, which is earlier still.
        let earliest = time.plus_seconds(-SLACK);
        earliest.min(self.calendar.first_reading(earliest))
    }

    /// In a sorted log, whether no line after one of this time can be in range.
    pub(super) fn is_past(&self, time: Instant) -> bool {
        self.earliest_after(time) >= self.range.end
    }
}

impl Dated {
    fn note_if_years_go_back(&mut self, earlier: Option<Instant>, later: Option<Instant>) {
        if earlier
            .zip(later)
            .is_some_and(|(earlier, later)| later < earlier.plus_seconds(-YEAR_SLACK))
        {
            self.doubts.push((0, Doubt::new(Cause::YearGoesBack, b"")));
        }
    }
}

/// The first stamp of the record `text[record]`, and the end of that stamp's line. Without a stamp,
/// the position is the start of the record.
fn of_record(reader: &mut StampReader<'_>, text: &[u8], record: Range<usize>) -> (Reading, usize) {
    let mut doubt = None;
    for line in lines_in(text, record.clone()) {
        let reading = reader.of_line(&text[line.clone()]);
        // A stamp further on cancels the doubt about a date in an unusual place.
        doubt = doubt
            .filter(|own: &Doubt| reading.moment.is_none() || own.cause() != Cause::UnusualPlace);
        doubt = doubt.or(reading.doubt);
        if reading.moment.is_some() {
            return (
                Reading {
                    moment: reading.moment,
                    doubt,
                },
                line.end,
            );
        }
    }
    (
        Reading {
            moment: None,
            doubt,
        },
        record.start,
    )
}

/// The start of each line of `text` that has a stamp or a doubt, and the reading from there on.
fn changes_in(reader: &mut StampReader<'_>, text: &[u8]) -> Vec<(usize, Reading)> {
    let mut changes = Vec::new();
    let mut known = Reading::default();
    for_each_line(text, |line| {
        let reading = reader.of_line(&text[line.clone()]);
        if !reading.is_blank() {
            known.advance(reading);
            changes.push((line.start, known.clone()));
        }
    });
    changes
}
