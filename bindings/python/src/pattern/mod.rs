//! `re.Pattern`

pub(crate) mod template;

use crate::errors;
use crate::found::Match;
use crate::subject::{Subject, with_stand_ins};
use crate::walk::Walk;
use flatdfa::python::{self, Alphabet, Anchor, Spans};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyMappingProxy, PyString, PyTuple};
use std::sync::OnceLock;

/// A compiled pattern, as in `re`.
#[pyclass(frozen, generic, weakref, module = "flatdfa")]
pub(crate) struct Pattern {
    #[pyo3(get)]
    pattern: Py<PyAny>,
    #[pyo3(get)]
    flags: u32,
    #[pyo3(get)]
    pub(crate) groups: usize,
    /// The number of each named group.
    pub(crate) numbers: Py<PyDict>,
    /// The text that the library compiles: the pattern, with its flags written in front.
    pub(crate) source: String,
    pub(crate) is_for_bytes: bool,
    /// The form compiled up front: for `bytes` subjects, or for `str` subjects that are ASCII.
    pub(crate) first_form: python::Pattern,
    unicode_form: OnceLock<python::Pattern>,
}

/// Compiles `source`, which is `pattern` as text after a prefix of `lead` characters that spells
/// out `flags`.
#[pyfunction]
pub(crate) fn compile(
    pattern: Bound<'_, PyAny>,
    flags: u32,
    source: &Bound<'_, PyString>,
    lead: usize,
) -> PyResult<Pattern> {
    let py = pattern.py();
    let source = with_stand_ins(source)?;
    let is_for_bytes = !pattern.is_instance_of::<PyString>();
    let alphabet = if is_for_bytes {
        Alphabet::Bytes
    } else {
        Alphabet::Ascii
    };
    let first_form = python::Pattern::new(&source, alphabet).map_err(|error| {
        let position = source[..error.span().start]
            .chars()
            .count()
            .saturating_sub(lead);
        errors::in_pattern(error, pattern.clone().unbind(), position)
    })?;
    let numbers = PyDict::new(py);
    for (number, name) in first_form.group_names().enumerate() {
        if let Some(name) = name {
            numbers.set_item(name, number)?;
        }
    }
    let groups = first_form.group_names().len() - 1;
    let numbers = numbers.unbind();
    let pattern = pattern.unbind();
    Ok(Pattern {
        pattern,
        flags,
        groups,
        numbers,
        source,
        is_for_bytes,
        first_form,
        unicode_form: OnceLock::new(),
    })
}

impl Pattern {
    /// The compiled form for subjects of this `alphabet`. The Unicode form is compiled on first
    /// use.
    #[inline]
    pub(crate) fn form(&self, py: Python<'_>, alphabet: Alphabet) -> PyResult<&python::Pattern> {
        match (self.is_for_bytes, alphabet) {
            (true, Alphabet::Bytes) | (false, Alphabet::Ascii) => Ok(&self.first_form),
            (true, _) => Err(PyTypeError::new_err(
                "cannot use a bytes pattern on a string-like object",
            )),
            (false, Alphabet::Bytes) => Err(PyTypeError::new_err(
                "cannot use a string pattern on a bytes-like object",
            )),
            (false, _) if let Some(form) = self.unicode_form.get() => Ok(form),
            (false, _) => {
                let form = python::Pattern::new(&self.source, Alphabet::Unicode);
                let form =
                    form.map_err(|error| errors::in_pattern(error, self.pattern.clone_ref(py), 0))?;
                Ok(self.unicode_form.get_or_init(|| form))
            }
        }
    }
}

#[inline]
fn find(
    pattern: &Bound<'_, Pattern>,
    string: &Bound<'_, PyAny>,
    pos: isize,
    endpos: isize,
    anchor: Anchor,
) -> PyResult<Option<Match>> {
    let py = pattern.py();
    let mut subject = Subject::of(string)?;
    let mut spans = Spans::default();
    let form = pattern.get().form(py, subject.alphabet)?;
    let bounds = subject.bounds(pos, endpos);
    let haystack = &subject.bytes()[..bounds.bytes.end];
    let start = bounds.bytes.start;
    // An anchored match is mostly short however long the subject is, so it keeps the GIL.
    let expected = if anchor == Anchor::Start {
        0
    } else {
        bounds.bytes.len()
    };
    let is_found = subject.search(py, expected, || {
        form.find(haystack, start, anchor, &mut spans)
    });
    let found = is_found.then(|| Match::new(pattern, &mut subject, &bounds, spans));
    subject.leave(&bounds);
    Ok(found)
}

