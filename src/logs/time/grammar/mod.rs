//! One grammar for the ways in which programs write a time.
//!
//! ```text
//! stamp  = [zone] [weekday] date joint time suffix  |  time suffix joint [weekday] date  |  count since 1970
//! date   = two or three numbers or names of months, with signs or spaces between  |  digits alone
//! suffix = { AM or PM | zone | year }
//! ```
//!
//! It reads a stamp that starts at a known position. Which stamp of a line is the line's own is a
//! matter of its [place](super::place).

mod cursor;
mod date;
mod names;
mod suffix;
mod time_of_day;

pub(super) use cursor::{is_letter, nanos_of};
pub(super) use date::LIKELY_YEARS;
pub(super) use names::month_with_two_meanings;
pub(super) use suffix::{continues_stamp, starts_message};

use super::stamp::{Date, Kind, Stamp, Zone};
use cursor::Cursor;
use date::Fields;
use time_of_day::TimeOfDay;

/// The stamp that `text` starts with.
pub(super) fn stamp(text: &[u8]) -> Option<Stamp<'_>> {
    whole(text, |cursor| match cursor.digits_ahead() {
        0 => cursor
            .attempt(Cursor::klog)
            .or_else(|| cursor.attempt(Cursor::tai64))
            .or_else(|| cursor.after_word()),
        1 if cursor.peek(1) == b'.'
            && let Some(stamp) = cursor.attempt(Cursor::epoch_with_exponent) =>
        {
            Some(stamp)
        }
        1 | 2 => cursor
            .attempt(|rest| rest.date_first(None))
            .or_else(|| cursor.time_first()),
        4 => cursor
            .attempt(|rest| rest.date_first(None))
            .or_else(|| cursor.chromium()),
        10 | 13 | 16 | 19 => cursor.epoch(),
        digits => cursor.compact(digits),
    })
}

/// The time of day that `text` starts with, if it has colons.
pub(super) fn time_of_day(text: &[u8]) -> Option<Stamp<'_>> {
    whole(text, |cursor| {
        let time = cursor.time_of_day().filter(|time| time.has_colons)?;
        Some(cursor.completed(Stamp::new(Kind::TimeOfDay, Date::Missing), time))
    })
}

/// The date that `text` starts with, as a stamp at midnight. A date without a year has to name its
/// month.
pub(super) fn date(text: &[u8]) -> Option<Stamp<'_>> {
    whole(text, |cursor| {
        let weekday = cursor.weekday();
        let (kind, date) = if cursor.digits_ahead() == 8 {
            (Kind::Digits, cursor.eight_digit_date()?)
        } else {
            cursor.date_alone()?
        };
        let mut stamp = Stamp {
            weekday,
            ..Stamp::new(kind, date)
        };
        cursor.suffix(&mut stamp, true);
        Some(stamp)
    })
}

/// The count since 1970 that `text` starts with: ten digits of seconds with any fraction, or
/// milliseconds, microseconds or nanoseconds.
pub(super) fn epoch(text: &[u8]) -> Option<Stamp<'_>> {
    whole(text, Cursor::epoch)
}

/// The seconds and nanoseconds of the [`epoch`] that `text` starts with.
#[inline]
pub(super) fn epoch_count(text: &[u8]) -> Option<(i64, u32)> {
    Cursor(text).epoch_count()
}

/// The zone that `text` has to start with, and its length.
pub(super) fn zone(text: &[u8]) -> Option<(Zone<'_>, usize)> {
    let mut cursor = Cursor(text);
    Some((cursor.stated_zone()?, text.len() - cursor.0.len()))
}

/// The text of the zone that `text` starts with, if that text can only be a zone.
pub(super) fn sure_zone(text: &[u8]) -> Option<&[u8]> {
    let mut cursor = Cursor(text);
    cursor.sure_zone().map(|_| cursor.since(Cursor(text)))
}

/// How much of a time a [`TimeFormat`](super::TimeFormat) has read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Precision {
    Day,
    Minute,
    Second,
    Fraction,
}

