//! Finding some paths in a JSON object, which is checked as a whole on the way.
//!
//! Nothing is built or decoded, and nothing recurses. Beyond RFC 8259, a string may hold any raw byte,
//! and `NaN` and `Infinity` are values, since logs have them. Of repeated keys the last counts.

use super::escape;
use super::fault::Fault;
use super::keys::{FieldId, Keys, Place};
use super::leads::Leads;
use super::text::{Spelling, Text, Token};
use crate::tuning::{CodePath, Tuning};

/// The most arrays and objects that may be open at once.
pub(super) const MAX_DEPTH: usize = 1024;

/// An array or object that has not been closed yet.
#[derive(Clone, Copy, Debug)]
struct Open {
    start: usize,
    /// `]` or `}`.
    closer: u8,
    /// `None` if it is on none of the paths.
    place: Option<Place>,
}

/// The buffers for reading objects, and what was found in the last.
#[derive(Debug)]
pub(in crate::logs) struct ObjectReader {
    /// Those that are open, but for the innermost.
    outer: Vec<Open>,
    found: Vec<(Place, FieldId, Token)>,
    key: Vec<u8>,
    /// A lead is a key with its colon. It means a step from the first place to the second.
    leads: Leads<[Option<Place>; 2]>,
    tuning: Tuning,
}

impl ObjectReader {
    /// It has to be given the same keys for each object.
    pub(in crate::logs) fn new(tuning: Tuning) -> Self {
        Self {
            outer: Vec::new(),
            found: Vec::new(),
            key: Vec::new(),
            leads: Leads::new(tuning.allows(CodePath::KeyMemo)),
            tuning,
        }
    }

    /// The values of the last object that was read. Of several for one field, the last counts.
    #[inline(always)]
    pub(in crate::logs) fn found(&self) -> impl Iterator<Item = (FieldId, &Token)> {
        self.found.iter().map(|(_, field, token)| (*field, token))
    }

    /// Reads the object whose brace is at `start`, and returns the position after it.
    #[inline(always)]
    pub(in crate::logs) fn read(
        &mut self,
        text: Text<'_>,
        start: usize,
        keys: &Keys,
    ) -> Result<usize, Fault> {
        self.outer.clear();
        self.found.clear();
        let mut open = Open {
            start,
            closer: b'}',
            place: Some(Place::ROOT),
        };
        let mut at = text.after_space(start + 1);
        let mut has_member = text.byte(at) != open.closer;
        let mut earlier_keys = 0;
        loop {
            if has_member {
                let mut place = None;
                if open.closer == b'}' {
                    (place, at) = match self.leads.recognize(earlier_keys, text, at) {
                        Some((end, [from, to])) if from == open.place => {
                            self.tuning.enter(CodePath::KeyMemo);
                            (to, text.after_space(end))
                        }
                        _ => self.read_key(text, at, open.place, earlier_keys, keys)?,
                    };
                    earlier_keys += 1;
                    if let Some(place) = place {
                        self.forget_within(place, keys);
                    }
                }
                let (token, end) = match text.byte(at) {
                    b'"' => string_at(text, at)?,
                    bracket @ (b'{' | b'[') => {
                        if self.outer.len() + 1 == MAX_DEPTH {
                            return Err(Fault::TooDeep);
                        }
                        self.outer.push(open);
                        open = Open {
                            start: at,
                            closer: if bracket == b'{' { b'}' } else { b']' },
                            place,
                        };
                        at = text.after_space(at + 1);
                        has_member = text.byte(at) != open.closer;
                        continue;
                    }
                    _ => scalar_at(text, at)?,
                };
                self.note(place, token, keys);
                at = end;
            } else {
                if text.byte(at) != open.closer {
                    return Err(Fault::Broken);
                }
                at += 1;
                let Some(outer) = self.outer.pop() else {
                    return Ok(at);
                };
                let token = Token {
                    span: open.start..at,
                    spelling: Spelling::Json,
                };
                self.note(open.place, token, keys);
                open = outer;
            }
            at = text.after_space(at);
            has_member = text.byte(at) == b',';
            if has_member {
                at = text.after_space(at + 1);
            }
        }
    }

