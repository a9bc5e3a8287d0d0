//! Why something could not be compiled or loaded.

use crate::border::{UNSET, guarded};
use std::ffi::{CString, c_char};
use std::mem::MaybeUninit;

pub struct Error {
    message: CString,
    pattern: usize,
}

/// The caller's out-parameter for an error. Its old content must not be read or freed.
pub(crate) type ErrorSlot<'a> = Option<&'a mut MaybeUninit<Option<Box<Error>>>>;

impl Error {
    pub(crate) fn new(cause: impl ToString) -> Self {
        // The message may quote a pattern with a NUL. `␀` is one column wide, so the carets stay
        // aligned.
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

/// Returns the result of `build`, or NULL with the error stored in `slot`.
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
