//! ε-removal: each state takes over the edges, and the acceptance, of its ε-closure.

use super::{
    Direction, Edge, Mode, Nfa, Preference, Role, Side, StateId, Subset, SubsetBuf, SubsetStepper,
};

/// What becomes of an edge's target.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Targets {
    /// The target is replaced by its closure, as in the textbook definition.
    Closed,
    /// The target stays, which keeps the language too and gives fewer edges.
    Kept,
}

impl Mode {
    /// For automata that accept or reject a word as a whole.
    pub(crate) const WHOLE: Self = Self {
        preference: Preference::Whole,
        direction: Direction::Forward,
        anchored: true,
    };
}

/// Finds ε-closures in an NFA without assertions.
pub(crate) struct Closer<'a> {
    nfa: &'a Nfa,
    stepper: SubsetStepper,
    subset: SubsetBuf,
}

impl<'a> Closer<'a> {
    pub(crate) fn new(nfa: &'a Nfa) -> Self {
        Self {
            nfa,
            stepper: SubsetStepper::new(nfa, Mode::WHOLE),
            subset: SubsetBuf::new(),
        }
    }

    /// The closure of `states`, in order.
    pub(crate) fn closure(
        &mut self,
        states: &[StateId],
    ) -> impl Iterator<Item = StateId> + use<'_> {
        self.stepper
            .start_in(self.nfa, states, Side::NOTHING, &mut self.subset);
        Subset(&self.subset).threads()
    }
}

impl Nfa {
    /// The same states without ε-moves, or `None` if that outgrows `budget` bytes.
    pub(crate) fn without_epsilons(&self, targets: Targets, budget: usize) -> Option<Nfa> {
        let mut result = Nfa {
            starts: self.starts.clone(),
            ..Nfa::default()
        };
        let mut sources = Closer::new(self);
        let mut onward = Closer::new(self);
        for id in self.ids() {
            let mut role = Role::Plain;
            let mut edges = Vec::new();
            for member in sources.closure(&[id]) {
                if let accept @ Role::Accept(_) = self.role(member) {
                    role = accept;
                }
                for &edge in self.edges(member) {
                    match targets {
                        Targets::Closed => edges.extend(
                            onward
                                .closure(&[edge.next])
                                .map(|next| Edge { next, ..edge }),
                        ),
                        Targets::Kept => edges.push(edge),
                    }
                }
                if size_of_val(&edges[..]) > budget {
                    return None;
                }
            }
            super::normalize(&mut edges);
            result.add(role, edges, []);
            if result.memory() > budget {
                return None;
            }
        }
        Some(result)
    }
}
