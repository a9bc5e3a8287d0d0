//! Databases. Their form in memory is also their serialized form.

use crate::allocators::{ALIGNMENT, DATABASES, MISC};
use crate::border::{Code, Outcome, given, guarded, items};
use crate::registry;
use engine::internal::{DatabaseHeader, ScanMode};
use std::ffi::c_int;
use std::ptr::null_mut;

#[derive(Clone, Copy)]
pub(crate) struct Database<'a> {
    pub(crate) header: DatabaseHeader,
    pub(crate) bytes: &'a [u8],
}

impl<'a> Database<'a> {
    /// Only its header is checked. `start` must be NULL, or point to a database that stays for `'a`.
    #[inline]
    pub(crate) unsafe fn at(start: *const u8) -> Outcome<Self> {
        // SAFETY: every database has a header, and one of Hyperscan's is longer than that.
        let header = DatabaseHeader::read(unsafe { items(start, DatabaseHeader::LEN) }?)?;
        // SAFETY: it is ours, so the header has its length.
        let bytes = unsafe { items(start, header.len) }?;
        Ok(Self { header, bytes })
    }

    pub(crate) fn verified(bytes: &'a [u8]) -> Outcome<Self> {
        let header = DatabaseHeader::verified(bytes)?;
        Ok(Self { header, bytes })
    }

    #[inline]
    pub(crate) fn in_mode(self, mode: ScanMode) -> Outcome<Self> {
        if self.header.mode == mode {
            Ok(self)
        } else {
            Err(Code::DatabaseMode)
        }
    }

    /// A copy that the caller frees with [`hs_free_database`].
    pub(crate) fn allocated(self) -> Outcome<*mut u8> {
        let copy = DATABASES.copy(self.bytes)?;
        registry::add_owner(self.header.fingerprint);
        Ok(copy)
    }

    fn info(self) -> Outcome<*mut u8> {
        let mode = match self.header.mode {
            ScanMode::Block => "BLOCK",
            ScanMode::Stream => "STREAM",
            ScanMode::Vectored => "VECTORED",
        };
        MISC.string(&format!("Version: 5.4.9 Features:  Mode: {mode}"))
    }
}

/// Sets `out` to what `make` gives, or to NULL if that fails.
pub(crate) fn produce<T>(
    out: Option<&mut *mut T>,
    make: impl FnOnce() -> Outcome<*mut T>,
) -> c_int {
    guarded(|| {
        let out = given(out)?;
        *out = null_mut();
        *out = make()?;
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn hs_free_database(db: *mut u8) -> c_int {
    guarded(|| {
        if !db.is_null() {
            // SAFETY: the caller passes a database.
            let database = unsafe { Database::at(db) }.map_err(|_| Code::Invalid)?;
            registry::remove_owner(database.header.fingerprint);
            // SAFETY: the caller has it from this allocator, and gives it up.
            unsafe { DATABASES.release(db) };
        }
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn hs_database_size(db: *const u8, size: Option<&mut usize>) -> c_int {
    guarded(|| {
        // SAFETY: the caller passes a database.
        *given(size)? = unsafe { Database::at(db) }?.bytes.len();
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn hs_database_info(db: *const u8, info: Option<&mut *mut u8>) -> c_int {
    // SAFETY: the caller passes a database.
    produce(info, || unsafe { Database::at(db) }?.info())
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn hs_serialize_database(
    db: *const u8,
    bytes: Option<&mut *mut u8>,
    length: Option<&mut usize>,
) -> c_int {
    produce(bytes, || {
        // SAFETY: the caller passes a database.
        let database = unsafe { Database::at(db) }?;
        *given(length)? = database.bytes.len();
        MISC.copy(database.bytes)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn hs_serialized_database_size(
    bytes: *const u8,
    length: usize,
    size: Option<&mut usize>,
) -> c_int {
    guarded(|| {
        // SAFETY: the caller has so many bytes.
        *given(size)? = Database::verified(unsafe { items(bytes, length) }?)?
            .bytes
            .len();
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn hs_serialized_database_info(
    bytes: *const u8,
    length: usize,
    info: Option<&mut *mut u8>,
) -> c_int {
    produce(info, || {
        // SAFETY: the caller has so many bytes.
        Database::verified(unsafe { items(bytes, length) }?)?.info()
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn hs_deserialize_database(
    bytes: *const u8,
    length: usize,
    db: Option<&mut *mut u8>,
) -> c_int {
    produce(db, || {
        // SAFETY: the caller has so many bytes.
        Database::verified(unsafe { items(bytes, length) }?)?.allocated()
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn hs_deserialize_database_at(
    bytes: *const u8,
    length: usize,
    db: *mut u8,
) -> c_int {
    guarded(|| {
        if bytes.is_null() || db.is_null() {
            return Err(Code::Invalid);
        }
        if !db.addr().is_multiple_of(ALIGNMENT) {
            return Err(Code::BadAlign);
        }
        // SAFETY: the caller has so many bytes.
        Database::verified(unsafe { items(bytes, length) }?)?;
        // SAFETY: the caller has room for the database, which is as long as its serialized form.
        unsafe { db.copy_from(bytes, length) };
        Ok(())
    })
}
