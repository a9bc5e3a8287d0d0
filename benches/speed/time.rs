//! `flatgrep` with a range of time and with `--merge`, each beside the same search without.

use crate::Race;
use crate::generator::{Kind, generate};
use criterion::Criterion;
use std::cell::LazyCell;
use std::io::Write;
use std::process::{Command, Stdio};
use tempfile::NamedTempFile;

const RANGE_LOG: usize = 256 << 20;
const MERGED_LOG: usize = 50 << 20;
const MERGED_LOGS: usize = 10;

fn file_of(text: &str) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(text.as_bytes()).unwrap();
    file
}

/// 1 if anything was selected. The output is thrown away, which leaves the least time to hide a cost in.
fn flatgrep(options: &[&str], pattern: &str, files: &[NamedTempFile]) -> usize {
    let mut command = Command::new(env!("CARGO_BIN_EXE_flatgrep"));
    command
        .args(options)
        .args(["-e", pattern])
        .args(files.iter().map(NamedTempFile::path));
    usize::from(command.stdout(Stdio::null()).status().unwrap().success())
}

pub fn run(criterion: &mut Criterion) {
    let range = [
        "--log-end",
        "2026-03-01",
        "--since",
        "2025-03-20",
        "--until",
        "2025-04-01",
    ];
    for (name, kind) in &Kind::ALL[..4] {
        let files = LazyCell::new(|| {
            let log = generate(*kind, RANGE_LOG, 1);
            let marked = |(number, line): (usize, &str)| {
                [
                    line,
                    if number % 2000 == 7 {
                        " needle\n"
                    } else {
                        "\n"
                    },
                ]
                .concat()
            };
            [file_of(
                &log.lines().enumerate().map(marked).collect::<String>(),
            )]
        });
        let mut race = Race::new(criterion, "range", name, RANGE_LOG);
        for (contender, options) in [("without", &[][..]), ("with", &range)] {
            race.enter(
                contender,
                || _ = LazyCell::force(&files),
                |()| flatgrep(options, "needle", &*files),
            );
        }
    }

    let files = LazyCell::new(|| -> Vec<_> {
        (0..MERGED_LOGS)
            .map(|seed| file_of(&generate(Kind::Java, MERGED_LOG, seed as u64)))
            .collect()
    });
    for (name, pattern) in [
        ("all", ""),
        ("many", "ERROR|WARN"),
        ("few", "accepted in 85 ms"),
    ] {
        let mut race = Race::new(criterion, "merge", name, MERGED_LOGS * MERGED_LOG);
        for (contender, options) in [("without", &[][..]), ("with", &["--merge"])] {
            race.enter(
                contender,
                || _ = LazyCell::force(&files),
                |()| flatgrep(options, pattern, &files),
            );
        }
    }
}
