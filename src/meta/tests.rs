//! That the fast paths are really taken. That they are right is for `tests/agreement`.

use super::*;
use crate::prefilter::Finder;
use crate::simd::InstructionSet;

fn program(pattern: &str, options: Options) -> (Program, Cache) {
    let program = Program::new(vec![regex_syntax::parse(pattern).unwrap()], options, &[]).unwrap();
    let cache = program.new_cache();
    (program, cache)
}

fn over_lines() -> Options {
    Options {
        scope: Scope::Lines,
        preference: Preference::All,
        ..Options::default()
    }
}

fn log() -> Vec<u8> {
    include_bytes!("../../corpora/syslog.log").repeat(40)
}

fn select(program: &Program, cache: &mut Cache, text: &[u8]) -> usize {
    let mut selected = Vec::new();
    program.select_lines(cache, text, &mut selected);
    selected.len()
}

#[test]
fn rare_literal_is_found_by_a_filter_without_the_dfa() {
    let (program, mut cache) = program("Out of memory", over_lines());
    assert!(select(&program, &mut cache, &log()) > 0);
    assert_eq!(
        (cache.router.route, cache.forward.walked),
        (Route::Prefilter, 0)
    );
}

#[test]
fn without_vectors_a_literal_needs_no_sieve() {
    let options = Options {
        simd: Simd::at_most(InstructionSet::Scalar),
        ..over_lines()
    };
    let (program, mut cache) = program("Out of memo: [A-Z]", options);
    assert!(select(&program, &mut cache, &log()) > 0);
    assert!(matches!(
        cache.router.prefilter.unwrap().finder,
        Finder::Literal(_)
    ));
}

#[test]
fn pattern_of_common_bytes_runs_in_the_widest_lanes() {
    for simd in Simd::available() {
        let width = match simd.set() {
            InstructionSet::Scalar => 8,
            InstructionSet::Neon | InstructionSet::Avx2 => 32,
            InstructionSet::Avx512 | InstructionSet::Avx512Bw => 64,
        };
        let (program, mut cache) = program(
            r"^(?:[^ ]* [^ ]* )*[^ ]*$",
            Options {
                simd,
                ..over_lines()
            },
        );
        let text: Vec<_> = log().into_iter().filter(u8::is_ascii).collect();
        assert!(select(&program, &mut cache, &text) > 0);
        assert_eq!(
            (cache.router.route, cache.forward.walked),
            (Route::Lanes, 0)
        );
        assert_eq!(cache.router.lanes.unwrap().lanes.width(), width);
    }
}

#[test]
fn filter_follows_the_sample_and_not_a_fixed_table() {
    let (program, mut cache) = program("QZ.*the", over_lines());
    select(
        &program,
        &mut cache,
        "QZ QZ QZ QZ\n".repeat(50_000).as_bytes(),
    );
    assert_eq!(
        (cache.router.route, cache.forward.walked),
        (Route::Prefilter, 0)
    );
}

#[test]
fn filter_that_keeps_firing_is_dropped() {
    let (program, mut cache) = program(
        "Q[a-z]+!",
        Options {
            forced_attempts: Some(false),
            ..Options::default()
        },
    );
    program.find(&mut cache, b"Qa a", 0);
    assert_eq!(cache.router.route, Route::Prefilter);
    for _ in 0..5000 {
        cache.enter_haystack();
        assert_eq!(
            program.find(&mut cache, "Qa a! ".repeat(20).as_bytes(), 0),
            None
        );
    }
    assert_eq!(cache.router.route, Route::Dfa);
}

#[test]
fn short_input_builds_no_hit_table() {
    let (program, mut cache) = program(r"\w+ \w+ \w+", over_lines());
    select(&program, &mut cache, &log()[..20_000]);
    assert!(program.hit_lanes.iter().all(|table| table.get().is_none()));
}

#[test]
fn unicode_word_boundary_stays_on_the_dfa() {
    let (program, mut cache) = program(
        r"\bмир\b",
        Options {
            engine: Engine::Lazy,
            ..Options::default()
        },
    );
    assert_eq!(
        program
            .find(&mut cache, "примирение, мир".as_bytes(), 0)
            .map(Found::range),
        Some(22..28)
    );
    assert!(
        cache
            .forward
            .lazy_in_use()
            .is_some_and(|lazy| lazy.discarded() == 0)
    );
}

#[test]
fn cache_stays_bounded_and_thrashing_falls_back_to_simulation() {
    let text: Vec<_> = (0..20_000u32)
        .map(|n| b"ab"[(n.wrapping_mul(n).wrapping_mul(2_654_435_761) >> 31) as usize])
        .collect();
    for engine in [Engine::Lazy, Engine::Auto] {
        let (program, mut cache) = program(
            "(?m)a[ab]{20}$",
            Options {
                engine,
                cache_size: 16 << 10,
                forced_route: Some(Route::Dfa),
                ..Options::default()
            },
        );
        assert_eq!(
            program.find(&mut cache, &text, 0).is_some(),
            text[text.len() - 21] == b'a'
        );
        assert!(
            cache
                .forward
                .lazy
                .as_ref()
                .is_some_and(|lazy| lazy.discarded() > 0 && lazy.memory() <= 16 << 10)
        );
        assert_eq!(cache.forward.simulation.is_some(), engine == Engine::Auto);
    }
}

