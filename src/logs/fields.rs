//! The fields of a line: the named groups of the rules that match it.

use crate::Dialect;
use crate::nfa::PatternId;
use crate::scan::{Scanner, Searcher};
use crate::syntax::pattern::FieldType;
use std::collections::HashMap;
use std::ops::ControlFlow::{self, Break, Continue};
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

/// The span of a group that took no part.
const NOWHERE: Range<usize> = usize::MAX..usize::MAX;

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
    has_namesakes: bool,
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
        let has_namesakes = groups.iter().flatten().any(|group: &NamedGroup| group.has_namesake);
        Self {
            names,
            groups,
            has_namesakes,
            are_of_one_match: scanner.rules().recipe.syntax.dialect == Dialect::Grok,
        }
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
        let mut matches = false;
        searcher.slots_of(Some(rule), &unit[line.clone()], |_, slots| {
            let span_of = |group| slots.get(group).map(|span| line.start + span.start..line.start + span.end);
            matches = true;
            self.add(rule, span_of, (fields, first))
        });
        matches
    }

    /// Adds the fields of a match of `rule`, as in [`find`](Self::find). Breaks if later matches could add no more.
    #[inline(always)]
    pub(super) fn add(
        &self,
        rule: usize,
        span_of: impl Fn(usize) -> Option<Range<usize>>,
        (fields, first): (&mut Vec<Field>, usize),
    ) -> ControlFlow<()> {
        let (groups, known, mut is_complete) = (&self.groups[rule], fields.len() - first, true);
        if known == 0 && !self.has_namesakes {
            // One loop without a test for room or for a gap takes half the time.
            fields.extend(groups.iter().map(|&NamedGroup { number, name, field_type, .. }| {
                let span = span_of(number);
                is_complete &= span.is_some();
                Field { name, field_type, span: span.unwrap_or(NOWHERE) }
            }));
            if !is_complete {
                let mut kept = first;
                for place in first..fields.len() {
                    fields[kept] = fields[place].clone();
                    kept += usize::from(fields[kept].span != NOWHERE);
                }
                fields.truncate(kept);
            }
            return if is_complete || self.are_of_one_match { Break(()) } else { Continue(()) };
        }
        for &NamedGroup { number, name, field_type, has_namesake } in groups {
            if (known > 0 || has_namesake) && fields[first..].iter().any(|field| field.name == name) {
                continue;
            }
            match span_of(number) {
                Some(span) => fields.push(Field { name, field_type, span }),
                None => is_complete = false,
            }
        }
        if is_complete || self.are_of_one_match { Break(()) } else { Continue(()) }
    }
}
