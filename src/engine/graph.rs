//! Patterns as graphs over units (characters or bytes), for the backward table and the sub-DFAs.
//! Nodes are ordered so that each node's outcome can be computed from those before it.
//!
//! Whether a loop goes on depends on whether its turn has taken text. So a draft of the graph is
//! unrolled: each node pairs a draft node with the number of enclosing loops whose turn is still
//! empty. No path then leads back to a node without taking text.

use crate::analysis::reach::Reach;
use crate::engine::nfa::{Looks, PatternId, Slot, first_character};
use crate::syntax::pattern::{
    AroundId, Mark, Marks, Toward, classes_of, is_empty_loop, is_one_unit,
};
use crate::util::byte_set::ByteSet;
use crate::util::stack::deeper;
use ahash::HashMap;
use regex_syntax::hir::{Class, ClassUnicodeRange, Hir, HirKind, Look, Repetition};
use std::sync::Arc;

/// A haystack, as units: characters and invalid bytes if `is_unicode`, and otherwise single bytes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct UnitText<'a> {
    pub(crate) bytes: &'a [u8],
    pub(crate) is_unicode: bool,
}

impl UnitText<'_> {
    /// The length of the unit that starts at `at`, and its character. Without `is_unicode`, a byte
    /// stands for the character with the same number.
    #[inline]
    pub(crate) fn after(self, at: usize) -> (usize, Option<char>) {
        if !self.is_unicode {
            return (1, Some(self.bytes[at].into()));
        }
        let character = first_character(&self.bytes[at..]);
        (character.map_or(1, char::len_utf8), character)
    }

    /// Where the unit starts that holds position `at`, which may be the end of the haystack.
    #[inline]
    pub(crate) fn floor(self, at: usize) -> usize {
        let is_continuation =
            |at: usize| self.bytes.get(at).is_some_and(|byte| byte & 0xc0 == 0x80);
        if !self.is_unicode || !is_continuation(at) {
            return at;
        }
        let lead = (at.saturating_sub(3)..at)
            .rev()
            .find(|&lead| !is_continuation(lead));
        lead.filter(|&lead| lead + self.after(lead).0 > at)
            .unwrap_or(at)
    }

    /// The position `units` units before `at`.
    #[inline]
    pub(crate) fn back(self, at: usize, units: usize) -> Option<usize> {
        let bytes_back = at.checked_sub(units)?;
        if !self.is_unicode || self.bytes[bytes_back..at].is_ascii() {
            return Some(bytes_back);
        }
        (0..units).try_fold(at, |at, _| Some(self.floor(at.checked_sub(1)?)))
    }
}

/// An index into [`Graph::nodes`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct NodeId(u32);

impl NodeId {
    #[inline]
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Debug)]
pub(crate) struct Members {
    /// The members below 256.
    low: ByteSet,
    all: Box<[ClassUnicodeRange]>,
}

impl Members {
    fn of(class: &Class) -> Self {
        let all: Box<[_]> = match class {
            Class::Unicode(class) => class.ranges().into(),
            Class::Bytes(class) => class
                .iter()
                .map(|range| ClassUnicodeRange::new(range.start().into(), range.end().into()))
                .collect(),
        };
        let low = all.iter().map_while(|range| {
            Some(ByteSet::range(
                range.start().try_into().ok()?,
                range.end().try_into().unwrap_or(u8::MAX),
            ))
        });
        Self {
            low: low.fold(ByteSet::EMPTY, |all, more| all | more),
            all,
        }
    }

    #[inline]
    pub(crate) fn has(&self, unit: char) -> bool {
        if let Ok(byte) = u8::try_from(unit) {
            return self.low.contains(byte);
        }
        let place = self.all.partition_point(|range| range.end() < unit);
        self.all
            .get(place)
            .is_some_and(|range| range.start() <= unit)
    }
}

#[derive(Clone, Debug)]
pub(crate) enum NodeStep {
    Accept(PatternId),
    Take(Arc<Members>),
    /// Goes here if the next node fails.
    Fork(NodeId),
    Look(Look),
    Around(AroundId),
    Save(Slot),
    /// Does nothing. It stands before an atomic group, so that failures within the group get this
    /// node's depth.
    Pass,
    /// Only in drafts: a turn of a loop begins.
    Turn,
    /// Only in drafts: a turn ends, and if it was empty, the loop is left for this node.
    LeaveIfEmpty(NodeId),
}

#[derive(Clone, Debug)]
pub(crate) struct GraphNode {
    pub(crate) step: NodeStep,
    pub(crate) next: NodeId,
    /// How many atomic groups are open.
    pub(crate) depth: u16,
}

#[derive(Debug)]
pub(crate) struct Graph {
    /// Each node comes after those that it leads to without taking text.
    pub(crate) nodes: Vec<GraphNode>,
    pub(crate) entry: NodeId,
    pub(crate) toward: Toward,
    pub(crate) is_negated: bool,
    /// Matches of this graph must be walked, to find the span or groups.
    pub(crate) is_walked: bool,
}

