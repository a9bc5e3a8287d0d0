//! Hyperscan's C interface on flatdfa. `include/hs/hs.h` says what each function does, and what it
//! needs of its caller.
//!
//! A database holds only its expressions. What is compiled from them lies in a [`registry`] of the
//! process, where scratches and streams find it by the database's fingerprint.
#![expect(clippy::missing_safety_doc, reason = "the header has the contract")]

pub mod allocators;
mod border;
pub mod compile;
pub mod compile_error;
pub mod database;
pub mod platform;
mod registry;
pub mod scan;
pub mod scratch;
pub mod stream;
