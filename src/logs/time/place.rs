//! The dates in a line, and the place of each.
//!
//! Messages have dates in them too. So each date has a [`Standing`], which says from the line alone
//! how likely it is the line's stamp, and a [`StampPlace`], by which a log can show that it is.

use super::TimeFormat;
use super::grammar::{self, is_letter};
use super::key::{Key, Nesting, Rank, Syntax};
use super::prefix::{self, MAX_PREFIX, Prefix};
use super::stamp::{Date, Kind, Stamp};
use std::ops::Range;

/// A plain number is taken for a count of seconds only from 2001 to 2039.
pub(super) const LIKELY_EPOCHS: Range<i64> = 1_000_000_000..2_200_000_000;

/// How likely a date is the stamp of its line. The variants go from likeliest to least likely.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Standing {
    /// It is the stamp in any log: it starts the line, follows only tags, or has a usual key.
    Firm,
    /// It is the stamp if the log's other lines have theirs there. Otherwise the user gets a
    /// warning.
    Open,
    /// It is part of a message, unless the log has no better stamps.
    Message,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum StampPlace<'a> {
    Start,
    /// Directly after the last of `runs` runs of the byte `lead`.
    Column {
        lead: u8,
        runs: usize,
    },
    /// The value of `key`, nested in `depth` inner objects, in a line indented by `indentation`
    /// bytes.
    Keyed {
        key: Key<'a>,
        depth: usize,
        indentation: usize,
    },
}

/// A date in a line.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sighting<'a> {
    pub(super) start: usize,
    pub(super) stamp: Stamp<'a>,
    pub(super) place: StampPlace<'a>,
    pub(super) standing: Standing,
    /// A time of day that is no part of a date comes before it, and is more likely the stamp.
    pub(super) follows_dateless_time: bool,
    /// It comes after a word such as `at`.
    pub(super) follows_preposition: bool,
}

impl<'a> Sighting<'a> {
    /// A sighting that is known to be the stamp of its line.
    pub(super) fn firm(start: usize, stamp: Stamp<'a>, place: StampPlace<'a>) -> Self {
        Self {
            start,
            stamp,
            place,
            standing: Standing::Firm,
            follows_dateless_time: false,
            follows_preposition: false,
        }
    }

    /// Of several sightings that could be the stamp of one line, the one with the lowest rank wins.
    pub(super) fn rank(&self) -> impl Ord + use<> {
        let key = match self.place {
            StampPlace::Keyed { key, depth, .. } => {
                Some((!key.is_usual_at(depth), depth, key.rank()))
            }
            StampPlace::Start | StampPlace::Column { .. } => None,
        };
        (!self.stamp.kind.is_stated(), key, self.start)
    }
}

/// The stamp that `text` starts with, in the first of `formats` that fits, or else by the grammar.
#[inline]
pub(super) fn read<'a>(text: &'a [u8], formats: &[TimeFormat]) -> Option<Stamp<'a>> {
    let recognized = grammar::stamp(text);
    if formats.is_empty() {
        recognized
    } else {
        read_stated(text, formats, recognized).or(recognized)
    }
}

/// The stamp in the first of `formats` that fits. A time of day is rejected if it is only the front
/// of the `recognized` stamp, as `%H:%M:%S` is of `14:05:30 10.03.2026`.
fn read_stated<'a>(
    text: &'a [u8],
    formats: &[TimeFormat],
    recognized: Option<Stamp<'_>>,
) -> Option<Stamp<'a>> {
    let first = *text.first()?;
    let is_whole = |stamp: &Stamp<'_>| {
        stamp.date != Date::Missing || recognized.is_none_or(|own| own.len <= stamp.len)
    };
    let mut likely = formats
        .iter()
        .enumerate()
        .filter(|(_, format)| format.may_start_with(first));
    likely.find_map(|(index, format)| format.read(text, index).filter(is_whole))
}

/// An iterator over the dates of one line, from left to right.
pub(super) struct Sightings<'a, 'f> {
    line: &'a [u8],
    formats: &'f [TimeFormat],
    position: usize,
    /// No date that starts here or later is given.
    end: usize,
    indentation: usize,
    nesting: Nesting,
    /// Where the first date starts.
    first: Option<usize>,
}

