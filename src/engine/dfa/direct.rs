//! The direct construction of an Aho-Corasick DFA, which searches for any of a set of words. It
//! needs no subsets.
//!
//! There is one state for each distinct prefix of a word. An entry that no word continues goes to
//! the longest suffix of what was read that is a prefix, and a state reports what its suffixes
//! report. Filled breadth first, each row starts as a copy of its fallback's row, as in Aho and
//! Corasick's automaton, so the cost is one step for each entry.

use super::{Column, DfaId, Output, OverBudget, Table, within_budget};
use std::collections::VecDeque;

/// A set of words, seen as a tree of their prefixes.
pub(crate) trait Prefixes {
    type Prefix;

    /// Calls `each` with every extension of `prefix` by one column.
    fn extend(&mut self, prefix: &Self::Prefix, each: impl FnMut(Column, Self::Prefix));

    /// What the state of `prefix` is to be.
    fn ending(&mut self, prefix: &Self::Prefix) -> Ending;

    /// Called for each new state, in the order of the rows.
    fn added(&mut self, _prefix: &Self::Prefix, _fallback: DfaId) {}
}

pub(crate) enum Ending {
    /// A state of its own, at which these patterns end.
    Reports(Vec<u32>),
    /// A state that the table already has. Whatever ends in this prefix goes there.
    LeavesTo(DfaId),
}

/// When a state's patterns count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum MatchTiming {
    /// As soon as it is entered.
    OnEntry,
    /// If the input ends there.
    AtEnd,
}

/// Adds to `table` the states for `words`, and returns the state of the `empty` prefix.
pub(crate) fn construct<W: Prefixes>(
    table: &mut Table,
    words: &mut W,
    empty: W::Prefix,
    report: MatchTiming,
    budget: usize,
) -> Result<DfaId, OverBudget> {
    let first_offset = table.len() * table.stride();
    let state_of =
        |table: &mut Table, words: &mut W, prefix: &W::Prefix, fallback: DfaId| match words
            .ending(prefix)
        {
            Ending::LeavesTo(exit) => exit,
            Ending::Reports(mut patterns) => {
                let mut output = if report == MatchTiming::OnEntry {
                    table.output(fallback)
                } else {
                    table.end_output(fallback)
                };
                if !patterns.is_empty() {
                    patterns.extend(table.patterns(output));
                    patterns.sort_unstable();
                    patterns.dedup();
                    output = table.intern_output(&patterns);
                }
                words.added(prefix, fallback);
                if report == MatchTiming::OnEntry {
                    table.add_state(output, Output::NONE)
                } else {
                    table.add_state(Output::NONE, output)
                }
            }
        };

    let base = state_of(table, words, &empty, DfaId::DEAD);
    let mut pending = VecDeque::from([(base, None, empty)]);
    let mut children = Vec::new();
    while let Some((id, fallback, prefix)) = pending.pop_front() {
        match fallback {
            Some(fallback) => table.copy_row(fallback, id),
            None => {
                for column in table.columns() {
                    table.set(id, column, id);
                }
            }
        }
        words.extend(&prefix, |column, longer| children.push((column, longer)));
        for (column, longer) in children.drain(..) {
            let fallback = table.next(id, column);
            if fallback.offset() >= first_offset {
                let child = state_of(table, words, &longer, fallback);
                table.set(id, column, child);
                if child.offset() >= first_offset {
                    pending.push_back((child, Some(fallback), longer));
                }
            }
        }
        within_budget(table.len(), table.memory() + pending.len() * 128, budget)?;
    }
    Ok(base)
}
