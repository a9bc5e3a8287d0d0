//! Parse errors: the cause, and the place in the pattern.

use regex_syntax::{ast, hir};
use std::ops::Range;

/// The kinds of [`PatternError`](crate::scan::PatternError) that call for different remedies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PatternErrorKind {
    /// Look-ahead or look-behind, in a dialect that has none.
    LookAround,
    /// A reference to a group, such as `\1`.
    Backreference,
    /// A Unicode class where Unicode is turned off.
    NeedsUnicode,
    /// Groups or repeats are nested too deeply.
    TooDeep,
    /// The compiled pattern would exceed the size limit.
    TooBig,
    /// Any other fault in the syntax.
    Syntax,
    /// Another construct that is well formed but not supported, such as recursion.
    Unsupported,
    /// A grok name that is not defined, or is defined by itself.
    Definition,
    /// A construct that no DFA has, with an engine or a preference that needs one.
    NeedsBacktracking,
}

#[derive(Clone, Debug)]
pub(crate) enum ParseError {
    /// An error in the default syntax, whose messages are those of the `regex` crate.
    Syntax(Box<regex_syntax::Error>),
    /// An error in any other dialect, with the text of the pattern.
    Dialect(Box<(Fault, String)>),
    /// The pattern's NFA would take more than this many bytes.
    TooBig(usize),
}

/// The place, kind and message of a parse error.
#[derive(Clone, Debug)]
pub(crate) struct Fault {
    /// A range of bytes in the pattern as the user wrote it.
    pub(crate) span: Range<usize>,
    pub(crate) kind: PatternErrorKind,
    pub(crate) cause: String,
}

impl Fault {
    /// Attaches `pattern` to the error, and widens the span to whole characters.
    pub(crate) fn in_pattern(self, pattern: &str) -> ParseError {
        let span =
            pattern.floor_char_boundary(self.span.start)..pattern.ceil_char_boundary(self.span.end);
        ParseError::Dialect(Box::new((Self { span, ..self }, pattern.to_owned())))
    }

    /// Formats the error: the offending line of `pattern`, carets under the span, and the cause.
    pub(crate) fn shown_in(&self, pattern: &str) -> String {
        let start = pattern[..self.span.start]
            .rfind('\n')
            .map_or(0, |end| end + 1);
        let end = pattern[start..]
            .find('\n')
            .map_or(pattern.len(), |len| start + len);
        let indent = " ".repeat(pattern[start..self.span.start].chars().count());
        let carets = "^".repeat(
            pattern[self.span.start..self.span.end.min(end)]
                .chars()
                .count()
                .max(1),
        );
        format!(
            "regex parse error:\n    {}\n    {indent}{carets}\nerror: {}",
            &pattern[start..end],
            self.cause
        )
    }
}

pub(super) fn too_deep(limit: u32) -> String {
    format!("nesting exceeds the limit of {limit} levels")
}

pub(super) fn too_big(limit: usize) -> String {
    format!("the compiled pattern exceeds the size limit of {limit} bytes")
}

impl ParseError {
    /// Extracts the span, kind and cause. An error with no place spans all `len` bytes of the
    /// pattern.
    pub(crate) fn into_fault(self, len: usize) -> Fault {
        use PatternErrorKind as Kind;
        let range = |span: &ast::Span| span.start.offset..span.end.offset;
        let (span, kind, cause) = match self {
            Self::Dialect(located) => return located.0,
            Self::TooBig(limit) => (0..len, Kind::TooBig, too_big(limit)),
            Self::Syntax(error) => match *error {
                regex_syntax::Error::Parse(error) => {
                    let (kind, cause) = match error.kind() {
                        ast::ErrorKind::UnsupportedLookAround => (
                            Kind::LookAround,
                            "look-ahead and look-behind are not part of this syntax".to_owned(),
                        ),
                        cause @ ast::ErrorKind::UnsupportedBackreference => {
                            (Kind::Backreference, cause.to_string())
                        }
                        ast::ErrorKind::NestLimitExceeded(limit) => {
                            (Kind::TooDeep, too_deep(*limit))
                        }
                        cause => (Kind::Syntax, cause.to_string()),
                    };
                    (range(error.span()), kind, cause)
                }
                regex_syntax::Error::Translate(error) => {
                    let needs_unicode = *error.kind() == hir::ErrorKind::UnicodeNotAllowed;
                    let kind = if needs_unicode {
                        Kind::NeedsUnicode
                    } else {
                        Kind::Syntax
                    };
                    (range(error.span()), kind, error.kind().to_string())
                }
                other => (0..len, Kind::Syntax, other.to_string()),
            },
        };
        Fault { span, kind, cause }
    }
}
