//! The options of a [`Scanner`].

use super::{BuildError, PatternError, Scanner};
use crate::dfa::hits::Scope;
use crate::plan::{Config, Engine};
use crate::syntax::Syntax;
use regex_syntax::hir::{Hir, Look};
use std::borrow::Cow;

/// Whether capitals matter.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Case {
    /// They do.
    #[default]
    Sensitive,
    /// They do not.
    Insensitive,
    /// They do in a pattern that has one.
    Smart,
}

/// How much of a line a match has to cover.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Extent {
    /// Any part.
    #[default]
    Anywhere,
    /// A part with no word character just before or after it, as with `grep -w`.
    Word,
    /// All of it, as with `grep -x`.
    Line,
}

/// Builds a [`Scanner`] that selects the lines on which any of several patterns matches.
///
/// ```
/// use flatdfa::scan::{Case, Chunks, Extent, ScannerBuilder};
///
/// let scanner = ScannerBuilder::new(["warn", "error"]).case(Case::Insensitive).extent(Extent::Word).build()?;
/// assert_eq!(scanner.count(Chunks::of_slice(b"ERROR\nno errors\nWarn: disk\n"))?, 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct ScannerBuilder {
    patterns: Vec<String>,
    fixed_strings: bool,
    extent: Extent,
    syntax: Syntax,
    pub(crate) config: Config,
}

impl ScannerBuilder {
    /// Starts with the default options. With no patterns, no line matches.
    pub fn new(patterns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self {
            patterns: patterns.into_iter().map(Into::into).collect(),
            fixed_strings: false,
            extent: Extent::Anywhere,
            syntax: Syntax::default(),
            config: Config { scope: Scope::Lines, ..Config::default() },
        }
    }

    /// Whether capitals matter. By default they do.
    pub fn case(&mut self, case: Case) -> &mut Self {
        (self.syntax.case_insensitive, self.syntax.smart_case) =
            (case == Case::Insensitive, case == Case::Smart);
        self
    }

    /// How much of a line a match has to cover. By default any part will do.
    pub fn extent(&mut self, extent: Extent) -> &mut Self {
        self.extent = extent;
        self
    }

    /// Takes the patterns as plain text.
    pub fn fixed_strings(&mut self, yes: bool) -> &mut Self {
        self.fixed_strings = yes;
        self
    }

    /// Whether `.`, `\w`, `\b` and the like know Unicode, as by default, or only bytes and ASCII.
    pub fn unicode(&mut self, yes: bool) -> &mut Self {
        self.syntax.unicode = yes;
        self
    }

    /// Which automaton does the searching.
    pub fn engine(&mut self, engine: Engine) -> &mut Self {
        self.config.engine = engine;
        self
    }

    /// About how many bytes the NFA of one pattern may take. The default is 64 MiB.
    pub fn size_limit(&mut self, bytes: usize) -> &mut Self {
        self.syntax.size_limit = bytes;
        self
    }

    /// How many bytes each lazy DFA's cache, or the eager DFA, may take. The default is 16 MiB.
    pub fn dfa_size_limit(&mut self, bytes: usize) -> &mut Self {
        self.config.cache_size = bytes;
        self
    }

    /// Compiles the patterns.
    ///
    /// # Errors
    ///
    /// If any pattern is malformed or too big, with all that are.
    pub fn build(&self) -> Result<Scanner, BuildError> {
        let (mut parsed, mut errors) = (Vec::new(), Vec::new());
        for (index, pattern) in self.patterns.iter().enumerate() {
            let source = if self.fixed_strings {
                Cow::Owned(regex_syntax::escape(pattern))
            } else {
                Cow::Borrowed(pattern)
            };
            match self.syntax.parse(&source) {
                Ok(hir) => parsed.push(self.bounded(hir)),
                Err(refusal) => errors.push(PatternError::new(index, pattern, refusal)),
            }
        }
        if !errors.is_empty() {
            return Err(BuildError::Patterns(errors));
        }
        Scanner::compile(parsed, self.config).map_err(|_| BuildError::TableTooBig(self.config.cache_size))
    }

    fn bounded(&self, hir: Hir) -> Hir {
        let (start, end) = match self.extent {
            Extent::Anywhere => return hir,
            Extent::Word if self.syntax.unicode => (Look::WordStartHalfUnicode, Look::WordEndHalfUnicode),
            Extent::Word => (Look::WordStartHalfAscii, Look::WordEndHalfAscii),
            Extent::Line => (Look::Start, Look::End),
        };
        Hir::concat(vec![Hir::look(start), hir, Hir::look(end)])
    }
}
