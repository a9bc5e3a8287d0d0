//! The library, through its public API.

mod allocation;
mod automata;
mod dialects;
mod drop_in;
mod faults;
mod idioms;
mod layers;
#[cfg(feature = "logs")]
mod logs;
mod python;
mod saving;
#[path = "../common/scale.rs"]
mod scale;
mod symbolic;
mod syntaxes;
mod threads;
