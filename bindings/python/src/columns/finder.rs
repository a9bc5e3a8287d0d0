//! One pattern of any syntax, as the functions on columns use it.

use super::Rows;
use super::joined::Joined;
use super::screen::{Screen, Verdict};
use crate::dialects::DialectPattern;
use crate::pattern::Pattern;
use crate::pattern::template::Part;
use arrow_buffer::BooleanBuffer;
use flatdfa::python::{self, Alphabet, Anchor, Spans};
use flatdfa::scan::ScannerBuilder;
use flatdfa::{CaptureLocations, Dialect, Regex};
use pyo3::prelude::*;
use std::ops::Range;

#[derive(FromPyObject)]
pub(crate) enum AnyPattern<'py> {
    Python(Bound<'py, Pattern>),
    Other(Bound<'py, DialectPattern>),
}

pub(super) struct Finder<'a> {
    pattern: Compiled<'a>,
    screen: Screen,
}

enum Compiled<'a> {
    Python(Forms<'a>),
    Other(&'a Regex),
}

/// The compiled forms of a pattern of `re`, from which one is chosen for each row.
struct Forms<'a> {
    any: &'a python::Pattern,
    /// The form for ASCII rows. Set only for a pattern with `\b` or `\B`, where the speed gained
    /// pays for checking each row.
    ascii: Option<&'a python::Pattern>,
}

impl Forms<'_> {
    #[inline]
    fn for_text(&self, text: &[u8]) -> &python::Pattern {
        self.ascii.filter(|_| text.is_ascii()).unwrap_or(self.any)
    }
}

/// One of all matches in some rows.
pub(super) struct Found<'a> {
    /// The number of its row.
    pub(super) row: usize,
    /// Where it lies in that row.
    pub(super) span: Range<usize>,
    /// The text that was searched, with the spans of the groups in that, if those were wanted.
    groups: Option<(&'a [u8], &'a Spans)>,
}

impl<'a> Found<'a> {
    /// What `part` stands for in this match of `row`.
    #[inline]
    pub(super) fn text_of(&self, part: Part<'a>, row: &'a str) -> &'a [u8] {
        match self.groups {
            Some((text, spans)) => part.text(text, |group| spans.get(group)),
            None => part.text(row.as_bytes(), |_| Some(self.span.clone())),
        }
    }
}

/// Calls `on_match` with each match in `text`, in which `row_at` gives the number and the start of a row.
#[inline]
fn for_each_in(
    form: &python::Pattern,
    text: &[u8],
    spans: Option<&mut Spans>,
    mut row_at: impl FnMut(usize) -> (usize, usize),
    on_match: &mut impl FnMut(Found<'_>),
) {
    let mut report = |span: Range<usize>, spans: Option<&Spans>| {
        let (row, start) = row_at(span.start);
        on_match(Found {
            row,
            span: span.start - start..span.end - start,
            groups: spans.map(|spans| (text, spans)),
        });
    };
    match spans {
        Some(spans) => form.for_each(text, spans, |spans| {
            report(spans.get(0).expect("each match has a span"), Some(spans));
        }),
        None => form.for_each_span(text, |span| report(span, None)),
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
            AnyPattern::Other(pattern) => {
                return Ok(Self {
                    pattern: Compiled::Other(&pattern.get().regex),
                    screen: Screen::new(pattern.get().for_lines.clone()),
                });
            }
        };
        let has_boundary = pattern.source.contains(r"\b") || pattern.source.contains(r"\B");
        let mut for_lines = ScannerBuilder::new([&pattern.source]);
        for_lines.dialect(Dialect::Python);
        Ok(Self {
            pattern: Compiled::Python(Forms {
                any: pattern.form(py, Alphabet::Unicode)?,
                ascii: has_boundary.then_some(&pattern.first_form),
            }),
            screen: Screen::new(Some(for_lines)),
        })
    }

    /// The name of each group, if it has one, from group zero on.
    pub(super) fn group_names(&self) -> Vec<Option<&str>> {
        match &self.pattern {
            Compiled::Python(forms) => forms.any.group_names().collect(),
            Compiled::Other(regex) => regex.capture_names().collect(),
        }
    }

    /// Whether each of `rows` has a match.
    pub(super) fn which_match(&self, rows: &Rows<'_>) -> BooleanBuffer {
        let verdicts = self.screen.verdicts(rows);
        let is_match = |row: &str| match &self.pattern {
            Compiled::Python(forms) => forms.for_text(row.as_bytes()).is_match(row.as_bytes()),
            Compiled::Other(regex) => regex.is_match(row),
        };
        BooleanBuffer::collect_bool(rows.len(), |row| match verdicts[row] {
            Verdict::Unknown => rows[row].is_some_and(is_match),
            known => known == Verdict::Match,
        })
    }

    /// Those of `rows` that may have a match, each with its number.
    pub(super) fn candidates<'r>(&self, rows: &Rows<'r>) -> impl Iterator<Item = (usize, &'r str)> {
        let verdicts = self.screen.verdicts_if_sparse(rows).into_iter().enumerate();
        let possible = verdicts.filter(|&(_, verdict)| verdict != Verdict::NoMatch);
        possible.filter_map(|(number, _)| Some((number, rows[number]?)))
    }

    /// Calls `on_match` with the number and the text of each row that has a match, and the groups of its first.
    #[inline]
    pub(super) fn for_first(
        &self,
        rows: &Rows<'_>,
        mut on_match: impl FnMut(usize, &str, &Groups),
    ) {
        let mut groups = match &self.pattern {
            Compiled::Python(_) => Groups::Python(Spans::default()),
            Compiled::Other(regex) => Groups::Other(regex.capture_locations()),
        };
        for (number, row) in self.candidates(rows) {
            let is_match = match (&self.pattern, &mut groups) {
                (Compiled::Python(forms), Groups::Python(spans)) => {
                    let row = row.as_bytes();
                    forms.for_text(row).find(row, 0, Anchor::Neither, spans)
                }
                (Compiled::Other(regex), Groups::Other(spans)) => {
                    regex.captures_read(spans, row).is_some()
                }
                _ => unreachable!("the groups are of this pattern"),
            };
            if is_match {
                on_match(number, row, &groups);
            }
        }
    }

    /// Calls `on_match` with each match in `rows`, in order. Only a pattern of `re` gives the groups, if
    /// they are wanted.
    #[inline]
    pub(super) fn for_each(
        &self,
        rows: &Rows<'_>,
        wants_groups: bool,
        mut on_match: impl FnMut(Found<'_>),
    ) {
        let forms = match &self.pattern {
            Compiled::Python(forms) => forms,
            Compiled::Other(regex) => {
                for (row, text) in self.candidates(rows) {
                    for span in regex.find_iter(text).map(|found| found.range()) {
                        on_match(Found {
                            row,
                            span,
                            groups: None,
                        });
                    }
                }
                return;
            }
        };
        let mut spans = wants_groups.then(Spans::default);
        let mut search_all = |joined: &Joined| {
            let form = forms.for_text(&joined.text);
            for_each_in(
                form,
                &joined.text,
                spans.as_mut(),
                joined.rows_by_position(),
                &mut on_match,
            );
        };
        if forms.any.keeps_to_lines() && Joined::with(rows, &mut search_all).is_some() {
            return;
        }
        for (number, row) in self.candidates(rows) {
            let row = row.as_bytes();
            for_each_in(
                forms.for_text(row),
                row,
                spans.as_mut(),
                |_| (number, 0),
                &mut on_match,
            );
        }
    }
}
