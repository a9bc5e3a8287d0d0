//! The programs, from the outside.

mod automata;
mod grep;
mod run;
