//! Compiled patterns, and the scans that most callers need.

use super::numbers::LineCount;
use super::searcher::Lists;
use super::{BuildError, Chunk, Chunks, PatternError, ScanError, ScannerBuilder, Searcher, Turn};
use crate::bytes::CaptureNames;
use crate::engine::nfa::PatternId;
use crate::meta::{CompileError, Config};
use crate::set::RuleSet;
use crate::util::Scope;
use crate::util::lines::without_ending;
use crate::util::pool::Pool;
use crate::util::stack::deeper;
use std::ops::ControlFlow;

/// Patterns that are applied to each line without its `\n` or `\r\n`.
///
/// The syntax and the matches are those of the `regex` crate. Threads share a scanner without
/// waiting for each other.
#[derive(Debug)]
pub struct Scanner {
    rules: RuleSet,
    pool: Pool<Lists>,
}

/// A line that matched.
#[derive(Clone, Copy, Debug)]
pub struct Line<'a> {
    number: u64,
    offset: u64,
    bytes: &'a [u8],
}

impl<'a> Line<'a> {
    /// Its number, from 1.
    pub fn number(&self) -> u64 {
        self.number
    }

    /// Where it starts in the input.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// The line with its ending, if it has one.
    pub fn bytes(&self) -> &'a [u8] {
        self.bytes
    }

    /// The line without its ending.
    pub fn content(&self) -> &'a [u8] {
        without_ending(self.bytes)
    }
}

/// A chunk's matching lines, on their way from a worker to the caller.
#[derive(Default)]
struct Copied {
    text: Vec<u8>,
    /// For each line: its number, its offset in the input, and its end in `text`.
    lines: Vec<(u64, u64, usize)>,
}

impl Scanner {
    /// A scanner for one pattern, with the default options of [`ScannerBuilder`].
    ///
    /// # Errors
    ///
    /// If the pattern is malformed or too big.
    pub fn new(pattern: &str) -> Result<Self, BuildError> {
        ScannerBuilder::new([pattern]).build()
    }

    pub(crate) fn compile(config: Config) -> Result<Self, BuildError> {
        Self::compile_for(config, Scope::Lines)
    }

    /// A scanner for haystacks that may have several lines. Its searcher may not be asked for lines.
    #[cfg(feature = "logs")]
    pub(crate) fn for_haystacks(mut config: Config) -> Result<Self, BuildError> {
        config.syntax.is_across_lines = true;
        Self::compile_for(config, Scope::Haystack)
    }

    /// The same patterns [for haystacks](Self::for_haystacks), in which `^` and `$` are still those of
    /// lines. `None` if no pattern can tell that there are other lines.
    #[cfg(feature = "logs")]
    pub(crate) fn across_lines(&self) -> Result<Option<Self>, BuildError> {
        let mut config = self.rules.config.clone();
        config.syntax.is_across_lines = true;
        config.syntax.multi_line = true;
        config.syntax.dot_matches_new_line |= config.syntax.dialect == crate::Dialect::Grok;
        let config = config.settled(Scope::Haystack);
        let sees_other_lines = |part: &regex_syntax::hir::Hir| {
            let bytes = crate::analysis::reach::Reach::of(part).bytes;
            bytes.contains(b'\n') || part.properties().look_set().contains_anchor_haystack()
        };
        let can_span = |text: &String| {
            config.syntax.plain_text(text).is_none()
                && (config.parse(text))
                    .map_or(true, |pattern| pattern.parts().any(sees_other_lines))
        };
        if !deeper(|| config.patterns.iter().any(can_span)) {
            return Ok(None);
        }
        Self::for_haystacks(config).map(Some)
    }

    #[cfg(feature = "logs")]
    pub(crate) fn is_across_lines(&self) -> bool {
        self.rules.config.syntax.is_across_lines
    }

    /// The same patterns for haystacks of any bytes, as a `RegexSet` has them. Its searcher may not be
    /// asked for lines.
    pub(crate) fn for_pieces(&self) -> Result<Self, BuildError> {
        let mut config = self.rules.config.clone();
        config.options.cp1252_fallback = false;
        Self::compile_for(config, Scope::Haystack)
    }

    /// A scanner for the same kind of haystack, with another `config`.
    pub(crate) fn with_config(&self, config: Config) -> Result<Self, BuildError> {
        Self::compile_for(config, self.rules.scope)
    }

