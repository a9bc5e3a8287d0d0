//! The errors of the embedding API.

use crate::meta::CompileError;
use crate::syntax::ParseError;

/// Why a pattern could not be compiled or loaded, or a stream could not go on.
#[derive(Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The pattern is malformed. The message shows the place.
    #[error("{0}")]
    Syntax(String),
    /// The NFA exceeds `size_limit`, which is this many bytes.
    #[error("the compiled pattern exceeds the size limit of {0} bytes; raise size_limit")]
    CompiledTooBig(usize),
    /// The table of [`Engine::Eager`](crate::Engine::Eager) exceeds `dfa_size_limit`, which is this many bytes.
    #[error(
        "the eager DFA exceeds the size limit of {0} bytes; raise dfa_size_limit, or use another engine"
    )]
    TableTooBig(usize),
    /// A match that is still open in a stream needs more history than is allowed.
    #[error(
        "a match that may start at byte {start} of the stream is longer than the history limit of {limit} bytes; raise history_limit"
    )]
    HistoryLimit {
        /// Where that match would start. All matches before it have been reported.
        start: u64,
        /// The limit, in bytes.
        limit: usize,
    },
    /// Saved bytes could not be loaded.
    #[error(transparent)]
    Load(#[from] LoadError),
}

/// `unwrap` shows this, so a syntax error keeps its lines, and its caret its place.
impl std::fmt::Debug for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Syntax(message) => write!(f, "Syntax(\n{0}\n{message}\n{0}\n)", "~".repeat(79)),
            Self::CompiledTooBig(limit) => f.debug_tuple("CompiledTooBig").field(limit).finish(),
            Self::TableTooBig(limit) => f.debug_tuple("TableTooBig").field(limit).finish(),
            Self::HistoryLimit { start, limit } => f
                .debug_struct("HistoryLimit")
                .field("start", start)
                .field("limit", limit)
                .finish(),
            Self::Load(error) => f.debug_tuple("Load").field(error).finish(),
        }
    }
}

/// What is wrong with bytes that should have come from `to_bytes`.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum LoadError {
    /// They do not start as a saved matcher does.
    #[error("this is not a saved flatdfa matcher")]
    NotAMatcher,
    /// A later release wrote them, in this version of the format.
    #[error("this matcher was saved in format version {0}, which needs a later release of flatdfa")]
    LaterVersion(u32),
    /// They were cut short or changed.
    #[error("the saved matcher is cut off or damaged: its checksum does not fit")]
    Checksum,
    /// The checksum fits, but the content makes no sense at this byte.
    #[error("the saved matcher is malformed at byte {0}")]
    Malformed(usize),
    /// A single regex was wanted, and they hold this many patterns.
    #[error("the saved matcher has {0} patterns; load it as a RegexSet")]
    NotOnePattern(usize),
}

impl From<ParseError> for Error {
    fn from(error: ParseError) -> Self {
        match error {
            ParseError::Syntax(error) => Self::Syntax(error.to_string()),
            ParseError::Dialect(located) => Self::Syntax(located.0.shown_in(&located.1)),
            ParseError::TooBig(limit) => Self::CompiledTooBig(limit),
        }
    }
}

impl From<CompileError> for Error {
    fn from(failure: CompileError) -> Self {
        match failure {
            CompileError::Patterns(mut errors) => errors.swap_remove(0).1.into(),
            CompileError::TableTooBig(limit) => Self::TableTooBig(limit),
        }
    }
}
