//! Groups by backtracking, which never tries the same fork at the same position twice.
//!
//! Only forks are noted, since every loop and every second way to a state passes through one. That
//! keeps the bitmap small even where Unicode classes make the NFA large.

use crate::nfa::{Nfa, Role, Slot, StateId};
use std::ops::Range;

/// Clearing a larger bitmap for each match would cost more than backtracking saves.
const MAX_BITS: usize = 1 << 20;

#[derive(Clone, Copy, Debug)]
enum Task {
    Try(StateId, usize),
    Restore(Slot, usize),
}

#[derive(Debug)]
pub(super) struct Backtracker {
    /// For each state, how many forks come before it.
    fork_numbers: Vec<u32>,
    forks: usize,
    tried: Vec<u64>,
    tasks: Vec<Task>,
}

impl Backtracker {
    pub(super) fn new(nfa: &Nfa) -> Self {
        let mut forks = 0;
        let fork_numbers = nfa.ids().map(|id| {
            let is_fork = nfa.epsilons(id).len() > 1;
            forks += usize::from(is_fork);
            (forks - usize::from(is_fork)) as u32
        });
        Self { fork_numbers: fork_numbers.collect(), forks, tried: Vec::new(), tasks: Vec::new() }
    }

    /// Sets `slots` for the match from `start` that covers `span`. False if the span is too long.
    /// The NFA must come from a pattern, so that a state has edges, which do not overlap, or ε-moves.
    pub(super) fn run(
        &mut self,
        nfa: &Nfa,
        start: StateId,
        haystack: &[u8],
        span: Range<usize>,
        slots: &mut [usize],
    ) -> bool {
        let bits = self.forks.saturating_mul(span.len() + 1);
        if bits > MAX_BITS {
            return false;
        }
        self.tried.clear();
        self.tried.resize(bits.div_ceil(64), 0);
        self.tasks.clear();
        self.tasks.push(Task::Try(start, span.start));
        let text = &haystack[..span.end];
        while let Some(task) = self.tasks.pop() {
            let (mut id, mut at) = match task {
                Task::Try(id, at) => (id, at),
                Task::Restore(slot, before) => {
                    slots[slot.0 as usize] = before;
                    continue;
                }
            };
            loop {
                match nfa.role(id) {
                    Role::Accept(_) if at == span.end => return true,
                    Role::Look(look) if !nfa.looks.holds_at(look, haystack, at) => break,
                    Role::Capture(slot) => self
                        .tasks
                        .push(Task::Restore(slot, std::mem::replace(&mut slots[slot.0 as usize], at))),
                    Role::Accept(_) | Role::Look(_) | Role::Plain => {}
                }
                id = match nfa.epsilons(id) {
                    [] => {
                        let Some(next) = text.get(at).and_then(|&byte| nfa.moves(id, byte).next()) else {
                            break;
                        };
                        at += 1;
                        next
                    }
                    [only] => *only,
                    [first, others @ ..] => {
                        let bit = (at - span.start) * self.forks + self.fork_numbers[id.index()] as usize;
                        if self.tried[bit / 64] >> (bit % 64) & 1 == 1 {
                            break;
                        }
                        self.tried[bit / 64] |= 1 << (bit % 64);
                        others.iter().rev().for_each(|&other| self.tasks.push(Task::Try(other, at)));
                        *first
                    }
                };
            }
        }
        false
    }
}
