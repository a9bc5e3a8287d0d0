//! The functions on columns of strings. In each answer, null gives null.

mod finder;
mod rounds;
mod strings;
mod texts;

use crate::column::Column;
use crate::errors;
use crate::pattern::template;
use crate::rules::Rules;
use arrow_array::builder::{BooleanBuilder, Int64Builder, LargeListBuilder, LargeStringBuilder};
use arrow_array::{BooleanArray, Int64Array, LargeListArray, StructArray};
use arrow_buffer::{BooleanBuffer, NullBuffer, NullBufferBuilder, OffsetBuffer};
use arrow_schema::Field;
use finder::{AnyPattern, Finder};
use flatdfa::python::Spans;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use rounds::in_rounds;
use std::sync::Arc;
use strings::{Layout, PartWriter, StringPart, Strings};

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
    let work = |rows: &Rows<'_>| {
        let is_match = |row: usize| rows[row].is_some_and(|row| finder.is_match(row));
        BooleanArray::new(
            BooleanBuffer::collect_bool(rows.len(), is_match),
            Nulls::of(rows).bits,
        )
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
    let count_in = |row: &Option<&str>| {
        let mut count = 0;
        if let Some(row) = row {
            finder.for_each(row, |_| count += 1);
        }
        count
    };
    let work = |rows: &Rows<'_>| {
        Int64Array::new(rows.iter().map(count_in).collect(), Nulls::of(rows).bits)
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
    let work = |rows: &Rows<'_>| {
        let new_writer = |_| PartWriter::with_capacity(rows.len(), 16 * rows.len());
        let mut writers: Vec<_> = fields.iter().map(new_writer).collect();
        let mut groups = finder.new_groups();
        for row in rows {
            let matched = row.filter(|row| finder.first(row, &mut groups));
            for (writer, (_, numbers)) in writers.iter_mut().zip(&fields) {
                let span = || numbers.iter().find_map(|&number| groups.get(number));
                let text = matched.and_then(|row| row.get(span()?));
                writer
                    .bytes
                    .extend_from_slice(text.unwrap_or_default().as_bytes());
                writer.end_string(text.is_some());
            }
        }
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
    let work = |rows: &Rows<'_>| {
        let mut writer = PartWriter::with_capacity(rows.len(), 16 * rows.len());
        let mut ends = Vec::with_capacity(rows.len());
        for row in rows {
            if let Some(row) = row {
                finder.for_each(row, |span| {
                    writer.bytes.extend_from_slice(row[span].as_bytes());
                    writer.end_string(true);
                });
            }
            ends.push(writer.len() as i64);
        }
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

/// A column of what `rewrite` appends for each row. Each thread gives it room for the groups of a match.
fn rewritten(
    column: &Bound<'_, PyAny>,
    rewrite: impl Fn(&str, &mut Spans, &mut Vec<u8>) + Sync,
) -> PyResult<Column> {
    let chunks = texts::chunks_of(column)?;
    let layout = Layout::like(&chunks.data_type);
    let work = |rows: &Rows<'_>| -> StringPart {
        let len: usize = rows.iter().flatten().map(|row| row.len()).sum();
        let mut writer = PartWriter::with_capacity(rows.len(), len + len / 8);
        let mut spans = Spans::default();
        for row in rows {
            if let Some(row) = row {
                rewrite(row, &mut spans, &mut writer.bytes);
            }
            writer.end_string(row.is_some());
        }
        writer.finish(layout)
    };
    let mut answer = Strings::new(layout);
    in_rounds(column.py(), chunks, work, |parts| {
        parts.iter().try_for_each(|part| answer.append(part))
    })?;
    Ok(Column(answer.finish()))
}

/// The `replacement` is a template of `re` for a pattern of `re`, and otherwise one with `$1`.
#[pyfunction]
pub(crate) fn replace<'py>(
    column: &Bound<'py, PyAny>,
    pattern: AnyPattern<'py>,
    replacement: &Bound<'py, PyAny>,
) -> PyResult<Column> {
    let text: &str = replacement.extract()?;
    match (Finder::of(&pattern)?, &pattern) {
        (Finder::Python(forms), AnyPattern::Python(pattern)) => {
            let template = template::parse(pattern, replacement)?;
            let parts = template
                .as_bytes(false)
                .expect("the parts of UTF-8 are UTF-8");
            rewritten(column, |row, spans, out| {
                forms.replace(row, &parts, spans, out)
            })
        }
        (Finder::Other(regex), _) => rewritten(column, |row, _, out| {
            out.extend_from_slice(regex.replace_all(row, text).as_bytes());
        }),
        (Finder::Python(_), AnyPattern::Other(_)) => unreachable!("a finder is of its pattern"),
    }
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
    in_rounds(column.py(), texts::chunks_of(column)?, work, |parts| {
        for row in parts.into_iter().flatten() {
            answer.append_option(row.map(|rules| rules.into_iter().map(|rule| Some(&names[rule]))));
        }
        Ok(())
    })?;
    Ok(Column(Arc::new(answer.finish())))
}
