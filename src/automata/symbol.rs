//! Symbols and words.

use std::cmp::Ordering;
use std::fmt::{self, Write};

/// What a transition reads.
///
/// A symbol is made from its name. A name of one ASCII character, or of the form `\xNN`, stands for
/// that byte, and is what patterns and texts are made of. Any other, such as `97`, `é` or `push`,
/// is just a name. To an automaton with [variables](super::Nfa::variables), the name `{a1,a3}` means
/// that those two are true and all others false.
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

    /// The variables that are true in it, if its name is a set such as `{a1,a3}`.
    pub fn true_variables(&self) -> Option<Vec<&str>> {
        let SymbolKind::Name(name) = &self.0 else {
            return None;
        };
        let listed = name.strip_prefix('{')?.strip_suffix('}')?;
        let names: Vec<_> = listed.split_terminator(',').collect();
        names.iter().all(|name| is_variable(name)).then_some(names)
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

/// Whether a variable can have this name.
pub(super) fn is_variable(name: &str) -> bool {
    let is_allowed = |own: char| own.is_alphanumeric() || "_.'[]$:-".contains(own);
    !name.is_empty() && name.chars().all(is_allowed)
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
