//! Finding some keys in a line: in its JSON objects, and as logfmt in the text round those.
//!
//! One pass goes from each `=`, `"` or `{` to the next. An object has a key and is not within quotes;
//! of several, the first with a field gives it. A pair of logfmt is a word `key=value` or `key="value"`; other words, and
//! other text in quotes, are passed over.

use super::fault::Fault;
use super::json::{ObjectReader, string_at};
use super::keys::{FieldId, Keys};
use super::leads::Leads;
use super::text::{Spelling, Text, Token, is_space};
use crate::simd::ClassTable;
use crate::tuning::{CodePath, Tuning};
use crate::util::byte_set::ByteSet;

/// The buffers for reading lines.
#[derive(Debug)]
pub(super) struct LineReader {
    object: ObjectReader,
    /// The fields that were found in the line's earlier objects.
    of_earlier_objects: Vec<(FieldId, Token)>,
    /// A lead is all from the end of one pair, or the start of the line, to the next `=`.
    leads: Leads<Pair>,
    signs: ClassTable,
    /// What ends a value without quotes, or may start an object within it.
    value_stops: ClassTable,
    tuning: Tuning,
}

/// What the lead of a value of logfmt says.
#[derive(Clone, Copy, Debug)]
struct Pair {
    field: Option<FieldId>,
    starts_line: bool,
}

/// The line that is being read.
struct Line<'a> {
    text: Text<'a>,
    start: usize,
    keys: &'a Keys,
    /// The end of the last object that has been met.
    object: Option<Result<usize, Fault>>,
}

impl LineReader {
    /// It has to be given the same keys for each line.
    pub(super) fn new(tuning: Tuning) -> Self {
        let class = |bytes: &[u8]| {
            let add = |set, &byte| set | ByteSet::one(byte);
            ClassTable::new(bytes.iter().fold(ByteSet::EMPTY, add))
        };
        Self {
            object: ObjectReader::new(tuning),
            of_earlier_objects: Vec::new(),
            leads: Leads::new(tuning.allows(CodePath::KeyMemo)),
            signs: class(b"=\"{"),
            value_stops: class(b" \t\r\n{"),
            tuning,
        }
    }

    /// Sets each of `values` that the line from `start` on has. If an object cannot be read, that
    /// gives no value, and the fault is returned.
    #[inline(always)]
    pub(super) fn read(
        &mut self,
        text: Text<'_>,
        start: usize,
        keys: &Keys,
        values: &mut [Option<Token>],
    ) -> Option<Fault> {
        let mut line = Line {
            text,
            start,
            keys,
            object: None,
        };
        let mut at = start;
        let mut earlier_pairs = 0;
        while at < text.bytes.len() {
            let (sign, field) = self.next_sign(&line, at, earlier_pairs);
            at = match text.byte(sign) {
                b'=' => {
                    let (value, end) = self.value_at(&mut line, sign + 1);
                    if let Some(field) = field {
                        values[field.0] = Some(value);
                    }
                    earlier_pairs += 1;
                    end
                }
                b'{' => match self.object_at(&mut line, sign) {
                    Some(Ok(end)) => end,
                    // Nothing says which of the rest is within a string.
                    Some(Err(_)) => break,
                    None => sign + 1,
                },
                b'"' if sign == start || is_space(text.byte(sign - 1)) => {
                    let end = quoted_at(text, sign).span.end;
                    1 + if end < text.bytes.len() { end } else { sign }
                }
                _ => sign + 1,
            };
        }
        let fault = line.object?.err();
        if fault.is_none() {
            for (field, token) in self.object.found() {
                values[field.0] = Some(token.clone());
            }
        }
        while let Some((field, token)) = self.of_earlier_objects.pop() {
            values[field.0] = Some(token);
        }
        fault
    }

    /// The next `=`, `"` or `{` from `at` on, or the end. With an `=` comes any field that its key names.
    #[inline(always)]
    fn next_sign(
        &mut self,
        line: &Line<'_>,
        at: usize,
        earlier_pairs: usize,
    ) -> (usize, Option<FieldId>) {
        let text = line.text;
        let starts_line = at == line.start;
        if text.byte(at) == b'{' {
            return (at, None);
        }
        if let Some((end, pair)) = self.leads.recognize(earlier_pairs, text, at)
            && pair.starts_line == starts_line
        {
            self.tuning.enter(CodePath::KeyMemo);
            return (end - 1, pair.field);
        }
        let sign = text.next_of(&self.signs, at);
        if text.byte(sign) != b'=' {
            return (sign, None);
        }
        let field = field_ending(&text.bytes[line.start..sign], line.keys);
        // Otherwise the key may begin before the lead.
        if starts_line || is_space(text.byte(at)) {
            self.leads.remember(
                earlier_pairs,
                &text.bytes[at..=sign],
                Pair { field, starts_line },
            );
        }
        (sign, field)
    }

    /// The value of logfmt that begins at `start`, and the position after it. Without quotes it ends at a
    /// space, unless that is within an object.
    #[inline(always)]
    fn value_at(&mut self, line: &mut Line<'_>, start: usize) -> (Token, usize) {
        let text = line.text;
        if text.byte(start) == b'"' {
            let value = quoted_at(text, start);
            let end = value.span.end + 1;
            return (value, end);
        }
        let mut end = text.next_of(&self.value_stops, start);
        while text.byte(end) == b'{' {
            let after = self
                .object_at(line, end)
                .and_then(Result::ok)
                .unwrap_or(end + 1);
            end = text.next_of(&self.value_stops, after);
        }
        let value = Token {
            span: start..end,
            spelling: Spelling::Plain,
        };
        (value, end)
    }

    /// Reads the object that begins at `brace`, if one does and none before it was broken, and returns its end.
    #[inline(always)]
    fn object_at(&mut self, line: &mut Line<'_>, brace: usize) -> Option<Result<usize, Fault>> {
        if matches!(line.object, Some(Err(_))) || !starts_object(line.text, line.start, brace) {
            return None;
        }
        if line.object.is_some() {
            self.keep_last_object();
        }
        let end = self.object.read(line.text, brace, line.keys);
        line.object = Some(end.and_then(|end| if_alone(line.text, end)));
        line.object
    }

    /// Keeps the fields of the object that was read last, unless an object before it has them.
    #[inline(never)]
    fn keep_last_object(&mut self) {
        let kept = &mut self.of_earlier_objects;
        let earlier = kept.len();
        for (field, token) in self.object.found() {
            match kept.iter().position(|&(own, _)| own == field) {
                Some(place) if place < earlier => {}
                Some(place) => kept[place].1 = token.clone(),
                None => kept.push((field, token.clone())),
            }
        }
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

/// The field whose key is the last word of `text`, if there is one.
fn field_ending(text: &[u8], keys: &Keys) -> Option<FieldId> {
    let is_last_word = |key: &[u8]| {
        let lead = text.strip_suffix(key);
        lead.is_some_and(|lead| lead.last().is_none_or(|&last| is_space(last)))
    };
    let mut paths = keys.paths().iter();
    paths
        .find(|(_, key)| text.last() == key.last() && is_last_word(key))
        .map(|&(field, _)| field)
}
