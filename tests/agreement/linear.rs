//! Ten times the input takes about ten times the work, counted in steps.

use super::Choices;
use super::generate::{self, Bytes};
use flatdfa::Dialect;
use flatdfa::bytes::RegexBuilder;
use flatdfa::probe::{self, Way};
use flatdfa::scan::ScannerBuilder;

/// Quadratic work would grow a hundredfold. A change of method on the way may cost a small factor.
const MAX_GROWTH: u64 = 30;
/// The steps that the backtracker may take for each byte before the DFA takes over.
const BUDGET_PER_BYTE: u64 = 64;
const SMALL: usize = 1500;

/// Patterns, and a text.
type Input = (Vec<String>, Vec<u8>);

/// Some searches, and the steps that they take. `None` if a pattern is refused.
type Work = fn(&Input, Dialect, Way) -> Option<u64>;

/// Counting the matching lines, naming their patterns, and finding all matches with their groups.
fn scanner_work((patterns, text): &Input, dialect: Dialect, way: Way) -> Option<u64> {
    let scanner = way
        .scanner(ScannerBuilder::new(patterns).dialect(dialect))
        .build()
        .ok()?;
    let mut searcher = scanner.searcher();
    searcher.count(text);
    searcher.patterns_by_line(text).count();
    for line in text.split(|&byte| byte == b'\n') {
        // With look-around, spans and groups come from the same search.
        if dialect != Dialect::Perl {
            searcher.matches(line, |_| {});
        }
        searcher.captures(line, |_, _| {});
        searcher.captures_of(0, line, |_| {});
    }
    drop(searcher);
    Some(probe::work(&scanner))
}

/// Asking a `Regex` of the last pattern for any match, for the count, and for all groups.
fn regex_work((patterns, text): &Input, dialect: Dialect, way: Way) -> Option<u64> {
    let regex = way
        .regex(RegexBuilder::new(patterns.last()?).dialect(dialect))
        .build()
        .ok()?;
    regex.is_match(text);
    regex.find_iter(text).count();
    for _ in regex.captures_iter(text) {}
    Some(probe::regex_work(&regex))
}

/// Each front end, and the index.
fn contenders() -> [(Work, Way); 3] {
    [
        (scanner_work, Way::shipped()),
        (scanner_work, Way::indexed()),
        (regex_work, Way::shipped()),
    ]
}

/// In `input(n)`, the patterns, the text or both grow with `n`. Says whether the case could be run.
fn grows_linearly(
    dialect: Dialect,
    (work, way): (Work, Way),
    input: impl Fn(usize) -> Input,
) -> bool {
    let small = input(1);
    let (Some(mut less), Some(more)) = (work(&small, dialect, way), work(&input(10), dialect, way))
    else {
        return false;
    };
    if dialect == Dialect::Perl && more > MAX_GROWTH * less {
        // The long text may have been left to the backward table, which takes many more steps for each byte.
        less = less.max(work(&small, dialect, Way::simulated()).unwrap_or(0));
    }
    let patterns = &small.0[..small.0.len().min(30)];
    let text = small.1[..small.1.len().min(200)].escape_ascii();
    // A way that ignores costs may spend the backtracker's whole budget on one text and little of it
    // on a shorter one. That is linear if the steps for each byte stay there on a far longer text.
    let levels_off = || {
        let budget = BUDGET_PER_BYTE * input(10).1.len() as u64;
        work(&input(400), dialect, way).unwrap() <= 4 * MAX_GROWTH * more.max(budget)
    };
    assert!(
        more <= MAX_GROWTH * less || way.ignores_cost() && levels_off(),
        "{less} steps became {more}: {patterns:?}, {way:?}, on \"{text}\"..."
    );
    less > 0
}

#[test]
fn work_grows_with_the_text_and_no_faster() {
    super::seeded(400, |choices: &mut Choices<'_>| {
        // Gaps make matches overlap, and make a search read far beyond the match that it finds.
        let with_gap = |choices: &mut Choices<'_>| {
            [
                generate::pattern(choices),
                choices
                    .pick(&[".*", "(.*)", "(?:(.).*#|.)*", ".*?", r"\S+", "[^#]*", "|"])
                    .to_owned(),
                generate::pattern(choices),
            ]
            .concat()
        };
        let mut patterns = generate::patterns(choices);
        patterns.extend(choices.several(1, 2, with_gap));
        let mut piece = generate::text(choices, &patterns, Bytes::Any);
        piece.truncate(choices.pick(&[2, 10, 60]));
        piece.retain(|&byte| byte != b'\n');
        let end = generate::text(choices, &patterns, Bytes::Any);
        let text = |n: usize| {
            [
                &piece.repeat(n * SMALL / piece.len())[..],
                &end[..end.len().min(60)],
                b"\n",
            ]
            .concat()
        };
        let is_run = |&contender: &(Work, Way)| {
            grows_linearly(Dialect::Regex, contender, |n| (patterns.clone(), text(n)))
        };
        !piece.is_empty()
            && contenders()
                .iter()
                .filter(|contender| is_run(contender))
                .count()
                > 1
    });
}

