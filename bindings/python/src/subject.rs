//! The subject of a search, as bytes. Python counts in *units*: the characters of a `str`, or
//! bytes.

use flatdfa::python::{Alphabet, stand_in};
use pyo3::buffer::PyUntypedBuffer;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::pybacked::{PyBackedBytes, PyBackedStr};
use pyo3::types::{PyBytes, PyString};
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

/// A search of at least this many bytes releases the GIL. A shorter one ends before another thread
/// could use it.
const LARGE: usize = 32 << 10;

/// The last long non-ASCII `str` that was searched from a `pos` above zero. A tokenizer searches
/// the same text for each token, and must not count its characters from the front each time.
static RECENT: Mutex<Option<Subject>> = Mutex::new(None);

enum Storage {
    Text(PyBackedStr),
    Bytes(PyBackedBytes),
    Buffer(PyUntypedBuffer),
    Copy(Vec<u8>),
}

/// One position, in units and in bytes.
#[derive(Clone, Copy, Default)]
struct Position {
    unit: usize,
    byte: usize,
}

pub(crate) struct Subject {
    pub(crate) object: Py<PyAny>,
    pub(crate) alphabet: Alphabet,
    store: Storage,
    units: usize,
    /// The last position that was converted. The next conversion can count from here.
    cursor: Position,
}

/// The part of a subject that is searched.
#[derive(Clone)]
pub(crate) struct Bounds {
    pub(crate) units: Range<usize>,
    pub(crate) bytes: Range<usize>,
}

impl Subject {
    #[inline]
    pub(crate) fn of(object: &Bound<'_, PyAny>) -> PyResult<Self> {
        let Ok(text) = object.cast::<PyString>() else {
            let store = match object.cast::<PyBytes>() {
                Ok(bytes) => Storage::Bytes(bytes.clone().into()),
                Err(_) => Storage::Buffer(buffer_of(object)?),
            };
            return Ok(Self::new(
                object,
                Alphabet::Bytes,
                store.bytes().len(),
                store,
            ));
        };
        // SAFETY: `text` is a `str`. We avoid `len()`, since a subclass could have any `__len__`.
        let units = unsafe { pyo3::ffi::PyUnicode_GetLength(text.as_ptr()) } as usize;
        if units >= Self::WORTH_KEEPING
            && let Some(recent) = lock_recent().take_if(|recent| recent.object.is(object))
        {
            return Ok(recent);
        }
        let store = match PyBackedStr::try_from(text.clone()) {
            Ok(text) => Storage::Text(text),
            Err(_) => Storage::Copy(with_stand_ins(text)?.into_bytes()),
        };
        let alphabet = if store.bytes().len() == units {
            Alphabet::Ascii
        } else {
            Alphabet::Unicode
        };
        Ok(Self::new(object, alphabet, units, store))
    }

    /// The least length, in units, of a subject that is kept in [`RECENT`].
    const WORTH_KEEPING: usize = 1024;

    #[inline]
    fn new(object: &Bound<'_, PyAny>, alphabet: Alphabet, units: usize, store: Storage) -> Self {
        Self {
            object: object.clone().unbind(),
            alphabet,
            store,
            units,
            cursor: Position::default(),
        }
    }

    /// Drops the subject, or keeps it in [`RECENT`] if the next search may resume in it.
    #[inline]
    pub(crate) fn leave(self, bounds: &Bounds) {
        if self.alphabet == Alphabet::Unicode
            && bounds.units.start > 0
            && self.units >= Self::WORTH_KEEPING
        {
            let earlier = lock_recent().replace(self);
            drop(earlier);
        }
    }

    #[inline]
    pub(crate) fn bytes(&self) -> &[u8] {
        self.store.bytes()
    }

    fn can_change(&self) -> bool {
        matches!(&self.store, Storage::Buffer(buffer) if !buffer.readonly())
    }

    /// Copies a writable buffer, so that Python code which runs between searches cannot change the
    /// subject.
    pub(crate) fn freeze(&mut self) {
        if self.can_change() {
            self.store = Storage::Copy(self.bytes().to_vec());
        }
    }

    /// Runs `work`, a search of about `bytes` bytes. Releases the GIL if the search is long and the
    /// subject is not writable.
    #[inline]
    pub(crate) fn search<R: Send>(
        &self,
        py: Python<'_>,
        bytes: usize,
        work: impl FnOnce() -> R + Send,
    ) -> R {
        if bytes >= LARGE && !self.can_change() {
            py.detach(work)
        } else {
            work()
        }
    }

    /// Clamps Python's `pos` and `endpos` to the subject, and converts them to bytes.
    #[inline]
    pub(crate) fn bounds(&mut self, start: isize, end: isize) -> Bounds {
        let [start, end] = [start, end].map(|unit| (unit.max(0) as usize).min(self.units));
        if self.alphabet != Alphabet::Unicode {
            return Bounds {
                units: start..end,
                bytes: start..end,
            };
        }
        self.cursor = self.place_of(start);
        Bounds {
            units: start..end,
            bytes: self.cursor.byte..self.place_of(end).byte,
        }
    }

