//! What the programs share.

pub(crate) mod decode;
pub(crate) mod diagnose;
pub(crate) mod generate;
pub(crate) mod json;
pub(crate) mod patterns;
pub(crate) mod size;
mod sniff;
pub(crate) mod terminal;

use anyhow::{Result, bail};
use std::io::Write;
use std::process::ExitCode;

pub(crate) const PROGRAM: &str = env!("CARGO_BIN_NAME");

/// The library passes over a value that it does not know; a person who set one should be told.
pub(crate) fn check_simd_cap() -> Result<()> {
    match std::env::var_os("FLATDFA_SIMD") {
        Some(cap) if !["", "scalar", "avx2", "avx512"].iter().any(|known| cap == *known) => {
            bail!("FLATDFA_SIMD is {cap:?}, but must be scalar, avx2 or avx512")
        }
        _ => Ok(()),
    }
}

/// The system's description of `error`, without its number.
pub(crate) fn describe(error: &std::io::Error) -> String {
    let text = error.to_string();
    text.split_once(" (os error").map_or(&*text, |(description, _)| description).to_owned()
}

/// Says something on standard error, and goes on if nobody is listening.
pub(crate) fn warn(message: impl std::fmt::Display) {
    _ = writeln!(std::io::stderr(), "{PROGRAM}: warning: {message}");
}

/// The exit status for what `main` came to. A reader that has gone, as `head` does, is no error.
pub(crate) fn conclude(outcome: Result<ExitCode>) -> ExitCode {
    outcome.unwrap_or_else(|error| {
        if error
            .downcast_ref::<std::io::Error>()
            .is_some_and(|error| error.kind() == std::io::ErrorKind::BrokenPipe)
        {
            return ExitCode::SUCCESS;
        }
        _ = writeln!(std::io::stderr(), "{PROGRAM}: {error:#}");
        ExitCode::from(2)
    })
}