#[test]
fn all_matches_take_linear_work_on_every_engine() {
    let text = vec![b'A'; 20_000];
    for engine in [Engine::Auto, Engine::Nfa, Engine::Lazy, Engine::Eager] {
        let (program, mut cache) = program(
            ".*[^A-Z]|[A-Z]",
            Options {
                engine,
                ..Options::default()
            },
        );
        let mut matches = Successive::new(0, Split::Anywhere);
        assert_eq!(
            std::iter::from_fn(|| matches.next(&program, &mut cache, &text)).count(),
            text.len()
        );
        assert!(
            cache.forward.walked < 40 * text.len() as u64,
            "{engine:?} read {} bytes",
            cache.forward.walked
        );
    }
}

#[test]
fn ordinary_pattern_keeps_no_checkpoints() {
    let (program, mut cache) = program(r"\w+(?:\.\w+)?", Options::default());
    let text = log();
    let mut matches = Successive::new(0, Split::Anywhere);
    while matches.next(&program, &mut cache, &text).is_some() {}
    assert!(!cache.failure_memo.active);
}

fn random_text(letters: &[u8], len: u32) -> Vec<u8> {
    let letter = |n: u32| {
        letters[(n.wrapping_mul(n).wrapping_mul(2_654_435_761) >> 20) as usize % letters.len()]
    };
    (1..=len)
        .map(|n| if n % 100 == 0 { b'\n' } else { letter(n) })
        .collect()
}

#[test]
fn pattern_whose_table_explodes_runs_as_bit_streams() {
    let (program, mut cache) = program("[AC].{20}[CG].{20}[GT].{20}$", over_lines());
    assert!(select(&program, &mut cache, &random_text(b"ACGT", 400_000)) > 0);
    assert_eq!(
        (cache.router.route, cache.forward.walked),
        (Route::BitStreams, 0)
    );
}

#[test]
fn filter_whose_candidates_explode_the_table_gives_way_to_the_streams() {
    let (program, mut cache) = program("ab[ab]{30}ba[ab]{30}$", over_lines());
    select(&program, &mut cache, &random_text(b"xyz", 1_000_000));
    assert_eq!(cache.router.route, Route::Prefilter);
    select(&program, &mut cache, &random_text(b"ab", 6_000_000));
    assert_eq!(cache.router.route, Route::BitStreams);
    assert!(cache.forward.walked < 2_500_000);
}

#[test]
fn blocks_without_a_needed_run_are_spared_the_other_classes() {
    let pattern = r"(?-u)\b(?:key_[0-9a-f]{40}|[0-9a-f]{32})\b";
    let (program, mut cache) = program(
        pattern,
        Options {
            forced_route: Some(Route::BitStreams),
            ..over_lines()
        },
    );
    let text = "key_0123456789 is short\n".repeat(20_000);
    assert_eq!(select(&program, &mut cache, text.as_bytes()), 0);
    assert!(cache.workspace.effort.looked_up < text.len() / 60);
    let text = format!(
        "{text}key_{0}\nkey_{0}0\n{1}\n",
        "a".repeat(40),
        "0".repeat(32)
    );
    assert_eq!(select(&program, &mut cache, text.as_bytes()), 2);
}

#[test]
fn long_line_that_matches_early_takes_no_route() {
    let (program, mut cache) = program(
        r"\d\.\d",
        Options {
            forced_route: Some(Route::BitStreams),
            ..over_lines()
        },
    );
    let filler = "x".repeat(5 << 20);
    assert_eq!(
        select(&program, &mut cache, format!("1.2{filler}\n").as_bytes()),
        1
    );
    assert_eq!(cache.workspace.effort.looked_up, 0);
    assert_eq!(
        select(
            &program,
            &mut cache,
            format!("{filler}1.2\n{filler}\n1.2{filler}\n").as_bytes()
        ),
        2
    );
}

#[test]
fn other_scripts_are_folded_and_never_walked() {
    for (pattern, line) in [
        (r"\b\w{12,}\b", "соединение восстановлено\n"),
        (r"\p{Han}{3}\s", "连接已经断开 了\n"),
    ] {
        let (program, mut cache) = program(pattern, over_lines());
        assert_eq!(
            select(&program, &mut cache, line.repeat(20_000).as_bytes()),
            20_000
        );
        assert_eq!(
            (cache.router.route, cache.forward.walked),
            (Route::Fold, 0),
            "{pattern}"
        );
    }
}

#[test]
fn scattered_lines_outside_ascii_are_folded_too() {
    let (program, mut cache) = program(r"\w{6} \w{8}", over_lines());
    let text = ("the quick brown fox\n".repeat(4) + "zurück geändert\n").repeat(40_000);
    assert_eq!(select(&program, &mut cache, text.as_bytes()), 40_000);
    assert!(
        cache.router.route != Route::Fold && cache.folding.is_some() && cache.forward.walked == 0
    );
}

