//! The records of a scan, as Python objects.

use super::cells::Datum;
use super::row::{Row, Shape};
use super::run::{Job, Output, Run};
use flatdfa::logs::{Value, to_text};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyDict, PyList, PyString, PyTuple, PyType};
use std::ffi::OsString;

/// The `datetime` for so many microseconds since 1970.
fn datetime_of(py: Python<'_>, microseconds: i64) -> PyResult<Bound<'_, PyAny>> {
    static CONVERT: PyOnceLock<Py<PyAny>> = PyOnceLock::new();

    CONVERT
        .import(py, "flatdfa._times", "datetime_of")?
        .call1((microseconds,))
}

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
    /// In microseconds since 1970.
    time: Option<i64>,
}

#[pymethods]
impl Record {
    #[new]
    #[pyo3(signature = (path, line, offset, text, rules, fields, time = None))]
    fn new(
        path: OsString,
        line: u64,
        offset: u64,
        text: String,
        rules: Vec<String>,
        fields: &Bound<'_, PyDict>,
        time: Option<i64>,
    ) -> PyResult<Self> {
        Ok(Self {
            path,
            line,
            offset,
            text,
            rules,
            fields: fields.items().extract()?,
            time,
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

    /// Its time, with `show_time`. A line before the first stamp of its log has none.
    #[getter]
    fn time<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        self.time.map(|time| datetime_of(py, time)).transpose()
    }

    fn __reduce__<'py>(
        &self,
        py: Python<'py>,
    ) -> PyResult<(Bound<'py, PyType>, Bound<'py, PyTuple>)> {
        let arguments = (
            &self.path,
            self.line,
            self.offset,
            &self.text,
            &self.rules,
            self.fields(py)?,
        );
        let arguments = PyList::new(py, arguments.into_pyobject(py)?)?;
        if let Some(time) = self.time {
            arguments.append(time)?;
        }
        Ok((py.get_type::<Self>(), arguments.to_tuple()))
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        Ok(format!("flatdfa.Record{}", self.__reduce__(py)?.1.repr()?))
    }
}

/// What the iterator gives for one row.
enum Item {
    Record(Record),
    /// The values of the columns that were asked for, which become a dict.
    Cells(Vec<Datum<'static>>),
}

impl Output for Vec<Item> {
    type Made = Self;

    const CHUNK_SIZE: usize = 128 << 10;

    fn new(_: &Shape, _: usize) -> Self {
        Self::default()
    }

    fn push(&mut self, shape: &Shape, row: &impl Row) -> Result<(), String> {
        let owned = |(name, text, value): (&str, &[u8], Value<'_>)| {
            let value = match value {
                Value::Integer(number) => Owned::Integer(number),
                Value::Float(number) => Owned::Float(number),
                _ => Owned::Text(to_text(text).into_owned()),
            };
            (name.to_owned(), value)
        };
        self.push(match &shape.columns {
            Some(columns) => Item::Cells(columns.of(row).map(Datum::into_owned).collect()),
            None => Item::Record(Record {
                path: row.path().into(),
                line: row.line(),
                offset: row.offset(),
                text: shape.text_of(row).into_owned(),
                rules: row.rules().map(str::to_owned).collect(),
                fields: row.fields().map(owned).collect(),
                time: shape.has_time.then(|| row.microseconds()).flatten(),
            }),
        });
        Ok(())
    }

    fn finish(self, _: &Shape) -> Result<Self, String> {
        Ok(self)
    }
}

#[pyclass(module = "flatdfa._native")]
pub(crate) struct Records {
    run: Run<Vec<Item>>,
    ready: std::vec::IntoIter<Item>,
    column_names: Vec<Py<PyString>>,
}

impl Records {
    pub(super) fn start(py: Python<'_>, job: Job) -> PyResult<Self> {
        let columns = job.shape.columns.iter().flat_map(|columns| &*columns.0);
        Ok(Self {
            column_names: columns
                .map(|own| PyString::new(py, &own.name).unbind())
                .collect(),
            run: job.start::<Vec<Item>>()?,
            ready: Vec::new().into_iter(),
        })
    }

    fn dict_of<'py>(&self, py: Python<'py>, cells: Vec<Datum<'_>>) -> PyResult<Bound<'py, PyAny>> {
        let dict = PyDict::new(py);
        for (name, cell) in self.column_names.iter().zip(cells) {
            match cell {
                Datum::Null => dict.set_item(name, py.None()),
                Datum::Text(text) => dict.set_item(name, text),
                Datum::Integer(number) => dict.set_item(name, number),
                Datum::Float(number) => dict.set_item(name, number),
                Datum::Boolean(truth) => dict.set_item(name, truth),
                Datum::Time(time) => dict.set_item(name, datetime_of(py, time)?),
            }?;
        }
        Ok(dict.into_any())
    }
}

#[pymethods]
impl Records {
    fn __iter__(this: Bound<'_, Self>) -> Bound<'_, Self> {
        this
    }

    fn __next__<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        if self.ready.len() == 0 {
            py.check_signals()?;
            self.ready = py
                .detach(|| self.run.next(std::thread::current().id()))?
                .unwrap_or_default()
                .into_iter();
        }
        let next = self.ready.next();
        let to_python = |item| match item {
            Item::Record(record) => record.into_bound_py_any(py),
            Item::Cells(cells) => self.dict_of(py, cells),
        };
        next.map(to_python).transpose()
    }
}
