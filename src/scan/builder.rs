//! The options of a [`Scanner`].

use super::{BuildError, Scanner};
use crate::LoadError;
use crate::engine::nfa::Preference;
use crate::meta::Config;
use crate::meta::Engine;
use crate::syntax::{Dialect, Extent};

/// Whether matching is case-sensitive.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Case {
    /// Upper and lower case differ.
    #[default]
    Sensitive,
    /// Case is ignored.
    Insensitive,
    /// Case is ignored, except in a pattern that has an upper-case letter.
    Smart,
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
pub struct ScannerBuilder(pub(crate) Config);

impl ScannerBuilder {
    /// Starts with the default options. With no patterns, no line matches.
    pub fn new(patterns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self(Config::new(patterns.into_iter().map(Into::into).collect()))
    }

    /// Starts with the patterns, names and options that `to_bytes` saved, of a scanner, a regex or
    /// a set.
    ///
    /// # Errors
    ///
    /// If the bytes are damaged, or come from a later release.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, LoadError> {
        Config::from_bytes(bytes).map(Self)
    }

    /// Names the patterns, in order. A pattern for which no name is left is named by its text.
    pub fn names(&mut self, names: impl IntoIterator<Item = impl Into<String>>) -> &mut Self {
        let mut names = names.into_iter().map(Into::into).fuse();
        self.0.names = self
            .0
            .patterns
            .iter()
            .map(|pattern| names.next().unwrap_or_else(|| pattern.clone()))
            .collect();
        self
    }

    /// Whether a byte that is not valid UTF-8 matches as its character in Windows-1252, so that
    /// `.*` crosses it and `é` finds `\xE9`. Spans are still those of the bytes as they are. This
    /// is off by default, and has no effect without Unicode or if some pattern can itself match
    /// invalid UTF-8.
    pub fn windows_1252_fallback(&mut self, yes: bool) -> &mut Self {
        self.0.options.cp1252_fallback = yes;
        self
    }

    /// Whether matching is case-sensitive. By default it is.
    pub fn case(&mut self, case: Case) -> &mut Self {
        self.0.syntax.case_insensitive = case == Case::Insensitive;
        self.0.syntax.smart_case = case == Case::Smart;
        self
    }

    /// How much of a line a match has to cover. By default any part will do.
    pub fn extent(&mut self, extent: Extent) -> &mut Self {
        self.0.syntax.extent = extent;
        self
    }

    /// The syntax of the patterns.
    pub fn dialect(&mut self, dialect: Dialect) -> &mut Self {
        self.0.syntax.dialect = dialect;
        self
    }

    /// Defines a name for [`Dialect::Grok`] with each line `NAME pattern` of `text`. It replaces an
    /// earlier or built-in one. Errors name the `file` and the line.
    pub fn grok_patterns(&mut self, file: &str, text: &str) -> &mut Self {
        self.0.definitions.add_file(file, text);
        self
    }

    /// Takes the patterns as plain text, whatever the dialect.
    pub fn fixed_strings(&mut self, yes: bool) -> &mut Self {
        self.0.syntax.fixed_strings = yes;
        self
    }

    /// Whether `.`, `\w`, `\b` and the like know Unicode, as by default, or only bytes and ASCII.
    pub fn unicode(&mut self, yes: bool) -> &mut Self {
        self.0.syntax.unicode = yes;
        self
    }

    /// Of the matches that start leftmost, prefers the longest, as POSIX does. That changes spans,
    /// but never which lines match.
    pub fn leftmost_longest(&mut self, yes: bool) -> &mut Self {
        self.0.options.preference = if yes {
            Preference::Longest
        } else {
            Preference::First
        };
        self
    }

    /// Which automaton does the searching.
    pub fn engine(&mut self, engine: Engine) -> &mut Self {
        self.0.options.engine = engine;
        self
    }

    /// About how many bytes the NFA of one pattern may take. The default is 64 MiB.
    pub fn size_limit(&mut self, bytes: usize) -> &mut Self {
        self.0.syntax.size_limit = bytes;
        self
    }

    /// How many bytes each lazy DFA's cache, or the eager DFA, may take. The default is 16 MiB.
    pub fn dfa_size_limit(&mut self, bytes: usize) -> &mut Self {
        self.0.options.cache_size = bytes;
        self
    }

    /// Compiles the patterns.
    ///
    /// # Errors
    ///
    /// If any pattern is malformed or too big. The error lists all such patterns.
    pub fn build(&self) -> Result<Scanner, BuildError> {
        Scanner::compile(self.0.clone())
    }
}
