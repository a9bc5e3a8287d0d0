//! A fast regex engine that runs in linear time.
//!
//! [`Regex`], [`RegexSet`] and the [`bytes`] module have the names, signatures, syntax and results
//! of the `regex` crate, so a program moves over by changing one import.
//!
//! ```
//! use flatdfa::Regex;
//!
//! let failure = Regex::new(r"Failed password for (?<user>\S+) from (?<ip>[\d.]+)")?;
//! let found = failure.captures("sshd[41]: Failed password for root from 192.0.2.7").unwrap();
//! assert_eq!((&found["user"], &found["ip"]), ("root", "192.0.2.7"));
//! # Ok::<(), flatdfa::Error>(())
//! ```
//!
//! Beyond that crate, there are:
//!
//! - [`Dialect`], for the patterns of PCRE2, grep and grok, with look-around and atomic groups;
//! - [`Regex::par_find_iter`], for the same matches from all cores;
//! - [`bytes::Regex::stream`], for the same matches in input that comes in pieces;
//! - [`bytes::StreamSet`], for many patterns in many such streams, each with a state of a fixed size;
//! - [`RegexSet::find_iter`], for matches that say which pattern they are of;
//! - [`Regex::to_bytes`] and [`Regex::from_bytes`], to save and load;
//! - [`RegexBuilder::leftmost_longest`], for the matches of POSIX;
//! - [`scan`], for the matching lines of a slice, file or reader;
//! - `logs`, with the feature of that name, for the records and fields of logs as they are stored;
//! - [`automata`], for the constructions on their own, and [`study`], to explain a search and to lint rules.
//!
//! Finding one match, or all of them, takes time linear in the haystack.

#![cfg_attr(
    not(feature = "logs"),
    allow(
        dead_code,
        unused_imports,
        reason = "batches of lines serve only `logs`"
    )
)]

mod analysis;
mod api;
pub mod automata;
mod ends;
mod engine;
#[doc(hidden)]
pub mod internal;
#[cfg(feature = "logs")]
pub mod logs;
mod meta;
mod prefilter;
pub mod scan;
mod set;
mod simd;
pub mod study;
mod syntax;
mod tuning;
mod util;

#[cfg(any(test, fuzzing))]
pub mod probe;

#[cfg(test)]
extern crate self as flatdfa;
#[cfg(test)]
#[path = "../tests/agreement/mod.rs"]
mod agreement;
#[cfg(test)]
#[path = "../tests/common/scale.rs"]
mod scale;

#[doc(hidden)]
pub use api::python;
pub use api::text::{
    CaptureLocations, CaptureMatches, CaptureNames, Captures, Match, Matches, NoExpand, ParMatches,
    Regex, RegexBuilder, RegexSet, RegexSetBuilder, Replacer, ReplacerRef, SetFindIter, SetMatch,
    SetMatches, SetMatchesIntoIter, SetMatchesIter, Split, SplitN, SubCaptureMatches,
};
pub use api::{Error, LoadError, bytes, escape};
pub use meta::Engine;
pub use syntax::Dialect;
