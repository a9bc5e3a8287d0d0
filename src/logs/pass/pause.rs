//! Noticing that a followed log is quiet, so that its last record need not wait for the next.
//!
//! A read waits deep within the decoders, where nothing can be searched. So the reading is done on
//! a thread of its own, and the search waits for that with a time limit.

use crate::logs::follow::Watch;
use crate::scan::cut::Pause;
use std::io::{self, Read};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::Duration;

/// A log is quiet if nothing is written to it for this long. Programs write a stack trace in less.
pub(crate) const QUIET: Duration = Duration::from_secs(1);

/// A reader that fails with [`Pause`] each time that its input is quiet, and can then be read
/// again.
pub(super) struct Pausing<'a> {
    /// Sends an empty buffer to the reading thread. `answers` brings it back filled.
    requests: Sender<Vec<u8>>,
    answers: Receiver<io::Result<Vec<u8>>>,
    is_waiting: bool,
    /// The last buffer that was read. The bytes after the cursor have not been given out yet.
    bytes: io::Cursor<Vec<u8>>,
    watch: Option<&'a Watch>,
}

/// Calls `search` with a [`Pausing`] reader of `text`. Without a `watch`, `search` has to read to
/// the end, since nothing else can stop the reading thread.
pub(super) fn with_pauses<R>(
    mut text: impl Read + Send,
    watch: Option<&Watch>,
    search: impl FnOnce(Pausing<'_>) -> io::Result<R>,
) -> io::Result<R> {
    let (requests, buffers) = mpsc::channel::<Vec<u8>>();
    let (answer, answers) = mpsc::channel();
    let read_on_request = move || {
        for mut buffer in buffers {
            let read = text.read(&mut buffer);
            _ = answer.send(read.map(|len| {
                buffer.truncate(len);
                buffer
            }));
        }
    };
    std::thread::scope(|scope| {
        std::thread::Builder::new().spawn_scoped(scope, read_on_request)?;
        search(Pausing {
            requests,
            answers,
            is_waiting: false,
            bytes: io::Cursor::default(),
            watch,
        })
    })
}

impl Pausing<'_> {
    fn note_holding(&self, is_holding: bool) {
        if let Some(watch) = self.watch {
            watch.set_holding(is_holding);
        }
    }
}

impl Read for Pausing<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.bytes.position() < self.bytes.get_ref().len() as u64 {
            return self.bytes.read(out);
        }
        if self.is_waiting {
            // The search has come back after a pause, so it has given out its last record.
            self.note_holding(false);
        } else {
            let mut buffer = std::mem::take(&mut self.bytes).into_inner();
            buffer.resize(out.len(), 0);
            self.requests.send(buffer).map_err(io::Error::other)?;
            self.is_waiting = true;
        }
        let answer = match self.answers.recv_timeout(QUIET) {
            Err(RecvTimeoutError::Timeout) => return Err(io::Error::other(Pause)),
            answer => answer.map_err(io::Error::other)?,
        };
        self.is_waiting = false;
        self.note_holding(true);
        self.bytes = io::Cursor::new(answer?);
        self.bytes.read(out)
    }
}

impl Drop for Pausing<'_> {
    fn drop(&mut self) {
        self.note_holding(false);
        // The search has had enough, and the thread that reads has to be woken to end.
        if let Some(watch) = self.watch.filter(|_| self.is_waiting) {
            watch.give_up();
        }
    }
}
