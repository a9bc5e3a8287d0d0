//! `--merge`: which inputs are held and which are streamed, and the way from the timeline to the
//! output.

use crate::common::failure;
use crate::input::{self, Backing};
use crate::map::{MAX_MAPS, Map};
use crate::output::{Message, Put};
use crate::schedule::{Scheduler, is_small};
use crate::search::Search;
use crate::walk::{Step, Target};
use flatdfa::internal::{
    self, Admission, CodePath, EntryBytes, FeedMessage, FeedOrder, FeedSender, MergeSink, Merger,
};
use flatdfa::logs::{Detail, Error, Event, Source};
use std::fs::File;
use std::io::Read;
use std::ops::ControlFlow::{self, Continue};
use std::path::Path;
use std::time::SystemTime;

/// A file whose selected lines do not fit in memory is streamed if they are at least this share of
/// it. Streaming reads the file twice, first for its order, which for a smaller share takes longer
/// than a temporary file does.
const DENSE: f64 = 0.125;
/// From this share on, fresh memory for the selected lines costs more than that first reading. A
/// file of [`LARGE`] bytes or more is then streamed although it fits.
const MOSTLY: f64 = 0.75;
const LARGE: u64 = 8 << 20;
/// The selected share of a file is estimated from this many samples of [`SAMPLE`] bytes.
const SAMPLES: usize = 3;
const SAMPLE: usize = 16 << 10;
/// A measured file is searched in chunks of this size, so that its pieces are still in a cache when
/// they are merged. With 1 MiB a merge took 4% longer.
const STREAM_CHUNK: usize = 256 << 10;
/// Text goes to the output in parts of this size.
const PART: usize = 256 << 10;

/// Gathers the merged text, with a separator at each gap, and hands it to the output.
pub(crate) struct Writer<'a> {
    put: Put<'a>,
    separator: &'a [u8],
    text: Vec<u8>,
}

impl<'a> Writer<'a> {
    pub(crate) fn new(search: &'a Search, put: Put<'a>) -> Self {
        Self {
            put,
            separator: &search.format.group_separator,
            text: Vec::new(),
        }
    }

    fn hand_over(&mut self, urgent: bool) -> ControlFlow<()> {
        if self.text.is_empty() {
            return Continue(());
        }
        let bytes = std::mem::replace(&mut self.text, crate::spool::buffer(PART));
        (self.put)(Message::Text {
            bytes,
            opens_file: false,
            urgent,
        })
    }
}

impl MergeSink<Message> for Writer<'_> {
    #[inline(always)]
    fn bytes(&mut self, bytes: EntryBytes<'_>, follows_gap: bool) -> ControlFlow<()> {
        if follows_gap && !self.separator.is_empty() {
            self.text.extend_from_slice(self.separator);
        }
        bytes.append_to(&mut self.text);
        if self.text.len() >= PART {
            self.hand_over(false)
        } else {
            Continue(())
        }
    }

    fn pause(&mut self) -> ControlFlow<()> {
        self.hand_over(true)
    }

    fn other(&mut self, message: Message) -> ControlFlow<()> {
        (self.put)(message)
    }

    fn recycle(&mut self, buffer: Vec<u8>) {
        crate::spool::recycle(buffer);
    }

    fn fail(&mut self, error: Error) {
        _ = (self.put)(Message::Fatal(failure(error).to_string()));
    }
}

pub(crate) fn feed_message(message: Message) -> FeedMessage<Message> {
    match message {
        Message::Piece(piece) => FeedMessage::Piece(piece),
        other => FeedMessage::Other(other),
    }
}

