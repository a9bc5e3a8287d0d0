//! Which paths a scanner really takes through a text.

use crate::scan::{Chunks, Scanner};
use crate::tuning::{Stats, Tuning};
use crate::util::lines::without_ending;
use std::fmt::Write;
use std::ops::Range;

/// A scanner like `scanner`, with nothing learned yet, and with `tuning`.
pub(super) fn rebuilt(scanner: &Scanner, tuning: Tuning) -> Option<Scanner> {
    let mut config = scanner.rules().config.clone();
    config.options.tuning = tuning;
    scanner.with_config(config).ok()
}

/// The number of matching lines, as `flatgrep` finds it on this many threads.
pub(super) fn count_lines(scanner: &Scanner, text: &[u8], threads: usize) -> usize {
    let chunks = Chunks::of_slice(text)
        .threads(threads)
        .max_line_size(usize::MAX);
    let count = scanner.count(chunks);
    count.expect("a slice has no read error, and no line is too long") as usize
}

/// The paths that a fresh copy of `scanner` takes when it is built and given to `work`.
pub(super) fn trace(scanner: &Scanner, work: impl FnOnce(&Scanner)) -> Stats {
    let traced = scanner.rules().tuning().traced();
    let ((), stats) = Stats::collect(|| {
        if let Some(scanner) = rebuilt(scanner, traced) {
            work(&scanner);
        }
    });
    stats
}

/// A table of the paths for each thing that `flatgrep` may be asked of `text`.
pub(super) fn describe_paths(scanner: &Scanner, text: &[u8]) -> String {
    let selecting = trace(scanner, |own| _ = count_lines(own, text, 1));
    let lines: Vec<_> = scanner.searcher().lines(text).collect();
    let mut out = table(
        &format!("to select the lines ({} match)", lines.len()),
        &selecting,
    );
    if lines.is_empty() {
        return out;
    }
    let content = |line: &Range<usize>| without_ending(&text[line.clone()]);
    let spans = trace(scanner, |own| {
        let mut searcher = own.searcher();
        for line in &lines {
            searcher.matches(content(line), |_| ());
        }
    });
    out += &table("to find the matches in those, as for -o", &spans);
    if (0..scanner.patterns().len()).any(|pattern| scanner.capture_names(pattern).len() > 1) {
        let groups = trace(scanner, |own| {
            let mut searcher = own.searcher();
            for line in &lines {
                searcher.captures(content(line), |_, _| ());
            }
        });
        out += &table("to find their groups, as for --replace", &groups);
    }
    out
}

fn table(job: &str, stats: &Stats) -> String {
    let mut out = format!(
        "\npaths taken {job}:\n{:20}{:>9}{:>9}\n",
        "  path", "entered", "gave up"
    );
    for path in stats.taken() {
        let entries = stats.entries(path);
        let give_ups = stats.give_ups(path);
        _ = writeln!(
            out,
            "  {:18}{entries:9}{give_ups:9}  {}",
            path.name(),
            path.description()
        );
    }
    out
}
