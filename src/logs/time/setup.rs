//! Getting ready to read the times of one log: its zone, its end, and a sample of its lines.

use super::clock::{Calendar, complaint_about_tz};
use super::filter::Timing;
use super::recognize::{Clues, MAX_SAMPLE, Recognition, recognize};
use super::{DAY, Instant, LogZone, Period};
use crate::logs::log::HEAD;
use crate::logs::source::Following;
use crate::logs::{Detail, Error, ErrorKind, Log, Query, Warning, WarningKind};
use jiff::tz::TimeZone;
use memchr::{memmem, memrchr};
use std::cell::Cell;
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;

impl Period {
    /// The warning that the zone in `TZ` is not found, at most once for each query.
    pub(in crate::logs) fn warning_about_tz(&self) -> Option<Warning> {
        let complaint =
            complaint_about_tz().filter(|_| !self.has_told_of_tz.swap(true, Relaxed))?;
        Some(Warning::new(
            Path::new(""),
            None,
            WarningKind::Time,
            complaint,
        ))
    }
}

impl Log<'_> {
    /// How the log's times are read. `None` if they are not needed or the log is empty. Any guesses
    /// are reported in `warnings`.
    ///
    /// A live log is judged by the first lines that look stamped, and any other by the same sample
    /// however it arrives.
    pub(in crate::logs) fn timing(
        &mut self,
        query: &Query,
        detail: Detail,
        warnings: &mut Vec<Warning>,
    ) -> Result<Option<Timing>, Error> {
        let period = &query.period;
        if !period.needs_stamps() && !detail.times && !detail.is_merged {
            return Ok(None);
        }
        let path = self.path;
        let is_live = self.settings.is_live;
        let is_followed = !matches!(self.settings.following, Following::No);
        let packed = self
            .header_time
            .filter(|_| period.log_end.is_none())
            .map(|header| Packed {
                header,
                modified: self.modified,
            });
        let end = period
            .log_end
            .or(packed.map(Packed::first_guess))
            .or(self.modified);
        let mut calendar = Calendar {
            zone: LogZone::choose(&period.zones, path),
            end,
        };
        let clues = |calendar| Clues {
            stated: &period.stated,
            calendar,
            record_start: query.record_start.as_deref(),
            is_end_stated: period.log_end.is_some(),
            tuning: query.tuning(),
        };

        let next_look = Cell::new(0);
        let first_calendar = calendar.clone();
        let is_enough = |head: &[u8]| {
            if !(next_look.get()..MAX_SAMPLE).contains(&head.len()) {
                return head.len() >= MAX_SAMPLE;
            }
            // Each look reads the sample from its start, so looks get rarer as the sample grows.
            next_look.set(if head.len() < HEAD {
                0
            } else {
                head.len() + head.len() / 4
            });
            let recognition = recognize(whole_lines(head), clues(&first_calendar));
            // No time can be read while the order is open, so waiting delays no line. Only a
            // followed log is told of its doubts before its end.
            let has_to_wait = recognition.is_order_open && !is_followed;
            recognition.is_final || is_live && recognition.has_evidence && !has_to_wait
        };
        let recognition = self.with_sample(MAX_SAMPLE, is_enough, |sample, is_all| {
            if calendar.zone.is_none() && is_w3c_in_utc(sample) {
                calendar.zone = Some(TimeZone::UTC);
            }
            let sample = if is_all { sample } else { whole_lines(sample) };
            (!sample.is_empty() || !is_all).then(|| {
                (
                    recognize(
                        sample,
                        Clues {
                            calendar: &calendar,
                            ..clues(&first_calendar)
                        },
                    ),
                    is_all,
                )
            })
        });
        let Some((mut recognition, is_all)) = recognition else {
            return Ok(None);
        };
        // Later lines of a live log may be read, and those that are not are reported as they come.
        let may_improve = is_live
            && !is_all
            && recognition.has_evidence
            && !recognition.is_final
            && self.modified.is_none();
        if let Some(failure) = recognition.failure.take().filter(|_| !may_improve) {
            return Err(Error::new(path, ErrorKind::Stamps, failure));
        }
        if let Some(packed) = packed {
            calendar.end = packed.end(&recognition);
        }
        let remarks = std::mem::take(&mut recognition.remarks);
        warnings.extend(
            remarks
                .into_iter()
                .map(|(line, message)| Warning::new(path, line, WarningKind::Time, message)),
        );
        Ok(Some(Timing::new(recognition, calendar, period, detail)))
    }
}

/// What is known of when a log in gzip data ended.
///
/// A copy of the file has a later time than the log, so the time in the gzip header is used. But
/// the header has the time of the log's start if the program wrote gzip itself, and that of the
/// first part if more was appended.
#[derive(Clone, Copy)]
struct Packed {
    header: Instant,
    /// The file's modification time. `None` if the file may still be written to.
    modified: Option<Instant>,
}

impl Packed {
    fn latest(self) -> Instant {
        self.modified.unwrap_or_else(Instant::now).max(self.header)
    }

    /// An end that gives the first stamp its year, if that was written up to a month after the
    /// header.
    fn first_guess(self) -> Instant {
        self.latest().min(self.header.plus_seconds(31 * DAY))
    }

    /// The end for all stamps: as late as the file allows, while the first keeps its year.
    fn end(self, recognition: &Recognition) -> Option<Instant> {
        let latest = match recognition.first {
            _ if recognition.lacks_days && self.latest() > self.header.plus_seconds(DAY) => {
                return Some(self.header);
            }
            Some(first) => first.plus_seconds(362 * DAY).max(self.header),
            None => self.header,
        };
        if self.latest() <= latest {
            self.modified.map(|_| self.latest())
        } else {
            Some(latest)
        }
    }
}

/// `head` without its last line, which may be unfinished. A single line that fills the sample is
/// kept.
fn whole_lines(head: &[u8]) -> &[u8] {
    match memrchr(b'\n', head) {
        Some(end) => &head[..=end],
        None if head.len() >= MAX_SAMPLE => head,
        None => &[],
    }
}

/// Whether `head` is that of a W3C extended log, as IIS writes. Its times are in UTC, unless it
/// says otherwise.
fn is_w3c_in_utc(head: &[u8]) -> bool {
    let head = &head[..head.len().min(HEAD)];
    let has = |text: &str| memmem::find(head, text.as_bytes()).is_some();
    head.starts_with(b"#")
        && (has("#Fields: date time") || has("#Fields: time "))
        && !has("#Time Format: Local")
}
