//! A scan on threads of its own, which keeps only a little ahead of its reader.

use super::files::{File, Raised};
use super::query::Reading;
use super::row::{InChunk, Row, Shape};
use crate::errors;
use crate::threads::{self, attached};
use flatdfa::internal;
use flatdfa::logs::{self, Batch, Detail, Event, Query, QueryBuilder, Source};
use pyo3::exceptions::{PyException, PyRuntimeError};
use pyo3::prelude::*;
use std::ops::ControlFlow::{self, Break, Continue};
use std::path::Path;
use std::sync::mpsc::{self, RecvTimeoutError, SyncSender};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{JoinHandle, ThreadId};
use std::time::Duration;

/// How long a reader waits before it looks for Ctrl-C.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

#[derive(Clone)]
pub(super) struct Job {
    pub(super) builder: QueryBuilder,
    pub(super) shape: Shape,
    pub(super) reading: Arc<Reading>,
    pub(super) files: Arc<[File]>,
}

/// Some rows in the form that Python receives, while they are collected: records or an Arrow batch.
pub(super) trait Output: 'static {
    type Made: Send + 'static;

    /// How many bytes a thread takes at a time, unless the user sets `chunk_size`.
    const CHUNK_SIZE: usize;

    /// For rows with about so many `bytes` of text.
    fn new(shape: &Shape, bytes: usize) -> Self;
    fn push(&mut self, shape: &Shape, row: &impl Row) -> Result<(), String>;
    fn finish(self, shape: &Shape) -> Result<Self::Made, String>;
}

enum Message<T> {
    Made(Result<T, String>),
    /// A chunk had no rows. It is sent so that the scan notices when the receiver has been dropped.
    Nothing,
    Warning(String),
    Error(PyErr),
}

pub(super) struct Run<T> {
    messages: Mutex<mpsc::Receiver<Message<T>>>,
    searcher: Option<JoinHandle<PyResult<()>>>,
}

/// A job that has been started.
struct Search<O: Output> {
    job: Job,
    sender: SyncSender<Message<O::Made>>,
    raised: Raised,
}

impl Job {
    pub(super) fn start<O: Output>(self) -> PyResult<Run<O::Made>> {
        let (sender, messages) = mpsc::sync_channel(2);
        let pool = threads::pool(self.reading.threads)?;
        let search = Search::<O> {
            job: self,
            sender,
            raised: Raised::default(),
        };
        let searcher = std::thread::Builder::new().spawn(move || pool.install(|| search.run()))?;
        Ok(Run {
            messages: Mutex::new(messages),
            searcher: Some(searcher),
        })
    }

    fn query_for(&self, byte_range: Option<(u64, u64)>) -> PyResult<Query> {
        let (start, end) = byte_range.unwrap_or((0, u64::MAX));
        self.builder
            .clone()
            .byte_range(start..end)
            .build()
            .map_err(errors::of_pattern)
    }
}

impl<O: Output> Search<O> {
    fn send(&self, message: Message<O::Made>) -> ControlFlow<()> {
        self.sender.send(message).map_or(Break(()), Continue)
    }

    fn tell(&self, event: Event<Message<O::Made>>) -> ControlFlow<()> {
        self.send(match event {
            Event::Found(message) => message,
            Event::Warning(warning) => Message::Warning(warning.to_string()),
            Event::Error(error) => self.message_for(&error),
        })
    }

    fn message_for(&self, error: &logs::Error) -> Message<O::Made> {
        let raised = self.raised.take();
        let is_ordinary = |raised: &PyErr| {
            attached(|py| Ok(raised.is_instance_of::<PyException>(py))).unwrap_or(true)
        };
        match raised {
            _ if self.job.reading.warns_of_errors && raised.as_ref().is_none_or(is_ordinary) => {
                Message::Warning(error.to_string())
            }
            Some(raised) => {
                _ = attached(|py| {
                    raised.add_note(py, format!("while reading {}", error.path().display()))
                });
                Message::Error(raised)
            }
            None => Message::Error(errors::of_log(error)),
        }
    }

