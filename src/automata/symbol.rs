//! Symbols, words, and the labels for sets of symbols.

use crate::util::byte_set::ByteSet;
use std::cmp::Ordering;
use std::fmt::{self, Write};

/// In an alphabet of up to this many symbols, tables and steps show each symbol separately, even if
/// several behave alike.
pub(super) const FEW: usize = 12;

/// What a transition reads.
///
/// A symbol is made from its name. A name of one ASCII character, or of the form `\xNN`, stands for
/// that byte, and is what patterns and texts are made of. Any other, such as `97`, `é` or `push`,
/// is just a name.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Symbol(SymbolKind);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum SymbolKind {
    Byte(u8),
    Name(Box<str>),
}

impl Symbol {
    /// The byte that it stands for, if any.
    pub fn byte(&self) -> Option<u8> {
        if let SymbolKind::Byte(byte) = self.0 {
            Some(byte)
        } else {
            None
        }
    }

    /// The character that it stands for, if any.
    pub(super) fn character(&self) -> Option<char> {
        match &self.0 {
            SymbolKind::Byte(byte) => byte.is_ascii().then(|| char::from(*byte)),
            SymbolKind::Name(name) => name.parse().ok(),
        }
    }

    /// The bytes that it stands for in a text, if any.
    pub(super) fn bytes(&self) -> Option<&[u8]> {
        match &self.0 {
            SymbolKind::Byte(byte) => Some(std::slice::from_ref(byte)),
            SymbolKind::Name(name) => self.character().map(|_| name.as_bytes()),
        }
    }
}

impl From<u8> for Symbol {
    fn from(byte: u8) -> Self {
        Self(SymbolKind::Byte(byte))
    }
}

impl From<char> for Symbol {
    fn from(character: char) -> Self {
        Self::from(&*character.encode_utf8(&mut [0; 4]))
    }
}

impl From<&str> for Symbol {
    fn from(name: &str) -> Self {
        let digit = |byte: u8| char::from(byte).to_digit(16);
        let byte = match *name.as_bytes() {
            [byte] => Some(byte),
            [b'\\', b'x', high, low] => digit(high)
                .zip(digit(low))
                .map(|(high, low)| (high * 16 + low) as u8),
            _ => None,
        };
        Self(byte.map_or_else(|| SymbolKind::Name(name.into()), SymbolKind::Byte))
    }
}

/// Its name. A byte that is not a visible ASCII character is written `\xNN`.
impl fmt::Display for Symbol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            SymbolKind::Byte(byte) if byte.is_ascii_graphic() => f.write_char(char::from(*byte)),
            SymbolKind::Byte(byte) => write!(f, "\\x{byte:02x}"),
            SymbolKind::Name(name) => f.write_str(name),
        }
    }
}

/// Bytes first, and then names, with numbers in them compared by value.
impl Ord for Symbol {
    fn cmp(&self, other: &Self) -> Ordering {
        match (&self.0, &other.0) {
            (SymbolKind::Name(a), SymbolKind::Name(b)) => natural_key(a).cmp(&natural_key(b)),
            _ => self
                .byte()
                .map_or(256, u16::from)
                .cmp(&other.byte().map_or(256, u16::from)),
        }
    }
}

impl PartialOrd for Symbol {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// A sort key that puts `q2` before `q10`.
pub(super) fn natural_key(name: &str) -> (&str, usize, &str) {
    let stem = name.trim_end_matches(|character: char| character.is_ascii_digit());
    (stem, name.len(), name)
}

/// A sequence of symbols. It is displayed in double quotes, as text if it can be and otherwise with
/// spaces between the names.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Word {
    pub(super) symbols: Vec<Symbol>,
    /// True if the alphabet has names of several characters, which need spaces between them.
    pub(super) spaced: bool,
}

impl Word {
    /// Its symbols, in order.
    pub fn symbols(&self) -> &[Symbol] {
        &self.symbols
    }
}

impl fmt::Display for Word {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = if self.spaced {
            self.symbols
                .iter()
                .map(Symbol::to_string)
                .collect::<Vec<_>>()
                .join(" ")
                .into_bytes()
        } else {
            self.symbols
                .iter()
                .filter_map(Symbol::bytes)
                .flatten()
                .copied()
                .collect()
        };
        f.write_char('"')?;
        for piece in text.utf8_chunks() {
            for character in piece.valid().chars() {
                if character == '\'' {
                    f.write_char('\'')?;
                } else {
                    write!(f, "{}", character.escape_debug())?;
                }
            }
            write!(f, "{}", piece.invalid().escape_ascii())?;
        }
        f.write_char('"')
    }
}

/// A short label for the `symbols` whose indices are in `codes`: `a`, `a,b` or `[0-9a-f]`.
pub(super) fn label(symbols: &[Symbol], codes: ByteSet) -> String {
    let members = || codes.iter().map(|code| &symbols[usize::from(code)]);
    let bytes: ByteSet = members().filter_map(Symbol::byte).collect();
    let is_plain = |byte: u8| byte.is_ascii_graphic() && byte != b',';
    let mut parts: Vec<String> = Vec::new();
    if bytes.len() == 1 || bytes.len() <= 3 && bytes.iter().all(is_plain) {
        parts.extend(bytes.iter().map(|byte| Symbol::from(byte).to_string()));
    } else {
        let show = |byte: u8| {
            format!(
                "{}{}",
                if br"\]^-".contains(&byte) { "\\" } else { "" },
                Symbol::from(byte)
            )
        };
        let range = |(low, high): (u8, u8)| match high - low {
            0 => show(low),
            1 => show(low) + &show(high),
            _ => format!("{}-{}", show(low), show(high)),
        };
        parts.push(format!(
            "[{}]",
            bytes.ranges().map(range).collect::<String>()
        ));
    }
    parts.extend(
        members()
            .filter(|symbol| symbol.byte().is_none())
            .map(Symbol::to_string),
    );
    parts.join(",")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parallel_edges_get_one_label() {
        let symbols: Vec<_> = "-0123456789abcdef"
            .chars()
            .map(Symbol::from)
            .chain(["push".into()])
            .collect();
        let labels = [
            ByteSet::range(1, 16),
            ByteSet::range(11, 12),
            ByteSet::range(0, 3) | ByteSet::one(17),
        ]
        .map(|codes| label(&symbols, codes));
        assert_eq!(labels, ["[0-9a-f]", "a,b", r"[\-0-2],push"]);
    }
}
