//! Streams. Each is one allocation: a pointer to what was compiled, and then the engine's state.

use crate::allocators::STREAMS;
use crate::border::{Code, OnEvent, Outcome, calling, given, guarded, items, outcome_of};
use crate::database::{Database, produce};
use crate::registry::{self, Compiled};
use crate::scratch::{Lease, Scratch};
use engine::internal::{EndsScratch, ScanMode};
use std::ffi::{c_int, c_uint, c_void};
use std::sync::Arc;

/// The front of a stream.
pub struct Stream(Arc<Compiled>);

/// Where the matches go that were waiting for the end of a stream.
struct Closing {
    scratch: *const Scratch,
    on_event: OnEvent,
    context: *mut c_void,
}

fn state_len(compiled: &Compiled) -> Outcome<usize> {
    compiled.set.stream_len().ok_or(Code::DatabaseMode)
}

fn caches<'l>(lease: &'l mut Lease<'_>, compiled: &Arc<Compiled>) -> Outcome<&'l mut EndsScratch> {
    let find = || Ok(Arc::clone(compiled));
    Ok(lease.caches(compiled.fingerprint, find)?.1)
}

fn expanded(compiled: &Compiled, compressed: &[u8]) -> Outcome<Vec<u8>> {
    given(compiled.set.expand(compressed, compiled.fingerprint))
}

/// `db` must be NULL or a database.
unsafe fn compiled_for_streams(db: *const u8) -> Outcome<Arc<Compiled>> {
    // SAFETY: the caller vouches for it.
    registry::compiled(unsafe { Database::at(db) }?.in_mode(ScanMode::Stream)?)
}

/// `stream` must be NULL, or an open stream that nothing changes for `'a`.
unsafe fn parts<'a>(stream: *const Stream) -> Outcome<(&'a Arc<Compiled>, &'a [u8])> {
    // SAFETY: the state lies after the front, in the same allocation.
    unsafe {
        let Stream(compiled) = given(stream.as_ref())?;
        Ok((compiled, items(stream.add(1).cast(), state_len(compiled)?)?))
    }
}

/// `stream` must be NULL, or an open stream that nothing else uses for `'a`.
unsafe fn parts_mut<'a>(stream: *mut Stream) -> Outcome<(&'a Arc<Compiled>, &'a mut [u8])> {
    // SAFETY: the state lies after the front, in the same allocation.
    unsafe {
        let Stream(compiled) = given(stream.as_ref())?;
        let state = std::slice::from_raw_parts_mut(stream.add(1).cast(), state_len(compiled)?);
        Ok((compiled, state))
    }
}

