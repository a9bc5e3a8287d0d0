//! The automata of some regular patterns, and the prefilter, lanes and bit streams made from them.
//!
//! The searches are in [`dfa_search`](super::dfa_search) and [`lines`](super::lines). All that they
//! need beyond the forward NFA is built here when it is first asked for, and is then shared.

use super::deferred::{FoldedCache, FoldedCore};
use super::dfa_search::Cursor;
use super::router::Router;
use super::stall::Stalls;
use super::{Engine, Options};
use crate::analysis::factors::{View, pieces};
use crate::analysis::reach::{Lead, Reach, sees_fallback};
use crate::analysis::sample::Sample;
use crate::engine::bitstream::{BitStreams, Workspace};
use crate::engine::dfa::{OverBudget, SavedTable, hits};
use crate::engine::failure_memo::FailureMemo;
use crate::engine::nfa::{self, Direction, Mode, Nfa, Preference};
use crate::engine::walker::{Automaton, Walker};
use crate::prefilter::Prefilter;
use crate::prefilter::choose::Chooser;
use crate::simd::{Lanes, LongRun};
use crate::tuning::{CodePath, Tuning, cost};
use crate::util::Scope;
use crate::util::byte_set::ByteSet;
use crate::util::stack::{BuiltOnce, deeper};
use crate::util::table::Table;
use regex_syntax::hir::{Hir, Look};
use std::ops::Range;
use std::sync::{Arc, LazyLock, OnceLock};

/// The bytes that the DFA beneath a table for lanes may take: on the first try, and on the second.
const LANE_TABLE_LIMITS: [usize; 2] = [192 << 10, 4 << 20];

#[derive(Debug)]
pub(super) struct Core {
    pub(super) options: Options,
    /// `None` for an automaton that was not made from patterns.
    patterns: Option<Vec<Hir>>,
    pub(super) forward: Automaton,
    /// The bytes that a match can hold, and its greatest length.
    pub(super) reach: Reach,
    pub(super) min_len: usize,
    /// Whether a line that is not UTF-8 has to be transcoded from Windows-1252 before it is matched.
    pub(super) transcodes: bool,
    /// Whether a byte that is not UTF-8 can neither match nor affect an assertion, even if it is transcoded.
    ignores_invalid_bytes: bool,
    /// Whether every match starts a line, as for `(?m)^a`, and the rest of a long line may be skipped.
    pub(super) starts_lines: bool,
    /// Whether anything may skip ahead of the DFA in a haystack.
    pub(super) can_skip: bool,
    lead: OnceLock<Box<Lead>>,
    anchored: OnceLock<Box<Automaton>>,
    reverse: OnceLock<Box<Automaton>>,
    reverse_of_prefixes: OnceLock<Box<Automaton>>,
    default_prefilter: OnceLock<Option<DefaultPrefilter>>,
    /// One for each of [`LANE_TABLE_LIMITS`].
    hit_lanes: [OnceLock<Option<Arc<HitLanes>>>; 2],
    bit_streams: OnceLock<Option<BitStreams>>,
    long_run: OnceLock<Box<LongRun>>,
    folded: OnceLock<Option<Box<FoldedCore>>>,
}

/// The prefilter that is chosen from the usual frequencies of bytes, without a sample of the text.
#[derive(Debug)]
struct DefaultPrefilter {
    prefilter: Arc<Prefilter>,
    /// It decides matches on its own, or is expected to rule out most short haystacks.
    is_selective: bool,
}

/// A [hit table](hits), ready to run in lanes.
#[derive(Debug)]
pub(super) struct HitLanes {
    pub(super) lanes: Lanes,
    /// Whether a hit on a byte outside ASCII is only a candidate.
    pub(super) ascii_only: bool,
}

impl Core {
    /// Fails only for [`Engine::Eager`], which takes its table from `saved` if one there fits.
    pub(super) fn new(
        patterns: Vec<Hir>,
        options: Options,
        saved: &[SavedTable],
    ) -> Result<Self, OverBudget> {
        let properties = || patterns.iter().map(Hir::properties);
        let mode = Mode {
            preference: options.preference,
            direction: Direction::Forward,
            anchored: properties().all(|pattern| pattern.look_set_prefix().contains(Look::Start)),
        };
        let mut forward = Automaton::new(nfa::compile(&patterns, options.line_terminator), mode);
        if options.engine == Engine::Eager {
            let restored = saved
                .iter()
                .find_map(|saved| saved.restore(&forward.nfa, &forward.alphabet, mode));
            forward.eager = Some(match restored {
                Some(table) => table,
                None => forward.eager_table(options.cache_size)?,
            });
        }
        let reach = patterns
            .iter()
            .map(Reach::of)
            .fold(Reach::default(), Reach::or);
        let is_utf8 = properties().all(|pattern| pattern.is_utf8());
        let sees_fallback = patterns.iter().any(sees_fallback);
        let min_lens = properties().map(|pattern| pattern.minimum_len().unwrap_or(0));
        Ok(Self {
            transcodes: options.cp1252_fallback && is_utf8 && sees_fallback,
            ignores_invalid_bytes: is_utf8 && !sees_fallback,
            starts_lines: options.tuning.allows(CodePath::Prefilter)
                && properties().all(|pattern| pattern.look_set_prefix().contains(Look::StartLF)),
            min_len: min_lens.min().unwrap_or(0),
            patterns: Some(patterns),
            ..Self::of_automaton(forward, reach, options)
        })
    }

