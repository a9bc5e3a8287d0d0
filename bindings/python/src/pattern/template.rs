//! A replacement template, as parsed by `flatdfa._template`.

use super::Pattern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBytes, PyInt, PyList, PyString, PyTuple};
use smallvec::SmallVec;
use std::ops::Range;

/// Pieces of text, and numbers of groups.
pub(crate) struct Template<'py>(SmallVec<[Bound<'py, PyAny>; 4]>);

/// One of those.
#[derive(Clone, Copy)]
pub(crate) enum Part<'a> {
    Text(&'a [u8]),
    Group(usize),
}

impl<'a> Part<'a> {
    /// Whether `parts` refer to more than the whole match.
    pub(crate) fn need_groups(parts: &[Self]) -> bool {
        parts.iter().any(|part| matches!(part, Self::Group(1..)))
    }

    /// What it stands for in a match of `haystack`, whose groups have these spans.
    #[inline]
    pub(crate) fn text(
        self,
        haystack: &'a [u8],
        span_of: impl FnOnce(usize) -> Option<Range<usize>>,
    ) -> &'a [u8] {
        match self {
            Self::Text(text) => text,
            Self::Group(group) => span_of(group).map_or(&[], |span| &haystack[span]),
        }
    }
}

/// The bytes of a `bytes` if `is_for_bytes`, and otherwise those of a `str` that has no lone surrogate.
fn bytes_of<'a>(text: &'a Bound<'_, PyAny>, is_for_bytes: bool) -> Option<&'a [u8]> {
    if is_for_bytes {
        Some(text.cast::<PyBytes>().ok()?.as_bytes())
    } else {
        Some(text.cast::<PyString>().ok()?.to_str().ok()?.as_bytes())
    }
}

pub(crate) fn parse<'py>(
    pattern: &Bound<'py, Pattern>,
    replacement: &Bound<'py, PyAny>,
) -> PyResult<Template<'py>> {
    static PARSE: PyOnceLock<Py<PyAny>> = PyOnceLock::new();

    let text = bytes_of(replacement, pattern.get().is_for_bytes);
    if text.is_some_and(|text| !text.contains(&b'\\')) {
        return Ok(Template(SmallVec::from_elem(replacement.clone(), 1)));
    }
    let parse = PARSE.import(pattern.py(), "flatdfa._template", "parse")?;
    let parts = parse
        .call1((pattern, replacement))?
        .cast_into::<PyTuple>()?;
    Ok(Template(parts.iter().collect()))
}

impl<'py> Template<'py> {
    /// Its parts, if each text among them is [of the right kind](bytes_of).
    pub(crate) fn as_bytes(&self, is_for_bytes: bool) -> Option<SmallVec<[Part<'_>; 4]>> {
        let mut parts = SmallVec::new();
        for part in &self.0 {
            parts.push(if part.is_instance_of::<PyInt>() {
                Part::Group(part.extract().ok()?)
            } else {
                Part::Text(bytes_of(part, is_for_bytes)?)
            });
        }
        Some(parts)
    }

    pub(crate) fn append_to(
        &self,
        pieces: &Bound<'py, PyList>,
        mut text_of: impl FnMut(usize) -> PyResult<Option<Bound<'py, PyAny>>>,
    ) -> PyResult<()> {
        for part in &self.0 {
            if !part.is_instance_of::<PyInt>() {
                pieces.append(part)?;
            } else if let Some(piece) = text_of(part.extract()?)? {
                pieces.append(piece)?;
            }
        }
        Ok(())
    }
}
