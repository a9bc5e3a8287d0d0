//! Telling a container from its first bytes.
//!
//! The answer depends on the bytes alone, not on how many of them have arrived, and a live log is
//! never kept waiting for it once a line is whole, unless that line starts with the magic number
//! of `ar` or of binary cpio, or is no text and is also a valid start of zlib or of Hadoop's
//! framing.

use super::compressed::Method;
use super::{hadoop, tar, zlib};
use crate::logs::decode::odd_bytes;

/// The most bytes that are looked at.
pub(super) const HEAD: usize = tar::BLOCK;
/// Every real container has a byte that is not text within this many bytes after its magic number.
const BINARY_WITHIN: usize = 64;
/// An `ar` archive may be all text. It has this magic number, and then a header with this end.
const AR_MAGIC: &[u8] = b"!<arch>\n";
const AR_HEADER_END: std::ops::Range<usize> = 66..68;
/// The header of binary cpio can have a line end anywhere.
const CPIO_MAGIC: &[u8] = b"\xc7\x71";
const CPIO_HEADER_LEN: usize = 26;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::logs) enum Container {
    Compressed(Method),
    Tar,
    Zip,
    Unreadable {
        format: &'static str,
        command: &'static str,
    },
}

/// Whether some first bytes are those of a format that has no magic number.
#[derive(Clone, Copy)]
pub(super) enum FormatGuess {
    No,
    Yes,
    /// More bytes may change the answer. `at_end` is the answer if there are none.
    NeedsMore {
        at_end: bool,
    },
}

impl FormatGuess {
    /// The answer, given that no more bytes will come.
    pub(super) fn holds(self) -> bool {
        matches!(self, Self::Yes | Self::NeedsMore { at_end: true })
    }
}

/// The methods that have no magic number, each with whether `head` starts a stream of it.
fn guesses(head: &[u8]) -> impl Iterator<Item = (Method, FormatGuess)> {
    let hadoop =
        hadoop::guess(head).map(|(compression, guess)| (Method::Hadoop(compression), guess));
    [(Method::Zlib, zlib::guess(head))]
        .into_iter()
        .chain(hadoop)
}

/// The magic numbers of what is not read, with the format's name and a command that reads it.
const UNREADABLE: [(&[u8], &str, &str); 16] = [
    (b"\x1f\x9d", "compress (.Z) data", "gzip -dc FILE"),
    (b"7z\xbc\xaf\x27\x1c", "a 7z archive", "7z e -so FILE"),
    (b"Rar!\x1a\x07", "a rar archive", "unrar p FILE"),
    (
        b"LPKSHHRH",
        "a binary systemd journal",
        "journalctl --file FILE",
    ),
    (b"ElfFile\0", "a Windows event log (evtx)", "evtx_dump FILE"),
    (
        b"\x30\0\0\0LfLe",
        "a Windows event log (evt)",
        "evtexport FILE",
    ),
    (b"LZIP\x01", "lzip data", "lzip -dc FILE"),
    (b"\x89LZO\0", "lzop data", "lzop -dc FILE"),
    (b"\x82SNAPPY\0", "snappy-java data", "snzip -dc FILE"),
    (
        b"MSCF\0\0\0\0",
        "a cabinet (cab) archive",
        "cabextract -p FILE",
    ),
    (b"070701", "a cpio archive", "cpio -i --to-stdout < FILE"),
    (b"070702", "a cpio archive", "cpio -i --to-stdout < FILE"),
    (b"070707", "a cpio archive", "cpio -i --to-stdout < FILE"),
    (CPIO_MAGIC, "a cpio archive", "cpio -i --to-stdout < FILE"),
    (
        b"PAR1\x15",
        "a Parquet file",
        "duckdb -csv -c 'from read_parquet(\"FILE\")'",
    ),
    (b"Obj\x01", "an Avro file", "avro-tools tojson FILE"),
];

impl Container {
    /// The container that `head` starts, if any. `head` has [enough](is_enough) bytes, or all that
    /// there are.
    pub(in crate::logs) fn of(head: &[u8]) -> Option<Self> {
        let by_magic = Self::by_magic(head).filter(|(_, rest)| goes_on_in_binary(rest));
        match by_magic.map(|(container, _)| container) {
            // No name in a tar starts as these do, and a live stream of them must not wait for a
            // whole header.
            readable @ Some(Self::Compressed(_) | Self::Zip) => readable,
            _ if may_be_tar(head) && tar::is_header(head) => Some(Self::Tar),
            _ if head.starts_with(AR_MAGIC) && head.get(AR_HEADER_END) == Some(b"`\n") => {
                Some(Self::Unreadable {
                    format: "an ar archive",
                    command: "ar p FILE",
                })
            }
            None => guesses(head)
                .find(|(_, guess)| guess.holds())
                .map(|(method, _)| Self::Compressed(method)),
            other => other,
        }
    }

