//! The four allocators, from which the objects come that the caller holds.

use crate::border::{Code, Outcome};
use std::ffi::{c_int, c_void};
use std::ptr::NonNull;
use std::sync::{PoisonError, RwLock};

/// What Hyperscan asks of an allocator, and of the memory for a database.
pub(crate) const ALIGNMENT: usize = 8;

type Alloc = unsafe extern "C" fn(usize) -> *mut c_void;
type Free = unsafe extern "C" fn(*mut c_void);

unsafe extern "C" {
    fn malloc(size: usize) -> *mut c_void;
    fn free(memory: *mut c_void);
}

pub(crate) struct Allocator(RwLock<(Alloc, Free)>);

pub(crate) static DATABASES: Allocator = Allocator::standard();
pub(crate) static MISC: Allocator = Allocator::standard();
pub(crate) static SCRATCHES: Allocator = Allocator::standard();
pub(crate) static STREAMS: Allocator = Allocator::standard();

impl Allocator {
    const fn standard() -> Self {
        Self(RwLock::new((malloc, free)))
    }

    fn functions(&self) -> (Alloc, Free) {
        *self.0.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn set(&self, alloc_func: Option<Alloc>, free_func: Option<Free>) -> c_int {
        let functions = (alloc_func.unwrap_or(malloc), free_func.unwrap_or(free));
        *self.0.write().unwrap_or_else(PoisonError::into_inner) = functions;
        0
    }

    /// New memory that holds `head`, and after it `bytes`.
    pub(crate) fn place<T>(&self, head: T, bytes: &[u8]) -> Outcome<*mut T> {
        const { assert!(align_of::<T>() <= ALIGNMENT) };
        // SAFETY: whoever set the function vouches that it can be called as `malloc` can.
        let memory = unsafe { self.functions().0(size_of::<T>() + bytes.len()) };
        let memory = NonNull::new(memory).ok_or(Code::NoMemory)?.cast::<T>();
        if !memory.addr().get().is_multiple_of(ALIGNMENT) {
            // SAFETY: it has just come from this allocator.
            unsafe { self.release(memory.cast::<u8>().as_ptr()) };
            return Err(Code::BadAlloc);
        }
        // SAFETY: the memory is new, aligned, and as long as both parts.
        unsafe {
            memory.write(head);
            let after = memory.add(1).cast::<u8>().as_ptr();
            after.copy_from_nonoverlapping(bytes.as_ptr(), bytes.len());
        }
        Ok(memory.as_ptr())
    }

    pub(crate) fn copy(&self, bytes: &[u8]) -> Outcome<*mut u8> {
        self.place((), bytes).map(<*mut ()>::cast)
    }

    /// `text` with a zero after it.
    pub(crate) fn string(&self, text: &str) -> Outcome<*mut u8> {
        self.copy(&[text.as_bytes(), b"\0"].concat())
    }

    /// Drops `object` and frees its memory. It must have come from this allocator, and not be used again.
    pub(crate) unsafe fn release<T>(&self, object: *mut T) {
        // SAFETY: the caller vouches for it.
        unsafe {
            object.drop_in_place();
            self.functions().1(object.cast());
        }
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn hs_set_allocator(
    alloc_func: Option<Alloc>,
    free_func: Option<Free>,
) -> c_int {
    for allocator in [&DATABASES, &MISC, &SCRATCHES, &STREAMS] {
        allocator.set(alloc_func, free_func);
    }
    0
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn hs_set_database_allocator(
    alloc_func: Option<Alloc>,
    free_func: Option<Free>,
) -> c_int {
    DATABASES.set(alloc_func, free_func)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn hs_set_misc_allocator(
    alloc_func: Option<Alloc>,
    free_func: Option<Free>,
) -> c_int {
    MISC.set(alloc_func, free_func)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn hs_set_scratch_allocator(
    alloc_func: Option<Alloc>,
    free_func: Option<Free>,
) -> c_int {
    SCRATCHES.set(alloc_func, free_func)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn hs_set_stream_allocator(
    alloc_func: Option<Alloc>,
    free_func: Option<Free>,
) -> c_int {
    STREAMS.set(alloc_func, free_func)
}
