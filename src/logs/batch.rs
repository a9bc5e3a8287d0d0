//! What was selected of one chunk, as a worker sees it.

use super::context::{Layout, Role, number_at};
use super::decode::Offsets;
use super::fields::{Cell, Name, Value};
use super::select::Selection;
use super::time::Instant;
use super::time::filter::LineTimes;
use super::{Detail, Query};
use crate::util::lines::{lines_in, without_ending};
use std::ops::{ControlFlow, Range};
use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;

/// What was selected of one chunk of a log. See [`Query::process`].
#[derive(Debug)]
pub struct Batch<'a> {
    pub(super) query: &'a Query,
    pub(super) path: &'a Path,
    pub(super) detail: Detail,
    pub(super) text: &'a [u8],
    pub(super) offsets: Offsets,
    pub(super) selection: Arc<Selection>,
    pub(super) layout: Layout,
    pub(super) span: Range<u64>,
    pub(super) line_times: LineTimes,
    /// The time of the log's first stamp.
    pub(super) first_time: Instant,
    /// No later batch of the log has an earlier time.
    pub(super) floor: Option<Instant>,
}

/// A selected line or record, or one line of a record or of context.
#[derive(Clone, Copy, Debug)]
pub struct Excerpt<'a> {
    batch: &'a Batch<'a>,
    /// With its ending.
    bytes: &'a [u8],
    start: Start,
    number: u64,
    /// A line of a record has the role of the record.
    role: Role,
    is_one_line: bool,
    follows_gap: bool,
}

#[derive(Clone, Copy, Debug)]
enum Start {
    /// In the text of the batch.
    Position(usize),
    /// The index of the line among those held over from earlier chunks.
    Held(usize),
}

impl Batch<'_> {
    /// The offsets of the chunk. Those of the batches tile the part of the log that is read.
    pub fn span(&self) -> Range<u64> {
        self.span.clone()
    }

    /// How many bytes the selected lines have, if [`Detail::lines`] was asked for.
    pub fn selected_bytes(&self) -> usize {
        self.selection.units.iter().map(Range::len).sum()
    }

    /// The [rules](Excerpt::rules) of all selected lines or records, concatenated.
    pub fn rules(&self) -> &[usize] {
        &self.selection.rules
    }

    /// The time of each selected line or record, if the query [asks about
    /// time](super::QueryBuilder::times).
    pub fn times(&self) -> impl ExactSizeIterator<Item = SystemTime> {
        self.selection.times.iter().map(|&time| time.into())
    }

    /// Calls `on_excerpt` with each selected line or record and each line of context, in order,
    /// until it breaks.
    #[inline]
    pub fn for_each(
        &self,
        mut on_excerpt: impl FnMut(Excerpt<'_>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let layout = &self.layout;
        let mut numbers = self.layout.numbers;
        let mut follows_shown = layout.follows_shown;
        let are_lines = self.query.units_are_lines();
        let lead_number = numbers.first().saturating_sub(layout.lead.len() as u64);
        for (number, (index, line)) in (lead_number..).zip(layout.lead.iter().enumerate()) {
            let start = Start::Held(index);
            let follows_gap = follows_shown.replace(true) == Some(false);
            let bytes = &line.bytes;
            on_excerpt(Excerpt {
                batch: self,
                bytes,
                start,
                number: line.number.unwrap_or(number),
                role: Role::Before(0),
                is_one_line: true,
                follows_gap,
            })?;
        }

        let mut shown_to = 0;
        layout.for_each(
            self.text,
            &self.selection.units,
            self.detail,
            |lines, role| {
                let is_one_line = role.selected().is_none() || are_lines;
                let mut number = 0;
                if self.detail.numbers {
                    number = number_at(&mut numbers, self.text, &self.offsets, lines.start);
                    if is_one_line {
                        numbers.pass_lines(1, lines.end);
                    }
                }
                let follows_gap = follows_shown
                    .replace(true)
                    .is_some_and(|follows| !follows || shown_to < lines.start);
                shown_to = lines.end;
                let start = Start::Position(lines.start);
                let bytes = &self.text[lines];
                on_excerpt(Excerpt {
                    batch: self,
                    bytes,
                    start,
                    number,
                    role,
                    is_one_line,
                    follows_gap,
                })
            },
        )
    }
}

