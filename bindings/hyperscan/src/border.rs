//! What all functions share: error codes, pointers that may be NULL, and callbacks. Panics are
//! caught here, so that none unwinds into C.

use engine::internal::{DatabaseError, Match};
use std::ffi::{c_int, c_uint, c_ulonglong, c_void};
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// The error codes that we return.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Code {
    Invalid = -1,
    NoMemory = -2,
    ScanTerminated = -3,
    CompilerError = -4,
    DatabaseVersion = -5,
    DatabaseMode = -7,
    BadAlign = -8,
    BadAlloc = -9,
    ScratchInUse = -10,
    InsufficientSpace = -12,
    Unknown = -13,
}

pub(crate) type Outcome<T = ()> = Result<T, Code>;

impl From<DatabaseError> for Code {
    fn from(error: DatabaseError) -> Self {
        match error {
            DatabaseError::Damaged => Self::Invalid,
            DatabaseError::OtherVersion => Self::DatabaseVersion,
        }
    }
}

/// Runs `work`, and returns its `hs_error_t`.
#[inline]
pub(crate) fn guarded(work: impl FnOnce() -> Outcome) -> c_int {
    let outcome = catch_unwind(AssertUnwindSafe(work)).unwrap_or(Err(Code::Unknown));
    outcome.map_or_else(|code| code as c_int, |()| 0)
}

#[inline]
pub(crate) fn given<T>(argument: Option<T>) -> Outcome<T> {
    argument.ok_or(Code::Invalid)
}

/// Makes a slice. Unless `start` is NULL, it must point to `len` items that stay valid and unchanged for `'a`.
#[inline]
pub(crate) unsafe fn items<'a, T>(start: *const T, len: usize) -> Outcome<&'a [T]> {
    if start.is_null() || len > isize::MAX as usize / size_of::<T>() {
        return Err(Code::Invalid);
    }
    // SAFETY: it is not NULL, and the caller vouches for the rest.
    Ok(unsafe { std::slice::from_raw_parts(start, len) })
}

pub(crate) type OnEvent =
    Option<extern "C" fn(c_uint, c_ulonglong, c_ulonglong, c_uint, *mut c_void) -> c_int>;

/// Passes each match to `on_event`, if there is one.
#[inline]
pub(crate) fn calling(
    on_event: OnEvent,
    context: *mut c_void,
) -> impl FnMut(Match) -> ControlFlow<()> {
    move |Match { id, start, end }| match on_event.map(|call| call(id, start, end, 0, context)) {
        None | Some(0) => ControlFlow::Continue(()),
        Some(_) => ControlFlow::Break(()),
    }
}

#[inline]
pub(crate) fn outcome_of(scan: ControlFlow<()>) -> Outcome {
    scan.continue_value().ok_or(Code::ScanTerminated)
}
