//! Merging sources, and the last lines of one.

use super::{Trickle, events, gzip, query};
use flatdfa::logs::{Follow, QueryBuilder, Record, Source, parse_time};
use std::io::{Cursor, Write};

fn source(name: &str, bytes: impl Into<Vec<u8>>) -> Source<'static> {
    Source::reader(Cursor::new(bytes.into())).named(name)
}

fn place(record: &Record) -> String {
    format!(
        "{}:{}@{}",
        record.path().display(),
        record.line(),
        record.offset()
    )
}

#[test]
fn merged_records_keep_their_places_times_and_fields() {
    let first = "banner n=0\n2026-03-10T09:00:03Z n=3\n\tat a\n2026-03-10T09:00:01Z n=1\n";
    let second = "2026-03-10T09:00:02Z n=2\n2026-03-10T09:00:03Z n=4\n";
    for is_sorted in [false, true] {
        let query = QueryBuilder::new(r"n=(?<n>\d)")
            .record_start("^2")
            .sorted(is_sorted)
            .build()
            .unwrap();
        let records = query.merge([source("a", first), source("b", gzip(second.as_bytes()))]);
        let records: Vec<_> = records.map(Result::unwrap).collect();
        assert_eq!(
            records.iter().map(place).collect::<Vec<_>>(),
            ["a:4@42", "b:1@0", "a:1@0", "a:2@11", "b:2@25"]
        );
        assert_eq!(
            records
                .iter()
                .map(|record| record.field("n").unwrap()[0])
                .collect::<Vec<_>>(),
            b"12034"
        );
        assert_eq!(records[3].text(), b"2026-03-10T09:00:03Z n=3\n\tat a");
        assert_eq!(
            [records[2].time(), records[3].time()],
            [None, parse_time("2026-03-10T09:00:03Z").ok()]
        );
    }
}

#[test]
fn merge_goes_on_past_a_log_without_stamps() {
    let sources = [
        source("a", "no stamp\n"),
        source("b", "2026-03-10T09:00:02Z b\n"),
    ];
    let results: Vec<_> = query("")
        .merge(sources)
        .map(|result| result.map(|record| place(&record)))
        .collect();
    assert!(
        matches!(&results[..], [Err(error), Ok(place)] if error.path() == "a" && place == "b:1@0"),
        "{results:?}"
    );
}

#[test]
fn followed_files_are_merged_as_they_grow() {
    let folder = tempfile::tempdir().unwrap();
    let paths = ["a", "b"].map(|name| folder.path().join(name));
    std::fs::write(&paths[0], "2026-03-10T09:00:02Z 2\n").unwrap();
    std::fs::write(&paths[1], "2026-03-10T09:00:01Z 1\n").unwrap();
    let listed = paths.clone();
    let follow = Follow::new(move || listed[0].exists().then(|| listed.to_vec()));
    let mut digits = query("")
        .merge(follow)
        .map(|record| record.unwrap().text()[21]);
    assert_eq!([digits.next(), digits.next()], [Some(b'1'), Some(b'2')]);
    std::fs::File::options()
        .append(true)
        .open(&paths[1])
        .unwrap()
        .write_all(b"2026-03-10T09:00:03Z 3\n")
        .unwrap();
    assert_eq!(digits.next(), Some(b'3'));
    std::fs::remove_file(&paths[0]).unwrap();
    assert_eq!(digits.next(), None);
}

