//! The fields of a line: the named groups of the rules that match it.

use crate::Dialect;
use crate::engine::nfa::PatternId;
use crate::logs::table::{FieldColumn, FieldRow, FieldTable};
use crate::meta::CaptureBatch;
use crate::scan::{Scanner, Searcher};
use crate::syntax::pattern::FieldType;
use crate::util::lines::{lines_in, without_ending};
use smallvec::SmallVec;
use std::collections::HashMap;
use std::ops::ControlFlow::{Break, Continue};
use std::ops::Range;

/// What a field stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value<'a> {
    /// The field has no type, or its text is not of that type.
    Text(&'a [u8]),
    /// Of grok's type `int`.
    Integer(i64),
    /// Of grok's type `float`. It is finite.
    Float(f64),
    /// Of grok's type `boolean`.
    Boolean(bool),
}

/// An index into [`FieldNames::names`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::logs) struct NameId(u32);

/// What a field is called, and its type.
#[derive(Clone, Copy, Debug)]
pub(in crate::logs) struct Name {
    pub(in crate::logs) id: NameId,
    pub(super) field_type: FieldType,
}

#[derive(Clone, Copy, Debug)]
struct NamedGroup {
    number: usize,
    name: Name,
    /// An earlier group of its rule has the same name.
    has_namesake: bool,
}

/// The named groups of a scanner's rules.
#[derive(Debug)]
pub(in crate::logs) struct FieldNames {
    names: Vec<Box<str>>,
    /// The named groups of each rule.
    groups: Vec<Box<[NamedGroup]>>,
    /// As in Logstash, all fields come from one match.
    pub(in crate::logs) are_of_one_match: bool,
}

impl FieldNames {
    pub(in crate::logs) fn of(scanner: &Scanner) -> Self {
        let mut names = Vec::new();
        let mut ids = HashMap::new();
        let mut groups = vec![Box::<[_]>::default(); scanner.names().len()];
        for (rule, groups) in groups.iter_mut().enumerate() {
            let mut named = Vec::new();
            let captures = scanner.rules().captures(PatternId::new(rule));
            for (number, name) in scanner.capture_names(rule).enumerate() {
                let Some(name) = name else { continue };
                let id = ids.entry(name).or_insert_with(|| {
                    names.push(name.into());
                    NameId(
                        u32::try_from(names.len() - 1)
                            .expect("fewer than 2^32 names fit in memory"),
                    )
                });
                let has_namesake = captures.named(name).next() != Some(number);
                let name = Name {
                    id: *id,
                    field_type: captures.type_of(number),
                };
                named.push(NamedGroup {
                    number,
                    name,
                    has_namesake,
                });
            }
            *groups = named.into();
        }
        Self {
            names,
            groups,
            are_of_one_match: scanner.rules().config.syntax.dialect == Dialect::Grok,
        }
    }

    /// Each name once, with its type. A name whose groups differ in type is text.
    pub(in crate::logs) fn with_types(&self) -> impl ExactSizeIterator<Item = (&str, FieldType)> {
        let mut types = vec![None; self.names.len()];
        for NamedGroup { name, .. } in self.groups.iter().flatten() {
            let known = types[name.id.0 as usize].get_or_insert(name.field_type);
            if *known != name.field_type {
                *known = FieldType::Text;
            }
        }
        self.names
            .iter()
            .zip(types)
            .map(|(name, field_type)| (&**name, field_type.unwrap_or_default()))
    }

    pub(in crate::logs) fn has_any(&self, rule: usize) -> bool {
        !self.groups[rule].is_empty()
    }

    pub(super) fn id_of(&self, name: &str) -> Option<NameId> {
        let ids = (0..).map(NameId);
        ids.zip(&self.names)
            .find_map(|(id, own)| (**own == *name).then_some(id))
    }

    /// Adds to `table` a row with the fields that `rules` find in `unit`: in each of its lines, or for a
    /// searcher across lines in all of it.
    pub(in crate::logs) fn add_row(
        &self,
        searcher: &mut Searcher<'_>,
        rules: impl Iterator<Item = usize>,
        unit: &[u8],
        table: &mut FieldTable,
    ) {
        let mut row = table.new_row();
        let most_rules = if self.are_of_one_match { 1 } else { usize::MAX };
        for rule in rules.take(most_rules).filter(|&rule| self.has_any(rule)) {
            if searcher.is_across_lines() {
                self.find(searcher, rule, (unit, 0..unit.len()), (table, &mut row));
                continue;
            }
            for line in lines_in(unit, 0..unit.len()) {
                let line = line.start..line.start + without_ending(&unit[line]).len();
                if self.find(searcher, rule, (unit, line), (table, &mut row))
                    && self.are_of_one_match
                {
                    break;
                }
            }
        }
        table.rows.push(row);
    }

