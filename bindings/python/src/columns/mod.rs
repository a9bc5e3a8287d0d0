//! The functions on columns of strings. In each answer, null gives null.

mod finder;
mod joined;
mod rewrite;
mod rounds;
mod screen;
mod strings;
mod texts;
mod views;

use crate::column::Column;
use crate::errors;
use crate::rules::Rules;
use arrow_array::builder::{BooleanBuilder, Int64Builder, LargeListBuilder, LargeStringBuilder};
use arrow_array::{ArrayRef, BooleanArray, Int64Array, LargeListArray, StructArray};
use arrow_buffer::{NullBuffer, NullBufferBuilder, OffsetBuffer};
use arrow_schema::Field;
use finder::{AnyPattern, Finder};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use rounds::in_rounds;
use std::sync::Arc;
use strings::{Layout, PartWriter, Strings};

pub(crate) use joined::joined_parts;
pub(crate) use rewrite::replace;

type Rows<'a> = [Option<&'a str>];

/// Which of some rows are null.
struct Nulls {
    bits: Option<NullBuffer>,
    len: usize,
}

impl Nulls {
    fn of(rows: &Rows<'_>) -> Self {
        let bits = || rows.iter().map(Option::is_some).collect();
        Self {
            bits: rows.iter().any(Option::is_none).then(bits),
            len: rows.len(),
        }
    }

    fn append_to(&self, all: &mut NullBufferBuilder) {
        match &self.bits {
            Some(bits) => all.append_buffer(bits),
            None => all.append_n_non_nulls(self.len),
        }
    }
}

#[pyfunction]
pub(crate) fn contains(column: &Bound<'_, PyAny>, pattern: AnyPattern<'_>) -> PyResult<Column> {
    let finder = Finder::of(&pattern)?;
    let work = |_: &ArrayRef, rows: &Rows<'_>| {
        BooleanArray::new(finder.which_match(rows), Nulls::of(rows).bits)
    };
    let mut answer = BooleanBuilder::new();
    in_rounds(column.py(), texts::chunks_of(column)?, work, |parts| {
        parts.iter().for_each(|part| answer.append_array(part));
        Ok(())
    })?;
    Ok(Column(Arc::new(answer.finish())))
}

#[pyfunction]
pub(crate) fn count(column: &Bound<'_, PyAny>, pattern: AnyPattern<'_>) -> PyResult<Column> {
    let finder = Finder::of(&pattern)?;
    let work = |_: &ArrayRef, rows: &Rows<'_>| {
        let mut counts = vec![0; rows.len()];
        finder.for_each(rows, false, |found| counts[found.row] += 1);
        Int64Array::new(counts.into(), Nulls::of(rows).bits)
    };
    let mut answer = Int64Builder::new();
    in_rounds(column.py(), texts::chunks_of(column)?, work, |parts| {
        parts.iter().for_each(|part| answer.append_array(part));
        Ok(())
    })?;
    Ok(Column(Arc::new(answer.finish())))
}

/// The name of each field of `extract`, with its groups. In some syntaxes several have the same name.
fn fields_of(finder: &Finder<'_>) -> Vec<(String, Vec<usize>)> {
    let names = finder.group_names();
    let mut fields: Vec<(String, Vec<usize>)> = Vec::new();
    for (group, name) in names.iter().enumerate().skip(usize::from(names.len() > 1)) {
        let name = name.map_or_else(|| group.to_string(), str::to_owned);
        match fields.iter_mut().find(|(own, _)| *own == name) {
            Some((_, groups)) => groups.push(group),
            None => fields.push((name, vec![group])),
        }
    }
    fields
}