    /// For the leftmost-longest words of an NFA that was not made from patterns.
    pub(super) fn of_nfa(nfa: Nfa) -> Self {
        let reach = Reach {
            bytes: nfa.readable_bytes(),
            len: usize::MAX,
        };
        let mode = Mode {
            preference: Preference::Longest,
            direction: Direction::Forward,
            anchored: false,
        };
        let options = Options {
            preference: mode.preference,
            // The backtracker's code is compiled from patterns.
            tuning: Tuning::default().without([CodePath::Backtrack]),
            ..Options::default()
        };
        Self::of_automaton(Automaton::new(nfa, mode), reach, options)
    }

    /// For selecting lines with an NFA that [has look-around compiled in](nfa::compile_with_lookaround).
    /// Fails only for [`Engine::Eager`].
    pub(super) fn of_whole_lines(nfa: Nfa, options: Options) -> Result<Self, OverBudget> {
        let reach = Reach {
            bytes: ByteSet::ALL,
            len: usize::MAX,
        };
        let mode = Mode {
            preference: Preference::All,
            direction: Direction::Forward,
            anchored: true,
        };
        let mut forward = Automaton::new(nfa, mode);
        if options.engine == Engine::Eager {
            forward.eager = Some(forward.eager_table(options.cache_size)?);
        }
        Ok(Self {
            transcodes: options.cp1252_fallback,
            ..Self::of_automaton(forward, reach, options)
        })
    }

    fn of_automaton(forward: Automaton, reach: Reach, options: Options) -> Self {
        let skipping_paths = [
            CodePath::Prefilter,
            CodePath::Lanes,
            CodePath::BitStreams,
            CodePath::LongRun,
        ];
        Self {
            options,
            patterns: None,
            reach,
            min_len: 0,
            transcodes: false,
            ignores_invalid_bytes: false,
            starts_lines: false,
            can_skip: !forward.mode.anchored
                && skipping_paths
                    .into_iter()
                    .any(|path| options.tuning.allows(path)),
            forward,
            lead: OnceLock::new(),
            anchored: OnceLock::new(),
            reverse: OnceLock::new(),
            reverse_of_prefixes: OnceLock::new(),
            default_prefilter: OnceLock::new(),
            hit_lanes: Default::default(),
            bit_streams: OnceLock::new(),
            long_run: OnceLock::new(),
            folded: OnceLock::new(),
        }
    }

    #[inline(always)]
    pub(super) fn tuning(&self) -> &Tuning {
        &self.options.tuning
    }

    /// Empty for an automaton that was not made from patterns.
    pub(super) fn patterns(&self) -> &[Hir] {
        self.patterns.as_deref().unwrap_or_default()
    }

    /// Whether every match starts where the haystack does.
    #[inline(always)]
    pub(super) fn is_anchored(&self) -> bool {
        self.forward.mode.anchored
    }

    #[inline(always)]
    pub(super) fn is_one_pattern(&self) -> bool {
        !self.forward.nfa.several_patterns
    }

    /// Whether `len` bytes are too few for a sample, lanes or bit streams.
    #[inline(always)]
    pub(super) fn is_short(&self, len: usize) -> bool {
        len < self.tuning().thresholds.long_text
    }

    pub(super) fn new_walker(&self, automaton: &Automaton) -> Walker {
        let Options {
            engine,
            cache_size,
            tuning,
            ..
        } = self.options;
        Walker::new(automaton, engine.walker_kind(), cache_size, tuning)
    }

    /// What can lie between the start of a match and any position within it.
    #[inline]
    pub(super) fn lead(&self) -> &Lead {
        self.lead.get_or_build(|| {
            Box::new(match self.patterns() {
                [only] => {
                    let reaches = pieces(only).into_iter().map(Reach::of);
                    reaches.fold(Lead::default(), Lead::then)
                }
                _ => self.reach.into(),
            })
        })
    }

    /// Matches only from where its search starts.
    pub(super) fn anchored(&self) -> &Automaton {
        let mode = Mode {
            anchored: true,
            ..self.forward.mode
        };
        self.anchored
            .get_or_build(|| Box::new(Automaton::new(self.forward.nfa.clone(), mode)))
    }

