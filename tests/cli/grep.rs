//! What `flatgrep` has in common with grep.

use crate::run::{FLATGREP, Folder, flatgrep};
use std::io::{BufRead, BufReader, Write};

#[test]
fn last_line_without_newline_is_numbered() {
    assert_eq!(flatgrep(&["-n", "end$"], "a\nend").stdout, "2:end\n");
}

#[test]
fn crlf_ends_a_line_and_is_kept_but_a_lone_cr_is_text() {
    assert_eq!(
        flatgrep(&["-x", "ok"], "ok\r\nok\nok\r\r\nok\r").stdout,
        "ok\r\nok\n"
    );
    assert_eq!(flatgrep(&["-c", "k."], "ok\r\nok\rx\n").stdout, "1\n");
}

#[test]
fn nul_is_an_ordinary_byte_unless_binary_files_are_skipped() {
    assert_eq!(flatgrep(&["a.b"], "a\0b\n").stdout, "a\0b\n");
    assert_eq!(flatgrep(&["-I", "a.b"], "a\0b\n").status, 1);
}

#[test]
fn words_lines_and_fixed_strings() {
    assert_eq!(
        flatgrep(&["-w", "-e", "-7", "-e", "err"], "x = -7\nerrors\néerr\n").stdout,
        "x = -7\n"
    );
    assert_eq!(
        flatgrep(&["-xF", "a.c"], "abc\na.c\na.cd\n").stdout,
        "a.c\n"
    );
}

#[test]
fn smart_case_looks_at_letters_and_the_last_case_option_wins() {
    let count =
        |args: &[&str]| flatgrep(&[&["-c"], args].concat(), "warn x\nWarn x\nWARN x\n").stdout;
    assert_eq!(
        [count(&["-S", r"warn\W"]), count(&["-S", "Warn"])],
        ["3\n", "1\n"]
    );
    assert_eq!(
        [
            count(&["-i", "-S", "Warn"]),
            count(&["-S", "-i", "Warn"]),
            count(&["-i", "--no-ignore-case", "Warn"])
        ],
        ["1\n", "3\n", "1\n"]
    );
}

#[test]
fn no_unicode_matches_bytes() {
    assert_eq!(flatgrep(&["-cx", ".."], "é\n").stdout, "0\n");
    assert_eq!(
        flatgrep(&["-cx", "--no-unicode", ".."], "é\n").stdout,
        "1\n"
    );
}

#[test]
fn only_matching_gives_each_match_its_offset() {
    assert_eq!(
        flatgrep(&["-nob", r"\d*"], "x\na12 b3\n").stdout,
        "2:3:12\n2:7:3\n"
    );
}

#[test]
fn patterns_keep_their_order_and_their_own_flags() {
    let folder = Folder::new().with("p", "ab\n").with("f", "abc ABC\n");
    assert_eq!(
        folder
            .flatgrep(&["-o", "-f", "p", "-e", "(?i)abc", "f"])
            .stdout,
        "ab\nABC\n"
    );
    assert_eq!(
        folder
            .flatgrep(&["-o", "-e", "(?i)zz", "-e", "abc", "-f", "p", "f"])
            .stdout,
        "abc\n"
    );
    assert_eq!(flatgrep(&["a\nb"], "a\nb\nc\n").stdout, "a\nb\n");
}

#[test]
fn no_pattern_selects_nothing() {
    let folder = Folder::new().with("none", "").with("f", "a\n\n");
    assert_eq!(folder.flatgrep(&["-f", "none", "f"]).status, 1);
    assert_eq!(folder.flatgrep(&["-vf", "none", "f"]).stdout, "a\n\n");
}

/// What `grep -n -B -A -m` prints, worked out line by line.
fn plain_context(
    lines: &[String],
    selects: impl Fn(&str) -> bool,
    before: usize,
    after: usize,
    most: usize,
) -> String {
    let selected: Vec<_> = (0..lines.len())
        .filter(|&at| selects(&lines[at]))
        .take(most)
        .collect();
    let mut out = String::new();
    let mut last = None;
    for at in (0..lines.len()).filter(|&at| {
        selected
            .iter()
            .any(|&hit| at + before >= hit && at <= hit + after)
    }) {
        if last.replace(at).is_some_and(|last| last + 1 != at) {
            out += "--\n";
        }
        out += &format!(
            "{}{}{}\n",
            at + 1,
            if selected.contains(&at) { ':' } else { '-' },
            lines[at]
        );
    }
    out
}

