//! Groups by NFA simulation, after PikeVm: every thread carries its own slots.
//!
//! Threads are kept in order of preference, and of two that meet in a state the later one ends.
//! This works for any pattern and any span, in memory that depends on the pattern alone.

use crate::engine::nfa::{Nfa, Role, Slot, StateId, Visited};
use std::ops::Range;

#[derive(Debug, Default)]
struct Threads {
    states: Vec<StateId>,
    /// The slots of all threads, one after another.
    slots: Vec<usize>,
}

#[derive(Clone, Copy, Debug)]
enum Pending {
    Visit(StateId),
    Restore(Slot, usize),
}

#[derive(Debug)]
pub(crate) struct PikeVm {
    current: Threads,
    next: Threads,
    visited: Visited,
    pending: Vec<Pending>,
}

impl PikeVm {
    pub(crate) fn new(nfa: &Nfa) -> Self {
        Self {
            current: Threads::default(),
            next: Threads::default(),
            visited: Visited::new(nfa),
            pending: Vec::new(),
        }
    }

    /// Sets `slots` for the match from `start` that covers `span`.
    pub(crate) fn run(
        &mut self,
        nfa: &Nfa,
        start: StateId,
        haystack: &[u8],
        span: Range<usize>,
        slots: &mut [usize],
    ) {
        let Self {
            current,
            next,
            visited,
            pending,
        } = self;
        let mut is_first = true;
        for at in span.start..=span.end {
            next.states.clear();
            next.slots.clear();
            visited.clear();
            let mut add = |state: StateId, slots: &mut [usize]| {
                pending.push(Pending::Visit(state));
                while let Some(task) = pending.pop() {
                    match task {
                        Pending::Restore(slot, before) => slots[slot.index()] = before,
                        Pending::Visit(id) if visited.insert(id) => {
                            match nfa.role(id) {
                                Role::Look(look) if !nfa.looks.holds_at(look, haystack, at) => {
                                    continue;
                                }
                                Role::Capture(slot) => pending.push(Pending::Restore(
                                    slot,
                                    std::mem::replace(&mut slots[slot.index()], at),
                                )),
                                Role::Accept(_) | Role::Look(_) | Role::Plain => {}
                            }
                            let goes_on = if at == span.end {
                                matches!(nfa.role(id), Role::Accept(_))
                            } else {
                                nfa.moves(id, haystack[at]).next().is_some()
                            };
                            if goes_on {
                                next.states.push(id);
                                next.slots.extend_from_slice(slots);
                            }
                            pending.extend(
                                nfa.epsilons(id)
                                    .iter()
                                    .rev()
                                    .map(|&next| Pending::Visit(next)),
                            );
                        }
                        Pending::Visit(_) => {}
                    }
                }
            };
            if std::mem::take(&mut is_first) {
                add(start, slots);
            } else {
                for (&id, own) in current
                    .states
                    .iter()
                    .zip(current.slots.chunks_exact_mut(slots.len()))
                {
                    nfa.moves(id, haystack[at - 1]).for_each(|to| add(to, own));
                }
            }
            std::mem::swap(current, next);
        }
        if let Some(best) = current.slots.get(..slots.len()) {
            slots.copy_from_slice(best);
        }
    }
}
