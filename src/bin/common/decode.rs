//! The one layer that decides what a stream is: compressed or not, and in which encoding.
//!
//! Text that needs nothing done to it is handed on as it came, a slice as a slice.

use super::sniff::{self, Archive};
use super::terminal::escaped_path;
use anyhow::{Result, anyhow, ensure};
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;

/// How much of the start is looked at.
pub(crate) const HEAD: usize = 8 << 10;
const INPUT_BUFFER: usize = 64 << 10;
/// Logs do get compressed twice; an archive that contains itself must not go on for ever.
const MAX_NESTING: usize = 4;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Encoding {
    /// UTF-8, unless it is UTF-16.
    #[default]
    Detect,
    /// Bytes as they are.
    Raw,
    /// This one, unless a byte-order mark says otherwise.
    Named(&'static encoding_rs::Encoding),
}

impl std::str::FromStr for Encoding {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let label = |name: &str| encoding_rs::Encoding::for_label_no_replacement(name.as_bytes());
        match name {
            "auto" => Ok(Self::Detect),
            "none" => Ok(Self::Raw),
            _ => (label(name)
                .or_else(|| label(&name.replace("utf16", "utf-16").replace("latin-", "latin")))
                .map(Self::Named))
            .ok_or("expected auto, none, or a name such as utf-16le, latin1, windows-1251, gbk or shift_jis"),
        }
    }
}

pub(crate) type Reader<'a> = Box<dyn Read + Send + 'a>;

pub(crate) enum Content<'a> {
    Slice(&'a [u8]),
    Stream(Reader<'a>),
}

/// Text, or at least bytes that are not known to be anything else.
pub(crate) struct Decoded<'a> {
    pub(crate) content: Content<'a>,
    /// The length of the byte-order mark that was dropped from UTF-8.
    pub(crate) dropped: u64,
    /// There is a NUL near the start.
    pub(crate) is_binary: bool,
    /// The first lines end in CR alone.
    pub(crate) has_only_cr: bool,
    /// It seems to be in an encoding that nobody has named.
    pub(crate) is_foreign: bool,
}

/// Whether a stream that starts with `head` can only be read from front to back.
pub(crate) fn needs_decoder(head: &[u8], encoding: Encoding) -> bool {
    Archive::of(head).is_some() || encoding_of(head, encoding) != encoding_rs::UTF_8
}

fn encoding_of(head: &[u8], encoding: Encoding) -> &'static encoding_rs::Encoding {
    match (encoding, encoding_rs::Encoding::for_bom(head)) {
        (Encoding::Raw, _) => encoding_rs::UTF_8,
        (_, Some((marked, _))) => marked,
        (Encoding::Named(named), None) => named,
        (Encoding::Detect, None) => sniff::unmarked_utf16(head).unwrap_or(encoding_rs::UTF_8),
    }
}

impl<'a> Content<'a> {
    /// Its first bytes, and all of it still to be read.
    fn peek(self) -> io::Result<(std::borrow::Cow<'a, [u8]>, Self)> {
        let mut reader = match self {
            Self::Slice(bytes) => return Ok((bytes[..bytes.len().min(HEAD)].into(), self)),
            Self::Stream(reader) => reader,
        };
        let (mut head, mut len) = (vec![0; HEAD], 0);
        let rest: Reader<'a> = loop {
            match reader.read(&mut head[len..]) {
                // A terminal reports its end only once, and a decoder its error.
                Ok(0) => break Box::new(io::empty()),
                Ok(read) => len += read,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) if len == 0 => return Err(error),
                Err(error) => break Box::new(Failed(Some(error))),
            }
            if !sniff::is_too_short(&head[..len]) {
                break reader;
            }
        };
        head.truncate(len);
        Ok((head.clone().into(), Self::Stream(Box::new(Cursor::new(head).chain(rest)))))
    }

    pub(crate) fn buffered(self) -> Box<dyn BufRead + Send + 'a> {
        match self {
            // Even a slice is read through a buffer, since a mapped file may change under a decoder.
            Self::Slice(bytes) => Box::new(BufReader::with_capacity(INPUT_BUFFER, bytes)),
            Self::Stream(reader) => Box::new(BufReader::with_capacity(INPUT_BUFFER, reader)),
        }
    }

    pub(crate) fn decode(self, encoding: Encoding) -> io::Result<Decoded<'a>> {
        let (mut head, mut content) = self.peek()?;
        for depth in 0.. {
            let Some(archive) = Archive::of(&head) else { break };
            if depth == MAX_NESTING {
                return Err(io::Error::other(format!("archives are nested more than {MAX_NESTING} deep")));
            }
            (head, content) = Self::Stream(Box::new(Unpacker::new(archive, content.buffered())?)).peek()?;
        }
        if encoding != Encoding::Raw && sniff::is_utf32(&head) {
            return Err(io::Error::other(
                "UTF-32 is not supported; convert it with iconv -f UTF-32 -t UTF-8",
            ));
        }
        let (found, mut dropped) = (encoding_of(&head, encoding), 0);
        if found != encoding_rs::UTF_8 {
            let transcoder = Transcoder {
                input: content.buffered(),
                decoder: Some(found.new_decoder_with_bom_removal()),
                output: Cursor::default(),
            };
            (head, content) = Self::Stream(Box::new(transcoder)).peek()?;
        } else if encoding != Encoding::Raw && head.starts_with("\u{feff}".as_bytes()) {
            dropped = 3;
            match &mut content {
                Self::Slice(bytes) => *bytes = &bytes[3..],
                Self::Stream(reader) => reader.read_exact(&mut [0; 3])?,
            }
        }
        Ok(Decoded {
            content,
            dropped,
            is_binary: memchr::memchr(0, &head).is_some(),
            has_only_cr: sniff::has_only_cr(&head),
            is_foreign: encoding == Encoding::Detect && sniff::has_foreign_encoding(&head),
        })
    }
}

