//! What scripts for GNU grep rely on, and mistakes that earn a hint. The values are those of GNU grep 3.8.

use crate::run::{FLATGREP, Folder, flatgrep};
use std::fs::File;
use std::io::Seek;

fn bundle(members: &[(&str, &str)]) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (name, text) in members {
        let mut header = tar::Header::new_ustar();
        header.set_size(text.len() as u64);
        builder
            .append_data(&mut header, name, text.as_bytes())
            .unwrap();
    }
    builder.into_inner().unwrap()
}

#[test]
fn globs_apply_to_operands() {
    let folder = Folder::new()
        .with("old/f", "a\n")
        .with("new/f", "a\n")
        .with("skip", "*.x\r\nold/*\r\n");
    for glob in ["--exclude=*old*", "--include=n*", "--exclude-from=skip"] {
        assert_eq!(
            folder.flatgrep(&[glob, "a", "old/f", "new/f"]).stdout,
            "new/f:a\n",
            "{glob}"
        );
    }
    assert_eq!(
        folder
            .flatgrep(&["--exclude-dir=old/", "a", "old", "./old", "new"])
            .stdout,
        "new/f:a\n"
    );
    assert_eq!(
        folder.flatgrep(&["--exclude=o*", "a", "old"]).stdout,
        "old/f:a\n"
    );
    let ran = folder.flatgrep(&["a", "", "new/f"]);
    assert_eq!((&*ran.stdout, ran.status), ("new/f:a\n", 2));
}

#[test]
fn globs_apply_to_members() {
    let folder = Folder::new()
        .with(
            "d/b.tar",
            bundle(&[("l/a.log", "x\n"), ("l/c.txt", "x\n"), ("old/d.log", "x\n")]),
        )
        .with("d/e", "x\n");
    let names = |globs: &[&str]| {
        folder
            .flatgrep(&[globs, &["-l", "x", "d"]].concat())
            .stdout
            .replace("d/b.tar", "")
            .replace('\n', " ")
    };
    assert_eq!(names(&[]), "{l/a.log} {l/c.txt} {old/d.log} d/e ");
    assert_eq!(
        names(&["--include=*.log", "--exclude-dir=old"]),
        "{l/a.log} "
    );
    assert_eq!(names(&["--include=*.tar", "--include=*.txt"]), "{l/c.txt} ");
    assert_eq!(
        names(&["--include=*.tar", "--include=*.zip", "--exclude=*.log"]),
        "{l/c.txt} "
    );
    assert_eq!(names(&["--exclude=*.tar"]), "d/e ");
    assert_eq!(
        folder
            .flatgrep(&["-c", "--include=c*", "x", "d/b.tar"])
            .stdout,
        "d/b.tar{l/c.txt}:1\n"
    );
    assert_eq!(
        folder
            .flatgrep(&["-h", "--include=c*", "x", "d/b.tar", "d/e"])
            .stdout,
        "x\n"
    );
}

#[test]
fn max_count_has_greps_edges() {
    assert_eq!(flatgrep(&["-c", "-m", "-1", "a"], "a\na\n").stdout, "2\n");
    assert_eq!(
        flatgrep(&["-cm99999999999999999999999", "a"], "a\na\n").stdout,
        "2\n"
    );
    let none = flatgrep(&["-cm0", "a", "missing"], "");
    assert_eq!((&*none.stdout, &*none.stderr, none.status), ("", "", 1));
    assert_eq!(flatgrep(&["-Lm0", "a"], "a\n").stdout, "(standard input)\n");
}

#[cfg(unix)]
#[test]
fn max_count_leaves_standard_input_after_the_line() {
    let folder = Folder::new().with("f", "\u{feff}a1\nb\na2\nc\nd\n");
    let mut file = File::open(folder.path("f")).unwrap();
    for (args, position) in [
        (&["-m1", "-A2", "a"][..], 6),
        (&["-cm1", "a"], 11),
        (&["-m1", "a"], 15),
    ] {
        folder
            .command(FLATGREP, args)
            .stdin(file.try_clone().unwrap())
            .output()
            .unwrap();
        assert_eq!(file.stream_position().unwrap(), position);
    }
}

#[cfg(unix)]
#[test]
fn listing_names_does_not_go_back_in_standard_input() {
    let folder = Folder::new().with("f", "a\na\n");
    for (report, expected) in [
        ("-l", "(standard input)\n"),
        ("-L", "(standard input)\n"),
        ("-q", ""),
    ] {
        let mut file = File::open(folder.path("f")).unwrap();
        let mut command = folder.command(FLATGREP, &["-m1", report, "a", "-", "-"]);
        assert_eq!(
            command
                .stdin(file.try_clone().unwrap())
                .output()
                .unwrap()
                .stdout,
            expected.as_bytes()
        );
        assert_eq!(file.stream_position().unwrap(), 4, "{report}");
    }
}