    fn source_of(&self, file: &File) -> PyResult<Source<'static>> {
        let reading = &self.job.reading;
        let source = reading.apply(file.source(&self.raised)?);
        Ok(source.chunk_size(reading.chunk_size.unwrap_or(O::CHUNK_SIZE)))
    }

    fn run(&self) -> PyResult<()> {
        let Job {
            files,
            reading,
            shape,
            ..
        } = &self.job;
        // All files of one job have the same range.
        let query = self
            .job
            .query_for(files.first().and_then(|file| file.byte_range))?;
        if reading.merges {
            let sources = files.iter().map(|file| self.source_of(file));
            if self
                .merge(&query, sources.collect::<PyResult<_>>()?)
                .is_break()
            {
                return Ok(());
            }
        } else {
            for file in &**files {
                if self.search(&query, file, self.source_of(file)?).is_break() {
                    return Ok(());
                }
            }
        }
        let unused = internal::unused_zones(&query)
            .map(|zone| format!("log_zone {zone:?} has matched no log"));
        let misfits = shape.columns.iter().flat_map(|columns| columns.misfits());
        for warning in internal::field_hints(&query)
            .into_iter()
            .chain(unused)
            .chain(misfits)
        {
            _ = self.send(Message::Warning(warning));
        }
        Ok(())
    }

    fn search(&self, query: &Query, file: &File, source: Source<'_>) -> ControlFlow<()> {
        let shape = &self.job.shape;
        let mut detail = Detail::default();
        detail.lines = true;
        detail.rules = shape.columns.is_none();
        detail.fields = shape.columns.is_none();
        detail.numbers = shape.columns.is_none() && shape.has_lines;
        detail.times = shape.has_time;
        source.open(|event| match event {
            Event::Found(log) if file.only_members && !log.is_member() => Continue(()),
            Event::Found(log) => {
                let path = log.path();
                let work = |batch: &Batch<'_>, send: &mut dyn FnMut(_, usize) -> _| {
                    _ = match batch.selected_bytes() {
                        0 => send(Message::Nothing, 0),
                        bytes => send(Message::Made(self.rows_of(path, batch)), 2 * bytes),
                    };
                };
                query.process(log, detail, work, |event| self.tell(event));
                self.send(Message::Nothing)
            }
            Event::Warning(warning) => self.tell(Event::Warning(warning)),
            Event::Error(error) => self.tell(Event::Error(error)),
        })
    }

    fn rows_of(&self, path: &Path, batch: &Batch<'_>) -> Result<O::Made, String> {
        let shape = &self.job.shape;
        let rule_names = shape.query.scanner().names();
        let mut output = O::new(shape, batch.selected_bytes());
        let mut pushed = Ok(());
        _ = batch.for_each(|excerpt| {
            pushed = output.push(
                shape,
                &InChunk {
                    path,
                    rule_names,
                    excerpt,
                },
            );
            if pushed.is_ok() {
                Continue(())
            } else {
                Break(())
            }
        });
        pushed.and_then(|()| output.finish(shape))
    }

    /// Sends the rows of all `sources` in order of time, about a chunk of them at a time.
    fn merge(&self, query: &Query, sources: Vec<Source<'static>>) -> ControlFlow<()> {
        let shape = &self.job.shape;
        let archives = self.job.files.iter().filter(|file| file.only_members);
        let unwanted: Vec<_> = archives.map(|file| &*file.name).collect();
        let mut records = query.merge(sources);
        loop {
            let mut output = O::new(shape, 0);
            let mut bytes = 0;
            let failure = loop {
                match records.next() {
                    Some(Ok(record)) if unwanted.contains(&record.path()) => {}
                    Some(Ok(record)) => {
                        if let Err(error) = output.push(shape, &record) {
                            return self.send(Message::Made(Err(error)));
                        }
                        bytes += record.text().len() + 1;
                        if bytes >= O::CHUNK_SIZE {
                            break None;
                        }
                    }
                    Some(Err(error)) => break Some(error),
                    None => break None,
                }
            };
            for warning in records.take_warnings() {
                self.tell(Event::Warning(warning))?;
            }
            if bytes > 0 {
                self.send(Message::Made(output.finish(shape)))?;
            }
            match failure {
                Some(error) => self.tell(Event::Error(error))?,
                None if bytes < O::CHUNK_SIZE => return Continue(()),
                None => {}
            }
        }
    }
}

impl<T: Send> Run<T> {
    /// The next result, or `None` at the end. After an error in a log, the next call goes on with
    /// what can still be read. Signals are checked, which takes the GIL, only if this is the thread
    /// `listens`.
    pub(super) fn next(&mut self, listens: ThreadId) -> PyResult<Option<T>> {
        let mut last_look = std::time::Instant::now();
        loop {
            match self
                .messages
                .get_mut()
                .unwrap_or_else(PoisonError::into_inner)
                .recv_timeout(SIGNAL_INTERVAL)
            {
                Ok(Message::Made(made)) => return made.map(Some).map_err(errors::of_value),
                Ok(Message::Warning(warning)) => attached(|py| errors::warn(py, &warning))?,
                Ok(Message::Error(error)) => return Err(error),
                Ok(Message::Nothing) | Err(RecvTimeoutError::Timeout) => {}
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
