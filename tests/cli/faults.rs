//! Limits, and things that go wrong in the middle of a search.

use crate::run::{FLATGREP, Folder, flatgrep};
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileExt;

const LINE: &str = "a line of the log\n";
const LINES: usize = 1_500_000;

/// Starts a search of `text` that prints far more than it can queue, calls `meddle` while it is stalled on its
/// reader, and gives what was printed, the exit status and the errors.
fn stalled(
    text: &str,
    args: &[&str],
    meddle: impl FnOnce(&std::path::Path),
) -> (Vec<u8>, Option<i32>, String) {
    let folder = Folder::new().with("f", text);
    let mut child = folder.command(FLATGREP, args).arg("f").spawn().unwrap();
    let mut stdout = child.stdout.take().unwrap();
    let mut printed = vec![0; 1];
    stdout.read_exact(&mut printed).unwrap();
    meddle(&folder.path("f"));
    stdout.read_to_end(&mut printed).unwrap();
    let ended = child.wait_with_output().unwrap();
    (
        printed,
        ended.status.code(),
        String::from_utf8(ended.stderr).unwrap(),
    )
}

/// The same for a search that prints all of a usual log. It gives the number of lines.
fn meddled(meddle: impl FnOnce(&std::path::Path)) -> (usize, Option<i32>, String) {
    let (printed, status, stderr) = stalled(&LINE.repeat(LINES), &["-j2", "-v", "zzz"], meddle);
    let lines = printed.len() / LINE.len();
    assert!(
        printed == LINE.repeat(lines).as_bytes(),
        "it printed what was never in the file"
    );
    (lines, status, stderr)
}

#[test]
fn file_that_is_truncated_is_an_error_and_yields_no_zeros() {
    for len in [0, 20_000_001, (LINES * LINE.len() - 5) as u64] {
        let (lines, status, stderr) = meddled(|path| {
            std::fs::File::options()
                .write(true)
                .open(path)
                .unwrap()
                .set_len(len)
                .unwrap()
        });
        assert!(
            lines < LINES && status == Some(2) && stderr.contains("f: the file was truncated"),
            "{len}: {status:?} {stderr}"
        );
    }
}

#[test]
fn file_that_is_truncated_while_it_is_merged_is_an_error_and_yields_no_zeros() {
    let line = format!("2026-03-10T09:00:00Z {:200}\n", "a line of the log");
    let lines_at = |hour: usize| line.replace("T09", &format!("T{hour}")).repeat(10_000);
    let log: String = (10..22).map(lines_at).collect();
    let truncate = |path: &std::path::Path| drop(std::fs::File::create(path).unwrap());
    let (printed, status, stderr) = stalled(&log, &["--merge", ""], truncate);
    assert!(printed.len() < log.len() && log.as_bytes().starts_with(&printed));
    assert!(
        status == Some(2) && stderr.contains("f: the file was truncated"),
        "{stderr}"
    );
}

#[test]
fn file_that_is_emptied_and_grows_again_is_an_error_and_yields_no_zeros() {
    let (lines, status, stderr) = meddled(|path| {
        std::fs::File::create(path)
            .unwrap()
            .set_len((2 * LINES * LINE.len()) as u64)
            .unwrap();
    });
    assert!(
        lines < LINES && status == Some(2) && stderr.contains("f: the file was truncated"),
        "{stderr}"
    );
}

#[test]
fn truncation_is_noticed_in_a_log_that_starts_with_the_hole_of_an_earlier_one() {
    let text = "\0".repeat(4096) + &LINE.repeat(LINES);
    let (_, status, stderr) = stalled(&text, &["-a", "line"], |path| {
        std::fs::File::create(path)
            .unwrap()
            .set_len(2 * text.len() as u64)
            .unwrap();
    });
    assert!(
        status == Some(2) && stderr.contains("f: the file was truncated"),
        "{status:?} {stderr}"
    );
}

#[test]
fn truncation_between_the_matches_of_a_look_around_is_an_error() {
    let text = "abc;".repeat(100_000) + "\n" + &LINE.repeat(100_000);
    let (_, status, stderr) = stalled(&text, &["-j1", "--json", "-P", "a.*?;(?!.*x)"], |path| {
        _ = std::fs::File::create(path).unwrap()
    });
    assert!(
        status == Some(2) && stderr.contains("f: the file was truncated"),
        "{status:?} {stderr}"
    );
}

#[test]
fn truncation_in_the_middle_of_a_character_is_neither_a_panic_nor_a_hang() {
    let words: String = (0..50)
        .map(|number| format!("слово{number}\\d\n"))
        .collect();
    let folder = Folder::new().with("words", words);
    let text = "Соединение восстановлено\n".repeat(200_000);
    for (wait, pattern) in (0..24).zip(
        [["-e", r"\p{Lu}\p{Ll}{10}\p{Lu}"], ["-f", "words"]]
            .iter()
            .cycle(),
    ) {
        std::fs::write(folder.path("f"), &text).unwrap();
        let child = folder
            .command(FLATGREP, &["-j1", "-c", pattern[0], pattern[1], "f"])
            .spawn()
            .unwrap();
        std::thread::sleep(std::time::Duration::from_millis(3 * wait));
        std::fs::File::options()
            .write(true)
            .open(folder.path("f"))
            .unwrap()
            .set_len(0)
            .unwrap();
        assert!(matches!(
            child.wait_with_output().unwrap().status.code(),
            Some(1 | 2)
        ));
    }
}

