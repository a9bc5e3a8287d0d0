//! The buffers in which workers gather their text.

use crate::output::Message;
use flatdfa::internal::{LocalTimeWriter, PieceWriter, Tuning};
use flatdfa::logs::Excerpt;
use std::ops::ControlFlow::{self, Continue};
use std::sync::Mutex;
use std::time::SystemTime;

/// Large buffers that have been written out. Fresh memory costs a page fault for every 4 KiB.
static SPARE_BUFFERS: Mutex<Vec<Vec<u8>>> = Mutex::new(Vec::new());
const REUSED_SIZES: std::ops::Range<usize> = 64 << 10..8 << 20;
/// No more buffers are kept once the spare ones have this many bytes together.
const MAX_SPARE: usize = 32 << 20;
/// A worker sends its text on once it has this many bytes, since the output for a chunk can be many
/// times the chunk.
const MAX_SPOOLED: usize = 2 << 20;

/// A worker's text, on its way to the output.
pub(crate) struct Spool<'a> {
    pub(crate) bytes: Vec<u8>,
    /// Writes the times of the text between its lines, if the text is to be merged.
    marker: Option<PieceWriter>,
    times: LocalTimeWriter,
    /// More may be long in coming.
    urgent: bool,
    send: &'a mut dyn FnMut(Option<Message>) -> ControlFlow<()>,
    pub(crate) flow: ControlFlow<()>,
}

impl<'a> Spool<'a> {
    /// A spool with room for about `expected` bytes.
    pub(crate) fn new(
        expected: usize,
        marker: Option<PieceWriter>,
        tuning: Tuning,
        urgent: bool,
        send: &'a mut dyn FnMut(Option<Message>) -> ControlFlow<()>,
    ) -> Self {
        Self {
            bytes: buffer(expected.min(MAX_SPOOLED)),
            marker,
            times: LocalTimeWriter::new(tuning),
            urgent,
            send,
            flow: Continue(()),
        }
    }

    /// The text of `excerpt` comes next.
    #[inline]
    pub(crate) fn start(&mut self, excerpt: &Excerpt<'_>) {
        if let Some(marker) = &mut self.marker {
            marker.start(excerpt, &mut self.bytes);
        }
    }

    /// Appends `time` as the local clock shows it.
    #[inline]
    pub(crate) fn push_time(&mut self, time: SystemTime) {
        self.times.push(&mut self.bytes, time);
    }

    #[inline]
    pub(crate) fn send_if_full(&mut self) {
        if self.bytes.len() >= MAX_SPOOLED {
            self.send_part();
        }
    }

    fn send_part(&mut self) {
        let bytes = std::mem::replace(&mut self.bytes, buffer(MAX_SPOOLED));
        let message = match &mut self.marker {
            Some(marker) => Message::Piece(marker.cut(bytes, &mut self.bytes)),
            None => Message::Text {
                bytes,
                opens_file: false,
                urgent: self.urgent,
            },
        };
        if self.flow.is_continue() {
            self.flow = (self.send)(Some(message));
        }
    }

    pub(crate) fn finish(self) -> ControlFlow<()> {
        let Self {
            bytes,
            marker,
            urgent,
            send,
            flow,
            ..
        } = self;
        flow?;
        send(match marker {
            Some(marker) => Some(Message::Piece(marker.finish(bytes))),
            None => (!bytes.is_empty()).then_some(Message::Text {
                bytes,
                opens_file: false,
                urgent,
            }),
        })
    }
}

pub(crate) fn buffer(expected: usize) -> Vec<u8> {
    let spare = if expected >= REUSED_SIZES.start {
        SPARE_BUFFERS.lock().ok()
    } else {
        None
    };
    spare
        .and_then(|mut spare| spare.pop())
        .unwrap_or_else(|| Vec::with_capacity(expected + expected / 8))
}

pub(crate) fn recycle(mut buffer: Vec<u8>) {
    if REUSED_SIZES.contains(&buffer.capacity())
        && let Ok(mut spare) = SPARE_BUFFERS.lock()
        && spare.iter().map(Vec::capacity).sum::<usize>() < MAX_SPARE
    {
        buffer.clear();
        spare.push(buffer);
    }
}
