//! Logs as they are really stored.

use crate::run::{Folder, flatgrep};
use std::io::{Read, Write};

fn gzip(text: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(text).unwrap();
    encoder.finish().unwrap()
}

fn all_of(mut reader: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    reader.read_to_end(&mut bytes).unwrap();
    bytes
}

type Pack = fn(&[u8]) -> Vec<u8>;

const ARCHIVES: [(&str, Pack); 4] = [
    ("gzip", gzip),
    ("zstd", |text| zstd::encode_all(text, 1).unwrap()),
    ("xz", |text| all_of(liblzma::read::XzEncoder::new(text, 0))),
    ("bzip2", |text| {
        all_of(bzip2::read::BzEncoder::new(
            text,
            bzip2::Compression::fast(),
        ))
    }),
];

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

#[test]
fn archives_are_known_by_content_and_all_members_are_read() {
    for (name, pack) in ARCHIVES {
        let bytes = [pack(b"ERR 1\nok\nER"), pack(b""), pack(b"R 2\n")].concat();
        assert_eq!(
            flatgrep(&["-n", "ERR"], &bytes).stdout,
            "1:ERR 1\n3:ERR 2\n",
            "{name}"
        );
        assert_eq!(
            Folder::new()
                .with("a", &bytes)
                .with("b", gzip(&bytes))
                .flatgrep(&["-c", "ERR", "a", "b"])
                .stdout,
            "a:2\nb:2\n",
            "{name}"
        );
    }
}

#[test]
fn damaged_archive_gives_its_matches_so_far_and_then_an_error() {
    let text: String = (0..100_000).map(|n| format!("{n}\n")).collect();
    for (name, pack) in ARCHIVES {
        let whole = pack(text.as_bytes());
        let ran = Folder::new()
            .with("old.1", &whole[..whole.len() * 3 / 4])
            .with("new", "17\n")
            .flatgrep(&["-x", "17|99999", "old.1", "new"]);
        ran.assert_error(&["old.1: the ", name]);
        assert_eq!(ran.stdout, "old.1:17\nnew:17\n", "{name}");
    }
}

#[test]
fn text_that_starts_like_an_archive_is_text() {
    for start in [&b"BZh9"[..], b"BZh91AY&SY", b"\x1f\x8b\x08", b"(\xb5/\xfd"] {
        assert_eq!(
            flatgrep(
                &["-c", "ERR"],
                [start, b" is how it starts\nERR\n"].concat()
            )
            .stdout,
            "1\n"
        );
    }
}

#[test]
fn byte_order_mark_is_dropped_but_counts_in_offsets() {
    assert_eq!(
        flatgrep(&["-b", "^a"], "\u{feff}a\na\n").stdout,
        "3:a\n5:a\n"
    );
    assert_eq!(
        flatgrep(&["-b", "--encoding=none", "^a"], "\u{feff}a\na\n").stdout,
        "5:a\n"
    );
}

#[test]
fn utf16_is_searched_and_printed_as_utf8() {
    for text in ["\u{feff}no\r\ncafé 😀\r\n", "no\r\ncafé 😀\r\n"] {
        for bytes in [
            utf16(text, u16::to_le_bytes),
            utf16(text, u16::to_be_bytes),
            gzip(&utf16(text, u16::to_le_bytes)),
        ] {
            assert_eq!(flatgrep(&["-n", "é .$"], bytes).stdout, "2:café 😀\r\n");
        }
    }
    assert_eq!(
        flatgrep(&["--encoding=none", "ab"], utf16("ab\n", u16::to_le_bytes)).status,
        1
    );
    flatgrep(&["a"], b"\xff\xfe\0\0a\0\0\0").assert_error(&["UTF-32"]);
}

#[test]
fn named_encoding_also_serves_a_pattern_file_that_needs_it() {
    let folder = Folder::new()
        .with("log", b"\xee\xf8\xe8\xe1\xea\xe0\nok\n")
        .with("list", b"\xee\xf8\n");
    assert_eq!(
        folder
            .flatgrep(&["--encoding", "windows-1251", "-f", "list", "log"])
            .stdout,
        "ошибка\n"
    );
    folder
        .flatgrep(&["--encoding", "klingon", "a"])
        .assert_error(&["klingon"]);
}

#[test]
fn stray_byte_matches_as_windows_1252_and_is_printed_as_it_was() {
    assert_eq!(
        flatgrep(&["-ob", r"\bé\w+ €.*!"], b"\xe9 \xe9t\xc3\xa9 \x80\xff!\n").bytes,
        b"2:\xe9t\xc3\xa9 \x80\xff!\n"
    );
    assert_eq!(flatgrep(&["-cw", "caf"], b"caf\xe9\n").stdout, "0\n");
    assert_eq!(
        flatgrep(&["-c", r"(?-u:\xe9)$"], b"caf\xe9\n").stdout,
        "1\n"
    );
}

#[test]
fn blank_pattern_line_and_lone_cr_earn_warnings() {
    let ran = Folder::new()
        .with("p", "a\r\n\r\n")
        .with("f", "x\n")
        .flatgrep(&["-f", "p", "f"]);
    assert!(
        ran.stdout == "x\n" && ran.status == 0 && ran.stderr.contains("warning: p:2: a blank line")
    );
    let ran = Folder::new()
        .with("p", "a\rb\r")
        .with("f", "b\rc\r")
        .flatgrep(&["-cf", "p", "f"]);
    assert!(
        ran.stdout == "1\n"
            && ran.stderr.contains("p:1: lines end in CR")
            && ran.stderr.contains("f:1: lines end in CR")
    );
}

#[cfg(target_os = "linux")]
#[test]
fn walk_survives_loops_sockets_odd_names_and_its_own_output() {
    use std::os::unix::ffi::OsStrExt;

    let folder = Folder::new().with("d/a", "x\n").with("d/out", "x\n");
    std::os::unix::fs::symlink(folder.path("d"), folder.path("d/loop")).unwrap();
    let _socket = std::os::unix::net::UnixListener::bind(folder.path("d/socket")).unwrap();
    assert!(
        folder
            .command("mkfifo", &["d/fifo"])
            .status()
            .unwrap()
            .success()
    );
    std::fs::write(
        folder.path("d").join(std::ffi::OsStr::from_bytes(b"\xff")),
        "x\n",
    )
    .unwrap();
    let out = std::fs::OpenOptions::new()
        .append(true)
        .open(folder.path("d/out"))
        .unwrap();
    let ran = folder
        .command(crate::run::FLATGREP, &["-R", "x", "d"])
        .stdout(out)
        .output()
        .unwrap();
    assert_eq!(
        std::fs::read(folder.path("d/out")).unwrap(),
        b"x\nd/a:x\nd/\xff:x\n"
    );
    assert!(ran.status.success() && String::from_utf8_lossy(&ran.stderr).contains("d/loop"));
}

#[test]
fn what_is_probably_a_mistake_earns_a_warning() {
    assert!(
        flatgrep(&["a"], b"\xc1\xac\xbd\xd3 a \xca\xa7\xb0\xdc\n")
            .stderr
            .contains("--encoding")
    );
    assert_eq!(
        flatgrep(&["a"], b"r\xe9sum\xe9 gr\xf6\xdfe \xe0 \xc3\xa9\n").stderr,
        ""
    );
    let folder = Folder::new().with("p", "a \nb \n").with("r", "# none\n");
    assert!(
        folder
            .flatgrep(&["-f", "p"])
            .stderr
            .contains("p:1: every line ends in white space")
    );
    assert!(
        folder
            .flatgrep(&["--rules", "r"])
            .stderr
            .contains("r: there are no rules")
    );
}
