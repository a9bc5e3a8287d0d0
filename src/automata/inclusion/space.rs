//! What the searches share: the tuples, the subsets, and the preorders that are complete.

use super::Work;
use super::antichains::Antichains;
use super::operand::Operand;
use super::preorder::Refinement;
use super::sparse_dfa::{SparseDfa, SubsetId};
use super::tuples::Tuples;
use crate::engine::nfa::StateId;
use crate::tuning::{CodePath, Tuning};
use crate::util::bit_set::BitSet;

pub(super) struct Space<'a> {
    inner: &'a [Operand<'a>],
    outer: &'a Operand<'a>,
    symbols: usize,
    pub(super) tuples: Tuples<'a>,
    pub(super) dfa: SparseDfa<'a>,
    /// For the first inner operands: for each state, the outer states that simulate it.
    simulating: Vec<Vec<BitSet>>,
    /// For each outer state, the outer states that it simulates. It is worked out last.
    simulated: Option<Vec<BitSet>>,
    refinement: Option<Refinement<'a>>,
    /// The work that the preorders have been granted and have not done. It can be overdrawn.
    credit: isize,
    preorder_bytes: usize,
    /// It is empty between queries.
    scratch: BitSet,
    /// The bytes of the search whose turn it is not.
    pub(super) reserved: usize,
    pub(super) budget: usize,
}

impl<'a> Space<'a> {
    pub(super) fn new(
        inner: &'a [Operand<'a>],
        outer: &'a Operand<'a>,
        symbols: usize,
        budget: usize,
    ) -> Self {
        Self {
            inner,
            outer,
            symbols,
            tuples: Tuples::new(inner),
            dfa: SparseDfa::new(outer, symbols),
            simulating: Vec::new(),
            simulated: None,
            refinement: None,
            credit: 0,
            preorder_bytes: 0,
            scratch: BitSet::new(outer.nfa.len()),
            reserved: 0,
            // Tuples, subsets and pairs are numbered in 32 bits, and each takes at least 8 bytes.
            budget: budget.min((u32::MAX as usize).saturating_mul(4)),
        }
    }

    /// False if the outer automaton has no states, so that every subset is empty.
    pub(super) fn has_subsets(&self) -> bool {
        self.outer.nfa.len() > 0
    }

    pub(super) fn memory(&self) -> usize {
        self.tuples.memory() + self.dfa.memory() + self.preorder_bytes + self.reserved
    }

    /// Whether the pair need not be explored: its subset accepts all that one state of its tuple
    /// does, or all that some subset does with which the tuple has been `explored`.
    pub(super) fn is_covered(
        &mut self,
        tuple: StateId,
        subset: SubsetId,
        explored: &mut Antichains,
    ) -> bool {
        let states = self.dfa.states(subset);
        let is_simulated = |(simulating, &own): (&Vec<BitSet>, &u32)| {
            let simulating = &simulating[own as usize];
            states
                .iter()
                .any(|&state| simulating.contains(state as usize))
        };
        if self
            .simulating
            .iter()
            .zip(self.tuples.states(tuple))
            .any(is_simulated)
        {
            return true;
        } else if explored.is_empty_for(tuple) {
            return false;
        }
        for &state in states {
            match &self.simulated {
                // The preorder is transitive, so a state that is there has brought all it simulates.
                Some(_) if self.scratch.contains(state as usize) => {}
                Some(simulated) => self.scratch.unite(&simulated[state as usize]),
                None => self.scratch.insert(state as usize),
            }
        }
        let is_covered = explored.has_one_within(tuple, &self.scratch, states, &self.dfa);
        if self.simulated.is_some() {
            self.scratch.clear();
        } else {
            for &state in states {
                self.scratch.remove(state as usize);
            }
        }
        is_covered
    }

    /// Spends about so much `work` on the next preorder that is missing.
    pub(super) fn work_on_preorders(&mut self, work: Work, tuning: &Tuning) {
        let work = if tuning.ignores_cost { Work::MAX } else { work };
        self.credit = self.credit.saturating_add_unsigned(work);
        while self.credit > 0 && self.simulated.is_none() {
            let Some(refinement) = &mut self.refinement else {
                let simulated = self.inner.get(self.simulating.len()).unwrap_or(self.outer);
                let bytes = Refinement::size(simulated, self.outer);
                let setting_up = (bytes / 8) as isize;
                // They may take half of the budget. While the last is turned round, it is there twice.
                let fits = self.preorder_bytes + 2 * bytes <= self.budget / 2;
                if !fits || self.credit < setting_up {
                    return;
                }
                self.credit -= setting_up;
                self.preorder_bytes += bytes;
                self.refinement = Some(Refinement::new(simulated, self.outer, self.symbols));
                continue;
            };
            if let Some(work) = refinement.step() {
                self.credit -= work as isize;
            } else if let Some(complete) = self.refinement.take() {
                tuning.enter(CodePath::Preorder);
                self.adopt(complete.into_simulating());
            }
        }
    }

    fn adopt(&mut self, simulating: Vec<BitSet>) {
        if self.simulating.len() < self.inner.len() {
            self.simulating.push(simulating);
            return;
        }
        let mut simulated = vec![BitSet::new(simulating.len()); simulating.len()];
        for id in &self.outer.live {
            for above in simulating[id.index()].iter() {
                simulated[above].insert(id.index());
            }
        }
        self.simulated = Some(simulated);
    }
}
