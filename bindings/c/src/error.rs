//! Why something could not be compiled or loaded.

use crate::border::{UNSET, guarded};
use std::ffi::{CString, c_char};
use std::mem::MaybeUninit;

pub struct Error {
    message: CString,
    pattern: usize,
}

/// Where the caller wants an error. What is there before is not ours to read or free.
pub(crate) type ErrorSlot<'a> = Option<&'a mut MaybeUninit<Option<Box<Error>>>>;

impl Error {
    pub(crate) fn new(cause: impl ToString) -> Self {
        // A pattern that is shown may have a NUL. This takes one column too.
        let message = CString::new(cause.to_string().replace('\0', "␀")).unwrap_or_default();
        Self {
            message,
            pattern: UNSET,
        }
    }

    pub(crate) fn null() -> Self {
        Self::new("a pointer is NULL")
    }

    pub(crate) fn in_pattern(self, pattern: usize) -> Self {
        Self {
            pattern,
            ..Self::new(format_args!(
                "pattern {pattern}: {}",
                self.message.to_string_lossy()
            ))
        }
    }
}

/// What `build` makes, or NULL with its error in `slot`.
pub(crate) fn built<T>(
    slot: ErrorSlot<'_>,
    build: impl FnOnce() -> Result<T, Error>,
) -> Option<Box<T>> {
    let (value, error) =
        match guarded(build).unwrap_or_else(|| Err(Error::new("a fault in flatdfa itself"))) {
            Ok(value) => (Some(Box::new(value)), None),
            Err(error) => (None, Some(Box::new(error))),
        };
    if let Some(slot) = slot {
        slot.write(error);
    }
    value
}

#[unsafe(no_mangle)]
pub extern "C" fn flatdfa_error_message(error: Option<&Error>) -> *const c_char {
    error.map_or(c"no error", |error| &error.message).as_ptr()
}

#[unsafe(no_mangle)]
pub extern "C" fn flatdfa_error_pattern(error: Option<&Error>) -> usize {
    error.map_or(UNSET, |error| error.pattern)
}

#[unsafe(no_mangle)]
pub extern "C" fn flatdfa_error_free(_: Option<Box<Error>>) {}
