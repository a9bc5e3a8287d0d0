//! The library, through its public API.

mod allocation;
mod automata;
mod dialects;
mod drop_in;
mod faults;
#[cfg(feature = "logs")]
mod logs;
mod saving;
mod syntaxes;
mod threads;