impl<'a> Excerpt<'a> {
    /// Its text, without the last line's ending.
    #[inline]
    pub fn text(&self) -> &'a [u8] {
        without_ending(self.bytes)
    }

    /// `\n`, `\r\n`, or at the end of a log perhaps nothing.
    #[inline]
    pub fn ending(&self) -> &'a [u8] {
        &self.bytes[self.text().len()..]
    }

    /// The number of its first line, from 1, if [`Detail::numbers`] was asked for.
    #[inline]
    pub fn line(&self) -> u64 {
        self.number
    }

    /// Where it starts in the text of its batch. `None` for context from an earlier one.
    #[inline]
    pub(super) fn position(&self) -> Option<usize> {
        match self.start {
            Start::Position(position) => Some(position),
            Start::Held(_) => None,
        }
    }

    /// Where it starts in the log. See [`Record::offset`](super::Record::offset).
    #[inline]
    pub fn offset(&self) -> u64 {
        self.offsets_of(0..0).end
    }

    /// Where the bytes `span` of its text lie in the log.
    #[inline]
    pub fn offsets_of(&self, span: Range<usize>) -> Range<u64> {
        match self.start {
            Start::Held(index) => {
                let offset = self.batch.layout.lead[index].offset;
                offset + span.start as u64..offset + span.end as u64
            }
            Start::Position(at) => {
                let end = self.batch.offsets.before(at + span.end);
                self.batch.offsets.after(at + span.start).min(end)..end
            }
        }
    }

    /// Its time, if [`Detail::times`] was asked for. A line of a record has that of the record, and
    /// one before the log's first stamp has none.
    pub fn time(&self) -> Option<SystemTime> {
        self.instant().map(SystemTime::from)
    }

    #[inline]
    pub(super) fn instant(&self) -> Option<Instant> {
        let Batch {
            selection,
            layout,
            line_times,
            ..
        } = self.batch;
        match (self.role, self.start) {
            (Role::Selected(unit), _) => selection.time_of(unit),
            (_, Start::Position(position)) => line_times.at(position).time(),
            (_, Start::Held(index)) => layout.lead[index].time.time(),
        }
    }

    /// Where it belongs in a timeline. Context goes with its selected line, unless all lines are
    /// shown.
    #[inline]
    pub(super) fn place_in_time(&self) -> Instant {
        let Batch {
            selection,
            layout,
            detail,
            first_time,
            ..
        } = self.batch;
        let time = match self.role {
            Role::Selected(unit) => selection.times.get(unit).copied(),
            _ if detail.passthru => self.instant(),
            Role::Before(unit) => selection.times.get(unit).copied(),
            Role::After(0) => layout.last_time,
            Role::After(next) => selection.times.get(next - 1).copied(),
        };
        time.unwrap_or(*first_time)
    }

    /// Whether it was selected, and is not context.
    #[inline]
    pub fn is_selected(&self) -> bool {
        self.role.selected().is_some()
    }

    /// Whether lines lie between it and the log's excerpt before it. Known only if some context was
    /// asked for.
    #[inline]
    pub fn follows_gap(&self) -> bool {
        self.follows_gap
    }

    /// The numbers of the main patterns that match it, in order, if [`Detail::rules`] was asked
    /// for. A line of a record has those of the record.
    #[inline]
    pub fn rules(&self) -> &'a [usize] {
        self.role
            .selected()
            .map_or(&[], |unit| self.batch.selection.rules_of(unit))
    }

    /// Calls `on_line` with each of its lines.
    #[inline]
    pub fn for_each_line(&self, mut on_line: impl FnMut(Self)) {
        let (Start::Position(at), false) = (self.start, self.is_one_line) else {
            return on_line(*self);
        };
        for (number, line) in (self.number..).zip(lines_in(self.bytes, 0..self.bytes.len())) {
            let start = Start::Position(at + line.start);
            let lines_before = self.batch.offsets.lines_before(at + line.start);
            let number =
                lines_before.map_or(number, |lines| self.batch.layout.numbers.first() + lines);
            let follows_gap = self.follows_gap && line.start == 0;
            on_line(Self {
                bytes: &self.bytes[line],
                start,
                number,
                is_one_line: true,
                follows_gap,
                ..*self
            });
        }
    }

    /// The name and text of each named group of its [rules](Self::rules), if [`Detail::fields`] was
    /// asked for. Of groups with the same name, the first that takes part counts, by rule and then
    /// by position; with grok, only the first match of the first rule does. A line of a record has
    /// those of the record.
    #[inline]
    pub fn fields(&self) -> impl ExactSizeIterator<Item = (&'a str, &'a [u8])> + use<'a> {
        let (fields, text) = self.fields_and_their_text();
        self.batch.query.field_names().resolve(fields, text)
    }

    /// Its [fields](Self::fields), with numbers for those that have a type.
    pub fn values(&self) -> impl ExactSizeIterator<Item = (&'a str, Value<'a>)> + use<'a> {
        let (fields, text) = self.fields_and_their_text();
        self.batch.query.field_names().values(fields, text)
    }

    /// The value of each of the query's [columns](super::QueryBuilder::columns), or `None` where it lacks
    /// that field. A line of a record has those of the record, and context has no columns.
    #[inline]
    pub fn columns(&self) -> impl ExactSizeIterator<Item = Option<Cell<'a>>> + use<'a> {
        self.batch.selection.columns.of(self.role.selected())
    }

    #[inline]
    fn fields_and_their_text(
        &self,
    ) -> (
        impl ExactSizeIterator<Item = (Name, Range<usize>)> + use<'a>,
        &'a [u8],
    ) {
        let Batch {
            selection, text, ..
        } = self.batch;
        let start = self
            .role
            .selected()
            .map_or(0, |unit| selection.units[unit].start);
        (selection.fields.of(self.role.selected()), &text[start..])
    }
}
