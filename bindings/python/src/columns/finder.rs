//! One pattern of any syntax, as the functions on columns use it.

use crate::dialects::DialectPattern;
use crate::pattern::Pattern;
use crate::pattern::template::Part;
use flatdfa::python::{self, Alphabet, Anchor, Spans};
use flatdfa::{CaptureLocations, Regex};
use pyo3::prelude::*;
use std::ops::Range;

#[derive(FromPyObject)]
pub(crate) enum AnyPattern<'py> {
    Python(Bound<'py, Pattern>),
    Other(Bound<'py, DialectPattern>),
}

pub(super) enum Finder<'a> {
    Python(Forms<'a>),
    Other(&'a Regex),
}

/// The compiled forms of a pattern of `re`, from which one is chosen for each row.
pub(super) struct Forms<'a> {
    any: &'a python::Pattern,
    /// The form for ASCII rows. Set only for a pattern with `\b` or `\B`, where the speed gained
    /// pays for checking each row.
    ascii: Option<&'a python::Pattern>,
}

impl Forms<'_> {
    #[inline]
    fn for_row(&self, row: &str) -> &python::Pattern {
        self.ascii.filter(|_| row.is_ascii()).unwrap_or(self.any)
    }

    /// Appends `row` to `out`, with `parts` in place of each match.
    #[inline]
    pub(super) fn replace(
        &self,
        row: &str,
        parts: &[Part<'_>],
        spans: &mut Spans,
        out: &mut Vec<u8>,
    ) {
        let form = self.for_row(row);
        let row = row.as_bytes();
        let mut done = 0;
        let mut on_match = |span: Range<usize>, spans: Option<&Spans>| {
            out.extend_from_slice(&row[done..span.start]);
            done = span.end;
            for part in parts {
                let span_of = |group| spans.map_or(Some(span.clone()), |spans| spans.get(group));
                out.extend_from_slice(part.text(row, span_of));
            }
        };
        if parts.iter().any(|part| matches!(part, Part::Group(1..))) {
            form.for_each(row, spans, |spans| {
                on_match(spans.get(0).expect("each match has a span"), Some(spans));
            });
        } else {
            form.for_each_span(row, |span| on_match(span, None));
        }
        out.extend_from_slice(&row[done..]);
    }
}

/// Room for the groups of one match.
pub(super) enum Groups {
    Python(Spans),
    Other(CaptureLocations),
}

impl Groups {
    #[inline]
    pub(super) fn get(&self, group: usize) -> Option<Range<usize>> {
        match self {
            Self::Python(spans) => spans.get(group),
            Self::Other(spans) => spans.get(group).map(|(start, end)| start..end),
        }
    }
}

impl<'a> Finder<'a> {
    pub(super) fn of(pattern: &'a AnyPattern<'_>) -> PyResult<Self> {
        let (py, pattern) = match pattern {
            AnyPattern::Python(pattern) => (pattern.py(), pattern.get()),
            AnyPattern::Other(pattern) => return Ok(Self::Other(&pattern.get().0)),
        };
        let has_boundary = pattern.source.contains(r"\b") || pattern.source.contains(r"\B");
        Ok(Self::Python(Forms {
            any: pattern.form(py, Alphabet::Unicode)?,
            ascii: has_boundary.then_some(&pattern.first_form),
        }))
    }

    /// The name of each group, if it has one, from group zero on.
    pub(super) fn group_names(&self) -> Vec<Option<&str>> {
        match self {
            Self::Python(forms) => forms.any.group_names().collect(),
            Self::Other(regex) => regex.capture_names().collect(),
        }
    }

    pub(super) fn new_groups(&self) -> Groups {
        match self {
            Self::Python(_) => Groups::Python(Spans::default()),
            Self::Other(regex) => Groups::Other(regex.capture_locations()),
        }
    }

    #[inline]
    pub(super) fn is_match(&self, row: &str) -> bool {
        match self {
            Self::Python(forms) => forms.for_row(row).is_match(row.as_bytes()),
            Self::Other(regex) => regex.is_match(row),
        }
    }

    /// Says whether there is a match, and fills `groups` for the first. They are [its own](Self::new_groups).
    #[inline]
    pub(super) fn first(&self, row: &str, groups: &mut Groups) -> bool {
        match (self, groups) {
            (Self::Python(forms), Groups::Python(spans)) => {
                forms
                    .for_row(row)
                    .find(row.as_bytes(), 0, Anchor::Neither, spans)
            }
            (Self::Other(regex), Groups::Other(spans)) => regex.captures_read(spans, row).is_some(),
            _ => unreachable!("the groups are of another finder"),
        }
    }

    /// Calls `on_match` with the span of each match.
    #[inline]
    pub(super) fn for_each(&self, row: &str, mut on_match: impl FnMut(Range<usize>)) {
        match self {
            Self::Python(forms) => forms.for_row(row).for_each_span(row.as_bytes(), on_match),
            Self::Other(regex) => regex
                .find_iter(row)
                .for_each(|found| on_match(found.range())),
        }
    }
}
