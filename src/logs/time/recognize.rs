//! Telling from the head of a log how its lines are stamped.
//!
//! Each shape is tried at each place of the first lines. Messages have times in them too, so the
//! one that is found most often need not be the stamp: one at the start of the line comes first, and
//! in JSON one with a usual key.

use super::Instant;
use super::shape::{Shape, Stamp, TimeFormat};
use super::stamps::{MAX_PREFIX, Place, Stamps, leads_in};
use std::cmp::Reverse;

/// No more of a log is looked at.
pub(in crate::logs) const MAX_SAMPLE: usize = 1 << 20;
/// Once the best kind has been found in so many lines, only those without it are searched for others.
const LEADING: usize = 32;
/// The sample ends once it has been found in so many. A program's first lines may be unlike the rest.
const ENOUGH: usize = 512;
/// After a prefix, it has to be in one of so many lines that are not indented. With many, those before its first do not count.
const MOST_LINES_PER_STAMP: usize = 20;
/// One that is found this much less often than another has lost, wherever it stands.
const RARER: usize = 4;
const MAX_CANDIDATES: usize = 128;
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
    /// It rests on more than one time amid the words of a line, as a banner may have.
    pub(in crate::logs) is_likely: bool,
}

struct Candidate<'a> {
    shape: &'a Shape,
    place: Place<'a>,
    lines: usize,
    /// The number of the last line that had it, and its position in the first.
    last_line: usize,
    position: usize,
    /// How many lines that are not indented came before the first.
    flush_before: usize,
    most_leads: usize,
}

impl Candidate<'_> {
    fn stamps(&self) -> Stamps {
        // A later prefix may have a word more.
        Stamps::new(self.shape.clone(), &self.place, self.most_leads + 1)
    }
}

#[derive(Default)]
struct Tally<'a> {
    candidates: Vec<Candidate<'a>>,
    /// How many lines are not indented.
    flush_lines: usize,
    is_json: bool,
}

pub(in crate::logs) fn recognize(head: &[u8], format: Option<&TimeFormat>) -> Recognition {
    let shapes = format.map_or(Shape::KNOWN.into(), |format| vec![Shape::Stated(format.clone())]);
    let may_follow_word = format.is_some_and(TimeFormat::starts_with_sign);
    let (mut tally, mut leader, mut is_final) = (Tally::default(), None::<(usize, Stamps)>, false);
    for (number, line) in head.split(|&byte| byte == b'\n').enumerate() {
        tally.is_json |= line.trim_ascii_start().starts_with(b"{") && tally.candidates.is_empty();
        match &leader {
            Some((best, stamps)) if stamps.find(line, |at| stamps.shape.read(&line[at..])).is_some() => {
                tally.candidates[*best].lines += 1;
                is_final = tally.candidates[*best].lines >= ENOUGH;
            }
            _ if tally.add_line(number, line, &shapes, may_follow_word) => {
                let best = tally.best().ok().filter(|&best| tally.candidates[best].lines >= LEADING);
                leader = best.map(|best| (best, tally.candidates[best].stamps()));
            }
            _ => {}
        }
        // A format that was given need not be common.
        tally.flush_lines +=
            usize::from(format.is_none() && line.first().is_some_and(|first| !first.is_ascii_whitespace()));
        if is_final {
            break;
        }
    }
    let best = tally.best().map(|best| &tally.candidates[best]);
    Recognition {
        stamps: best.map(Candidate::stamps).map_err(|doubt| format.map_or(doubt, |_| Doubt::NotAsStated)),
        is_final,
        is_likely: best.is_ok_and(|best| best.lines > 1 || best.place != Place::After(b' ')),
    }
}

/// Any number could be a count since the epoch, so that needs a likely place and a likely value.
fn is_likely(shape: &Shape, place: &Place<'_>, text: &[u8]) -> bool {
    /// From 2001 to 2039.
    const LIKELY: std::ops::Range<Instant> =
        Instant(1_000_000_000 * super::NANOS)..Instant(2_200_000_000 * super::NANOS);

    let names_time = |key: &[u8]| {
        let key = key.to_ascii_lowercase();
        let key = String::from_utf8_lossy(&key);
        let key = key.trim_matches(['"', '=', '(']);
        matches!(key, "ts" | "t" | "audit" | "created")
            || ["time", "date", "epoch"].iter().any(|part| key.contains(part))
    };
    match (shape.read(text), place) {
        (None, _) => false,
        (Some((Stamp::Counted(instant), _)), _) if *shape == Shape::Epoch => {
            LIKELY.contains(&instant)
                && (*place == Place::Start || matches!(place, Place::Key(key, _) if names_time(key)))
        }
        _ => true,
    }
}

