//! The programs, from the outside.

mod grep;
mod run;
