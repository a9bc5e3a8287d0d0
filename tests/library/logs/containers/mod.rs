//! Compression and archives. What holds for every kind of container is tested here.

mod streams;
mod tars;
mod writers;
mod zips;

use super::{events, found, gzip, query};
use flatdfa::logs::{ErrorKind, Event, QueryBuilder, Source, parse_time};
use std::io::Read;
use std::ops::ControlFlow::{Break, Continue};
use writers::{Zip, all_of, lz4, lzma, pax, tar, zip};

#[test]
fn members_are_logs_of_their_own_at_any_depth() {
    let long_name = format!("{}/b.log.gz", "deep".repeat(40));
    let inner = gzip(&tar(&[
        ("a.log", b"ERROR a"),
        ("empty", b""),
        (&long_name, &gzip(b"ok\nERROR b\n")),
    ]));
    let expected = [
        "-{old.tgz}{a.log}:1:ERROR a".to_owned(),
        format!("-{{old.tgz}}{{{long_name}}}:2:ERROR b"),
        "-{c}:1:ERROR PK\x07\x08 c".to_owned(),
    ];
    let members = [
        ("folder/", &b""[..]),
        ("old.tgz", &inner),
        ("c", b"ERROR PK\x07\x08 c\n"),
    ];
    for bytes in [
        tar(&members),
        zip(0, 0, &members),
        zip(0, 8, &members),
        zip(8, 0, &members),
        zip(8, 8, &members),
    ] {
        assert_eq!(found("^ERROR", &bytes), expected);
        let kept = events(
            &query("^ERROR"),
            Source::slice(&bytes).members(|_, name| name == "c"),
        );
        assert_eq!(kept, expected[2..]);
    }
}

#[test]
fn no_cut_of_an_archive_passes_silently() {
    let members = [("a", &b"ERROR a\n"[..]), ("b", b"ERROR b\n")];
    for bytes in [
        gzip(&tar(&members)),
        zip(0, 8, &members),
        zip(8, 0, &members),
        lz4(&zip(8, 8, &members)),
    ] {
        for len in 12..bytes.len() {
            let events = events(&query("ERROR .$"), Source::slice(&bytes[..len]));
            let is_told = events.last().is_some_and(|last| last.starts_with("error"));
            assert!(
                is_told || events == ["-{a}:1:ERROR a", "-{b}:1:ERROR b"],
                "{len}: {events:?}"
            );
        }
    }
}

#[test]
fn what_cannot_be_unpacked_is_named() {
    let warning = |bytes: &[u8]| found("ERROR", bytes).join("\n");
    assert!(warning(b"7z\xbc\xaf\x27\x1c\0\x04").contains("a 7z archive"));
    assert!(warning(&gzip(b"LPKSHHRH\0\0\0\0")).contains("journalctl"));
    assert!(
        warning(&zip(9, 8, &[("a", b"x")]))
            .contains("-{a}: not searched: this zip member is encrypted")
    );
    assert!(warning(&zip(0, 9, &[("a", b"x")])).contains("deflate64"));
    assert_eq!(warning(b"LPKSHHRH starts a journal\nERROR\n"), "-:2:ERROR");
}

#[test]
fn nesting_has_a_limit() {
    let nested =
        |depth| (0..depth).fold(b"ERROR\n".to_vec(), |bytes, _| gzip(&tar(&[("a", &bytes)])));
    assert_eq!(found("ERROR", &nested(4)), ["-{a}{a}{a}{a}:1:ERROR"]);
    assert_eq!(
        found("ERROR", &nested(5)),
        ["error: -{a}{a}{a}{a}: archives are nested more than 4 deep"]
    );
}

#[test]
fn archives_that_start_as_text_are_named() {
    let ar = format!(
        "!<arch>\n{:<16}{:<12}{:<6}{:<6}{:<8}{:<10}`\nERROR\n",
        "a.log/", 0, 0, 0, 644, 6
    );
    assert_eq!(
        found("ERROR", ar.as_bytes()),
        [
            "warning: -: this is an ar archive, which is not unpacked here; `ar p FILE` does that",
            "-:3:ERROR"
        ]
    );
    assert_eq!(found("ERROR", b"!<arch>\nERROR\n"), ["-:2:ERROR"]);
    assert!(
        found("ERROR", format!("070707{:070}a.log\0", 0).as_bytes())[0].contains("a cpio archive")
    );
}

