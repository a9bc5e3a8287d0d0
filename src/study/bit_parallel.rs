//! Patterns as [bit-parallel NFAs](crate::engine::shift_and) alone, to be measured beside the DFAs.

use crate::engine::nfa::Preference;
use crate::engine::shift_and::{BLOCK_POSITIONS, Certainty, Rows, ShiftAnd, ShiftAndScratch};
use crate::meta::{Cache, Engine, Matcher, Options};
use crate::scan::Scanner;
use crate::util::Scope;
use crate::util::stack::deeper;
use std::ops::ControlFlow::{Break, Continue};

/// A pattern whose rows match more than it does is confirmed by its own lazy DFA. So is every
/// haystack for a pattern that has no rows.
#[derive(Debug)]
pub(super) struct BitParallel {
    nfas: ShiftAnd<usize>,
    scratch: ShiftAndScratch,
    positions: usize,
    confirmers: Vec<(Matcher, Cache)>,
    without_rows: Vec<usize>,
    candidates: Vec<usize>,
}

impl BitParallel {
    /// `None` if no pattern has rows.
    pub(super) fn new(scanner: &Scanner) -> Option<Self> {
        let config = &scanner.rules().config;
        let options = scanner.rules().options(Preference::All, Scope::Haystack);
        let mut with_rows = Vec::new();
        let mut without_rows = Vec::new();
        let mut confirmers = Vec::new();
        for (number, text) in config.patterns.iter().enumerate() {
            let matcher = deeper(|| {
                let pattern = config.parse(text).ok()?;
                let is_plain = pattern.marks.is_none();
                let rows = is_plain.then(|| Rows::of(&pattern.hir, config.syntax.line_terminator));
                match rows.flatten() {
                    Some(rows) => with_rows.push((number, rows)),
                    None => without_rows.push(number),
                }
                let engine = if is_plain { Engine::Lazy } else { Engine::Nfa };
                config
                    .matcher(vec![pattern], Options { engine, ..options })
                    .ok()
            })?;
            let cache = matcher.new_cache();
            confirmers.push((matcher, cache));
        }
        (!with_rows.is_empty()).then(|| Self {
            nfas: ShiftAnd::new(&with_rows, options.simd),
            scratch: ShiftAndScratch::default(),
            positions: with_rows.iter().map(|(_, rows)| rows.width()).sum(),
            confirmers,
            without_rows,
            candidates: Vec::new(),
        })
    }

    pub(super) fn is_match(&mut self, haystack: &[u8]) -> bool {
        self.candidates.clone_from(&self.without_rows);
        let flow = self
            .nfas
            .which(&mut self.scratch, haystack, |number, certainty| {
                if certainty == Certainty::Match {
                    return Break(());
                }
                self.candidates.push(number);
                Continue(())
            });
        if flow.is_break() {
            return true;
        }
        self.candidates.sort_unstable();
        self.candidates.dedup();
        self.candidates.iter().any(|&number| {
            let (matcher, cache) = &mut self.confirmers[number];
            cache.enter_haystack();
            matcher.is_match(cache, haystack, 0)
        })
    }

    /// The number of positions, and the bytes of their masks: a bit for each position and byte.
    pub(super) fn size(&self) -> (usize, usize) {
        (
            self.positions,
            self.nfas.block_count() * BLOCK_POSITIONS * 256 / 8,
        )
    }
}
