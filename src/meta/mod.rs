//! Searching: which prefilter, table and kernel serve this pattern on this input.
//!
//! A [`Program`] is what all threads share, and a [`Cache`] what each has to itself. Both start
//! nearly empty. The reversed NFA, the prefilters and the hit table are built when a search needs them.

mod attempts;
mod config;
mod deferred;
mod exact;
mod explain;
mod glance;
pub(crate) mod groups;
mod lines;
mod route;
mod search;
mod skip;
mod successive;
#[cfg(test)]
mod tests;

pub(crate) use crate::engine::walker::Goal;
pub(crate) use config::{Config, Failure};
pub(crate) use exact::Exact;
pub(crate) use glance::Glance;
pub(crate) use route::Route;
pub(crate) use search::{Found, Horizon, Pursuit};
pub(crate) use successive::{Split, Successive};

use crate::analysis::factors::View;
use crate::analysis::reach::{self, Reach};
use crate::engine::backtrack::Code;
use crate::engine::bitstream::{BitStreams, Workspace};
use crate::engine::dfa::{OverBudget, SavedTable};
use crate::engine::nfa::{self, Direction, Mode, Nfa, Preference};
use crate::engine::walker::{Automaton, Walker};
use crate::simd::Simd;
use crate::tuning::Tuning;
use crate::util::Scope;
use crate::util::byte_set::ByteSet;
use crate::util::cp1252::Transcoded;
use regex_syntax::hir::{Hir, Look};
use std::ops::Range;
use std::sync::{Arc, OnceLock};

/// Which automaton does the searching. All give the same matches.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Engine {
    /// Filters, lanes and bit streams in front of the lazy DFA, chosen from the input.
    #[default]
    Auto,
    /// NFA simulation alone: slow, in constant memory.
    Nfa,
    /// The lazy DFA alone.
    Lazy,
    /// The trimmed, minimal DFA alone, built in advance. That fails if it exceeds its size limit.
    Eager,
}

/// How the rules of a set can be looked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(
    not(any(test, fuzzing)),
    expect(dead_code, reason = "only tests force a method")
)]
pub(crate) enum SetMethod {
    /// Each on its own.
    Alone,
    /// By pieces of their text, in an automaton from the direct construction.
    Direct,
    /// By pieces of their text, in a hash table.
    Hashed,
}

/// The default for the lazy cache of each thread, and for the eager table.
pub(crate) const DEFAULT_CACHE_SIZE: usize = 16 << 20;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Options {
    pub(crate) engine: Engine,
    pub(crate) preference: Preference,
    pub(crate) scope: Scope,
    /// Whether stray bytes in lines are read as Windows-1252.
    pub(crate) cp1252_fallback: bool,
    pub(crate) line_terminator: u8,
    pub(crate) cache_size: usize,
    pub(crate) simd: Simd,
    pub(crate) tuning: Tuning,
    /// For tests: take this route if it exists, however short the text and whatever it costs.
    pub(crate) forced_route: Option<Route>,
    /// For tests: always make attempts, or never.
    pub(crate) forced_attempts: Option<bool>,
    /// For tests: serve the rules of a set by this method, however few they are.
    pub(crate) forced_method: Option<SetMethod>,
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
            forced_route: None,
            forced_attempts: None,
            forced_method: None,
        }
    }
}

impl Options {
    #[inline]
    fn min_stretch(&self) -> usize {
        if self.forced_route.is_some() {
            16
        } else {
            route::MIN_STRETCH
        }
    }
}

/// Compiled patterns.
#[derive(Debug)]
pub(crate) struct Program {
    pub(crate) options: Options,
    /// `None` for an automaton that was not made from patterns.
    patterns: Option<Vec<Hir>>,
    pub(crate) forward: Automaton,
    backward: OnceLock<Automaton>,
    /// Runs backwards over the beginnings of matches.
    unfinished: OnceLock<Automaton>,
    /// Of whole matches.
    reach: Reach,
    min_len: usize,
    /// If all matches start where the haystack does, and none is empty.
    anchored_first_bytes: Option<ByteSet>,
    has_telling_end: bool,
    /// Whether a line with stray bytes has to be transcoded before it is matched.
    pub(crate) transcodes: bool,
    blind_prefilter: OnceLock<Option<route::Blind>>,
    hit_lanes: [OnceLock<Option<Arc<route::HitLanes>>>; route::TABLE_BUDGETS.len()],
    streams: OnceLock<Option<BitStreams>>,
    folded: OnceLock<Option<Box<deferred::Folded>>>,
    /// Without groups, and with them. These have the marks, if there are any.
    codes: [OnceLock<Code>; 2],
    /// If the patterns have marks. All but the codes is then of their relaxed forms.
    pub(crate) exact: Option<Box<Exact>>,
}

