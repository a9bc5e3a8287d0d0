//! Where in its line a stamp stands.

use super::shape::Shape;
use memchr::memmem::Finder;

/// A stamp that follows a prefix starts within so many bytes. One that has a key may be anywhere.
pub(super) const MAX_PREFIX: usize = 256;

/// Whether it may stand between a key and its value.
#[inline]
fn is_after_key(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b':' | b'=' | b'"' | b'(')
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Place<'a> {
    /// At the start, or after a bracket there.
    Start,
    /// There, or the first that follows this byte.
    After(u8),
    /// The value of this key, which has its quotes if it is one of JSON.
    Key(&'a [u8]),
}

/// How the lines of one log are stamped.
#[derive(Debug)]
pub(in crate::logs) struct Stamps {
    pub(super) shape: Shape,
    lead: Option<u8>,
    key: Option<Finder<'static>>,
}

impl<'a> Place<'a> {
    /// That of a stamp at position `at` of `line`, if one can be there.
    pub(super) fn of(line: &'a [u8], at: usize, may_follow_word: bool) -> Option<Self> {
        let before = &line[..at];
        let Some(&last) = before.last().filter(|_| before != b"[") else { return Some(Self::Start) };
        let is_in_word = |byte: &u8| byte.is_ascii_alphanumeric() || b"._-/".contains(byte);
        if is_in_word(&last) && !may_follow_word && !ends_in_colour_code(before) {
            return None;
        }
        let named =
            &before[..at - before.iter().rev().take(4).take_while(|&&byte| is_after_key(byte)).count()];
        let start = named.len()
            - named.iter().rev().take(32).take_while(|byte| is_in_word(byte) || **byte == b'@').count();
        let key = match &before[named.len()..] {
            [b'"', between @ ..] if between.contains(&b':') && line[..start].ends_with(b"\"") => {
                &line[start - 1..=named.len()]
            }
            b"=" | b"=\"" => &line[start..=named.len()],
            b"(" if &named[start..] == b"audit" => &line[start..=named.len()],
            _ => &[],
        };
        if start < named.len() && !key.is_empty() {
            Some(Self::Key(key))
        } else {
            (at < MAX_PREFIX).then_some(Self::After(last))
        }
    }
}

fn ends_in_colour_code(text: &[u8]) -> bool {
    text.strip_suffix(b"m").is_some_and(|code| {
        let numbers = code.iter().rev().take_while(|byte| matches!(byte, b'0'..=b'9' | b';')).count();
        code[..code.len() - numbers].ends_with(b"\x1b[")
    })
}

impl Stamps {
    pub(super) fn new(shape: Shape, place: &Place<'_>) -> Self {
        let lead = if let Place::After(lead) = *place { Some(lead) } else { None };
        let key = if let Place::Key(key) = place { Some(Finder::new(key).into_owned()) } else { None };
        Self { shape, lead, key }
    }

    /// Calls `read` with each position of `line` at which its stamp may be, until that has a result.
    #[inline(always)]
    pub(super) fn find<T>(&self, line: &[u8], mut read: impl FnMut(usize) -> Option<T>) -> Option<T> {
        if let Some(key) = &self.key {
            let mut from = 0;
            loop {
                let at = from + key.find(&line[from..])?;
                from = at + key.needle().len();
                let is_whole = line[at] == b'"'
                    || !line[..at].last().is_some_and(|&last| last.is_ascii_alphanumeric() || last == b'_');
                let between = line[from..].iter().take(4).take_while(|&&byte| is_after_key(byte)).count();
                if is_whole && let found @ Some(_) = read(from + between) {
                    return found;
                }
            }
        }
        let has_bracket = line.starts_with(b"[")
            && !matches!(&self.shape, Shape::Stated(format) if format.starts_with_sign());
        let (mut at, front) = (usize::from(has_bracket), &line[..line.len().min(MAX_PREFIX)]);
        loop {
            if let found @ Some(_) = read(at) {
                return found;
            }
            at += memchr::memchr(self.lead?, &front[at..])? + 1;
        }
    }

    /// In words for people.
    pub(super) fn describe(&self) -> String {
        let place = match (&self.key, self.lead) {
            (Some(key), _) => format!("after {}", key.needle().escape_ascii()).replace("\\\"", "\""),
            (None, Some(lead)) => format!("after a prefix that ends in '{}'", lead.escape_ascii()),
            (None, None) => "at the start of a line".to_owned(),
        };
        format!("{}, {place}", self.shape.name())
    }
}
