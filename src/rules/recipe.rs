//! Patterns and options: all that a builder collects, and all that has to be saved.

use crate::dfa::SavedTable;
use crate::plan::{Config, Program, Split};
use crate::syntax::{Refusal, Syntax};
use regex_syntax::hir::Hir;

/// Why a recipe could not be compiled.
#[derive(Debug)]
pub(crate) enum Failure {
    /// Each pattern that is at fault, by its place.
    Patterns(Vec<(usize, Refusal)>),
    /// The eager table exceeds this many bytes.
    TableTooBig(usize),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Recipe {
    pub(crate) patterns: Vec<String>,
    /// Empty, or one for each pattern.
    pub(crate) names: Vec<String>,
    pub(crate) syntax: Syntax,
    pub(crate) config: Config,
    /// Tables that were loaded with the patterns, or are to be saved with them.
    pub(crate) tables: Vec<SavedTable>,
}

impl Recipe {
    pub(crate) fn new(patterns: Vec<String>) -> Self {
        Self { patterns, ..Self::default() }
    }

    /// For haystacks that are UTF-8, or that may be anything.
    pub(crate) fn for_text(mut self, utf8: bool) -> Self {
        self.syntax.utf8 = utf8;
        self
    }

    pub(crate) fn split(&self) -> Split {
        if self.syntax.utf8 { Split::Characters } else { Split::Anywhere }
    }

    pub(crate) fn program(&self, patterns: Vec<Hir>, config: Config) -> Result<Program, Failure> {
        let config = Config { line_terminator: self.syntax.line_terminator, ..config };
        Program::new(patterns, config, &self.tables).map_err(|_| Failure::TableTooBig(config.cache_size))
    }
}
