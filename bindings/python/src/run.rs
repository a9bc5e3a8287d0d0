//! A scan on threads of its own, which keeps only a little ahead of its reader.

use crate::query::{Reading, time_of};
use crate::{errors, threads};
use flatdfa::logs::{Batch, Detail, Event, QueryBuilder, Source};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::ControlFlow::{Break, Continue};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError, SyncSender};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{JoinHandle, ThreadId};
use std::time::Duration;

/// How long a reader waits before it looks for Ctrl-C.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

/// `flatdfa._plan.File`
#[derive(FromPyObject)]
pub(crate) struct File {
    name: PathBuf,
    only_members: bool,
    byte_range: Option<(u64, u64)>,
    /// A Python binary file object, which is read in place of the path.
    opened: Option<Py<PyAny>>,
    modified: Option<i128>,
}

#[derive(Clone)]
pub(crate) struct Job {
    pub(crate) builder: QueryBuilder,
    pub(crate) reading: Arc<Reading>,
    pub(crate) files: Arc<[File]>,
}

/// Converts selected lines to the form that Python receives: records or Arrow batches.
pub(crate) trait Output: Send + Sync + 'static {
    type Made: Send + 'static;

    /// How many bytes a thread takes at a time, unless the user sets `chunk_size`.
    const CHUNK_SIZE: usize;

    fn has_lines(&self) -> bool;

    /// Converts a `batch` of the log at `path`. Called only if the batch has selected lines.
    fn make(&self, path: &Path, batch: &Batch<'_>) -> Result<Self::Made, String>;
}

/// One message is sent for each chunk, even an empty one, so that the scan notices when the
/// receiver has been dropped.
type Message<T> = Event<Option<Result<T, String>>>;

pub(crate) struct Run<T> {
    messages: Mutex<mpsc::Receiver<Message<T>>>,
    searcher: Option<JoinHandle<PyResult<()>>>,
}

impl Job {
    pub(crate) fn start<O: Output>(self, output: O) -> PyResult<Run<O::Made>> {
        let (sender, messages) = mpsc::sync_channel(2);
        let pool = threads::pool(self.reading.threads)?;
        let searcher = std::thread::Builder::new()
            .spawn(move || pool.install(|| self.search(&output, &sender)))?;
        Ok(Run {
            messages: Mutex::new(messages),
            searcher: Some(searcher),
        })
    }

    fn search<O: Output>(&self, output: &O, sender: &SyncSender<Message<O::Made>>) -> PyResult<()> {
        let mut detail = Detail::default();
        detail.lines = true;
        detail.rules = true;
        detail.fields = true;
        detail.numbers = output.has_lines();
        let send = |message| {
            if sender.send(message).is_ok() {
                Continue(())
            } else {
                Break(())
            }
        };
        let whole = self.builder.build().map_err(errors::of_pattern)?;
        for file in &*self.files {
            let query = match file.byte_range {
                Some((start, end)) => self
                    .builder
                    .clone()
                    .byte_range(start..end)
                    .build()
                    .map_err(errors::of_pattern)?,
                None => whole.clone(),
            };
            let source = self
                .reading
                .apply(file.source()?)
                .chunk_size(self.reading.chunk_size.unwrap_or(O::CHUNK_SIZE));
            let flow = source.open(|event| match event {
                Event::Found(log) if file.only_members && !log.is_member() => Continue(()),
                Event::Found(log) => {
                    let path = log.path();
                    let work = |batch: &Batch<'_>, send: &mut dyn FnMut(_, usize) -> _| {
                        let bytes = batch.selected_bytes();
                        _ = send((bytes > 0).then(|| output.make(path, batch)), 2 * bytes);
                    };
                    query.process(log, detail, work, send);
                    send(Event::Found(None))
                }
                Event::Warning(warning) => send(Event::Warning(warning)),
                Event::Error(error) => send(Event::Error(error)),
            });
            if flow.is_break() {
                break;
            }
        }
        Ok(())
    }
}

impl File {
    fn source(&self) -> PyResult<Source<'static>> {
        let source = match (&self.opened, self.byte_range) {
            (Some(file), _) => Source::seekable(Opened(attached(|py| Ok(file.clone_ref(py)))?)),
            (None, Some(_)) if self.name.is_file() => {
                let file = std::fs::File::open(&self.name)?;
                let modified = file.metadata()?.modified()?;
                Source::seekable(file).modified(modified)
            }
            (None, _) => Source::path(&self.name),
        };
        let source = source.named(&self.name);
        Ok(if let Some(time) = self.modified {
            source.modified(time_of(time)?)
        } else {
            source
        })
    }
}

impl<T: Send> Run<T> {
    /// The next result, or `None` at the end. After an error in a log, the next call goes on with
    /// what can still be read. Signals are checked, which takes the GIL, only if this is the thread
    /// `listens`.
    pub(crate) fn next(&mut self, listens: ThreadId) -> PyResult<Option<T>> {
        let mut last_look = std::time::Instant::now();
        loop {
            match self
                .messages
                .get_mut()
                .unwrap_or_else(PoisonError::into_inner)
                .recv_timeout(SIGNAL_INTERVAL)
            {
                Ok(Event::Found(Some(made))) => return made.map(Some).map_err(errors::of_value),
                Ok(Event::Warning(warning)) => attached(|py| errors::warn(py, &warning))?,
                Ok(Event::Error(error)) => return Err(errors::of_log(&error)),
                Ok(Event::Found(None)) | Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => {
                    let Some(searcher) = self.searcher.take() else {
                        return Ok(None);
                    };
                    searcher
                        .join()
                        .map_err(|_| PyRuntimeError::new_err("the scan has failed"))??;
                }
            }
            if last_look.elapsed() >= SIGNAL_INTERVAL && std::thread::current().id() == listens {
                attached(|py| py.check_signals())?;
                last_look = std::time::Instant::now();
            }
        }
    }
}

/// Runs `work` with the GIL. Fails if the interpreter is shutting down.
pub(crate) fn attached<R>(work: impl FnOnce(Python<'_>) -> PyResult<R>) -> PyResult<R> {
    Python::try_attach(work)
        .unwrap_or_else(|| Err(PyRuntimeError::new_err("the interpreter has ended")))
}

struct Opened(Py<PyAny>);

impl Read for Opened {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let read = attached(|py| {
            let piece = self.0.bind(py).call_method1("read", (out.len(),))?;
            Ok(piece.cast::<PyBytes>()?.as_bytes().read(out)?)
        });
        read.map_err(io::Error::other)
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
        .map_err(io::Error::other)
    }
}
