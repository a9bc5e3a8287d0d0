//! Each optimization is really taken on some input, is not taken with its switch off, and gives
//! the same answer either way.

use super::{CodePath, Stats, Tuning};
use crate::automata::{DEFAULT_BUDGET, Format, Nfa};
use crate::ends::{EndSet, Expression, Streaming};
use crate::scan::ScannerBuilder;
use crate::simd::{Bloom, Simd};
use crate::{Dialect, Regex, RegexBuilder, RegexSet, python};
use std::ops::ControlFlow;

/// A search whose answer is a list of numbers.
type Case = Box<dyn Fn() -> Vec<usize>>;

fn log() -> String {
    include_str!("../../corpora/syslog.log").to_owned()
}

fn long_ascii_log() -> String {
    log()
        .replace(|character: char| !character.is_ascii(), "")
        .repeat(12)
}

fn is_match(pattern: &'static str) -> Case {
    Box::new(move || {
        let regex = Regex::new(pattern).unwrap();
        log()
            .lines()
            .map(|line| regex.is_match(line).into())
            .collect()
    })
}

fn find_iter(pattern: &'static str) -> Case {
    find_iter_in(pattern, log())
}

fn find_iter_in(pattern: &'static str, text: String) -> Case {
    Box::new(move || {
        let regex = Regex::new(pattern).unwrap();
        regex
            .find_iter(&text)
            .flat_map(|found| [found.start(), found.end()])
            .collect()
    })
}

fn captures(pattern: &'static str, text: String) -> Case {
    Box::new(move || {
        let regex = RegexBuilder::new(pattern)
            .dialect(Dialect::Perl)
            .build()
            .unwrap();
        let ends = |line| {
            Some(
                regex
                    .captures(line)?
                    .iter()
                    .flatten()
                    .map(|group| group.end())
                    .collect::<Vec<_>>(),
            )
        };
        text.lines().filter_map(ends).flatten().collect()
    })
}

fn lines(patterns: impl IntoIterator<Item = impl Into<String>>, text: String) -> Case {
    let patterns: Vec<String> = patterns.into_iter().map(Into::into).collect();
    Box::new(move || {
        let scanner = ScannerBuilder::new(&patterns).build().unwrap();
        scanner
            .searcher()
            .lines(text.as_bytes())
            .map(|line| line.start)
            .collect()
    })
}

