//! How often each path was entered, and how often it gave up.
//!
//! The counts are kept for each thread, so a search needs no reference to them. Only matchers
//! with a [traced](super::Tuning::traced) tuning add to them.

use super::CodePath;
use std::cell::RefCell;

const PATHS: usize = CodePath::ALL.len();

thread_local! {
    static CURRENT: RefCell<Stats> = const { RefCell::new(Stats::EMPTY) };
}

/// The paths that some searches took.
#[derive(Clone, Debug)]
pub struct Stats {
    entries: [u64; PATHS],
    give_ups: [u64; PATHS],
}

impl Stats {
    const EMPTY: Self = Self {
        entries: [0; PATHS],
        give_ups: [0; PATHS],
    };

    /// Runs `work`, and gives its result with the paths that it took on this thread.
    pub fn collect<R>(work: impl FnOnce() -> R) -> (R, Self) {
        let outer = CURRENT.replace(Self::EMPTY);
        let result = work();
        (result, CURRENT.replace(outer))
    }

    /// The paths that this thread has taken since the last call.
    #[cfg(any(test, fuzzing))]
    pub(crate) fn take() -> Self {
        CURRENT.replace(Self::EMPTY)
    }

    pub(crate) fn entries(&self, path: CodePath) -> u64 {
        self.entries[path as usize]
    }

    pub(crate) fn give_ups(&self, path: CodePath) -> u64 {
        self.give_ups[path as usize]
    }

    /// The paths that were entered at least once.
    pub(crate) fn taken(&self) -> impl Iterator<Item = CodePath> {
        CodePath::ALL
            .iter()
            .copied()
            .filter(|&path| self.entries(path) > 0)
    }

    /// The paths that were entered at least once and have a switch.
    pub fn optimizations(&self) -> impl Iterator<Item = CodePath> {
        self.taken().filter(|path| path.is_optional())
    }
}

#[cold]
#[inline(never)]
pub(super) fn count_entry(path: CodePath) {
    CURRENT.with_borrow_mut(|stats| stats.entries[path as usize] += 1);
}

#[cold]
#[inline(never)]
pub(super) fn count_give_up(path: CodePath) {
    CURRENT.with_borrow_mut(|stats| stats.give_ups[path as usize] += 1);
}

/// Each path that was taken, with its entries and any give-ups.
impl std::fmt::Display for Stats {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        for (place, path) in self.taken().enumerate() {
            let separator = if place == 0 { "" } else { ", " };
            write!(f, "{separator}{} {}", path.name(), self.entries(path))?;
            if self.give_ups(path) > 0 {
                write!(f, " (gave up {})", self.give_ups(path))?;
            }
        }
        Ok(())
    }
}
