//! Queries, and the records that they give.

use super::{Dice, events, gzip, query};
use flatdfa::logs::{Detail, ErrorKind, Event, Patterns, QueryBuilder, Source, WarningKind};
use std::io::Cursor;
use std::ops::ControlFlow::Continue;

#[test]
fn record_has_its_place_rules_and_fields() {
    let mut rules = Patterns::default();
    rules
        .add_rules(Source::slice(
            "who = user=(?<user>\\w+)\ncause = by (?<cause>\\w+)(?<none>!)?\nidle = zzz\n",
        ))
        .unwrap();
    let query = QueryBuilder::new(
        rules
            .compile(|_| (), |warning| panic!("{warning}"))
            .unwrap(),
    )
    .record_start(r"^\d")
    .not("cron")
    .build()
    .unwrap();
    let log = gzip(b"1 user=cron\n2 failed\r\n  by Timeout\r\n  user=bob user=eve\r\n3 ok\n");
    let records: Vec<_> = query
        .records(Source::reader(Cursor::new(log)).named("app.log"))
        .map(Result::unwrap)
        .collect();
    let [record] = &records[..] else {
        panic!("{records:?}")
    };
    assert_eq!(
        (record.path().to_str(), record.line(), record.offset()),
        (Some("app.log"), 2, 12)
    );
    assert_eq!(
        record.text(),
        b"2 failed\r\n  by Timeout\r\n  user=bob user=eve"
    );
    assert_eq!(record.rules().collect::<Vec<_>>(), ["who", "cause"]);
    assert_eq!(
        record.fields().collect::<Vec<_>>(),
        [("user", &b"bob"[..]), ("cause", b"Timeout")]
    );
}

#[test]
fn iterator_gives_errors_in_place_and_keeps_warnings() {
    let mut records = query("x").records(
        Source::slice(b"x \xc1\xac\xbd\xd3 \xb0\xdc\nx is far too long\nx\n").max_line_size(10),
    );
    let lines: Vec<_> = records
        .by_ref()
        .map(|record| {
            record
                .map(|record| record.line())
                .map_err(|error| error.kind())
        })
        .collect();
    assert_eq!(lines, [Ok(1), Err(ErrorKind::TooLong), Ok(3)]);
    assert_eq!(records.take_warnings()[0].kind(), WarningKind::Encoding);

    let missing = query("x")
        .records(Source::path("no/such/file"))
        .next()
        .unwrap()
        .unwrap_err();
    assert_eq!(
        missing.kind(),
        ErrorKind::Read(std::io::ErrorKind::NotFound)
    );
}

#[test]
fn iterators_of_endless_input_go_side_by_side_and_can_be_left() {
    let lines = || {
        query("^$")
            .records(Source::reader(std::io::repeat(b'\n')).chunk_size(4096))
            .map(|record| record.unwrap().line())
    };
    assert_eq!(
        lines().zip(lines().skip(5)).nth(20_000),
        Some((20_001, 20_006))
    );
}

/// Line numbers, with `-` after context and `|` before a gap.
fn plain_context(selected: &[bool], before: usize, after: usize) -> String {
    let is_shown = |line: usize| {
        selected[line.saturating_sub(after)..selected.len().min(line + before + 1)].contains(&true)
    };
    let mut shown = String::new();
    for line in (0..selected.len()).filter(|&line| is_shown(line)) {
        let gap = if !shown.is_empty() && !is_shown(line - 1) {
            "|"
        } else {
            ""
        };
        shown += &format!(
            "{gap}{}@{}{}",
            line + 1,
            2 * line,
            if selected[line] { ":" } else { "-" }
        );
    }
    shown
}

