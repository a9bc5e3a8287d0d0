//! The outcomes of one graph over one window.
//!
//! Storing every outcome would take too much memory. The pass keeps one row for each block of about
//! √n positions, and a block is recomputed from that row when a walk reaches it.

use super::UnitText;
use super::walk::Shortcuts;
use crate::engine::graph::{Graph, Graphs, NodeId, NodeStep};
use crate::syntax::pattern::{AroundId, Toward};
use regex_syntax::hir::Look;
use std::ops::Range;

/// The result of backtracking from a node: a match, open (it depends on text beyond the window), or
/// a failure with the number of atomic groups that were open.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct NodeOutcome(u16);

impl NodeOutcome {
    const MATCHES: Self = Self(0);
    const OPEN: Self = Self(1);

    #[inline]
    pub(super) fn fails_at(depth: u16) -> Self {
        Self(2 + depth)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Truth {
    No,
    Yes,
    Open,
}

/// The [`Truth`] of one graph at each position of a window, in two bits each.
#[derive(Debug, Default)]
pub(super) struct Truths {
    first: usize,
    bits: Vec<u8>,
}

impl Truths {
    /// Nothing matches from before the window, or from within a character.
    #[inline]
    pub(super) fn at(&self, at: usize) -> Truth {
        let Some(place) = at.checked_sub(self.first) else {
            return Truth::No;
        };
        [Truth::No, Truth::Yes, Truth::Open]
            [usize::from(self.bits[place / 4] >> (place % 4 * 2) & 3)]
    }

    #[inline]
    fn set(&mut self, at: usize, outcome: NodeOutcome) {
        let truth = match outcome {
            NodeOutcome::MATCHES => Truth::Yes,
            NodeOutcome::OPEN => Truth::Open,
            _ => Truth::No,
        };
        let place = at - self.first;
        self.bits[place / 4] |= (truth as u8) << (place % 4 * 2);
    }

    pub(super) fn memory(&self) -> usize {
        self.bits.capacity()
    }
}

/// The haystack, and the truths of the graphs before the one at hand.
#[derive(Clone, Copy)]
pub(super) struct PassInput<'a> {
    pub(super) units: UnitText<'a>,
    pub(super) truths: &'a [Truths],
}

#[derive(Debug, Default)]
pub(super) struct OutcomeRows {
    pub(super) window: Range<usize>,
    /// More text follows the window.
    is_open: bool,
    block_len: usize,
    /// For each block, the row at the start of the unit that holds its first position. The last is
    /// at the window's end.
    kept: Vec<NodeOutcome>,
    /// The recomputed rows of one even and one odd block, each with its block number. With two, a
    /// walk can cross a block boundary back and forth without recomputing.
    blocks: [(Option<usize>, Vec<NodeOutcome>); 2],
    pub(super) shortcuts: Shortcuts,
    /// No match may end here.
    pub(super) refused_end: Option<usize>,
}

/// What a pass needs.
struct Pass<'a> {
    graphs: &'a Graphs,
    graph: &'a Graph,
    input: PassInput<'a>,
    /// The end of the window, if more text follows it.
    open_at: Option<usize>,
    refused_end: Option<usize>,
}

impl Pass<'_> {
    /// Fills `row` for position `at`. `unit` is the character or byte consumed there, and `then` is
    /// the row of the position that it leads to.
    #[inline]
    fn fill_row(
        &self,
        at: usize,
        unit: Option<char>,
        then: &[NodeOutcome],
        row: &mut [NodeOutcome],
    ) {
        let is_open = self.open_at == Some(at);
        let takes_open = is_open && self.graph.toward != Toward::BehindAny;
        for (place, node) in self.graph.nodes.iter().enumerate() {
            let fails = NodeOutcome::fails_at(node.depth);
            let next = node.next.index();
            row[place] = match &node.step {
                NodeStep::Accept(_) if self.refused_end == Some(at) => fails,
                NodeStep::Accept(_) => NodeOutcome::MATCHES,
                NodeStep::Take(_) if takes_open => NodeOutcome::OPEN,
                NodeStep::Take(members) if unit.is_some_and(|unit| members.has(unit)) => then[next],
                NodeStep::Take(_) => fails,
                NodeStep::Fork(second) if row[next] >= fails => row[second.index()],
                // The next node fails at the same depth, so the assertion need not be tested.
                NodeStep::Look(_) | NodeStep::Around(_) if row[next] == fails => fails,
                NodeStep::Look(look) if is_open && !matches!(look, Look::Start | Look::StartLF) => {
                    NodeOutcome::OPEN
                }
                NodeStep::Look(look)
                    if !self
                        .graphs
                        .looks
                        .holds_at(*look, self.input.units.bytes, at) =>
                {
                    fails
                }
                NodeStep::Around(id) => match self.holds(*id, at) {
                    Truth::Yes => row[next],
                    Truth::No => fails,
                    Truth::Open => NodeOutcome::OPEN,
                },
                NodeStep::Fork(_) | NodeStep::Look(_) | NodeStep::Save(_) => row[next],
                NodeStep::Pass => row[next].min(fails),
                NodeStep::Turn | NodeStep::LeaveIfEmpty(_) => {
                    unreachable!("only drafts have turns")
                }
            };
        }
    }

    #[inline]
    fn holds(&self, id: AroundId, at: usize) -> Truth {
        let around = &self.graphs.all[id.index()];
        let PassInput { units, truths } = self.input;
        let start = around.start_for(units, at);
        match (
            start.map_or(Truth::No, |start| truths[id.index()].at(start)),
            around.is_negated,
        ) {
            (Truth::Yes, true) => Truth::No,
            (Truth::No, true) => Truth::Yes,
            (truth, _) => truth,
        }
    }

    /// Computes rows from the end of `within`, whose row is `row`, back to its start. Calls `visit`
    /// with the range of each unit and the row at its start.
    fn leftwards(
        &self,
        within: Range<usize>,
        mut row: Vec<NodeOutcome>,
        mut visit: impl FnMut(Range<usize>, &[NodeOutcome]),
    ) {
        let units = self.input.units;
        let mut then = row.clone();
        let mut end = within.end;
        while end > within.start {
            let at = units.floor(end - 1);
            std::mem::swap(&mut row, &mut then);
            self.fill_row(at, units.after(at).1, &then, &mut row);
            visit(at..end, &row);
            end = at;
        }
    }
}

