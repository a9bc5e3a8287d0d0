//! Finding some keys in a line: in its JSON object, and as logfmt in the text round that.
//!
//! One pass goes from each `=`, `"` or `{` to the next. The line's object is the first that has a key
//! and is not within quotes. A pair of logfmt is a word `key=value` or `key="value"`; other words, and
//! other text in quotes, are passed over.

use super::fault::Fault;
use super::json::{ObjectReader, string_at};
use super::keys::Keys;
use super::text::{Spelling, Text, Token, is_space};
use crate::simd::ClassTable;
use crate::util::byte_set::ByteSet;

/// The buffers for reading lines.
#[derive(Debug)]
pub(super) struct LineReader {
    object: ObjectReader,
    signs: ClassTable,
    /// What ends a value without quotes, or may start an object within it.
    value_stops: ClassTable,
}

impl Default for LineReader {
    fn default() -> Self {
        let class = |bytes: &[u8]| {
            let add = |set, &byte| set | ByteSet::one(byte);
            ClassTable::new(bytes.iter().fold(ByteSet::EMPTY, add))
        };
        Self {
            object: ObjectReader::default(),
            signs: class(b"=\"{"),
            value_stops: class(b" \t\r\n{"),
        }
    }
}

impl LineReader {
    /// Sets each of `values` that the line from `start` on has. If its object cannot be read, that
    /// gives no value, and the fault is returned.
    #[inline(always)]
    pub(super) fn read(
        &mut self,
        text: Text<'_>,
        start: usize,
        keys: &Keys,
        values: &mut [Option<Token>],
    ) -> Option<Fault> {
        let mut object = None;
        let mut at = start;
        // The `=` of the value without quotes that `at` is in.
        let mut equals = None;
        loop {
            let stops = if equals.is_some() {
                &self.value_stops
            } else {
                &self.signs
            };
            if text.byte(at) != b'{' {
                at = text.next_of(stops, at);
            }
            let byte = text.byte(at);
            if byte == b'{' {
                if object.is_some() || !starts_object(text, start, at) {
                    at += 1;
                    continue;
                }
                let end = self
                    .object
                    .read(text, at, keys)
                    .and_then(|end| if_alone(text, end));
                object = Some(end);
                at = match end {
                    Ok(end) => end,
                    Err(_) if equals.is_some() => at + 1,
                    // Nothing says which of the rest is within a string.
                    Err(_) => break,
                };
            } else if let Some(equals) = equals.take() {
                let value = Token {
                    span: equals + 1..at,
                    spelling: Spelling::Plain,
                };
                set_pair(&text.bytes[start..equals], value, keys, values);
            } else if at == text.bytes.len() {
                break;
            } else if byte == b'"' {
                let starts_word = at == start || is_space(text.byte(at - 1));
                let quoted = starts_word.then(|| quoted_at(text, at).span.end);
                at = 1 + quoted.filter(|&end| end < text.bytes.len()).unwrap_or(at);
            } else if text.byte(at + 1) == b'"' {
                let value = quoted_at(text, at + 1);
                let end = value.span.end + 1;
                set_pair(&text.bytes[start..at], value, keys, values);
                at = end;
            } else {
                equals = Some(at);
                at += 1;
            }
        }
        if let Err(fault) = object? {
            return Some(fault);
        }
        for (field, token) in self.object.found() {
            values[field.0] = Some(token.clone());
        }
        None
    }
}

/// Whether the brace at `brace` starts an object, or what is left of one, in the line from `start` on.
#[inline(always)]
fn starts_object(text: Text<'_>, start: usize, brace: usize) -> bool {
    let quote = text.after_space(brace + 1);
    if text.byte(quote) != b'"' {
        return false;
    }
    brace == start
        || match string_at(text, quote) {
            Ok((_, end)) => matches!(text.byte(text.after_space(end)), b':' | 0),
            Err(_) => true,
        }
}

/// `end`, unless more JSON follows the object that ends there, as when two lines have run together.
#[inline(always)]
fn if_alone(text: Text<'_>, end: usize) -> Result<usize, Fault> {
    match (text.byte(end), text.byte(end + 1)) {
        (b'{' | b',', b'"') | (b'}', _) => Err(Fault::Broken),
        _ => Ok(end),
    }
}

/// The value of logfmt whose quote is at `quote`. Without a closing quote, it is the rest of the line.
#[inline(always)]
fn quoted_at(text: Text<'_>, quote: usize) -> Token {
    let mut spelling = Spelling::Plain;
    let mut at = text.next_quote_or_backslash(quote + 1);
    while text.byte(at) == b'\\' {
        spelling = Spelling::LogfmtEscapes;
        at = text.next_quote_or_backslash(at + 2);
    }
    Token {
        span: quote + 1..at.min(text.bytes.len()),
        spelling,
    }
}

/// Gives `value` to the field whose key is the last word of `before`, if there is one.
#[inline(always)]
fn set_pair(before: &[u8], value: Token, keys: &Keys, values: &mut [Option<Token>]) {
    for (field, key) in keys.paths() {
        if before.last() == key.last()
            && let Some(lead) = before.strip_suffix(&**key)
            && lead.last().is_none_or(|&last| is_space(last))
        {
            values[field.0] = Some(value);
            return;
        }
    }
}
