//! `contains`, `extract` and `classify`.
//!
//! A column is processed in *rounds*, each of up to 64 *parts* of 2,048 rows. The parts of a round
//! are searched on all cores, and their results are then appended to the answer. This bounds the
//! memory for intermediate results, and Ctrl-C is checked between rounds.

mod texts;

use crate::arrow::{Chunks, Column};
use crate::pattern::Pattern;
use crate::rules::Rules;
use crate::{errors, threads};
use arrow_array::builder::{BooleanBuilder, LargeListBuilder, LargeStringBuilder};
use arrow_array::{ArrayRef, BooleanArray, LargeStringArray, StructArray};
use arrow_buffer::{BooleanBuffer, NullBufferBuilder};
use arrow_schema::{DataType, Field};
use flatdfa::python::{self, Alphabet, Anchor, Spans};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use rayon::prelude::*;
use std::sync::Arc;

/// This many log lines, with their results, fit in the L2 cache.
const PART_ROWS: usize = 2048;
const ROUND_PARTS: usize = 64;

/// Calls `work` with the rows of each part of `column`, and `add` with the results of each round,
/// in order.
fn in_rounds<R: Send>(
    column: &Bound<'_, PyAny>,
    work: impl Fn(&[Option<&str>]) -> R + Sync,
    mut add: impl FnMut(Vec<R>) -> PyResult<()> + Send,
) -> PyResult<()> {
    let py = column.py();
    let mut chunks = Chunks::of(column)?;
    if !texts::is_text(&chunks.data_type) {
        return Err(PyTypeError::new_err(format!(
            "expected a column of strings, got {}",
            chunks.data_type
        )));
    }
    let mut rest = None::<ArrayRef>;
    let mut pool = None;
    let mut is_done = false;
    let work = |part: &ArrayRef| {
        let rows = texts::rows(part);
        // Prefetch the first byte of each row. These loads overlap, whereas the searches would each
        // wait for memory in turn.
        std::hint::black_box(
            rows.iter()
                .flatten()
                .filter_map(|row| row.bytes().next())
                .max(),
        );
        work(&rows)
    };
    while !is_done {
        py.detach(|| {
            let mut parts = Vec::new();
            while parts.len() < ROUND_PARTS && !is_done {
                match rest.take().filter(|rest| !rest.is_empty()) {
                    Some(chunk) => {
                        let len = chunk.len().min(PART_ROWS);
                        parts.push(chunk.slice(0, len));
                        rest = Some(chunk.slice(len, chunk.len() - len));
                    }
                    None => {
                        rest = chunks.next()?;
                        is_done = rest.is_none();
                    }
                }
            }
            if pool.is_none() && parts.len() > 1 {
                pool = Some(threads::pool(0)?);
            }
            add(match &pool {
                Some(pool) => pool.install(|| parts.par_iter().with_max_len(1).map(work).collect()),
                None => parts.iter().map(work).collect(),
            })
        })?;
        py.check_signals()?;
    }
    Ok(())
}

/// The compiled forms of a pattern, from which one is chosen for each row.
struct Forms<'a> {
    any: &'a python::Pattern,
    /// The form for ASCII rows. Set only for a pattern with `\b` or `\B`, where the speed gained
    /// pays for checking each row.
    ascii: Option<&'a python::Pattern>,
}

impl<'a> Forms<'a> {
    fn of(py: Python<'_>, pattern: &'a Pattern) -> PyResult<Self> {
        let has_boundary = pattern.source.contains(r"\b") || pattern.source.contains(r"\B");
        Ok(Self {
            any: pattern.form(py, Alphabet::Unicode)?,
            ascii: has_boundary.then_some(&pattern.first_form),
        })
    }

    #[inline]
    fn for_row(&self, row: &str) -> &python::Pattern {
        self.ascii.filter(|_| row.is_ascii()).unwrap_or(self.any)
    }
}