    fn place_of(&self, unit: usize) -> Position {
        let bytes = self.bytes();
        let known = [
            Position::default(),
            self.cursor,
            Position {
                unit: self.units,
                byte: bytes.len(),
            },
        ];
        let near = known
            .into_iter()
            .min_by_key(|place| place.unit.abs_diff(unit))
            .unwrap_or_default();
        let is_start = |&at: &usize| bytes.get(at).is_none_or(|&byte| starts_character(byte));
        let byte = if unit >= near.unit {
            (near.byte..=bytes.len())
                .filter(is_start)
                .nth(unit - near.unit)
        } else {
            (0..=near.byte).rev().filter(is_start).nth(near.unit - unit)
        };
        Position {
            unit,
            byte: byte.expect("the unit is in the text"),
        }
    }

    /// Converts a span of bytes to units.
    #[inline]
    pub(crate) fn in_units(&mut self, span: Range<usize>) -> Range<usize> {
        if self.alphabet == Alphabet::Unicode {
            self.unit_at(span.start)..self.unit_at(span.end)
        } else {
            span
        }
    }

    fn unit_at(&mut self, byte: usize) -> usize {
        let from = self.cursor;
        let bytes = self.bytes();
        let between = &bytes[from.byte.min(byte)..from.byte.max(byte)];
        let count = if between.is_ascii() {
            between.len()
        } else {
            count_characters(between)
        };
        self.cursor = Position {
            unit: if byte >= from.byte {
                from.unit + count
            } else {
                from.unit - count
            },
            byte,
        };
        self.cursor.unit
    }

    /// The `str` or `bytes` for a span of bytes.
    #[inline]
    pub(crate) fn piece<'py>(
        &mut self,
        py: Python<'py>,
        span: Range<usize>,
    ) -> PyResult<Bound<'py, PyAny>> {
        match (self.alphabet, &self.store) {
            (Alphabet::Bytes, _) => Ok(PyBytes::new(py, &self.bytes()[span]).into_any()),
            (Alphabet::Unicode, Storage::Text(text)) => {
                Ok(PyString::new(py, &text[span]).into_any())
            }
            _ => {
                let units = self.in_units(span);
                piece_of(self.object.bind(py), units)
            }
        }
    }
}

impl Storage {
    #[inline]
    fn bytes(&self) -> &[u8] {
        match self {
            Self::Text(text) => text.as_bytes(),
            Self::Bytes(bytes) => bytes,
            Self::Copy(bytes) => bytes,
            Self::Buffer(buffer) if buffer.len_bytes() == 0 => &[],
            // SAFETY: `buffer_of` checked that the buffer is contiguous, and the memory stays valid
            // until the buffer is released. A writable buffer is read only while no Python code
            // runs: see `search` and `freeze`. Native code or another process can still change the
            // bytes, which Rust's rules for `&[u8]` forbid. We accept that risk.
            // See "Mapped files" in docs/architecture.md.
            Self::Buffer(buffer) => unsafe {
                std::slice::from_raw_parts(buffer.buf_ptr().cast(), buffer.len_bytes())
            },
        }
    }
}

fn lock_recent() -> std::sync::MutexGuard<'static, Option<Subject>> {
    RECENT.lock().unwrap_or_else(PoisonError::into_inner)
}

#[inline]
fn starts_character(byte: u8) -> bool {
    byte & 0xc0 != 0x80
}

/// Counts UTF-8 characters. Each block is summed in a `u8`, a form that the compiler vectorizes.
fn count_characters(bytes: &[u8]) -> usize {
    let in_block = |block: &[u8]| {
        block
            .iter()
            .fold(0u8, |sum, &byte| sum + u8::from(starts_character(byte)))
    };
    bytes
        .chunks(192)
        .map(|block| usize::from(in_block(block)))
        .sum()
}

fn buffer_of(object: &Bound<'_, PyAny>) -> PyResult<PyUntypedBuffer> {
    match PyUntypedBuffer::get(object) {
        Ok(buffer) if buffer.is_c_contiguous() => Ok(buffer),
        _ => {
            let kind = object.get_type().name()?;
            Err(PyTypeError::new_err(format!(
                "expected string or bytes-like object, got '{kind}'"
            )))
        }
    }
}

/// `text` as UTF-8, with a stand-in character for each lone surrogate.
pub(crate) fn with_stand_ins(text: &Bound<'_, PyString>) -> PyResult<String> {
    if let Ok(text) = text.to_str() {
        return Ok(text.to_owned());
    }
    let wide = text
        .py()
        .get_type::<PyString>()
        .call_method1("encode", (text, "utf-32-le", "surrogatepass"))?;
    let codes = wide.cast::<PyBytes>()?.as_bytes().as_chunks().0;
    Ok(codes
        .iter()
        .filter_map(|&code| stand_in(u32::from_le_bytes(code)))
        .collect())
}

/// The `str` or `bytes` for some `units` of an object that was a subject.
#[inline]
pub(crate) fn piece_of<'py>(
    object: &Bound<'py, PyAny>,
    units: Range<usize>,
) -> PyResult<Bound<'py, PyAny>> {
    if object.is_instance_of::<PyString>() {
        // SAFETY: `object` is a `str`, and the call gives a new reference or an error.
        return unsafe {
            let piece = pyo3::ffi::PyUnicode_Substring(
                object.as_ptr(),
                units.start as isize,
                units.end as isize,
            );
            Bound::from_owned_ptr_or_err(object.py(), piece)
        };
    }
    // A buffer may have shrunk since it was searched.
    let subject = Subject::of(object)?;
    let [start, end] = [units.start, units.end].map(|unit| unit.min(subject.units));
    Ok(PyBytes::new(object.py(), &subject.bytes()[start..end]).into_any())
}
