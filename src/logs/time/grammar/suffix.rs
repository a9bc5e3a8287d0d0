//! What may follow a time of day and change its meaning: AM or PM, a zone, and a year, in any
//! order.

use super::cursor::Cursor;
use super::date::LIKELY_YEARS;
use super::names;
use super::time_of_day::Meridiem;
use crate::logs::time::abbreviations;
use crate::logs::time::prefix::colour_code;
use crate::logs::time::stamp::{Date, Kind, Missing, Stamp, Zone};

/// The first parts of the names in the IANA database, such as `Asia/Tokyo`.
const REGIONS: &str = "Africa America Antarctica Arctic Asia Atlantic Australia Brazil Canada Chile Etc \
                       Europe Indian Mexico Pacific US";

/// One thing that follows a time.
enum Part<'a> {
    /// AM or PM, with its text.
    Meridiem(Meridiem, &'a [u8]),
    Zone(Zone<'a>, Certainty<'a>),
    Year(u32),
}

/// Whether what reads as a zone is one.
#[derive(Clone, Copy)]
enum Certainty<'a> {
    Sure,
    /// This text may as well be the start of the message.
    Loose(&'a [u8]),
}

/// What stands between a time and a part that follows it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Gap {
    None,
    Space,
    /// A comma, a tab, a bracket or the like.
    Other,
}

/// Whether `text`, which follows a stamp, may start with one of the parts that the stamp is
/// `missing`.
#[inline(always)]
pub(in crate::logs::time) fn continues_stamp(text: &[u8], missing: Missing) -> bool {
    match text.first_chunk::<9>() {
        Some([b'"' | b']', ..]) if !missing.zone => false,
        _ => has_part(text, missing),
    }
}

/// The set of the lower-case letters in `text`, with bit 0 for `a`.
const fn letters(text: &[u8]) -> u32 {
    match text {
        [first, rest @ ..] => 1 << (*first - b'a') | letters(rest),
        [] => 0,
    }
}

/// Whether a word that starts with `front` is surely no part of a stamp. The word after a stamp
/// changes from line to line, so this recognizes levels and host names with few branches.
#[inline(always)]
pub(in crate::logs::time) fn starts_message(front: [u8; 8], missing: Missing) -> bool {
    const ONES: u64 = u64::from_ne_bytes([1; 8]);
    /// No zone ends in one of these letters, nor does AM or PM.
    const HARMLESS_LAST: u32 = letters(b"efghijlnopqruvwxy");
    /// AM and PM start with none of these in any language.
    const HARMLESS_FIRST: u32 = letters(b"bcefhjklmqrstwxyz");

    let bytes = u64::from_le_bytes(front);
    let low = bytes & (ONES * 0x7f);
    let leading = |first: u8, last: u8| {
        let within = (low + ONES * u64::from(0x80 - first))
            & !(low + ONES * u64::from(0x7f - last))
            & !bytes;
        (!within & (ONES * 0x80)).trailing_zeros() as usize / 8
    };
    let byte_at = |index: usize| (bytes >> (8 * (index % 8))) as u8;
    let is_among = |letters: u32, letter: u8| letters >> (letter.wrapping_sub(1) % 32) & 1 == 1;

    let capitals = leading(b'A', b'Z');
    let is_level = (capitals >= 3)
        & is_among(HARMLESS_LAST, byte_at(capitals.wrapping_sub(1)))
        & !missing.year;
    let small = leading(b'a', b'z');
    // As in `cet` and `europe/berlin`.
    let may_be_zone = (small <= 4) & !is_among(HARMLESS_LAST, byte_at(small.wrapping_sub(1)))
        | (byte_at(small) == b'/');
    let is_name = (small > 0) & is_among(HARMLESS_FIRST, front[0]) & !may_be_zone;
    is_level | is_name
}

#[inline(never)]
fn has_part(text: &[u8], missing: Missing) -> bool {
    let has_sign = |mut cursor: Cursor<'_>| {
        cursor.space();
        cursor.sign(b"(");
        matches!(cursor.peek(0), b'+' | b'-' | b'\\' | b'%' | 0x80..)
    };
    missing.offset && has_sign(Cursor(text)) || Cursor(text).part(missing).is_some()
}

