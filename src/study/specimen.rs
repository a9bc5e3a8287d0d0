//! The stages of the engine one by one. Every stage answers the same question: how many lines of a
//! text match.

use crate::engine::dfa::eager;
use crate::engine::nfa::Preference;
use crate::meta::{Cache, Engine, Matcher, Options};
use crate::scan::Scanner;
use crate::tuning::{CodePath, Tuning};
use crate::util::table::Table;

/// A way to run a pattern, with no prefilter in front of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// NFA simulation.
    Nfa,
    /// The lazy DFA. It starts empty, and keeps its cache from one text to the next.
    Lazy,
    /// The DFA as the subset construction leaves it.
    Eager,
    /// That DFA, trimmed.
    Trimmed,
    /// That DFA, trimmed and minimized.
    Minimal,
    /// The minimal DFA for lines of ASCII, run in many lanes. Other lines are folded to ASCII, or go to the lazy DFA.
    Lanes,
    /// Bit streams, which have no states, for lines of ASCII. Other lines fare as with lanes.
    Streams,
}

/// A scanner's patterns, built up to one [`Stage`].
#[derive(Debug)]
pub struct Specimen {
    stage: Stage,
    matcher: Matcher,
    cache: Cache,
    selected: Vec<usize>,
}

impl Specimen {
    /// `None` if the stage's table would exceed its limit, or the patterns do not suit bit streams.
    /// Without [a DFA](super::has_dfa), they suit only simulation.
    pub fn new(scanner: &Scanner, stage: Stage) -> Option<Self> {
        let rules = scanner.rules();
        let (engine, mut tuning) = match stage {
            Stage::Nfa => (Engine::Nfa, Tuning::FULL),
            Stage::Lanes => (Engine::Auto, Tuning::only_route(CodePath::Lanes)),
            Stage::Streams => (Engine::Auto, Tuning::only_route(CodePath::BitStreams)),
            Stage::Lazy | Stage::Eager | Stage::Trimmed | Stage::Minimal => {
                (Engine::Lazy, Tuning::FULL)
            }
        };
        if rules.tuning().is_traced() {
            tuning = tuning.traced();
        }
        let options = Options {
            engine,
            tuning,
            ..rules.options(Preference::All, rules.scope)
        };
        let mut matcher = rules.compile_all(options).ok()?;
        match stage {
            Stage::Nfa => {}
            _ if !matcher.has_dfa_for_lines() => return None,
            Stage::Lazy => {}
            Stage::Eager | Stage::Trimmed | Stage::Minimal => {
                matcher.set_eager_table(eager_table(&matcher, stage, options.cache_size)?);
            }
            Stage::Lanes if matcher.lane_table().is_some() => {}
            Stage::Streams if matcher.has_bit_streams() => {}
            Stage::Lanes | Stage::Streams => return None,
        }
        Some(Self {
            stage,
            cache: matcher.new_cache(),
            matcher,
            selected: Vec::new(),
        })
    }

    /// The number of matching lines in `text`.
    pub fn count(&mut self, text: &[u8]) -> usize {
        self.selected.clear();
        self.matcher
            .select_lines(&mut self.cache, text, &mut self.selected);
        self.selected.len()
    }

    /// Whether `haystack` has a match. The scanner must be [for pieces](super::bench::for_pieces).
    pub(super) fn is_match(&mut self, haystack: &[u8]) -> bool {
        self.cache.enter_haystack();
        self.matcher.is_match(&mut self.cache, haystack, 0)
    }

    /// The number of states, for the lazy DFA those now in its cache. A DFA's dead state counts.
    pub fn states(&self) -> usize {
        self.size().0
    }

    /// The bytes that those states take.
    pub fn memory(&self) -> usize {
        self.size().1
    }

    fn size(&self) -> (usize, usize) {
        let automaton = self.matcher.automaton();
        let table = match self.stage {
            Stage::Lanes => self.matcher.lane_table(),
            _ => automaton.eager.as_ref(),
        };
        match (table, self.cache.lazy_dfa()) {
            (Some(table), _) => (table.len(), table.memory()),
            (None, Some(lazy)) => (lazy.table().len(), lazy.memory()),
            (None, None) => (automaton.nfa.len(), automaton.nfa.memory()),
        }
    }
}

/// `None` if the subset construction needs more than `limit` bytes.
fn eager_table(matcher: &Matcher, stage: Stage, limit: usize) -> Option<Table> {
    let automaton = matcher.automaton();
    let complete = eager::determinize(&automaton.nfa, &automaton.alphabet, automaton.mode, limit);
    let table = complete.ok()?.into_table();
    Some(match stage {
        Stage::Eager => table,
        Stage::Trimmed => table.trim(),
        _ => table.trim().minimize(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tuning::Stats;

    #[test]
    fn each_stage_runs_the_engine_that_it_names() {
        use CodePath::{BitStreams, ForwardDfa, Lanes};

        let scanner = Tuning::FULL
            .traced()
            .apply(|| Scanner::new("Failed|Out of").unwrap());
        let text = include_str!("../../corpora/syslog.log");
        let is_match = |line: &&str| line.contains("Failed") || line.contains("Out of");
        for (stage, path, has_lazy_dfa) in [
            (Stage::Nfa, ForwardDfa, false),
            (Stage::Lazy, ForwardDfa, true),
            (Stage::Eager, ForwardDfa, false),
            (Stage::Trimmed, ForwardDfa, false),
            (Stage::Minimal, ForwardDfa, false),
            (Stage::Lanes, Lanes, true),
            (Stage::Streams, BitStreams, true),
        ] {
            let mut specimen = Specimen::new(&scanner, stage).unwrap();
            let (count, stats) = Stats::collect(|| specimen.count(text.as_bytes()));
            assert_eq!(count, text.lines().filter(is_match).count());
            let taken: Vec<_> = stats
                .taken()
                .filter(|&path| path != CodePath::Sample)
                .collect();
            assert_eq!(taken, [path], "{stage:?}");
            assert_eq!(
                specimen.cache.lazy_dfa().is_some(),
                has_lazy_dfa,
                "{stage:?}"
            );
        }
    }
}
