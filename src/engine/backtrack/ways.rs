//! The ways that a backtracker still has through a [segment](super::sub_dfa), as the state of a DFA.
//!
//! As in [foresight](crate::engine::lookaround), a failure has a depth, and a choice goes on to its next way
//! only after a failure within its own atomic group. A way that comes to the end of the segment
//! counts as failing there, so that all ends show which the backtracker could come to.

use crate::engine::graph::{Graph, NodeId, Step};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Ways {
    /// With so many atomic groups open.
    Fail(u16),
    End,
    /// It comes to this node, which has this depth.
    At(NodeId, u16),
    /// Each is tried if the one before fails at this depth.
    Choice(u16, Vec<Ways>),
    /// Deeper failures count as one at this depth.
    Atomic(u16, Box<Ways>),
}

/// One step from one state.
pub(super) struct Stepper<'a, H> {
    pub(super) graph: &'a Graph,
    /// `None` at the end of the haystack.
    pub(super) byte: Option<u8>,
    /// Whether an assertion holds, or an end is allowed, if the bytes on its two sides settle that.
    pub(super) holds: H,
    /// So many more nodes may be passed.
    pub(super) fuel: usize,
}

impl Ways {
    /// It cannot fail with more groups open.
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
        // Outside atomic groups all are tried in the end.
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

    /// Whether it is sure to come to the end, and the other ways. `None` if that is not yet settled.
    pub(super) fn without_end(self) -> Option<(bool, Self)> {
        let mut ways = match self {
            Self::Choice(0, ways) => ways,
            other => vec![other],
        };
        let ends = ways.extract_if(.., |way| *way == Self::End).count() > 0;
        (!ways.iter().any(Self::has_end)).then(|| (ends, Self::choice(0, ways)))
    }
}

impl<H: Fn(&Step) -> Option<bool>> Stepper<'_, H> {
    /// What is left of `ways` after the byte. `None` if that is too hard to say.
    pub(super) fn after(&mut self, ways: &Ways) -> Option<Ways> {
        Some(match ways {
            Ways::Fail(_) | Ways::End => ways.clone(),
            Ways::At(id, _) => self.after_node(*id)?,
            Ways::Choice(depth, ways) => Ways::choice(
                *depth,
                ways.iter()
                    .map(|way| self.after(way))
                    .collect::<Option<_>>()?,
            ),
            Ways::Atomic(depth, inside) => Ways::atomic(*depth, self.after(inside)?),
        })
    }

    fn after_node(&mut self, id: NodeId) -> Option<Ways> {
        self.fuel = self.fuel.checked_sub(1)?;
        let node = &self.graph.nodes[id.index()];
        Some(match &node.step {
            Step::Take(members) if self.byte.is_some_and(|byte| members.has(byte.into())) => {
                Ways::At(node.next, self.graph.nodes[node.next.index()].depth)
            }
            Step::Accept(_) if (self.holds)(&node.step)? => Ways::End,
            Step::Look(_) | Step::Around(_) if (self.holds)(&node.step)? => {
                self.after_node(node.next)?
            }
            Step::Fork(second) => Ways::choice(
                node.depth,
                vec![self.after_node(node.next)?, self.after_node(*second)?],
            ),
            Step::Pass => Ways::atomic(node.depth, self.after_node(node.next)?),
            Step::Take(_) | Step::Accept(_) | Step::Look(_) | Step::Around(_) => {
                Ways::Fail(node.depth)
            }
            Step::Save(_) | Step::Turn | Step::LeaveIfEmpty(_) => {
                unreachable!("no segment has these")
            }
        })
    }
}
