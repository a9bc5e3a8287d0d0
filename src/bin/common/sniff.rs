//! Telling from its first bytes what a stream is.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Archive {
    Gzip,
    Zstd,
    Xz,
    Bzip2,
}

impl Archive {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
            Self::Xz => "xz",
            Self::Bzip2 => "bzip2",
        }
    }

    /// The archive whose magic number `head` starts with, and what follows that.
    fn by_magic(head: &[u8]) -> Option<(Self, &[u8])> {
        Some(match head {
            [0x1f, 0x8b, 8, rest @ ..] => (Self::Gzip, rest),
            [0x28, 0xb5, 0x2f, 0xfd, rest @ ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, rest @ ..] => {
                (Self::Zstd, rest)
            }
            [0xfd, b'7', b'z', b'X', b'Z', 0, rest @ ..] => (Self::Xz, rest),
            [b'B', b'Z', b'h', b'1'..=b'9', rest @ ..] => {
                (Self::Bzip2, rest.strip_prefix(b"1AY&SY").or(rest.strip_prefix(b"\x17rE8P\x90"))?)
            }
            _ => return None,
        })
    }

    /// Every real archive goes on in binary, so a magic number that is followed by text is text.
    pub(super) fn of(head: &[u8]) -> Option<Self> {
        Self::by_magic(head)
            .filter(|(_, rest)| !is_text(rest.iter().copied().take(ENOUGH)))
            .map(|(archive, _)| archive)
    }
}

const ENOUGH: usize = 64;

/// Whether more bytes are needed to tell what `head` is. Until a line is whole, waiting costs nothing.
pub(super) fn is_too_short(head: &[u8]) -> bool {
    head.len() < ENOUGH
        && (!head.contains(&b'\n') || Archive::by_magic(head).is_some() && Archive::of(head).is_none())
}

fn is_odd_control(character: char) -> bool {
    character.is_ascii_control() && !"\t\n\r\x0c\x1b".contains(character)
}

/// Whether `bytes` are UTF-8, perhaps cut short, without control characters that text does not have.
fn is_text(bytes: impl Iterator<Item = u8>) -> bool {
    let bytes: Vec<_> = bytes.collect();
    !bytes.iter().any(|&byte| is_odd_control(byte.into()))
        && !str::from_utf8(&bytes).is_err_and(|error| error.error_len().is_some())
}

/// UTF-16 without a byte-order mark, if that is what `head` looks like: read so, it has no odd
/// control characters, its line ends are whole units, and much of it is ASCII or makes no other sense.
pub(super) fn unmarked_utf16(head: &[u8]) -> Option<&'static encoding_rs::Encoding> {
    memchr::memchr(0, head)?;
    let line_feeds = memchr::memchr_iter(b'\n', head).count();
    let is_otherwise_text = is_text(head.iter().copied().filter(|&byte| byte != 0));
    let ascii_units = |unit: fn([u8; 2]) -> u16| {
        let units = head.as_chunks().0.iter().map(|&pair| unit(pair));
        let (mut all, mut ascii, mut line_ends, mut odd) = (0, 0, 0, 0);
        for character in char::decode_utf16(units).map(|character| character.unwrap_or('\0')) {
            all += 1;
            ascii += usize::from(character.is_ascii_graphic() || character == ' ');
            line_ends += usize::from(character == '\n');
            odd += usize::from(is_odd_control(character));
        }
        let fits = odd <= all / 100 && (2 * line_ends >= line_feeds || line_ends > 0 && !is_otherwise_text);
        (fits && (3 * ascii >= all && all > 1 || line_ends > 0 && !is_otherwise_text))
            .then_some(ascii + line_ends)
    };
    let scores = [
        (ascii_units(u16::from_be_bytes), encoding_rs::UTF_16BE),
        (ascii_units(u16::from_le_bytes), encoding_rs::UTF_16LE),
    ];
    scores
        .into_iter()
        .filter_map(|(score, encoding)| Some((score?, encoding)))
        .max_by_key(|&(score, _)| score)
        .map(|(_, encoding)| encoding)
}

pub(super) fn is_utf32(head: &[u8]) -> bool {
    head.starts_with(b"\xff\xfe\0\0") || head.starts_with(b"\0\0\xfe\xff")
}

/// Whether the lines of `head` end in CR alone.
pub(super) fn has_only_cr(head: &[u8]) -> bool {
    memchr::memchr(b'\n', head).is_none()
        && memchr::memchr(b'\r', head).is_some_and(|first| first + 1 < head.len())
}

/// Whether `head` is neither UTF-8 nor likely to be Windows-1252, in which bytes outside ASCII are
/// mostly single accented letters.
pub(super) fn has_foreign_encoding(head: &[u8]) -> bool {
    const ENOUGH_RUNS: usize = 2;
    if head.is_ascii() {
        return false;
    }
    let stray_runs = head
        .split(u8::is_ascii)
        .filter(|run| str::from_utf8(run).is_err_and(|error| error.error_len().is_some() || run.len() == 1));
    let (long, all) =
        stray_runs.fold((0, 0), |(long, all), run| (long + usize::from(run.len() > 1), all + 1));
    long >= ENOUGH_RUNS && 2 * long > all
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn utf16_is_told_in_any_script_and_either_order() {
        for text in ["ok\n", "no line end", "ошибка диска\r\n", "连接失败\n上传\n", "a 😀\n"]
        {
            let (little, big): (Vec<_>, Vec<_>) = (
                text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            );
            assert_eq!(
                [unmarked_utf16(&little), unmarked_utf16(&big)],
                [Some(encoding_rs::UTF_16LE), Some(encoding_rs::UTF_16BE)],
                "{text}"
            );
        }
    }

    #[test]
    fn stray_nuls_do_not_make_utf16() {
        for bytes in [
            &b"a\0b\n"[..],
            b"ERR 1\n\0\0\0\nERR 2\n",
            b"first.log\0second.log\0",
            b"\0\0\0\0ERR\n",
            b"ab\n\0cd\n\0",
            b"\0",
        ] {
            assert_eq!(unmarked_utf16(bytes), None, "{}", bytes.escape_ascii());
        }
    }
}
