//! Reading the time of each line. Every worker has its own reader.

use super::clock::{Calendar, Clock, Meaning, Moment, Pace};
use super::doubt::{Cause, Doubt};
use super::grammar::{self, LIKELY_YEARS};
use super::memo::Memo;
use super::place::{self, Sighting, StampPlace};
use super::stamp::{Date, Day, Kind, Numbers, Stamp, Zone};
use super::stamps::{Choice, Stamps};
use super::{DAY, Instant, order};
use crate::tuning::CodePath;
use memchr::memrchr;
use std::ops::Range;

/// A stamp with a year outside this range is a placeholder, such as `0001-01-01`, or uses another
/// calendar.
const YEARS: Range<i16> = 1900..2200;

/// The time that one or more lines give, and any doubt about it. Both fields are `None` if no line
/// has a stamp or looks stamped.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(in crate::logs) struct Reading {
    pub(super) moment: Option<Moment>,
    /// Why the time may be wrong, or why there is none.
    pub(in crate::logs) doubt: Option<Doubt>,
}

impl Reading {
    fn unread(cause: Cause, text: &[u8]) -> Self {
        Self {
            moment: None,
            doubt: Some(Doubt::new(cause, text)),
        }
    }

    /// The reading of a count of `seconds` and `nanos` since 1970.
    #[inline]
    fn counted(seconds: i64, nanos: u32) -> Self {
        Self::sure(Instant::new(seconds, nanos))
    }

    /// The reading of a time that is not in doubt, and not near a change of the clocks.
    #[inline]
    pub(super) fn sure(at: Instant) -> Self {
        Self {
            moment: Some(Moment {
                at,
                pace: Pace::Even,
            }),
            doubt: None,
        }
    }

    #[inline]
    pub(in crate::logs) fn time(&self) -> Option<Instant> {
        self.moment.map(|moment| moment.at)
    }

    #[inline]
    pub(super) fn is_blank(&self) -> bool {
        self.moment.is_none() && self.doubt.is_none()
    }

    /// Updates this reading with that of the `later` lines.
    #[inline]
    pub(super) fn advance(&mut self, later: Self) {
        if !later.is_blank() {
            self.moment = later.moment.or(self.moment);
            self.doubt = later.doubt;
        }
    }
}

pub(super) struct StampReader<'a> {
    stamps: &'a Stamps,
    clock: Clock<'a>,
    /// The last stamp that was read in the log's usual layout, with any doubt about it.
    memo: Option<(Memo, Option<Doubt>)>,
}

impl<'a> StampReader<'a> {
    pub(super) fn new(stamps: &'a Stamps, calendar: &'a Calendar) -> Self {
        Self {
            stamps,
            clock: calendar.clock(),
            memo: None,
        }
    }

    /// The reading of `line` alone, without anything inherited from earlier lines.
    #[inline(always)]
    pub(super) fn of_line(&mut self, line: &[u8]) -> Reading {
        let position = self.usual_position(line);
        if let Some((at, doubt)) = self.by_memo(line, position) {
            return Reading {
                doubt: doubt.cloned(),
                ..Reading::sure(at)
            };
        }
        self.without_memo(line, position)
    }

    /// The time of `line`, if the memo reads it without any doubt. This is the common case of
    /// [`of_line`](Self::of_line), for loops that would spend as long on handling a [`Reading`].
    #[inline(always)]
    pub(super) fn sure_time_by_memo(&mut self, line: &[u8]) -> Option<Instant> {
        let position = self.usual_position(line);
        let (at, doubt) = self.by_memo(line, position)?;
        doubt.is_none().then_some(at)
    }

    /// The time of `line` alone, whether it is in doubt or not.
    #[inline(always)]
    pub(super) fn time_of_line(&mut self, line: &[u8]) -> Option<Instant> {
        let position = self.usual_position(line);
        match self.by_memo(line, position) {
            Some((at, _)) => Some(at),
            None => self.without_memo(line, position).time(),
        }
    }

