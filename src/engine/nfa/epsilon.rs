//! ε-removal: each state takes over the edges, and the acceptance, of its ε-closure.

use super::{
    Direction, Edge, Letter, Mode, Nfa, Preference, Role, Side, StateId, Subset, SubsetBuf,
    SubsetStepper,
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

/// Finds ε-closures in an NFA without assertions, and runs it on whole words.
pub(crate) struct Closer<'a, L = u8> {
    nfa: &'a Nfa<L>,
    stepper: SubsetStepper,
    subset: SubsetBuf,
}

impl<'a, L: Letter> Closer<'a, L> {
    pub(crate) fn new(nfa: &'a Nfa<L>) -> Self {
        Self {
            nfa,
            stepper: SubsetStepper::new(nfa, Mode::WHOLE),
            subset: SubsetBuf::new(),
        }
    }

    /// Whether the NFA accepts `word` as a whole.
    pub(crate) fn accepts(&mut self, word: impl IntoIterator<Item = L>) -> bool {
        let nfa = self.nfa;
        self.stepper.start(nfa, Side::NOTHING, &mut self.subset);
        for letter in word {
            self.stepper.close(nfa, Subset(&self.subset), Side::NOTHING);
            self.stepper
                .advance(nfa, letter, Side::NOTHING, &mut self.subset);
        }
        !self.stepper.finish(nfa, Subset(&self.subset)).is_empty()
    }

    /// The closure of `states`, in order.
    pub(crate) fn closure(
        &mut self,
        states: &[StateId],
    ) -> impl Iterator<Item = StateId> + use<'_, L> {
        self.stepper
            .start_in(self.nfa, states, Side::NOTHING, &mut self.subset);
        Subset(&self.subset).threads()
    }
}

impl<L: Letter> Nfa<L> {
    /// The same states without ε-moves, or `None` if that outgrows `budget` bytes.
    pub(crate) fn without_epsilons(&self, targets: Targets, budget: usize) -> Option<Self> {
        self.without_epsilons_from(|_| true, targets, budget)
    }

    /// As [`without_epsilons`](Self::without_epsilons) with [`Targets::Kept`], but a state that only
    /// ε-moves lead to is left without moves. That spares the closure of each state in a chain.
    pub(crate) fn without_epsilons_where_entered(&self, budget: usize) -> Option<Self> {
        let mut is_entered = vec![false; self.len()];
        let targets = self.edges.iter().map(|edge| &edge.next);
        for id in targets.chain(&self.starts) {
            is_entered[id.index()] = true;
        }
        self.without_epsilons_from(|id| is_entered[id.index()], Targets::Kept, budget)
    }

    fn without_epsilons_from(
        &self,
        is_wanted: impl Fn(StateId) -> bool,
        targets: Targets,
        budget: usize,
    ) -> Option<Self> {
        let mut result = Nfa {
            starts: self.starts.clone(),
            ..Nfa::default()
        };
        let mut sources = Closer::new(self);
        let mut onward = Closer::new(self);
        for id in self.ids() {
            if !is_wanted(id) {
                result.reserve();
                continue;
            }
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
