//! The programs, from the outside.

mod automata;
#[cfg(unix)]
mod docs;
#[cfg(unix)]
mod faults;
#[cfg(unix)]
mod fields;
#[cfg(unix)]
mod follow;
mod grep;
mod habits;
mod input;
#[cfg(unix)]
mod messages;
mod questions;
mod rules;
mod run;
#[path = "../common/scale.rs"]
mod scale;
mod study;
#[cfg(unix)]
mod switches;
mod syntaxes;
#[cfg(unix)]
mod time;
#[cfg(unix)]
mod timeline;
