//! The library, through its public API.

mod allocation;
mod automata;
mod drop_in;
mod saving;
mod threads;
