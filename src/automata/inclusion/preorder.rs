//! The simulation preorder: which states of the outer automaton *simulate* each state of an operand.
//!
//! A state simulates another if it accepts whenever the other does, and can answer each of its moves
//! with a move to a state that again simulates. It then accepts all the other's words. At first every
//! state is a candidate. When the candidates of a state change, those of its predecessors are cut down
//! to the states that can move to one of them, until nothing changes.

use super::Work;
use super::operand::Operand;
use crate::automata::symbol_set::SymbolSet;
use crate::engine::dfa::SymbolClasses;
use crate::engine::nfa::{StateId, SymbolId};
use crate::util::bit_set::BitSet;
use std::collections::VecDeque;

/// The preorder while it is being worked out.
pub(super) struct Refinement<'a> {
    simulated: &'a Operand<'a>,
    outer: &'a Operand<'a>,
    classes: SymbolClasses,
    /// For each state of `simulated`, the states of `outer` that may still simulate it.
    candidates: Vec<BitSet>,
    /// The states whose candidates have changed.
    pending: VecDeque<StateId>,
    is_pending: Vec<bool>,
}

impl<'a> Refinement<'a> {
    /// The bytes that the preorder between the two takes.
    pub(super) fn size(simulated: &Operand<'_>, outer: &Operand<'_>) -> usize {
        simulated.nfa.len() * (outer.nfa.len() / 8 + size_of::<BitSet>())
    }

    pub(super) fn new(simulated: &'a Operand<'a>, outer: &'a Operand<'a>, symbols: usize) -> Self {
        let mut live = BitSet::new(outer.nfa.len());
        let mut accepting = live.clone();
        for &id in &outer.live {
            live.insert(id.index());
            if outer.distance(id) == 0 {
                accepting.insert(id.index());
            }
        }
        let at_first = |id| match simulated.distance(id) {
            0 => accepting.clone(),
            _ => live.clone(),
        };
        Self {
            simulated,
            outer,
            classes: SymbolClasses::new([&*outer.nfa], symbols),
            candidates: simulated.nfa.ids().map(at_first).collect(),
            // Nearest to acceptance first, so that most states have lost candidates before their turn.
            pending: simulated.live.iter().copied().collect(),
            is_pending: vec![true; simulated.nfa.len()],
        }
    }

    /// Takes one state's turn, and gives the work that this took. `None` if the preorder is complete.
    pub(super) fn step(&mut self) -> Option<Work> {
        let target = self.pending.pop_front()?;
        self.is_pending[target.index()] = false;
        let backward = &self.simulated.reversed;
        let candidates: Vec<_> = self.candidates[target.index()]
            .iter()
            .map(StateId::new)
            .collect();
        let mut answering = BitSet::new(self.outer.nfa.len());
        let words = self.outer.nfa.len() / 256 + 4;
        let mut work = words;
        for &(low, high) in SymbolSet::read_by(backward.edges(target)).runs() {
            let mut first = low;
            while first <= high {
                let (_, last) = self.classes.symbols_of(self.classes.column_of(first));
                answering.clear();
                for &candidate in &candidates {
                    for before in self.outer.reversed.moves(candidate, first) {
                        answering.insert(before.index());
                        work += 1;
                    }
                }
                for edge in backward.edges_between(target, first, last) {
                    let source = edge.next.index();
                    let has_changed = self.candidates[source].intersect(&answering);
                    if has_changed && !std::mem::replace(&mut self.is_pending[source], true) {
                        self.pending.push_back(edge.next);
                    }
                    work += words;
                }
                work += 2 * candidates.len();
                first = SymbolId(last.0 + 1);
            }
        }
        Some(work)
    }

    /// For each state of the operand, the states that simulate it. [`step`](Self::step) must have ended.
    pub(super) fn into_simulating(self) -> Vec<BitSet> {
        self.candidates
    }
}
