//! That each search takes the route that suits it. That the answers are right is for `tests/agreement`.

use super::router::Route;
use super::*;
use crate::engine::nfa::Preference;
use crate::prefilter::Finder;
use crate::simd::{InstructionSet, Simd};
use crate::tuning::{CodePath, Stats, Tuning};
use crate::util::Scope;
use crate::{Dialect, RegexBuilder};
use std::ops::Range;

/// A matcher with its cache.
struct Searcher {
    matcher: Matcher,
    cache: Cache,
}

impl Searcher {
    fn new(pattern: &str, mut options: Options) -> Self {
        options.tuning = options.tuning.traced();
        let pattern = regex_syntax::parse(pattern).unwrap().into();
        let matcher = Matcher::new(vec![pattern], options, &[]).unwrap();
        Self {
            cache: matcher.new_cache(),
            matcher,
        }
    }

    fn count_lines(&mut self, text: impl AsRef<[u8]>) -> usize {
        let mut selected = Vec::new();
        self.matcher
            .select_lines(&mut self.cache, text.as_ref(), &mut selected);
        selected.len()
    }

    fn find(&mut self, haystack: impl AsRef<[u8]>) -> Option<Range<usize>> {
        self.cache.enter_haystack();
        self.matcher
            .find(&mut self.cache, haystack.as_ref(), 0)
            .map(Found::range)
    }

    fn find_all(&mut self, haystack: impl AsRef<[u8]>) -> Vec<Range<usize>> {
        self.cache.enter_haystack();
        let mut matches = Successive::new(0, EmptyMatches::Anywhere);
        let next = || matches.next(&self.matcher, &mut self.cache, haystack.as_ref());
        std::iter::from_fn(next).map(Found::range).collect()
    }

    fn route(&self) -> Route {
        self.cache.core.router.route
    }

    /// The bytes that the forward DFA has read.
    fn walked(&self) -> u64 {
        self.cache.core.forward.walked
    }
}

fn in_haystack(tuning: Tuning) -> Options {
    Options {
        tuning,
        ..Options::default()
    }
}

fn usual() -> Options {
    in_haystack(Tuning::FULL)
}

fn without(paths: &[CodePath]) -> Options {
    in_haystack(Tuning::FULL.without(paths.iter().copied()))
}

fn over_lines() -> Options {
    Options {
        scope: Scope::Lines,
        preference: Preference::All,
        ..usual()
    }
}

fn over_lines_by(route: CodePath) -> Options {
    Options {
        tuning: Tuning::only_route(route),
        ..over_lines()
    }
}

fn log() -> Vec<u8> {
    include_bytes!("../../corpora/syslog.log").repeat(40)
}

fn random_text(letters: &[u8], len: u32) -> Vec<u8> {
    let letter = |n: u32| {
        letters[(n.wrapping_mul(n).wrapping_mul(2_654_435_761) >> 20) as usize % letters.len()]
    };
    (1..=len)
        .map(|n| if n % 100 == 0 { b'\n' } else { letter(n) })
        .collect()
}

fn traced_regex(pattern: &str, dialect: Dialect) -> crate::Regex {
    Tuning::FULL
        .traced()
        .apply(|| RegexBuilder::new(pattern).dialect(dialect).build().unwrap())
}

#[test]
fn rare_literal_is_found_by_a_prefilter_without_the_dfa() {
    let mut searcher = Searcher::new("Out of memory", over_lines());
    assert!(searcher.count_lines(log()) > 0);
    assert_eq!((searcher.route(), searcher.walked()), (Route::Prefilter, 0));
}

#[test]
fn without_vectors_a_literal_needs_no_teddy() {
    let simd = Simd::at_most(InstructionSet::Scalar);
    let mut searcher = Searcher::new(
        "Out of memory: [A-Z]",
        Options {
            simd,
            ..over_lines()
        },
    );
    assert!(searcher.count_lines(log()) > 0);
    let prefilter = searcher.cache.core.router.prefilter.unwrap();
    assert!(matches!(prefilter.finder, Finder::Literal(_)));
}

