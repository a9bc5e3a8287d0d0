//! The automaton commands of `flatdfa`.

use crate::run::{Folder, flatdfa};

const NUMBER: &str = include_str!("../../corpora/automata/signed-number.mata");

#[test]
fn commands_chain_through_a_pipe() {
    let complement = flatdfa(&["complement", "re:a*", "--alphabet", "ab"], "").stdout;
    let info = flatdfa(
        &["info", "-"],
        flatdfa(&["minimize", "-"], complement).stdout,
    )
    .stdout;
    assert!(
        [
            "states: 2\n",
            "transitions: 4\n",
            "accepting: 1\n",
            "deterministic: yes\n",
            "complete: yes\n",
            "trimmed: yes\n"
        ]
        .iter()
        .all(|line| info.contains(line)),
        "{info}"
    );
}

#[test]
fn equal_languages_print_alike() {
    assert_eq!(
        flatdfa(&["minimize", "re:-?[01]+"], "").stdout,
        flatdfa(&["minimize", "-"], NUMBER).stdout
    );
}

#[test]
fn no_comes_with_a_shortest_word() {
    let answer = |args: &[&str]| {
        let ran = flatdfa(args, "");
        (ran.stdout, ran.status)
    };
    assert_eq!(
        answer(&["equiv", "re:a{0,2}", "re:a*"]),
        (
            "not equivalent: only the second accepts \"aaa\"\n".into(),
            1
        )
    );
    assert_eq!(
        answer(&["equiv", r"re:^a\b.", r"re:a[\W--\n]$"]),
        ("equivalent\n".into(), 0)
    );
    assert_eq!(
        answer(&["includes", r"re:\w+", "re:[a-c]é"]),
        ("included\n".into(), 0)
    );
    assert_eq!(
        answer(&["includes", "re:.", r#"re:"\n?"#]),
        (
            "not included: only the second accepts \"\\\"\\n\"\n".into(),
            1
        )
    );
    assert_eq!(
        answer(&["accepts", "re:a?", "", "b"]),
        ("accept\t\nreject\tb\n".into(), 1)
    );
}

#[test]
fn format_follows_the_extension_and_survives_a_round_trip() {
    let folder = Folder::new().with("n.mata", NUMBER);
    for (from, to) in [("n.mata", "n.jff"), ("n.jff", "n.att")] {
        assert_eq!(folder.flatdfa(&["convert", from, "-o", to]).status, 0);
    }
    assert_eq!(folder.flatdfa(&["equiv", "n.att", "re:-?[01]+"]).status, 0);
    folder
        .flatdfa(&["convert", "n.mata", "-o", "n.png"])
        .assert_error(&["n.png", "--to"]);
}

#[test]
fn file_saved_on_windows_reads_like_a_clean_one() {
    let utf16: Vec<_> = format!("\u{feff}{}", NUMBER.replace('\n', "\r\n"))
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    assert_eq!(
        flatdfa(&["convert", "-"], utf16).stdout,
        flatdfa(&["convert", "-"], NUMBER).stdout
    );
}

#[test]
fn failure_leaves_the_target_as_it_was() {
    let folder = Folder::new().with("out.jff", "precious");
    folder
        .flatdfa(&["convert", "re:.", "-o", "out.jff"])
        .assert_error(&["cannot be written in .jff"]);
    folder
        .flatdfa(&[
            "determinize",
            "re:(a|b)*a(a|b){20}",
            "--size-limit=1M",
            "-o",
            "out.jff",
        ])
        .assert_error(&["limit of 1 MiB", "--size-limit"]);
    assert_eq!(std::fs::read(folder.path("out.jff")).unwrap(), b"precious");
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 1);
}

#[test]
fn malformed_file_is_named_with_its_line() {
    Folder::new()
        .with("bad.mata", "@NFA\np a\n")
        .flatdfa(&["info", "bad.mata"])
        .assert_error(&["bad.mata:2: a transition is"]);
    flatdfa(&["info", "(a|b)*"], "").assert_error(&["re:PATTERN"]);
}

#[test]
fn empty_and_includes_take_any_number_of_operands() {
    let answer = |args: &[&str]| {
        let ran = flatdfa(args, "");
        (ran.stdout, ran.status)
    };
    let all = ["empty", "re:[a-c]*", "re:.*b.*", "re:..+", "re:[^ab].*"];
    assert_eq!(answer(&all), ("not empty: all accept \"cb\"\n".into(), 1));
    assert_eq!(answer(&["empty", "re:a+", "re:.*b"]), ("empty\n".into(), 0));
    assert_eq!(
        answer(&["empty", "re:a*"]),
        ("not empty: all accept \"\"\n".into(), 1)
    );
    assert_eq!(
        answer(&["includes", "re:(a{6})*", "re:(aa)*", "re:(aaa)*"]),
        ("included\n".into(), 0)
    );
    assert_eq!(
        answer(&["includes", "re:(a{4})*", "re:(aa)*", "re:(aaa)*"]),
        (
            "not included: all but the first accept \"aaaaaa\"\n".into(),
            1
        )
    );
    flatdfa(&["empty", "-", "re:a", "-"], NUMBER).assert_error(&["standard input"]);
}

#[test]
fn faults_of_formulas_name_the_place_or_the_limit() {
    let independent: String = (0..40).map(|n| format!("q0 a{n} q{n}\n")).collect();
    let folder = Folder::new()
        .with("bad.mata", "@NFA-bits\n%Initial q0\nq0 (a1 & | a2) q0\n")
        .with(
            "wide.mata",
            format!("@NFA-bits\n%Initial q0\n{independent}"),
        )
        .with(
            "lock.mata",
            include_str!("../../corpora/automata/lock.mata"),
        );
    folder
        .flatdfa(&["info", "bad.mata"])
        .assert_error(&["bad.mata:3: column 10: "]);
    folder
        .flatdfa(&["info", "wide.mata", "--size-limit=1M"])
        .assert_error(&["wide.mata", "minterms", "--size-limit"]);
    folder
        .flatdfa(&["accepts", "lock.mata", "in1"])
        .assert_error(&["\"in1\"", "{a1,a3}"]);
}
