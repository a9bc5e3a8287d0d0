//! The times and spans that people type.

use super::clock::{Calendar, LOCAL};
use super::doubt::Cause;
use super::grammar;
use super::reader::StampReader;
use super::stamp::{Date, Day, Kind, Stamp, Zone};
use super::stamps::Stamps;
use super::{DAY, Instant, NANOS, TimeError, TimeFormat, place};
use std::time::{Duration, SystemTime};

/// Each unit's length in seconds, and its spellings. A plural `s` may follow a word.
const UNITS: [(u64, &[&str]); 5] = [
    (1, &["s", "sec", "second"]),
    (60, &["m", "min", "minute"]),
    (3600, &["h", "hr", "hour"]),
    (DAY as u64, &["d", "day"]),
    (7 * DAY as u64, &["w", "week"]),
];

/// Reads a span such as `30s`, `90m`, `2h`, `3d`, `1w`, `1h30m` or `2 hours`. A day is 24 hours.
///
/// # Errors
///
/// If it is malformed, or zero.
pub fn parse_span(text: &str) -> Result<Duration, TimeError> {
    let seconds = seconds_of(text).filter(|&seconds| seconds > 0);
    seconds
        .map(Duration::from_secs)
        .ok_or_else(|| TimeError("expected a span such as 30s, 90m, 2h, 3d or 1w".to_owned()))
}

/// The number and the unit that `text` starts with, and what follows them.
fn count_and_unit(text: &str) -> Option<(u32, &str, &str)> {
    let digits = text.bytes().take_while(u8::is_ascii_digit).count();
    let (count, rest) = match text.strip_prefix("a ").or(text.strip_prefix("an ")) {
        Some(rest) => (1, rest),
        None => (text[..digits].parse().ok()?, text[digits..].trim_start()),
    };
    let (unit, rest) = rest.split_at(rest.bytes().take_while(u8::is_ascii_alphabetic).count());
    // `ms` is no plural of `m`.
    let singular = unit
        .strip_suffix('s')
        .filter(|singular| singular.len() > 1)
        .unwrap_or(unit);
    Some((count, singular, rest.trim_start()))
}

fn seconds_of(mut span: &str) -> Option<u64> {
    let mut seconds = 0u64;
    loop {
        let (count, unit, rest) = count_and_unit(span)?;
        let (length, _) = UNITS.iter().find(|(_, names)| names.contains(&unit))?;
        seconds = seconds.checked_add(u64::from(count) * length)?;
        if rest.is_empty() {
            return Some(seconds);
        }
        span = rest;
    }
}

/// Reads a time as people type it. One without a zone is local time.
///
/// | Text | Meaning |
/// |---|---|
/// | `2026-03-10 14:05:30+02:00`, `10/Mar/2026:14:05:30`, `Mar 10 14:05` | Any stamp that is recognized in a log |
/// | `2026-03-10`, `2026-03` | The start of that day or month |
/// | `14:00`, `2pm` | The last time that it was so late |
/// | `now`, `today`, `yesterday`, `yesterday 14:00` | A day starts at midnight |
/// | `90m`, `1 hour ago`, `2 months ago` | So long before now |
/// | `@1773151530` | Seconds since 1970 |
///
/// # Errors
///
/// If it is malformed, has several meanings, or no such day or time exists.
pub fn parse_time(text: &str) -> Result<SystemTime, TimeError> {
    parse_time_for_logs(text, &[], None)
}

