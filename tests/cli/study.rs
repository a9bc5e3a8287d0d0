//! `flatdfa bench` and `flatdfa explain`.

use crate::run::Folder;
use serde_json::Value;

#[test]
fn bench_counts_alike_on_every_engine_and_shows_a_table_over_its_limit() {
    let folder = Folder::new().with("f", format!("a{}<\nb\n", "b".repeat(30)).repeat(10));
    let rows: Vec<Value> = serde_json::from_str(
        &folder
            .flatdfa(&[
                "bench",
                "a[ab]{30}<",
                "f",
                "--cache-size=1M",
                "--json",
                "--svg=out.svg",
            ])
            .stdout,
    )
    .unwrap();
    let names = |over: bool| {
        rows.iter()
            .filter(|row| row["over_budget"] == over)
            .map(|row| row["engine"].as_str().unwrap())
            .collect::<Vec<_>>()
    };
    assert_eq!(
        (names(false), names(true)),
        (
            vec![
                "nfa",
                "bit-parallel",
                "lazy-cold",
                "lazy-warm",
                "streams",
                "auto",
                "parallel"
            ],
            vec!["eager", "minimal", "lanes"]
        )
    );
    assert!(rows.iter().all(|row| row["over_budget"] == true
        || row["matches"] == 10 && row["bytes_per_second"].as_f64() > Some(0.0)));
    assert!(
        std::fs::read_to_string(folder.path("out.svg"))
            .unwrap()
            .contains("a[ab]{30}&lt;")
    );
}

#[test]
fn explain_gives_the_stages_and_the_plan() {
    let text = Folder::new()
        .with("f", include_str!("../../corpora/syslog.log"))
        .flatdfa(&["explain", "Out of memory", "f"])
        .stdout;
    assert!(
        [
            "NFA: 14 states",
            "minimal DFA: ",
            "every match holds: `Out of memory`",
            "plan: prefilter",
            "strategy: core",
            "paths taken to select the lines",
            "  exact-prefilter ",
            "why: "
        ]
        .iter()
        .all(|part| text.contains(part)),
        "{text}"
    );
}

#[test]
fn explain_counts_the_entries_and_give_ups_of_each_path() {
    let folder = Folder::new().with("f", format!("a 12\nb\nc {}\n", "7".repeat(100)));
    let text = folder.flatdfa(&["explain", r"\d+$", "f"]).stdout;
    let (_, spans) = text.split_once("as for -o").unwrap();
    let row = spans
        .lines()
        .find(|row| row.starts_with("  reverse-anchored"))
        .unwrap();
    // Both matching lines are read from their ends, and the long number is too long for that.
    assert_eq!(
        row.split_whitespace().skip(1).take(2).collect::<Vec<_>>(),
        ["2", "1"],
        "{text}"
    );
    assert!(text.contains("strategy: reverse anchored"), "{text}");
}

#[test]
fn ablation_has_a_row_for_each_optimization_that_is_used() {
    let folder = Folder::new().with("f", "a needle\nhay\n".repeat(10));
    let output = folder
        .flatdfa(&["bench", r"\w*needle", "f", "--ablate", "--json"])
        .stdout;
    let rows: Vec<Value> = serde_json::from_str(&output).unwrap();
    let ablated: Vec<_> = rows
        .iter()
        .filter_map(|row| row["engine"].as_str()?.strip_prefix("auto without "))
        .collect();
    assert_eq!(
        ablated,
        ["reduce", "prefilter", "memmem", "exact-prefilter"]
    );
    assert!(rows.iter().all(|row| row["matches"] == 10), "{output}");
}

#[test]
fn bench_takes_rules_and_pieces_and_charts_their_growth() {
    let folder = Folder::new()
        .with(
            "f",
            format!("x<1\ny2\na{}c\nnone\n", "b".repeat(30)).repeat(4),
        )
        .with("list", "x<\\d\n^y\n")
        .with("rules", "wide = a[ab]{30}c\n");
    let sources = [
        "bench",
        "-f",
        "list",
        "--rules",
        "rules",
        "-e",
        r"e\nx",
        "f",
        "--cache-size=64K",
    ];
    let counts = |more: &[&str]| {
        let output = folder
            .flatdfa(&[&sources[..], &["--json"], more].concat())
            .stdout;
        let rows: Vec<Value> = serde_json::from_str(&output).unwrap();
        let mut counts: Vec<_> = rows
            .iter()
            .filter_map(|row| row["matches"].as_u64())
            .collect();
        assert!(counts.len() >= 6, "{output}");
        counts.dedup();
        counts
    };
    assert_eq!(counts(&[]), [12]);
    let text = std::fs::read(folder.path("f")).unwrap();
    let oracle = regex::bytes::Regex::new(r"x<\d|^y|a[ab]{30}c|e\nx").unwrap();
    let expected = text
        .chunks(4)
        .filter(|piece| oracle.is_match(piece))
        .count();
    assert_eq!(counts(&["--piece=4"]), [expected as u64]);

    let table = folder
        .flatdfa(&[&sources[..], &["--svg=out.svg"]].concat())
        .stdout;
    let minimal = table.lines().find(|row| row.starts_with("minimal"));
    assert!(minimal.unwrap().ends_with("over its size limit"), "{table}");
    let steps = table.split_once("fastest without a prefilter\n").unwrap().1;
    let rules: Vec<_> = steps
        .lines()
        .filter_map(|row| row.split_whitespace().next())
        .collect();
    assert_eq!(rules, ["1", "2", "4"]);
    let chart = std::fs::read_to_string(folder.path("out.svg")).unwrap();
    assert!(chart.contains("minimal: cannot be built for 4"), "{chart}");
    folder
        .flatdfa(&["bench", "-e", "a", "b", "f"])
        .assert_error(&["only the FILE"]);
    folder
        .flatdfa(&["bench", "a", "f", "--piece=0"])
        .assert_error(&["--piece"]);
}
