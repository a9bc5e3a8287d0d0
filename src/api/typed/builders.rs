//! Options for compiling.

use super::{Regex, RegexSet, UTF8};
use crate::engine::nfa::Preference;
use crate::meta::Config;
use crate::{Dialect, Engine, Error};

/// Compiles a [`Regex`] with options. Most of them can also be set inside a pattern, as `(?i)` is.
///
/// ```
/// let regex = flatdfa::RegexBuilder::new("y|yes")
///     .case_insensitive(true)
///     .leftmost_longest(true)
///     .build()?;
/// assert_eq!(regex.find("YES").unwrap().as_str(), "YES");
/// # Ok::<(), flatdfa::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct RegexBuilder(pub(crate) Config);

impl RegexBuilder {
    /// Starts with the default options.
    pub fn new(pattern: &str) -> Self {
        Self(Config::new(vec![pattern.to_owned()]).for_text(UTF8))
    }

    /// Compiles the pattern.
    ///
    /// # Errors
    ///
    /// If the pattern is malformed, or exceeds a limit.
    pub fn build(&self) -> Result<Regex, Error> {
        Regex::compile(self.0.clone())
    }

    /// Defines a name for [`Dialect::Grok`] with each line `NAME pattern` of `text`. A definition
    /// replaces an earlier or built-in one of the same name. Errors name the `file` and the line.
    pub fn grok_patterns(&mut self, file: &str, text: &str) -> &mut Self {
        self.0.definitions.add_file(file, text);
        self
    }
}

/// Compiles a [`RegexSet`] with options, which apply to all of its patterns.
#[derive(Clone, Debug)]
pub struct RegexSetBuilder(pub(crate) Config);

impl RegexSetBuilder {
    /// Starts with the default options.
    pub fn new<I, S>(patterns: I) -> Self
    where
        I: IntoIterator<Item = S>,
        S: AsRef<str>,
    {
        let patterns = patterns
            .into_iter()
            .map(|pattern| pattern.as_ref().to_owned());
        Self(Config::new(patterns.collect()).for_text(UTF8))
    }

    /// Compiles the patterns.
    ///
    /// # Errors
    ///
    /// If any pattern is malformed, or exceeds a limit.
    pub fn build(&self) -> Result<RegexSet, Error> {
        RegexSet::compile(self.0.clone())
    }

    /// As [`RegexBuilder::grok_patterns`].
    pub fn grok_patterns(&mut self, file: &str, text: &str) -> &mut Self {
        self.0.definitions.add_file(file, text);
        self
    }
}

/// Gives both builders a method for each option.
macro_rules! options {
    ($(
        $(#[$doc:meta])*
        $name:ident($value:ident: $type:ty) => $($field:ident).+ = $stored:expr;
    )*) => {
        impl RegexBuilder {
            $($(#[$doc])*
            pub fn $name(&mut self, $value: $type) -> &mut Self {
                self.0.$($field).+ = $stored;
                self
            })*
        }

        impl RegexSetBuilder {
            $($(#[$doc])*
            pub fn $name(&mut self, $value: $type) -> &mut Self {
                self.0.$($field).+ = $stored;
                self
            })*
        }
    };
}

options! {
    /// The syntax of patterns. In any dialect, the other options set the flags with which a pattern
    /// starts.
    dialect(dialect: Dialect) => syntax.dialect = dialect;
    /// Whether `.`, `\w`, `\b` and the like know Unicode, as by default. The flag `u`.
    unicode(yes: bool) => syntax.unicode = yes;
    /// Letters match in either case. The flag `i`.
    case_insensitive(yes: bool) => syntax.case_insensitive = yes;
    /// `^` and `$` also match at the start and end of each line. The flag `m`.
    multi_line(yes: bool) => syntax.multi_line = yes;
    /// `.` also matches a line end. The flag `s`.
    dot_matches_new_line(yes: bool) => syntax.dot_matches_new_line = yes;
    /// `\r`, `\n` and `\r\n` all end a line. The flag `R`.
    crlf(yes: bool) => syntax.crlf = yes;
    /// The byte that ends a line, for `.` and for `^` and `$` with the flag `m`. The default is
    /// `\n`.
    line_terminator(byte: u8) => syntax.line_terminator = byte;
    /// `x*` takes as little as it can, and `x*?` as much. The flag `U`.
    swap_greed(yes: bool) => syntax.swap_greed = yes;
    /// White space in the pattern means nothing, and `#` starts a comment. The flag `x`.
    ignore_whitespace(yes: bool) => syntax.ignore_whitespace = yes;
    /// `\141` is an octal escape, not an error.
    octal(yes: bool) => syntax.octal = yes;
    /// About how many bytes the NFA of one pattern may take. The default is 64 MiB.
    size_limit(bytes: usize) => syntax.size_limit = bytes;
    /// How many bytes each lazy DFA's cache, or the eager DFA, may take. The default is 16 MiB.
    dfa_size_limit(bytes: usize) => options.cache_size = bytes;
    /// How deeply a pattern may nest. The default is 250, and more than 1,000 counts as 1,000.
    nest_limit(limit: u32) => syntax.nest_limit = limit;
    /// Which automaton does the searching.
    engine(engine: Engine) => options.engine = engine;
    /// Of the matches that start leftmost, prefers the longest, as POSIX does. Groups are still
    /// filled as backtracking would fill them, among the ways to match that span.
    leftmost_longest(yes: bool) =>
        options.preference = if yes { Preference::Longest } else { Preference::First };
}
