//! What can go wrong in building a scanner, and in scanning.

pub use crate::api::PatternError;

/// Why a [`Scanner`](super::Scanner) could not be built.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum BuildError {
    /// Every pattern that is at fault, in order.
    #[error("{}", .0.iter().map(|error| format!("pattern {}: {error}", error.index() + 1)).collect::<Vec<_>>().join("; "))]
    Patterns(Vec<PatternError>),
    /// [`Engine::Eager`](crate::Engine::Eager) needs more than this many bytes.
    #[error("the eager DFA exceeds its size limit of {0} bytes")]
    TableTooBig(usize),
}

/// Why a scan did not see all of its input.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ScanError {
    /// Reading failed. All whole lines before that were searched.
    #[error(transparent)]
    Read(#[from] std::io::Error),
    /// A line, the first if there were several, was passed over. All other lines were searched.
    #[error("the line at byte {offset} is {len} bytes long, which exceeds max_line_size")]
    LineTooLong {
        /// Where the line starts.
        offset: u64,
        /// Its length in bytes, with its ending.
        len: u64,
    },
}
