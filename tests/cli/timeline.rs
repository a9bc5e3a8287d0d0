//! `--merge`, `--show-time`, `--log-zone` and `--tail`, and what is said of stamps that are not read.

use crate::run::{FLATGREP, Folder, Ran};
use std::io::{BufRead, BufReader, Write};

fn in_zone(folder: &Folder, zone: &str, args: &[&str]) -> Ran {
    folder.run(
        "env",
        &[&[&*format!("TZ={zone}"), FLATGREP], args].concat(),
        b"",
    )
}

/// A line for each of `seconds` after nine, which ends in its text.
fn log(lines: &[(u32, &str)]) -> String {
    lines
        .iter()
        .map(|(second, text)| format!("2026-03-10T09:00:{second:02}Z {text}\n"))
        .collect()
}

#[test]
fn context_stays_with_its_line_and_gaps_are_marked() {
    let folder = Folder::new()
        .with(
            "a",
            log(&[(1, "a1"), (4, "E4"), (8, "a8"), (9, "E9"), (10, "E10")]),
        )
        .with(
            "b",
            log(&[
                (2, "b2"),
                (3, "E3"),
                (11, "b11"),
                (12, "b12"),
                (13, "b13"),
                (14, "E14"),
            ]),
        );
    for chunk in ["1", "1M"] {
        let ran = folder.flatgrep(&[
            "--merge",
            "-hC1",
            "--replace",
            "",
            "--chunk-size",
            chunk,
            "E",
            "a",
            "b",
        ]);
        let texts: Vec<_> = ran
            .stdout
            .lines()
            .map(|line| line.rsplit(' ').next().unwrap())
            .collect();
        assert_eq!(texts.join(" "), "b2 3 b11 -- a1 4 a8 9 10 -- b13 14");
        let all = folder.flatgrep(&[
            "--merge",
            "-h",
            "--passthru",
            "--chunk-size",
            chunk,
            "E",
            "a",
            "b",
        ]);
        assert!(
            all.stdout.lines().count() == 11 && all.stdout.lines().is_sorted(),
            "{all:?}"
        );
    }
}

#[test]
fn time_is_shown_for_context_and_changes_no_selection() {
    let folder = Folder::new().with(
        "a",
        "banner E\n".to_owned() + &log(&[(1, "a")]) + "\tat\n" + &log(&[(2, "E")]),
    );
    for chunk in ["1", "1M"] {
        let ran = in_zone(
            &folder,
            "XXX-2",
            &["--show-time", "-n", "-B1", "--chunk-size", chunk, "E", "a"],
        );
        let expected = "1:\tbanner E\n--\n3-2026-03-10T11:00:01.000+02:00\t\tat\n\
                        4:2026-03-10T11:00:02.000+02:00\t2026-03-10T09:00:02Z E\n";
        assert_eq!(ran.stdout, expected);
    }
    let json = in_zone(&folder, "UTC", &["--show-time", "--json", "E", "a"]).stdout;
    let times: Vec<_> = json
        .lines()
        .map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap()["time"].to_string())
        .collect();
    assert_eq!(times, ["null", "\"2026-03-10T09:00:02.000+00:00\""]);
    assert!(
        !folder
            .flatgrep(&["--json", "--merge", "E", "a"])
            .stdout
            .contains("\"time\"")
    );
}

