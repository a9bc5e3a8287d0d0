//! The syntaxes of PCRE2, grep and grok.

use flatdfa::Dialect::{self, Basic, Extended, Grok, Perl};
use flatdfa::scan::{BuildError, PatternErrorKind as Kind, ScannerBuilder};
use flatdfa::{Engine, Error, Regex, RegexBuilder, bytes};

fn regex(dialect: Dialect, pattern: &str) -> Regex {
    RegexBuilder::new(pattern).dialect(dialect).build().unwrap()
}

#[track_caller]
fn assert_matches(dialect: Dialect, cases: &[(&str, &str, &[&str])]) {
    for &(pattern, text, expected) in cases {
        let found: Vec<_> = regex(dialect, pattern)
            .find_iter(text)
            .map(|found| found.as_str())
            .collect();
        assert_eq!(found, expected, "{pattern}");
    }
}

#[test]
fn perl_constructs_mean_what_they_do_in_pcre2() {
    assert_matches(
        Perl,
        &[
            (r"a++a|b?+b", "aaa b bb", &["bb"]),
            (r"\Qa.b\E+|\Q(", "a.bb axb (", &["a.bb", "("]),
            (r"\h+\N\R", "a\u{a0}\tb\r\n", &["\u{a0}\tb\r\n"]),
            (
                r"\e\[\033\o{101}\x41\x{41}\cA\0",
                "\x1b[\x1bAAA\x01\0",
                &["\x1b[\x1bAAA\x01\0"],
            ),
            (r"a(?#no)+ {,2}b{x{,}", "aa  b{x{,}", &["aa  b{x{,}"]),
            (r"\<\d\>", "<3> 4", &["<3>"]),
            (r"a$|b\Z|c\z", "a\nc\nb\n", &["b"]),
            (r"(?m)^", "a\nb\n", &["", ""]),
            (r"(?x) a \  [ ]b # c", "a  b", &["a  b"]),
            (r"(a(?i)b|c)d", "aBd Cd CD", &["aBd", "Cd"]),
            (r"[]a\-\d[:^ascii:]]+|[\w-.]", "]a-1é .", &["]a-1é", "."]),
            (r"(?=a)b?a", "a", &["a"]),
            (r"(?:a||b)*", "ab", &["a", ""]),
            (r"a\K", "aa", &["", ""]),
            (r"(?<=\bid:\s*)\d+(?!\d*%)", "id: 12 id:3% xid:4", &["12"]),
            (r"\p{Greek}\P{Lu}\p{^L}", "αβ1", &["αβ1"]),
        ],
    );
}

#[test]
fn groups_are_those_of_a_backtracker() {
    let groups = |pattern, text| {
        let found = regex(Perl, pattern).captures(text).unwrap();
        found
            .iter()
            .skip(1)
            .map(|group| group.map(|group| group.as_str()))
            .collect::<Vec<_>>()
    };
    assert_eq!(groups(r"(a|)*b", "aab"), [Some("")]);
    assert_eq!(
        groups(r"(?|(a)|(b)(c))(d)", "ad"),
        [Some("a"), None, Some("d")]
    );
    assert_eq!(
        groups(r"(?<=(a)|(bc))(?!(x))(?=(.*))", "bcd"),
        [None, Some("bc"), None, Some("d")]
    );
    assert_eq!(groups(r"(?<=\b(a)|\b(bc))x", "bcx"), [None, Some("bc")]);
    assert_eq!(
        regex(Perl, r"(?<n>a)|(?<n>b)").replace_all("ab", "[$n]"),
        "[a][b]"
    );
}

#[test]
fn choice_of_characters_is_one_of_their_bytes_without_unicode() {
    for engine in [Engine::Auto, Engine::Nfa] {
        for (pattern, expected) in [
            ("(?<=é|b)x", Some(2)),
            ("(?<!é|b)x", None),
            ("x(?=é|b)", Some(2)),
            ("(?:é|b)(?=x)", Some(0)),
        ] {
            let regex = bytes::RegexBuilder::new(pattern)
                .dialect(Perl)
                .unicode(false)
                .engine(engine)
                .build()
                .unwrap();
            assert_eq!(
                regex.find("éxé".as_bytes()).map(|found| found.start()),
                expected,
                "{pattern}"
            );
        }
    }
}

#[test]
fn basic_syntax_is_that_of_grep() {
    assert_matches(
        Basic,
        &[
            (r"\(ab\)\{2\}\|a\+\|x\?y", "abab aa y", &["abab", "aa", "y"]),
            (r"a|b+?{1}()", "a|b+?{1}()", &["a|b+?{1}()"]),
            (r"*a\|^*\|b^$c", "*x *a b^$c", &["*", "*a", "b^$c"]),
            (r"[\d]\+\|[]^[=e=][.-.]]\+", r"1\d ]^e-", &[r"\d", "]^e-"]),
            (r"a\b*\|[^^:a:]", "ab a*", &["b", " ", "a*"]),
            (r"\<y\(\|es\)", "eyes yes", &["yes"]),
            (r"[[:upper:]][[:alpha:]]\{,2\}", "Éléa", &["Élé"]),
        ],
    );
}

