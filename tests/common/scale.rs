//! How many of their cases the long tests take.
//!
//! A plain `cargo test` takes a sample, so that it is quick even unoptimized. With `FLATDFA_TEST_SCALE`
//! set, a test takes all cases of a list, and that many times its usual number of seeds.
#![allow(dead_code, reason = "no one suite needs all of this")]

/// The sample is one case in so many. A prime, so that it has every remainder by a register's width.
const SAMPLED: usize = 31;

fn scale() -> Option<f64> {
    std::env::var("FLATDFA_TEST_SCALE")
        .ok()
        .map(|scale| scale.parse().expect("a number"))
}

/// The seeds of a test that usually has `count`.
pub fn seeds(count: u64) -> std::ops::Range<u64> {
    0..scale().map_or(count.div_ceil(SAMPLED as u64), |scale| {
        (count as f64 * scale) as u64
    })
}

pub fn sample<I: IntoIterator>(cases: I) -> impl Iterator<Item = I::Item> {
    cases
        .into_iter()
        .step_by(if scale().is_some() { 1 } else { SAMPLED })
}