#[test]
fn large_files_are_merged_exactly_whether_they_are_in_order_or_not() {
    const LINES: u32 = 20_000;

    // The first is small, and so is held. The others are in order, a little late, and far out of order.
    let files = [(9, 0), (120, 0), (120, 30), (120, 20_000)];
    let mut folder = Folder::new();
    let mut expected = Vec::new();
    for (name, (width, lateness)) in files.into_iter().enumerate() {
        let mut text = String::new();
        for number in 0..LINES {
            let at = 30_000 + number - number * 7919 % (lateness + 1);
            let line = format!(
                "2026-03-10T{:02}:{:02}:{:02}Z {name} {number:width$}\n",
                at / 3600,
                at / 60 % 60,
                at % 60
            );
            text += &line;
            expected.push((at, line));
        }
        folder = folder.with(&name.to_string(), text);
    }
    expected.sort_by_key(|(at, _)| *at);
    let text_of = |files: &str| -> String {
        expected
            .iter()
            .map(|(_, line)| &**line)
            .filter(|line| files.contains(&line[21..22]))
            .collect()
    };
    let merged = |temporary: &str, args: &[&str]| {
        let setting = format!("TMPDIR={temporary}");
        let front = [
            &*setting,
            FLATGREP,
            "--merge",
            "-h",
            "--chunk-size",
            "32K",
            "",
        ];
        folder.run("env", &[&front, args].concat(), b"")
    };
    assert!(merged("none", &["0", "1", "2", "3"]).stdout == text_of("0123"));
    assert!(merged(".", &["--merge-memory", "2M", "0", "1", "2", "3"]).stdout == text_of("0123"));
    assert_eq!(folder.path("").read_dir().unwrap().count(), files.len());
    // Files that are nearly in order need no temporary file.
    assert!(merged("none", &["--merge-memory", "2M", "1", "2"]).stdout == text_of("12"));
    merged("none", &["-s", "--merge-memory", "2M", "1", "3"])
        .assert_error(&["none: a temporary file", "TMPDIR"]);
    assert!(
        folder
            .flatgrep(&["--merge", "--sorted", "-h", "", "1", "2"])
            .stdout
            == text_of("12")
    );
    let sought = folder.flatgrep(&[
        "--merge",
        "--sorted",
        "--since",
        "2026-03-10T13:53:18Z",
        "--stats",
        "",
        "1",
    ]);
    let searched = sought
        .stderr
        .lines()
        .find_map(|line| line.strip_suffix(" bytes searched")?.parse::<u64>().ok());
    assert!(
        sought.stdout.lines().count() == 2 && searched < Some(200_000),
        "{sought:?}"
    );
    folder
        .flatgrep(&["--merge", "--sorted", "", "1", "3"])
        .assert_error(&["3: it is not sorted"]);
}

#[test]
fn members_of_a_sorted_archive_each_start_anew() {
    let folder = Folder::new()
        .with(
            "a",
            log(&[(1, "a")]) + "2026-03-10T11:00:00Z c\n2026-03-10T12:00:00Z d\n",
        )
        .with("b", log(&[(2, "b")]));
    let archive = folder.run("tar", &["cf", "-", "a", "b"], b"").bytes;
    assert_eq!(
        folder
            .run(FLATGREP, &["--merge", "--sorted", "-ho", ".$"], &archive)
            .stdout,
        "a\nb\nc\nd\n"
    );
}

#[test]
fn sorted_pipe_is_merged_before_it_ends() {
    let folder = Folder::new().with("a", log(&[(1, "a")]));
    let mut child = folder
        .command(
            FLATGREP,
            &[
                "--merge",
                "--sorted",
                "--line-buffered",
                "-ho",
                ".$",
                "-",
                "a",
            ],
        )
        .spawn()
        .unwrap();
    let mut stdin = child.stdin.take().unwrap();
    stdin
        .write_all((log(&[(2, "b")]) + "2026-03-10T09:05:00Z c\n").as_bytes())
        .unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap())
        .lines()
        .map(Result::unwrap);
    assert_eq!(lines.by_ref().take(2).collect::<String>(), "ab");
    drop(stdin);
    assert_eq!(lines.collect::<String>(), "c");
    assert!(child.wait().unwrap().success());
}

#[test]
fn zone_goes_by_the_name_of_a_file_or_member() {
    let line = "2026-03-10 09:00:00 x\n";
    let folder = Folder::new().with("ny/a.log", line).with("ny.log", line);
    assert_eq!(
        folder.run("tar", &["cf", "all.tar", "ny.log"], b"").status,
        0
    );
    let zones = [
        "--log-zone",
        "ny*=-05:00",
        "--log-zone",
        "+01:00",
        "--log-zone",
        "tokyo*=JST",
    ];
    let ran = in_zone(
        &folder,
        "UTC",
        &[
            &zones[..],
            &["--show-time", "-ho", "x", "ny/a.log", "ny.log", "all.tar"],
        ]
        .concat(),
    );
    assert_eq!(
        ran.stdout
            .lines()
            .map(|line| &line[11..13])
            .collect::<Vec<_>>(),
        ["08", "14", "14"]
    );
    assert!(
        ran.stderr.contains("tokyo*=JST matches no file") && ran.stderr.lines().count() == 1,
        "{ran:?}"
    );
    folder
        .flatgrep(&["--log-zone", "Europe/Nowhere", "x", "ny.log"])
        .assert_error(&["--log-zone", "not found"]);
    folder
        .flatgrep(&["--log-zone", "IST", "x", "ny.log"])
        .assert_error(&["several zones"]);
    let unknown = in_zone(
        &folder,
        "Europe/Nowhere",
        &["--since", "2026-01", "-c", "x", "ny.log", "ny/a.log"],
    );
    assert_eq!(unknown.stderr.matches("TZ=Europe/Nowhere").count(), 1);
}

