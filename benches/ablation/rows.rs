//! The rows of our own, and those that a file adds.

use crate::generator::{Kind, generate};
use crate::made_up;
use crate::prose::prose;
use crate::queries::QUERIES;
use crate::row::{Call, Row};
use std::collections::BTreeSet;
use std::path::Path;
use std::rc::Rc;

/// No row's text is longer, unless it is one line.
pub const TEXT_LEN: usize = 4 << 20;

const ACCESS: &str = r#"^(?<host>\S+) \S+ (?<user>\S+) \[(?<time>[^\]]+)\] "(?<verb>\S+) (?<path>\S+) (?<version>[^"]*)" (?<status>\d{3}) (?<size>\d+|-)"#;
const LAZY_ACCESS: &str =
    r#"^(?<host>.*?) .*?\[(?<time>.*?)\] "(?<verb>.*?) (?<path>.*?) .*?" (?<status>\d+)"#;
const GREEDY_ACCESS: &str =
    r#"^(?<front>.*) "(?<request>.*)" (?<status>\d+) .* "(?<from>.*)" "(?<agent>.*)""#;
const LOGIN: &str = r"Failed password for (?<invalid>invalid user )?(?<user>\S+) from (?<from>\S+)";
const LAST_WORDS: &str = r"(?<a>.*) (?<b>.*) (?<c>.*)\d";
const JSON: &str = r#""level":"(?<level>\w+)".*"msg":"(?<message>(?:[^"\\]|\\.)*)""#;
const TOKENS: &str = r#"(\s+)|("[^"]*")|(\d+(?:\.\d+)?)|([A-Z]\w*)|([a-z_]\w*)|(.)"#;

#[derive(Default)]
struct Rows(Vec<Row>);

impl Rows {
    /// Adds a row for each of `calls`.
    fn add(
        &mut self,
        name: &str,
        calls: &[Call],
        flags: &str,
        patterns: &[impl ToString],
        text: &Rc<[u8]>,
    ) {
        for &call in calls {
            self.0.push(Row {
                name: format!("{call:?}/{name}"),
                call,
                patterns: patterns.iter().map(ToString::to_string).collect(),
                flags: flags.to_owned(),
                text: Rc::clone(text),
                piece: None,
            });
        }
    }
}

fn shared(text: String) -> Rc<[u8]> {
    text.into_bytes().into()
}

fn log(kind: Kind) -> Rc<[u8]> {
    shared(generate(kind, TEXT_LEN, 1))
}

pub fn own() -> Vec<Row> {
    let mut rows = Rows::default();
    add_queries(&mut rows);
    add_idioms(&mut rows);
    add_fields(&mut rows);
    add_prose(&mut rows);
    add_sets(&mut rows);
    rows.0
}

fn add_queries(rows: &mut Rows) {
    use Call::{Contains, Count, Find, FindIter, IsMatch, OnlyMatching};

    let mixed = log(Kind::Mixed);
    for (name, pattern) in QUERIES {
        rows.add(name, &[Count, FindIter, IsMatch], "", &[pattern], &mixed);
    }
    for (name, pattern) in [
        ("last-number", r"\d+$"),
        ("first-word", r"^[A-Z][a-z]+ +\d"),
        ("pair", r"\w+=\w+"),
        ("words", r"\w+ \w+"),
    ] {
        rows.add(name, &[IsMatch, Find, Contains], "", &[pattern], &mixed);
    }
    rows.add("every-word", &[OnlyMatching], "", &[r"\w+"], &mixed);
    rows.add(
        "around",
        &[OnlyMatching],
        "",
        &[".{0,80}error.{0,80}"],
        &mixed,
    );
    rows.add(
        "before-ms",
        &[OnlyMatching, FindIter],
        "P",
        &[r"\d+(?= ms)"],
        &mixed,
    );
    rows.add(
        "after-user",
        &[OnlyMatching],
        "P",
        &[r"(?<=for )\w+"],
        &mixed,
    );
    rows.add("exploding", &[Count], "", &["[a-q][^u-z]{23}x"], &mixed);
    rows.add(
        "long-token",
        &[Count],
        "",
        &[r"\b[a-z]+[A-Z]\d\s?[0-9a-z]{32}"],
        &mixed,
    );
    rows.add(
        "even-spaces",
        &[Count],
        "",
        &["^(?:[^ ]* [^ ]* )*[^ ]*$"],
        &mixed,
    );
    rows.add(
        "word-pairs",
        &[Count],
        "",
        &[r"(?R)(?:\b\w+\W+\w+\W+){9}\w{11}$"],
        &mixed,
    );
    let one_line = shared(generate(Kind::Syslog, 2 * TEXT_LEN, 1).replace('\n', " ") + "\n");
    rows.add("one-line", &[Count], "", &[r"\w{3} +\d+ \d"], &one_line);
}

