//! A Unicode class as a minimal automaton over the bytes of UTF-8.
//!
//! The class's byte sequences come in sorted order, so those with a common prefix are adjacent and
//! form a trie; interning each node merges the common suffixes. The result is built once for a
//! class and stamped into the NFA wherever the class occurs.

use super::{Edge, Nfa, Role, StateId};
use crate::util::intern::Interner;
use regex_syntax::hir::ClassUnicode;
use regex_syntax::utf8::{Utf8Sequence, Utf8Sequences};
use smallvec::SmallVec;

/// The target that stands for whatever follows the class.
const EXIT: u32 = 0xffff;

/// Nodes, children first. A node is a list of edges, each packed as `low, high, target`.
#[derive(Debug)]
pub(super) struct Template {
    nodes: Interner,
}

impl Template {
    pub(super) fn new(class: &ClassUnicode) -> Self {
        let sequences: Vec<_> = class
            .iter()
            .flat_map(|range| Utf8Sequences::new(range.start(), range.end()))
            .collect();
        let mut template = Self {
            nodes: Interner::default(),
        };
        template.node(&sequences, 0);
        template
    }

    /// The node for sequences that agree in their first `depth` ranges.
    fn node(&mut self, sequences: &[Utf8Sequence], depth: usize) -> u32 {
        let mut edges = SmallVec::<[u32; 32]>::new();
        for group in sequences.chunk_by(|a, b| a.as_slice()[depth] == b.as_slice()[depth]) {
            let range = group[0].as_slice()[depth];
            let target = if group[0].len() == depth + 1 {
                EXIT
            } else {
                self.node(group, depth + 1)
            };
            edges.push(u32::from(range.start) << 24 | u32::from(range.end) << 16 | target);
        }
        // There are fewer than EXIT nodes: one for each 64 code points at most, and a few above
        // them.
        self.nodes.intern(&edges) as u32
    }

    /// Copies the class into `nfa`, leading to `next`, and returns its first state.
    pub(super) fn stamp(&self, nfa: &mut Nfa, next: StateId) -> StateId {
        let base = nfa.len();
        let unpack = |&edge: &u32| Edge {
            low: (edge >> 24) as u8,
            high: (edge >> 16) as u8,
            next: if edge & EXIT == EXIT {
                next
            } else {
                StateId::new(base + (edge & EXIT) as usize)
            },
        };
        for node in 0..self.nodes.len() {
            nfa.add(Role::Plain, self.nodes.get(node).iter().map(unpack), []);
        }
        StateId::new(nfa.len() - 1)
    }
}