/// Extends `stamp`, which a format has read at the front of `text`, by what the format left out:
/// the time, seconds, a fraction or a suffix.
pub(super) fn continued<'a>(
    text: &'a [u8],
    mut stamp: Stamp<'a>,
    precision: Precision,
    has_meridiem: bool,
) -> Stamp<'a> {
    let mut cursor = Cursor(&text[stamp.len..]);
    match precision {
        Precision::Day => {
            if let Some(time) = cursor.attempt(|rest| rest.time_after_date(false)) {
                stamp = cursor.completed(stamp, time);
            }
        }
        _ => {
            let second = |rest: &mut Cursor<'_>| {
                rest.sign(b":")
                    .and_then(|_| rest.digits::<2>())
                    .filter(|&own| own < 60)
            };
            let second = if precision == Precision::Minute {
                cursor.attempt(second)
            } else {
                None
            };
            stamp.seconds += second.unwrap_or(0);
            if precision == Precision::Second || second.is_some() {
                stamp.nanos = cursor.fraction_of_second();
            }
            cursor.suffix(&mut stamp, has_meridiem);
        }
    }
    Stamp {
        len: text.len() - cursor.0.len(),
        ..stamp
    }
}

/// What `read` finds at the front of `text`, with its length.
#[inline(always)]
fn whole<'a>(
    text: &'a [u8],
    read: impl FnOnce(&mut Cursor<'a>) -> Option<Stamp<'a>>,
) -> Option<Stamp<'a>> {
    let mut cursor = Cursor(text);
    let stamp = read(&mut cursor)?;
    Some(Stamp {
        len: text.len() - cursor.0.len(),
        ..stamp
    })
}

impl<'a> Cursor<'a> {
    /// `stamp` at `time`, with the suffix that comes next.
    fn completed(&mut self, stamp: Stamp<'a>, time: TimeOfDay) -> Stamp<'a> {
        let mut stamp = Stamp {
            seconds: time.seconds,
            nanos: time.nanos,
            ..stamp
        };
        if !time.has_colons && stamp.zone == Zone::Unstated {
            stamp.zone = self
                .attempt(Self::offset_in_minutes)
                .unwrap_or(Zone::Unstated);
        }
        self.suffix(&mut stamp, time.has_meridiem);
        stamp
    }

    /// The `+120` of `14.05.30.123456+120`, as Db2 and WMI write it.
    fn offset_in_minutes(&mut self) -> Option<Zone<'a>> {
        let sign = self.sign(b"+-")?;
        let minutes = self.number(3).filter(|minutes| {
            minutes.digits == 3 && minutes.value % 15 == 0 && minutes.value <= 14 * 60
        })?;
        let seconds = minutes.value as i32 * 60;
        Some(Zone::Offset(if sign == b'-' { -seconds } else { seconds }))
    }

    /// Takes a weekday and the signs after it, if one comes next.
    #[inline(always)]
    fn weekday(&mut self) -> Option<u8> {
        self.attempt(|rest| {
            let weekday = names::weekday(rest.word()?)?;
            let signs = rest.run(3, |byte| matches!(byte, b' ' | b',' | b'.' | b'-' | b'_'));
            (!signs.is_empty()).then_some(weekday)
        })
    }

