//! The library's errors and warnings as Python's own kinds.

use flatdfa::logs::{self, ErrorKind};
use pyo3::exceptions::{PyOSError, PyRuntimeWarning, PyValueError};
use pyo3::prelude::*;
use std::ffi::CString;
use std::fmt::Display;

pyo3::import_exception!(re, error);

/// `re.error`
pub(crate) fn of_pattern(message: impl Display) -> PyErr {
    error::new_err(message.to_string())
}

/// `re.error` at a `position` in `pattern`.
pub(crate) fn in_pattern(message: impl Display, pattern: Py<PyAny>, position: usize) -> PyErr {
    error::new_err((message.to_string(), pattern, position))
}

pub(crate) fn of_value(message: impl Display) -> PyErr {
    PyValueError::new_err(message.to_string())
}

pub(crate) fn of_log(failure: &logs::Error) -> PyErr {
    match failure.kind() {
        ErrorKind::Read(kind) => std::io::Error::new(kind, failure.to_string()).into(),
        ErrorKind::Damaged => PyOSError::new_err(failure.to_string()),
        _ => of_value(failure),
    }
}

pub(crate) fn warn(py: Python<'_>, warning: &impl Display) -> PyResult<()> {
    let message = CString::new(warning.to_string().replace('\0', "\\0"))?;
    PyErr::warn(py, &py.get_type::<PyRuntimeWarning>(), &message, 2)
}
