//! `grep -E`: the default syntax, and grep's reading of each construct that it refuses.
//!
//! The parser says what it refuses. That is rewritten, and the pattern parsed again, so everything
//! else means what it does in the default syntax.

use super::dialect::{bracket_as_default, count_of};
use super::{Fault, Refusal, Syntax};
use regex_syntax::ast::ErrorKind;
use regex_syntax::hir::Hir;
use std::ops::Range;

/// Each takes a pass over the pattern.
const MAX_REPAIRS: usize = 1000;

pub(super) fn parse(syntax: &Syntax, pattern: &str) -> Result<Hir, Refusal> {
    // What each repair replaced, and the length of what it put there.
    let (mut text, mut repairs) = (pattern.to_owned(), Vec::<(Range<usize>, usize)>::new());
    loop {
        let refusal = match syntax.parse_default(&text) {
            Ok(hir) => return Ok(hir),
            Err(refusal) => refusal,
        };
        match repair(&text, &refusal).filter(|_| repairs.len() < MAX_REPAIRS) {
            Some((span, replacement)) => {
                text.replace_range(span.clone(), &replacement);
                repairs.push((span, replacement.len()));
            }
            None if repairs.is_empty() => return Err(refusal),
            None => {
                let fault = refusal.into_fault(text.len());
                let before = |at: usize, (span, len): &(Range<usize>, usize)| {
                    if at >= span.start + len { at - len + span.len() } else { at.min(span.start) }
                };
                let [start, end] =
                    [fault.span.start, fault.span.end].map(|at| repairs.iter().rfold(at, before));
                return Err(Fault { span: start..end, ..fault }.in_pattern(pattern));
            }
        }
    }
}

/// The part of `text` to replace, and how the default syntax writes what grep reads there.
fn repair(text: &str, refusal: &Refusal) -> Option<(Range<usize>, String)> {
    let Refusal::Syntax(error) = refusal else { return None };
    let regex_syntax::Error::Parse(error) = &**error else { return None };
    let at = error.span().start.offset;
    if let Some(start) = bracket_around(text, at) {
        let (len, replacement) = bracket_as_default(&text[start..])?;
        return Some((start..start + len, replacement)).filter(|(span, new)| text[span.clone()] != *new);
    }
    let escaped = |at: usize| Some((at..at, r"\".to_owned()));
    let brace = |at: usize| match count_of(&text[at + 1..], "}") {
        Some((len, None, max)) => {
            Some((at..at + 1 + len, max.map_or("*".to_owned(), |max| format!("{{0,{max}}}"))))
        }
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
        ErrorKind::RepetitionCountUnclosed | ErrorKind::RepetitionCountDecimalEmpty => {
            brace(if *error.kind() == ErrorKind::RepetitionCountUnclosed {
                at
            } else {
                text[..at].rfind('{')?
            })
        }
        ErrorKind::EscapeUnrecognized if text[at..].starts_with('\\') => Some((at..at + 1, String::new())),
        _ => None,
    }
}

/// Where the bracket expression starts that holds position `at`, as the default syntax nests them.
fn bracket_around(text: &str, at: usize) -> Option<usize> {
    let (bytes, mut place, mut start, mut depth) = (text.as_bytes(), 0, 0, 0usize);
    while place < at || place == at && bytes.get(at) == Some(&b'[') {
        match bytes[place] {
            b'\\' => place += 1,
            b'[' => {
                start = if depth == 0 { place } else { start };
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
