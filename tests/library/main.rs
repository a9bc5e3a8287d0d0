//! The library, through its public API.

mod allocation;
mod drop_in;
mod saving;
mod threads;
