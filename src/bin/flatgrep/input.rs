//! Getting at the bytes of an entry in the quickest safe way.

use crate::map::Map;
use crate::walk::Entry;
use std::cell::RefCell;
use std::fs::File;
use std::io::{self, Read};

/// Smaller files are read whole, by one thread. For them that is quicker than a map.
pub(crate) const SMALL_FILE: u64 = 1 << 20;

/// How much of the start of an input is looked at to tell what it is.
const HEAD: usize = 8 << 10;

pub(crate) enum Input<'a> {
    Memory(&'a [u8]),
    Mapped(&'a Map<'a>),
    Stream(Box<dyn Read + Send + 'a>),
}

/// Opens `entry`, and calls `search` with its first bytes and with all of it.
pub(crate) fn open<R>(
    entry: &Entry,
    search: impl FnOnce(&[u8], Input<'_>) -> io::Result<R>,
) -> io::Result<R> {
    thread_local!(static BUFFER: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) });

    let Some(path) = &entry.path else {
        widen_pipe();
        return stream(io::stdin(), search);
    };
    let file = File::open(path)?;
    match entry.size {
        Some(..SMALL_FILE) => BUFFER.with_borrow_mut(|buffer| {
            buffer.clear();
            buffer.reserve(SMALL_FILE as usize);
            // The size may be out of date, or, as in /proc, mean nothing.
            let is_whole = (&file).take(SMALL_FILE).read_to_end(buffer)? < SMALL_FILE as usize;
            let input =
                if is_whole { Input::Memory(buffer) } else { Input::Stream(Box::new(buffer.chain(&file))) };
            search(&buffer[..buffer.len().min(HEAD)], input)
        }),
        Some(_) => match Map::new(&file) {
            Some(map) => search(&map.bytes()[..map.bytes().len().min(HEAD)], Input::Mapped(&map)),
            None => stream(&file, search),
        },
        None => stream(&file, search),
    }
}

fn stream<R>(
    mut reader: impl Read + Send,
    search: impl FnOnce(&[u8], Input<'_>) -> io::Result<R>,
) -> io::Result<R> {
    let mut head = vec![0; HEAD];
    let len = reader.read(&mut head)?;
    // A terminal reports its end only once.
    let input =
        if len == 0 { Input::Memory(&[]) } else { Input::Stream(Box::new(head[..len].chain(reader))) };
    search(&head[..len], input)
}

/// Lets the writer of our standard input run further ahead, so that both sides wake less often.
fn widen_pipe() {
    #[cfg(target_os = "linux")]
    let _ = rustix::pipe::fcntl_setpipe_size(io::stdin(), 1 << 20);
}
