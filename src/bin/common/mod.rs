//! What the programs share.

pub(crate) mod choice;
mod diagnose;
pub(crate) mod generate;
pub(crate) mod patterns;
pub(crate) mod size;
pub(crate) mod terminal;

use anyhow::{Result, anyhow, ensure};
use flatdfa::logs::{self, Source, Warning};
use std::io::Write;
use std::path::Path;
use std::process::ExitCode;
use terminal::{escaped, escaped_path};

pub(crate) const PROGRAM: &str = env!("CARGO_BIN_NAME");
pub(crate) const STANDARD_INPUT: &str = "(standard input)";

/// Checks `FLATDFA_DISABLE` and `FLATDFA_SIMD`. The library passes over a value that it does not
/// know; a person who set one should be told.
pub(crate) fn check_environment() -> Result<()> {
    flatdfa::internal::Tuning::check_environment()?;
    let cap = std::env::var_os("FLATDFA_SIMD").unwrap_or_default();
    let is_known = ["", "scalar", "neon", "avx2", "avx512bw", "avx512"]
        .iter()
        .any(|known| cap == *known);
    ensure!(
        is_known,
        "FLATDFA_SIMD is {cap:?}, but must be scalar, neon, avx2, avx512bw or avx512"
    );
    Ok(())
}

/// The system's description of `error`, without its number.
pub(crate) fn describe(error: &std::io::Error) -> String {
    let text = error.to_string();
    text.split_once(" (os error")
        .map_or(&*text, |(description, _)| description)
        .to_owned()
}

/// A file operand, which for `-` is standard input.
pub(crate) fn source(path: &Path) -> Source<'static> {
    if path == "-" {
        Source::reader(std::io::stdin()).named(STANDARD_INPUT)
    } else {
        Source::path(path)
    }
}

/// The library's error, fit for a terminal.
pub(crate) fn failure(error: logs::Error) -> anyhow::Error {
    anyhow!(
        "{}: {}",
        escaped_path(error.path()),
        escaped(error.message())
    )
}

/// The library's warning, fit for a terminal.
pub(crate) fn worded(warning: &Warning) -> String {
    let line = warning
        .line()
        .map_or_else(String::new, |line| format!(":{line}"));
    let place = escaped_path(warning.path()) + &line;
    format!(
        "{place}{}{}",
        if place.is_empty() { "" } else { ": " },
        escaped(warning.message())
    )
}

/// Says something on standard error, and goes on if nobody is listening.
pub(crate) fn warn(message: impl std::fmt::Display) {
    _ = writeln!(std::io::stderr(), "{PROGRAM}: warning: {message}");
}

/// The exit status for the outcome of `main`. A broken pipe, as after `head`, is not an error.
pub(crate) fn conclude(outcome: Result<ExitCode>) -> ExitCode {
    outcome.unwrap_or_else(|error| {
        if error.downcast_ref().map(std::io::Error::kind) == Some(std::io::ErrorKind::BrokenPipe) {
            return ExitCode::SUCCESS;
        }
        _ = writeln!(std::io::stderr(), "{PROGRAM}: {error:#}");
        ExitCode::from(2)
    })
}
