//! One line of a container's log.
//!
//! ```text
//! {"log":"text\n","stream":"stdout","time":"2026-03-10T09:00:00.1Z"}   Docker; a part lacks the \n
//! 2026-03-10T09:00:00.1Z stdout F text                                 CRI; a part has P for F
//! ```

use crate::logs::fields::escape::{decode_string, end_of_plain_text};
use crate::logs::fields::json::ObjectReader;
use crate::logs::fields::keys::{FieldId, Keys};
use crate::logs::fields::text::{Spelling, Text};
use crate::tuning::{CodePath, Tuning};
use crate::util::lines::without_ending;
use std::sync::LazyLock;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stream {
    Stdout,
    Stderr,
}

impl Stream {
    pub(super) const ALL: [Self; 2] = [Self::Stdout, Self::Stderr];

    pub(super) fn name(self) -> &'static [u8; 6] {
        match self {
            Self::Stdout => b"stdout",
            Self::Stderr => b"stderr",
        }
    }

    /// The stream whose name `text` starts with, and what follows that.
    #[inline(always)]
    fn starting(text: &[u8]) -> Option<(Self, &[u8])> {
        let (name, rest) = text.split_first_chunk()?;
        let stream = Self::ALL.into_iter().find(|stream| stream.name() == name)?;
        Some((stream, rest))
    }
}

/// What a wrapper says of the text within it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Part {
    pub(super) stream: Stream,
    /// It ends its message.
    pub(super) is_last: bool,
}

/// The buffers for reading wrappers.
#[derive(Debug)]
pub(super) struct WrapperReader {
    object: ObjectReader,
    tuning: Tuning,
}

impl WrapperReader {
    pub(super) fn new(tuning: Tuning) -> Self {
        Self {
            object: ObjectReader::new(tuning),
            tuning,
        }
    }

    /// Appends to `out` the text within the line from `start` on, which ends `text` with its ending. If
    /// it has no wrapper, the line itself is appended, and the result is `None`.
    #[inline(always)]
    pub(super) fn read(&mut self, text: Text<'_>, start: usize, out: &mut Vec<u8>) -> Option<Part> {
        let line = &text.bytes[start..];
        let len = out.len();
        if let Some((part, message)) = of_cri(line) {
            out.extend_from_slice(message);
            if part.is_last && !message.ends_with(b"\n") {
                out.push(b'\n');
            }
            return Some(part);
        }
        let mut stream = None;
        if self.tuning.allows(CodePath::UsualWrapper) {
            stream = as_docker_writes(
                text,
                start,
                #[inline(always)]
                |log| decode_string(text, log, out),
            );
        }
        if stream.is_some() {
            self.tuning.enter(CodePath::UsualWrapper);
        } else {
            out.truncate(len);
            stream = self.in_any_layout(text, start, out);
        }
        let Some(stream) = stream else {
            out.extend_from_slice(line);
            return None;
        };
        let is_last = out[len..].ends_with(b"\n");
        Some(Part { stream, is_last })
    }

    /// Appends the `log` of a line that is one object with the three strings of Docker, in any order and
    /// among any others. Returns its stream.
    #[inline(always)]
    fn in_any_layout(&mut self, text: Text<'_>, start: usize, out: &mut Vec<u8>) -> Option<Stream> {
        static KEYS: LazyLock<Keys> =
            LazyLock::new(|| Keys::new((0..).map(FieldId).zip(["log", "stream", "time"])));

        if text.byte(start) != b'{' {
            return None;
        }
        let end = self.object.read(text, start, &KEYS).ok()?;
        let mut strings = [None; 3];
        for (field, token) in self.object.found() {
            strings[field.0] = Some(token).filter(|token| token.spelling != Spelling::Json);
        }
        let [Some(log), Some(stream), Some(_)] = strings else {
            return None;
        };
        let (stream, []) = Stream::starting(&text.bytes[stream.span.clone()])? else {
            return None;
        };
        if text.after_space(end) < text.bytes.len() {
            return None;
        }
        decode_string(text, log.span.start, out);
        Some(stream)
    }
}