impl Graph {
    /// The graph of `hir`, valid only for ASCII text.
    pub(crate) fn for_ascii(hir: &Hir) -> Self {
        Draft {
            is_for_ascii: true,
            ..Draft::default()
        }
        .graph(std::slice::from_ref(hir), Toward::Ahead)
    }
}

#[derive(Debug)]
pub(crate) struct Graphs {
    /// One graph for each look-around, and last the graph of the patterns.
    pub(crate) all: Vec<Graph>,
    pub(crate) looks: Looks,
    /// A bound on the text that look-behind reads before the start of a match.
    pub(crate) behind: Reach,
    is_unicode: bool,
}

impl Graphs {
    pub(crate) fn new(patterns: &[Hir], marks: &Marks, behind: Reach, line_terminator: u8) -> Self {
        let mut draft = Draft {
            is_unicode: marks.is_unicode,
            ..Draft::default()
        };
        let mut all = Vec::new();
        for around in &marks.arounds {
            let is_walked = !around.is_negated && marks.shows_groups(&around.body);
            let graph = draft.graph(std::slice::from_ref(&around.body), around.toward);
            all.push(Graph {
                is_negated: around.is_negated,
                is_walked,
                ..graph
            });
        }
        all.push(draft.graph(patterns, Toward::Ahead));
        Self {
            all,
            looks: Looks::all(line_terminator),
            behind,
            is_unicode: marks.is_unicode,
        }
    }

    pub(crate) fn units<'h>(&self, haystack: &'h [u8]) -> UnitText<'h> {
        UnitText {
            bytes: haystack,
            is_unicode: self.is_unicode,
        }
    }
}

#[derive(Default)]
struct Draft {
    nodes: Vec<GraphNode>,
    /// Keyed by the address of the class, so that the copies of a repeat share their members.
    members: HashMap<usize, Arc<Members>>,
    is_unicode: bool,
    /// The graph will only see ASCII text.
    is_for_ascii: bool,
    is_reversed: bool,
}

impl Draft {
    fn graph(&mut self, patterns: &[Hir], toward: Toward) -> Graph {
        self.nodes.clear();
        self.is_reversed = toward == Toward::BehindAny;
        let mut ways = Vec::new();
        for (number, pattern) in patterns.iter().enumerate() {
            let end = self.add(
                NodeStep::Accept(PatternId::new(number)),
                NodeId::default(),
                0,
            );
            ways.push(self.piece(pattern, end, 0));
        }
        let entry = self.choice(ways, 0);
        let (nodes, entry) = unrolled(&self.nodes, entry);
        Graph {
            nodes,
            entry,
            toward,
            is_negated: false,
            is_walked: true,
        }
    }

    fn add(&mut self, step: NodeStep, next: NodeId, depth: u16) -> NodeId {
        self.nodes.push(GraphNode { step, next, depth });
        NodeId(
            u32::try_from(self.nodes.len() - 1).expect("size limits keep graphs below 2^32 nodes"),
        )
    }

    fn choice(&mut self, ways: Vec<NodeId>, depth: u16) -> NodeId {
        let fork = |later, way| self.add(NodeStep::Fork(later), way, depth);
        ways.into_iter()
            .rev()
            .reduce(fork)
            .expect("a choice has a way")
    }

    fn text(&mut self, text: &[u8], next: NodeId, depth: u16) -> NodeId {
        let mut classes = classes_of(text, self.is_unicode);
        if self.is_reversed {
            classes.reverse();
        }
        classes.iter().rfold(next, |next, one| {
            self.add(NodeStep::Take(Members::of(one).into()), next, depth)
        })
    }