#[test]
fn unread_stamps_are_told_alike_by_each_route_and_end_in_status_2() {
    let text = log(&[(1, "x")]).repeat(3000)
        + &"10 Brumaire 2026 10:00:00 y\n\tat x\n".repeat(200)
        + &log(&[(2, "x")]);
    let folder = Folder::new().with("a", &text);
    for chunk in ["50", "4K", "1M"] {
        for (report, input) in [("-c", "a"), ("-n", "a"), ("-o", "a"), ("-c", "-")] {
            let args = [
                "--since",
                "2026-03-10T09:00:02Z",
                "--label",
                "a",
                "--chunk-size",
                chunk,
                report,
                "x",
                input,
            ];
            let ran = folder.run(FLATGREP, &args, text.as_bytes());
            ran.assert_error(&[
                "a:3002: it follows a line where the stamp in '10 Brumaire 2026 10:00:00 y'",
                "(200 matching lines",
                "--time-format",
            ]);
            assert_eq!(
                [ran.stdout.lines().count(), ran.stderr.lines().count()],
                [1, 1]
            );
        }
        // What cannot change the answer is not told.
        for args in [&["-m3000", "x"][..], &["Z x"]] {
            let ran = folder.flatgrep(
                &[
                    &["--since", "2026-01", "-c", "--chunk-size", chunk],
                    args,
                    &["a"],
                ]
                .concat(),
            );
            assert_eq!((ran.status, &*ran.stderr), (0, ""));
        }
    }
}

#[test]
fn stamp_without_a_year_in_since_gets_that_of_the_logs() {
    let folder = Folder::new().with("a", "Mar 10 09:00:00 h a\nMar 10 10:00:00 h b\n");
    assert_eq!(
        folder
            .run("touch", &["-t", "201903110000", "a"], b"")
            .status,
        0
    );
    assert_eq!(
        folder
            .flatgrep(&[
                "--since",
                "Mar 10 10:00:00",
                "--until",
                "Mar 20 00:00",
                "-o",
                ".$",
                "a"
            ])
            .stdout,
        "b\n"
    );
}

#[test]
fn range_between_two_times_of_day_may_end_in_the_future() {
    let line = format!("{} a\n", jiff::Timestamp::now());
    let ran = Folder::new().run(
        "env",
        &[
            "TZ=UTC",
            FLATGREP,
            "--since",
            "00:00",
            "--until",
            "23:59:59.999",
            "a",
        ],
        line.as_bytes(),
    );
    assert_eq!(ran.stderr, "");
}

#[test]
fn shortened_options_keep_their_meaning() {
    let folder = Folder::new().with("a", "10~03~2026 x\n");
    let ran = folder.flatgrep(&[
        "--show", "--time", "%d~%m~%Y", "--ti=%F", "--un", "2027-01", "-e", "x", "a",
    ]);
    assert_eq!(ran.stdout, "x:10~03~2026 x\n");
}

#[test]
fn pipe_that_is_left_early_waits_for_the_order_of_day_and_month() {
    // Only the midnight, which is more than one read away, shows that 03/09 is in March.
    let early = "03/09/2025 11:59:58 PM early\n".repeat(5000);
    let log = early + "03/10/2025 12:00:01 AM late\n";
    let args = ["TZ=UTC", FLATGREP, "--show-time", "-om1", "late"];
    let ran = Folder::new().run("env", &args, log.as_bytes());
    assert_eq!(
        (&*ran.stdout, &*ran.stderr),
        ("2025-03-10T00:00:01.000+00:00\tlate\n", "")
    );
}

#[test]
fn time_is_shown_right_in_a_zone_whose_offset_has_seconds() {
    let folder = Folder::new().with("a", log(&[(10, "a"), (20, "a"), (40, "a")]));
    let ran = in_zone(&folder, "AMT-0:19:32", &["--show-time", "-o", "a", "a"]);
    let clocks: Vec<_> = ran.stdout.lines().map(|line| &line[11..19]).collect();
    assert_eq!(clocks, ["09:19:42", "09:19:52", "09:20:12"]);
}
