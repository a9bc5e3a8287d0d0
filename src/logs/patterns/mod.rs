//! Gathering patterns from lists and rule files, and reporting where their faults are.

mod grok;
mod invalid_utf8;
pub(super) mod mistakes;

pub use grok::GrokPatterns;

use super::document::invalid_utf8;
use super::{Error, Source, Warning, WarningKind};
use crate::Dialect;
use crate::scan::{BuildError, PatternError, Scanner, ScannerBuilder};
use invalid_utf8::Reading;
use std::collections::HashMap;
use std::path::{Path, PathBuf};

/// How many blank lines of one file get a warning each.
const BLANKS_NAMED: usize = 5;

#[derive(Clone, Copy, Debug)]
enum Provenance {
    /// Given as text, with what messages call it, such as `pattern`.
    Given(&'static str),
    /// An index into `files`, and a line number.
    Line(usize, u64),
}

/// Patterns from text, lists and rule files, with the place of each.
///
/// Files are unpacked and decoded as logs are. Their invalid UTF-8 bytes are read as those of the
/// logs will be: as Windows-1252, or as bytes if the scanner is built without Unicode or without
/// that fallback.
///
/// ```
/// use flatdfa::logs::{Patterns, Source};
///
/// let mut patterns = Patterns::default();
/// patterns.add_rules(Source::slice("# disks\nfull = No space left\n"))?;
/// let scanner = patterns.compile(|_| (), |warning| eprintln!("{warning}"))?;
/// assert_eq!(scanner.names(), ["full"]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Default)]
pub struct Patterns {
    texts: Vec<String>,
    places: Vec<Provenance>,
    files: Vec<PathBuf>,
    /// The names of the patterns that have one, by index.
    names: HashMap<usize, String>,
    /// The indexes of the patterns that have [stand-ins](invalid_utf8) for invalid UTF-8 bytes.
    with_invalid_utf8: Vec<usize>,
    /// Lines that are no rules, each with the number of patterns before it.
    faults: Vec<(usize, RuleFault)>,
    warnings: Vec<Warning>,
}

/// Why [`Patterns`] could not be compiled.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum PatternsError {
    /// Each faulty pattern or line, in order. A fault is displayed with its place and its cause.
    #[error("{}", .0.iter().map(RuleFault::to_string).collect::<Vec<_>>().join("; "))]
    Faults(Vec<RuleFault>),
    /// The patterns together exceed a limit.
    #[error(transparent)]
    Build(BuildError),
}

/// What is wrong with one pattern or one line of a rule file. It is displayed with its place.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{place}: {cause}")]
pub struct RuleFault {
    place: String,
    cause: String,
    pattern: Option<(String, String, PatternError)>,
}

impl RuleFault {
    /// If the fault is in a pattern: what was written before it, such as `name = `, the pattern,
    /// and the fault.
    pub fn in_pattern(&self) -> Option<(&str, &str, &PatternError)> {
        self.pattern
            .as_ref()
            .map(|(lead, pattern, error)| (&**lead, &**pattern, error))
    }
}

impl Patterns {
    /// Adds each line of `text` as a pattern, as grep does. Messages call it `role`, such as
    /// `pattern`.
    #[doc(hidden)]
    pub fn add(&mut self, role: &'static str, text: &str) {
        for line in text.split('\n') {
            self.add_whole(role, line);
        }
    }

    pub(super) fn add_whole(&mut self, role: &'static str, text: &str) {
        self.texts.push(text.to_owned());
        self.places.push(Provenance::Given(role));
    }

    /// Adds each line of `list` as a pattern.
    ///
    /// # Errors
    ///
    /// If it cannot be read.
    pub fn add_list(&mut self, list: Source<'_>) -> Result<(), Error> {
        let text = self.read(list)?;
        let first = self.texts.len();
        for (line, bytes) in numbered_lines(&text) {
            let (pattern, has_invalid_utf8) = invalid_utf8::hold(bytes);
            self.add_line(line, pattern.into_owned(), has_invalid_utf8);
        }
        let added = &self.texts[first..];
        let blanks: Vec<_> = (1..)
            .zip(added)
            .filter(|(_, pattern)| pattern.is_empty())
            .map(|(line, _)| line)
            .collect();
        if added.len() > 1 && added.iter().all(|pattern| pattern.ends_with([' ', '\t'])) {
            self.warn(
                Some(1),
                "every line ends in white space, which is part of its pattern",
            );
        }
        for &line in blanks.iter().take(BLANKS_NAMED) {
            self.warn(
                Some(line),
                "a blank line is a pattern that matches every line",
            );
        }
        if blanks.len() > BLANKS_NAMED {
            self.warn(
                None,
                format!("{} more lines are blank", blanks.len() - BLANKS_NAMED),
            );
        }
        Ok(())
    }

