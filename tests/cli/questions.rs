//! `--and`, `--not`, `--record`, `--window`, `--top`, `--json` and `--byte-range`.

use crate::run::{Folder, flatgrep};
use serde_json::{Value, json};

const TRACES: &str =
    "stray\n10:00 ok\n10:01 failed\n  at Db\n  caused by Timeout\n10:02 failed\n  at Web\n";

#[test]
fn invert_applies_to_the_main_pattern_only() {
    let log = "ERR db retry\nERR DB\nERR web\ndb\n";
    assert_eq!(
        flatgrep(&["-i", "err", "--and", "db", "--not", "retry"], log).stdout,
        "ERR DB\n"
    );
    assert_eq!(flatgrep(&["-v", "ERR", "--and", "db"], log).stdout, "db\n");
}

#[test]
fn records_are_selected_whole_however_the_input_is_cut() {
    let folder = Folder::new().with("f", TRACES);
    for size in ["1", "20", "1M"] {
        let ask = |args: &[&str]| {
            let args = [&["--record", r"^\d\d:", "--chunk-size", size], args].concat();
            let piped = flatgrep(&args, TRACES).stdout;
            assert_eq!(folder.flatgrep(&[&args[..], &["f"]].concat()).stdout, piped);
            piped
        };
        assert_eq!(
            ask(&["-n", "Db", "--and", "Timeout"]),
            "3:10:01 failed\n4:  at Db\n5:  caused by Timeout\n"
        );
        assert_eq!(
            ask(&["failed", "--not", "Timeout"]),
            "10:02 failed\n  at Web\n"
        );
        assert_eq!(ask(&["-v", "at "]), "stray\n10:00 ok\n");
        assert_eq!(
            [ask(&["-c", "e"]), ask(&["-m1", "-o", r"at \w+"])],
            ["2\n", "at Db\n"]
        );
    }
}

#[test]
fn byte_ranges_that_tile_give_each_line_or_record_once_with_its_true_number() {
    let folder = Folder::new().with("f", TRACES);
    for options in [
        &["-b"][..],
        &["-nb", "--chunk-size=9"],
        &["-n", r"--record=^\d"],
    ] {
        let part = |range: &str| {
            folder
                .flatgrep(&[options, &["--byte-range", range, "", "f"]].concat())
                .stdout
        };
        for cut in crate::scale::sample(0..TRACES.len() + 2) {
            assert_eq!(
                part(&format!(":{cut}")) + &part(&format!("{cut}:")),
                part(":"),
                "{options:?} at {cut}"
            );
        }
    }
    assert_eq!(
        flatgrep(&["-n", "--byte-range=6:16", ""], TRACES).stdout,
        "2:10:00 ok\n3:10:01 failed\n"
    );
}

#[test]
fn windows_count_characters_and_merge_when_they_touch() {
    assert_eq!(
        flatgrep(&["--window=2", "K"], "aéé K1234K12345K\n").stdout,
        "…é K1234K12…45K\n"
    );
    assert_eq!(
        flatgrep(&["--window=0", "--replace=#", "K"], "aKb\n").stdout,
        "…#…\n"
    );
}

#[test]
fn top_is_exact_over_all_files_with_ties_in_byte_order() {
    let folder = Folder::new()
        .with("a", "x=2 x=1\nx=3\n".repeat(1000))
        .with("b", "x=3 x=0\n");
    assert_eq!(
        folder
            .flatgrep(&[
                "--top=3",
                "--chunk-size=100",
                "--replace=$1",
                r"x=(\d)",
                "a",
                "b"
            ])
            .stdout,
        "1001\t3\n1000\t1\n1000\t2\n"
    );
}

#[test]
fn json_has_rules_matches_and_the_fields_of_every_rule() {
    let ran = flatgrep(
        &["--json", "-e", r"u=(?<user>\S+)", "-e", r"=(?<first>.)"],
        b"-\nu=\"\xe9\x01\r\n",
    );
    let expected = json!({
        "path": "(standard input)", "line": 2, "offset": 2, "text": "u=\"é\u{1}", "rules": [r"u=(?<user>\S+)", "=(?<first>.)"],
        "matches": [{"start": 0, "end": 5, "text": "u=\"é\u{1}"}], "fields": {"user": "\"é\u{1}", "first": "\""},
    });
    assert_eq!(
        serde_json::from_str::<Value>(&ran.stdout).unwrap(),
        expected
    );
    let record: Value =
        serde_json::from_str(&flatgrep(&["--json", r"--record=^\d", "Web"], TRACES).stdout)
            .unwrap();
    assert_eq!(
        (
            &record["line"],
            &record["text"],
            &record["matches"][0]["start"]
        ),
        (&json!(6), &json!("10:02 failed\n  at Web"), &json!(18))
    );
}

#[test]
fn combinations_without_meaning_are_refused_with_the_reason() {
    flatgrep(&["--top=3", "-v", "a"], "")
        .assert_error(&["--top cannot be used with -v: ", "no match"]);
    flatgrep(&["--follow", "-c", "a"], "").assert_error(&["never comes"]);
    flatgrep(&["--json", "-C1", "a"], "").assert_error(&["--json", "context"]);
    flatgrep(&["--byte-range=9:2", "a"], "").assert_error(&["ends before it starts"]);
}

#[test]
fn manual_and_completions_name_the_options() {
    for document in ["man", "bash", "zsh", "fish", "powershell"] {
        assert!(
            flatgrep(&["--generate", document], "")
                .stdout
                .contains("passthru"),
            "{document}"
        );
        assert!(
            crate::run::flatdfa(&["generate", document], "")
                .stdout
                .contains("steps"),
            "{document}"
        );
    }
}
