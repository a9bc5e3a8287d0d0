//! Gathering patterns and rules from arguments and files, and reporting their faults by place.

use super::decode::{Encoding, read_document, shown};
use super::terminal::escaped;
use super::{PROGRAM, diagnose, size, warn};
use anyhow::{Result, anyhow};
use clap::{ArgMatches, ValueEnum};
use flatdfa::scan::{BuildError, Case, Extent, Scanner, ScannerBuilder};
use std::collections::HashMap;
use std::path::{Path, PathBuf};

/// Blank lines in one file that are warned of one by one.
const BLANKS_NAMED: usize = 5;

/// Where patterns come from.
#[derive(Debug, Default, clap::Args)]
#[command(next_help_heading = "Patterns")]
pub(crate) struct Sources {
    /// Search for PATTERN; may be repeated
    #[arg(short = 'e', long, value_name = "PATTERN", allow_hyphen_values = true)]
    regexp: Vec<String>,
    /// Search for the patterns in FILE, one on each line
    #[arg(short, long, value_name = "FILE")]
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
    #[arg(short = 'F', long)]
    pub(crate) fixed_strings: bool,
    /// Prefer the longest match, as grep -E does; the syntax stays the same
    #[arg(short = 'E', long)]
    extended_regexp: bool,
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

/// How patterns are run.
#[derive(Debug, Default, clap::Args)]
#[command(next_help_heading = "Engine")]
pub(crate) struct Machinery {
    /// Which automaton searches [default: auto]
    #[arg(long, value_name = "NAME")]
    engine: Option<Engine>,
    /// Refuse a pattern whose NFA is larger [default: 64M]
    #[arg(long, value_name = "SIZE", value_parser = size::parse)]
    size_limit: Option<usize>,
    /// The most that a lazy DFA's cache, or the eager DFA, may take [default: 16M]
    #[arg(long, value_name = "SIZE", value_parser = size::parse)]
    cache_size: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum Engine {
    Auto,
    Nfa,
    Lazy,
    Eager,
}

impl Meaning {
    /// Changes only what an option was given for.
    pub(crate) fn apply(&self, builder: &mut ScannerBuilder) {
        self.fixed_strings.then(|| builder.fixed_strings(true));
        self.extended_regexp.then(|| builder.leftmost_longest(true));
        self.no_unicode.then(|| builder.unicode(false));
        self.no_ignore_case.then(|| builder.case(Case::Sensitive));
        self.smart_case.then(|| builder.case(Case::Smart));
        self.ignore_case.then(|| builder.case(Case::Insensitive));
        self.word_regexp.then(|| builder.extent(Extent::Word));
        self.line_regexp.then(|| builder.extent(Extent::Line));
    }
}

impl Machinery {
    /// Changes only what an option was given for.
    pub(crate) fn apply(&self, builder: &mut ScannerBuilder) {
        self.size_limit.map(|bytes| builder.size_limit(bytes));
        self.cache_size.map(|bytes| builder.dfa_size_limit(bytes));
        self.engine.map(|engine| {
            builder.engine(match engine {
                Engine::Auto => flatdfa::Engine::Auto,
                Engine::Nfa => flatdfa::Engine::Nfa,
                Engine::Lazy => flatdfa::Engine::Lazy,
                Engine::Eager => flatdfa::Engine::Eager,
            })
        });
    }
}

/// The `values` of the option `id`, each with its place on the command line.
pub(crate) fn placed<'a, T>(
    matches: &'a ArgMatches,
    id: &str,
    values: &'a [T],
) -> impl Iterator<Item = (usize, &'a T)> + use<'a, T> {
    matches.indices_of(id).into_iter().flatten().zip(values)
}

impl Sources {
    pub(crate) fn is_empty(&self) -> bool {
        self.regexp.is_empty() && self.file.is_empty() && self.rules.is_empty()
    }

    /// In the order of the command line, which `matches` knows.
    pub(crate) fn gather(&self, matches: &ArgMatches, encoding: Encoding) -> Result<Patterns> {
        enum Source<'a> {
            Argument(&'a str),
            List(&'a Path),
            Rules(&'a Path),
        }
        let mut sources: Vec<_> = placed(matches, "regexp", &self.regexp)
            .map(|(place, text)| (place, Source::Argument(text)))
            .collect();
        sources.extend(placed(matches, "file", &self.file).map(|(place, path)| (place, Source::List(path))));
        sources
            .extend(placed(matches, "rules", &self.rules).map(|(place, path)| (place, Source::Rules(path))));
        sources.sort_by_key(|&(place, _)| place);
        let mut patterns = Patterns::default();
        for (_, source) in sources {
            match source {
                Source::Argument(text) => patterns.add_argument("pattern", text),
                Source::List(path) => patterns.add_list(path, encoding)?,
                Source::Rules(path) => patterns.add_rules(path, encoding)?,
            }
        }
        Ok(patterns)
    }
}

#[derive(Clone, Copy, Debug)]
enum Origin {
    /// What the argument is called.
    Argument(&'static str),
    /// Which of the files, and the line.
    Line(usize, usize),
}

#[derive(Debug, Default)]
pub(crate) struct Patterns {
    texts: Vec<String>,
    origins: Vec<Origin>,
    files: Vec<String>,
    /// The names of those that have one.
    names: HashMap<usize, String>,
    /// Faults in rule files, each with the number of patterns before it.
    faults: Vec<(usize, String)>,
}

impl Patterns {
    /// As in grep, each line of an argument is a pattern.
    pub(crate) fn add_argument(&mut self, role: &'static str, text: &str) {
        self.texts.extend(text.split('\n').map(str::to_owned));
        self.origins.resize(self.texts.len(), Origin::Argument(role));
    }

    fn add_line(&mut self, line: usize, pattern: &str) {
        self.texts.push(pattern.to_owned());
        self.origins.push(Origin::Line(self.files.len() - 1, line));
    }

    fn add_list(&mut self, path: &Path, encoding: Encoding) -> Result<()> {
        let (text, name) = (read_document(path, encoding)?, shown(path));
        let blanks: Vec<_> =
            (1..).zip(text.lines()).filter(|(_, pattern)| pattern.is_empty()).map(|(line, _)| line).collect();
        blanks.iter().take(BLANKS_NAMED).for_each(|line| {
            warn(format_args!("{name}:{line}: a blank line is a pattern that matches every line"))
        });
        if blanks.len() > BLANKS_NAMED {
            warn(format_args!("{name}: {} more lines are blank", blanks.len() - BLANKS_NAMED));
        }
        if text.lines().count() > 1 && text.lines().all(|pattern| pattern.ends_with([' ', '\t'])) {
            warn(format_args!("{name}:1: every line ends in white space, which is part of its pattern"));
        }
        self.files.push(name);
        (1..).zip(text.lines()).for_each(|(line, pattern)| self.add_line(line, pattern));
        Ok(())
    }

    pub(crate) fn add_rules(&mut self, path: &Path, encoding: Encoding) -> Result<()> {
        let known = self.texts.len() + self.faults.len();
        self.parse_rules(shown(path), &read_document(path, encoding)?);
        if self.texts.len() + self.faults.len() == known {
            warn(format_args!("{}: there are no rules in this file", shown(path)));
        }
        Ok(())
    }

    /// Faults are kept, to be reported together with those in the patterns.
    pub(crate) fn parse_rules(&mut self, file: String, text: &str) {
        self.files.push(file.clone());
        let mut known: HashMap<_, _> =
            self.names.iter().map(|(&index, name)| (name.clone(), index)).collect();
        for (line, content) in (1..)
            .zip(text.lines().map(str::trim_start))
            .filter(|(_, content)| !content.is_empty() && !content.starts_with('#'))
        {
            let (name, pattern) = content
                .split_once('=')
                .map_or(("", ""), |(name, pattern)| (name.trim_end(), trim_pattern(pattern)));
            let fault = match known.get(name) {
                _ if name.is_empty() => Some("expected `name = pattern`".to_owned()),
                _ if name.contains(|character: char| {
                    character.is_control() || r",\()[]{}|*+?^$".contains(character)
                }) =>
                {
                    Some(format!(
                        "expected `name = pattern`, but {name:?} cannot be a name: it has a comma, or looks like a pattern"
                    ))
                }
                _ if pattern.is_empty() => {
                    Some(format!("the rule {name} has no pattern; write ^ to match every line"))
                }
                Some(&first) => Some(format!("the name {name} is already taken, at {}", self.place(first))),
                None => None,
            };
            self.faults
                .extend(fault.map(|fault| (self.texts.len(), format!("{file}:{line}: {}", escaped(&fault)))));
            if !name.is_empty() {
                known.entry(name.to_owned()).or_insert(self.texts.len());
                self.names.insert(self.texts.len(), name.to_owned());
                self.add_line(line, pattern);
            }
        }
    }

    /// Compiles them with the options that `configure` sets, or reports every fault.
    pub(crate) fn compile(&self, configure: impl FnOnce(&mut ScannerBuilder)) -> Result<Scanner> {
        let mut builder = ScannerBuilder::new(&self.texts);
        if !self.names.is_empty() {
            builder.names(
                self.texts.iter().enumerate().map(|(index, text)| self.names.get(&index).unwrap_or(text)),
            );
        }
        configure(builder.windows_1252_fallback(true));
        let mut faults = self.faults.clone();
        match builder.build() {
            Ok(scanner) if faults.is_empty() => return Ok(scanner),
            Ok(_) => {}
            Err(BuildError::Patterns(errors)) => faults.extend(errors.iter().map(|error| {
                let lead =
                    self.names.get(&error.index()).map_or_else(String::new, |name| format!("{name} = "));
                (
                    error.index(),
                    diagnose::pattern_error(
                        &self.place(error.index()),
                        &lead,
                        &self.texts[error.index()],
                        error,
                    ),
                )
            })),
            Err(other) => return Err(explain(other)),
        }
        faults.sort_by_key(|&(index, _)| index);
        Err(anyhow!(
            faults.into_iter().map(|(_, fault)| fault).collect::<Vec<_>>().join(&format!("\n{PROGRAM}: "))
        ))
    }

    /// Where pattern number `index` was written.
    pub(crate) fn place(&self, index: usize) -> String {
        match self.origins[index] {
            Origin::Line(file, line) => format!("{}:{line}", self.files[file]),
            Origin::Argument(role) if self.texts.len() == 1 => format!("bad {role}"),
            Origin::Argument(role) => format!("{role} {}", index + 1),
        }
    }
}

/// The library's error, with the way out in the programs' terms.
pub(crate) fn explain(error: BuildError) -> anyhow::Error {
    match error {
        BuildError::TableTooBig(limit) => {
            anyhow!(
                "the eager DFA exceeds the limit of {}\nhint: use --engine auto, or raise the limit with --cache-size",
                size::show(limit as u64)
            )
        }
        other => other.into(),
    }
}

/// Without the white space round it, unless a backslash holds on to the last space.
fn trim_pattern(text: &str) -> &str {
    let (text, trimmed) = (text.trim_start(), text.trim());
    let is_held = trimmed.bytes().rev().take_while(|&byte| byte == b'\\').count() % 2 == 1
        && text[trimmed.len()..].starts_with(' ');
    &text[..trimmed.len() + usize::from(is_held)]
}
