//! Groups in one pass, for as long as each byte leaves only one way on.
//!
//! A table is filled lazily, like the lazy DFA's, but its states are single NFA states, and an
//! entry also lists the slots to set. An entry at which two threads could go on is marked, and
//! ends the attempt. So a pattern need not be unambiguous as a whole, only on the text at hand.

use crate::dfa::Column;
use crate::intern::Interner;
use crate::nfa::{Looks, Preference, Role, Side, StateId, Visited};
use crate::plan::{Found, Program};

/// The table starts afresh once it is larger than this.
const MAX_BYTES: usize = 2 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Entry {
    /// The offset of a row, or one of the three values below.
    next: u32,
    /// Twice the number of a list of slots, plus one if a match could also end before this byte.
    action: u32,
}

const UNKNOWN: u32 = u32::MAX;
const AMBIGUOUS: u32 = u32::MAX - 1;
const STUCK: u32 = u32::MAX - 2;

/// How far to go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Until {
    /// To the end of the span, where there is known to be a match.
    End,
    /// As far as the pattern prefers.
    Stuck,
}

#[derive(Debug)]
pub(super) struct OnePass {
    /// A row has an entry for each column, and then one for a match before each side that can lie ahead.
    entries: Vec<Entry>,
    stride: usize,
    /// Each byte's column. Bytes to decode have a column whose entries stay unknown.
    columns: [u16; 256],
    /// For each row: its NFA state, and the context behind it.
    rows: Interner,
    slot_lists: Interner,
    visited: Visited,
}

impl OnePass {
    pub(super) fn new(program: &Program) -> Self {
        let alphabet = &program.forward.alphabet;
        let stride = alphabet.len() + alphabet.contexts().len() + 1;
        let columns = std::array::from_fn(|byte| {
            alphabet.column_of(byte as u8).map_or(stride as u16 - 1, |column| column.0)
        });
        let mut slot_lists = Interner::default();
        slot_lists.intern(&[]);
        Self {
            entries: Vec::new(),
            stride,
            columns,
            rows: Interner::default(),
            slot_lists,
            visited: Visited::new(&program.forward.nfa),
        }
    }

    /// Sets `slots` for a match from the start of `span`, and gives its end, or `Some(None)` if
    /// there is none. `None` if one pass cannot tell.
    pub(super) fn run(
        &mut self,
        program: &Program,
        haystack: &[u8],
        span: Found,
        until: Until,
        slots: &mut [usize],
    ) -> Option<Option<usize>> {
        use crate::nfa::Direction::{Backward, Forward};

        let (nfa, alphabet) = (&program.forward.nfa, &program.forward.alphabet);
        let mut row =
            self.row(nfa.starts[span.pattern.index()], alphabet.context_at(haystack, span.start, Forward));
        let (text, mut at, mut passed_match) = (&haystack[..span.end], span.start, false);
        while let Some(&byte) = text.get(at) {
            let mut entry = self.entries[row + usize::from(self.columns[usize::from(byte)])];
            if entry.next >= STUCK {
                let column = alphabet.column_at(haystack, at);
                if self.entries[row + column.index()].next == UNKNOWN {
                    if size_of_val(&self.entries[..]) + self.slot_lists.memory() > MAX_BYTES {
                        *self = Self::new(program);
                        return None;
                    }
                    self.entries[row + column.index()] =
                        self.explore(program, row, alphabet.symbol(column).sides.front, Some(column));
                }
                entry = self.entries[row + column.index()];
                match entry.next {
                    STUCK if until == Until::Stuck => break,
                    STUCK | AMBIGUOUS => return None,
                    _ => {}
                }
            }
            passed_match |= entry.action & 1 == 1;
            self.apply(entry, at, slots);
            at += 1;
            if entry.next as usize == row && entry.action <= 1 {
                // Inside a field the row stays, so these loads do not wait for each other.
                let entries = &self.entries[row..][..self.stride];
                at += text[at..]
                    .iter()
                    .take_while(|&&byte| entries[usize::from(self.columns[usize::from(byte)])] == entry)
                    .count();
            }
            row = entry.next as usize;
        }

        let ahead = alphabet.context_at(haystack, at, Backward);
        let cell = row + alphabet.len() + ahead;
        if self.entries[cell].next == UNKNOWN {
            self.entries[cell] = self.explore(program, row, alphabet.contexts()[ahead], None);
        }
        if self.entries[cell].next == STUCK {
            // The match, if there is one, ended earlier, and its slots have been overwritten.
            return (until == Until::Stuck && !passed_match).then_some(None);
        }
        self.apply(self.entries[cell], at, slots);
        Some(Some(at))
    }

    #[inline]
    fn apply(&self, entry: Entry, at: usize, slots: &mut [usize]) {
        if entry.action > 1 {
            self.slot_lists.get(entry.action as usize / 2).iter().for_each(|&slot| slots[slot as usize] = at);
        }
    }

    #[inline]
    fn row(&mut self, state: StateId, context: usize) -> usize {
        let offset = self.rows.intern(&[state.0, context as u32]) * self.stride;
        if offset == self.entries.len() {
            self.entries.resize(offset + self.stride, Entry { next: UNKNOWN, action: 0 });
        }
        offset
    }

    /// The entry of `row` for reading `column`, or, without one, for ending the match.
    #[cold]
    fn explore(&mut self, program: &Program, row: usize, ahead: Side, column: Option<Column>) -> Entry {
        let (nfa, alphabet) = (&program.forward.nfa, &program.forward.alphabet);
        let &[state, context] = self.rows.get(row / self.stride) else {
            unreachable!("rows are interned as pairs")
        };
        let (mut pending, mut path) = (vec![(StateId(state), 0)], Vec::new());
        let (mut entry, mut can_match) = (Entry { next: STUCK, action: 0 }, false);
        self.visited.clear();
        while let Some((id, depth)) = pending.pop() {
            if !self.visited.insert(id) {
                continue;
            }
            path.truncate(depth);
            match nfa.role(id) {
                Role::Look(look) if !Looks::holds(look, alphabet.contexts()[context as usize], ahead) => {
                    continue;
                }
                Role::Capture(slot) => path.push(slot.0),
                Role::Accept(_) if column.is_none() => {
                    return Entry { next: 0, action: 2 * self.slot_lists.intern(&path) as u32 };
                }
                Role::Accept(_) => {
                    can_match = true;
                    if program.config.preference == Preference::First {
                        break;
                    }
                }
                Role::Look(_) | Role::Plain => {}
            }
            for (column, next) in column.into_iter().flat_map(|column| {
                nfa.moves(id, alphabet.symbol(column).byte).map(move |next| (column, next))
            }) {
                if entry.next != STUCK {
                    return Entry { next: AMBIGUOUS, action: 0 };
                }
                entry = Entry {
                    next: self.row(next, alphabet.context_after(column)) as u32,
                    action: 2 * self.slot_lists.intern(&path) as u32,
                };
            }
            pending.extend(nfa.epsilons(id).iter().rev().map(|&next| (next, path.len())));
        }
        Entry { action: entry.action | u32::from(can_match), ..entry }
    }
}