impl<'a, 'f> Sightings<'a, 'f> {
    /// The dates of `line` that start before `end`.
    pub(super) fn new(line: &'a [u8], formats: &'f [TimeFormat], end: usize) -> Self {
        let indentation = prefix::indentation(line);
        let end = end.min(line.len());
        Self {
            line,
            formats,
            position: indentation,
            end,
            indentation,
            nesting: Nesting::default(),
            first: None,
        }
    }

    /// The text before the first date found so far, or before `end`, cut to [`MAX_PREFIX`] bytes.
    pub(super) fn head(&self) -> &'a [u8] {
        &self.line[..self.first.unwrap_or(self.end).min(MAX_PREFIX)]
    }

    /// Whether a stamp can start at `at`, which is the start of a run of letters and digits.
    #[inline]
    fn may_start(&self, at: usize) -> bool {
        match self.line[..at] {
            _ if at >= MAX_PREFIX => matches!(self.line[at - 1], b'"' | b':' | b'=' | b' ' | b'('),
            // As in `INFO-2026-03-10`. After any other such joint, this is the middle of a name or
            // of a date.
            [
                ..,
                b'A'..=b'Z',
                b'A'..=b'Z',
                b'A'..=b'Z',
                b'A'..=b'Z',
                b'-' | b'_',
            ] => true,
            [.., before, b'.' | b'_' | b'-' | b'/'] => {
                !before.is_ascii_alphanumeric() && !is_letter(before)
            }
            _ => true,
        }
    }

    /// The next stamp of any standing, and its start.
    #[inline]
    fn next_stamp(&mut self) -> Option<(usize, Stamp<'a>)> {
        let is_in_run = |byte: u8| byte.is_ascii_digit() || is_letter(byte);
        while self.position < self.end {
            let start = self.position;
            let rest = &self.line[start..];
            let (len, stamp) = if let Some(len) = prefix::colour_code(rest) {
                (len, None)
            } else if rest.starts_with("\u{feff}".as_bytes()) {
                ("\u{feff}".len(), None)
            } else if is_in_run(rest[0]) {
                let len = 1 + rest[1..]
                    .iter()
                    .take_while(|&&byte| is_in_run(byte))
                    .count();
                (
                    len,
                    if self.may_start(start) {
                        read(rest, self.formats)
                    } else {
                        None
                    },
                )
            } else if rest[0] == b'@' || self.formats.iter().any(TimeFormat::starts_with_sign) {
                (1, read(rest, self.formats))
            } else {
                (1, None)
            };
            self.position += stamp.map_or(len, |stamp| stamp.len.max(1));
            if let Some(stamp) = stamp {
                return Some((start, stamp));
            }
        }
        None
    }

    /// The place and standing of a value of `key`, whose name starts at `name_start`.
    fn keyed(
        &mut self,
        key: Key<'a>,
        name_start: usize,
        stamp: &Stamp<'_>,
    ) -> Option<(StampPlace<'a>, Standing)> {
        let rank = key.rank();
        if stamp.kind == Kind::Epoch && rank == Rank::Other {
            return None;
        }
        let key_start = name_start - usize::from(key.syntax == Syntax::Json);
        let depth = self.nesting.at(self.line, key_start);
        let before = &self.line[..key_start.min(MAX_PREFIX)];
        let first_key =
            before
                .iter()
                .position(|byte| b"{=".contains(byte))
                .map_or(before.len(), |sign| {
                    let name = before[..sign]
                        .iter()
                        .rev()
                        .take_while(|&&byte| super::key::is_in_name(byte));
                    if before[sign] == b'=' {
                        sign - name.count()
                    } else {
                        sign
                    }
                });
        let lead = &before[..first_key];
        let words = Prefix::of(lead).words;
        // As in `Order(id=1, time=…)` and `SET time=…`.
        let is_code = words == 1
            && (!lead.ends_with(b" ") && lead.last() != Some(&b':')
                || !lead.iter().any(u8::is_ascii_lowercase));
        let is_http_header = key.name.eq_ignore_ascii_case(b"date") && stamp.weekday.is_some();
        let standing = match (depth, key.syntax) {
            (None, _) => Standing::Message,
            _ if self.indentation > 0 || words >= 2 || is_code => Standing::Message,
            (_, Syntax::Label) if words > 0 || is_http_header => Standing::Message,
            (_, Syntax::Label) => Standing::Open,
            (Some(depth), _) if key.is_usual_at(depth) && words == 0 => Standing::Firm,
            (Some(0), Syntax::Json) => Standing::Open,
            _ if rank == Rank::Other => Standing::Message,
            _ => Standing::Open,
        };
        Some((
            StampPlace::Keyed {
                key,
                depth: depth.unwrap_or(usize::MAX),
                indentation: self.indentation,
            },
            standing,
        ))
    }

    /// The place and standing of a date that has no key.
    fn unkeyed(&mut self, start: usize, kind: Kind) -> Option<(StampPlace<'a>, Standing)> {
        let before = &self.line[..start];
        let Some(&lead) = before.last() else {
            return Some((StampPlace::Start, Standing::Firm));
        };
        let is_field = b" \t,;|[(".contains(&lead) || before.ends_with(b",\"") || start == 1;
        if start >= MAX_PREFIX || kind == Kind::Epoch && !is_field {
            return None;
        }
        let runs = before.chunk_by(u8::eq).filter(|run| run[0] == lead).count();
        let is_in_json = self.line[0] == b'{' && start > 1;
        let standing = if is_in_json {
            Standing::Message
        } else {
            prefix::standing_after(before)
        };
        Some((StampPlace::Column { lead, runs }, standing))
    }

    /// The sighting of `stamp`, which is at `start`, unless no stamp can be there.
    fn sighting(&mut self, start: usize, stamp: Stamp<'a>) -> Option<Sighting<'a>> {
        let before = &self.line[..start];
        let is_possible = match (stamp.kind, stamp.date) {
            (Kind::Epoch, Date::Epoch(seconds)) => LIKELY_EPOCHS.contains(&seconds),
            // After a sign it is an offset, as in `+09:00 10 March`.
            (Kind::TimeFirst, _) => !matches!(before, [.., b'+' | b'-']),
            _ => true,
        };
        if !is_possible {
            return None;
        }
        let (place, standing) = match Key::ending(before) {
            Some((key, name_start)) => self.keyed(key, name_start, &stamp),
            None => self.unkeyed(start, stamp.kind),
        }?;
        let mut standing = standing.max(self.best_standing_for(start, &stamp, place));
        if standing == Standing::Open
            && is_as_in_listing(&self.line[start..start + stamp.len], &stamp)
        {
            standing = Standing::Message;
        }
        self.first.get_or_insert(start);
        let head = self.head();
        let follows_dateless_time = prefix::dateless_time(head)
            .is_some_and(|time| head[0] != b'{' && prefix::may_lead_to_stamp(&head[..time]));
        if follows_dateless_time {
            standing = standing.max(Standing::Open);
        }
        let follows_preposition = standing == Standing::Message
            && matches!(place, StampPlace::Column { .. })
            && Prefix::of(before).ends_in_preposition();
        Some(Sighting {
            start,
            stamp,
            place,
            standing,
            follows_dateless_time,
            follows_preposition,
        })
    }

    /// The best standing that `stamp` can have. Without a key, neither a second date nor a plain
    /// number is firm.
    fn best_standing_for(
        &self,
        start: usize,
        stamp: &Stamp<'_>,
        place: StampPlace<'_>,
    ) -> Standing {
        // A number with a fraction at the start of a line is seldom anything else.
        let is_plain = stamp.kind.is_plain_number()
            && !(start <= 1 && self.line[start..start + stamp.len].contains(&b'.'));
        let may_be_firm =
            matches!(place, StampPlace::Keyed { .. }) || self.first.is_none() && !is_plain;
        if may_be_firm {
            Standing::Firm
        } else {
            Standing::Open
        }
    }
}

/// Whether `stamp`, whose text is `text`, has neither a year nor seconds, as `ls -l` writes the
/// time of a file.
fn is_as_in_listing(text: &[u8], stamp: &Stamp<'_>) -> bool {
    let colons = text.iter().filter(|&&byte| byte == b':').count();
    stamp.lacks_year() && !stamp.kind.is_stated() && stamp.seconds.is_multiple_of(60) && colons == 1
}

impl<'a> Iterator for Sightings<'a, '_> {
    type Item = Sighting<'a>;

    fn next(&mut self) -> Option<Sighting<'a>> {
        loop {
            let (start, stamp) = self.next_stamp()?;
            if let Some(sighting) = self.sighting(start, stamp) {
                return Some(sighting);
            }
        }
    }
}
