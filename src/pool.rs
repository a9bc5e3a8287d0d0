//! Scratch space for each thread that shares a compiled pattern.
//!
//! Each thread has a home slot, and only ever *tries* a lock. If the slot is taken it tries the
//! next, and makes a new value sooner than wait.

use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, OnceLock};

/// How many slots a thread tries before it gives up.
const TRIES: usize = 4;
const SPARE_SLOTS: usize = 256;

/// On a cache line of its own, so that threads do not slow each other.
#[derive(Debug)]
#[repr(align(64))]
struct Slot<T>(Mutex<Option<Box<T>>>);

#[derive(Debug)]
pub(crate) struct Pool<T> {
    /// The thread that came first, which for most patterns is the only one.
    owner: OnceLock<usize>,
    first: Slot<T>,
    others: OnceLock<Box<[Slot<T>]>>,
}

impl<T> Default for Pool<T> {
    fn default() -> Self {
        Self { owner: OnceLock::new(), first: Slot(Mutex::new(None)), others: OnceLock::new() }
    }
}

#[inline]
fn thread_number() -> usize {
    static THREADS: AtomicUsize = AtomicUsize::new(0);
    thread_local!(static NUMBER: usize = THREADS.fetch_add(1, Ordering::Relaxed));
    NUMBER.with(|number| *number)
}

impl<T> Pool<T> {
    #[inline]
    fn slot(&self, attempt: usize) -> &Mutex<Option<Box<T>>> {
        let thread = thread_number();
        if attempt == 0 && *self.owner.get_or_init(|| thread) == thread {
            return &self.first.0;
        }
        let others = self.others.get_or_init(|| (0..SPARE_SLOTS).map(|_| Slot(Mutex::new(None))).collect());
        &others[(thread + attempt * (SPARE_SLOTS / TRIES + 1)) % SPARE_SLOTS].0
    }

    /// Borrows a value for one call, which takes half the atomic operations of [`get`](Self::get).
    #[inline]
    pub(crate) fn with<R>(&self, create: impl FnOnce() -> T, call: impl FnOnce(&mut T) -> R) -> R {
        let mut slot = self.slot(0).try_lock().ok().filter(|slot| slot.is_some());
        let mut guard = None;
        call(match slot.as_mut().and_then(|slot| slot.as_deref_mut()) {
            Some(value) => value,
            None => &mut **guard.insert(self.get(create)),
        })
    }

    /// Borrows a value until the guard is dropped.
    #[inline]
    pub(crate) fn get(&self, create: impl FnOnce() -> T) -> Guard<'_, T> {
        Guard { pool: self, value: Some(self.take(create)) }
    }

    /// Takes a value out, to be [`put`](Self::put) back.
    #[inline]
    pub(crate) fn take(&self, create: impl FnOnce() -> T) -> Box<T> {
        (0..TRIES)
            .find_map(|attempt| self.slot(attempt).try_lock().ok()?.take())
            .unwrap_or_else(|| Box::new(create()))
    }

    #[inline]
    pub(crate) fn put(&self, value: Option<Box<T>>) {
        let free = |attempt| self.slot(attempt).try_lock().ok().filter(|slot| slot.is_none());
        // A panic may have left the value half updated.
        if !std::thread::panicking()
            && let Some(mut slot) = (0..TRIES).find_map(free)
        {
            *slot = value;
        }
    }
}

#[derive(Debug)]
pub(crate) struct Guard<'a, T> {
    pool: &'a Pool<T>,
    value: Option<Box<T>>,
}

impl<T> Deref for Guard<'_, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        self.value.as_deref().expect("present until dropped")
    }
}

impl<T> DerefMut for Guard<'_, T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        self.value.as_deref_mut().expect("present until dropped")
    }
}

impl<T> Drop for Guard<'_, T> {
    #[inline]
    fn drop(&mut self) {
        self.pool.put(self.value.take());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_are_reused_and_nested_borrows_do_not_wait() {
        let pool = Pool::default();
        let (outer, inner) = (pool.get(|| 1), pool.get(|| 2));
        assert_eq!((*outer, *inner), (1, 2));
        drop(outer);
        drop(inner);
        let (outer, inner) = (pool.get(|| 3), pool.get(|| 4));
        assert_eq!((*outer, *inner), (1, 2));
    }
}