    /// Reads back from the end of a match, and accepts at each possible start.
    pub(super) fn reverse(&self) -> &Automaton {
        let mode = Mode {
            preference: Preference::All,
            direction: Direction::Backward,
            anchored: true,
        };
        self.reverse
            .get_or_build(|| Box::new(Automaton::new(self.forward.nfa.reversed(), mode)))
    }

    /// As [`reverse`](Self::reverse), from any place within a match.
    pub(super) fn reverse_of_prefixes(&self) -> &Automaton {
        let Automaton { nfa, mode, .. } = self.reverse();
        self.reverse_of_prefixes
            .get_or_build(|| Box::new(Automaton::new(nfa.entered_anywhere(), *mode)))
    }

    /// The best prefilter for a text like `sample`, with its cost for each byte. Going back from a
    /// candidate is charged for at most `max_back` bytes.
    pub(super) fn choose_prefilter(
        &self,
        sample: &Sample,
        max_back: usize,
    ) -> Option<(Prefilter, f32)> {
        deeper(|| {
            let Options {
                scope,
                simd,
                tuning,
                ..
            } = self.options;
            let patterns = self
                .patterns
                .as_ref()
                .filter(|_| tuning.allows(CodePath::Prefilter))?;
            let view = if self.transcodes {
                View::Cp1252Bytes
            } else {
                View::Bytes
            };
            Chooser {
                sample,
                scope,
                reach: self.reach,
                max_back,
                simd,
                tuning,
            }
            .choose(patterns, view)
        })
    }

    #[inline]
    fn chosen_without_sample(&self) -> Option<&DefaultPrefilter> {
        static USUAL_TEXT: LazyLock<Sample> = LazyLock::new(Sample::guess);

        let choose = || {
            let (prefilter, cost) = self.choose_prefilter(&USUAL_TEXT, usize::MAX)?;
            let is_selective = prefilter.gives_spans || cost < cost::SELECTIVE;
            let beats_dfa = cost < cost::DFA_BYTE || self.tuning().ignores_cost;
            beats_dfa.then(|| DefaultPrefilter {
                prefilter: Arc::new(prefilter),
                is_selective,
            })
        };
        self.default_prefilter.get_or_build(choose).as_ref()
    }

    /// The prefilter for a text of which no sample has been taken, if one should beat the DFA.
    pub(super) fn default_prefilter(&self) -> Option<Arc<Prefilter>> {
        self.chosen_without_sample()
            .map(|chosen| Arc::clone(&chosen.prefilter))
    }

    /// The [default prefilter](Self::default_prefilter), if it should decide most short haystacks.
    #[inline]
    pub(super) fn selective_prefilter(&self) -> Option<&Prefilter> {
        let chosen = self.chosen_without_sample()?;
        chosen.is_selective.then_some(&chosen.prefilter)
    }

    /// Whether what the [default prefilter](Self::default_prefilter) finds in ASCII are the matches.
    #[inline]
    pub(super) fn prefilter_gives_spans(&self) -> bool {
        self.selective_prefilter()
            .is_some_and(|own| own.gives_spans)
    }

    /// The hit table, if it can be built in a time that `volume` bytes of text justify.
    pub(super) fn hit_lanes(&self, volume: u64) -> Option<&Arc<HitLanes>> {
        let thresholds = self.tuning().thresholds;
        let least_volumes = [thresholds.small_table_after, thresholds.large_table_after];
        let tries = least_volumes
            .iter()
            .take_while(|&&least| volume >= least as u64)
            .count();
        let build = |limit| {
            let Automaton { nfa, alphabet, .. } = &self.forward;
            let hits = hits::build(nfa, alphabet, self.options.scope, limit).ok()?;
            Some(Arc::new(HitLanes {
                lanes: Lanes::new(hits.table, self.options.simd),
                ascii_only: hits.ascii_only,
            }))
        };
        if !self.tuning().allows(CodePath::Lanes) {
            return None;
        }
        let mut allowed = self.hit_lanes.iter().zip(LANE_TABLE_LIMITS).take(tries);
        allowed.find_map(|(built, limit)| built.get_or_build(|| build(limit)).as_ref())
    }

    /// The bytes near which bit streams leave the text to the DFA. If invalid bytes never match, only
    /// whole characters matter, and each has a continuation byte. Text in a code page has few of those.
    pub(super) fn deferred_by_bit_streams(&self) -> ByteSet {
        if !self.forward.alphabet.tells_non_ascii_apart() {
            ByteSet::EMPTY
        } else if self.ignores_invalid_bytes {
            ByteSet::CONTINUATION
        } else {
            ByteSet::NON_ASCII
        }
    }

