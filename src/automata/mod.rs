//! Automata as values: build, determinize, trim, minimize, combine, compare, save and draw them.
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
//! let dfa = ends_in_ab.determinize(Method::Eager, DEFAULT_BUDGET)?;
//! assert_eq!(dfa.minimize().state_count(), 3);
//!
//! let other = Nfa::from_pattern("b*ab", DEFAULT_BUDGET)?;
//! let difference = ends_in_ab.difference(&other, DEFAULT_BUDGET)?;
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

/// A budget of 256 MiB, which is ample for real automata and stops a state explosion in seconds.
///
/// Every construction whose result can be much larger than its operands takes a budget.
pub const DEFAULT_BUDGET: usize = 256 << 20;
