//! NFA simulation: one subset step for each byte, and nothing remembered.
//!
//! Its time is proportional to the text times the live states, and its memory to the NFA alone.
//! It is the baseline for the DFAs, and takes over from a lazy DFA whose cache does not help.

use super::{Direction, Letter, Mode, Nfa, Subset, SubsetBuf, SubsetStepper};

#[derive(Clone, Debug)]
pub(crate) struct Simulation {
    stepper: SubsetStepper,
    current: SubsetBuf,
    next: SubsetBuf,
}

impl Simulation {
    pub(crate) fn new<L: Letter>(nfa: &Nfa<L>, mode: Mode) -> Self {
        Self {
            stepper: SubsetStepper::new(nfa, mode),
            current: Subset::DEAD.0.to_vec(),
            next: SubsetBuf::new(),
        }
    }

    /// Starts a search at position `at`.
    pub(crate) fn start(&mut self, nfa: &Nfa, haystack: &[u8], at: usize) {
        let behind = match self.stepper.mode().direction {
            Direction::Forward => nfa.looks.before(haystack, at),
            Direction::Backward => nfa.looks.after(haystack, at),
        };
        self.stepper.start(nfa, behind, &mut self.current);
    }

    /// Takes over a search that has got as far as `subset`.
    pub(crate) fn resume(&mut self, subset: Subset<'_>) {
        self.current.clear();
        self.current.extend_from_slice(subset.0);
    }

    pub(crate) fn subset(&self) -> Subset<'_> {
        Subset(&self.current)
    }

    /// Reads `haystack[at]`.
    #[inline]
    pub(crate) fn read(&mut self, nfa: &Nfa, haystack: &[u8], at: usize) {
        let sides = nfa.looks.sides_at(haystack, at);
        self.stepper.step(
            nfa,
            Subset(&self.current),
            haystack[at],
            sides,
            &mut self.next,
        );
        std::mem::swap(&mut self.current, &mut self.next);
    }

    /// The patterns that match if the input ends here.
    pub(crate) fn finish<L: Letter>(&mut self, nfa: &Nfa<L>) -> &[u32] {
        self.stepper.finish(nfa, Subset(&self.current))
    }
}
