//! How one log is stamped, and which date of a line is therefore its stamp.

use super::doubt::{Cause, Doubt};
use super::grammar;
use super::key::{self, Key, Rank, Syntax};
use super::layout::{Layout, Site, Usual};
use super::place::{self, Sighting, Sightings, StampPlace, Standing};
use super::prefix::{self, MAX_INDENTED_PREFIX, MAX_PREFIX, Prefix};
use super::stamp::{Date, Kind, Notation, Order, Stamp};
use super::{Instant, TimeFormat};
use crate::tuning::{CodePath, Tuning};
use std::sync::Arc;

/// A stamp that is one number has at least this many digits. A duration has fewer, or has a unit.
const MIN_DIGITS: usize = 6;

/// What the user says of stamps.
#[derive(Clone, Debug, Default)]
pub(in crate::logs) struct Stated {
    pub(in crate::logs) formats: Vec<TimeFormat>,
    /// The JSON path or logfmt key that holds the stamp.
    pub(in crate::logs) key: Option<Arc<str>>,
}

/// How the lines of one log are stamped. The default knows nothing of the log, and reads firm
/// stamps alone.
#[derive(Debug, Default)]
pub(super) struct Stamps {
    pub(super) stated: Stated,
    pub(super) usual: Option<Usual>,
    /// Where a date is a stamp although it is not firm.
    pub(super) layouts: Vec<Layout>,
    /// A time of day alone is a stamp.
    pub(super) has_times_of_day: bool,
    pub(super) orders: Vec<(Notation, Order)>,
    /// Most stamps are followed by text that may be a zone, so such text is read as one.
    pub(super) has_loose_zones: bool,
    /// In a log whose stamps have no key, the earliest time that a stamp under a key can have. An
    /// earlier time more likely belongs to an object that a message has dumped.
    pub(super) earliest_keyed: Option<Instant>,
    /// A year such as 0001 or 9999 is meant as it is.
    pub(super) has_any_year: bool,
    /// Says whether readers use the [memo](super::memo).
    pub(super) tuning: Tuning,
}

/// What a line has for a stamp.
#[derive(Debug)]
pub(super) enum Choice<'a> {
    Stamp(Sighting<'a>),
    /// The line looks stamped, but the stamp cannot be read.
    Unread(Doubt),
    Unstamped,
}

impl Stamps {
    /// Whether `line` has a digit where a stamp could have one. This passes the lines of a stack
    /// trace quickly.
    #[inline]
    pub(super) fn may_have_stamp(&self, line: &[u8]) -> bool {
        /// A stamp in an indented line has a digit within this many bytes of the indentation,
        /// unless the log shows otherwise.
        const NEAR: usize = 32;

        let has_digit = |text: &[u8]| {
            text.iter()
                .fold(false, |any, byte| any | byte.is_ascii_digit())
        };
        match line[prefix::indentation(line)..].first_chunk::<NEAR>() {
            Some(front) if self.reach_in(line) < line.len() && self.stated.key.is_none() => {
                !front.starts_with(b"at ") && has_digit(front)
            }
            _ => line.chunks(NEAR).any(has_digit),
        }
    }

    /// Whether all digits of `line` are one short number, as in `... 23 more`. Nothing that the
    /// grammar reads or doubts is written so, and it is slow to try every word as a month.
    pub(super) fn has_too_few_digits(&self, line: &[u8]) -> bool {
        let is_stated = self.stated.key.is_some() || !self.stated.formats.is_empty();
        if is_stated || !self.tuning.allows(CodePath::FewDigits) {
            return false;
        }
        let start = line
            .iter()
            .position(u8::is_ascii_digit)
            .unwrap_or(line.len());
        let front = line[start..].iter().take(MIN_DIGITS - 1);
        let digits = front.take_while(|byte| byte.is_ascii_digit()).count();
        let is_too_few = !line[start + digits..].iter().any(u8::is_ascii_digit);
        if is_too_few {
            self.tuning.enter(CodePath::FewDigits);
        }
        is_too_few
    }

