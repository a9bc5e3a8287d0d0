//! The product of the inner automata, made one state at a time.

use super::operand::Operand;
use crate::automata::symbol_set::SymbolSet;
use crate::engine::dfa::OverBudget;
use crate::engine::nfa::{Edge, StateId, SymbolId};
use crate::util::intern::Interner;
use crate::util::stack::deeper;
use smallvec::SmallVec;

type Tuple = SmallVec<[u32; 8]>;

/// Each state of the product is a tuple of live states, one of each operand.
pub(super) struct Tuples<'a> {
    operands: &'a [Operand<'a>],
    known: Interner,
    /// For each tuple, the greatest distance of its states. It accepts no shorter word.
    distances: Vec<u32>,
}

/// Some operands have chosen their next states, and `low..=high` is what all of those read.
struct Step<'s> {
    from: &'s [u32],
    chosen: Tuple,
    edges: &'s mut Vec<Edge<SymbolId>>,
    /// The bytes that the tuples and `edges` may take.
    room: usize,
}

impl<'a> Tuples<'a> {
    pub(super) fn new(operands: &'a [Operand<'a>]) -> Self {
        Self {
            operands,
            known: Interner::default(),
            distances: Vec::new(),
        }
    }

    pub(super) fn states(&self, tuple: StateId) -> &[u32] {
        self.known.get(tuple.index())
    }

    /// It is zero if the tuple accepts.
    pub(super) fn distance(&self, tuple: StateId) -> u32 {
        self.distances[tuple.index()]
    }

    pub(super) fn memory(&self) -> usize {
        self.known.memory() + size_of_val(&self.distances[..])
    }

    fn intern(&mut self, states: &[u32]) -> StateId {
        let number = self.known.intern(states);
        if number == self.distances.len() {
            let both = self.operands.iter().zip(states);
            let distances = both.map(|(operand, &state)| operand.distance(StateId(state)));
            self.distances.push(distances.max().unwrap_or(0));
        }
        StateId::new(number)
    }

    /// The initial tuples, unless they take more than `room` bytes.
    pub(super) fn starts(&mut self, room: usize) -> Result<Vec<StateId>, OverBudget> {
        let mut tuples = vec![Vec::new()];
        for operand in self.operands {
            let starts = operand.nfa.starts.iter().filter(|&&id| operand.is_live(id));
            let each = size_of::<Vec<u32>>() + 2 * size_of::<u32>() * self.operands.len();
            if tuples.len().saturating_mul(starts.clone().count() * each) > room {
                return Err(OverBudget);
            }
            let longer = |id: &StateId| {
                let with_id = |tuple: &Vec<u32>| [&tuple[..], &[id.0]].concat();
                tuples.iter().map(with_id).collect::<Vec<_>>()
            };
            tuples = starts.flat_map(longer).collect();
        }
        Ok(tuples.iter().map(|tuple| self.intern(tuple)).collect())
    }

    /// Makes `edges` those of `tuple`, unless that takes more than `room` bytes.
    pub(super) fn edges(
        &mut self,
        tuple: StateId,
        edges: &mut Vec<Edge<SymbolId>>,
        room: usize,
    ) -> Result<(), OverBudget> {
        edges.clear();
        let from = Tuple::from_slice(self.states(tuple));
        let mut step = Step {
            chosen: Tuple::new(),
            from: &from,
            edges,
            room: room.saturating_add(self.memory()),
        };
        for &(low, high) in self.readable(&from).runs() {
            self.extend(&mut step, low, high)?;
        }
        Ok(())
    }

    /// The symbols on which the states of `from` can go on, the first two left aside. Without this,
    /// all choices of many operands might be tried before the last is found to have none.
    fn readable(&self, from: &[u32]) -> SymbolSet {
        let mut common = SymbolSet::default();
        common.push(SymbolId(0), SymbolId(u32::MAX - 1));
        for (operand, &state) in self.operands.iter().zip(from).skip(2) {
            let within = |&(low, high): &(SymbolId, SymbolId)| {
                let edges = operand.nfa.edges_between(StateId(state), low, high);
                let live = edges.filter(|edge| operand.is_live(edge.next));
                live.map(move |edge| (edge.low.max(low), edge.high.min(high)))
            };
            common = common.runs().iter().flat_map(within).collect();
        }
        common
    }

    /// Lets the next operand choose in each way that it can on some of `low..=high`.
    fn extend(
        &mut self,
        step: &mut Step<'_>,
        low: SymbolId,
        high: SymbolId,
    ) -> Result<(), OverBudget> {
        /// The stack is checked once in so many operands.
        const UNCHECKED_DEPTH: usize = 16;

        let place = step.chosen.len();
        let Some(operand) = self.operands.get(place) else {
            let next = self.intern(&step.chosen);
            step.edges.push(Edge { low, high, next });
            let fits = self.memory() + size_of_val(&step.edges[..]) <= step.room;
            return fits.then_some(()).ok_or(OverBudget);
        };
        let edges = operand
            .nfa
            .edges_between(StateId(step.from[place]), low, high);
        for edge in edges.filter(|edge| operand.is_live(edge.next)) {
            step.chosen.push(edge.next.0);
            let mut onward = || self.extend(step, edge.low.max(low), edge.high.min(high));
            if (place + 1).is_multiple_of(UNCHECKED_DEPTH) {
                deeper(onward)?;
            } else {
                onward()?;
            }
            step.chosen.pop();
        }
        Ok(())
    }
}