#[cfg(unix)]
#[test]
fn input_may_be_the_output_only_if_it_cannot_feed_on_itself() {
    for (args, status) in [
        (&["a"][..], 2),
        (&["a", "f"], 2),
        (&["-q", "a", "f"], 0),
        (&["-c", "a"], 0),
        (&["-m1", "a", "f"], 0),
    ] {
        let folder = Folder::new().with("f", "a\n");
        let input = File::open(folder.path("f"));
        let output = File::options().append(true).open(folder.path("f"));
        let ran = folder
            .command(FLATGREP, args)
            .stdin(input.unwrap())
            .stdout(output.unwrap())
            .output()
            .unwrap();
        assert_eq!(ran.status.code(), Some(status), "{args:?}");
    }
}

#[test]
fn values_may_start_with_a_dash_or_an_equals_sign() {
    assert_eq!(flatgrep(&["-ie=1"], "k=1\nk1\n").stdout, "k=1\n");
    assert_eq!(
        flatgrep(&["-e", "-1", "--regexp", "-2", "-m=5"], "-1\n1\n-2\n").stdout,
        "-1\n-2\n"
    );
    assert_eq!(
        flatgrep(&["-H", "--lab", "-3", "--", "-1"], "-1\n").stdout,
        "-3:-1\n"
    );
    assert_eq!(
        Folder::new()
            .with("-x", "a\n")
            .flatgrep(&["--include", "-*", "-f", "-x", "--", "-x"])
            .stdout,
        "a\n"
    );
}

#[test]
fn context_has_a_short_form_and_a_separator_of_choice() {
    let log = "a\nx\ny\nz\na\n";
    assert_eq!(
        flatgrep(&["-1n", "a"], log).stdout,
        "1:a\n2-x\n--\n4-z\n5:a\n"
    );
    assert_eq!(
        flatgrep(&["-10", "-A0", "--group-separator", "--", "y"], log).stdout,
        "a\nx\ny\n"
    );
    assert_eq!(
        flatgrep(&["-0", "--group-separator=", "a"], log).stdout,
        "a\n\na\n"
    );
    assert_eq!(
        flatgrep(&["-0", "--no-group-separator", "a"], log).stdout,
        "a\na\n"
    );
}

#[test]
fn binary_files_are_searched_skipped_or_only_named() {
    let log = format!("{}a\0\nERROR\n", "line\n".repeat(1000));
    assert_eq!(
        flatgrep(&["-I", "--binary-files=text", "ERROR"], &log).stdout,
        "ERROR\n"
    );
    assert_eq!(
        flatgrep(&["--binary-files=without-match", "-c", "ERROR"], &log).stdout,
        "0\n"
    );
    let named = flatgrep(&["--binary-files=binary", "ERROR"], &log);
    assert_eq!(
        (&*named.stdout, &*named.stderr, named.status),
        ("", "flatgrep: (standard input): binary file matches\n", 0)
    );
}

#[test]
fn stripped_colour_codes_count_in_offsets() {
    let log = "ok\n\x1b[31mERROR\x1b[0m db\n";
    assert_eq!(
        flatgrep(&["--strip-color", "-b", "ERROR db"], log).stdout,
        "3:ERROR db\n"
    );
    assert_eq!(
        flatgrep(&["--strip-color", "-ob", "ERROR|db"], log).stdout,
        "8:ERROR\n18:db\n"
    );
    assert!(
        flatgrep(&["--strip-color", "--json", "ERROR"], log)
            .stdout
            .contains(r#"{"start":5,"end":10,"text":"ERROR"}"#)
    );
}

#[test]
fn silent_mistakes_get_one_line() {
    for (args, hint) in [
        (&["[:digit:]+"][..], "[[:digit:]]"),
        (&["a", "--and", "[^:space:]"], "[^[:space:]]"),
        (&["--replace", "$1_x", "(a)"], "${1}_x"),
        (&["--replace", "$user", "(a)"], "$user names no group"),
        (&[r"\r$"], r"without its \r\n"),
        (&["-v", r"a\{3\}"], "a{3}"),
        (
            &["-oF", "-e", "a.1", "-e", "b", "-e", "a.15"],
            "a.1 comes before a.15",
        ),
    ] {
        let stderr = flatgrep(args, "aaa\r\n").stderr;
        assert!(
            stderr.contains(hint) && stderr.lines().count() == 1,
            "{args:?}: {stderr}"
        );
    }
    for args in [
        &["[[:digit:]]"][..],
        &["-F", "[:digit:]"],
        &["--replace", "${1}_x $$y $0", "(a)"],
        &["-o", "-e", "a15", "-e", "a1"],
        &["-ow", "-e", "a1", "-e", "a15"],
        &["-oE", "-e", "a1", "-e", "a15"],
        &["-e", "a1", "-e", "a15"],
    ] {
        assert_eq!(flatgrep(args, "aaa\n").stderr, "", "{args:?}");
    }
}
