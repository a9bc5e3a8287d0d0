//! What each optimization is worth, and how much each threshold matters.
//!
//! ```text
//! cargo run --release --example ablation -- [paths|thresholds] [--rows FILE] [--only TEXT]
//! ```
//!
//! Each row is timed with the shipped tuning and with another, turn by turn, on one thread and with
//! warm caches. The shortest times are compared, since a busy machine only ever adds to one.

#[path = "../../corpora/generator.rs"]
mod generator;
#[path = "../peers/src/made_up.rs"]
mod made_up;
#[path = "../speed/prose.rs"]
mod prose;
#[path = "../speed/queries.rs"]
mod queries;
mod row;
mod rows;

use flatdfa::internal::{CodePath, Stats, Thresholds, Tuning};
use row::{Row, Search, Subject};
use std::collections::BTreeMap;
use std::time::Instant;

const TURNS: usize = 7;
/// The text is cut where the slower side would take longer than this many seconds.
const MAX_RUN: f64 = 0.02;
/// A ratio that is further than this from one is measured again, to tell it from noise.
const NOTABLE: f64 = 0.04;

/// For each thing that was changed: the time with the change over that without, for each row.
type Ratios = BTreeMap<String, Vec<(f64, String)>>;

fn seconds(search: &Search, subject: &Subject<'_>) -> (f64, usize) {
    let started = Instant::now();
    let answer = search(subject);
    (started.elapsed().as_secs_f64(), answer)
}

/// The time of `changed` over that of `shipped`, which must give the same answers.
fn ratio(row: &Row, shipped: &Search, changed: &Search) -> f64 {
    let mut len = 64 << 10;
    while len < row.text.len() {
        let front = row.front(len);
        // The first run fills the caches.
        let time = seconds(changed, &front).0.min(seconds(changed, &front).0);
        if 4.0 * time > MAX_RUN {
            break;
        }
        len *= 4;
    }
    let subject = row.front(len);
    let mut shortest = [f64::INFINITY; 2];
    for turn in 1..=3 * TURNS {
        let [without, with] = [shipped, changed].map(|search| seconds(search, &subject));
        assert_eq!(without.1, with.1, "{}: the answers differ", row.name);
        shortest = [shortest[0].min(without.0), shortest[1].min(with.0)];
        let change = (shortest[1] / shortest[0] - 1.0).abs();
        if turn >= TURNS && !(NOTABLE..1.0).contains(&change) || turn > 1 && with.0 > 10.0 * MAX_RUN
        {
            break;
        }
    }
    shortest[1] / shortest[0]
}

/// The optimizations that `row` uses.
fn paths_of(row: &Row) -> Vec<CodePath> {
    let traced = Tuning::default().traced();
    let (_, stats) = Stats::collect(|| {
        let search = traced.apply(|| row.build());
        search(&row.front(usize::MAX))
    });
    stats.optimizations().collect()
}

/// The name and the tuning of each change that is worth timing on a row that takes `paths`.
fn changes(is_of_thresholds: bool, paths: &[CodePath]) -> Vec<(String, Tuning)> {
    let shipped = Tuning::default();
    if !is_of_thresholds {
        return paths
            .iter()
            .map(|&path| (path.name().to_owned(), shipped.without([path])))
            .collect();
    }
    let mut changes = Vec::new();
    for &(name, _) in Thresholds::ALL
        .iter()
        .filter(|(_, path)| paths.contains(path))
    {
        for factor in [0.5, 2.0] {
            let thresholds = Box::leak(Box::new(Thresholds::scaled(name, factor)));
            changes.push((
                format!("{name} × {factor}"),
                shipped.with_thresholds(thresholds),
            ));
        }
    }
    changes
}

fn print_summary(ratios: Ratios) {
    println!("\n| Change | Rows | Mean | Lowest | Highest |\n|---|--:|--:|---|---|");
    for (change, mut rows) in ratios {
        rows.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mean =
            (rows.iter().map(|(ratio, _)| ratio.ln()).sum::<f64>() / rows.len() as f64).exp();
        let [lowest, highest] =
            [&rows[0], &rows[rows.len() - 1]].map(|(ratio, row)| format!("{ratio:.2} {row}"));
        println!(
            "| `{change}` | {} | {mean:.2} | {lowest} | {highest} |",
            rows.len()
        );
    }
}

fn main() {
    let args: Vec<_> = std::env::args().skip(1).collect();
    let value_of = |option: &str| {
        args.windows(2)
            .find(|pair| pair[0] == option)
            .map(|pair| &pair[1])
    };
    let is_of_thresholds = args.first().is_some_and(|first| first == "thresholds");
    let mut rows = rows::own();
    if let Some(path) = value_of("--rows") {
        rows.extend(rows::from_file(path.as_ref()));
    }
    let only = value_of("--only").map_or("", String::as_str);

    let mut ratios = Ratios::new();
    for row in &rows {
        let shipped = row.build();
        print!("{:36}", row.name);
        for (change, tuning) in changes(is_of_thresholds, &paths_of(row)) {
            if row.name.contains(only) || change.contains(only) {
                let ratio = ratio(row, &shipped, &tuning.apply(|| row.build()));
                print!(" {change} {ratio:.2},");
                ratios
                    .entry(change)
                    .or_default()
                    .push((ratio, row.name.clone()));
            }
        }
        println!();
    }
    print_summary(ratios);
}
