//! Reading a file whose end is only a reason to wait.
//!
//! A search holds back an unfinished line until the log ends. So once a *retired* file, one that
//! was rotated away or is a copy, has been quiet, its log is ended to *release* that line. If the
//! file grows after all, a new log resumes there.

use super::copy::{PossibleCopy, end_offset, from_start, with_text};
use super::watch::{FINGERPRINT, State, Watch, Watches};
use crate::logs::buffer::{Buffer, Interruption};
use crate::logs::pass::offset_of_last_lines;
use crate::logs::source::Settings;
use crate::logs::unpack::{SourcePlace, Unpacker};
use crate::logs::{Encoding, Error, Event, Log, Warning, WarningKind};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::ControlFlow::{self, Continue};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

/// What is held back of a retired file is released once the file has been quiet for this long.
/// Resuming means reading the file again, so the time doubles whenever it proves too short.
const RELEASE: Duration = Duration::from_secs(1);

/// When a file was first listed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Arrival {
    AtStart,
    /// The file appeared later, and may be a copy of another.
    Later,
}

/// A file that is followed, or why it could not be opened.
pub(in crate::logs) struct Followed {
    pub(super) file: io::Result<Arc<File>>,
    pub(super) arrival: Arrival,
    pub(super) watch: Arc<Watch>,
    pub(super) watches: Watches,
    /// The flag of the [`Follow`](super::Follow) that yielded this file.
    pub(in crate::logs) has_started: Arc<AtomicBool>,
}

impl Drop for Followed {
    fn drop(&mut self) {
        self.watch.update(|state| state.is_dropped = true);
    }
}

impl Followed {
    /// Gives the file as a log, and again after each truncation, or if it grows after a release.
    pub(in crate::logs) fn open(
        self,
        path: &Path,
        mut settings: Settings,
        visit: &mut dyn FnMut(Event<Log<'_>>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let (file, watch) = match &self.file {
            Ok(file) => (&**file, &*self.watch),
            Err(error) => return visit(Event::Error(Error::of_reading(path, error))),
        };
        let candidate = PossibleCopy {
            file,
            path,
            watch,
            encoding: settings.encoding,
        };
        let searched_in_original = || {
            let offset = candidate.searched_to(&self.watches);
            if offset.is_some() {
                watch.retire();
            }
            offset.unwrap_or(0)
        };
        if self.arrival == Arrival::Later {
            settings.resume_at = searched_in_original();
        } else if let Some(count) = settings.last_lines {
            let len = watch.state().stamp.0;
            settings.resume_at = offset_of_last(file, len, settings.encoding, count).unwrap_or(0);
        }
        let mut patience = RELEASE;
        loop {
            let mut tail = Tail {
                file,
                watch,
                patience: Some(patience),
                stop: None,
            };
            let mut unpacker = Unpacker {
                settings: &settings,
                visit,
            };
            unpacker.stream(
                Buffer::new(&mut tail),
                SourcePlace {
                    path,
                    is_member: false,
                    depth: 0,
                    modified: None,
                    header_time: None,
                },
            )?;
            if tail.stop == Some(Stop::Release) {
                let searched_len = watch.state().generation.len;
                tail.patience = None;
                match tail.read(&mut [0]) {
                    Ok(0) => return Continue(()),
                    Ok(_) => {
                        let offset = from_start(file).and_then(|file| {
                            end_offset(file.take(searched_len), settings.encoding)
                        });
                        settings.resume_at = offset.unwrap_or(0);
                        watch.state().generation = Default::default();
                        patience = patience.saturating_mul(2);
                        continue;
                    }
                    Err(error) if Interruption::is_truncation(&error) => {}
                    Err(error) => return visit(Event::Error(Error::of_reading(path, &error))),
                }
            }
            if tail.stop != Some(Stop::Truncation) {
                return Continue(());
            }
            watch.note_truncation();
            let message = "truncated; reading it again from the start";
            visit(Event::Warning(Warning::new(
                path,
                None,
                WarningKind::Truncated,
                message,
            )))?;
            // A rotation may copy over the copy that it made before.
            settings.resume_at = searched_in_original();
        }
    }
}

/// The offset of the last `count` lines within the first `len` bytes of `file`, unless that is an
/// archive.
fn offset_of_last(file: &File, len: u64, encoding: Encoding, count: u64) -> Option<u64> {
    with_text(from_start(file)?.take(len), encoding, |decoded, base| {
        offset_of_last_lines(decoded, base, count)
    })?
}

/// Why a log has ended although its file is still followed.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stop {
    Truncation,
    Release,
}

/// A reader that resumes where its watch's current [`Generation`](super::watch::Generation) ends,
/// and waits at the end of the file.
struct Tail<'a> {
    file: &'a File,
    watch: &'a Watch,
    /// The quiet time before a release, if there is to be one.
    patience: Option<Duration>,
    stop: Option<Stop>,
}

impl Tail<'_> {
    /// Whether the file still has the bytes that were read last. If so, it is left just after them.
    fn is_intact(&mut self) -> io::Result<bool> {
        let (position, last) = {
            let read = &self.watch.state().generation;
            (read.len, read.last.clone())
        };
        let last = last.get();
        let mut now = Vec::with_capacity(FINGERPRINT);
        self.file
            .seek(SeekFrom::Start(position - last.len() as u64))?;
        self.file.take(last.len() as u64).read_to_end(&mut now)?;
        Ok(now == last)
    }

    /// Whether the search may be holding back some of what was read.
    fn may_be_held_back(&self) -> bool {
        !matches!(
            self.watch.state().generation.last.get(),
            [] | [.., b'\n'] | [.., b'\n', 0]
        )
    }

    /// Waits for a reason to read again, or breaks for a release.
    fn wait(&self) -> ControlFlow<()> {
        let Some(patience) = self.patience.filter(|_| self.may_be_held_back()) else {
            self.watch.wait_until(State::is_woken);
            return Continue(());
        };
        self.watch
            .wait_until(|state| state.is_woken() || state.is_retired);
        if self.watch.is_woken_within(patience) {
            Continue(())
        } else {
            ControlFlow::Break(())
        }
    }
}

impl Read for Tail<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            let (is_past_len, is_given_up) = {
                let mut state = self.watch.state();
                state.has_changed = false;
                (state.generation.len >= state.stamp.0, state.is_given_up)
            };
            if !self.is_intact()? {
                // An error and not an end, so that an unfinished line is not taken for whole.
                self.stop = Some(Stop::Truncation);
                return Err(Interruption::Truncation.into());
            }
            let read = self.file.read(out)?;
            self.watch.state().generation.push(&out[..read]);
            if is_past_len || read == 0 {
                self.watch
                    .update(|state| state.is_caught_up |= !state.has_changed);
            }
            if read > 0 || out.is_empty() || is_given_up {
                return Ok(read);
            }
            if self.wait().is_break() {
                self.stop = Some(Stop::Release);
                return Ok(0);
            }
        }
    }
}
