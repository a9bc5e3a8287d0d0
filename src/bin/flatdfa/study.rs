//! `flatdfa explain` and `flatdfa bench`: a pattern at each stage of the engine.

use crate::args::{Bench, Subject};
use crate::chart::{Bar, chart};
use crate::common::decode::{read_front, shown};
use crate::common::patterns::Patterns;
use crate::common::size;
use crate::common::terminal::{bar, escaped};
use crate::output;
use anyhow::{Result, ensure};
use flatdfa::scan::{Chunks, Scanner};
use flatdfa::study::{Specimen, Stage};
use indicatif::{ProgressBar, ProgressStyle};
use std::io;
use std::path::Path;
use std::time::Instant;

/// A row is run at least this often, and until this much time has passed, unless it is very slow.
const MIN_RUNS: usize = 3;
const ENOUGH_SECONDS: f64 = 0.25;
const TOO_MANY_SECONDS: f64 = 4.0;
const MAX_RUNS: usize = 101;
/// All that the choice of a plan depends on.
const EXPLAINED_BYTES: u64 = 16 << 20;
const OVER_BUDGET: &str = "over its size limit";

impl Subject {
    fn compile(&self) -> Result<Scanner> {
        let mut patterns = Patterns::default();
        patterns.add_argument("pattern", &self.pattern);
        patterns.compile(|builder| {
            self.meaning.apply(builder);
            self.machinery.apply(builder);
        })
    }
}

/// The text of the file as `flatgrep` would search it, or the whole lines of its first `most` bytes.
fn read(path: &Path, most: u64) -> Result<Vec<u8>> {
    let mut text = read_front(path, most)?;
    if text.len() as u64 == most
        && let Some(end) = memchr::memrchr(b'\n', &text)
    {
        text.truncate(end + 1);
    }
    Ok(text)
}

pub(crate) fn explain(subject: &Subject, file: Option<&Path>) -> Result<()> {
    let (scanner, text) =
        (subject.compile()?, file.map(|path| read(path, EXPLAINED_BYTES)).transpose()?.unwrap_or_default());
    output::write(None, |out| {
        let mut fits = true;
        for (name, stage) in [
            ("NFA", Stage::Nfa),
            ("DFA", Stage::Eager),
            ("trimmed DFA", Stage::Trimmed),
            ("minimal DFA", Stage::Minimal),
            ("table for lanes", Stage::Lanes),
        ] {
            let built = (fits || stage == Stage::Lanes).then(|| Specimen::new(&scanner, stage)).flatten();
            fits = built.is_some();
            writeln!(
                out,
                "{name}: {}",
                built.map_or(OVER_BUDGET.to_owned(), |built| format!(
                    "{} states, {}",
                    built.states(),
                    size::show(built.memory() as u64)
                ))
            )?;
        }
        writeln!(out)?;
        Ok(flatdfa::study::explain(&scanner, &text)
            .lines()
            .try_for_each(|line| writeln!(out, "{}", escaped(line)))?)
    })
}

#[derive(Clone, Copy, Debug)]
enum Contender {
    Stage(Stage),
    /// The lazy DFA, from an empty cache in every run.
    Cold,
    /// The plan that `flatgrep` would choose, on this many threads.
    Auto(usize),
}

#[derive(Debug)]
struct Measurement {
    matches: usize,
    /// In bytes a second, in rising order.
    speeds: Vec<f64>,
    build_seconds: f64,
    states: Option<usize>,
    memory: usize,
}

impl Measurement {
    fn median(&self) -> f64 {
        self.speeds[self.speeds.len() / 2]
    }

    /// Half the distance between the quartiles, as a share of the median.
    fn spread(&self) -> f64 {
        (self.speeds[self.speeds.len() * 3 / 4] - self.speeds[self.speeds.len() / 4]) / 2.0 / self.median()
    }
}

fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let started = Instant::now();
    (work(), started.elapsed().as_secs_f64().max(1e-9))
}

/// Repeats `run`, which gives a count and its own time.
fn repeated(bytes: usize, mut run: impl FnMut() -> Result<(usize, f64)>) -> Result<(usize, Vec<f64>)> {
    let (started, mut speeds, mut first) = (Instant::now(), Vec::new(), None);
    loop {
        let (count, seconds) = run()?;
        ensure!(*first.get_or_insert(count) == count, "two runs of one engine gave different counts");
        speeds.push(bytes as f64 / seconds);
        if speeds.len() == MAX_RUNS
            || started.elapsed().as_secs_f64()
                > if speeds.len() < MIN_RUNS { TOO_MANY_SECONDS } else { ENOUGH_SECONDS }
        {
            speeds.sort_by(f64::total_cmp);
            return Ok((count, speeds));
        }
    }
}

/// `None` if its table is over the limit.
fn measure(
    subject: &Subject,
    scanner: &Scanner,
    contender: Contender,
    text: &[u8],
) -> Result<Option<Measurement>> {
    let stage = match contender {
        Contender::Stage(stage) => stage,
        Contender::Cold => Stage::Lazy,
        Contender::Auto(threads) => {
            let (scanner, build_seconds) = timed(|| subject.compile());
            let (scanner, chunks) =
                (scanner?, || Chunks::of_slice(text).threads(threads).max_line_size(usize::MAX));
            let (matches, speeds) = repeated(text.len(), || {
                let (count, seconds) = timed(|| scanner.count(chunks()));
                Ok((count? as usize, seconds))
            })?;
            return Ok(Some(Measurement {
                matches,
                speeds,
                build_seconds,
                states: None,
                memory: flatdfa::study::memory(&scanner),
            }));
        }
    };
    let (Some(mut specimen), build_seconds) = timed(|| Specimen::new(scanner, stage)) else {
        return Ok(None);
    };
    if matches!(contender, Contender::Stage(Stage::Lazy)) {
        specimen.count(text);
    }
    let (matches, speeds) = repeated(text.len(), || {
        if let Some(fresh) =
            matches!(contender, Contender::Cold).then(|| Specimen::new(scanner, stage)).flatten()
        {
            specimen = fresh;
        }
        Ok(timed(|| specimen.count(text)))
    })?;
    Ok(Some(Measurement {
        matches,
        speeds,
        build_seconds,
        states: Some(specimen.states()),
        memory: specimen.memory(),
    }))
}