#[test]
fn pattern_of_common_bytes_runs_in_the_widest_lanes() {
    for simd in Simd::available() {
        let width = match simd.set() {
            InstructionSet::Scalar => 8,
            InstructionSet::Neon | InstructionSet::Avx2 => 32,
            InstructionSet::Avx512 | InstructionSet::Avx512Bw => 64,
        };
        let mut searcher = Searcher::new(
            r"^(?:[^ ]* [^ ]* )*[^ ]*$",
            Options {
                simd,
                ..over_lines()
            },
        );
        let text: Vec<_> = log().into_iter().filter(u8::is_ascii).collect();
        assert!(searcher.count_lines(text) > 0);
        assert_eq!((searcher.route(), searcher.walked()), (Route::Lanes, 0));
        assert_eq!(
            searcher.cache.core.router.lanes.unwrap().lanes.width(),
            width
        );
    }
}

#[test]
fn prefilter_follows_the_sample_and_not_a_fixed_table() {
    let mut searcher = Searcher::new("QZ.*the", over_lines());
    searcher.count_lines("QZ QZ QZ QZ\n".repeat(50_000));
    assert_eq!((searcher.route(), searcher.walked()), (Route::Prefilter, 0));
}

#[test]
fn prefilter_that_keeps_firing_is_dropped() {
    let mut searcher = Searcher::new(
        "Q[a-z]+!",
        without(&[CodePath::Backtrack, CodePath::ShortSample]),
    );
    searcher.find("Qa a");
    assert_eq!(searcher.route(), Route::Prefilter);
    let ((), stats) = Stats::collect(|| {
        for _ in 0..5000 {
            assert_eq!(searcher.find("Qa a! ".repeat(20)), None);
        }
    });
    assert_eq!(
        (searcher.route(), stats.give_ups(CodePath::Prefilter)),
        (Route::Dfa, 1)
    );
}

#[test]
fn early_prefilter_that_keeps_stopping_in_vain_is_left_to_the_router() {
    let matcher = Searcher::new("[0-9a-f]{40}|_[0-9a-f]{40}", Options::default()).matcher;
    let haystack = ("0".repeat(39) + " ").repeat(3);
    let check = || matcher.quick_check(haystack.as_bytes(), 0);
    assert_eq!(check(), QuickCheck::NoMatch);
    assert!((0..100).any(|_| check() == QuickCheck::SearchFrom(0)));
}

#[test]
fn short_input_builds_no_table_for_lanes() {
    let mut searcher = Searcher::new(r"\w+ \w+ \w+", over_lines());
    let before = searcher.matcher.memory();
    assert!(searcher.count_lines(&log()[..100_000]) > 0);
    assert_eq!(searcher.matcher.memory(), before);
}

#[test]
fn unicode_word_boundary_stays_on_the_dfa() {
    let mut searcher = Searcher::new(
        r"\bмир\b",
        Options {
            engine: Engine::Lazy,
            ..usual()
        },
    );
    assert_eq!(searcher.find("примирение, мир"), Some(22..28));
    let lazy = searcher.cache.core.forward.lazy_in_use().unwrap();
    assert_eq!(lazy.discarded(), 0);
}

#[test]
fn cache_stays_bounded_and_thrashing_falls_back_to_simulation() {
    let letter = |n: u32| b"ab"[(n.wrapping_mul(n).wrapping_mul(2_654_435_761) >> 31) as usize];
    let text: Vec<_> = (0..20_000).map(letter).collect();
    for engine in [Engine::Lazy, Engine::Auto] {
        let plain = in_haystack(Tuning::FULL.without(CodePath::optional()));
        let mut searcher = Searcher::new(
            "(?m)a[ab]{20}$",
            Options {
                engine,
                cache_size: 16 << 10,
                ..plain
            },
        );
        let (found, stats) = Stats::collect(|| searcher.find(&text));
        assert_eq!(found.is_some(), text[text.len() - 21] == b'a');
        let lazy = searcher.cache.lazy_dfa().unwrap();
        assert!(lazy.discarded() > 0 && lazy.memory() <= 16 << 10);
        assert_eq!(
            stats.give_ups(CodePath::ForwardDfa) > 0,
            engine == Engine::Auto
        );
    }
}

