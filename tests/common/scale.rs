//! How many of their cases the long tests take.
//!
//! A plain `cargo test` takes a sample, so that it is quick even unoptimized. With `FLATDFA_TEST_SCALE`
//! set, a test takes all cases of a list, and that many times its usual number of seeds.
//! `FLATDFA_TEST_SEED` is the first seed, which is otherwise zero.
#![allow(dead_code, reason = "no one suite needs all of this")]

/// The sample is one case in so many. A prime, so that it has every remainder by a register's width.
const SAMPLED: usize = 31;
/// In the sample, no seeded test has fewer cases.
const MIN_SEEDS: u64 = 34;

fn scale() -> Option<f64> {
    std::env::var("FLATDFA_TEST_SCALE")
        .ok()
        .map(|scale| scale.parse().expect("a number"))
}

/// The seeds of a test that usually has `count`.
pub fn seeds(count: u64) -> std::ops::Range<u64> {
    let first =
        std::env::var("FLATDFA_TEST_SEED").map_or(0, |seed| seed.parse().expect("a whole number"));
    let scaled = match scale() {
        Some(scale) => (count as f64 * scale) as u64,
        None => count.div_ceil(SAMPLED as u64).max(MIN_SEEDS),
    };
    first..first + scaled
}

pub fn sample<I: IntoIterator>(cases: I) -> impl Iterator<Item = I::Item> {
    cases
        .into_iter()
        .step_by(if scale().is_some() { 1 } else { SAMPLED })
}
