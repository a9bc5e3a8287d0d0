//! The lines and words of a .mata file. Places are offsets in the text of the whole file.

use super::formula::OPERATORS;
use crate::automata::Error;
use std::borrow::Cow;
use std::ops::Range;

/// What is wrong at a place in the file.
#[derive(Debug)]
pub(super) struct Fault {
    pub(super) at: usize,
    pub(super) cause: String,
}

impl Fault {
    pub(super) fn new(at: usize, cause: impl Into<String>) -> Self {
        Self {
            at,
            cause: cause.into(),
        }
    }

    /// The error that names its line in `text`.
    pub(super) fn by_line(self, text: &str) -> Error {
        Error::Malformed {
            line: 1 + memchr::memchr_iter(b'\n', &text.as_bytes()[..self.at]).count(),
            cause: self.cause,
        }
    }

    /// The error that names its line and column in `text`.
    pub(super) fn by_column(self, text: &str) -> Error {
        let before = text[..self.at].chars().rev();
        let column = 1 + before.take_while(|&character| character != '\n').count();
        Self::new(self.at, format!("column {column}: {}", self.cause)).by_line(text)
    }
}

/// A word. Only in a `bare` one, written without quotes, do `%` and `@` start a key.
#[derive(Clone, Debug)]
pub(super) struct Token<'a> {
    pub(super) text: Cow<'a, str>,
    pub(super) bare: bool,
    pub(super) place: Range<usize>,
}

/// Adds the tokens of the line that starts `at`, and of those that continue it. Gives the start of
/// the next line.
pub(super) fn read_line<'a>(
    text: &'a str,
    mut at: usize,
    tokens: &mut Vec<Token<'a>>,
) -> Result<usize, Fault> {
    loop {
        let end = text[at..].find('\n').map_or(text.len(), |len| at + len);
        let is_continued = tokenize(&text[at..end], end, tokens)?;
        at = text.len().min(end + 1);
        if !is_continued || at == text.len() {
            return Ok(at);
        }
    }
}

/// Adds the tokens of one line, which ends at `line_end`, and says whether the next line continues it.
fn tokenize<'a>(
    mut rest: &'a str,
    line_end: usize,
    tokens: &mut Vec<Token<'a>>,
) -> Result<bool, Fault> {
    loop {
        rest = rest.trim_start();
        let start = line_end - rest.len();
        if rest.is_empty() || rest.starts_with('#') {
            return Ok(false);
        } else if let Some(quoted) = rest.strip_prefix('"') {
            let (text, after) = unquote(quoted)
                .ok_or_else(|| Fault::new(start, "a quoted name has no closing quote"))?;
            rest = after;
            tokens.push(Token {
                text: text.into(),
                bare: false,
                place: start..line_end - rest.len(),
            });
        } else {
            let is_end = |character: char| character.is_whitespace() || character == '#';
            let (word, after) = rest.split_at(rest.find(is_end).unwrap_or(rest.len()));
            let continued = word.strip_suffix('\\');
            let continued = continued.filter(|_| after.trim_start().is_empty());
            let word = continued.unwrap_or(word);
            if !word.is_empty() {
                tokens.push(Token {
                    text: word.into(),
                    bare: true,
                    place: start..start + word.len(),
                });
            }
            if continued.is_some() {
                return Ok(true);
            }
            rest = after;
        }
    }
}

/// The name that ends at the first closing quote of `quoted`, and the rest.
fn unquote(quoted: &str) -> Option<(String, &str)> {
    let mut name = String::new();
    let mut characters = quoted.chars();
    loop {
        match (characters.next()?, characters.clone().next()) {
            ('"', _) => return Some((name, characters.as_str())),
            ('\\', Some(escaped @ ('"' | '\\'))) => {
                name.push(escaped);
                characters.next();
            }
            ('\\', Some('u'))
                if let Some((character, after)) = braced_character(&characters.as_str()[1..]) =>
            {
                name.push(character);
                characters = after.chars();
            }
            (character, _) => name.push(character),
        }
    }
}

/// Parses a hexadecimal code in braces, such as `{1b}`, at the start of `text`. Returns the
/// character and the rest of `text`.
fn braced_character(text: &str) -> Option<(char, &str)> {
    let digits = text.strip_prefix('{')?;
    let end = digits.bytes().take(7).position(|byte| byte == b'}')?;
    Some((
        char::from_u32(u32::from_str_radix(&digits[..end], 16).ok()?)?,
        &digits[end + 1..],
    ))
}

/// A transition on a line of its own, with no quote and no comment. Nearly all are, and they are
/// read without making tokens.
pub(super) struct PlainLine<'a> {
    pub(super) from: &'a str,
    pub(super) label: Range<usize>,
    pub(super) to: &'a str,
    pub(super) next_line: usize,
}

/// Whether each byte can be in a word of a [`PlainLine`].
const IS_PLAIN: [bool; 256] = {
    let mut table = [false; 256];
    let mut byte = b'!';
    while byte <= b'~' {
        table[byte as usize] = !matches!(byte, b'"' | b'#' | b'\\' | b'%' | b'@');
        byte += 1;
    }
    table
};

/// The word that starts `at`, if `after` follows it.
#[inline]
fn plain_word(text: &str, at: usize, after: u8) -> Option<Range<usize>> {
    let rest = &text.as_bytes()[at..];
    let len = rest.iter().position(|&byte| !IS_PLAIN[usize::from(byte)])?;
    (len > 0 && rest[len] == after).then_some(at..at + len)
}

impl<'a> PlainLine<'a> {
    /// The line that starts `at`, if it is three plain words with single spaces.
    #[inline]
    pub(super) fn with_symbol(text: &'a str, at: usize) -> Option<Self> {
        let from = plain_word(text, at, b' ')?;
        let label = plain_word(text, from.end + 1, b' ')?;
        let to = plain_word(text, label.end + 1, b'\n')?;
        Some(Self {
            next_line: to.end + 1,
            from: &text[from],
            label,
            to: &text[to],
        })
    }

    /// The line that starts `at`, if it is two plain words with something between them.
    #[inline]
    pub(super) fn with_formula(text: &'a str, at: usize) -> Option<Self> {
        let from = plain_word(text, at, b' ')?;
        let start = from.end + 1;
        let rest = &text.as_bytes()[start..];
        let len = memchr::memchr3(b'\n', b'"', b'#', rest)?;
        let label = start..start + rest[..len].iter().rposition(|&byte| byte == b' ')?;
        let to = plain_word(text, label.end + 1, b'\n')?;
        let line = Self {
            next_line: to.end + 1,
            from: &text[from],
            label,
            to: &text[to],
        };
        // The other lines need a closer look at their targets.
        let is_usual = text[line.label.clone()]
            .ends_with(|last: char| last == ')' || last.is_alphanumeric())
            && !line.to.contains(OPERATORS)
            && !matches!(line.to, "true" | "false");
        is_usual.then_some(line)
    }
}
