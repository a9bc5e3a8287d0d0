//! The messages within the lines that Docker's `json-file` driver and the runtimes of Kubernetes (CRI)
//! write.
//!
//! Each worker unwraps its own chunk, and searches the copy. A long message comes in *parts*, between
//! which the other stream may write, so the [`framing`] cuts chunks only where no message is open.
//! Stamps are read from the lines as they are stored, which gives each message its wrapper's time.

mod framing;
mod origins;
mod wrapper;

pub(super) use framing::MessageFraming;
pub(super) use origins::Origins;
pub(super) use wrapper::looks_wrapped;

use super::decode::strip_colors;
use super::fields::text::Text;
use crate::simd::line_ends::all_lines;
use crate::simd::words::vectorized;
use crate::simd::{Registers, Simd, TailBuffer};
use origins::Origin;
use std::ops::Range;
use std::sync::Arc;
use wrapper::{Part, WrapperReader, stream_of_plain_end};

/// A part is joined to the next line of its stream only if no more bytes lie between them. Without a
/// limit, one that is never finished would make a single chunk of the rest of its log.
pub(super) const MAX_GAP: usize = 1 << 20;

/// A message whose last part has not come yet.
#[derive(Debug)]
struct OpenMessage {
    /// Its index among the messages.
    index: usize,
    text: Vec<u8>,
    /// Where its latest part ends in the stored text.
    stored_end: usize,
}

/// The messages of one chunk. Its buffers serve the next chunk too.
#[derive(Debug, Default)]
pub(super) struct Unwrapped {
    /// The messages in the order of their first parts, and all other lines as they are.
    pub(super) text: Vec<u8>,
    pub(super) origins: Arc<Origins>,
    /// The start of each message that was left unfinished for the [`MAX_GAP`].
    pub(super) unjoined: Vec<usize>,
}

impl Unwrapped {
    /// Unwraps the lines `stored`, before which no message is open. With `candidates`, any other line that
    /// is a whole message without a backslash may be left out.
    pub(super) fn fill(
        &mut self,
        stored: &[u8],
        mut candidates: Option<&[Range<usize>]>,
        framing: &MessageFraming<'_>,
    ) {
        let lines = all_lines(stored);
        let mut joiner = Joiner {
            text: std::mem::take(&mut self.text),
            messages: Vec::with_capacity(lines.len()),
            open: [None, None],
            unjoined: Vec::new(),
        };
        joiner.text.clear();
        joiner.text.reserve(stored.len() + 1);
        let mut reader = WrapperReader::new(framing.tuning);
        let mut tail = TailBuffer::default();
        let registers = Registers::new(stored, &mut tail, Simd::detect());
        vectorized(
            Simd::detect(),
            #[inline(always)]
            |simd| {
                for (number, line) in lines.iter().enumerate() {
                    joiner.abandon_before(line.start);
                    let start = joiner.text.len();
                    let text = Text::new(&stored[..line.end], registers.with(simd));
                    if let Some(candidates) = &mut candidates {
                        if candidates
                            .first()
                            .is_some_and(|first| first.start < line.end)
                        {
                            *candidates = &candidates[1..];
                        } else if stream_of_plain_end(text, line.start)
                            .is_some_and(|stream| joiner.open[stream as usize].is_none())
                        {
                            continue;
                        }
                    }
                    let part = reader.read(text, line.start, &mut joiner.text);
                    joiner.add(start, part, line.clone(), number);
                }
            },
        );
        joiner.abandon_before(stored.len());
        for stream in 0..joiner.open.len() {
            joiner.close(stream);
        }
        let Joiner {
            text,
            messages,
            unjoined,
            ..
        } = joiner;
        let end = Origin {
            start: 0,
            stored: stored.len()..stored.len(),
            stored_line: lines.len(),
        };
        let origins = self.lay_out(text, messages, framing.strips_color, end);
        self.unjoined = unjoined
            .into_iter()
            .map(|index| origins[index].start)
            .collect();
        self.unjoined.sort_unstable();
        self.origins = Arc::new(Origins::new(origins));
    }

    /// Makes the text of `messages`, which lie in `text`. Returns their origins, and then that of the `end`.
    fn lay_out(
        &mut self,
        text: Vec<u8>,
        messages: Vec<Message>,
        strips_color: bool,
        end: Origin,
    ) -> Vec<Origin> {
        let is_laid_out = messages.is_sorted_by_key(|message| message.origin.start)
            && !(strips_color && text.contains(&0x1b));
        let mut origins = Vec::with_capacity(messages.len() + 1);
        if is_laid_out {
            self.text = text;
            origins.extend(messages.into_iter().map(|message| message.origin));
        } else {
            self.text = Vec::with_capacity(text.len());
            for Message { origin, len } in messages {
                let own = &text[origin.start..][..len];
                origins.push(Origin {
                    start: self.text.len(),
                    ..origin
                });
                if strips_color {
                    strip_colors(own, &mut self.text);
                } else {
                    self.text.extend_from_slice(own);
                }
            }
        }
        origins.push(Origin {
            start: self.text.len(),
            ..end
        });
        origins
    }
}

/// A message, or a line that has no wrapper.
#[derive(Debug)]
struct Message {
    origin: Origin,
    len: usize,
}

/// Gathers messages from their parts.
struct Joiner {
    /// The messages in the order in which they were finished.
    text: Vec<u8>,
    /// The same in the order in which they were begun.
    messages: Vec<Message>,
    /// One for each stream.
    open: [Option<OpenMessage>; 2],
    /// The indexes of the messages that were abandoned.
    unjoined: Vec<usize>,
}

impl Joiner {
    /// Takes what the stored `line` with this `number` has added to the text, from `start` on.
    #[inline(always)]
    fn add(&mut self, start: usize, part: Option<Part>, line: Range<usize>, number: usize) {
        let stored_end = line.end;
        let continues = part.is_some_and(|part| self.open[part.stream as usize].is_some());
        if !continues {
            self.messages.push(Message {
                origin: Origin {
                    start,
                    stored: line,
                    stored_line: number,
                },
                len: self.text.len() - start,
            });
        }
        if let Some(part) = part.filter(|part| continues || !part.is_last) {
            self.join(start, part, stored_end);
        }
    }

    /// Moves the text from `start` on to the open message of its stream, or opens the last message.
    #[inline(never)]
    fn join(&mut self, start: usize, part: Part, stored_end: usize) {
        let open = self.open[part.stream as usize].get_or_insert_with(|| OpenMessage {
            index: self.messages.len() - 1,
            text: Vec::new(),
            stored_end,
        });
        open.text.extend(self.text.drain(start..));
        open.stored_end = stored_end;
        if part.is_last {
            self.close(part.stream as usize);
        }
    }

    /// Closes the messages that no line from the stored position `at` on can continue.
    #[inline(always)]
    fn abandon_before(&mut self, at: usize) {
        for stream in 0..self.open.len() {
            if let Some(open) = &self.open[stream]
                && at - open.stored_end > MAX_GAP
            {
                self.unjoined.push(open.index);
                self.close(stream);
            }
        }
    }

    #[inline(never)]
    fn close(&mut self, stream: usize) {
        let Some(mut open) = self.open[stream].take() else {
            return;
        };
        if !open.text.ends_with(b"\n") {
            open.text.push(b'\n');
        }
        let message = &mut self.messages[open.index];
        message.origin.start = self.text.len();
        message.len = open.text.len();
        self.text.append(&mut open.text);
    }
}
