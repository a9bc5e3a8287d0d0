//! What can go wrong in building a scanner, and in scanning.

use crate::syntax::{Dialect, Fault, ParseError, PatternErrorKind, Syntax};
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
    accepted_by: Option<Dialect>,
}

impl PatternError {
    pub(crate) fn new(index: usize, pattern: &str, syntax: &Syntax, refusal: ParseError) -> Self {
        let Fault { span, kind, cause } = refusal.into_fault(pattern.len());
        Self {
            index,
            span,
            kind,
            cause,
            accepted_by: syntax.dialect_that_takes(pattern, kind),
        }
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

    /// Another dialect that would take the pattern.
    pub fn accepted_by(&self) -> Option<Dialect> {
        self.accepted_by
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
