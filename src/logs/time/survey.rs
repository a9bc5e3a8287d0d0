//! Learning from the first lines of a log where it has stamps that are not firm.
//!
//! A date that is not [firm](Standing::Firm) is a stamp if dates like it are common, in lines that
//! have nothing better. The likeliest such layout is taken first, then that of the lines that are
//! left.

use super::key::Rank;
use super::layout::{Layout, Site};
use super::place::{Sighting, Sightings, StampPlace, Standing};
use super::prefix::{self, Prefix};
use super::stamp::Kind;
use super::stamps::{self, Stamps, Stated};
use std::cmp::Reverse;

/// The most dates of one line that are noted.
const MAX_PER_LINE: usize = 32;
/// The most layouts that are compared.
const MAX_CANDIDATES: usize = 128;
/// The most layouts that are learned.
const MAX_LAYOUTS: usize = 8;
/// A layout has to occur in at least one in this many unindented lines.
const MOST_LINES_PER_STAMP: usize = 20;
/// Once a layout is in this many lines, the lines before its first are taken for a banner, and do
/// not count.
const PAST_BANNER: usize = 16;
/// A layout that is this many times rarer than another is no rival to it.
const RARER: usize = 4;

/// One line of the sample.
struct Line<'a> {
    text: &'a [u8],
    /// How many lines or records before it could have had a stamp.
    units_before: usize,
    sightings: Vec<Sighting<'a>>,
    /// It has a firm stamp, or one in a layout that has been learned.
    is_stamped: bool,
    /// It starts with a time that is no part of a known date. That may be a time of day alone.
    has_dateless_time: bool,
    has_time_of_day: bool,
}

/// A layout that may be learned.
struct LayoutCandidate {
    layout: Layout,
    /// For each line that has it, the column, or zero.
    columns: Vec<usize>,
    units_before: usize,
    /// The position of its first sighting in that sighting's line.
    start: usize,
    /// Its line starts as the head of a log line does, and not as a list or a table.
    follows_text: bool,
    /// It comes after words and nothing else, as in `token expired: `.
    follows_words: bool,
}

/// A layout that was learned on thin evidence, and why that is so.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum WeakEvidence {
    /// Its dates look like part of a message.
    InMessage,
    /// Its numbers could be anything.
    PlainNumber,
    /// Its stamps are inside records, and the query does not say where records start.
    InsideRecord,
}

/// The first lines of a log.
#[derive(Default)]
pub(super) struct Survey<'a> {
    lines: Vec<Line<'a>>,
    /// The number of records, or of unindented lines if the query has no records.
    units: usize,
    has_records: bool,
}

impl<'a> Survey<'a> {
    /// Adds a line, and says whether it has any time. If there are records, `starts_record` says
    /// whether it starts one.
    pub(super) fn add(
        &mut self,
        text: &'a [u8],
        starts_record: Option<bool>,
        stated: &Stated,
    ) -> bool {
        let mut all = Sightings::new(text, &stated.formats, text.len());
        let mut sightings = Vec::new();
        let mut is_stamped = stated
            .key
            .as_ref()
            .is_some_and(|key| super::key::value_of_path(text, key.as_bytes()).is_some());
        while sightings.len() < MAX_PER_LINE
            && (!is_stamped || !stated.formats.is_empty())
            && let Some(sighting) = all.next()
        {
            is_stamped |= sighting.standing == Standing::Firm;
            sightings.push(sighting);
        }
        let dateless_time = stamps::unparsed_stamp(all.head()).filter(|_| !is_stamped);
        let has_time_of_day =
            dateless_time.is_some_and(|start| stamps::time_of_day_at(text, start).is_some());
        let has_dateless_time = dateless_time.is_some();
        let has_time = is_stamped || has_dateless_time || !sightings.is_empty();
        if has_time {
            self.lines.push(Line {
                text,
                units_before: self.units,
                sightings,
                is_stamped,
                has_dateless_time,
                has_time_of_day,
            });
        }
        self.has_records = starts_record.is_some();
        self.units += usize::from(
            starts_record.unwrap_or(
                text.first()
                    .is_some_and(|first| !first.is_ascii_whitespace()),
            ),
        );
        has_time
    }