    /// A stamp that starts with a weekday, a month, the abbreviation of its zone, or AM or PM.
    fn after_word(&mut self) -> Option<Stamp<'a>> {
        let dated = |rest: &mut Self| {
            let weekday = rest.weekday();
            rest.date_first(weekday)
        };
        let after_zone = |rest: &mut Self| {
            let zone = rest
                .peek(1)
                .is_ascii_uppercase()
                .then(|| rest.sure_zone())??;
            rest.sign(b" ")?;
            let stamp = dated(rest).filter(|stamp| stamp.zone == Zone::Unstated)?;
            Some(Stamp { zone, ..stamp })
        };
        self.attempt(dated)
            .or_else(|| self.attempt(after_zone))
            .or_else(|| self.time_first())
    }

    /// Takes what joins a date and a time: signs and spaces, with perhaps a `T`, an `at`, a weekday
    /// or a key.
    fn joint(&mut self) -> &'a [u8] {
        const WORDS: [&str; 12] = [
            "T", "t", "at", "um", "à", "às", "kl", "klo", "г", "time", "Time", "date",
        ];
        const MAX_SIGNS: usize = 6;

        let start = *self;
        let is_sign = |byte| b" \t\"[]\\^_(),-./:;=@|".contains(&byte);
        self.space();
        self.run(MAX_SIGNS, is_sign);
        if !self.peek(0).is_ascii_digit() {
            self.attempt(|rest| {
                let word = rest.word()?;
                (WORDS.iter().any(|known| known.as_bytes() == word)
                    || names::weekday(word).is_some())
                .then_some(())
            });
            self.run(MAX_SIGNS, is_sign);
        }
        self.since(start)
    }

    /// The time after a date. `follows_space` says that a space precedes the date's last field. A
    /// colon after that field then makes it an hour, and the result is `None`.
    fn time_after_date(&mut self, follows_space: bool) -> Option<TimeOfDay> {
        let joint = self.joint();
        let may_be_digits = matches!(joint, b"T" | b"_" | b"-");
        let in_digits = if may_be_digits {
            self.attempt(Self::six_digit_time)
        } else {
            None
        };
        let time = in_digits.or_else(|| self.time_of_day())?;
        (joint != b":" || time.has_seconds && !follows_space).then_some(time)
    }

    /// Takes what may be an offset behind UTC as well as a time, such as the ` -10:00` after `06.25.46`.
    #[cold]
    fn offset_like_time(&mut self) -> Option<()> {
        const HALF_HOUR: u32 = 1800;

        self.joint().ends_with(b"-").then_some(())?;
        let time = self.time_of_day().filter(|time| !time.has_seconds)?;
        (time.seconds.is_multiple_of(HALF_HOUR) && time.seconds <= 24 * HALF_HOUR).then_some(())
    }

    fn date_first(&mut self, weekday: Option<u8>) -> Option<Stamp<'a>> {
        let fields = self.two_fields()?;
        let with_year = self.attempt(|rest| {
            let fields = rest.third_field(fields)?;
            let stamp = rest.with_time(fields, weekday)?;
            let is_date = !fields.may_be_number_and_syslog()
                || weekday.is_some()
                || stamp.zone != Zone::Unstated;
            is_date.then_some(stamp)
        });
        with_year.or_else(|| self.with_time(fields, weekday))
    }

    /// The stamp of the date `fields` and the time that comes next.
    fn with_time(&mut self, fields: Fields<'a>, weekday: Option<u8>) -> Option<Stamp<'a>> {
        let has_time_key = self.0.starts_with(b" time=");
        if fields.may_be_time() && { *self }.offset_like_time().is_some() {
            return None;
        }
        let time = self.time_after_date(fields.end_after_space())?;
        let (kind, date) = fields.date()?;
        let stamp = Stamp {
            weekday,
            ..Stamp::new(kind, date)
        };
        // Two or three short numbers are too common to be a date beside anything but a full time.
        let is_full = time.has_colons && time.has_seconds;
        let needs_full =
            stamp.lacks_year() && (kind == Kind::Numbers || !time.has_colons && !time.has_seconds);
        if !is_full && needs_full {
            return None;
        }
        let mut stamp = self.completed(stamp, time);
        if has_time_key && stamp.zone == Zone::Unstated {
            stamp.zone = self.later_tz_key().unwrap_or(Zone::Unstated);
            stamp.missing = None;
        }
        Some(stamp)
    }

    /// A date that no time follows. Two numbers alone do not count as a date.
    fn date_alone(&mut self) -> Option<(Kind, Date)> {
        let two = self.two_fields()?;
        let with_year = self.attempt(|rest| rest.third_field(two)?.date());
        with_year.or_else(|| two.date().filter(|(kind, _)| *kind != Kind::Numbers))
    }

    /// The zone of `date=… time=… tz="+0100"`, as firewalls write it, with any other keys between.
    fn later_tz_key(&self) -> Option<Zone<'a>> {
        const WITHIN: usize = 512;

        let front = &self.0[..self.0.len().min(WITHIN)];
        let after = |key: &str| Some(memchr::memmem::find(front, key.as_bytes())? + key.len());
        let mut value = Self(&self.0[after(" tz=").or_else(|| after(" timezone="))?..]);
        value.sign(b"\"");
        value.stated_zone()
    }

    /// `14:05:30 10.03.2026`, or as Cisco's `show clock` has it, `14:05:30.123 UTC Tue Mar 10 2026`
    fn time_first(&mut self) -> Option<Stamp<'a>> {
        let time = self
            .time_of_day()
            .filter(|time| time.has_colons && time.exists())?;
        let bias = self.attempt(Self::windows_bias);
        let mut stamp = self.completed(Stamp::new(Kind::TimeFirst, Date::Missing), time);
        if self.joint().is_empty() {
            return None;
        }
        let (_, date) = self.date_alone()?;
        // A date with a time after it belongs to that time. A date with further fields is an
        // address or a version.
        let has_own_time = { *self }
            .time_after_date(false)
            .is_some_and(|time| time.has_colons);
        if has_own_time || date.may_be_version() || !self.is_at_end_of_word() {
            return None;
        }
        stamp.date = date;
        stamp.zone = bias.unwrap_or(stamp.zone);
        self.suffix(&mut stamp, true);
        Some(Stamp {
            missing: None,
            ..stamp
        })
    }

    /// The `-120` of `time="14:05:30.123-120" date="03-10-2026"`: Windows counts the minutes
    /// *behind* UTC.
    fn windows_bias(&mut self) -> Option<Zone<'a>> {
        let sign = self.sign(b"+-")?;
        let sign = self.sign(b"-").unwrap_or(sign);
        let seconds = self.number(3)?.value as i32 * 60;
        self.0
            .starts_with(b"\" date=")
            .then_some(Zone::Offset(if sign == b'-' { seconds } else { -seconds }))
    }

    /// `20260310T140530Z`, `20260310-14:05:30`, `20260310140530`, `260310 14:05:30` or
    /// `260310 140530`
    fn compact(&mut self, digits: usize) -> Option<Stamp<'a>> {
        let date = match digits {
            8 | 14 | 17 => self.eight_digit_date()?,
            6 | 12 => self.six_digit_date()?,
            _ => return None,
        };
        let joint = self.joint();
        let in_digits = self.attempt(Self::six_digit_time);
        let time = in_digits.or_else(|| self.time_of_day())?;
        let kind = match (digits, in_digits) {
            (8, None) => Kind::YearFirst,
            (8, Some(_)) if joint.len() == 1 => Kind::YearFirst,
            (6, None) if time.has_colons && time.has_seconds && joint.len() <= 2 => Kind::Numbers,
            (_, Some(_)) if joint.len() <= 1 => Kind::Digits,
            _ => return None,
        };
        Some(self.completed(Stamp::new(kind, date), time))
    }

    /// `I0310 14:05:30.123456`, or with the year, `I20260310 14:05:30.123456`
    fn klog(&mut self) -> Option<Stamp<'a>> {
        self.sign(b"IWEFDV")?;
        let date = match self.digits_ahead() {
            8 => self.eight_digit_date()?,
            6 => self.six_digit_date()?,
            _ => self.four_digit_date()?,
        };
        self.sign(b" ")?;
        let time = self.time_of_day().filter(|time| time.has_colons)?;
        Some(self.completed(Stamp::new(Kind::Klog, date), time))
    }

    /// `0310/140530.123456`
    fn chromium(&mut self) -> Option<Stamp<'a>> {
        let date = self.four_digit_date()?;
        self.sign(b"/")?;
        let time = self.six_digit_time()?;
        Some(self.completed(Stamp::new(Kind::Digits, date), time))
    }

    fn epoch(&mut self) -> Option<Stamp<'a>> {
        let (seconds, nanos) = self.epoch_count()?;
        Some(Stamp {
            nanos,
            ..Stamp::new(Kind::Epoch, Date::Epoch(seconds))
        })
    }

    #[inline(always)]
    fn epoch_count(&mut self) -> Option<(i64, u32)> {
        let seconds = i64::from(self.digits::<5>()?) * 100_000 + i64::from(self.digits::<5>()?);
        let nanos = match self.digits_ahead() {
            0 => self
                .attempt(|rest| rest.sign(b".").and_then(|_| rest.fraction()))
                .unwrap_or(0),
            3 | 6 | 9 => self.fraction()?,
            _ => return None,
        };
        let is_number = !self.peek(0).is_ascii_alphabetic();
        is_number.then_some((seconds, nanos))
    }

    /// `1.7731515301234567e+09`, as Go prints seconds that are a floating-point number.
    fn epoch_with_exponent(&mut self) -> Option<Stamp<'a>> {
        let mut digits = [b'0'; 19];
        digits[0] = self.sign(b"12")?;
        self.sign(b".")?;
        let decimals = self.run(digits.len() - 1, |byte| byte.is_ascii_digit());
        digits[1..=decimals.len()].copy_from_slice(decimals);
        self.any_text(&["e+09", "e9", "E9"])?;
        let (seconds, nanos) = Cursor(&digits).epoch_count()?;
        Some(Stamp {
            nanos,
            ..Stamp::new(Kind::Epoch, Date::Epoch(seconds))
        })
    }

    /// `@4000000069b0254407735940`, as daemontools and runit write it.
    fn tai64(&mut self) -> Option<Stamp<'a>> {
        /// These programs add a fixed ten seconds to the system's clock.
        const AHEAD: i64 = 10;

        self.text("@40000000")?;
        let mut word = || {
            let (&digits, rest) = self.0.split_first_chunk::<8>()?;
            self.0 = rest;
            u32::from_str_radix(str::from_utf8(&digits).ok()?, 16).ok()
        };
        let date = Date::Epoch(i64::from(word()?) - AHEAD);
        let nanos = word().filter(|&nanos| i64::from(nanos) < super::NANOS)?;
        Some(Stamp {
            nanos,
            ..Stamp::new(Kind::Tai64, date)
        })
    }
}
