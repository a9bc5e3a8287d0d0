//! Waiting for more at the end of files, across rotation and truncation.
//!
//! A file is known by its identity, not its name, so one that is renamed is read on and not again.
//! A rotation that *copies* or compresses makes a new file; that is known by its name and its
//! bytes, and is searched only from where the original was left.
//!
//! One loop looks at all files, and wakes the readers of those that have changed.

mod copy;
mod names;
mod tail;
mod watch;

pub(super) use tail::Followed;
pub(super) use watch::Watch;

use super::Source;
use super::pass::pause::QUIET;
use super::source::{Following, Supply};
use std::collections::{HashMap, HashSet, VecDeque};
use std::fs::{File, Metadata};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};
use tail::Arrival;
use watch::{Stamp, Watches};

const POLL: Duration = Duration::from_millis(25);
/// The pause between polls is at least this many times as long as a poll, which bounds the cost of
/// very many files.
const REST: u32 = 20;
/// A file that is no longer listed is given up once it has been quiet for this long.
const LINGER: Duration = Duration::from_secs(300);

/// Other threads may still be at work on a file this large when one has read its end.
const LARGE_FILE: u64 = 1 << 20;

#[cfg(unix)]
type Identity = (u64, u64);
#[cfg(not(unix))]
type Identity = Option<std::time::SystemTime>;

fn identity(metadata: &Metadata) -> Identity {
    #[cfg(unix)]
    return (
        std::os::unix::fs::MetadataExt::dev(metadata),
        std::os::unix::fs::MetadataExt::ino(metadata),
    );
    #[cfg(not(unix))]
    return metadata.created().ok();
}

/// What shows that a file has changed, and when it last did.
struct Activity {
    stamp: Stamp,
    quiet_since: Instant,
}

impl Activity {
    fn new(metadata: &Metadata) -> Self {
        Self {
            stamp: (metadata.len(), metadata.modified().ok()),
            quiet_since: Instant::now(),
        }
    }

    fn update(&mut self, metadata: &Metadata) {
        let now = Self::new(metadata);
        if now.stamp != self.stamp {
            *self = now;
        }
    }
}

struct Known {
    path: PathBuf,
    /// `None` if it could not be opened. While it is open, no other file can get its identity.
    file: Option<Arc<File>>,
    watch: Arc<Watch>,
    activity: Activity,
    last_listed: Instant,
    /// When another file was first seen at its path.
    replaced_at: Option<Instant>,
}

/// An iterator of a [`Source`] for each file that a list of paths names, now or later.
///
/// Such a source does not end at the end of its file, but waits for more, so **each has to be
/// searched on a thread of its own, or dropped**, and only moves on while `next` is being called.
/// That returns once the earlier sources have been read as far as their files went, so what the
/// files already hold is found in their order. A file that is truncated becomes a new log, after a
/// warning. So does, from where it was left, one that was rotated away and grows after its
/// unfinished last line was given out. The last record of a file is given out once that has been
/// quiet for a second, and again in full if it grows.
///
/// ```no_run
/// use flatdfa::logs::{Follow, QueryBuilder};
///
/// let query = QueryBuilder::new("ERROR").build()?;
/// for source in Follow::new(|| Some(vec!["app.log".into()])) {
///     let records = query.records(source);
///     std::thread::spawn(|| records.for_each(|record| println!("{record:?}")));
/// }
/// # Ok::<(), flatdfa::scan::BuildError>(())
/// ```
pub struct Follow<'a> {
    list: Box<dyn FnMut() -> Option<Vec<PathBuf>> + Send + 'a>,
    hand_over: Option<Duration>,
    known: HashMap<Identity, Known>,
    watches: Watches,
    new: VecDeque<PathBuf>,
    /// The watch of the last source that was yielded, and the length of its file.
    last_started: Option<(Arc<Watch>, u64)>,
    /// How many times the paths have been listed, and how long the last look took.
    looks: u64,
    look_time: Duration,
    has_started: Arc<AtomicBool>,
}

impl<'a> Follow<'a> {
    /// `list` gives the paths to follow, or `None` to end the iterator and its sources. It is
    /// called every 25 ms, or less often if that takes long. Paths that name no regular file are
    /// passed over.
    pub fn new(list: impl FnMut() -> Option<Vec<PathBuf>> + Send + 'a) -> Self {
        Self {
            list: Box::new(list),
            hand_over: None,
            known: HashMap::new(),
            watches: Watches::default(),
            new: VecDeque::new(),
            last_started: None,
            looks: 0,
            look_time: Duration::ZERO,
            has_started: Arc::default(),
        }
    }

    /// Yields the next file of a path only after the source of the previous file has ended, and
    /// ends that source once its file has been quiet for `quiet`. By default both are followed side
    /// by side.
    #[must_use]
    pub fn one_at_a_time(mut self, quiet: Duration) -> Self {
        self.hand_over = Some(quiet);
        self
    }

