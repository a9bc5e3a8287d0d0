//! The records of a scan, as a stream of Arrow batches.

use super::run::{Job, Run};
use super::table::Table;
use crate::errors;
use crate::threads::attached;
use arrow_array::ffi::FFI_ArrowSchema;
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{RecordBatch, RecordBatchIterator};
use arrow_schema::ArrowError;
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use std::thread::ThreadId;

/// A source of Arrow streams. Each stream runs its own scan, which starts when its first batch is
/// requested.
#[pyclass(frozen, module = "flatdfa._native")]
pub(crate) struct Batches {
    job: Job,
}

impl Batches {
    pub(super) fn new(job: Job) -> Self {
        Self { job }
    }
}

#[pymethods]
impl Batches {
    fn __arrow_c_schema__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        let schema =
            FFI_ArrowSchema::try_from(self.job.shape.schema()).map_err(errors::of_value)?;
        PyCapsule::new_with_value(py, schema, c"arrow_schema")
    }

    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyCapsule>> {
        // The interface lets a producer ignore the requested schema.
        drop(requested_schema);
        let job = self.job.clone();
        let owner = std::thread::current().id();
        let reader = RecordBatchIterator::new(
            BatchStream {
                job,
                owner,
                run: None,
            },
            self.job.shape.schema().into(),
        );
        PyCapsule::new_with_value(
            py,
            FFI_ArrowArrayStream::new(Box::new(reader)),
            c"arrow_array_stream",
        )
    }
}

struct BatchStream {
    job: Job,
    /// The thread that created the stream. On that thread the consumer may hold the GIL.
    owner: ThreadId,
    run: Option<Run<RecordBatch>>,
}

impl BatchStream {
    fn next_batch(&mut self) -> PyResult<Option<RecordBatch>> {
        let run = match &mut self.run {
            Some(run) => run,
            None => self.run.insert(self.job.clone().start::<Table>()?),
        };
        let owner = self.owner;
        if std::thread::current().id() != owner {
            return run.next(owner);
        }
        attached(|py| {
            py.check_signals()
                .and_then(|()| py.detach(|| run.next(owner)))
        })
    }

    fn failure(&self, error: &PyErr) -> ArrowError {
        let message = error.to_string().replace('\0', "\\0");
        if std::thread::current().id() == self.owner
            && matches!(
                attached(|py| Ok(error.is_instance_of::<PyKeyboardInterrupt>(py))),
                Ok(true)
            )
        {
            // The consumer raises an error of its own, so Python has to see the signal again.
            // SAFETY: `PyErr_SetInterrupt` can be called at any time, with or without the GIL.
            unsafe { pyo3::ffi::PyErr_SetInterrupt() };
        }
        ArrowError::IoError(message, std::io::ErrorKind::Other.into())
    }
}

impl Iterator for BatchStream {
    type Item = Result<RecordBatch, ArrowError>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_batch()
            .map_err(|error| self.failure(&error))
            .transpose()
    }
}