#[test]
fn all_matches_take_linear_work_on_every_engine() {
    let text = vec![b'A'; 20_000];
    for engine in [Engine::Auto, Engine::Nfa, Engine::Lazy, Engine::Eager] {
        let mut searcher = Searcher::new(".*[^A-Z]|[A-Z]", Options { engine, ..usual() });
        assert_eq!(searcher.find_all(&text).len(), text.len());
        let work = searcher.cache.work();
        assert!(
            work < 100 * text.len() as u64,
            "{engine:?} took {work} steps"
        );
        assert!(searcher.walked() < 40 * text.len() as u64, "{engine:?}");
    }
}

#[test]
fn budget_alone_keeps_backtracking_linear() {
    let work = |len: usize, mut tuning: Tuning| {
        tuning.ignores_cost = true;
        let mut searcher = Searcher::new(".*[^A-Z]|[A-Z]", in_haystack(tuning));
        assert_eq!(searcher.find_all("A".repeat(len)).len(), len);
        searcher.cache.work()
    };
    // Without a budget, each of the searches would read to the end.
    let alone = Tuning::FULL.without([CodePath::FailedGap]);
    assert!(work(80_000, alone) < 15 * work(8000, alone));
    // Remembering the failure saves most of that in a short text, and must never add to it.
    assert!(work(80_000, Tuning::FULL) <= work(80_000, alone));
}

#[test]
fn ordinary_pattern_needs_no_failure_memo() {
    let mut searcher = Searcher::new(r"\w+(?:\.\w+)?", without(&[CodePath::Backtrack]));
    assert!(!searcher.find_all(log()).is_empty());
    assert!(!searcher.cache.core.failure_memo.is_active);
}

#[test]
fn pattern_whose_table_explodes_runs_as_bit_streams() {
    let mut searcher = Searcher::new("[AC].{20}[CG].{20}[GT].{20}$", over_lines());
    assert!(searcher.count_lines(random_text(b"ACGT", 400_000)) > 0);
    assert_eq!(
        (searcher.route(), searcher.walked()),
        (Route::BitStreams, 0)
    );
}

#[test]
fn prefilter_whose_candidates_explode_the_table_gives_way_to_bit_streams() {
    let mut searcher = Searcher::new("ab[ab]{30}ba[ab]{30}$", over_lines());
    searcher.count_lines(random_text(b"xyz", 1_000_000));
    assert_eq!(searcher.route(), Route::Prefilter);
    searcher.count_lines(random_text(b"ab", 6_000_000));
    assert_eq!(searcher.route(), Route::BitStreams);
    assert!(searcher.walked() < 2_500_000);
}

#[test]
fn blocks_without_a_required_run_are_spared_the_other_classes() {
    let pattern = r"(?-u)\b(?:key_[0-9a-f]{40}|[0-9a-f]{32})\b";
    let mut searcher = Searcher::new(pattern, over_lines_by(CodePath::BitStreams));
    let text = "key_0123456789 is short\n".repeat(20_000);
    assert_eq!(searcher.count_lines(&text), 0);
    assert!(searcher.cache.core.workspace.effort.looked_up < text.len() / 60);
    let text = format!(
        "{text}key_{0}\nkey_{0}0\n{1}\n",
        "a".repeat(40),
        "0".repeat(32)
    );
    assert_eq!(searcher.count_lines(text), 2);
}

