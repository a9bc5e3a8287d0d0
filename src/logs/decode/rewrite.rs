//! A reader that rewrites its input step by step, and notes how positions drift apart.

use super::offsets::Drift;
use crate::logs::buffer::Buffer;
use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

/// A caller's buffer is read into directly if it has this much room beyond what is held.
const MIN_DIRECT: usize = 16 << 10;

/// A rewriting of text. Its steps must depend on the bytes alone, not on how many have arrived.
pub(super) trait Rewrite {
    /// Appends to `out` what the front of `input` becomes, and returns the length of that front.
    /// Returns `None` if it needs more input, which it must not do if `is_all` is set. `input` is
    /// not empty.
    fn step(&mut self, input: &[u8], is_all: bool, out: &mut Vec<u8>) -> Option<usize>;

    /// A fast path: the length of a prefix of `input` that the steps would leave unchanged.
    fn pass(&mut self, _input: &[u8]) -> usize {
        0
    }

    /// Whether offsets count the input of this rewriting, and not its output.
    fn keeps_offsets(&self) -> bool {
        true
    }
}

pub(super) struct Rewriter<'a, R> {
    input: Buffer<'a>,
    rewrite: R,
    drift: Arc<Drift>,
    /// How many bytes have been read so far. `written` counts the output.
    read: u64,
    written: u64,
    ready: io::Cursor<Vec<u8>>,
}

impl<'a, R: Rewrite> Rewriter<'a, R> {
    pub(super) fn new(input: Buffer<'a>, rewrite: R, drift: Arc<Drift>) -> Self {
        Self {
            input,
            rewrite,
            drift,
            read: 0,
            written: 0,
            ready: io::Cursor::default(),
        }
    }

    /// Rewrites as much of the buffered input as can be decided.
    fn rewrite_held(&mut self) {
        self.ready.set_position(0);
        let out = self.ready.get_mut();
        let mut marks = self.drift.marks();
        out.clear();
        while !self.input.held().is_empty() {
            let held = self.input.held();
            let before = out.len();
            let Some(read) = self.rewrite.step(held, self.input.is_all(), out) else {
                break;
            };
            let read_from = self.read;
            let written = out.len() - before;
            self.input.consume(read);
            self.read += read as u64;
            self.written += written as u64;
            if read != written && self.rewrite.keeps_offsets() {
                marks.add(
                    self.written,
                    if written == 0 { read_from } else { self.read },
                    self.read,
                );
            }
        }
        self.drift
            .is_unmarked
            .store(!self.rewrite.keeps_offsets(), Relaxed);
        debug_assert!(self.input.held().is_empty() || !self.input.is_all());
    }
}

impl<R: Rewrite> Read for Rewriter<'_, R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            let len = self.ready.read(out)?;
            if len > 0 || out.is_empty() {
                return Ok(len);
            }
            self.rewrite_held();
            if !self.ready.get_ref().is_empty() {
                continue;
            }
            if self.input.is_all() {
                return self.input.failure().map(|()| 0);
            }
            if out.len() < self.input.held().len() + MIN_DIRECT {
                self.input.read_more();
                continue;
            }
            let len = self
                .input
                .read_through(out, |input| self.rewrite.pass(input));
            self.read += len as u64;
            self.written += len as u64;
            if len > 0 {
                return Ok(len);
            }
        }
    }
}
