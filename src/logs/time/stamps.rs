//! Where in its line a stamp stands.

use super::shape::Shape;
use memchr::memmem::Finder;

/// A stamp that follows a prefix starts within so many bytes. One that has a key may be anywhere.
pub(super) const MAX_PREFIX: usize = 256;

/// Bytes between a key and its value.
const MAX_BETWEEN: usize = 8;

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
    /// The value of this key. One of JSON has its quotes, and lies within so many inner objects.
    Key(&'a [u8], usize),
}

/// How the lines of one log are stamped.
#[derive(Debug)]
pub(in crate::logs) struct Stamps {
    pub(super) shape: Shape,
    lead: Option<u8>,
    /// So many runs of that may come before the stamp. A time after more is part of a message.
    most_leads: usize,
    key: Option<Finder<'static>>,
    depth: usize,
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
        let named = &before
            [..at - before.iter().rev().take(MAX_BETWEEN).take_while(|&&byte| is_after_key(byte)).count()];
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
            Some(Self::Key(key, depth_of(key, &line[..start - usize::from(key[0] == b'"')])))
        } else {
            (at < MAX_PREFIX).then_some(Self::After(last))
        }
    }
}

/// How many inner objects are open after `before`, if `key` is one of JSON.
#[inline]
fn depth_of(key: &[u8], before: &[u8]) -> usize {
    if key[0] != b'"' || memchr::memchr(b'{', before.strip_prefix(b"{").unwrap_or(before)).is_none() {
        return 0;
    }
    let (mut depth, mut is_quoted, mut is_escaped) = (0usize, false, false);
    for &byte in before {
        match byte {
            b'"' if !is_escaped => is_quoted = !is_quoted,
            b'{' if !is_quoted => depth += 1,
            b'}' if !is_quoted => depth = depth.saturating_sub(1),
            _ => {}
        }
        is_escaped = byte == b'\\' && !is_escaped;
    }
    depth.saturating_sub(1)
}

/// How many runs of its last byte `prefix` has.
pub(super) fn leads_in(prefix: &[u8]) -> usize {
    prefix.chunk_by(u8::eq).filter(|run| run.last() == prefix.last()).count()
}

fn ends_in_colour_code(text: &[u8]) -> bool {
    text.strip_suffix(b"m").is_some_and(|code| {
        let numbers = code.iter().rev().take_while(|byte| matches!(byte, b'0'..=b'9' | b';')).count();
        code[..code.len() - numbers].ends_with(b"\x1b[")
    })
}

impl Stamps {
    pub(super) fn new(shape: Shape, place: &Place<'_>, most_leads: usize) -> Self {
        let lead = if let Place::After(lead) = *place { Some(lead) } else { None };
        let (key, depth) = if let Place::Key(key, depth) = *place {
            (Some(Finder::new(key).into_owned()), depth)
        } else {
            (None, 0)
        };
        Self { shape, lead, most_leads, key, depth }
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
                let between =
                    line[from..].iter().take(MAX_BETWEEN).take_while(|&&byte| is_after_key(byte)).count();
                if is_whole
                    && depth_of(key.needle(), &line[..at]) == self.depth
                    && let found @ Some(_) = read(from + between)
                {
                    return found;
                }
            }
        }
        let has_bracket = line.starts_with(b"[")
            && !matches!(&self.shape, Shape::Stated(format) if format.starts_with_sign());
        let (mut at, front) = (usize::from(has_bracket), &line[..line.len().min(MAX_PREFIX)]);
        let mut leads = 0;
        while leads <= self.most_leads {
            if let found @ Some(_) = read(at) {
                return found;
            }
            let distance = memchr::memchr(self.lead?, &front[at..])?;
            (at, leads) = (at + distance + 1, leads + usize::from(distance > 0));
        }
        None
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
