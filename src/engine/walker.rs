//! One search through one automaton, on whichever engine runs it.
//!
//! A [`Walker`] can stop anywhere and go on later, so prefilters, streams and parallel searches all
//! drive the same one. When the lazy cache stops helping, it hands its subset to NFA simulation in
//! mid-search, and tries the cache again later.

use crate::engine::dfa::{Alphabet, DfaId, Lazy, Output, OverBudget, Table, eager};
use crate::engine::nfa::{Direction, Mode, Nfa, PatternId, Simulation, Subset};
use crate::simd::walk::{Limits, Walk, WalkStop, walk};
use crate::tuning::{CodePath, Tuning, cost};

/// Adding a state to the cache costs about as much as simulating this many bytes.
const BYTES_A_STATE_MUST_SERVE: u64 = 3;
/// After giving up on the lazy DFA, simulate this many times as many bytes as its cache lasted.
const PAUSE_FACTOR: u64 = 16;

/// An NFA, its search mode, and the tables that all threads share.
#[derive(Debug)]
pub(crate) struct Automaton {
    pub(crate) nfa: Nfa,
    pub(crate) alphabet: Alphabet,
    pub(crate) mode: Mode,
    pub(crate) eager: Option<Table>,
}

impl Automaton {
    pub(crate) fn new(nfa: Nfa, mode: Mode) -> Self {
        Self {
            alphabet: Alphabet::new(&nfa),
            nfa,
            mode,
            eager: None,
        }
    }

    pub(crate) fn eager_table(&self, budget: usize) -> Result<Table, OverBudget> {
        Ok(
            eager::determinize(&self.nfa, &self.alphabet, self.mode, budget)?
                .into_table()
                .trim()
                .minimize(),
        )
    }
}

/// What a [`Walker`] runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum WalkerKind {
    Simulation,
    /// The automaton's eager table if it has one, and otherwise a lazy DFA.
    Dfa,
    /// As `Dfa`, but simulates the NFA while the lazy DFA's cache thrashes.
    DfaOrSimulation,
}

/// One end of a match.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct End {
    pub(crate) at: usize,
    pub(crate) pattern: PatternId,
}

/// Which match a search wants the end of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Goal {
    /// The match that the automaton prefers.
    Preferred,
    /// Any match: the search stops at the first end that it sees.
    Any,
}

/// What to do when the automaton is back in a start state, with no match under way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum WhenIdle {
    Stop,
    Continue,
}

/// Why [`Walker::advance`] returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Halt {
    Arrived,
    Idle,
    /// More input cannot change [`Walker::found`].
    Decided,
}

#[derive(Clone, Debug)]
pub(crate) struct Walker {
    pub(crate) lazy: Option<Lazy>,
    pub(crate) simulation: Option<Box<Simulation>>,
    simulating: bool,
    may_give_up: bool,
    tuning: Tuning,
    /// A search is simulated if it begins while `walked` is below this.
    simulate_until: u64,
    /// `walked` and [`Lazy::discarded`] when the cache was last empty.
    last_clearing: (u64, u64),
    walk: Walk,
    /// Bytes read in all searches so far.
    pub(crate) walked: u64,
    /// About how many nanoseconds simulation has taken.
    simulation_cost: u64,
    pub(crate) found: Option<End>,
}

impl Walker {
    pub(crate) fn new(
        automaton: &Automaton,
        kind: WalkerKind,
        cache_size: usize,
        tuning: Tuning,
    ) -> Self {
        let Automaton {
            nfa,
            alphabet,
            mode,
            eager,
        } = automaton;
        Self {
            lazy: (kind != WalkerKind::Simulation && eager.is_none())
                .then(|| Lazy::new(nfa, alphabet, *mode, cache_size)),
            simulation: None,
            simulating: false,
            may_give_up: kind == WalkerKind::DfaOrSimulation,
            tuning,
            simulate_until: if kind == WalkerKind::Simulation {
                u64::MAX
            } else {
                0
            },
            last_clearing: (0, 0),
            walk: Walk {
                at: 0,
                state: DfaId::DEAD,
            },
            walked: 0,
            simulation_cost: 0,
            found: None,
        }
    }

