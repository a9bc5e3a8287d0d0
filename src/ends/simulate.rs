//! Walking a text by NFA simulation, in which each thread knows its start.
//!
//! Threads are kept in the order of their starts. So the first to come to a state has the leftmost
//! start, and later ones are dropped.

use super::automaton::{Automaton, ENDS_HERE};
use super::walk::{OnEnd, Stop, Text, Thread, Walker};
use crate::engine::dfa::Columns;
use crate::engine::nfa::{Looks, Nfa, Role, Side, StateId, Visited};
use std::ops::ControlFlow::{self, Continue};
use std::ops::Range;

#[derive(Debug)]
pub(super) struct SimulationCache {
    threads: Vec<Thread>,
    /// Those that `threads` reach without reading, if they have edges.
    closure: Vec<Thread>,
    stack: Vec<StateId>,
    visited: Visited,
}

/// The leftmost starts of the matches that are accepted at one position.
#[derive(Clone, Copy, Debug, Default)]
struct Accepted {
    here: Option<u64>,
    before_newline: Option<u64>,
}

impl SimulationCache {
    pub(super) fn new(nfa: &Nfa) -> Self {
        Self {
            threads: Vec::new(),
            closure: Vec::new(),
            stack: Vec::new(),
            visited: Visited::new(nfa),
        }
    }
}

pub(super) struct Simulation<'a> {
    pub(super) automaton: &'a Automaton,
    pub(super) cache: &'a mut SimulationCache,
    pub(super) text: Text<'a>,
    /// If not, every start is zero.
    pub(super) tracks_starts: bool,
}

impl Simulation<'_> {
    /// Follows the ε-moves at position `at`, from the live threads and then from a new one.
    fn close(&mut self, at: usize, after: Side) -> Accepted {
        let nfa = &self.automaton.nfa;
        let before = nfa.looks.before(self.text.bytes, at);
        let start = if self.tracks_starts {
            self.text.offset(at)
        } else {
            0
        };
        let joining = nfa.starts.iter().map(|&state| Thread { state, start });
        let SimulationCache {
            threads,
            closure,
            stack,
            visited,
        } = self.cache;
        let mut accepted = Accepted::default();
        closure.clear();
        visited.clear();
        for Thread { state, start } in threads.iter().copied().chain(joining) {
            stack.push(state);
            while let Some(state) = stack.pop() {
                match nfa.role(state) {
                    _ if !visited.insert(state) => continue,
                    Role::Look(look) if !Looks::holds(look, before, after) => continue,
                    Role::NotLook(look) if Looks::holds(look, before, after) => continue,
                    Role::Accept(ENDS_HERE) => _ = accepted.here.get_or_insert(start),
                    Role::Accept(_) => _ = accepted.before_newline.get_or_insert(start),
                    _ => {}
                }
                if !nfa.edges(state).is_empty() {
                    closure.push(Thread { state, start });
                }
                stack.extend_from_slice(nfa.epsilons(state));
            }
        }
        accepted
    }

    fn advance(&mut self, byte: u8) {
        let SimulationCache {
            threads,
            closure,
            visited,
            ..
        } = self.cache;
        threads.clear();
        visited.clear();
        for &Thread { state, start } in &*closure {
            let targets = self.automaton.nfa.moves(state, byte);
            let new = targets.filter(|&state| visited.insert(state));
            threads.extend(new.map(|state| Thread { state, start }));
        }
    }

    /// After the last byte: the start of a match that ends there whatever follows.
    pub(super) fn sure_start(&mut self) -> Option<u64> {
        let Automaton { nfa, alphabet } = self.automaton;
        let end = self.text.bytes.len();
        let start = self.close(end, nfa.looks.edge()).here?;
        let agrees = |&after: &Side| self.close(end, after).here == Some(start);
        alphabet.contexts().iter().all(agrees).then_some(start)
    }
}

impl Walker for Simulation<'_> {
    const SHORT_REST: usize = 0;

    fn enter(&mut self, threads: &[Thread], _: usize) {
        threads.clone_into(&mut self.cache.threads);
    }

    /// A search for the screen costs only a few of its steps, so it always stops when it is idle.
    fn walk(
        &mut self,
        range: Range<usize>,
        _: Stop,
        on_end: &mut impl OnEnd,
    ) -> ControlFlow<(), usize> {
        for at in range.clone() {
            let after = self.automaton.nfa.looks.after(self.text.bytes, at);
            if let Some(start) = self.close(at, after).here {
                on_end(start, self.text.offset(at))?;
            }
            self.advance(self.text.bytes[at]);
            if self.is_idle() {
                return Continue(at + 1);
            }
        }
        Continue(range.end)
    }

    fn is_idle(&self) -> bool {
        self.cache.threads.is_empty()
    }

    fn leave(&self, threads: &mut Vec<Thread>) {
        threads.extend_from_slice(&self.cache.threads);
    }

    fn finish(&mut self, on_end: &mut impl OnEnd) -> ControlFlow<()> {
        let len = self.text.bytes.len();
        let accepted = self.close(len, self.automaton.nfa.looks.edge());
        let end = self.text.offset(len);
        if let Some(start) = accepted.before_newline {
            on_end(start, end.saturating_sub(1))?;
        }
        accepted
            .here
            .map_or(Continue(()), |start| on_end(start, end))
    }
}
