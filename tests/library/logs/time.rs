//! Recognizing stamps.

use flatdfa::logs::{Detail, Event, QueryBuilder, Source, parse_time};
use std::ops::ControlFlow::Continue;
use std::time::SystemTime;

/// The time of each line of `log`, which was last changed on 20 January 2026.
fn times(log: &str) -> Vec<SystemTime> {
    let query = QueryBuilder::new("").times(true).build().unwrap();
    let source = Source::reader(std::io::Cursor::new(log.to_owned()))
        .modified(parse_time("2026-01-20").unwrap());
    query
        .records(source)
        .map(|record| {
            record
                .unwrap_or_else(|error| panic!("{log}: {error}"))
                .time()
                .unwrap()
        })
        .collect()
}

#[test]
fn each_usual_stamp_is_read() {
    for (line, expected) in [
        ("2025-03-10T14:05:30.25+02:00 a", "2025-03-10 12:05:30.25Z"),
        ("2025-03-10 14:05:30,250 -12 a", "2025-03-10 14:05:30.25"),
        ("2025-03-10 14:05:30 Zebra", "2025-03-10 14:05:30"),
        (
            "2025-03-10 14:05:30.1 UTC [7] LOG",
            "2025-03-10 14:05:30.1Z",
        ),
        ("[2025-03-10 14:05:30 -0500] a", "2025-03-10 19:05:30Z"),
        ("2025/3/10 02:05:30 PM a", "2025-03-10 14:05:30"),
        ("2025-Mar-10, 14:05:30-1230-INFO", "2025-03-10 14:05:30"),
        ("Mon Mar 10 02:05:30 PM UTC 2025", "2025-03-10 14:05:30Z"),
        ("Mar 10 14:05:30 2023 host", "2023-03-10 14:05:30"),
        (
            r#"{"time":"10\/March\/2025:14:05:30"}"#,
            "2025-03-10 14:05:30",
        ),
        (
            r#"{ "a":{"Time":"2001-01-01 00:00"}, "b" : "2001-01-01 00:00", "Time" : "2025-03-10 14:05"}"#,
            "2025-03-10 14:05",
        ),
        (
            r#"{"instant":{"epochSecond":1741615530}}"#,
            "2025-03-10 14:05:30Z",
        ),
        (
            "expires=2001-01-01T00:00 time=2025-03-10T14:05",
            "2025-03-10 14:05",
        ),
        ("20250310T140530Z a", "2025-03-10 14:05:30Z"),
        ("2025/03/10 14:05:30 [error] 7#0", "2025-03-10 14:05:30"),
        ("<34>1 2016-12-31T23:59:60Z host", "2016-12-31 23:59:59Z"),
        (
            "api.log.2020-01-01_00:00:00 2025-03-10 14:05:30 a",
            "2025-03-10 14:05:30",
        ),
        (
            "\x1b[32m2025-03-10 14:05:30\x1b[0m a",
            "2025-03-10 14:05:30",
        ),
        (
            "Jan  2 14:05:30 GMT a: at 2020-01-01 00:00:00",
            "2026-01-02 14:05:30",
        ),
        ("<13>Jan 22 14:05:30 host a", "2025-01-22 14:05:30"),
        ("Feb 29 14:05:30 host a", "2024-02-29 14:05:30"),
        ("Mar 10, 2025 12:05:30 AM a", "2025-03-10 00:05:30"),
        (
            "[Mon Mar 10 14:05:30.5 2025] [core:error]",
            "2025-03-10 14:05:30.5",
        ),
        ("Mon Mar  3 14:05:30 UTC 2025", "2025-03-03 14:05:30Z"),
        (
            "::1 - a [10/Mar/2025:14:05:30 +0530] \"GET",
            "2025-03-10 08:35:30Z",
        ),
        ("7:M 10 Mar 2025 14:05:30.1 * a", "2025-03-10 14:05:30.1"),
        ("13/03/2025 14:05:30 a", "2025-03-13 14:05:30"),
        ("3/13/2025 2:05:30 PM a", "2025-03-13 14:05:30"),
        ("03.04.2025 14:05:30 a", "2025-04-03 14:05:30"),
        (
            "03-10 14:05:30.123  1702  2395 D a",
            "2025-03-10 14:05:30.123",
        ),
        (
            "E0310 14:05:30.123456 1 a.go:7]",
            "2025-03-10 14:05:30.123456",
        ),
        (
            r#"{"log":"2020-01-01 00:00:00 a","time": "2025-03-10T14:05:30Z"}"#,
            "2025-03-10 14:05:30Z",
        ),
        (
            r#"{"id":1600000000,"ts":1741615530.5}"#,
            "2025-03-10 14:05:30.5Z",
        ),
        (
            r#"{"timeMillis":1741615530123}"#,
            "2025-03-10 14:05:30.123Z",
        ),
        (
            r#"level=info time="2025-03-10T14:05:30Z""#,
            "2025-03-10 14:05:30Z",
        ),
        (
            "type=SYSCALL msg=audit(1741615530.123:24): a",
            "2025-03-10 14:05:30.123Z",
        ),
    ] {
        assert_eq!(times(line), [parse_time(expected).unwrap()], "{line}");
    }
}

#[test]
fn time_in_a_message_or_on_no_day_is_no_stamp() {
    let log = "2025-03-10 10:00:00 a\n\tsince 2020-01-01 00:00:00\n2025-02-30 10:00:00 a\n2025-03-10 24:00:00 a\n";
    assert_eq!(times(log), [parse_time("2025-03-10 10:00").unwrap(); 4]);
}

#[test]
fn later_line_settles_the_order_of_day_and_month() {
    let log = "03/04/2025 10:00:00 a\n".repeat(100) + "03/14/2025 10:00:00 a\n";
    assert_eq!(times(&log)[0], parse_time("2025-03-04 10:00").unwrap());
}

#[test]
fn time_is_handed_on_to_lines_in_another_encoding() {
    let wide: Vec<_> = "\tat b\n2025-03-10 11:00:00 c\n"
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let log = [
        "2025-03-10 09:00:00 a\n2025-03-10 10:00:00 a\n".as_bytes(),
        &b"\tat a\n".repeat(9000),
        &wide,
    ]
    .concat();
    let mut query = QueryBuilder::new("at");
    let query = query
        .since(parse_time("2025-03-10 10:00").unwrap())
        .build()
        .unwrap();
    let mut selected = 0;
    _ = Source::slice(&log).chunk_size(100).open(|event| {
        let Event::Found(log) = event else {
            panic!("{event:?}")
        };
        selected = query
            .process(
                log,
                Detail::default(),
                |_, _| (),
                |_: Event<()>| Continue(()),
            )
            .selected;
        Continue(())
    });
    assert_eq!(selected, 9001);
}

#[test]
fn first_lines_and_stack_traces_do_not_mislead() {
    let early = "2025-01-01 10:00:00";
    let late = "2025-03-10 10:00:00";
    let trace = format!("ERROR {late} a\nCaused by: token expired at {early}\n");
    for log in [
        format!("{early} starting\n").repeat(200)
            + &format!("{{\"time\":\"{late}\"}}\n").repeat(2000),
        format!("INFO  {early} a\n").repeat(40) + &trace,
        "banner\n".repeat(900) + &format!("ERROR {late} a\n{}", "Traceback\n".repeat(9)).repeat(30),
    ] {
        assert_eq!(times(&log).last(), Some(&parse_time(late).unwrap()));
    }
}