/// Cuts `string` at its first `most` matches, or at all of them if `most` is zero. Returns a list
/// of the text between the matches, with whatever `on_match` appends in place of each, and the
/// number of matches.
fn cut<'py>(
    pattern: &Bound<'py, Pattern>,
    string: &Bound<'py, PyAny>,
    most: isize,
    mut on_match: impl FnMut(&mut Walk, &Bound<'py, PyList>) -> PyResult<()>,
) -> PyResult<(Bound<'py, PyList>, isize)> {
    let py = pattern.py();
    let mut walk = Walk::new(pattern, string, 0, isize::MAX)?;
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

#[pymethods]
impl Pattern {
    /// The first match, or `None`.
    #[pyo3(signature = (string, pos = 0, endpos = isize::MAX))]
    fn search(
        this: &Bound<'_, Self>,
        string: &Bound<'_, PyAny>,
        pos: isize,
        endpos: isize,
    ) -> PyResult<Option<Match>> {
        find(this, string, pos, endpos, Anchor::Neither)
    }

    /// The match at the start, or `None`.
    #[pyo3(name = "match", signature = (string, pos = 0, endpos = isize::MAX))]
    fn match_start(
        this: &Bound<'_, Self>,
        string: &Bound<'_, PyAny>,
        pos: isize,
        endpos: isize,
    ) -> PyResult<Option<Match>> {
        find(this, string, pos, endpos, Anchor::Start)
    }

    /// The match of all of `string`, or `None`.
    #[pyo3(signature = (string, pos = 0, endpos = isize::MAX))]
    fn fullmatch(
        this: &Bound<'_, Self>,
        string: &Bound<'_, PyAny>,
        pos: isize,
        endpos: isize,
    ) -> PyResult<Option<Match>> {
        find(this, string, pos, endpos, Anchor::Both)
    }

    /// An iterator over all matches.
    #[pyo3(signature = (string, pos = 0, endpos = isize::MAX))]
    fn finditer(
        this: &Bound<'_, Self>,
        string: &Bound<'_, PyAny>,
        pos: isize,
        endpos: isize,
    ) -> PyResult<Walk> {
        Walk::new(this, string, pos, endpos)
    }

    /// The text of each match, or of its group, or a tuple for its groups.
    #[pyo3(signature = (string, pos = 0, endpos = isize::MAX))]
    fn findall<'py>(
        this: &Bound<'py, Self>,
        string: &Bound<'py, PyAny>,
        pos: isize,
        endpos: isize,
    ) -> PyResult<Bound<'py, PyList>> {
        let py = this.py();
        let groups = this.get().groups;
        let mut walk = Walk::new(this, string, pos, endpos)?;
        let all = PyList::empty(py);
        let empty = crate::subject::piece_of(string, 0..0)?;
        let mut pieces = Vec::new();
        while walk.advance(py)? {
            for group in groups.min(1)..=groups {
                pieces.push(walk.piece(py, group)?.unwrap_or_else(|| empty.clone()));
            }
            if groups > 1 {
                all.append(PyTuple::new(py, pieces.drain(..))?)?;
            } else {
                all.append(pieces.pop())?;
            }
        }
        Ok(all)
    }

    /// The text between the matches, and the groups of each match.
    #[pyo3(signature = (string, maxsplit = 0))]
    fn split<'py>(
        this: &Bound<'py, Self>,
        string: &Bound<'py, PyAny>,
        maxsplit: isize,
    ) -> PyResult<Bound<'py, PyList>> {
        let (pieces, _) = cut(this, string, maxsplit, |walk, pieces| {
            for group in 1..=this.get().groups {
                pieces.append(walk.piece(this.py(), group)?)?;
            }
            Ok(())
        })?;
        Ok(pieces)
    }

    /// `string` with its matches replaced by a template, or by what a function gives.
    #[pyo3(signature = (repl, string, count = 0))]
    fn sub<'py>(
        this: &Bound<'py, Self>,
        repl: &Bound<'py, PyAny>,
        string: &Bound<'py, PyAny>,
        count: isize,
    ) -> PyResult<Bound<'py, PyAny>> {
        Ok(Self::subn(this, repl, string, count)?.0)
    }

    /// As `sub`, with the number of matches that were replaced.
    #[pyo3(signature = (repl, string, count = 0))]
    fn subn<'py>(
        this: &Bound<'py, Self>,
        repl: &Bound<'py, PyAny>,
        string: &Bound<'py, PyAny>,
        count: isize,
    ) -> PyResult<(Bound<'py, PyAny>, isize)> {
        let py = this.py();
        let template = if repl.is_callable() {
            None
        } else {
            Some(template::parse(this, repl)?)
        };
        let (pieces, count) = cut(this, string, count, |walk, pieces| {
            if let Some(template) = &template {
                return template.append_to(pieces, |group| walk.piece(py, group));
            }
            let piece = repl.call1((walk.current(py),))?;
            if piece.is_none() {
                Ok(())
            } else {
                pieces.append(piece)
            }
        })?;
        let empty = crate::subject::piece_of(string, 0..0)?;
        Ok((
            empty.call_method1(pyo3::intern!(py, "join"), (pieces,))?,
            count,
        ))
    }

    #[getter]
    fn groupindex<'py>(&self, py: Python<'py>) -> Bound<'py, PyMappingProxy> {
        PyMappingProxy::new(py, self.numbers.bind(py).as_mapping())
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        (
            py.import("flatdfa")?.getattr("compile")?,
            (&self.pattern, self.flags),
        )
            .into_pyobject(py)
    }

    fn __eq__(&self, other: &Self) -> bool {
        (&self.source, self.flags, self.is_for_bytes)
            == (&other.source, other.flags, other.is_for_bytes)
    }

    fn __hash__(&self, py: Python<'_>) -> PyResult<isize> {
        self.pattern.bind(py).hash()
    }

    fn __repr__<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        this.py()
            .import("flatdfa._compile")?
            .call_method1("describe", (this,))
    }
}
