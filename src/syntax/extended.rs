//! `grep -E`: the default syntax, plus grep's reading of each construct that is an error in the
//! default syntax.
//!
//! We parse, rewrite the construct that the error points at, and parse again. Everything else
//! therefore means what it does in the default syntax. Each rewrite removes an error, so the loop
//! ends. The exception is a bracket expression, which may fail again and is rewritten only once.

use super::dialect::{bracket_as_default, count_of};
use super::{Fault, ParseError, Syntax};
use regex_syntax::ast::ErrorKind;
use regex_syntax::hir::Hir;
use std::ops::Range;

/// Bounds the work, since each rewrite parses the whole pattern again.
const MAX_REWRITES: usize = 1000;

/// A part of the text, and what takes its place.
struct Rewrite {
    span: Range<usize>,
    replacement: String,
}

impl Rewrite {
    /// Maps a span of the rewritten text back to the text before this rewrite. A span that overlaps
    /// the replacement grows to cover all that was replaced.
    fn undo(&self, part: Range<usize>) -> Range<usize> {
        let moved = |at: usize| {
            Some(self.span.end + at.checked_sub(self.span.start + self.replacement.len())?)
        };
        let end = if part.end <= self.span.start {
            part.end
        } else {
            moved(part.end).unwrap_or(self.span.end)
        };
        let start = moved(part.start).unwrap_or(part.start.min(self.span.start));
        start..end.max(start)
    }
}

pub(super) fn parse(syntax: &Syntax, pattern: &str) -> Result<Hir, ParseError> {
    let mut text = pattern.to_owned();
    let mut rewrites = Vec::<Rewrite>::new();
    loop {
        let parse_error = match syntax.parse_default(&text) {
            Ok(hir) => return Ok(hir),
            Err(parse_error) => parse_error,
        };
        let is_new = |rewrite: &Rewrite| {
            let repeats = |last: &Rewrite| {
                last.replacement.starts_with('[') && last.span.start == rewrite.span.start
            };
            rewrites.len() < MAX_REWRITES && !rewrites.last().is_some_and(repeats)
        };
        let rewrite = rewrite(&text, &parse_error, syntax.unicode)
            .map(|(span, replacement)| Rewrite { span, replacement });
        match rewrite.filter(is_new) {
            Some(rewrite) => {
                text.replace_range(rewrite.span.clone(), &rewrite.replacement);
                rewrites.push(rewrite);
            }
            None if rewrites.is_empty() => return Err(parse_error),
            None => {
                let fault = parse_error.into_fault(text.len());
                let mut span = fault.span;
                for rewrite in rewrites.iter().rev() {
                    span = rewrite.undo(span);
                }
                return Err(Fault { span, ..fault }.in_pattern(pattern));
            }
        }
    }
}

/// The part of `text` to replace, and how the default syntax writes what grep reads there.
fn rewrite(
    text: &str,
    parse_error: &ParseError,
    is_unicode: bool,
) -> Option<(Range<usize>, String)> {
    let ParseError::Syntax(error) = parse_error else {
        return None;
    };
    let regex_syntax::Error::Parse(error) = &**error else {
        return None;
    };
    let at = error.span().start.offset;
    let escaped = |at: usize| Some((at..at, r"\".to_owned()));
    let brace = |at: usize| match count_of(&text[at + 1..], "}") {
        Some((len, None, max)) => Some((
            at..at + 1 + len,
            max.map_or("*".to_owned(), |max| format!("{{0,{max}}}")),
        )),
        Some(_) => None,
        None => escaped(at),
    };
    match error.kind() {
        ErrorKind::GroupUnopened => escaped(at),
        ErrorKind::RepetitionMissing
            if text[at..].starts_with('{') && count_of(&text[at + 1..], "}").is_none() =>
        {
            escaped(at)
        }
        ErrorKind::RepetitionMissing => Some((at..at, "(?:)".to_owned())),
        ErrorKind::RepetitionCountUnclosed => brace(at),
        ErrorKind::RepetitionCountDecimalEmpty => brace(text[..at].rfind('{')?),
        _ if let Some(start) = bracket_around(text, at) => {
            let (len, replacement) = bracket_as_default(&text[start..], is_unicode)?;
            Some((start..start + len, replacement))
        }
        ErrorKind::EscapeUnrecognized if text[at..].starts_with('\\') => {
            Some((at..at + 1, String::new()))
        }
        _ => None,
    }
}

/// Where the bracket expression starts that holds position `at`, as the default syntax nests them.
fn bracket_around(text: &str, at: usize) -> Option<usize> {
    let bytes = text.as_bytes();
    let mut place = 0;
    let mut start = 0;
    let mut depth = 0usize;
    while place < at || place == at && bytes.get(at) == Some(&b'[') {
        match bytes[place] {
            b'\\' => place += 1,
            b'[' => {
                if depth == 0 {
                    start = place;
                }
                depth += 1;
                place += usize::from(bytes.get(place + 1) == Some(&b'^'));
                place += usize::from(bytes.get(place + 1) == Some(&b']'));
            }
            b']' => depth = depth.saturating_sub(1),
            _ => {}
        }
        place += 1;
    }
    (depth > 0).then_some(start)
}