    /// The first node of `hir` followed by `next`.
    fn piece(&mut self, hir: &Hir, next: NodeId, depth: u16) -> NodeId {
        deeper(|| match hir.kind() {
            HirKind::Empty => next,
            HirKind::Literal(literal) => self.text(&literal.0, next, depth),
            HirKind::Class(class @ Class::Unicode(characters))
                if !self.is_for_ascii && !is_one_unit(class, self.is_unicode) =>
            {
                let characters = characters
                    .iter()
                    .flat_map(|range| range.start()..=range.end());
                let ways = characters
                    .map(|one| self.text(one.encode_utf8(&mut [0; 4]).as_bytes(), next, depth))
                    .collect();
                self.choice(ways, depth)
            }
            HirKind::Class(class) => {
                let members = self
                    .members
                    .entry(std::ptr::from_ref(class).addr())
                    .or_insert_with(|| Members::of(class).into())
                    .clone();
                self.add(NodeStep::Take(members), next, depth)
            }
            HirKind::Look(look) => self.add(NodeStep::Look(*look), next, depth),
            HirKind::Capture(capture) => match Mark::of(capture) {
                Some(Mark::Around(id)) => self.add(NodeStep::Around(id), next, depth),
                Some(Mark::KeepOut) => self.add(NodeStep::Save(Slot(0)), next, depth),
                Some(Mark::Skip) => self.add(NodeStep::Accept(PatternId::SKIP), next, depth),
                Some(Mark::Atomic) => {
                    let inside = self.piece(&capture.sub, next, depth + 1);
                    self.add(NodeStep::Pass, inside, depth)
                }
                None => {
                    let close = self.add(NodeStep::Save(Slot(2 * capture.index + 1)), next, depth);
                    let inside = self.piece(&capture.sub, close, depth);
                    self.add(NodeStep::Save(Slot(2 * capture.index)), inside, depth)
                }
            },
            HirKind::Concat(pieces) if self.is_reversed => pieces
                .iter()
                .fold(next, |next, piece| self.piece(piece, next, depth)),
            HirKind::Concat(pieces) => pieces
                .iter()
                .rfold(next, |next, piece| self.piece(piece, next, depth)),
            HirKind::Alternation(branches) => {
                let ways = branches
                    .iter()
                    .map(|branch| self.piece(branch, next, depth))
                    .collect();
                self.choice(ways, depth)
            }
            HirKind::Repetition(repeat) => self.repetition(repeat, next, depth),
        })
    }

    fn repetition(&mut self, repeat: &Repetition, leave: NodeId, depth: u16) -> NodeId {
        let fork_to = |again| {
            let (next, second) = if repeat.greedy {
                (again, leave)
            } else {
                (leave, again)
            };
            GraphNode {
                step: NodeStep::Fork(second),
                next,
                depth,
            }
        };
        let mut first = leave;
        let mut copies = repeat.min;
        if let Some(max) = repeat.max {
            for _ in repeat.min..max {
                let GraphNode { step, next, .. } = fork_to(self.piece(&repeat.sub, first, depth));
                first = self.add(step, next, depth);
            }
        } else {
            let fork = self.add(NodeStep::Pass, leave, depth);
            let turn = if is_empty_loop(repeat) {
                let end = self.add(NodeStep::LeaveIfEmpty(leave), fork, depth);
                let body = self.piece(&repeat.sub, end, depth);
                self.add(NodeStep::Turn, body, depth)
            } else {
                self.piece(&repeat.sub, fork, depth)
            };
            self.nodes[fork.index()] = fork_to(turn);
            (first, copies) = if copies == 0 {
                (fork, 0)
            } else {
                (turn, copies - 1)
            };
        }
        (0..copies).fold(first, |next, _| self.piece(&repeat.sub, next, depth))
    }
}

/// A node of a draft, and how many of the loops around it are in a turn that is still empty.
type UnrolledNode = (NodeId, u32);

/// Unrolls `draft`. Returns the nodes reachable from `entry`, in order and without turn steps, and
/// the new id of `entry`.
fn unrolled(draft: &[GraphNode], entry: NodeId) -> (Vec<GraphNode>, NodeId) {
    let past_turns = |(mut id, mut empty): UnrolledNode| loop {
        let node = &draft[id.index()];
        (id, empty) = match node.step {
            NodeStep::Turn => (node.next, empty + 1),
            NodeStep::LeaveIfEmpty(leave) if empty > 0 => (leave, empty - 1),
            NodeStep::LeaveIfEmpty(_) => (node.next, 0),
            _ => return (id, empty),
        };
    };
    let mut ids = HashMap::<UnrolledNode, NodeId>::default();
    let mut nodes = Vec::new();
    let mut roots = Vec::new();
    let entry = past_turns((entry, 0));
    let mut pending = vec![entry];
    while let Some(key @ (id, empty)) = pending.pop().or_else(|| roots.pop()) {
        if ids.contains_key(&key) {
            continue;
        }
        let node = &draft[id.index()];
        let ways = match node.step {
            NodeStep::Accept(_) | NodeStep::Take(_) => [None, None],
            NodeStep::Fork(second) => [Some(node.next), Some(second)],
            _ => [Some(node.next), None],
        };
        let ways = ways.map(|way| way.map(|way| past_turns((way, empty))));
        if let Some(&unplaced) = ways.iter().flatten().find(|way| !ids.contains_key(way)) {
            pending.extend([key, unplaced]);
            continue;
        }
        let [next, second] = ways.map(|way| way.map(|way| ids[&way]));
        if let NodeStep::Take(_) = node.step {
            roots.push(past_turns((node.next, 0)));
        }
        ids.insert(key, NodeId(nodes.len() as u32));
        let step = second.map_or_else(|| node.step.clone(), NodeStep::Fork);
        nodes.push(GraphNode {
            step,
            next: next.unwrap_or(node.next),
            depth: node.depth,
        });
    }
    for node in &mut nodes {
        if let NodeStep::Take(_) = node.step {
            node.next = ids[&past_turns((node.next, 0))];
        }
    }
    (nodes, ids[&entry])
}