#[test]
fn last_lines_are_the_same_however_the_log_is_stored() {
    let stamped = |number: usize| format!("2026-03-10T09:{:02}:00Z é {number}", number / 10);
    let lines: Vec<_> = (1..=300)
        .map(|number| {
            if number % 10 == 1 {
                stamped(number)
            } else {
                format!(" {number}")
            }
        })
        .collect();
    let mut in_range = QueryBuilder::new("");
    let in_range = in_range
        .since(parse_time("2026-03-10T09:28:00Z").unwrap())
        .build()
        .unwrap();
    for ending in ["", "\n"] {
        let text = lines.join("\n") + ending;
        let wide: Vec<_> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let packed = gzip(text.as_bytes());
        for count in [0, 1, 7, 10, 11, 25, 300, 1000] {
            let last = |count: usize| -> Vec<_> {
                (1..)
                    .zip(&lines)
                    .skip(300 - count.min(300))
                    .map(|(number, line)| format!("-:{number}:{line}"))
                    .collect()
            };
            for (query, expected) in [(&query(""), last(count)), (&in_range, last(count.min(20)))] {
                for source in [
                    Source::slice(&text),
                    Source::slice(&text).chunk_size(40),
                    Source::reader(Trickle(text.as_bytes(), 23)),
                    Source::slice(&wide),
                    Source::slice(&packed),
                ] {
                    assert_eq!(
                        events(query, source.tail(count as u64)),
                        expected,
                        "{count}"
                    );
                }
            }
        }
    }
}

#[test]
fn record_that_has_one_of_the_last_lines_is_searched_whole() {
    let query = QueryBuilder::new("E").record_start("^E").build().unwrap();
    let log = b"E 1\nE 2\n a\n b\n";
    for source in [Source::slice(log), Source::reader(Trickle(log, 3))] {
        assert_eq!(events(&query, source.tail(1)), ["-:2:E 2\n a\n b"]);
    }
}

#[test]
fn line_that_is_too_long_is_reported_only_among_the_last() {
    let log = format!("a\n{}\nb\n", "x".repeat(100));
    let last = |count| {
        events(
            &query(""),
            Source::reader(log.as_bytes()).max_line_size(10).tail(count),
        )
    };
    assert_eq!(last(1), ["-:3:b"]);
    assert_eq!(
        last(2),
        [
            "error: -: passed over the line at byte 2: it is 101 bytes long",
            "-:3:b"
        ]
    );
}

#[test]
fn times_that_people_type_are_read() {
    for (text, expected) in [
        ("@1773151530.25", "2026-03-10T14:05:30.25Z"),
        ("@0", "1970-01-01T00:00Z"),
        ("1773151530250", "2026-03-10T14:05:30.25Z"),
        ("[10/Mar/2026:16:05:30 +0200]", "2026-03-10T14:05:30Z"),
        (
            "Tue Mar 10 2026 15:05:30 GMT+0100 (CET)",
            "2026-03-10T14:05:30Z",
        ),
        ("2026-03-10Z", "2026-03-10T00:00Z"),
        ("2026-03-10+02:00", "2026-03-09T22:00Z"),
        ("2026-03-10-05:00", "2026-03-10T05:00Z"),
    ] {
        assert_eq!(
            parse_time(text).unwrap(),
            expected
                .parse::<jiff::Timestamp>()
                .unwrap()
                .try_into()
                .unwrap(),
            "{text}"
        );
    }
    assert_eq!(parse_time("2026-03"), parse_time("2026-03-01 00:00"));
    assert_eq!(parse_time("20260310"), parse_time("2026-03-10"));
    assert_eq!(parse_time("Mar 10"), parse_time("Mar 10 00:00"));
    assert_eq!(parse_time("March 10, 2026"), parse_time("2026-03-10"));
    assert_eq!(
        parse_time("yesterday 2pm"),
        parse_time("Yesterday at 14:00")
    );
    let seconds_ago = |text| parse_time(text).unwrap().elapsed().unwrap().as_secs();
    for text in [
        "90m",
        "-90m",
        "1h30m ago",
        "90 minutes ago",
        "an hour 30 mins ago",
    ] {
        assert!((5400..5460).contains(&seconds_ago(text)), "{text}");
    }
    for text in ["today", "00:00", "12:00", "23:59:59"] {
        assert!(seconds_ago(text) <= 25 * 3600, "{text}");
    }
    assert!((23 * 3600..=49 * 3600).contains(&seconds_ago("yesterday")));
    for text in [
        "03/04/2026 10:00",
        "2026-03-10 14:05 QQT",
        "2026-03-10 14:05 soon",
        "2026-13",
        "25:00",
        "5ms",
        "@",
        "",
    ] {
        assert!(parse_time(text).is_err(), "{text}");
    }
}
