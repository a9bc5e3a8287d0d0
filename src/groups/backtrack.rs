//! Groups in one pass where each byte leaves one way on, and by bounded backtracking where not.
//!
//! A table is filled lazily, like the lazy DFA's, but its rows are single NFA states. An entry has
//! the most preferred way to read a byte, the slots that this sets, and a link to the next way if
//! there is one. So ε-moves and assertions cost nothing here, and neither does a choice that the
//! next byte settles. No choice is tried twice at the same position, and if the work still exceeds
//! its allowance the attempt is given up.

use crate::dfa::Column;
use crate::intern::Interner;
use crate::nfa::{Direction, Looks, Preference, Role, Side, StateId, Visited};
use crate::plan::{Found, Program};

/// The table starts afresh once it is larger than this.
const MAX_BYTES: usize = 2 << 20;
/// Bounds the notes on which choices were tried, and the choices that are waiting.
const MAX_NOTES: usize = 1 << 17;

/// One way on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Way {
    /// The offset of a row, or one of the three values below.
    next: u32,
    /// The number of a list: the next best way, as two words, and then the slots to set.
    details: u32,
}

const UNKNOWN: u32 = u32::MAX;
const STUCK: u32 = u32::MAX - 1;
const ACCEPT: u32 = u32::MAX - 2;
const NO_WAY: Way = Way { next: STUCK, details: 0 };

/// Where a match may end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Until {
    /// At the end of the span, where there is known to be one.
    End,
    /// Wherever the pattern prefers, if anywhere.
    Preferred,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Outcome {
    MatchTo(usize),
    NoMatch,
    GaveUp,
}

#[derive(Debug)]
pub(super) struct Backtracker {
    /// A row has a way for each column, one for ending before each side that can lie ahead, and
    /// one that stays unknown, for the bytes that have to be decoded.
    ways: Vec<Way>,
    stride: usize,
    columns: [u16; 256],
    /// For each row: its NFA state, and the context behind it.
    rows: Interner,
    /// The first row of the last search: its context and offset.
    last_start: Option<(usize, usize)>,
    details: Interner,
    /// For each row, its place in `tried`, once a choice has led to it.
    choice_numbers: Vec<Option<u32>>,
    choices: u32,
    visited: Visited,
    /// Ways yet to try, each with its position and the length of `undo` there.
    waiting: Vec<(Way, usize, usize)>,
    undo: Vec<(u32, usize)>,
    tried: Vec<u64>,
}

impl Backtracker {
    pub(super) fn new(program: &Program) -> Self {
        let alphabet = &program.forward.alphabet;
        let stride = alphabet.len() + alphabet.contexts().len() + 1;
        let mut details = Interner::default();
        details.intern(&[NO_WAY.next, NO_WAY.details]);
        Self {
            ways: Vec::new(),
            stride,
            columns: std::array::from_fn(|byte| {
                alphabet.column_of(byte as u8).map_or(stride as u16 - 1, |column| column.0)
            }),
            rows: Interner::default(),
            last_start: None,
            details,
            choice_numbers: Vec::new(),
            choices: 0,
            visited: Visited::new(&program.forward.nfa),
            waiting: Vec::new(),
            undo: Vec::new(),
            tried: Vec::new(),
        }
    }

    /// Whether any search so far has had a choice.
    #[cfg(test)]
    pub(super) fn has_met_choices(&self) -> bool {
        self.choices > 0
    }

    /// Sets `slots` for a match from the start of `span`.
    pub(super) fn run(
        &mut self,
        program: &Program,
        haystack: &[u8],
        span: Found,
        until: Until,
        slots: &mut [usize],
    ) -> Outcome {
        if self.is_full() {
            *self = Self::new(program);
        }
        let start = program.forward.nfa.starts[0];
        let context = program.forward.alphabet.context_at(haystack, span.start, Direction::Forward);
        let mut row = match self.last_start {
            Some((behind, row)) if behind == context => row,
            _ => self.row(start, context),
        };
        self.last_start = Some((context, row));
        self.waiting.clear();
        self.undo.clear();
        self.tried.clear();
        let (text, mut at) = (&haystack[..span.end], span.start);
        // Reading a byte here is some fifty times quicker than simulating it, and about as quick as
        // the DFA, which is the better judge of whether there is a match at all.
        let mut allowance = (span.range().len() + 8) * if until == Until::End { 32 } else { 2 };

        loop {
            let mut way = text.get(at).map_or(Way { next: UNKNOWN, details: 0 }, |&byte| {
                self.ways[row + usize::from(self.columns[usize::from(byte)])]
            });
            if way.next == UNKNOWN {
                let Some(known) = self.way_at(program, row, haystack, at, span.end) else {
                    return Outcome::GaveUp;
                };
                way = known;
            } else if way.next as usize == row && self.can_repeat(way) {
                // Inside a field the row stays, so these loads do not wait for each other.
                let ways = &self.ways[row..][..self.stride];
                let more = text[at + 1..]
                    .iter()
                    .take_while(|&&byte| ways[usize::from(self.columns[usize::from(byte)])] == way)
                    .count();
                at += more.saturating_sub(usize::from(way.details != 0));
            }
            while way.details != 0 || way.next >= ACCEPT {
                let other = self.next_best(way);
                let is_choice = other.next < ACCEPT;
                let can_go =
                    way.next < ACCEPT || way.next == ACCEPT && (until == Until::Preferred || at == span.end);
                if can_go {
                    let can_fall_back = other.next == ACCEPT && until == Until::Preferred;
                    if can_fall_back {
                        // That cannot fail, so nothing older will be needed.
                        self.waiting.clear();
                        self.undo.clear();
                    }
                    if is_choice || can_fall_back {
                        self.waiting.push((other, at, self.undo.len()));
                    }
                    for &slot in &self.details.get(way.details as usize)[2..] {
                        let before = std::mem::replace(&mut slots[slot as usize], at);
                        self.undo.extend((!self.waiting.is_empty()).then_some((slot, before)));
                    }
                    match is_choice.then(|| self.first_try(way, at - span.start, span.range().len())) {
                        _ if way.next == ACCEPT => return Outcome::MatchTo(at),
                        None | Some(Some(true)) => break,
                        Some(Some(false)) => {}
                        Some(None) => return Outcome::GaveUp,
                    }
                }
                let Some((next, back, undo_to)) = self.waiting.pop() else { return Outcome::NoMatch };
                let Some(left) = allowance.checked_sub(at - back + 1) else { return Outcome::GaveUp };
                self.undo.drain(undo_to..).rev().for_each(|(slot, before)| slots[slot as usize] = before);
                (way, at, allowance) = (next, back, left);
            }
            (row, at) = (way.next as usize, at + 1);
        }
    }

