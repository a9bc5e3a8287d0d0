//! Measuring each engine on one text.

use super::chart::{Bar, chart};
use super::trace::{count_lines, rebuilt, trace};
use super::{Specimen, Stage};
use crate::scan::Scanner;
use crate::tuning::CodePath;
use std::time::Instant;

/// An engine is run at least this often, and until this much time has passed, unless it is very slow.
const MIN_RUNS: usize = 3;
const ENOUGH_SECONDS: f64 = 0.25;
const TOO_MANY_SECONDS: f64 = 4.0;
const MAX_RUNS: usize = 101;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Contender {
    Stage(Stage),
    /// The lazy DFA, from an empty cache in every run.
    Cold,
    /// The plan that `flatgrep` would choose, on this many threads.
    Auto(usize),
    /// The same on one thread, with this optimization turned off.
    Without(CodePath),
}

/// Whether a [`Comparison`] has a row without each optimization that the plan uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ablation {
    /// It has only the engines.
    No,
    /// It has those rows too.
    Yes,
}

/// How one engine did at counting the matching lines.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Measurement {
    /// The count.
    pub matches: usize,
    /// The median of its runs.
    pub bytes_per_second: f64,
    /// Half the distance between the quartiles, as a share of the median.
    pub spread: f64,
    /// How long it took to get ready.
    pub build_seconds: f64,
    /// Its states, if it is one automaton.
    pub states: Option<usize>,
    /// The bytes that it takes.
    pub memory: usize,
}

/// All engines, measured on one text.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Comparison {
    /// Each engine's name and result. One whose table is over its size limit has none.
    pub rows: Vec<(&'static str, Option<Measurement>)>,
}

