//! Ranges of time, and histograms.

use crate::run::{FLATGREP, Folder, Ran};
use jiff::Timestamp;
use jiff::tz::TimeZone;
use std::time::{Duration, SystemTime};

/// Central Europe, written out so that no database of zones is needed.
const ZONE: &str = "CET-1CEST,M3.5.0,M10.5.0/3";

fn in_zone(folder: &Folder, args: &[&str], input: &[u8]) -> Ran {
    folder.run(
        "env",
        &[&[&*format!("TZ={ZONE}"), FLATGREP], args].concat(),
        input,
    )
}

fn seconds(time: &str) -> i64 {
    time.parse::<Timestamp>().unwrap().as_second()
}

fn set_modified(folder: &Folder, name: &str, seconds: i64) {
    let file = std::fs::File::options()
        .append(true)
        .open(folder.path(name))
        .unwrap();
    file.set_modified(SystemTime::UNIX_EPOCH + Duration::from_secs(seconds as u64))
        .unwrap();
}

struct Seeded(u64);

impl Seeded {
    fn below(&mut self, bound: i64) -> i64 {
        self.0 = self
            .0
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as i64 % bound
    }

    fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.below(items.len() as i64) as usize]
    }
}

#[test]
fn range_agrees_with_a_plain_filter() {
    // With whether each names its zone.
    let formats = [
        ("%Y-%m-%d %H:%M:%S,250", false),
        ("%b %e %H:%M:%S host", false),
        ("[%a %b %d %H:%M:%S.5 %Y]", false),
        ("192.0.2.1 - - [%d/%b/%Y:%H:%M:%S %z]", true),
        (r#"{"was":"1999-01-01T00:00:00Z","ts":%s123,"msg":"#, true),
        ("%Y-%m-%dT%H:%M:%S%:z", true),
        ("W%m%d %H:%M:%S.000001", false),
    ];
    let zone = TimeZone::posix(ZONE).unwrap();
    for seed in crate::scale::seeds(90) {
        let mut random = Seeded(seed);
        let (format, has_zone) = formats[seed as usize % formats.len()];
        let start = seconds(random.pick(&[
            "2025-12-31T21:00Z",
            "2025-10-25T22:30Z",
            "2024-03-30T23:00Z",
            "2024-02-28T21:00Z",
        ]));
        let is_sorted = random.below(2) == 0;
        let count = random.pick(&[40, 300, 9000]);
        let mut lines = vec![(None, "a x banner\n".to_owned())];
        for step in 0..count {
            let at =
                start + step * 20_000 / count - random.below(if is_sorted { 60 } else { 9000 });
            let local = Timestamp::from_second(at)
                .unwrap()
                .to_zoned_datetime(zone.clone());
            let time = Some(if has_zone {
                at
            } else {
                zone.to_timestamp(local.datetime()).unwrap().as_second()
            });
            lines.push((
                time,
                format!(
                    "{} {}\n",
                    local.strftime(format),
                    if random.below(30) == 0 { "x" } else { "a" }
                ),
            ));
            for _ in 0..random.pick(&[0, 0, 0, 1, 4]) {
                lines.push((time, format!("\tat {}\n", random.pick(&["a", "a", "x"]))));
            }
        }
        let folder = Folder::new().with(
            "log",
            lines.iter().map(|(_, line)| &**line).collect::<String>(),
        );
        set_modified(&folder, "log", start + 30 * 86_400);

        let since = start + random.below(16_000);
        let range = since..since + random.below(6000);
        let [since, until] =
            [range.start, range.end].map(|at| Timestamp::from_second(at).unwrap().to_string());
        let pattern = random.pick(&["x", "a", ""]);
        let chunk = random.pick(&["60", "4K", "1M"]);
        let threads = random.pick(&["1", "3"]);
        let mut args = vec![
            "--since",
            &since,
            "--until",
            &until,
            "--chunk-size",
            chunk,
            "-j",
            threads,
            "-e",
            pattern,
        ];
        args.extend(is_sorted.then_some("--sorted"));
        let selected = |(time, line): &(Option<i64>, String)| {
            time.is_some_and(|time| range.contains(&time)) && line.contains(pattern)
        };
        let expected: String = (1..)
            .zip(&lines)
            .filter(|(_, line)| selected(line))
            .map(|(number, (_, line))| format!("{number}:{line}"))
            .collect();
        let run = |more: &[&str]| {
            let ran = in_zone(&folder, &[&args, more].concat(), b"");
            assert!(
                ran.stderr
                    .lines()
                    .all(|line| line.contains("the clocks were changed")),
                "{seed}: {ran:?}"
            );
            ran.stdout
        };
        assert!(run(&["-n", "log"]) == expected, "{seed}: {args:?}");
        let total = expected.lines().count();
        assert_eq!(run(&["-c", "log"]), format!("{total}\n"), "{seed}");
        let cut = random.below(lines.len() as i64 * 20);
        let parts = [format!(":{cut}"), format!("{cut}:")]
            .map(|part| run(&["--byte-range", &part, "log"]).lines().count());
        assert_eq!(parts[0] + parts[1], total, "{seed}");
        assert_eq!(folder.run("tar", &["czf", "log.tgz", "log"], b"").status, 0);
        assert!(run(&["-nh", "log.tgz"]) == expected, "{seed}: {args:?}");
    }
}

fn day_of_seconds() -> String {
    (0..86_400)
        .map(|at| {
            format!(
                "2025-03-10 {:02}:{:02}:{:02} x\n\tat y\n",
                at / 3600,
                at / 60 % 60,
                at % 60
            )
        })
        .collect()
}

#[test]
fn sorted_log_is_sought_and_shows_the_same_context() {
    let folder = Folder::new().with("log", day_of_seconds());
    let run = |more: &[&str]| {
        folder.flatgrep(
            &[
                &[
                    "--since",
                    "2025-03-10 14:00",
                    "--until",
                    "2025-03-10 14:05",
                    "x",
                    "log",
                ],
                more,
            ]
            .concat(),
        )
    };
    let sought = run(&["--sorted", "--stats", "-c"]);
    let searched = |ran: &Ran| {
        ran.stderr
            .lines()
            .find_map(|line| line.strip_suffix(" bytes searched")?.parse::<u64>().ok())
    };
    assert!(
        sought.stdout == "300\n" && searched(&sought).unwrap() < 150_000,
        "{sought:?}"
    );
    for context in [&["-C", "9000"][..], &["-A", "9000", "--record", "^2"]] {
        assert!(run(&[context, &["--sorted"]].concat()).stdout == run(context).stdout);
    }
    let outside = folder.flatgrep(&[
        "--sorted",
        "--since",
        "2025-03-12",
        "--stats",
        "-n",
        "x",
        "log",
    ]);
    assert!(
        outside.status == 1 && searched(&outside) == Some(0),
        "{outside:?}"
    );
}

#[test]
fn sorted_log_that_turns_to_utf16_is_searched_whole() {
    let text = day_of_seconds();
    let (front, back) = text[..400_000 / 28 * 28].split_at(28 * 5000);
    let wide = back.encode_utf16().flat_map(u16::to_le_bytes);
    let folder = Folder::new().with("log", front.bytes().chain(wide).collect::<Vec<_>>());
    let range = ["--since", "2025-03-10 03:00", "--until", "2025-03-10 03:01"];
    assert_eq!(
        folder
            .flatgrep(&[&range[..], &["--sorted", "-c", "x", "log"]].concat())
            .stdout,
        "60\n"
    );
}

#[test]
fn disorder_that_is_seen_is_an_error() {
    let small = "2025-03-10 10:02:00 a\n2025-03-10 10:01:00 a\n2025-03-10 10:00:59 a\n";
    let folder = Folder::new()
        .with("small", small)
        .with("large", day_of_seconds() + small);
    for chunk in ["1", "1M"] {
        let ran = folder.flatgrep(&[
            "--sorted",
            "--since",
            "2025-03-10",
            "--chunk-size",
            chunk,
            "b",
            "small",
        ]);
        ran.assert_error(&["not sorted", "byte 44", "--sorted"]);
    }
    folder
        .flatgrep(&["--sorted", "--since", "2025-03-10 23:00", "a", "large"])
        .assert_error(&["not sorted"]);
}

#[test]
fn histogram_follows_the_local_clock() {
    let rows = |span, times: &[&str]| {
        in_zone(
            &Folder::new(),
            &["--histogram", span, ""],
            times.join("\n").as_bytes(),
        )
        .stdout
    };
    assert_eq!(
        rows(
            "1h",
            &[
                "2025-10-26T02:10Z",
                "2025-10-25T23:59Z",
                "2025-10-26T01:00Z"
            ]
        ),
        "1\t2025-10-26T01:00:00+02:00\n0\t2025-10-26T02:00:00+02:00\n1\t2025-10-26T02:00:00+01:00\n1\t2025-10-26T03:00:00+01:00\n"
    );
    assert_eq!(
        rows(
            "1d",
            &["2025-10-26 00:00", "2025-10-26 23:59", "2025-10-28 00:00"]
        ),
        "2\t2025-10-26T00:00:00+02:00\n0\t2025-10-27T00:00:00+01:00\n1\t2025-10-28T00:00:00+01:00\n"
    );
    assert_eq!(
        rows(
            "2h",
            &["2025-03-30 01:59", "2025-03-30 03:30", "2025-03-30 04:00"]
        ),
        "1\t2025-03-30T00:00:00+01:00\n1\t2025-03-30T03:00:00+02:00\n1\t2025-03-30T04:00:00+02:00\n"
    );
    assert_eq!(
        rows("1w", &["2025-03-30 23:00"]),
        "1\t2025-03-24T00:00:00+01:00\n"
    );
    in_zone(
        &Folder::new(),
        &["--histogram", "1s", ""],
        b"2025-01-01 00:00\n2025-02-01 00:00\n",
    )
    .assert_error(&["million", "hint"]);
}

#[test]
fn name_of_the_zone_tells_the_hour_that_comes_twice() {
    let log = "2025-10-26 02:30:00 CEST a\n2025-10-26 02:30:00 CET b\n2025-10-26 02:31:00 c\n";
    assert_eq!(
        in_zone(
            &Folder::new(),
            &["--since", "2025-10-26T01:00Z", "-o", ".$"],
            log.as_bytes()
        )
        .stdout,
        "b\n"
    );
}

#[test]
fn stamps_in_doubt_ask_for_a_format() {
    let folder = Folder::new()
        .with("either", "03/04/2025 10:00:00 a\n")
        .with("none", "a\n")
        .with("empty", "");
    for name in ["either", "none"] {
        folder
            .flatgrep(&["--since", "2025-03-20", "a", name])
            .assert_error(&[name, "--time-format"]);
        assert_eq!(
            folder
                .flatgrep(&["-c", "--since", "2025-03-20", "a", name])
                .stdout,
            ""
        );
    }
    let with = |format, name| {
        folder.flatgrep(&[
            "-c",
            "--since",
            "2025-03-20",
            "--time-format",
            format,
            "a",
            name,
        ])
    };
    assert_eq!(
        [
            with("%d/%m/%Y %T", "either").stdout,
            with("%m/%d/%Y", "either").stdout,
            with("%s", "empty").stdout
        ],
        ["1\n", "0\n", "0\n"]
    );
    with("%Y", "either").assert_error(&["month and a day"]);
    with("%Y%m%d", "either").assert_error(&["line 1", "'%d/%m/%Y' or '%m/%d/%Y'"]);
    with("%Y%m%d", "none").assert_error(&["format that was given"]);
    folder
        .flatgrep(&["--since", "2025-02-30", "a", "none"])
        .assert_error(&["--since", "expected a time"]);
}

#[test]
fn range_goes_with_records_rules_and_times_ago() {
    let ago = |seconds| Timestamp::from_second(Timestamp::now().as_second() - seconds).unwrap();
    let log = format!("{} a=1\n b=2\n{} a=3\n b=4\n", ago(7200), ago(60));
    let run = |args: &[&str]| {
        in_zone(
            &Folder::new(),
            &[&["--since", "90m"], args].concat(),
            log.as_bytes(),
        )
        .stdout
    };
    assert_eq!(run(&["--top", "9", "b=."]), "1\tb=4\n");
    assert_eq!(
        run(&["--count-rules", "-e", "a=", "-e", "=2"]),
        "1\ta=\n0\t=2\n"
    );
    assert!(
        run(&["--json", "--record", "^2", "b=(?<b>.)"]).ends_with("\"fields\":{\"b\":\"4\"}}\n")
    );
}
