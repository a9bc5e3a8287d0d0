//! Stamps in a format that the user states.

use super::TimeError;
use super::clock::day_of;
use super::grammar::{self, Precision};
use super::stamp::{Date, Day, Kind, Stamp, Zone};
use jiff::fmt::strtime::{self, BrokenDownTime, Meridiem};
use std::ops::Range;
use std::sync::Arc;

/// How stamps are written, in the notation of `strftime`, such as `%y%m%d %H%M%S`. Parse a `&str`
/// to get one.
///
/// `%z`, `%Z` and `%Q` each take any zone: `Z`, `+09`, `+09:00`, `JST` or `Asia/Tokyo`. A fraction,
/// AM or PM, a zone or a year that follows a stamp is read even if the format leaves it out.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TimeFormat {
    text: Arc<str>,
    /// The range of the zone directive in `text`. jiff reads what is on both sides of it, and our
    /// grammar reads the zone.
    zone: Option<Range<usize>>,
}

impl std::str::FromStr for TimeFormat {
    type Err = TimeError;

    fn from_str(text: &str) -> Result<Self, TimeError> {
        let refuse = |error: jiff::Error| TimeError(error.to_string());
        let example = jiff::civil::date(2026, 11, 22).at(13, 44, 55, 123_000_000);
        let example = example
            .to_zoned_datetime(jiff::tz::TimeZone::UTC)
            .map_err(refuse)?;
        let format = Self {
            text: text.into(),
            zone: zone_directive(text),
        };
        for part in format.parts() {
            BrokenDownTime::parse(part, strtime::format(part, &example).map_err(refuse)?)
                .map_err(refuse)?;
        }
        let written = strtime::format(text, &example).map_err(refuse)?;
        match format.read(written.as_bytes(), 0) {
            Some(_) => Ok(format),
            None => Err(TimeError(
                "a format needs a month and a day, a time of day, or %s".to_owned(),
            )),
        }
    }
}

/// Where `format` has `%z`, `%:z`, `%Z`, `%Q` or the like.
fn zone_directive(format: &str) -> Option<Range<usize>> {
    let mut from = 0;
    loop {
        let start = from + format[from..].find('%')?;
        let rest = format[start + 1..].trim_start_matches([':', '#', '^']);
        let letter = rest.chars().next()?;
        from = format.len() - rest.len() + letter.len_utf8();
        if matches!(letter, 'z' | 'Z' | 'Q') {
            return Some(start..from);
        }
    }
}

impl TimeFormat {
    /// What comes before the zone, and what comes after it.
    fn parts(&self) -> [&str; 2] {
        self.zone.as_ref().map_or([&self.text, ""], |zone| {
            [&self.text[..zone.start], &self.text[zone.end..]]
        })
    }

    /// Whether a stamp in this format can start with `byte`. This avoids most calls of jiff, which
    /// are slow to fail.
    #[inline]
    pub(super) fn may_start_with(&self, byte: u8) -> bool {
        match self.text.as_bytes() {
            [
                b'%',
                b'Y' | b'y' | b'm' | b'd' | b'e' | b'H' | b'I' | b'F' | b'D' | b'T' | b'R' | b's',
                ..,
            ] => byte.is_ascii_digit(),
            [b'%', b'a' | b'A' | b'b' | b'B' | b'h', ..] => byte.is_ascii_alphabetic(),
            [b'%' | b' ', ..] => byte != b' ',
            [first, ..] => byte == *first,
            [] => false,
        }
    }

    /// Whether the format starts with punctuation, so that a stamp can directly follow a letter or
    /// a digit.
    pub(super) fn starts_with_sign(&self) -> bool {
        self.text
            .starts_with(|first: char| first != '%' && first.is_ascii_punctuation())
    }

