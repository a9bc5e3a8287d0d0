//! Automata as things to hold: build, determinize, trim, minimize, combine, compare, save and draw.
//!
//! These are the matcher's own NFA, subset step, table, trim and minimizer, with names for states
//! and symbols. An automaton has at most 256 distinct symbols.
//!
//! ```
//! use flatdfa::automata::{DEFAULT_BUDGET, Method, Nfa, NfaBuilder};
//!
//! let ends_in_ab = NfaBuilder::new()
//!     .initial("q0")
//!     .transition("q0", 'a', "q0")
//!     .transition("q0", 'b', "q0")
//!     .transition("q0", 'a', "q1")
//!     .transition("q1", 'b', "q2")
//!     .accepting("q2")
//!     .build()?;
//! assert!(ends_in_ab.accepts("bab"));
//! assert_eq!(ends_in_ab.determinize(Method::Eager, DEFAULT_BUDGET)?.minimize().state_count(), 3);
//!
//! let difference = ends_in_ab.difference(&Nfa::from_pattern("b*ab", DEFAULT_BUDGET)?, DEFAULT_BUDGET)?;
//! assert_eq!(difference.unwrap().to_string(), r#""aab""#);
//! # Ok::<(), flatdfa::automata::Error>(())
//! ```

mod algebra;
mod builder;
mod dfa;
mod direct;
mod error;
mod formats;
mod matcher;
mod nfa;
mod recode;
mod steps;
mod symbol;

pub use builder::NfaBuilder;
pub use dfa::{Dfa, Method};
pub use error::Error;
pub use formats::{Format, Parsed};
pub use matcher::Matcher;
pub use nfa::Nfa;
pub use symbol::{Symbol, Word};

/// A budget, in bytes, that is ample for real automata and stops an explosion in seconds: 256 MiB.
///
/// Every construction whose result can be much larger than its operands takes a budget.
pub const DEFAULT_BUDGET: usize = 256 << 20;
