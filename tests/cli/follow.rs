//! `--follow`. Each step waits for the line that it causes, so nothing depends on timing.

use crate::run::{FLATGREP, Folder};
use std::io::{BufRead, BufReader, Lines, Write};
use std::process::{Child, ChildStdout};

fn append(folder: &Folder, name: &str, text: impl AsRef<[u8]>) {
    std::fs::OpenOptions::new()
        .append(true)
        .create(true)
        .open(folder.path(name))
        .unwrap()
        .write_all(text.as_ref())
        .unwrap();
}

#[test]
fn no_line_is_lost_or_halved_across_rotation_and_truncation() {
    let folder = Folder::new()
        .with("a", "ERR 1\nER")
        .with("b", "ERR b\nERR never finished");
    let mut child = folder
        .command(FLATGREP, &["--follow", "-n", "ERR", "a", "b"])
        .spawn()
        .unwrap();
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

    std::fs::write(
        folder.path("b"),
        "ERR rewritten, and longer than it was before\n",
    )
    .unwrap();
    expect("b:1:ERR rewritten, and longer than it was before");
    child.kill().unwrap();
    child.wait().unwrap();
}

#[test]
fn limit_counts_across_a_rotation_and_ends_the_wait() {
    let folder = Folder::new().with("f", "ERR 1\n");
    let mut child = folder
        .command(FLATGREP, &["--follow", "-m2", "ERR", "f"])
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap())
        .lines()
        .map(Result::unwrap);
    assert_eq!(lines.next().unwrap(), "ERR 1");
    std::fs::rename(folder.path("f"), folder.path("f.1")).unwrap();
    append(&folder, "f", "ERR 2\nERR 3\n");
    assert_eq!(lines.collect::<Vec<_>>(), ["ERR 2"]);
    assert!(child.wait().unwrap().success());
}

#[test]
fn folder_gains_files_and_no_rotated_line_comes_twice() {
    let folder = Folder::new()
        .with("d/app.log", "ERR 1\n")
        .with("d/web.log", "ERR a\n");
    let mut child = folder
        .command(FLATGREP, &["--follow", "-h", "ERR", "d"])
        .spawn()
        .unwrap();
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
    let folder = (100..500).fold(Folder::new(), |folder, n| {
        folder.with(&format!("d/{n}"), format!("{n}\n"))
    });
    let expected: String = (100..500).map(|n| format!("{n}\n")).collect();
    assert_eq!(
        folder.flatgrep(&["--follow", "-hm1", "", "d"]).stdout,
        expected
    );
}

/// `flatgrep --follow -h ARGS E d`, until it is dropped.
struct Following {
    child: Child,
    lines: Lines<BufReader<ChildStdout>>,
}

impl Following {
    fn start(folder: &Folder, args: &[&str]) -> Self {
        let mut child = folder
            .command(FLATGREP, &[&["--follow", "-h"], args, &["E", "d"]].concat())
            .spawn()
            .unwrap();
        Self {
            lines: BufReader::new(child.stdout.take().unwrap()).lines(),
            child,
        }
    }

    #[track_caller]
    fn expect(&mut self, lines: &[&str]) {
        for line in lines {
            assert_eq!(self.lines.next().unwrap().unwrap().trim_end(), *line);
        }
    }
}

impl Drop for Following {
    fn drop(&mut self) {
        self.child.kill().unwrap();
        self.child.wait().unwrap();
    }
}

fn write(folder: &Folder, name: &str, bytes: impl AsRef<[u8]>) {
    std::fs::write(folder.path(name), bytes).unwrap();
}

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn another_log_that_starts_alike_is_read_whole() {
    let start = format!("E start\n{}", "a long banner\n".repeat(30));
    for start in ["E start\n", &start] {
        let folder = Folder::new()
            .with("d/app-1.log", start)
            .with("d/web-a.log", start);
        let mut following = Following::start(&folder, &[]);
        following.expect(&["E start", "E start"]);
        std::fs::remove_file(folder.path("d/app-1.log")).unwrap();
        write(&folder, "d/web-a.log", "E again\n");
        following.expect(&["E again"]);
        for name in ["d/app-2.log", "d/web-b.log"] {
            write(&folder, name, format!("{start}E new\n"));
            following.expect(&["E start", "E new"]);
        }
    }
}

