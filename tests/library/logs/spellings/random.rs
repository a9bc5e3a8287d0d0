//! Known instants, written in random spellings and zones.

use super::read_with;
use crate::logs::Dice;
use jiff::tz::{Offset, TimeZone};
use jiff::{Timestamp, ZonedDateTime};
use std::time::{Duration, SystemTime};

/// The zone of stamps that have none. It is no zone's that the tests write.
const LOG_ZONE: &str = "+03:15";

const DATES: [&str; 22] = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%Y.%-m.%-d",
    "%Y%m%d",
    "%d.%m.%Y",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%-m/%-d/%y",
    "%y/%m/%d",
    "%d-%b-%Y",
    "%d/%b/%Y",
    "%d-%b-%y",
    "%d %B %Y",
    "%b %e",
    "%b %d, %Y",
    "%a %b %e",
    "%a, %d %b %Y",
    "%Y %b %d",
    "%A, %B %-d, %Y",
    "%Y年%-m月%-d日",
    "%Y-W%V-%u",
    "%d~%m~%Y",
];
const JOINTS: [&str; 8] = [" ", " ", " ", "T", ", ", " - ", " at ", "\t"];
const TIMES: [&str; 12] = [
    "%H:%M:%S",
    "%H:%M:%S",
    "%H:%M:%S.000",
    "%H:%M:%S,000000",
    "%H:%M:%S:000",
    "%-H:%M:%S",
    "%I:%M:%S %p",
    "%-I:%M:%S%P",
    "%-I:%M:%S\u{202f}%p",
    "%p %I:%M:%S",
    "%H.%M.%S",
    "%Hh%Mm%Ss",
];
const OFFSETS: [&str; 10] = [
    "%z", " %z", "%:z", " %:z", "%:::z", " %:::z", " UTC%:z", " GMT%z", " (%:z)", " GMT %:z",
];
/// Each with its minutes ahead of UTC. Some have other meanings too, and some are made up.
const NAMES: [(&str, i32); 14] = [
    ("Z", 0),
    (" UTC", 0),
    (" GMT", 0),
    (" CEST", 120),
    (" EDT", -240),
    (" JST", 540),
    (" [AEST]", 600),
    (" IST", 120),
    (" CST", 480),
    (" PST", -480),
    (" WAT", 60),
    (" QQT", 300),
    (" Etc/Nowhere", 60),
    (" Tokyo Standard Time", 540),
];
/// What stands before and after the stamp.
const FRAMES: [(&str, &str); 11] = [
    ("", " a"),
    ("", " a"),
    ("[", "] a"),
    ("", ": a"),
    ("ERROR ", " a"),
    ("web-1  | ", " a"),
    ("<13>", " host a"),
    ("192.0.2.1 - bob [", "] \"GET /\""),
    ("{\"level\":\"info\",\"time\":\"", "\"}"),
    ("level=info ts=\"", "\" a=b"),
    ("host app[7]: ", " a"),
];

/// A way to write a line.
struct Spelling {
    format: String,
    zone: TimeZone,
}

fn spelling(dice: &mut Dice) -> Spelling {
    let mut pick = |items: &[&'static str]| items[dice.below(items.len())];
    let [date, joint, time, offset] = [&DATES[..], &JOINTS, &TIMES, &OFFSETS].map(&mut pick);
    let (zone, minutes) = match dice.below(3) {
        0 => ("", 195),
        1 => (
            offset,
            [0, 60, 120, 330, 345, 540, 600, 780, -180, -210, -300, -600][dice.below(12)],
        ),
        _ => NAMES[dice.below(NAMES.len())],
    };
    let year = if date.contains(['Y', 'y']) || dice.below(2) == 0 {
        ""
    } else {
        " %Y"
    };
    let (before, after) = FRAMES[dice.below(FRAMES.len())];
    let format = match dice.below(12) {
        0 if year.is_empty() => format!("{before}{time}{zone} {date}{after}"),
        _ => format!("{before}{date}{joint}{time}{zone}{year}{after}"),
    };
    Spelling {
        format,
        zone: TimeZone::fixed(Offset::from_seconds(minutes * 60).unwrap()),
    }
}

#[test]
fn known_instant_in_a_random_spelling_is_read_right_or_reported() {
    let seeds = crate::scale::seeds(12_000);
    let mut read_right = 0;
    let mut wrong_in_silence = Vec::new();
    for seed in seeds.clone() {
        let mut dice = Dice(seed);
        let spellings: Vec<_> = (0..1 + dice.below(3) / 2)
            .map(|_| spelling(&mut dice))
            .collect();
        // Nothing can tell two programs apart that write their dates alike, and in different orders.
        let has_slashes = |spelling: &Spelling| {
            spelling.format.contains("d/%") || spelling.format.contains("m/%")
        };
        if spellings.len() > 1 && spellings.iter().all(has_slashes) {
            continue;
        }
        let mut now = SystemTime::UNIX_EPOCH
            + Duration::from_secs(1_500_000_000 + dice.below(250_000_000) as u64);
        let mut log = String::new();
        let mut expected = Vec::new();
        for _ in 0..1 + dice.below(8) {
            now += Duration::from_secs(dice.below(20_000) as u64);
            let time = Timestamp::try_from(now).unwrap();
            let Spelling { format, zone } = &spellings[dice.below(spellings.len())];
            let zoned: ZonedDateTime = time.to_zoned_datetime(zone.clone());
            let traces = [
                "",
                "",
                "\tat a.B.c(B.java:7)\n",
                "Caused by: it expired at 2001-02-03 04:05:06\n",
            ];
            let lines = format!(
                "{}\n{}",
                zoned.strftime(format),
                traces[dice.below(traces.len())]
            );
            expected.extend(lines.lines().map(|_| time));
            log += &lines;
        }
        let modified =
            Timestamp::try_from(now + Duration::from_secs(dice.below(20_000_000) as u64)).unwrap();
        // A stated zone is the user's word for all that is not read, so it is stated only where no stamp has one.
        let is_local = spellings
            .iter()
            .map(|spelling| spelling.zone.to_offset(modified).seconds() == 195 * 60);
        let local: Vec<_> = is_local.collect();
        if local.contains(&true) && local.contains(&false) {
            continue;
        }
        let outcome = read_with(&log, modified, |query| {
            if local[0] {
                query.log_zone(LOG_ZONE.parse().unwrap());
            }
        });
        read_right += u64::from(outcome.times == expected);
        let first_wrong =
            (0..expected.len()).find(|&index| outcome.times.get(index) != Some(&expected[index]));
        if let Some(index) = first_wrong.filter(|_| outcome.messages.is_empty()) {
            let line = log.lines().nth(index).unwrap();
            wrong_in_silence.push(format!(
                "{seed}: {line} is {}, not {:?}",
                expected[index],
                outcome.times.get(index)
            ));
        }
    }
    assert!(
        wrong_in_silence.is_empty(),
        "{}",
        wrong_in_silence.join("\n")
    );
    assert!(read_right > (seeds.end - seeds.start) / 2, "{read_right}");
}
