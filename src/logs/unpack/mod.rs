//! From stored bytes to logs: through compression and archives, known by their content.
//!
//! All is read from front to back, so a pipe or a member of another archive does as well as a file,
//! and nothing is written to disk. The `tar` and `zip` crates parse headers; the modules of those
//! names say why the walk from header to header is done here.

mod codec;
mod compressed;
mod hadoop;
mod pax;
mod sniff;
mod tar;
mod zip;
mod zlib;

pub(super) use sniff::Container;

use super::buffer::{Buffer, Interruption, KeepingEnd};
use super::log::{Log, Stored};
use super::source::Settings;
use super::time::Instant;
use super::{Error, ErrorKind, Event, Warning, WarningKind};
use compressed::Decompressor;
use std::io::{self, Read};
use std::ops::ControlFlow::{self, Break, Continue};
use std::path::{Path, PathBuf};

/// The most layers of archives and compression. Logs do get packed several times, but an archive
/// that contains itself must end.
const MAX_NESTING: usize = 4;

fn damaged(format: &str, cause: impl std::fmt::Display) -> io::Error {
    Interruption::Damage(format!("the {format} data is damaged: {cause}")).into()
}

/// The error for data that may well be sound. `cause` continues "the zstd data", and names the
/// limit or the feature.
fn unsupported(format: &str, cause: impl std::fmt::Display) -> io::Error {
    Interruption::Unsupported(format!("the {format} data {cause}")).into()
}

/// The error for `input` that has ended too soon: its own read error if it has one.
fn cut_off(format: &str, input: &Buffer<'_>) -> io::Error {
    input
        .failure()
        .err()
        .unwrap_or_else(|| Interruption::Damage(format!("the {format} data is cut off")).into())
}

/// A file in an archive.
struct Member<'a> {
    modified: Option<Instant>,
    name: PathBuf,
    content: Content<'a>,
}

enum Content<'a> {
    Whole(&'a mut (dyn Read + Send)),
    /// What an earlier volume had no room for.
    Rest(&'a mut (dyn Read + Send)),
    /// A hard link to the earlier member with this name.
    Link(PathBuf),
    /// The reason why the content cannot be read.
    Obstacle(String),
}

/// Why a walk over the members of an archive has ended.
enum Walked {
    ToEnd,
    /// The archive is complete, and something else follows.
    ToOtherBytes,
    Stopped,
}

type OnMember<'a> = &'a mut dyn FnMut(Member<'_>) -> ControlFlow<()>;

/// Where in a source some bytes lie.
#[derive(Clone, Copy)]
pub(super) struct SourcePlace<'a> {
    pub(super) path: &'a Path,
    pub(super) is_member: bool,
    /// How many layers of archives and compression enclose the bytes. A tar and its compression
    /// count as one.
    pub(super) depth: usize,
    /// When the bytes were last changed. `None` if they may be new.
    pub(super) modified: Option<Instant>,
    /// The time in an enclosing gzip header. It is when the log ended, or for a program that writes
    /// gzip itself, when it began.
    pub(super) header_time: Option<Instant>,
}

pub(super) struct Unpacker<'a> {
    pub(super) settings: &'a Settings,
    pub(super) visit: &'a mut dyn FnMut(Event<Log<'_>>) -> ControlFlow<()>,
}

