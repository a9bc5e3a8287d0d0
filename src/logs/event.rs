//! What a search reports, as values: findings, warnings and errors.

use super::buffer::Interruption;
use std::path::{Path, PathBuf};
use std::{fmt, io};

/// Something that a search reports. Events come in the order of the input.
#[derive(Debug)]
pub enum Event<T> {
    /// What was asked for.
    Found(T),
    /// The results may not be what was meant.
    Warning(Warning),
    /// Some of the input was not searched. The search goes on with the rest.
    Error(Error),
}

/// Why results may not be what was meant. It is displayed with its place.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Warning {
    path: PathBuf,
    line: Option<u64>,
    kind: WarningKind,
    message: String,
}

/// The kinds of [`Warning`] that call for different remedies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum WarningKind {
    /// A container that cannot be read here. The message names a command that can.
    Container,
    /// Text that is not UTF-8, and may need its [`Encoding`](super::Encoding) named.
    Encoding,
    /// Lines end in CR alone.
    LineEnds,
    /// A followed file was truncated, and is read again.
    Truncated,
    /// A pattern, or a file of them, is probably a mistake.
    Pattern,
    /// Times were read, but may be wrong: a zone's name has several meanings, say, or a date may be
    /// part of a message.
    Time,
    /// Lines that the patterns select look stamped, and their stamps could not be read. They have
    /// the time of the line before.
    UnreadStamps,
    /// Lines that could have changed the answer were not read whole: their JSON is broken or nests too
    /// deep, or they are parts of a container's message that could not be joined.
    UnreadLines,
}

impl Warning {
    pub(super) fn new(
        path: &Path,
        line: Option<u64>,
        kind: WarningKind,
        message: impl Into<String>,
    ) -> Self {
        Self {
            path: path.to_owned(),
            line,
            kind,
            message: message.into(),
        }
    }

    /// A warning about the line that starts at `offset`. The message names that if the `line` is not known.
    pub(super) fn at(
        path: &Path,
        offset: u64,
        line: Option<u64>,
        kind: WarningKind,
        message: &str,
    ) -> Self {
        let place = if line.is_none() {
            format!("at byte {offset}, ")
        } else {
            String::new()
        };
        Self::new(path, line, kind, place + message)
    }

    /// The log or file that it is about. Empty for a pattern that is from no file.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The line that it is about, if any.
    pub fn line(&self) -> Option<u64> {
        self.line
    }

    /// What kind of warning it is.
    pub fn kind(&self) -> WarningKind {
        self.kind
    }

    /// What is the matter, without the place.
    pub fn message(&self) -> &str {
        &self.message
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            _ if self.path == Path::new("") => f.write_str(&self.message),
            Some(line) => write!(f, "{}:{line}: {}", self.path.display(), self.message),
            None => write!(f, "{}: {}", self.path.display(), self.message),
        }
    }
}

/// Why some of the input was not searched. It is displayed with its path.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}: {message}", path.display())]
pub struct Error {
    path: PathBuf,
    kind: ErrorKind,
    message: String,
}

/// The kinds of [`Error`] that call for different remedies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// Opening or reading failed. The whole lines before that were searched.
    Read(io::ErrorKind),
    /// An archive is damaged or cut off. All that came out of it was searched.
    Damaged,
    /// The input is of a kind that cannot be read, or exceeds a fixed limit.
    Unsupported,
    /// A line or record exceeds [`Source::max_line_size`](super::Source::max_line_size), and was
    /// passed over.
    TooLong,
    /// The query asks about time, and the log's stamps need a
    /// [`time_format`](super::QueryBuilder::time_format). It was not searched.
    Stamps,
    /// The log was said to be [`sorted`](super::QueryBuilder::sorted), and is not. Its search was
    /// left there.
    NotSorted,
    /// A [merge](super::Query::merge) could not write or read a temporary file, and has ended. The
    /// path is the folder for those.
    TemporaryFile(io::ErrorKind),
}

impl Error {
    pub(super) fn new(path: &Path, kind: ErrorKind, message: impl Into<String>) -> Self {
        Self {
            path: path.to_owned(),
            kind,
            message: message.into(),
        }
    }

    pub(super) fn of_reading(path: &Path, error: &io::Error) -> Self {
        let kind = match Interruption::of(error) {
            Some(Interruption::Unsupported(_)) => ErrorKind::Unsupported,
            Some(_) => ErrorKind::Damaged,
            None => ErrorKind::Read(error.kind()),
        };
        let text = error.to_string();
        Self::new(
            path,
            kind,
            text.split_once(" (os error")
                .map_or(&*text, |(description, _)| description),
        )
    }

    /// The log or file that it is about.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// What kind of error it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// What went wrong, without the path.
    pub fn message(&self) -> &str {
        &self.message
    }
}