#[test]
fn context_is_the_same_however_the_input_is_cut() {
    let lines: Vec<_> = (0..400u32).map(|n| (n * n % 97).to_string()).collect();
    let text = lines.join("\n");
    for (before, after, most) in [
        (0, 0, 999),
        (2, 0, 999),
        (0, 3, 999),
        (4, 1, 999),
        (30, 30, 3),
        (1, 9, 7),
    ] {
        for size in ["1", "10", "64", "1M"] {
            let options = [
                format!("-B{before}"),
                format!("-A{after}"),
                format!("-m{most}"),
            ];
            let args = [
                "-n",
                "-j3",
                "--chunk-size",
                size,
                &options[0],
                &options[1],
                &options[2],
            ];
            let expected = plain_context(&lines, |line| line.ends_with('2'), before, after, most);
            assert_eq!(
                flatgrep(&[&args[..], &["2$"]].concat(), &text).stdout,
                expected,
                "{args:?}"
            );
            let expected = plain_context(&lines, |line| line.len() < 2, before, after, most);
            assert_eq!(
                flatgrep(&[&args[..], &["-v", ".."]].concat(), &text).stdout,
                expected,
                "-v {args:?}"
            );
        }
    }
}

#[test]
fn large_file_gives_the_same_on_every_engine_and_thread_count() {
    let text: String = (1..=300_000).map(|n| format!("{n}\n")).collect();
    let folder = Folder::new().with("f", text);
    for options in [
        ["-j1", "--engine=auto"],
        ["-j4", "--chunk-size=4K"],
        ["-j2", "--engine=nfa"],
        ["-j2", "--engine=lazy"],
        ["-j2", "--engine=eager"],
    ] {
        assert_eq!(
            folder
                .flatgrep(&[&options[..], &["-n", r"^\d0{5}$", "f"]].concat())
                .stdout,
            "100000:100000\n200000:200000\n300000:300000\n"
        );
        assert_eq!(
            folder
                .flatgrep(&[&options[..], &["-vc", "0$", "f"]].concat())
                .stdout,
            "270000\n"
        );
    }
}

fn tree() -> Folder {
    Folder::new()
        .with("d/b.log", "x\n")
        .with("d/a.log", "x\nx\n")
        .with("d/s/c.log", "x\n")
        .with("d/.e.txt", "y\n")
}

#[test]
fn folder_is_searched_in_name_order() {
    assert_eq!(
        tree().flatgrep(&["-c", "x", "d"]).stdout,
        "d/.e.txt:0\nd/a.log:2\nd/b.log:1\nd/s/c.log:1\n"
    );
    assert_eq!(
        tree().flatgrep(&["-h", "-m1", "-A0", "x", "d"]).stdout,
        "x\n--\nx\n--\nx\n"
    );
}

#[test]
fn names_of_files_with_and_without_matches() {
    assert_eq!(
        tree().flatgrep(&["-lZ", "x", "d"]).stdout,
        "d/a.log\0d/b.log\0d/s/c.log\0"
    );
    assert_eq!(tree().flatgrep(&["-L", "x", "d"]).stdout, "d/.e.txt\n");
    assert_eq!(flatgrep(&["-H", "x"], "x\n").stdout, "(standard input):x\n");
}

#[test]
fn last_glob_that_matches_decides() {
    assert_eq!(
        tree()
            .flatgrep(&[
                "-l",
                "",
                "--include=*.log",
                "--exclude=a*",
                "--exclude-dir=s",
                "d"
            ])
            .stdout,
        "d/b.log\n"
    );
    assert_eq!(
        tree()
            .flatgrep(&["-l", "", "--exclude=*.log", "--include=a*", "d"])
            .stdout,
        "d/.e.txt\nd/a.log\n"
    );
}

