//! Helpers for the FFI boundary: pointers with a length, callbacks and return codes. Panics are
//! caught here, so that none unwinds into C.

use std::ffi::{c_int, c_void};
use std::ops::{ControlFlow, Range};
use std::panic::{AssertUnwindSafe, catch_unwind};

pub(crate) const UNSET: usize = usize::MAX;

pub(crate) type OnMatch = Option<extern "C" fn(*mut c_void, u32, u64, u64) -> c_int>;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Failure {
    BadArgument = -1,
    HistoryLimit = -2,
    Internal = -3,
}

/// Runs `work`, and returns `None` if it panics.
pub(crate) fn guarded<T>(work: impl FnOnce() -> T) -> Option<T> {
    catch_unwind(AssertUnwindSafe(work)).ok()
}

/// Runs `search`, and returns the C result: 1 for a match, 0 for none, or a negative [`Failure`].
pub(crate) fn outcome(search: impl FnOnce() -> Result<bool, Failure>) -> c_int {
    match guarded(search).unwrap_or(Err(Failure::Internal)) {
        Ok(has_match) => has_match.into(),
        Err(failure) => failure as c_int,
    }
}

pub(crate) fn given<T>(argument: Option<T>) -> Result<T, Failure> {
    argument.ok_or(Failure::BadArgument)
}

/// Makes a slice. Returns `None` for NULL with a nonzero length, or for a length beyond
/// `isize::MAX` bytes. Otherwise `start` must point to `len` items that stay valid and unchanged
/// for `'a`.
pub(crate) unsafe fn items<'a, T>(start: *const T, len: usize) -> Option<&'a [T]> {
    if len == 0 {
        return Some(&[]);
    }
    let is_possible = !start.is_null() && len <= isize::MAX as usize / size_of::<T>();
    // SAFETY: it is not NULL, and the caller vouches for the rest.
    is_possible.then(|| unsafe { std::slice::from_raw_parts(start, len) })
}

/// Returns the length of the bytes that `save` makes, and copies them to `buffer` if they fit.
/// `buffer` must be NULL or have room for `capacity` bytes.
pub(crate) unsafe fn copy_out(
    save: impl FnOnce() -> Option<Vec<u8>>,
    buffer: *mut u8,
    capacity: usize,
) -> usize {
    let saved = guarded(save).flatten().unwrap_or_default();
    if !buffer.is_null() && saved.len() <= capacity {
        // SAFETY: the caller's buffer has room, and cannot overlap a new vector.
        unsafe { buffer.copy_from_nonoverlapping(saved.as_ptr(), saved.len()) };
    }
    saved.len()
}

/// Passes matches to the caller's callback, until the callback returns nonzero.
pub(crate) struct Reporter {
    on_match: extern "C" fn(*mut c_void, u32, u64, u64) -> c_int,
    context: *mut c_void,
    pub(crate) has_match: bool,
    flow: ControlFlow<()>,
}

impl Reporter {
    pub(crate) fn new(on_match: OnMatch, context: *mut c_void) -> Result<Self, Failure> {
        Ok(Self {
            on_match: given(on_match)?,
            context,
            has_match: false,
            flow: ControlFlow::Continue(()),
        })
    }

    pub(crate) fn report(&mut self, id: u32, span: Range<u64>) {
        self.has_match = true;
        if self.flow.is_continue() && (self.on_match)(self.context, id, span.start, span.end) != 0 {
            self.flow = ControlFlow::Break(());
        }
    }

    /// Reports `matches`, and returns whether there were any.
    pub(crate) fn report_all(mut self, matches: impl Iterator<Item = (u32, Range<usize>)>) -> bool {
        for (id, span) in matches {
            self.report(id, span.start as u64..span.end as u64);
            if self.flow.is_break() {
                break;
            }
        }
        self.has_match
    }
}
