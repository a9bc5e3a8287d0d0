//! Passing over many edges at once, where a state has thousands and they cannot be bisected.
//!
//! That is so if one edge lies within another, as when a state also loops on every symbol.

use super::{Edge, Letter};

/// The number of edges in a block, for the large and for the small ones.
const BLOCKS: [usize; 2] = [4096, 64];

/// For each full block of the edges of an NFA, the highest letter that any of them reads.
#[derive(Clone, Debug, Default)]
pub(super) struct BlockHighs<L>([Vec<L>; 2]);

impl<L: Letter> BlockHighs<L> {
    /// Takes in the edges that have been appended to `edges`.
    #[inline]
    pub(super) fn update(&mut self, edges: &[Edge<L>]) {
        if L::ARE_FEW {
            return;
        }
        for (highs, size) in self.0.iter_mut().zip(BLOCKS) {
            let blocks = edges[highs.len() * size..].chunks_exact(size);
            highs.extend(blocks.filter_map(|block| block.iter().map(|edge| edge.high).max()));
        }
    }

    /// How many edges from the `index`th on are known to end below `low`.
    #[inline]
    pub(super) fn below(&self, index: usize, low: L) -> usize {
        if L::ARE_FEW || !index.is_multiple_of(BLOCKS[1]) {
            return 0;
        }
        let is_below = |&(highs, size): &(&Vec<L>, usize)| {
            index.is_multiple_of(size) && highs.get(index / size).is_some_and(|&high| high < low)
        };
        let block = self.0.iter().zip(BLOCKS).find(is_below);
        block.map_or(0, |(_, size)| size)
    }
}
