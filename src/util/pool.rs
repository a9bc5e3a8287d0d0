//! Scratch space for each thread that shares a compiled pattern.
//!
//! A thread has slots of its own, so borrowing takes no lock and no atomic write. On a short
//! haystack those would be a third of the time.

use std::cell::Cell;
use std::ops::{Deref, DerefMut};
use std::panic::{AssertUnwindSafe, catch_unwind};
use thread_local::ThreadLocal;

/// The most values that are kept for one thread, which may borrow several at once.
const SLOTS: usize = 4;

/// One thread's slots, on a cache line of their own so that threads do not slow each other.
#[repr(align(64))]
struct ThreadSlots<T>([Cell<Option<Box<T>>>; SLOTS]);

/// A value that is borrowed during a panic does not come back, since it may be half updated.
pub(crate) struct Pool<T: Send>(AssertUnwindSafe<ThreadLocal<ThreadSlots<T>>>);

impl<T: Send> Default for Pool<T> {
    fn default() -> Self {
        Self(AssertUnwindSafe(ThreadLocal::new()))
    }
}

impl<T: Send> std::fmt::Debug for Pool<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Pool").finish_non_exhaustive()
    }
}

impl<T> ThreadSlots<T> {
    #[inline]
    fn take(&self) -> Option<Box<T>> {
        self.0.iter().find_map(Cell::take)
    }

    /// Stores `value` so that it is the next to be taken.
    #[inline]
    fn put(&self, mut value: Option<Box<T>>) {
        for slot in &self.0 {
            if value.is_none() {
                return;
            }
            value = slot.replace(value);
        }
    }
}

impl<T: Send> Pool<T> {
    /// `None` in a thread that is ending, whose values are then not kept.
    #[inline]
    fn slots(&self) -> Option<&ThreadSlots<T>> {
        self.0.get().or_else(|| self.new_slots())
    }

    /// Creates this thread's slots, unless the thread is ending. `thread_local` releases a thread's
    /// slots in a destructor, and destructors that run later may still search.
    #[cold]
    fn new_slots(&self) -> Option<&ThreadSlots<T>> {
        struct ExitGuard;
        impl Drop for ExitGuard {
            fn drop(&mut self) {
                IS_ENDING.set(true);
            }
        }
        thread_local! {
            static IS_ENDING: Cell<bool> = const { Cell::new(false) };
            static EXIT_GUARD: ExitGuard = const { ExitGuard };
        }

        if IS_ENDING.get() {
            return None;
        }
        // This panics if the thread is ending, and only others have used `thread_local` in it.
        let slots = catch_unwind(AssertUnwindSafe(|| {
            self.0.get_or(|| ThreadSlots(Default::default()))
        }))
        .ok()?;
        // The guard is created after the thread-local of `thread_local`, and so is dropped before
        // it.
        _ = EXIT_GUARD.try_with(|_| ());
        Some(slots)
    }

    /// Borrows a value for one call.
    #[inline]
    pub(crate) fn with<R>(&self, create: impl FnOnce() -> T, call: impl FnOnce(&mut T) -> R) -> R {
        let slots = self.slots();
        let mut value = slots
            .and_then(ThreadSlots::take)
            .unwrap_or_else(|| Box::new(create()));
        let result = call(&mut value);
        if let Some(slots) = slots {
            slots.put(Some(value));
        }
        result
    }

    /// Borrows a value until the guard is dropped.
    #[inline]
    pub(crate) fn get(&self, create: impl FnOnce() -> T) -> Guard<'_, T> {
        Guard {
            pool: self,
            value: Some(self.take(create)),
        }
    }

    /// Takes a value out, to be [`put`](Self::put) back.
    #[inline]
    pub(crate) fn take(&self, create: impl FnOnce() -> T) -> Box<T> {
        self.slots()
            .and_then(ThreadSlots::take)
            .unwrap_or_else(|| Box::new(create()))
    }

    #[inline]
    pub(crate) fn put(&self, value: Option<Box<T>>) {
        if !std::thread::panicking()
            && let Some(slots) = self.slots()
        {
            slots.put(value);
        }
    }
}

#[derive(Debug)]
pub(crate) struct Guard<'a, T: Send> {
    pool: &'a Pool<T>,
    value: Option<Box<T>>,
}

impl<T: Send> Deref for Guard<'_, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        self.value.as_deref().expect("present until dropped")
    }
}

impl<T: Send> DerefMut for Guard<'_, T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        self.value.as_deref_mut().expect("present until dropped")
    }
}

impl<T: Send> Drop for Guard<'_, T> {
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
        let outer = pool.get(|| 1);
        let inner = pool.get(|| 2);
        assert_eq!((*outer, *inner), (1, 2));
        drop(inner);
        drop(outer);
        let outer = pool.get(|| 3);
        let inner = pool.get(|| 4);
        assert_eq!((*outer, *inner), (1, 2));
    }

    #[test]
    fn thread_that_is_ending_can_still_borrow() {
        use std::sync::LazyLock;
        use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

        static POOL: LazyLock<Pool<usize>> = LazyLock::new(Pool::default);
        static SUM: AtomicUsize = AtomicUsize::new(0);
        struct Late;
        impl Drop for Late {
            fn drop(&mut self) {
                SUM.fetch_add(POOL.with(|| 1, |value| *value) * *POOL.get(|| 1), Relaxed);
            }
        }
        thread_local!(static LATE: Late = const { Late });

        let earlier_uses: [fn(); 3] = [
            || (),
            || drop(POOL.get(|| 1)),
            || _ = ThreadLocal::new().get_or(|| 0),
        ];
        for earlier_use in earlier_uses {
            std::thread::spawn(move || LATE.with(|_| earlier_use()))
                .join()
                .unwrap();
        }
        assert_eq!(SUM.load(Relaxed), 3);
    }

    #[test]
    fn value_that_a_panic_has_left_is_not_reused() {
        let pool = Pool::default();
        assert!(
            catch_unwind(|| pool.with(|| 1, |_| std::panic::resume_unwind(Box::new(())))).is_err()
        );
        assert_eq!(*pool.get(|| 2), 2);
    }
}
