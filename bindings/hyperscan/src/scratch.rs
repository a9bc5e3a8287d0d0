//! A scratch: the caches of one thread for each database that it has scanned with.

use crate::allocators::SCRATCHES;
use crate::border::{Code, Outcome, given, guarded};
use crate::database::{Database, produce};
use crate::registry::{self, Compiled};
use engine::internal::{EndSet, EndsScratch, Fingerprint};
use std::cell::UnsafeCell;
use std::collections::btree_map::{BTreeMap, Entry};
use std::ffi::c_int;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicUsize};

const MAGIC: u64 = u64::from_le_bytes(*b"fd_scrat");

#[repr(C)]
pub struct Scratch {
    magic: u64,
    is_in_use: AtomicBool,
    /// The greatest [weight](EndSet::weight) that it was allocated for. As with Hyperscan, it serves
    /// any database that needs no more.
    room: AtomicUsize,
    /// Only the holder of a [`Lease`] touches these.
    caches: UnsafeCell<BTreeMap<Fingerprint, Caches>>,
}

struct Caches {
    compiled: Arc<Compiled>,
    own: Box<EndsScratch>,
}

/// The sole use of a scratch.
pub(crate) struct Lease<'a>(&'a Scratch);

impl Scratch {
    fn allocated(room: usize) -> Outcome<*mut Self> {
        let scratch = Self {
            magic: MAGIC,
            is_in_use: AtomicBool::new(false),
            room: room.into(),
            caches: UnsafeCell::default(),
        };
        SCRATCHES.place(scratch, &[])
    }

    /// If `scratch` is aligned and not NULL, it must point to a scratch that stays for `'a`, or to
    /// eight other bytes.
    #[inline]
    unsafe fn at<'a>(scratch: *const Self) -> Outcome<&'a Self> {
        // SAFETY: the magic number comes first, and only a scratch has it.
        unsafe {
            let is_one =
                !scratch.is_null() && scratch.is_aligned() && scratch.cast::<u64>().read() == MAGIC;
            given(is_one.then(|| &*scratch))
        }
    }
}

impl Lease<'_> {
    /// It needs of `scratch` what [`Scratch::at`] does.
    #[inline]
    pub(crate) unsafe fn of(scratch: *const Scratch) -> Outcome<Self> {
        // SAFETY: the caller vouches for it.
        let scratch = unsafe { Scratch::at(scratch) }?;
        if scratch.is_in_use.swap(true, Acquire) {
            return Err(Code::ScratchInUse);
        }
        Ok(Self(scratch))
    }

    #[inline]
    fn all_caches(&mut self) -> &mut BTreeMap<Fingerprint, Caches> {
        // SAFETY: there is one lease at a time, and it is borrowed for as long as the result.
        unsafe { &mut *self.0.caches.get() }
    }

    /// A set and this scratch's caches for it. `find` is called if they are not there yet.
    #[inline]
    pub(crate) fn caches(
        &mut self,
        fingerprint: Fingerprint,
        find: impl FnOnce() -> Outcome<Arc<Compiled>>,
    ) -> Outcome<(&EndSet, &mut EndsScratch)> {
        let scratch = self.0;
        let caches = match self.all_caches().entry(fingerprint) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => {
                let compiled = find()?;
                if compiled.set.weight() > scratch.room.load(Relaxed) {
                    return Err(Code::Invalid);
                }
                let own = Box::new(compiled.set.scratch());
                new.insert(Caches { compiled, own })
            }
        };
        Ok((&caches.compiled.set, &mut caches.own))
    }
}

impl Drop for Lease<'_> {
    #[inline]
    fn drop(&mut self) {
        // A panic may have left the caches half changed.
        if std::thread::panicking() {
            self.all_caches().clear();
        }
        self.0.is_in_use.store(false, Release);
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn hs_alloc_scratch(
    db: *const u8,
    scratch: Option<&mut *mut Scratch>,
) -> c_int {
    guarded(|| {
        let scratch = given(scratch)?;
        // SAFETY: the caller passes a database.
        let database = unsafe { Database::at(db) }?;
        let compiled = registry::compiled(database)?.checked_against(database)?;
        if scratch.is_null() {
            *scratch = Scratch::allocated(0)?;
        }
        // SAFETY: it is new, or the caller's scratch.
        let mut lease = unsafe { Lease::of(*scratch) }?;
        lease.0.room.fetch_max(compiled.set.weight(), Relaxed);
        lease
            .all_caches()
            .retain(|_, own| !own.compiled.is_abandoned.load(Relaxed));
        lease.caches(compiled.fingerprint, || Ok(compiled))?;
        Ok(())
    })
}

/// The clone finds its databases when it first scans with them, so `source` may be in use.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hs_clone_scratch(
    source: *const Scratch,
    clone: Option<&mut *mut Scratch>,
) -> c_int {
    produce(clone, || {
        // SAFETY: the caller passes a scratch.
        Scratch::allocated(unsafe { Scratch::at(source) }?.room.load(Relaxed))
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn hs_scratch_size(
    scratch: *const Scratch,
    size: Option<&mut usize>,
) -> c_int {
    guarded(|| {
        // SAFETY: the caller passes a scratch.
        *given(size)? = size_of_val(unsafe { Scratch::at(scratch) }?);
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn hs_free_scratch(scratch: *mut Scratch) -> c_int {
    guarded(|| {
        if !scratch.is_null() {
            // SAFETY: the caller gives up a scratch from this allocator, and no scan has it.
            unsafe {
                drop(Lease::of(scratch)?);
                (*scratch).magic = 0;
                SCRATCHES.release(scratch);
            }
        }
        Ok(())
    })
}