#[test]
fn visited_set_is_not_cleared_for_all_the_haystack_at_each_match() {
    let input = |n: usize| {
        (
            vec!["(?:a|)+?éé".to_owned()],
            "zé a zz éé ".repeat(n * 150).into(),
        )
    };
    for contender in contenders() {
        assert!(grows_linearly(Dialect::Regex, contender, input));
    }
}

#[test]
fn sub_dfa_that_stops_before_its_start_is_not_charged_for_the_haystack() {
    let pattern = r"(|--error|(error(?:ab){5}é([ab]k$|7\b[a&&b]|[ab])){2})\b";
    let patterns = ["é0", pattern, r"\na(?:(.).*#|.)*\pL"].map(String::from);
    let work = |n: usize| {
        let text = "-€Aa cB_aB_A 7^LC".repeat(n * 100);
        scanner_work(
            &(patterns.to_vec(), text.into()),
            Dialect::Regex,
            Way::indexed(),
        )
    };
    let [less, more] = [10, 100].map(|n| work(n).unwrap());
    assert!(more <= 11 * less, "{less} steps became {more}");
}

#[test]
fn work_grows_with_a_list_and_its_text_together_and_no_faster() {
    let word = |number: usize| format!("w{:08x}", (number as u32).wrapping_mul(2_654_435_761));
    let inputs: [&dyn Fn(usize) -> Input; 2] = [
        &|n| {
            (
                vec!["192.0.2.7".to_owned(); n * 100],
                b"x 192.0.2.7 y\n".repeat(n * 100),
            )
        },
        &|n| {
            (
                (0..n * 200).map(word).collect(),
                (0..n * 200)
                    .map(|number| word(number) + " ")
                    .collect::<String>()
                    .into(),
            )
        },
    ];
    for input in inputs {
        for way in [Way::shipped(), Way::indexed()] {
            assert!(grows_linearly(Dialect::Regex, (scanner_work, way), input));
        }
    }
}

#[test]
fn work_grows_with_an_idiom_and_its_text_together_and_no_faster() {
    let list =
        |len: usize, entry: fn(usize) -> String| Vec::from_iter((0..len).map(entry)).join("|");
    let one = |pattern: String, line: String| (vec![pattern], (line + "\n").into_bytes());
    let large_alternation = |n: usize| {
        let others = list(200, |number| format!("w{number}x"));
        one(
            format!(r"id=(\d+)|id.*error|{others}"),
            "id=1 ".repeat(n * 2000) + "error",
        )
    };
    let guarded_list = |n: usize| {
        let hosts = list(n * 400, |number| {
            format!(r"10\.{}\.{}", number / 200, number % 200)
        });
        one(
            format!(r"(?<![\d.])(?:{hosts})(?![\d.])"),
            "10.1.7 10.99.9 ".repeat(n * 100),
        )
    };
    let overlapping = |n: usize| one("ab".repeat(n * 1100) + "c", "ab".repeat(n * 3000));
    let window = |n: usize| {
        let width = n * 30;
        one(
            format!(".{{0,{width}}}root.{{0,{width}}}"),
            ("word ".repeat(300) + "root").repeat(n * 5),
        )
    };
    let up_to_text = |n: usize| {
        one(
            "^(?:(?!error).)*$".to_owned(),
            "erase ".repeat(n * 1000) + "error",
        )
    };
    let skipped = |n: usize| {
        one(
            r#""[^"]*"(*SKIP)(*F)|a.*b"#.to_owned(),
            r#"a "a" "#.repeat(n * 1000),
        )
    };
    let inputs: [(Dialect, &dyn Fn(usize) -> Input); 6] = [
        (Dialect::Regex, &large_alternation),
        (Dialect::Perl, &guarded_list),
        (Dialect::Regex, &overlapping),
        (Dialect::Regex, &window),
        (Dialect::Perl, &up_to_text),
        (Dialect::Perl, &skipped),
    ];
    for (dialect, input) in inputs {
        assert!(grows_linearly(
            dialect,
            (scanner_work, Way::shipped()),
            input
        ));
    }
}

#[test]
fn work_with_look_around_grows_with_the_text_and_no_faster() {
    // So long that the backtracker's credit for one window does not hide what follows.
    const LEN: usize = 6000;

    super::seeded(450, |choices: &mut Choices<'_>| {
        let far = [
            "",
            "(?!.*#)",
            "(?=(.*))",
            "(?<!#.*)",
            "(?<=^.*)",
            "(?:.*+#)?",
            "(?:(?=.*).)*",
            ".*",
        ];
        let patterns = choices.several(1, 2, |choices| {
            format!(
                "{}{}",
                super::around::pattern(choices).0,
                choices.pick(&far)
            )
        });
        let mut piece = super::around::text(choices);
        piece.retain(|&byte| byte != b'\n');
        piece.truncate(choices.pick(&[1, 2, 10]));
        let text = |n: usize| [&piece.repeat(n * LEN / piece.len())[..], b"b\n"].concat();
        // These texts are long, so each case takes one contender.
        let contender = choices.pick(&contenders());
        !piece.is_empty()
            && grows_linearly(Dialect::Perl, contender, |n| (patterns.clone(), text(n)))
    });
}