#[test]
fn long_line_that_matches_early_takes_no_route() {
    let mut searcher = Searcher::new(r"\d\.\d", over_lines_by(CodePath::BitStreams));
    let filler = "x".repeat(5 << 20);
    let (count, stats) = Stats::collect(|| searcher.count_lines(format!("1.2{filler}\n")));
    assert_eq!((count, stats.entries(CodePath::LongLineFront)), (1, 1));
    assert_eq!(searcher.cache.core.workspace.effort.looked_up, 0);
    assert_eq!(
        searcher.count_lines(format!("{filler}1.2\n{filler}\n1.2{filler}\n")),
        2
    );
}

#[test]
fn other_scripts_are_folded_and_never_walked() {
    for (pattern, line) in [
        (r"\b\w{12,}\b", "соединение восстановлено\n"),
        (r"\p{Han}{3}\s", "连接已经断开 了\n"),
    ] {
        let mut searcher = Searcher::new(pattern, over_lines());
        assert_eq!(searcher.count_lines(line.repeat(20_000)), 20_000);
        assert_eq!(
            (searcher.route(), searcher.walked()),
            (Route::Fold, 0),
            "{pattern}"
        );
    }
}

#[test]
fn scattered_lines_outside_ascii_are_folded_too() {
    let mut searcher = Searcher::new(r"\w{6} \w{8}", over_lines());
    let text = ("the quick brown fox\n".repeat(4) + "zurück geändert\n").repeat(40_000);
    let (count, stats) = Stats::collect(|| searcher.count_lines(text));
    assert_eq!((count, searcher.walked()), (40_000, 0));
    assert!(searcher.route() != Route::Fold && stats.entries(CodePath::FoldDeferred) > 0);
}

#[test]
fn close_matches_are_found_together() {
    let mut searcher = Searcher::new(r"\d\d?", usual());
    let (spans, stats) = Stats::collect(|| searcher.find_all("123 ".repeat(100)));
    assert_eq!((spans.len(), &spans[6..8]), (200, &[12..14, 14..15][..]));
    // Two are found one by one, then all others, and then that there are no more.
    assert_eq!(stats.entries(CodePath::MatchBatch), 2);
    assert!(stats.entries(CodePath::Backtrack) <= 3, "{stats:?}");
}

#[test]
fn prefilter_gives_the_spans_of_several_words_wherever_they_lie() {
    let mut searcher = Searcher::new("Harbour Master|bour", usual());
    let text: String = (480..530)
        .map(|gap| ".".repeat(gap) + "Harbour Master")
        .collect();
    let lengths: Vec<_> = searcher
        .find_all(text.repeat(8))
        .iter()
        .map(Range::len)
        .collect();
    assert_eq!(lengths, [14; 400]);
    let mut searcher = Searcher::new("Harbour|Quay", usual());
    assert_eq!(searcher.find(log()), None);
    assert!(searcher.cache.core.router.prefilter.unwrap().gives_spans);
}

#[test]
fn nested_loops_compile_to_little_code() {
    let pattern = (0..40).fold("z".to_owned(), |inner, _| format!("(?:[ab]|x{inner})+"));
    let mut searcher = Searcher::new(&pattern, usual());
    assert_eq!(
        (searcher.find("-abxab-"), searcher.walked()),
        (Some(1..6), 0)
    );
}

#[test]
fn matches_are_found_by_backtracking_while_that_pays() {
    let text = log();
    for (pattern, pays) in [
        (r"\w+", true),
        (r"Failed \w+", true),
        (r"(?:\w+ ?)+\d\d\]", false),
    ] {
        let mut searcher = Searcher::new(pattern, usual());
        searcher.find_all(&text);
        assert_eq!(searcher.walked() == 0, pays, "{pattern}");
        assert!(
            searcher.cache.backtrack.backtracker.work < text.len(),
            "{pattern}"
        );
    }
}

