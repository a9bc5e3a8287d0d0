//! The fields that every record has.
//!
//! Its place and its time are known only once the chunks before its own have been searched. So
//! conditions on those are tested, and their columns filled, later than all others.

use super::condition::Tester;
use super::{Cell, Questions};
use crate::logs::select::Selection;
use crate::logs::time::LocalTimeWriter;
use std::io::Write;
use std::path::Path;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum BuiltIn {
    Text,
    Rule,
    Late(Late),
}

/// A field that depends on more than the text of its record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Late {
    Path,
    Line,
    Time,
}

impl BuiltIn {
    pub(super) fn named(name: &str) -> Option<Self> {
        Some(match name {
            "@text" => Self::Text,
            "@rule" => Self::Rule,
            "@path" => Self::Late(Late::Path),
            "@line" => Self::Late(Late::Line),
            "@time" => Self::Late(Late::Time),
            _ => return None,
        })
    }
}

/// Where the units of a selection are.
pub(in crate::logs) struct Whereabouts<'a> {
    pub(in crate::logs) path: &'a Path,
    /// The number of the line at a position. It is asked in order.
    pub(in crate::logs) line_at: &'a mut dyn FnMut(usize) -> u64,
}

struct LateValues<'a> {
    whereabouts: Whereabouts<'a>,
    times: LocalTimeWriter,
    text: Vec<u8>,
}

impl<'a> LateValues<'a> {
    fn new(questions: &Questions, whereabouts: Whereabouts<'a>) -> Self {
        Self {
            whereabouts,
            times: LocalTimeWriter::new(questions.tuning),
            text: Vec::new(),
        }
    }

    fn of(&mut self, field: Late, selection: &Selection, unit: usize) -> Option<Cell<'_>> {
        self.text.clear();
        match field {
            Late::Path => return Some(self.whereabouts.path.as_os_str().as_encoded_bytes().into()),
            Late::Line => {
                let number = (self.whereabouts.line_at)(selection.units[unit].start);
                write!(self.text, "{number}").expect("a vector takes any bytes");
            }
            Late::Time => self
                .times
                .push(&mut self.text, selection.time_of(unit)?.into()),
        }
        Some(Cell {
            text: &self.text,
            is_json: field == Late::Line,
        })
    }
}

impl Questions {
    pub(in crate::logs) fn has_late_conditions(&self) -> bool {
        self.conditions
            .iter()
            .any(|&(field, _)| self.late(field).is_some())
    }

    /// Keeps the units for which the conditions on `@path`, `@line` and `@time` hold.
    pub(in crate::logs) fn test_late(
        &self,
        selection: &mut Selection,
        whereabouts: Whereabouts<'_>,
    ) {
        let mut testers: Vec<_> = (self.conditions.iter())
            .filter_map(|(field, condition)| Some((self.late(*field)?, Tester::new(condition))))
            .collect();
        let mut values = LateValues::new(self, whereabouts);
        let holds = |unit| {
            let mut all = testers.iter_mut();
            all.all(|(field, tester)| {
                tester.holds(values.of(*field, selection, unit).map(Cell::text))
            })
        };
        let mut verdicts = (0..selection.units.len())
            .map(holds)
            .collect::<Vec<_>>()
            .into_iter();
        selection.retain(|_| verdicts.next() == Some(true));
    }

    /// Fills the columns `@path`, `@line` and `@time`.
    pub(in crate::logs) fn fill_late(
        &self,
        selection: &mut Selection,
        whereabouts: Whereabouts<'_>,
    ) {
        let late: Vec<_> = (self.columns.iter().enumerate())
            .filter_map(|(column, &field)| Some((column, self.late(field)?)))
            .collect();
        if late.is_empty() {
            return;
        }
        let mut values = LateValues::new(self, whereabouts);
        for unit in 0..selection.columns.rows.len() {
            for &(column, field) in &late {
                let cell = values.of(field, selection, unit);
                selection.columns.set(unit, column, cell);
            }
        }
    }
}