fn every_end(patterns: [&'static str; 2], streaming: Streaming, text: String) -> Case {
    Box::new(move || {
        let expressions = patterns.map(|pattern| Expression {
            text: pattern.into(),
            ..Expression::default()
        });
        let set = EndSet::new(&expressions, streaming).unwrap();
        let mut ends = Vec::new();
        _ = set.scan(&mut set.scratch(), text.as_bytes(), &mut |found| {
            ends.push(found.end as usize);
            ControlFlow::Continue(())
        });
        ends
    })
}

/// The rules that match each line of `text`, asked one line at a time.
fn set_matches(patterns: Vec<String>, text: String) -> Case {
    Box::new(move || {
        let set = RegexSet::new(&patterns).unwrap();
        text.lines().flat_map(|line| set.matches(line)).collect()
    })
}

/// This many rules, with a text in which each number below 100 occurs many times.
fn numbered_rules(count: usize, rule: fn(usize) -> String) -> Case {
    let text = (0..300).map(|n| format!("a friendly host-{:05}=7; k{:02}\n", n % 100 * 7, n % 100));
    lines((0..count).map(rule), text.collect())
}

/// A search that takes `path`. `None` for the paths of `logs` and of the Python package, which have tests of their own.
fn case_for(path: CodePath) -> Option<Case> {
    use CodePath::*;

    let hosts = |n| format!(r"host-{n:05}=\d+;");
    Some(match path {
        Reduce | EarlyPrefilter | Prefilter | Memmem | ExactPrefilter => {
            is_match(r"\w*Out of memory")
        }
        OneLine => is_match(r"(?m)^M\w+ "),
        AllAtOnce => Box::new(|| {
            let scanner = ScannerBuilder::new([r"port \d+"]).build().unwrap();
            let mut ends = Vec::new();
            for line in log().lines() {
                scanner
                    .searcher()
                    .matches(line.as_bytes(), |span| ends.push(span.end));
            }
            ends
        }),
        SkipsNearMatch | SkipsFirst => captures(r"\[\d+\](*SKIP)(*FAIL)|(4\d)", log()),
        AnchoredFirst => Box::new(|| {
            let pattern = python::Pattern::new(r"(\w+)[ :]", python::Alphabet::Ascii).unwrap();
            let text = log();
            let mut spans = python::Spans::default();
            let end_from = |start| {
                let is_match =
                    pattern.find(text.as_bytes(), start, python::Anchor::Start, &mut spans);
                spans.get(1).filter(|_| is_match).map_or(0, |span| span.end)
            };
            (0..200).map(end_from).collect()
        }),
        Signature => Box::new(|| {
            let pattern =
                |n| python::Pattern::new(&format!(r"port {n}\d+"), python::Alphabet::Ascii);
            let patterns: Vec<_> = (10..70).map(|n| pattern(n).unwrap()).collect();
            let keys: Vec<_> = patterns.iter().map(python::Pattern::keys).collect();
            let mut spans = python::Spans::default();
            let first_match = |line: &str| {
                let signature = python::Signature::of(line.as_bytes()).unwrap();
                patterns.iter().zip(&keys).position(|(own, keys)| {
                    keys.as_ref().is_none_or(|keys| signature.has(keys))
                        && own.find(line.as_bytes(), 0, python::Anchor::Neither, &mut spans)
                })
            };
            log().lines().filter_map(first_match).collect()
        }),
        FirstByte => is_match(r"^M\w+ "),
        ExpectMatch => captures(r"^(\w+) +(\d+)", log()),
        ReverseAnchored => is_match(r"\d+$"),
        Backtrack | Nearby | StartTests | ClassScan => find_iter(r"\w+"),
        MatchBatch => find_iter(r"\w+|[^\w\s]"),
        Tokenizer => find_iter_in(r"\w+|[^\w\s]", long_ascii_log()),
        LongRun => {
            let word = |n: u64| {
                (0..14)
                    .map(|place| char::from(b'a' + (n.pow(4) >> place) as u8 % 26))
                    .collect()
            };
            let words: Vec<String> = (999..1299).map(word).collect();
            find_iter_in(
                words.join("|").leak(),
                long_ascii_log() + &words[7] + &log(),
            )
        }
        SpanShortcut => find_iter("memory"),
        SpanBacktrack | BoundedBacktrack => captures(r"(a|aa)+b|a+(c)", "a".repeat(60) + "c"),
        Sample | Lanes => lines([r"^(?:[^ ]* [^ ]* )*[^ ]*$"], long_ascii_log()),
        BitStreams | RequiredRun => {
            lines([r"[a-q].{9}[ -~]{20}[^u-z].{9}[0-9]$"], long_ascii_log())
        }
        Fold => lines([r"\b\w{12,}\b"], "связь восстановлена\nнет\n".repeat(2000)),
        FoldDeferred => {
            let five_lines = "the quick brown fox\n".repeat(4) + "zurück geändert\n";
            lines([r"\w{6} \w{8}"], five_lines.repeat(16_000))
        }
        LineFronts => lines(
            [r"\w{3} \w"],
            ("связь восстановлена ".repeat(20) + "\n").repeat(400),
        ),
        TwoProbes => lines(["QUIZ"], long_ascii_log() + "QUIZ\n"),
        ShortSample => Box::new(|| {
            let regex = Regex::new(r"\d\d:\d\d:\d\d \w+ s\w+\[").unwrap();
            let text = long_ascii_log();
            text.lines()
                .map(|line| regex.is_match(line).into())
                .collect()
        }),
        Stall => Box::new(|| {
            let regex = Regex::new(r"(?s)\W.{0,9}\w.*zzz\d").unwrap();
            let text = format!(" zzzy\n{}", long_ascii_log());
            vec![regex.find_iter(&text).count()]
        }),
        WideRegister => captures(
            r"(\w{3,40}) (.{2,30}?)ь",
            "связь 連接 восстановлена опять\n".repeat(3),
        ),
        FailedGap => find_iter_in(".*[a-z]|[A-Z]", ("Q".repeat(99) + "\nQQqQ\n").repeat(3)),
        LongGap | JoinedRuns => captures(
            r"(k).*.*=(.*)",
            format!("k={}é=v\nk={0}\n", "v".repeat(900)),
        ),
        Interleave => lines([r"\w+ \w+ \w+\d"], log()),
        LongLineFront => lines([r"\w[ -~]\w"], "a-b".repeat(1_500_000) + "\n"),
        Kmp => lines(
            ["ab".repeat(1500) + "c"],
            "ab".repeat(2000) + "\nx" + &"ab".repeat(1600) + "c",
        ),
        Grant => find_iter(r"(?:\S+\s+){0,20}port\b(?:\s+\S+){0,20}"),
        LookaroundNfa => Box::new(|| {
            let scanner = ScannerBuilder::new(["^((?!error).)*$"])
                .dialect(Dialect::Perl)
                .build();
            vec![
                scanner
                    .unwrap()
                    .searcher()
                    .count(long_ascii_log().repeat(4).as_bytes()),
            ]
        }),
        ExitsFirst => find_iter(".{0,60}memory.{0,60}"),
        SharedPrefixes => find_iter("ses|sen|sent|session|se|server|set|port|pid|process"),
        TemperedRun => captures(r"sshd((?:(?! port).)*)", log()),
        LastTurn => captures(r" (\w)+ ", log()),
        LazyLookahead => captures(r"(\w+)(?!.*\w)", log()),
        OneDfa => Box::new(|| {
            let scanner = ScannerBuilder::new((10..99).map(|n| n.to_string()))
                .build()
                .unwrap();
            let text = long_ascii_log();
            (0..4)
                .map(|_| scanner.searcher().count(text.as_bytes()))
                .collect()
        }),
        LineByLine => {
            let text = long_ascii_log();
            let pieces = text
                .lines()
                .take(200)
                .flat_map(|line| line.as_bytes().chunks_exact(8));
            let words = pieces.map(|piece| crate::escape(str::from_utf8(piece).unwrap()));
            lines(words.collect::<Vec<_>>(), text)
        }
        SideBySide => {
            let rule = |n| format!(r"(?:\w+ +){{{n}}}\d+:(?:\d\d:?)+ (?:[a-z]+-?)+\d");
            set_matches((1..8).map(rule).collect(), log())
        }
        ShiftAnd => {
            let rule = |n| format!(r"[a-m].{{{n}}}[0-9].[n-z][ -/]");
            set_matches((1..40).map(rule).collect(), log())
        }
        Crowded => lines(
            (0..60).map(|n| format!(r"Mar .{{{n}}}\d[a-z]")),
            long_ascii_log(),
        ),
        LearnAtoms => {
            let rule = |n| format!(r"Failed password for \w+ from \S+ port \d*{n}");
            set_matches((1..40).map(rule).collect(), long_ascii_log().repeat(4))
        }
        WordTable => lines((0..50).map(|n| format!(r"\b{n}\b")), log()),
        SubDfa => captures(
            r"((?:25[0-5]|2[0-4]\d|1?\d?\d)(?:\.(?:25[0-5]|2[0-4]\d|1?\d?\d)){3}(?:,|;|\b)) ",
            log(),
        ),
        Index | Hashing | VerifyBacktrack | SortCandidates | DenseLineEnds => {
            numbered_rules(200, hosts)
        }
        Bloom | ShiftOr | Stride => lines((0..200).map(hosts), log() + "host-00007=1;\n"),
        PrefetchRules => numbered_rules(1100, hosts),
        AhoCorasick => Box::new(|| {
            let text = "k07 k11 k99\n".repeat(5000);
            let set = RegexSet::new((0..50).map(|n| format!("k{n:02}"))).unwrap();
            set.matches(&text).iter().collect()
        }),
        Margin => numbered_rules(50, |n| format!(r"^.{{0,70}}?host-{n:05}")),
        Bundles => lines([r"Out of", r"[a-q][^u-z]{23}x"], log()),
        SplitAlternation => {
            let branches: Vec<_> = (0..200).map(|n| format!("{n}key")).collect();
            lines([branches.join("|")], "7key\nkey\n".to_owned())
        }
        IndexSpans => Box::new(|| {
            let set = RegexSet::new((0..50).map(|n| format!("word{n:02}"))).unwrap();
            set.find_iter("word07 word77 word11")
                .map(|found| found.start())
                .collect()
        }),
        ScreenRules | SkipToScreen | SkipLoop => {
            every_end(["(?s)sshd.*qq", "Failed [a-z]+"], Streaming::Yes, log())
        }
        PlainLines | NumberedNames => Box::new(|| {
            let text = "@NFA\n%Initial q10\n%Final q2\nq10 a q2\nq2 b7 q02\nq02 b7 q10\n";
            let mut written = Vec::new();
            let nfa = Nfa::parse(text, Format::Mata).unwrap().nfa;
            nfa.write(Format::Att, &mut written).unwrap();
            written.into_iter().map(usize::from).collect()
        }),
        Antichains | DfaTurns | SmallestFirst | Preorder => Box::new(|| {
            let [whole, halves] = ["[ab]{10,}|c{30}", "[ab]*a[ab]{9}|[ab]*b[ab]{9}"]
                .map(|pattern| Nfa::from_pattern(pattern, DEFAULT_BUDGET).unwrap());
            let word = whole.word_outside(&halves, DEFAULT_BUDGET).unwrap();
            vec![word.unwrap().symbols().len()]
        }),
        SureEnd => every_end(["a.*b$", "x"], Streaming::No, "a b b".to_owned()),
        LineBatch | GapPass | ParseAll | ParseCandidates | FieldPrefilter | KeyMemo
        | WrappedPrefilter | UsualWrapper | PassBinary | StampMemo | FewDigits | MinuteCache
        | MergeArena | MergeStreams | JoinedRows => {
            return None;
        }
        ForwardDfa | ReverseDfa | FailureMemo | BackwardTable | PikeVm | RuleDfa | UnionDfa => {
            unreachable!("it has no switch")
        }
    })
}

#[test]
fn each_optimization_is_taken_and_agrees_with_its_plain_twin() {
    let has_bloom = Bloom::suits(Simd::detect());
    let mut not_taken = Vec::new();
    for path in CodePath::optional().filter(|&path| path != CodePath::Bloom || has_bloom) {
        let Some(case) = case_for(path) else { continue };
        // Each of these takes the place of those after it.
        let prefilters = [CodePath::Bloom, CodePath::ShiftOr, CodePath::Stride];
        let rivals = &prefilters[..prefilters.iter().position(|&own| own == path).unwrap_or(0)];
        let on = Tuning::FULL.traced().without(rivals.iter().copied());
        let (fast, with) = Stats::collect(|| on.apply(&case));
        let (plain, without) = Stats::collect(|| on.without([path]).apply(&case));
        assert!(
            fast.iter().any(|&number| number > 0) || fast == [0],
            "{path:?}: nothing matches"
        );
        assert!(fast == plain, "{path:?} changes the answer");
        assert_eq!(
            without.entries(path),
            0,
            "{path:?} was taken with its switch off"
        );
        if with.entries(path) == 0 {
            not_taken.push(path);
        }
    }
    assert_eq!(not_taken, []);
}

#[test]
fn list_of_names_is_read_with_spaces_and_all() {
    let named = |list| {
        super::names_in(list)
            .flat_map(|name| CodePath::named(name).unwrap())
            .collect::<Vec<_>>()
    };
    assert_eq!(
        named("lanes, sub-dfa,"),
        [CodePath::Lanes, CodePath::SubDfa]
    );
    assert!(named("all").into_iter().eq(CodePath::optional()));
    let error = CodePath::named("pikevm").unwrap_err().to_string();
    assert!(
        error.contains("\"pikevm\"") && error.contains("all, reduce, first-byte"),
        "{error}"
    );
}