    fn compile_for(config: Config, scope: Scope) -> Result<Self, BuildError> {
        deeper(|| {
            let rules = RuleSet::new(config.clone(), scope).map_err(|failure| match failure {
                CompileError::Patterns(errors) => {
                    let locate = |(index, error): (usize, _)| {
                        PatternError::new(index, &config.patterns[index], &config.syntax, error)
                    };
                    BuildError::Patterns(errors.into_iter().map(locate).collect())
                }
                CompileError::TableTooBig(limit) => BuildError::TableTooBig(limit),
            })?;
            Ok(Self {
                rules,
                pool: Pool::default(),
            })
        })
    }

    /// The patterns, their names and options, and any finished tables, as
    /// [`Regex::to_bytes`](crate::Regex::to_bytes) gives them.
    pub fn to_bytes(&self) -> Vec<u8> {
        self.rules.config.to_bytes(self.rules.matchers())
    }

    pub(crate) fn rules(&self) -> &RuleSet {
        &self.rules
    }

    /// The patterns, in order.
    pub fn patterns(&self) -> &[String] {
        &self.rules.config.patterns
    }

    /// The name of each pattern, which is its text unless the builder was given names.
    pub fn names(&self) -> &[String] {
        let Config {
            names, patterns, ..
        } = &self.rules.config;
        if names.is_empty() { patterns } else { names }
    }

    /// The name of each group of pattern number `pattern`, if it has one, from group zero on.
    ///
    /// # Panics
    ///
    /// If there is no such pattern.
    pub fn capture_names(&self, pattern: usize) -> CaptureNames<'_> {
        CaptureNames(self.rules.captures(PatternId::new(pattern)).names.iter())
    }

    /// Borrows this thread's cache, for searching text that is already in memory.
    pub fn searcher(&self) -> Searcher<'_> {
        Searcher {
            rules: &self.rules,
            cache: self.rules.cache(),
            lists: self.pool.get(Lists::default),
        }
    }

    /// Calls `on_line` with each matching line, in order, until it breaks.
    ///
    /// # Errors
    ///
    /// If reading fails, or a line was too long to be searched.
    pub fn scan(
        &self,
        input: Chunks<'_>,
        mut on_line: impl FnMut(Line<'_>) -> ControlFlow<()> + Send,
    ) -> Result<(), ScanError> {
        let copy = |chunk: Chunk<'_>, turn: Turn<'_, '_, LineCount>| {
            let text = chunk.text();
            let mut searcher = self.searcher();
            let mut copied = Copied::default();
            let lines = searcher.lines(text);
            let line_ends = chunk.line_ends();
            let mut numbers = turn.take(|count| count.advance(line_ends));
            for line in lines {
                copied.text.extend_from_slice(&text[line.clone()]);
                let offset = chunk.offset() + line.start as u64;
                copied
                    .lines
                    .push((numbers.at(text, line.start), offset, copied.text.len()));
            }
            copied
        };
        fold(input, copy, |copied| {
            let mut start = 0;
            for (number, offset, end) in copied.lines {
                on_line(Line {
                    number,
                    offset,
                    bytes: &copied.text[start..end],
                })?;
                start = end;
            }
            ControlFlow::Continue(())
        })
    }

    /// The number of matching lines.
    ///
    /// # Errors
    ///
    /// If reading fails, or a line was too long to be searched.
    pub fn count(&self, input: Chunks<'_>) -> Result<u64, ScanError> {
        let mut total = 0;
        fold(
            input,
            |chunk, _| self.searcher().count(chunk.text()),
            |count| {
                total += count as u64;
                ControlFlow::Continue(())
            },
        )?;
        Ok(total)
    }
}

/// [`Chunks::process`], with an over-long line as an error at the end.
fn fold<T: Send>(
    input: Chunks<'_>,
    work: impl Fn(Chunk<'_>, Turn<'_, '_, LineCount>) -> T + Sync,
    mut emit: impl FnMut(T) -> ControlFlow<()> + Send,
) -> Result<(), ScanError> {
    let mut first_error = None;
    let too_long = |chunk: Chunk<'_>| {
        (chunk.bytes_passed_over() > 0).then(|| ScanError::LineTooLong {
            offset: chunk.offset(),
            len: chunk.bytes_passed_over(),
        })
    };
    input.process(
        &mut LineCount::default(),
        |chunk, turn| (work(chunk, turn), too_long(chunk)),
        |(result, error)| {
            first_error = first_error.take().or(error);
            emit(result)
        },
    )?;
    first_error.map_or(Ok(()), Err)
}