    #[inline]
    pub(crate) fn at(&self) -> usize {
        self.walk.at
    }

    /// About how many nanoseconds have gone into steps that were computed from a set of NFA states,
    /// rather than looked up in a table.
    #[inline]
    pub(crate) fn slow_cost(&self) -> u64 {
        self.simulation_cost + self.lazy.as_ref().map_or(0, |lazy| lazy.filling_cost)
    }

    /// The bytes that it has read, with each slow step counted by the size of its subset.
    #[cfg(any(test, fuzzing))]
    pub(crate) fn work(&self) -> u64 {
        self.walked + self.slow_cost() / cost::subset_step(64)
    }

    /// The lazy DFA, unless another engine is doing the work.
    pub(crate) fn lazy_in_use(&mut self) -> Option<&mut Lazy> {
        self.lazy
            .as_mut()
            .filter(|_| self.walked >= self.simulate_until)
    }

    /// Its table and its place in that, unless it is simulating.
    #[inline]
    pub(super) fn place<'a>(&'a self, automaton: &'a Automaton) -> Option<(&'a Table, Walk)> {
        (!self.simulating).then(|| (Self::table(&self.lazy, automaton), self.walk))
    }

    /// Takes the place that a kernel has walked to from [`place`](Self::place).
    #[inline]
    pub(super) fn move_to(&mut self, walk: Walk) {
        self.walked += (walk.at - self.walk.at) as u64;
        self.walk = walk;
    }

    #[inline]
    fn table<'a>(lazy: &'a Option<Lazy>, automaton: &'a Automaton) -> &'a Table {
        lazy.as_ref()
            .map(Lazy::table)
            .or(automaton.eager.as_ref())
            .expect("a walker without a table simulates")
    }

    fn simulation(&mut self, automaton: &Automaton) -> &mut Simulation {
        self.simulation
            .get_or_insert_with(|| Box::new(Simulation::new(&automaton.nfa, automaton.mode)))
    }

    /// Starts a search at position `at`.
    #[inline]
    pub(crate) fn begin(&mut self, automaton: &Automaton, haystack: &[u8], at: usize) {
        self.found = None;
        self.walk.at = at;
        self.simulating = self.walked < self.simulate_until;
        if self.simulating {
            self.simulation(automaton)
                .start(&automaton.nfa, haystack, at);
        } else {
            let context = automaton
                .alphabet
                .context_at(haystack, at, automaton.mode.direction);
            self.walk.state = Self::table(&self.lazy, automaton).starts[context];
        }
    }

    /// Reads on to position `until`, or to an earlier halt.
    #[inline]
    pub(crate) fn advance(
        &mut self,
        automaton: &Automaton,
        haystack: &[u8],
        until: usize,
        goal: Goal,
        idle: WhenIdle,
    ) -> Halt {
        let from = self.walk.at;
        let halt = match automaton.mode.direction {
            _ if self.simulating => None,
            Direction::Forward => self.walk_table::<false>(automaton, haystack, until, goal, idle),
            Direction::Backward => self.walk_table::<true>(automaton, haystack, until, goal, idle),
        };
        let halt = halt.unwrap_or_else(|| self.simulate(automaton, haystack, until, goal, idle));
        self.walked += from.abs_diff(self.walk.at) as u64;
        halt
    }

    /// Runs the DFA towards `until`. Returns `None` after handing over to simulation.
    #[inline]
    fn walk_table<const BACKWARD: bool>(
        &mut self,
        automaton: &Automaton,
        haystack: &[u8],
        until: usize,
        goal: Goal,
        idle: WhenIdle,
    ) -> Option<Halt> {
        let floor = match &self.lazy {
            Some(lazy) if idle == WhenIdle::Stop && !automaton.mode.anchored => lazy.starts_end(),
            _ => 1,
        };
        let limits = Limits {
            floor,
            first_match: goal == Goal::Any,
        };
        let from = self.walk.at;
        loop {
            let table = Self::table(&self.lazy, automaton);
            let (stop, last) = walk::<BACKWARD>(table, haystack, until, limits, &mut self.walk);
            if let Some(last) = last {
                self.found = Some(end_in(automaton, table, table.output(last.state), last.at));
            }
            let stop = match stop {
                WalkStop::Unknown => {
                    self.walk_unknown::<BACKWARD>(automaton, haystack, until, limits, from)?
                }
                stop => stop,
            };
            match stop {
                WalkStop::Unknown => {}
                WalkStop::Arrived => return Some(Halt::Arrived),
                WalkStop::Low if self.walk.state != DfaId::DEAD => return Some(Halt::Idle),
                WalkStop::Low | WalkStop::Matched => return Some(Halt::Decided),
            }
        }
    }

    /// Takes a step that the kernel could not, and further steps while the bytes need decoding.
    /// Returns `WalkStop::Unknown` when the kernel can resume, and `None` after handing over to
    /// simulation.
    #[inline(never)]
    fn walk_unknown<const BACKWARD: bool>(
        &mut self,
        automaton: &Automaton,
        haystack: &[u8],
        until: usize,
        limits: Limits,
        from: usize,
    ) -> Option<WalkStop> {
        let Automaton { nfa, alphabet, .. } = automaton;
        let byte_at = |at: usize| if BACKWARD { at - 1 } else { at };
        loop {
            let Walk { at, state } = self.walk;
            let column = alphabet.column_at(haystack, byte_at(at));
            let next = match &mut self.lazy {
                Some(lazy) => lazy.next(nfa, alphabet, state, column),
                None => Self::table(&None, automaton).next(state, column),
            };
            self.walk = Walk {
                at: if BACKWARD { at - 1 } else { at + 1 },
                state: next,
            };
            if next.is_match() {
                let table = Self::table(&self.lazy, automaton);
                self.found = Some(end_in(automaton, table, table.output(next), at));
                if limits.first_match {
                    return Some(WalkStop::Matched);
                }
            } else if next.0 < limits.floor {
                return Some(WalkStop::Low);
            }
            if self
                .lazy
                .as_ref()
                .is_some_and(|lazy| lazy.discarded() != self.last_clearing.1)
                && self.gives_up(automaton, from)
            {
                return None;
            }
            if self.walk.at == until
                || alphabet
                    .column_of(haystack[byte_at(self.walk.at)])
                    .is_some()
            {
                return Some(WalkStop::Unknown);
            }
        }
    }

    /// Called after the cache was cleared. Switches to simulation if the cache lasted too few
    /// bytes, and returns whether it did.
    #[cold]
    fn gives_up(&mut self, automaton: &Automaton, from: usize) -> bool {
        let Some(lazy) = &self.lazy else { return false };
        let now = (
            self.walked + from.abs_diff(self.walk.at) as u64,
            lazy.discarded(),
        );
        let bytes = now.0.saturating_sub(self.last_clearing.0);
        let states = now.1 - self.last_clearing.1;
        self.last_clearing = now;
        if self.may_give_up && bytes < states * BYTES_A_STATE_MUST_SERVE {
            let simulation = self
                .simulation
                .get_or_insert_with(|| Box::new(Simulation::new(&automaton.nfa, automaton.mode)));
            simulation.resume(lazy.subset(self.walk.state));
            self.tuning.give_up(match automaton.mode.direction {
                Direction::Forward => CodePath::ForwardDfa,
                Direction::Backward => CodePath::ReverseDfa,
            });
            self.simulating = true;
            self.simulate_until = now.0 + bytes * PAUSE_FACTOR;
            self.last_clearing.0 = self.simulate_until;
        }
        self.simulating
    }

    #[inline(never)]
    fn simulate(
        &mut self,
        automaton: &Automaton,
        haystack: &[u8],
        until: usize,
        goal: Goal,
        idle: WhenIdle,
    ) -> Halt {
        let mut at = self.walk.at;
        let mut found = self.found;
        let mut spent = 0;
        let simulation = self.simulation(automaton);
        let halt = loop {
            if at == until {
                break Halt::Arrived;
            }
            let before = at;
            at = if automaton.mode.direction == Direction::Forward {
                at + 1
            } else {
                at - 1
            };
            simulation.read(&automaton.nfa, haystack, at.min(before));
            let subset = simulation.subset();
            spent += cost::subset_step(subset.0.len());
            if let Some(&pattern) = subset.matched().first() {
                found = Some(End {
                    at: before,
                    pattern: PatternId(pattern),
                });
                if goal == Goal::Any {
                    break Halt::Decided;
                }
            } else if subset == Subset::DEAD {
                break Halt::Decided;
            } else if idle == WhenIdle::Stop && subset.is_idle() {
                break Halt::Idle;
            }
        };
        self.simulation_cost += spent;
        self.walk.at = at;
        self.found = found;
        halt
    }

    /// Handles the end of the input, which may complete a match.
    #[inline]
    pub(crate) fn finish(&mut self, automaton: &Automaton) {
        let Walk { at, state } = self.walk;
        if self.simulating {
            let pattern = self
                .simulation(automaton)
                .finish(&automaton.nfa)
                .first()
                .copied();
            self.found = pattern
                .map(|pattern| End {
                    at,
                    pattern: PatternId(pattern),
                })
                .or(self.found);
            return;
        }
        let output = match &mut self.lazy {
            Some(lazy) => lazy.end_output(&automaton.nfa, state),
            None => Self::table(&None, automaton).end_output(state),
        };
        if output != Output::NONE {
            self.found = Some(end_in(
                automaton,
                Self::table(&self.lazy, automaton),
                output,
                at,
            ));
        }
    }

    /// The current set of NFA states. `None` for the eager engine, whose table is minimized.
    fn subset(&self) -> Option<Subset<'_>> {
        match (&self.simulation, &self.lazy) {
            (Some(simulation), _) if self.simulating => Some(simulation.subset()),
            (_, lazy) => lazy.as_ref().map(|lazy| lazy.subset(self.walk.state)),
        }
    }

    /// Whether no further byte can lead to a match.
    pub(crate) fn is_dead(&self, automaton: &Automaton) -> bool {
        match self.subset() {
            Some(subset) => !subset.is_searching() && subset.threads().next().is_none(),
            None => {
                let table = Self::table(&None, automaton);
                let state = self.walk.state;
                table.end_output(state) == Output::NONE
                    && table.transitions(state).all(|to| to == DfaId::DEAD)
            }
        }
    }

    /// All patterns of the match that has just halted a search for [`Goal::Any`], or that
    /// [`finish`](Self::finish) has just found in a haystack of `len` bytes.
    pub(crate) fn matched<'a>(&'a mut self, automaton: &'a Automaton, len: usize) -> &'a [u32] {
        let at_end = self.found.is_some_and(|end| end.at == len);
        match &mut self.simulation {
            Some(simulation) if self.simulating => {
                if at_end {
                    simulation.finish(&automaton.nfa)
                } else {
                    simulation.subset().matched()
                }
            }
            _ => {
                let table = Self::table(&self.lazy, automaton);
                table.patterns(if at_end {
                    table.end_output(self.walk.state)
                } else {
                    table.output(self.walk.state)
                })
            }
        }
    }

    /// Bytes in the lazy cache.
    pub(crate) fn memory(&self) -> usize {
        self.lazy.as_ref().map_or(0, Lazy::memory)
    }

    /// Adjusts the positions after the first `bytes` bytes were dropped from the haystack.
    pub(crate) fn shift(&mut self, bytes: usize) {
        self.walk.at = self.walk.at.saturating_sub(bytes);
        self.found = self.found.map(|end| End {
            at: end.at.saturating_sub(bytes),
            ..end
        });
    }

    /// Fills `out` with the live NFA states, or with the one state of an eager table. The search
    /// finds a further match if and only if one of these states alone would.
    pub(crate) fn threads(&self, out: &mut Vec<u32>) {
        out.clear();
        match self.subset() {
            Some(subset) => out.extend(subset.threads().map(|id| id.0)),
            None => out.push(self.walk.state.offset() as u32),
        }
    }
}

#[inline]
fn end_in(automaton: &Automaton, table: &Table, output: Output, at: usize) -> End {
    let pattern = if automaton.nfa.several_patterns {
        table.patterns(output)[0]
    } else {
        0
    };
    End {
        at,
        pattern: PatternId(pattern),
    }
}
