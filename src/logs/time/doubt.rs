//! Warnings about stamps that could not be read, or may have been misread.
//!
//! Only lines that the patterns select are counted, since the others cannot change the answer.

use crate::logs::{Warning, WarningKind, to_text};
use std::borrow::Cow;
use std::path::Path;
use std::sync::Arc;

/// The most bytes of a line that a warning quotes.
const MAX_QUOTED: usize = 48;

/// Why the time of a line may be wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Cause {
    /// A date stands where it may be the stamp, or part of the message.
    UnusualPlace,
    /// A word or number beside the stamp may belong to it.
    Neighbour,
    /// The time does not exist, such as 30 February.
    NoSuchTime,
    /// The line looks stamped, in a way that the grammar does not know.
    UnknownSpelling,
    /// Nothing shows whether the day or the month comes first.
    Order,
    /// The name is that of different months in two languages.
    AmbiguousMonth,
    /// Text beside the stamp may be a zone or the start of the message, and was not read.
    LooseZone,
    UnknownZone,
    /// The local time came twice, or not at all.
    ClockChange,
    /// The zone's name has several meanings, and was read as this many seconds ahead of UTC.
    AmbiguousZone(i32),
    /// The year that the stamp was given does not have its date on its weekday.
    Weekday,
    /// The years that stamps were given make the time go back by months.
    YearGoesBack,
    /// Stamps that are only a time of day go back, so the log has more than one day.
    DayGoesBack,
}

/// The kind of option that resolves a doubt. A log gets one warning for each kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Remedy {
    Format,
    Zone,
    End,
}

impl Cause {
    fn remedy(self) -> Remedy {
        match self {
            Self::UnusualPlace
            | Self::Neighbour
            | Self::NoSuchTime
            | Self::UnknownSpelling
            | Self::Order
            | Self::AmbiguousMonth => Remedy::Format,
            Self::LooseZone | Self::UnknownZone | Self::ClockChange | Self::AmbiguousZone(_) => {
                Remedy::Zone
            }
            Self::Weekday | Self::YearGoesBack | Self::DayGoesBack => Remedy::End,
        }
    }

    fn warning_kind(self) -> WarningKind {
        match self {
            Self::UnknownSpelling | Self::Order | Self::DayGoesBack => WarningKind::UnreadStamps,
            _ => WarningKind::Time,
        }
    }

    /// By how many seconds the time can be wrong at most, if that is known.
    pub(super) fn margin(self) -> Option<i64> {
        match self {
            Self::ClockChange => Some(2 * 3600),
            // From the zone that is furthest behind to that which is furthest ahead.
            Self::LooseZone | Self::UnknownZone | Self::AmbiguousZone(_) => Some(26 * 3600),
            _ => None,
        }
    }

    /// Whether the cause concerns the log as a whole, so that its warning has no count of lines.
    pub(super) fn is_of_whole_log(self) -> bool {
        matches!(self, Self::YearGoesBack | Self::DayGoesBack)
    }
}

/// A [`Cause`], with the text that it is about.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(in crate::logs) struct Doubt(Arc<(Cause, Box<[u8]>)>);

impl Doubt {
    /// `text` is cut to a length that can be quoted.
    #[cold]
    pub(super) fn new(cause: Cause, text: &[u8]) -> Self {
        let text = &text[..text.len().min(MAX_QUOTED)];
        // A character that was cut short would be shown as Windows-1252.
        let cut_short = str::from_utf8(text)
            .err()
            .filter(|error| error.error_len().is_none());
        let text = &text[..cut_short.map_or(text.len(), |error| error.valid_up_to())];
        Self(Arc::new((cause, text.trim_ascii().into())))
    }

    pub(super) fn cause(&self) -> Cause {
        self.0.0
    }

    /// Whether the doubt comes from an earlier line than the first of `text`, which lacks the
    /// quotation.
    pub(in crate::logs) fn is_inherited_by(&self, text: &[u8]) -> bool {
        let line = &text[..crate::util::lines::line_end(text, 0)];
        memchr::memmem::find(line, &self.0.1).is_none()
    }