    /// The container whose magic number `head` starts with, and the bytes that have to be binary to
    /// confirm it.
    fn by_magic(head: &[u8]) -> Option<(Self, &[u8])> {
        if let Some((method, rest)) = Method::by_magic(head) {
            return Some((Self::Compressed(method), rest));
        }
        if let [b'P', b'K', 3, 4, rest @ ..]
        | [b'P', b'K', 5, 6, rest @ ..]
        | [b'P', b'K', 7, 8, rest @ ..]
        | [b'P', b'K', b'0', b'0', b'P', b'K', 3, 4, rest @ ..] = head
        {
            return Some((Self::Zip, rest));
        }
        let &(magic, format, command) = UNREADABLE
            .iter()
            .find(|(magic, ..)| head.starts_with(magic))?;
        // A header of `len` digits, and then a name that ends in NUL.
        let after_digits = |len| {
            head.get(len..)
                .filter(|_| head[..len].iter().all(u8::is_ascii_hexdigit))
        };
        let rest = match magic {
            b"070701" | b"070702" => after_digits(110)?,
            b"070707" => after_digits(76)?,
            // Two bytes are also a character in UTF-16, which has no two NULs together.
            CPIO_MAGIC => head
                .get(..CPIO_HEADER_LEN)
                .filter(|header| has_two_nuls(header))?,
            _ => &head[magic.len()..],
        };
        Some((Self::Unreadable { format, command }, rest))
    }
}

/// Whether the bytes after a magic number are binary. If they are text, the file is text.
fn goes_on_in_binary(rest: &[u8]) -> bool {
    let line = rest[..rest.len().min(BINARY_WITHIN)].utf8_chunks().next();
    line.is_some_and(|line| {
        // A character that is cut short at the end proves nothing.
        let is_invalid =
            !line.invalid().is_empty() && line.valid().len() + 3 < rest.len().min(BINARY_WITHIN);
        is_invalid || odd_bytes(line.valid().as_bytes()) > 0
    })
}

fn has_two_nuls(bytes: &[u8]) -> bool {
    bytes.windows(2).any(|pair| pair == [0, 0])
}

/// A tar header has a line end only in a binary number, after the padding of its name.
fn may_be_tar(head: &[u8]) -> bool {
    let head = &head[..head.len().min(HEAD)];
    memchr::memchr(b'\n', head).is_none_or(|end| has_two_nuls(&head[..end]))
}

/// Whether more bytes than `head` would not change what it is.
pub(super) fn is_enough(head: &[u8]) -> bool {
    if head.starts_with(AR_MAGIC) {
        return head.len() >= AR_HEADER_END.end;
    }
    if head.starts_with(CPIO_MAGIC) && head.len() < CPIO_HEADER_LEN {
        return false;
    }
    head.len() >= HEAD
        || match Container::by_magic(head) {
            Some((Container::Compressed(_) | Container::Zip, rest)) if goes_on_in_binary(rest) => {
                true
            }
            Some((_, rest)) => {
                (goes_on_in_binary(rest) || rest.len() >= BINARY_WITHIN) && !may_be_tar(head)
            }
            None => {
                !may_be_tar(head)
                    && !guesses(head)
                        .any(|(_, guess)| matches!(guess, FormatGuess::NeedsMore { .. }))
            }
        }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tar_is_told_whatever_the_name_of_its_first_member() {
        for name in ["ElfFile", "LPKSHHRH.log", "BZh9", "]", "a0", "PK"] {
            let mut header = ::tar::Header::new_ustar();
            header.set_path(name).unwrap();
            header.set_cksum();
            let head = header.as_bytes();
            let len = (0..=head.len())
                .find(|&len| is_enough(&head[..len]))
                .unwrap();
            assert_eq!(Container::of(&head[..len]), Some(Container::Tar), "{name}");
        }
    }

    #[test]
    fn line_end_in_a_binary_header_does_not_hasten_the_answer() {
        let archive = [CPIO_MAGIC, b"\n\x01", &[0; 40]].concat();
        let len = (0..archive.len())
            .find(|&len| is_enough(&archive[..len]))
            .unwrap();
        assert!(Container::of(&archive[..len]).is_some());
    }
}