    /// Where the stamp of `line` starts if it has the log's usual layout.
    #[inline(always)]
    fn usual_position(&self, line: &[u8]) -> Option<usize> {
        self.stamps.usual.as_ref()?.position_in(line)
    }

    #[inline(always)]
    fn by_memo(
        &mut self,
        line: &[u8],
        position: Option<usize>,
    ) -> Option<(Instant, Option<&Doubt>)> {
        let (memo, doubt) = self.memo.as_mut()?;
        let at = memo.read(&line[position?..])?;
        self.stamps.tuning.enter(CodePath::StampMemo);
        Some((at, doubt.as_ref()))
    }

    /// `usual_position` is where the stamp of `line` starts if it has the log's usual layout.
    #[inline(never)]
    fn without_memo(&mut self, line: &[u8], usual_position: Option<usize>) -> Reading {
        if !self.stamps.may_have_stamp(line) || self.stamps.has_too_few_digits(line) {
            return Reading::default();
        }
        if let Some(reading) = usual_position.and_then(|start| self.in_usual_layout(line, start)) {
            return reading;
        }
        match self.stamps.choose(line) {
            Choice::Stamp(sighting) => self.of_sighting(line, &sighting),
            Choice::Unread(doubt) => Reading {
                moment: None,
                doubt: Some(doubt),
            },
            Choice::Unstamped => Reading::default(),
        }
    }

    /// `None` unless `line` has a stamp of the usual kind at `start`, with nothing before it that
    /// may belong to it.
    #[inline(always)]
    fn in_usual_layout(&mut self, line: &[u8], start: usize) -> Option<Reading> {
        let kind = self.stamps.usual.as_ref()?.layout.kind;
        let formats = &self.stamps.stated.formats;
        let text = &line[start..];
        if kind == Kind::Epoch {
            let (seconds, nanos) = grammar::epoch_count(text)?;
            let is_stamp = formats.is_empty() && place::LIKELY_EPOCHS.contains(&seconds);
            return is_stamp.then(|| Reading::counted(seconds, nanos));
        }
        let stamp = place::read(text, formats).filter(|stamp| stamp.kind == kind)?;
        if neighbour_before(line, start, &stamp).is_some() {
            return None;
        }
        let reading = self.resolve(text, &stamp);
        // Without a memo `of_line` always comes here, so its hot path need not read the switch.
        if self.stamps.tuning.allows(CodePath::StampMemo) && start_is_plain(line, start, &stamp) {
            self.remember(text, &stamp, &reading);
        }
        Some(reading)
    }

    /// Makes the memo of `stamp`, which `text` starts with, if `reading` holds for all that are
    /// like it.
    fn remember(&mut self, text: &[u8], stamp: &Stamp<'_>, reading: &Reading) {
        // The quotation in a doubt about the weekday has the minutes and seconds.
        let is_lasting = reading
            .doubt
            .as_ref()
            .is_none_or(|doubt| doubt.cause() != Cause::Weekday);
        // In a later line, the same text could be the front of a longer stamp: one with a date, or
        // one in a format listed earlier.
        let is_first_choice = stamp.date != Date::Missing
            && (self.stamps.stated.formats.is_empty() || stamp.kind == Kind::Stated(0));
        if is_lasting
            && is_first_choice
            && let Some(Moment {
                at,
                pace: Pace::Even,
            }) = reading.moment
            && let Some(memo) = Memo::new(text, stamp, at)
        {
            self.memo = Some((memo, reading.doubt.clone()));
        }
    }

