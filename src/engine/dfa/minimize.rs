//! Hopcroft's minimization: split blocks of states until no word tells two states of a block apart.
//!
//! States start out together if they report the same patterns. A block then splits every other by
//! which states lead into it on a column. Only the smaller half of a split has to do that again,
//! which gives O(m log n) for m transitions. The dead state is a block of its own and never needs
//! its turn, so transitions to it, usually most of the table, are not even listed.

use super::{Column, DfaId, Table};
use crate::engine::nfa::graph::Grouped;

impl Table {
    /// The smallest table that reports the same. The table must be trimmed.
    pub(crate) fn minimize(&self) -> Table {
        let incoming = self.ids().enumerate().flat_map(|(row, id)| {
            let live = self
                .columns()
                .zip(self.transitions(id))
                .filter(|&(_, to)| to != DfaId::DEAD);
            live.map(move |(column, to)| (self.row(to), (column, row as u32)))
        });
        let incoming: Grouped<(Column, u32)> = Grouped::new(self.len(), incoming);
        let mut partition = Partition::new(self.len(), |row| {
            let id = self.id(row as usize);
            (row != 0, self.output(id), self.end_output(id))
        });

        let mut sources = vec![Vec::new(); self.width()];
        let mut columns = Vec::new();
        let mut pending: Vec<usize> = (1..partition.blocks.len()).collect();
        while let Some(splitter) = pending.pop() {
            for &row in partition.members(splitter) {
                for &(column, source) in incoming.get(row as usize) {
                    if sources[column.index()].is_empty() {
                        columns.push(column);
                    }
                    sources[column.index()].push(source);
                }
            }
            for column in columns.drain(..) {
                let before = partition.blocks.len();
                partition.split_by(sources[column.index()].drain(..));
                pending.extend(before..partition.blocks.len());
            }
        }
        self.quotient(partition.blocks.len(), |row| {
            partition.locations[row].block as usize
        })
    }
}

/// Rows in blocks. Each block is a stretch of `rows`, with the rows that `split_by` has selected at
/// the front.
struct Partition {
    rows: Vec<u32>,
    locations: Vec<RowLocation>,
    blocks: Vec<PartitionBlock>,
    touched: Vec<u32>,
}

#[derive(Clone, Copy, Default)]
struct RowLocation {
    block: u32,
    index: u32,
}

#[derive(Clone, Copy)]
struct PartitionBlock {
    start: u32,
    selected_end: u32,
    end: u32,
}

impl PartitionBlock {
    fn new(start: u32, end: u32) -> Self {
        Self {
            start,
            selected_end: start,
            end,
        }
    }
}

impl Partition {
    /// One block for each key, in the order of the keys.
    fn new<K: Ord>(len: usize, key: impl Fn(u32) -> K) -> Self {
        let mut rows: Vec<u32> = (0..len as u32).collect();
        rows.sort_by_key(|&row| key(row));
        let mut locations = vec![RowLocation::default(); len];
        let mut blocks = Vec::new();
        let mut index = 0;
        for members in rows.chunk_by(|&a, &b| key(a) == key(b)) {
            let start = index;
            for &row in members {
                locations[row as usize] = RowLocation {
                    block: blocks.len() as u32,
                    index,
                };
                index += 1;
            }
            blocks.push(PartitionBlock::new(start, index));
        }
        Self {
            rows,
            locations,
            blocks,
            touched: Vec::new(),
        }
    }

    fn members(&self, block: usize) -> &[u32] {
        &self.rows[self.blocks[block].start as usize..self.blocks[block].end as usize]
    }

    /// Separates `selected`, which has no repeats, from the rest of each block. The smaller part is
    /// the new block.
    fn split_by(&mut self, selected: impl Iterator<Item = u32>) {
        for row in selected {
            let RowLocation {
                block: number,
                index,
            } = self.locations[row as usize];
            let block = &mut self.blocks[number as usize];
            if block.end - block.start == 1 {
                continue;
            }
            if block.selected_end == block.start {
                self.touched.push(number);
            }
            self.rows.swap(index as usize, block.selected_end as usize);
            self.locations[self.rows[index as usize] as usize].index = index;
            self.locations[row as usize].index = block.selected_end;
            block.selected_end += 1;
        }
        while let Some(number) = self.touched.pop() {
            let PartitionBlock {
                start,
                selected_end,
                end,
            } = self.blocks[number as usize];
            let front = PartitionBlock::new(start, selected_end);
            let back = PartitionBlock::new(selected_end, end);
            let (smaller, larger) = if selected_end - start < end - selected_end {
                (front, back)
            } else {
                (back, front)
            };
            self.blocks[number as usize] = larger;
            if smaller.start < smaller.end {
                for &row in &self.rows[smaller.start as usize..smaller.end as usize] {
                    self.locations[row as usize].block = self.blocks.len() as u32;
                }
                self.blocks.push(smaller);
            }
        }
    }
}
