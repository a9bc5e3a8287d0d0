//! A regex engine with no slow pattern.
//!
//! [`scan::Scanner`] finds the matching lines of a slice, file or reader, in order and in parallel.

mod byte_set;
mod dfa;
mod intern;
mod kernel;
mod legacy;
mod nfa;
mod plan;
mod pool;
pub mod scan;
mod syntax;

#[cfg(any(test, fuzzing))]
pub mod probe;

#[cfg(test)]
extern crate self as flatdfa;
#[cfg(test)]
#[path = "../tests/agreement/mod.rs"]
mod agreement;

pub use plan::Engine;
