//! Uses the whole API of the `regex` crate, and notes each result.

use super::engine::{
    self, Captures, Error, NoExpand, Regex, RegexBuilder, RegexSet, RegexSetBuilder, Replacer,
    bytes, escape,
};
use std::borrow::Cow;
use std::panic::{RefUnwindSafe, UnwindSafe};

const PATTERNS: &[&str] = &[
    r"(?<key>\w+)=(?<value>\d+)?",
    r"\s*,\s*",
    "",
    r"(a)|(b)",
    r"^(\S+) (.*?)(!*)$",
    r"\b",
    "(x){0}(é)",
    "(?m)^.$",
];
const HAYSTACKS: &[&str] = &["", "a=1, b=, é=22", "ab é!!", "é\n\u{1}\"\r\nb"];
const TEMPLATES: &[&str] = &[
    "-",
    "$1",
    "${value}x $key",
    "$1a$$1",
    "$",
    "${",
    "${1",
    "${}",
    "$é",
    "$99999999999999999999",
    "${+1}$0",
];

struct Counter(usize);

impl Replacer for Counter {
    fn replace_append(&mut self, _: &Captures<'_>, dst: &mut String) {
        self.0 += 1;
        dst.push_str(&self.0.to_string());
    }
}

pub fn run() -> Vec<String> {
    let mut notes = Vec::new();
    macro_rules! note {
        ($($value:expr),* $(,)?) => {{ $(notes.push(format!("{}: {:?}", stringify!($value), $value));)* }};
    }
    macro_rules! searches {
        ($regex:ident, $haystack:ident, $convert:expr) => {
            note!(
                $regex.is_match($haystack),
                $regex.find($haystack),
                $regex.captures($haystack),
                $regex.shortest_match($haystack).is_some()
            );
            note!(
                $regex.find_iter($haystack).collect::<Vec<_>>(),
                $regex.find_iter($haystack).count(),
                $regex.captures_iter($haystack).collect::<Vec<_>>()
            );
            note!(
                $regex.split($haystack).collect::<Vec<_>>(),
                [0, 1, 2, 9].map(|limit| $regex.splitn($haystack, limit).collect::<Vec<_>>())
            );
            let mut locations = $regex.capture_locations();
            for start in 0..=$haystack.len() {
                note!(
                    $regex.is_match_at($haystack, start),
                    $regex.find_at($haystack, start),
                    $regex.captures_at($haystack, start)
                );
                if let Some(found) = $regex.captures_read_at(&mut locations, $haystack, start) {
                    note!(
                        found.start(),
                        found.end(),
                        found.len(),
                        found.is_empty(),
                        std::ops::Range::from(found),
                        locations.len(),
                        [0, 1, 2, 9].map(|i| locations.get(i))
                    );
                }
            }
            if let Some(groups) = $regex.captures($haystack) {
                note!(
                    &groups[0],
                    groups.get(1),
                    groups.name("value"),
                    groups.get_match(),
                    groups.len(),
                    groups.iter().len(),
                    groups.iter().collect::<Vec<_>>()
                );
            }
            for template in TEMPLATES.iter().copied().map($convert) {
                note!(
                    $regex.replace($haystack, template),
                    $regex.replace_all($haystack, template.to_owned()),
                    $regex.replacen($haystack, 2, Cow::Borrowed(template))
                );
            }
        };
    }

    for &pattern in PATTERNS {
        let (text, raw): (Regex, bytes::Regex) = (
            pattern.parse().unwrap(),
            pattern.to_owned().try_into().unwrap(),
        );
        note!(
            text,
            raw,
            text.to_string(),
            text.as_str(),
            text.captures_len(),
            text.static_captures_len(),
            text.capture_names().collect::<Vec<_>>()
        );
        for &haystack in HAYSTACKS {
            searches!(text, haystack, std::convert::identity);
            let mut counter = Counter(0);
            note!(
                text.replace_all(haystack, counter.by_ref()),
                text.replace(haystack, counter),
                text.replace_all(haystack, NoExpand("$1"))
            );
            note!(
                text.replace_all(haystack, |groups: &Captures| groups[0].to_uppercase()),
                matches!(text.replace(haystack, ""), Cow::Borrowed(_))
            );
            let haystack = &[haystack.as_bytes(), b"\xff"].concat()[..];
            searches!(raw, haystack, str::as_bytes);
            note!(
                raw.replace(haystack, b"<$0>"),
                raw.replace(haystack, *b"x"),
                raw.replace(haystack, bytes::NoExpand(b"$")),
                raw.find(haystack).map(|found| found.as_bytes())
            );
        }
    }

    let (whole, [year, month]) = engine::regex!(r"(\d{4})-(\d\d)|(\d\d)/(\d\d)")
        .captures("on 03/26")
        .unwrap()
        .extract();
    note!(
        whole,
        year,
        month,
        bytes::regex!("a").is_match(b"a"),
        escape("a.b-c#[é]")
    );

    let options: [fn(&mut RegexBuilder) -> &mut RegexBuilder; 11] = [
        |builder| builder.case_insensitive(true),
        |builder| builder.multi_line(true),
        |builder| builder.multi_line(true).crlf(true),
        |builder| builder.multi_line(true).line_terminator(b';'),
        |builder| builder.dot_matches_new_line(true),
        |builder| builder.swap_greed(true),
        |builder| builder.ignore_whitespace(true),
        |builder| builder.unicode(false),
        |builder| builder.octal(true),
        |builder| builder.nest_limit(1),
        |builder| builder.dfa_size_limit(0).size_limit(1 << 20),
    ];
    for option in options {
        for pattern in ["^a.*$", r"a \w+", r"\141", "((a))", "a(?=b)", "[z-a]"] {
            let built = option(&mut RegexBuilder::new(pattern))
                .build()
                .map_err(|error| error.to_string());
            note!(built.map(|regex| {
                regex
                    .find_iter("A é\r\na bé;ac\nad")
                    .map(|found| found.as_str())
                    .collect::<Vec<_>>()
            }));
        }
    }
    note!(matches!(
        RegexBuilder::new(r"\w{50}").size_limit(1000).build(),
        Err(Error::CompiledTooBig(1000))
    ));
    note!(
        matches!(RegexBuilder::new(&"(".repeat(2)).build(), Err(Error::Syntax(message)) if message.contains("unclosed"))
    );

    for set in [
        RegexSet::new(PATTERNS).unwrap(),
        RegexSet::default(),
        RegexSetBuilder::new(["A", "B$"])
            .case_insensitive(true)
            .build()
            .unwrap(),
    ] {
        note!(set, set.len(), set.is_empty(), set.patterns());
        for &haystack in HAYSTACKS {
            let matches = set.matches(haystack);
            note!(
                set.is_match(haystack),
                set.is_match_at(haystack, haystack.len()),
                set.matches_at(haystack, haystack.len() / 2)
                    .iter()
                    .collect::<Vec<_>>()
            );
            note!(
                matches.matched_any(),
                matches.matched_all(),
                matches.len(),
                (0..set.len())
                    .map(|index| matches.matched(index))
                    .collect::<Vec<_>>()
            );
            note!(
                (&matches).into_iter().rev().collect::<Vec<_>>(),
                matches.into_iter().collect::<Vec<_>>()
            );
        }
    }
    note!(
        bytes::RegexSet::new([r"(?-u)\xff", "a"])
            .unwrap()
            .matches(b"\xff")
            .iter()
            .collect::<Vec<_>>(),
        bytes::RegexSet::empty().is_match(b"")
    );

    fn shareable<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
    fn sendable<T: Send + Sync>() {}
    shareable::<(
        Regex,
        bytes::Regex,
        RegexSet,
        bytes::RegexSet,
        RegexBuilder,
        Error,
        Captures<'_>,
        engine::Match<'_>,
        engine::SetMatches,
    )>();
    sendable::<(
        engine::Matches<'_, '_>,
        engine::CaptureMatches<'_, '_>,
        engine::Split<'_, '_>,
        engine::SplitN<'_, '_>,
        engine::CaptureLocations,
    )>();
    notes
}
