//! How far a long construction has come, for another thread to show.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

thread_local! {
    static WATCHING: RefCell<Option<Gauge>> = const { RefCell::new(None) };
}

/// The size of the latest construction on a thread. Its clones show the same.
#[derive(Clone, Debug, Default)]
pub struct Gauge(Arc<Readings>);

#[derive(Debug, Default)]
struct Readings {
    states: AtomicUsize,
    bytes: AtomicUsize,
}

impl Gauge {
    /// Runs `work`, whose constructions report to this gauge.
    pub fn watch<R>(&self, work: impl FnOnce() -> R) -> R {
        let outer = WATCHING.replace(Some(self.clone()));
        let result = work();
        WATCHING.set(outer);
        result
    }

    /// The states that have been found.
    pub fn states(&self) -> usize {
        self.0.states.load(Relaxed)
    }

    /// The bytes that count against the budget.
    pub fn bytes(&self) -> usize {
        self.0.bytes.load(Relaxed)
    }
}

/// Sets the gauge that watches this thread, if one does.
pub(crate) fn report(states: usize, bytes: usize) {
    // A matcher may be built while the thread's own variables are being dropped.
    _ = WATCHING.try_with(|watching| {
        if let Some(Gauge(readings)) = &*watching.borrow() {
            readings.states.store(states, Relaxed);
            readings.bytes.store(bytes, Relaxed);
        }
    });
}
