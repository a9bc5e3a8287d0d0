//! One log: a file that is no archive, or a member of one.

use super::buffer::Buffer;
use super::decode::{Decoded, Scheme};
use super::source::Settings;
use super::time::Instant;
use super::unpack::SourcePlace;
use super::{Encoding, Error, ErrorKind, Warning, WarningKind};
use memchr::memchr;
use std::io::Read;
use std::path::Path;

/// How many bytes at the start of a log are checked for binary data, the encoding and line ends.
pub(super) const HEAD: usize = 8 << 10;

/// The bytes of a log, out of any archive.
pub(super) enum Stored<'a> {
    Slice(&'a [u8]),
    Stream(Buffer<'a>),
}

/// The bytes of a log after any byte-order mark. A slice is decoded only where it has to be.
pub(super) enum Body<'a> {
    Slice(&'a [u8]),
    Stream(Decoded<'a>),
}

/// One log of a [`Source`](super::Source), ready for [`Query::process`](super::Query::process).
pub struct Log<'a> {
    pub(super) path: &'a Path,
    is_member: bool,
    pub(super) modified: Option<Instant>,
    /// See [`SourcePlace::header_time`].
    pub(super) header_time: Option<Instant>,
    pub(super) settings: &'a Settings,
    pub(super) scheme: Scheme,
    /// The offset at which the body starts.
    pub(super) base: u64,
    pub(super) body: Body<'a>,
    /// The log is neither compressed nor in an archive.
    pub(super) is_bare: bool,
}

impl<'a> Log<'a> {
    pub(super) fn new(
        mut stored: Stored<'a>,
        place: SourcePlace<'a>,
        settings: &'a Settings,
    ) -> Result<Self, Error> {
        let head = match &mut stored {
            Stored::Slice(bytes) => *bytes,
            Stored::Stream(input) => input.peek_until(|head| !Scheme::may_be_part_of_mark(head)),
        };
        let Some((scheme, mark)) = Scheme::of(head, settings.encoding) else {
            let message = "UTF-32 is not supported; convert it with iconv -f UTF-32 -t UTF-8";
            return Err(Error::new(place.path, ErrorKind::Unsupported, message));
        };
        let body = match stored {
            Stored::Slice(bytes) => Body::Slice(&bytes[mark..]),
            Stored::Stream(mut input) => {
                input.consume(mark);
                let decoded = Decoded::new(input, &[], scheme, settings.strips_color);
                Body::Stream(decoded.ending_lines_at_cr(settings.ends_lines_at_cr))
            }
        };
        let base = if matches!(scheme, Scheme::Utf16(_)) {
            0
        } else {
            mark as u64
        };
        let path = place.path;
        let is_member = place.is_member;
        let is_bare = place.depth == 0;
        Ok(Self {
            path,
            is_member,
            modified: place.modified,
            header_time: place.header_time,
            settings,
            scheme,
            base,
            body,
            is_bare,
        })
    }

    /// The source's name, followed for a member by its name in braces.
    pub fn path(&self) -> &'a Path {
        self.path
    }

    /// Whether it is a member of a tar or zip.
    pub fn is_member(&self) -> bool {
        self.is_member
    }

    /// Whether its text has a NUL in the first 8 KiB. Unless the source is
    /// [live](super::Source::live), this waits for that much.
    pub fn is_binary(&mut self) -> bool {
        let wanted = if self.settings.is_live { 1 } else { HEAD };
        self.with_head(
            |head| head.len() >= wanted,
            |head| memchr(0, head).is_some(),
        )
    }

    /// Calls `judge` with up to [`HEAD`] bytes of the text. A stream is read only until
    /// `is_enough`.
    pub(super) fn with_head<R>(
        &mut self,
        is_enough: impl Fn(&[u8]) -> bool,
        judge: impl FnOnce(&[u8]) -> R,
    ) -> R {
        let mut decoded;
        let text = match &mut self.body {
            Body::Slice(bytes) if self.scheme.is_as_stored_to(bytes, HEAD) => *bytes,
            Body::Slice(bytes) => {
                decoded = Decoded::new(Buffer::new(*bytes), &[], self.scheme, false);
                decoded.text.peek(HEAD)
            }
            Body::Stream(decoded) => decoded.text.peek_until(is_enough),
        };
        judge(&text[..text.len().min(HEAD)])
    }

    /// Calls `judge` with up to `most` bytes of the text as it is searched, and with whether that
    /// is all of it. A stream is read only until `is_enough`.
    pub(super) fn with_sample<R>(
        &mut self,
        most: usize,
        is_enough: impl Fn(&[u8]) -> bool,
        judge: impl FnOnce(&[u8], bool) -> R,
    ) -> R {
        let strips_color = self.settings.strips_color;
        let mut decoded;
        let text = match &mut self.body {
            Body::Slice(bytes) if !strips_color && self.scheme.is_as_stored_to(bytes, most) => {
                return judge(&bytes[..bytes.len().min(most)], bytes.len() < most);
            }
            Body::Slice(bytes) => {
                decoded = Decoded::new(Buffer::new(*bytes), &[], self.scheme, strips_color);
                &mut decoded.text
            }
            Body::Stream(decoded) => &mut decoded.text,
        };
        let len = text.peek_until(is_enough).len();
        judge(&text.held()[..len.min(most)], text.is_all() && len < most)
    }

    /// The warning for lines that end in CR alone. It waits for no more than the first line, so it
    /// delays no result.
    pub(super) fn check_line_ends(&mut self) -> Option<Warning> {
        let has_only_cr = |head: &[u8]| {
            memchr::memchr2(b'\n', 0, head).is_none()
                && memchr(b'\r', head).is_some_and(|first| first + 1 < head.len())
        };
        let message =
            r"lines end in CR alone, so they are searched as one line; tr '\r' '\n' mends that";
        self.with_head(
            |head| head.len() >= HEAD || head.contains(&b'\n'),
            has_only_cr,
        )
        .then(|| Warning::new(self.path, Some(1), WarningKind::LineEnds, message))
    }

    pub(super) fn into_reader(self) -> impl Read + 'a {
        match self.body {
            Body::Slice(bytes) => Decoded::new(
                Buffer::new(bytes),
                &[],
                self.scheme,
                self.settings.strips_color,
            ),
            Body::Stream(decoded) => decoded,
        }
    }
}

/// The warning for a `head` that is neither UTF-8 nor likely to be Windows-1252, in which bytes
/// outside ASCII are mostly single accented letters.
pub(super) fn check_encoding(path: &Path, head: &[u8], encoding: Encoding) -> Option<Warning> {
    const ENOUGH_RUNS: usize = 2;

    if encoding != Encoding::AUTO || head.is_ascii() || head.contains(&0) {
        return None;
    }
    let is_invalid = |run: &&[u8]| {
        str::from_utf8(run).is_err_and(|error| error.error_len().is_some() || run.len() == 1)
    };
    let invalid_runs = head.split(u8::is_ascii).filter(is_invalid);
    let long = invalid_runs.clone().filter(|run| run.len() > 1).count();
    let all = invalid_runs.count();
    (long >= ENOUGH_RUNS && 2 * long > all).then(|| {
        Warning::new(
            path,
            None,
            WarningKind::Encoding,
            "this does not look like UTF-8 or Windows-1252",
        )
    })
}

impl std::fmt::Debug for Log<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Log")
            .field("path", &self.path)
            .finish_non_exhaustive()
    }
}
