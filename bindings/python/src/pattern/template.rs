//! A replacement template, as parsed by `flatdfa._template`.

use super::Pattern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyInt, PyList, PyTuple};

/// Pieces of text, and numbers of groups.
pub(crate) struct Template<'py>(Bound<'py, PyTuple>);

pub(crate) fn parse<'py>(
    pattern: &Bound<'py, Pattern>,
    replacement: &Bound<'py, PyAny>,
) -> PyResult<Template<'py>> {
    static PARSE: PyOnceLock<Py<PyAny>> = PyOnceLock::new();

    let parse = PARSE.import(pattern.py(), "flatdfa._template", "parse")?;
    Ok(Template(parse.call1((pattern, replacement))?.cast_into()?))
}

impl<'py> Template<'py> {
    pub(crate) fn append_to(
        &self,
        pieces: &Bound<'py, PyList>,
        mut text_of: impl FnMut(usize) -> PyResult<Option<Bound<'py, PyAny>>>,
    ) -> PyResult<()> {
        for part in &self.0 {
            let piece = if part.is_instance_of::<PyInt>() {
                text_of(part.extract()?)?
            } else {
                Some(part)
            };
            if let Some(piece) = piece {
                pieces.append(piece)?;
            }
        }
        Ok(())
    }
}
