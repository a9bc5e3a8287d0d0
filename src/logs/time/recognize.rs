//! Telling from the head of a log how its lines are stamped.
//!
//! Each shape is tried at each place of the first lines. Messages have times in them too, so the
//! one that is found most often need not be the stamp: one at the start of the line comes first, and
//! in JSON one with a usual key.

use super::Instant;
use super::shape::{Shape, Stamp, TimeFormat};
use super::stamps::{MAX_PREFIX, Place, Stamps};

/// No more of a log is looked at.
pub(in crate::logs) const MAX_SAMPLE: usize = 1 << 20;
/// The sample ends once some shape has been found in one place in so many lines.
const ENOUGH: usize = 32;
/// After a prefix, it has to be in one of so many lines that are not indented.
const MOST_LINES_PER_STAMP: usize = 6;
/// In order of preference.
const USUAL_KEYS: [&str; 11] = [
    "@timestamp",
    "timestamp",
    "time",
    "ts",
    "@t",
    "t",
    "datetime",
    "asctime",
    "date",
    "_time",
    "__REALTIME_TIMESTAMP",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(in crate::logs) enum Doubt {
    #[error("no time stamps are recognized")]
    NoStamps,
    #[error("no time stamp has the format that was given")]
    NotAsStated,
    #[error("its time stamps do not show whether the day or the month comes first")]
    DayOrMonth,
}

/// What a sample shows.
pub(in crate::logs) struct Recognition {
    pub(in crate::logs) stamps: Result<Stamps, Doubt>,
    /// More lines would change nothing.
    pub(in crate::logs) is_final: bool,
}

struct Candidate<'a> {
    shape: &'a Shape,
    place: Place<'a>,
    lines: usize,
    /// The number of the last line that had it, and its position in the first.
    last_line: usize,
    position: usize,
}

pub(in crate::logs) fn recognize(head: &[u8], format: Option<&TimeFormat>) -> Recognition {
    let shapes = format.map_or(Shape::KNOWN.into(), |format| vec![Shape::Stated(format.clone())]);
    let may_follow_word = format.is_some_and(TimeFormat::starts_with_sign);
    let (mut candidates, mut flush_lines, mut is_json) = (Vec::<Candidate<'_>>::new(), 0, false);
    for (number, line) in head.split(|&byte| byte == b'\n').enumerate() {
        flush_lines += usize::from(line.first().is_some_and(|first| !first.is_ascii_whitespace()));
        is_json |= line.starts_with(b"{\"") && candidates.is_empty();
        let may_start =
            |&at: &usize| at < MAX_PREFIX || matches!(line[at - 1], b'"' | b':' | b'=' | b' ' | b'(');
        for at in (0..line.len()).filter(may_start).filter(|&at| at == 0 || line[at] != b' ') {
            let Some(place) = Place::of(line, at, may_follow_word) else { continue };
            for shape in shapes.iter().filter(|shape| is_likely(shape, &place, &line[at..])) {
                let has_room = candidates.len() < 4 * ENOUGH;
                match candidates.iter_mut().find(|known| known.shape == shape && known.place == place) {
                    Some(known) => {
                        known.lines += usize::from(std::mem::replace(&mut known.last_line, number) != number)
                    }
                    None if has_room => {
                        candidates.push(Candidate {
                            shape,
                            place: place.clone(),
                            lines: 1,
                            last_line: number,
                            position: at,
                        });
                    }
                    None => {}
                }
            }
        }
        if candidates.iter().any(|candidate| candidate.lines >= ENOUGH && candidate.last_line == number)
            && let stamps @ Ok(_) = choose(&candidates, flush_lines, is_json)
        {
            return Recognition { stamps, is_final: true };
        }
    }
    let stamps = choose(&candidates, if format.is_some() { 0 } else { flush_lines }, is_json);
    Recognition {
        stamps: stamps.map_err(|doubt| format.map_or(doubt, |_| Doubt::NotAsStated)),
        is_final: false,
    }
}

/// Any number could be a count since the epoch, so that needs a likely place and a likely value.
fn is_likely(shape: &Shape, place: &Place<'_>, text: &[u8]) -> bool {
    /// From 2001 to 2039.
    const LIKELY: std::ops::Range<Instant> =
        Instant(1_000_000_000 * super::NANOS)..Instant(2_200_000_000 * super::NANOS);

    let names_time = |key: &[u8]| {
        let key = String::from_utf8_lossy(key).trim_matches(['"', '=', '(']).to_lowercase();
        matches!(&*key, "ts" | "t" | "audit" | "created") || key.contains("time") || key.contains("date")
    };
    match (shape.read(text), place) {
        (None, _) => false,
        (Some((Stamp::Counted(instant), _)), _) if *shape == Shape::Epoch => {
            LIKELY.contains(&instant)
                && (*place == Place::Start || matches!(place, Place::Key(key) if names_time(key)))
        }
        _ => true,
    }
}

fn choose(candidates: &[Candidate<'_>], flush_lines: usize, is_json: bool) -> Result<Stamps, Doubt> {
    let most = candidates.iter().map(|candidate| candidate.lines).max().unwrap_or(0);
    let rank = |candidate: &&Candidate<'_>| {
        let usual =
            |key: &[u8]| USUAL_KEYS.iter().position(|usual| key[1..key.len() - 1] == *usual.as_bytes());
        let preference = match candidate.place {
            _ if 4 * candidate.lines < most => usize::MAX,
            Place::Start => 0,
            Place::Key(key) if is_json && key.len() > 2 => usual(key).unwrap_or(usize::MAX - 1),
            _ => usize::MAX - 1,
        };
        (preference, std::cmp::Reverse(candidate.lines), candidate.position)
    };
    let is_common = |candidate: &&Candidate<'_>| {
        candidate.place == Place::Start || MOST_LINES_PER_STAMP * candidate.lines >= flush_lines
    };
    let best = candidates.iter().filter(is_common).min_by_key(rank).ok_or(Doubt::NoStamps)?;
    let orders = [&Shape::DayFirst, &Shape::MonthFirst];
    let is_rival = |other: &&Candidate<'_>| {
        other.shape != best.shape
            && orders.contains(&other.shape)
            && other.place == best.place
            && other.lines == best.lines
    };
    if orders.contains(&best.shape) && candidates.iter().any(|other| is_rival(&other)) {
        return Err(Doubt::DayOrMonth);
    }
    Ok(Stamps::new(best.shape.clone(), &best.place))
}

/// What is recognized in `text`, in words for people.
pub(crate) fn describe(text: &[u8]) -> String {
    let head = &text[..text.len().min(MAX_SAMPLE)];
    recognize(head, None).stamps.map_or_else(|doubt| doubt.to_string(), |stamps| stamps.describe())
}
