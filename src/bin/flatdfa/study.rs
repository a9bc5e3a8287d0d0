//! `flatdfa explain` and `flatdfa bench`: a pattern at each stage of the engine.

use crate::args::{Bench, Subject};
use crate::common::terminal::{bar, escaped, escaped_path};
use crate::common::{failure, patterns::compile, size, source};
use crate::output;
use anyhow::{Result, ensure};
use flatdfa::internal::{Ablation, Measurement, Specimen, Stage, compare, has_dfa};
use flatdfa::logs::Patterns;
use flatdfa::scan::Scanner;
use indicatif::{ProgressBar, ProgressStyle};
use std::io;
use std::path::Path;

/// `explain` searches this much of a file. No route is first chosen later than that.
const EXPLAINED_BYTES: u64 = 16 << 20;

fn why_missing(scanner: &Scanner) -> &'static str {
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
fn read(path: &Path, most: u64) -> Result<Vec<u8>> {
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

pub(crate) fn bench(
    Bench {
        subject,
        file,
        json,
        svg,
        max_bytes,
        ablate,
    }: &Bench,
) -> Result<()> {
    let scanner = subject.compile()?;
    let text = read(file, max_bytes.map_or(u64::MAX, |bytes| bytes as u64))?;
    let name = escaped_path(source(file).name());
    ensure!(
        !text.is_empty(),
        "{name}: there is nothing to measure in an empty file"
    );
    let progress =
        ProgressBar::new(100).with_style(ProgressStyle::with_template("{bar:24} measuring {msg}")?);
    let ablation = if *ablate { Ablation::Yes } else { Ablation::No };
    let comparison = compare(&scanner, &text, ablation, |engine, done| {
        progress.set_message(engine);
        progress.set_position((100.0 * done) as u64);
    });
    progress.finish_and_clear();
    let comparison = comparison?;
    if let Some(path) = svg {
        let title = format!(
            "{} in {name}",
            subject.pattern.chars().take(80).collect::<String>()
        );
        output::write(Some(path), |out| {
            Ok(out.write_all(comparison.to_svg(&title).as_bytes())?)
        })?;
    }
    let rows = &comparison.rows;
    output::write(None, |out| {
        Ok(if *json {
            writeln!(out, "{}", comparison.to_json())
        } else {
            write_table(out, rows, text.len(), why_missing(&scanner))
        }?)
    })
}

type NamedMeasurement = (&'static str, Option<Measurement>);

fn write_table(
    out: &mut dyn io::Write,
    rows: &[NamedMeasurement],
    bytes: usize,
    missing: &str,
) -> io::Result<()> {
    let matches = rows
        .iter()
        .find_map(|(_, row)| *row)
        .map_or(0, |row| row.matches);
    let fastest = rows
        .iter()
        .filter_map(|(_, row)| Some(row.as_ref()?.bytes_per_second))
        .fold(0.0, f64::max);
    let width = rows
        .iter()
        .map(|(name, _)| name.len() + 1)
        .max()
        .unwrap_or(0);
    writeln!(
        out,
        "{:width$}     MB/s  spread      build  states     memory",
        "engine"
    )?;
    for (name, row) in rows {
        let Some(row) = row else {
            writeln!(out, "{name:width$}  {missing}")?;
            continue;
        };
        let spread = format!("±{:.0}%", row.spread * 100.0);
        let build = format!("{:.2} ms", row.build_seconds * 1e3);
        let states = row
            .states
            .map_or("-".to_owned(), |states| states.to_string());
        let memory = size::show(row.memory as u64);
        writeln!(
            out,
            "{name:width$}{:9.1}{spread:>8}{build:>11}{states:>8}{memory:>11}  {}",
            row.bytes_per_second / 1e6,
            bar(row.bytes_per_second / fastest, 20).trim_end()
        )?;
    }
    let size = size::show(bytes as u64);
    writeln!(
        out,
        "\n{matches} lines of {size} match. Only the auto and parallel rows may use a prefilter."
    )
}
