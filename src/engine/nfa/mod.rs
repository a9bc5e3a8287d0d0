//! The nondeterministic automaton that everything else starts from.
//!
//! A state has edges that read a byte or another [`Letter`], ε-moves in order of preference, and a role. That is the
//! textbook NFA, so automata built by hand fit as they are; patterns add assertions and captures
//! as roles. Edges and ε-moves of all states lie in two shared arrays.

mod assertions;
mod block_highs;
mod boundary;
mod compile;
mod epsilon;
pub(crate) mod graph;
mod letter;
mod look;
mod lookaround;
mod reverse;
mod simulate;
mod step;
mod trie;
mod utf8;

pub(crate) use boundary::Boundary;
pub(crate) use compile::compile;
pub(crate) use epsilon::{Closer, Targets};
pub(crate) use letter::{Letter, SymbolId};
pub(crate) use look::{Looks, Side, Sides, first_character};
pub(crate) use lookaround::compile_with_lookaround;
pub(crate) use simulate::Simulation;
pub(crate) use step::{Direction, Mode, Preference, Subset, SubsetBuf, SubsetStepper};

use crate::util::byte_set::ByteSet;
use block_highs::BlockHighs;
use regex_syntax::hir::Look;

/// A state of an [`Nfa`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct StateId(pub(crate) u32);

impl StateId {
    pub(crate) fn new(index: usize) -> Self {
        Self(u32::try_from(index).expect("size limits keep automata below 2^32 states"))
    }

    #[inline]
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// A pattern's place in the list that was compiled.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct PatternId(pub(crate) u32);

impl PatternId {
    /// In place of a pattern: the attempt has come to a `(*SKIP)(*FAIL)`, which is no match.
    pub(crate) const SKIP: Self = Self(u32::MAX);

    pub(crate) fn new(index: usize) -> Self {
        Self(u32::try_from(index).expect("fewer than 2^32 patterns fit in memory"))
    }

    #[inline]
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// The value in the slots of a group that took no part in the match.
pub(crate) const UNSET: usize = usize::MAX;

/// One end of a capture group: `2 * group` is its start, and the next its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Slot(pub(crate) u32);

impl Slot {
    #[inline]
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// A move on any letter of `low..=high`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Edge<L = u8> {
    pub(crate) low: L,
    pub(crate) high: L,
    pub(crate) next: StateId,
}

/// Appends a move on `letter`, by widening one of the last edges if it can.
pub(crate) fn push_edge<L: Letter>(edges: &mut Vec<Edge<L>>, letter: L, next: StateId) {
    match edges
        .iter_mut()
        .rev()
        .take(2)
        .find(|edge| edge.next == next && edge.high.index() + 1 == letter.index())
    {
        Some(edge) => edge.high = letter,
        None => edges.push(Edge {
            low: letter,
            high: letter,
            next,
        }),
    }
}

/// Joins edges to one state that touch or overlap, and puts all in the order that [`Nfa::define`]
/// wants.
pub(crate) fn normalize<L: Letter>(edges: &mut Vec<Edge<L>>) {
    edges.sort_unstable_by_key(|edge| (edge.next, edge.low));
    edges.dedup_by(|later, earlier| {
        let touches = later.next == earlier.next && later.low.index() <= earlier.high.index() + 1;
        if touches {
            earlier.high = earlier.high.max(later.high);
        }
        touches
    });
    edges.sort_unstable();
}

/// What it means to be in a state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Plain,
    /// The state can be passed only where the assertion holds.
    Look(Look),
    /// The state can be passed only where the assertion does not hold.
    NotLook(Look),
    /// Passing the state records the position.
    Capture(Slot),
    Accept(PatternId),
}

#[derive(Clone, Copy, Debug, Default)]
struct IndexRange {
    start: u32,
    end: u32,
}

impl IndexRange {
    fn append<T>(items: &mut Vec<T>, more: impl IntoIterator<Item = T>) -> Self {
        let start = items.len() as u32;
        items.extend(more);
        Self {
            start,
            end: u32::try_from(items.len()).expect("size limits keep automata below 2^32 moves"),
        }
    }

    #[inline]
    fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }
}

#[derive(Clone, Copy, Debug)]
struct NfaState {
    edges: IndexRange,
    epsilons: IndexRange,
    role: Role,
    /// The edges are many, and sorted by `high` as well, so a letter's can be found by bisection.
    bisect: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Nfa<L = u8> {
    states: Vec<NfaState>,
    edges: Vec<Edge<L>>,
    block_highs: BlockHighs<L>,
    epsilons: Vec<StateId>,
    /// The initial states, in order of preference.
    pub(crate) starts: Vec<StateId>,
    pub(crate) looks: Looks,
    /// Whether states may accept other patterns than the first.
    pub(crate) several_patterns: bool,
}

impl<L: Letter> Nfa<L> {
    /// Adds a state without moves, to be [`define`](Self::define)d once its targets exist.
    pub(crate) fn reserve(&mut self) -> StateId {
        self.states.push(NfaState {
            edges: IndexRange::default(),
            epsilons: IndexRange::default(),
            role: Role::Plain,
            bisect: false,
        });
        StateId::new(self.states.len() - 1)
    }