impl Program {
    /// Fails only for [`Engine::Eager`], which takes its table from `saved` if one there fits.
    pub(crate) fn new(
        patterns: Vec<Hir>,
        options: Options,
        saved: &[SavedTable],
    ) -> Result<Self, OverBudget> {
        let properties = || patterns.iter().map(Hir::properties);
        let anchored = properties().all(|pattern| pattern.look_set_prefix().contains(Look::Start));
        let mode = Mode {
            preference: options.preference,
            direction: Direction::Forward,
            anchored,
        };
        let mut forward = Automaton::new(nfa::compile(&patterns, options.line_terminator), mode);
        if options.engine == Engine::Eager {
            let restored = saved
                .iter()
                .find_map(|saved| saved.restore(&forward.nfa, &forward.alphabet, mode));
            forward.eager =
                Some(restored.map_or_else(|| forward.eager_table(options.cache_size), Ok)?);
        }
        let reach = patterns
            .iter()
            .map(Reach::of)
            .fold(Reach::default(), Reach::or);
        let sees_non_ascii =
            reach.bytes.overlaps(ByteSet::NON_ASCII) || forward.nfa.looks.needs_decoding();
        let min_len = properties()
            .map(|pattern| pattern.minimum_len().unwrap_or(0))
            .min()
            .unwrap_or(0);
        let glances = options.engine == Engine::Auto;
        let first_bytes = || {
            patterns.iter().fold(ByteSet::EMPTY, |all, hir| {
                all | reach::first_bytes(hir, ByteSet::ALL, &|_| None)
            })
        };
        Ok(Self {
            transcodes: options.cp1252_fallback
                && sees_non_ascii
                && properties().all(|pattern| pattern.is_utf8()),
            min_len,
            anchored_first_bytes: (glances && anchored && min_len > 0).then(first_bytes),
            has_telling_end: glances
                && !anchored
                && matches!(&patterns[..], [only] if glance::has_telling_end(only)),
            patterns: Some(patterns),
            ..Self::around(forward, reach, options)
        })
    }

    /// Searches for the leftmost-longest words of an NFA that was not made from patterns.
    pub(crate) fn of_nfa(nfa: Nfa) -> Self {
        let reach = Reach {
            bytes: nfa.readable_bytes(),
            len: usize::MAX,
        };
        let mode = Mode {
            preference: Preference::Longest,
            direction: Direction::Forward,
            anchored: false,
        };
        Self::around(
            Automaton::new(nfa, mode),
            reach,
            Options {
                preference: mode.preference,
                ..Options::default()
            },
        )
    }

    fn around(forward: Automaton, reach: Reach, options: Options) -> Self {
        Self {
            options,
            transcodes: false,
            min_len: 0,
            anchored_first_bytes: None,
            has_telling_end: false,
            reach,
            forward,
            patterns: None,
            backward: OnceLock::new(),
            unfinished: OnceLock::new(),
            blind_prefilter: OnceLock::new(),
            hit_lanes: Default::default(),
            streams: OnceLock::new(),
            folded: OnceLock::new(),
            codes: Default::default(),
            exact: None,
        }
    }

    /// The eager table, if there is one.
    pub(crate) fn saved_table(&self) -> Option<SavedTable> {
        let Automaton {
            nfa, mode, eager, ..
        } = &self.forward;
        eager
            .as_ref()
            .map(|table| SavedTable::of(table, nfa, *mode))
    }

    /// About how many bytes its NFA and its finished tables take.
    pub(crate) fn memory(&self) -> usize {
        let lanes = self
            .hit_lanes
            .iter()
            .filter_map(|built| built.get()?.as_ref())
            .map(|hits| hits.lanes.table());
        self.forward.nfa.memory()
            + lanes
                .chain(&self.forward.eager)
                .map(crate::engine::dfa::Table::memory)
                .sum::<usize>()
    }

