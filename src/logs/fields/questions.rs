//! All that one query asks about fields.

use super::built_in::{BuiltIn, Late};
use super::condition::Test;
use super::evaluate::Scratch;
use super::groups::NameId;
use super::keys::{FieldId, Keys};
use super::{Condition, FieldNames};
use crate::logs::Detail;
use crate::scan::Scanner;
use crate::tuning::Tuning;
use crate::util::pool::Pool;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

#[derive(Debug)]
pub(super) struct Field {
    pub(super) name: String,
    pub(super) built_in: Option<BuiltIn>,
    /// Whether any line has been found to have it, and to have a number in it that was compared. Of a
    /// field that no condition names, only selected lines count.
    pub(super) is_seen: AtomicBool,
    pub(super) has_had_number: AtomicBool,
}

/// Patterns that have a group for some of the fields.
#[derive(Debug)]
pub(super) struct GroupSource {
    pub(super) scanner: Arc<Scanner>,
    pub(super) names: FieldNames,
    pub(super) fields: Vec<(NameId, FieldId)>,
}

impl GroupSource {
    fn of(scanner: &Arc<Scanner>, fields: &[Field]) -> Option<Self> {
        let names = FieldNames::of(scanner);
        let own = |(index, field): (usize, &Field)| {
            let name = names
                .id_of(&field.name)
                .filter(|_| field.built_in.is_none())?;
            Some((name, FieldId(index)))
        };
        let fields: Vec<_> = fields.iter().enumerate().filter_map(own).collect();
        (!fields.is_empty()).then(|| Self {
            scanner: Arc::clone(scanner),
            names,
            fields,
        })
    }
}

/// The conditions and columns of a query, and what its searches have seen of their fields.
#[derive(Debug)]
pub(in crate::logs) struct Questions {
    /// Each field once.
    pub(super) fields: Vec<Field>,
    pub(super) conditions: Vec<(FieldId, Condition)>,
    pub(super) columns: Vec<FieldId>,
    pub(super) main_groups: Option<GroupSource>,
    pub(super) further_groups: Vec<GroupSource>,
    pub(super) keys: Keys,
    /// Each of these matches every line that can be selected.
    pub(super) prefilters: Vec<Arc<Scanner>>,
    /// The same for a line without a backslash, within a container's wrapper.
    pub(super) wrapped_prefilters: Vec<Arc<Scanner>>,
    pub(super) tuning: Tuning,
    pub(super) scratch: Pool<Scratch>,
    /// Whether the patterns have selected any line, and whether the conditions have too.
    pub(super) has_had_candidate: AtomicBool,
    pub(super) has_selected: AtomicBool,
}

impl Questions {
    /// Groups are those of the `main` patterns, and then those of the `further` ones.
    pub(in crate::logs) fn new<'a>(
        conditions: &[Condition],
        columns: &[String],
        main: &Arc<Scanner>,
        further: impl Iterator<Item = &'a Arc<Scanner>>,
    ) -> Self {
        let mut fields = Vec::<Field>::new();
        let mut id_of = |name: &str| {
            let known = fields.iter().position(|field| field.name == name);
            FieldId(known.unwrap_or_else(|| {
                fields.push(Field {
                    name: name.to_owned(),
                    built_in: BuiltIn::named(name),
                    is_seen: AtomicBool::new(false),
                    has_had_number: AtomicBool::new(false),
                });
                fields.len() - 1
            }))
        };
        let conditions: Vec<_> = (conditions.iter())
            .map(|condition| (id_of(&condition.field), condition.clone()))
            .collect();
        let columns = columns.iter().map(|name| id_of(name)).collect();
        let main_groups = GroupSource::of(main, &fields);
        let further_groups: Vec<_> = further
            .filter_map(|scanner| GroupSource::of(scanner, &fields))
            .collect();
        let is_group = |field: FieldId| {
            let mut all = main_groups
                .iter()
                .chain(&further_groups)
                .flat_map(|source| &source.fields);
            all.any(|&(_, own)| own == field)
        };
        let prefilter = |(field, condition): &(FieldId, Condition)| {
            // The name of a group is not in the line.
            let is_valid = fields[field.0].built_in.is_none()
                && !(matches!(condition.test, Test::IsThere) && is_group(*field));
            condition.prefilter.clone().filter(|_| is_valid)
        };
        let paths = (fields.iter().enumerate())
            .filter(|(_, field)| field.built_in.is_none())
            .map(|(index, field)| (FieldId(index), &*field.name));
        let prefilters: Vec<_> = conditions.iter().filter_map(prefilter).collect();
        let wrapped_prefilters = prefilters.iter().filter_map(|own| own.of_wrapped.clone());
        Self {
            keys: Keys::new(paths),
            wrapped_prefilters: wrapped_prefilters.collect(),
            prefilters: prefilters.into_iter().map(|own| own.of_lines).collect(),
            fields,
            conditions,
            columns,
            main_groups,
            further_groups,
            tuning: main.rules().config.options.tuning,
            scratch: Pool::default(),
            has_had_candidate: AtomicBool::new(false),
            has_selected: AtomicBool::new(false),
        }
    }

    pub(super) fn asks_for(&self, built_in: BuiltIn) -> bool {
        self.fields
            .iter()
            .any(|field| field.built_in == Some(built_in))
    }

    pub(super) fn late(&self, field: FieldId) -> Option<Late> {
        match self.fields[field.0].built_in? {
            BuiltIn::Late(late) => Some(late),
            BuiltIn::Text | BuiltIn::Rule => None,
        }
    }

    /// `detail`, with what the built-in fields need of a pass.
    pub(in crate::logs) fn completed(&self, detail: Detail) -> Detail {
        Detail {
            lines: true,
            numbers: detail.numbers || self.asks_for(BuiltIn::Late(Late::Line)),
            times: detail.times || self.asks_for(BuiltIn::Late(Late::Time)),
            ..detail
        }
    }

    /// The fields of the conditions that no line has been found to have.
    pub(super) fn unseen(&self) -> impl Iterator<Item = &Field> {
        let fields = self
            .conditions
            .iter()
            .map(|(field, _)| &self.fields[field.0]);
        fields.filter(|field| field.built_in.is_none() && !field.is_seen.load(Relaxed))
    }

    /// What was probably a mistake, going by the searches so far.
    pub(in crate::logs) fn hints(&self) -> Vec<String> {
        let has_selected = self.has_selected.load(Relaxed);
        let mut hints = Vec::new();
        if !self.has_had_candidate.load(Relaxed) {
            return hints;
        }
        for (index, field) in self.fields.iter().enumerate() {
            let name = &field.name;
            let conditions = self.conditions.iter().filter(|(own, _)| own.0 == index);
            let mut tests = conditions.map(|(_, condition)| &condition.test).peekable();
            let is_tested = tests.peek().is_some();
            let is_compared = tests.any(|test| matches!(test, Test::Compares { .. }));
            match (field.built_in, field.is_seen.load(Relaxed)) {
                (Some(_), _) => {}
                (None, false) if is_tested => {
                    hints.push(format!("no line that was searched has the field '{name}'"));
                }
                (None, false) if has_selected => {
                    hints.push(format!("no selected line has the field '{name}'"))
                }
                (None, true) if is_compared && !field.has_had_number.load(Relaxed) => {
                    hints.push(format!(
                        "the field '{name}' was no number wherever it was compared"
                    ));
                }
                (None, _) => {}
            }
        }
        if !has_selected {
            hints.extend(
                self.conditions
                    .iter()
                    .filter_map(|(_, condition)| condition.hint.clone()),
            );
        }
        hints
    }
}
