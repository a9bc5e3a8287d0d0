//! `flatdfa explain`: a pattern at each stage of the engine.

use crate::args::Subject;
use crate::common::terminal::escaped;
use crate::common::{failure, patterns::compile, size, source};
use crate::output;
use anyhow::Result;
use flatdfa::internal::{Specimen, Stage, has_dfa};
use flatdfa::logs::Patterns;
use flatdfa::scan::Scanner;
use std::path::Path;

/// `explain` searches this much of a file. No route is first chosen later than that.
const EXPLAINED_BYTES: u64 = 16 << 20;

/// Why there is no DFA for `scanner`.
pub(crate) fn why_missing(scanner: &Scanner) -> &'static str {
    if has_dfa(scanner) {
        "over its size limit"
    } else {
        "cannot take this pattern, which needs backtracking"
    }
}

impl Subject {
    fn compile(&self) -> Result<Scanner> {
        let mut patterns = Patterns::default();
        patterns.add("pattern", &self.pattern);
        compile(&patterns, |builder| {
            self.meaning.apply(builder);
            self.machinery.apply(builder);
        })
    }
}

/// The text of the file as `flatgrep` would search it, or the whole lines of its first `most` bytes.
pub(crate) fn read(path: &Path, most: u64) -> Result<Vec<u8>> {
    let mut text = source(path).read(most).map_err(failure)?;
    if text.len() as u64 == most
        && let Some(end) = memchr::memrchr(b'\n', &text)
    {
        text.truncate(end + 1);
    }
    Ok(text)
}

pub(crate) fn explain(subject: &Subject, file: Option<&Path>) -> Result<()> {
    let scanner = subject.compile()?;
    let text = file
        .map(|path| read(path, EXPLAINED_BYTES))
        .transpose()?
        .unwrap_or_default();
    output::write(None, |out| {
        let mut fits = true;
        for (name, stage) in [
            ("NFA", Stage::Nfa),
            ("DFA", Stage::Eager),
            ("trimmed DFA", Stage::Trimmed),
            ("minimal DFA", Stage::Minimal),
            ("table for lanes", Stage::Lanes),
        ] {
            let built = (fits || stage == Stage::Lanes)
                .then(|| Specimen::new(&scanner, stage))
                .flatten();
            fits = built.is_some();
            match built {
                Some(built) => writeln!(
                    out,
                    "{name}: {} states, {}",
                    built.states(),
                    size::show(built.memory() as u64)
                )?,
                None => writeln!(out, "{name}: {}", why_missing(&scanner))?,
            }
        }
        writeln!(out)?;
        for line in flatdfa::study::explain(&scanner, &text).lines() {
            writeln!(out, "{}", escaped(line))?;
        }
        Ok(())
    })
}