    /// The [essence](crate::analysis::reduce::reduce) of its only pattern, if that is shorter and has no empty match, which might lie inside a character.
    pub(crate) fn essence(&self) -> Option<Hir> {
        let ([pattern], None, Engine::Auto) =
            (self.patterns.as_deref()?, &self.exact, self.options.engine)
        else {
            return None;
        };
        Some(crate::analysis::reduce::reduce(pattern.clone()))
            .filter(|cut| cut != pattern && cut.properties().minimum_len() > Some(0))
    }

    pub(crate) fn can_match_empty(&self) -> bool {
        self.min_len == 0 || self.exact.is_some()
    }

    /// The length of the pieces of a parallel search, at least.
    pub(crate) fn min_chunk(&self) -> usize {
        if self.options.forced_route.is_some() {
            1
        } else {
            32 * route::MIN_STRETCH
        }
    }

    pub(crate) fn new_cache(&self) -> Cache {
        Cache {
            forward: Walker::new(&self.forward, self.options.engine, self.options.cache_size),
            backward: None,
            unfinished: None,
            router: route::Router::default(),
            cursor: search::Cursor::default(),
            failure_memo: crate::engine::failure_memo::FailureMemo::default(),
            hits: Vec::new(),
            workspace: Workspace::default(),
            deferred: Vec::new(),
            folding: None,
            attempts: attempts::Attempts::default(),
            ledger: exact::Ledger::default(),
            transcoded: Transcoded::default(),
        }
    }

    fn backward(&self) -> &Automaton {
        let mode = Mode {
            preference: Preference::All,
            direction: Direction::Backward,
            anchored: true,
        };
        self.backward
            .get_or_init(|| Automaton::new(self.forward.nfa.reversed(), mode))
    }

    #[inline]
    fn is_one_pattern(&self) -> bool {
        !self.forward.nfa.several_patterns
    }

    fn full_view(&self) -> View {
        if self.transcodes {
            View::LegacyBytes
        } else {
            View::Bytes
        }
    }
}

/// What one thread needs to search with a [`Program`].
#[derive(Debug)]
pub(crate) struct Cache {
    forward: Walker,
    backward: Option<Box<Walker>>,
    unfinished: Option<Box<Walker>>,
    pub(crate) router: route::Router,
    cursor: search::Cursor,
    failure_memo: crate::engine::failure_memo::FailureMemo,
    /// What the lanes or streams have marked.
    hits: Vec<u64>,
    workspace: Workspace,
    /// Lines that the route could not decide.
    deferred: Vec<Range<usize>>,
    folding: Option<Box<deferred::Folding>>,
    attempts: attempts::Attempts,
    ledger: exact::Ledger,
    transcoded: Transcoded,
}

impl Cache {
    /// Calls `search` with `line`, whose stray bytes are transcoded if `transcodes`.
    #[inline]
    fn with_transcoded<R>(
        &mut self,
        transcodes: bool,
        line: &[u8],
        search: impl FnOnce(&mut Self, &[u8]) -> R,
    ) -> R {
        if !transcodes || !crate::util::cp1252::has_invalid_utf8(line) {
            return search(self, line);
        }
        let mut transcoded = std::mem::take(&mut self.transcoded);
        transcoded.fill(line);
        let result = search(self, transcoded.text());
        self.transcoded = transcoded;
        result
    }

    pub(crate) fn lazy(&self) -> Option<&crate::engine::dfa::Lazy> {
        self.forward.lazy.as_ref()
    }

    /// All steps so far: bytes that any method has read, and words of streams.
    #[cfg(any(test, fuzzing))]
    pub(crate) fn work(&self) -> u64 {
        let walkers = [Some(&self.forward), self.backward.as_deref()];
        let effort = self.workspace.effort;
        walkers
            .into_iter()
            .flatten()
            .map(|walker| walker.walked)
            .sum::<u64>()
            + self.router.searched
            + self.ledger.backward_table.work
            + self.attempts.backtracker.work as u64
            + (effort.looked_up + effort.passed) as u64
            + self
                .folding
                .as_ref()
                .map_or(0, |folding| folding.cache.work())
    }

    /// About how many bytes it holds.
    pub(crate) fn memory(&self) -> usize {
        size_of::<Self>()
            + self.forward.memory()
            + self.backward.as_ref().map_or(0, |walker| walker.memory())
            + size_of_val(&self.hits[..])
            + self.workspace.memory()
            + self.folding.as_ref().map_or(0, |folding| folding.memory())
            + self.attempts.backtracker.memory()
            + self.ledger.backward_table.memory()
            + self.deferred.capacity() * size_of::<Range<usize>>()
    }
}