impl Closing {
    /// Ends the stream that has this `state`, and opens it anew. With a callback, the scratch must be
    /// NULL or a scratch.
    unsafe fn reset(self, compiled: &Arc<Compiled>, state: &mut [u8]) -> Outcome {
        if self.on_event.is_none() {
            state.fill(0);
            return Ok(());
        }
        // SAFETY: the caller vouches for it.
        let mut lease = unsafe { Lease::of(self.scratch) }?;
        let on_match = &mut calling(self.on_event, self.context);
        compiled
            .set
            .close(caches(&mut lease, compiled)?, state, on_match);
        Ok(())
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn hs_stream_size(db: *const u8, size: Option<&mut usize>) -> c_int {
    guarded(|| {
        let size = given(size)?;
        // SAFETY: the caller passes a database.
        let compiled = unsafe { compiled_for_streams(db) }?;
        *size = size_of::<Stream>() + state_len(&compiled)?;
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn hs_open_stream(
    db: *const u8,
    _flags: c_uint,
    stream: Option<&mut *mut Stream>,
) -> c_int {
    produce(stream, || {
        // SAFETY: the caller passes a database.
        let compiled = unsafe { compiled_for_streams(db) }?;
        let state = vec![0; state_len(&compiled)?];
        STREAMS.place(Stream(compiled), &state)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn hs_scan_stream(
    stream: *mut Stream,
    data: *const u8,
    length: c_uint,
    _flags: c_uint,
    scratch: *const Scratch,
    on_event: OnEvent,
    context: *mut c_void,
) -> c_int {
    // SAFETY: the caller passes so many bytes, a scratch, and a stream for our sole use.
    guarded(|| unsafe {
        let bytes = items(data, length as usize)?;
        let mut lease = Lease::of(scratch)?;
        let (compiled, state) = parts_mut(stream)?;
        let caches = caches(&mut lease, compiled)?;
        outcome_of(
            compiled
                .set
                .write(caches, state, bytes, &mut calling(on_event, context)),
        )
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn hs_close_stream(
    stream: *mut Stream,
    scratch: *const Scratch,
    on_event: OnEvent,
    context: *mut c_void,
) -> c_int {
    // SAFETY: it asks the same of its caller.
    let code = unsafe { hs_reset_stream(stream, 0, scratch, on_event, context) };
    if code == 0 {
        // SAFETY: the stream came from this allocator, and the caller gives it up.
        unsafe { STREAMS.release(stream) };
    }
    code
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn hs_reset_stream(
    stream: *mut Stream,
    _flags: c_uint,
    scratch: *const Scratch,
    on_event: OnEvent,
    context: *mut c_void,
) -> c_int {
    // SAFETY: the caller passes a scratch, and a stream for our sole use.
    guarded(|| unsafe {
        let (compiled, state) = parts_mut(stream)?;
        Closing {
            scratch,
            on_event,
            context,
        }
        .reset(compiled, state)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn hs_copy_stream(
    to: Option<&mut *mut Stream>,
    from: *const Stream,
) -> c_int {
    produce(to, || {
        // SAFETY: the caller passes a stream.
        let (compiled, state) = unsafe { parts(from) }?;
        STREAMS.place(Stream(Arc::clone(compiled)), state)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn hs_reset_and_copy_stream(
    to: *mut Stream,
    from: *const Stream,
    scratch: *const Scratch,
    on_event: OnEvent,
    context: *mut c_void,
) -> c_int {
    if std::ptr::eq(to, from) {
        return Code::Invalid as c_int;
    }
    // SAFETY: the caller passes a scratch and two streams, which are not the same.
    guarded(|| unsafe {
        let (compiled, state) = parts_mut(to)?;
        let (other, wanted) = parts(from)?;
        if !Arc::ptr_eq(compiled, other) {
            return Err(Code::Invalid);
        }
        Closing {
            scratch,
            on_event,
            context,
        }
        .reset(compiled, state)?;
        state.copy_from_slice(wanted);
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn hs_compress_stream(
    stream: *const Stream,
    buffer: *mut u8,
    room: usize,
    used: Option<&mut usize>,
) -> c_int {
    guarded(|| {
        // SAFETY: the caller passes a stream.
        let (compiled, state) = unsafe { parts(stream) }?;
        if buffer.is_null() && room > 0 {
            return Err(Code::Invalid);
        }
        let compressed = compiled.set.compress(state, compiled.fingerprint);
        *given(used)? = compressed.len();
        if room < compressed.len() {
            return Err(Code::InsufficientSpace);
        }
        // SAFETY: the caller's buffer has room, and cannot overlap a new vector.
        unsafe { buffer.copy_from_nonoverlapping(compressed.as_ptr(), compressed.len()) };
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn hs_expand_stream(
    db: *const u8,
    stream: Option<&mut *mut Stream>,
    buffer: *const u8,
    len: usize,
) -> c_int {
    // SAFETY: the caller passes so many bytes, and a database.
    produce(stream, || unsafe {
        let compressed = items(buffer, len)?;
        let compiled = compiled_for_streams(db)?;
        let state = expanded(&compiled, compressed)?;
        STREAMS.place(Stream(compiled), &state)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn hs_reset_and_expand_stream(
    stream: *mut Stream,
    buffer: *const u8,
    len: usize,
    scratch: *const Scratch,
    on_event: OnEvent,
    context: *mut c_void,
) -> c_int {
    // SAFETY: the caller passes so many bytes, a scratch, and a stream for our sole use.
    guarded(|| unsafe {
        let (compiled, state) = parts_mut(stream)?;
        let wanted = expanded(compiled, items(buffer, len)?)?;
        Closing {
            scratch,
            on_event,
            context,
        }
        .reset(compiled, state)?;
        state.copy_from_slice(&wanted);
        Ok(())
    })
}