    fn count(&self, is_so: impl Fn(&Line<'_>) -> bool) -> usize {
        self.lines.iter().filter(|line| is_so(line)).count()
    }

    /// Gives `stamps` its layouts, and says which of them is a guess, if one is.
    pub(super) fn teach(mut self, stamps: &mut Stamps) -> Option<(Layout, WeakEvidence)> {
        let mut guess = None;
        self.learn(stamps, &mut guess, |sighting| {
            sighting.stamp.kind.is_stated()
        });
        self.learn(stamps, &mut guess, |sighting| {
            sighting.follows_dateless_time
        });

        let times_of_day = self.count(|line| line.has_time_of_day && !line.is_stamped);
        if times_of_day > 0
            && times_of_day * MOST_LINES_PER_STAMP >= self.units
            && times_of_day >= RARER * self.count(|line| line.is_stamped)
        {
            stamps.has_times_of_day = true;
            for line in &mut self.lines {
                line.is_stamped |= line.has_time_of_day;
            }
        }
        self.learn(stamps, &mut guess, |sighting| {
            !sighting.follows_dateless_time
        });
        guess
    }

    /// Learns layouts from the sightings for which `is_wanted` holds.
    fn learn(
        &mut self,
        stamps: &mut Stamps,
        guess: &mut Option<(Layout, WeakEvidence)>,
        is_wanted: impl Fn(&Sighting<'_>) -> bool,
    ) {
        while stamps.layouts.len() < MAX_LAYOUTS {
            let mut candidates = self.candidates(&stamps.layouts, &is_wanted);
            let stamped = self.count(|line| line.is_stamped);
            let unread = self.count(|line| line.has_dateless_time && !line.is_stamped);
            candidates.retain(|candidate| self.is_stamp(candidate, stamped, unread));
            let most = candidates
                .iter()
                .map(|candidate| candidate.columns.len())
                .max()
                .unwrap_or(0);
            let Some(best) = candidates
                .into_iter()
                .min_by_key(|candidate| candidate.rank(most))
            else {
                return;
            };
            let doubt = self.guess_in(&best);
            let layout = best.into_layout();
            for line in &mut self.lines {
                line.is_stamped |= line
                    .sightings
                    .iter()
                    .any(|sighting| layout.vouches_for(sighting));
            }
            *guess = guess.take().or(doubt.map(|doubt| (layout.clone(), doubt)));
            stamps.layouts.push(layout);
        }
    }

    fn candidates(
        &self,
        learned: &[Layout],
        is_wanted: impl Fn(&Sighting<'_>) -> bool,
    ) -> Vec<LayoutCandidate> {
        let mut candidates = Vec::<LayoutCandidate>::new();
        for line in &self.lines {
            let has_stated = line
                .sightings
                .iter()
                .any(|own| own.stamp.kind.is_stated() && own.standing == Standing::Firm);
            let mut counted = Vec::new();
            for sighting in line.sightings.iter().filter(|sighting| is_wanted(sighting)) {
                // A format that is stated may mean the second date of a line.
                let is_needed = if sighting.stamp.kind.is_stated() {
                    !has_stated
                } else {
                    !line.is_stamped
                };
                if !is_needed || learned.iter().any(|layout| layout.is_like(sighting)) {
                    continue;
                }
                let known = candidates
                    .iter()
                    .position(|candidate| candidate.layout.is_like(sighting));
                let index = known.unwrap_or(candidates.len());
                if known.is_none() && index < MAX_CANDIDATES {
                    candidates.push(LayoutCandidate::new(line, sighting));
                }
                if let Some(candidate) = candidates
                    .get_mut(index)
                    .filter(|_| !counted.contains(&index))
                {
                    counted.push(index);
                    candidate.add(sighting);
                }
            }
        }
        candidates
    }

    /// Whether at least three units in four have `candidate`.
    fn is_in_most(&self, candidate: &LayoutCandidate) -> bool {
        4 * candidate.columns.len() >= 3 * self.units_for(candidate)
    }

    fn units_for(&self, candidate: &LayoutCandidate) -> usize {
        self.units
            - if candidate.columns.len() >= PAST_BANNER {
                candidate.units_before
            } else {
                0
            }
    }

    /// Whether the dates of `candidate` are stamps, given how many lines are `stamped` or `unread`
    /// already.
    fn is_stamp(&self, candidate: &LayoutCandidate, stamped: usize, unread: usize) -> bool {
        let Layout {
            kind,
            standing,
            follows_dateless_time,
            ref site,
            ..
        } = candidate.layout;
        let lines = candidate.columns.len();
        let is_alone = lines >= RARER * stamped;
        if kind.is_stated() {
            return stamped == 0 || 2 * lines >= self.units;
        }
        if follows_dateless_time {
            return standing != Standing::Message && self.is_in_most(candidate);
        }
        if kind.is_plain_number() && matches!(site, Site::Column { .. }) && candidate.start > 1 {
            return is_alone && self.is_in_most(candidate);
        }
        // A second kind of stamp, as when several programs write to one file.
        let is_second = standing == Standing::Open
            && lines >= 2
            && RARER * lines >= stamped
            && match candidate.layout.key() {
                Some(key) => key.rank() != Rank::Other,
                None => {
                    candidate.follows_text && !candidate.follows_words && !kind.is_plain_number()
                }
            };
        lines > unread
            && MOST_LINES_PER_STAMP * lines >= self.units_for(candidate)
            && (is_alone || is_second)
    }

    fn guess_in(&self, candidate: &LayoutCandidate) -> Option<WeakEvidence> {
        let layout = &candidate.layout;
        let is_among_words = layout.standing == Standing::Message && !self.is_in_most(candidate);
        match (&layout.site, layout.key()) {
            _ if layout.kind.is_stated() => None,
            (
                Site::Keyed {
                    indentation: 1.., ..
                },
                _,
            ) if !self.has_records && self.units > 0 => Some(WeakEvidence::InsideRecord),
            (_, Some(key)) => (key.rank() == Rank::Other).then_some(WeakEvidence::InMessage),
            _ if layout.kind == Kind::Epoch && candidate.start > 1 => {
                Some(WeakEvidence::PlainNumber)
            }
            _ => (is_among_words || layout.follows_preposition).then_some(WeakEvidence::InMessage),
        }
    }
}

impl LayoutCandidate {
    fn new(line: &Line<'_>, sighting: &Sighting<'_>) -> Self {
        let before = &line.text[..sighting.start.min(prefix::MAX_PREFIX)];
        Self {
            layout: Layout::of(sighting),
            columns: Vec::new(),
            units_before: line.units_before,
            start: sighting.start,
            follows_words: Prefix::of(before).words >= 2
                && !before
                    .iter()
                    .any(|byte| byte.is_ascii_digit() || *byte == b'['),
            follows_text: before.first().copied().is_some_and(prefix::starts_head),
        }
    }

    fn add(&mut self, sighting: &Sighting<'_>) {
        self.layout.standing = self.layout.standing.max(sighting.standing);
        self.columns
            .push(if let StampPlace::Column { runs, .. } = sighting.place {
                runs
            } else {
                0
            });
    }

    /// The candidate with the lowest rank is the likeliest. No candidate is in more than `most`
    /// lines.
    fn rank(&self, most: usize) -> impl Ord + use<> {
        let lines = self.columns.len();
        let key = match (self.layout.key(), &self.layout.site) {
            (
                Some(key),
                &Site::Keyed {
                    depth, indentation, ..
                },
            ) => Some((
                key.rank() == Rank::Other,
                self.layout.standing,
                key.rank() == Rank::OfTime,
                depth,
                indentation,
                key.rank(),
            )),
            _ => None,
        };
        let is_in_message = self.layout.follows_preposition;
        let is_in_string = key.is_none()
            && self.start > 1
            && !self.follows_text
            && self.layout.standing == Standing::Message;
        (
            RARER * lines < most,
            is_in_message || is_in_string,
            key,
            Reverse(lines),
            self.start,
        )
    }

    /// The layout, with the range of columns in which it is common.
    fn into_layout(mut self) -> Layout {
        self.columns.sort_unstable();
        let lines = self.columns.len();
        let mut common = self
            .columns
            .chunk_by(usize::eq)
            .filter(|run| run.len() * MOST_LINES_PER_STAMP >= lines);
        let first = common.next().map_or(self.columns[0], |run| run[0]);
        let last = common.next_back().map_or(first, |run| run[0]);
        if let Site::Column { runs, .. } = &mut self.layout.site {
            *runs = first..=last;
        }
        self.layout
    }
}