#[test]
fn long_stretch_of_one_class_is_cut_in_few_scans() {
    for letter in ["a", "ω"] {
        let mut searcher = Searcher::new(r"\w{3}", usual());
        let (spans, stats) = Stats::collect(|| searcher.find_all(letter.repeat(30_001)));
        let len = 3 * letter.len();
        assert!(
            spans
                .into_iter()
                .eq((0..10_000).map(|n| n * len..(n + 1) * len))
        );
        assert!(stats.entries(CodePath::ClassScan) < 40, "{stats}");
    }
}

#[test]
fn class_scan_counts_characters_of_any_length() {
    let text = "ab c яж 連接ü𐐀x é—".repeat(9);
    for (pattern, expected) in [
        (r"\b\w{2,}\b", &["ab", "яж", "連接ü𐐀x"][..]),
        (r"\b\w{1,2}\b", &["ab", "c", "яж", "é"]),
        (r"\b\w{2,3}", &["ab", "яж", "連接ü"]),
        (r"\p{L}{2,3}", &["ab", "яж", "連接ü", "𐐀x"]),
    ] {
        let Searcher { matcher, mut cache } = Searcher::new(pattern, usual());
        let mut found = Vec::new();
        assert!(matcher.scan_class(&mut cache, text.as_bytes(), 0, |span| {
            found.push(&text[span])
        }));
        assert_eq!(found, expected.repeat(9), "{pattern}");
    }
}

#[test]
fn pattern_anchored_at_the_end_is_read_from_there_while_its_match_is_short() {
    let mut searcher = Searcher::new(r"\d+$", without(&[CodePath::Backtrack]));
    let line = "7 a ".repeat(500);
    let long = "1".repeat(100);
    for (end, expected, is_read_forwards) in [
        ("x", None, false),
        ("123", Some(2000..2003), false),
        (&long, Some(2000..2100), true),
    ] {
        let (found, stats) = Stats::collect(|| searcher.find(line.clone() + end));
        assert_eq!(found, expected);
        assert_eq!(
            stats.entries(CodePath::ForwardDfa) > 0,
            is_read_forwards,
            "{end}"
        );
    }
}

#[test]
fn anchored_pattern_rules_out_a_haystack_by_its_first_byte() {
    let matcher = Searcher::new(r"^(?:\[|-?\d)", usual()).matcher;
    let checks = ["[", "-x", "x["].map(|haystack| matcher.quick_check(haystack.as_bytes(), 0));
    assert_eq!(
        checks,
        [
            QuickCheck::SearchFrom(0),
            QuickCheck::SearchFrom(0),
            QuickCheck::NoMatch
        ]
    );
}

#[test]
fn window_that_extends_another_is_no_reason_for_teddy() {
    let matcher = Searcher::new("for (?:invalid user )?.*=", usual()).matcher;
    assert!(matches!(
        matcher.core.default_prefilter().unwrap().finder,
        Finder::Literal(_)
    ));
}

#[test]
fn prefilter_gives_a_far_span_without_the_dfa() {
    let mut searcher = Searcher::new("needle", usual());
    let spans = searcher.find_all(("-".repeat(30_000) + "needle").repeat(9));
    assert!(
        spans
            .iter()
            .map(|span| span.start)
            .eq((0..9).map(|number| 30_000 + number * 30_006))
    );
    assert!(searcher.walked() < 1000, "{}", searcher.walked());
}

