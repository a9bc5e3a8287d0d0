//! The records of a scan, as Python objects.

use crate::run::{Job, Output, Run};
use flatdfa::logs::{Batch, Excerpt, Query, Value, to_text};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyType};
use std::ffi::OsString;
use std::ops::ControlFlow::Continue;
use std::path::Path;

#[derive(Clone, PartialEq, FromPyObject, IntoPyObjectRef)]
enum Owned {
    Text(String),
    Integer(i64),
    Float(f64),
}

/// A selected line, or record of lines.
#[pyclass(frozen, eq, module = "flatdfa")]
#[derive(PartialEq)]
pub(crate) struct Record {
    /// The path of the log. For a member of an archive it has the form `bundle.tgz{logs/a.log}`.
    #[pyo3(get)]
    path: OsString,
    /// The number of its first line, from 1.
    #[pyo3(get)]
    line: u64,
    /// Where it starts in its log, in bytes.
    #[pyo3(get)]
    offset: u64,
    /// The text, without the last line's ending.
    #[pyo3(get)]
    text: String,
    /// The names of the rules that match it, in order.
    #[pyo3(get)]
    rules: Vec<String>,
    fields: Vec<(String, Owned)>,
}

#[pymethods]
impl Record {
    #[new]
    fn new(
        path: OsString,
        line: u64,
        offset: u64,
        text: String,
        rules: Vec<String>,
        fields: &Bound<'_, PyDict>,
    ) -> PyResult<Self> {
        Ok(Self {
            path,
            line,
            offset,
            text,
            rules,
            fields: fields.items().extract()?,
        })
    }

    /// The named groups that took part. Grok fields of type `int` or `float` are numbers.
    #[getter]
    fn fields<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let fields = PyDict::new(py);
        for (name, value) in &self.fields {
            fields.set_item(name, value)?;
        }
        Ok(fields)
    }

    fn __reduce__<'py>(
        &self,
        py: Python<'py>,
    ) -> PyResult<(Bound<'py, PyType>, Bound<'py, PyAny>)> {
        let arguments = (
            &self.path,
            self.line,
            self.offset,
            &self.text,
            &self.rules,
            self.fields(py)?,
        );
        Ok((
            py.get_type::<Self>(),
            arguments.into_pyobject(py)?.into_any(),
        ))
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        Ok(format!("flatdfa.Record{}", self.__reduce__(py)?.1.repr()?))
    }
}

struct RecordMaker(Query);

impl RecordMaker {
    fn record(&self, path: &Path, excerpt: Excerpt<'_>) -> Record {
        let owned = |((name, text), (_, value)): ((&str, _), (&str, _))| {
            let value = match value {
                Value::Integer(number) => Owned::Integer(number),
                Value::Float(number) => Owned::Float(number),
                _ => Owned::Text(to_text(text).into_owned()),
            };
            (name.to_owned(), value)
        };
        Record {
            path: path.into(),
            line: excerpt.line(),
            offset: excerpt.offset(),
            text: to_text(excerpt.text()).into_owned(),
            rules: excerpt
                .rules()
                .iter()
                .map(|&rule| self.0.scanner().names()[rule].clone())
                .collect(),
            fields: excerpt.fields().zip(excerpt.values()).map(owned).collect(),
        }
    }
}

impl Output for RecordMaker {
    type Made = Vec<Record>;

    const CHUNK_SIZE: usize = 128 << 10;

    fn has_lines(&self) -> bool {
        true
    }

    fn make(&self, path: &Path, batch: &Batch<'_>) -> Result<Vec<Record>, String> {
        let mut records = Vec::new();
        _ = batch.for_each(|excerpt| {
            records.push(self.record(path, excerpt));
            Continue(())
        });
        Ok(records)
    }
}

#[pyclass(module = "flatdfa._native")]
pub(crate) struct Records {
    run: Run<Vec<Record>>,
    ready: std::vec::IntoIter<Record>,
}

impl Records {
    pub(crate) fn start(job: Job) -> PyResult<Self> {
        let maker = RecordMaker(job.builder.build().map_err(crate::errors::of_pattern)?);
        Ok(Self {
            run: job.start(maker)?,
            ready: Vec::new().into_iter(),
        })
    }
}

#[pymethods]
impl Records {
    fn __iter__(this: Bound<'_, Self>) -> Bound<'_, Self> {
        this
    }

    fn __next__(&mut self, py: Python<'_>) -> PyResult<Option<Record>> {
        if self.ready.len() == 0 {
            py.check_signals()?;
            self.ready = py
                .detach(|| self.run.next(std::thread::current().id()))?
                .unwrap_or_default()
                .into_iter();
        }
        Ok(self.ready.next())
    }
}
