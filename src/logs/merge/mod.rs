//! One timeline from many logs.
//!
//! ```text
//! workers ─ PieceWriter ─ Piece ─ feed ┐
//! workers ─ PieceWriter ─ Piece ─ feed ┼ Timeline ─ MergeSink
//!                                      ┘    └ temporary files
//! ```
//!
//! Workers turn what they select into [`Piece`]s: bytes, with the time of each stretch of them. A
//! *feed* is a series of pieces, from one input or several. The [`Timeline`](timeline::Timeline)
//! holds the pieces, and gives out what is earlier than all that can still come.
//!
//! A feed of which nothing is known can bring any time, so it is *held* to its end. One that is
//! nearly in order is *streamed*: it runs on a thread of its own, only as far ahead as the others.

mod arena;
mod live;
mod piece;
mod records;
mod run;
#[cfg(test)]
mod tests;
mod timeline;
mod tournament;

pub use live::{Feeder, merge_followed};
pub use piece::{EntryBytes, Piece, PieceWriter};

use super::time::Instant;
use super::{Error, ErrorKind};
use crate::tuning::Tuning;
use std::io;
use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::mpsc::{self, Receiver};
use std::thread::JoinHandle;
use std::time::Duration;
use timeline::{FeedId, Timeline};

/// The default limit in bytes on what a merge holds in memory. The rest goes to temporary files.
pub const MERGE_MEMORY: usize = 256 << 20;
/// The most feeds that are streamed, since each takes a thread, an open file and about a megabyte.
const MAX_STREAMS: usize = 64;
/// How many messages of a streamed feed may be queued.
const READ_AHEAD: usize = 2;

/// What the search of an input sends.
#[derive(Debug)]
pub enum FeedMessage<M> {
    /// Lines for the timeline.
    Piece(Piece),
    /// Anything else. It goes to the [`MergeSink`] as it comes.
    Other(M),
}

/// Where a feed sends its messages. It breaks if no more are wanted.
pub type FeedSender<'a, M> = &'a mut (dyn FnMut(FeedMessage<M>) -> ControlFlow<()> + Send);

/// Where a timeline goes. Each method breaks if no more is wanted.
pub trait MergeSink<M>: Send {
    /// Takes the next bytes in order of time. `follows_gap` is false only if they also directly
    /// followed the previous bytes in their log.
    fn bytes(&mut self, bytes: EntryBytes<'_>, follows_gap: bool) -> ControlFlow<()>;
    /// Called when more bytes may be long in coming, so that the sink can flush.
    fn pause(&mut self) -> ControlFlow<()>;
    /// Takes what is no part of the timeline.
    fn other(&mut self, message: M) -> ControlFlow<()>;
    /// Takes back the buffer of a piece that has been given out.
    fn recycle(&mut self, _buffer: Vec<u8>) {}
    /// Takes the error that has ended the merge.
    fn fail(&mut self, error: Error);
}

/// How a feed tells that no earlier time can come from it.
#[derive(Clone, Copy, Debug)]
pub enum FeedOrder {
    /// Its query has been told that logs are [sorted](super::QueryBuilder::sorted).
    Sorted,
    /// No time is earlier than one before it by more than this.
    Lateness(Duration),
}

/// A feed that runs on a thread of its own.
struct StreamedFeed<M> {
    feed: FeedId,
    messages: Receiver<FeedMessage<M>>,
    thread: JoinHandle<()>,
}

/// Merges feeds that end. Ties go in the order in which the feeds were added.
pub struct Merger<M, S> {
    timeline: Timeline,
    sink: S,
    streams: Vec<StreamedFeed<M>>,
    flow: ControlFlow<()>,
}

impl<M: Send + 'static, S: MergeSink<M>> Merger<M, S> {
    /// A merger with no feeds, which holds up to `max_memory` bytes in memory.
    pub fn new(sink: S, max_memory: usize, tuning: Tuning) -> Self {
        Self {
            timeline: Timeline::with_limit(max_memory, std::env::temp_dir(), tuning),
            sink,
            streams: Vec::new(),
            flow: Continue(()),
        }
    }

