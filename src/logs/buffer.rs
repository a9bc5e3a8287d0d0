//! A reader that can look ahead by any amount.

use std::io::{self, Read};

/// The least that is asked for in one read, so that small requests do not each cost a system call.
const READ_SIZE: usize = 64 << 10;

pub(super) type BoxedRead<'a> = Box<dyn Read + Send + 'a>;

/// The cause of a read error that does not come from the operating system.
#[derive(Clone, Debug, thiserror::Error)]
pub(super) enum Interruption {
    /// The data is damaged. What came before is sound.
    #[error("{0}")]
    Damage(String),
    /// The data exceeds a limit, or needs a feature that is lacking. What came before is sound.
    #[error("{0}")]
    Unsupported(String),
    /// A followed file has to be read again.
    #[error("the file was truncated")]
    Truncation,
}

impl Interruption {
    pub(super) fn of(error: &io::Error) -> Option<&Self> {
        error.get_ref()?.downcast_ref()
    }

    pub(super) fn is_truncation(error: &io::Error) -> bool {
        matches!(Self::of(error), Some(Self::Truncation))
    }
}

impl From<Interruption> for io::Error {
    fn from(interruption: Interruption) -> Self {
        Self::other(interruption)
    }
}

/// A buffered reader that remembers the end of its input, or its error. Either is reported only
/// after all bytes before it, and on every read from then on. This is needed because a terminal
/// reports its end only once, and a decoder its damage.
pub(super) struct Buffer<'a> {
    reader: BoxedRead<'a>,
    bytes: Vec<u8>,
    /// The part of `bytes` that has been read and not yet consumed.
    start: usize,
    end: usize,
    outcome: Option<io::Result<()>>,
}

impl<'a> Buffer<'a> {
    pub(super) fn new(reader: impl Read + Send + 'a) -> Self {
        Self {
            reader: Box::new(reader),
            bytes: Vec::new(),
            start: 0,
            end: 0,
            outcome: None,
        }
    }

    /// The buffered bytes, which can be had without waiting.
    pub(super) fn held(&self) -> &[u8] {
        &self.bytes[self.start..self.end]
    }

    pub(super) fn consume(&mut self, len: usize) {
        debug_assert!(len <= self.held().len());
        self.start += len;
    }

    /// Whether nothing will follow what is held.
    pub(super) fn is_all(&self) -> bool {
        self.outcome.is_some()
    }

    /// The error that ended the input, if one did.
    pub(super) fn failure(&self) -> io::Result<()> {
        let Some(Err(error)) = &self.outcome else {
            return Ok(());
        };
        Err(match Interruption::of(error) {
            Some(interruption) => interruption.clone().into(),
            None => io::Error::new(error.kind(), error.to_string()),
        })
    }

    /// Reads once more, unless the input has ended.
    pub(super) fn read_more(&mut self) {
        self.bytes.copy_within(self.start..self.end, 0);
        (self.start, self.end) = (0, self.end - self.start);
        self.bytes
            .resize(self.bytes.len().max(self.end + READ_SIZE), 0);
        self.end += read_once(
            &mut self.reader,
            &mut self.bytes[self.end..],
            &mut self.outcome,
        );
    }

    /// Reads until `is_enough` says so of what is held, or the input ends, and gives what is held.
    pub(super) fn peek_until(&mut self, is_enough: impl Fn(&[u8]) -> bool) -> &[u8] {
        while !self.is_all() && !is_enough(self.held()) {
            self.read_more();
        }
        self.held()
    }

    /// At least `len` bytes, unless the input ends first.
    pub(super) fn peek(&mut self, len: usize) -> &[u8] {
        self.peek_until(|held| held.len() >= len)
    }

    /// Moves past any zeros, and says whether there is more after them.
    pub(super) fn skip_zeros(&mut self) -> io::Result<bool> {
        while !self.peek(1).is_empty() {
            self.consume(self.held().iter().take_while(|&&byte| byte == 0).count());
            if !self.held().is_empty() {
                return Ok(true);
            }
        }
        self.failure().map(|()| false)
    }

    /// Fills the front of `out` with what is held and with one more read, which spares a copy.
    /// `keep` says how much of that is to be given out; the rest is held.
    pub(super) fn read_through(
        &mut self,
        out: &mut [u8],
        keep: impl FnOnce(&[u8]) -> usize,
    ) -> usize {
        let held = self.held().len();
        out[..held].copy_from_slice(self.held());
        let len = held + read_once(&mut self.reader, &mut out[held..], &mut self.outcome);
        let kept = keep(&out[..len]);
        self.start = 0;
        self.end = len - kept;
        self.bytes.resize(self.bytes.len().max(self.end), 0);
        self.bytes[..self.end].copy_from_slice(&out[kept..len]);
        kept
    }
}

fn read_once(
    reader: &mut BoxedRead<'_>,
    out: &mut [u8],
    outcome: &mut Option<io::Result<()>>,
) -> usize {
    debug_assert!(!out.is_empty());
    while outcome.is_none() {
        match reader.read(out) {
            Ok(0) => *outcome = Some(Ok(())),
            Ok(len) => return len,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => *outcome = Some(Err(error)),
        }
    }
    0
}

impl Read for Buffer<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if out.is_empty() {
            return Ok(0);
        }
        let len = if self.held().is_empty() && out.len() >= READ_SIZE / 2 {
            read_once(&mut self.reader, out, &mut self.outcome)
        } else {
            let len = self.peek(1).read(out)?;
            self.consume(len);
            len
        };
        if len == 0 {
            self.failure()?;
        }
        Ok(len)
    }
}

/// The last bytes of all that were pushed.
#[derive(Clone)]
pub(super) struct LastBytes {
    bytes: Vec<u8>,
    most: usize,
}

impl LastBytes {
    pub(super) fn new(most: usize) -> Self {
        Self {
            bytes: Vec::new(),
            most,
        }
    }

    pub(super) fn push(&mut self, bytes: &[u8]) {
        self.bytes
            .extend_from_slice(&bytes[bytes.len().saturating_sub(self.most)..]);
        self.bytes
            .drain(..self.bytes.len().saturating_sub(self.most));
    }

    pub(super) fn get(&self) -> &[u8] {
        &self.bytes
    }
}

/// Passes on its input, and keeps the last bytes of it.
pub(super) struct KeepingEnd<'a> {
    input: Buffer<'a>,
    first: Vec<u8>,
    first_len: usize,
    last: LastBytes,
}

impl<'a> KeepingEnd<'a> {
    pub(super) fn new(input: Buffer<'a>, len: usize) -> Self {
        Self {
            input,
            first: Vec::new(),
            first_len: 0,
            last: LastBytes::new(len),
        }
    }

    /// Keeps the first `len` bytes too.
    pub(super) fn and_start(self, len: usize) -> Self {
        Self {
            first_len: len,
            ..self
        }
    }

    pub(super) fn start(&self) -> &[u8] {
        &self.first
    }

    /// The last bytes of the input, or `None` unless it was read to its end.
    pub(super) fn end(&self) -> Option<&[u8]> {
        (self.input.is_all() && self.input.held().is_empty()).then_some(self.last.get())
    }
}

impl Read for KeepingEnd<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = self.input.read(out)?;
        self.first
            .extend_from_slice(&out[..len.min(self.first_len - self.first.len())]);
        self.last.push(&out[..len]);
        Ok(len)
    }
}
