//! Measuring each engine on one text.

use super::bit_parallel::BitParallel;
use super::chart::{Bar, chart};
use super::trace::{count_lines, rebuilt, trace};
use super::{Specimen, Stage};
use crate::scan::{BuildError, Scanner};
use crate::tuning::CodePath;
use crate::util::cp1252;
use crate::util::lines::{lines_in, without_ending};
use rayon::prelude::*;
use std::num::NonZeroUsize;
use std::ops::ControlFlow::Break;
use std::time::Instant;

/// An engine is run at least this often, and until this much time has passed, unless it is very slow.
const MIN_RUNS: usize = 3;
const ENOUGH_SECONDS: f64 = 0.25;
const TOO_MANY_SECONDS: f64 = 4.0;
const MAX_RUNS: usize = 101;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Contender {
    Stage(Stage),
    BitParallel,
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

/// How one engine did at counting the lines or pieces that match.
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
    /// Each engine's name and result. One that cannot be built has none.
    pub rows: Vec<(&'static str, Option<Measurement>)>,
}

/// Two counts of the same haystacks differ, which is a fault in this crate.
#[derive(Clone, Debug, thiserror::Error)]
#[error("the engines disagree on the number of haystacks that match: {0} has {1}, not {2}")]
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
        let piece = None;
        Workload {
            scanner,
            text,
            piece,
        }
        .compare(Ablation::No, on_start)
    }

    /// The bytes per second of `engine`, if it has been measured.
    pub(super) fn speed_of(&self, engine: &str) -> Option<f64> {
        let (_, row) = self.rows.iter().find(|(name, _)| *name == engine)?;
        Some(row.as_ref()?.bytes_per_second)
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
            let note = value.map_or("cannot be built".to_owned(), |value| format!("{value:.0}"));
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

/// The patterns of `scanner` as a [`Workload`] with pieces needs them: `^` and `$` are the ends of a
/// piece, and bytes that are not UTF-8 stay as they are.
///
/// # Errors
///
/// If the engine that has been asked for takes some pattern only for lines.
pub fn for_pieces(scanner: &Scanner) -> Result<Scanner, BuildError> {
    scanner.for_pieces()
}

/// What each engine is to count: the lines of a text in which some pattern matches, or its pieces.
#[derive(Clone, Copy, Debug)]
pub struct Workload<'a> {
    /// With pieces, it must come from [`for_pieces`].
    pub scanner: &'a Scanner,
    /// The text.
    pub text: &'a [u8],
    /// The size of each piece but the last, or `None` for lines.
    pub piece: Option<NonZeroUsize>,
}

