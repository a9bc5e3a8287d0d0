//! The options that give patterns and say what they mean.

use super::terminal::escaped;
use super::{PROGRAM, choice, diagnose, failure, size, source, warn, worded};
use anyhow::{Result, anyhow};
use clap::ArgMatches;
use flatdfa::logs::{Encoding, GrokPatterns, Patterns, PatternsError};
use flatdfa::scan::{BuildError, Case, Extent, Scanner, ScannerBuilder};
use flatdfa::{Dialect, Engine};
use std::path::PathBuf;

/// Where patterns come from.
#[derive(Debug, Default, clap::Args)]
#[command(next_help_heading = "Patterns")]
pub(crate) struct Sources {
    /// Search for PATTERN; may be repeated
    #[arg(short = 'e', long, value_name = "PATTERN", allow_hyphen_values = true)]
    regexp: Vec<String>,
    /// Search for the patterns in FILE, one on each line
    #[arg(short, long, value_name = "FILE", allow_hyphen_values = true)]
    file: Vec<PathBuf>,
    /// Search for the rules in FILE, each a line `name = pattern`
    #[arg(long, value_name = "FILE")]
    rules: Vec<PathBuf>,
}

/// What patterns mean.
#[derive(Debug, Default, clap::Args)]
#[command(next_help_heading = "Patterns")]
pub(crate) struct Meaning {
    /// Take patterns as plain text
    #[arg(short = 'F', long, conflicts_with_all = ["perl_regexp", "basic_regexp", "grok", "grok_patterns"])]
    fixed_strings: bool,
    #[command(flatten)]
    pub(crate) syntax: Syntax,
    /// Ignore case
    #[arg(short, long, overrides_with_all = ["smart_case", "no_ignore_case"])]
    ignore_case: bool,
    /// Ignore case in patterns that have no capital
    #[arg(short = 'S', long, overrides_with = "no_ignore_case")]
    smart_case: bool,
    /// Undo an earlier -i or -S
    #[arg(long)]
    no_ignore_case: bool,
    /// Match only whole words
    #[arg(short, long)]
    word_regexp: bool,
    /// Match only whole lines
    #[arg(short = 'x', long)]
    line_regexp: bool,
    /// Match bytes, with ASCII meanings for \w, \d, \s, \b and -i
    #[arg(long)]
    pub(crate) no_unicode: bool,
}

/// How patterns are written.
#[derive(Debug, Default, clap::Args)]
#[command(next_help_heading = "Patterns")]
pub(crate) struct Syntax {
    /// Prefer the longest match, and read what the default syntax refuses as grep -E does
    #[arg(short = 'E', long, conflicts_with_all = ["perl_regexp", "basic_regexp", "grok", "grok_patterns"])]
    extended_regexp: bool,
    /// Read patterns as grep does by default, and prefer the longest match
    #[arg(short = 'G', long, conflicts_with_all = ["perl_regexp", "grok", "grok_patterns"])]
    basic_regexp: bool,
    /// Read patterns as PCRE2 does, with look-around, atomic groups and \K
    #[arg(short = 'P', long, conflicts_with_all = ["grok", "grok_patterns"])]
    perl_regexp: bool,
    /// Read patterns as Logstash does, with %{NAME:field}
    #[arg(long)]
    grok: bool,
    /// As --grok, with the `NAME pattern` lines of a file or folder; may be repeated
    #[arg(long, value_name = "PATH", value_parser = |path: &str| GrokPatterns::read(path).map_err(failure))]
    grok_patterns: Vec<GrokPatterns>,
}

/// How patterns are run.
#[derive(Debug, Default, clap::Args)]
#[command(next_help_heading = "Engine")]
pub(crate) struct Machinery {
    /// Which automaton searches [default: auto]
    #[arg(long, value_name = "NAME", value_parser = choice::parser(ENGINES))]
    engine: Option<Engine>,
    /// Refuse a pattern whose NFA is larger [default: 64M]
    #[arg(long, value_name = "SIZE", value_parser = size::parse)]
    size_limit: Option<usize>,
    /// The most that a lazy DFA's cache, or the eager DFA, may take [default: 16M]
    #[arg(long, value_name = "SIZE", value_parser = size::parse)]
    cache_size: Option<usize>,
}

const ENGINES: choice::Names<Engine> = &[
    (Engine::Auto, &["auto"]),
    (Engine::Nfa, &["nfa"]),
    (Engine::Lazy, &["lazy"]),
    (Engine::Eager, &["eager"]),
];