impl Unpacker<'_> {
    pub(super) fn slice(&mut self, bytes: &[u8], place: SourcePlace<'_>) -> ControlFlow<()> {
        match Container::of(bytes) {
            // Decoders read from a copy. See "Mapped files" in docs/architecture.md.
            Some(_) => self.stream(Buffer::new(bytes), place),
            None => {
                self.log(Stored::Slice(bytes), place)?;
                self.check_ends(bytes, bytes, place.path)
            }
        }
    }

    pub(super) fn stream(
        &mut self,
        mut input: Buffer<'_>,
        mut place: SourcePlace<'_>,
    ) -> ControlFlow<()> {
        let mut is_decompressed = false;
        loop {
            let Some(container) = Container::of(input.peek_until(sniff::is_enough)) else {
                if let (true, Err(error)) = (input.held().is_empty(), input.failure()) {
                    return self.fail(place.path, &error);
                }
                let mut input = KeepingEnd::new(input, zip::END_WITHIN).and_start(zlib::TRIAL_LEN);
                self.log(Stored::Stream(Buffer::new(&mut input)), place)?;
                let Some(end) = input.end() else {
                    return Continue(());
                };
                return self.check_ends(input.start(), end, place.path);
            };
            if !(is_decompressed && container == Container::Tar) {
                place.depth += 1;
            }
            if place.depth > MAX_NESTING {
                let message = format!("archives are nested more than {MAX_NESTING} deep");
                return (self.visit)(Event::Error(Error::new(
                    place.path,
                    ErrorKind::Unsupported,
                    message,
                )));
            }
            let mut on_member = |member: Member<'_>| self.member(member, place);
            let walked = match container {
                Container::Compressed(method) => {
                    place.header_time = method.header_time(&mut input).or(place.header_time);
                    input = Buffer::new(Decompressor::new(method, input));
                    is_decompressed = true;
                    continue;
                }
                Container::Tar => tar::walk(&mut input, &mut on_member),
                Container::Zip => zip::walk(&mut input, &mut on_member),
                Container::Unreadable { format, command } => {
                    let message = format!(
                        "this is {format}, which is not unpacked here; `{command}` does that"
                    );
                    self.warn(place.path, message)?;
                    return self.log(Stored::Stream(input), place);
                }
            };
            return match walked {
                Ok(Walked::ToEnd) => Continue(()),
                Ok(Walked::ToOtherBytes) => self.warn(
                    place.path,
                    "other bytes follow the archive, which were not searched".to_owned(),
                ),
                Ok(Walked::Stopped) => Break(()),
                Err(error) => self.fail(place.path, &error),
            };
        }
    }

    /// Warns of a container that was searched as text. A zip that has something before it, such as
    /// a program that extracts it, shows only at its `end`. A zlib stream may `start` with a line
    /// of text.
    fn check_ends(&mut self, start: &[u8], end: &[u8], path: &Path) -> ControlFlow<()> {
        let message = if zip::is_end(end) {
            "this is a zip with other bytes before it, which is not unpacked here; `unzip -p FILE` does that"
        } else if zlib::is_stream(start) {
            "this is zlib data that starts like a line of text, which is not unpacked here; \
             `pigz -dc < FILE` does that"
        } else if zlib::needs_dictionary(start) {
            "this looks like zlib data that needs a preset dictionary, so it is not unpacked"
        } else {
            return Continue(());
        };
        self.warn(path, message.to_owned())
    }

    fn member(&mut self, member: Member<'_>, archive: SourcePlace<'_>) -> ControlFlow<()> {
        let keeps_member = self.settings.keeps_member.as_ref();
        let is_kept = |name: &Path| keeps_member.is_none_or(|keeps| keeps(archive.path, name));
        if !is_kept(&member.name) {
            return Continue(());
        }
        let mut path = archive.path.as_os_str().to_owned();
        path.extend(["{".as_ref(), member.name.as_os_str(), "}".as_ref()]);
        let place = SourcePlace {
            path: path.as_ref(),
            is_member: true,
            depth: archive.depth,
            modified: member.modified.or(archive.modified),
            header_time: archive.header_time.filter(|_| member.modified.is_none()),
        };
        match member.content {
            Content::Whole(reader) => self.stream(Buffer::new(reader), place),
            Content::Rest(reader) => {
                let message = "it starts in an earlier volume, and only the rest is searched, as it is stored; \
                               `tar -xM` joins the parts";
                self.warn(place.path, message.to_owned())?;
                self.log(Stored::Stream(Buffer::new(reader)), place)
            }
            Content::Link(target) if is_kept(&target) => Continue(()),
            Content::Link(target) => {
                let target = target.display();
                self.warn(
                    place.path,
                    format!("not searched: it is a hard link to {target}, which is left out"),
                )
            }
            Content::Obstacle(obstacle) => {
                self.warn(place.path, format!("not searched: {obstacle}"))
            }
        }
    }

    fn fail(&mut self, path: &Path, error: &io::Error) -> ControlFlow<()> {
        if Interruption::is_truncation(error) {
            return Continue(());
        }
        (self.visit)(Event::Error(Error::of_reading(path, error)))
    }

    fn warn(&mut self, path: &Path, message: String) -> ControlFlow<()> {
        (self.visit)(Event::Warning(Warning::new(
            path,
            None,
            WarningKind::Container,
            message,
        )))
    }

    fn log(&mut self, stored: Stored<'_>, place: SourcePlace<'_>) -> ControlFlow<()> {
        (self.visit)(Log::new(stored, place, self.settings).map_or_else(Event::Error, Event::Found))
    }
}

/// The next `len` bytes of an archive, which have to be there.
struct Part<'i, 'a> {
    input: &'i mut Buffer<'a>,
    len: u64,
    format: &'static str,
}

impl Part<'_, '_> {
    fn into_bytes(mut self) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.read_to_end(&mut bytes)?;
        Ok(bytes)
    }
}

impl Read for Part<'_, '_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let wanted = self.len.min(out.len() as u64) as usize;
        let read = self.input.read(&mut out[..wanted])?;
        if read == 0 && wanted > 0 {
            return Err(cut_off(self.format, self.input));
        }
        self.len -= read as u64;
        Ok(read)
    }
}

fn discard(mut reader: impl Read) -> io::Result<()> {
    io::copy(&mut reader, &mut io::sink()).map(|_| ())
}

/// The number in at most eight `bytes`.
fn little_endian(bytes: &[u8]) -> u64 {
    bytes
        .iter()
        .rfold(0, |number, &byte| number << 8 | u64::from(byte))
}

/// The time in a header. Writers that have none, or whose output is to be reproducible, put zero.
fn unix_time(seconds: i64) -> Option<Instant> {
    (seconds > 0).then(|| Instant::new(seconds, 0))
}
