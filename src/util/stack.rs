//! Room for recursion on the nesting of a pattern, on a thread with any stack.
//!
//! All work on a parsed pattern starts within [`deeper`], which leaves a [`RESERVE`] of stack. That
//! is enough for a recursion with small frames, such as cloning, at the deepest nesting that is
//! allowed. Without optimization, other recursions take tens of KiB for a level, so they call
//! `deeper` at each level.

use std::sync::OnceLock;

/// A thread has 2 MiB by default in Rust, so those seldom need more.
const RESERVE: usize = 1536 << 10;
/// The size of a new stack. Only the pages that are touched take memory.
const NEW_STACK: usize = 8 << 20;

/// Calls `work`, on a new stack if less than [`RESERVE`] is left of this one.
#[inline]
pub(crate) fn deeper<R>(work: impl FnOnce() -> R) -> R {
    stacker::maybe_grow(RESERVE, NEW_STACK, work)
}

/// Calls `kernel`. Without optimization, all that is inlined into a vector kernel keeps its own
/// variables, and its frame takes up to 64 KiB. In a release build this does nothing.
#[inline(always)]
pub(crate) fn with_room_for_kernel<R>(kernel: impl FnOnce() -> R) -> R {
    const FRAMES: usize = 256 << 10;

    if cfg!(debug_assertions) {
        stacker::maybe_grow(FRAMES, 4 * FRAMES, kernel)
    } else {
        kernel()
    }
}

/// Something that is built from a parsed pattern when a search first needs it.
pub(crate) trait BuiltOnce<T> {
    /// As `get_or_init`, with room on the stack.
    fn get_or_build(&self, build: impl FnOnce() -> T) -> &T;
}

impl<T> BuiltOnce<T> for OnceLock<T> {
    #[inline(always)]
    fn get_or_build(&self, build: impl FnOnce() -> T) -> &T {
        match self.get() {
            Some(built) => built,
            None => build_once(self, build),
        }
    }
}

#[cold]
fn build_once<T>(cell: &OnceLock<T>, build: impl FnOnce() -> T) -> &T {
    deeper(|| cell.get_or_init(build))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Takes 4 KiB for each level, and counts them.
    fn descend(levels: usize) -> usize {
        let ballast = std::hint::black_box([1u8; 4096]);
        let below = levels
            .checked_sub(1)
            .map_or(0, |rest| deeper(|| descend(rest)));
        below + usize::from(std::hint::black_box(&ballast)[0])
    }

    #[test]
    fn recursion_goes_far_beyond_a_small_stack() {
        let thread = std::thread::Builder::new().stack_size(64 << 10);
        assert_eq!(
            thread.spawn(|| descend(10_000)).unwrap().join().unwrap(),
            10_001
        );
    }
}
