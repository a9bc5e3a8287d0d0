//! The subject of a search, as bytes. Python counts in *units*: the characters of a `str`, or
//! bytes.

use crate::positions::{self, Positions, count_characters};
use flatdfa::python::{Alphabet, stand_in};
use pyo3::buffer::PyUntypedBuffer;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyString};
use std::ops::Range;
use std::sync::Arc;

/// A search of at least this many bytes releases the GIL. A shorter one ends before another thread
/// could use it.
pub(crate) const LARGE: usize = 32 << 10;

enum Storage {
    /// The bytes of a `bytes`, or the UTF-8 that a `str` keeps of itself. They live as long as the
    /// [object](Subject::object) does, and never change.
    Within(&'static [u8]),
    Buffer(PyUntypedBuffer),
    /// A [copy](Subject::freeze) of a writable buffer.
    Frozen(Vec<u8>),
    /// A `str` with lone surrogates, which has no UTF-8 of its own.
    WithStandIns(Arc<[u8]>),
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
    #[inline(always)]
    pub(crate) fn of(object: &Bound<'_, PyAny>) -> PyResult<Self> {
        let Ok(text) = object.cast::<PyString>() else {
            let store = match object.cast::<PyBytes>() {
                // SAFETY: these are the bytes of `object`, which the subject keeps.
                Ok(bytes) => unsafe { Storage::within(bytes.as_bytes()) },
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
        let store = match positions::known_copy(object) {
            Some(copy) => Storage::WithStandIns(copy),
            // SAFETY: as above.
            None if let Ok(text) = text.to_str() => unsafe { Storage::within(text.as_bytes()) },
            None => Storage::WithStandIns(with_stand_ins(text)?.into_bytes().into()),
        };
        let alphabet = if store.bytes().len() == units {
            Alphabet::Ascii
        } else {
            Alphabet::Unicode
        };
        Ok(Self::new(object, alphabet, units, store))
    }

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

    #[inline]
    pub(crate) fn bytes(&self) -> &[u8] {
        self.store.bytes()
    }

    /// Whether Python code can change it between two searches.
    #[inline]
    pub(crate) fn can_change(&self) -> bool {
        matches!(&self.store, Storage::Buffer(buffer) if !buffer.readonly())
    }

    /// Copies a writable buffer, which Python code may then change, and even resize.
    pub(crate) fn freeze(&mut self) {
        if self.can_change() {
            self.store = Storage::Frozen(self.bytes().to_vec());
        }
    }

    /// Whether its bytes say exactly what its characters are.
    #[inline]
    pub(crate) fn is_exact(&self) -> bool {
        !matches!(self.store, Storage::WithStandIns(_))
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
    #[inline(always)]
    pub(crate) fn bounds(&mut self, py: Python<'_>, start: isize, end: isize) -> Bounds {
        let [start, end] = [start, end].map(|unit| (unit.max(0) as usize).min(self.units));
        let units = start..end;
        let bytes = match self.alphabet {
            Alphabet::Unicode => self.in_bytes(py, units.clone()),
            _ => units.clone(),
        };
        self.cursor = Position {
            unit: start,
            byte: bytes.start,
        };
        Bounds { units, bytes }
    }

    /// Converts a span of units to bytes, in constant time once a long text has its [`Positions`].
    fn in_bytes(&self, py: Python<'_>, units: Range<usize>) -> Range<usize> {
        let bytes = self.bytes();
        if units == (0..self.units) {
            return 0..bytes.len();
        }
        let copy = match &self.store {
            Storage::WithStandIns(copy) => Some(copy),
            _ => None,
        };
        let known = (self.units >= Positions::WORTH_KEEPING)
            .then(|| Positions::of(self.object.bind(py), bytes, copy));
        let byte_of = |unit| match &known {
            _ if unit == self.units => bytes.len(),
            Some(known) => known.byte_of(bytes, unit),
            None => positions::len_of_characters(bytes, unit),
        };
        byte_of(units.start)..byte_of(units.end)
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
        match self.alphabet {
            Alphabet::Ascii => piece_of(self.object.bind(py), span),
            Alphabet::Bytes
                if span.len() < self.units || !matches!(self.store, Storage::Within(_)) =>
            {
                self.made_of(py, &self.bytes()[span])
            }
            Alphabet::Unicode if self.is_exact() => self.made_of(py, &self.bytes()[span]),
            _ => {
                let units = self.in_units(span);
                piece_of(self.object.bind(py), units)
            }
        }
    }

    /// A new `str` or `bytes`, whichever the subject is, that has these `bytes`.
    #[inline]
    pub(crate) fn made_of<'py>(
        &self,
        py: Python<'py>,
        bytes: &[u8],
    ) -> PyResult<Bound<'py, PyAny>> {
        Ok(match self.alphabet {
            Alphabet::Bytes => PyBytes::new(py, bytes).into_any(),
            _ => PyString::from_bytes(py, bytes)?.into_any(),
        })
    }
}

impl Storage {
    /// # Safety
    ///
    /// `bytes` must belong to an immutable object that outlives the result.
    #[inline(always)]
    unsafe fn within(bytes: &[u8]) -> Self {
        // SAFETY: the caller vouches for that, and `bytes` below lends them for no longer than `self`.
        Self::Within(unsafe { std::slice::from_raw_parts(bytes.as_ptr(), bytes.len()) })
    }

    #[inline]
    fn bytes(&self) -> &[u8] {
        match self {
            Self::Within(bytes) => bytes,
            Self::Frozen(bytes) => bytes,
            Self::WithStandIns(bytes) => bytes,
            Self::Buffer(buffer) if buffer.len_bytes() == 0 => &[],
            // SAFETY: `buffer_of` checked that the buffer is contiguous, and the memory stays valid
            // until the buffer is released. A writable buffer is searched only while no Python
            // code runs: see `search`. Native code or another process can still change the
            // bytes, which Rust's rules for `&[u8]` forbid. We accept that risk.
            // See "Mapped files" in docs/architecture.md.
            Self::Buffer(buffer) => unsafe {
                std::slice::from_raw_parts(buffer.buf_ptr().cast(), buffer.len_bytes())
            },
        }
    }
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
    if let Ok(bytes) = object.cast_exact::<PyBytes>()
        && units.len() == bytes.as_bytes().len()
    {
        return Ok(object.clone());
    }
    // A buffer may have shrunk since it was searched.
    let subject = Subject::of(object)?;
    let [start, end] = [units.start, units.end].map(|unit| unit.min(subject.units));
    Ok(PyBytes::new(object.py(), &subject.bytes()[start..end]).into_any())
}