#[test]
fn extended_syntax_adds_only_what_the_default_refuses() {
    assert_matches(
        Extended,
        &[
            (
                r#"{"id":\d+}|a{,2}b{1"#,
                r#"{"id":12} aab{1"#,
                &[r#"{"id":12}"#, "aab{1"],
            ),
            (r"*a)|[\]x|\y", r"a) \x y", &["a)", r"\x", "y"]),
            (r"\${[a-z.]+}|x{1,[.]", "${a.c} x{1,.", &["${a.c}", "x{1,."]),
            (r"[[:alpha:]\]+", r"é\", &[r"é\"]),
            (r"[a[]+|b{,}c", "a[ bbc", &["a[", "bbc"]),
        ],
    );
}

#[test]
fn grok_has_the_syntax_of_ruby() {
    assert_matches(
        Grok,
        &[
            (r"^\h+$", "x\nbeef\n", &["beef"]),
            (r"[a-z&&[^aeiou]]+", "strength", &["str", "ngth"]),
            (r"a{2}?b|c{1,2}+", "b ccccc", &["b", "ccccc"]),
            (r"(?i)[\p{Lu}&&[^B]]\c#", "a\x03", &["a\x03"]),
            (r"(?x)a+ ?(?#\))", "aa", &["aa"]),
            (r"(?m)a.b", "a\nb", &["a\nb"]),
            (r"x(?i)a|b", "xA xB b", &["xA", "xB"]),
        ],
    );
    let named = regex(Grok, r"(a)%{INT:[n][m]}(?<a.b>x)");
    assert_eq!(
        named.capture_names().collect::<Vec<_>>(),
        [None, Some("[n][m]"), Some("a.b")]
    );
}

#[test]
fn built_in_names_take_their_formats() {
    for (name, good, bad) in [
        ("NUMBER", "-12.5", "1."),
        ("QUOTEDSTRING", r#""a\"b""#, r#""a\""#),
        (
            "UUID",
            "123e4567-e89b-12d3-a456-426614174000",
            "123e4567-e89b-12d3-a456",
        ),
        ("MAC", "00-00-5E-00-53-01", "00:00-5E:00:53:01"),
        ("IPV4", "192.0.2.255", "192.0.2.256"),
        ("HOSTNAME", "a-1.example.org", "-a.example"),
        ("EMAILADDRESS", "a.b+c@example.org", "a@"),
        (
            "URI",
            "https://u:p@[2001:db8::1]:8443/a%20b?c=d#e",
            "example.org/a",
        ),
        ("PATH", r"C:\Program Files\a.exe", "a/b"),
        ("LOGLEVEL", "Warning", "WARNED"),
        (
            "TIMESTAMP_ISO8601",
            "2026-03-10T23:59:60.5+01:00",
            "2026-13-10T23:59:00",
        ),
        (
            "HTTPDATE",
            "10/Mar/2026:23:00:08 -0500",
            "10/Mxz/2026:23:00:08 -0500",
        ),
    ] {
        let whole = regex(Grok, &format!(r"\A%{{{name}}}\z"));
        assert!(whole.is_match(good) && !whole.is_match(bad), "{name}");
    }
    for (name, log) in [
        (
            "COMBINEDAPACHELOG",
            include_str!("../../corpora/access.log"),
        ),
        ("SYSLOGBASE", include_str!("../../corpora/syslog.log")),
    ] {
        let format = regex(Grok, &format!("^%{{{name}}}"));
        assert_eq!(log.lines().find(|line| !format.is_match(line)), None);
    }
}

#[test]
fn ipv6_addresses_are_those_that_the_standard_library_reads() {
    let address = regex(Grok, "%{IPV6}");
    for (before, after) in (0..10).flat_map(|before| (0..10).map(move |after| (before, after))) {
        for (gap, last) in [
            ("::", None),
            (":", None),
            ("::", Some("192.0.2.1")),
            (":", Some("192.0.2.1")),
        ] {
            let tail: Vec<_> = std::iter::repeat_n("1", after).chain(last).collect();
            let text = format!("{}{gap}{}", vec!["db8"; before].join(":"), tail.join(":"));
            let is_taken_whole = address
                .find(&text)
                .is_some_and(|found| found.len() == text.len());
            assert_eq!(
                is_taken_whole,
                text.parse::<std::net::Ipv6Addr>().is_ok(),
                "{text}"
            );
        }
    }
}

#[test]
fn refusals_name_the_construct_and_point_at_it() {
    let definitions = (1..40)
        .map(|n| format!("D{n} %{{D{0}}}%{{D{0}}}\n", n - 1))
        .collect::<String>()
        + "D0 a\nA x%{B}\nB (%{A})\nC (\n";
    for (dialect, pattern, at, kind, word) in [
        (Perl, r"(a)\1", r"\1", Kind::Backreference, "backreferences"),
        (Perl, r"é(?R)", "(?R", Kind::Unsupported, "recursion"),
        (Perl, r"(a)(?-1)", "(?-1)", Kind::Unsupported, "recursion"),
        (Perl, r"(?(1)a)", "(?(", Kind::Unsupported, "conditional"),
        (Perl, r"a(*THEN)", "(*THEN)", Kind::Unsupported, "verb"),
        (
            Perl,
            r"(?<=(a+))",
            "(?<=(a+))",
            Kind::Unsupported,
            "look-behind",
        ),
        (Perl, r"\Q(\E[b-a]", "b-a", Kind::Syntax, "range"),
        (Perl, "[[.ab.]]", "[.ab.]", Kind::Unsupported, "collating"),
        (Perl, "[[:a b:]]", "[:a b:]", Kind::Syntax, "no class"),
        (
            Perl,
            "(?|(?<x>a)|(?<y>b))",
            "(?<y>",
            Kind::Syntax,
            "different names",
        ),
        (Extended, r"x[a-\d]", r"[a-\d]", Kind::Syntax, "range"),
        (Dialect::Regex, r"([\w-.]+", r"\w", Kind::Syntax, "range"),
        (Basic, r"a\{1", r"\{", Kind::Syntax, "count"),
        (
            Basic,
            r"\(a\)\1",
            r"\1",
            Kind::Backreference,
            "backreferences",
        ),
        (
            Extended,
            r"{{a)(?=b)",
            "(?=",
            Kind::LookAround,
            "look-ahead",
        ),
        (Grok, "a%{IPP:b}", "%{IPP:b}", Kind::Definition, "IPP"),
        (
            Grok,
            "a%{A}",
            "%{A}",
            Kind::Definition,
            "(file:42): A is defined by itself: A > B > A",
        ),
        (
            Grok,
            "%{INT}%{C}",
            "%{C}",
            Kind::Syntax,
            "(file:43): unclosed group",
        ),
        (Grok, "%{D39}", "%{D39}", Kind::TooBig, "(file:39)"),
    ] {
        let built = ScannerBuilder::new([pattern])
            .dialect(dialect)
            .grok_patterns("file", &definitions)
            .build();
        let Err(BuildError::Patterns(errors)) = built else {
            panic!("{pattern} is taken")
        };
        assert_eq!(
            (&pattern[errors[0].span()], errors[0].kind()),
            (at, kind),
            "{pattern}"
        );
        assert!(
            errors[0].to_string().contains(word),
            "{pattern}: {}",
            errors[0]
        );
    }
}

#[test]
fn what_needs_a_dfa_refuses_look_around() {
    let mut builder = RegexBuilder::new("a(?=b)");
    builder.dialect(Perl);
    for (built, reason) in [
        (builder.clone().engine(Engine::Lazy).build(), "lazy engine"),
        (
            builder.clone().engine(Engine::Eager).build(),
            "eager engine",
        ),
        (
            builder.clone().leftmost_longest(true).build(),
            "leftmost-longest",
        ),
    ] {
        assert!(matches!(built, Err(Error::Syntax(message)) if message.contains(reason)));
    }
}

#[test]
fn deepest_nesting_fits_the_stack() {
    let nested = |depth| "(?:(?=(a|b".repeat(depth) + &"c)*+))?".repeat(depth);
    assert!(regex(Perl, &nested(66)).captures("abab").is_some());
    assert!(
        RegexBuilder::new(&nested(67))
            .dialect(Perl)
            .build()
            .is_err()
    );
    assert!(
        RegexBuilder::new(&format!("a{}", "{2}".repeat(100_000)))
            .dialect(Perl)
            .build()
            .is_err()
    );
}

#[test]
fn stream_keeps_only_what_look_around_needs() {
    let regex = bytes::RegexBuilder::new(r"(?s)(?<=a *)<.*?>(?!x)")
        .dialect(Perl)
        .build()
        .unwrap();
    let mut stream = regex.stream().history_limit(100);
    let mut found = Vec::new();
    for _ in 0..1000 {
        stream.feed(b"a  <>x>", |span| found.push(span)).unwrap();
    }
    assert_eq!((found.len(), found.last()), (999, Some(&(6989..6993))));
    let error = Error::HistoryLimit {
        start: 7000,
        limit: 100,
    };
    assert_eq!(
        stream.feed(&[b"a<".as_slice(), &[b'.'; 200]].concat(), drop),
        Err(error)
    );
}

/// `%{PAIR}(?!x)`, where `PAIR` is `%{WORD:key}=%{INT:value:int}`.
#[test]
fn version_2_opens_with_its_dialect_and_definitions() {
    let regex = Regex::from_bytes(include_bytes!("../fixtures/grok-v2.bin")).unwrap();
    assert_eq!(&regex.captures("a=1x b=-2").unwrap()["value"], "-2");
    assert!(
        Regex::from_bytes(&regex.to_bytes())
            .unwrap()
            .is_match("b=2")
    );
}