/// As [`parse_time`], for logs that have stamps in `formats`, and of which the last ended at
/// `logs_end`. A stamp without a year gets the one that puts it nearest to that, and not in the
/// future.
///
/// # Errors
///
/// As for [`parse_time`].
pub fn parse_time_for_logs(
    text: &str,
    formats: &[TimeFormat],
    logs_end: Option<SystemTime>,
) -> Result<SystemTime, TimeError> {
    const EXPECTED: &str = "expected a time such as 2026-03-10, '2026-03-10 14:05', 2026-03-10T14:05:30+02:00, \
                            14:05, yesterday, '2 hours ago', 90m or @1773151530";

    let now = Instant::now();
    let text = text.trim();
    let words = text.to_ascii_lowercase();
    if let Some(time) = ago(&words, now).or_else(|| counted(text)) {
        return Ok(time.into());
    }
    let bare = text
        .strip_prefix('[')
        .and_then(|inner| inner.strip_suffix(']'))
        .unwrap_or(text);
    let stamp = on_named_day(text, &words, now).or_else(|| stamp_in(bare, formats));
    let stamp = stamp.ok_or_else(|| TimeError(EXPECTED.to_owned()))?;
    let end = match logs_end {
        _ if stamp.date == Date::Missing => now.plus_seconds(-super::clock::SKEW),
        Some(end) if stamp.lacks_year() => now.min(Instant::from(end).plus_seconds(182 * DAY)),
        _ => now,
    };
    let calendar = Calendar {
        zone: None,
        end: Some(end),
    };
    let stamps = Stamps {
        has_loose_zones: true,
        has_any_year: true,
        ..Stamps::default()
    };
    let reading =
        StampReader::new(&stamps, &calendar).resolve(bare.as_bytes(), &Stamp { len: 0, ..stamp });
    let cause = match (reading.time(), reading.doubt.map(|doubt| doubt.cause())) {
        (Some(time), None | Some(Cause::Neighbour)) => return Ok(time.into()),
        (_, Some(Cause::Order)) => "nothing shows which number is the day; write it as 2026-03-10",
        (_, Some(Cause::AmbiguousZone(_))) => {
            "the name of its zone has several meanings; write an offset such as +05:30"
        }
        (_, Some(Cause::UnknownZone | Cause::LooseZone)) => {
            "its zone is not known; write an offset such as +05:30"
        }
        (_, Some(Cause::Weekday)) => {
            "its weekday does not fit the year that it would get; add the year"
        }
        _ => EXPECTED,
    };
    Err(TimeError(cause.to_owned()))
}

/// `now`, `90m`, `1 hour ago` or `2 months ago`
fn ago(words: &str, now: Instant) -> Option<Instant> {
    if words == "now" {
        return Some(now);
    }
    let span = words
        .strip_suffix("ago")
        .or(words.strip_prefix('-'))
        .unwrap_or(words)
        .trim_end();
    if let Some(seconds) = seconds_of(span) {
        return Some(now.plus_seconds(-i64::try_from(seconds).unwrap_or(i64::MAX)));
    }
    let months = match count_and_unit(span)? {
        (count, "month", "") => i64::from(count),
        (count, "year", "") => i64::from(count) * 12,
        _ => return None,
    };
    let today = LOCAL.to_datetime(now.timestamp());
    let months = i64::from(today.year()) * 12 + i64::from(today.month() - 1) - months;
    let first = jiff::civil::Date::new(
        i16::try_from(months.div_euclid(12)).ok()?,
        months.rem_euclid(12) as i8 + 1,
        1,
    )
    .ok()?;
    let date = jiff::civil::Date::new(
        first.year(),
        first.month(),
        today.day().min(first.days_in_month()),
    )
    .ok()?;
    let then = LOCAL
        .to_timestamp(date.at(today.hour(), today.minute(), today.second(), 0))
        .ok()?;
    Some(Instant::new(then.as_second(), 0))
}

