//! Alphabets whose symbols are values of Boolean variables, and whose labels are formulas.
//!
//! With 40 variables there are 2⁴⁰ values, but the formulas of an automaton tell few of them apart.
//! A *minterm* is a class of values on which all formulas agree. Each minterm becomes one symbol,
//! and from then on the automaton is like any other.

mod diagram;
mod minterms;
mod print;

pub(super) use diagram::{Diagram, Node, Variable};
pub(super) use minterms::Minterms;
pub(super) use print::FormulaPrinter;

/// Work on a diagram recurses once for each variable.
pub(super) const MAX_VARIABLES: usize = 2048;
