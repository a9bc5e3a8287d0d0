//! `--follow`: waiting for more at the end of each file, across rotation and truncation.
//!
//! Each file that a path has named is a stream of its own, with its own thread and line numbers.
//! After a rename the old file is still watched for a while, since its writer may not have noticed.

use crate::common::decode::Content;
use crate::common::{describe, terminal::escaped_path};
use crate::input::{Input, SMALL_FILE};
use crate::output::{Output, Piece};
use crate::search::Search;
use crate::walk::{Entry, Step, system::is_same_file};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Sender, SyncSender};
use std::time::{Duration, Instant};

const POLL: Duration = Duration::from_millis(25);
/// A renamed file is given up once it has been quiet for this long.
const LINGER: Duration = Duration::from_secs(300);
/// With `-m` the old file has to end before the new one starts, so it gets only this long.
const BRIEF_LINGER: Duration = Duration::from_millis(500);
/// This many of the last bytes are compared, to notice a file that was emptied and has grown again.
const FINGERPRINT: usize = 256;

pub(crate) fn follow_all(
    search: &'static Search,
    steps: impl Iterator<Item = Step> + Send,
    output: &mut Output,
) {
    let (sender, pieces) = mpsc::sync_channel(4);
    let steps: Vec<_> = steps.collect();
    std::thread::spawn(move || {
        for step in steps {
            let (sender, (caught_up, wait)) = (sender.clone(), mpsc::channel());
            let is_file = step.as_ref().is_ok_and(|entry| entry.size.is_some());
            std::thread::spawn(move || match step {
                Ok(Entry { path: Some(path), size: Some(_) }) => {
                    Follower { search, path, sender }.run(Some(caught_up))
                }
                other => crate::schedule::take(search, other, 1, &mut |piece| send(&sender, piece)),
            });
            // What the files already hold is printed in their order.
            _ = is_file.then(|| wait.recv());
        }
    });
    _ = pieces.into_iter().try_for_each(|piece| output.put(piece));
}

fn send(sender: &SyncSender<Piece>, piece: Piece) -> ControlFlow<()> {
    if sender.send(piece).is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
}

#[derive(Clone)]
struct Follower {
    search: &'static Search,
    path: PathBuf,
    sender: SyncSender<Piece>,
}

impl Follower {
    /// Searches what the path names now, and again after each truncation. `caught_up` is dropped
    /// at the first wait; only the first file of a path has one.
    fn run(self, mut caught_up: Option<Sender<()>>) {
        let (search, mut put) = (self.search, |piece| send(&self.sender, piece));
        let mut limits = search.limits();
        if caught_up.is_none() {
            limits.bytes.start = 0;
        }
        let mut opened = File::open(&self.path);
        loop {
            let file = match &opened {
                Ok(file) => file,
                Err(error) => {
                    _ = put(Piece::Error(format!("{}: {}", escaped_path(&self.path), describe(error))));
                    return;
                }
            };
            let successor = (limits.selected == u64::MAX).then(|| self.clone());
            let mut tail = Tail {
                file,
                path: &self.path,
                position: 0,
                last: Vec::new(),
                caught_up: caught_up.take(),
                successor,
                fate: Fate::Current,
            };
            // Each file has a pool of its own, since its workers spend their time waiting.
            let threads = if file.metadata().is_ok_and(|now| now.len() >= SMALL_FILE) {
                search.threads.wanted()
            } else {
                1
            };
            let pool = (threads > 1)
                .then(|| rayon::ThreadPoolBuilder::new().num_threads(threads).build().ok())
                .flatten();
            let mut scan = |threads| {
                search.opened(
                    &self.path,
                    Ok(Input { content: Content::Stream(Box::new(&mut tail)), map: None }),
                    &limits,
                    threads,
                    &mut put,
                )
            };
            let selected = match pool {
                Some(pool) => pool.install(|| scan(threads)),
                None => scan(1),
            };

            limits.bytes.start = 0;
            limits.selected -= if limits.selected == u64::MAX { 0 } else { selected };
            match tail.fate {
                _ if limits.selected == 0 => return,
                Fate::Truncated => {
                    _ = put(Piece::Warning(format!(
                        "{}: truncated; reading it again from the start",
                        escaped_path(&self.path)
                    )));
                    opened = opened.and_then(|mut file| file.rewind().map(|()| file));
                }
                Fate::Replaced { .. } if limits.selected < u64::MAX => opened = File::open(&self.path),
                Fate::Replaced { .. } | Fate::Current => return,
            }
        }
    }
}

#[derive(Clone, Copy, Debug)]
enum Fate {
    Current,
    Truncated,
    Replaced { quiet_since: Instant },
}

/// The error with which a [`Tail`] ends at a truncation, so that an unfinished line is not taken for whole.
#[derive(Debug, thiserror::Error)]
#[error("the file was truncated")]
pub(crate) struct Truncated;

/// A file whose end is only a reason to wait.
struct Tail<'a> {
    file: &'a File,
    path: &'a Path,
    position: u64,
    /// The bytes just before `position`.
    last: Vec<u8>,
    caught_up: Option<Sender<()>>,
    /// Takes over the path when it names another file.
    successor: Option<Follower>,
    fate: Fate,
}

impl Tail<'_> {
    fn was_truncated(&mut self) -> io::Result<bool> {
        let mut now = Vec::with_capacity(FINGERPRINT);
        self.file.seek(SeekFrom::Start(self.position - self.last.len() as u64))?;
        self.file.take(self.last.len() as u64).read_to_end(&mut now)?;
        Ok(now != self.last)
    }
}

impl Read for Tail<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut waits = 0;
        loop {
            // The path is looked at first, so that all that was written before a rename is read before it is acted on.
            let is_replaced = waits > 0
                && self
                    .path
                    .metadata()
                    .is_ok_and(|named| self.file.metadata().is_ok_and(|own| !is_same_file(&named, &own)));
            if self.was_truncated()? {
                self.fate = if matches!(self.fate, Fate::Current) { Fate::Truncated } else { self.fate };
                return Err(io::Error::other(Truncated));
            }
            let read = self.file.read(buffer)?;
            if read > 0 || buffer.is_empty() {
                self.position += read as u64;
                self.last.extend_from_slice(&buffer[read.saturating_sub(FINGERPRINT)..read]);
                self.last.drain(..self.last.len().saturating_sub(FINGERPRINT));
                if let Fate::Replaced { quiet_since } = &mut self.fate {
                    *quiet_since = Instant::now();
                }
                return Ok(read);
            }
            match self.fate {
                Fate::Replaced { quiet_since }
                    if quiet_since.elapsed()
                        > if self.successor.is_some() { LINGER } else { BRIEF_LINGER } =>
                {
                    return Ok(0);
                }
                Fate::Current if is_replaced => {
                    self.fate = Fate::Replaced { quiet_since: Instant::now() };
                    self.successor.clone().map(|successor| std::thread::spawn(|| successor.run(None)));
                }
                _ => {}
            }
            // Other threads may still be at work on what was read, so the first wait does not count.
            self.caught_up.take_if(|_| waits > 0);
            std::thread::sleep(POLL);
            waits += 1;
        }
    }
}
