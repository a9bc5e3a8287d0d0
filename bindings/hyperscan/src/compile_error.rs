//! `hs_compile_error_t`, and the way in which the compiler's functions end.

use crate::allocators::MISC;
use crate::border::{Code, Outcome, guarded};
use engine::internal::ExpressionError;
use std::ffi::c_int;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::null_mut;

#[repr(C)]
pub struct CompileError {
    message: *const u8,
    expression: c_int,
}

// SAFETY: the only one that threads share is `NO_MEMORY`, whose text is constant.
unsafe impl Sync for CompileError {}

/// Stands for an error that could not be allocated.
static NO_MEMORY: CompileError = CompileError {
    message: c"the misc allocator has no aligned memory".as_ptr().cast(),
    expression: -1,
};

/// Why nothing was compiled.
pub(crate) struct Refusal {
    /// The place of the expression that is at fault.
    pub(crate) index: Option<usize>,
    pub(crate) cause: String,
}

impl From<&str> for Refusal {
    fn from(cause: &str) -> Self {
        Self {
            index: None,
            cause: cause.to_owned(),
        }
    }
}

impl From<ExpressionError> for Refusal {
    fn from(ExpressionError { index, cause }: ExpressionError) -> Self {
        Self {
            index: Some(index),
            cause,
        }
    }
}

impl From<Code> for Refusal {
    fn from(code: Code) -> Self {
        Self::from(match code {
            Code::NoMemory => "the allocator has no memory",
            Code::BadAlloc => "the allocator's memory is not aligned to 8 bytes",
            _ => "another database in this process has the same fingerprint",
        })
    }
}

impl Refusal {
    fn allocated(self) -> Outcome<*mut CompileError> {
        let message = MISC.string(&self.cause)?;
        let error = CompileError {
            message,
            expression: self
                .index
                .and_then(|index| index.try_into().ok())
                .unwrap_or(-1),
        };
        // SAFETY: the message has just come from this allocator, and nothing else has it.
        MISC.place(error, &[])
            .inspect_err(|_| unsafe { MISC.release(message) })
    }
}

/// Sets `out` to what `make` gives, or else `error` to why it did not. The other becomes NULL.
pub(crate) fn produce_or_explain<T>(
    out: Option<&mut *mut T>,
    error: Option<&mut *mut CompileError>,
    make: impl FnOnce() -> Result<*mut T, Refusal>,
) -> c_int {
    let mut unused = null_mut();
    let has_out = out.is_some();
    let out = out.unwrap_or(&mut unused);
    *out = null_mut();
    guarded(|| {
        let error = error.ok_or(Code::CompilerError)?;
        *error = null_mut();
        let made = if has_out {
            catch_unwind(AssertUnwindSafe(make)).unwrap_or_else(|_| Err("internal error".into()))
        } else {
            Err("the pointer for the result is NULL".into())
        };
        *out = made.map_err(|refusal| {
            *error = refusal
                .allocated()
                .unwrap_or((&raw const NO_MEMORY).cast_mut());
            Code::CompilerError
        })?;
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn hs_free_compile_error(error: *mut CompileError) -> c_int {
    if !error.is_null() && !std::ptr::eq(error, &NO_MEMORY) {
        // SAFETY: both parts came from this allocator, and the caller gives them up.
        unsafe {
            MISC.release((*error).message.cast_mut());
            MISC.release(error);
        }
    }
    0
}
