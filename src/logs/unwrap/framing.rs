//! Where a container's log can be cut: between two lines, where no message is open. With records, the
//! next line also has to be a whole message that starts one.

use super::MAX_GAP;
use super::wrapper::{Part, Stream, WrapperReader};
use crate::logs::decode::strip_colors;
use crate::logs::fields::text::Text;
use crate::scan::Scanner;
use crate::scan::units::Framing;
use crate::simd::{Registers, Simd, TailBuffer};
use crate::tuning::Tuning;
use crate::util::lines::{line_around, line_end, without_ending};
use memchr::{memchr, memmem, memrchr};
use std::ops::Range;

/// A search backwards looks at this many bytes first, and then at four times as many each time.
const FIRST_WINDOW: usize = 1024;

#[derive(Debug)]
pub(in crate::logs) struct MessageFraming<'a> {
    pub(in crate::logs) record_start: Option<&'a Scanner>,
    pub(in crate::logs) strips_color: bool,
    pub(in crate::logs) tuning: Tuning,
}

impl Framing for MessageFraming<'_> {
    fn next_start(&self, text: &[u8], from: usize, is_all: bool) -> Option<usize> {
        let first = from + memchr(b'\n', &text[from..])? + 1;
        Walk::new(self, text, first, is_all).next_start(text.len())
    }

    fn last_start(&self, text: &[u8], within: Range<usize>, is_all: bool) -> Option<usize> {
        let mut last = within.start + memrchr(b'\n', &text[within.clone()])? + 1;
        let first = line_end(text, within.start).min(last);
        let mut window = 0;
        loop {
            let from = line_around(text, last.saturating_sub(window))
                .start
                .clamp(first, last);
            let mut walk = Walk::new(self, text, from, is_all);
            let found = std::iter::from_fn(|| walk.next_start(last)).last();
            if found.is_some() || from == first {
                return found;
            }
            last = from;
            window = FIRST_WINDOW.max(4 * window);
        }
    }

    fn is_unfinished(&self, text: &[u8]) -> bool {
        !Walk::new(self, text, text.len(), false).is_closed_at(text.len())
    }
}

/// A walk over the lines of a text, before which no message is open.
struct Walk<'a> {
    framing: &'a MessageFraming<'a>,
    text: &'a [u8],
    /// The log ends with the text.
    is_all: bool,
    /// The start of the next line, or `None` once the text has no more whole lines.
    at: Option<usize>,
    /// For each stream, where its last line ends, if that has left a message open.
    open: [Option<usize>; 2],
    reader: WrapperReader,
    /// The text within the line that was read last.
    message: Vec<u8>,
}

impl<'a> Walk<'a> {
    fn new(framing: &'a MessageFraming<'a>, text: &'a [u8], start: usize, is_all: bool) -> Self {
        let mut walk = Self {
            framing,
            text,
            is_all,
            at: Some(start),
            open: [None; 2],
            reader: WrapperReader::new(framing.tuning),
            message: Vec::new(),
        };
        walk.open = Stream::ALL.map(|stream| walk.open_before(stream, start));
        walk
    }

    fn read(&mut self, line: Range<usize>) -> Option<Part> {
        let line = &self.text[line];
        let mut tail = TailBuffer::default();
        let text = Text::new(line, Registers::new(line, &mut tail, Simd::detect()));
        self.message.clear();
        self.reader.read(text, 0, &mut self.message)
    }

    /// The end of the last line of `stream` before `start`, if that leaves a message open there. Only lines
    /// that hold the name of the stream are read, since most logs have few or none of one of the two.
    fn open_before(&mut self, stream: Stream, start: usize) -> Option<usize> {
        let floor = line_around(self.text, start.saturating_sub(MAX_GAP + 1)).start;
        let finder = memmem::Finder::new(stream.name());
        let mut end = start;
        let mut window = FIRST_WINDOW;
        while end > floor {
            let from = line_around(self.text, end.saturating_sub(window))
                .start
                .clamp(floor, end - 1);
            let names: Vec<_> = finder.find_iter(&self.text[from..end]).collect();
            for name in names.into_iter().rev().map(|name| from + name) {
                if name >= end {
                    continue;
                }
                let line = line_around(&self.text[..end], name);
                end = line.start;
                if let Some(part) = self.read(line.clone()).filter(|part| part.stream == stream) {
                    return (!part.is_last).then_some(line.end);
                }
            }
            end = from;
            window *= 4;
        }
        None
    }

    /// Whether no message is open at `start`, where the next line starts.
    fn is_closed_at(&self, start: usize) -> bool {
        self.open.iter().flatten().all(|end| start - end > MAX_GAP)
    }

    /// The next place at which the text can be cut, up to `last`.
    fn next_start(&mut self, last: usize) -> Option<usize> {
        loop {
            let start = self.at.filter(|&start| start <= last)?;
            let is_closed = self.is_closed_at(start);
            let line = start..line_end(self.text, start);
            let has_ending = self.text[line.clone()].ends_with(b"\n");
            let is_whole = has_ending || self.is_all && !line.is_empty();
            self.at = has_ending.then_some(line.end);
            let part = if is_whole {
                self.read(line.clone())
            } else {
                None
            };
            if let Some(part) = part {
                self.open[part.stream as usize] = (!part.is_last).then_some(line.end);
            }
            let is_whole_message = is_whole && part.is_none_or(|part| part.is_last);
            let starts_record = |scanner| is_whole_message && self.starts_record(scanner);
            if is_closed && self.framing.record_start.is_none_or(starts_record) {
                return Some(start);
            }
        }
    }

    /// Whether the message that was read last starts a record.
    fn starts_record(&self, scanner: &Scanner) -> bool {
        let mut line = &self.message[..line_end(&self.message, 0)];
        let mut stripped = Vec::new();
        if self.framing.strips_color {
            strip_colors(line, &mut stripped);
            line = &stripped;
        }
        scanner.searcher().is_match(without_ending(line))
    }
}
