//! `-P`, `-G`, `-E` and `--grok`.

use crate::run::{Folder, flatdfa, flatgrep};

#[test]
fn refusal_names_the_option_that_would_do() {
    for (pattern, option) in [
        (r"user=\K\w+", "-P"),
        ("a(?!b)", "-P"),
        ("a)", "-E"),
        ("%{IP:a}", "--grok"),
        (r"\(a(\)", "-G"),
    ] {
        flatgrep(&[pattern], "").assert_error(&[&format!("hint: {option} ")]);
    }
    flatgrep(&["-P", "-E", "a"], "").assert_error(&["cannot be used with"]);
    flatgrep(&["-P", "--engine", "lazy", "a(?=b)b++"], "")
        .assert_error(&["possessive repeat", "lazy engine"]);
}

#[test]
fn every_engine_takes_look_around() {
    for engine in ["auto", "nfa", "lazy", "eager"] {
        let args = ["-noP", "--engine", engine, r"(?<!\$)\b\d+(?!.*free)"];
        let ran = flatgrep(&args, "$5\n6 for free\nfree 7 $8\n");
        assert_eq!(ran.stdout, "3:7\n", "{engine}");
    }
}

#[test]
fn empty_match_is_shown_only_if_text_replaces_it() {
    let pattern = r"^(?=.*b=(\d)|)";
    let text = "a=1 b=2\nnone\n";
    assert_eq!(flatgrep(&["-oP", pattern], text).stdout, "");
    assert_eq!(
        flatgrep(&["-oP", "--replace", "$1", pattern], text).stdout,
        "2\n"
    );
    assert_eq!(
        flatgrep(&["-P", "--top", "3", "--replace", "$1", pattern], text).stdout,
        "1\t2\n"
    );
}

#[test]
fn conditions_and_records_have_the_same_syntax() {
    let log = "10:00:01 a\n 12\n10:00:02 a\n x\n";
    let ran = flatgrep(
        &["--grok", "--record", "^%{TIME}", "a", "--not", "^ %{INT}"],
        log,
    );
    assert_eq!(ran.stdout, "10:00:02 a\n x\n");
}

#[test]
fn grok_fields_are_typed_and_of_the_first_match_of_the_first_pattern() {
    let args = [
        "--grok",
        "--json",
        "-e",
        "%{NUMBER:a:int} (%{NOTSPACE:b:float}|)(%{INT:c})?",
        "-e",
        "%{WORD:d}",
    ];
    let fields = |line| {
        serde_json::from_str::<serde_json::Value>(&flatgrep(&args, line).stdout).unwrap()["fields"]
            .to_string()
    };
    assert_eq!(fields("+7 .5 8 9"), r#"{"a":7,"b":0.5}"#);
    assert_eq!(fields("1.5 inf"), r#"{"a":"1.5","b":"inf"}"#);
    assert_eq!(fields("x y"), r#"{"d":"x"}"#);
}

#[test]
fn later_definitions_replace_earlier_and_built_in_ones() {
    let folder = Folder::new()
        .with("p/1", "INT one\r\nTWO no\r\n")
        .with("p/2", "# c\n\nTWO\ttwo\n")
        .with("log", "1 no\none two\n");
    assert_eq!(
        folder
            .flatgrep(&["--grok-patterns", "p", "%{INT} %{TWO}", "log"])
            .stdout,
        "one two\n"
    );
    folder
        .flatgrep(&["--grok-patterns", "missing", "a", "log"])
        .assert_error(&["missing"]);
}

#[test]
fn automaton_commands_do_not_guess() {
    let rules = "a = a(?!b)\nb = a\nc = \\Qa\\E+\n";
    let found = flatdfa(&["lint", "-P", "-"], rules).stdout;
    assert!(
        found.starts_with("a: undecided") && found.contains("c: covered by b"),
        "{found}"
    );
    let has_dfa = |pattern| {
        let explained = flatdfa(&["explain", "-P", pattern], "").stdout;
        !explained.contains("DFA: cannot take this pattern")
    };
    assert_eq!(["a(?!b)", "a++b"].map(has_dfa), [true, false]);
    flatdfa(&["equiv", "re:a(?!b)", "re:a"], "").assert_error(&["look-around"]);
}
