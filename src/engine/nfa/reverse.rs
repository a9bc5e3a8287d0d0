//! The NFA with every move turned round, which finds where a match starts from where it ends.

use super::graph::Grouped;
use super::{Edge, Letter, Nfa, PatternId, Role};

impl<L: Letter> Nfa<L> {
    /// Accepts the reversal of every word that `self` accepts. States keep their numbers, and
    /// assertions their meaning; preferences and captures are dropped.
    pub(crate) fn reversed(&self) -> Self {
        let edges = self.ids().flat_map(|from| {
            self.edges(from).iter().map(move |edge| {
                (
                    edge.next.index(),
                    Edge {
                        next: from,
                        ..*edge
                    },
                )
            })
        });
        let edges = Grouped::new(self.len(), edges);
        let origin = super::StateId::new(self.len());
        let epsilons = self
            .ids()
            .flat_map(|from| self.epsilons(from).iter().map(move |to| (to.index(), from)));
        let epsilons = Grouped::new(
            self.len(),
            epsilons.chain(self.starts.iter().map(|id| (id.index(), origin))),
        );

        let mut reversed = Nfa {
            looks: self.looks,
            ..Nfa::default()
        };
        let mut sorted = Vec::new();
        for id in self.ids() {
            let role = match self.role(id) {
                look @ (Role::Look(_) | Role::NotLook(_)) => look,
                Role::Accept(_) => {
                    reversed.starts.push(id);
                    Role::Plain
                }
                Role::Plain | Role::Capture(_) => Role::Plain,
            };
            sorted.extend_from_slice(edges.get(id.index()));
            sorted.sort_unstable_by_key(|edge| edge.low);
            reversed.add(
                role,
                sorted.drain(..),
                epsilons.get(id.index()).iter().copied(),
            );
        }
        reversed.add(Role::Accept(PatternId::default()), [], []);
        reversed
    }

    /// Accepts every suffix, but the empty one, of the words that `self` accepts. An assertion
    /// just before the suffix is not checked.
    pub(crate) fn entered_anywhere(&self) -> Self {
        let mut nfa = self.clone();
        let mut edges = self.edges.clone();
        edges.sort_unstable_by_key(|edge| edge.low);
        nfa.starts = vec![nfa.add(Role::Plain, edges, [])];
        nfa
    }
}
