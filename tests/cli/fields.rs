//! `--where`, `--fields`, `--count-by`, `--summarize` and `--csv`.

use crate::run::{FLATGREP, Folder, Ran, flatgrep};

fn lines(lines: &[&str]) -> String {
    lines.iter().map(|line| format!("{line}\n")).collect()
}

/// Runs `flatgrep` in UTC on `log`, and asserts that small chunks on several threads change nothing.
#[track_caller]
pub fn asked(args: &[&str], log: impl AsRef<[u8]>) -> Ran {
    let folder = Folder::new().with("f", log.as_ref());
    let run = |more: &[&str], input: &[u8]| {
        folder.run("env", &[&["TZ=UTC", FLATGREP], args, more].concat(), input)
    };
    let whole = run(&["f"], b"");
    let piped = run(&["--label=f", "-j3", "--chunk-size=20"], log.as_ref());
    assert_eq!(
        (&whole.stdout, &whole.stderr, whole.status),
        (&piped.stdout, &piped.stderr, piped.status)
    );
    whole
}

#[test]
fn group_comes_before_json_and_that_before_logfmt() {
    let log = lines(&[
        r#"#7 n=1 {"n":2}"#,
        r#"n=1 {"n":2}"#,
        r#"n=1 {"m":2}"#,
        r#"{"m":"n=1"} n=3"#,
    ]);
    assert_eq!(
        asked(&["--fields", "n", r"#(?<n>\d)|n"], log).stdout,
        "7\n2\n1\n3\n"
    );
}

