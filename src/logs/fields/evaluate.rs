//! Answering a query's questions for one chunk: each candidate is parsed once, for its conditions and
//! its columns together.

use super::built_in::BuiltIn;
use super::condition::Tester;
use super::fault::Fault;
use super::keys::FieldId;
use super::line::LineReader;
use super::prefilter::{Shares, last_key};
use super::questions::GroupSource;
use super::text::{Spelling, Text, Token};
use super::{Cell, Columns, Name, Questions, json};
use crate::logs::query::Sense;
use crate::logs::select::{SPARSE, Selection, keep_by_lines};
use crate::logs::table::FieldTable;
use crate::logs::{Detail, FieldType, Query};
use crate::scan::Searcher;
use crate::scan::units::Units;
use crate::simd::line_ends::all_lines;
use crate::simd::words::vectorized;
use crate::simd::{Registers, Simd, TailBuffer};
use crate::tuning::CodePath;
use crate::util::lines::without_ending;
use memchr::memmem;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

/// What one thread keeps from one chunk to the next.
#[derive(Debug)]
pub(super) struct Scratch {
    reader: LineReader,
    shares: Shares,
    wrapped_shares: Shares,
}

impl Questions {
    fn new_scratch(&self) -> Scratch {
        Scratch {
            reader: LineReader::new(self.tuning),
            shares: Shares::default(),
            wrapped_shares: Shares::default(),
        }
    }

    /// The `stored` lines of a container's log that have the text of a condition. Any other whole message
    /// cannot be selected, unless it has a backslash. `None` if all have to be unwrapped.
    pub(in crate::logs) fn wrapped_candidates(&self, stored: &[u8]) -> Option<Vec<Range<usize>>> {
        if !self.tuning.allows(CodePath::WrappedPrefilter) || self.unseen().next().is_some() {
            return None;
        }
        let mut scratch = self.scratch.get(|| self.new_scratch());
        let passed = scratch
            .wrapped_shares
            .filter(&self.wrapped_prefilters, stored)?;
        self.tuning.enter(CodePath::WrappedPrefilter);
        Some(passed)
    }

    /// The units of `text` that `query` selects, with their columns. The conditions and columns of
    /// [`Late`](super::built_in::Late) fields are left.
    pub(in crate::logs) fn select(
        &self,
        query: &Query,
        text: &[u8],
        units: Units<'_>,
        asked: Detail,
    ) -> Selection {
        let needed = Detail {
            rules: asked.rules || self.asks_for(BuiltIn::Rule),
            fields: asked.fields || self.main_groups.is_some(),
            ..asked
        };
        let mut scratch = self.scratch.get(|| self.new_scratch());
        let mut selection = self.candidates(query, text, units, needed, &mut scratch.shares);
        if !selection.units.is_empty() {
            Evaluation::new(self, query, text, &mut scratch.reader).run(&mut selection);
        }
        selection.forget_unasked(asked);
        selection
    }

    /// What the patterns select, less what a prefilter rules out.
    fn candidates(
        &self,
        query: &Query,
        text: &[u8],
        units: Units<'_>,
        detail: Detail,
        shares: &mut Shares,
    ) -> Selection {
        let is_all = query.selects_every_line(detail);
        let mut selection = Selection::default();
        let mut selected_bytes = text.len();
        if !is_all {
            selection = query.select_by_patterns(text, units, detail);
            selected_bytes = selection.units.iter().map(Range::len).sum();
        }
        if selected_bytes > 0 {
            self.has_had_candidate.store(true, Relaxed);
        }
        let may_filter = self.tuning.allows(CodePath::FieldPrefilter)
            && query.units_are_lines()
            && selected_bytes > text.len() / SPARSE
            && !self.may_show_unseen_field(text);
        let passed = may_filter.then(|| shares.filter(&self.prefilters, text));
        let Some(passed) = passed.flatten() else {
            if is_all {
                selection.units = all_lines(text);
            }
            return selection;
        };
        self.tuning.enter(CodePath::FieldPrefilter);
        if is_all {
            selection.units = passed;
        } else {
            keep_by_lines(&mut selection, passed.into_iter(), Sense::Required);
        }
        selection
    }

    /// Whether a line of `text` may be the first with the field of a condition. All lines are then parsed,
    /// so that a field is only said to be missing if it is.
    fn may_show_unseen_field(&self, text: &[u8]) -> bool {
        let has_groups = self.main_groups.is_some() || !self.further_groups.is_empty();
        let mut unseen = self.unseen();
        unseen.any(|field| {
            has_groups || memmem::find(text, last_key(&field.name).as_bytes()).is_some()
        })
    }
}

