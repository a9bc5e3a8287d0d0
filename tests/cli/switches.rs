//! `FLATDFA_DISABLE`, which turns optimizations off.

use crate::run::{FLATDFA, FLATGREP, Folder, Ran};

/// Runs `program` with the `NAME=value` pairs of `variables` in its environment.
fn run_with(folder: &Folder, variables: &[&str], program: &str, args: &[&str]) -> Ran {
    folder.run("env", &[variables, &[program], args].concat(), b"")
}

/// A log with a line for each of `seconds` after midnight. Each multiple of ten has an error.
fn log(seconds: impl Iterator<Item = u32>) -> String {
    let line = |second: u32| {
        let level = if second.is_multiple_of(10) {
            "ERROR"
        } else {
            "INFO"
        };
        let time = format!(
            "{:02}:{:02}:{:02}",
            second / 3600,
            second / 60 % 60,
            second % 60
        );
        format!(
            "2026-03-10T{time}Z {level} user=zoë{} took {second} ms\n",
            second % 7
        )
    };
    seconds.map(line).collect()
}

#[test]
fn disabling_all_optimizations_changes_no_output() {
    let folder = Folder::new()
        .with("even", log((0..1000).step_by(2)))
        .with("odd", log((1..1000).step_by(2)));
    let searches: [(&[&str], usize); _] = [
        (&["-n", "ERROR"], 100),
        (&["-io", r"error user=\w+"], 100),
        (&["-e", "took 7 ms", "-e", r"took 9\d ms"], 11),
        (&["--json", r"user=(?<user>\S+) took (?<ms>\d+)"], 1000),
        (&["--since", "2026-03-10T00:10:00Z", "took"], 400),
        (&["--merge", "--show-time", "INFO"], 900),
    ];
    for (search, lines) in searches {
        let args = [search, &["even", "odd"]].concat();
        let fast = run_with(&folder, &["FLATDFA_DISABLE="], FLATGREP, &args);
        let plain = run_with(&folder, &["FLATDFA_DISABLE=all"], FLATGREP, &args);
        assert_eq!(fast.stdout.lines().count(), lines, "{search:?}");
        assert_eq!(plain.stdout, fast.stdout, "{search:?}");
        assert_eq!(plain.status, 0, "{search:?}: {}", plain.stderr);
    }
}

#[test]
fn unknown_optimization_is_refused_with_the_names() {
    let folder = Folder::new();
    for (program, args) in [(FLATGREP, ["-c", "a"]), (FLATDFA, ["explain", "a"])] {
        run_with(
            &folder,
            &["FLATDFA_DISABLE=prefilter,turbo"],
            program,
            &args,
        )
        .assert_error(&["FLATDFA_DISABLE", "\"turbo\"", "all, ", "stamp-memo, "]);
    }
}

#[test]
fn merge_without_streams_gives_the_same_lines_through_a_temporary_file() {
    let folder = Folder::new()
        .with("even", log((0..50_000).step_by(2)))
        .with("odd", log((1..50_000).step_by(2)));
    let merged = |variables: &[&str], option: &str| {
        let args = [
            "--merge",
            "--merge-memory=2M",
            "--chunk-size=32K",
            "-h",
            option,
            "",
            "even",
            "odd",
        ];
        run_with(&folder, variables, FLATGREP, &args)
    };
    let expected = log(0..50_000);
    let off = "FLATDFA_DISABLE=merge-streams";
    // `TMPDIR=none` names no folder, so only a merge that streams both files can succeed.
    assert!(merged(&["FLATDFA_DISABLE=", "TMPDIR=none"], "-a").stdout == expected);
    merged(&[off, "TMPDIR=none"], "-a").assert_error(&["none: a temporary file"]);
    assert!(merged(&[off, "TMPDIR=."], "-a").stdout == expected);
    assert!(merged(&[off, "TMPDIR=none"], "--sorted").stdout == expected);
}
