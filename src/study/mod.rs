//! The stages of the engine one by one, for those who want to compare them.
//!
//! This is what `flatdfa bench`, `explain` and `lint` are built on. Every stage answers the same
//! question: how many lines of a text match.
//!
//! ```
//! use flatdfa::scan::Scanner;
//! use flatdfa::study::{Specimen, Stage};
//!
//! let scanner = Scanner::new("(a|b)*a(a|b){3}$")?;
//! for stage in [Stage::Nfa, Stage::Minimal] {
//!     let mut specimen = Specimen::new(&scanner, stage).expect("it is small");
//!     assert_eq!(specimen.count(b"abbb\nbbbb\nbaaaa\n"), 2);
//! }
//! # Ok::<(), flatdfa::scan::BuildError>(())
//! ```

mod bench;
mod chart;
mod lint;

pub use bench::{Comparison, Disagreement, Measurement};
pub use lint::{Finding, lint};

use crate::engine::dfa::eager;
use crate::engine::nfa::Preference;
use crate::meta::{Cache, Engine, Options, Program, Route};
use crate::scan::Scanner;
use crate::util::Scope;
use crate::util::lines::{lines_around, without_ending};

/// A way to run a pattern, with no filter in front of it.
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
    program: Program,
    cache: Cache,
    selected: Vec<usize>,
}

impl Specimen {
    /// `None` if the stage's table would exceed its limit, or the patterns do not suit bit streams.
    /// Without [a DFA](has_dfa), they suit only simulation.
    pub fn new(scanner: &Scanner, stage: Stage) -> Option<Self> {
        let rules = scanner.rules();
        let (engine, forced_route) = match stage {
            Stage::Nfa => (Engine::Nfa, None),
            _ if !has_dfa(scanner) => return None,
            Stage::Lanes => (Engine::Auto, Some(Route::Lanes)),
            Stage::Streams => (Engine::Auto, Some(Route::BitStreams)),
            _ => (Engine::Lazy, None),
        };
        let options = Options {
            engine,
            forced_route,
            ..rules.options(Preference::All, Scope::Lines)
        };
        let mut program = rules.compile_all(options).ok()?;
        if let Stage::Eager | Stage::Trimmed | Stage::Minimal = stage {
            let forward = &mut program.forward;
            let table = eager::determinize(
                &forward.nfa,
                &forward.alphabet,
                forward.mode,
                options.cache_size,
            )
            .ok()?
            .into_table();
            forward.eager = Some(match stage {
                Stage::Eager => table,
                Stage::Trimmed => table.trim(),
                _ => table.trim().minimize(),
            });
        } else if stage == Stage::Lanes {
            program.hit_lanes(u64::MAX)?;
        } else if stage == Stage::Streams {
            program.streams()?;
        }
        Some(Self {
            stage,
            cache: program.new_cache(),
            program,
            selected: Vec::new(),
        })
    }

    /// The number of matching lines in `text`.
    pub fn count(&mut self, text: &[u8]) -> usize {
        self.selected.clear();
        self.program
            .select_lines(&mut self.cache, text, &mut self.selected);
        if self.program.exact.is_some() {
            let program = &self.program;
            let cache = &mut self.cache;
            let lines = lines_around(text, &self.selected).map(|line| without_ending(&text[line]));
            return lines
                .filter(|line| program.matches_line_exactly(cache, line))
                .count();
        }
        self.selected.len()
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
        let forward = &self.program.forward;
        let lanes = (self.stage == Stage::Lanes)
            .then(|| self.program.hit_lanes(u64::MAX))
            .flatten();
        match (
            lanes
                .as_ref()
                .map(|hits| hits.lanes.table())
                .or(forward.eager.as_ref()),
            self.cache.lazy(),
        ) {
            (Some(table), _) => (table.len(), table.memory()),
            (None, Some(lazy)) => (lazy.table().len(), lazy.memory()),
            (None, None) => (forward.nfa.len(), forward.nfa.memory()),
        }
    }
}

/// Whether a DFA alone can find the matches of `scanner`. With look-around and its kin, none can.
pub fn has_dfa(scanner: &Scanner) -> bool {
    !scanner.rules().has_marks()
}

/// How `scanner` would search `text`, and why, in words for people. The wording may change.
pub fn explain(scanner: &Scanner, text: &[u8]) -> String {
    let plan = scanner.rules().explain(text);
    #[cfg(feature = "logs")]
    if !text.is_empty() {
        return format!("{plan}stamps: {}\n", crate::logs::describe_stamps(text));
    }
    plan
}

/// About how many bytes the automata of `scanner` take by now, with this thread's caches.
pub fn memory(scanner: &Scanner) -> usize {
    scanner.rules().memory()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_stage_runs_the_engine_that_it_names() {
        let scanner = Scanner::new("Failed|Out of").unwrap();
        let text = include_str!("../../corpora/syslog.log");
        for stage in [
            Stage::Nfa,
            Stage::Lazy,
            Stage::Eager,
            Stage::Trimmed,
            Stage::Minimal,
            Stage::Lanes,
            Stage::Streams,
        ] {
            let mut specimen = Specimen::new(&scanner, stage).unwrap();
            assert_eq!(
                specimen.count(text.as_bytes()),
                text.lines()
                    .filter(|line| line.contains("Failed") || line.contains("Out of"))
                    .count()
            );
            assert_eq!(
                specimen.cache.router.route,
                match stage {
                    Stage::Lanes => Route::Lanes,
                    Stage::Streams => Route::BitStreams,
                    _ => Route::Dfa,
                }
            );
            assert_eq!(
                specimen.cache.lazy().is_some(),
                matches!(stage, Stage::Lazy | Stage::Lanes | Stage::Streams)
            );
        }
    }
}