impl<'a> Cursor<'a> {
    /// Adds to `stamp` all that follows its time. `has_meridiem` says that AM or PM has already
    /// been read.
    #[inline(always)]
    pub(super) fn suffix(&mut self, stamp: &mut Stamp<'a>, has_meridiem: bool) {
        let mut missing = Missing {
            meridiem: !has_meridiem && Meridiem::can_apply_to(stamp.seconds),
            zone: stamp.zone == Zone::Unstated,
            offset: false,
            year: stamp.lacks_year()
                && !matches!(stamp.kind, Kind::Numbers | Kind::Klog | Kind::Digits),
        };
        while let Some(part) = self.attempt(|rest| rest.part(missing)) {
            match part {
                Part::Meridiem(meridiem, text) => {
                    stamp.seconds = meridiem.applied_to(stamp.seconds);
                    // In syslog, this is where the name of the host stands.
                    let may_be_host =
                        stamp.kind == Kind::MonthNameFirst && matches!(text, b" am" | b" pm");
                    let is_word = may_be_host || matches!(text, b" SA" | b" CH");
                    stamp.loose_meridiem = is_word.then_some(text);
                    missing.meridiem = false;
                }
                Part::Zone(zone, certainty) => {
                    stamp.zone = zone;
                    stamp.loose_zone = if let Certainty::Loose(text) = certainty {
                        Some(text)
                    } else {
                        None
                    };
                    missing.zone = false;
                }
                Part::Year(year) => {
                    if let Date::Day(day) = &mut stamp.date {
                        day.year = Some(year as i16);
                    }
                    // No message starts between a time and its year.
                    stamp.loose_zone = None;
                    missing.year = false;
                }
            }
        }
        stamp.loose_meridiem = stamp
            .loose_meridiem
            .filter(|text| stamp.lacks_year() || !text.ends_with(b"m"));
        missing.offset = matches!(stamp.zone, Zone::Name(_) | Zone::Offset(0));
        stamp.missing = Some(missing);
    }

