//! Tests of the fast paths for times against the plain ones, and of the extent of the sample.

use super::clock::Calendar;
use super::reader::StampReader;
use super::recognize::{Clues, recognize};
use super::stamps::{Stamps, Stated};
use super::{DAY, Instant, LocalTimeWriter};
use crate::agreement::choices::Choices;
use crate::tuning::{CodePath, Stats, Tuning};
use jiff::Timestamp;
use jiff::tz::TimeZone;

const FORMATS: [&str; 17] = [
    "%Y-%m-%d %H:%M:%S,123",
    "%Y-%m-%dT%H:%M:%S.5%:z",
    "%Y-%m-%d %H:%M:%S %Z",
    "%Y-%m-%d %H:%M:%S UTC",
    "%Y%m%d-%H:%M:%S:123",
    "%Y:%m:%d:%H:%M:%S",
    "%b %e %H:%M:%S",
    "%a %b %e %H:%M:%S",
    "[%a %b %e %H:%M:%S %Y]",
    "%b %d, %Y %I:%M:%S %p",
    "192.0.2.1 - - [%d/%b/%Y:%H:%M:%S %z]",
    r#"{"level":"info","ts":"%Y-%m-%dT%H:%M:%SZ","#,
    "INFO  %d.%m.%Y %H:%M:%S",
    "host %b %e %H:%M:%S",
    "%H:%M:%S.123",
    "%H:%M:%S %d.%m.%Y",
    "[%Z %b %e %H:%M:%S]",
];

/// What may come after a stamp, and be part of it.
const TAILS: [&str; 40] = [
    " cet",
    " msk",
    " wib",
    " europe/berlin",
    " 0200",
    " + 02:00",
    " GMT + 2",
    " 123 +0200",
    " Tue CET",
    "p",
    " CH",
    r"\u002B02:00",
    " W. Europe Standard Time",
    "#+0200#",
    " PM",
    "pm",
    " am",
    " +0200",
    "-05:00",
    "+09",
    " -12",
    "Z",
    " UTC",
    " GMT+1",
    " EST",
    " CET",
    " IST",
    " CAT",
    " 2024",
    " CET 2024",
    ".5",
    ":30",
    ",7",
    "7",
    " Asia/Tokyo",
    " (+0800)",
    ": a",
    ". A",
    " INFO",
    "\u{202f}PM",
];

#[test]
fn memo_reads_what_the_grammar_does() {
    let zone = TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").unwrap();
    let mut hits = [0; FORMATS.len()];
    for seed in crate::scale::seeds(1000) {
        let mut choices = Choices::seeded(seed);
        let index = seed as usize % FORMATS.len();
        // Shortly before the clocks go back, before they go forward, before a new year, and on a
        // plain day.
        let starts = [1_761_436_000, 1_743_295_000, 1_767_221_000, 1_750_000_000];
        // Each format comes once on a plain day and without a tail, so that the memo is sure to be
        // used.
        let is_plain = seed - crate::scale::seeds(1000).start < FORMATS.len() as u64;
        let mut at = if is_plain {
            starts[3]
        } else {
            choices.pick(&starts)
        };
        let calendar = Calendar {
            zone: Some(zone.clone()),
            end: Some(Instant::new(at + choices.pick(&[2000, DAY / 2]), 0)),
        };
        let usual_tail = if !is_plain && choices.one_in(3) {
            choices.pick(&TAILS)
        } else {
            ""
        };
        let mut lines = Vec::new();
        for _ in 0..300 {
            at += choices.below(40) as i64;
            let stamp = Timestamp::from_second(at)
                .unwrap()
                .to_zoned_datetime(zone.clone())
                .strftime(FORMATS[index])
                .to_string();
            let tail = if choices.one_in(6) {
                choices.pick(&TAILS)
            } else {
                ""
            };
            let mut line = format!(
                "{stamp}{usual_tail}{tail}{}\n",
                choices.pick(&["", " a", " some longer message of the log"])
            )
            .into_bytes();
            if choices.one_in(8) {
                let position = choices.below(line.len() - 1);
                line[position] = choices.pick(b"0123569 :.-Ta");
            }
            lines.push(line);
        }

        let read_all = |tuning: Tuning| {
            let clues = Clues {
                stated: &Stated::default(),
                calendar: &calendar,
                record_start: None,
                is_end_stated: true,
                tuning: tuning.traced(),
            };
            let stamps = recognize(&lines.concat(), clues).stamps;
            let mut reader = StampReader::new(&stamps, &calendar);
            Stats::collect(|| {
                let readings = lines.iter().map(|line| reader.of_line(line));
                readings
                    .map(|reading| (reading.time(), reading.doubt))
                    .collect::<Vec<_>>()
            })
        };
        let (ours, stats) = read_all(Tuning::FULL);
        let (expected, plain_stats) = read_all(Tuning::FULL.without([CodePath::StampMemo]));
        for (number, line) in lines.iter().enumerate() {
            assert_eq!(
                ours[number],
                expected[number],
                "{seed}: {}",
                line.escape_ascii()
            );
        }
        assert_eq!(plain_stats.entries(CodePath::StampMemo), 0);
        hits[index] += stats.entries(CodePath::StampMemo);
    }
    for format in [
        "%Y-%m-%d %H:%M:%S,123",
        "%b %e %H:%M:%S",
        "192.0.2.1 - - [%d/%b/%Y:%H:%M:%S %z]",
        FORMATS[11],
    ] {
        let index = FORMATS.iter().position(|known| *known == format).unwrap();
        assert!(hits[index] > 0, "{format}: {hits:?}");
    }
}