#[pyfunction]
pub(crate) fn contains(column: &Bound<'_, PyAny>, pattern: &Pattern) -> PyResult<Column> {
    let forms = Forms::of(column.py(), pattern)?;
    let mut answer = BooleanBuilder::new();
    let work = |rows: &[Option<&str>]| {
        let mut found = Vec::with_capacity(rows.len());
        let texts = rows.iter().map(|row| row.unwrap_or_default());
        if forms.ascii.is_some() {
            found.extend(texts.map(|row| forms.for_row(row).is_match(row.as_bytes())));
        } else {
            forms
                .any
                .is_match_each(texts.map(str::as_bytes), |answer| found.push(answer));
        }
        let nulls = rows
            .contains(&None)
            .then(|| rows.iter().map(Option::is_some).collect());
        BooleanArray::new(
            BooleanBuffer::collect_bool(rows.len(), |row| found[row]),
            nulls,
        )
    };
    in_rounds(column, work, |parts| {
        for part in &parts {
            answer.append_array(part);
        }
        Ok(())
    })?;
    Ok(Column(Arc::new(answer.finish())))
}

#[pyfunction]
pub(crate) fn extract(column: &Bound<'_, PyAny>, pattern: &Pattern) -> PyResult<Column> {
    let forms = Forms::of(column.py(), pattern)?;
    let groups = pattern.groups.min(1)..pattern.groups + 1;
    let work = |rows: &[Option<&str>]| {
        let mut fields: Vec<_> = groups
            .clone()
            .map(|_| LargeStringBuilder::with_capacity(rows.len(), 16 * rows.len()))
            .collect();
        let mut nulls = NullBufferBuilder::new(rows.len());
        let mut spans = Spans::default();
        for row in rows {
            nulls.append(row.is_some());
            let matched = row.filter(|row| {
                forms
                    .for_row(row)
                    .find(row.as_bytes(), 0, Anchor::Neither, &mut spans)
            });
            for (field, group) in fields.iter_mut().zip(groups.clone()) {
                field.append_option(matched.and_then(|row| row.get(spans.get(group)?)));
            }
        }
        (
            fields
                .iter_mut()
                .map(LargeStringBuilder::finish)
                .collect::<Vec<LargeStringArray>>(),
            nulls.finish(),
            rows.len(),
        )
    };
    let mut fields: Vec<_> = groups.clone().map(|_| LargeStringBuilder::new()).collect();
    let mut nulls = NullBufferBuilder::new(0);
    in_rounds(column, work, |parts| {
        for (own_fields, own_nulls, len) in parts {
            match own_nulls {
                Some(own) => nulls.append_buffer(&own),
                None => nulls.append_n_non_nulls(len),
            }
            for (field, own) in fields.iter_mut().zip(&own_fields) {
                field.append_array(own).map_err(errors::of_value)?;
            }
        }
        Ok(())
    })?;
    let names = forms.any.group_names().enumerate().skip(groups.start);
    let names = names.map(|(group, name)| name.map_or_else(|| group.to_string(), str::to_owned));
    let arrays = fields
        .iter_mut()
        .map(|field| Arc::new(field.finish()) as ArrayRef)
        .collect();
    let schema = names
        .map(|name| Field::new(name, DataType::LargeUtf8, true))
        .collect();
    Ok(Column(Arc::new(
        StructArray::try_new(schema, arrays, nulls.finish()).map_err(errors::of_value)?,
    )))
}

#[pyfunction]
pub(crate) fn classify(
    column: &Bound<'_, PyAny>,
    rules: &Rules,
    names: Vec<String>,
) -> PyResult<Column> {
    if rules.is_for_bytes || names.len() != rules.set.len() {
        return Err(PyTypeError::new_err(
            "a column of strings needs rules of str, each with a name",
        ));
    }
    let mut answer = LargeListBuilder::new(LargeStringBuilder::new());
    let matching = |row: &str| rules.set.matches(row.as_bytes()).iter().collect::<Vec<_>>();
    let work = |rows: &[Option<&str>]| rows.iter().map(|row| row.map(matching)).collect::<Vec<_>>();
    in_rounds(column, work, |parts| {
        for row in parts.into_iter().flatten() {
            answer.append_option(row.map(|rules| rules.into_iter().map(|rule| Some(&names[rule]))));
        }
        Ok(())
    })?;
    Ok(Column(Arc::new(answer.finish())))
}
