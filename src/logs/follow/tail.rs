//! Reading a file whose end is only a reason to wait.

use crate::logs::buffer::{Buffer, Interruption};
use crate::logs::source::Settings;
use crate::logs::unpack::{Place, Unpacker};
use crate::logs::{Error, Event, Log, Warning, WarningKind};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::SystemTime;

/// So many bytes tell one log from another: the first, to know a copy, and the last that were read,
/// to notice a file that was emptied and has grown again.
pub(super) const FINGERPRINT: usize = 256;

/// A file's length, and when it was last written to.
type Stamp = (u64, Option<SystemTime>);

/// What was read of a file between two truncations.
#[derive(Default)]
struct Generation {
    head: Vec<u8>,
    whole_lines_len: u64,
}

#[derive(Default)]
struct State {
    stamp: Stamp,
    /// The reader has to look again.
    has_changed: bool,
    /// The reader has come back for more, at the length in `stamp` or at the end.
    is_caught_up: bool,
    is_given_up: bool,
    is_dropped: bool,
    generation: Generation,
    before_truncation: Option<Generation>,
}

/// What the loop that looks at all files shares with the reader of one.
pub(super) struct Watch {
    state: Mutex<State>,
    changed: Condvar,
}

impl Watch {
    pub(super) fn new(stamp: Stamp) -> Self {
        Self { state: Mutex::new(State { stamp, ..State::default() }), changed: Condvar::new() }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn update(&self, change: impl FnOnce(&mut State)) {
        change(&mut self.state());
        self.changed.notify_all();
    }

    fn wait_until(&self, is_so: impl Fn(&State) -> bool) -> MutexGuard<'_, State> {
        self.changed.wait_while(self.state(), |state| !is_so(state)).unwrap_or_else(PoisonError::into_inner)
    }

    /// Wakes the reader if the file has changed.
    pub(super) fn tell(&self, stamp: Stamp) {
        if self.state().stamp != stamp {
            self.update(|state| (state.stamp, state.has_changed, state.is_caught_up) = (stamp, true, false));
        }
    }

    /// Lets the reader end at the end of the file.
    pub(super) fn give_up(&self) {
        self.update(|state| state.is_given_up = true);
    }

    pub(super) fn is_dropped(&self) -> bool {
        self.state().is_dropped
    }

    pub(super) fn was_truncated(&self) -> bool {
        self.state().before_truncation.is_some()
    }

    pub(super) fn wait_until_caught_up(&self) {
        drop(self.wait_until(|state| state.is_caught_up || state.is_dropped));
    }

    /// How much has been read here of a log that starts with `head`, if any.
    pub(super) fn read_of(&self, head: &[u8]) -> Option<u64> {
        let state = self.state();
        let is_same =
            |generation: &&Generation| !generation.head.is_empty() && head.starts_with(&generation.head);
        state
            .before_truncation
            .iter()
            .chain([&state.generation])
            .filter(is_same)
            .map(|generation| generation.whole_lines_len)
            .max()
    }
}

/// A file that is followed, or why it could not be opened.
pub(in crate::logs) struct Followed {
    pub(super) file: io::Result<Arc<File>>,
    pub(super) watch: Arc<Watch>,
}

impl Drop for Followed {
    fn drop(&mut self) {
        self.watch.update(|state| state.is_dropped = true);
    }
}

impl Followed {
    /// Gives the file as a log, and again after each truncation.
    pub(in crate::logs) fn open(
        self,
        path: &Path,
        mut settings: Settings,
        visit: &mut dyn FnMut(Event<Log<'_>>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let file = match &self.file {
            Ok(file) => file,
            Err(error) => return visit(Event::Error(Error::of_reading(path, error))),
        };
        loop {
            let mut tail =
                Tail { file, watch: &self.watch, position: 0, last: Vec::new(), is_truncated: false };
            let mut unpacker = Unpacker { settings: &settings, visit };
            unpacker.stream(Buffer::new(&mut tail), Place { path, is_member: false, depth: 0 })?;
            if !tail.is_truncated {
                return ControlFlow::Continue(());
            }
            self.watch.update(|state| state.before_truncation = Some(std::mem::take(&mut state.generation)));
            settings.resume_at = Some(0);
            let message = "truncated; reading it again from the start";
            visit(Event::Warning(Warning::new(path, None, WarningKind::Truncated, message)))?;
        }
    }
}

struct Tail<'a> {
    file: &'a File,
    watch: &'a Watch,
    position: u64,
    /// The bytes just before `position`.
    last: Vec<u8>,
    is_truncated: bool,
}

impl Tail<'_> {
    /// Leaves the file at `position` if it still has the bytes that were read last.
    fn is_intact(&mut self) -> io::Result<bool> {
        let mut now = Vec::with_capacity(FINGERPRINT);
        self.file.seek(SeekFrom::Start(self.position - self.last.len() as u64))?;
        self.file.take(self.last.len() as u64).read_to_end(&mut now)?;
        Ok(now == self.last)
    }

    fn note(&mut self, bytes: &[u8]) {
        let generation = &mut self.watch.state().generation;
        generation.head.extend(bytes.iter().take(FINGERPRINT - generation.head.len()));
        if let Some(end) = memchr::memrchr(b'\n', bytes) {
            generation.whole_lines_len = self.position + end as u64 + 1;
        }
        self.position += bytes.len() as u64;
        self.last.extend_from_slice(&bytes[bytes.len().saturating_sub(FINGERPRINT)..]);
        self.last.drain(..self.last.len().saturating_sub(FINGERPRINT));
    }
}

impl Read for Tail<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            let (len, is_given_up) = {
                let mut state = self.watch.state();
                state.has_changed = false;
                (state.stamp.0, state.is_given_up)
            };
            if !self.is_intact()? {
                // An error and not an end, so that an unfinished line is not taken for whole.
                self.is_truncated = true;
                return Err(Interruption::Truncation.into());
            }
            let (is_past_len, read) = (self.position >= len, self.file.read(out)?);
            self.note(&out[..read]);
            if is_past_len || read == 0 {
                self.watch.update(|state| state.is_caught_up |= !state.has_changed);
            }
            if read > 0 || out.is_empty() || is_given_up {
                return Ok(read);
            }
            drop(self.watch.wait_until(|state| state.has_changed || state.is_given_up));
        }
    }
}
