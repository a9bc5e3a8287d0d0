//! Writing a result to standard output, or to a file that is replaced only once it is complete.

use crate::common::{describe, terminal::escaped_path};
use anyhow::{Result, anyhow};
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

/// No `path`, or `-`, is standard output.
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
        existing
            .map(|existing| file.set_permissions(existing.permissions()))
            .transpose()?;
        file.sync_all()?;
        Ok(fs::rename(&draft, &path)?)
    });
    written.inspect_err(|_| _ = fs::remove_file(&draft))
}
