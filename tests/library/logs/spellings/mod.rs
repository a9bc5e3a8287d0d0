//! A time is read whole, or the user is told.

mod random;

use flatdfa::logs::{Event, QueryBuilder, Source, WarningKind};
use jiff::Timestamp;
use std::ops::ControlFlow::Continue;

#[derive(Debug, Default)]
struct Outcome {
    times: Vec<Timestamp>,
    /// Each warning and error.
    messages: Vec<String>,
    kinds: Vec<WarningKind>,
}

fn instant(text: &str) -> Timestamp {
    text.parse().unwrap()
}

fn read_with(log: &str, modified: Timestamp, configure: impl FnOnce(&mut QueryBuilder)) -> Outcome {
    let mut query = QueryBuilder::new("");
    configure(query.times(true));
    let mut outcome = Outcome::default();
    query.build().unwrap().scan(
        Source::slice(log)
            .named("log")
            .modified(modified.try_into().unwrap()),
        |event| {
            match event {
                Event::Found(record) => outcome
                    .times
                    .push(record.time().unwrap().try_into().unwrap()),
                Event::Warning(warning) => {
                    outcome.messages.push(warning.to_string());
                    outcome.kinds.push(warning.kind());
                }
                Event::Error(error) => outcome.messages.push(error.to_string()),
            }
            Continue(())
        },
    );
    outcome
}

/// Of a log that was last changed on 20 January 2026, and is in UTC.
fn read_in_utc(log: &str, configure: impl FnOnce(&mut QueryBuilder)) -> Outcome {
    read_with(log, instant("2026-01-20T00:00Z"), |query| {
        configure(query.log_zone("UTC".parse().unwrap()))
    })
}

#[track_caller]
fn assert_read(log: &str, times: &[&str], configure: impl FnOnce(&mut QueryBuilder)) {
    let outcome = read_in_utc(log, configure);
    let times: Vec<_> = times
        .iter()
        .map(|time| instant(&format!("{time}Z")))
        .collect();
    assert_eq!(
        (outcome.times, outcome.messages),
        (times, Vec::new()),
        "{log}"
    );
}