    /// `None` if the patterns do not suit bit streams.
    pub(super) fn bit_streams(&self) -> Option<&BitStreams> {
        let Options {
            scope,
            line_terminator,
            simd,
            tuning,
            ..
        } = self.options;
        let patterns = self
            .patterns
            .as_ref()
            .filter(|_| tuning.allows(CodePath::BitStreams))?;
        let build = || {
            let deferring = self.deferred_by_bit_streams();
            BitStreams::new(patterns, scope, line_terminator, deferring, simd, tuning)
        };
        self.bit_streams.get_or_build(build).as_ref()
    }

    /// Every match is a run of the bytes of its reach. `None` if that may be short.
    pub(super) fn long_run(&self) -> Option<&LongRun> {
        let applies = self.tuning().allows(CodePath::LongRun)
            && self.options.scope == Scope::Haystack
            && self.min_len >= self.tuning().thresholds.long_run;
        let build = || {
            Box::new(LongRun::new(
                self.reach.bytes,
                self.min_len,
                self.options.simd,
            ))
        };
        applies.then(|| &**self.long_run.get_or_init(build))
    }

    /// The patterns for lines that are folded to ASCII. `None` if they cannot be folded, or gain nothing by it.
    pub(super) fn folded(&self) -> Option<&FoldedCore> {
        let applies = self.options.scope == Scope::Lines
            && self.options.line_terminator == b'\n'
            && self.forward.alphabet.tells_non_ascii_apart();
        let patterns = self.patterns.as_ref().filter(|_| applies)?;
        let build = || FoldedCore::new(patterns, self.options).map(Box::new);
        self.folded.get_or_build(build).as_deref()
    }

    /// About how many bytes its NFA and its finished tables take.
    pub(super) fn memory(&self) -> usize {
        let built = self
            .hit_lanes
            .iter()
            .filter_map(|built| built.get()?.as_ref());
        let tables = built
            .map(|hits| hits.lanes.table())
            .chain(&self.forward.eager);
        self.forward.nfa.memory() + tables.map(Table::memory).sum::<usize>()
    }
}

/// What one thread needs to search with a [`Core`].
#[derive(Debug)]
pub(super) struct CoreCache {
    pub(super) forward: Walker,
    pub(super) anchored: Option<Box<Walker>>,
    pub(super) reverse: Option<Box<Walker>>,
    pub(super) reverse_of_prefixes: Option<Box<Walker>>,
    /// The bytes of all haystacks that the reverse anchored strategy has been asked about.
    pub(super) bytes_from_end: u64,
    pub(super) router: Router,
    pub(super) cursor: Cursor,
    pub(super) failure_memo: FailureMemo,
    pub(super) stalls: Stalls,
    /// A bit for each position at which the lanes or bit streams have found a hit.
    pub(super) hits: Vec<u64>,
    pub(super) workspace: Workspace,
    /// Lines that the route could not decide.
    pub(super) deferred: Vec<Range<usize>>,
    pub(super) folded: Option<Box<FoldedCache>>,
}

impl CoreCache {
    pub(super) fn new(core: &Core) -> Self {
        Self {
            forward: core.new_walker(&core.forward),
            anchored: None,
            reverse: None,
            reverse_of_prefixes: None,
            bytes_from_end: 0,
            router: Router::default(),
            cursor: Cursor::default(),
            failure_memo: FailureMemo::default(),
            stalls: Stalls::default(),
            hits: Vec::new(),
            workspace: Workspace::default(),
            deferred: Vec::new(),
            folded: None,
        }
    }

    /// What the forward and the reverse DFA have spent on [slow steps](Walker::slow_cost).
    #[inline(always)]
    pub(super) fn slow_cost(&self) -> u64 {
        self.forward.slow_cost() + self.reverse.as_deref().map_or(0, Walker::slow_cost)
    }

    fn walkers(&self) -> impl Iterator<Item = &Walker> {
        let others = [&self.anchored, &self.reverse, &self.reverse_of_prefixes];
        others
            .into_iter()
            .filter_map(Option::as_deref)
            .chain([&self.forward])
    }

    /// The steps of all automata, the bytes that a prefilter has read, and words of bit streams.
    #[cfg(any(test, fuzzing))]
    pub(super) fn work(&self) -> u64 {
        let effort = self.workspace.effort;
        self.walkers().map(Walker::work).sum::<u64>()
            + self.router.searched()
            + (effort.looked_up + effort.passed) as u64
            + self.folded.as_ref().map_or(0, |folded| folded.cache.work())
    }

    /// About how many bytes it holds outside itself.
    pub(super) fn memory(&self) -> usize {
        self.walkers().map(Walker::memory).sum::<usize>()
            + size_of_val(&self.hits[..])
            + self.workspace.memory()
            + self.folded.as_ref().map_or(0, |folded| folded.memory())
            + self.deferred.capacity() * size_of::<Range<usize>>()
    }
}
