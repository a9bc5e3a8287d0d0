//! Waiting for more at the end of files, across rotation and truncation.
//!
//! A file is known by its identity, not its name, so one that is renamed is read on and not again.
//! A rotation that *copies* or compresses makes a new file; that is known by its name and its first
//! bytes, and is read only from where the original was left.
//!
//! One loop looks at all files, and wakes the readers of those that have changed.

mod tail;

pub(super) use tail::Followed;

use super::source::Supply;
use super::{Encoding, Source};
use std::collections::{HashMap, HashSet, VecDeque};
use std::fs::{File, Metadata};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};
use tail::Watch;

const POLL: Duration = Duration::from_millis(25);
/// Looking at very many files takes no more than one part in so many of the time.
const REST: u32 = 20;
/// A file that is no longer listed is given up once it has been quiet for this long.
const LINGER: Duration = Duration::from_secs(300);
/// A file that may be a copy is taken to be whole once it has been quiet for this long.
const COPY_SETTLED: Duration = Duration::from_millis(300);

/// Other threads may still be at work on a file this large when one has read its end.
const LARGE_FILE: u64 = 1 << 20;

#[cfg(unix)]
type Identity = (u64, u64);
#[cfg(not(unix))]
type Identity = Option<SystemTime>;

fn identity(metadata: &Metadata) -> Identity {
    #[cfg(unix)]
    return (std::os::unix::fs::MetadataExt::dev(metadata), std::os::unix::fs::MetadataExt::ino(metadata));
    #[cfg(not(unix))]
    return metadata.created().ok();
}

/// What shows that a file has changed, and when it last did.
struct Activity {
    stamp: (u64, Option<SystemTime>),
    quiet_since: Instant,
}

impl Activity {
    fn new(metadata: &Metadata) -> Self {
        Self { stamp: (metadata.len(), metadata.modified().ok()), quiet_since: Instant::now() }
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
}

impl Known {
    fn has_left_its_path(&self) -> bool {
        let own = self.file.as_ref().and_then(|file| file.metadata().ok());
        own.as_ref().map(identity) != self.path.metadata().ok().as_ref().map(identity)
    }
}

/// An iterator of a [`Source`] for each file that a list of paths names, now or later.
///
/// Such a source does not end at the end of its file, but waits for more, so **each has to be
/// searched on a thread of its own, or dropped**, and only moves on while `next` is being called.
/// That returns once the earlier sources have been read as far as their files went, so what the
/// files already hold is found in their order. A file that is truncated becomes a new log, after a warning.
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
    /// Files that have appeared, and may be copies that are still being written.
    copies: HashMap<Identity, Activity>,
    new: VecDeque<PathBuf>,
    /// With the length of its file.
    last_started: Option<(Arc<Watch>, u64)>,
    /// How many times the paths have been listed, and how long the last look took.
    looks: u64,
    look_time: Duration,
}

impl<'a> Follow<'a> {
    /// `list` gives the paths to follow, or `None` to end the iterator and its sources. It is called
    /// every 25 ms, or less often if that takes long. Paths that name no regular file are passed over.
    pub fn new(list: impl FnMut() -> Option<Vec<PathBuf>> + Send + 'a) -> Self {
        Self {
            list: Box::new(list),
            hand_over: None,
            known: HashMap::new(),
            copies: HashMap::new(),
            new: VecDeque::new(),
            last_started: None,
            looks: 0,
            look_time: Duration::ZERO,
        }
    }

    /// Gives out the next file of a path only after the source of the one before has ended, and ends
    /// that once it has been `quiet` for so long. By default both are followed side by side.
    #[must_use]
    pub fn one_at_a_time(mut self, quiet: Duration) -> Self {
        self.hand_over = Some(quiet);
        self
    }

    /// Looks at all files once. `None` at the end.
    fn look(&mut self) -> Option<()> {
        let started = Instant::now();
        self.looks += 1;
        let with_metadata = |path: PathBuf| Some((path.metadata().ok().filter(Metadata::is_file)?, path));
        let listed: Vec<_> = (self.list)()?.into_iter().filter_map(with_metadata).collect();
        let at_path: HashMap<&Path, Identity> =
            listed.iter().map(|(metadata, path)| (&**path, identity(metadata))).collect();
        let identities: HashSet<Identity> = at_path.values().copied().collect();

        // The paths are listed first, so all that was written before a rename is read before the new file.
        self.known.retain(|own, known| {
            if let Some(Ok(metadata)) = known.file.as_deref().map(File::metadata) {
                known.activity.update(&metadata);
                known.watch.tell(known.activity.stamp);
            }
            let quiet = known.activity.quiet_since.elapsed();
            let is_replaced = at_path.get(&*known.path).is_some_and(|named| named != own);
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
        self.copies.retain(|own, _| identities.contains(own));

        for (metadata, path) in &listed {
            if !self.known.contains_key(&identity(metadata)) && self.is_ready(path, metadata) {
                self.new.push_back(path.clone());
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

    /// Whether a file that is not yet followed can be.
    fn is_ready(&mut self, path: &Path, metadata: &Metadata) -> bool {
        if self.looks == 1 {
            return true;
        }
        if self.hand_over.is_some()
            && self.known.values().any(|known| known.path == path && !known.watch.is_dropped())
        {
            return false;
        }
        if self.originals(path).next().is_none() {
            return true;
        }
        let activity = self.copies.entry(identity(metadata)).or_insert_with(|| Activity::new(metadata));
        activity.update(metadata);
        activity.quiet_since.elapsed() > COPY_SETTLED
    }

    /// The files of which `path` has the name of a rotated copy, as `app.log.2.gz` or `app-2026.log`
    /// has of `app.log` and `app.log.1`.
    fn originals(&self, path: &Path) -> impl Iterator<Item = &Known> {
        let stem = |path: &Path| {
            let name = path.file_name().unwrap_or_default().as_encoded_bytes();
            name.iter().copied().take_while(|byte| !b".-_".contains(byte)).collect::<Vec<_>>()
        };
        let own = stem(path);
        self.known.values().filter(move |known| known.path != path && stem(&known.path) == own)
    }

    fn start(&mut self, path: PathBuf) -> Option<Source<'static>> {
        let file = File::open(&path).map(Arc::new);
        let metadata = file.as_ref().map_or_else(|_| path.metadata(), |file| file.metadata()).ok()?;
        if self.known.contains_key(&identity(&metadata)) {
            return None;
        }
        let mut resume_at = None;
        if self.looks > 1 {
            let head = Source::path(&path)
                .encoding(Encoding::NONE)
                .read(tail::FINGERPRINT as u64)
                .unwrap_or_default();
            // Another log may have such a name and the same first words, but a rotation also changes the original.
            let rotated = self
                .originals(&path)
                .filter(|known| known.watch.was_truncated() || known.has_left_its_path());
            resume_at = rotated.filter_map(|known| known.watch.read_of(&head)).max().or(Some(0));
        }
        let activity = Activity::new(&metadata);
        let watch = Arc::new(Watch::new(activity.stamp));
        let (own_file, last_listed) = (file.as_ref().ok().cloned(), Instant::now());
        let known =
            Known { path: path.clone(), file: own_file, watch: Arc::clone(&watch), activity, last_listed };
        self.known.insert(identity(&metadata), known);
        self.last_started = Some((Arc::clone(&watch), metadata.len()));

        let mut source = Source::new(Supply::Followed(Followed { file, watch }), path).live(true);
        source.settings.resume_at = resume_at;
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
        f.debug_struct("Follow").field("files", &self.known.len()).finish_non_exhaustive()
    }
}
