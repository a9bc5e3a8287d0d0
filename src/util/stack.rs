//! Room for recursion on the nesting of a pattern.
//!
//! Without optimization, one level can take tens of KiB. So each recursion that needs more than
//! about 1 KiB for a level goes through [`deeper`], which moves to a thread with a large stack once
//! [`CALLERS_SHARE`] bytes of the caller's stack are used. Optimized code gets there only with
//! hundreds of levels.

use std::cell::Cell;

/// The bytes of the caller's stack that [`deeper`] may use. Recursions that do not go through it
/// use some more.
const CALLERS_SHARE: usize = 256 << 10;
const OWN_STACK: usize = 32 << 20;
/// The part of [`OWN_STACK`] that is reserved for recursions that do not go through [`deeper`].
const OWN_RESERVE: usize = 2 << 20;

thread_local! {
    /// The lowest address at which this thread goes on recursing. `None` outside of any recursion.
    static FLOOR: Cell<Option<usize>> = const { Cell::new(None) };
}

/// The outermost level on a thread.
struct Outermost;

impl Outermost {
    fn with_room(bytes: usize) -> Self {
        FLOOR.set(Some(here().saturating_sub(bytes)));
        Self
    }
}

impl Drop for Outermost {
    fn drop(&mut self) {
        FLOOR.set(None);
    }
}

#[inline]
fn here() -> usize {
    let local = 0u8;
    std::ptr::from_ref(&local).addr()
}

/// Calls `level`, which is one level of a recursion.
#[inline]
pub(crate) fn deeper<R: Send>(level: impl FnOnce() -> R + Send) -> R {
    let mut level = Some(level);
    let mut result = None;
    where_there_is_room(&mut || result = level.take().map(|level| level()));
    result.expect("it has been called")
}

fn where_there_is_room(level: &mut (dyn FnMut() + Send)) {
    match FLOOR.get() {
        Some(floor) if here() >= floor => level(),
        Some(_) if on_own_stack(level) => {}
        // No thread could be spawned, so stay on this stack.
        Some(_) => level(),
        None => {
            let _outermost = Outermost::with_room(CALLERS_SHARE);
            level();
        }
    }
}

/// Calls `level` on a new thread with a large stack. Returns `false` if none could be spawned.
#[cold]
fn on_own_stack(level: &mut (dyn FnMut() + Send)) -> bool {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new()
            .stack_size(OWN_STACK)
            .spawn_scoped(scope, || {
                let _outermost = Outermost::with_room(OWN_STACK - OWN_RESERVE);
                level();
            });
        thread
            .map(|thread| {
                thread
                    .join()
                    .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            })
            .is_ok()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The thread that reaches the bottom, with 4 KiB for each level.
    fn descend(levels: usize) -> std::thread::ThreadId {
        let ballast = std::hint::black_box([0u8; 4096]);
        let thread = if levels == 0 {
            std::thread::current().id()
        } else {
            deeper(|| descend(levels - 1))
        };
        std::hint::black_box(&ballast);
        thread
    }

    #[test]
    fn only_deep_recursion_leaves_the_callers_thread() {
        let own = std::thread::current().id();
        assert_eq!(
            [10, 10_000, 10].map(|levels| descend(levels) == own),
            [true, false, true]
        );
    }
}
