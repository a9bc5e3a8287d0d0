//! The fields of a line: the named groups of the rules that match it.

use crate::scan::{Scanner, Searcher};
use std::collections::HashMap;
use std::ops::ControlFlow::{Break, Continue};
use std::ops::Range;

/// Which of [`FieldNames::names`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct NameId(usize);

/// A named group that took part, and where in its line or record.
#[derive(Clone, Debug)]
pub(super) struct Field {
    name: NameId,
    span: Range<usize>,
}

/// The named groups of a scanner's rules.
#[derive(Debug)]
pub(super) struct FieldNames {
    names: Vec<Box<str>>,
    /// For each rule, the number and the name of each.
    groups: Vec<Box<[(usize, NameId)]>>,
}

impl FieldNames {
    pub(super) fn of(scanner: &Scanner) -> Self {
        let (mut names, mut ids) = (Vec::new(), HashMap::new());
        let mut groups = vec![Box::default(); scanner.names().len()];
        for (rule, groups) in groups.iter_mut().enumerate() {
            let mut named = Vec::new();
            for (group, name) in scanner.capture_names(rule).enumerate() {
                let Some(name) = name else { continue };
                let id = ids.entry(name).or_insert_with(|| {
                    names.push(name.into());
                    NameId(names.len() - 1)
                });
                named.push((group, *id));
            }
            *groups = named.into();
        }
        Self { names, groups }
    }

    pub(super) fn has_any(&self, rule: usize) -> bool {
        !self.groups[rule].is_empty()
    }

    /// The name and text of each of `fields`, which are those of `text`.
    #[inline]
    pub(super) fn resolve<'a>(
        &'a self,
        fields: &'a [Field],
        text: &'a [u8],
    ) -> impl ExactSizeIterator<Item = (&'a str, &'a [u8])> {
        fields.iter().map(|field| (&*self.names[field.name.0], &text[field.span.clone()]))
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
            fields.reserve(groups.len());
            for &(group, name) in groups {
                if known > 0 && fields[first..][..known].iter().any(|field| field.name == name) {
                    continue;
                }
                match slots.get(group) {
                    Some(span) => {
                        fields.push(Field { name, span: line.start + span.start..line.start + span.end })
                    }
                    None => is_complete = false,
                }
            }
            matches = true;
            if is_complete { Break(()) } else { Continue(()) }
        });
        matches
    }
}
