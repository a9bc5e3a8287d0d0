//! The options of a search, as opposed to those of the syntax.

use crate::engine::nfa::Preference;
use crate::engine::walker::WalkerKind;
use crate::simd::Simd;
use crate::tuning::{CodePath, Tuning};
use crate::util::Scope;

/// The default for the lazy cache of each thread, and for the eager table.
const DEFAULT_CACHE_SIZE: usize = 16 << 20;

/// Which automaton does the searching. All give the same matches.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Engine {
    /// Prefilters, lanes, bit streams and backtracking in front of the lazy DFA, chosen from the input.
    #[default]
    Auto,
    /// NFA simulation alone: slow, in constant memory.
    Nfa,
    /// The lazy DFA alone.
    Lazy,
    /// The trimmed, minimal DFA alone, built in advance. That fails if it exceeds its size limit.
    Eager,
}

impl Engine {
    /// `tuning` without the paths that would do this engine's work for it.
    pub(super) fn restrict(self, tuning: Tuning) -> Tuning {
        use CodePath::{BoundedBacktrack, LookaroundNfa, SpanBacktrack, SubDfa};

        // No DFA finds groups, so those engines keep the backtracker for that. They take look-around
        // only if it is compiled into their NFA.
        let kept = [SpanBacktrack, BoundedBacktrack, SubDfa, LookaroundNfa];
        match self {
            Self::Auto => tuning,
            Self::Nfa => tuning.without(CodePath::optional()),
            Self::Lazy | Self::Eager => {
                tuning.without(CodePath::optional().filter(|path| !kept.contains(path)))
            }
        }
    }

    pub(super) fn walker_kind(self) -> WalkerKind {
        match self {
            Self::Nfa => WalkerKind::Simulation,
            Self::Lazy => WalkerKind::Dfa,
            Self::Auto | Self::Eager => WalkerKind::DfaOrSimulation,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Options {
    pub(crate) engine: Engine,
    pub(crate) preference: Preference,
    pub(crate) scope: Scope,
    /// Whether bytes of a line that are not UTF-8 are read as Windows-1252.
    pub(crate) cp1252_fallback: bool,
    pub(crate) line_terminator: u8,
    /// The bytes that each lazy DFA, or the eager table, may take.
    pub(crate) cache_size: usize,
    pub(crate) simd: Simd,
    pub(crate) tuning: Tuning,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            engine: Engine::Auto,
            preference: Preference::First,
            scope: Scope::Haystack,
            cp1252_fallback: false,
            line_terminator: b'\n',
            cache_size: DEFAULT_CACHE_SIZE,
            simd: Simd::detect(),
            tuning: Tuning::default(),
        }
    }
}

impl Options {
    /// The same, with the lazy engine in place of the eager one.
    pub(crate) fn without_eager_table(self) -> Self {
        let engine = match self.engine {
            Engine::Eager => Engine::Lazy,
            other => other,
        };
        Self { engine, ..self }
    }
}
