//! Gathering the patterns from arguments and files, and reporting their faults by place.

use crate::args::Args;
use crate::common::{describe, diagnose, size, terminal::escaped_path};
use anyhow::{Result, anyhow, bail};
use flatdfa::scan::{BuildError, Case, Extent, Scanner, ScannerBuilder};
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

#[derive(Debug, Default)]
pub(crate) struct Patterns {
    texts: Vec<String>,
    /// For each pattern from a file: which of `files`, and the line.
    origins: Vec<Option<(usize, usize)>>,
    files: Vec<PathBuf>,
}

impl Patterns {
    /// Takes the first operand out of `args` if no option gives a pattern.
    pub(crate) fn gather(args: &mut Args) -> Result<Self> {
        let mut patterns = Self::default();
        if args.regexp.is_empty() && args.file.is_empty() {
            if args.operands.is_empty() {
                bail!(
                    "no pattern was given\nusage: flatgrep [OPTIONS] PATTERN [PATH...]; see flatgrep --help"
                );
            }
            let pattern = args.operands.remove(0).into_string();
            patterns.add_argument(
                &pattern.map_err(|_| {
                    anyhow!("the pattern is not UTF-8\nhint: write a raw byte as (?-u:\\xFF)")
                })?,
            );
        }
        let mut sources: Vec<_> =
            args.placed("regexp", &args.regexp).map(|(place, text)| (place, Ok(text))).collect();
        sources.extend(args.placed("file", &args.file).map(|(place, path)| (place, Err(path))));
        sources.sort_by_key(|&(place, _)| place);
        for (_, source) in sources {
            match source {
                Ok(text) => patterns.add_argument(text),
                Err(path) => patterns.add_file(path)?,
            }
        }
        Ok(patterns)
    }

    /// As in grep, each line of an argument is a pattern.
    fn add_argument(&mut self, text: &str) {
        self.texts.extend(text.split('\n').map(str::to_owned));
        self.origins.resize(self.texts.len(), None);
    }

    fn add_file(&mut self, path: &Path) -> Result<()> {
        let mut text = String::new();
        let read = if path == "-" {
            std::io::stdin().read_to_string(&mut text)
        } else {
            std::fs::File::open(path).and_then(|mut file| file.read_to_string(&mut text))
        };
        read.map_err(|error| anyhow!("{}: {}", escaped_path(path), describe(&error)))?;
        for (line, pattern) in (1..).zip(text.lines()) {
            self.texts.push(pattern.to_owned());
            self.origins.push(Some((self.files.len(), line)));
        }
        self.files.push(path.to_owned());
        Ok(())
    }

    pub(crate) fn compile(&self, args: &Args) -> Result<Scanner> {
        let mut builder = ScannerBuilder::new(&self.texts);
        builder.fixed_strings(args.fixed_strings).unicode(!args.no_unicode).engine(args.engine.into());
        builder.leftmost_longest(args.extended_regexp);
        builder.case(if args.ignore_case {
            Case::Insensitive
        } else if args.smart_case {
            Case::Smart
        } else {
            Case::Sensitive
        });
        builder.extent(if args.line_regexp {
            Extent::Line
        } else if args.word_regexp {
            Extent::Word
        } else {
            Extent::Anywhere
        });
        args.size_limit.map(|bytes| builder.size_limit(bytes));
        args.cache_size.map(|bytes| builder.dfa_size_limit(bytes));
        builder.build().map_err(|error| match error {
            BuildError::Patterns(errors) => {
                let reports = errors.iter().map(|error| diagnose::pattern_error(&self.place(error.index()), "", &self.texts[error.index()], error));
                anyhow!(reports.collect::<Vec<_>>().join("\nflatgrep: "))
            }
            BuildError::TableTooBig(limit) => {
                anyhow!("the eager DFA exceeds the limit of {}\nhint: use --engine auto, or raise the limit with --cache-size", size::show(limit as u64))
            }
            other => other.into(),
        })
    }

    fn place(&self, index: usize) -> String {
        match self.origins[index] {
            Some((file, line)) => format!("{}:{line}", escaped_path(&self.files[file])),
            None if self.texts.len() == 1 => "bad pattern".to_owned(),
            None => format!("pattern {}", index + 1),
        }
    }

    /// After a search that found nothing: names habits from other tools that cannot work here.
    pub(crate) fn explain_silence(&self, args: &Args) {
        let escapes = |wanted: &str| {
            let mut pieces = self.texts.iter().flat_map(|text| text.split(r"\\"));
            pieces.any(|piece| piece.replace(&format!("^{wanted}"), "").contains(wanted))
        };
        let hint = match () {
            () if args.fixed_strings || args.quiet || args.no_messages || args.invert_match => return,
            () if escapes(r"\n") => r"lines are matched one by one, so \n matches nothing",
            () if escapes(r"\|") => r"\| is a plain bar here; a choice is written a|b, as in grep -E",
            () => return,
        };
        _ = writeln!(std::io::stderr(), "flatgrep: hint: {hint}");
    }
}
