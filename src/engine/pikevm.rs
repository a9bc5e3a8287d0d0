//! The PikeVM: NFA simulation in which every thread carries its own slots.
//!
//! Threads are kept in order of preference, and of two that meet in a state the later one ends.
//! This works for any pattern and any span, in memory that depends on the pattern alone.

use super::nfa::{Nfa, Role, Slot, StateId, UNSET, Visited};
use std::ops::RangeInclusive;

#[derive(Debug, Default)]
struct Threads {
    states: Vec<StateId>,
    /// The slots of all threads, one after another.
    slots: Vec<usize>,
}

/// What is left to do of an ε-closure.
#[derive(Clone, Copy, Debug)]
enum ClosureStep {
    Visit(StateId),
    /// Put this value back into the slot.
    Restore(Slot, usize),
}

#[derive(Debug)]
pub(crate) struct PikeVm {
    current: Threads,
    next: Threads,
    visited: Visited,
    stack: Vec<ClosureStep>,
    /// The states that have been visited in all runs so far.
    pub(crate) work: u64,
}

/// The position at which an ε-closure is taken.
#[derive(Clone, Copy)]
struct Position<'a> {
    nfa: &'a Nfa,
    haystack: &'a [u8],
    at: usize,
    may_accept: bool,
}

impl PikeVm {
    pub(crate) fn new(nfa: &Nfa) -> Self {
        Self {
            current: Threads::default(),
            next: Threads::default(),
            visited: Visited::new(nfa),
            stack: Vec::new(),
            work: 0,
        }
    }

    /// Finds the preferred match from `start` among those that end in `ends`, and gives its end.
    /// `slots` has two for each group. Those of the groups after the first are filled for the match.
    pub(crate) fn run(
        &mut self,
        nfa: &Nfa,
        haystack: &[u8],
        start: usize,
        ends: RangeInclusive<usize>,
        slots: &mut [usize],
    ) -> Option<usize> {
        let mut current = std::mem::take(&mut self.current);
        let mut end = None;
        slots.fill(UNSET);
        for at in start..=*ends.end() {
            let position = Position {
                nfa,
                haystack,
                at,
                may_accept: ends.contains(&at),
            };
            self.next.states.clear();
            self.next.slots.clear();
            self.visited.clear();
            if at == start {
                if self.add_thread(position, nfa.starts[0], slots) {
                    end = Some(at);
                }
            } else {
                let threads = current
                    .states
                    .iter()
                    .zip(current.slots.chunks_exact_mut(slots.len()));
                for (&state, own) in threads {
                    // A match outranks all later threads.
                    if nfa
                        .moves(state, haystack[at - 1])
                        .any(|to| self.add_thread(position, to, own))
                    {
                        slots.copy_from_slice(own);
                        end = Some(at);
                        break;
                    }
                }
            }
            std::mem::swap(&mut current, &mut self.next);
            if current.states.is_empty() {
                break;
            }
        }
        self.current = current;
        end
    }

    /// Adds the threads of the ε-closure of `state` that can read the next byte, in order of
    /// preference. If it comes to a match it stops there, leaves `slots` as that has them, and says so.
    fn add_thread(&mut self, position: Position<'_>, state: StateId, slots: &mut [usize]) -> bool {
        let Position {
            nfa,
            haystack,
            at,
            may_accept,
        } = position;
        self.stack.clear();
        self.stack.push(ClosureStep::Visit(state));
        while let Some(step) = self.stack.pop() {
            let id = match step {
                ClosureStep::Visit(id) if self.visited.insert(id) => id,
                ClosureStep::Visit(_) => continue,
                ClosureStep::Restore(slot, before) => {
                    slots[slot.index()] = before;
                    continue;
                }
            };
            self.work += 1;
            match nfa.role(id) {
                Role::Accept(_) if may_accept => return true,
                Role::Look(look) if !nfa.looks.holds_at(look, haystack, at) => continue,
                Role::NotLook(look) if nfa.looks.holds_at(look, haystack, at) => continue,
                Role::Capture(slot) => {
                    let before = std::mem::replace(&mut slots[slot.index()], at);
                    self.stack.push(ClosureStep::Restore(slot, before));
                }
                Role::Accept(_) | Role::Look(_) | Role::NotLook(_) | Role::Plain => {}
            }
            if haystack
                .get(at)
                .is_some_and(|&byte| nfa.moves(id, byte).next().is_some())
            {
                self.next.states.push(id);
                self.next.slots.extend_from_slice(slots);
            }
            let successors = nfa.epsilons(id).iter().rev();
            self.stack
                .extend(successors.map(|&next| ClosureStep::Visit(next)));
        }
        false
    }
}
