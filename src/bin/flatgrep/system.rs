//! What the standard streams are connected to. Only Unix can tell all of it.

use std::fs::{File, Metadata};
use std::io::IsTerminal;

/// A standard stream without the standard library's buffer.
#[cfg(unix)]
pub(crate) fn as_file(stream: impl std::os::fd::AsFd) -> Option<File> {
    stream.as_fd().try_clone_to_owned().ok().map(File::from)
}

#[cfg(not(unix))]
pub(crate) fn as_file<S>(_: S) -> Option<File> {
    None
}

pub(crate) fn stdin_metadata() -> Option<Metadata> {
    as_file(std::io::stdin())?.metadata().ok()
}

pub(crate) fn stdout_metadata() -> Option<Metadata> {
    as_file(std::io::stdout())?.metadata().ok()
}

pub(crate) fn stdout_is_piped() -> bool {
    !std::io::stdout().is_terminal()
        && stdout_metadata().is_none_or(|stdout| !stdout.is_file() && !is_device(&stdout))
}

pub(crate) fn stdin_has_input() -> bool {
    !std::io::stdin().is_terminal() && stdin_metadata().is_none_or(|stdin| !is_device(&stdin))
}

fn is_device(_metadata: &Metadata) -> bool {
    #[cfg(unix)]
    return std::os::unix::fs::FileTypeExt::is_char_device(&_metadata.file_type());
    #[cfg(not(unix))]
    return false;
}

pub(crate) fn is_same_file(_a: &Metadata, _b: &Metadata) -> bool {
    #[cfg(unix)]
    return {
        use std::os::unix::fs::MetadataExt;
        (_a.dev(), _a.ino()) == (_b.dev(), _b.ino())
    };
    #[cfg(not(unix))]
    return false;
}