#[test]
fn missing_file_is_an_error_that_does_not_stop_the_rest() {
    let ran = tree().flatgrep(&["x", "gone", "d/b.log"]);
    ran.assert_error(&["gone: No such file"]);
    assert_eq!(ran.stdout, "d/b.log:x\n");
    let ran = tree().flatgrep(&["-s", "x", "gone"]);
    assert_eq!((ran.status, &*ran.stderr), (2, ""));
    assert_eq!(tree().flatgrep(&["-q", "x", "gone", "d"]).status, 0);
}

#[test]
fn bad_pattern_gets_a_caret_and_a_hint() {
    flatgrep(&["No space(?! left)"], "").assert_error(&[
        "look-ahead",
        "\n    No space(?! left)\n            ^^^\nhint: ",
    ]);
    flatgrep(&["é(a"], "").assert_error(&["unclosed group", "\n    é(a\n     ^\n"]);
    Folder::new()
        .with("p", "a\n[z-a]\n(\n")
        .flatgrep(&["-f", "p"])
        .assert_error(&["p:2: ", "p:3: "]);
}

#[test]
fn habits_that_cannot_match_are_pointed_out() {
    assert!(flatgrep(&[r"a\nb"], "a\nb\n").stderr.contains("one by one"));
    assert!(flatgrep(&[r"a\|b"], "a\n").stderr.contains("a|b"));
    assert_eq!(flatgrep(&[r"C:\\new[^\n]"], "a\n").stderr, "");
}

#[test]
fn colour_marks_matches_names_and_numbers() {
    let expected = "\x1b[32m1\x1b[0m\x1b[36m:\x1b[0ma \x1b[1;31mhit\x1b[0m b\n";
    assert_eq!(
        flatgrep(&["--color=always", "-n", "hit"], "a hit b\n").stdout,
        expected
    );
    assert_eq!(
        flatgrep(&["--color", "hit"], "a hit b\n").stdout,
        "a hit b\n"
    );
}

#[test]
fn stats_go_to_standard_error() {
    let ran = flatgrep(&["--stats", "a"], "a\nb\na\n");
    assert!(
        ran.stdout == "a\na\n"
            && ran.stderr.contains("2 matched lines")
            && ran.stderr.contains("6 bytes searched")
    );
}

#[test]
fn live_pipe_is_answered_at_once_and_left_when_there_is_enough() {
    let folder = Folder::new();
    let mut child = folder.command(FLATGREP, &["-m2", "ERR"]).spawn().unwrap();
    let mut input = child.stdin.take().unwrap();
    let mut output = BufReader::new(child.stdout.take().unwrap()).lines();
    for line in ["ERR", "ERR 2"] {
        writeln!(input, "{line}").unwrap();
        assert_eq!(output.next().unwrap().unwrap(), line);
    }
    assert!(child.wait().unwrap().success());
}

#[test]
fn extended_prefers_the_longest_match() {
    assert_eq!(flatgrep(&["-o", "y|yes"], "yes\n").stdout, "y\n");
    assert_eq!(
        flatgrep(&["-Eo", "-e", "y", "-e", "yes"], "yes\n").stdout,
        "yes\n"
    );
}

#[test]
fn replace_expands_the_groups_of_the_pattern_that_matched() {
    assert_eq!(
        flatgrep(
            &["--replace", "$2<$key", r"(?<key>\w)=(\d)"],
            "a=1, b=2!\nc\n"
        )
        .stdout,
        "1<a, 2<b!\n"
    );
    assert_eq!(
        flatgrep(
            &["-ob", "--replace", "[$1]", "-e", "(a)x", "-e", "(b)y"],
            "by ax\n"
        )
        .stdout,
        "0:[b]\n3:[a]\n"
    );
    assert_eq!(flatgrep(&["--replace", "-", "x*"], "é\n").stdout, "-é-\n");
}

#[test]
fn passthru_prints_every_line_and_still_reports_whether_any_matched() {
    assert_eq!(
        flatgrep(
            &["--passthru", "-n", "--replace", "#", r"\d+"],
            "a\nid 12\r\nb"
        )
        .stdout,
        "1-a\n2:id #\r\n3-b\n"
    );
    let ran = flatgrep(&["--passthru", "z"], "a\n");
    assert_eq!((&*ran.stdout, ran.status), ("a\n", 1));
}
