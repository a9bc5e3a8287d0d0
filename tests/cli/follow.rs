//! `--follow`. Each step waits for the line that it causes, so nothing depends on timing.

use crate::run::{FLATGREP, Folder};
use std::io::{BufRead, BufReader, Write};

fn append(folder: &Folder, name: &str, text: &str) {
    std::fs::OpenOptions::new()
        .append(true)
        .create(true)
        .open(folder.path(name))
        .unwrap()
        .write_all(text.as_bytes())
        .unwrap();
}

#[test]
fn no_line_is_lost_or_halved_across_rotation_and_truncation() {
    let folder = Folder::new().with("a", "ERR 1\nER").with("b", "ERR b\nERR never finished");
    let mut child = folder.command(FLATGREP, &["--follow", "-n", "ERR", "a", "b"]).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    let mut expect = |line: &str| assert_eq!(lines.next().unwrap().unwrap(), line);
    expect("a:1:ERR 1");
    expect("b:1:ERR b");

    append(&folder, "a", "R 2\n");
    std::fs::rename(folder.path("a"), folder.path("a.1")).unwrap();
    append(&folder, "a", "\u{feff}ERR new\n");
    expect("a:2:ERR 2");
    expect("a:1:ERR new");
    append(&folder, "a.1", "ERR late\n");
    expect("a:3:ERR late");

    std::fs::write(folder.path("b"), "ERR rewritten, and longer than it was before\n").unwrap();
    expect("b:1:ERR rewritten, and longer than it was before");
    child.kill().unwrap();
    child.wait().unwrap();
}

#[test]
fn limit_counts_across_a_rotation_and_ends_the_wait() {
    let folder = Folder::new().with("f", "ERR 1\n");
    let mut child = folder.command(FLATGREP, &["--follow", "-m2", "ERR", "f"]).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    assert_eq!(lines.next().unwrap(), "ERR 1");
    std::fs::rename(folder.path("f"), folder.path("f.1")).unwrap();
    append(&folder, "f", "ERR 2\nERR 3\n");
    assert_eq!(lines.collect::<Vec<_>>(), ["ERR 2"]);
    assert!(child.wait().unwrap().success());
}

#[test]
fn folder_gains_files_and_no_rotated_line_comes_twice() {
    let folder = Folder::new().with("d/app.log", "ERR 1\n").with("d/web.log", "ERR a\n");
    let mut child = folder.command(FLATGREP, &["--follow", "-h", "ERR", "d"]).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    let mut expect = |line: &str| assert_eq!(lines.next().unwrap().unwrap(), line);
    expect("ERR 1");
    expect("ERR a");

    std::fs::rename(folder.path("d/app.log"), folder.path("d/app.log.1")).unwrap();
    append(&folder, "d/app.log", "ERR 1\n");
    expect("ERR 1");
    append(&folder, "d/new", "ERR new\n");
    expect("ERR new");

    // A rotation by copying, in which the copy has a line that was not seen in the original.
    std::fs::write(folder.path("d/web.log"), "").unwrap();
    append(&folder, "d/web.log.1", "ERR a\nERR b\n");
    expect("ERR b");
    append(&folder, "d/web.log", "ERR c\n");
    expect("ERR c");
    child.kill().unwrap();
    child.wait().unwrap();
}

#[test]
fn hundreds_of_files_start_in_their_order() {
    let folder = (100..500).fold(Folder::new(), |folder, n| folder.with(&format!("d/{n}"), format!("{n}\n")));
    let expected: String = (100..500).map(|n| format!("{n}\n")).collect();
    assert_eq!(folder.flatgrep(&["--follow", "-hm1", "", "d"]).stdout, expected);
}
