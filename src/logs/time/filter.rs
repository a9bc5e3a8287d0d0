//! Selecting by time within one chunk.
//!
//! Where few lines match, the patterns go first, and only the stamps of their matches are read. Where
//! many do, all stamps are read first, and only the lines in range are searched. Lines before the
//! first stamp of a chunk are its *lead*. Their time comes from a look back in a slice, and otherwise
//! in the chunk's turn.

use super::clock::{Clock, Moment, first_reading};
use super::likeness::Likeness;
use super::shape::Stamp;
use super::stamps::Stamps;
use super::{Instant, Period};
use crate::byte_set::ByteSet;
use crate::kernel::{ByteClass, Cached, Simd, positions};
use crate::logs::select::{Selection, lines_in};
use crate::logs::{Detail, Query};
use crate::scan::units::Units;
use memchr::memrchr;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::time::SystemTime;

/// In a sorted log, times go back by no more than so many seconds.
pub(super) const SLACK: i64 = 60;
/// With a match in so many bytes or fewer, the stamps go first.
const DENSE: usize = 512;
/// Taking the look of a stamp costs as much as reading a few. It is done for no more than one in so
/// many, and only if that is within so many seconds of the one before.
const PAUSE: u32 = 16;
const NEAR: u64 = 300;

/// What the workers know of the times of one log.
#[derive(Debug)]
pub(in crate::logs) struct Timing {
    stamps: Stamps,
    pub(super) range: Range<Instant>,
    pub(super) is_sorted: bool,
    /// `None` for a log that is still being written.
    modified: Option<Instant>,
    /// Many lines of some recent chunk matched. That changes no result.
    is_dense: AtomicBool,
    /// The latest stretch of a slice in which a look back has found no stamp, and the time that it has.
    unstamped: Mutex<(Range<usize>, Option<Instant>)>,
}

/// The times of a chunk's lines, as far as it shows them itself.
#[derive(Debug, Default)]
pub(in crate::logs) struct Dated {
    pub(in crate::logs) selection: Selection,
    /// Of selected lines that are not in the selection.
    pub(in crate::logs) count: usize,
    lead: Lead,
    /// The last stamp before the part that is searched, and the last of all.
    before: Option<Instant>,
    last: Option<Instant>,
    order: Order,
}

/// What is selected of a chunk's lead, if that turns out to be in range.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Lead {
    /// The first so many of the selection.
    units: usize,
    /// So many of the count.
    counted: usize,
}

/// What stands where a stamp may.
enum Sighting {
    /// One that is in range if the one before is.
    Alike,
    Read {
        position: usize,
        stamp: Stamp,
        len: usize,
    },
}

/// What a chunk of a sorted log shows of its order.
#[derive(Debug, Default)]
struct Order {
    /// With its position.
    earliest: Option<(Instant, usize)>,
    latest: Option<Instant>,
    /// The first line that is too early.
    broken_at: Option<usize>,
}

/// What the chunks so far hand on.
#[derive(Debug, Default)]
pub(in crate::logs) struct Passed {
    pub(in crate::logs) last: Option<Instant>,
    latest: Option<Instant>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::logs) enum Outlook {
    #[default]
    GoesOn,
    /// No later line can be in range.
    IsPast,
    /// The log is not sorted: the line at this position is too early.
    Disorder(usize),
}

/// One worker's reading of stamps.
pub(super) struct Reader<'a> {
    stamps: &'a Stamps,
    clock: Clock,
}

impl Reader<'_> {
    #[inline]
    pub(super) fn of_line(&mut self, line: &[u8]) -> Option<Moment> {
        let (at, (stamp, len)) =
            self.stamps.find(line, |at| Some((at, self.stamps.shape.read(&line[at..])?)))?;
        self.moment(stamp, &line[at..], len)
    }

    /// `stamp` is what `text[..len]` says.
    #[inline]
    fn moment(&mut self, stamp: Stamp, text: &[u8], len: usize) -> Option<Moment> {
        /// A space and the name of a zone.
        const NAME: usize = 6;

        let moment = self.clock.moment(stamp)?;
        Some(if moment.is_doubtful {
            moment.as_named_in(&text[..text.len().min(len + NAME)])
        } else {
            moment
        })
    }

    /// The look of the stamp `text[..len]`, if all that have it are alike in `range` or out of it.
    #[inline(never)]
    fn likeness(&mut self, text: &[u8], len: usize, range: &Range<Instant>) -> Option<Likeness> {
        let read = |text: &[u8]| {
            let (stamp, _) = self.stamps.shape.read(text).filter(|&(_, own)| own == len)?;
            Some(self.clock.moment(stamp).filter(|moment| !moment.is_doubtful)?.at)
        };
        Likeness::of(text, len, read, |times| {
            [range.start, range.end].iter().all(|end| end <= times.start() || end > times.end())
        })
    }

    /// The last line of `text[lines]` that has a stamp: its start, and that.
    pub(super) fn last_in(&mut self, text: &[u8], lines: Range<usize>) -> Option<(usize, Moment)> {
        let mut end = lines.end;
        while end > lines.start {
            let start = memrchr(b'\n', &text[lines.start..end - 1])
                .map_or(lines.start, |before| lines.start + before + 1);
            if let Some(moment) = self.of_line(&text[start..end]) {
                return Some((start, moment));
            }
            end = start;
        }
        None
    }
}

