//! Block and vectored scans.

use crate::border::{Code, OnEvent, Outcome, calling, guarded, items, outcome_of};
use crate::database::Database;
use crate::registry;
use crate::scratch::{Lease, Scratch};
use engine::internal::ScanMode;
use std::borrow::Cow;
use std::ffi::{c_int, c_uint, c_void};

#[inline]
fn scan(
    database: Database<'_>,
    mut lease: Lease<'_>,
    text: &[u8],
    on_event: OnEvent,
    context: *mut c_void,
) -> Outcome {
    let find = || registry::compiled(database)?.checked_against(database);
    let (set, caches) = lease.caches(database.header.fingerprint, find)?;
    outcome_of(set.scan(caches, text, &mut calling(on_event, context)))
}

fn joined<'a>(pieces: &[&'a [u8]]) -> Outcome<Cow<'a, [u8]>> {
    if let [only] = pieces {
        return Ok(Cow::Borrowed(only));
    }
    let mut text = Vec::new();
    let len = pieces.iter().map(|piece| piece.len()).sum();
    text.try_reserve_exact(len).map_err(|_| Code::NoMemory)?;
    for piece in pieces {
        text.extend_from_slice(piece);
    }
    Ok(Cow::Owned(text))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn hs_scan(
    db: *const u8,
    data: *const u8,
    length: c_uint,
    _flags: c_uint,
    scratch: *const Scratch,
    on_event: OnEvent,
    context: *mut c_void,
) -> c_int {
    // SAFETY: the caller passes so many bytes, a database and a scratch.
    guarded(|| unsafe {
        let text = items(data, length as usize)?;
        let database = Database::at(db)?.in_mode(ScanMode::Block)?;
        scan(database, Lease::of(scratch)?, text, on_event, context)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn hs_scan_vector(
    db: *const u8,
    data: *const *const u8,
    lengths: *const c_uint,
    count: c_uint,
    _flags: c_uint,
    scratch: *const Scratch,
    on_event: OnEvent,
    context: *mut c_void,
) -> c_int {
    // SAFETY: the caller passes so many pieces of these lengths, a database and a scratch.
    guarded(|| unsafe {
        let pieces = items(data, count as usize)?
            .iter()
            .zip(items(lengths, count as usize)?);
        let pieces = pieces.map(|(&start, &len)| items(start, len as usize));
        let pieces = pieces.collect::<Outcome<Vec<_>>>()?;
        let database = Database::at(db)?.in_mode(ScanMode::Vectored)?;
        scan(
            database,
            Lease::of(scratch)?,
            &joined(&pieces)?,
            on_event,
            context,
        )
    })
}
