//! An error in a pattern, with its place.

use crate::syntax::{Dialect, Fault, ParseError, PatternErrorKind, Syntax};
use std::ops::Range;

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
    pub(crate) fn new(index: usize, pattern: &str, syntax: &Syntax, error: ParseError) -> Self {
        let Fault { span, kind, cause } = error.into_fault(pattern.len());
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
