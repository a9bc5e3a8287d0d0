//! Whether an *outer* automaton accepts every word that some *inner* ones all accept, without
//! building a DFA or a product.
//!
//! The search explores *pairs*: a tuple of one state of each inner automaton, and the subset of the
//! outer's states that the same word leads to. A pair whose tuple accepts and whose subset does not
//! shows a word that is outside. A smaller subset is nearer to that than a larger one, so a pair is
//! dropped if its tuple has been explored with a subset of its subset. What is kept is an
//! [antichain](antichains) (De Wulf, Doyen, Henzinger and Raskin, 2006).
//!
//! Three kinds of work take turns, since any of them can be far quicker than the others:
//!
//! - a search that takes the pair nearest to an answer first, and so finds a shortest word;
//! - one that takes the smallest subset first, which drops the most pairs;
//! - working out [which states simulate which](preorder), after which both drop many more.
//!
//! Emptiness is the case of an outer automaton that accepts nothing.

mod antichains;
mod operand;
mod preorder;
mod search;
mod space;
mod sparse_dfa;
mod tuples;

use super::Core;
use crate::engine::dfa::OverBudget;
use crate::engine::nfa::SymbolId;
use crate::tuning::{CodePath, Tuning};
use crate::util::gauge;
use operand::Operand;
use search::{Order, Outcome, Search};
use space::Space;
use std::ops::ControlFlow;

/// A word with a choice of symbols in each place: any from the first to the last will do.
pub(super) type Choices = Vec<(SymbolId, SymbolId)>;

/// An amount of work, in steps that take a few nanoseconds.
type Work = usize;

/// The leading search takes so many steps for each of the other search, and for each of the preorders.
/// Together these then add less than half to the time of a problem that they do not help with.
const STEPS_PER_NEAREST: Work = 8;
const STEPS_PER_PREORDER: Work = 4;

/// Which word is wanted, if there are several.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Wanted {
    Any,
    /// A shortest one, if it has fewer symbols than this. If the budget runs out after a longer one
    /// has been found, that will do.
    Shortest {
        below: u32,
    },
}

/// Why a search has ended without an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Unanswered {
    OverBudget,
    Overtaken,
}

impl From<OverBudget> for Unanswered {
    fn from(_: OverBudget) -> Self {
        Self::OverBudget
    }
}

pub(super) struct Question<'a> {
    pub(super) inner: &'a [&'a Core],
    pub(super) outer: &'a Core,
    /// The size of the alphabet that they share.
    pub(super) symbols: usize,
}

impl Question<'_> {
    /// A word that all inner automata accept and the outer one does not. After each round of turns,
    /// `rival` has one. If it breaks, the search is given up with [`Unanswered::Overtaken`].
    pub(super) fn word_outside(
        &self,
        wanted: Wanted,
        budget: usize,
        tuning: &Tuning,
        mut rival: impl FnMut() -> ControlFlow<()>,
    ) -> Result<Option<Choices>, Unanswered> {
        let inner = self.inner.iter().map(|nfa| Operand::new(nfa, budget));
        let inner = inner.collect::<Result<Vec<_>, _>>()?;
        let outer = Operand::new(self.outer, budget)?;
        let mut space = Space::new(&inner, &outer, self.symbols, budget);

        let below = match wanted {
            Wanted::Any => u32::MAX,
            Wanted::Shortest { below } => below,
        };
        let mut nearest = Search::new(&mut space, Order::Nearest, below)?;
        let has_subsets = space.has_subsets();
        let mut smallest = None;
        if has_subsets && below == u32::MAX && tuning.allows(CodePath::SmallestFirst) {
            tuning.enter(CodePath::SmallestFirst);
            smallest = Some(Search::new(&mut space, Order::Smallest, below)?);
        }
        let mut longer = None;
        let full_turn = tuning.thresholds.inclusion_turn;
        loop {
            let mut turn = full_turn;
            if let Some(search) = &mut smallest {
                turn /= STEPS_PER_NEAREST;
                space.reserved = nearest.memory();
                match search.run(&mut space, full_turn) {
                    Ok(Outcome::Open) => {}
                    Ok(Outcome::NoWord) => return Ok(None),
                    Ok(Outcome::Word(word)) if wanted == Wanted::Any => return Ok(Some(word)),
                    Ok(Outcome::Word(word)) => {
                        nearest.below = word.len() as u32;
                        longer = Some(word);
                        smallest = None;
                    }
                    Err(OverBudget) => smallest = None,
                }
            }
            space.reserved = smallest.as_ref().map_or(0, Search::memory);
            match nearest.run(&mut space, turn) {
                Ok(Outcome::Open) => {}
                Ok(Outcome::NoWord) => return Ok(longer),
                Ok(Outcome::Word(word)) => return Ok(Some(word)),
                Err(OverBudget) if smallest.is_some() => smallest = None,
                Err(OverBudget) => return longer.map(Some).ok_or(Unanswered::OverBudget),
            }
            if has_subsets && tuning.allows(CodePath::Preorder) {
                space.work_on_preorders(full_turn / STEPS_PER_PREORDER, tuning);
            }
            if rival().is_break() {
                return Err(Unanswered::Overtaken);
            }
            let pairs = nearest.len() + smallest.as_ref().map_or(0, Search::len);
            gauge::report(pairs, space.memory() + nearest.memory());
        }
    }
}
