//! `--follow`: a thread for each file that the library follows, and for each stream.

use crate::input::{Backing, SMALL_FILE};
use crate::merge::{Writer, feed_message};
use crate::output::{Message, Put};
use crate::search::Search;
use crate::walk::Target;
use flatdfa::internal::{Admission, Feeder, merge_followed};
use flatdfa::logs::{Follow, Source};
use std::collections::HashMap;
use std::ops::ControlFlow::{self, Break, Continue};
use std::path::PathBuf;
use std::sync::mpsc::{self, SyncSender};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

/// With `--max-count`, a rotated file has to end before the next starts. It ends once it has been
/// quiet for this long.
const HAND_OVER: Duration = Duration::from_millis(500);

/// The budget of a path: how many more lines may be selected from its files. It is zero after an
/// error, and locked while one of the files is searched with a limit.
type Quota = Arc<Mutex<u64>>;

pub(crate) fn follow_all(search: &'static Search, put: Put<'_>) {
    #[cfg(unix)]
    raise_limit_on_open_files();
    if search.is_merged {
        let writer = Writer::new(search, put);
        merge_followed(
            &search.query,
            search.args.merge_memory(),
            writer,
            move |feeder| follow_files(search, &Destination::Timeline(feeder)),
        );
        return;
    }
    let (sender, messages) = mpsc::sync_channel(4);
    std::thread::spawn(move || follow_files(search, &Destination::Output(sender)));
    for message in messages {
        if put(message).is_break() {
            break;
        }
    }
}

/// Each followed file stays open, so a folder can exceed the usual soft limit of 1,024.
#[cfg(unix)]
fn raise_limit_on_open_files() {
    use rustix::process::{Resource, getrlimit, setrlimit};
    let mut limit = getrlimit(Resource::Nofile);
    limit.current = limit.maximum;
    _ = setrlimit(Resource::Nofile, limit);
}

/// Where the threads send their messages.
enum Destination {
    Output(SyncSender<Message>),
    Timeline(Feeder<Message>),
}

impl Destination {
    /// A sender to this destination for one thread.
    fn open(&self) -> Box<dyn FnMut(Message) -> ControlFlow<()> + Send> {
        match self {
            Self::Output(sender) => {
                let sender = sender.clone();
                Box::new(move |message| sender.send(message).map_or(Break(()), Continue))
            }
            Self::Timeline(feeder) => {
                let mut outlet = feeder.open();
                Box::new(move |message| outlet(feed_message(message)))
            }
        }
    }

    fn spawn(&self, job: impl FnOnce(Put<'_>) + Send + 'static) {
        let mut put = self.open();
        if let Err(error) = std::thread::Builder::new().spawn(move || job(&mut put)) {
            _ = self.open()(Message::Error(format!(
                "cannot follow one more file: {error}"
            )));
        }
    }
}

/// What is known of the paths that have been listed.
#[derive(Default)]
struct Paths {
    quotas: HashMap<PathBuf, Quota>,
    /// The admissions of files that are not wanted whole, kept until their search starts.
    admissions: HashMap<PathBuf, Admission>,
}

impl Paths {
    /// The regular files to follow now, or `None` once no file can have a line selected any more.
    fn list(&mut self, search: &Search, has_folder: bool) -> Option<Vec<PathBuf>> {
        let mut files = Vec::new();
        for target in search.walk.steps().flatten() {
            if let Some(path) = target.path
                && target.size.is_some()
            {
                if target.admission != Admission::All {
                    self.admissions.insert(path.clone(), target.admission);
                }
                files.push(path);
            }
        }
        let is_spent = |left: &Quota| left.try_lock().is_ok_and(|left| *left == 0);
        let is_done = if self.quotas.is_empty() {
            files.is_empty() && !has_folder
        } else {
            let is_limited = search.max_count < u64::MAX;
            self.quotas.values().all(is_spent) && (is_limited || !has_folder)
        };
        if is_done { None } else { Some(files) }
    }
}

fn follow_files(search: &'static Search, destination: &Destination) {
    for step in search.walk.steps() {
        match step {
            Ok(Target { size: Some(_), .. }) => {}
            Ok(stream) => destination.spawn(move |put| search.step(Ok(stream), 1, put)),
            Err(message) => _ = destination.open()(message),
        }
    }
    let has_folder = search.walk.has_folder();
    let paths = Mutex::new(Paths::default());
    let mut follow = Follow::new(|| paths.lock().ok()?.list(search, has_folder));
    if search.max_count < u64::MAX {
        follow = follow.one_at_a_time(HAND_OVER);
    }
    if let Destination::Timeline(feeder) = destination {
        feeder.wait_for(&follow);
    }
    for source in follow {
        let mut paths = paths.lock().unwrap_or_else(PoisonError::into_inner);
        let path = source.name();
        let admission = paths.admissions.remove(path).unwrap_or(Admission::All);
        let quota = paths
            .quotas
            .entry(path.to_owned())
            .or_insert_with(|| Arc::new(search.max_count.into()));
        let quota = Arc::clone(quota);
        let is_large = path.metadata().is_ok_and(|file| file.len() >= SMALL_FILE);
        let threads = if is_large { search.threads() } else { 1 };
        destination.spawn(move |put| follow_file(search, source, admission, &quota, threads, put));
    }
}

/// Searches one followed file until it ends, and subtracts the selected lines from its path's
/// budget.
fn follow_file(
    search: &'static Search,
    source: Source<'_>,
    admission: Admission,
    quota: &Quota,
    threads: usize,
    put: Put<'_>,
) {
    let is_limited = search.max_count < u64::MAX;
    let lock = || quota.lock().unwrap_or_else(PoisonError::into_inner);
    let held = if is_limited { Some(lock()) } else { None };
    let mut left = held.as_deref().copied().unwrap_or(u64::MAX);
    // Each file has a pool of its own, since its workers spend their time waiting.
    let pool = if threads > 1 {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .ok()
    } else {
        None
    };
    let source = source.threads(if pool.is_some() { threads } else { 1 });
    let scan = || search.source(source, Backing::Stream, admission, Some(&mut left), put);
    let outcome = match &pool {
        Some(pool) => pool.install(scan),
        None => scan(),
    };
    if is_limited || outcome.has_failed {
        let mut held = held.unwrap_or_else(lock);
        *held = if outcome.has_failed { 0 } else { left };
    }
}
