//! Reading a whole source into memory, as files of patterns, rules and automata are.

use super::{Encoding, Error, ErrorKind, Event, Source, Warning, WarningKind, to_text};
use crate::scan::numbers::count_line_ends;
use std::io::Read;
use std::ops::ControlFlow::{Break, Continue};
use std::path::Path;

/// The size limit for such a file. No real one comes near it.
const MAX_DOCUMENT: u64 = 1 << 30;

impl Source<'_> {
    /// The first `most` bytes of its text, unpacked and decoded. Members of an archive follow each
    /// other, each from a new line.
    ///
    /// # Errors
    ///
    /// If any of that cannot be read.
    pub fn read(self, most: u64) -> Result<Vec<u8>, Error> {
        let mut text = Vec::new();
        let mut failure = None;
        _ = self.open(|event| {
            failure = match event {
                Event::Found(log) => {
                    if text.last().is_some_and(|&last| last != b'\n') {
                        text.push(b'\n');
                    }
                    let path = log.path;
                    let room = most - text.len() as u64;
                    log.into_reader()
                        .take(room)
                        .read_to_end(&mut text)
                        .err()
                        .map(|error| Error::of_reading(path, &error))
                }
                Event::Warning(warning) => Some(Error::new(
                    warning.path(),
                    ErrorKind::Unsupported,
                    warning.message(),
                )),
                Event::Error(error) => Some(error),
            };
            if failure.is_some() || text.len() as u64 == most {
                Break(())
            } else {
                Continue(())
            }
        });
        failure.map_or(Ok(text), Err)
    }

    /// All of its text, with lines that end in `\n`. If that is neither UTF-8 nor UTF-16, it is
    /// read in the source's encoding, or with a warning as Windows-1252.
    ///
    /// # Errors
    ///
    /// If it cannot be read, or exceeds 1 GiB.
    pub fn read_to_string(self, mut warn: impl FnMut(Warning)) -> Result<String, Error> {
        let path = self.name.clone();
        String::from_utf8(self.read_document(&mut warn)?).or_else(|error| {
            let line = 1 + count_line_ends(&error.as_bytes()[..error.utf8_error().valid_up_to()]);
            warn(invalid_utf8(&path, line));
            Ok(to_text(error.as_bytes()).into_owned())
        })
    }

    /// As [`read_to_string`](Self::read_to_string), with invalid UTF-8 bytes left as they are.
    pub(super) fn read_document(self, mut warn: impl FnMut(Warning)) -> Result<Vec<u8>, Error> {
        let path = self.name.clone();
        let encoding = self.settings.encoding;
        let mut text = self.encoding(Encoding::AUTO).read(MAX_DOCUMENT + 1)?;
        if text.len() as u64 > MAX_DOCUMENT {
            return Err(Error::new(
                &path,
                ErrorKind::Unsupported,
                "the file exceeds the limit of 1 GiB",
            ));
        }
        if let Some(decoded) = encoding.decode_document(&text) {
            text = decoded.into_bytes();
        }
        if memchr::memchr(b'\r', &text).is_none() {
            return Ok(text);
        }
        if !text.contains(&b'\n') {
            let message = "lines end in CR alone, which is taken as a line end";
            warn(Warning::new(&path, Some(1), WarningKind::LineEnds, message));
            return Ok(text
                .into_iter()
                .map(|byte| if byte == b'\r' { b'\n' } else { byte })
                .collect());
        }
        let is_kept = |&at: &usize| !text[at..].starts_with(b"\r\n");
        Ok((0..text.len()).filter(is_kept).map(|at| text[at]).collect())
    }
}

pub(super) fn invalid_utf8(path: &Path, line: u64) -> Warning {
    Warning::new(
        path,
        Some(line),
        WarningKind::Encoding,
        "bytes that are not UTF-8 are read as Windows-1252",
    )
}