#[test]
fn what_common_programs_write_is_read() {
    for line in [
        "Mar 10, 2025 2:05:30\u{202f}PM org.example.Main run",
        "März 10, 2025 2:05:30 nachm. org.example.Main run",
        "3월 10, 2025 2:05:30 오후 org.example.Main run",
        "2025年3月10日 下午2:05:30 a",
        "2025. 3. 10. 14:05:30 a",
        "10 de marzo de 2025, 2:05:30 p. m. a",
        "March 10th 2025, 2:05:30 pm a",
        "3/10/2025 2:05:30 PM: a\n3/13/2025 2:05:30 PM: b",
        "2025-03-10 23:05:30.000 +09 [74] LOG:  a",
        "2025-03-10 11:05:30 -03 [74] LOG:  a",
        "2025-03-10 15:05:30 CET [74] LOG:  a",
        "2025-03-10 22:05:30.0 +0800 CST m=+0.5",
        "2025-03-10T22:05:30+8:00 a",
        "2025-03-10 16:05:30 UTC+2 a",
        "[2025-03-10, 14:05:30 UTC] {task.py:1} INFO",
        "Mon Mar 10 2025 15:05:30 GMT+0100 (Central European Standard Time) a",
        "Mon, 10 Mar 2025 09:05:30 -0500 a",
        "Mon Mar 10 19:35:30 +0530 2025",
        "Mon Mar 10 23:05:30 JST 2025",
        "250310 14:05:30 [Warning] a",
        "250310 140530 148 INFO a",
        "# Time: 2025-03-10T14:05:30.000000Z",
        "[77] 10 Mar 14:05:30.000 * a",
        "<189>92: *Mar 10 09:05:30.000 EST: %LINK-3-UPDOWN: a",
        "<166>Mar 10 2025 14:05:30: %ASA-6-302013: a",
        "2025 Mar 10 14:05:30 sw1 a",
        "14:05:30.000 UTC Mon Mar 10 2025",
        r#"date=2025-03-10 time=15:05:30 devname="fw" tz="+0100""#,
        r#"<![LOG[a]LOG]!><time="15:05:30.000-60" date="03-10-2025">
<![LOG[a]LOG]!><time="15:05:30.000-60" date="03-13-2025">"#,
        "20250310-14:5:30:0|Step|a",
        "  77:20250310:140530.000 a",
        "[0310/140530.000000:ERROR:a.cc(1)] a",
        "2025-03-10-14.05.30.000000 a",
        "=CRASH REPORT==== 10-Mar-2025::14:05:30 ===",
        "[GIN] 2025/03/10 - 14:05:30 | 200",
        "@4000000067cef1b400000000 a",
        "1.74161553e+09\tINFO\ta",
        r#"{"time":"2025-03-10T16:05:30\u002B02:00"}"#,
        r#"{"time":"Mar 10, 2025 2:05:30\u202fPM"}"#,
        r#"{"date":"2020-01-01 00:00:00","eventTime":"2025-03-10T14:05:30Z"}"#,
        "#2.0#2025 03 10 16:05:30:000#+0200#Error#\n#2.0#2025 03 10 16:05:31:000#+0200#Error#",
        "2025-03-10 16:05:30 000 +0200 a\n2025-03-10 16:05:31 000 +0200 a",
        "10.03.2025 17:05:30 МСК a",
        "2025-03-10 2:05:30p a",
        "W250310 14:05:30.000000 20 a.go:1 a",
        r#"date=2025-03-10 time=15:05:30 timezone="CET" a=b"#,
        "2025-03-10-16.05.30.000000+120 a",
        "20250310090530.000000-300 a",
        "[CET Mar 10 15:05:30] a",
        "bře 10 14:05:30 host a",
        "2025-03-10\t15:05:30\tCET\ta",
        "# Time: 2025-03-10T14:05:30Z\n# Query_time: 9\nSET timestamp=1741615521;\nSELECT 1;",
        r#"{"t":{"$date":"2025-03-10T14:05:30.000+00:00"},"s":"I"}"#,
    ] {
        let outcome = read_in_utc(line, |_| ());
        assert_eq!(
            (outcome.times.first(), &outcome.messages[..]),
            (Some(&instant("2025-03-10T14:05:30Z")), &[][..]),
            "{line}"
        );
    }
}

#[test]
fn w3c_log_is_in_utc_unless_it_says_otherwise() {
    let log = "#Software: a\n#Fields: date time c-ip\n2025-03-10 14:05:30 192.0.2.1\n";
    assert_eq!(
        read_with(log, Timestamp::now(), |_| ()).times,
        [instant("2025-03-10T14:05:30Z")]
    );
    let stated = read_with(log, Timestamp::now(), |query| {
        _ = query.log_zone("+01:00".parse().unwrap())
    });
    assert_eq!(stated.times, [instant("2025-03-10T13:05:30Z")]);
}

#[test]
fn each_line_may_have_its_own_kind_of_stamp() {
    let log = "Mar 10 09:00:00 host a\n2025-03-10T10:00:00Z b\ndb-1  | 1:M 10 Mar 2025 11:00:00.000 c\n\
               {\"ts\":1741608000}\n{\"@timestamp\":\"2025-03-10T13:00:00Z\"}\nWARN  [main] 2025-03-10 14:00:00 f\n\
               \x20INFO [main] 2025-03-10 15:00:00 g\n  950 [main] INFO 2025-03-10 16:00:00 h\n";
    let times = ["09", "10", "11", "12", "13", "14", "15", "16"]
        .map(|hour| format!("2025-03-10T{hour}:00"));
    assert_read(log, &times.each_ref().map(String::as_str), |_| ());
}

#[test]
fn log_may_have_two_labels_for_its_stamps() {
    let log = "Start-Date: 2025-03-10  14:00:00\nEnd-Date: 2025-03-10  14:01:00\n".repeat(2);
    assert_read(
        &log,
        &["2025-03-10T14:00", "2025-03-10T14:01"].repeat(2),
        |_| (),
    );
}