#[test]
fn object_may_be_the_value_of_a_pair() {
    let ran = asked(&["--fields", "data,a,z", ""], r#"data={"a": "x y"} z=1"#);
    assert_eq!(ran.stdout, "{\"a\": \"x y\"}\tx y\t1\n");
}

#[test]
fn repeated_key_hides_all_of_its_earlier_value() {
    let log = lines(&[
        r#"{"a":{"b":1},"a":{"c":2}}"#,
        r#"{"a.b":3,"a":{"c":4}}"#,
        r#"{"a":{"b":5,"b":6}}"#,
    ]);
    assert_eq!(
        asked(&["--fields", "a.b,a.c", ""], log).stdout,
        "\t2\n3\t4\n6\t\n"
    );
}

#[test]
fn case_is_ignored_in_values_and_not_in_keys() {
    let log = lines(&[
        r#"{"u":"BJÖRN"}"#,
        r#"{"u":"BJ\u00d6RN"}"#,
        r#"{"U":"björn"}"#,
        r#"{"u":"björn x"}"#,
    ]);
    assert_eq!(asked(&["-ic", "--where", "u=björn"], &log).stdout, "2\n");
    assert_eq!(asked(&["-Sc", "--where", "u~^bj"], &log).stdout, "3\n");
    assert_eq!(
        asked(&["-c", "--where", "u=björn"], b"u=bj\xf6rn\n").stdout,
        "1\n"
    );
}

#[test]
fn large_integers_keep_their_digits() {
    let log = "id=9007199254740993\nid=9007199254740992\nid=18446744073709551617\n";
    assert_eq!(
        asked(&["-c", "--where", "id>9007199254740992"], log).stdout,
        "2\n"
    );
    let row = asked(&["--summarize", "id", ""], log).stdout;
    let cells: Vec<_> = row.trim_end().split('\t').collect();
    assert_eq!(
        [cells[1], cells[3], cells[7]],
        [
            "9007199254740992",
            "9007199254740993",
            "18464758472219033602"
        ]
    );
}

#[test]
fn networks_take_ports_and_mapped_addresses() {
    let log = lines(&[
        "ip=10.1.2.3",
        "ip=10.1.2.3:443",
        "ip=::ffff:10.0.0.1",
        "ip=11.0.0.1",
        "ip=[2001:db8::1]:80",
        "ip=10",
    ]);
    assert_eq!(
        asked(&["--where", "ip in 10.0.0.0/8", "--fields", "@line"], &log).stdout,
        "1\n2\n3\n"
    );
    assert_eq!(
        asked(
            &["--where", "ip in 2001:db8::/32", "--fields", "@line"],
            &log
        )
        .stdout,
        "5\n"
    );
}

#[test]
fn built_in_fields_are_printed_and_tested() {
    let log = lines(&[
        "2026-03-10T09:00:00Z a",
        "2026-03-10T10:00:00Z ab",
        "2026-03-10T11:00:00Z b",
        "2026-03-10T12:00:00Z a",
    ]);
    let all = [
        "--fields",
        "@path,@line,@time,@rule,@text",
        "-e",
        "a",
        "-e",
        "b",
    ];
    assert_eq!(
        asked(&[&all[..], &["--where", "@line>1", "-m1"]].concat(), &log).stdout,
        "f\t2\t2026-03-10T10:00:00.000+00:00\ta,b\t2026-03-10T10:00:00Z ab\n"
    );
    assert_eq!(
        asked(&["--where", "@rule=b", "-c", "-e", "a", "-e", "b"], &log).stdout,
        "2\n"
    );
    assert_eq!(
        asked(
            &["--where", "@time~T1[12]", "--where", "@text!~b", "-n"],
            &log
        )
        .stdout,
        "4:2026-03-10T12:00:00Z a\n"
    );
}

#[test]
fn broken_lines_are_counted_where_they_could_have_changed_the_answer() {
    let log = lines(&[
        r#"{"l":"error","n":1}"#,
        r#"{"l":"info","n"#,
        r#"{"l":"error","n"#,
        r#"{"l":"error"}{"n":4}"#,
    ]);
    let ran = asked(&["--where", "l=error", "--fields", "n"], &log);
    assert_eq!((&*ran.stdout, ran.status), ("1\n", 0));
    assert!(
        ran.stderr.contains("f:3: its JSON is broken") && ran.stderr.contains("(2 such lines"),
        "{ran:?}"
    );
    assert!(
        asked(&["--where", "n>0", "-c"], &log)
            .stderr
            .contains("f:2: ")
    );
    assert_eq!(asked(&["--where", "l=error", "-m1", "-c"], &log).stderr, "");
}

#[test]
fn nesting_past_the_limit_is_refused_for_its_line_alone() {
    let nested = |depth: usize| {
        format!(
            "{{\"n\":{depth},\"a\":{}{}}}\n",
            "[".repeat(depth - 1),
            "]".repeat(depth - 1)
        )
    };
    let ran = asked(
        &["--where", "n>0", "--fields", "n"],
        [1024, 1025, 200_000, 2].map(nested).concat(),
    );
    assert_eq!(ran.stdout, "1024\n2\n");
    assert!(
        ran.stderr
            .contains("f:2: its JSON nests deeper than the limit of 1024"),
        "{ran:?}"
    );
}

#[test]
fn hints_name_what_no_line_has_and_nothing_else() {
    let log = "level=info took=12ms\n".repeat(100);
    let hint = |args: &[&str]| asked(args, &log).stderr;
    assert_eq!(hint(&["--where", "level=fatal"]), "");
    assert!(
        hint(&["--where", "levle=fatal"])
            .contains("no line that was searched has the field 'levle'")
    );
    assert!(hint(&["--count-by", "user", ""]).contains("no selected line has the field 'user'"));
    assert!(hint(&["--where", "took>5"]).contains("'took' was no number"));
    assert!(hint(&["--summarize", "took", ""]).contains("no number in 100 lines"));
    assert!(hint(&["--where", "level==info"]).contains("second ="));
    assert!(hint(&["--where", "level=\"info\""]).contains("quotes"));
}

#[test]
fn counts_go_with_spans_and_a_cut() {
    let log = lines(&[
        "ts=2026-03-10T09:10:00Z s=b",
        "ts=2026-03-10T09:20:00Z s=a",
        "ts=2026-03-10T10:00:00Z s=b",
        "ts=2026-03-10T10:30:00Z s=b",
    ]);
    assert_eq!(
        asked(
            &[
                "--count-by",
                "s",
                "--histogram",
                "1h",
                "--top",
                "2",
                "--csv",
                ""
            ],
            log
        )
        .stdout,
        "count,span,s\n2,2026-03-10T10:00:00+00:00,b\n1,2026-03-10T09:00:00+00:00,a\n"
    );
}

#[test]
fn statistics_are_exact_and_leave_out_what_is_no_number() {
    let log = lines(&[
        "k=a n=0.1",
        "k=a n=0.2",
        "k=a",
        "k=b",
        "k=c n=-3",
        "k=c n=1e1",
    ]);
    assert_eq!(
        asked(&["--count-by", "k", "--summarize", "n", "--csv", ""], log).stdout,
        "count,k,min,mean,p50,p95,p99,max,sum\n3,a,0.1,0.15,0.1,0.2,0.2,0.2,0.3\n2,c,-3,3.5,-3,10,10,10,7\n1,b,,,,,,,\n"
    );
}

#[test]
fn text_stays_text_in_each_format() {
    let log = lines(&[r#"{"a":"@x\t\\\r\n\u001b","b":["\"",NaN],"c":"-1+2","d":"-1e3"}"#]);
    let printed =
        |format: &[&str]| asked(&[&["--fields", "a,b,c,d", ""], format].concat(), &log).stdout;
    assert_eq!(
        printed(&[]),
        "@x\\t\\\\\\r\\n\x1b\t[\"\\\"\",NaN]\t-1+2\t-1e3\n"
    );
    assert_eq!(
        printed(&["--csv"]),
        "a,b,c,d\n\"'@x\t\\\r\n\x1b\",\"[\"\"\\\"\"\"\",NaN]\",'-1+2,-1e3\n"
    );
    assert_eq!(
        printed(&["--json"]),
        lines(&[r#"{"a":"@x\t\\\u000d\n\u001b","b":["\"",null],"c":"-1+2","d":"-1e3"}"#])
    );
    assert_eq!(
        asked(&["--fields", "a", "--csv", ""], "a=\n").stdout,
        "a\n\"\"\n"
    );
}

#[test]
fn fields_go_with_records_grok_and_a_merge() {
    let pretty = "{\n  \"a\": 1,\n  \"b\": [1,\n 2]\n}\n{\n  \"a\": 2\n}\n";
    assert_eq!(
        asked(
            &["--record", r"^\{", "--where", "a=1", "--fields", "b"],
            pretty
        )
        .stdout,
        "[1,\\n 2]\n"
    );
    let typed = [
        "--grok",
        "--json",
        "--fields",
        "n,ok,w",
        "%{INT:n:long} %{WORD:ok:boolean} %{INT:w:tag}",
    ];
    assert_eq!(
        asked(&typed, "12 true 3\n").stdout,
        "{\"n\":12,\"ok\":true,\"w\":\"3\"}\n"
    );

    let folder = Folder::new()
        .with("a", "ts=2026-03-10T09:00:01Z n=1\nts=2026-03-10T09:00:03Z n=3\n")
        .with("b", "{\"ts\":\"2026-03-10T09:00:02Z\",\"n\":2}\n{\"ts\":\"2026-03-10T09:00:04Z\",\"n\":4}\n");
    let args = [
        "--merge",
        "--until",
        "2026-03-10T09:00:04Z",
        "--csv",
        "--fields",
        "@path,n",
        "",
        "a",
        "b",
    ];
    assert_eq!(folder.flatgrep(&args).stdout, "'@path,n\na,1\nb,2\na,3\n");
}

#[test]
fn mistakes_in_options_are_errors() {
    let refused = |args: &[&str], part| flatgrep(args, "a=1\n").assert_error(&[part]);
    refused(&["--where", "=1"], "name of a field");
    refused(&["--where", "a~("], "unclosed group");
    refused(&["--where", "a in 10.0.0.0/33"], "no network");
    refused(&["--where", "a", "-v"], "!=");
    refused(&["--where", "a", "-o"], "no pattern");
    refused(&["--fields", "a,,b", ""], "empty");
    refused(&["--csv", "a"], "--csv needs");
    refused(&["--count-by", "a", "--follow", ""], "only at the end");
    refused(
        &["--fields", "a", "--count-by", "a", ""],
        "different report",
    );
}

#[test]
fn shortened_options_of_earlier_releases_keep_their_meaning() {
    assert_eq!(flatgrep(&["--count-", "a"], "a\n").stdout, "1\ta\n");
}

#[test]
fn first_object_of_a_line_that_has_a_field_gives_it() {
    let log = lines(&[
        r#"ctx={"id":1} {"level":"error"}"#,
        r#"{"id":0,"id":2} {"id":3,"level":"warn"} {"level":"info"}"#,
        r#"{"id":4} {"level":"err"#,
    ]);
    let ran = asked(&["--fields", "id,level", ""], log);
    assert_eq!(ran.stdout, "1\terror\n2\twarn\n4\t\n");
    assert!(ran.stderr.contains("f:3: its JSON is broken"));
}

#[test]
fn number_with_a_unit_is_not_dropped_in_silence() {
    let log = "ms=900ms to=a\nms=5 to=a\nms=- to=a\nms=1,200 to=b\nms=800 to=a\n";
    let ran = asked(&["--where", "ms>750", "--where", "to=a"], log);
    assert_eq!(ran.stdout, "ms=800 to=a\n");
    assert!(
        ran.stderr
            .contains("f:1: a field has digits but is no plain number")
    );
    assert!(ran.stderr.contains("(1 such line"));
}

#[test]
fn address_may_have_brackets_or_a_zone() {
    let log = "ip=[fe80::1]\nip=fe80::1%eth0\nip=[fe80::1%eth0]:80\nip=::1\n";
    assert_eq!(
        asked(&["-c", "--where", "ip in fe80::/10"], log).stdout,
        "3\n"
    );
}

#[test]
fn log_that_is_taken_for_the_pattern_gets_a_hint() {
    let ran = Folder::new()
        .with("f", "a=1\n")
        .flatgrep(&["--count-by", "a", "f"]);
    assert!(ran.stderr.contains("'f' is taken for the pattern"));
}
