//! `--unwrap`, `-U` and `--redact`.

use crate::fields::asked;
use crate::run::{FLATGREP, Folder, flatgrep};

const RULES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/corpora/common.rules");

/// A line of CRI for each of `lines`, a second apart.
fn cri(lines: &[&str]) -> String {
    let line = |(second, line)| format!("2026-03-10T09:00:{second:02}Z {line}\n");
    lines.iter().enumerate().map(line).collect()
}

#[test]
fn context_of_messages_has_their_numbers_and_times() {
    let log = cri(&[
        "stdout P a",
        "stdout F a",
        "stderr P b",
        "stdout F c",
        "stderr F b",
        "stdout F d",
        "stdout F",
    ]);
    assert_eq!(
        asked(&["--unwrap", "-n", "--show-time", "-B3", "-A1", "d"], log).stdout,
        "1-2026-03-10T09:00:00.000+00:00\taa\n3-2026-03-10T09:00:02.000+00:00\tbb\n\
         4-2026-03-10T09:00:03.000+00:00\tc\n6:2026-03-10T09:00:05.000+00:00\td\n7-2026-03-10T09:00:06.000+00:00\t\n"
    );
}

#[test]
fn message_has_the_time_of_its_wrapper_and_may_lose_its_colours() {
    let log = r#"{"log":"{\"time\":\"2020-01-01T00:00:00Z\"} \u001b[31mred\u001b[0m\n","stream":"stdout","time":"2026-03-10T09:00:00Z"}"#;
    let args = [
        "--unwrap",
        "--strip-color",
        "--since",
        "2026-03-10",
        "-o",
        " red$",
    ];
    assert_eq!(asked(&args, log).stdout, " red\n");
}

#[test]
fn last_lines_have_whole_messages() {
    let log = cri(&["stdout F a", "stdout P b", "stdout F c", "stdout P d"]);
    assert_eq!(
        asked(&["--unwrap", "--tail", "2", "-n", ""], log).stdout,
        "2:bc\n4:d\n"
    );
}

#[test]
fn part_whose_rest_is_past_the_limit_stands_alone_with_a_warning() {
    let filler = format!("stderr F {:1000}", "");
    let with_gap =
        |lines| cri(&["stdout P a"]) + &cri(&[&filler]).repeat(lines) + &cri(&["stdout F b"]);
    assert_eq!(asked(&["--unwrap", "^[ab]"], with_gap(1000)).stdout, "ab\n");
    let ran = asked(&["--unwrap", "^[ab]"], with_gap(1100));
    assert!(
        ran.stdout == "a\nb\n" && ran.stderr.contains("f:1: it is part of a message"),
        "{ran:?}"
    );
}

#[test]
fn json_that_is_no_wrapper_stays_as_it_is_and_gets_no_hint() {
    let log = "{\"log\":\"a\\n\",\"time\":\"2026-03-10T09:00:00Z\"}\n";
    assert_eq!(asked(&["--unwrap", ""], log).stdout, log);
    assert_eq!(asked(&["zzz"], log).stderr, "");
    assert!(
        asked(&["^a"], cri(&["stdout F a"]))
            .stderr
            .contains("--unwrap")
    );
}

#[test]
fn matches_across_lines_are_printed_as_ripgrep_does() {
    let printed =
        |args: &[&str]| asked(&[&["-U", r"a\nb"], args].concat(), "a\nb a\nb\nc\na\nb\n").stdout;
    assert_eq!(printed(&["-c"]), "3\n");
    assert_eq!(printed(&["-no"]), "1:a\n2:b\n2:a\n3:b\n5:a\n6:b\n");
    assert_eq!(printed(&["-n", "--replace", "X"]), "1:X X\n5:X\n");
    assert_eq!(printed(&["-nv"]), "4:c\n");
    assert_eq!(printed(&["--top", "1"]), "3\ta\\nb\n");
    assert_eq!(printed(&["--not", " ", "-nB1"]), "4-c\n5:a\n6:b\n");
    assert!(printed(&["--json"]).contains(
        r#""line":5,"offset":10,"text":"a\nb","rules":["a\\nb"],"matches":[{"start":0,"end":3"#
    ));
}

#[test]
fn patterns_across_lines_keep_the_ends_of_lines() {
    assert_eq!(
        asked(&["-Un", r"^a.*\n^b$"], "xa\r\nb\r\na\r\nb\r\n").stdout,
        "3:a\r\n4:b\r\n"
    );
    assert_eq!(asked(&["-Un", r"^\s*$"], "a\n\n\nb\n").stdout, "2:\n3:\n");
    assert_eq!(asked(&["-UxF", "a\nb"], "a\nbb\na\nb\n").stdout, "a\nb\n");
    assert_eq!(asked(&["-UPo", r"a(?=\nb)"], "a\nc\na\nb\n").stdout, "a\n");
    assert_eq!(
        asked(
            &["-U", "--record", "^E", "-c", r"a\nE|b\nc"],
            "E a\nE b\nc\n"
        )
        .stdout,
        "1\n"
    );
    flatgrep(&["-U", "--follow", r"a\nb"], "").assert_error(&["--record"]);
}