#[test]
fn place_that_comes_after_many_firm_stamps_is_still_learned() {
    let log =
        "2025-03-10 14:00:00 a\n".repeat(100) + &"somehost 2025-03-10 15:00:00 b\n".repeat(600);
    let outcome = read_in_utc(&log, |_| ());
    assert_eq!(
        (outcome.times.last(), outcome.messages.len()),
        (Some(&instant("2025-03-10T15:00Z")), 0)
    );
}

#[test]
fn dates_in_messages_and_stack_traces_are_passed_in_silence() {
    let messages = [
        "\tat a.B.c(B.java:12)",
        "Caused by: token expired at 2020-01-01 00:00:00",
        "java.time.DateTimeException: 2020-01-01 00:00:00 is too early",
        "Expires: Thu, 01 Jan 1970 00:00:00 GMT",
        "WHERE created > '2020-01-01 00:00:00'",
        "    \"timestamp\": \"2020-01-01T00:00:00Z\",",
        "Request body was {\"time\":\"2020-01-01T00:00:00Z\"}",
        "Elapsed time: 00:00:12",
        "00:11:22:33:44:55 is not reachable",
        "192.0.2.1:22 refused",
        "1.12.25 is the version",
        "Order(id=1, timestamp=2020-01-01T00:00:00)",
        "Date: Mon, 10 Mar 2025 14:05:29 GMT",
        "100%|x| 10/10 [00:01<00:00, 9it/s]",
        "frame=1 size=2048kB time=00:00:03.33",
        "00:14.0 USB controller",
        "drwxr-xr-x 2 root root 4096 Mar 10 14:05 logs",
        "--- a/file\t2020-01-01 00:00:00",
        "| 1 | 2020-01-01 00:00:00 |",
    ];
    for stamp in ["2025-03-10 14:05:30 a", "ERROR 2025-03-10 14:05:30 a"] {
        let log = format!("{stamp}\n").repeat(3) + &messages.join("\n");
        assert_read(&log, &["2025-03-10T14:05:30"; 22], |_| ());
    }
}

