//! `re.Pattern`

mod replace;
pub(crate) mod template;

use crate::errors;
use crate::found::Match;
use crate::repeated;
use crate::scanner::Scanner;
use crate::spans;
use crate::subject::{Subject, with_stand_ins};
use crate::walk::{Walk, Wanted};
use flatdfa::python::{self, Alphabet, Anchor, Keys};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyDict, PyList, PyMappingProxy, PyString, PyTuple, PyType};
use pyo3::{PyTraverseError, PyVisit};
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
    /// Whether `flatdfa.re` has made it. It is then shown and pickled as a pattern of that module.
    is_of_re: bool,
    /// The form compiled up front: for `bytes` subjects, or for `str` subjects that are ASCII.
    pub(crate) first_form: python::Pattern,
    unicode_form: OnceLock<python::Pattern>,
    /// The keys of those two forms. They lie within the object, which Python has just read.
    keys: [OnceLock<Option<Keys>>; 2],
}

/// Compiles `source`, which is `pattern` as text after a prefix of `lead` characters that spells
/// out `flags`.
#[pyfunction]
pub(crate) fn compile(
    pattern: Bound<'_, PyAny>,
    flags: u32,
    source: &Bound<'_, PyString>,
    lead: usize,
    is_of_re: bool,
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
        is_of_re,
        first_form,
        unicode_form: OnceLock::new(),
        keys: Default::default(),
    })
}

/// Whether `re` would refuse `pattern`, or could give other matches.
#[pyfunction]
pub(crate) fn is_unlike_re(pattern: &Pattern) -> bool {
    pattern.first_form.is_unlike_re()
}

impl Pattern {
    /// The keys of its form for subjects of this `alphabet`, if it has such a form, and that has any.
    #[inline(always)]
    pub(crate) fn keys(&self, py: Python<'_>, alphabet: Alphabet) -> Option<&Keys> {
        if self.is_for_bytes != (alphabet == Alphabet::Bytes) {
            return None;
        }
        let own = &self.keys[usize::from(alphabet == Alphabet::Unicode)];
        if let Some(keys) = own.get() {
            return keys.as_ref();
        }
        let form = self.form(py, alphabet).ok()?;
        own.get_or_init(|| form.keys()).as_ref()
    }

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

#[inline(always)]
fn find(
    pattern: &Bound<'_, Pattern>,
    string: &Bound<'_, PyAny>,
    pos: isize,
    endpos: isize,
    anchor: Anchor,
) -> PyResult<Option<Match>> {
    let py = pattern.py();
    let mut subject = Subject::of(string)?;
    let form = pattern.get().form(py, subject.alphabet)?;
    let bounds = subject.bounds(py, pos, endpos);
    let start = bounds.bytes.start;
    // An anchored match is mostly short however long the subject is, so it keeps the GIL.
    let expected = if anchor == Anchor::Start {
        0
    } else {
        bounds.bytes.len()
    };
    Ok(spans::with_scratch(|scratch| {
        let haystack = &subject.bytes()[..bounds.bytes.end];
        let is_found = subject.search(py, expected, || form.find(haystack, start, anchor, scratch));
        let spans = spans::first(scratch, pattern.get().groups + 1);
        is_found.then(|| Match::new(pattern, &mut subject, &bounds, spans))
    }))
}

/// Not inlined, so that a search which is ruled out sets up none of this.
#[inline(never)]
fn search(
    pattern: &Bound<'_, Pattern>,
    string: &Bound<'_, PyAny>,
    pos: isize,
    endpos: isize,
) -> PyResult<Option<Match>> {
    find(pattern, string, pos, endpos, Anchor::Neither)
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
        if repeated::is_ruled_out(this.get(), string) {
            return Ok(None);
        }
        search(this, string, pos, endpos)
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
        let wanted = Wanted {
            groups: true,
            all: false,
        };
        Walk::new(this, string, (pos, endpos), wanted)
    }

    /// An object whose `match` and `search` each go on from the end of the last match.
    #[pyo3(signature = (string, pos = 0, endpos = isize::MAX))]
    fn scanner(
        this: &Bound<'_, Self>,
        string: &Bound<'_, PyAny>,
        pos: isize,
        endpos: isize,
    ) -> PyResult<Scanner> {
        Scanner::new(this, string, (pos, endpos))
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
        let wanted = Wanted {
            groups: true,
            all: true,
        };
        let mut walk = Walk::new(this, string, (pos, endpos), wanted)?;
        let all = PyList::empty(py);
        let mut pieces = Vec::new();
        while walk.advance(py)? {
            let mut piece = |group| walk.subject.piece(py, walk.span(group).unwrap_or(0..0));
            if groups <= 1 {
                all.append(piece(groups)?)?;
                continue;
            }
            for group in 1..=groups {
                pieces.push(piece(group)?);
            }
            all.append(PyTuple::new(py, pieces.drain(..))?)?;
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
        let (pieces, _) = replace::cut(this, string, maxsplit, |walk, pieces| {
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
        Ok(replace::replace(this, repl, string, count)?.0)
    }

    /// As `sub`, with the number of matches that were replaced.
    #[pyo3(signature = (repl, string, count = 0))]
    fn subn<'py>(
        this: &Bound<'py, Self>,
        repl: &Bound<'py, PyAny>,
        string: &Bound<'py, PyAny>,
        count: isize,
    ) -> PyResult<(Bound<'py, PyAny>, isize)> {
        replace::replace(this, repl, string, count)
    }

    #[getter]
    fn groupindex<'py>(&self, py: Python<'py>) -> Bound<'py, PyMappingProxy> {
        PyMappingProxy::new(py, self.numbers.bind(py).as_mapping())
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        let module = if self.is_of_re {
            "flatdfa.re"
        } else {
            "flatdfa"
        };
        (
            py.import(module)?.getattr("compile")?,
            (&self.pattern, self.flags),
        )
            .into_pyobject(py)
    }

    fn __copy__(this: Bound<'_, Self>) -> Bound<'_, Self> {
        this
    }

    fn __deepcopy__<'py>(this: Bound<'py, Self>, memo: Bound<'py, PyAny>) -> Bound<'py, Self> {
        drop(memo);
        this
    }

    /// So `isinstance(pattern, re.Pattern)` holds. Code that is written for `re`, and `re` itself, then
    /// call its methods, and do not take it for a plain value.
    #[getter]
    fn __class__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyType>> {
        static CLASS: PyOnceLock<Py<PyType>> = PyOnceLock::new();

        CLASS.import(py, "re", "Pattern").cloned()
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> Result<(), PyTraverseError> {
        visit.call(&self.pattern)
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
            .call_method1("describe", (this, this.get().is_of_re))
    }
}
