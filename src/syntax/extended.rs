//! `grep -E`: the default syntax, and grep's reading of each construct that it refuses.
//!
//! The parser says what it refuses. That is rewritten, and the pattern parsed again, so everything
//! else means what it does in the default syntax. Each repair takes away a fault, but for that of a
//! bracket, which is therefore rewritten only once.

use super::dialect::{bracket_as_default, count_of};
use super::{Fault, ParseError, Syntax};
use regex_syntax::ast::ErrorKind;
use regex_syntax::hir::Hir;
use std::ops::Range;

/// Each takes a pass over the pattern.
const MAX_REPAIRS: usize = 1000;

/// A part of the text, and what takes its place.
struct Repair {
    span: Range<usize>,
    replacement: String,
}

impl Repair {
    /// Where a part of the transcoded text was before. One that reaches into the replacement takes all that it replaced.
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
    let mut repairs = Vec::<Repair>::new();
    loop {
        let refusal = match syntax.parse_default(&text) {
            Ok(hir) => return Ok(hir),
            Err(refusal) => refusal,
        };
        let is_new = |repair: &Repair| {
            let repeats = |last: &Repair| {
                last.replacement.starts_with('[') && last.span.start == repair.span.start
            };
            repairs.len() < MAX_REPAIRS && !repairs.last().is_some_and(repeats)
        };
        let repair = repair(&text, &refusal, syntax.unicode)
            .map(|(span, replacement)| Repair { span, replacement });
        match repair.filter(is_new) {
            Some(repair) => {
                text.replace_range(repair.span.clone(), &repair.replacement);
                repairs.push(repair);
            }
            None if repairs.is_empty() => return Err(refusal),
            None => {
                let fault = refusal.into_fault(text.len());
                let span = repairs
                    .iter()
                    .rfold(fault.span, |span, repair| repair.undo(span));
                return Err(Fault { span, ..fault }.in_pattern(pattern));
            }
        }
    }
}

/// The part of `text` to replace, and how the default syntax writes what grep reads there.
fn repair(text: &str, refusal: &ParseError, is_unicode: bool) -> Option<(Range<usize>, String)> {
    let ParseError::Syntax(error) = refusal else {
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
