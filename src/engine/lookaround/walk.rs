//! Following the way of a match, to its end and past its groups.
//!
//! The body of a look-ahead may be walked from every place, and each time to the end of the text.
//! But two walks that meet go on alike. So now and then a walk leaves a note of what it went on to
//! find, and the next that comes by stops there.
//!
//! A walk gives `None` if it loses its way, which only a mapped file that has changed since the fill_window can cause.

use super::pass::NodeOutcome;
use super::{BackwardTable, Units};
use crate::engine::graph::{Graphs, NodeId, Step};
use crate::engine::nfa::UNSET;
use crate::engine::nfa::{PatternId, Slot};
use ahash::HashMap;

/// The last position that each of some slots has been set to.
#[derive(Clone, Debug, Default)]
struct Settings(Vec<(Slot, usize)>);

impl Settings {
    fn set(&mut self, slot: Slot, at: usize) {
        match self.0.iter_mut().find(|(own, _)| *own == slot) {
            Some(setting) => setting.1 = at,
            None => self.0.push((slot, at)),
        }
    }

    fn then(&mut self, later: &Self) {
        for &(slot, at) in &later.0 {
            self.set(slot, at);
        }
    }
}

/// For some nodes at some places, what a walk sets from there on.
#[derive(Debug, Default)]
pub(super) struct Shortcuts(HashMap<(NodeId, usize), Settings>);

impl Shortcuts {
    /// Bytes between the places that have them.
    pub(super) const SPACING: usize = 64;

    pub(super) fn clear(&mut self) {
        self.0 = HashMap::default();
    }
}

impl BackwardTable {
    /// Fills `slots` for the match from `start`. They may be fewer than its groups.
    pub(super) fn walk_match(
        &mut self,
        graphs: &Graphs,
        units: Units<'_>,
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
            if let Step::Accept(pattern) = graphs.all[number].nodes[id.index()].step {
                slots[1] = at;
                return Some(pattern);
            }
            (id, at) = self.step(
                (graphs, number),
                units,
                (id, at),
                wants_groups,
                &mut |slot, at| {
                    if let Some(slot) = slots.get_mut(slot.index()) {
                        *slot = at;
                    }
                },
            )?;
        }
    }

    /// What the body of look-around `number` sets, which matches from `start`.
    fn walk_around(
        &mut self,
        graphs: &Graphs,
        number: usize,
        units: Units<'_>,
        start: usize,
    ) -> Option<Settings> {
        // Each place for a shortcut that was passed, with what was set on the way to it.
        let mut passed = Vec::new();
        let mut settings = Settings::default();
        let mut place = (graphs.all[number].entry, start);
        while !matches!(
            graphs.all[number].nodes[place.0.index()].step,
            Step::Accept(_)
        ) {
            let before = place.1;
            place = self.step((graphs, number), units, place, true, &mut |slot, at| {
                settings.set(slot, at)
            })?;
            if before / Shortcuts::SPACING < place.1 / Shortcuts::SPACING {
                if let Some(rest) = self.tables[number].shortcuts.0.get(&place) {
                    settings.then(rest);
                    break;
                }
                passed.push((place, std::mem::take(&mut settings)));
            }
        }
        for (place, mut earlier) in passed.into_iter().rev() {
            earlier.then(&settings);
            self.tables[number]
                .shortcuts
                .0
                .insert(place, std::mem::replace(&mut settings, earlier));
        }
        Some(settings)
    }

    /// The next node and place on a way that matches.
    fn step(
        &mut self,
        (graphs, number): (&Graphs, usize),
        units: Units<'_>,
        (id, at): (NodeId, usize),
        wants_groups: bool,
        set: &mut dyn FnMut(Slot, usize),
    ) -> Option<(NodeId, usize)> {
        debug_assert!(at <= self.horizon);
        let node = &graphs.all[number].nodes[id.index()];
        self.work += 1;
        match node.step {
            Step::Take(_) if at == self.horizon => return None,
            Step::Take(_) => return Some((node.next, self.horizon.min(at + units.after(at).0))),
            Step::Fork(second) => {
                let outcome = self.tables[number].outcome(
                    graphs,
                    number,
                    (units, &self.truths),
                    node.next,
                    at,
                );
                if outcome >= NodeOutcome::fails_at(0) {
                    return Some((second, at));
                }
            }
            Step::Save(slot) => set(slot, at),
            Step::Around(around) if wants_groups && graphs.all[around.index()].is_walked => {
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