/// As [`WrapperReader::in_any_layout`], for a line that has just those strings, in Docker's order. The
/// `log` is then read only once, by `read_log`, which goes from its content to the position after it.
#[inline(always)]
fn as_docker_writes(
    text: Text<'_>,
    start: usize,
    read_log: impl FnOnce(usize) -> Option<usize>,
) -> Option<Stream> {
    let content = |quote: usize| (text.byte(quote) == b'"').then_some(quote + 1);

    let log = content(after(text, start, br#"{"log":"#)?)?;
    let end = read_log(log)?;
    let key = after(text, end, b",")?;
    let name = content(after(text, key, br#""stream":"#)?)?;
    let (stream, _) = Stream::starting(&text.bytes[name..])?;
    let key = after(text, name + stream.name().len(), br#"","#)?;
    let time = content(after(text, key, br#""time":"#)?)?;
    let rest = text.bytes.get(text.next_quote_or_backslash(time)..)?;
    matches!(without_ending(rest), br#""}"#).then_some(stream)
}

/// The stream of the line from `start` on, if it ends a message and its decoded text has no backslash.
/// `None` if that is not so, or if the wrapper has an unusual layout or escape.
#[inline(always)]
pub(super) fn stream_of_plain_end(text: Text<'_>, start: usize) -> Option<Stream> {
    const END: &[u8] = br#"\n""#;

    if let Some((part, message)) = of_cri(&text.bytes[start..]) {
        return (part.is_last && memchr::memchr(b'\\', message).is_none()).then_some(part.stream);
    }
    as_docker_writes(
        text,
        start,
        #[inline(always)]
        |log| {
            let end = end_of_plain_text(text, log)?;
            text.bytes
                .get(end..)?
                .starts_with(END)
                .then_some(end + END.len())
        },
    )
}

/// The position after `lead` and any space, if `text` has it at `at`. Programs that copy a log of Docker
/// may add a space after each colon and comma.
#[inline(always)]
fn after<const LEN: usize>(text: Text<'_>, at: usize, lead: &[u8; LEN]) -> Option<usize> {
    let has_lead = text.bytes.get(at..)?.first_chunk() == Some(lead);
    match text.byte(at + LEN) {
        _ if !has_lead => None,
        b' ' => {
            std::hint::cold_path();
            Some(at + LEN + 1)
        }
        _ => Some(at + LEN),
    }
}

/// The part that a `line` of CRI is, and its text. Only the last part keeps the ending of the line.
#[inline(always)]
fn of_cri(line: &[u8]) -> Option<(Part, &[u8])> {
    /// A time with nanoseconds and an offset has this many bytes.
    const MAX_TIME: usize = 35;

    let [b'0'..=b'9', _, _, _, b'-', _, _, b'-', _, _, b'T', ..] = line else {
        return None;
    };
    let time = memchr::memchr(b' ', &line[..line.len().min(MAX_TIME + 1)])?;
    let (stream, rest) = Stream::starting(&line[time + 1..])?;
    let [b' ', tag @ (b'F' | b'P'), rest @ ..] = rest else {
        return None;
    };
    let message = match without_ending(rest) {
        [] => rest,
        [b' ', ..] => &rest[1..],
        // Further tags follow a colon.
        tags @ [b':', ..] => {
            &rest[memchr::memchr(b' ', tags).map_or(tags.len(), |space| space + 1)..]
        }
        _ => return None,
    };
    let is_last = *tag == b'F';
    let message = if is_last {
        message
    } else {
        without_ending(message)
    };
    Some((Part { stream, is_last }, message))
}

/// Whether the log that starts with `head` is a container's.
pub(in crate::logs) fn looks_wrapped(head: &[u8]) -> bool {
    let first = head
        .split_inclusive(|&byte| byte == b'\n')
        .next()
        .unwrap_or_default();
    let has = |text: &[u8]| memchr::memmem::find(first, text).is_some();
    // A first line that is longer than the head does not show its stream.
    let has_stream = has(br#""stream":"#) || !first.ends_with(b"\n") && !first.ends_with(b"}");
    of_cri(first).is_some() || first.starts_with(b"{") && has(br#""log":"#) && has_stream
}
