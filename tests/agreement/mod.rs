//! Checks that every way of searching agrees with the `regex` crate and with each other.
//!
//! Each check builds its case from a stream of [`Choices`]. The library's tests feed them from
//! seeds, and the fuzz targets from the fuzzer's bytes. They need `flatdfa::probe`, so they are
//! compiled as part of the library's own tests.

pub mod around;
pub mod automata;
pub(crate) mod choices;
pub mod comparisons;
pub mod constructions;
#[cfg(feature = "logs")]
pub mod containers;
#[cfg(test)]
mod exhaustive;
pub mod fields;
mod generate;
#[cfg(test)]
mod grok;
#[cfg(test)]
mod independent;
#[cfg(test)]
mod linear;
pub mod lines;
pub mod loaders;
pub mod many;
mod plain;
#[cfg(feature = "logs")]
pub mod questions;
#[cfg(feature = "logs")]
pub mod records;
pub mod regexes;
pub mod runs;
pub mod sets;
#[cfg(test)]
mod shipped;
#[cfg(all(test, feature = "logs"))]
mod spanning;
#[cfg(test)]
mod suite;
pub mod whole;

pub use choices::Choices;

use flatdfa::probe::Way;
use std::cell::RefCell;
use std::collections::BTreeMap;

/// For each way that is there to test one path: how many cases took that path.
type Coverage = BTreeMap<String, u64>;

thread_local!(static COVERAGE: RefCell<Coverage> = RefCell::default());

/// Runs `check` on the [seeds](crate::scale::seeds) for `cases`. Asserts that at least half of them
/// were worth something, and that each way took the path that it is there to test.
#[cfg(test)]
fn seeded(cases: u64, check: impl Fn(&mut Choices<'_>) -> bool + Sync) {
    let seeds = crate::scale::seeds(cases);
    let cases = seeds.end - seeds.start;
    // Threads of its own, since the checks use rayon's.
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    let run_share = |first: usize| {
        let own = seeds.clone().skip(first).step_by(threads);
        let useful = own
            .filter(|&seed| check(&mut Choices::seeded(seed)))
            .count();
        (useful as u64, COVERAGE.take())
    };
    let mut useful = 0;
    let mut coverage = Coverage::new();
    std::thread::scope(|scope| {
        let running: Vec<_> = (0..threads)
            .map(|first| scope.spawn(move || run_share(first)))
            .collect();
        for thread in running {
            let (own_useful, own_coverage) = thread.join().unwrap();
            useful += own_useful;
            for (way, taken) in own_coverage {
                *coverage.entry(way).or_default() += taken;
            }
        }
    });
    println!(
        "of the seeds {seeds:?}, {useful} were useful, and these took their paths: {coverage:?}"
    );
    assert!(
        useful * 2 >= cases,
        "only {useful} of {cases} cases could be run"
    );
    // With fewer cases, as under emulation, a rare path may well be missed.
    for (way, taken) in coverage.into_iter().filter(|_| cases >= 30) {
        assert!(
            taken * 100 >= cases,
            "only {taken} of {cases} cases took {way}"
        );
    }
}

/// Asserts that two long lists are equal, and shows where they part.
#[track_caller]
fn assert_same<T: PartialEq + std::fmt::Debug>(
    found: &[T],
    expected: &[T],
    case: impl Fn() -> String,
) {
    let same = found
        .iter()
        .zip(expected)
        .take_while(|(found, expected)| found == expected)
        .count();
    assert!(
        found.len() == same && expected.len() == same,
        "item {same} is {:?}, not {:?}: {}",
        found.get(same),
        expected.get(same),
        case()
    );
}

/// A seeded test takes all. The fuzzer gets further with one for each input.
fn some_of<T: Copy>(choices: &mut Choices<'_>, all: Vec<T>) -> Vec<T> {
    if cfg!(fuzzing) {
        vec![choices.pick(&all)]
    } else {
        all
    }
}

/// [Some of](some_of) `all`, and of a way with random optimizations off. After each, it is noted
/// whether the way took its path.
fn some_ways(choices: &mut Choices<'_>, mut all: Vec<Way>) -> impl Iterator<Item = Way> + use<> {
    let mut own = Choices::seeded(choices.below(1 << 30) as u64);
    all.push(Way::with_some_off(|| own.one_in(4)));
    let mut ways = some_of(choices, all).into_iter();
    let mut last = Way::shipped();
    std::iter::from_fn(move || {
        if let Some((name, is_taken)) = last.take_target() {
            COVERAGE.with_borrow_mut(|coverage| {
                *coverage.entry(name).or_default() += u64::from(is_taken)
            });
        }
        last = ways.next()?;
        Some(last)
    })
}

/// The same goes for sizes.
const fn by_size<T: Copy>(seeded: T, fuzzed: T) -> T {
    if cfg!(fuzzing) { fuzzed } else { seeded }
}
