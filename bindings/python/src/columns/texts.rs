//! The ways in which Arrow holds a column of strings.

use crate::arrow::Chunks;
use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, downcast_dictionary_array};
use arrow_schema::DataType;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

/// The chunks of `column`, which has to hold strings.
pub(super) fn chunks_of(column: &Bound<'_, PyAny>) -> PyResult<Chunks> {
    let chunks = Chunks::of(column)?;
    if !is_text(&chunks.data_type) {
        let message = format!("expected a column of strings, got {}", chunks.data_type);
        return Err(PyTypeError::new_err(message));
    }
    Ok(chunks)
}

fn is_text(data_type: &DataType) -> bool {
    match data_type {
        DataType::Utf8 | DataType::LargeUtf8 | DataType::Utf8View | DataType::Null => true,
        DataType::Dictionary(_, values) => is_text(values),
        // A table of one column, which is how DuckDB gives it.
        DataType::Struct(fields) => fields.len() == 1 && is_text(fields[0].data_type()),
        _ => false,
    }
}

/// Each row of an array that [`is_text`].
pub(super) fn rows(array: &ArrayRef) -> Vec<Option<&str>> {
    match array.data_type() {
        DataType::Utf8 => array.as_string::<i32>().iter().collect(),
        DataType::LargeUtf8 => array.as_string::<i64>().iter().collect(),
        DataType::Utf8View => array.as_string_view().iter().collect(),
        _ => (0..array.len()).map(|row| at(array, row)).collect(),
    }
}

fn at(array: &ArrayRef, row: usize) -> Option<&str> {
    match array.data_type() {
        DataType::Null => None,
        _ if row >= array.len() || array.is_null(row) => None,
        DataType::Utf8 => Some(array.as_string::<i32>().value(row)),
        DataType::LargeUtf8 => Some(array.as_string::<i64>().value(row)),
        DataType::Utf8View => Some(array.as_string_view().value(row)),
        DataType::Struct(_) => at(array.as_struct().column(0), row),
        _ => downcast_dictionary_array!(array => at(array.values(), array.key(row)?), _ => None),
    }
}
