//! The engines on more and more of a set of rules.

use super::bench::{Comparison, Disagreement, Workload};
use super::line_chart::{Series, line_chart};

/// The engines that are followed. All but the last run without a prefilter.
const ENGINES: [&str; 5] = ["nfa", "bit-parallel", "lazy-warm", "minimal", "auto"];

/// The engines, measured on the first rule, the first two, and so on up to all.
#[derive(Clone, Debug)]
pub struct Growth {
    /// Each number of rules, with its measurements.
    pub steps: Vec<(usize, Comparison)>,
}

impl Growth {
    /// `whole` has the measurements for all rules. Before each engine, `on_start` gets its name and
    /// the number of rules.
    ///
    /// # Errors
    ///
    /// If the engines do not all count the same.
    pub fn run(
        workload: &Workload<'_>,
        whole: &Comparison,
        mut on_start: impl FnMut(&'static str, usize),
    ) -> Result<Self, Disagreement> {
        let all = workload.scanner.patterns().len();
        let factor = if all <= 64 { 2 } else { 4 };
        let counts = std::iter::successors(Some(1), |count| Some(count * factor));
        let mut steps = Vec::new();
        for count in counts.take_while(|&count| count < all) {
            let mut config = workload.scanner.rules().config.clone();
            config.patterns.truncate(count);
            config.names.truncate(count);
            let scanner = workload.scanner.with_config(config);
            let part = Workload {
                scanner: &scanner.expect("all the rules together have compiled"),
                ..*workload
            };
            let is_followed = |name: &str| ENGINES.contains(&name);
            steps.push((
                count,
                part.compare_some(is_followed, |name| on_start(name, count))?,
            ));
        }
        steps.push((all, whole.clone()));
        Ok(Self { steps })
    }

    /// The name of each engine, with its bytes per second at each step where it could be built.
    pub fn speeds(&self) -> impl Iterator<Item = (&'static str, Vec<Option<f64>>)> {
        ENGINES.into_iter().map(|engine| {
            let steps = self.steps.iter();
            (
                engine,
                steps.map(|(_, step)| step.speed_of(engine)).collect(),
            )
        })
    }

    /// For each step, the fastest engine that runs without a prefilter.
    pub fn winners(&self) -> impl Iterator<Item = &'static str> {
        self.steps.iter().map(|(_, step)| {
            let speed = |engine| step.speed_of(engine).unwrap_or(0.0);
            let plain = ENGINES[..ENGINES.len() - 1].iter().copied();
            let fastest = plain.max_by(|a, b| speed(a).total_cmp(&speed(b)));
            fastest.unwrap_or(ENGINES[0])
        })
    }

    /// A chart with a line for each engine.
    pub fn to_svg(&self, title: &str) -> String {
        let counts: Vec<_> = self.steps.iter().map(|&(count, _)| count).collect();
        let series = |(engine, speeds): (&str, Vec<Option<f64>>)| {
            let label = match speeds.iter().position(Option::is_none) {
                Some(step) => format!("{engine}: cannot be built for {}", counts[step]),
                None => engine.to_owned(),
            };
            let values = speeds.iter().map(|speed| Some((*speed)? / 1e6)).collect();
            Series { label, values }
        };
        let series: Vec<_> = self.speeds().map(series).collect();
        let place = |winner| {
            ENGINES
                .iter()
                .position(|&engine| engine == winner)
                .unwrap_or(0)
        };
        let winners: Vec<_> = self.winners().map(place).collect();
        line_chart(title, &counts, &series, &winners)
    }
}
