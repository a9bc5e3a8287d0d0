//! `flatdfa._native`: the Rust half of the Python package, which passes text and columns to and
//! from the library.

mod arrow;
mod column;
mod columns;
mod dialects;
mod errors;
mod found;
mod pattern;
mod positions;
mod repeated;
mod rules;
mod scan;
mod scanner;
mod spans;
mod subject;
mod threads;
mod walk;

// The GIL is what keeps a writable buffer the same while it is searched.
#[pyo3::pymodule(gil_used = true)]
mod _native {
    #[pymodule_export]
    use crate::{
        column::Column,
        columns::{classify, contains, count, extract, extract_all, joined_parts, replace},
        dialects::DialectPattern,
        found::Match,
        pattern::{Pattern, compile, is_unlike_re},
        positions::forget_unused_texts,
        rules::Rules,
        scan::{Batches, Matcher, Query, Record, parse_time},
        scanner::Scanner,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