    /// Adds a rule for each line `name = pattern` of `rules`. Blank lines and those that start with
    /// `#` are passed over. Other lines are faults, which [`compile`](Self::compile) reports with
    /// the rest.
    ///
    /// # Errors
    ///
    /// If it cannot be read.
    pub fn add_rules(&mut self, rules: Source<'_>) -> Result<(), Error> {
        let text = self.read(rules)?;
        let known = self.texts.len() + self.faults.len();
        let mut taken: HashMap<_, _> = self
            .names
            .iter()
            .map(|(&index, name)| (name.clone(), index))
            .collect();
        for (line, bytes) in numbered_lines(&text) {
            let (content, has_invalid_utf8) = invalid_utf8::hold(bytes);
            let content = content.trim_start();
            if content.is_empty() || content.starts_with('#') {
                continue;
            }
            let (name, pattern) = content.split_once('=').unwrap_or(("", ""));
            let mut name = name.trim_end().to_owned();
            let pattern = trim_pattern(pattern);
            if has_invalid_utf8 {
                name = invalid_utf8::release(&name, Reading::Windows1252);
            }
            let first = taken.get(&name).map(|&first| self.place(first));
            if let Some(cause) = rule_fault(&name, pattern, first) {
                let place = format!("{}:{line}", self.file().display());
                self.faults.push((
                    self.texts.len(),
                    RuleFault {
                        place,
                        cause,
                        pattern: None,
                    },
                ));
            }
            if !name.is_empty() {
                taken.entry(name.clone()).or_insert(self.texts.len());
                self.names.insert(self.texts.len(), name);
                self.add_line(line, pattern.to_owned(), has_invalid_utf8);
            }
        }
        if self.texts.len() + self.faults.len() == known {
            self.warn(None, "there are no rules in this file");
        }
        Ok(())
    }

    fn read(&mut self, source: Source<'_>) -> Result<Vec<u8>, Error> {
        self.files.push(source.name.clone());
        source.read_document(|warning| self.warnings.push(warning))
    }

    /// The file that is being read.
    fn file(&self) -> &Path {
        &self.files[self.files.len() - 1]
    }

    fn warn(&mut self, line: Option<u64>, message: impl Into<String>) {
        self.warnings.push(Warning::new(
            self.file(),
            line,
            WarningKind::Pattern,
            message,
        ));
    }

    fn add_line(&mut self, line: u64, pattern: String, has_invalid_utf8: bool) {
        if has_invalid_utf8 {
            self.with_invalid_utf8.push(self.texts.len());
        }
        self.texts.push(pattern);
        self.places
            .push(Provenance::Line(self.files.len() - 1, line));
    }

    /// Compiles the patterns with the options that `configure` sets, and calls `warn` with what is
    /// probably a mistake. The Windows-1252 fallback is on unless `configure` turns it off.
    ///
    /// # Errors
    ///
    /// If any pattern or line is faulty. The error lists them all.
    pub fn compile(
        &self,
        configure: impl FnOnce(&mut ScannerBuilder),
        mut warn: impl FnMut(Warning),
    ) -> Result<Scanner, PatternsError> {
        for warning in &self.warnings {
            warn(warning.clone());
        }
        let mut builder = ScannerBuilder::new(&self.texts);
        configure(builder.windows_1252_fallback(true));
        if !builder.0.syntax.fixed_strings {
            for (index, message) in mistakes::find(&self.texts) {
                let (path, line) = self.file_and_line(index);
                warn(Warning::new(path, line, WarningKind::Pattern, message));
            }
        }
        self.settle_invalid_utf8(&mut builder, warn);
        for (&index, name) in &self.names {
            if builder.0.names.is_empty() {
                builder.0.names = builder.0.patterns.clone();
            }
            builder.0.names[index].clone_from(name);
        }

        let mut faults = self.faults.clone();
        match builder.build() {
            Ok(scanner) if faults.is_empty() => return Ok(scanner),
            Ok(_) => {}
            Err(BuildError::Patterns(errors)) => {
                for error in errors {
                    let index = error.index();
                    let cause = error.to_string();
                    let lead = self
                        .names
                        .get(&index)
                        .map_or_else(String::new, |name| format!("{name} = "));
                    let pattern = Some((lead, builder.0.patterns[index].clone(), error));
                    faults.push((
                        index,
                        RuleFault {
                            place: self.place(index),
                            cause,
                            pattern,
                        },
                    ));
                }
            }
            Err(other) => return Err(PatternsError::Build(other)),
        }
        faults.sort_by_key(|&(index, _)| index);
        Err(PatternsError::Faults(
            faults.into_iter().map(|(_, fault)| fault).collect(),
        ))
    }

