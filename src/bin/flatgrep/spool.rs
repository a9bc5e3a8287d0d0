//! The buffers in which workers gather their text.

use std::ops::ControlFlow::{self, Continue};
use std::sync::Mutex;

/// Large buffers that have been written out. Fresh memory costs a page fault for every 4 KiB.
static SPARE_BUFFERS: Mutex<Vec<Vec<u8>>> = Mutex::new(Vec::new());
const REUSED_SIZES: std::ops::Range<usize> = 64 << 10..8 << 20;
const MAX_SPARE_BUFFERS: usize = 8;
/// A worker hands its text on once it has this much, since a chunk's can be many times the chunk.
const MAX_SPOOLED: usize = 2 << 20;

/// A worker's text, on its way to the output.
pub(crate) struct Spool<'a> {
    pub(crate) bytes: Vec<u8>,
    send: &'a mut dyn FnMut(Vec<u8>) -> ControlFlow<()>,
    pub(crate) flow: ControlFlow<()>,
}

impl<'a> Spool<'a> {
    /// For about `expected` bytes.
    pub(crate) fn new(expected: usize, send: &'a mut dyn FnMut(Vec<u8>) -> ControlFlow<()>) -> Self {
        Self { bytes: buffer(expected.min(MAX_SPOOLED)), send, flow: Continue(()) }
    }

    #[inline]
    pub(crate) fn send_if_full(&mut self) {
        if self.bytes.len() >= MAX_SPOOLED {
            self.send(MAX_SPOOLED);
        }
    }

    /// Goes on with room for about `expected` bytes.
    pub(crate) fn send(&mut self, expected: usize) {
        let bytes = std::mem::replace(&mut self.bytes, buffer(expected));
        if self.flow.is_continue() {
            self.flow = (self.send)(bytes);
        }
    }
}

fn buffer(expected: usize) -> Vec<u8> {
    let spare = if expected >= REUSED_SIZES.start { SPARE_BUFFERS.lock().ok() } else { None };
    spare.and_then(|mut spare| spare.pop()).unwrap_or_else(|| Vec::with_capacity(expected + expected / 8))
}

pub(crate) fn recycle(mut buffer: Vec<u8>) {
    if REUSED_SIZES.contains(&buffer.capacity())
        && let Ok(mut spare) = SPARE_BUFFERS.lock()
        && spare.len() < MAX_SPARE_BUFFERS
    {
        buffer.clear();
        spare.push(buffer);
    }
}