/// The state for one chunk.
struct Evaluation<'a> {
    questions: &'a Questions,
    rule_names: &'a [String],
    text: &'a [u8],
    reader: &'a mut LineReader,
    /// The conditions, but for those on [`Late`](super::built_in::Late) fields.
    testers: Vec<(FieldId, Tester<'a>)>,
    further_groups: Vec<(&'a GroupSource, Searcher<'a>)>,
    /// For each field: its value in the current unit, that of its group alone, and whether it has had any.
    values: Vec<Option<Token>>,
    of_groups: Vec<Option<Token>>,
    seen: Vec<bool>,
    decoded: Vec<u8>,
    columns: Columns,
    faults: Vec<(usize, Fault)>,
}

impl<'a> Evaluation<'a> {
    fn new(
        questions: &'a Questions,
        query: &'a Query,
        text: &'a [u8],
        reader: &'a mut LineReader,
    ) -> Self {
        let early = questions
            .conditions
            .iter()
            .filter(|(field, _)| questions.late(*field).is_none());
        let further_groups = questions.further_groups.iter();
        Self {
            questions,
            rule_names: query.scanner.names(),
            text,
            reader,
            testers: early
                .map(|(field, condition)| (*field, Tester::new(condition)))
                .collect(),
            further_groups: further_groups
                .map(|source| (source, source.scanner.searcher()))
                .collect(),
            values: vec![None; questions.fields.len()],
            of_groups: vec![None; questions.fields.len()],
            seen: vec![false; questions.fields.len()],
            decoded: Vec::new(),
            columns: Columns::new(questions.columns.len()),
            faults: Vec::new(),
        }
    }

    fn run(mut self, selection: &mut Selection) {
        let questions = self.questions;
        let mut tail = TailBuffer::default();
        let registers = Registers::new(self.text, &mut tail, Simd::detect());
        let mut verdicts = Vec::with_capacity(selection.units.len());
        vectorized(
            Simd::detect(),
            #[inline(always)]
            |simd| {
                for unit in 0..selection.units.len() {
                    verdicts.push(self.judge(selection, unit, registers.with(simd)));
                }
            },
        );
        let mut verdicts = verdicts.into_iter();
        selection.retain(|_| verdicts.next() == Some(true));
        for (field, _) in questions
            .fields
            .iter()
            .zip(self.seen)
            .filter(|&(_, is_seen)| is_seen)
        {
            field.is_seen.store(true, Relaxed);
        }
        for (field, _) in self
            .testers
            .iter()
            .filter(|(_, tester)| tester.has_seen_number)
        {
            questions.fields[field.0]
                .has_had_number
                .store(true, Relaxed);
        }
        if !selection.units.is_empty() {
            questions.has_selected.store(true, Relaxed);
        }
        selection.columns = self.columns;
        selection.faults = self.faults;
    }

    /// Whether the conditions hold for the unit with this `index`. If so, its columns are added.
    #[inline(always)]
    fn judge(&mut self, selection: &Selection, index: usize, registers: Registers<'_>) -> bool {
        let questions = self.questions;
        let unit = selection.units[index].clone();
        let content = unit.start..unit.start + without_ending(&self.text[unit]).len();
        let text = Text::new(&self.text[..content.end], registers);
        self.find_values(selection, index, text, content.clone());
        let rules = selection.rules_of(index);
        let mut is_in_doubt = false;
        for (field, tester) in &mut self.testers {
            let holds = match (&self.values[field.0], questions.fields[field.0].built_in) {
                (Some(token), _) => {
                    tester.holds(Some(value_of(token, self.text, text, &mut self.decoded)))
                }
                (None, Some(BuiltIn::Rule)) => {
                    let mut names = rules.iter().map(|&rule| self.rule_names[rule].as_bytes());
                    names.any(|name| tester.passes(name)) != tester.condition.is_negated
                }
                (None, Some(_)) => tester.holds(Some(&self.text[content.clone()])),
                (None, None) => tester.holds(None),
            };
            if !holds {
                if !std::mem::take(&mut tester.has_failed_on_digits) {
                    return false;
                }
                is_in_doubt = true;
            }
        }
        if is_in_doubt {
            self.faults.push((content.start, Fault::MoreThanNumber));
            return false;
        }
        if questions.columns.is_empty() {
            return true;
        }
        let row = self.columns.next_row();
        self.columns.rows.push(row);
        for field in &questions.columns {
            self.seen[field.0] |= self.values[field.0].is_some();
            let cell = match (&self.values[field.0], questions.fields[field.0].built_in) {
                (Some(token), _) => Some(Cell {
                    text: value_of(token, self.text, text, &mut self.decoded),
                    is_json: token.spelling == Spelling::Json,
                }),
                (None, Some(BuiltIn::Rule)) => {
                    joined_names(rules, self.rule_names, &mut self.decoded)
                }
                (None, Some(BuiltIn::Text)) => Some(self.text[content.clone()].into()),
                (None, Some(BuiltIn::Late(_)) | None) => None,
            };
            self.columns.push(cell);
        }
        true
    }

