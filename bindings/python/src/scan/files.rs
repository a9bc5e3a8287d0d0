//! What a scan reads: a path, or a Python object.

use super::query::time_of;
use crate::threads::attached;
use flatdfa::logs::Source;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

/// `flatdfa._plan.File`
#[derive(FromPyObject)]
pub(crate) struct File {
    pub(super) name: PathBuf,
    pub(super) only_members: bool,
    pub(super) byte_range: Option<(u64, u64)>,
    /// A binary file object that can seek, which is read from its start in place of the path.
    opened: Option<Py<PyAny>>,
    /// Or a function that gives an object with `read`, for each search.
    stream: Option<Py<PyAny>>,
    modified: Option<i128>,
}

/// What a file object has raised. The library keeps only its message.
#[derive(Clone, Default)]
pub(super) struct Raised(Arc<Mutex<Option<PyErr>>>);

impl Raised {
    fn keep(&self, exception: PyErr) -> io::Error {
        let error = io::Error::other(exception.to_string());
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Some(exception);
        error
    }

    pub(super) fn take(&self) -> Option<PyErr> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).take()
    }
}

impl File {
    pub(super) fn source(&self, raised: &Raised) -> PyResult<Source<'static>> {
        let source = if let Some(file) = &self.opened {
            Source::seekable(Opened(
                attached(|py| Ok(file.clone_ref(py)))?,
                raised.clone(),
            ))
        } else if let Some(open) = &self.stream {
            Source::reader(Opened(attached(|py| open.call0(py))?, raised.clone()))
        } else if self.byte_range.is_some()
            && self.name.is_file()
            && let Ok(file) = std::fs::File::open(&self.name)
        {
            let modified = file.metadata()?.modified()?;
            Source::seekable(file).modified(modified)
        } else {
            Source::path(&self.name)
        };
        let source = source.named(&self.name);
        Ok(match self.modified {
            Some(time) => source.modified(time_of(time)?),
            None => source,
        })
    }
}

struct Opened(Py<PyAny>, Raised);

impl Read for Opened {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let read = attached(|py| {
            let piece = self.0.bind(py).call_method1("read", (out.len(),))?;
            Ok(piece.cast::<PyBytes>()?.as_bytes().read(out)?)
        });
        read.map_err(|exception| self.1.keep(exception))
    }
}

impl Seek for Opened {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let (offset, whence) = match to {
            SeekFrom::Start(offset) => (i128::from(offset), 0),
            SeekFrom::Current(offset) => (offset.into(), 1),
            SeekFrom::End(offset) => (offset.into(), 2),
        };
        attached(|py| {
            self.0
                .bind(py)
                .call_method1("seek", (offset, whence))?
                .extract()
        })
        .map_err(|exception| self.1.keep(exception))
    }
}
