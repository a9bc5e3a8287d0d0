//! Patterns and options: all that a builder collects, and all that has to be saved.

use super::{EmptyMatches, Engine, Matcher, Options};
use crate::engine::dfa::SavedTable;
use crate::engine::nfa::Preference;
use crate::syntax::definitions::Definitions;
use crate::syntax::pattern::Pattern;
use crate::syntax::{Dialect, ParseError, Syntax};
use crate::util::Scope;

/// One NFA for all patterns of a set may take this many times the limit for one pattern.
const LIMITS_FOR_ALL: usize = 16;

/// Why a config could not be compiled.
#[derive(Debug)]
pub(crate) enum CompileError {
    /// Each pattern that is at fault, by its place.
    Patterns(Vec<(usize, ParseError)>),
    /// The eager table exceeds this many bytes.
    TableTooBig(usize),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Config {
    pub(crate) patterns: Vec<String>,
    /// Empty, or one for each pattern.
    pub(crate) names: Vec<String>,
    pub(crate) syntax: Syntax,
    pub(crate) definitions: Definitions,
    pub(crate) options: Options,
    /// Tables that were loaded with the patterns, or are to be saved with them.
    pub(crate) tables: Vec<SavedTable>,
}

impl Config {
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
            self.options.preference = Preference::Longest;
        }
        self.syntax.is_for_lines = scope == Scope::Lines;
        self.syntax.needs_dfa = match (self.options.engine, self.options.preference) {
            (_, Preference::Longest) => Some("leftmost-longest matching"),
            (Engine::Lazy, _) => Some("the lazy engine"),
            (Engine::Eager, _) => Some("the eager engine"),
            _ => None,
        };
        self.syntax.dfa_takes_lookaround =
            scope == Scope::Lines && self.options.preference != Preference::Longest;
        self.syntax.is_one_of_several = self.patterns.len() > 1;
        self
    }

    pub(crate) fn parse(&self, pattern: &str) -> Result<Pattern, ParseError> {
        self.syntax.parse(pattern, &self.definitions)
    }

    /// The bytes that one NFA for all patterns of a set may take.
    pub(crate) fn size_limit_of_all(&self) -> usize {
        self.syntax.size_limit.saturating_mul(LIMITS_FOR_ALL)
    }

    /// Fails if the engine needs one NFA for all patterns, and those before pattern `index` already
    /// take too much for that, namely `size` bytes.
    pub(crate) fn check_size_of_all(&self, size: usize, index: usize) -> Result<(), CompileError> {
        let table_limit = self.options.cache_size;
        // An NFA many times as large as the table may be is not worth trying.
        let eager_limit = table_limit.saturating_mul(LIMITS_FOR_ALL);
        match self.options.engine {
            Engine::Auto => Ok(()),
            Engine::Eager if size > eager_limit.max(self.syntax.size_limit) => {
                Err(CompileError::TableTooBig(table_limit))
            }
            _ if size > self.size_limit_of_all() => {
                let error = ParseError::TooBig(self.size_limit_of_all());
                Err(CompileError::Patterns(vec![(index, error)]))
            }
            Engine::Nfa | Engine::Lazy | Engine::Eager => Ok(()),
        }
    }

    /// Where an empty match counts.
    pub(crate) fn empty_matches(&self) -> EmptyMatches {
        if self.syntax.utf8 {
            EmptyMatches::AtCharacters
        } else {
            EmptyMatches::Anywhere
        }
    }

    /// The matcher for `patterns`, which were parsed with this config.
    pub(crate) fn matcher(
        &self,
        patterns: Vec<Pattern>,
        options: Options,
    ) -> Result<Matcher, CompileError> {
        let options = Options {
            line_terminator: self.syntax.line_terminator,
            ..options
        };
        Matcher::new(patterns, options, &self.tables)
            .map_err(|_| CompileError::TableTooBig(options.cache_size))
    }
}
