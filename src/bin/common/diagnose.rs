//! A bad pattern, shown with a caret and a way out.

use super::terminal::escaped;
use flatdfa::Dialect;
use flatdfa::internal::RuleFault;
use flatdfa::scan::{PatternError, PatternErrorKind};

/// Characters of a long pattern that are shown on each side of the fault.
const CONTEXT: usize = 60;

pub(super) fn report(fault: &RuleFault) -> String {
    let headline = escaped(&fault.to_string());
    let Some((lead, pattern, error)) = fault.in_pattern() else {
        return headline;
    };
    let span = error.span();
    let before = format!("{lead}{}", &pattern[..span.start]);
    let before = match before.char_indices().nth_back(CONTEXT) {
        Some((cut, _)) => format!("…{}", &before[cut..]),
        None => before,
    };
    let shortened = |text: &str| match text.char_indices().nth(CONTEXT) {
        Some((cut, _)) => format!("{}…", &text[..cut]),
        None => text.to_owned(),
    };
    let printable = |text: &str| escaped(text).replace('\t', " ");
    let before = printable(&before);
    let fault = printable(&shortened(&pattern[span.clone()]));
    let after = printable(&shortened(&pattern[span.end..]));
    let indent = " ".repeat(before.chars().count());
    let carets = "^".repeat(fault.chars().count().max(1));
    format!(
        "{headline}\n    {before}{fault}{after}\n    {indent}{carets}\nhint: {}",
        hint(error)
    )
}

fn hint(error: &PatternError) -> &'static str {
    match error.kind() {
        _ if error.accepted_by() == Some(Dialect::Perl) => {
            "-P reads patterns as PCRE2 does, and takes this one"
        }
        _ if error.accepted_by() == Some(Dialect::Extended) => {
            "-E takes this pattern, as grep -E does"
        }
        _ if error.accepted_by() == Some(Dialect::Basic) => {
            "-G takes this pattern, as plain grep does"
        }
        _ if error.accepted_by() == Some(Dialect::Grok) => "--grok reads %{NAME:field}",
        PatternErrorKind::LookAround => "-P reads patterns as PCRE2 does, with look-around",
        PatternErrorKind::Unsupported => "docs/syntax.md lists what each syntax takes",
        PatternErrorKind::Definition => {
            "--grok-patterns takes a file or folder of `NAME pattern` lines"
        }
        PatternErrorKind::NeedsBacktracking => "no DFA has that; use --engine auto or nfa",
        PatternErrorKind::Backreference => {
            "no automaton can match what a group captured; repeat the group's pattern instead"
        }
        PatternErrorKind::NeedsUnicode => {
            "leave out --no-unicode, or turn Unicode on for this part with (?u:…)"
        }
        PatternErrorKind::TooDeep => {
            "remove groups that are not needed, or give the parts as separate patterns"
        }
        PatternErrorKind::TooBig => {
            "use smaller repeat counts, or raise the limit with --size-limit"
        }
        _ => {
            "a backslash makes a special character plain, and -F takes the whole pattern as plain text"
        }
    }
}