    pub(super) fn quotation(&self) -> Cow<'_, str> {
        to_text(&self.0.1)
    }

    /// The warning: the problem, the `count` of lines in doubt, and the option that resolves it.
    pub(super) fn message(&self, count: u64) -> String {
        let count = match count {
            _ if self.cause().is_of_whole_log() => String::new(),
            1 => " (1 matching line is in doubt)".to_owned(),
            _ => format!(" ({count} matching lines are in doubt)"),
        };
        format!("{}{count}{}", self.describe(), self.way_out())
    }

    /// The problem, and how the line was treated.
    fn describe(&self) -> String {
        const INHERITS: &str = "so the line has the time of the one before";

        let text = self.quotation();
        match self.cause() {
            Cause::UnusualPlace => {
                format!("'{text}' may be a stamp, but is not where this log has them, {INHERITS}")
            }
            Cause::Neighbour => format!("'{text}' stands beside the stamp, and may or may not belong to it"),
            Cause::NoSuchTime => format!("'{text}' is no time that a log can have, {INHERITS}"),
            Cause::UnknownSpelling => format!("the stamp in '{text}' is not recognized, {INHERITS}"),
            Cause::Order => format!("nothing shows which number of '{text}' is the day, {INHERITS}"),
            Cause::AmbiguousMonth => {
                format!("'{text}' is read as in Polish or Czech; in Croatian it is the month before")
            }
            Cause::LooseZone => format!("'{text}' beside the stamp may be its zone, and is not read as one"),
            Cause::ClockChange => {
                format!("the clocks were changed at '{text}', which is read as before the change")
            }
            Cause::UnknownZone => format!("the zone '{text}' is not known, and is read as local time"),
            Cause::AmbiguousZone(offset) => {
                let sign = if offset < 0 { '-' } else { '+' };
                let minutes = offset.abs() / 60;
                format!(
                    "'{text}' stands for several zones, and is read as {sign}{:02}:{:02}",
                    minutes / 60,
                    minutes % 60
                )
            }
            Cause::Weekday => {
                format!("'{text}' has no year, and its weekday does not fit the one that it is given")
            }
            Cause::YearGoesBack => {
                "the stamps have no year, and in the years that they are given, the time goes back by months"
                    .to_owned()
            }
            Cause::DayGoesBack => {
                "the stamps have no date and span more than a day, so those before the last day are wrong"
                    .to_owned()
            }
        }
    }

    fn way_out(&self) -> &'static str {
        match (self.cause(), self.cause().remedy()) {
            (Cause::NoSuchTime | Cause::AmbiguousMonth, _) => "",
            (Cause::UnusualPlace, _) => {
                "; --time-format or --time-key says that it is one, and --record that it is not"
            }
            (Cause::DayGoesBack, _) => {
                "; --tail or --byte-range picks out one day, and --log-end says which"
            }
            (_, Remedy::Format) => "; --time-format says how stamps are written",
            (_, Remedy::Zone) => "; --log-zone says which zone is meant",
            (_, Remedy::End) => "; --log-end says when the log ended",
        }
    }
}

/// Where a line of a log starts.
#[derive(Clone, Copy, Debug)]
pub(in crate::logs) struct Locus {
    pub(in crate::logs) offset: u64,
    /// From 1, if lines were counted.
    pub(in crate::logs) line: Option<u64>,
    /// The doubt is about an earlier line, from which this one has its time.
    pub(in crate::logs) is_inherited: bool,
}

/// The doubts with one remedy.
#[derive(Debug)]
struct Finding {
    /// The first doubt with this remedy. The first about a stamp that was not read at all takes
    /// precedence.
    doubt: Doubt,
    locus: Locus,
    /// How many lines or records are in doubt.
    count: u64,
    is_told: bool,
}

/// The doubts about some lines of one log.
#[derive(Debug, Default)]
pub(in crate::logs) struct Doubts(Vec<Finding>);

impl Doubts {
    /// Counts a line that is in doubt. Lines have to be added in order.
    pub(in crate::logs) fn add(&mut self, doubt: &Doubt, locate: impl FnOnce() -> Locus) {
        self.add_many(doubt, u64::from(!doubt.cause().is_of_whole_log()), locate);
    }

    fn add_many(&mut self, doubt: &Doubt, count: u64, locate: impl FnOnce() -> Locus) {
        let remedy = doubt.cause().remedy();
        let Some(finding) = self
            .0
            .iter_mut()
            .find(|finding| finding.doubt.cause().remedy() == remedy)
        else {
            self.0.push(Finding {
                doubt: doubt.clone(),
                locus: locate(),
                count,
                is_told: false,
            });
            return;
        };
        finding.count += count;
        let is_first_unread = doubt.cause().warning_kind() == WarningKind::UnreadStamps
            && finding.doubt.cause().warning_kind() != WarningKind::UnreadStamps;
        if is_first_unread {
            *finding = Finding {
                doubt: doubt.clone(),
                locus: locate(),
                count: finding.count,
                is_told: false,
            };
        }
    }

    /// Adds the doubts of a later chunk. `lines_before` is the number of lines before that chunk,
    /// if it is known.
    pub(in crate::logs) fn append(&mut self, later: Self, lines_before: Option<u64>) {
        for Finding {
            doubt,
            locus,
            count,
            ..
        } in later.0
        {
            let line = lines_before
                .zip(locus.line)
                .map(|(before, within)| before + within);
            self.add_many(&doubt, count, || Locus { line, ..locus });
        }
    }

    /// The warnings that have not been given yet. `line_at` may know the number of the line at an
    /// offset.
    pub(in crate::logs) fn warnings(
        &mut self,
        path: &Path,
        line_at: impl Fn(u64) -> Option<u64>,
    ) -> Vec<Warning> {
        let mut warnings = Vec::new();
        for finding in self.0.iter_mut().filter(|finding| !finding.is_told) {
            finding.is_told = true;
            let Finding {
                doubt,
                locus,
                count,
                ..
            } = finding;
            let line = locus.line.or_else(|| line_at(locus.offset));
            let origin = if locus.is_inherited {
                "it follows a line where "
            } else {
                ""
            };
            let message = origin.to_owned() + &doubt.message(*count);
            warnings.push(Warning::at(
                path,
                locus.offset,
                line,
                doubt.cause().warning_kind(),
                &message,
            ));
        }
        warnings
    }
}