impl<'a> Tally<'a> {
    /// Counts each of `shapes` at each place of `line`, and says whether there were any.
    fn add_line(
        &mut self,
        number: usize,
        line: &'a [u8],
        shapes: &'a [Shape],
        may_follow_word: bool,
    ) -> bool {
        let may_start =
            |&at: &usize| at < MAX_PREFIX || matches!(line[at - 1], b'"' | b':' | b'=' | b' ' | b'(');
        let mut has_any = false;
        for at in (0..line.len()).filter(may_start).filter(|&at| at == 0 || line[at] != b' ') {
            if !shapes.iter().any(|shape| shape.read(&line[at..]).is_some()) {
                continue;
            }
            let Some(place) = Place::of(line, at, may_follow_word) else { continue };
            let most_leads = if let Place::After(_) = place { leads_in(&line[..at]) } else { 0 };
            for shape in shapes.iter().filter(|shape| is_likely(shape, &place, &line[at..])) {
                let (has_room, flush_before) = (self.candidates.len() < MAX_CANDIDATES, self.flush_lines);
                match self.candidates.iter_mut().find(|known| known.shape == shape && known.place == place) {
                    // After the first lines, one that has it later than those is no reason to look so far.
                    Some(known) if known.last_line != number && known.lines < LEADING => {
                        known.most_leads = known.most_leads.max(most_leads);
                        (known.lines, known.last_line) = (known.lines + 1, number);
                    }
                    Some(known) if known.last_line != number => {
                        (known.lines, known.last_line) = (known.lines + 1, number)
                    }
                    None if has_room => {
                        let (place, last_line, position) = (place.clone(), number, at);
                        self.candidates.push(Candidate {
                            shape,
                            place,
                            lines: 1,
                            last_line,
                            position,
                            flush_before,
                            most_leads,
                        });
                    }
                    _ => {}
                }
                has_any = true;
            }
        }
        has_any
    }

    /// Which of the candidates is the stamp.
    fn best(&self) -> Result<usize, Doubt> {
        let most = self.candidates.iter().map(|candidate| candidate.lines).max().unwrap_or(0);
        // The least is the best.
        let rank = |(_, candidate): &(usize, &Candidate<'_>)| {
            let (depth, usual) = match candidate.place {
                Place::Key(key, depth) => {
                    let name =
                        key.strip_prefix(b"\"").unwrap_or(key).split_last().map_or(key, |(_, name)| name);
                    let usual =
                        USUAL_KEYS.iter().position(|usual| name.eq_ignore_ascii_case(usual.as_bytes()));
                    (depth, Some(usual.unwrap_or(USUAL_KEYS.len())))
                }
                Place::Start | Place::After(_) => (0, None),
            };
            let in_json =
                self.is_json.then_some((usual.is_none(), usual == Some(USUAL_KEYS.len()), depth, usual));
            let has_lost = RARER * candidate.lines < most;
            (
                has_lost,
                candidate.place != Place::Start,
                in_json,
                Reverse(candidate.lines),
                usual,
                candidate.position,
            )
        };
        let is_common = |(_, candidate): &(usize, &Candidate<'_>)| {
            candidate.place == Place::Start
                || MOST_LINES_PER_STAMP * candidate.lines
                    >= self.flush_lines
                        - if candidate.lines >= LEADING / 2 { candidate.flush_before } else { 0 }
        };
        let (number, best) =
            self.candidates.iter().enumerate().filter(is_common).min_by_key(rank).ok_or(Doubt::NoStamps)?;
        let orders = [&Shape::DayFirst, &Shape::MonthFirst];
        let is_rival = |other: &Candidate<'_>| {
            other.shape != best.shape
                && orders.contains(&other.shape)
                && other.place == best.place
                && other.lines == best.lines
        };
        if orders.contains(&best.shape) && self.candidates.iter().any(is_rival) {
            Err(Doubt::DayOrMonth)
        } else {
            Ok(number)
        }
    }
}

/// What is recognized in `text`, in words for people.
pub(crate) fn describe(text: &[u8]) -> String {
    let head = &text[..text.len().min(MAX_SAMPLE)];
    recognize(head, None).stamps.map_or_else(|doubt| doubt.to_string(), |stamps| stamps.describe())
}