#[test]
fn sample_goes_on_after_many_lines_with_plain_stamps() {
    let with_year = "2026-03-10 09:00:00 started\n".repeat(64);
    let without_year = "Mar 10 09:00:01 host app: ready\n".repeat(448);
    let calendar = Calendar {
        zone: Some(TimeZone::UTC),
        end: Some(Instant::new(1_773_200_000, 0)),
    };
    let clues = Clues {
        stated: &Stated::default(),
        calendar: &calendar,
        record_start: None,
        is_end_stated: true,
        tuning: Tuning::FULL,
    };
    assert!(recognize((with_year + &without_year).as_bytes(), clues).lacks_years);
}

#[test]
fn minute_cache_writes_what_the_calendar_does() {
    let write_all = |tuning: Tuning| {
        let mut writer = LocalTimeWriter::new(tuning.traced());
        let mut out = Vec::new();
        // Each second of three whole minutes: two round the epoch, and one of 2026.
        for second in (-60..60).chain(1_773_133_200..1_773_133_260_i64) {
            let nanos = second.rem_euclid(60) as u32 * 16_001_000;
            writer.push(&mut out, Instant::new(second, nanos).into());
            out.push(b'\n');
        }
        String::from_utf8(out).unwrap()
    };
    let (ours, stats) = Stats::collect(|| write_all(Tuning::FULL));
    let plain = Tuning::FULL.without([CodePath::MinuteCache]);
    let (expected, plain_stats) = Stats::collect(|| write_all(plain));
    assert_eq!(ours, expected);
    assert!(ours.lines().last().unwrap().contains(":59.944"), "{ours}");
    assert!(stats.entries(CodePath::MinuteCache) >= 59);
    assert_eq!(plain_stats.entries(CodePath::MinuteCache), 0);
}

#[test]
fn line_with_too_few_digits_has_no_stamp_for_the_grammar_either() {
    const WORDS: [&str; 24] = [
        "Mar", "March", "Tue", "10", "2026", "14", "1405", "14050", "140530", ":", ".", "-", "h",
        "pm", "Z", "UTC", "time=", "\"ts\":", "{", "[", "@", "月", "I", "more",
    ];

    let calendar = Calendar {
        zone: Some(TimeZone::UTC),
        end: Some(Instant::new(1_773_200_000, 0)),
    };
    let mut lines = Vec::new();
    for seed in crate::scale::seeds(300) {
        let mut choices = Choices::seeded(seed);
        for _ in 0..100 {
            let word = |choices: &mut Choices<'_>| [choices.pick(&WORDS), choices.pick(&["", " "])];
            lines.push(choices.several(1, 6, word).concat().concat());
        }
    }
    let read_all = |tuning: Tuning| {
        let stamps = Stamps {
            has_times_of_day: true,
            tuning: tuning.traced(),
            ..Stamps::default()
        };
        let mut reader = StampReader::new(&stamps, &calendar);
        let read = |line: &String| reader.of_line(line.as_bytes());
        lines.iter().map(read).collect::<Vec<_>>()
    };
    let (ours, stats) = Stats::collect(|| read_all(Tuning::FULL));
    let expected = read_all(Tuning::FULL.without([CodePath::FewDigits]));
    for ((ours, expected), line) in ours.iter().zip(&expected).zip(&lines) {
        assert_eq!(ours, expected, "{line}");
    }
    assert!(stats.entries(CodePath::FewDigits) > 100);
    assert!(expected.iter().any(|reading| !reading.is_blank()));
}
