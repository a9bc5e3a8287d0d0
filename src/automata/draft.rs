//! An automaton as it is being collected: states by name, and moves in any order.

use super::names::Names;
use super::symbol_set::SymbolSet;
use super::symbol_table::SymbolTable;
use super::{Core, Nfa};
use crate::engine::nfa::graph::Grouped;
use crate::engine::nfa::{self, Edge, PatternId, Role, StateId, SymbolId};

/// What a label stands for.
#[derive(Clone, Debug)]
pub(super) enum Reads {
    Epsilon,
    AnyOf(SymbolSet),
}

/// The states are numbers of [`Draft::states`]. Whoever collects the moves numbers their labels.
#[derive(Clone, Copy, Debug)]
pub(super) struct Move {
    pub(super) from: u32,
    pub(super) label: u32,
    pub(super) to: u32,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Draft<'a> {
    pub(super) states: Names<'a>,
    pub(super) moves: Vec<Move>,
    pub(super) initial: Vec<u32>,
    pub(super) accepting: Vec<u32>,
}

impl Draft<'_> {
    /// The bytes that the edges will take beyond one for each move.
    pub(super) fn growth(&self, labels: &[Reads]) -> usize {
        let more_edges = |own: &Move| match &labels[own.label as usize] {
            Reads::Epsilon => 0,
            Reads::AnyOf(set) => set.runs().len().saturating_sub(1),
        };
        self.moves.iter().map(more_edges).sum::<usize>() * size_of::<Edge<SymbolId>>()
    }

    /// The automaton, with its states in the order of their names.
    pub(super) fn finish(&self, symbols: SymbolTable, labels: &[Reads]) -> Nfa {
        let order = self.states.in_order();
        let mut ids = vec![StateId(0); order.len()];
        for (id, &number) in order.iter().enumerate() {
            ids[number as usize] = StateId::new(id);
        }
        let moves = self.moves.iter();
        let moves = moves.map(|own| (own.from as usize, (own.label, ids[own.to as usize])));
        let moves = Grouped::new(order.len(), moves);
        let mut roles = vec![Role::Plain; order.len()];
        for &state in &self.accepting {
            roles[state as usize] = Role::Accept(PatternId::default());
        }
        let mut core = Core::default();
        let mut edges = Vec::new();
        let mut epsilons = Vec::new();
        for &state in &order {
            for &(label, next) in moves.get(state as usize) {
                match &labels[label as usize] {
                    Reads::Epsilon => epsilons.push(next),
                    Reads::AnyOf(set) => edges.extend(set.edges_to(next)),
                }
            }
            nfa::normalize(&mut edges);
            epsilons.sort_unstable();
            epsilons.dedup();
            core.add(roles[state as usize], edges.drain(..), epsilons.drain(..));
        }
        core.starts = self.initial.iter().map(|&own| ids[own as usize]).collect();
        core.starts.sort_unstable();
        core.starts.dedup();
        let names = order.iter().map(|&state| self.states.get(state).into());
        Nfa {
            core,
            symbols,
            names: Some(names.collect()),
        }
    }
}
