//! `flatdfa bench`: the engines side by side on one text.

use crate::args::Bench;
use crate::common::patterns::{self, LineEnds, compile};
use crate::common::terminal::{bar, escaped_path};
use crate::common::{failure, size, source};
use crate::explain::{read, why_missing};
use crate::output;
use anyhow::{Result, anyhow, bail, ensure};
use clap::ArgMatches;
use flatdfa::internal::{Ablation, Growth, Measurement, Workload, for_pieces};
use flatdfa::logs::{Encoding, Patterns};
use flatdfa::scan::Scanner;
use indicatif::{ProgressBar, ProgressStyle};
use std::io;
use std::num::NonZeroUsize;
use std::path::Path;

impl Bench {
    /// The patterns, and the file to search.
    fn subject(&self, matches: &ArgMatches) -> Result<(Scanner, &Path)> {
        let mut patterns = Patterns::default();
        let file = match (&self.operands[..], self.sources.is_empty()) {
            ([pattern, file], true) => {
                let pattern = pattern
                    .to_str()
                    .ok_or_else(|| anyhow!("the pattern is not UTF-8"))?;
                patterns.add("pattern", pattern);
                file
            }
            ([file], false) => {
                patterns = self
                    .sources
                    .gather(matches, Encoding::AUTO, LineEnds::Separate)?;
                file
            }
            (_, true) => bail!("give a PATTERN and a FILE, or a FILE with -e, -f or --rules"),
            (_, false) => bail!("with -e, -f or --rules, give only the FILE to search"),
        };
        let scanner = compile(&patterns, |builder| {
            self.meaning.apply(builder);
            self.machinery.apply(builder);
        })?;
        ensure!(
            !scanner.patterns().is_empty(),
            "there is no pattern to measure"
        );
        let scanner = match self.piece {
            Some(_) => for_pieces(&scanner).map_err(patterns::explain)?,
            None => scanner,
        };
        Ok((scanner, Path::new(file)))
    }

    fn text(&self, file: &Path) -> Result<Vec<u8>> {
        let most = self.max_bytes.map_or(u64::MAX, |bytes| bytes as u64);
        match self.piece {
            Some(_) => source(file).read(most).map_err(failure),
            None => read(file, most),
        }
    }
}

pub(crate) fn run(bench: &Bench, matches: &ArgMatches) -> Result<()> {
    ensure!(bench.piece != Some(0), "--piece must be at least 1 byte");
    let (scanner, file) = bench.subject(matches)?;
    let text = bench.text(file)?;
    let name = escaped_path(source(file).name());
    ensure!(
        !text.is_empty(),
        "{name}: there is nothing to measure in an empty file"
    );
    let workload = Workload {
        scanner: &scanner,
        text: &text,
        piece: bench.piece.and_then(NonZeroUsize::new),
    };

    let progress =
        ProgressBar::new(100).with_style(ProgressStyle::with_template("{bar:24} measuring {msg}")?);
    let ablation = if bench.ablate {
        Ablation::Yes
    } else {
        Ablation::No
    };
    let comparison = workload.compare(ablation, |engine, done| {
        progress.set_message(engine);
        progress.set_position((100.0 * done) as u64);
    });
    let rules = scanner.patterns().len();
    let growth = match &comparison {
        Ok(whole) if bench.svg.is_some() && rules > 1 => {
            Some(Growth::run(&workload, whole, |engine, count| {
                progress.set_message(format!("{engine} on {count} of {rules} rules"));
                progress.set_position((100.0 * (count as f64).log(rules as f64)) as u64);
            }))
        }
        _ => None,
    };
    progress.finish_and_clear();
    let comparison = comparison?;
    let growth = growth.transpose()?;

    if let Some(path) = &bench.svg {
        let chart = match &growth {
            Some(growth) => growth.to_svg(&format!("{rules} rules in {name}")),
            None => {
                let pattern: String = scanner.patterns()[0].chars().take(80).collect();
                comparison.to_svg(&format!("{pattern} in {name}"))
            }
        };
        output::write(Some(path), |out| Ok(out.write_all(chart.as_bytes())?))?;
    }
    output::write(None, |out| {
        if bench.json {
            return Ok(writeln!(out, "{}", comparison.to_json())?);
        }
        write_table(out, &comparison.rows, &workload)?;
        Ok(growth.map_or(Ok(()), |growth| write_growth(out, &growth))?)
    })
}

/// The figures of the chart, with a column for each engine.
fn write_growth(out: &mut dyn io::Write, growth: &Growth) -> io::Result<()> {
    let engines: Vec<_> = growth.speeds().collect();
    let header: String = engines
        .iter()
        .map(|(name, _)| format!("{name:>14}"))
        .collect();
    writeln!(
        out,
        "\nMB/s on the first rules; - where an engine cannot be built"
    )?;
    writeln!(out, "  rules{header}  fastest without a prefilter")?;
    for (step, ((rules, _), winner)) in growth.steps.iter().zip(growth.winners()).enumerate() {
        write!(out, "{rules:7}")?;
        for (_, speeds) in &engines {
            match speeds[step] {
                Some(speed) => write!(out, "{:14.1}", speed / 1e6)?,
                None => write!(out, "{:>14}", "-")?,
            }
        }
        writeln!(out, "  {winner}")?;
    }
    Ok(())
}

type NamedMeasurement = (&'static str, Option<Measurement>);

fn write_table(
    out: &mut dyn io::Write,
    rows: &[NamedMeasurement],
    workload: &Workload<'_>,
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
            let why = match *name {
                "bit-parallel" | "streams" => "cannot take these patterns",
                _ => why_missing(workload.scanner),
            };
            writeln!(out, "{name:width$}  {why}")?;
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
    let size = size::show(workload.text.len() as u64);
    let haystacks = if workload.piece.is_some() {
        "pieces"
    } else {
        "lines"
    };
    writeln!(
        out,
        "\n{matches} {haystacks} of {size} match. Only the auto and parallel rows may use a prefilter."
    )
}