    /// Lets invalid UTF-8 bytes mean in the patterns what they will in the logs.
    fn settle_invalid_utf8(&self, builder: &mut ScannerBuilder, mut warn: impl FnMut(Warning)) {
        let config = &mut builder.0;
        if config.syntax.fixed_strings && !self.with_invalid_utf8.is_empty() {
            // The literals may be escaped below, which needs a dialect that reads those escapes.
            config.syntax.dialect = match config.syntax.dialect {
                Dialect::Basic | Dialect::Extended => Dialect::Extended,
                _ => Dialect::Regex,
            };
        }
        let can_write_byte = match config.syntax.dialect {
            Dialect::Regex | Dialect::Extended => true,
            Dialect::Perl | Dialect::Grok | Dialect::Python => !config.syntax.unicode,
            Dialect::Basic => false,
        };
        let reading = match (config.syntax.unicode, config.options.cp1252_fallback) {
            _ if self.with_invalid_utf8.is_empty() => return,
            _ if !can_write_byte => Reading::Windows1252,
            (true, true) => Reading::Windows1252,
            (true, false) => Reading::BytesAmongCharacters,
            (false, _) => Reading::Bytes,
        };
        let mut warned_of = None;
        for &index in &self.with_invalid_utf8 {
            config.patterns[index] =
                invalid_utf8::release(&self.texts[index], Reading::Windows1252);
            if let (Reading::Windows1252, (path, Some(line))) = (reading, self.file_and_line(index))
                && warned_of.replace(path) != Some(path)
            {
                warn(invalid_utf8(path, line));
            }
        }
        if reading == Reading::Windows1252 {
            return;
        }
        // Plain text has no way to write a byte.
        let is_plain = std::mem::take(&mut config.syntax.fixed_strings);
        let patterns = self.texts.iter().map(|text| {
            if is_plain {
                regex_syntax::escape(text)
            } else {
                text.clone()
            }
        });
        config.names = std::mem::replace(&mut config.patterns, patterns.collect());
        for &index in &self.with_invalid_utf8 {
            config.patterns[index] = invalid_utf8::release(&config.patterns[index], reading);
        }
    }

    fn file_and_line(&self, index: usize) -> (&Path, Option<u64>) {
        match self.places[index] {
            Provenance::Line(file, line) => (&self.files[file], Some(line)),
            Provenance::Given(_) => (Path::new(""), None),
        }
    }

    /// Where pattern number `index` was written, as messages put it.
    ///
    /// # Panics
    ///
    /// If there is no such pattern.
    pub fn place(&self, index: usize) -> String {
        match self.places[index] {
            Provenance::Line(file, line) => format!("{}:{line}", self.files[file].display()),
            Provenance::Given(role) if self.texts.len() == 1 => format!("bad {role}"),
            Provenance::Given(role) => format!("{role} {}", index + 1),
        }
    }
}

fn numbered_lines(text: &[u8]) -> impl Iterator<Item = (u64, &[u8])> {
    (1..).zip(
        text.split_inclusive(|&byte| byte == b'\n')
            .map(crate::util::lines::without_ending),
    )
}

/// What keeps a line from being a rule. `first` is the place of an earlier rule of that name.
fn rule_fault(name: &str, pattern: &str, first: Option<String>) -> Option<String> {
    let is_forbidden =
        |character: char| character.is_control() || r",\()[]{}|*+?^$".contains(character);
    if name.is_empty() {
        Some("expected `name = pattern`".to_owned())
    } else if name.contains(is_forbidden) {
        Some(format!(
            "expected `name = pattern`, but {name:?} cannot be a name: it has a comma, or looks like a pattern"
        ))
    } else if pattern.is_empty() {
        Some(format!(
            "the rule {name} has no pattern; write ^ to match every line"
        ))
    } else {
        first.map(|first| format!("the name {name} is already taken, at {first}"))
    }
}

/// `text` without the white space round it. A final space that a backslash escapes is kept.
fn trim_pattern(text: &str) -> &str {
    let trimmed = text.trim();
    let text = text.trim_start();
    let is_held = trimmed
        .bytes()
        .rev()
        .take_while(|&byte| byte == b'\\')
        .count()
        % 2
        == 1
        && text[trimmed.len()..].starts_with(' ');
    &text[..trimmed.len() + usize::from(is_held)]
}
