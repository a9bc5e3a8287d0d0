//! The records of a scan, as a stream of Arrow batches.

use crate::errors;
use crate::run::{Job, Output, Run, attached};
use arrow_array::builder::{
    ArrayBuilder, Float64Builder, Int64Builder, ListBuilder, StringBuilder,
};
use arrow_array::ffi::FFI_ArrowSchema;
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{ArrayRef, RecordBatch, RecordBatchIterator, StructArray};
use arrow_schema::{ArrowError, DataType, Field, Fields, Schema, SchemaRef};
use flatdfa::logs::{Batch, FieldType, Query, Value, to_text};
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use std::ops::ControlFlow::{Break, Continue};
use std::path::Path;
use std::sync::Arc;
use std::thread::ThreadId;

/// The most bytes that an Arrow `string` column can hold, since its offsets are 32 bits wide.
const MAX_COLUMN: usize = i32::MAX as usize;

#[derive(Clone)]
struct BatchMaker {
    query: Query,
    has_lines: bool,
    fields: Fields,
    schema: SchemaRef,
}

enum FieldBuilder {
    Text(StringBuilder),
    Integer(Int64Builder),
    Float(Float64Builder),
}

impl FieldBuilder {
    fn new(field: &Field) -> Self {
        match field.data_type() {
            DataType::Int64 => Self::Integer(Int64Builder::new()),
            DataType::Float64 => Self::Float(Float64Builder::new()),
            _ => Self::Text(StringBuilder::new()),
        }
    }

    fn any(&mut self) -> &mut dyn ArrayBuilder {
        match self {
            Self::Text(builder) => builder,
            Self::Integer(builder) => builder,
            Self::Float(builder) => builder,
        }
    }

    #[inline]
    fn append(&mut self, field: Option<(&[u8], Value<'_>)>) {
        match (self, field) {
            (Self::Text(builder), _) => builder.append_option(field.map(|(text, _)| to_text(text))),
            (Self::Integer(builder), Some((_, Value::Integer(number)))) => {
                builder.append_value(number)
            }
            (Self::Float(builder), Some((_, Value::Float(number)))) => builder.append_value(number),
            (Self::Integer(builder), _) => builder.append_null(),
            (Self::Float(builder), _) => builder.append_null(),
        }
    }
}

impl BatchMaker {
    fn new(query: Query, has_lines: bool) -> Self {
        let field = |(name, field_type)| {
            let data_type = match field_type {
                FieldType::Integer => DataType::Int64,
                FieldType::Float => DataType::Float64,
                _ => DataType::Utf8,
            };
            Field::new(name, data_type, true)
        };
        let fields: Fields = query.fields().map(field).collect();
        let columns = [
            ("path", DataType::Utf8),
            ("line", DataType::Int64),
            ("offset", DataType::Int64),
            ("text", DataType::Utf8),
            ("rules", DataType::new_list(DataType::Utf8, true)),
            ("fields", DataType::Struct(fields.clone())),
        ];
        let columns = columns
            .into_iter()
            .filter(|(name, _)| has_lines || *name != "line");
        let schema = Schema::new(
            columns
                .map(|(name, data_type)| Field::new(name, data_type, true))
                .collect::<Fields>(),
        );
        Self {
            query,
            has_lines,
            fields,
            schema: Arc::new(schema),
        }
    }
}

impl Output for BatchMaker {
    type Made = RecordBatch;

    /// Each batch costs its consumer some time, however few rows it has.
    const CHUNK_SIZE: usize = 1 << 20;

    fn has_lines(&self) -> bool {
        self.has_lines
    }

    fn make(&self, path: &Path, batch: &Batch<'_>) -> Result<RecordBatch, String> {
        let path = to_text(path.as_os_str().as_encoded_bytes());
        let names = self.query.scanner().names();
        let mut paths = StringBuilder::new();
        let mut texts = StringBuilder::with_capacity(1024, batch.selected_bytes());
        let mut lines = Int64Builder::new();
        let mut offsets = Int64Builder::new();
        let mut rules = ListBuilder::new(StringBuilder::new());
        let mut fields: Vec<_> = self
            .fields
            .iter()
            .map(|field| FieldBuilder::new(field))
            .collect();
        let mut has_value = vec![false; fields.len()];
        let mut size = 0;
        let flow = batch.for_each(|excerpt| {
            let text = to_text(excerpt.text());
            let matching = excerpt.rules().iter().map(|&rule| &names[rule]);
            size += text
                .len()
                .max(path.len())
                .max(matching.clone().map(String::len).sum());
            if size > MAX_COLUMN {
                return Break(());
            }
            paths.append_value(&path);
            lines.append_value(excerpt.line() as i64);
            offsets.append_value(excerpt.offset() as i64);
            texts.append_value(text);
            rules.append_value(matching.map(Some));
            // Fields mostly come in column order, so each search starts after the last column
            // found.
            let mut next = 0;
            for ((name, text), (_, value)) in excerpt.fields().zip(excerpt.values()) {
                let place = (next..fields.len())
                    .chain(0..next)
                    .find(|&place| self.fields[place].name() == name);
                let place = place.expect("the query knows its fields");
                fields[place].append(Some((text, value)));
                has_value[place] = true;
                next = place + 1;
            }
            for (builder, has_value) in fields.iter_mut().zip(&mut has_value) {
                if !std::mem::take(has_value) {
                    builder.append(None);
                }
            }
            Continue(())
        });
        if flow.is_break() {
            return Err(format!(
                "{path}: a batch exceeds 2 GiB; lower chunk_size or max_line_size"
            ));
        }
        let fields = fields
            .iter_mut()
            .map(|field| field.any().finish())
            .collect();
        let fields =
            StructArray::try_new_with_length(self.fields.clone(), fields, None, texts.len());
        let mut columns: Vec<ArrayRef> = vec![Arc::new(paths.finish())];
        if self.has_lines {
            columns.push(Arc::new(lines.finish()));
        }
        columns.extend([
            Arc::new(offsets.finish()) as ArrayRef,
            Arc::new(texts.finish()),
            Arc::new(rules.finish()),
        ]);
        columns.push(Arc::new(fields.map_err(|error| error.to_string())?));
        RecordBatch::try_new(Arc::clone(&self.schema), columns).map_err(|error| error.to_string())
    }
}

/// A source of Arrow streams. Each stream runs its own scan, which starts when its first batch is
/// requested.
#[pyclass(frozen, module = "flatdfa._native")]
pub(crate) struct Batches {
    job: Job,
    maker: BatchMaker,
}

impl Batches {
    pub(crate) fn new(job: Job, has_lines: bool) -> PyResult<Self> {
        Ok(Self {
            maker: BatchMaker::new(job.builder.build().map_err(errors::of_pattern)?, has_lines),
            job,
        })
    }
}

#[pymethods]
impl Batches {
    fn __arrow_c_schema__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        let schema = FFI_ArrowSchema::try_from(&*self.maker.schema).map_err(errors::of_value)?;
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
        let maker = self.maker.clone();
        let owner = std::thread::current().id();
        let reader = RecordBatchIterator::new(
            BatchStream {
                job,
                maker,
                owner,
                run: None,
            },
            Arc::clone(&self.maker.schema),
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
    maker: BatchMaker,
    /// The thread that created the stream. On that thread the consumer may hold the GIL.
    owner: ThreadId,
    run: Option<Run<RecordBatch>>,
}

impl BatchStream {
    fn next_batch(&mut self) -> PyResult<Option<RecordBatch>> {
        let run = match &mut self.run {
            Some(run) => run,
            None => self.run.insert(self.job.clone().start(self.maker.clone())?),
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
