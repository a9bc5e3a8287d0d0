//! Searching only the last lines of a log.
//!
//! In a slice they are found from the end. A stream has to be read through, and its last chunks are
//! held.

use super::{ChunkRun, Workers};
use crate::logs::collect::Collector;
use crate::logs::context::Carry;
use crate::logs::decode::{Decoded, Offsets, Scheme, changes_within};
use crate::scan::units::Units;
use crate::scan::{Chunk, Chunks};
use memchr::memrchr_iter;
use std::collections::VecDeque;
use std::io::{self, Read};
use std::ops::ControlFlow::Continue;

/// A chunk that may have some of the last lines.
struct Held {
    text: Vec<u8>,
    /// The position of the chunk's start in the text of the stream.
    position: u64,
    /// The length of the over-long line that the chunk stands for, or zero.
    passed_over: u64,
    line_ends: u64,
    /// `line_ends`, plus one if the last line has no ending.
    lines: u64,
}

impl Held {
    fn of(chunk: Chunk<'_>) -> Self {
        let line_ends = chunk.line_ends();
        let is_unfinished = chunk
            .text()
            .last()
            .map_or(line_ends == 0, |&last| last != b'\n');
        Self {
            text: chunk.text().to_vec(),
            position: chunk.offset(),
            passed_over: chunk.bytes_passed_over(),
            line_ends,
            lines: line_ends + u64::from(is_unfinished),
        }
    }
}

/// The start of the last `count` lines of `text`, or of the record that the first of them is in.
fn start_of_last(text: &[u8], count: u64, units: Units<'_>) -> usize {
    let Some(skipped) = count.checked_sub(1) else {
        return text.len();
    };
    let mut line_ends = memrchr_iter(b'\n', text.strip_suffix(b"\n").unwrap_or(text));
    let start = usize::try_from(skipped)
        .ok()
        .and_then(|skipped| line_ends.nth(skipped))
        .map_or(0, |end| end + 1);
    units.last_start(text, 0..start, true).unwrap_or(0)
}

/// Reads `text` to its end. Returns the chunks that hold its last `count` lines, the start of those
/// lines in the first chunk, and any read error. `on_dropped` gets each earlier chunk. Chunks are cut
/// between the units `uncut`.
fn last_chunks(
    text: impl Read + Send,
    count: u64,
    [units, uncut]: [Units<'_>; 2],
    mut on_dropped: impl FnMut(&Held) + Send,
) -> (VecDeque<Held>, usize, io::Result<()>) {
    let chunks = Chunks::of_reader(text).units(uncut).threads(1);
    let mut held = VecDeque::<Held>::new();
    let mut lines = 0;
    let keep = |chunk: Held| {
        lines += chunk.lines;
        held.push_back(chunk);
        while held.len() > 1
            && let Some(first) = held.pop_front_if(|first| lines - first.lines >= count)
        {
            lines -= first.lines;
            on_dropped(&first);
        }
        Continue(())
    };
    let read = chunks.process(&mut (), |chunk, _| Held::of(chunk), keep);
    let start = held
        .front()
        .map_or(0, |first| match count.saturating_sub(lines - first.lines) {
            0 => first.text.len() + first.passed_over as usize,
            wanted => start_of_last(&first.text, wanted, units),
        });
    (held, start, read)
}

/// The offset at which the last `count` lines of `decoded` start, if its text starts at `base`. A
/// last line that has no end yet is always among them.
pub(in crate::logs) fn offset_of_last_lines(
    decoded: Decoded<'_>,
    base: u64,
    count: u64,
) -> Option<u64> {
    let drifts = decoded.drifts;
    let forget = |dropped: &Held| drifts.forget_before(dropped.position);
    let (held, start, _) = last_chunks(decoded.text, count, [Units::LINES; 2], forget);
    let position = held.front()?.position + start as u64;
    Some(drifts.of_chunk(base, position..position).before(0))
}

impl<T: Send> Workers<'_, T> {
    /// Narrows the range to the last lines of `bytes`, if those are wanted. `None` if they have to
    /// be decoded to be found.
    pub(super) fn narrow_to_last_lines(
        &mut self,
        bytes: &[u8],
        scheme: Scheme,
        base: u64,
    ) -> Option<()> {
        let Some(count) = self.last_lines else {
            return Some(());
        };
        let start = start_of_last(bytes, count, self.units());
        let is_rewritten = self.settings.strips_color && self.query.record_start.is_some()
            || scheme == Scheme::Utf8
                && changes_within(
                    bytes,
                    start.saturating_sub(super::skip::LOOK_BACK)..bytes.len(),
                );
        if is_rewritten {
            return None;
        }
        self.range.start = self.range.start.max(base + start as u64);
        self.last_lines = None;
        Some(())
    }

    /// Searches the last `count` lines of `text`.
    pub(super) fn search_last_lines(
        &mut self,
        text: impl Read + Send,
        count: u64,
        run: ChunkRun<'_>,
        carry: &mut Carry,
        collector: &mut Collector<'_, T>,
    ) -> io::Result<()> {
        let offsets_at =
            |position: u64| -> Offsets { run.drifts.of_chunk(run.base, position..position) };
        let pass_over = |dropped: &Held| {
            run.drifts.forget_before(dropped.position);
            carry.pass_lines(dropped.line_ends);
            collector.pass_lines(dropped.line_ends);
            if let Some(timing) = &self.timing {
                timing.pass_over(&dropped.text, &mut carry.times);
            }
        };
        let (held, start, read) =
            last_chunks(text, count, [self.units(), self.uncut_units()], pass_over);
        if let Some(first) = held.front() {
            self.range.start = self
                .range
                .start
                .max(offsets_at(first.position + start as u64).before(0));
        }
        for chunk in held {
            let run = ChunkRun {
                first_position: chunk.position,
                drifts: run.drifts.clone(),
                ..run
            };
            let chunks = match chunk.passed_over {
                0 => Chunks::of_slice(&chunk.text),
                bytes => Chunks::of_passed_over(bytes, chunk.line_ends),
            };
            self.search(chunks, Some(1), &run, carry, collector)?;
            if collector.is_stopped {
                break;
            }
        }
        read
    }
}