#[test]
fn groups_come_from_the_quickest_engine_that_finishes() {
    use CodePath::{Backtrack, BoundedBacktrack, PikeVm, SpanBacktrack};

    let short = "a".repeat(60) + "c";
    let long = "a".repeat(50_000) + "c";
    for (pattern, haystack, second_group, last_engine) in [
        (r#"(\S+) "([^"]*)""#, r#"é "GET /""#, "GET /", Backtrack),
        (r"(.*) (\d+)", "a 1 b 12 c", "12", Backtrack),
        (r"(a|aa)+b|a+(c)", &short, "c", BoundedBacktrack),
        (r"(?:(a)a*b|a)*(c)", &long, "c", PikeVm),
    ] {
        let regex = traced_regex(pattern, Dialect::Regex);
        let (found, stats) = Stats::collect(|| regex.captures(haystack).unwrap());
        let engines = [Backtrack, SpanBacktrack, BoundedBacktrack, PikeVm];
        let last = engines
            .into_iter()
            .rfind(|&engine| stats.entries(engine) > 0);
        assert_eq!(
            (&found[2], last),
            (second_group, Some(last_engine)),
            "{pattern}"
        );
    }
}

#[test]
fn look_around_is_left_to_the_backward_table_only_when_the_budget_is_spent() {
    let log = include_str!("../../corpora/syslog.log").repeat(8);
    let searched = |pattern: &str, haystack: &str| {
        let regex = traced_regex(pattern, Dialect::Grok);
        let (count, stats) = Stats::collect(|| regex.captures_iter(haystack).count());
        let paths = [CodePath::Prefilter, CodePath::BackwardTable];
        (count, paths.map(|path| stats.entries(path) > 0))
    };
    assert_eq!(
        searched(r"Killed process %{NUMBER:pid} ", &log),
        (32, [true, false])
    );
    assert_eq!(searched(r"\w+(?= process \d)", &log).1, [true, false]);
    assert!(matches!(
        searched("a(?!.*b)", &"a".repeat(50_000)),
        (50_000, [_, true])
    ));
}

#[test]
fn pattern_that_starts_lines_passes_over_the_rest_of_a_long_one() {
    let regex = traced_regex(r"(?m)^(?:\S+ ){3}", Dialect::Regex);
    let line = "word ".repeat(50_000);
    let text = format!("{line}\n{line}\n{line}");
    let (starts, stats) =
        Stats::collect(|| Vec::from_iter(regex.find_iter(&text).map(|found| found.start())));
    assert_eq!(starts, [0, 250_001, 500_002]);
    assert_eq!(
        [CodePath::Lanes, CodePath::BitStreams].map(|path| stats.entries(path)),
        [0, 0]
    );
}

#[test]
fn prefilter_is_left_out_while_the_lines_of_this_thread_match() {
    let regex = traced_regex(r"(\w+) logged in", Dialect::Regex);
    let prefilter_runs = |line: &str| {
        let ((), stats) = Stats::collect(|| {
            for _ in 0..100 {
                assert_eq!(regex.captures(line).is_some(), line.contains("logged in"));
            }
        });
        stats.entries(CodePath::EarlyPrefilter)
    };
    assert_eq!(prefilter_runs("- bob logged in"), 2);
    let on_new_thread =
        std::thread::scope(|scope| scope.spawn(|| prefilter_runs("- bob logged in")).join());
    assert_eq!(on_new_thread.unwrap(), 2);
    assert_eq!(prefilter_runs("- bob has logged out"), 98);
}

#[test]
fn anchored_search_reads_no_further_than_its_match_could() {
    let haystack = "ab ".to_owned() + &"c".repeat(10_000) + "x";
    for options in [usual(), without(&[CodePath::Backtrack])] {
        let Searcher { matcher, mut cache } = Searcher::new(r"|\w*x|b", options);
        let slots =
            &mut groups::Slots::new(&groups::Groups::of(&regex_syntax::hir::Hir::empty().into()));
        let mut from = |start, anchored| {
            cache.enter_haystack();
            let found =
                matcher.captures_anchored(&mut cache, haystack.as_bytes(), start, anchored, slots);
            found.map(Found::range)
        };
        assert_eq!(from(1, Anchored::Yes), Some(1..1));
        assert_eq!(from(0, Anchored::NonEmpty), None);
        assert_eq!(from(1, Anchored::NonEmpty), Some(1..2));
        assert!(cache.work() < 100, "{}", cache.work());
    }
}
