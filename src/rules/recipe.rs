//! Patterns and options: all that a builder collects, and all that has to be saved.

use crate::dfa::SavedTable;
use crate::dfa::hits::Scope;
use crate::nfa::Preference;
use crate::plan::{Config, Engine, Program, Split};
use crate::syntax::definitions::Definitions;
use crate::syntax::pattern::{Marks, Pattern};
use crate::syntax::{Dialect, Refusal, Syntax};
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
    pub(crate) definitions: Definitions,
    pub(crate) config: Config,
    /// Tables that were loaded with the patterns, or are to be saved with them.
    pub(crate) tables: Vec<SavedTable>,
}

impl Recipe {
    pub(crate) fn new(patterns: Vec<String>) -> Self {
        Self {
            patterns,
            ..Self::default()
        }
    }

    /// For haystacks that are UTF-8, or that may be anything.
    pub(crate) fn for_text(mut self, utf8: bool) -> Self {
        self.syntax.utf8 = utf8;
        self
    }

    /// Works out what follows from the options, for haystacks of this `scope`.
    pub(crate) fn settled(mut self, scope: Scope) -> Self {
        if matches!(self.syntax.dialect, Dialect::Basic | Dialect::Extended) {
            self.config.preference = Preference::Longest;
        }
        self.syntax.is_for_lines = scope == Scope::Lines;
        self.syntax.needs_dfa = match (self.config.engine, self.config.preference) {
            (Engine::Lazy, _) => Some("the lazy engine"),
            (Engine::Eager, _) => Some("the eager engine"),
            (_, Preference::Longest) => Some("leftmost-longest matching"),
            _ => None,
        };
        self
    }

    pub(crate) fn parse(&self, pattern: &str) -> Result<Pattern, Refusal> {
        self.syntax.parse(pattern, &self.definitions)
    }

    pub(crate) fn split(&self) -> Split {
        if self.syntax.utf8 {
            Split::Characters
        } else {
            Split::Anywhere
        }
    }

    pub(crate) fn program(&self, patterns: Vec<Hir>, config: Config) -> Result<Program, Failure> {
        let config = Config {
            line_terminator: self.syntax.line_terminator,
            ..config
        };
        Program::new(patterns, config, &self.tables)
            .map_err(|_| Failure::TableTooBig(config.cache_size))
    }

    /// As [`program`](Self::program), for patterns that may have marks.
    pub(crate) fn exact_program(
        &self,
        patterns: Vec<Pattern>,
        config: Config,
    ) -> Result<Program, Failure> {
        if patterns.iter().all(|pattern| pattern.marks.is_none()) {
            return self.program(
                patterns.into_iter().map(|pattern| pattern.hir).collect(),
                config,
            );
        }
        let mut marks = Marks::default();
        let patterns = patterns
            .iter()
            .map(|pattern| marks.adopt(pattern))
            .collect();
        Ok(Program::with_marks(
            patterns,
            marks,
            Config {
                line_terminator: self.syntax.line_terminator,
                ..config
            },
        ))
    }
}