impl Order {
    #[inline]
    fn note(&mut self, at: Instant, position: usize) {
        if self.latest.is_some_and(|latest| at < latest.plus_seconds(-SLACK)) {
            self.broken_at.get_or_insert(position);
        }
        if self.earliest.is_none_or(|(earliest, _)| at < earliest) {
            self.earliest = Some((at, position));
        }
        self.latest = self.latest.max(Some(at));
    }
}

impl Timing {
    pub(in crate::logs) fn new(stamps: Stamps, period: &Period, modified: Option<Instant>) -> Self {
        let is_sorted = period.is_sorted && period.since.or(period.until).is_some();
        Self {
            stamps,
            range: period.range(),
            is_sorted,
            modified,
            is_dense: AtomicBool::new(false),
            unstamped: Mutex::default(),
        }
    }

    pub(super) fn reader(&self) -> Reader<'_> {
        Reader {
            stamps: &self.stamps,
            clock: Clock::new(self.modified.unwrap_or_else(|| SystemTime::now().into())),
        }
    }

    /// The start of the line that gives the line at `start` its time, or of `text`.
    pub(in crate::logs) fn stamped_before(&self, text: &[u8], start: usize) -> usize {
        self.reader().last_in(text, 0..start).map_or(0, |(start, _)| start)
    }

    /// What `query` selects of `whole[within]`. Without `detail`, a count will do.
    pub(in crate::logs) fn select(
        &self,
        (query, units): (&Query, Units<'_>),
        (whole, within): (&[u8], Range<usize>),
        detail: Option<Detail>,
    ) -> Dated {
        let (mut reader, text) = (self.reader(), &whole[within.clone()]);
        let before = reader.last_in(whole, 0..within.start).map(|(_, moment)| moment.at);
        let last = reader.last_in(whole, within.start..whole.len()).map(|(_, moment)| moment.at).or(before);
        let mut dated = Dated { before, last, ..Dated::default() };

        let mut searched = 0..text.len();
        let is_by_stamps = self.is_dense.load(Relaxed) && units.record_start.is_none();
        if is_by_stamps || self.is_sorted {
            let (lead, stretches) = self.stretches(&mut reader, text, &mut dated.order);
            if units.record_start.is_none() {
                if detail.is_none() {
                    dated.lead.counted = query.count(&text[..lead], units);
                    let count = |stretch: &Range<usize>| query.count(&text[stretch.clone()], units);
                    dated.count = dated.lead.counted + stretches.iter().map(count).sum::<usize>();
                    self.note_density(dated.count, lead + stretches.iter().map(Range::len).sum::<usize>());
                    return dated;
                }
                let first = stretches.first().filter(|_| lead == 0).map_or(0, |first| first.start);
                searched = first..stretches.last().map_or(lead, |last| last.end);
            }
        }
        dated.selection = query.select(&text[searched.clone()], units, detail.unwrap_or_default());
        self.note_density(dated.selection.units.len(), searched.len());
        self.keep_in_range(&mut reader, &text[searched.clone()], &mut dated);
        for unit in &mut dated.selection.units {
            *unit = searched.start + unit.start..searched.start + unit.end;
        }
        dated
    }

    fn note_density(&self, matches: usize, bytes: usize) {
        if bytes >= DENSE {
            self.is_dense.store(matches * DENSE >= bytes, Relaxed);
        }
    }

    /// The length of the lead of `text`, and the stretches after it whose lines are in range.
    fn stretches(
        &self,
        reader: &mut Reader<'_>,
        text: &[u8],
        order: &mut Order,
    ) -> (usize, Vec<Range<usize>>) {
        let (mut lead, mut stretches, mut is_within) = (text.len(), Vec::<Range<usize>>::new(), false);
        let (mut likeness, mut previous, mut pause) = (None::<Likeness>, Instant::FIRST, 0u32);
        for_each_line(
            text,
            #[inline(always)]
            |line| {
                let (stamps, bytes) = (reader.stamps, &text[line.clone()]);
                let look = |at: usize| match &likeness {
                    Some(likeness) if likeness.fits(&text[line.start + at..]) => Some(Sighting::Alike),
                    _ => stamps.shape.read(&bytes[at..]).map(|(stamp, len)| Sighting::Read {
                        position: at,
                        stamp,
                        len,
                    }),
                };
                let Some(Sighting::Read { position, stamp, len }) = stamps.find(bytes, look) else { return };
                let Some(Moment { at, is_doubtful }) = reader.moment(stamp, &bytes[position..], len) else {
                    return;
                };
                lead = lead.min(line.start);
                if self.is_sorted && !is_doubtful {
                    order.note(at, line.start);
                }
                if self.range.contains(&at) != is_within {
                    (is_within, likeness) = (!is_within, None);
                    match stretches.last_mut() {
                        Some(last) if !is_within => last.end = line.start,
                        _ => stretches.push(line.start..text.len()),
                    }
                }
                pause = pause.saturating_sub(1);
                let is_near = at.seconds().abs_diff(std::mem::replace(&mut previous, at).seconds()) < NEAR;
                if is_near && pause == 0 && !is_doubtful && !self.is_sorted {
                    likeness =
                        reader.likeness(&text[line.start + position..], len, &self.range).or(likeness.take());
                    pause = PAUSE;
                }
            },
        );
        (lead, stretches)
    }

    /// Gives each selected unit of `text` its time, and keeps those in range and those of the lead.
    fn keep_in_range(&self, reader: &mut Reader<'_>, text: &[u8], dated: &mut Dated) {
        // The time of the lines up to `known_to`.
        let (mut time, mut known_to, mut times) = (None, 0, Vec::new());
        dated.selection.retain(|unit| {
            let first_line = lines_in(text, unit.clone()).next().unwrap_or(unit.clone());
            let own = reader.of_line(&text[first_line.clone()]);
            time = own
                .or_else(|| Some(reader.last_in(text, known_to..unit.start)?.1))
                .map(|moment| moment.at)
                .or(time);
            known_to = first_line.end;
            let is_kept = time.is_none_or(|time| self.range.contains(&time));
            if is_kept {
                dated.lead.units += usize::from(time.is_none());
                times.push(time.unwrap_or_default());
            }
            is_kept
        });
        debug_assert_eq!(times.len(), dated.selection.units.len());
        dated.selection.times = times;
    }

    /// The last stamp of `earlier`, which is the front of the log.
    pub(in crate::logs) fn last_of(&self, earlier: &[u8]) -> Option<Instant> {
        let (known, time) = &mut *self.unstamped.lock().unwrap_or_else(PoisonError::into_inner);
        let floor = if earlier.len() >= known.start { known.end.min(earlier.len()) } else { 0 };
        let (from, last) = match self.reader().last_in(earlier, floor..earlier.len()) {
            Some((start, moment)) => (start + 1, Some(moment.at)),
            None if earlier.len() >= known.start => (known.start, *time),
            None => (0, None),
        };
        if earlier.len() > known.end {
            (*known, *time) = (from..earlier.len(), last);
        }
        last
    }

    /// Decides the lead of a chunk by the text before it, so that it need not wait for its turn. Says whether that will do.
    pub(in crate::logs) fn settle_after(&self, earlier: &[u8], dated: &mut Dated) -> bool {
        if !self.is_sorted && dated.lead != Lead::default() {
            self.settle(dated, &mut Passed { last: self.last_of(earlier), latest: None });
        }
        !self.is_sorted
    }

    /// Takes the turn of a chunk: decides its lead, and moves past it.
    pub(in crate::logs) fn settle(&self, dated: &mut Dated, passed: &mut Passed) -> Outlook {
        let Lead { units, counted } = dated.lead;
        match dated.before.or(passed.last).filter(|time| self.range.contains(time)) {
            Some(time) => dated.selection.times[..units].fill(time),
            None => {
                dated.count -= counted;
                dated.selection.drop_first(units);
            }
        }
        let Order { earliest, latest, broken_at } = dated.order;
        let too_early =
            earliest.filter(|&(at, _)| passed.latest.is_some_and(|latest| at < latest.plus_seconds(-SLACK)));
        *passed = Passed { last: dated.last.or(passed.last), latest: passed.latest.max(latest) };
        match too_early.map(|(_, position)| position).or(broken_at) {
            Some(position) => Outlook::Disorder(position),
            None if passed.latest.is_some_and(|latest| self.is_past(latest)) => Outlook::IsPast,
            None => Outlook::GoesOn,
        }
    }

    /// In a sorted log, whether no line after one of this time can be in range.
    pub(super) fn is_past(&self, time: Instant) -> bool {
        // A line of the minute before can be of an hour that comes twice, and so count as earlier still.
        let earliest = time.plus_seconds(-SLACK);
        earliest >= self.range.end && first_reading(earliest) >= self.range.end
    }
}

/// As [`lines_in`], where most lines are passed in less time than it takes to call `memchr`.
#[inline(always)]
fn for_each_line(text: &[u8], mut on_line: impl FnMut(Range<usize>)) {
    /// Words of line ends, for a block that stays in the first-level cache.
    const WORDS: usize = 128;

    let (class, mut ends, mut start) = (ByteClass::new(ByteSet::one(b'\n'), Simd::detect()), [0; WORDS], 0);
    for (number, block) in text.chunks(64 * WORDS).enumerate() {
        let ends = &mut ends[..block.len() / 64];
        class.mark(block, ends, Cached::No);
        for end in positions(ends).map(|at| number * 64 * WORDS + at + 1) {
            on_line(start..end);
            start = end;
        }
    }
    lines_in(text, start..text.len()).for_each(on_line);
}
