//! What can go wrong in building a scanner, and in scanning.

use crate::syntax::Refusal;
use regex_syntax::{ast, hir};
use std::ops::Range;

/// Why a [`Scanner`](super::Scanner) could not be built.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum BuildError {
    /// Every pattern that is at fault, in order.
    #[error("{}", .0.iter().map(|error| format!("pattern {}: {error}", error.index + 1)).collect::<Vec<_>>().join("; "))]
    Patterns(Vec<PatternError>),
    /// [`Engine::Eager`](crate::Engine::Eager) needs more than this many bytes.
    #[error("the eager DFA exceeds its size limit of {0} bytes")]
    TableTooBig(usize),
}

/// What is wrong with one pattern, and where.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{cause}")]
pub struct PatternError {
    index: usize,
    span: Range<usize>,
    kind: PatternErrorKind,
    cause: String,
}

/// The kinds of [`PatternError`] that call for different remedies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PatternErrorKind {
    /// Look-ahead or look-behind.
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
}

impl PatternError {
    pub(super) fn new(index: usize, pattern: &str, refusal: Refusal) -> Self {
        use PatternErrorKind as Kind;
        let whole = 0..pattern.len();
        let range = |span: &ast::Span| span.start.offset..span.end.offset;
        let (span, kind, cause) = match refusal {
            Refusal::TooBig(limit) => {
                (whole, Kind::TooBig, format!("the compiled pattern exceeds the size limit of {limit} bytes"))
            }
            Refusal::Syntax(error) => match *error {
                regex_syntax::Error::Parse(error) => {
                    let (kind, cause) = match error.kind() {
                        ast::ErrorKind::UnsupportedLookAround => {
                            (Kind::LookAround, "look-ahead and look-behind are not supported".to_owned())
                        }
                        cause @ ast::ErrorKind::UnsupportedBackreference => {
                            (Kind::Backreference, cause.to_string())
                        }
                        ast::ErrorKind::NestLimitExceeded(limit) => {
                            (Kind::TooDeep, format!("nesting exceeds the limit of {limit} levels"))
                        }
                        cause => (Kind::Syntax, cause.to_string()),
                    };
                    (range(error.span()), kind, cause)
                }
                regex_syntax::Error::Translate(error) => {
                    let kind = if *error.kind() == hir::ErrorKind::UnicodeNotAllowed {
                        Kind::NeedsUnicode
                    } else {
                        Kind::Syntax
                    };
                    (range(error.span()), kind, error.kind().to_string())
                }
                other => (whole, Kind::Syntax, other.to_string()),
            },
        };
        Self { index, span, kind, cause }
    }

    /// The pattern's place in the list, from zero.
    pub fn index(&self) -> usize {
        self.index
    }

    /// The bytes of the pattern that are at fault.
    pub fn span(&self) -> Range<usize> {
        self.span.clone()
    }

    /// What kind of fault it is.
    pub fn kind(&self) -> PatternErrorKind {
        self.kind
    }
}

/// Why a scan did not see all of its input.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ScanError {
    /// Reading failed. All whole lines before that were searched.
    #[error(transparent)]
    Read(#[from] std::io::Error),
    /// A line, the first if there were several, was passed over. All other lines were searched.
    #[error("the line at byte {offset} is {len} bytes long, which exceeds max_line_size")]
    LineTooLong {
        /// Where the line starts.
        offset: u64,
        /// Its length in bytes, with its ending.
        len: u64,
    },
}
