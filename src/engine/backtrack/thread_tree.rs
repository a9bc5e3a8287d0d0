//! The state of a [sub-DFA](super::sub_dfa): the threads that a backtracker could still follow, as
//! a tree of choices and atomic groups.
//!
//! As in the [backward table](crate::engine::lookaround), a failure has a depth, and a choice goes
//! on to its next way only after a failure within its own atomic group. A thread that reaches the
//! end of the sub-DFA counts as failing there, so that every end that the backtracker could reach
//! is found.

use crate::engine::graph::{Graph, NodeId, NodeStep};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum ThreadTree {
    /// The thread has failed, with this many atomic groups open.
    Fail(u16),
    End,
    /// The thread is at this node, which has this depth.
    At(NodeId, u16),
    /// Each way is tried if the one before fails at this depth.
    Choice(u16, Vec<ThreadTree>),
    /// Deeper failures count as one at this depth.
    Atomic(u16, Box<ThreadTree>),
}

/// Computes one transition of a sub-DFA.
pub(super) struct TreeStepper<'a, H> {
    pub(super) graph: &'a Graph,
    /// `None` at the end of the haystack.
    pub(super) byte: Option<u8>,
    /// Whether an assertion holds, or an end is allowed, if the bytes on its two sides settle that.
    pub(super) holds: H,
    /// How many more nodes may be visited.
    pub(super) fuel: usize,
}

impl ThreadTree {
    /// The most atomic groups that can be open when a thread of this tree fails.
    fn depth(&self) -> u16 {
        match self {
            Self::End => 0,
            Self::Fail(depth) | Self::At(_, depth) | Self::Atomic(depth, _) => *depth,
            Self::Choice(_, ways) => ways.iter().map(Self::depth).max().unwrap_or(0),
        }
    }

    fn atomic(depth: u16, inside: Self) -> Self {
        match inside {
            _ if inside.depth() <= depth => inside,
            Self::Fail(_) => Self::Fail(depth),
            _ => Self::Atomic(depth, Box::new(inside)),
        }
    }

    fn choice(depth: u16, ways: Vec<Self>) -> Self {
        let mut kept = Vec::new();
        let flattened = ways.into_iter().flat_map(|way| match way {
            Self::Choice(own, ways) if own == depth => ways,
            other => vec![other],
        });
        for way in flattened {
            let has_left_group = way.depth() < depth;
            if way != Self::Fail(depth) && !kept.contains(&way) {
                kept.push(way);
            }
            if has_left_group {
                break;
            }
        }
        // Outside atomic groups every way is tried in the end, so their order does not matter.
        if depth == 0 {
            kept.sort();
        }
        if kept.len() > 1 {
            Self::Choice(depth, kept)
        } else {
            kept.pop().unwrap_or(Self::Fail(depth))
        }
    }

    fn has_end(&self) -> bool {
        match self {
            Self::End => true,
            Self::Fail(_) | Self::At(..) => false,
            Self::Choice(_, ways) => ways.iter().any(Self::has_end),
            Self::Atomic(_, inside) => inside.has_end(),
        }
    }

    /// Returns whether a thread is sure to reach the end, and the tree without that thread. `None`
    /// if an atomic group leaves that undecided.
    pub(super) fn without_end(self) -> Option<(bool, Self)> {
        let mut ways = match self {
            Self::Choice(0, ways) => ways,
            other => vec![other],
        };
        let ends = ways.extract_if(.., |way| *way == Self::End).count() > 0;
        (!ways.iter().any(Self::has_end)).then(|| (ends, Self::choice(0, ways)))
    }
}

impl<H: Fn(&NodeStep) -> Option<bool>> TreeStepper<'_, H> {
    /// The threads of `tree` after the byte. `None` if the fuel runs out or an assertion is
    /// undecided.
    pub(super) fn after(&mut self, tree: &ThreadTree) -> Option<ThreadTree> {
        Some(match tree {
            ThreadTree::Fail(_) | ThreadTree::End => tree.clone(),
            ThreadTree::At(id, _) => self.after_node(*id)?,
            ThreadTree::Choice(depth, ways) => ThreadTree::choice(
                *depth,
                ways.iter()
                    .map(|way| self.after(way))
                    .collect::<Option<_>>()?,
            ),
            ThreadTree::Atomic(depth, inside) => ThreadTree::atomic(*depth, self.after(inside)?),
        })
    }

    fn after_node(&mut self, id: NodeId) -> Option<ThreadTree> {
        self.fuel = self.fuel.checked_sub(1)?;
        let node = &self.graph.nodes[id.index()];
        Some(match &node.step {
            NodeStep::Take(members) if self.byte.is_some_and(|byte| members.has(byte.into())) => {
                ThreadTree::At(node.next, self.graph.nodes[node.next.index()].depth)
            }
            NodeStep::Accept(_) if (self.holds)(&node.step)? => ThreadTree::End,
            NodeStep::Look(_) | NodeStep::Around(_) if (self.holds)(&node.step)? => {
                self.after_node(node.next)?
            }
            NodeStep::Fork(second) => ThreadTree::choice(
                node.depth,
                vec![self.after_node(node.next)?, self.after_node(*second)?],
            ),
            NodeStep::Pass => ThreadTree::atomic(node.depth, self.after_node(node.next)?),
            NodeStep::Take(_) | NodeStep::Accept(_) | NodeStep::Look(_) | NodeStep::Around(_) => {
                ThreadTree::Fail(node.depth)
            }
            NodeStep::Save(_) | NodeStep::Turn | NodeStep::LeaveIfEmpty(_) => {
                unreachable!("no sub-DFA has these")
            }
        })
    }
}