#[test]
fn log_that_grows_by_writing_over_its_trailer_is_searched_to_its_end() {
    let (printed, status, stderr) =
        stalled(&(LINE.repeat(LINES) + "</log>\n"), &["line"], |path| {
            let file = std::fs::File::options().write(true).open(path).unwrap();
            file.write_all_at(b"one more\n</log>\n", (LINES * LINE.len()) as u64)
                .unwrap();
        });
    assert_eq!(
        (printed.len(), status, &*stderr),
        (LINES * LINE.len(), Some(0), "")
    );
}

#[test]
fn file_that_is_replaced_or_removed_is_searched_to_its_end() {
    let replace = |path: &std::path::Path| {
        std::fs::remove_file(path).unwrap();
        std::fs::write(path, "other\n").unwrap();
    };
    assert_eq!(meddled(replace), (LINES, Some(0), String::new()));
}

#[test]
fn closed_pipe_ends_the_search_quietly() {
    let folder = Folder::new().with("f", LINE.repeat(200_000));
    let mut child = folder.command(FLATGREP, &["line", "f"]).spawn().unwrap();
    drop(child.stdout.take());
    let ended = child.wait_with_output().unwrap();
    assert_eq!((ended.status.code(), ended.stderr), (Some(0), Vec::new()));
}

#[cfg(target_os = "linux")]
#[test]
fn full_disk_and_read_error_do_not_pass_for_no_match() {
    let folder = Folder::new().with("f", "x\n");
    let ended = folder
        .command(FLATGREP, &["-c", "y", "f"])
        .stdout(std::fs::File::create("/dev/full").unwrap())
        .output()
        .unwrap();
    assert!(
        ended.status.code() == Some(2)
            && String::from_utf8_lossy(&ended.stderr).contains("No space")
    );
    let ended = folder
        .command(FLATGREP, &["y"])
        .stdin(std::fs::File::open(folder.path("")).unwrap())
        .output()
        .unwrap();
    assert!(
        ended.status.code() == Some(2)
            && String::from_utf8_lossy(&ended.stderr).contains("(standard input): Is a directory")
    );
}

#[test]
fn over_long_line_or_record_is_reported_and_passed_over() {
    let text = format!(
        "E 1\n{}\nE {}\n x\n x\n x\nE 7",
        "E".repeat(10),
        "y".repeat(300)
    );
    let folder = Folder::new().with("f", &text);
    for size in ["1", "7", "1M"] {
        let args = ["-n", "E", "--max-line-size=10", "--chunk-size", size];
        for ran in [
            flatgrep(&args, &text),
            folder.flatgrep(&[&args[..], &["f"]].concat()),
        ] {
            ran.assert_error(&["line at byte 15", "--max-line-size"]);
            assert_eq!(ran.stdout, "1:E 1\n2:EEEEEEEEEE\n7:E 7\n");
        }
        let args = [&args[..], &["--record=^E"]].concat();
        let text = "E 1\nE 2\n x\n x\n x\nE 6\n x\n";
        for ran in [
            flatgrep(&args, text),
            Folder::new()
                .with("f", text)
                .flatgrep(&[&args[..], &["f"]].concat()),
        ] {
            ran.assert_error(&["record at byte 4"]);
            assert_eq!(ran.stdout, "1:E 1\n6:E 6\n7: x\n");
        }
    }
}

#[test]
fn each_refusal_names_its_limit() {
    flatgrep(&["x{1000}{1000}{1000}"], "").assert_error(&["size limit", "--size-limit"]);
    flatgrep(&[&format!("{}a{}", "(".repeat(300), ")".repeat(300))], "")
        .assert_error(&["nesting exceeds the limit of 250"]);
    flatgrep(&["--engine=eager", "--cache-size=64K", "a[ab]{20}c"], "")
        .assert_error(&["limit of 64 KiB", "--cache-size"]);
}

#[test]
fn offsets_past_four_gibibytes_are_right() {
    let folder = Folder::new();
    std::fs::File::create(folder.path("sparse"))
        .unwrap()
        .write_all_at(b"\nERR\nx ERR\n", 5 << 30)
        .unwrap();
    assert_eq!(
        folder
            .flatgrep(&["-ob", "--byte-range=5368709122:", "ERR", "sparse"])
            .stdout,
        "5368709127:ERR\n"
    );
}

#[test]
fn only_tabs_and_colours_reach_the_terminal() {
    let name = std::ffi::OsStr::from_bytes(b"\x1b[1;31ma\t\x1b]0;x\x07\r\xc2\x9b\xe9\x1b[2J");
    let folder = Folder::new();
    let ended = folder.command(FLATGREP, &["x"]).arg(name).output().unwrap();
    let stderr = String::from_utf8(ended.stderr).unwrap();
    assert!(
        stderr.starts_with("flatgrep: \x1b[1;31ma\t\\x1b]0;x\\x07\\x0d\\x9b\\xe9\\x1b[2J: "),
        "{stderr:?}"
    );
}
