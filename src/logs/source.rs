//! What is read, and how.

use super::buffer::{BoxedRead, Buffer};
use super::decode::Scheme;
use super::follow::{Followed, Watch};
use super::seekable::Seekable;
use super::time::Instant;
use super::unpack::{Container, SourcePlace, Unpacker};
use super::{Encoding, Error, Event, Log};
use crate::scan::units::Units;
use std::io::{Read, Seek};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

/// A file, bytes in memory or a reader, and how to read it.
///
/// gzip, zlib, zstd, xz, lzma, bzip2, lz4, snappy, Hadoop's framing of those two, tar and zip are
/// known by their content, also within each other. Each member of an archive is a log of its own,
/// named as in `bundle.tgz{logs/a.log}`.
pub struct Source<'a> {
    pub(super) supply: Supply<'a>,
    pub(super) name: PathBuf,
    pub(super) settings: Settings,
    modified: Option<Instant>,
}

pub(super) enum Supply<'a> {
    File(PathBuf),
    Slice(&'a [u8]),
    Reader(BoxedRead<'a>),
    Followed(Followed),
}

type MemberTest = Box<dyn Fn(&Path, &Path) -> bool + Send + Sync>;

/// What holds for each log of a source.
pub(super) struct Settings {
    pub(super) encoding: Encoding,
    pub(super) strips_color: bool,
    pub(super) unwraps: bool,
    /// Whether a `\r` alone ends a line. It does not in a slice.
    pub(super) ends_lines_at_cr: bool,
    pub(super) is_live: bool,
    pub(super) keeps_member: Option<MemberTest>,
    pub(super) threads: Option<usize>,
    pub(super) chunk_size: Option<usize>,
    pub(super) max_line_size: usize,
    /// The offset, as a query's range counts them, up to which a followed file has been searched
    /// already. Lines or records that end by then are passed over.
    pub(super) resume_at: u64,
    /// If set, only this many lines at the end of each log are searched.
    pub(super) last_lines: Option<u64>,
    pub(super) following: Following,
    /// The source itself, if it can be read from any place.
    pub(super) seekable: Option<Seekable>,
}

/// Whether a source may never end.
pub(super) enum Following {
    No,
    Stream,
    File(Arc<Watch>),
}

impl Following {
    pub(super) fn watch(&self) -> Option<&Watch> {
        if let Self::File(watch) = self {
            Some(watch)
        } else {
            None
        }
    }
}

impl<'a> Source<'a> {
    pub(super) fn new(supply: Supply<'a>, name: impl Into<PathBuf>) -> Self {
        let settings = Settings {
            encoding: Encoding::AUTO,
            strips_color: false,
            unwraps: false,
            ends_lines_at_cr: false,
            is_live: false,
            keeps_member: None,
            threads: None,
            chunk_size: None,
            max_line_size: Units::LINES.max_len,
            resume_at: 0,
            last_lines: None,
            following: Following::No,
            seekable: None,
        };
        Self {
            supply,
            name: name.into(),
            settings,
            modified: None,
        }
    }

    /// A file. It is read, not mapped, so it may safely shrink meanwhile.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        let path = path.into();
        Self::new(Supply::File(path.clone()), path)
    }

    /// Bytes in memory. Plain text is searched where it lies. Its name is `-`.
    pub fn slice<B: AsRef<[u8]> + ?Sized>(bytes: &'a B) -> Self {
        Self::new(Supply::Slice(bytes.as_ref()), "-")
    }

    /// Whatever `reader` gives. Lines are searched as they arrive. Its name is `-`.
    pub fn reader(reader: impl Read + Send + 'a) -> Self {
        Self::new(Supply::Reader(Box::new(reader)), "-")
    }

    /// All of `file`, from its start. If it is plain text and line numbers are not [asked
    /// for](super::Detail), little is read of what lies before a [range of
    /// bytes](super::QueryBuilder::byte_range). Its name is `-`.
    pub fn seekable(file: impl Read + Seek + Send + 'static) -> Self {
        let file = Seekable::new(file);
        let mut source = Self::reader(file.at(0));
        source.settings.seekable = Some(file);
        source
    }

    /// The path that its records, warnings and errors have.
    pub fn name(&self) -> &Path {
        &self.name
    }

    /// Gives it another [`name`](Self::name).
    #[must_use]
    pub fn named(mut self, name: impl Into<PathBuf>) -> Self {
        self.name = name.into();
        self
    }

    /// How its bytes stand for text. The default is [`Encoding::AUTO`].
    #[must_use]
    pub fn encoding(mut self, encoding: Encoding) -> Self {
        self.settings.encoding = encoding;
        self
    }

    /// Takes the escape sequences of terminals out of the text. Offsets still count them.
    #[must_use]
    pub fn strip_color(mut self, yes: bool) -> Self {
        self.settings.strips_color = yes;
        self
    }

    /// Lets each line of a container's log, as Docker's `json-file` driver or a runtime of Kubernetes
    /// writes it, stand for its message, with the wrapper's time. The parts of a long message are joined,
    /// and have the number and offset of the first. Other lines stay as they are.
    ///
    /// ```
    /// use flatdfa::logs::{QueryBuilder, Source};
    ///
    /// let log = "2026-03-10T09:00:00Z stdout P disk \n2026-03-10T09:00:00Z stdout F full\n";
    /// let mut records = QueryBuilder::new("^disk").build()?.records(Source::slice(log).unwrap_lines(true));
    /// assert_eq!(records.next().unwrap()?.text(), b"disk full");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn unwrap_lines(mut self, yes: bool) -> Self {
        self.settings.unwraps = yes;
        self
    }

    /// Says that more may be long in coming, so that [`Log::is_binary`] does not wait for it.
    #[must_use]
    pub fn live(mut self, yes: bool) -> Self {
        self.settings.is_live = yes;
        self
    }

    /// When the source was last changed, which supplies the year for stamps that have none. The
    /// default is the modification time of a [file](Self::path), and otherwise now. A member of a
    /// tar or zip has its own time, and so may gzip data.
    #[must_use]
    pub fn modified(mut self, time: SystemTime) -> Self {
        self.modified = Some(time.into());
        self
    }

    /// Searches only the last `lines` lines of each log, with their true numbers. A record that has
    /// one of them is searched whole. A [followed](super::Follow) file goes on from there, if it
    /// existed at the start.
    #[must_use]
    pub fn tail(mut self, lines: u64) -> Self {
        self.settings.last_lines = Some(lines);
        self
    }

    /// Reads only the members of archives for which `keep` is true, given the archive's path and
    /// the member's name in it. It is also asked of members that are archives themselves.
    #[must_use]
    pub fn members(mut self, keep: impl Fn(&Path, &Path) -> bool + Send + Sync + 'static) -> Self {
        self.settings.keeps_member = Some(Box::new(keep));
        self
    }

    /// How many threads take part, as in [`Chunks::threads`](crate::scan::Chunks::threads).
    #[must_use]
    pub fn threads(mut self, threads: usize) -> Self {
        self.settings.threads = Some(threads);
        self
    }

    /// How much text a thread takes at a time, as in [`Chunks::size`](crate::scan::Chunks::size).
    #[must_use]
    pub fn chunk_size(mut self, bytes: usize) -> Self {
        self.settings.chunk_size = Some(bytes);
        self
    }

    /// Longer lines or records are passed over, with an error. The default is 256 MiB.
    #[must_use]
    pub fn max_line_size(mut self, bytes: usize) -> Self {
        self.settings.max_line_size = bytes;
        self
    }

    /// Whether a file that starts with `head` is plain text, whose offsets are those of its bytes.
    /// Only such a file gains from being mapped and given as a slice. 32 KiB are enough to tell.
    #[doc(hidden)]
    pub fn is_plain(head: &[u8], encoding: Encoding) -> bool {
        Container::of(head).is_none()
            && Scheme::of(head, encoding)
                .is_some_and(|(scheme, mark)| scheme.starts_as_stored(&head[mark..]))
    }

    /// Calls `visit` with each log in it, in order, until that breaks.
    pub fn open(self, mut visit: impl FnMut(Event<Log<'_>>) -> ControlFlow<()>) -> ControlFlow<()> {
        let place = SourcePlace {
            path: &self.name,
            is_member: false,
            depth: 0,
            modified: self.modified,
            header_time: None,
        };
        let mut unpacker = Unpacker {
            settings: &self.settings,
            visit: &mut visit,
        };
        match self.supply {
            Supply::File(path) => match std::fs::File::open(path) {
                Ok(file) => {
                    let own = file
                        .metadata()
                        .ok()
                        .filter(|own| own.is_file())
                        .and_then(|own| own.modified().ok());
                    unpacker.stream(
                        Buffer::new(file),
                        SourcePlace {
                            modified: self.modified.or(own.map(Instant::from)),
                            ..place
                        },
                    )
                }
                Err(error) => visit(Event::Error(Error::of_reading(&self.name, &error))),
            },
            Supply::Slice(bytes) => unpacker.slice(bytes, place),
            Supply::Reader(reader) => unpacker.stream(Buffer::new(reader), place),
            Supply::Followed(followed) => followed.open(&self.name, self.settings, &mut visit),
        }
    }
}

impl std::fmt::Debug for Source<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Source")
            .field("name", &self.name)
            .finish_non_exhaustive()
    }
}