/// Two counts of the same lines differ, which is a fault in this crate.
#[derive(Clone, Debug, thiserror::Error)]
#[error("the engines disagree on the number of matching lines: {0} has {1}, not {2}")]
pub struct Disagreement(&'static str, usize, usize);

impl Comparison {
    /// Measures the patterns of `scanner` on `text`. Before each engine, `on_start` gets its name
    /// and the share of the engines that are done.
    ///
    /// # Errors
    ///
    /// If they do not all count the same.
    pub fn run(
        scanner: &Scanner,
        text: &[u8],
        on_start: impl FnMut(&'static str, f64),
    ) -> Result<Self, Disagreement> {
        compare(scanner, text, Ablation::No, on_start)
    }

    /// An array with an object for each engine.
    pub fn to_json(&self) -> String {
        let object = |(name, row): &(&str, Option<Measurement>)| {
            let field = |key: &str, value: fn(&Measurement) -> Option<f64>| {
                format!(
                    r#""{key}":{}"#,
                    row.as_ref()
                        .and_then(value)
                        .map_or("null".to_owned(), |value| value.to_string())
                )
            };
            let fields = [
                field("bytes_per_second", |row| Some(row.bytes_per_second.round())),
                field("spread", |row| Some((row.spread * 1e4).round() / 1e4)),
                field("matches", |row| Some(row.matches as f64)),
                field("build_seconds", |row| Some(row.build_seconds)),
                field("states", |row| row.states.map(|states| states as f64)),
                field("memory_bytes", |row| Some(row.memory as f64)),
            ];
            format!(
                r#"  {{"engine":"{name}",{},"over_budget":{}}}"#,
                fields.join(","),
                row.is_none()
            )
        };
        format!(
            "[\n{}\n]",
            self.rows.iter().map(object).collect::<Vec<_>>().join(",\n")
        )
    }

    /// A bar chart of the speeds.
    pub fn to_svg(&self, title: &str) -> String {
        let bar = |(name, row): &(&str, Option<Measurement>)| {
            let value = row.map(|row| row.bytes_per_second / 1e6);
            let note = value.map_or("over its size limit".to_owned(), |value| {
                format!("{value:.0}")
            });
            Bar {
                label: (*name).to_owned(),
                value,
                note,
            }
        };
        chart(
            title,
            "MB/s",
            None,
            &self.rows.iter().map(bar).collect::<Vec<_>>(),
        )
    }
}

/// As [`Comparison::run`], perhaps with an ablation.
///
/// # Errors
///
/// If the contenders do not all count the same.
pub fn compare(
    scanner: &Scanner,
    text: &[u8],
    ablation: Ablation,
    mut on_start: impl FnMut(&'static str, f64),
) -> Result<Comparison, Disagreement> {
    let mut contenders = vec![
        ("nfa", Contender::Stage(Stage::Nfa)),
        ("lazy-cold", Contender::Cold),
        ("lazy-warm", Contender::Stage(Stage::Lazy)),
        ("eager", Contender::Stage(Stage::Eager)),
        ("minimal", Contender::Stage(Stage::Minimal)),
        ("lanes", Contender::Stage(Stage::Lanes)),
        ("streams", Contender::Stage(Stage::Streams)),
        ("auto", Contender::Auto(1)),
        ("parallel", Contender::Auto(rayon::current_num_threads())),
    ];
    if ablation == Ablation::Yes {
        let stats = trace(scanner, |own| _ = count_lines(own, text, 1));
        for path in stats.optimizations() {
            contenders.push((path.row_without(), Contender::Without(path)));
        }
    }
    let mut rows = Vec::new();
    let mut first_count = None;
    for &(name, contender) in &contenders {
        on_start(name, rows.len() as f64 / contenders.len() as f64);
        let mut counts = Vec::new();
        rows.push((name, measure(scanner, contender, text, &mut counts)));
        for count in counts {
            let expected = *first_count.get_or_insert(count);
            if count != expected {
                return Err(Disagreement(name, count, expected));
            }
        }
    }
    Ok(Comparison { rows })
}

fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let started = Instant::now();
    (work(), started.elapsed().as_secs_f64().max(1e-9))
}

/// Repeats `run`, which gives a count and its own time, and adds each count to `counts`.
fn repeated(
    bytes: usize,
    counts: &mut Vec<usize>,
    mut run: impl FnMut() -> (usize, f64),
) -> Measurement {
    let started = Instant::now();
    let mut speeds = Vec::new();
    loop {
        let (matches, seconds) = run();
        counts.push(matches);
        speeds.push(bytes as f64 / seconds);
        let enough = if speeds.len() < MIN_RUNS {
            TOO_MANY_SECONDS
        } else {
            ENOUGH_SECONDS
        };
        if speeds.len() == MAX_RUNS || started.elapsed().as_secs_f64() > enough {
            speeds.sort_by(f64::total_cmp);
            let bytes_per_second = speeds[speeds.len() / 2];
            let spread =
                (speeds[speeds.len() * 3 / 4] - speeds[speeds.len() / 4]) / 2.0 / bytes_per_second;
            return Measurement {
                matches,
                bytes_per_second,
                spread,
                build_seconds: 0.0,
                states: None,
                memory: 0,
            };
        }
    }
}

/// `None` if its table is over the limit.
fn measure(
    scanner: &Scanner,
    contender: Contender,
    text: &[u8],
    counts: &mut Vec<usize>,
) -> Option<Measurement> {
    let stage = match contender {
        Contender::Stage(stage) => stage,
        Contender::Cold => Stage::Lazy,
        Contender::Auto(threads) => return measure_plan(scanner, None, threads, text, counts),
        Contender::Without(path) => return measure_plan(scanner, Some(path), 1, text, counts),
    };
    let (specimen, build_seconds) = timed(|| Specimen::new(scanner, stage));
    let mut specimen = specimen?;
    if contender == Contender::Stage(Stage::Lazy) {
        specimen.count(text);
    }
    let speed = repeated(text.len(), counts, || {
        if contender == Contender::Cold
            && let Some(fresh) = Specimen::new(scanner, stage)
        {
            specimen = fresh;
        }
        timed(|| specimen.count(text))
    });
    let states = (stage != Stage::Streams).then(|| specimen.states());
    Some(Measurement {
        build_seconds,
        states,
        memory: specimen.memory(),
        ..speed
    })
}

/// Measures what `flatgrep` would do on this many threads, perhaps without one optimization.
fn measure_plan(
    scanner: &Scanner,
    disabled: Option<CodePath>,
    threads: usize,
    text: &[u8],
    counts: &mut Vec<usize>,
) -> Option<Measurement> {
    let tuning = scanner.rules().tuning().without(disabled);
    let (scanner, build_seconds) = timed(|| rebuilt(scanner, tuning));
    let scanner = scanner?;
    let speed = repeated(text.len(), counts, || {
        timed(|| count_lines(&scanner, text, threads))
    });
    Some(Measurement {
        build_seconds,
        memory: super::memory(&scanner),
        ..speed
    })
}
