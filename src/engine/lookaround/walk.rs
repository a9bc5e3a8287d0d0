//! Walks the path of a match through the backward table, to find its end and its groups.
//!
//! The body of a look-ahead may be walked from every place, and each time to the end of the text.
//! But two walks that reach the same node and position continue identically. So every 64 bytes a
//! walk records the slots that it set from there on, and a later walk that reaches such a
//! *shortcut* stops.
//!
//! A walk returns `None` if the text no longer agrees with the table.
//! See "Mapped files" in docs/architecture.md.

use super::pass::{NodeOutcome, PassInput};
use super::{BackwardTable, UnitText};
use crate::engine::graph::{Graphs, NodeId, NodeStep};
use crate::engine::nfa::UNSET;
use crate::engine::nfa::{PatternId, Slot};
use ahash::HashMap;

/// The last position that each of some slots has been set to.
#[derive(Clone, Debug, Default)]
struct SlotWrites(Vec<(Slot, usize)>);

impl SlotWrites {
    fn set(&mut self, slot: Slot, at: usize) {
        match self.0.iter_mut().find(|(own, _)| *own == slot) {
            Some(write) => write.1 = at,
            None => self.0.push((slot, at)),
        }
    }

    fn then(&mut self, later: &Self) {
        for &(slot, at) in &later.0 {
            self.set(slot, at);
        }
    }
}

/// For a node and a position, the slots that a walk sets from there on.
#[derive(Debug, Default)]
pub(super) struct Shortcuts(HashMap<(NodeId, usize), SlotWrites>);

impl Shortcuts {
    /// The distance between shortcuts, in bytes.
    pub(super) const SPACING: usize = 64;

    pub(super) fn clear(&mut self) {
        self.0 = HashMap::default();
    }
}

impl BackwardTable {
    /// Fills `slots` for the match from `start`. Groups for which `slots` has no room are left out.
    pub(super) fn walk_match(
        &mut self,
        graphs: &Graphs,
        units: UnitText<'_>,
        start: usize,
        slots: &mut [usize],
    ) -> Option<PatternId> {
        let number = graphs.all.len() - 1;
        let wants_groups = slots.len() > 2;
        let mut id = graphs.all[number].entry;
        let mut at = start;
        slots.fill(UNSET);
        slots[0] = start;
        loop {
            if let NodeStep::Accept(pattern) = graphs.all[number].nodes[id.index()].step {
                slots[1] = at;
                return Some(pattern);
            }
            (id, at) = self.step(
                graphs,
                number,
                units,
                id,
                at,
                wants_groups,
                &mut |slot, at| {
                    if let Some(slot) = slots.get_mut(slot.index()) {
                        *slot = at;
                    }
                },
            )?;
        }
    }

    /// The slots that the body of look-around `number` sets. The body must match from `start`.
    fn walk_around(
        &mut self,
        graphs: &Graphs,
        number: usize,
        units: UnitText<'_>,
        start: usize,
    ) -> Option<SlotWrites> {
        // Each node and position that will get a shortcut, with the slots set since the one before.
        let mut passed = Vec::new();
        let mut writes = SlotWrites::default();
        let mut id = graphs.all[number].entry;
        let mut at = start;
        while !matches!(
            graphs.all[number].nodes[id.index()].step,
            NodeStep::Accept(_)
        ) {
            let before = at;
            let mut set = |slot, at| writes.set(slot, at);
            (id, at) = self.step(graphs, number, units, id, at, true, &mut set)?;
            if before / Shortcuts::SPACING < at / Shortcuts::SPACING {
                let place = (id, at);
                if let Some(rest) = self.tables[number].shortcuts.0.get(&place) {
                    writes.then(rest);
                    break;
                }
                passed.push((place, std::mem::take(&mut writes)));
            }
        }
        for (place, mut earlier) in passed.into_iter().rev() {
            earlier.then(&writes);
            self.tables[number]
                .shortcuts
                .0
                .insert(place, std::mem::replace(&mut writes, earlier));
        }
        Some(writes)
    }

    /// The node and position after `id` at `at`, on the path of a match. Calls `set` for each slot
    /// that the step sets.
    #[expect(clippy::too_many_arguments)]
    fn step(
        &mut self,
        graphs: &Graphs,
        number: usize,
        units: UnitText<'_>,
        id: NodeId,
        at: usize,
        wants_groups: bool,
        set: &mut dyn FnMut(Slot, usize),
    ) -> Option<(NodeId, usize)> {
        debug_assert!(at <= self.horizon);
        let node = &graphs.all[number].nodes[id.index()];
        self.work += 1;
        match node.step {
            NodeStep::Take(_) if at == self.horizon => return None,
            NodeStep::Take(_) => {
                return Some((node.next, self.horizon.min(at + units.after(at).0)));
            }
            NodeStep::Fork(second) => {
                let outcome = self.tables[number].outcome(
                    graphs,
                    number,
                    PassInput {
                        units,
                        truths: &self.truths,
                    },
                    node.next,
                    at,
                );
                if outcome >= NodeOutcome::fails_at(0) {
                    return Some((second, at));
                }
            }
            NodeStep::Save(slot) => set(slot, at),
            NodeStep::Around(around) if wants_groups && graphs.all[around.index()].is_walked => {
                let start = graphs.all[around.index()].start_for(units, at)?;
                if start < self.tables[around.index()].window.start {
                    return None;
                }
                for (slot, at) in self.walk_around(graphs, around.index(), units, start)?.0 {
                    set(slot, at);
                }
            }
            _ => {}
        }
        Some((node.next, at))
    }
}
