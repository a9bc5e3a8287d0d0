//! Automata as values: build, determinize, trim, minimize, combine, compare, save and draw them.
//!
//! These are the matcher's own NFA, subset step, table, trim and minimizer, with names for states
//! and symbols. The symbols may also be the values of Boolean [variables](Nfa::variables).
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
mod bits;
mod builder;
mod compare;
mod dfa;
mod direct;
mod draft;
mod error;
mod formats;
mod inclusion;
mod matcher;
mod names;
mod nfa;
mod recode;
mod steps;
mod symbol;
mod symbol_set;
mod symbol_table;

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

/// The most symbols that an alphabet may have. All of Unicode fits.
const MAX_SYMBOLS: usize = 1 << 21;

/// The engine's NFA over the symbols of an alphabet. It has no assertions, and its edges are normalized.
type Core = crate::engine::nfa::Nfa<crate::engine::nfa::SymbolId>;
