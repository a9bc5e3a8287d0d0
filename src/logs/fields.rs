//! The fields of a line: the named groups of the rules that match it.

use crate::Dialect;
use crate::backtrack::Lockstep;
use crate::kernel::Column;
use crate::nfa::PatternId;
use crate::scan::{Scanner, Searcher};
use crate::syntax::pattern::FieldType;
use smallvec::SmallVec;
use std::collections::HashMap;
use std::ops::ControlFlow::{Break, Continue};
use std::ops::Range;

/// What a field stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value<'a> {
    /// It has no type, or is no number of its type.
    Text(&'a [u8]),
    /// Of grok's type `int`.
    Integer(i64),
    /// Of grok's type `float`. It is finite.
    Float(f64),
}

/// Which of [`FieldNames::names`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct NameId(u32);

#[derive(Clone, Copy, Debug)]
struct NamedGroup {
    number: usize,
    name: NameId,
    field_type: FieldType,
    /// An earlier group of its rule has the same name.
    has_namesake: bool,
}

/// A named group that took part, and where in its line or record.
#[derive(Clone, Debug)]
pub(super) struct Field {
    name: NameId,
    field_type: FieldType,
    span: Range<usize>,
}

/// The named groups of a scanner's rules.
#[derive(Debug)]
pub(super) struct FieldNames {
    names: Vec<Box<str>>,
    /// For each rule.
    groups: Vec<Box<[NamedGroup]>>,
    /// As in Logstash, all fields come from one match.
    pub(super) are_of_one_match: bool,
}

impl FieldNames {
    pub(super) fn of(scanner: &Scanner) -> Self {
        let (mut names, mut ids) = (Vec::new(), HashMap::new());
        let mut groups = vec![Box::<[_]>::default(); scanner.names().len()];
        for (rule, groups) in groups.iter_mut().enumerate() {
            let (mut named, captures) = (Vec::new(), scanner.rules().captures(PatternId::new(rule)));
            for (number, name) in scanner.capture_names(rule).enumerate() {
                let Some(name) = name else { continue };
                let id = ids.entry(name).or_insert_with(|| {
                    names.push(name.into());
                    NameId(u32::try_from(names.len() - 1).expect("fewer than 2^32 names fit in memory"))
                });
                let has_namesake = captures.named(name).next() != Some(number);
                named.push(NamedGroup {
                    number,
                    name: *id,
                    field_type: captures.type_of(number),
                    has_namesake,
                });
            }
            *groups = named.into();
        }
        Self { names, groups, are_of_one_match: scanner.rules().recipe.syntax.dialect == Dialect::Grok }
    }

    /// Each name once. Where its groups differ in type, it is text.
    pub(super) fn with_types(&self) -> impl ExactSizeIterator<Item = (&str, FieldType)> {
        let mut types = vec![None; self.names.len()];
        for group in self.groups.iter().flatten() {
            let known = types[group.name.0 as usize].get_or_insert(group.field_type);
            if *known != group.field_type {
                *known = FieldType::Text;
            }
        }
        self.names.iter().zip(types).map(|(name, field_type)| (&**name, field_type.unwrap_or_default()))
    }

    pub(super) fn has_any(&self, rule: usize) -> bool {
        !self.groups[rule].is_empty()
    }

    /// How many fields `rule` can give.
    pub(super) fn most(&self, rule: usize) -> usize {
        self.groups[rule].len()
    }