#[pyfunction]
pub(crate) fn extract(column: &Bound<'_, PyAny>, pattern: AnyPattern<'_>) -> PyResult<Column> {
    let finder = Finder::of(&pattern)?;
    let fields = fields_of(&finder);
    let work = |_: &ArrayRef, rows: &Rows<'_>| {
        let new_writer = |_| PartWriter::with_capacity(rows.len(), 16 * rows.len());
        let mut writers: Vec<_> = fields.iter().map(new_writer).collect();
        finder.for_first(rows, |number, row, groups| {
            for (writer, (_, numbers)) in writers.iter_mut().zip(&fields) {
                let span = numbers.iter().find_map(|&number| groups.get(number));
                if let Some(text) = span.and_then(|span| row.get(span)) {
                    writer.pad_to(number);
                    writer.bytes.extend_from_slice(text.as_bytes());
                    writer.end_string(true);
                }
            }
        });
        writers.iter_mut().for_each(|own| own.pad_to(rows.len()));
        let parts = writers.into_iter().map(|own| own.finish(Layout::Large));
        (parts.collect::<Vec<_>>(), Nulls::of(rows))
    };
    let mut columns: Vec<_> = fields.iter().map(|_| Strings::new(Layout::Large)).collect();
    let mut nulls = NullBufferBuilder::new(0);
    in_rounds(column.py(), texts::chunks_of(column)?, work, |parts| {
        for (own_fields, own_nulls) in parts {
            own_nulls.append_to(&mut nulls);
            for (column, own) in columns.iter_mut().zip(&own_fields) {
                column.append(own)?;
            }
        }
        Ok(())
    })?;
    let arrays: Vec<_> = columns.into_iter().map(Strings::finish).collect();
    let schema = (fields.iter().zip(&arrays))
        .map(|((name, _), array)| Field::new(name, array.data_type().clone(), true))
        .collect();
    let answer = StructArray::try_new(schema, arrays, nulls.finish()).map_err(errors::of_value)?;
    Ok(Column(Arc::new(answer)))
}

#[pyfunction]
pub(crate) fn extract_all(column: &Bound<'_, PyAny>, pattern: AnyPattern<'_>) -> PyResult<Column> {
    let finder = Finder::of(&pattern)?;
    let chunks = texts::chunks_of(column)?;
    let layout = Layout::like(&chunks.data_type);
    let work = |_: &ArrayRef, rows: &Rows<'_>| {
        let mut writer = PartWriter::with_capacity(rows.len(), 16 * rows.len());
        let mut ends = Vec::with_capacity(rows.len());
        finder.for_each(rows, false, |found| {
            ends.resize(found.row, writer.len() as i64);
            let row = rows[found.row].unwrap_or_default();
            writer.bytes.extend_from_slice(row[found.span].as_bytes());
            writer.end_string(true);
        });
        ends.resize(rows.len(), writer.len() as i64);
        (writer.finish(layout), ends, Nulls::of(rows))
    };
    let mut matches = Strings::new(layout);
    let mut offsets = vec![0];
    let mut nulls = NullBufferBuilder::new(0);
    in_rounds(column.py(), chunks, work, |parts| {
        for (own_matches, ends, own_nulls) in parts {
            let known = offsets[offsets.len() - 1];
            offsets.extend(ends.iter().map(|end| known + end));
            own_nulls.append_to(&mut nulls);
            matches.append(&own_matches)?;
        }
        Ok(())
    })?;
    let matches = matches.finish();
    let item = Field::new_list_field(matches.data_type().clone(), true);
    let offsets = OffsetBuffer::new(offsets.into());
    let answer = LargeListArray::try_new(item.into(), offsets, matches, nulls.finish());
    Ok(Column(Arc::new(answer.map_err(errors::of_value)?)))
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
    let work = |_: &ArrayRef, rows: &Rows<'_>| {
        rows.iter().map(|row| row.map(matching)).collect::<Vec<_>>()
    };
    in_rounds(column.py(), texts::chunks_of(column)?, work, |parts| {
        for row in parts.into_iter().flatten() {
            answer.append_option(row.map(|rules| rules.into_iter().map(|rule| Some(&names[rule]))));
        }
        Ok(())
    })?;
    Ok(Column(Arc::new(answer.finish())))
}