#[test]
fn time_in_a_header_gives_stamps_their_year() {
    const LOG: &[u8] = b"Mar 10 10:00:00 host app: x\n";
    /// 1 June 2021.
    const SECONDS: u32 = 1_622_505_600;
    /// 1 June 2019.
    const DOS_DATE: u16 = 39 << 9 | 6 << 5 | 1;

    let gzip_of = |seconds, bytes| {
        all_of(
            flate2::GzBuilder::new()
                .mtime(seconds)
                .read(bytes, Default::default()),
        )
    };
    let zip_with = |extras| {
        Zip {
            dos_date: DOS_DATE,
            extras,
            ..Zip::default()
        }
        .of(&[("a", LOG)])
    };
    let unix = [&b"UT\x05\0\x01"[..], &SECONDS.to_le_bytes()].concat();
    let ticks = (u64::from(SECONDS) + 11_644_473_600) * 10_000_000;
    let ntfs = [
        &b"\x0a\0\x20\0\0\0\0\0\x01\0\x18\0"[..],
        &ticks.to_le_bytes(),
        &[0; 16],
    ]
    .concat();
    let dated_zip = zip_with(&[]);
    for (case, bytes, year) in [
        ("gzip", gzip_of(SECONDS, LOG), 2021),
        ("gzip without a time", gzip_of(0, LOG), 2025),
        ("member within gzip", gzip_of(SECONDS, &dated_zip), 2019),
        ("extended timestamp", zip_with(&unix), 2021),
        ("NTFS", zip_with(&ntfs), 2021),
        ("pax", pax(b'x', "23 mtime=1622505600.25\n", LOG), 2021),
        ("global pax", pax(b'g', "20 mtime=1622505600\n", LOG), 2021),
    ] {
        let source =
            Source::reader(std::io::Cursor::new(bytes)).modified(parse_time("2026-01-20").unwrap());
        let record = QueryBuilder::new("x")
            .times(true)
            .build()
            .unwrap()
            .records(source)
            .next()
            .unwrap();
        assert_eq!(
            record.unwrap().time(),
            parse_time(&format!("{year}-03-10 10:00:00")).ok(),
            "{case}"
        );
    }
}

#[test]
fn live_log_is_not_kept_waiting_to_be_told_from_a_container() {
    struct Stalled;
    impl Read for Stalled {
        fn read(&mut self, _: &mut [u8]) -> std::io::Result<usize> {
            panic!("more than the first line was asked for");
        }
    }
    let lines: [&[u8]; 7] = [
        b"x^\n",
        b"x^2\n",
        b"HKLM\n",
        b"H\r\n",
        b"\n",
        "x\u{680} and more\n".as_bytes(),
        b"\0a\0b\0c\0d\0\n",
    ];
    for line in lines {
        let opened = Source::reader(line.chain(Stalled))
            .live(true)
            .open(|event| {
                assert!(matches!(event, Event::Found(_)));
                Break(())
            });
        assert!(opened.is_break());
    }
}

#[test]
fn limit_is_named_and_is_not_damage() {
    let with_dictionary = |len: u32| {
        let mut bytes = lzma(b"x");
        bytes[1..5].copy_from_slice(&len.to_le_bytes());
        bytes
    };
    // The first block's header, with the size of its dictionary and then its checksum.
    let mut xz = all_of(liblzma::read::XzEncoder::new(&b"x"[..], 0));
    xz[16] = 40;
    let checksum = crc32fast::hash(&xz[12..20]);
    xz[20..24].copy_from_slice(&checksum.to_le_bytes());
    let zstd = b"\x28\xb5\x2f\xfd\x00\xb0\x09\x00\x00x";
    let hadoop_of = |len: usize, front: &[u8]| {
        [
            &(100u32 << 20).to_be_bytes(),
            &(len as u32).to_be_bytes(),
            front,
            &[0xff; 600],
        ]
        .concat()
    };
    // 100 MiB of text, and a literal of 64 KiB.
    let snappy = b"\x80\x80\x80\x32\xf4\xff\xff";
    // A letter, and a copy of it that is 76 MB long.
    let lz4 = [&b"\x1fa\x01\0"[..], &vec![0xff; 300_000], b"\0\0"].concat();
    let window = "needs a window that exceeds the limit of 2 GiB";
    let block = "has a block that exceeds the limit of 64 MiB";
    for (bytes, expected) in [
        (zstd.to_vec(), window),
        (tar(&[("a", zstd)]), window),
        (zip(0, 93, &[("a", zstd)]), window),
        (
            [&gzip(&tar(&[("a", b"text")])[..512])[..], zstd].concat(),
            window,
        ),
        (xz, window),
        (with_dictionary(3 << 30), window),
        (
            b"\x28\xb5\x2f\xfd\x01\x00\x07\x09\x00\x00x".to_vec(),
            "needs the dictionary",
        ),
        (
            tar(&[(&"n".repeat(2 << 20), b"x")]),
            "name and attributes exceed the limit of 1 MiB",
        ),
        (hadoop_of(70 << 20, snappy), block),
        (hadoop_of(70 << 20, b"\xf0"), block),
        (
            [hadoop_of(5 << 20, snappy), vec![0; 5 << 20]].concat(),
            block,
        ),
        (
            hadoop_of(300_006 + 200_000, &[lz4, vec![0; 200_000]].concat()),
            block,
        ),
    ] {
        let mut errors = Vec::new();
        query("").scan(Source::slice(&bytes), |event| {
            if let Event::Error(error) = event {
                errors.push(error);
            }
            Continue(())
        });
        assert!(!errors.is_empty(), "{expected}");
        for error in errors {
            assert!(
                error.kind() == ErrorKind::Unsupported && error.message().contains(expected),
                "{error}"
            );
        }
    }
    assert_eq!(
        found("", &[&gzip(b"one\nlast")[..], zstd].concat())[..2],
        ["-:1:one", "-:2:last"]
    );
}
