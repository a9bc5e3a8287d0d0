//! What the programs share.

pub(crate) mod diagnose;
pub(crate) mod size;
pub(crate) mod terminal;

use anyhow::{Result, bail};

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