#[test]
fn redaction_hides_matches_in_lines_that_are_not_selected() {
    let log = "2026-03-10T09:00:00Z key=a x\n2026-03-10T10:00:00Z key=b\n2026-03-10T11:00:00Z key=c\nplain\n";
    let expected =
        "2026-03-10T09:00:00Z * x\n2026-03-10T10:00:00Z *\n2026-03-10T11:00:00Z *\nplain\n";
    let options: [&[&str]; 8] = [
        &[],
        &["-v"],
        &["-m1", "-B2"],
        &["-m0"],
        &["--not", "x"],
        &["--where", "key=b"],
        &["--since", "2026-03-10 10:30", "--sorted", "--merge"],
        &["--record", "key=b", "--and", "plain"],
    ];
    for more in options {
        assert_eq!(
            asked(&[&["--redact=*", "-e", r"key=\w"], more].concat(), log).stdout,
            expected,
            "{more:?}"
        );
    }
    flatgrep(&["--redact", "--json", "a"], "a\n").assert_error(&["not be redacted"]);
    flatgrep(&["--redact", "--show-rule", "a"], "a\n").assert_error(&["its secret"]);
    for part in ["--tail=1", "--byte-range=2:", "--follow"] {
        flatgrep(&["-U", "--redact", part, r"a\nb"], "a\nb\n").assert_error(&["whole log"]);
    }
}

#[test]
fn redaction_of_a_long_match_takes_linear_time_and_leaves_nothing() {
    let long = "a".repeat(300_000);
    assert_eq!(
        flatgrep(&["--redact=*", "a+"], format!("{long} end\n")).stdout,
        "* end\n"
    );
    assert_eq!(
        flatgrep(&["--redact=*", "[ab]+b"], format!("{long}ba end\n")).stdout,
        "* end\n"
    );
    assert_eq!(
        flatgrep(&["--redact=*", "k=.*?;"], "k=1; a; k=2;\n").stdout,
        "* a; *\n"
    );
}

#[test]
fn common_rules_hide_the_secrets_that_logs_hold() {
    let secret = "Zq8Zq8Zq8Zq8Zq8Zq8Zq8Zq8Zq8Zq8Zq8Zq8Z";
    let forms = [
        r#"{"password": "two words §", "user": "ann"}"#,
        r#"{"log":"{\"accessToken\":\"a b §\",\"user\":\"ann\"}\n"}"#,
        "DB_PASSWORD=§ ann",
        "DB_PASS=*§ secret_key_base=§ pwd=a\"§ pwd=Zq8 ann",
        r#"{"password":["§","§"],"token":null,"user":"ann"}"#,
        "run --password 'a §' <password><![CDATA[§]]></password> ann",
        r#""-----BEGIN PGP PRIVATE KEY BLOCK-----\nComment: a -- b\n§\n-----END PGP PRIVATE KEY BLOCK-----" ann"#,
        r#""Authorization: AWS4-HMAC-SHA256 Credential=a, Signature=§" ann"#,
        "run --password § <password>§</password> ann",
        "Authorization: § Cookie: session=§ ann",
        "postgres://a@b.c:§@db redis://u:p/§@db ann",
        "client_secret='a §' ann",
        "redis://:§@db ann",
        r"postgres:\/\/app:p@§@db ann",
        "GET /a?x=1&api_key=§ ann",
        "Authorization: Basic §= ann",
        "Cookie: JSESSIONID=§; ann",
        "github_pat_§ glpat-§ xoxb-§ sk_live_§ sk-proj-§ ann",
        "eyJhbGciOiJIUzI1NiJ9.§.§ ann",
        r#""-----BEGIN RSA PRIVATE KEY-----\n§\n§\n-----END RSA PRIVATE KEY-----" ann"#,
    ];
    let log = forms.join("\n").replace('§', secret);
    let ran = flatgrep(&["--redact", "--rules", RULES], log);
    assert!(
        !ran.stdout.contains("Zq8") && ran.stdout.matches("ann").count() == forms.len(),
        "{}",
        ran.stdout
    );

    let key = format!(
        "a\n-----BEGIN PRIVATE KEY-----\n{secret}\n{secret}\n-----END PRIVATE KEY-----\nb\n"
    );
    assert_eq!(
        flatgrep(&["-Un", "--redact", "--rules", RULES], key).stdout,
        "1-a\n2:[redacted]\n6-b\n"
    );
    let cut_off = format!("-----BEGIN PRIVATE KEY-----\n{secret}\n{secret}\n");
    assert_eq!(
        flatgrep(&["-U", "--redact", "--rules", RULES], cut_off).stdout,
        "[redacted]\n"
    );
}

#[test]
fn limit_leaves_the_rest_of_a_containers_log_unread() {
    let log = cri(&[
        "stdout F a=1",
        "stdout F a=2",
        "stdout F a=3",
        "stdout F a=4",
        "stdout F a=5",
    ]);
    let script = format!("({FLATGREP} --unwrap --chunk-size 80 -m1 --where a=3; wc -l) <f");
    let ran = Folder::new()
        .with("f", log)
        .run("sh", &["-c", &script], b"");
    assert_eq!(ran.stdout, "a=3\n2\n");
}
