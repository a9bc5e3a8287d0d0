//! What the threads that follow files know of each other.

use crate::logs::buffer::LastBytes;
use std::collections::VecDeque;
use std::path::Path;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, Weak};
use std::time::{Duration, SystemTime};

/// This many bytes at each end of what was read tell one log from another.
pub(super) const FINGERPRINT: usize = 256;
/// How many truncated generations are kept, since a file may be rotated again before its copy has
/// been looked at.
const KEPT_GENERATIONS: usize = 8;

/// A file's length, and when it was last written to.
pub(super) type Stamp = (u64, Option<SystemTime>);

/// What was read of a file between two truncations.
#[derive(Clone)]
pub(super) struct Generation {
    pub(super) len: u64,
    pub(super) head: Vec<u8>,
    pub(super) last: LastBytes,
}

impl Default for Generation {
    fn default() -> Self {
        Self {
            len: 0,
            head: Vec::new(),
            last: LastBytes::new(FINGERPRINT),
        }
    }
}

impl Generation {
    pub(super) fn push(&mut self, bytes: &[u8]) {
        self.len += bytes.len() as u64;
        self.head
            .extend(bytes.iter().take(FINGERPRINT - self.head.len()));
        self.last.push(bytes);
    }
}

#[derive(Default)]
pub(super) struct State {
    pub(super) stamp: Stamp,
    /// The reader has to look again.
    pub(super) has_changed: bool,
    /// The reader has come back for more, at the length in `stamp` or at the end.
    pub(super) is_caught_up: bool,
    /// The file has left its path or is a copy, so little more is expected of it.
    pub(super) is_retired: bool,
    /// Whether the search holds back a record that it has not given out. `None` if it selects
    /// lines, not records.
    is_holding: Option<bool>,
    pub(super) is_given_up: bool,
    pub(super) is_dropped: bool,
    /// All names under which the file was listed, without their folders.
    pub(super) names: Vec<Vec<u8>>,
    pub(super) generation: Generation,
    pub(super) truncated: VecDeque<Generation>,
}

impl State {
    pub(super) fn is_woken(&self) -> bool {
        self.has_changed || self.is_given_up
    }
}

pub(super) fn name_of(path: &Path) -> &[u8] {
    path.file_name().unwrap_or_default().as_encoded_bytes()
}

/// What the loop that looks at all files shares with the reader of one.
pub(in crate::logs) struct Watch {
    state: Mutex<State>,
    changed: Condvar,
}

impl Watch {
    pub(super) fn new(path: &Path, stamp: Stamp) -> Self {
        let state = State {
            stamp,
            names: vec![name_of(path).to_owned()],
            ..State::default()
        };
        Self {
            state: Mutex::new(state),
            changed: Condvar::new(),
        }
    }

    pub(super) fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn update(&self, change: impl FnOnce(&mut State)) {
        change(&mut self.state());
        self.changed.notify_all();
    }

    pub(super) fn wait_until(&self, is_so: impl Fn(&State) -> bool) {
        drop(self.changed.wait_while(self.state(), |state| !is_so(state)));
    }

    /// Whether the reader is woken within `limit`.
    pub(super) fn is_woken_within(&self, limit: Duration) -> bool {
        let waited = self
            .changed
            .wait_timeout_while(self.state(), limit, |state| !state.is_woken());
        waited.unwrap_or_else(PoisonError::into_inner).0.is_woken()
    }

    /// Wakes the reader if the file has changed.
    pub(super) fn tell(&self, stamp: Stamp) {
        if self.state().stamp != stamp {
            self.update(|state| {
                (state.stamp, state.has_changed, state.is_caught_up) = (stamp, true, false)
            });
        }
    }

    pub(super) fn add_name(&self, path: &Path) {
        let names = &mut self.state().names;
        if !names.iter().any(|name| name == name_of(path)) {
            names.push(name_of(path).to_owned());
        }
    }

    pub(super) fn retire(&self) {
        if !self.state().is_retired {
            self.update(|state| state.is_retired = true);
        }
    }

    pub(super) fn note_truncation(&self) {
        let state = &mut *self.state();
        state
            .truncated
            .push_front(std::mem::take(&mut state.generation));
        state.truncated.truncate(KEPT_GENERATIONS);
    }

    /// Lets the reader end at the end of the file.
    pub(in crate::logs) fn give_up(&self) {
        self.update(|state| state.is_given_up = true);
    }

    pub(in crate::logs) fn set_holding(&self, is_holding: bool) {
        self.state().is_holding = Some(is_holding);
    }

    /// Whether the search holds back a record, or will once it has read what is new.
    pub(super) fn may_be_holding(&self) -> bool {
        let state = self.state();
        state
            .is_holding
            .is_some_and(|is_holding| is_holding || !state.is_caught_up)
    }

    pub(super) fn is_dropped(&self) -> bool {
        self.state().is_dropped
    }

    pub(super) fn wait_until_caught_up(&self) {
        self.wait_until(|state| state.is_caught_up || state.is_dropped);
    }
}

/// The watches of all files that are followed together.
#[derive(Clone, Default)]
pub(super) struct Watches(Arc<Mutex<Vec<Weak<Watch>>>>);

impl Watches {
    fn lock(&self) -> MutexGuard<'_, Vec<Weak<Watch>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn add(&self, watch: &Arc<Watch>) {
        let mut watches = self.lock();
        // Clearing out only when there is no room keeps the cost for each file constant.
        if watches.len() == watches.capacity() {
            watches.retain(|watch| watch.strong_count() > 0);
        }
        watches.push(Arc::downgrade(watch));
    }

    pub(super) fn all(&self) -> Vec<Arc<Watch>> {
        self.lock().iter().filter_map(Weak::upgrade).collect()
    }
}