    fn of_sighting(&mut self, line: &[u8], sighting: &Sighting<'_>) -> Reading {
        let text = &line[sighting.start..];
        let mut reading = self.resolve(text, &sighting.stamp);
        if matches!(sighting.place, StampPlace::Keyed { .. })
            && reading
                .time()
                .is_some_and(|time| self.is_of_dumped_object(time))
        {
            return Reading::unread(Cause::UnusualPlace, &text[..sighting.stamp.len]);
        }
        if reading.doubt.is_none()
            && let Some((cause, neighbour)) =
                neighbour_before(line, sighting.start, &sighting.stamp)
            && !(cause == Cause::LooseZone && self.clock.is_zone_stated())
        {
            reading.doubt = Some(Doubt::new(cause, neighbour));
        }
        reading
    }

    /// Whether `time`, found under a key in a log whose stamps have no key, lies so far outside the
    /// log that it must belong to an object in a message.
    fn is_of_dumped_object(&self, time: Instant) -> bool {
        let is_outside = |earliest: Instant| {
            time < earliest || time > self.clock.end().max(earliest).plus_seconds(365 * DAY)
        };
        self.stamps.earliest_keyed.is_some_and(is_outside)
    }

    /// The time of `stamp`, which `text` starts with.
    pub(super) fn resolve(&mut self, text: &[u8], stamp: &Stamp<'_>) -> Reading {
        let text = &text[..stamp.len];
        let day = match stamp.date {
            Date::Epoch(seconds) => return Reading::counted(seconds, stamp.nanos),
            Date::Day(day) => Some(day),
            Date::Numbers(numbers) => match self.day_of(&numbers) {
                Some(day) => Some(day),
                None => return Reading::unread(Cause::Order, text),
            },
            Date::Missing => None,
        };
        let is_likely = day
            .and_then(|day| day.year)
            .is_none_or(|year| YEARS.contains(&year) || self.stamps.has_any_year);
        let Some((mut moment, offset, mut doubt)) = self.in_zone(day, stamp).filter(|_| is_likely)
        else {
            return Reading::unread(Cause::NoSuchTime, text);
        };
        if let Some(weekday) = stamp.weekday.filter(|_| stamp.lacks_year())
            && self
                .clock
                .shown_at(moment.at, offset)
                .weekday()
                .to_monday_zero_offset() as u8
                != weekday
        {
            doubt = Some(Doubt::new(Cause::Weekday, text));
        }
        if moment.pace == Pace::InChange {
            doubt = doubt.or_else(|| Some(Doubt::new(Cause::ClockChange, text)));
        }
        moment.at = Instant::new(moment.at.seconds(), stamp.nanos);
        let doubt = doubt.or_else(|| Some(Doubt::new(Cause::Neighbour, stamp.loose_meridiem?)));
        let doubt = doubt.or_else(|| {
            Some(Doubt::new(
                Cause::AmbiguousMonth,
                grammar::month_with_two_meanings(text)?,
            ))
        });
        Reading {
            moment: Some(moment),
            doubt,
        }
    }

    fn day_of(&self, numbers: &Numbers) -> Option<Day> {
        match self
            .stamps
            .orders
            .iter()
            .find(|(notation, _)| *notation == numbers.notation)
        {
            Some(&(_, order)) => numbers.day(order),
            None => order::day_by_itself(numbers, self.clock.day_from_end(1)),
        }
    }