/// `@1773151530.25`, as `date` takes it.
fn counted(text: &str) -> Option<Instant> {
    let number = text.strip_prefix('@')?;
    let (seconds, fraction) = number.split_once('.').unwrap_or((number, "0"));
    // More digits are milliseconds or finer.
    if let Some(Stamp {
        date: Date::Epoch(seconds),
        nanos,
        ..
    }) = grammar::epoch(number.as_bytes()).filter(|stamp| stamp.len == number.len())
    {
        return Some(Instant::new(seconds, nanos));
    }
    if !fraction.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let nanos = grammar::nanos_of(fraction.as_bytes());
    let seconds: i64 = seconds
        .parse()
        .ok()
        .filter(|seconds: &i64| seconds.unsigned_abs() < 10_000_000_000)?;
    Some(match number.starts_with('-') {
        true if nanos > 0 => Instant::new(seconds - 1, NANOS as u32 - nanos),
        _ => Instant::new(seconds, nanos),
    })
}

/// `today`, `yesterday` or `tomorrow`, perhaps with a time of day. `words` is `text` in lower case.
fn on_named_day<'a>(text: &'a str, words: &str, now: Instant) -> Option<Stamp<'a>> {
    let (name, days) = [("today", 0), ("yesterday", -1), ("tomorrow", 1)]
        .into_iter()
        .find(|(name, _)| words.starts_with(name))?;
    let today = LOCAL.to_datetime(now.timestamp()).date();
    let date = match days {
        -1 => today.yesterday().ok()?,
        1 => today.tomorrow().ok()?,
        _ => today,
    };
    let date = Date::Day(super::clock::day_of(date));
    let time = text[name.len()..].trim_start();
    match time.strip_prefix("at ").unwrap_or(time) {
        "" => Some(Stamp::new(Kind::YearFirst, date)),
        time => time_of_day(time).map(|stamp| Stamp { date, ..stamp }),
    }
}

/// All of `text`, as `14:00`, `2:05 PM` or `2pm`.
fn time_of_day(text: &str) -> Option<Stamp<'_>> {
    let whole_hour = || {
        let (hour, unit, "") = count_and_unit(text).filter(|(hour, ..)| (1..=12).contains(hour))?
        else {
            return None;
        };
        let half = ["am", "pm"]
            .iter()
            .position(|half| unit.eq_ignore_ascii_case(half))? as u32;
        Some(Stamp {
            seconds: (hour % 12 + 12 * half) * 3600,
            ..Stamp::new(Kind::TimeOfDay, Date::Missing)
        })
    };
    grammar::time_of_day(text.as_bytes())
        .filter(|stamp| stamp.len == text.len())
        .or_else(whole_hour)
}

/// All of `text`, as a stamp, a time of day, a date, or a year and a month.
fn stamp_in<'a>(text: &'a str, formats: &[TimeFormat]) -> Option<Stamp<'a>> {
    let bytes = text.as_bytes();
    let is_whole = |stamp: &Stamp<'_>| {
        // A bracket round the zone may be left over, or its name after its offset, as in
        // `+0100 (CET)`.
        let rest = text
            .get(stamp.len..)
            .unwrap_or("?")
            .trim_matches([' ', '(', ')', '[', ']']);
        let is_name =
            rest.contains('/') || super::abbreviations::meanings(rest.as_bytes()).len() > 0;
        rest.is_empty() || is_name && matches!(stamp.zone, Zone::Offset(_))
    };
    let month = || {
        let (year, month) = text
            .split_once('-')
            .filter(|(year, month)| year.len() == 4 && month.len() == 2)?;
        let day = Day::new(Some(year.parse().ok()?), month.parse().ok()?, 1)?;
        Some(Stamp::new(Kind::YearFirst, Date::Day(day)))
    };
    // What is written as in ISO 8601 keeps its meaning, whatever format the logs have.
    let is_iso = |stamp: &Stamp<'_>| stamp.kind == Kind::YearFirst;
    let iso = grammar::stamp(bytes)
        .or_else(|| grammar::date(bytes))
        .filter(is_iso)
        .filter(is_whole);
    iso.or_else(|| place::read(bytes, formats).filter(is_whole))
        .or_else(|| time_of_day(text))
        .or_else(|| grammar::date(bytes).filter(is_whole))
        .or_else(month)
}
