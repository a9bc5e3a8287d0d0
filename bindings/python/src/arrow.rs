//! Columns from other libraries, by Arrow's PyCapsule interface.

use crate::errors;
use arrow_array::ffi::{FFI_ArrowArray, FFI_ArrowSchema, from_ffi_and_data_type};
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{ArrayRef, make_array, new_null_array};
use arrow_schema::DataType;
use pyo3::exceptions::{PyOSError, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use std::ffi::CStr;

/// The chunks of a column imported from another library.
pub(crate) struct Chunks {
    pub(crate) data_type: DataType,
    source: ChunkSource,
}

enum ChunkSource {
    One(Option<FFI_ArrowArray>),
    Stream(FFI_ArrowArrayStream),
}

/// The pointer in `capsule`. Fails unless the capsule is called `name`.
fn inside<T>(capsule: &Bound<'_, PyAny>, name: &CStr) -> PyResult<*mut T> {
    Ok(capsule
        .cast::<PyCapsule>()?
        .pointer_checked(Some(name))?
        .as_ptr()
        .cast())
}

impl Chunks {
    pub(crate) fn of(column: &Bound<'_, PyAny>) -> PyResult<Self> {
        // One array of a column that also has a stream may be a copy.
        let stream = column.getattr_opt("__arrow_c_stream__")?;
        if stream.is_none()
            && let Some(export) = column.getattr_opt("__arrow_c_array__")?
        {
            let (schema, array): (Bound<'_, PyAny>, Bound<'_, PyAny>) =
                export.call0()?.extract()?;
            // SAFETY: by the interface, a capsule of this name holds an `ArrowSchema`, which a
            // consumer may move out.
            let schema = unsafe { FFI_ArrowSchema::from_raw(inside(&schema, c"arrow_schema")?) };
            // SAFETY: likewise, a capsule of this name holds an `ArrowArray`.
            let array = unsafe { FFI_ArrowArray::from_raw(inside(&array, c"arrow_array")?) };
            if array.is_released() || schema.release().is_none() {
                return Err(errors::of_value("the array has been released"));
            }
            return Self::new(&schema, ChunkSource::One(Some(array)));
        }
        let Some(export) = stream else {
            let kind = column.get_type().name()?;
            return Err(PyTypeError::new_err(format!(
                "expected an Arrow column, with __arrow_c_array__ or __arrow_c_stream__, \
                 got '{kind}'"
            )));
        };
        let capsule = export.call0()?;
        let mut schema = FFI_ArrowSchema::empty();
        // SAFETY: by the interface, a capsule of this name holds an `ArrowArrayStream`, which a
        // consumer may move out.
        let mut stream =
            unsafe { FFI_ArrowArrayStream::from_raw(inside(&capsule, c"arrow_array_stream")?) };
        let get_schema = stream
            .release()
            .and(stream.get_schema())
            .ok_or_else(|| errors::of_value("the stream has been released"))?;
        // SAFETY: the stream has not been released, and `schema` is room for one.
        let status = unsafe { get_schema(&mut stream, &mut schema) };
        check(&mut stream, status)?;
        Self::new(&schema, ChunkSource::Stream(stream))
    }

    fn new(schema: &FFI_ArrowSchema, source: ChunkSource) -> PyResult<Self> {
        Ok(Self {
            data_type: schema.try_into().map_err(errors::of_value)?,
            source,
        })
    }

    /// The next chunk. Call this without the GIL, since the producer may need the GIL on another
    /// thread.
    pub(crate) fn next(&mut self) -> PyResult<Option<ArrayRef>> {
        let mut array = FFI_ArrowArray::empty();
        match &mut self.source {
            ChunkSource::One(only) => array = only.take().unwrap_or(array),
            ChunkSource::Stream(stream) => {
                let get_next = stream
                    .get_next()
                    .ok_or_else(|| errors::of_value("the stream gives no arrays"))?;
                // SAFETY: the stream has not been released, and `array` is room for one.
                let status = unsafe { get_next(stream, &mut array) };
                check(stream, status)?;
            }
        }
        if array.is_released() {
            return Ok(None);
        }
        // Polars gives such an array a buffer, which the import would refuse.
        if self.data_type == DataType::Null {
            return Ok(Some(new_null_array(&DataType::Null, array.len())));
        }
        // SAFETY: by the interface, the array is well formed and of its producer's schema.
        let data = unsafe { from_ffi_and_data_type(array, self.data_type.clone()) };
        Ok(Some(make_array(data.map_err(errors::of_value)?)))
    }
}

/// Turns a nonzero `status`, from the last call on `stream`, into an `OSError`.
fn check(stream: &mut FFI_ArrowArrayStream, status: i32) -> PyResult<()> {
    if status == 0 {
        return Ok(());
    }
    // SAFETY: after an error the stream gives null, or a C string that lasts until the next call.
    let message = unsafe {
        let message = stream
            .get_last_error()
            .map(|get| get(stream))
            .filter(|message| !message.is_null());
        message.map(|message| CStr::from_ptr(message).to_string_lossy().into_owned())
    };
    Err(PyOSError::new_err((
        status,
        message.unwrap_or_else(|| "the column could not be read".to_owned()),
    )))
}
