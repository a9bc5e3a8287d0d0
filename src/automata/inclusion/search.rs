//! One search through the pairs, which can be left and taken up again.

use super::antichains::Antichains;
use super::space::Space;
use super::sparse_dfa::SubsetId;
use super::{Choices, Work};
use crate::engine::dfa::OverBudget;
use crate::engine::nfa::{Edge, StateId, SymbolId};
use ahash::HashMap;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// Which pair is explored next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Order {
    /// The one through which the shortest word may lead, by its depth and its tuple's distance (A*).
    /// The pairs of a tuple then come in order of depth, so none is dropped for a deeper one.
    Nearest,
    /// The one with the smallest subset.
    Smallest,
}

pub(super) enum Outcome {
    Open,
    NoWord,
    Word(Choices),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct PairId(u32);

#[derive(Clone, Copy)]
struct Pair {
    tuple: StateId,
    subset: SubsetId,
    /// The length of the word that has led here.
    depth: u32,
    /// Unless the depth is zero: the pair before, and the symbols that lead here from that.
    parent: PairId,
    symbols: (SymbolId, SymbolId),
}

/// Of pairs with the same rank, the newest comes first.
type Queued = (Reverse<[u32; 2]>, PairId);

/// A depth for each pair. Most tuples have one subset, and all do if the question is emptiness.
#[derive(Default)]
struct Depths {
    /// For each tuple, its first subset and the depth of that.
    first: Vec<Option<(SubsetId, u32)>>,
    others: HashMap<(StateId, SubsetId), u32>,
}

impl Depths {
    /// It is `u32::MAX` for a new pair.
    fn of(&mut self, tuple: StateId, subset: SubsetId) -> &mut u32 {
        if self.first.len() <= tuple.index() {
            self.first.resize(tuple.index() + 1, None);
        }
        match self.first[tuple.index()].get_or_insert((subset, u32::MAX)) {
            (first, depth) if *first == subset => depth,
            _ => self.others.entry((tuple, subset)).or_insert(u32::MAX),
        }
    }

    fn memory(&self) -> usize {
        // A hash table is about half full.
        size_of_val(&self.first[..]) + self.others.len() * 2 * size_of::<(StateId, SubsetId, u32)>()
    }
}

pub(super) struct Search {
    order: Order,
    /// Only words that are shorter than this are looked for.
    pub(super) below: u32,
    pairs: Vec<Pair>,
    /// The least depth with which each pair has been queued.
    depths: Depths,
    queue: BinaryHeap<Queued>,
    explored: Antichains,
    edges: Vec<Edge<SymbolId>>,
    work: Work,
}

impl Search {
    pub(super) fn new(space: &mut Space<'_>, order: Order, below: u32) -> Result<Self, OverBudget> {
        let mut search = Self {
            order,
            below,
            pairs: Vec::new(),
            depths: Depths::default(),
            queue: BinaryHeap::new(),
            explored: Antichains::default(),
            edges: Vec::new(),
            work: 0,
        };
        let subset = space.dfa.start();
        for tuple in space.tuples.starts(space.budget)? {
            let start = Pair {
                tuple,
                subset,
                depth: 0,
                parent: PairId(0),
                symbols: Default::default(),
            };
            search.offer(space, start);
        }
        Ok(search)
    }

    /// The number of pairs that have been queued.
    pub(super) fn len(&self) -> usize {
        self.pairs.len()
    }

    pub(super) fn memory(&self) -> usize {
        let lists = size_of_val(&self.pairs[..]) + self.queue.len() * size_of::<Queued>();
        lists + self.depths.memory() + self.explored.memory()
    }

    /// The bytes that are left of the budget.
    fn room(&self, space: &Space<'_>) -> Result<usize, OverBudget> {
        let used = self.memory() + space.memory();
        space.budget.checked_sub(used).ok_or(OverBudget)
    }

    /// Goes on for about so much `work`. After an error it can go on again, if there is more room.
    pub(super) fn run(&mut self, space: &mut Space<'_>, work: Work) -> Result<Outcome, OverBudget> {
        self.work = 0;
        self.explored.work = 0;
        space.dfa.work = 0;
        while self.work + self.explored.work + space.dfa.work < work {
            let Some((rank, id)) = self.queue.pop() else {
                return Ok(Outcome::NoWord);
            };
            let pair = self.pairs[id.0 as usize];
            let distance = space.tuples.distance(pair.tuple);
            self.work += 32 + space.dfa.states(pair.subset).len();
            if pair.depth + distance >= self.below {
                continue;
            } else if distance == 0 && !space.dfa.accepts(pair.subset) {
                return Ok(Outcome::Word(self.word_to(pair)));
            } else if space.is_covered(pair.tuple, pair.subset, &mut self.explored) {
                continue;
            }
            if let Err(full) = self.expand(space, id) {
                self.queue.push((rank, id));
                return Err(full);
            }
            if space.has_subsets() {
                self.explored.insert(pair.tuple, pair.subset, &space.dfa);
            }
        }
        Ok(Outcome::Open)
    }

    /// Queues the pairs that follow the pair `id`.
    fn expand(&mut self, space: &mut Space<'_>, id: PairId) -> Result<(), OverBudget> {
        let from = self.pairs[id.0 as usize];
        let room = self.room(space)?;
        space.tuples.edges(from.tuple, &mut self.edges, room)?;
        for index in 0..self.edges.len() {
            let edge = self.edges[index];
            let mut first = edge.low;
            while first <= edge.high {
                let (subset, last) = space.dfa.next(from.subset, first);
                let last = last.min(edge.high);
                let pair = Pair {
                    tuple: edge.next,
                    subset,
                    depth: from.depth + 1,
                    parent: id,
                    symbols: (first, last),
                };
                if self.offer(space, pair) {
                    self.room(space)?;
                }
                self.work += 16;
                first = SymbolId(last.0 + 1);
            }
        }
        Ok(())
    }

    /// Queues `pair` unless it is known, and says whether it did.
    fn offer(&mut self, space: &Space<'_>, pair: Pair) -> bool {
        // A search for any word has no use for a shorter way to a pair.
        let depth = if self.order == Order::Nearest {
            pair.depth
        } else {
            0
        };
        let known = self.depths.of(pair.tuple, pair.subset);
        if *known <= depth {
            return false;
        }
        *known = depth;
        let distance = space.tuples.distance(pair.tuple);
        let size = space.dfa.states(pair.subset).len() as u32;
        let rank = match self.order {
            Order::Nearest => [pair.depth + distance, size],
            Order::Smallest if distance == 0 && !space.dfa.accepts(pair.subset) => [0, 0],
            Order::Smallest => [size, distance],
        };
        self.queue
            .push((Reverse(rank), PairId(self.pairs.len() as u32)));
        self.pairs.push(pair);
        true
    }

    fn word_to(&self, mut pair: Pair) -> Choices {
        let mut word = Vec::new();
        while pair.depth > 0 {
            word.push(pair.symbols);
            pair = self.pairs[pair.parent.0 as usize];
        }
        word.reverse();
        word
    }
}
