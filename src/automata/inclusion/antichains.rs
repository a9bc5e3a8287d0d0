//! For each tuple, the subsets that it has been explored with, and whether one lies within a given set.
//!
//! They are kept in a trie over their sorted states, whose paths without a fork are single nodes. A
//! query follows only the paths that lie within the given set, so it does not slow down as a list would.

use super::Work;
use super::sparse_dfa::{SparseDfa, SubsetId};
use crate::engine::nfa::StateId;
use crate::util::bit_set::BitSet;
use ahash::HashMap;

#[derive(Clone, Copy, Debug)]
struct NodeId(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct ForkId(u32);

/// The states `start..end` of a subset. All subsets below have the same states up to `end`.
#[derive(Clone, Copy)]
struct TrieNode {
    subset: SubsetId,
    start: u32,
    end: u32,
    /// `None` if the subset ends here. No larger one is then needed.
    fork: Option<ForkId>,
}

#[derive(Default)]
pub(super) struct Antichains {
    roots: Vec<Option<NodeId>>,
    nodes: Vec<TrieNode>,
    /// The branches of each fork, with their first states.
    forks: Vec<Vec<(u32, NodeId)>>,
    /// The same by their first states, for the forks that are wide.
    branches: HashMap<(ForkId, u32), NodeId>,
    pending: Vec<NodeId>,
    pub(super) work: Work,
}

/// A fork with more branches than this also has them in the hash table.
const WIDE: usize = 32;

impl Antichains {
    pub(super) fn memory(&self) -> usize {
        size_of_val(&self.roots[..])
            + self.nodes.len() * (size_of::<TrieNode>() + size_of::<(u32, NodeId)>())
            + self.forks.len() * 2 * size_of::<Vec<()>>()
            + self.branches.len() * 2 * size_of::<(ForkId, u32, NodeId)>()
    }

    pub(super) fn is_empty_for(&self, tuple: StateId) -> bool {
        self.roots.get(tuple.index()).is_none_or(Option::is_none)
    }

    /// Whether one of the subsets of `tuple` lies within `set`. At a wide fork, only the branches
    /// for `listed`, which is a part of `set`, may be tried.
    pub(super) fn has_one_within(
        &mut self,
        tuple: StateId,
        set: &BitSet,
        listed: &[u32],
        dfa: &SparseDfa<'_>,
    ) -> bool {
        let is_in = |&state: &u32| set.contains(state as usize);
        self.pending.clear();
        self.pending
            .extend(self.roots.get(tuple.index()).copied().flatten());
        while let Some(id) = self.pending.pop() {
            let node = self.nodes[id.0 as usize];
            let states = &dfa.states(node.subset)[node.start as usize..node.end as usize];
            self.work += 8;
            if !states.iter().all(is_in) {
                continue;
            }
            let Some(fork) = node.fork else {
                return true;
            };
            let branches = &self.forks[fork.0 as usize];
            if branches.len() > WIDE.max(8 * listed.len()) {
                let found = listed
                    .iter()
                    .filter_map(|&state| self.branches.get(&(fork, state)));
                self.pending.extend(found);
            } else {
                let found = branches.iter().filter(|(first, _)| is_in(first));
                self.pending.extend(found.map(|&(_, branch)| branch));
            }
        }
        false
    }

    /// Adds `subset` for `tuple`.
    pub(super) fn insert(&mut self, tuple: StateId, subset: SubsetId, dfa: &SparseDfa<'_>) {
        let states = dfa.states(subset);
        let leaf_from = |start: usize| TrieNode {
            subset,
            start: start as u32,
            end: states.len() as u32,
            fork: None,
        };
        if self.roots.len() <= tuple.index() {
            self.roots.resize(tuple.index() + 1, None);
        }
        let Some(mut id) = self.roots[tuple.index()] else {
            self.roots[tuple.index()] = Some(self.add(leaf_from(0)));
            return;
        };
        loop {
            let node = self.nodes[id.0 as usize];
            let start = node.start as usize;
            let theirs = &dfa.states(node.subset)[..node.end as usize];
            let both = theirs[start..].iter().zip(&states[start..]);
            let common = start + both.take_while(|(theirs, own)| theirs == own).count();
            let Some(&state) = states.get(common) else {
                // All subsets below are larger, and go.
                self.nodes[id.0 as usize] = leaf_from(start);
                return;
            };
            let fork = match (theirs.get(common), node.fork) {
                (Some(&other), _) => self.split(id, common as u32, other),
                (None, Some(fork)) => fork,
                (None, None) => return,
            };
            match self.branch(fork, state) {
                Some(branch) => id = branch,
                None => return self.add_branch(fork, state, leaf_from(common)),
            }
        }
    }

    fn add(&mut self, node: TrieNode) -> NodeId {
        self.nodes.push(node);
        NodeId(self.nodes.len() as u32 - 1)
    }

    /// Ends the node `id` in a new fork at the place `at`, where it has `state`.
    fn split(&mut self, id: NodeId, at: u32, state: u32) -> ForkId {
        let fork = ForkId(self.forks.len() as u32);
        self.forks.push(Vec::with_capacity(2));
        let node = &mut self.nodes[id.0 as usize];
        let rest = TrieNode { start: at, ..*node };
        node.end = at;
        node.fork = Some(fork);
        self.add_branch(fork, state, rest);
        fork
    }

    fn branch(&self, fork: ForkId, state: u32) -> Option<NodeId> {
        let branches = &self.forks[fork.0 as usize];
        if branches.len() > WIDE {
            return self.branches.get(&(fork, state)).copied();
        }
        let found = branches.iter().find(|&&(first, _)| first == state);
        found.map(|&(_, branch)| branch)
    }

    fn add_branch(&mut self, fork: ForkId, state: u32, node: TrieNode) {
        let id = self.add(node);
        let branches = &mut self.forks[fork.0 as usize];
        branches.push((state, id));
        if branches.len() > WIDE {
            let first_new = if branches.len() == WIDE + 1 {
                0
            } else {
                branches.len() - 1
            };
            let new = branches[first_new..].iter();
            self.branches
                .extend(new.map(|&(first, branch)| ((fork, first), branch)));
        }
    }
}