#[test]
fn name_of_a_copy_and_a_first_line_or_a_banner_do_not_make_a_copy() {
    let banner = "a long banner\n".repeat(30);
    let folder = Folder::new()
        .with("d/a.log", "E start\n")
        .with("d/b.log", format!("{banner}E one\n"));
    let mut following = Following::start(&folder, &[]);
    following.expect(&["E start", "E one"]);
    write(&folder, "d/a.log.2", "E start\nE new\n");
    following.expect(&["E start", "E new"]);
    std::fs::remove_file(folder.path("d/b.log")).unwrap();
    write(&folder, "d/b.log.1", format!("{banner}E two\nE three\n"));
    following.expect(&["E two", "E three"]);
}

#[test]
fn copy_is_searched_from_where_its_original_was_left_in_any_encoding() {
    let wide = |text: &str| {
        text.encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>()
    };
    for seen in [
        wide("\u{feff}E one\r\nE two\r\n"),
        wide("E one\r\nE two\r\n"),
        [&b"E one\r\n"[..], &wide("E two\r\n")].concat(),
    ] {
        let folder = Folder::new().with("d/a.log", &seen);
        let mut following = Following::start(&folder, &[]);
        following.expect(&["E one", "E two"]);
        write(&folder, "d/a.log", "");
        write(
            &folder,
            "d/a.log.1",
            [seen, wide("E three\r\nE four\r\n")].concat(),
        );
        following.expect(&["E three", "E four"]);
    }
}

#[test]
fn copy_is_known_before_its_original_is_truncated() {
    let seen = format!("E old\n{}", "filler\n".repeat(50));
    let copy = format!("{seen}E new\n");
    let cases = [
        ("d/a.log.1", &*seen, copy.into_bytes()),
        ("d/a.log.1.gz", "E old\n", gzip("E old\nE new\n")),
    ];
    // Both wait for a truncation at the same time.
    let waiting = cases.map(|(name, seen, copy)| {
        let folder = Folder::new().with("d/a.log", seen);
        let mut following = Following::start(&folder, &[]);
        following.expect(&["E old"]);
        write(&folder, name, copy);
        (following, folder)
    });
    for (mut following, _folder) in waiting {
        following.expect(&["E new"]);
    }
}

#[test]
fn copies_of_earlier_generations_and_of_renamed_files_are_known() {
    let folder = Folder::new().with("d/a.log", "E 1\n");
    let mut following = Following::start(&folder, &[]);
    following.expect(&["E 1"]);
    for line in ["E 2", "E 3", "E 4"] {
        write(&folder, "d/a.log", format!("{line}\n"));
        following.expect(&[line]);
    }
    // The second copy takes the place of the first.
    for (copy, unseen) in [("E 1\nE 1b\n", "E 1b"), ("E 2\nE 2b\n", "E 2b")] {
        write(&folder, "d/a.log.1", copy);
        following.expect(&[unseen]);
    }
    std::fs::remove_file(folder.path("d/a.log")).unwrap();
    write(&folder, "d/2026-a.log.gz", gzip("E 4\nE 4b\n"));
    following.expect(&["E 4b"]);
}

#[test]
fn range_applies_to_files_that_appear_later() {
    let folder = Folder::new().with("d/a", "E a1\nE a2\n");
    let mut following = Following::start(&folder, &["--byte-range", "5:"]);
    following.expect(&["E a2"]);
    write(&folder, "d/b", "E b1\nE b2\n");
    following.expect(&["E b2"]);
}

