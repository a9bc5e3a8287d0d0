//! Named rules, compiled rule files, and `flatdfa lint`.

use crate::run::Folder;

const RULES: &str = "# alerts\n\nerror = ERR\n  disk = disk=\\d+ \nnever = zzz\n";

fn folder() -> Folder {
    Folder::new()
        .with("r", RULES)
        .with("f", "ERR disk=9 ERR\nok\ndisk=1\n")
}

#[test]
fn every_rule_that_matches_is_named_and_counted() {
    assert_eq!(
        folder()
            .flatgrep(&["-n", "--rules=r", "--show-rule", "f"])
            .stdout,
        "1:error,disk:ERR disk=9 ERR\n3:disk:disk=1\n"
    );
    assert_eq!(
        folder()
            .flatgrep(&["-e", "o", "--rules=r", "--count-rules", "f", "f"])
            .stdout,
        "2\to\n2\terror\n4\tdisk\n0\tnever\n"
    );
    assert_eq!(
        folder()
            .flatgrep(&["--rules=r", "--count-rules", "--not=ERR", "f"])
            .stdout,
        "0\terror\n1\tdisk\n0\tnever\n"
    );
}

#[test]
fn every_bad_rule_is_reported_with_its_line() {
    let ran = Folder::new()
        .with("r", "a = (\nno name\nb = ok\nb = again\nc =\nd = x(?=y)\n")
        .flatgrep(&["--rules=r"]);
    ran.assert_error(&[
        "r:1: unclosed group\n    a = (\n        ^\n",
        "r:2: expected",
        "r:4: the name b is already taken, at r:3",
        "r:5: ",
        "r:6: look-ahead",
    ]);
}

#[test]
fn word_list_keeps_grep_meanings() {
    let list: String = (0..5000).map(|n| format!("Task-{n}\n")).collect();
    let folder = Folder::new()
        .with("list", list)
        .with("f", "task-12 xTask-7\nTask-49999\nTaſ\u{212a}-3\nTask-4\n");
    assert_eq!(
        folder.flatgrep(&["-Fowi", "-f", "list", "f"]).stdout,
        "task-12\nTaſ\u{212a}-3\nTask-4\n"
    );
    assert_eq!(
        folder.flatgrep(&["-Fx", "-f", "list", "f"]).stdout,
        "Task-4\n"
    );
    assert_eq!(
        folder.flatgrep(&["-Eo", "-f", "list", "f"]).stdout,
        "Task-7\nTask-4999\nTask-4\n"
    );
}

#[test]
fn compiled_rules_keep_names_and_options() {
    let folder = folder().with("g", "err\n");
    assert_eq!(
        folder
            .flatdfa(&[
                "compile",
                "-i",
                "--rules=r",
                "--engine=eager",
                "-o",
                "r.bin"
            ])
            .status,
        0
    );
    assert_eq!(
        folder
            .flatgrep(&["--compiled=r.bin", "--show-rule", "g"])
            .stdout,
        "error:err\n"
    );
    folder
        .flatgrep(&["--compiled=r", "g"])
        .assert_error(&["r: this is not a saved"]);
}

#[test]
fn rules_compiled_in_format_version_1_open() {
    let folder = folder()
        .with("r.bin", include_bytes!("../fixtures/rules-v1.bin"))
        .with("g", "Err, errors\n");
    assert_eq!(
        folder
            .flatgrep(&["--compiled=r.bin", "-o", "--show-rule", "g"])
            .stdout,
        "error:Err\n"
    );
}

#[test]
fn lint_finds_empty_universal_covered_and_repeated_rules() {
    let lint = |rules: &str| {
        let ran = Folder::new().with("r", rules).flatdfa(&["lint", "r"]);
        (ran.stdout, ran.status)
    };
    let expected = "never: matches nothing (r:1)\nword: covered by any (r:2)\nagain: covered by any, which matches the same lines (r:4)\n";
    assert_eq!(
        lint(
            "never = a\\bb|\\n\nword = \\b5\\d\\d\\b\nany = 5\\d\\d\nagain = 5\\d{2,}\nother = x\n"
        ),
        (expected.into(), 1)
    );
    assert_eq!(
        lint("all = x*\n"),
        ("all: matches every line (r:1)\n".into(), 1)
    );
    assert_eq!(
        lint(include_str!("../../corpora/common.rules")),
        (String::new(), 0)
    );
    // Neither rule has a DFA that fits the limit.
    let wide = "a = a.{30}bc\nb = a.{30}b\n";
    assert_eq!(lint(wide), ("a: covered by b (r:1)\n".into(), 1));
    let ran = Folder::new()
        .with("r", wide)
        .flatdfa(&["lint", "r", "--size-limit=4K"]);
    assert!(
        ran.stdout.starts_with("a: undecided") && ran.status == 0,
        "{}",
        ran.stdout
    );
}