    #[inline(always)]
    fn part(&mut self, missing: Missing) -> Option<Part<'a>> {
        let next = self.attempt(|rest| rest.next_part(missing));
        if next.is_none() && missing.zone {
            self.zone_further_on()
        } else {
            next
        }
    }

    /// A zone after a few bytes that are skipped, as in `14:05:30 123 +0200`, `14:05:30#+0200#` and
    /// `14:05:30 (Tue) CET`.
    fn zone_further_on(&mut self) -> Option<Part<'a>> {
        /// The most signs and digits that are skipped in a row.
        const NEAR: usize = 8;

        let is_between = |byte: u8| {
            matches!(
                byte,
                b'0'..=b'9' | b' ' | b',' | b'.' | b'_' | b'#' | b'(' | b')'
            )
        };
        let start = *self;
        self.0 = &self.0[colour_code(self.0).unwrap_or(0)..];
        self.run(NEAR, is_between);
        if self.peek(1).is_ascii_lowercase()
            && self.peek(0).is_ascii_uppercase()
            && self.attempt(|rest| names::weekday(rest.word()?)).is_some()
        {
            self.run(NEAR, is_between);
        }
        // After a digit, a minus is more likely a dash.
        let is_apart = self
            .since(start)
            .last()
            .is_some_and(|last| !last.is_ascii_digit())
            || self.peek(0) == b'+';
        let zone_start = *self;
        let zone = self
            .sure_zone()
            .filter(|zone| is_apart && !matches!(zone, Zone::Name(name) if name.len() > 5))?;
        let text = self.since(zone_start);
        (text.len() > 1 && !text.starts_with(b"-1"))
            .then_some(Part::Zone(zone, Certainty::Loose(text)))
    }

    /// A zone that comes next and can be nothing else.
    pub(super) fn sure_zone(&mut self) -> Option<Zone<'a>> {
        let (zone, is_sure) = self.zone(Gap::Space)?;
        (is_sure && !matches!(zone, Zone::Unreadable(_))).then_some(zone)
    }

    #[inline(always)]
    fn next_part(&mut self, missing: Missing) -> Option<Part<'a>> {
        let start = *self;
        let gap = self.gap();
        match self.peek(0) {
            b'0'..=b'9' if gap == Gap::Space => {
                let year = if missing.year {
                    self.attempt(Self::year)
                } else {
                    None
                };
                if year.is_some() || !missing.zone {
                    return year;
                }
                return self
                    .unsigned_offset()
                    .map(|text| Part::Zone(Zone::Unreadable(text), Certainty::Sure));
            }
            b'+' | b'-' | b'\\' | b'%' | b'A'..=b'Z' | b'a'..=b'z' | 0x80.. => {}
            _ => return None,
        }
        let meridiem = |rest: &mut Self| {
            // In small letters, `pm-1` is more likely the name of a host.
            let may_have_dash = gap == Gap::None || rest.peek(0).is_ascii_uppercase();
            let meridiem = rest.meridiem().or_else(|| {
                rest.sign(b"ap")
                    .filter(|_| gap == Gap::None)
                    .map(Meridiem::of_letter)
            })?;
            let is_dash_after = may_have_dash && rest.peek(0) == b'-';
            let is_utc_after = rest.peek(0) == b'Z' && Cursor(&rest.0[1..]).is_at_end_of_word();
            (rest.is_at_end_of_word() || is_dash_after || is_utc_after).then_some(meridiem)
        };
        if missing.meridiem
            && gap != Gap::Other
            && let Some(meridiem) = self.attempt(meridiem)
        {
            return Some(Part::Meridiem(meridiem, self.since(start)));
        }
        let zone_start = *self;
        let zone = if missing.zone {
            self.attempt(|rest| rest.zone(gap))
        } else {
            None
        };
        // In a column of its own, a number may be any amount, and a name in JSON may be a key.
        let is_name = zone_start.peek(0).is_ascii_uppercase()
            && !self.0.starts_with(b"\":")
            && self.since(zone_start).len() > 1;
        match zone {
            Some((zone, true)) if gap != Gap::Other || is_name => {
                Some(Part::Zone(zone, Certainty::Sure))
            }
            Some((zone, _)) => Some(Part::Zone(zone, Certainty::Loose(self.since(zone_start)))),
            None if missing.zone && missing.year && gap == Gap::Space => self.word_before_year(),
            None => None,
        }
    }

    #[inline(always)]
    fn gap(&mut self) -> Gap {
        let start = *self;
        self.sign(b"]\"");
        self.sign(b",;|\t");
        let has_other = !self.since(start).is_empty();
        let has_space = self.space().is_some();
        self.space();
        match self.sign(b"([\"") {
            None if !has_other && has_space => Gap::Space,
            None if !has_other => Gap::None,
            _ => Gap::Other,
        }
    }

    fn year(&mut self) -> Option<Part<'a>> {
        let year = self
            .digits::<4>()
            .filter(|year| LIKELY_YEARS.contains(year))?;
        // The `2001` of the address `2001:db8::1` is not a year.
        let is_front_of_address =
            self.peek(0) == b':' && (self.peek(1).is_ascii_hexdigit() || self.peek(1) == b':');
        (self.is_at_end_of_word() && !is_front_of_address).then_some(Part::Year(year))
    }

    /// Between a time and its year, as `date` prints them, any word in capitals is a zone.
    fn word_before_year(&mut self) -> Option<Part<'a>> {
        let word = self.run(6, |byte| byte.is_ascii_uppercase());
        let mut rest = *self;
        rest.sign(b" ")
            .and_then(|_| rest.year())
            .filter(|_| !word.is_empty())?;
        Some(Part::Zone(Zone::Name(word), Certainty::Sure))
    }

    /// A zone that comes next, after `gap`, and whether it can be nothing else.
    #[inline(always)]
    fn zone(&mut self, gap: Gap) -> Option<(Zone<'a>, bool)> {
        match self.peek(0) {
            b'Z' | b'z' if gap == Gap::None => self.sign(b"Zz").map(|_| (Zone::Offset(0), true)),
            0x80.. if self.text("МСК").is_some() => Some((Zone::Name(b"MSK"), true)),
            b'C' if self.text("ChST").is_some() => Some((Zone::Offset(10 * 3600), true)),
            b'+' | b'-' if self.peek(1) == b' ' => {
                let start = *self;
                self.0 = &self.0[2..];
                self.unsigned_offset()?;
                Some((Zone::Unreadable(self.since(start)), true))
            }
            b'+' | b'-' | b'\\' | b'%' | 0x80.. => self.offset(gap),
            b'A'..=b'Z' if self.peek(1).is_ascii_lowercase() || self.peek(1) == b'.' => {
                let name = self.attempt(Self::long_name).map(Zone::Name);
                name.or_else(|| self.name_in_other_case())
                    .map(|zone| (zone, true))
            }
            b'A'..=b'Z' => self.abbreviation(gap),
            b'u' | b'g' if self.attempt(Self::small_utc).is_some() => {
                Some((Zone::Offset(0), gap == Gap::None))
            }
            b'a'..=b'z' => self.name_in_other_case().map(|zone| (zone, true)),
            _ => None,
        }
    }

    fn small_utc(&mut self) -> Option<()> {
        self.any_text(&["utc", "gmt"])?;
        let has_offset = matches!(self.0, [b'+' | b'-', b'0'..=b'9', ..]);
        (self.is_at_end_of_word() && !has_offset).then_some(())
    }

    /// A zone's name that is not in its usual case, such as `cet`, `Cest`, `gmt+1` or
    /// `europe/berlin`. A host or a user may be called that too, so it is reported and not read.
    fn name_in_other_case(&mut self) -> Option<Zone<'a>> {
        let start = *self;
        let word = self.run(10, |byte| byte.is_ascii_alphabetic());
        let is_zone = if self.peek(0) == b'/' {
            // `etc/` and `us/` start many paths.
            let is_region =
                |region: &str| word.len() > 3 && region.as_bytes().eq_ignore_ascii_case(word);
            self.run(64, is_in_name);
            REGIONS.split(' ').any(is_region)
        } else {
            let has_offset = word.len() == 3 && matches!(self.0, [b'+' | b'-', b'0'..=b'9', ..]);
            let is_utc = word.eq_ignore_ascii_case(b"utc") || word.eq_ignore_ascii_case(b"gmt");
            abbreviations::is_zone_in_any_case(word)
                && (self.is_at_end_of_word() || has_offset && is_utc)
        };
        is_zone.then(|| Zone::Unreadable(self.since(start)))
    }

    /// What would be an offset if it had a sign, such as `0200` or `05:30`. Decoding a URL turns a
    /// plus into a space.
    fn unsigned_offset(&mut self) -> Option<&'a [u8]> {
        let start = *self;
        let hours = self
            .0
            .first_chunk::<2>()
            .filter(|digits| digits.iter().all(u8::is_ascii_digit))?;
        self.0 = &self.0[2..];
        let has_colon = self.sign(b":").is_some();
        self.any_text(&["00", "30", "45"])?;
        // Without a colon, `1000` is far more often the id of a process.
        let is_likely = if has_colon {
            hours <= b"14"
        } else {
            hours[0] == b'0'
        };
        let goes_on = matches!(self.0, [b':' | b'.' | b'-' | b'/', b'0'..=b'9', ..]);
        (is_likely && self.is_at_end_of_word() && !goes_on).then(|| self.since(start))
    }

    /// The zone that a [`TimeFormat`](crate::logs::TimeFormat) says comes next, however it is
    /// written.
    pub(in crate::logs::time) fn stated_zone(&mut self) -> Option<Zone<'a>> {
        let zone = self
            .attempt(|rest| rest.zone(Gap::None))
            .map(|(zone, _)| zone);
        zone.or_else(|| {
            self.peek(0)
                .is_ascii_alphabetic()
                .then(|| Zone::Name(self.run(64, is_in_name)))
        })
    }

    /// `+02:00`, `-0500`, `+09` or `+8:00`
    fn offset(&mut self, gap: Gap) -> Option<(Zone<'a>, bool)> {
        let start = *self;
        let sign = self
            .sign(b"+-")
            .or_else(|| self.text("\u{2212}").map(|()| b'-'));
        // A plus may be escaped in JSON and in URLs.
        let sign = sign.or_else(|| {
            self.any_text(&[r"\u002B", r"\u002b", "%2B", "%2b"])
                .map(|()| b'+')
        })?;
        let has_leading_zero = self.peek(0) == b'0';
        let number = self.number(4)?;
        let after_colon = self.attempt(|rest| {
            rest.sign(b":")
                .and_then(|_| rest.number(2))
                .filter(|own| own.digits == 2)
        });
        // A duration or an amount, such as `+5ms` or `-0.5`.
        let is_amount = matches!(self.0, [b'.', b'0'..=b'9', ..] | [b'%', ..])
            || self.peek(0).is_ascii_alphabetic() && number.digits < 4 && after_colon.is_none();
        if is_amount && (gap != Gap::None || !has_leading_zero) {
            return None;
        }
        let (hours, minutes) = match (number.digits, after_colon) {
            (..=2, Some(minutes)) => (
                number.value,
                Some(minutes.value).filter(|&minutes| minutes < 60),
            ),
            (..=2, None) => (number.value, Some(0)),
            (4, None) => (
                number.value / 100,
                Some(number.value % 100).filter(|own| matches!(own, 0 | 15 | 30 | 45)),
            ),
            _ => (0, None),
        };
        // Between dashes, a number is a field of its own.
        let is_field = sign == b'-' && self.peek(0) == b'-' && after_colon.is_none();
        let is_hours_alone = number.digits <= 2 && after_colon.is_none();
        let is_unlikely = is_hours_alone
            && gap != Gap::None
            && (number.digits == 1 || sign == b'-' && hours > 11);
        let Some(minutes) =
            minutes.filter(|&minutes| hours <= 14 && !is_unlikely && !(is_field && minutes > 0))
        else {
            let may_be_offset = match gap {
                Gap::None => {
                    sign == b'+' || has_leading_zero || number.digits == 3 && number.value % 30 == 0
                }
                Gap::Space => {
                    is_unlikely
                        || has_leading_zero
                        || sign == b'+'
                            && (after_colon.is_some()
                                || number.digits == 3 && number.value % 100 == 30)
                }
                Gap::Other => false,
            };
            return may_be_offset.then_some((Zone::Unreadable(self.since(start)), true));
        };
        let seconds = (hours * 60 + minutes) as i32 * 60;
        let is_sure = has_leading_zero
            || !is_field && (!is_hours_alone || gap == Gap::None && number.digits == 2);
        Some((
            Zone::Offset(if sign == b'-' { -seconds } else { seconds }),
            is_sure,
        ))
    }

    /// `UTC`, `GMT+1`, `CEST` or `CST +0800`
    #[inline(always)]
    fn abbreviation(&mut self, gap: Gap) -> Option<(Zone<'a>, bool)> {
        let start = *self;
        let word = self.run(6, |byte| byte.is_ascii_uppercase());
        if word == b"US" {
            *self = start;
            return self.long_name().map(|name| (Zone::Name(name), true));
        }
        let is_sure = abbreviations::is_surely_zone(word)?;
        let is_utc = matches!(word, b"UTC" | b"GMT" | b"UT" | b"Z");
        let offset = self.attempt(|rest| {
            let is_apart = rest.space().is_some() | rest.sign(b"(").is_some();
            let is_of_utc = is_utc && word != b"Z" && (!is_apart || rest.peek(0) == b'+');
            let (zone, is_sure) = rest.offset(if is_of_utc { Gap::None } else { Gap::Space })?;
            (is_of_utc || is_sure && matches!(zone, Zone::Offset(_))).then_some(zone)
        });
        if let Some(offset) = offset {
            return Some((offset, true));
        }
        if is_utc && word != b"Z" && matches!(self.0, [b'+' | b'-', b'0'..=b'9', b'.', ..]) {
            self.run(8, |byte| b"+-.0123456789".contains(&byte));
            return Some((Zone::Unreadable(self.since(start)), true));
        }
        if is_utc
            && matches!(
                self.0,
                [b' ', b'+', b' ', b'0'..=b'9', ..] | [b'+' | b'-', b' ', b'0'..=b'9', ..]
            )
        {
            self.run(3, |byte| b"+- ".contains(&byte));
            self.run(5, |byte| byte.is_ascii_digit() || byte == b':');
            return Some((Zone::Unreadable(self.since(start)), true));
        }
        // As in `EST5EDT`.
        if is_sure && !is_utc && matches!(self.0, [b'0'..=b'9', b'A'..=b'Z', b'D', b'T', ..]) {
            self.0 = &self.0[4..];
        }
        let ends = self.is_at_end_of_word() || is_utc && (gap == Gap::None || self.peek(0) == b'-');
        ends.then_some((
            if is_utc {
                Zone::Offset(0)
            } else {
                Zone::Name(self.since(start))
            },
            is_sure,
        ))
    }

    /// `Asia/Tokyo`, or as Windows and Java write them, `Central European Standard Time`.
    fn long_name(&mut self) -> Option<&'a [u8]> {
        /// As in `Central European Standard Time`.
        const MAX_WORDS_BEFORE_SEASON: usize = 3;

        let start = *self;
        let first = self.run(16, |byte| byte.is_ascii_alphabetic());
        if self.peek(0) == b'/' || self.0.starts_with(b"\\/") {
            if !REGIONS.split(' ').any(|region| region.as_bytes() == first) {
                return None;
            }
            self.run(64, is_in_name);
            return Some(self.since(start));
        }
        for _ in 0..MAX_WORDS_BEFORE_SEASON {
            self.sign(b".");
            self.sign(b" ")
                .filter(|_| self.peek(0).is_ascii_uppercase())?;
            let seasons = [
                "Standard Time",
                "Daylight Time",
                "Summer Time",
                "Mean Time",
                "Universal Time",
            ];
            if self.any_text(&seasons).is_some() {
                return Some(self.since(start));
            }
            self.run(16, |byte| byte.is_ascii_alphabetic());
        }
        None
    }
}

/// Whether `byte` can occur in the name of an IANA zone. JSON may have a backslash before a slash.
fn is_in_name(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || b"/_+-\\".contains(&byte)
}
