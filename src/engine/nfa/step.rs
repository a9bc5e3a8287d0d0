//! The subset step: from one set of NFA states, over one byte, to the next.
//!
//! Simulation takes this step at every byte, the lazy DFA when an entry is missing, and the eager
//! DFA for every entry. A step first follows the ε-moves ([`SubsetStepper::close`]) and then the edges
//! ([`SubsetStepper::advance`]). Closing waits for the next byte because assertions look at it, so a
//! match shows one byte late: a subset lists the patterns that ended *before* the byte that led to
//! it.
//!
//! While a search is still looking for a match, the initial states join at every position. They are
//! not stored: a flag stands for them.

use super::{Letter, Looks, Nfa, PatternId, Role, Side, Sides, StateId, Visited};

/// Which matches a search is after.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Preference {
    /// The leftmost, and of those the one that backtracking would find first.
    First,
    /// The leftmost, and of those the longest.
    Longest,
    /// Every match of every pattern.
    All,
    /// Only the input as a whole. Subsets are those of the textbook: closed and complete.
    Whole,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Direction {
    Forward,
    Backward,
}

/// How an NFA is run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Mode {
    pub(crate) preference: Preference,
    pub(crate) direction: Direction,
    /// Whether a match has to start where the search does.
    pub(crate) anchored: bool,
}

/// Under [`Preference::Longest`], separates threads that started at different positions.
const LATER_START: u32 = u32::MAX;
const SEARCHING: u32 = 1 << 8;
const MATCHED_SHIFT: u32 = 9;

/// Everything that a search knows at a position, packed for hashing: a header (the side behind,
/// the searching flag, the number of patterns matched), those patterns, then the threads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Subset<'a>(pub(crate) &'a [u32]);

/// The owned form of a [`Subset`].
pub(crate) type SubsetBuf = Vec<u32>;

impl<'a> Subset<'a> {
    /// No thread is alive and none will start.
    pub(crate) const DEAD: Subset<'static> = Subset(&[0]);

    fn behind(self) -> Side {
        Side(self.0[0] as u8)
    }

    /// Whether the initial states still join.
    pub(crate) fn is_searching(self) -> bool {
        self.0[0] & SEARCHING != 0
    }

    /// The patterns that ended before the last byte, in order.
    pub(crate) fn matched(self) -> &'a [u32] {
        &self.0[1..][..(self.0[0] >> MATCHED_SHIFT) as usize]
    }

    fn listed(self) -> &'a [u32] {
        &self.0[1 + self.matched().len()..]
    }

    /// The states that are alive, in order of preference.
    pub(crate) fn threads(self) -> impl Iterator<Item = StateId> + 'a {
        self.listed()
            .iter()
            .filter(|&&word| word != LATER_START)
            .map(|&word| StateId(word))
    }

    /// Searching, with no match under way.
    pub(crate) fn is_idle(self) -> bool {
        self.0.len() == 1 && self.is_searching()
    }
}

/// Takes subset steps on one NFA, and holds the scratch space for them.
#[derive(Clone, Debug)]
pub(crate) struct SubsetStepper {
    mode: Mode,
    visited: Visited,
    stack: Vec<StateId>,
    /// After `close`: the states that have edges, in order of preference.
    closure: Vec<u32>,
    /// After `close`: the patterns that end at this position.
    matched: Vec<u32>,
    searching: bool,
}

impl SubsetStepper {
    pub(crate) fn new<L: Letter>(nfa: &Nfa<L>, mode: Mode) -> Self {
        let visited = Visited::new(nfa);
        Self {
            mode,
            visited,
            stack: Vec::new(),
            closure: Vec::new(),
            matched: Vec::new(),
            searching: false,
        }
    }

    pub(crate) fn mode(&self) -> Mode {
        self.mode
    }

    /// The subset in which a search starts, with `behind` on the side that the search comes from.
    pub(crate) fn start<L: Letter>(&mut self, nfa: &Nfa<L>, behind: Side, out: &mut SubsetBuf) {
        self.start_in(
            nfa,
            if self.mode.anchored { &nfa.starts } else { &[] },
            behind,
            out,
        );
    }

    /// The subset of `threads`, with `behind` on the side that the search comes from.
    pub(crate) fn start_in<L: Letter>(
        &mut self,
        nfa: &Nfa<L>,
        threads: &[StateId],
        behind: Side,
        out: &mut SubsetBuf,
    ) {
        self.searching = !self.mode.anchored;
        self.visited.clear();
        out.clear();
        out.push(0);
        out.extend(
            threads
                .iter()
                .filter(|&&id| self.visited.insert(id))
                .map(|id| id.0),
        );
        self.seal(nfa, behind, 1, out);
    }

    /// The subset that follows `from` on `letter`.
    pub(crate) fn step<L: Letter>(
        &mut self,
        nfa: &Nfa<L>,
        from: Subset<'_>,
        letter: L,
        sides: Sides,
        out: &mut SubsetBuf,
    ) {
        let (ahead, behind) = self.orient(sides);
        self.close(nfa, from, ahead);
        self.advance(nfa, letter, behind, out);
    }