    /// Which date of `line` is its stamp.
    pub(super) fn choose<'a>(&self, line: &'a [u8]) -> Choice<'a> {
        if let Some(choice) = self.under_stated_key(line) {
            return choice;
        }
        let mut sightings = Sightings::new(line, &self.stated.formats, self.reach_in(line));
        // A stamp in a stated format can be the one that is meant although another comes before it.
        let may_be_outranked = |best: &Sighting<'_>| match best.place {
            StampPlace::Keyed { .. } => true,
            _ => {
                !best.stamp.kind.is_stated()
                    && self.layouts.iter().any(|layout| layout.kind.is_stated())
            }
        };
        let mut best = None::<Sighting<'_>>;
        let mut passed_over = None;
        for (index, sighting) in sightings.by_ref().enumerate() {
            if !self.accepts(&sighting, index) {
                passed_over = passed_over.or(self.may_be_stamp(&sighting).then_some(sighting));
            } else if best.is_none_or(|best| sighting.rank() < best.rank()) {
                best = Some(sighting);
            }
            if best.is_some_and(|best| !may_be_outranked(&best)) {
                break;
            }
        }
        match best {
            Some(sighting) => Choice::Stamp(sighting),
            None => self.without_stamp(line, sightings.head(), passed_over),
        }
    }

    /// The stamp under the key that the user stated. `None` if no key is stated, or `line` does not
    /// have it.
    fn under_stated_key<'a>(&self, line: &'a [u8]) -> Option<Choice<'a>> {
        let path = self.stated.key.as_ref()?.as_bytes();
        let start = key::value_of_path(line, path)?;
        let key = Key {
            name: &[],
            syntax: Syntax::Json,
        };
        let place = StampPlace::Keyed {
            key,
            depth: 0,
            indentation: 0,
        };
        Some(match place::read(&line[start..], &self.stated.formats) {
            Some(stamp) => Choice::Stamp(Sighting::firm(start, stamp, place)),
            None => {
                let value = line[start..]
                    .split(|byte| b"\"},".contains(byte))
                    .next()
                    .unwrap_or_default();
                Choice::Unread(Doubt::new(Cause::UnknownSpelling, value))
            }
        })
    }

    /// The position in `line` before which any stamp has to start.
    fn reach_in(&self, line: &[u8]) -> usize {
        let indentation = prefix::indentation(line);
        let may_be_indented = |layout: &Layout| match layout.site {
            Site::Keyed {
                indentation: own, ..
            } => own == indentation,
            _ => layout.standing == Standing::Message,
        };
        if indentation == 0 || self.layouts.iter().any(may_be_indented) {
            line.len()
        } else {
            indentation + MAX_INDENTED_PREFIX + 1
        }
    }

    /// Whether `sighting` can be the stamp. `earlier` is the number of dates before it in its line.
    fn accepts(&self, sighting: &Sighting<'_>, earlier: usize) -> bool {
        let is_stated =
            sighting.stamp.kind.is_stated() && sighting.standing == Standing::Open && earlier == 0;
        sighting.standing == Standing::Firm
            || is_stated && !sighting.follows_dateless_time
            || self
                .layouts
                .iter()
                .any(|layout| layout.vouches_for(sighting))
    }

    /// Whether the user has to be told that `sighting` is not taken for the stamp.
    fn may_be_stamp(&self, sighting: &Sighting<'_>) -> bool {
        let is_like_stamps = |layout: &Layout| {
            let has_words = layout.standing == Standing::Message;
            layout.is_like(sighting)
                && (has_words || !matches!(layout.site, Site::Column { lead: b' ', .. }))
        };
        match sighting.place {
            StampPlace::Column { .. }
                if sighting.stamp.kind.is_plain_number() && sighting.start > 1 =>
            {
                false
            }
            _ => sighting.standing == Standing::Open || self.layouts.iter().any(is_like_stamps),
        }
    }

    /// The choice for a line in which no date is accepted. `head` is the text before the first
    /// date.
    fn without_stamp<'a>(
        &self,
        line: &'a [u8],
        head: &'a [u8],
        passed_over: Option<Sighting<'_>>,
    ) -> Choice<'a> {
        if let Some(start) = unparsed_stamp(head) {
            return match time_of_day_at(line, start).filter(|_| self.has_times_of_day) {
                Some(sighting) => Choice::Stamp(sighting),
                None => {
                    let cause = if prefix::is_word_alone(&head[..start]) {
                        Cause::UnusualPlace
                    } else {
                        Cause::UnknownSpelling
                    };
                    Choice::Unread(Doubt::new(
                        cause,
                        &line[prefix::token_start(line, start, 28)..],
                    ))
                }
            };
        }
        if let Some(Sighting { start, stamp, .. }) = passed_over {
            return Choice::Unread(Doubt::new(
                Cause::UnusualPlace,
                &line[start..start + stamp.len],
            ));
        }
        if prefix::indentation(line) > 0 {
            return Choice::Unstamped;
        }
        match unread_value(line).or_else(|| partial_stamp(line)) {
            Some(doubt) => Choice::Unread(doubt),
            None => Choice::Unstamped,
        }
    }
}

