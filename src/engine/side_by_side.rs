//! Several DFAs that walk one haystack side by side, to say which of their patterns match.
//!
//! A DFA alone waits for each load before the next. Four together take little longer than one. A
//! match state that has been reported is passed like any other.

use super::nfa::PatternId;
use super::walker::{Automaton, Goal, Halt, Walker, WhenIdle};
use crate::simd::walk::{Abreast, walk_side_by_side};
use smallvec::SmallVec;
use std::ops::ControlFlow::{self, Continue};

/// With more, their tables and states would not stay in registers.
const ABREAST: usize = 4;

/// The search of one automaton, which prefers [`All`](super::nfa::Preference::All).
#[derive(Debug)]
pub(crate) struct Job<'a, T> {
    automaton: &'a Automaton,
    walker: &'a mut Walker,
    /// Tells the caller which job this is.
    tag: T,
    /// See [`Abreast::known_outputs`].
    known_outputs: u64,
    /// How many states the lazy DFA had discarded when those were noted. They go with its states.
    discarded: u64,
}

/// Whether a job has more to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Progress {
    Unfinished,
    Finished,
}

/// The haystack, and what is done with the matches in it.
pub(crate) struct SideBySide<'h, C, M> {
    pub(crate) haystack: &'h [u8],
    /// Whether a match that ends at a position counts.
    pub(crate) counts: C,
    /// Gets the tag of a job, and one of its patterns that matches, perhaps several times.
    pub(crate) on_match: M,
}

impl<'a, T: Copy> Job<'a, T> {
    /// `walker` has begun its search, and goes on from where it is.
    pub(crate) fn new(automaton: &'a Automaton, walker: &'a mut Walker, tag: T) -> Self {
        Self {
            automaton,
            walker,
            tag,
            known_outputs: 0,
            discarded: 0,
        }
    }

    fn abreast(&self) -> Option<Abreast<'_>> {
        let (table, walk) = self.walker.place(self.automaton)?;
        Some(Abreast {
            table,
            walk,
            known_outputs: self.known_outputs,
        })
    }

    /// Whether the kernel can take the next step, or one like it.
    fn suits_kernel(&self, haystack: &[u8]) -> bool {
        let last = self.walker.at().checked_sub(1).map(|at| haystack[at]);
        let was_decoded =
            last.is_some_and(|byte| self.automaton.alphabet.column_of(byte).is_none());
        self.abreast().is_some() && !was_decoded
    }

    /// Forgets the known outputs if the table has been cleared, and adds that of a `reported` state.
    fn update_known_outputs(&mut self, is_reported: bool) {
        let discarded = self.walker.lazy.as_ref().map_or(0, |lazy| lazy.discarded());
        if std::mem::replace(&mut self.discarded, discarded) != discarded {
            self.known_outputs = 0;
        }
        if is_reported && let Some((table, walk)) = self.walker.place(self.automaton) {
            self.known_outputs |= 1u64.unbounded_shl(table.output(walk.state).0);
        }
    }
}

impl<C: Fn(usize) -> bool, M> SideBySide<'_, C, M> {
    /// Carries out `jobs`, until `on_match` breaks.
    pub(crate) fn run<'a, T: Copy>(
        &mut self,
        mut jobs: impl Iterator<Item = Job<'a, T>>,
    ) -> ControlFlow<()>
    where
        M: FnMut(T, PatternId) -> ControlFlow<()>,
    {
        let mut running = SmallVec::<[Job<'a, T>; ABREAST]>::new();
        loop {
            while running.len() < ABREAST
                && let Some(mut job) = jobs.next()
            {
                if job.abreast().is_some() {
                    running.push(job);
                } else {
                    self.finish_alone(&mut job)?;
                }
            }
            let stopped = match running.len() {
                0 => return Continue(()),
                1 => self.walk::<1, T>(&mut running),
                2 => self.walk::<2, T>(&mut running),
                _ => self.walk::<ABREAST, T>(&mut running),
            };
            let job = &mut running[stopped];
            let next = self.haystack.len().min(job.walker.at() + 1);
            if self.advance(job, next)? == Progress::Unfinished {
                if job.suits_kernel(self.haystack) {
                    continue;
                }
                self.finish_alone(job)?;
            }
            running.swap_remove(stopped);
        }
    }

    /// Walks `jobs`, the last one twice if they are fewer than `COUNT`, until one needs attention.
    /// Gives its number.
    #[inline]
    fn walk<const COUNT: usize, T: Copy>(&self, jobs: &mut [Job<'_, T>]) -> usize {
        let last = jobs.len() - 1;
        let abreast = |number: usize| jobs[number.min(last)].abreast();
        let mut dfas: [_; COUNT] =
            std::array::from_fn(|number| abreast(number).expect("a running job has a table"));
        let stopped = walk_side_by_side(&mut dfas, self.haystack);
        let walks = dfas.map(|dfa| dfa.walk);
        for (job, walk) in jobs.iter_mut().zip(walks) {
            job.walker.move_to(walk);
        }
        stopped.min(last)
    }

    fn finish_alone<T: Copy>(&mut self, job: &mut Job<'_, T>) -> ControlFlow<()>
    where
        M: FnMut(T, PatternId) -> ControlFlow<()>,
    {
        while self.advance(job, self.haystack.len())? == Progress::Unfinished {}
        Continue(())
    }

    /// Walks `job` alone to `until` or to a match, which it reports.
    fn advance<T: Copy>(&mut self, job: &mut Job<'_, T>, until: usize) -> ControlFlow<(), Progress>
    where
        M: FnMut(T, PatternId) -> ControlFlow<()>,
    {
        let len = self.haystack.len();
        let automaton = job.automaton;
        let walker = &mut *job.walker;
        walker.found = None;
        let halt = walker.advance(
            automaton,
            self.haystack,
            until,
            Goal::Any,
            WhenIdle::Continue,
        );
        let is_at_end = halt == Halt::Arrived && until == len;
        if is_at_end {
            walker.finish(automaton);
        }
        let is_dead = halt == Halt::Decided && walker.found.is_none();
        let is_reported = walker.found.is_some_and(|end| (self.counts)(end.at));
        if is_reported {
            for &pattern in walker.matched(automaton, len) {
                (self.on_match)(job.tag, PatternId(pattern))?;
            }
        }
        if is_at_end || is_dead || is_reported && !automaton.nfa.several_patterns {
            return Continue(Progress::Finished);
        }
        job.update_known_outputs(is_reported);
        Continue(Progress::Unfinished)
    }
}