    /// Gives a reserved state its role and moves. Edges may overlap; they must be sorted by `low`.
    pub(crate) fn define(
        &mut self,
        id: StateId,
        role: Role,
        edges: impl IntoIterator<Item = Edge<L>>,
        epsilons: impl IntoIterator<Item = StateId>,
    ) {
        if let Role::Look(look) | Role::NotLook(look) = role {
            self.looks.insert(look);
        }
        let edges = IndexRange::append(&mut self.edges, edges);
        self.block_highs.update(&self.edges);
        debug_assert!(self.edges[edges.range()].is_sorted_by_key(|edge| edge.low));
        let bisect = edges.range().len() > 16
            && self.edges[edges.range()].is_sorted_by_key(|edge| edge.high);
        self.states[id.index()] = NfaState {
            edges,
            epsilons: IndexRange::append(&mut self.epsilons, epsilons),
            role,
            bisect,
        };
    }

    pub(crate) fn add(
        &mut self,
        role: Role,
        edges: impl IntoIterator<Item = Edge<L>>,
        epsilons: impl IntoIterator<Item = StateId>,
    ) -> StateId {
        let id = self.reserve();
        self.define(id, role, edges, epsilons);
        id
    }

    pub(crate) fn len(&self) -> usize {
        self.states.len()
    }

    pub(crate) fn ids(&self) -> impl Iterator<Item = StateId> + Clone + use<L> {
        (0..self.len() as u32).map(StateId)
    }

    #[inline]
    pub(crate) fn role(&self, id: StateId) -> Role {
        self.states[id.index()].role
    }

    #[inline]
    pub(crate) fn edges(&self, id: StateId) -> &[Edge<L>] {
        &self.edges[self.states[id.index()].edges.range()]
    }

    #[inline]
    pub(crate) fn epsilons(&self, id: StateId) -> &[StateId] {
        &self.epsilons[self.states[id.index()].epsilons.range()]
    }

    /// The states that `id` goes to on `letter`.
    #[inline]
    pub(crate) fn moves(&self, id: StateId, letter: L) -> impl Iterator<Item = StateId> {
        self.edges_between(id, letter, letter).map(|edge| edge.next)
    }

    /// The edges of `id` that read some of `low..=high`.
    #[inline]
    pub(crate) fn edges_between(
        &self,
        id: StateId,
        low: L,
        high: L,
    ) -> impl Iterator<Item = &Edge<L>> {
        let state = &self.states[id.index()];
        let edges = self.edges(id);
        let mut place = if state.bisect {
            edges.partition_point(|edge| edge.high < low)
        } else {
            0
        };
        std::iter::from_fn(move || {
            loop {
                let edge = edges.get(place).filter(|edge| edge.low <= high)?;
                if low <= edge.high {
                    place += 1;
                    return Some(edge);
                }
                let index = state.edges.start as usize + place;
                place += self.block_highs.below(index, low).max(1);
            }
        })
    }

    /// The same automaton over other letters. `rename` must keep their order, and leave no gaps.
    pub(crate) fn with_letters<M: Letter>(self, rename: impl Fn(L) -> M) -> Nfa<M> {
        let renamed = |edge: Edge<L>| Edge {
            low: rename(edge.low),
            high: rename(edge.high),
            next: edge.next,
        };
        let edges: Vec<_> = self.edges.into_iter().map(renamed).collect();
        let mut block_highs = BlockHighs::default();
        block_highs.update(&edges);
        Nfa {
            states: self.states,
            edges,
            block_highs,
            epsilons: self.epsilons,
            starts: self.starts,
            looks: self.looks,
            several_patterns: self.several_patterns,
        }
    }

    /// The edges of all states.
    pub(crate) fn all_edges(&self) -> &[Edge<L>] {
        &self.edges
    }

    pub(crate) fn accepts_in(&self, id: StateId) -> bool {
        matches!(self.role(id), Role::Accept(_))
    }

    /// Every move as a pair of state numbers, whatever it reads.
    pub(crate) fn arrows(&self) -> impl Iterator<Item = (usize, usize)> + Clone {
        let targets = |id| {
            self.edges(id)
                .iter()
                .map(|edge| edge.next)
                .chain(self.epsilons(id).iter().copied())
        };
        self.ids()
            .flat_map(move |from| targets(from).map(move |to| (from.index(), to.index())))
    }

    /// Bytes in use.
    pub(crate) fn memory(&self) -> usize {
        size_of_val(&self.states[..])
            + size_of_val(&self.edges[..])
            + size_of_val(&self.epsilons[..])
    }
}

impl Nfa {
    /// Every byte that some edge reads.
    pub(crate) fn readable_bytes(&self) -> ByteSet {
        self.edges.iter().fold(ByteSet::EMPTY, |set, edge| {
            set | ByteSet::range(edge.low, edge.high)
        })
    }
}

/// A set of an NFA's states that is emptied in constant time.
#[derive(Clone, Debug, Default)]
pub(crate) struct Visited {
    stamps: Vec<u32>,
    round: u32,
}

impl Visited {
    pub(crate) fn new<L: Letter>(nfa: &Nfa<L>) -> Self {
        Self {
            stamps: vec![0; nfa.len()],
            round: 1,
        }
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        if self.round == u32::MAX {
            self.stamps.fill(0);
            self.round = 0;
        }
        self.round += 1;
    }

    /// Adds `id`, and says whether it is new.
    #[inline]
    pub(crate) fn insert(&mut self, id: StateId) -> bool {
        std::mem::replace(&mut self.stamps[id.index()], self.round) != self.round
    }
}
