//! An automaton as the search needs it: without ε-moves, and with each state's distance from acceptance.

use crate::automata::Core;
use crate::engine::dfa::OverBudget;
use crate::engine::nfa::StateId;
use std::borrow::Cow;

pub(super) struct Operand<'a> {
    pub(super) nfa: Cow<'a, Core>,
    /// The same with every edge turned round.
    pub(super) reversed: Core,
    /// The states that can come to accept, the nearest first.
    pub(super) live: Vec<StateId>,
    distances: Vec<u32>,
}

impl<'a> Operand<'a> {
    const UNREACHABLE: u32 = u32::MAX;

    pub(super) fn new(nfa: &'a Core, budget: usize) -> Result<Self, OverBudget> {
        let nfa = if nfa.ids().all(|id| nfa.epsilons(id).is_empty()) {
            Cow::Borrowed(nfa)
        } else {
            let plain = nfa.without_epsilons_where_entered(budget);
            Cow::Owned(plain.ok_or(OverBudget)?)
        };
        let reversed = nfa.reversed();
        let mut distances = vec![Self::UNREACHABLE; nfa.len()];
        let mut live = reversed.starts.clone();
        for id in &live {
            distances[id.index()] = 0;
        }
        let mut done = 0;
        while let Some(&id) = live.get(done) {
            for edge in reversed.edges(id) {
                if distances[edge.next.index()] == Self::UNREACHABLE {
                    distances[edge.next.index()] = distances[id.index()] + 1;
                    live.push(edge.next);
                }
            }
            done += 1;
        }
        Ok(Self {
            nfa,
            reversed,
            live,
            distances,
        })
    }

    /// The length of the shortest word that `id` accepts.
    #[inline]
    pub(super) fn distance(&self, id: StateId) -> u32 {
        self.distances[id.index()]
    }

    /// Whether `id` accepts any word.
    #[inline]
    pub(super) fn is_live(&self, id: StateId) -> bool {
        self.distance(id) != Self::UNREACHABLE
    }
}