impl Syntax {
    /// Changes only what an option was given for.
    pub(crate) fn apply(&self, builder: &mut ScannerBuilder) {
        if self.extended_regexp {
            builder.dialect(Dialect::Extended);
        } else if self.basic_regexp {
            builder.dialect(Dialect::Basic);
        } else if self.perl_regexp {
            builder.dialect(Dialect::Perl);
        } else if self.grok || !self.grok_patterns.is_empty() {
            builder.dialect(Dialect::Grok);
        }
        for definitions in &self.grok_patterns {
            definitions.add_to(builder);
        }
    }
}

impl Meaning {
    /// Changes only what an option was given for.
    pub(crate) fn apply(&self, builder: &mut ScannerBuilder) {
        if self.fixed_strings {
            builder.fixed_strings(true);
        }
        self.syntax.apply(builder);
        if self.no_unicode {
            builder.unicode(false);
        }
        if self.ignore_case {
            builder.case(Case::Insensitive);
        } else if self.smart_case {
            builder.case(Case::Smart);
        } else if self.no_ignore_case {
            builder.case(Case::Sensitive);
        }
        if self.line_regexp {
            builder.extent(Extent::Line);
        } else if self.word_regexp {
            builder.extent(Extent::Word);
        }
    }
}

impl Machinery {
    /// Changes only what an option was given for.
    pub(crate) fn apply(&self, builder: &mut ScannerBuilder) {
        if let Some(bytes) = self.size_limit {
            builder.size_limit(bytes);
        }
        if let Some(bytes) = self.cache_size {
            builder.dfa_size_limit(bytes);
        }
        if let Some(engine) = self.engine {
            builder.engine(engine);
        }
    }
}

/// Each value of the options `ids`, in the order of the command line, as its option and its index
/// among that option's values.
pub(crate) fn in_order<'i>(
    matches: &ArgMatches,
    ids: &[&'i str],
) -> impl Iterator<Item = (&'i str, usize)> + use<'i> {
    let mut values = Vec::new();
    for &id in ids {
        for (nth, at) in matches.indices_of(id).into_iter().flatten().enumerate() {
            values.push((at, id, nth));
        }
    }
    values.sort_unstable();
    values.into_iter().map(|(_, id, nth)| (id, nth))
}

/// What a line end means in a pattern on the command line.
#[derive(Clone, Copy, Debug)]
pub(crate) enum LineEnds {
    /// It starts another pattern, as in grep.
    Separate,
    #[allow(dead_code, reason = "only flatgrep matches across lines")]
    Match,
}

impl LineEnds {
    /// Adds the pattern or patterns of `text`. Messages call them `role`.
    pub(crate) fn add(self, patterns: &mut Patterns, role: &'static str, text: &str) {
        match self {
            Self::Separate => patterns.add(role, text),
            Self::Match => flatdfa::internal::add_whole(patterns, role, text),
        }
    }
}

impl Sources {
    pub(crate) fn is_empty(&self) -> bool {
        self.regexp.is_empty() && self.file.is_empty() && self.rules.is_empty()
    }

    /// Reads all patterns, in the order in which `matches` has their options.
    pub(crate) fn gather(
        &self,
        matches: &ArgMatches,
        encoding: Encoding,
        line_ends: LineEnds,
    ) -> Result<Patterns> {
        let mut patterns = Patterns::default();
        for (id, nth) in in_order(matches, &["regexp", "file", "rules"]) {
            match id {
                "regexp" => line_ends.add(&mut patterns, "pattern", &self.regexp[nth]),
                "file" => patterns
                    .add_list(source(&self.file[nth]).encoding(encoding))
                    .map_err(failure)?,
                _ => patterns
                    .add_rules(source(&self.rules[nth]).encoding(encoding))
                    .map_err(failure)?,
            }
        }
        Ok(patterns)
    }
}

/// Compiles `patterns` with the options that `configure` sets, or reports every fault.
pub(crate) fn compile(
    patterns: &Patterns,
    configure: impl FnOnce(&mut ScannerBuilder),
) -> Result<Scanner> {
    patterns
        .compile(configure, |warning| warn(worded(&warning)))
        .map_err(|error| match error {
            PatternsError::Faults(faults) => {
                let reports: Vec<_> = faults.iter().map(diagnose::report).collect();
                anyhow!(reports.join(&format!("\n{PROGRAM}: ")))
            }
            PatternsError::Build(error) => explain(error),
            other => anyhow!(escaped(&other.to_string())),
        })
}

/// The library's error, with a hint that names the programs' options.
pub(crate) fn explain(error: BuildError) -> anyhow::Error {
    let BuildError::TableTooBig(limit) = error else {
        return error.into();
    };
    anyhow!(
        "the eager DFA exceeds the limit of {}\nhint: use --engine auto, or raise the limit with --cache-size",
        size::show(limit as u64)
    )
}