    /// A flag that is set once the files that existed at the start have been read up to their
    /// initial ends.
    pub(super) fn has_started(&self) -> Arc<AtomicBool> {
        Arc::clone(&self.has_started)
    }

    /// Polls all files once. `None` once `list` has ended the iterator.
    fn look(&mut self) -> Option<()> {
        let started = Instant::now();
        self.looks += 1;
        let with_metadata =
            |path: PathBuf| Some((path.metadata().ok().filter(Metadata::is_file)?, path));
        let listed: Vec<_> = (self.list)()?
            .into_iter()
            .filter_map(with_metadata)
            .collect();
        let at_path: HashMap<&Path, Identity> = listed
            .iter()
            .map(|(metadata, path)| (&**path, identity(metadata)))
            .collect();
        let identities: HashSet<Identity> = at_path.values().copied().collect();

        // The paths are listed first, so all that was written before a rename is read before the
        // new file.
        self.known.retain(|own, known| {
            if let Some(Ok(metadata)) = known.file.as_deref().map(File::metadata) {
                known.activity.update(&metadata);
                known.watch.tell(known.activity.stamp);
            }
            let quiet = known.activity.quiet_since.elapsed();
            let named = at_path.get(&*known.path);
            let is_replaced = named.is_some_and(|named| named != own);
            if is_replaced {
                known.replaced_at.get_or_insert(started);
            }
            if named != Some(own) {
                known.watch.retire();
            }
            if identities.contains(own) {
                known.last_listed = started;
            }
            let is_gone = known.last_listed < started
                && (quiet.min(started - known.last_listed) > LINGER || known.watch.is_dropped());
            if is_gone || is_replaced && self.hand_over.is_some_and(|limit| quiet > limit) {
                known.watch.give_up();
            }
            !is_gone
        });

        for (metadata, path) in &listed {
            match self.known.get(&identity(metadata)) {
                Some(known) if known.path != *path => known.watch.add_name(path),
                None if !self.awaits_hand_over(path) => self.new.push_back(path.clone()),
                _ => {}
            }
        }
        self.look_time = started.elapsed();
        if !self.new.is_empty() {
            for known in self.known.values() {
                known.watch.wait_until_caught_up();
            }
        }
        Some(())
    }

    /// Whether an earlier file of `path` has to end, or to give out its last record, before the
    /// next is followed.
    fn awaits_hand_over(&self, path: &Path) -> bool {
        let is_awaited = |known: &Known| {
            // A replaced file that is still written to may never be quiet, so the wait is limited.
            let is_patient = known
                .replaced_at
                .is_some_and(|replaced_at| replaced_at.elapsed() < 2 * QUIET);
            self.hand_over.is_some() || is_patient && known.watch.may_be_holding()
        };
        self.known
            .values()
            .any(|known| known.path == path && !known.watch.is_dropped() && is_awaited(known))
    }

    fn start(&mut self, path: PathBuf) -> Option<Source<'static>> {
        let file = File::open(&path).map(Arc::new);
        let metadata = file
            .as_ref()
            .map_or_else(|_| path.metadata(), |file| file.metadata())
            .ok()?;
        if self.known.contains_key(&identity(&metadata)) {
            return None;
        }
        let activity = Activity::new(&metadata);
        let watch = Arc::new(Watch::new(&path, activity.stamp));
        self.watches.add(&watch);
        let own_file = file.as_ref().ok().cloned();
        let last_listed = Instant::now();
        let known = Known {
            path: path.clone(),
            file: own_file,
            watch: Arc::clone(&watch),
            activity,
            last_listed,
            replaced_at: None,
        };
        self.known.insert(identity(&metadata), known);
        self.last_started = Some((Arc::clone(&watch), metadata.len()));

        let arrival = if self.looks == 1 {
            Arrival::AtStart
        } else {
            Arrival::Later
        };
        let following = Following::File(Arc::clone(&watch));
        let followed = Followed {
            file,
            arrival,
            watch,
            watches: self.watches.clone(),
            has_started: self.has_started(),
        };
        let mut source = Source::new(Supply::Followed(followed), path).live(true);
        source.settings.following = following;
        Some(source)
    }
}

impl Iterator for Follow<'_> {
    type Item = Source<'static>;

    fn next(&mut self) -> Option<Source<'static>> {
        if let Some((watch, len)) = self.last_started.take() {
            watch.wait_until_caught_up();
            if len >= LARGE_FILE {
                std::thread::sleep(POLL);
            }
        }
        loop {
            while let Some(path) = self.new.pop_front() {
                if let Some(source) = self.start(path) {
                    return Some(source);
                }
            }
            if self.looks > 0 {
                self.has_started.store(true, Relaxed);
                std::thread::sleep(POLL.max(self.look_time * REST));
            }
            self.look()?;
        }
    }
}

impl Drop for Follow<'_> {
    fn drop(&mut self) {
        for known in self.known.values() {
            known.watch.give_up();
        }
    }
}

impl std::fmt::Debug for Follow<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Follow")
            .field("files", &self.known.len())
            .finish_non_exhaustive()
    }
}