    /// A byte's side that a search meets first, and the one that it leaves behind.
    pub(crate) fn orient(&self, sides: Sides) -> (Side, Side) {
        match self.mode.direction {
            Direction::Forward => (sides.front, sides.back),
            Direction::Backward => (sides.back, sides.front),
        }
    }

    /// The patterns that match if the input ends in `from`.
    pub(crate) fn finish<L: Letter>(&mut self, nfa: &Nfa<L>, from: Subset<'_>) -> &[u32] {
        self.close(nfa, from, nfa.looks.edge());
        &self.matched
    }

    /// Follows the ε-moves of `from`, knowing what lies `ahead`.
    pub(crate) fn close<L: Letter>(&mut self, nfa: &Nfa<L>, from: Subset<'_>, ahead: Side) {
        let (before, after) = match self.mode.direction {
            Direction::Forward => (from.behind(), ahead),
            Direction::Backward => (ahead, from.behind()),
        };
        let preference = self.mode.preference;
        self.visited.clear();
        self.closure.clear();
        self.matched.clear();
        let joining = if from.is_searching() {
            &nfa.starts[..]
        } else {
            &[]
        };
        let parting = (preference == Preference::Longest).then_some(LATER_START);
        for thread in from
            .listed()
            .iter()
            .copied()
            .chain(parting)
            .chain(joining.iter().map(|id| id.0))
        {
            if thread == LATER_START {
                if !self.matched.is_empty() {
                    break;
                }
                self.closure.push(LATER_START);
            } else {
                self.follow(nfa, StateId(thread), before, after);
                if preference == Preference::First && !self.matched.is_empty() {
                    break;
                }
            }
        }
        self.matched.sort_unstable();
        self.matched.dedup();
        self.searching =
            from.is_searching() && (preference == Preference::All || self.matched.is_empty());
    }

    /// Adds what `thread` reaches without reading, depth first so that preferences are kept.
    #[inline]
    fn follow<L: Letter>(&mut self, nfa: &Nfa<L>, thread: StateId, before: Side, after: Side) {
        let mut next = Some(thread);
        while let Some(id) = next.take().or_else(|| self.stack.pop()) {
            if !self.visited.insert(id) {
                continue;
            }
            match nfa.role(id) {
                Role::Look(look) if !Looks::holds(look, before, after) => continue,
                Role::NotLook(look) if Looks::holds(look, before, after) => continue,
                Role::Accept(PatternId(pattern)) => {
                    self.matched.push(pattern);
                    if self.mode.preference == Preference::First {
                        self.stack.clear();
                        return;
                    }
                }
                Role::Look(_) | Role::NotLook(_) | Role::Plain | Role::Capture(_) => {}
            }
            if !nfa.edges(id).is_empty() {
                self.closure.push(id.0);
            }
            if let [first, rest @ ..] = nfa.epsilons(id) {
                self.stack.extend(rest.iter().rev());
                next = Some(*first);
            }
        }
    }

    /// Moves the last closure over `letter`. One closure serves every byte that shows the same side.
    pub(crate) fn advance<L: Letter>(
        &mut self,
        nfa: &Nfa<L>,
        letter: L,
        behind: Side,
        out: &mut SubsetBuf,
    ) {
        out.clear();
        out.push(0);
        if self.mode.preference != Preference::Whole {
            out.extend_from_slice(&self.matched);
        }
        let first = out.len();
        self.visited.clear();
        for &thread in &self.closure {
            if thread != LATER_START {
                for next in nfa.moves(StateId(thread), letter) {
                    if self.visited.insert(next) {
                        out.push(next.0);
                    }
                }
            } else if out.len() > first && out.last() != Some(&LATER_START) {
                out.push(LATER_START);
            }
        }
        self.seal(nfa, behind, first, out);
    }

    /// Puts the threads `out[first..]`, which must all be in `visited`, in canonical form under
    /// their header.
    fn seal<L: Letter>(&mut self, nfa: &Nfa<L>, behind: Side, first: usize, out: &mut SubsetBuf) {
        match self.mode.preference {
            Preference::First => {}
            Preference::Longest => {
                out.pop_if(|last| *last == LATER_START);
                for same_start in out[first..].split_mut(|&word| word == LATER_START) {
                    same_start.sort_unstable();
                }
            }
            Preference::All => out[first..].sort_unstable(),
            Preference::Whole => {
                let mut done = first;
                while let Some(&id) = out.get(done) {
                    if !matches!(nfa.role(StateId(id)), Role::Look(_) | Role::NotLook(_)) {
                        let epsilons = nfa.epsilons(StateId(id)).iter();
                        out.extend(
                            epsilons
                                .filter(|&&next| self.visited.insert(next))
                                .map(|next| next.0),
                        );
                    }
                    done += 1;
                }
                out[first..].sort_unstable();
            }
        }
        let alive = self.searching || out.len() > first;
        let behind = if alive { u32::from(behind.0) } else { 0 };
        out[0] = behind
            | if self.searching { SEARCHING } else { 0 }
            | (first as u32 - 1) << MATCHED_SHIFT;
    }
}
