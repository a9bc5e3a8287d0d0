//! Ten times the input takes about ten times the work, counted in steps.

use super::Choices;
use super::generate::{self, Bytes};
use flatdfa::probe::{self, Way};
use flatdfa::scan::ScannerBuilder;

/// Quadratic work would grow a hundredfold. A change of method on the way may cost a small factor.
const MAX_GROWTH: u64 = 30;
const SMALL: usize = 1500;

/// The steps that it takes to count the matching lines, name their patterns, and find all matches.
fn work(patterns: &[String], way: Way, text: &[u8]) -> Option<u64> {
    let scanner = way.scanner(&mut ScannerBuilder::new(patterns)).build().ok()?;
    let mut searcher = scanner.searcher();
    searcher.count(text);
    searcher.patterns_by_line(text).count();
    for line in text.split(|&byte| byte == b'\n') {
        searcher.matches(line, |_| {});
    }
    drop(searcher);
    Some(probe::work(&scanner))
}

/// Patterns, and a text.
type Input = (Vec<String>, Vec<u8>);

/// In `input(n)`, either or both grow with `n`.
fn grows_linearly(ways: &[Way], input: impl Fn(usize) -> Input) -> bool {
    let (small, large) = (input(1), input(10));
    ways.iter().all(|&way| {
        let Some((less, more)) = work(&small.0, way, &small.1).zip(work(&large.0, way, &large.1)) else {
            return false;
        };
        let (patterns, text) =
            (&small.0[..small.0.len().min(30)], small.1[..small.1.len().min(200)].escape_ascii());
        assert!(
            less > 0 && more <= MAX_GROWTH * less,
            "{less} steps became {more}: {patterns:?}, {way:?}, on \"{text}\"..."
        );
        true
    })
}

fn ways() -> [Way; 2] {
    [Way::all()[0], Way::indexed()]
}

#[test]
fn work_grows_with_the_text_and_no_faster() {
    super::seeded(400, |choices: &mut Choices<'_>| {
        // Gaps make matches overlap, and make a search read far beyond the match that it finds.
        let with_gap = |choices: &mut Choices<'_>| {
            [
                generate::pattern(choices),
                choices.pick(&[".*", ".*?", r"\S+", "[^#]*", "|"]).to_owned(),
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
            [&piece.repeat(n * SMALL / piece.len())[..], &end[..end.len().min(60)], b"\n"].concat()
        };
        !piece.is_empty() && grows_linearly(&ways(), |n| (patterns.clone(), text(n)))
    });
}

#[test]
fn work_grows_with_a_list_and_its_text_together_and_no_faster() {
    let word = |number: usize| format!("w{:08x}", (number as u32).wrapping_mul(2_654_435_761));
    let inputs: [&dyn Fn(usize) -> Input; 2] =
        [&|n| (vec!["192.0.2.7".to_owned(); n * 100], b"x 192.0.2.7 y\n".repeat(n * 100)), &|n| {
            (
                (0..n * 200).map(word).collect(),
                (0..n * 200).map(|number| word(number) + " ").collect::<String>().into(),
            )
        }];
    for input in inputs {
        assert!(grows_linearly(&ways(), input));
    }
}