    /// Whether feeds that are added are still searched.
    pub fn goes_on(&self) -> bool {
        self.flow.is_continue()
    }

    /// Whether `bytes` more bytes can be held without a temporary file.
    pub fn has_room_for(&self, bytes: u64) -> bool {
        bytes <= self.timeline.room() as u64
    }

    /// How many feeds are streamed.
    pub fn streams(&self) -> usize {
        self.streams.len()
    }

    /// Whether another feed can be [streamed](Self::stream).
    pub fn can_stream(&self) -> bool {
        self.streams.len() < MAX_STREAMS
    }

    /// Calls `search` now, and holds all that it sends.
    pub fn hold(&mut self, search: impl FnOnce(FeedSender<'_, M>)) {
        let feed = self.timeline.open(None);
        if self.goes_on() {
            search(&mut |message| self.take(feed, message));
        }
        self.timeline.close(feed);
    }

    /// Calls `search` on a thread of its own, which waits whenever it is ahead of the other feeds.
    pub fn stream(
        &mut self,
        pace: FeedOrder,
        search: impl FnOnce(FeedSender<'_, M>) + Send + 'static,
    ) {
        let (sender, messages) = mpsc::sync_channel(READ_AHEAD);
        let run = move || search(&mut |message| sender.send(message).map_or(Break(()), Continue));
        match std::thread::Builder::new().spawn(run) {
            Ok(thread) => self.streams.push(StreamedFeed {
                feed: self.timeline.open(Some(pace)),
                messages,
                thread,
            }),
            Err(error) => self.fail(Error::of_reading("merge".as_ref(), &error)),
        }
    }

    /// Gives the sink all that the feeds have sent and will send.
    pub fn finish(mut self) {
        while self.goes_on()
            && let Some(index) = (0..self.streams.len())
                .min_by_key(|&index| self.timeline.floor_of(self.streams[index].feed))
        {
            let StreamedFeed {
                feed, ref messages, ..
            } = self.streams[index];
            let message = messages.try_recv().or_else(|_| {
                self.flow = self.sink.pause();
                messages.recv()
            });
            match message {
                Ok(message) => _ = self.take(feed, message),
                Err(mpsc::RecvError) => {
                    // A search that panics must not pass for one that has ended.
                    self.streams
                        .remove(index)
                        .thread
                        .join()
                        .unwrap_or_else(|panic| std::panic::resume_unwind(panic));
                    self.timeline.close(feed);
                }
            }
            self.drain(self.timeline.floor());
        }
        self.drain(Instant::END);
        self.pause();
    }

    fn take(&mut self, feed: FeedId, message: FeedMessage<M>) -> ControlFlow<()> {
        match message {
            _ if !self.goes_on() => {}
            FeedMessage::Other(message) => self.flow = self.sink.other(message),
            FeedMessage::Piece(piece) => {
                if let Err(error) = self.timeline.add(feed, piece) {
                    self.fail(self.spill_failure(&error));
                }
                self.recycle();
            }
        }
        self.flow
    }

    /// Gives the sink all that is earlier than `limit`.
    fn drain(&mut self, limit: Instant) {
        if self.goes_on() {
            match self.timeline.drain(limit, |bytes, follows_gap| {
                self.sink.bytes(bytes, follows_gap)
            }) {
                Ok(flow) => self.flow = flow,
                Err(error) => self.fail(self.spill_failure(&error)),
            }
            self.recycle();
        }
    }

    fn recycle(&mut self) {
        for buffer in self.timeline.take_spent() {
            self.sink.recycle(buffer);
        }
    }

    fn pause(&mut self) {
        if self.goes_on() {
            self.flow = self.sink.pause();
        }
    }

    fn spill_failure(&self, error: &io::Error) -> Error {
        let cause = Error::of_reading(self.timeline.folder(), error);
        let message = format!(
            "a temporary file for the merge failed here: {}; TMPDIR names another folder",
            cause.message()
        );
        Error::new(
            cause.path(),
            ErrorKind::TemporaryFile(error.kind()),
            message,
        )
    }

    fn fail(&mut self, error: Error) {
        self.flow = Break(());
        self.sink.fail(error);
    }
}
