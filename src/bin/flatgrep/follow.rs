//! `--follow`: a thread for each file that the library follows, and for each stream.

use crate::input::{SMALL_FILE, Store};
use crate::merge::{Writer, parcel};
use crate::output::{Message, Put};
use crate::search::Search;
use crate::walk::Target;
use flatdfa::internal::{Admission, Feeder, merge_followed};
use flatdfa::logs::Follow;
use std::collections::HashMap;
use std::ops::ControlFlow::{self, Break, Continue};
use std::path::PathBuf;
use std::sync::mpsc::{self, SyncSender};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

/// With a limit, a rotated file has to end before the next starts, and does so once it is quiet for this long.
const HAND_OVER: Duration = Duration::from_millis(500);

/// How many more lines may be selected from the files of a path. It is zero after an error, and
/// locked while one of them is searched with a limit.
type Allowance = Arc<Mutex<u64>>;

pub(crate) fn follow_all(search: &'static Search, put: Put<'_>) {
    #[cfg(unix)]
    {
        use rustix::process::{Resource::Nofile, Rlimit, getrlimit, setrlimit};
        _ = setrlimit(
            Nofile,
            Rlimit {
                current: getrlimit(Nofile).maximum,
                ..getrlimit(Nofile)
            },
        );
    }
    if search.is_merged {
        let writer = Writer::new(search, put);
        return merge_followed(
            &search.query,
            search.args.merge_memory(),
            writer,
            move |feeder| follow_files(search, &Destination::Timeline(feeder)),
        );
    }
    let (sender, messages) = mpsc::sync_channel(4);
    std::thread::spawn(move || follow_files(search, &Destination::Output(sender)));
    _ = messages.into_iter().try_for_each(put);
}

/// Where the threads send their messages.
enum Destination {
    Output(SyncSender<Message>),
    Timeline(Feeder<Message>),
}

impl Destination {
    /// The way there for one thread.
    fn open(&self) -> Box<dyn FnMut(Message) -> ControlFlow<()> + Send> {
        match self {
            Self::Output(sender) => {
                let sender = sender.clone();
                Box::new(move |message| sender.send(message).map_or(Break(()), Continue))
            }
            Self::Timeline(feeder) => {
                let mut outlet = feeder.open();
                Box::new(move |message| outlet(parcel(message)))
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

fn follow_files(search: &'static Search, destination: &Destination) {
    for step in search.walk.steps() {
        match step {
            Ok(Target { size: Some(_), .. }) => {}
            Ok(stream) => destination.spawn(move |put| search.step(Ok(stream), 1, put)),
            Err(message) => _ = destination.open()(message),
        }
    }
    let is_limited = search.max_count < u64::MAX;
    let has_folder = search.walk.has_folder();
    let paths = Mutex::new((HashMap::<PathBuf, Allowance>::new(), HashMap::new()));
    let list = || {
        let (allowances, admissions) = &mut *paths.lock().ok()?;
        let files = search
            .walk
            .steps()
            .flatten()
            .filter(|target| target.size.is_some());
        let files: Vec<_> = files
            .filter_map(|target| Some((target.path?, target.admission)))
            .collect();
        admissions.extend(
            files
                .iter()
                .filter(|(_, admission)| *admission != Admission::All)
                .cloned(),
        );
        let is_spent = allowances
            .values()
            .all(|left| left.try_lock().is_ok_and(|left| *left == 0));
        let is_done = if allowances.is_empty() {
            files.is_empty() && !has_folder
        } else {
            is_spent && (is_limited || !has_folder)
        };
        (!is_done).then(|| files.into_iter().map(|(path, _)| path).collect())
    };
    let follow = if is_limited {
        Follow::new(list).one_at_a_time(HAND_OVER)
    } else {
        Follow::new(list)
    };
    if let Destination::Timeline(feeder) = destination {
        feeder.wait_for(&follow);
    }
    for source in follow {
        let (allowances, admissions) = &mut *paths.lock().unwrap_or_else(PoisonError::into_inner);
        let admission = admissions.remove(source.name()).unwrap_or(Admission::All);
        let allowance = Arc::clone(
            allowances
                .entry(source.name().to_owned())
                .or_insert_with(|| Arc::new(search.max_count.into())),
        );
        let threads = if source
            .name()
            .metadata()
            .is_ok_and(|file| file.len() >= SMALL_FILE)
        {
            search.threads()
        } else {
            1
        };
        destination.spawn(move |put| {
            let lock = || allowance.lock().unwrap_or_else(PoisonError::into_inner);
            let mut held = is_limited.then(lock);
            let mut left = held.as_deref().copied().unwrap_or(u64::MAX);
            // Each file has a pool of its own, since its workers spend their time waiting.
            let pool = (threads > 1)
                .then(|| {
                    rayon::ThreadPoolBuilder::new()
                        .num_threads(threads)
                        .build()
                        .ok()
                })
                .flatten();
            let source = source.threads(if pool.is_some() { threads } else { 1 });
            let scan = || search.source(source, Store::Stream, admission, Some(&mut left), put);
            let ending = match &pool {
                Some(pool) => pool.install(scan),
                None => scan(),
            };
            if is_limited || ending.has_failed {
                **held.get_or_insert_with(lock) = if ending.has_failed { 0 } else { left };
            }
        });
    }
}