    /// Sets the values of the fields that are not built in, for the unit whose `content` ends `text`.
    #[inline(always)]
    fn find_values(
        &mut self,
        selection: &Selection,
        index: usize,
        text: Text<'_>,
        content: Range<usize>,
    ) {
        let questions = self.questions;
        let has_groups = questions.main_groups.is_some() || !self.further_groups.is_empty();
        let lacks_any = |values: &[Option<Token>]| {
            let mut paths = questions.keys.paths().iter();
            paths.any(|(field, _)| values[field.0].is_none())
        };
        self.values.fill(None);
        if has_groups {
            self.find_groups(selection, index);
        }
        let mut fault = None;
        if !questions.keys.is_empty() && (!has_groups || lacks_any(&self.of_groups)) {
            fault = self
                .reader
                .read(text, content.start, &questions.keys, &mut self.values);
        }
        if has_groups {
            for (value, of_group) in self.values.iter_mut().zip(&mut self.of_groups) {
                *value = of_group.take().or(value.take());
            }
        }
        for (field, _) in &self.testers {
            self.seen[field.0] |= self.values[field.0].is_some();
        }
        if let Some(fault) = fault.filter(|_| lacks_any(&self.values)) {
            self.note_fault(fault, content);
        }
    }

    /// Notes the fault of the unit `content`, unless its text shows that a condition fails anyway. So the
    /// count does not depend on which prefilter was run.
    #[cold]
    fn note_fault(&mut self, fault: Fault, content: Range<usize>) {
        let unit = &self.text[content.clone()];
        let mut prefilters = self.questions.prefilters.iter();
        if prefilters.all(|prefilter| prefilter.searcher().count(unit) > 0) {
            self.faults.push((content.start, fault));
        }
    }

    /// Sets the values that the unit with this `index` has in groups.
    fn find_groups(&mut self, selection: &Selection, index: usize) {
        let unit = selection.units[index].clone();
        let text = self.text;
        let values = &mut self.of_groups;
        let mut set = |source: &GroupSource, name: Name, span: Range<usize>| {
            let span = unit.start + span.start..unit.start + span.end;
            if let Some((_, field)) = source.fields.iter().find(|&&(own, _)| own == name.id) {
                values[field.0].get_or_insert(Token {
                    spelling: spelling_of_group(name.field_type, &text[span.clone()]),
                    span,
                });
            }
        };
        if let Some(source) = &self.questions.main_groups {
            for (name, span) in selection.fields.of(Some(index)) {
                set(source, name, span);
            }
        }
        for (source, searcher) in &mut self.further_groups {
            let mut table = FieldTable::default();
            let rules = 0..source.scanner.patterns().len();
            source.names.add_row(
                searcher,
                rules,
                without_ending(&text[unit.clone()]),
                &mut table,
            );
            for (name, span) in table.of(Some(0)) {
                set(source, name, span);
            }
        }
    }
}

/// What `token` stands for. A group may reach into the ending of its unit, and so beyond `text`.
#[inline(always)]
fn value_of<'a>(
    token: &Token,
    chunk: &'a [u8],
    text: Text<'a>,
    buffer: &'a mut Vec<u8>,
) -> &'a [u8] {
    match token.spelling {
        Spelling::Plain | Spelling::Json => &chunk[token.span.clone()],
        Spelling::JsonEscapes | Spelling::LogfmtEscapes => token.decoded(text, buffer),
    }
}

/// A group with a type is JSON if it is written as JSON would have it.
fn spelling_of_group(field_type: FieldType, text: &[u8]) -> Spelling {
    let is_json = match field_type {
        FieldType::Text => false,
        FieldType::Integer | FieldType::Float => json::number_len(text) == Some(text.len()),
        FieldType::Boolean => matches!(text, b"true" | b"false"),
    };
    if is_json {
        Spelling::Json
    } else {
        Spelling::Plain
    }
}

/// The `names` of `rules` with commas between them, in `buffer`. `None` if there are no rules.
fn joined_names<'a>(
    rules: &[usize],
    names: &[String],
    buffer: &'a mut Vec<u8>,
) -> Option<Cell<'a>> {
    buffer.clear();
    for &rule in rules {
        buffer.extend_from_slice(names[rule].as_bytes());
        buffer.push(b',');
    }
    buffer.pop()?;
    Some(buffer[..].into())
}
