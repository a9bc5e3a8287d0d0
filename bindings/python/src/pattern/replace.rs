//! `split` and `sub`

use super::Pattern;
use super::template::{self, Part, Template};
use crate::subject::piece_of;
use crate::walk::{Walk, Wanted};
use pyo3::prelude::*;
use pyo3::types::PyList;
use smallvec::SmallVec;

#[inline(always)]
fn walk_over(
    pattern: &Bound<'_, Pattern>,
    string: &Bound<'_, PyAny>,
    most: isize,
    groups: bool,
) -> PyResult<Walk> {
    let all = most == 0;
    Walk::new(pattern, string, (0, isize::MAX), Wanted { groups, all })
}

/// Cuts `string` at its first `most` matches, or at all of them if `most` is zero. Returns a list
/// of the text between the matches, with whatever `on_match` appends in place of each, and the
/// number of matches.
pub(super) fn cut<'py>(
    pattern: &Bound<'py, Pattern>,
    string: &Bound<'py, PyAny>,
    most: isize,
    mut on_match: impl FnMut(&mut Walk, &Bound<'py, PyList>) -> PyResult<()>,
) -> PyResult<(Bound<'py, PyList>, isize)> {
    let py = pattern.py();
    let mut walk = walk_over(pattern, string, most, true)?;
    walk.subject.freeze();
    let pieces = PyList::empty(py);
    let mut count = 0;
    let mut done = 0;
    while (most == 0 || count < most) && walk.advance(py)? {
        let span = walk.span(0).expect("each match has a span");
        pieces.append(walk.subject.piece(py, done..span.start)?)?;
        on_match(&mut walk, &pieces)?;
        count += 1;
        done = span.end;
    }
    let len = walk.subject.bytes().len();
    pieces.append(walk.subject.piece(py, done..len)?)?;
    Ok((pieces, count))
}

/// `string` with its first `most` matches replaced, or all of them if `most` is zero, and their number.
pub(super) fn replace<'py>(
    pattern: &Bound<'py, Pattern>,
    replacement: &Bound<'py, PyAny>,
    string: &Bound<'py, PyAny>,
    most: isize,
) -> PyResult<(Bound<'py, PyAny>, isize)> {
    let py = pattern.py();
    let template = (!replacement.is_callable()).then(|| template::parse(pattern, replacement));
    let template = template.transpose()?;
    let parts = template
        .as_ref()
        .and_then(|own| own.as_bytes(pattern.get().is_for_bytes));
    if let Some(parts) = parts {
        let has_groups = Part::need_groups(&parts);
        let walk = walk_over(pattern, string, most, has_groups)?;
        if walk.subject.is_exact() {
            return replace_bytes(py, walk, &parts, most);
        }
    }
    let (pieces, count) = cut(pattern, string, most, |walk, pieces| {
        append_replacement(walk, template.as_ref(), replacement, pieces)
    })?;
    let joined = piece_of(string, 0..0)?.call_method1(pyo3::intern!(py, "join"), (pieces,))?;
    Ok((joined, count))
}

/// Appends what replaces the current match: by the `template`, or else by calling the `replacement`.
fn append_replacement<'py>(
    walk: &mut Walk,
    template: Option<&Template<'py>>,
    replacement: &Bound<'py, PyAny>,
    pieces: &Bound<'py, PyList>,
) -> PyResult<()> {
    let py = pieces.py();
    if let Some(template) = template {
        return template.append_to(pieces, |group| walk.piece(py, group));
    }
    let piece = replacement.call1((walk.current(py),))?;
    if piece.is_none() {
        Ok(())
    } else {
        pieces.append(piece)
    }
}

/// As [`replace`], without an object for each piece.
fn replace_bytes<'py>(
    py: Python<'py>,
    mut walk: Walk,
    parts: &[Part<'_>],
    most: isize,
) -> PyResult<(Bound<'py, PyAny>, isize)> {
    let mut out = SmallVec::<[u8; 256]>::new();
    let mut count = 0;
    let mut done = 0;
    while (most == 0 || count < most) && walk.advance(py)? {
        let bytes = walk.subject.bytes();
        let span = walk.span(0).expect("each match has a span");
        out.extend_from_slice(&bytes[done..span.start]);
        for part in parts {
            out.extend_from_slice(part.text(bytes, |group| walk.span(group)));
        }
        count += 1;
        done = span.end;
    }
    let len = walk.subject.bytes().len();
    if count == 0 {
        return Ok((walk.subject.piece(py, 0..len)?, 0));
    }
    out.extend_from_slice(&walk.subject.bytes()[done..]);
    Ok((walk.subject.made_of(py, &out)?, count))
}
