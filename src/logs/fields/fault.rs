//! Warnings about lines that could not be read whole, and may be missing from the answer.

use super::json::MAX_DEPTH;
use crate::logs::unwrap::MAX_GAP;
use crate::logs::{Warning, WarningKind};
use std::path::Path;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::logs) enum Fault {
    /// Its JSON is malformed or cut off.
    Broken,
    /// Its JSON nests deeper than [`MAX_DEPTH`].
    TooDeep,
    /// A field that is compared has digits and is no number, as `900ms`. All other conditions hold.
    MoreThanNumber,
    /// It is part of a container's message, whose next part did not come within [`MAX_GAP`].
    Unjoined,
}

impl Fault {
    fn message(self, count: u64) -> String {
        let problem = match self {
            Self::Broken => "its JSON is broken or cut off, so it lacks fields".to_owned(),
            Self::TooDeep => {
                format!("its JSON nests deeper than the limit of {MAX_DEPTH}, so it lacks fields")
            }
            Self::MoreThanNumber => {
                "a field has digits but is no plain number, as 900ms, so its comparison fails"
                    .to_owned()
            }
            Self::Unjoined => format!(
                "it is part of a message whose rest does not follow within the limit of {} MiB, so it stands alone",
                MAX_GAP >> 20
            ),
        };
        let lines = if count == 1 { "line" } else { "lines" };
        format!("{problem} ({count} such {lines} could have changed the answer)")
    }
}

/// The lines with one kind of fault.
#[derive(Debug)]
struct Finding {
    fault: Fault,
    count: u64,
    /// Where the first of them starts, and its number if lines were counted.
    offset: u64,
    line: Option<u64>,
    is_told: bool,
}

/// The faults of some lines of one log.
#[derive(Debug, Default)]
pub(in crate::logs) struct Faults(Vec<Finding>);

impl Faults {
    /// Counts a line, whose offset and number `locate` gives. Lines have to be added in order.
    pub(in crate::logs) fn add(
        &mut self,
        fault: Fault,
        locate: impl FnOnce() -> (u64, Option<u64>),
    ) {
        self.add_many(fault, 1, locate);
    }

    fn add_many(&mut self, fault: Fault, count: u64, locate: impl FnOnce() -> (u64, Option<u64>)) {
        if let Some(known) = self.0.iter_mut().find(|known| known.fault == fault) {
            known.count += count;
            return;
        }
        let (offset, line) = locate();
        self.0.push(Finding {
            fault,
            count,
            offset,
            line,
            is_told: false,
        });
    }

    /// Adds those of a later chunk, before which are `lines_before` lines, if that is known.
    pub(in crate::logs) fn append(&mut self, later: Self, lines_before: Option<u64>) {
        for finding in later.0 {
            let line = lines_before
                .zip(finding.line)
                .map(|(before, within)| before + within);
            self.add_many(finding.fault, finding.count, || (finding.offset, line));
        }
    }

    /// The warnings that have not been given yet. `line_at` may know the number of the line at an offset.
    pub(in crate::logs) fn warnings(
        &mut self,
        path: &Path,
        line_at: impl Fn(u64) -> Option<u64>,
    ) -> Vec<Warning> {
        let warn = |finding: &mut Finding| {
            finding.is_told = true;
            let line = finding.line.or_else(|| line_at(finding.offset));
            let message = finding.fault.message(finding.count);
            Warning::at(
                path,
                finding.offset,
                line,
                WarningKind::UnreadLines,
                &message,
            )
        };
        self.0
            .iter_mut()
            .filter(|finding| !finding.is_told)
            .map(warn)
            .collect()
    }
}
