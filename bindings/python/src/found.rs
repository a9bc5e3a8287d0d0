//! `re.Match`

use crate::pattern::{Pattern, template};
use crate::spans::Span;
use crate::subject::{Bounds, Subject, piece_of};
use flatdfa::python::Alphabet;
use pyo3::exceptions::PyIndexError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyDict, PyInt, PyList, PyTuple, PyType};
use pyo3::{PyTraverseError, PyVisit};
use smallvec::SmallVec;
use std::ops::Range;

/// A match, as in `re`.
#[pyclass(frozen, generic, module = "flatdfa")]
pub(crate) struct Match {
    #[pyo3(get, name = "re")]
    pattern: Py<Pattern>,
    #[pyo3(get)]
    string: Py<PyAny>,
    #[pyo3(get)]
    pos: usize,
    #[pyo3(get)]
    endpos: usize,
    /// In units, from group zero on.
    spans: SmallVec<[Span; 4]>,
}

impl Match {
    /// `spans` are in bytes.
    #[inline(always)]
    pub(crate) fn new(
        pattern: &Bound<'_, Pattern>,
        subject: &mut Subject,
        bounds: &Bounds,
        spans: impl Iterator<Item = Span>,
    ) -> Self {
        let mut spans: SmallVec<[Span; 4]> = spans.collect();
        if subject.alphabet == Alphabet::Unicode {
            for span in &mut spans {
                *span = span.range().map(|bytes| subject.in_units(bytes)).into();
            }
        }
        let string = subject.object.clone_ref(pattern.py());
        let Range {
            start: pos,
            end: endpos,
        } = bounds.units.clone();
        Self {
            pattern: pattern.clone().unbind(),
            string,
            pos,
            endpos,
            spans,
        }
    }

    #[inline]
    fn units(&self, group: usize) -> Option<Range<usize>> {
        self.spans.get(group)?.range()
    }

    #[inline]
    fn piece<'py>(&self, py: Python<'py>, group: usize) -> PyResult<Option<Bound<'py, PyAny>>> {
        self.units(group)
            .map(|units| piece_of(self.string.bind(py), units))
            .transpose()
    }

    /// The number of a group that is given by its number or name.
    fn number(&self, group: &Bound<'_, PyAny>) -> PyResult<usize> {
        let pattern = self.pattern.get();
        let is_number = group.is_instance_of::<PyInt>()
            || group
                .get_type()
                .hasattr(pyo3::intern!(group.py(), "__index__"))?;
        let number = if is_number {
            Some(group.clone())
        } else {
            pattern.numbers.bind(group.py()).get_item(group)?
        };
        let number = number.and_then(|number| number.extract().ok());
        number
            .filter(|&number| number <= pattern.groups)
            .ok_or_else(|| PyIndexError::new_err("no such group"))
    }

    fn signed_span(&self, group: usize) -> (isize, isize) {
        self.units(group)
            .map_or((-1, -1), |units| (units.start as isize, units.end as isize))
    }
}

#[pymethods]
impl Match {
    /// The text of the whole match, of one group, or a tuple for several.
    #[pyo3(signature = (*groups))]
    fn group<'py>(&self, groups: &Bound<'py, PyTuple>) -> PyResult<Option<Bound<'py, PyAny>>> {
        match groups.len() {
            0 => self.piece(groups.py(), 0),
            1 => self.__getitem__(&groups.get_item(0)?),
            _ => {
                let pieces: PyResult<Vec<_>> = groups
                    .iter()
                    .map(|group| self.__getitem__(&group))
                    .collect();
                Ok(Some(PyTuple::new(groups.py(), pieces?)?.into_any()))
            }
        }
    }

    fn __getitem__<'py>(&self, group: &Bound<'py, PyAny>) -> PyResult<Option<Bound<'py, PyAny>>> {
        self.piece(group.py(), self.number(group)?)
    }

    /// The text of each group, with `default` for those that took no part.
    #[pyo3(signature = (default = None))]
    fn groups<'py>(
        &self,
        py: Python<'py>,
        default: Option<Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyTuple>> {
        let mut pieces = Vec::with_capacity(self.pattern.get().groups);
        for group in 1..=self.pattern.get().groups {
            pieces.push(self.piece(py, group)?.or_else(|| default.clone()));
        }
        PyTuple::new(py, pieces)
    }

    /// The text of each named group, with `default` for those that took no part.
    #[pyo3(signature = (default = None))]
    fn groupdict<'py>(
        &self,
        py: Python<'py>,
        default: Option<Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let pieces = PyDict::new(py);
        for (name, number) in self.pattern.get().numbers.bind(py) {
            pieces.set_item(
                name,
                self.piece(py, number.extract()?)?
                    .or_else(|| default.clone()),
            )?;
        }
        Ok(pieces)
    }

    /// Where a group starts and ends, or `(-1, -1)` if it took no part.
    #[pyo3(signature = (group = None, /), text_signature = "($self, group=0, /)")]
    fn span(&self, group: Option<&Bound<'_, PyAny>>) -> PyResult<(isize, isize)> {
        Ok(self.signed_span(group.map_or(Ok(0), |group| self.number(group))?))
    }

    #[pyo3(signature = (group = None, /), text_signature = "($self, group=0, /)")]
    fn start(&self, group: Option<&Bound<'_, PyAny>>) -> PyResult<isize> {
        Ok(self.span(group)?.0)
    }

    #[pyo3(signature = (group = None, /), text_signature = "($self, group=0, /)")]
    fn end(&self, group: Option<&Bound<'_, PyAny>>) -> PyResult<isize> {
        Ok(self.span(group)?.1)
    }

    /// `template` with its references to groups replaced, as by `sub`.
    fn expand<'py>(&self, template: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let py = template.py();
        let pieces = PyList::empty(template.py());
        let template = template::parse(self.pattern.bind(py), template)?;
        template.append_to(&pieces, |group| self.piece(py, group))?;
        piece_of(self.string.bind(py), 0..0)?.call_method1("join", (pieces,))
    }

    #[getter]
    fn lastindex(&self) -> Option<usize> {
        let end_of = |group| Some(self.units(group)?.end);
        self.pattern.get().first_form.last_group_by(end_of)
    }

    #[getter]
    fn lastgroup(&self) -> Option<&str> {
        self.pattern
            .get()
            .first_form
            .group_names()
            .nth(self.lastindex()?)?
    }

    #[getter]
    fn regs<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        PyTuple::new(
            py,
            (0..self.pattern.get().groups + 1).map(|group| self.signed_span(group)),
        )
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        let text = self.piece(py, 0)?.into_pyobject(py)?.repr()?;
        Ok(format!(
            "<flatdfa.Match object; span={:?}, match={:.50}>",
            self.signed_span(0),
            text.to_str()?
        ))
    }

    /// So `isinstance(match, re.Match)` holds.
    #[getter]
    fn __class__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyType>> {
        static CLASS: PyOnceLock<Py<PyType>> = PyOnceLock::new();

        CLASS.import(py, "re", "Match").cloned()
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> Result<(), PyTraverseError> {
        visit.call(&self.pattern)?;
        visit.call(&self.string)
    }

    fn __copy__(this: Bound<'_, Self>) -> Bound<'_, Self> {
        this
    }

    fn __deepcopy__<'py>(this: Bound<'py, Self>, memo: Bound<'py, PyAny>) -> Bound<'py, Self> {
        drop(memo);
        this
    }
}