    /// The name and text of each of `fields`, which are those of `text`.
    #[inline]
    pub(super) fn resolve<'a>(
        &'a self,
        fields: &'a [Field],
        text: &'a [u8],
    ) -> impl ExactSizeIterator<Item = (&'a str, &'a [u8])> {
        fields.iter().map(|field| (&*self.names[field.name.0 as usize], &text[field.span.clone()]))
    }

    /// As [`resolve`](Self::resolve), with values.
    pub(super) fn values<'a>(
        &'a self,
        fields: &'a [Field],
        text: &'a [u8],
    ) -> impl ExactSizeIterator<Item = (&'a str, Value<'a>)> {
        self.resolve(fields, text).zip(fields).map(|((name, text), field)| {
            let digits = || str::from_utf8(text).ok();
            let number = match field.field_type {
                FieldType::Text => None,
                FieldType::Integer => digits().and_then(|digits| digits.parse().ok()).map(Value::Integer),
                FieldType::Float => digits()
                    .and_then(|digits| digits.parse().ok())
                    .filter(|number: &f64| number.is_finite())
                    .map(Value::Float),
            };
            (name, number.unwrap_or(Value::Text(text)))
        })
    }

    /// Adds the fields that `rule` finds in `unit[line]`, and says whether it matches. Those of the
    /// unit start at `first` in `fields`, and a name that is among them is not added again.
    #[inline]
    pub(super) fn find(
        &self,
        searcher: &mut Searcher<'_>,
        rule: usize,
        (unit, line): (&[u8], Range<usize>),
        (fields, first): (&mut Vec<Field>, usize),
    ) -> bool {
        let (groups, mut matches) = (&self.groups[rule], false);
        searcher.slots_of(Some(rule), &unit[line.clone()], |_, slots| {
            let (known, mut is_complete) = (fields.len() - first, true);
            for &NamedGroup { number, name, field_type, has_namesake } in groups {
                if (known > 0 || has_namesake) && fields[first..].iter().any(|field| field.name == name) {
                    continue;
                }
                match slots.get(number) {
                    Some(span) => fields.push(Field {
                        name,
                        field_type,
                        span: line.start + span.start..line.start + span.end,
                    }),
                    None => is_complete = false,
                }
            }
            matches = true;
            if is_complete || self.are_of_one_match { Break(()) } else { Continue(()) }
        });
        matches
    }

    /// The fields of `rule` in the first matches of the `lanes` of `lockstep`.
    pub(super) fn in_lanes<'a>(&self, rule: usize, lockstep: &'a Lockstep, lanes: u64) -> LaneFields<'a> {
        let mut all = LaneFields { columns: SmallVec::new(), everywhere: lanes, complete: lanes };
        for &NamedGroup { number, name, field_type, has_namesake } in &self.groups[rule] {
            let namesakes = all.columns.iter().filter(|column| has_namesake && column.name == name);
            let taken = namesakes.fold(0, |taken, column| taken | column.lanes);
            let own = lockstep.lanes_with_group(number) & lanes & !taken;
            if !self.are_of_one_match {
                all.complete &= own | taken;
            }
            if own != 0 {
                all.everywhere &= own;
                all.columns.push(FieldColumn { name, field_type, lanes: own, spans: lockstep.group(number) });
            }
        }
        all
    }
}

struct FieldColumn<'a> {
    name: NameId,
    field_type: FieldType,
    /// Those that have it.
    lanes: u64,
    spans: &'a [Column; 2],
}

/// The fields of many lines, each in a lane.
pub(super) struct LaneFields<'a> {
    columns: SmallVec<[FieldColumn<'a>; 16]>,
    /// The lanes that have all of `columns`.
    everywhere: u64,
    /// The lanes to which no later match could add a field.
    pub(super) complete: u64,
}

impl LaneFields<'_> {
    #[inline(always)]
    pub(super) fn append(&self, lane: usize, fields: &mut Vec<Field>) {
        let field = |&FieldColumn { name, field_type, spans: [starts, ends], .. }: &FieldColumn<'_>| Field {
            name,
            field_type,
            span: starts.get(lane)..ends.get(lane),
        };
        if self.everywhere >> lane & 1 != 0 {
            return fields.extend(self.columns.iter().map(field));
        }
        for column in self.columns.iter().filter(|column| column.lanes >> lane & 1 != 0) {
            fields.push(field(column));
        }
    }
}