#[test]
fn context_is_that_of_a_plain_loop_for_any_chunk_size() {
    let mut dice = Dice(3);
    let query = query("x");
    for _ in 0..600 {
        let selected: Vec<_> = (0..dice.below(40)).map(|_| dice.below(7) == 0).collect();
        let log: String = selected
            .iter()
            .map(|&is| if is { "x\n" } else { "o\n" })
            .collect();
        let mut detail = Detail::default();
        let mut shown = String::new();
        detail.lines = true;
        detail.numbers = true;
        detail.gaps = true;
        detail.before = dice.below(4);
        detail.after = dice.below(4);
        _ = Source::slice(&log)
            .chunk_size(1 + dice.below(16))
            .open(|event| {
                let Event::Found(log) = event else {
                    panic!("{event:?}")
                };
                let describe =
                    |batch: &flatdfa::logs::Batch<'_>, send: &mut dyn FnMut(String, usize) -> _| {
                        _ = batch.for_each(|line| {
                            let gap = if line.follows_gap() { "|" } else { "" };
                            let role = if line.is_selected() { ":" } else { "-" };
                            send(format!("{gap}{}@{}{role}", line.line(), line.offset()), 0)
                        });
                    };
                query.process(log, detail, describe, |event| {
                    let Event::Found(line) = event else {
                        panic!("{event:?}")
                    };
                    shown += &line;
                    Continue(())
                });
                Continue(())
            });
        assert_eq!(
            shown,
            plain_context(&selected, detail.before, detail.after),
            "{detail:?}"
        );
    }
}

#[test]
fn stray_bytes_in_a_list_mean_what_they_do_in_the_log() {
    for (unicode, fallback, fixed) in [
        (true, true, true),
        (false, true, true),
        (true, false, true),
        (false, true, false),
        (true, false, false),
    ] {
        let mut list = Patterns::default();
        list.add_list(Source::slice(b"caf\xe9\na.b\n")).unwrap();
        let scanner = list.compile(
            |builder| {
                _ = builder
                    .unicode(unicode)
                    .windows_1252_fallback(fallback)
                    .fixed_strings(fixed)
            },
            |_| (),
        );
        let query = QueryBuilder::new(scanner.unwrap()).build().unwrap();
        let expected = if fixed {
            &["-:1:café"][..]
        } else {
            &["-:1:café", "-:3:axb"]
        };
        assert_eq!(
            events(&query, Source::slice(b"caf\xe9\ncafe\naxb\n")),
            expected
        );
    }
}

/// Counts the bytes that are read.
struct Counted(
    Cursor<Vec<u8>>,
    std::sync::Arc<std::sync::atomic::AtomicUsize>,
);

impl std::io::Read for Counted {
    fn read(&mut self, out: &mut [u8]) -> std::io::Result<usize> {
        self.0
            .read(out)
            .inspect(|&len| _ = self.1.fetch_add(len, std::sync::atomic::Ordering::Relaxed))
    }
}

impl std::io::Seek for Counted {
    fn seek(&mut self, to: std::io::SeekFrom) -> std::io::Result<u64> {
        self.0.seek(to)
    }
}

#[test]
fn late_range_of_a_seekable_source_is_found_without_reading_all_before_it() {
    let early = "2026-03-10 09:00:00 a\n".repeat(400_000);
    let late = "2026-03-10 11:00:00 b\n";
    let log = [&early, late, &"\tat c\n".repeat(10_000)].concat();
    let start = (early.len() + late.len() + 6 * 9000) as u64;
    let read = std::sync::Arc::default();
    let since = flatdfa::logs::parse_time("2026-03-10 10:00").unwrap();
    let query = QueryBuilder::new("c")
        .since(since)
        .byte_range(start - 1..start + 7)
        .build()
        .unwrap();
    let mut detail = Detail::default();
    let mut offsets = Vec::new();
    detail.lines = true;
    _ = Source::seekable(Counted(
        Cursor::new(log.into()),
        std::sync::Arc::clone(&read),
    ))
    .open(|event| {
        let Event::Found(log) = event else {
            panic!("{event:?}")
        };
        let emit = |event| {
            let Event::Found(offset) = event else {
                panic!("{event:?}")
            };
            offsets.push(offset);
            Continue(())
        };
        query.process(
            log,
            detail,
            |batch, send| _ = batch.for_each(|line| send(line.offset(), 8)),
            emit,
        );
        Continue(())
    });
    assert_eq!(offsets, [start, start + 6]);
    assert!(
        read.load(std::sync::atomic::Ordering::Relaxed) < 2 << 20,
        "{read:?}"
    );
}
