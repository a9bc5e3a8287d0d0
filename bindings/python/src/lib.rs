//! `flatdfa._native`: the Rust half of the Python package, which passes text and columns to and
//! from the library.

mod arrow;
mod batches;
mod columns;
mod errors;
mod found;
mod pattern;
mod query;
mod records;
mod rules;
mod run;
mod subject;
mod threads;
mod walk;

// The GIL is what keeps a writable buffer the same while it is searched.
#[pyo3::pymodule(gil_used = true)]
mod _native {
    #[pymodule_export]
    use crate::{
        arrow::Column,
        batches::Batches,
        columns::{classify, contains, extract},
        found::Match,
        pattern::{Pattern, compile},
        query::{Matcher, Query, parse_time},
        records::Record,
        rules::Rules,
    };
}
