//! Writing a result to standard output, or to a file that is replaced only once it is complete.

use crate::common::{describe, terminal::escaped_path};
use anyhow::{Result, anyhow};
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

/// Calls `fill` with a writer for `path`, or for standard output if `path` is `None` or `-`.
pub(crate) fn write(
    path: Option<&Path>,
    fill: impl FnOnce(&mut dyn Write) -> Result<()>,
) -> Result<()> {
    let buffered = |out: &mut dyn Write| {
        let mut out = BufWriter::with_capacity(64 << 10, out);
        fill(&mut out)?;
        Ok(out.flush()?)
    };
    let path = path.filter(|path| *path != "-");
    let written = match path {
        None => buffered(&mut io::stdout().lock()),
        Some(path) => replace(path, buffered),
    };
    written.map_err(|error| match error.downcast_ref::<io::Error>() {
        Some(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            anyhow!(
                "cannot write {}: {}",
                path.map_or("the output".into(), escaped_path),
                describe(cause)
            )
        }
        _ => error,
    })
}

/// Writes a temporary file and renames it to `path`. A device or a pipe is written directly.
fn replace(path: &Path, fill: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    let existing = path.metadata().ok();
    if existing
        .as_ref()
        .is_some_and(|existing| !existing.is_file())
    {
        return fill(&mut File::create(path)?);
    }
    // A link is written through, not replaced.
    let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let draft = path.with_file_name(format!(".flatdfa-{}.tmp", std::process::id()));
    let mut file = File::create_new(&draft)?;
    let written = fill(&mut file).and_then(|()| {
        if let Some(existing) = existing {
            file.set_permissions(existing.permissions())?;
        }
        file.sync_all()?;
        Ok(fs::rename(&draft, &path)?)
    });
    if written.is_err() {
        _ = fs::remove_file(&draft);
    }
    written
}