    #[inline]
    fn next_best(&self, way: Way) -> Way {
        let details = self.details.get(way.details as usize);
        Way { next: details[0], details: details[1] }
    }

    /// Whether of a run of `way` only the last two steps matter: all that it can leave behind is slots,
    /// which the next step overwrites, and a match, which the next step improves on.
    #[inline]
    fn can_repeat(&self, way: Way) -> bool {
        way.details == 0 || self.next_best(way).next >= ACCEPT
    }

    /// Notes that a choice leads down `way`, `offset` bytes into a span of `len`, and says whether that
    /// is the first time. `None` if there is no room for the note.
    #[inline]
    fn first_try(&mut self, way: Way, offset: usize, len: usize) -> Option<bool> {
        self.choice_numbers.resize(self.rows.len(), None);
        let number =
            *self.choice_numbers[(way.next / self.stride as u32) as usize].get_or_insert_with(|| {
                self.choices += 1;
                self.choices - 1
            });
        let word = (number as usize).checked_mul(len / 64 + 1)? + offset / 64;
        if word >= MAX_NOTES || self.waiting.len() >= MAX_NOTES {
            return None;
        }
        self.tried.resize(self.tried.len().max(word + 1), 0);
        let is_first = self.tried[word] >> (offset % 64) & 1 == 0;
        self.tried[word] |= 1 << (offset % 64);
        Some(is_first)
    }

    /// The best way from `row` at position `at`, which is not in the table yet, has to be decoded,
    /// or is the `end`. `None` if the table is full.
    fn way_at(
        &mut self,
        program: &Program,
        row: usize,
        haystack: &[u8],
        at: usize,
        end: usize,
    ) -> Option<Way> {
        let alphabet = &program.forward.alphabet;
        let ahead = alphabet.context_at(haystack, at, Direction::Backward);
        let column = (at < end).then(|| alphabet.column_at(haystack, at));
        let cell = row + column.map_or(alphabet.len() + ahead, Column::index);
        if self.ways[cell].next == UNKNOWN {
            if self.is_full() {
                return None;
            }
            self.ways[cell] = self.explore(program, row, alphabet.contexts()[ahead], column);
        }
        Some(self.ways[cell])
    }

    fn is_full(&self) -> bool {
        size_of_val(&self.ways[..]) + self.details.memory() > MAX_BYTES
    }

    fn row(&mut self, state: StateId, context: usize) -> usize {
        let offset = self.rows.intern(&[state.0, context as u32]) * self.stride;
        if offset == self.ways.len() {
            self.ways.resize(offset + self.stride, Way { next: UNKNOWN, details: 0 });
        }
        offset
    }

    /// Links all ways from `row` to read `column`, or without one to end, and gives the best.
    #[cold]
    fn explore(&mut self, program: &Program, row: usize, ahead: Side, column: Option<Column>) -> Way {
        let (nfa, alphabet) = (&program.forward.nfa, &program.forward.alphabet);
        let &[state, context] = self.rows.get(row / self.stride) else {
            unreachable!("rows are interned as pairs")
        };
        let (mut pending, mut path, mut found) = (vec![(StateId(state), 0)], Vec::new(), Vec::new());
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
                Role::Accept(_) if column.is_none() || program.config.preference == Preference::First => {
                    found.push((ACCEPT, path.clone()));
                    break;
                }
                Role::Accept(_) | Role::Look(_) | Role::Plain => {}
            }
            if let Some(column) = column {
                for next in nfa.moves(id, alphabet.symbol(column).byte) {
                    found.push((self.row(next, alphabet.context_after(column)) as u32, path.clone()));
                }
            }
            pending.extend(nfa.epsilons(id).iter().rev().map(|&next| (next, path.len())));
        }
        found.into_iter().rfold(NO_WAY, |other, (next, slots)| Way {
            next,
            details: self.details.intern(&[&[other.next, other.details], &slots[..]].concat()) as u32,
        })
    }
}
