//! Ten times the input takes about ten times the work, counted in steps.

use super::Choices;
use super::generate::{self, Bytes};
use flatdfa::Dialect;
use flatdfa::probe::{self, Way};
use flatdfa::scan::ScannerBuilder;

/// Quadratic work would grow a hundredfold. A change of method on the way may cost a small factor.
const MAX_GROWTH: u64 = 30;
const SMALL: usize = 1500;

/// The steps that it takes to count the matching lines, name their patterns, and find all matches.
fn work(patterns: &[String], (dialect, way): (Dialect, Way), text: &[u8]) -> Option<u64> {
    let scanner = way
        .scanner(ScannerBuilder::new(patterns).dialect(dialect))
        .build()
        .ok()?;
    let mut searcher = scanner.searcher();
    searcher.count(text);
    searcher.patterns_by_line(text).count();
    for line in text.split(|&byte| byte == b'\n') {
        searcher.matches(line, |_| {});
        if dialect == Dialect::Perl {
            searcher.captures(line, |_, _| {});
        }
    }
    drop(searcher);
    Some(probe::work(&scanner))
}

/// Patterns, and a text.
type Input = (Vec<String>, Vec<u8>);

/// In `input(n)`, either or both grow with `n`.
fn grows_linearly(dialect: Dialect, input: impl Fn(usize) -> Input) -> bool {
    let small = input(1);
    let large = input(10);
    [Way::all()[0], Way::indexed()]
        .into_iter()
        .map(|way| (dialect, way))
        .all(|way| {
            let Some((less, more)) =
                work(&small.0, way, &small.1).zip(work(&large.0, way, &large.1))
            else {
                return false;
            };
            // With marks, a long text may be left to foresight, which takes many more steps for each byte.
            let by_foresight = (dialect == Dialect::Perl)
                .then(|| work(&small.0, (dialect, Way::all()[1]), &small.1));
            let less = less.max(by_foresight.flatten().unwrap_or(0));
            let patterns = &small.0[..small.0.len().min(30)];
            let text = small.1[..small.1.len().min(200)].escape_ascii();
            assert!(
                less > 0 && more <= MAX_GROWTH * less,
                "{less} steps became {more}: {patterns:?}, {way:?}, on \"{text}\"..."
            );
            true
        })
}

#[test]
fn work_grows_with_the_text_and_no_faster() {
    super::seeded(400, |choices: &mut Choices<'_>| {
        // Gaps make matches overlap, and make a search read far beyond the match that it finds.
        let with_gap = |choices: &mut Choices<'_>| {
            [
                generate::pattern(choices),
                choices
                    .pick(&[".*", ".*?", r"\S+", "[^#]*", "|"])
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
        !piece.is_empty() && grows_linearly(Dialect::Regex, |n| (patterns.clone(), text(n)))
    });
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
        assert!(grows_linearly(Dialect::Regex, input));
    }
}

#[test]
fn work_with_look_around_grows_with_the_text_and_no_faster() {
    // So long that the backtracker's credit for one window does not hide what follows.
    const LEN: usize = 6000;

    super::seeded(150, |choices: &mut Choices<'_>| {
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
        !piece.is_empty() && grows_linearly(Dialect::Perl, |n| (patterns.clone(), text(n)))
    });
}