#[test]
fn line_that_looks_stamped_and_is_not_read_is_counted_once() {
    for (line, kind) in [
        ("10 Brumaire 2025 15:00:00 b", WarningKind::UnreadStamps),
        (
            "192.0.2.1 - - [10/Xyz/2025:15:00:00 +0000] b",
            WarningKind::UnreadStamps,
        ),
        (
            "15:00:00 report for 2020-01-01 00:00:00",
            WarningKind::UnreadStamps,
        ),
        ("03/04/2025 15:00:00 b", WarningKind::UnreadStamps),
        ("2025-W11-1T15:00:00 b", WarningKind::UnreadStamps),
        ("06.25.46 -10:00 29-Oct-24 b", WarningKind::UnreadStamps),
        ("2025-W11-1 03.10.25 (-03:30) b", WarningKind::UnreadStamps),
        (
            "15h00m00s Tokyo Standard Time Monday, March 10, 2025 b",
            WarningKind::UnreadStamps,
        ),
        (
            r#"{"time":"2025-W11-1 15h00m00s"}"#,
            WarningKind::UnreadStamps,
        ),
        (r#"{"time":"2025-069 150000"}"#, WarningKind::UnreadStamps),
        ("2025-02-30 15:00:00 b", WarningKind::Time),
        ("0001-01-01T00:00:00Z b", WarningKind::Time),
        ("somehost 2025-03-10 15:00:00 b", WarningKind::Time),
        ("[   12.345678] b", WarningKind::Time),
        ("top - 15:00:00 up 3 days", WarningKind::Time),
        ("INFO:root:2025-03-10 15:00:00 b", WarningKind::Time),
        (
            "a.org:80 192.0.2.1 - john doe [10/Mar/2025:15:00:00 +0000] b",
            WarningKind::Time,
        ),
        (
            r#"{"timestamp":"2020-01-01T10:00:00Z","status":500}"#,
            WarningKind::Time,
        ),
        ("1610612736 bytes copied", WarningKind::Time),
    ] {
        let log = "2025-03-10 14:05:30 a\n".repeat(40) + &format!("{line}\n\tat c\n").repeat(2);
        let outcome = read_in_utc(&log, |_| ());
        assert_eq!(
            outcome.times,
            [instant("2025-03-10T14:05:30Z"); 44],
            "{line}"
        );
        assert_eq!(outcome.kinds, [kind], "{line}");
        assert!(
            outcome.messages[0].starts_with("log:41: ")
                && outcome.messages[0].contains("4 matching lines"),
            "{outcome:?}"
        );
    }
}

#[test]
fn what_is_not_sure_beside_a_stamp_names_the_option_that_settles_it() {
    for (line, option) in [
        ("2025-03-10 14:05:30 QQT a", "--log-zone"),
        ("2025-03-10 14:05:30 Europe/Nowhere a", "--log-zone"),
        ("2025-03-10 14:05:30 Tokyo Standard Time a", "--log-zone"),
        ("2025-03-10T14:05:30+330 a", "--log-zone"),
        ("2025-03-10 14:05:30 +8 a", "--log-zone"),
        (
            "2025-03-10 14:05:30 a\n2025-03-10 14:05:30 QAT b\n2025-03-10 14:05:30 +10 b\n2025-03-10 14:05:30 a\n2025-03-10 14:05:30 a",
            "--log-zone",
        ),
        ("2025-03-10 14:05:30 CAT scan", "--log-zone"),
        ("2025-03-10 14:05:30 ET a", "--log-zone"),
        ("2025-03-10 14:05:30 cet a", "--log-zone"),
        ("2025-03-10 14:05:30 Cest a", "--log-zone"),
        ("2025-03-10 14:05:30 gmt+1 a", "--log-zone"),
        ("2025-03-10 14:05:30 europe/berlin a", "--log-zone"),
        ("2025-03-10T14:05:30 0200 a", "--log-zone"),
        ("2025-03-10T14:05:30.123 05:30 a", "--log-zone"),
        ("2025-03-10 14:05:30 + 0200 a", "--log-zone"),
        ("2025-03-10 14:05:30- 05:00 a", "--log-zone"),
        ("2025-03-10 14:05:30 GMT + 2 a", "--log-zone"),
        ("10 lip 2025 14:05:30 a", "Croatian"),
        ("10 listopada 2025 14:05:30 a", "Croatian"),
        ("2025-03-10 14:05:30 UTC+5.5 a", "--log-zone"),
        (
            "2025-03-10 14:05:30 W. Europe Standard Time a",
            "--log-zone",
        ),
        ("2025-03-10 14:05:30 (Mon) CET a", "--log-zone"),
        ("[+0200] 2025-03-10 14:05:30 a", "--log-zone"),
        (
            r#"{"time":"2025-03-10 14:05:30","timezone":"Europe/Berlin"}"#,
            "--log-zone",
        ),
        ("Tue Mar 10 14:05:30 a", "--log-end"),
        ("Jan 19 14:05:30 a\nJan 25 14:05:30 a", "--log-end"),
        ("14:05:30.123 [main] a", "--log-end"),
        ("(7:2C) [14:05:30:123]: a", "--log-end"),
        ("Mar 10 02:05:30 pm sshd[1]: a", "--time-format"),
        ("10 Mar 25 14:05:30 a", "--time-format"),
        ("Job 7 ran at 2025-03-10 14:05:30", "--time-format"),
        ("node-1 up 1741615530 a", "--time-format"),
        (r#"{"birthday":"1990-03-10T14:05:30Z"}"#, "--time-key"),
        ("{\n  \"time\": \"2025-03-10T14:05:30Z\"\n}", "--record"),
    ] {
        let outcome = read_with(line, instant("2026-01-20T00:00Z"), |_| ());
        assert!(
            matches!(&outcome.messages[..], [message] if message.starts_with("log:") && message.contains(option)),
            "{line}: {outcome:?}"
        );
    }
}

#[test]
fn words_and_numbers_that_only_resemble_a_zone_are_passed_in_silence() {
    for rest in [
        "cat a",
        "west-1 a",
        "etc/hosts a",
        "1000 a",
        "0217 a",
        "02:00:13 a",
        "- 200 a",
        "UTC - 5 jobs",
    ] {
        assert_read(
            &format!("2025-03-10 14:05:30 {rest}"),
            &["2025-03-10T14:05:30"],
            |_| (),
        );
    }
}

#[test]
fn month_that_one_language_alone_has_is_read() {
    for (month, number) in [
        ("lipnja", "06"),
        ("lipca", "07"),
        ("srpnja", "07"),
        ("srpna", "08"),
        ("kol", "08"),
    ] {
        assert_read(
            &format!("10 {month} 2025 14:05:30 a"),
            &[&format!("2025-{number}-10T14:05:30")],
            |_| (),
        );
    }
}

#[test]
fn stated_zone_settles_an_abbreviation_with_several_meanings() {
    let log = "2025-03-10 14:05:30 CST a";
    let in_zone = |zone: &str| {
        read_with(log, Timestamp::now(), |query| {
            _ = query.log_zone(zone.parse().unwrap())
        })
    };
    let china = in_zone("+08:00");
    assert_eq!(
        (china.times, china.messages),
        (vec![instant("2025-03-10T06:05:30Z")], Vec::new())
    );
    let elsewhere = in_zone("+01:00");
    assert_eq!(elsewhere.times, [instant("2025-03-10T20:05:30Z")]);
    assert!(
        elsewhere.messages[0].contains("'CST' stands for several zones, and is read as -06:00"),
        "{elsewhere:?}"
    );
}

#[test]
fn hour_that_comes_twice_is_told_where_it_can_matter() {
    let since = |time: &str| {
        read_with("2025-10-26 02:30:00 a\n", Timestamp::now(), |query| {
            query
                .log_zone("CET-1CEST,M3.5.0,M10.5.0/3".parse().unwrap())
                .since(instant(time).try_into().unwrap());
        })
    };
    assert!(
        since("2025-10-26T01:00Z").messages[0]
            .contains("the clocks were changed at '2025-10-26 02:30:00'")
    );
    assert_eq!(since("2025-10-27T01:00Z").messages, [""; 0]);
}

#[test]
fn order_of_day_and_month_comes_from_the_evidence() {
    assert_read(
        "03/04/2025 23:59:00 a\n04/04/2025 00:01:00 a",
        &["2025-04-03T23:59", "2025-04-04T00:01"],
        |_| (),
    );
    assert_read(
        "03/04/2025 23:59:00 a\n03/05/2025 00:01:00 a",
        &["2025-03-04T23:59", "2025-03-05T00:01"],
        |_| (),
    );
    assert_read("26/01/19 10:00:00 a", &["2026-01-19T10:00"], |_| ());
    assert_read("31/03/25 10:00:00 a", &["2025-03-31T10:00"], |_| ());
    // A job that runs once a month passes no midnight.
    for log in [
        "01/03/2025 10:00:00 a\n01/04/2025 09:59:59 a",
        "17/06/09 10:00:00 a",
    ] {
        let outcome = read_in_utc(log, |_| ());
        assert!(
            outcome.times.is_empty() && outcome.messages[0].contains("which number is the day"),
            "{outcome:?}"
        );
    }
}

#[test]
fn stated_formats_come_first_and_are_read_whole() {
    let with = |formats: &'static [&str]| {
        move |query: &mut QueryBuilder| {
            formats
                .iter()
                .for_each(|format| _ = query.time_format(format.parse().unwrap()))
        }
    };
    let time = "2025-03-10T14:05:30";
    assert_read(
        "10~03~25 02:05:30 PM a\n2025|069 15:05:30 +01 b\n2025-03-10 14:05:30 c",
        &[time; 3],
        with(&["%d~%m~%y %H:%M", "%Y|%j"]),
    );
    assert_read(
        "2020-01-01 00:00:00 forwarded from the event of 10~03~25 14:05:30",
        &[time],
        with(&["%d~%m~%y %T"]),
    );
    assert_read("2025-03-10 14:05:30 a", &[time], with(&["%H:%M:%S"]));
    assert_read("10.03.2025 14:05:30 a", &[time], with(&["%d.%m.%y"]));
    assert_read(
        "10~03 23:05:30 JST 2025 a",
        &[time],
        with(&["%d~%m %T %Z %Y"]),
    );
    assert_read(
        "23:59:00 a\n00:00:00 b",
        &["2026-01-19T23:59", "2026-01-20T00:00"],
        with(&["%T"]),
    );
    assert_read(
        "14:05:30 a\n14:05:30 Mon Jan 26 2026 b",
        &["2026-01-19T14:05:30", "2026-01-26T14:05:30"],
        |query| {
            query.time_format("%T".parse().unwrap());
        },
    );
    let days = read_in_utc("10:00:00 a\n23:00:00 b\n09:00:00 c\n", with(&["%T"]));
    assert!(
        days.kinds == [WarningKind::UnreadStamps] && days.messages[0].starts_with("log:3: "),
        "{days:?}"
    );
}

#[test]
fn stated_key_is_a_path_or_a_logfmt_key() {
    let log = [
        r#"{"time":"2020-01-01T00:00:00Z","note":"req.start=1","start":0,"req":{"id":{},"start":1741615530000}}"#,
        r#"{"req.start" : "2025-03-10T14:05:30Z","time":"2020-01-01T00:00:00Z"}"#,
        r#"2020-01-01 00:00:00 old_req.start=5 msg="req.start=7" req.start="2025-03-10 14:05:30""#,
    ];
    assert_read(&log.join("\n"), &["2025-03-10T14:05:30"; 3], |query| {
        _ = query.time_key("req.start")
    });
    let misspelled = read_in_utc(log[0], |query| _ = query.time_key("req.strat"));
    assert!(
        misspelled.messages[0].contains("'req.strat'"),
        "{misspelled:?}"
    );
}

#[test]
fn record_has_its_first_stamp_wherever_that_is() {
    let record = |hour| {
        format!(
            "Event:\n  Expiry: 2020-01-01 00:00:00\n  Date: 2025-03-10T{hour}:00:00Z\n  Text: a\n"
        )
    };
    let log = record("09") + &record("10");
    assert_read(&log, &["2025-03-10T09:00", "2025-03-10T10:00"], |query| {
        _ = query.record_start("^Event")
    });
}

#[test]
fn header_of_gzip_may_have_the_start_of_the_log_or_its_end() {
    let years = |log: &str, header: &str, modified: &str| {
        let header = flate2::GzBuilder::new().mtime(instant(header).as_second() as u32);
        let bytes = header.read(
            std::io::Cursor::new(log.to_owned()),
            flate2::Compression::fast(),
        );
        let source = Source::reader(bytes).modified(instant(modified).try_into().unwrap());
        let records = QueryBuilder::new("")
            .times(true)
            .build()
            .unwrap()
            .records(source);
        records
            .map(|record| {
                Timestamp::try_from(record.unwrap().time().unwrap())
                    .unwrap()
                    .to_string()[..4]
                    .to_owned()
            })
            .collect::<Vec<_>>()
    };
    let log = "Jun 14 12:00:00 a\nDec 20 12:00:00 b\n";
    assert_eq!(
        years(log, "2020-06-10T00:00Z", "2020-12-21T00:00Z"),
        ["2020", "2020"]
    );
    assert_eq!(
        years(log, "2020-06-10T00:00Z", "2025-01-01T00:00Z"),
        ["2020", "2020"]
    );
    assert_eq!(
        years(log, "2021-01-15T00:00Z", "2025-01-01T00:00Z"),
        ["2020", "2020"]
    );
}