pub(crate) fn bench(Bench { subject, file, json, svg, max_bytes }: &Bench) -> Result<()> {
    let (scanner, text) = (subject.compile()?, read(file, max_bytes.map_or(u64::MAX, |bytes| bytes as u64))?);
    ensure!(!text.is_empty(), "{}: there is nothing to measure in an empty file", shown(file));
    let contenders = [
        ("nfa", Contender::Stage(Stage::Nfa)),
        ("lazy-cold", Contender::Cold),
        ("lazy-warm", Contender::Stage(Stage::Lazy)),
        ("eager", Contender::Stage(Stage::Eager)),
        ("minimal", Contender::Stage(Stage::Minimal)),
        ("lanes", Contender::Stage(Stage::Lanes)),
        ("auto", Contender::Auto(1)),
        ("parallel", Contender::Auto(rayon::current_num_threads())),
    ];
    let progress = ProgressBar::new(contenders.len() as u64)
        .with_style(ProgressStyle::with_template("{bar:24} measuring {msg}")?);
    let one = |(name, contender): (&'static str, _)| {
        progress.set_message(name);
        measure(subject, &scanner, contender, &text)
            .map(|measurement| (name, measurement))
            .inspect(|_| progress.inc(1))
    };
    let rows: Result<Vec<Row>> = contenders.into_iter().map(one).collect();
    progress.finish_and_clear();
    let rows = rows?;
    let counts: Vec<_> = rows.iter().filter_map(|(name, row)| Some((name, row.as_ref()?.matches))).collect();
    ensure!(
        counts.iter().all(|count| count.1 == counts[0].1),
        "the engines disagree on the number of matching lines: {counts:?}"
    );

    if let Some(path) = svg {
        let bars = rows.iter().map(|(name, row)| {
            let value = row.as_ref().map(|row| row.median() / 1e6);
            Bar {
                label: name.to_string(),
                value,
                note: value.map_or(OVER_BUDGET.to_owned(), |value| format!("{value:.0}")),
            }
        });
        let title = format!("{} in {}", subject.pattern.chars().take(80).collect::<String>(), shown(file));
        output::write(Some(path), |out| {
            Ok(out.write_all(chart(&title, "MB/s", None, &bars.collect::<Vec<_>>()).as_bytes())?)
        })?;
    }
    output::write(None, |out| {
        Ok(if *json { write_json(out, &rows) } else { write_table(out, &rows, counts[0].1, text.len()) }?)
    })
}

type Row = (&'static str, Option<Measurement>);

fn write_json(out: &mut dyn io::Write, rows: &[Row]) -> io::Result<()> {
    let object = |(name, row): &Row| {
        let field = |key: &str, value: fn(&Measurement) -> Option<f64>| {
            format!(
                r#""{key}":{}"#,
                row.as_ref().and_then(value).map_or("null".to_owned(), |value| value.to_string())
            )
        };
        let fields = [
            field("bytes_per_second", |row| Some(row.median().round())),
            field("spread", |row| Some((row.spread() * 1e4).round() / 1e4)),
            field("matches", |row| Some(row.matches as f64)),
            field("build_seconds", |row| Some(row.build_seconds)),
            field("states", |row| row.states.map(|states| states as f64)),
            field("memory_bytes", |row| Some(row.memory as f64)),
        ];
        format!(r#"  {{"engine":"{name}",{},"over_budget":{}}}"#, fields.join(","), row.is_none())
    };
    writeln!(out, "[\n{}\n]", rows.iter().map(object).collect::<Vec<_>>().join(",\n"))
}

fn write_table(out: &mut dyn io::Write, rows: &[Row], matches: usize, bytes: usize) -> io::Result<()> {
    let fastest = rows.iter().filter_map(|(_, row)| Some(row.as_ref()?.median())).fold(0.0, f64::max);
    writeln!(
        out,
        "{:10}{:>9}{:>8}{:>11}{:>8}{:>11}",
        "engine", "MB/s", "spread", "build", "states", "memory"
    )?;
    for (name, row) in rows {
        let Some(row) = row else {
            writeln!(out, "{name:10}  {OVER_BUDGET}")?;
            continue;
        };
        let (spread, build) =
            (format!("±{:.0}%", row.spread() * 100.0), format!("{:.2} ms", row.build_seconds * 1e3));
        let (states, memory) =
            (row.states.map_or("-".to_owned(), |states| states.to_string()), size::show(row.memory as u64));
        writeln!(
            out,
            "{name:10}{:9.1}{spread:>8}{build:>11}{states:>8}{memory:>11}  {}",
            row.median() / 1e6,
            bar(row.median() / fastest, 20).trim_end()
        )?;
    }
    writeln!(
        out,
        "\n{matches} lines of {} match. Only auto and parallel may use a filter.",
        size::show(bytes as u64)
    )
}