/// Where `head` has a time of day that is part of a stamp which the grammar does not read.
pub(super) fn unparsed_stamp(head: &[u8]) -> Option<usize> {
    let start = prefix::dateless_time(head).filter(|_| !head.starts_with(b"{\""))?;
    prefix::may_lead_to_stamp(&head[..start]).then_some(start)
}

/// The time of day at `start`, unless what comes before it may be a date.
pub(super) fn time_of_day_at(line: &[u8], start: usize) -> Option<Sighting<'_>> {
    let before = &line[..start];
    let place = before
        .last()
        .map_or(StampPlace::Start, |&lead| StampPlace::Column {
            lead,
            runs: 1,
        });
    // In a bracket of its own, it follows ids and not a date.
    let is_set_apart = before.ends_with(b"[") && !prefix::has_year(before)
        || prefix::colour_code(before).is_some();
    let may_be_date = before.iter().any(u8::is_ascii_digit) && !is_set_apart;
    // `0:00:11` is how durations are written.
    let has_full_hour = line.get(start + 2) == Some(&b':');
    let stamp = grammar::time_of_day(&line[start..])?;
    let has_meridiem = stamp.missing.is_some_and(|missing| !missing.meridiem);
    debug_assert!(stamp.date == Date::Missing && stamp.kind == Kind::TimeOfDay);
    (!may_be_date && (has_full_hour || has_meridiem)).then_some(Sighting::firm(start, stamp, place))
}

/// The doubt about a value under a usual key that has the digits of a stamp.
fn unread_value(line: &[u8]) -> Option<Doubt> {
    let front = &line[..line.len().min(MAX_PREFIX)];
    let first_sign =
        memchr::memchr2(b'{', b'=', front).filter(|&sign| Prefix::of(&front[..sign]).words < 2)?;
    memchr::memchr2_iter(b':', b'=', &line[first_sign..]).find_map(|sign| {
        let start = key::value_after(line, first_sign + sign);
        let (key, _) =
            Key::ending(&line[..start]).filter(|(key, _)| key.syntax != Syntax::Label)?;
        let end = if line[start - 1] == b'"' {
            &b"\""[..]
        } else {
            b" ,}"
        };
        let value = line[start..line.len().min(start + 64)]
            .split(|byte| end.contains(byte))
            .next()?;
        let numbers = value.split(|byte| !byte.is_ascii_digit());
        // As in `2025-W11-1 15h00m00s`.
        let has_date = prefix::has_year(value) && numbers.filter(|own| !own.is_empty()).count() > 3;
        let is_stamp = matches!(key.rank(), Rank::Usual(_))
            && value.iter().filter(|byte| byte.is_ascii_digit()).count() >= MIN_DIGITS
            && (has_date || !value.trim_ascii_end().ends_with(b"s"))
            && !value.starts_with(b"00:");
        is_stamp.then(|| Doubt::new(Cause::UnknownSpelling, value))
    })
}

/// The doubt about a line that starts with a date and no time, or with the kernel's `[ 12.345678]`.
fn partial_stamp(line: &[u8]) -> Option<Doubt> {
    let text = line.strip_prefix(b"[").unwrap_or(line);
    let is_date = |stamp: Stamp<'_>| !stamp.date.may_be_version();
    let seconds = text.trim_ascii_start();
    let is_uptime = line.starts_with(b"[")
        && matches!(
            &seconds[seconds
                .iter()
                .take_while(|byte| byte.is_ascii_digit())
                .count()..],
            [b'.', _, _, _, _, _, b'0'..=b'9', b']', ..]
        );
    (is_uptime
        || grammar::date(text)
            .filter(|stamp| !stamp.lacks_year() && stamp.kind != Kind::Digits)
            .is_some_and(is_date))
    .then(|| Doubt::new(Cause::UnusualPlace, line))
}
