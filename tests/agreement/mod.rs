//! Checks that every way of searching agrees with the `regex` crate and with each other.
//!
//! Each check builds its case from a stream of [`Choices`]. The library's tests feed them from
//! seeds, and the fuzz targets from the fuzzer's bytes. They need `flatdfa::probe`, so they are
//! compiled as part of the library's own tests.

pub mod around;
pub mod automata;
pub(crate) mod choices;
pub mod constructions;
#[cfg(test)]
mod exhaustive;
pub mod fields;
mod generate;
#[cfg(test)]
mod linear;
pub mod lines;
pub mod loaders;
mod plain;
#[cfg(feature = "logs")]
pub mod records;
pub mod regexes;
pub mod runs;
pub mod sets;
#[cfg(test)]
mod suite;

pub use choices::Choices;

/// Runs `check` on the [seeds](crate::scale::seeds) for `cases`, and asserts that at least half of them were worth something.
#[cfg(test)]
fn seeded(cases: u64, check: impl Fn(&mut Choices<'_>) -> bool + Sync) {
    let cases = crate::scale::seeds(cases).end;
    // Threads of its own, since the checks use rayon's.
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    let share = |first: usize| {
        (first as u64..cases)
            .step_by(threads)
            .filter(|&seed| check(&mut Choices::seeded(seed)))
            .count() as u64
    };
    let useful: u64 = std::thread::scope(|scope| {
        let running: Vec<_> = (0..threads)
            .map(|first| scope.spawn(move || share(first)))
            .collect();
        running
            .into_iter()
            .map(|thread| thread.join().unwrap())
            .sum()
    });
    assert!(
        useful * 2 >= cases,
        "only {useful} of {cases} cases could be run"
    );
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

/// A seeded test takes every way. The fuzzer gets further with one for each input.
fn some_ways<W: Copy>(choices: &mut Choices<'_>, all: Vec<W>) -> Vec<W> {
    if cfg!(fuzzing) {
        vec![choices.pick(&all)]
    } else {
        all
    }
}

/// The same goes for sizes.
const fn by_size<T: Copy>(seeded: T, fuzzed: T) -> T {
    if cfg!(fuzzing) { fuzzed } else { seeded }
}