impl Graph {
    /// Where the body of this look-around starts, when it is tested at `at`.
    #[inline]
    pub(super) fn start_for(&self, units: UnitText<'_>, at: usize) -> Option<usize> {
        if let Toward::Behind(count) = self.toward {
            units.back(at, count)
        } else {
            Some(at)
        }
    }
}

impl OutcomeRows {
    fn pass<'a>(&self, graphs: &'a Graphs, number: usize, input: PassInput<'a>) -> Pass<'a> {
        Pass {
            graphs,
            graph: &graphs.all[number],
            input,
            open_at: self.is_open.then_some(self.window.end),
            refused_end: self.refused_end,
        }
    }

    /// Runs the pass for graph `number` over `window`, which must not split a unit. `is_open` says
    /// that more text follows the window.
    pub(super) fn fill(
        &mut self,
        graphs: &Graphs,
        number: usize,
        input: PassInput<'_>,
        window: Range<usize>,
        is_open: bool,
        truths: &mut Truths,
    ) {
        self.window = window.clone();
        self.is_open = is_open;
        self.block_len = window.len().isqrt().max(Shortcuts::SPACING);
        self.blocks[0].0 = None;
        self.blocks[1].0 = None;
        self.shortcuts.clear();
        truths.first = window.start;
        truths.bits.clear();
        truths.bits.resize(window.len() / 4 + 1, 0);

        let pass = self.pass(graphs, number, input);
        let width = pass.graph.nodes.len();
        let entry = pass.graph.entry.index();
        let mut row = vec![NodeOutcome::default(); width];
        if pass.graph.toward == Toward::BehindAny {
            let mut then = row.clone();
            let mut at = window.start;
            let mut unit = None;
            loop {
                pass.fill_row(at, unit, &then, &mut row);
                truths.set(at, row[entry]);
                if at == window.end {
                    return;
                }
                let (len, next) = input.units.after(at);
                // A unit can cross the end of the window if the text has changed.
                // See "Mapped files" in docs/architecture.md.
                at = window.end.min(at + len);
                unit = next;
                std::mem::swap(&mut row, &mut then);
            }
        }

        pass.fill_row(window.end, None, &[], &mut row);
        truths.set(window.end, row[entry]);
        let kept_rows = if pass.graph.is_walked {
            window.len() / self.block_len + 2
        } else {
            0
        };
        self.kept = row.repeat(kept_rows);
        pass.leftwards(window.clone(), row, |unit, row| {
            truths.set(unit.start, row[entry]);
            let block = (unit.start - window.start).div_ceil(self.block_len);
            if kept_rows > 0 && window.start + block * self.block_len < unit.end {
                self.kept[block * width..][..width].copy_from_slice(row);
            }
        });
    }

    /// The outcome of `node` at `at`. `self` must be the table of graph `number`, and that graph
    /// must have `is_walked` set.
    #[inline]
    pub(super) fn outcome(
        &mut self,
        graphs: &Graphs,
        number: usize,
        input: PassInput<'_>,
        node: NodeId,
        at: usize,
    ) -> NodeOutcome {
        debug_assert!((self.window.start..=self.window.end).contains(&at));
        let place = at - self.window.start;
        let width = graphs.all[number].nodes.len();
        let block = place / self.block_len;
        if self.blocks[block % 2].0 != Some(block) {
            self.recompute_block(&self.pass(graphs, number, input), block);
        }
        self.blocks[block % 2].1[place % self.block_len * width + node.index()]
    }

    fn recompute_block(&mut self, pass: &Pass<'_>, block: usize) {
        let width = pass.graph.nodes.len();
        let start = self.window.start + block * self.block_len;
        let end = pass
            .input
            .units
            .floor(self.window.end.min(start + self.block_len));
        let (number, rows) = &mut self.blocks[block % 2];
        *number = Some(block);
        rows.resize((self.block_len + 1) * width, NodeOutcome::default());
        let mut store = |at: usize, row: &[NodeOutcome]| {
            if let Some(place) = at.checked_sub(start) {
                rows[place * width..][..width].copy_from_slice(row);
            }
        };
        let last = &self.kept[(block + 1) * width..][..width];
        store(end, last);
        pass.leftwards(start..end, last.to_vec(), |unit, row| {
            store(unit.start, row)
        });
    }

    pub(super) fn memory(&self) -> usize {
        size_of::<NodeOutcome>()
            * (self.kept.capacity() + self.blocks[0].1.capacity() + self.blocks[1].1.capacity())
    }
}
