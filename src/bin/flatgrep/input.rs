//! Getting at the bytes of a file in the quickest safe way.

use crate::args::Args;
use crate::map::Map;
use flatdfa::logs::{Encoding, Source};
use std::cell::RefCell;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

/// Smaller files are read whole, by one thread. For them that is quicker than a map.
pub(crate) const SMALL_FILE: u64 = 1 << 20;
/// What [`Source::is_plain`] looks at.
const HEAD: usize = 32 << 10;

/// Where the bytes of a source are.
#[derive(Clone, Copy)]
pub(crate) enum Backing<'a> {
    Copy,
    Map(&'a Map<'a>),
    /// A reader, whose next bytes may be long in coming.
    Stream,
}

/// Whether one thread has to decode the regular file at `path` from front to back.
pub(crate) fn needs_decoder(path: &Path, encoding: Encoding) -> bool {
    let Ok(file) = File::open(path) else {
        return false;
    };
    let mut head = Vec::with_capacity(HEAD);
    if file.take(HEAD as u64).read_to_end(&mut head).is_err() {
        return false;
    }
    !Source::is_plain(&head, encoding)
}

/// `source` with the modification time of `file`, if that is a regular file and times are needed.
pub(crate) fn dated<'a>(source: Source<'a>, file: Option<&File>, args: &Args) -> Source<'a> {
    if args.needs_times()
        && let Some(file) = file
        && let Ok(metadata) = file.metadata()
        && metadata.is_file()
        && let Ok(time) = metadata.modified()
    {
        return source.modified(time);
    }
    source
}

/// Opens the file at `path` for `search`. `size` is given only for a regular file.
pub(crate) fn open<R>(
    path: &Path,
    size: Option<u64>,
    args: &Args,
    search: impl FnOnce(Source<'_>, Backing<'_>) -> R,
) -> io::Result<R> {
    thread_local!(static BUFFER: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) });

    let file = File::open(path)?;
    let search =
        |source: Source<'_>, store: Backing<'_>| search(dated(source, Some(&file), args), store);
    if let Some(..SMALL_FILE) = size {
        return BUFFER.with_borrow_mut(|buffer| {
            buffer.clear();
            buffer.reserve(SMALL_FILE as usize);
            // The size may be out of date, or, as in /proc, mean nothing.
            let len = (&file).take(SMALL_FILE).read_to_end(buffer)?;
            if len < SMALL_FILE as usize {
                Ok(search(Source::slice(buffer), Backing::Copy))
            } else {
                Ok(search(Source::reader(buffer.chain(&file)), Backing::Stream))
            }
        });
    }
    let is_plain = |map: &Map<'_>| {
        Source::is_plain(&map.bytes()[..HEAD.min(map.bytes().len())], args.encoding)
    };
    Ok(match size.and_then(|_| Map::new(&file)).filter(is_plain) {
        Some(map) => search(Source::slice(map.bytes()), Backing::Map(&map)),
        None => search(Source::reader(&file), Backing::Stream),
    })
}

/// Opens standard input for `search`, which may return how many bytes it used. If the input is a
/// file, its position is then set there, for the next program to read on.
pub(crate) fn open_stdin(args: &Args, search: impl FnOnce(Source<'_>) -> Option<u64>) {
    // The writer of a wider pipe can run further ahead, so that both sides wake less often.
    #[cfg(target_os = "linux")]
    let _ = rustix::pipe::fcntl_setpipe_size(io::stdin(), 1 << 20);
    let file = crate::system::as_file(io::stdin());
    let start = file
        .as_ref()
        .and_then(|mut file| io::Seek::stream_position(&mut file).ok());
    let used = search(dated(Source::reader(io::stdin()), file.as_ref(), args));
    if let Some(used) = used
        && let Some(mut file) = file
        && let Some(start) = start
    {
        _ = io::Seek::seek(&mut file, io::SeekFrom::Start(start + used));
    }
}
