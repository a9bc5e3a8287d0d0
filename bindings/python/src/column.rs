//! The answer of a function on columns.

use crate::errors;
use arrow_array::cast::AsArray;
use arrow_array::ffi::to_ffi;
use arrow_array::types::Int64Type;
use arrow_array::{Array, ArrayRef};
use arrow_schema::DataType;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyDict, PyIterator, PyList};

/// An Arrow array. `flatdfa._frames` turns it into a column of the caller's library, if it knows that.
#[pyclass(frozen, module = "flatdfa._native")]
pub(crate) struct Column(pub(crate) ArrayRef);

/// One row of `array`, which has a type that the functions on columns give.
fn value<'py>(py: Python<'py>, array: &dyn Array, row: usize) -> PyResult<Bound<'py, PyAny>> {
    match array.data_type() {
        _ if array.is_null(row) => Ok(py.None().into_bound(py)),
        DataType::Boolean => array.as_boolean().value(row).into_bound_py_any(py),
        DataType::Int64 => array
            .as_primitive::<Int64Type>()
            .value(row)
            .into_bound_py_any(py),
        DataType::Utf8View => array.as_string_view().value(row).into_bound_py_any(py),
        DataType::LargeList(_) => Ok(values(py, &array.as_list::<i64>().value(row))?.into_any()),
        DataType::Struct(fields) => {
            let all = PyDict::new(py);
            for (field, column) in fields.iter().zip(array.as_struct().columns()) {
                all.set_item(field.name(), value(py, column, row)?)?;
            }
            Ok(all.into_any())
        }
        _ => array.as_string::<i64>().value(row).into_bound_py_any(py),
    }
}

fn values<'py>(py: Python<'py>, array: &dyn Array) -> PyResult<Bound<'py, PyList>> {
    let all = PyList::empty(py);
    for row in 0..array.len() {
        all.append(value(py, array, row)?)?;
    }
    Ok(all)
}

#[pymethods]
impl Column {
    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_array__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<'py, PyAny>>,
    ) -> PyResult<(Bound<'py, PyCapsule>, Bound<'py, PyCapsule>)> {
        // The interface lets a producer ignore the requested schema.
        drop(requested_schema);
        let (array, schema) = to_ffi(&self.0.to_data()).map_err(errors::of_value)?;
        let schema = schema
            .with_flags(arrow_schema::ffi::Flags::NULLABLE)
            .map_err(errors::of_value)?;
        Ok((
            PyCapsule::new_with_value(py, schema, c"arrow_schema")?,
            PyCapsule::new_with_value(py, array, c"arrow_array")?,
        ))
    }

    /// A copy for NumPy. Without it, pandas would take the column for one value. With a null, it is an array of objects.
    #[pyo3(signature = (dtype = None, copy = None))]
    fn __array__<'py>(
        &self,
        py: Python<'py>,
        dtype: Option<Bound<'py, PyAny>>,
        copy: Option<bool>,
    ) -> PyResult<Bound<'py, PyAny>> {
        if copy == Some(false) {
            return Err(errors::of_value(
                "a column cannot be an array of NumPy without a copy",
            ));
        }
        let own_type = match self.0.data_type() {
            _ if self.0.null_count() > 0 => "object",
            DataType::Boolean => "bool",
            DataType::Int64 => "int64",
            _ => "object",
        };
        let arguments = (values(py, &self.0)?, own_type, self.0.len());
        let array = py.import("numpy")?.call_method1("fromiter", arguments)?;
        dtype.map_or(Ok(array.clone()), |dtype| {
            array.call_method1("astype", (dtype,))
        })
    }

    fn __iter__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyIterator>> {
        values(py, &self.0)?.try_iter()
    }

    fn __len__(&self) -> usize {
        self.0.len()
    }

    fn __repr__(&self) -> String {
        format!(
            "<flatdfa.Column of {} rows: {}>",
            self.0.len(),
            self.0.data_type()
        )
    }
}
