//! From the bytes of one log to the text that is searched: UTF-8, perhaps with invalid bytes, and
//! optionally without colour codes.

mod binary;
mod color;
mod lone_cr;
mod mixed;
mod noise;
mod offsets;
mod rewrite;
mod utf16;

pub(super) use color::strip_colors;
pub(super) use mixed::changes_within;
pub(super) use offsets::{Drifts, Offsets};
pub(super) use utf16::odd_bytes;

use super::buffer::Buffer;
use mixed::Mixed;
use rewrite::{Rewrite, Rewriter};
use std::io::Read;
use utf16::Order;

/// How the bytes of a log stand for text. It can be parsed from `auto`, `none`, or a name of the
/// WHATWG Encoding Standard such as `gbk`, `latin1` or `utf-16le`.
///
/// ```
/// use flatdfa::logs::{Encoding, Source};
///
/// let source = Source::slice(b"\xee\xf8\xe8\xe1\xea\xe0").encoding("windows-1251".parse()?);
/// assert_eq!(source.read(u64::MAX)?, "ошибка".as_bytes());
/// assert_eq!("none".parse(), Ok(Encoding::NONE));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Encoding(Choice);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Choice {
    #[default]
    Auto,
    None,
    /// The named encoding, unless a byte-order mark says otherwise.
    Named(&'static encoding_rs::Encoding),
}

impl Encoding {
    /// UTF-8, and UTF-16 wherever there is a byte-order mark or other good evidence for it.
    pub const AUTO: Self = Self(Choice::Auto);
    /// Bytes as they are, byte-order marks included.
    pub const NONE: Self = Self(Choice::None);

    /// Decodes a file of patterns from this encoding. `None` if no encoding is named, or if the
    /// file is in UTF-8 as the command line is.
    pub(super) fn decode_document(self, bytes: &[u8]) -> Option<String> {
        let Choice::Named(named) = self.0 else {
            return None;
        };
        let applies = match named {
            // ISO-2022-JP is all ASCII and so valid UTF-8. Only its escapes give it away.
            _ if named == encoding_rs::ISO_2022_JP => bytes.contains(&0x1b),
            _ => {
                named.is_ascii_compatible()
                    && named != encoding_rs::UTF_8
                    && str::from_utf8(bytes).is_err()
            }
        };
        applies.then(|| named.decode_without_bom_handling(bytes).0.into_owned())
    }
}

impl std::str::FromStr for Encoding {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let label = |name: &str| encoding_rs::Encoding::for_label_no_replacement(name.as_bytes());
        match name {
            "auto" => Ok(Self::AUTO),
            "none" => Ok(Self::NONE),
            _ => label(name)
                .or_else(|| label(&name.replace("utf16", "utf-16").replace("latin-", "latin")))
                .map(|named| Self(Choice::Named(named)))
                .ok_or(
                    "expected auto, none, or a name such as utf-16le, latin1, windows-1251, gbk or shift_jis",
                ),
        }
    }
}

/// How one log is decoded, once its byte-order mark has been looked at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Scheme {
    /// No decoding.
    Bytes,
    /// UTF-8 that may change to UTF-16 and back.
    Utf8,
    /// As `Utf8`, but starting in UTF-16 after a byte-order mark.
    Utf16(Order),
    Named(&'static encoding_rs::Encoding),
}

impl Scheme {
    /// Whether `head` is a prefix of a longer byte-order mark, so that more bytes are needed.
    pub(super) fn may_be_part_of_mark(head: &[u8]) -> bool {
        [&b"\xef\xbb\xbf"[..], b"\xff\xfe\0\0", b"\0\0\xfe\xff"]
            .iter()
            .any(|mark| head.len() < mark.len() && mark.starts_with(head))
            || head == b"\xfe"
    }

