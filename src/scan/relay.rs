//! State that is handed from each chunk to the next, such as the line number.

use super::order::lock;
use std::collections::BTreeSet;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Condvar, Mutex, PoisonError};

/// How often a worker yields before it sleeps. The chunk before is usually almost done, and waking
/// from sleep takes longer than these tries.
const SPINS: u32 = 200;

pub(super) struct Relay<'s, S> {
    /// The number of the chunk whose turn it is. Changed only under the lock.
    current: AtomicU64,
    baton: Mutex<Baton<'s, S>>,
    passed: Condvar,
}

struct Baton<'s, S> {
    state: &'s mut S,
    /// Later chunks that have given up their turn.
    waived: BTreeSet<u64>,
    sleepers: usize,
}

impl<'s, S> Relay<'s, S> {
    pub(super) fn new(state: &'s mut S) -> Self {
        let baton = Mutex::new(Baton {
            state,
            waived: BTreeSet::new(),
            sleepers: 0,
        });
        Self {
            current: AtomicU64::new(0),
            baton,
            passed: Condvar::new(),
        }
    }

    pub(super) fn turn(&self, number: u64) -> Turn<'_, 's, S> {
        Turn {
            relay: self,
            number,
        }
    }
}

/// One chunk's access to the state of [`Chunks::process`](super::Chunks::process).
/// Dropping it unused lets the next chunk go ahead, without waiting.
///
/// This is advanced: only work that depends on earlier chunks needs it.
pub struct Turn<'a, 's, S> {
    relay: &'a Relay<'s, S>,
    number: u64,
}

impl<S> Turn<'_, '_, S> {
    /// Waits until every earlier chunk has had its turn, and then calls `update`. Later chunks
    /// wait in turn, so it should be brief.
    pub fn take<R>(self, update: impl FnOnce(&mut S) -> R) -> R {
        let is_due = || self.relay.current.load(Ordering::Acquire) == self.number;
        for _ in 0..SPINS {
            if is_due() {
                break;
            }
            std::thread::yield_now();
        }
        let mut baton = lock(&self.relay.baton);
        while !is_due() {
            baton.sleepers += 1;
            baton = self
                .relay
                .passed
                .wait(baton)
                .unwrap_or_else(PoisonError::into_inner);
            baton.sleepers -= 1;
        }
        update(baton.state)
    }
}

impl<S> Drop for Turn<'_, '_, S> {
    fn drop(&mut self) {
        let mut baton = lock(&self.relay.baton);
        let mut next = self.relay.current.load(Ordering::Relaxed);
        if next != self.number {
            baton.waived.insert(self.number);
            return;
        }
        next += 1;
        while baton.waived.remove(&next) {
            next += 1;
        }
        self.relay.current.store(next, Ordering::Release);
        if baton.sleepers > 0 {
            self.relay.passed.notify_all();
        }
    }
}

impl<S> std::fmt::Debug for Turn<'_, '_, S> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Turn")
            .field("chunk", &self.number)
            .finish_non_exhaustive()
    }
}