#[test]
fn rotated_file_gives_up_its_last_record_and_is_still_read() {
    let folder = Folder::new().with("d/a", "E 1\nE 2\n more\n");
    let mut following = Following::start(&folder, &["-n", "--record", "^E"]);
    following.expect(&["1:E 1"]);
    std::fs::rename(folder.path("d/a"), folder.path("a.1")).unwrap();
    following.expect(&["2:E 2", "3: more"]);
    append(&folder, "a.1", "E 4\nE 5\n");
    following.expect(&["4:E 4", "5:E 5"]);
    append(&folder, "a.1", " late\nE 7\n");
    following.expect(&["5:E 5", "6: late"]);
}

#[test]
fn unfinished_line_of_a_rotated_file_comes_again_if_it_is_finished() {
    let folder = Folder::new().with("d/a", "E 1\nE ha");
    let mut following = Following::start(&folder, &[]);
    following.expect(&["E 1"]);
    std::fs::rename(folder.path("d/a"), folder.path("d/a.1")).unwrap();
    following.expect(&["E ha"]);
    append(&folder, "d/a.1", "lf\nE 3\n");
    following.expect(&["E half", "E 3"]);
}

#[test]
fn quiet_log_gives_out_its_last_record_and_again_if_that_grows() {
    let folder = Folder::new().with("d/a", "E 1\n more\nE ha");
    let mut following = Following::start(&folder, &["-nb", "--record", "^E"]);
    following.expect(&["1:0:E 1", "2:4: more"]);
    append(&folder, "d/a", "lf\n");
    following.expect(&["3:10:E half"]);
    append(&folder, "d/a", " late\nE 5\n");
    following.expect(&["3:10:E half", "4:17: late", "5:23:E 5"]);
}

#[test]
fn last_record_that_reaches_the_limit_ends_the_wait() {
    let folder = Folder::new().with("a", "E 1\n more\n");
    assert_eq!(
        folder
            .flatgrep(&["--follow", "-m1", "--record", "^E", "E", "a"])
            .stdout,
        "E 1\n more\n"
    );
}

#[test]
fn quiet_pipe_gives_out_its_last_record() {
    let mut child = Folder::new()
        .command(FLATGREP, &["--follow", "--record", "^E", "E"])
        .current_dir("/")
        .spawn()
        .unwrap();
    let mut stdin = child.stdin.take().unwrap();
    stdin.write_all(b"E 1\n").unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap())
        .lines()
        .map(Result::unwrap);
    assert_eq!(lines.next().unwrap(), "E 1");
    drop(stdin);
    assert_eq!(lines.next(), None);
    assert!(child.wait().unwrap().success());
}

#[test]
fn records_keep_their_order_across_a_rotation() {
    let folder = Folder::new().with("d/a", "E 1\nE 2\n");
    let mut following = Following::start(&folder, &["--record", "^E"]);
    following.expect(&["E 1"]);
    write(&folder, "new", "E 3\nE 4\n");
    std::fs::rename(folder.path("new"), folder.path("d/a")).unwrap();
    following.expect(&["E 2", "E 3", "E 4"]);
}

#[test]
fn last_lines_are_merged_and_later_files_are_read_whole() {
    let line = |second: u32| format!("2026-03-10T09:00:0{second}Z E{second}\n");
    let folder = Folder::new()
        .with("d/a", line(0) + &line(2) + &line(4))
        .with("d/b", line(1) + &line(3));
    let mut following = Following::start(&folder, &["--merge", "--tail", "2", "-no"]);
    following.expect(&["1:E", "2:E", "2:E", "3:E"]);
    write(&folder, "d/c", line(7) + &line(6) + &line(5));
    following.expect(&["3:E", "2:E", "1:E"]);
}

#[test]
fn quiet_log_does_not_give_out_half_a_message() {
    let line = |rest: &str| format!("2026-03-10T09:00:00Z stdout {rest}\n");
    let folder = Folder::new().with("d/a", line("F E 1") + &line("F E 2") + &line("P more"));
    let mut following = Following::start(&folder, &["--unwrap", "--record", "^E"]);
    following.expect(&["E 1"]);
    // Longer than a log has to be quiet for its last record to be given out.
    std::thread::sleep(std::time::Duration::from_millis(1500));
    append(&folder, "d/a", line("F over"));
    following.expect(&["E 2", "moreover"]);
}