    /// The scheme for a log that starts with `head`, and the length of its mark. `None` for UTF-32.
    pub(super) fn of(head: &[u8], encoding: Encoding) -> Option<(Self, usize)> {
        Some(match (encoding.0, head) {
            (Choice::None, _) => (Self::Bytes, 0),
            (_, [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..]) => return None,
            (_, [0xff, 0xfe, ..]) => (Self::Utf16(Order::Little), 2),
            (_, [0xfe, 0xff, ..]) => (Self::Utf16(Order::Big), 2),
            (Choice::Auto, [0xef, 0xbb, 0xbf, ..]) => (Self::Utf8, 3),
            (Choice::Auto, _) => (Self::Utf8, 0),
            (Choice::Named(_), [0xef, 0xbb, 0xbf, ..]) => (Self::Bytes, 3),
            (Choice::Named(named), _) if named == encoding_rs::UTF_8 => (Self::Bytes, 0),
            (Choice::Named(named), _) => (Self::Named(named), 0),
        })
    }

    /// Whether `text`, which follows the mark, starts as UTF-8. Offsets then count stored bytes.
    pub(super) fn starts_as_stored(self, text: &[u8]) -> bool {
        // A wide line end starts with a narrow one, so the second byte counts too.
        self.is_as_stored_to(text, 2)
    }

    /// Whether the lines of `text` that start before `end` need no decoding.
    pub(super) fn is_as_stored_to(self, text: &[u8], end: usize) -> bool {
        self == Self::Bytes || self == Self::Utf8 && !changes_within(text, 0..end)
    }
}

/// A log's text, and the way back from positions in it to offsets.
pub(super) struct Decoded<'a> {
    pub(super) text: Buffer<'a>,
    pub(super) drifts: Drifts,
}

impl<'a> Decoded<'a> {
    /// Decodes `stored`, which starts at a line. `before` is the text between the log's byte-order
    /// mark and `stored`.
    pub(super) fn new(
        stored: Buffer<'a>,
        before: &[u8],
        scheme: Scheme,
        strips_color: bool,
    ) -> Self {
        let decoded = Self {
            text: stored,
            drifts: Drifts::default(),
        };
        let decoded = match scheme {
            Scheme::Bytes => decoded,
            Scheme::Utf8 => decoded.through(Mixed::after(before)),
            Scheme::Utf16(order) => decoded.through(Mixed::marked(order)),
            Scheme::Named(named) => {
                decoded.through(Transcoder(named.new_decoder_without_bom_handling()))
            }
        };
        if strips_color {
            decoded.through(color::Stripper)
        } else {
            decoded
        }
    }

    /// With a line end for each `\r` that is not part of one, if `is_wanted`.
    pub(super) fn ending_lines_at_cr(self, is_wanted: bool) -> Self {
        if is_wanted {
            self.through(lone_cr::LoneCr)
        } else {
            self
        }
    }

    fn through(mut self, rewrite: impl Rewrite + Send + 'a) -> Self {
        let drift = self.drifts.add();
        Self {
            text: Buffer::new(Rewriter::new(self.text, rewrite, drift)),
            drifts: self.drifts,
        }
    }
}

impl Read for Decoded<'_> {
    fn read(&mut self, out: &mut [u8]) -> std::io::Result<usize> {
        self.drifts.forget_before(u64::MAX);
        self.text.read(out)
    }
}

/// Another encoding as UTF-8. What is malformed becomes U+FFFD.
struct Transcoder(encoding_rs::Decoder);

impl Rewrite for Transcoder {
    fn step(&mut self, input: &[u8], is_all: bool, out: &mut Vec<u8>) -> Option<usize> {
        // The last byte is kept for the last call, which flushes a character that was cut short.
        let is_whole = is_all || input.ends_with(b"\n") || input.ends_with(b"\n\0");
        let input = Some(&input[..input.len() - usize::from(!is_whole)])
            .filter(|input| !input.is_empty())?;
        let start = out.len();
        out.resize(start + self.0.max_utf8_buffer_length(input.len())?, 0);
        let (_, read, written, _) = self.0.decode_to_utf8(input, &mut out[start..], is_all);
        out.truncate(start + written);
        Some(read)
    }

    fn keeps_offsets(&self) -> bool {
        false
    }
}
