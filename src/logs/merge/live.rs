//! Merging logs that are followed, and so never end.
//!
//! What the files hold at the start is merged exactly. After that a line waits for one or two
//! *ticks*, so lines that are written within one tick of each other come in order of time.

use super::timeline::FeedId;
use super::{FeedMessage, MergeSink, Merger};
use crate::logs::pass::pause::QUIET;
use crate::logs::time::Instant;
use crate::logs::{Follow, Query};
use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError, SyncSender};
use std::time::Duration;

/// Several times the interval at which followed files are polled.
const TICK: Duration = Duration::from_millis(250);

/// Opens the feeds of a merge that does not end.
#[derive(Debug)]
pub struct Feeder<M> {
    /// Each message with the index of its feed.
    sender: SyncSender<(usize, FeedMessage<M>)>,
    feeds: AtomicUsize,
    /// Sends the flag that is set once the files have been read up to their initial ends.
    start: mpsc::Sender<Arc<AtomicBool>>,
}

impl<M: Send + 'static> Feeder<M> {
    /// Where a new feed sends its messages.
    pub fn open(&self) -> impl FnMut(FeedMessage<M>) -> ControlFlow<()> + Send + use<M> {
        let index = self.feeds.fetch_add(1, Relaxed);
        let sender = self.sender.clone();
        move |message| sender.send((index, message)).map_or(Break(()), Continue)
    }

    /// Holds back all output until `follow` has read what its files hold at the start. Without this
    /// call, output is held back until the feeder is dropped.
    pub fn wait_for(&self, follow: &Follow<'_>) {
        self.wait_until(follow.has_started());
    }

    pub(super) fn wait_until(&self, has_started: Arc<AtomicBool>) {
        _ = self.start.send(has_started);
    }
}

/// Calls `feed` on a thread of its own, and merges what its feeds send for `query`, until they have
/// all ended.
pub fn merge_followed<M: Send + 'static>(
    query: &Query,
    max_memory: usize,
    sink: impl MergeSink<M>,
    feed: impl FnOnce(Feeder<M>) + Send + 'static,
) {
    let (sender, messages) = mpsc::sync_channel(super::READ_AHEAD);
    let (start, starts) = mpsc::channel();
    let mut merger = Merger::new(sink, max_memory, query.tuning());
    let feeder = Feeder {
        sender,
        feeds: AtomicUsize::new(0),
        start,
    };
    if let Err(error) = std::thread::Builder::new().spawn(move || feed(feeder)) {
        merger.fail(crate::logs::Error::of_reading("merge".as_ref(), &error));
    }
    // The last record of a log arrives only after the log has been quiet for `QUIET`.
    let tick = if query.record_start.is_some() {
        QUIET + TICK
    } else {
        TICK
    };
    let mut next_tick = std::time::Instant::now() + tick;
    let mut feeds = Vec::<FeedId>::new();
    let mut has_started = None::<Arc<AtomicBool>>;
    // The latest time that came before the last tick, once the start is over.
    let mut due = None::<Instant>;
    while merger.goes_on() {
        match messages.recv_timeout(next_tick.saturating_duration_since(std::time::Instant::now()))
        {
            Ok((index, message)) => {
                feeds.resize_with(feeds.len().max(index + 1), || merger.timeline.open(None));
                _ = merger.take(feeds[index], message);
            }
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => break,
        }
        if std::time::Instant::now() < next_tick {
            continue;
        }
        if let Some(due) = due {
            merger.drain(due.next());
            merger.pause();
        }
        let start = starts.try_recv();
        let is_without_files = matches!(start, Err(mpsc::TryRecvError::Disconnected));
        has_started = has_started.or(start.ok());
        if is_without_files
            || has_started
                .as_ref()
                .is_some_and(|has_started| has_started.load(Relaxed))
        {
            due = Some(merger.timeline.take_latest());
        }
        next_tick = std::time::Instant::now() + tick;
    }
    merger.finish();
}