    /// The moment of `stamp` on `day`, in whole seconds, with the offset that was applied and any
    /// doubt about the zone.
    fn in_zone(
        &mut self,
        day: Option<Day>,
        stamp: &Stamp<'_>,
    ) -> Option<(Moment, Option<i32>, Option<Doubt>)> {
        let clock = &mut self.clock;
        let at_offset = |clock: &mut Clock<'_>, offset| match day {
            Some(day) => clock.moment(day, stamp.seconds, offset),
            None => clock.last_time_of_day(stamp.seconds, offset),
        };
        // If the user states a zone, a zone that cannot be read raises no doubt.
        let is_settled = clock.is_zone_stated();
        let unread = |cause, text| (None, (!is_settled).then(|| Doubt::new(cause, text)));
        let mut is_steady = true;
        let (offset, doubt) = match (
            stamp.zone,
            stamp.loose_zone.filter(|_| !self.stamps.has_loose_zones),
        ) {
            (Zone::Unstated, _) => (None, None),
            (_, Some(text)) | (Zone::Unreadable(text), None) => unread(Cause::LooseZone, text),
            (Zone::Offset(offset), None) => (Some(offset), None),
            (Zone::Name(name), None) => {
                let shown =
                    at_offset(clock, Some(0)).map(|moment| clock.shown_at(moment.at, Some(0)))?;
                let meaning = clock.meaning(name, shown);
                let at_minute = |minute, second| shown.date().at(shown.hour(), minute, second, 0);
                is_steady = [at_minute(0, 0), at_minute(59, 59)]
                    .iter()
                    .all(|&end| clock.meaning(name, end) == meaning);
                match meaning {
                    Meaning::Offset(offset) => (Some(offset), None),
                    Meaning::Likeliest(offset) => (
                        Some(offset),
                        Some(Doubt::new(Cause::AmbiguousZone(offset), name)),
                    ),
                    Meaning::Unknown => unread(Cause::UnknownZone, name),
                }
            }
        };
        let mut moment = at_offset(clock, offset)?;
        if !is_steady && moment.pace == Pace::Even {
            moment.pace = Pace::Uneven;
        }
        Some((moment, offset, doubt))
    }

    /// The reading after the lines `text[lines]`, and the start of the last of them that has a
    /// time.
    pub(super) fn last_in(&mut self, text: &[u8], lines: Range<usize>) -> (Reading, Option<usize>) {
        let mut later = Reading::default();
        let mut end = lines.end;
        while end > lines.start {
            let start = memrchr(b'\n', &text[lines.start..end - 1])
                .map_or(lines.start, |before| lines.start + before + 1);
            let mut reading = self.of_line(&text[start..end]);
            let has_time = reading.moment.is_some();
            reading.advance(later);
            if has_time {
                return (reading, Some(start));
            }
            later = reading;
            end = start;
        }
        (later, None)
    }
}

/// Whether nothing before a stamp like `stamp` can belong to it, so that the memo need not look
/// there.
fn start_is_plain(line: &[u8], start: usize, stamp: &Stamp<'_>) -> bool {
    !stamp.lacks_year() || !line[..start].ends_with(b" ")
}

/// What stands just before `stamp` and may belong to it.
fn neighbour_before<'a>(
    line: &'a [u8],
    start: usize,
    stamp: &Stamp<'_>,
) -> Option<(Cause, &'a [u8])> {
    let zone = || {
        let before = line[..start]
            .strip_suffix(b" ")
            .filter(|_| stamp.lacks_zone())?;
        let token = before
            .strip_suffix(b"]")
            .unwrap_or(before)
            .rsplit(|byte| b" \t[".contains(byte))
            .next()?;
        grammar::sure_zone(token).filter(|zone| zone.len() == token.len() && zone.len() > 1)
    };
    number_before(line, start, stamp)
        .map(|number| (Cause::Neighbour, number))
        .or_else(|| Some((Cause::LooseZone, zone()?)))
}

/// A number just before a stamp without a year that may be its year, or the day of `10 Mar 26`.
fn number_before<'a>(line: &'a [u8], start: usize, stamp: &Stamp<'_>) -> Option<&'a [u8]> {
    let before = line[..start]
        .strip_suffix(b" ")
        .filter(|_| stamp.lacks_year() && !stamp.kind.is_stated())?;
    let token = before.rsplit(|byte| b" \t[(|".contains(byte)).next()?;
    let number: u32 = str::from_utf8(token).ok()?.parse().ok()?;
    let may_be_day =
        stamp.kind == Kind::MonthNameFirst && token.len() == 2 && (1..=31).contains(&number);
    (may_be_day || LIKELY_YEARS.contains(&number)).then_some(token)
}