    /// The stamp that `text` starts with. `index` is this format's position among the query's
    /// formats.
    pub(super) fn read<'a>(&self, text: &'a [u8], index: usize) -> Option<Stamp<'a>> {
        /// No stamp is longer, and jiff's error would copy all of the line.
        const MAX_LEN: usize = 128;

        let kind = Kind::Stated(index);
        if &*self.text == "%s"
            && let Some(stamp) = grammar::epoch(text)
        {
            return Some(Stamp { kind, ..stamp });
        }
        let front = &text[..text.len().min(MAX_LEN)];
        let [before, after] = self.parts();
        let (mut fields, mut len) = BrokenDownTime::parse_prefix(before, front).ok()?;
        let mut zone = fields
            .offset()
            .map_or(Zone::Unstated, |offset| Zone::Offset(offset.seconds()));
        if self.zone.is_some() {
            let (stated, zone_len) = grammar::zone(&front[len..])?;
            let (later, later_len) =
                BrokenDownTime::parse_prefix(after, &front[len + zone_len..]).ok()?;
            add_fields(&mut fields, &later).ok()?;
            zone = stated;
            len += zone_len + later_len;
        }
        let cuts_number =
            text[..len].last()?.is_ascii_digit() && text.get(len).is_some_and(u8::is_ascii_digit);
        let stamp = Stamp {
            zone,
            len,
            ..stamp_of(&fields, kind)?
        };
        if let Date::Epoch(_) = stamp.date {
            return (!cuts_number).then_some(stamp);
        }
        let precision = match (fields.hour(), fields.second(), fields.subsec_nanosecond()) {
            (None, ..) => Precision::Day,
            (_, None, _) => Precision::Minute,
            (_, _, None) => Precision::Second,
            _ => Precision::Fraction,
        };
        // Otherwise `%d/%m/%y` would match `10/03/20` in `10/03/2026`.
        if precision == Precision::Day && cuts_number {
            return None;
        }
        let stamp = grammar::continued(text, stamp, precision, fields.meridiem().is_some());
        let has_usual_time = ["%H:%M:%S", "%I:%M:%S", "%T"]
            .iter()
            .any(|time| self.text.contains(time));
        Some(Stamp {
            missing: stamp.missing.filter(|_| has_usual_time),
            ..stamp
        })
    }
}

/// Copies from `later` each field that `fields` lacks.
fn add_fields(fields: &mut BrokenDownTime, later: &BrokenDownTime) -> Result<(), jiff::Error> {
    fields.set_year(fields.year().or(later.year()))?;
    fields.set_month(fields.month().or(later.month()))?;
    fields.set_day(fields.day().or(later.day()))?;
    fields.set_day_of_year(fields.day_of_year().or(later.day_of_year()))?;
    fields.set_hour(fields.hour().or(later.hour()))?;
    fields.set_minute(fields.minute().or(later.minute()))?;
    fields.set_second(fields.second().or(later.second()))?;
    fields.set_subsec_nanosecond(fields.subsec_nanosecond().or(later.subsec_nanosecond()))?;
    fields.set_meridiem(fields.meridiem().or(later.meridiem()));
    fields.set_timestamp(fields.timestamp().or(later.timestamp()));
    Ok(())
}

fn stamp_of(fields: &BrokenDownTime, kind: Kind) -> Option<Stamp<'static>> {
    /// A smaller number is unlikely to be a count of seconds since 1970.
    const EARLIEST_COUNT: i64 = 100_000_000;

    let nanos = fields.subsec_nanosecond().unwrap_or(0) as u32;
    if let Some(counted) = fields.timestamp() {
        let stamp = Stamp {
            nanos,
            ..Stamp::new(kind, Date::Epoch(counted.as_second()))
        };
        return (counted.as_second() >= EARLIEST_COUNT).then_some(stamp);
    }
    let date = match (
        fields.year(),
        fields.month(),
        fields.day(),
        fields.day_of_year(),
    ) {
        (year, Some(month), Some(day), _) => Date::Day(Day {
            year,
            month: month as u8,
            day: day as u8,
        }),
        (None, None, None, None) if fields.minute().is_some() => Date::Missing,
        _ => Date::Day(day_of(fields.to_date().ok()?)),
    };
    let time = fields.to_time().ok()?;
    let hour = match fields.meridiem() {
        Some(Meridiem::AM) => time.hour() % 12,
        Some(Meridiem::PM) => time.hour() % 12 + 12,
        None => time.hour(),
    };
    let seconds = (hour as u32 * 60 + time.minute() as u32) * 60 + time.second() as u32;
    let weekday = fields
        .weekday()
        .map(|weekday| weekday.to_monday_zero_offset() as u8);
    Some(Stamp {
        seconds,
        nanos,
        weekday,
        ..Stamp::new(kind, date)
    })
}