/// A feed that is searched on a thread of its own.
type StreamJob = Box<dyn FnOnce(FeedSender<'_, Message>) + Send>;

pub(crate) fn merge_all(search: &'static Search, put: Put<'_>) {
    let scheduler = Scheduler::new(search);
    let tuning = internal::tuning_of(&search.query);
    let may_measure = tuning.allows(CodePath::MergeStreams);
    let mut merger = Merger::new(Writer::new(search, put), search.args.merge_memory(), tuning);
    let mut steps = search.walk.steps().peekable();
    let is_compressed = |step: &Step| !search.args.sorted && scheduler.is_for_one_thread(step);
    while merger.goes_on()
        && let Some(step) = steps.next()
    {
        // Prefixes and headers add about half, and the streams need some room too.
        let fits = |selected: u64| {
            merger.has_room_for(selected + selected / 2 + search.args.merge_memory() as u64 / 8)
        };
        let stream = match &step {
            _ if is_small(&step) || !merger.can_stream() => None,
            Ok(target) if search.args.sorted => {
                let is_short =
                    search.args.since.is_some() && sought_len(search, target).is_some_and(fits);
                if is_short {
                    None
                } else {
                    Some((FeedOrder::Sorted, as_sorted(search, target.clone())))
                }
            }
            Ok(Target {
                path: Some(path),
                size: Some(size),
                admission: Admission::All,
            }) if may_measure && (!fits(*size) || *size >= LARGE) => {
                // One map is kept for the file that is measured or held.
                let is_mapped = merger.streams() + 1 < MAX_MAPS;
                as_measured(search, path, scheduler.threads(), is_mapped, fits)
            }
            _ => None,
        };
        if let Some((pace, stream)) = stream {
            merger.stream(pace, stream);
            continue;
        }
        // Small and compressed files that follow join this feed, to be searched in parallel.
        let more =
            std::iter::from_fn(|| steps.next_if(|step| is_small(step) || is_compressed(step)));
        let batch = std::iter::once(step).chain(more);
        merger.hold(|outlet| scheduler.search(batch, &mut |message| outlet(feed_message(message))));
    }
    merger.finish();
}

/// How much of the sorted file `target` can be in range. Only a search that is held finds that part
/// by bisection.
fn sought_len(search: &Search, target: &Target) -> Option<u64> {
    let path = target.path.as_ref().filter(|_| target.size.is_some())?;
    let file = File::open(path).ok()?;
    let map = Map::new(&file)?;
    let source = input::dated(
        Source::slice(map.bytes()).named(path),
        Some(&file),
        &search.args,
    );
    internal::sought_len(&search.query, search.configured(source))
}

/// The job that streams the sorted `target`. It reads the file, since few can be mapped at a time.
fn as_sorted(search: &'static Search, target: Target) -> StreamJob {
    Box::new(move |outlet| {
        let put = &mut |message| outlet(feed_message(message));
        let (Some(path), Some(_)) = (&target.path, target.size) else {
            search.step(Ok(target), 1, put);
            return;
        };
        match File::open(path) {
            Ok(file) => {
                let source = input::dated(Source::reader(&file), Some(&file), &search.args);
                search.source(
                    source.named(path).threads(1),
                    Backing::Stream,
                    target.admission,
                    None,
                    put,
                );
            }
            Err(error) => _ = put(crate::walk::unreadable(path, &error)),
        }
    })
}

/// The stream of the file at `path`, if the file is plain text, is nearly in order, and is
/// selected nearly whole or has more selected bytes than `fits` allows. The stream ends where the file did when it was measured.
fn as_measured(
    search: &'static Search,
    path: &Path,
    threads: usize,
    is_mapped: bool,
    fits: impl Fn(u64) -> bool,
) -> Option<(FeedOrder, StreamJob)> {
    let file = File::open(path).ok()?;
    let modified = file
        .metadata()
        .and_then(|metadata| metadata.modified())
        .ok()?;
    let map = Map::new(&file)?;
    let len = map.bytes().len() as u64;
    let share = selected_share(search, map.bytes(), modified);
    let is_too_much = share >= DENSE && !fits((len as f64 * share) as u64);
    if !is_too_much && share < MOSTLY {
        return None;
    }
    let source = search.configured(
        Source::slice(map.bytes())
            .named(path)
            .modified(modified)
            .threads(threads),
    );
    let lateness = internal::lateness(&search.query, source, |span| map.release_behind(span));
    let lateness = lateness.filter(|_| map.is_intact_to(len))?;
    drop(map);
    let path = path.to_owned();
    let stream = move |outlet: FeedSender<'_, Message>| {
        let map = if is_mapped { Map::new(&file) } else { None };
        let (source, backing) = match &map {
            Some(map) if let Some(bytes) = map.bytes().get(..len as usize) => {
                (Source::slice(bytes), Backing::Map(map))
            }
            _ => (Source::reader((&file).take(len)), Backing::Stream),
        };
        search.source(
            source
                .named(path)
                .modified(modified)
                .chunk_size(STREAM_CHUNK)
                .threads(1),
            backing,
            Admission::All,
            None,
            &mut |message| outlet(feed_message(message)),
        );
    };
    Some((FeedOrder::Lateness(lateness), Box::new(stream)))
}

/// The share of `text` that is printed, from 0 to 1, estimated from a few samples. `modified` is
/// the file's modification time.
fn selected_share(search: &Search, text: &[u8], modified: SystemTime) -> f64 {
    if search.max_count < u64::MAX || search.args.tail.is_some() || search.args.byte_range.is_some()
    {
        return 0.0;
    }
    if search.args.passthru {
        return 1.0;
    }
    let mut detail = Detail::default();
    detail.lines = true;
    let query = search.trial_query();
    let mut selected = 0;
    for part in text.chunks(text.len().div_ceil(SAMPLES).max(1)) {
        let middle = &part[part.len() / 2..];
        let lines = memchr::memchr(b'\n', middle).map_or(middle, |end| &middle[end + 1..]);
        let sample = Source::slice(&lines[..lines.len().min(SAMPLE)])
            .modified(modified)
            .threads(1);
        _ = sample.open(|event| {
            let Event::Found(log) = event else {
                return Continue(());
            };
            let add = |event| {
                if let Event::Found(bytes) = event {
                    selected += bytes;
                }
                Continue(())
            };
            query.process(
                log,
                detail,
                |batch, send| _ = send(batch.selected_bytes(), 0),
                add,
            );
            Continue(())
        });
    }
    selected as f64 / (SAMPLES * SAMPLE) as f64
}
