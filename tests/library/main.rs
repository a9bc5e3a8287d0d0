//! The library, through its public API.

mod allocation;
mod automata;
mod drop_in;
mod faults;
mod saving;
mod threads;