    /// How many fields `rule` can give.
    pub(in crate::logs) fn most(&self, rule: usize) -> usize {
        self.groups[rule].len()
    }

    /// The name and text of each of `fields`, which are those of `text`.
    #[inline]
    pub(in crate::logs) fn resolve<'a>(
        &'a self,
        fields: impl ExactSizeIterator<Item = (Name, Range<usize>)>,
        text: &'a [u8],
    ) -> impl ExactSizeIterator<Item = (&'a str, &'a [u8])> {
        let names = &self.names[..];
        fields.map(move |(name, span)| (&*names[name.id.0 as usize], &text[span]))
    }

    /// As [`resolve`](Self::resolve), with values.
    pub(in crate::logs) fn values<'a>(
        &'a self,
        fields: impl ExactSizeIterator<Item = (Name, Range<usize>)>,
        text: &'a [u8],
    ) -> impl ExactSizeIterator<Item = (&'a str, Value<'a>)> {
        fields.map(move |(name, span)| {
            let text = &text[span];
            let digits = || str::from_utf8(text).ok();
            let number = match name.field_type {
                FieldType::Text => None,
                FieldType::Integer => digits()
                    .and_then(|digits| digits.parse().ok())
                    .map(Value::Integer),
                FieldType::Float => digits()
                    .and_then(|digits| digits.parse().ok())
                    .filter(|number: &f64| number.is_finite())
                    .map(Value::Float),
                FieldType::Boolean => digits()
                    .and_then(|word| word.to_ascii_lowercase().parse().ok())
                    .map(Value::Boolean),
            };
            (
                &*self.names[name.id.0 as usize],
                number.unwrap_or(Value::Text(text)),
            )
        })
    }

    /// Adds to `row` the fields that `rule` finds in `unit[line]`, and says whether it matches. A
    /// name that the row has is not added again.
    #[inline]
    pub(in crate::logs) fn find(
        &self,
        searcher: &mut Searcher<'_>,
        rule: usize,
        (unit, line): (&[u8], Range<usize>),
        (table, row): (&mut FieldTable, &mut FieldRow),
    ) -> bool {
        let groups = &self.groups[rule];
        let mut matches = false;
        searcher.slots_of(Some(rule), &unit[line.clone()], |_, slots| {
            let is_first = row.is_empty();
            let mut is_complete = true;
            for &NamedGroup {
                number,
                name,
                has_namesake,
            } in groups
            {
                if (!is_first || has_namesake) && table.has(*row, name) {
                    continue;
                }
                match slots.get(number) {
                    Some(span) => {
                        table.add(row, name, line.start + span.start..line.start + span.end)
                    }
                    None => is_complete = false,
                }
            }
            matches = true;
            if is_complete || self.are_of_one_match {
                Break(())
            } else {
                Continue(())
            }
        });
        matches
    }

    /// The fields of `rule` in the first matches of the lines of `batch`, and the set of lines to
    /// which no later match could add a field.
    pub(in crate::logs) fn in_batch<'a>(
        &self,
        rule: usize,
        batch: &'a CaptureBatch,
    ) -> (SmallVec<[FieldColumn<'a>; 16]>, u64) {
        let mut columns = SmallVec::<[FieldColumn<'a>; 16]>::new();
        let mut complete = batch.decided.matching;
        for &NamedGroup {
            number,
            name,
            has_namesake,
        } in &self.groups[rule]
        {
            let mut taken = 0;
            if has_namesake {
                let namesakes = columns.iter().filter(|column| column.name.id == name.id);
                taken = namesakes.fold(0, |taken, column| taken | column.lines);
            }
            let own = batch.lines_with_group(number) & !taken;
            if !self.are_of_one_match {
                complete &= own | taken;
            }
            if own != 0 {
                columns.push(FieldColumn {
                    name,
                    lines: own,
                    spans: batch.group(number),
                });
            }
        }
        (columns, complete)
    }
}