#[test]
fn close_matches_are_found_together() {
    let (program, mut cache) = program(r"\d{1,2}", Options::default());
    let text = b"123 ".repeat(100);
    let mut matches = Successive::new(0, Split::Anywhere);
    let spans: Vec<_> = (0..8)
        .filter_map(|_| matches.next(&program, &mut cache, &text))
        .map(Found::range)
        .collect();
    assert_eq!(
        (&spans[6..], cache.attempts.ahead.len()),
        (&[12..14, 14..15][..], 192)
    );
}

#[test]
fn filter_gives_the_spans_of_several_words_wherever_they_lie() {
    let (program, mut cache) = program("Harbour Master|bour", Options::default());
    let text: String = (480..530)
        .map(|gap| ".".repeat(gap) + "Harbour Master")
        .collect::<String>()
        .repeat(8);
    let mut matches = Successive::new(0, Split::Anywhere);
    let lengths = std::iter::from_fn(|| matches.next(&program, &mut cache, text.as_bytes()));
    assert_eq!(
        lengths.map(|found| found.range().len()).collect::<Vec<_>>(),
        [14; 400]
    );
    let (program, mut cache) = self::program("Harbour|Quay", Options::default());
    assert!(
        program.find(&mut cache, &log(), 0).is_none()
            && cache
                .router
                .prefilter
                .is_some_and(|prefilter| prefilter.gives_spans)
    );
}

#[test]
fn nested_loops_compile_to_little_code() {
    let pattern = (0..40).fold("z".to_owned(), |inner, _| format!("(?:[ab]|x{inner})+"));
    let (program, mut cache) = program(&pattern, Options::default());
    assert_eq!(
        (
            program.find(&mut cache, b"-abxab-", 0).map(Found::range),
            cache.forward.walked
        ),
        (Some(1..6), 0)
    );
}

#[test]
fn matches_are_found_by_attempts_while_those_pay() {
    for (pattern, pays) in [
        (r"\w+", true),
        (r"Failed \w+", true),
        (r"(?:\w+ ?)+\d\d\]", false),
    ] {
        let (program, mut cache) = program(pattern, Options::default());
        let text = log();
        let mut matches = Successive::new(0, Split::Anywhere);
        while matches.next(&program, &mut cache, &text).is_some() {}
        assert_eq!(cache.forward.walked == 0, pays, "{pattern}");
        assert!(cache.attempts.backtracker.work < text.len(), "{pattern}");
    }
}

#[test]
fn lone_run_is_read_off_a_mask_up_to_a_character_that_needs_decoding() {
    let (program, mut cache) = program(r"\b\w{2,}\b", Options::default());
    let mut spans = Vec::new();
    let text = "ab c ".repeat(20) + "é";
    let passed = program.pass_lone_runs(&mut cache, text.as_bytes(), |span| spans.push(span));
    assert_eq!(
        (passed, spans.len(), &spans[..2]),
        (63, 13, &[0..2, 5..7][..])
    );
}

#[test]
fn pattern_with_a_telling_end_is_read_from_there_while_its_match_is_short() {
    let (program, mut cache) = program(
        r"\d+$",
        Options {
            forced_attempts: Some(false),
            ..Options::default()
        },
    );
    let line = "7 a ".repeat(500);
    for (end, found, is_read_forwards) in [
        ("x", None, false),
        ("123", Some(2000..2003), false),
        (&"1".repeat(100), Some(2000..2100), true),
    ] {
        cache.enter_haystack();
        assert_eq!(
            program
                .find(&mut cache, (line.clone() + end).as_bytes(), 0)
                .map(Found::range),
            found
        );
        assert_eq!(cache.router.searched > 0, is_read_forwards, "{end}");
    }
}

#[test]
fn anchored_pattern_rules_out_a_haystack_by_its_first_byte() {
    let (program, _) = program(r"^(?:\[|-?\d)", Options::default());
    for (haystack, glance) in [
        ("[", Glance::SearchFrom(0)),
        ("-x", Glance::SearchFrom(0)),
        ("x[", Glance::NoMatch),
    ] {
        assert_eq!(program.glance(haystack.as_bytes(), 0), glance, "{haystack}");
    }
}

#[test]
fn window_that_extends_another_is_no_reason_for_a_sieve() {
    let (program, _) = program("for (?:invalid user )?.*=", Options::default());
    assert!(matches!(
        program.blind_prefilter().unwrap().prefilter.finder,
        Finder::Literal(_)
    ));
}

#[test]
fn filter_gives_a_far_span_without_the_dfa() {
    let (program, mut cache) = program("needle", Options::default());
    let text = ("-".repeat(30_000) + "needle").repeat(9);
    let mut matches = Successive::new(0, Split::Anywhere);
    let starts = std::iter::from_fn(|| matches.next(&program, &mut cache, text.as_bytes()))
        .map(|found| found.start);
    assert!(starts.eq((0..9).map(|number| 30_000 + number * 30_006)));
    assert!(cache.forward.walked < 1000, "{}", cache.forward.walked);
}
