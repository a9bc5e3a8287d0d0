//! Getting at the bytes of an entry in the quickest safe way.

use crate::common::decode::{self, Content, Encoding};
use crate::map::Map;
use crate::walk::Entry;
use std::cell::RefCell;
use std::fs::File;
use std::io::{self, Read};

/// Smaller files are read whole, by one thread. For them that is quicker than a map.
pub(crate) const SMALL_FILE: u64 = 1 << 20;

/// Bytes as they are stored.
pub(crate) struct Input<'a> {
    pub(crate) content: Content<'a>,
    /// What vouches for a slice that is mapped.
    pub(crate) map: Option<&'a Map<'a>>,
}

/// Whether `entry` is a file that one thread has to decode from front to back.
pub(crate) fn needs_decoder(entry: &Entry, encoding: Encoding) -> bool {
    let mut head = Vec::with_capacity(decode::HEAD);
    let file = entry.path.as_ref().filter(|_| entry.size.is_some()).and_then(|path| File::open(path).ok());
    file.is_some_and(|file| {
        file.take(decode::HEAD as u64).read_to_end(&mut head).is_ok()
            && decode::needs_decoder(&head, encoding)
    })
}

/// Opens `entry` for `search`.
pub(crate) fn open<R>(
    entry: &Entry,
    encoding: Encoding,
    search: impl FnOnce(io::Result<Input<'_>>) -> R,
) -> R {
    thread_local!(static BUFFER: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) });
    fn stream<'a>(reader: impl Read + Send + 'a) -> Input<'a> {
        Input { content: Content::Stream(Box::new(reader)), map: None }
    }

    let file = match entry.path.as_ref().map(File::open) {
        Some(Ok(file)) => file,
        Some(Err(error)) => return search(Err(error)),
        None => {
            widen_pipe();
            return search(Ok(stream(io::stdin())));
        }
    };
    match entry.size {
        Some(..SMALL_FILE) => BUFFER.with_borrow_mut(|buffer| {
            buffer.clear();
            buffer.reserve(SMALL_FILE as usize);
            // The size may be out of date, or, as in /proc, mean nothing.
            let is_whole = (&file).take(SMALL_FILE).read_to_end(buffer).map(|len| len < SMALL_FILE as usize);
            search(is_whole.map(|is_whole| {
                if is_whole {
                    Input { content: Content::Slice(buffer), map: None }
                } else {
                    stream(buffer.chain(&file))
                }
            }))
        }),
        Some(_) => match Map::new(&file).filter(|map| {
            !decode::needs_decoder(&map.bytes()[..decode::HEAD.min(map.bytes().len())], encoding)
        }) {
            Some(map) => search(Ok(Input { content: Content::Slice(map.bytes()), map: Some(&map) })),
            None => search(Ok(stream(&file))),
        },
        None => search(Ok(stream(&file))),
    }
}

/// Lets the writer of our standard input run further ahead, so that both sides wake less often.
fn widen_pipe() {
    #[cfg(target_os = "linux")]
    let _ = rustix::pipe::fcntl_setpipe_size(io::stdin(), 1 << 20);
}