fn add_idioms(rows: &mut Rows) {
    use Call::{CapturesRead, Count, FindIter, OnlyMatching};

    let mixed = log(Kind::Mixed);
    let hosts: Vec<_> = (0..5000)
        .map(|n| format!(r"198\.51\.{}\.{}", n / 250, n % 250))
        .collect();
    let guarded_list = format!(r"(?<![\d.])(?:{})(?![\d.])", hosts.join("|"));
    for (name, call, pattern) in [
        ("line-without", Count, "^((?!error).)*$"),
        ("both-words", Count, "^(?=.*from)(?!.*port)"),
        ("up-to-text", OnlyMatching, r#"(?<=\] )(?:(?! from ).)*"#),
        ("last-word", OnlyMatching, r"\w+(?!.*\w)"),
        ("guarded-list", OnlyMatching, &guarded_list),
        ("wide-window", FindIter, ".{0,300}port.{0,300}"),
        (
            "window-of-words",
            FindIter,
            r"(?:\S+\s+){0,20}port\b(?:\s+\S+){0,20}",
        ),
        ("last-letter", CapturesRead, r"^(.)+ (\S)+$"),
        ("line-start", CapturesRead, r"(?m)^(\W):(\S+)"),
        ("user-name", OnlyMatching, r"password for \K\S+"),
        (
            "unquoted-number",
            OnlyMatching,
            r#""[^"]*"(*SKIP)(*FAIL)|\d+"#,
        ),
        ("whole-line", Count, "^.*error.*$"),
        ("unquoted", FindIter, r#""[^"\n]*"(*SKIP)(*FAIL)|Invalid"#),
    ] {
        rows.add(name, &[call], "P", &[pattern], &mixed);
    }
    let stalling = shared(format!(" zzzy\n{}", generate(Kind::Syslog, TEXT_LEN, 1)));
    let far_apart = r"(?s)\W.{0,9}\w.*zzz\d";
    rows.add("stalling", &[FindIter], "", &[far_apart], &stalling);
    let digest = r"\b[0-9a-f]{40}\b|_[0-9a-f]{40}";
    rows.add("digest", &[Call::IsMatch], "", &[digest], &mixed);
    let ports: Vec<_> = (1..1024).collect();
    rows.add("ports", &[Count, OnlyMatching], "wF", &ports, &mixed);
    let numbers: Vec<_> = (10..400).collect();
    rows.add("common-numbers", &[Count], "F", &numbers, &mixed);
    let pieces = mixed
        .chunks_exact(12)
        .step_by(9)
        .filter(|own| own.is_ascii());
    let pieces = pieces.filter(|own| !own.iter().any(u8::is_ascii_control));
    let pieces: Vec<_> = pieces.map(String::from_utf8_lossy).collect();
    rows.add("own-pieces", &[Count], "F", &pieces, &mixed);
    let periodic = shared(("ab".repeat(4000) + "\n").repeat(20));
    rows.add(
        "periodic",
        &[Count],
        "F",
        &["ab".repeat(3000) + "c"],
        &periodic,
    );
}

fn add_fields(rows: &mut Rows) {
    use Call::{CapturesRead, Match, Records};

    let access = log(Kind::Access);
    let syslog = log(Kind::Syslog);
    let both = [CapturesRead, Records];
    rows.add("access", &both, "", &[ACCESS], &access);
    rows.add("lazy-access", &both, "", &[LAZY_ACCESS], &access);
    rows.add("greedy-access", &both, "", &[GREEDY_ACCESS], &access);
    let mut one_line = generate(Kind::Syslog, TEXT_LEN, 1).replace('\n', " ");
    one_line.truncate(one_line.floor_char_boundary(TEXT_LEN / 4));
    let fields = r"^(\S+) (?:(\S+) +)*(\S*)$";
    rows.add(
        "long-match",
        &[CapturesRead],
        "",
        &[fields],
        &shared(one_line),
    );
    rows.add("wrong-log", &both, "", &[ACCESS], &syslog);
    rows.add("login", &both, "", &[LOGIN], &syslog);
    rows.add("last-words", &both, "", &[LAST_WORDS], &syslog);
    rows.add("json", &both, "", &[JSON], &log(Kind::Json));
    rows.add(
        "grok-access",
        &both,
        "g",
        &["%{COMBINEDAPACHELOG}"],
        &access,
    );
    rows.add("grok-syslog", &both, "g", &["%{SYSLOGBASE}"], &syslog);
    rows.add(
        "ambiguous",
        &[CapturesRead],
        "",
        &[r"^((?:\w+\W?)+)#|^(\S+) (\S+)"],
        &syslog,
    );
    rows.add(
        "syslog",
        &[Match],
        "",
        &[r"(\w+) +(\d+) ([\d:]+) (\S+)"],
        &syslog,
    );
    rows.add("wrong-log", &[Match], "", &[r"(\d+)\.(\d+)"], &syslog);
}

fn add_prose(rows: &mut Rows) {
    use Call::{CapturesIter, Count, FindIter};

    let english = shared(prose(include_str!("../../corpora/prose/en.txt"), 2));
    let russian = shared(prose(include_str!("../../corpora/prose/ru.txt"), 2));
    for (name, pattern) in [
        ("common-literal", "the"),
        ("names", "(?i)Marlowe|Isabel|Whitfield"),
        ("words", r"\b\w+\b"),
        ("split", r" ?\p{L}+| ?\p{N}+| ?[^\s\p{L}\p{N}]+|\s+"),
        ("suffix", r"\b[a-z]+ing\b"),
        ("quoted", r#""[^"]{0,60}""#),
    ] {
        rows.add(
            &format!("english-{name}"),
            &[FindIter],
            "",
            &[pattern],
            &english,
        );
    }
    let words = str::from_utf8(&english)
        .unwrap()
        .split(|letter: char| !letter.is_alphabetic());
    let long_words: BTreeSet<_> = words.filter(|word| word.len() >= 8).collect();
    let dictionary: Vec<_> = long_words.into_iter().step_by(5).take(3000).collect();
    rows.add(
        "dictionary",
        &[Call::OnlyMatching, Call::SetFindIter],
        "",
        &dictionary,
        &english,
    );
    rows.add(
        "dictionary-in-one",
        &[Count],
        "i",
        &[dictionary.join("|")],
        &english,
    );
    let longest = dictionary.iter().filter(|word| word.len() >= 11);
    let longest = longest.copied().collect::<Vec<_>>().join("|");
    rows.add("longest-words", &[FindIter], "", &[longest], &english);
    let long_lines = shared(format!("k={}\n", "v".repeat(5000)).repeat(200));
    rows.add("two-gaps", &[FindIter], "", &[".*.*=.*"], &long_lines);
    let capitals = shared(("Q".repeat(500) + "\n").repeat(400));
    rows.add(
        "failing-gap",
        &[FindIter],
        "",
        &[".*[a-z]|[A-Z]"],
        &capitals,
    );
    rows.add("english-tokens", &[CapturesIter], "", &[TOKENS], &english);
    rows.add(
        "russian-names",
        &[Count, FindIter],
        "",
        &[r"\p{Lu}\p{Ll}+ \p{Lu}\p{Ll}+"],
        &russian,
    );
    rows.add("russian-two-words", &[Count], "", &[r"\w+ \w+"], &russian);
    rows.add(
        "russian-long-words",
        &[Count, FindIter],
        "",
        &[r"\b\w{12,}\b"],
        &russian,
    );
    let window = r"(\w{3,40}) (.{2,60}?)ь";
    rows.add("russian-window", &[CapturesIter], "", &[window], &russian);
    let accents =
        shared(("the quick brown fox jumps\n".repeat(4) + "zurück und geändert\n").repeat(30_000));
    rows.add("some-accents", &[Count], "", &[r"\w{6} \w{8}"], &accents);
}

fn add_sets(rows: &mut Rows) {
    use Call::{Count, CountRules, OnlyMatching, SetFindIter, SetMatches};

    for set in made_up::all() {
        let text = shared(set.text);
        rows.add(
            set.name,
            &[CountRules, SetMatches],
            "",
            &set.patterns,
            &text,
        );
        if set.name == "banners" {
            let in_one = set
                .patterns
                .iter()
                .take(300)
                .map(|rule| format!("(?:{rule})"));
            let in_one = Vec::from_iter(in_one).join("|");
            rows.add("banners-in-one", &[Count], "", &[in_one], &text);
        }
    }
    let mixed = log(Kind::Mixed);
    let queries = QUERIES.map(|(_, pattern)| pattern);
    rows.add("queries", &[CountRules, SetMatches], "", &queries, &mixed);
    let addresses: Vec<_> = (0..10_000)
        .map(|n| format!("198.51.{}.{}", n / 100, n % 250))
        .collect();
    rows.add("addresses", &[Count, OnlyMatching], "F", &addresses, &mixed);
    let mut words: Vec<_> = (0..300).map(|n| format!("worker-{n}")).collect();
    words.extend(["accepted", "request", "session", "timeout"].map(String::from));
    rows.add("words", &[SetFindIter], "", &words, &mixed);
    rows.add("alternation", &[Count], "", &[words.join("|")], &mixed);
    let margins: Vec<_> = (0..200)
        .map(|n| format!(r"^.{{0,200}}?\bport {n}\d\d\b"))
        .collect();
    rows.add("margins", &[CountRules], "", &margins, &mixed);
}

/// The rows of a TOML file. Each is a table with `call`, `patterns` and `input`, and perhaps `flags`
/// and `piece`, as in [`Row`].
pub fn from_file(path: &Path) -> Vec<Row> {
    use Call::*;

    let calls = [
        Count,
        CountRules,
        OnlyMatching,
        Records,
        FindIter,
        CapturesIter,
        IsMatch,
        Find,
        CapturesRead,
        SetMatches,
        SetFindIter,
        Contains,
        Match,
    ];
    let file: toml::Table = std::fs::read_to_string(path).unwrap().parse().unwrap();
    let mut rows = Vec::new();
    for (name, row) in &file {
        let string = |key| {
            row.get(key)
                .and_then(toml::Value::as_str)
                .unwrap_or_default()
        };
        let patterns = row["patterns"].as_array().expect("`patterns` is a list");
        let call = calls
            .into_iter()
            .find(|call| format!("{call:?}") == string("call"));
        let input = std::fs::read(string("input")).expect("`input` is a file");
        rows.push(Row {
            name: name.clone(),
            call: call.expect("`call` is the name of a `Call`"),
            patterns: patterns
                .iter()
                .map(|pattern| pattern.as_str().unwrap().to_owned())
                .collect(),
            flags: string("flags").to_owned(),
            text: input[..input.len().min(TEXT_LEN)].into(),
            piece: row
                .get("piece")
                .and_then(toml::Value::as_integer)
                .map(|len| len as usize),
        });
    }
    rows
}