impl Workload<'_> {
    /// As [`Comparison::run`], perhaps with an ablation.
    ///
    /// # Errors
    ///
    /// If the contenders do not all count the same.
    pub fn compare(
        &self,
        ablation: Ablation,
        on_start: impl FnMut(&'static str, f64),
    ) -> Result<Comparison, Disagreement> {
        let mut contenders = self.engines();
        if ablation == Ablation::Yes {
            let stats = trace(self.scanner, |own| _ = self.count_by_plan(own, 1));
            for path in stats.optimizations() {
                contenders.push((path.row_without(), Contender::Without(path)));
            }
        }
        self.race(&contenders, on_start)
    }

    /// As [`compare`](Self::compare), for the engines whose name `is_wanted`.
    pub(super) fn compare_some(
        &self,
        is_wanted: impl Fn(&str) -> bool,
        mut on_start: impl FnMut(&'static str),
    ) -> Result<Comparison, Disagreement> {
        let mut contenders = self.engines();
        contenders.retain(|(name, _)| is_wanted(name));
        self.race(&contenders, |name, _| on_start(name))
    }

    fn engines(&self) -> Vec<(&'static str, Contender)> {
        let mut engines = vec![
            ("nfa", Contender::Stage(Stage::Nfa)),
            ("bit-parallel", Contender::BitParallel),
            ("lazy-cold", Contender::Cold),
            ("lazy-warm", Contender::Stage(Stage::Lazy)),
            ("eager", Contender::Stage(Stage::Eager)),
            ("minimal", Contender::Stage(Stage::Minimal)),
        ];
        // These two run through many lines at once.
        if self.piece.is_none() {
            engines.push(("lanes", Contender::Stage(Stage::Lanes)));
            engines.push(("streams", Contender::Stage(Stage::Streams)));
        }
        engines.push(("auto", Contender::Auto(1)));
        engines.push(("parallel", Contender::Auto(rayon::current_num_threads())));
        engines
    }

    fn race(
        &self,
        contenders: &[(&'static str, Contender)],
        mut on_start: impl FnMut(&'static str, f64),
    ) -> Result<Comparison, Disagreement> {
        let mut rows = Vec::new();
        let mut first_count = None;
        for &(name, contender) in contenders {
            on_start(name, rows.len() as f64 / contenders.len() as f64);
            let mut counts = Vec::new();
            rows.push((name, self.measure(contender, &mut counts)));
            for count in counts {
                let expected = *first_count.get_or_insert(count);
                if count != expected {
                    return Err(Disagreement(name, count, expected));
                }
            }
        }
        Ok(Comparison { rows })
    }

    /// `None` if the contender cannot be built.
    fn measure(&self, contender: Contender, counts: &mut Vec<usize>) -> Option<Measurement> {
        let stage = match contender {
            Contender::Stage(stage) => stage,
            Contender::Cold => Stage::Lazy,
            Contender::BitParallel => return self.measure_bit_parallel(counts),
            Contender::Auto(threads) => return self.measure_plan(None, threads, counts),
            Contender::Without(path) => return self.measure_plan(Some(path), 1, counts),
        };
        let count = |specimen: &mut Specimen| match self.piece {
            Some(_) => self.count_each(|piece| specimen.is_match(piece)),
            None => specimen.count(self.text),
        };
        let (specimen, build_seconds) = timed(|| Specimen::new(self.scanner, stage));
        let mut specimen = specimen?;
        if contender == Contender::Stage(Stage::Lazy) {
            count(&mut specimen);
        }
        let speed = repeated(self.text.len(), counts, || {
            if contender == Contender::Cold
                && let Some(fresh) = Specimen::new(self.scanner, stage)
            {
                specimen = fresh;
            }
            timed(|| count(&mut specimen))
        });
        let states = (stage != Stage::Streams).then(|| specimen.states());
        Some(Measurement {
            build_seconds,
            states,
            memory: specimen.memory(),
            ..speed
        })
    }

    fn measure_bit_parallel(&self, counts: &mut Vec<usize>) -> Option<Measurement> {
        let (nfas, build_seconds) = timed(|| BitParallel::new(self.scanner));
        let mut nfas = nfas?;
        let speed = repeated(self.text.len(), counts, || {
            timed(|| self.count_each(|haystack| nfas.is_match(haystack)))
        });
        let (positions, memory) = nfas.size();
        Some(Measurement {
            build_seconds,
            states: Some(positions),
            memory,
            ..speed
        })
    }

    /// Measures what `flatgrep` or a `RegexSet` would do on this many threads, perhaps without one optimization.
    fn measure_plan(
        &self,
        disabled: Option<CodePath>,
        threads: usize,
        counts: &mut Vec<usize>,
    ) -> Option<Measurement> {
        let tuning = self.scanner.rules().tuning().without(disabled);
        let (scanner, build_seconds) = timed(|| rebuilt(self.scanner, tuning));
        let scanner = scanner?;
        let speed = repeated(self.text.len(), counts, || {
            timed(|| self.count_by_plan(&scanner, threads))
        });
        Some(Measurement {
            build_seconds,
            memory: super::memory(&scanner),
            ..speed
        })
    }

    fn count_by_plan(&self, scanner: &Scanner, threads: usize) -> usize {
        let rules = scanner.rules();
        let is_match = |piece: &[u8]| {
            rules.with_cache(|cache| rules.which(cache, piece, 0, |_| Break(())).is_break())
        };
        match self.piece {
            None => count_lines(scanner, self.text, threads),
            Some(_) if threads == 1 => self.count_each(is_match),
            Some(size) => self
                .text
                .par_chunks(size.get())
                .filter(|piece| is_match(piece))
                .count(),
        }
    }

    /// Asks `is_match` of each line or piece in turn.
    fn count_each(&self, mut is_match: impl FnMut(&[u8]) -> bool) -> usize {
        let text = self.text;
        if let Some(size) = self.piece {
            return text
                .chunks(size.get())
                .filter(|piece| is_match(piece))
                .count();
        }
        let transcodes = self.scanner.rules().transcodes;
        let lines = lines_in(text, 0..text.len()).map(|line| without_ending(&text[line]));
        lines
            .filter(|line| cp1252::with_utf8(transcodes, line, |line, _| is_match(line)))
            .count()
    }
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