    /// Reads the key at `at` and its colon, in an object at `place`. Returns the place of its value, and
    /// where that starts.
    #[inline(always)]
    fn read_key(
        &mut self,
        text: Text<'_>,
        at: usize,
        place: Option<Place>,
        earlier_keys: usize,
        keys: &Keys,
    ) -> Result<(Option<Place>, usize), Fault> {
        if text.byte(at) != b'"' {
            return Err(Fault::Broken);
        }
        let (key, end) = string_at(text, at)?;
        let colon = text.after_space(end);
        if text.byte(colon) != b':' {
            return Err(Fault::Broken);
        }
        let inner = match place {
            Some(place) => keys.step(place, key.decoded(text, &mut self.key)),
            None => None,
        };
        let value = text.after_space(colon + 1);
        self.leads
            .remember(earlier_keys, &text.bytes[at..value], [place, inner]);
        Ok((inner, value))
    }

    /// Drops what an earlier key that leads to `place` has given. A value of the key itself is hidden by the
    /// later one anyway, so it is dropped only to bound the memory.
    #[inline(always)]
    fn forget_within(&mut self, place: Place, keys: &Keys) {
        if !self.found.is_empty() && (keys.goes_on(place) || self.found.len() > keys.paths().len())
        {
            self.found.retain(|&(own, ..)| !keys.is_within(own, place));
        }
    }

    #[inline(always)]
    fn note(&mut self, place: Option<Place>, token: Token, keys: &Keys) {
        if let Some(place) = place
            && let Some(field) = keys.field_at(place)
        {
            self.found.push((place, field, token));
        }
    }
}

/// The string whose quote is at `quote`, and the position after it.
#[inline(always)]
pub(super) fn string_at(text: Text<'_>, quote: usize) -> Result<(Token, usize), Fault> {
    let mut spelling = Spelling::Plain;
    let mut at = text.next_quote_or_backslash(quote + 1);
    while text.byte(at) != b'"' {
        let rest = text.bytes.get(at..).unwrap_or_default();
        let (_, len) = escape::of_json(rest).ok_or(Fault::Broken)?;
        spelling = Spelling::JsonEscapes;
        at = text.next_quote_or_backslash(at + len);
    }
    let span = quote + 1..at;
    Ok((Token { span, spelling }, at + 1))
}

/// The number or word at `start`, and the position after it.
#[inline(always)]
fn scalar_at(text: Text<'_>, start: usize) -> Result<(Token, usize), Fault> {
    let rest = text.bytes.get(start..).unwrap_or_default();
    let (len, spelling) = match number_len(rest) {
        Some(len) => (len, Spelling::Json),
        None => word(rest).ok_or(Fault::Broken)?,
    };
    let span = start..start + len;
    Ok((Token { span, spelling }, start + len))
}

/// The length of the word that `text` starts with. One that is no JSON counts as a string.
fn word(text: &[u8]) -> Option<(usize, Spelling)> {
    let (word, spelling) = match text.first()? {
        b't' => ("true", Spelling::Json),
        b'f' => ("false", Spelling::Json),
        b'n' => ("null", Spelling::Json),
        b'N' => ("NaN", Spelling::Plain),
        b'I' => ("Infinity", Spelling::Plain),
        _ => ("-Infinity", Spelling::Plain),
    };
    text.starts_with(word.as_bytes())
        .then_some((word.len(), spelling))
}

/// The length of the number of JSON that `text` starts with.
#[inline(always)]
pub(super) fn number_len(text: &[u8]) -> Option<usize> {
    let after_digits = |start: usize| {
        let digits = text[start..]
            .iter()
            .take_while(|byte| byte.is_ascii_digit());
        Some(start + digits.count()).filter(|&end| end > start)
    };
    let mut at = usize::from(text.first() == Some(&b'-'));
    at = if text.get(at) == Some(&b'0') {
        at + 1
    } else {
        after_digits(at)?
    };
    if text.get(at) == Some(&b'.') {
        at = after_digits(at + 1)?;
    }
    if matches!(text.get(at), Some(b'e' | b'E')) {
        let has_sign = matches!(text.get(at + 1), Some(b'+' | b'-'));
        at = after_digits(at + 1 + usize::from(has_sign))?;
    }
    Some(at)
}
