//! Telling from the first lines of a log how it is stamped.
//!
//! A [`Survey`] finds the places. The stamps that are there then show the order of day and month,
//! whether a word after them is a zone, and which layout is the usual one.

use super::clock::Calendar;
use super::doubt::{Cause, Doubt};
use super::layout::{Layout, Site, Usual};
use super::order::{self, Witness};
use super::place::{Sighting, Sightings, StampPlace};
use super::reader::StampReader;
use super::stamp::{Date, Notation};
use super::stamps::{Choice, Stamps, Stated};
use super::survey::{Survey, WeakEvidence};
use super::{DAY, Instant, key};
use crate::scan::Scanner;
use crate::tuning::Tuning;
use crate::util::lines::lines_in;

/// The most bytes of a log that the sample takes.
pub(in crate::logs) const MAX_SAMPLE: usize = 1 << 20;
/// The sample ends after this many lines with a time, unless they leave open which number is the
/// day.
const ENOUGH: usize = 512;
/// If stamps without a year go back by more than this many seconds, they were given the wrong
/// years.
pub(super) const YEAR_SLACK: i64 = 180 * DAY;

/// A stamp under a key may be this many seconds earlier than the log's first stamp without a key.
const KEYED_SLACK: i64 = DAY;

/// What is known of a log besides its text.
#[derive(Clone, Copy)]
pub(in crate::logs) struct Clues<'a> {
    pub(in crate::logs) stated: &'a Stated,
    pub(in crate::logs) calendar: &'a Calendar,
    pub(in crate::logs) record_start: Option<&'a Scanner>,
    /// The user has said when the log ended.
    pub(in crate::logs) is_end_stated: bool,
    pub(in crate::logs) tuning: Tuning,
}

/// A warning about a log, with the number of the line that shows the problem.
pub(in crate::logs) type Remark = (Option<u64>, String);

/// What a sample shows.
#[derive(Default)]
pub(in crate::logs) struct Recognition {
    pub(super) stamps: Stamps,
    /// The time of the first stamp.
    pub(super) first: Option<Instant>,
    /// Most stamps have no year, and the sample does not show that they are given the wrong ones.
    pub(super) lacks_years: bool,
    /// Most stamps are only a time of day.
    pub(super) lacks_days: bool,
    /// Why the log cannot be searched by time.
    pub(in crate::logs) failure: Option<String>,
    /// That is because most stamps do not show which number is the day. More lines may.
    pub(super) is_order_open: bool,
    /// Warnings about the guesses on which the log's times depend.
    pub(in crate::logs) remarks: Vec<Remark>,
    /// More lines would change nothing.
    pub(in crate::logs) is_final: bool,
    /// Some line looks stamped, by more than a single date among the words of a banner.
    pub(in crate::logs) has_evidence: bool,
    /// Each layout of the sample, the most common first.
    layouts: Vec<Layout>,
}

/// A line of the sample that has a stamp.
struct Stamped<'a> {
    number: u64,
    line: &'a [u8],
    sighting: Sighting<'a>,
}

pub(in crate::logs) fn recognize(head: &[u8], clues: Clues<'_>) -> Recognition {
    let head = &head[..head.len().min(MAX_SAMPLE)];
    let mut survey = Survey::default();
    let mut searcher = clues.record_start.map(Scanner::searcher);
    let mut with_time = 0;
    let mut surveyed = 0;

    for line in lines_in(head, 0..head.len()) {
        if with_time == ENOUGH {
            break;
        }

        surveyed = line.end;
        let starts_record = searcher
            .as_mut()
            .map(|searcher| searcher.count(&head[line.clone()]) > 0);
        with_time += usize::from(survey.add(&head[line], starts_record, clues.stated));
    }
    let mut stamps = Stamps {
        stated: clues.stated.clone(),
        tuning: clues.tuning,
        ..Stamps::default()
    };
    let guess = survey.teach(&mut stamps);

    let mut sample = StampSample::of(&head[..surveyed], &stamps);
    let mut undecided = sample.teach_orders(&mut stamps, clues.calendar);
    // Twice as many lines each time, so that the answer does not depend on how many have arrived.
    let mut is_final = with_time == ENOUGH;
    while !undecided.is_empty() && is_final {
        let wanted = 2 * sample.text.len();
        let end = head
            .get(wanted..)
            .and_then(|rest| memchr::memchr(b'\n', rest));
        is_final = end.is_some();
        sample = StampSample::of(
            &head[..end.map_or(head.len(), |end| wanted + end + 1)],
            &stamps,
        );
        undecided = sample.teach_orders(&mut stamps, clues.calendar);
    }
    sample.conclude(stamps, guess, clues, is_final)
}

