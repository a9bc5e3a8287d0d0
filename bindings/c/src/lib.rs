//! flatdfa for C. `include/flatdfa.h` says what each function does, and what it needs of its
//! caller.
//!
//! Pointers to our own objects are taken as optional references and boxes, which C sees as pointers
//! that may be NULL.
#![expect(clippy::missing_safety_doc, reason = "the header has the contract")]

mod border;
mod error;
mod flags;
pub mod regex;
pub mod set;
pub mod stream;