struct Failed(Option<io::Error>);

impl Read for Failed {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        self.0.take().map_or(Ok(0), Err)
    }
}

/// All members of an archive, one after another.
struct Unpacker<'a> {
    archive: Archive,
    decoder: Reader<'a>,
    /// A decoder that meets damage loses what it made in the same call, so the first calls are small.
    step: usize,
}

impl<'a> Unpacker<'a> {
    fn new(archive: Archive, input: Box<dyn BufRead + Send + 'a>) -> io::Result<Self> {
        let decoder: Reader<'a> = match archive {
            Archive::Gzip => Box::new(flate2::bufread::MultiGzDecoder::new(input)),
            Archive::Xz => Box::new(liblzma::bufread::XzDecoder::new_multi_decoder(input)),
            Archive::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(input)),
            Archive::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(input)?;
                decoder.window_log_max(if usize::BITS < 64 { 30 } else { 31 })?;
                Box::new(decoder)
            }
        };
        Ok(Self { archive, decoder, step: 256 })
    }
}

impl Read for Unpacker<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = buffer.len().min(self.step);
        self.step = self.step.saturating_add(len / 2);
        self.decoder.read(&mut buffer[..len]).map_err(|error| match error.kind() {
            _ if error.raw_os_error().is_some() => error,
            io::ErrorKind::UnexpectedEof => {
                io::Error::other(format!("the {} data is cut off", self.archive.name()))
            }
            _ => io::Error::other(format!("the {} data is damaged: {error}", self.archive.name())),
        })
    }
}

/// Another encoding as UTF-8. What is malformed becomes U+FFFD.
struct Transcoder<'a> {
    input: Box<dyn BufRead + Send + 'a>,
    /// `None` after the end.
    decoder: Option<encoding_rs::Decoder>,
    output: Cursor<Vec<u8>>,
}

impl Read for Transcoder<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(decoder) =
            self.decoder.as_mut().filter(|_| self.output.position() == self.output.get_ref().len() as u64)
        {
            let input = self.input.fill_buf()?;
            let (output, is_last) = (self.output.get_mut(), input.is_empty());
            output.resize(decoder.max_utf8_buffer_length(input.len()).unwrap_or(INPUT_BUFFER), 0);
            let (_, read, written, _) = decoder.decode_to_utf8(input, output, is_last);
            output.truncate(written);
            self.output.set_position(0);
            self.input.consume(read);
            self.decoder.take_if(|_| is_last);
        }
        self.output.read(buffer)
    }
}

/// Files of patterns, rules and automata are held whole, and none that is real comes near this.
const MAX_DOCUMENT: u64 = 1 << 30;

/// The name of a file operand, for messages.
pub(crate) fn shown(path: &Path) -> String {
    if path == "-" { "(standard input)".to_owned() } else { escaped_path(path) }
}

/// The first `most` bytes of a file, or of standard input for `-`, once unpacked and decoded.
pub(crate) fn read_front(path: &Path, most: u64) -> Result<Vec<u8>> {
    let read = || {
        let reader: Reader<'_> =
            if path == "-" { Box::new(io::stdin()) } else { Box::new(std::fs::File::open(path)?) };
        let mut bytes = Vec::new();
        Content::Stream(reader)
            .decode(Encoding::Detect)?
            .content
            .buffered()
            .take(most)
            .read_to_end(&mut bytes)?;
        Ok(bytes)
    };
    read().map_err(|error| anyhow!("{}: {}", shown(path), super::describe(&error)))
}

/// A whole file, or standard input for `-`, as text whose lines end in `\n`. If it is neither UTF-8
/// nor UTF-16, it is read as `encoding` if that names one, and otherwise as Windows-1252.
pub(crate) fn read_document(path: &Path, encoding: Encoding) -> Result<String> {
    let bytes = read_front(path, MAX_DOCUMENT + 1)?;
    ensure!(bytes.len() as u64 <= MAX_DOCUMENT, "{}: the file exceeds the limit of 1 GiB", shown(path));
    let text = String::from_utf8(bytes).unwrap_or_else(|error| match encoding {
        Encoding::Named(named) if named.is_ascii_compatible() && named != encoding_rs::UTF_8 => {
            named.decode(error.as_bytes()).0.into_owned()
        }
        _ => {
            let line =
                1 + memchr::memchr_iter(b'\n', &error.as_bytes()[..error.utf8_error().valid_up_to()]).count();
            super::warn(format_args!(
                "{}:{line}: bytes that are not UTF-8 are read as Windows-1252",
                shown(path)
            ));
            error
                .as_bytes()
                .utf8_chunks()
                .flat_map(|piece| {
                    [
                        piece.valid().into(),
                        encoding_rs::WINDOWS_1252.decode_without_bom_handling(piece.invalid()).0,
                    ]
                })
                .collect()
        }
    });
    if !text.contains('\n') && text.contains('\r') {
        super::warn(format_args!("{}:1: lines end in CR alone, which is taken as a line end", shown(path)));
        return Ok(text.replace('\r', "\n"));
    }
    Ok(if text.contains('\r') { text.replace("\r\n", "\n") } else { text })
}