/// The first lines of a log, read with the layouts that the survey has learned.
struct StampSample<'a> {
    text: &'a [u8],
    stamped: Vec<Stamped<'a>>,
    /// The first line that looks stamped and is not read.
    unread: Option<(u64, Doubt)>,
}

impl<'a> StampSample<'a> {
    fn of(text: &'a [u8], stamps: &Stamps) -> Self {
        let mut sample = Self {
            text,
            stamped: Vec::new(),
            unread: None,
        };
        for (number, line) in (1..).zip(lines_in(text, 0..text.len()).map(|line| &text[line])) {
            match stamps.choose(line) {
                Choice::Stamp(sighting) => sample.stamped.push(Stamped {
                    number,
                    line,
                    sighting,
                }),
                Choice::Unread(doubt) => sample.unread = sample.unread.or(Some((number, doubt))),
                Choice::Unstamped => {}
            }
        }
        sample
    }

    fn is_of_most(&self, is_so: impl Fn(&Sighting<'_>) -> bool) -> bool {
        2 * self
            .stamped
            .iter()
            .filter(|stamped| is_so(&stamped.sighting))
            .count()
            > self.stamped.len()
    }

    /// Records in `stamps` the order of day and month for each notation where the sample shows it.
    /// Returns the undecided notations.
    fn teach_orders(&self, stamps: &mut Stamps, calendar: &Calendar) -> Vec<Notation> {
        let mut by_notation = Vec::<(Notation, Vec<Witness>)>::new();
        for Stamped {
            sighting: Sighting { stamp, .. },
            ..
        } in &self.stamped
        {
            let Date::Numbers(numbers) = stamp.date else {
                continue;
            };
            let witness = Witness {
                numbers,
                seconds: stamp.seconds,
            };
            match by_notation
                .iter_mut()
                .find(|(notation, _)| *notation == numbers.notation)
            {
                Some((_, witnesses)) => witnesses.push(witness),
                None => by_notation.push((numbers.notation, vec![witness])),
            }
        }
        let last_day = calendar.clock().day_from_end(1);
        let mut undecided = Vec::new();
        stamps.orders.clear();
        for (notation, witnesses) in by_notation {
            match order::decide(notation, &witnesses, last_day) {
                Some(order) => stamps.orders.push((notation, order)),
                None => undecided.push(notation),
            }
        }
        undecided
    }

    /// Each layout that its stamps have, the most common first.
    fn layouts(&self) -> Vec<Layout> {
        /// The most layouts that are counted. Any further ones are ignored.
        const MOST: usize = 32;

        let mut counts = Vec::<(Layout, usize)>::new();
        for layout in self
            .stamped
            .iter()
            .map(|stamped| Layout::of(&stamped.sighting))
        {
            match counts.iter().position(|(known, _)| *known == layout) {
                Some(index) => counts[index].1 += 1,
                None if counts.len() < MOST => counts.push((layout, 1)),
                None => {}
            }
        }
        counts.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        counts.into_iter().map(|(layout, _)| layout).collect()
    }

    fn conclude(
        &self,
        mut stamps: Stamps,
        guess: Option<(Layout, WeakEvidence)>,
        clues: Clues<'_>,
        is_final: bool,
    ) -> Recognition {
        let layouts = self.layouts();
        stamps.has_loose_zones = self.stamped.len() > 1
            && self.is_of_most(|sighting| sighting.stamp.loose_zone.is_some());
        // A stated key, or a stated format further on in the line, would have to be looked for
        // first.
        let is_outranked = |layout: &Layout| {
            clues.stated.key.is_some()
                || !layout.kind.is_stated() && stamps.layouts.iter().any(|own| own.kind.is_stated())
        };
        let usual = layouts
            .first()
            .filter(|layout| !is_outranked(layout))
            .map(|layout| {
                let alike = self
                    .stamped
                    .iter()
                    .filter(|stamped| Layout::of(&stamped.sighting) == *layout);
                Usual::new(layout.clone(), alike.map(|stamped| stamped.line))
            });
        stamps.usual = usual;
        // Where most lines have a firm stamp after a bracket or the like, so do those with a word
        // before it.
        let after_sign = layouts
            .first()
            .filter(|layout| matches!(layout.site, Site::Column { lead, .. } if lead != b' '));
        if let Some(layout) = after_sign {
            stamps.layouts.push(layout.clone());
        }

        let mut recognition = Recognition {
            lacks_years: self.is_of_most(|sighting| sighting.stamp.lacks_year()),
            lacks_days: self.is_of_most(|sighting| sighting.stamp.date == Date::Missing),
            has_evidence: self.unread.is_some()
                || self.stamped.len() > usize::from(guess.is_some()),
            is_final,
            layouts,
            ..Recognition::default()
        };
        self.read_times(&stamps, clues.calendar, &mut recognition);
        if let Some((layout, guess)) = guess
            && let Some(remark) = self.remark_on_guess(&layout, guess)
        {
            recognition.remarks.push(remark);
        }
        let has_no_keys = recognition
            .layouts
            .first()
            .is_some_and(|usual| usual.key().is_none());
        let first_without_key = self
            .stamped
            .iter()
            .find(|own| !matches!(own.sighting.place, StampPlace::Keyed { .. }));
        if let Some(first) = first_without_key.filter(|_| has_no_keys && clues.stated.key.is_none())
        {
            let time = StampReader::new(&stamps, clues.calendar)
                .of_line(first.line)
                .time();
            stamps.earliest_keyed = time.map(|time| time.plus_seconds(-KEYED_SLACK));
        }
        if clues.calendar.zone.is_none()
            && let Some(remark) = self.remark_on_zone_key()
        {
            recognition.remarks.push(remark);
        }
        if let Some(remark) = self.remark_on_key(clues.stated) {
            recognition.remarks.push(remark);
        }
        if stamps.has_times_of_day && !clues.is_end_stated {
            let message = "the stamps have no date, so they are taken to be of the 24 hours before the log was last \
                           changed; --log-end says when it ended, and --time-format '%H:%M:%S' that this is right";
            recognition.remarks.push((
                self.stamped.first().map(|first| first.number),
                message.to_owned(),
            ));
        }
        Recognition {
            stamps,
            ..recognition
        }
    }

    /// Notes in `recognition` the first time, and what is wrong with the times as a whole.
    fn read_times(&self, stamps: &Stamps, calendar: &Calendar, recognition: &mut Recognition) {
        let mut reader = StampReader::new(stamps, calendar);
        let mut ambiguous = Vec::new();
        let mut latest = None::<Instant>;
        let mut goes_back = None;
        for Stamped {
            number,
            line,
            sighting,
        } in &self.stamped
        {
            let reading = reader.of_line(line);
            let Some(time) = reading.time() else {
                if let (Date::Numbers(numbers), Some(doubt)) = (sighting.stamp.date, reading.doubt)
                    && doubt.cause() == Cause::Order
                {
                    ambiguous.push((number, doubt, numbers));
                }
                continue;
            };
            recognition.first.get_or_insert(time);
            if recognition.lacks_years
                && latest.is_some_and(|latest| time < latest.plus_seconds(-YEAR_SLACK))
            {
                goes_back.get_or_insert(*number);
            }
            latest = latest.max(Some(time));
        }
        if let Some(number) = goes_back {
            recognition.remarks.push((
                Some(number),
                Doubt::new(Cause::YearGoesBack, b"").message(0),
            ));
            // The remark covers this, so the chunks need not check the years again.
            recognition.lacks_years = false;
        }
        let cause = match stamps.stated.formats[..] {
            [] => "no time stamps are recognized",
            _ => "no time stamp has the format that was given",
        };
        recognition.is_order_open = 2 * ambiguous.len() > self.stamped.len();
        recognition.failure = match (ambiguous.first(), &self.unread) {
            (Some((number, doubt, numbers)), _) if recognition.is_order_open => Some(format!(
                "{}its time stamps do not show which number is the day: '{}' in line {number} may be '{}'",
                if stamps.stated.formats.is_empty() {
                    ""
                } else {
                    "the format that was given does not fit, and "
                },
                doubt.quotation(),
                numbers.formats().collect::<Vec<_>>().join("' or '")
            )),
            _ if recognition.first.is_some() => None,
            (_, Some((number, doubt))) => Some(format!(
                "{cause}; line {number} has '{}'",
                doubt.quotation()
            )),
            (_, None) => Some(cause.to_owned()),
        };
    }

    fn remark_on_guess(&self, layout: &Layout, guess: WeakEvidence) -> Option<Remark> {
        let Stamped {
            number,
            line,
            sighting,
        } = self
            .stamped
            .iter()
            .find(|own| layout.is_like(&own.sighting))?;
        let text = crate::logs::to_text(&line[sighting.start..sighting.start + sighting.stamp.len]);
        let option = if layout.key().is_some() {
            "--time-key"
        } else {
            "--time-format"
        };
        let message = match guess {
            WeakEvidence::InMessage => format!(
                "for want of other stamps, dates such as '{text}' are taken for them, though they may be part of the \
                 messages; {option} says which are meant"
            ),
            WeakEvidence::PlainNumber => {
                format!(
                    "numbers such as {text} are taken for seconds since 1970; --time-format %s says that they are"
                )
            }
            WeakEvidence::InsideRecord => format!(
                "stamps such as '{text}' stand inside records, whose lines before them get the time of the record \
                 before; --record says where records start"
            ),
        };
        Some((Some(*number), message))
    }

    /// A remark if a stamp lacks a zone and another key of its line names one. That zone may be the
    /// stamp's, or belong to something else.
    fn remark_on_zone_key(&self) -> Option<Remark> {
        self.stamped.iter().find_map(
            |Stamped {
                 number,
                 line,
                 sighting,
             }| {
                if !sighting.stamp.lacks_zone()
                    || !matches!(sighting.place, StampPlace::Keyed { .. })
                {
                    return None;
                }
                let zone = crate::logs::to_text(key::zone_value(line)?);
                let message = format!(
                    "the stamp has no zone, and '{zone}' under another key is not read as one; \
                 --log-zone says which zone is meant"
                );
                Some((Some(*number), message))
            },
        )
    }

    /// A remark if no line has the stated key although the log has times under other keys. The key
    /// may be misspelled.
    fn remark_on_key(&self, stated: &Stated) -> Option<Remark> {
        let path = stated.key.as_ref()?;
        let lines = || lines_in(self.text, 0..self.text.len()).map(|line| &self.text[line]);
        let has_keyed_time = |line: &[u8]| {
            Sightings::new(line, &stated.formats, line.len())
                .any(|own| matches!(own.place, StampPlace::Keyed { .. }))
        };
        let is_missing = lines().all(|line| key::value_of_path(line, path.as_bytes()).is_none());
        (is_missing && lines().any(has_keyed_time)).then(|| {
            (
                None,
                format!(
                    "none of its first lines has the key '{path}' of --time-key, so other stamps are read"
                ),
            )
        })
    }
}

/// What is recognized in `text`, in words for people.
pub(crate) fn describe(text: &[u8]) -> String {
    let calendar = Calendar {
        zone: None,
        end: None,
    };
    let clues = Clues {
        stated: &Stated::default(),
        calendar: &calendar,
        record_start: None,
        is_end_stated: false,
        tuning: Tuning::default(),
    };
    let recognition = recognize(text, clues);
    let mut kinds: Vec<_> = recognition.layouts.iter().map(Layout::describe).collect();
    let mut seen = std::collections::BTreeSet::new();
    kinds.retain(|kind| seen.insert(kind.clone()));
    recognition.failure.unwrap_or_else(|| kinds.join("; "))
}
