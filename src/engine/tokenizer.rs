//! A DFA that goes from one match straight on to the next, for patterns whose matches cover most of
//! the text, such as `\w+|[^\w\s]|\s+`.
//!
//! A search for each match would start, end and mispredict a branch every few bytes. Here the
//! anchored DFA is run, and where a byte would end its attempt, the table has the first step of the
//! next attempt in that place. A transition says what it starts and ends, and the loop notes that down
//! without a branch. Only an attempt that has read past its match, or failed late, has to go back.

use crate::engine::dfa::{Column, DfaId, Lazy};
use crate::engine::walker::Automaton;
use crate::tuning::cost;
use ahash::HashMap;
use std::ops::Range;

/// The most bytes that one call reads.
pub(crate) const WINDOW: usize = 1 << 10;

/// How far an attempt has come. One that fails within a byte need not go back.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Depth {
    Start,
    OneByte,
    Deeper,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Attempt {
    state: DfaId,
    depth: Depth,
    /// What lies behind the next byte, as an index of the DFA's start states.
    context: usize,
}

#[derive(Clone, Copy, Debug)]
struct Transition {
    /// The offset of the next row.
    next: u32,
    /// The attempt has a match that ends before this byte.
    passes_end: bool,
    /// That match is its last, and is to be reported.
    reports: bool,
    /// An attempt starts with this byte.
    starts: bool,
    stop: Option<Stop>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stop {
    /// The transition has not been worked out.
    Unknown,
    /// The attempt is over, and the next one starts at an earlier byte.
    GoBack,
}

impl Transition {
    const fn stopping(stop: Stop) -> Self {
        Self {
            next: 0,
            passes_end: false,
            reports: false,
            starts: false,
            stop: Some(stop),
        }
    }
}

/// What a call has done.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Effort {
    /// The bytes that it has read, some of them more than once.
    pub(crate) bytes: usize,
    /// How often it went back.
    pub(crate) returns: usize,
}

/// One thread's table for one anchored automaton, which has one pattern and no empty match.
#[derive(Debug)]
pub(crate) struct Tokenizer {
    lazy: Lazy,
    /// A row for each of `attempts`. The first rows are the starts, one for each context.
    transitions: Vec<Transition>,
    attempts: Vec<Attempt>,
    rows: HashMap<Attempt, u32>,
    budget: usize,
    /// How many transitions it has worked out.
    fills: u64,
    spans: Box<[(usize, usize); WINDOW]>,
    /// The bytes that it has read in all calls so far.
    pub(crate) work: u64,
}

impl Tokenizer {
    /// Its tables take about `budget` bytes at most.
    pub(crate) fn new(automaton: &Automaton, budget: usize) -> Self {
        Self {
            lazy: Lazy::new(
                &automaton.nfa,
                &automaton.alphabet,
                automaton.mode,
                budget / 3,
            ),
            transitions: Vec::new(),
            attempts: Vec::new(),
            rows: HashMap::default(),
            budget,
            fills: 0,
            spans: Box::new([(0, 0); WINDOW]),
            work: 0,
        }
    }

    /// The bytes of its tables.
    pub(crate) fn memory(&self) -> usize {
        self.lazy.memory() + size_of_val(&self.transitions[..])
    }

    /// About how many nanoseconds it has taken to work out transitions.
    pub(crate) fn filling_cost(&self) -> u64 {
        self.lazy.filling_cost + self.fills * cost::subset_step(0)
    }

    /// Gives the successive matches from the start of `within` on, as far as the bytes of `within`
    /// tell them. It may stop sooner, and does not go back once it has read twice as many bytes.
    pub(crate) fn scan(
        &mut self,
        automaton: &Automaton,
        haystack: &[u8],
        within: Range<usize>,
    ) -> (impl DoubleEndedIterator<Item = Range<usize>>, Effort) {
        assert!(within.len() <= WINDOW);
        let alphabet = &automaton.alphabet;
        if self.attempts.is_empty() {
            self.add_starts();
        }
        let text = &haystack[..within.end];
        let start_row =
            |at| alphabet.context_at(haystack, at, automaton.mode.direction) * alphabet.len();
        let mut effort = Effort::default();
        let mut count = 0;
        let mut at = within.start;
        let mut row = start_row(at);
        // Where the attempt started, and where its last match ends if that is later.
        let mut start = at;
        let mut end = at;
        loop {
            let from = at;
            let transitions = &self.transitions[..];
            let spans = &mut *self.spans;
            let stop = loop {
                let Some(&byte) = text.get(at) else {
                    break None;
                };
                let column = alphabet
                    .column_of(byte)
                    .unwrap_or_else(|| alphabet.column_at(haystack, at));
                let transition = transitions[row + column.index()];
                if let Some(stop) = transition.stop {
                    break Some((stop, column));
                }
                // Each match takes a byte, so there are fewer than `WINDOW`.
                spans[count % WINDOW] = (start, at);
                count += usize::from(transition.reports);
                end = std::hint::select_unpredictable(transition.passes_end, at, end);
                start = std::hint::select_unpredictable(transition.starts, at, start);
                row = transition.next as usize;
                at += 1;
            };
            effort.bytes += at - from;
            match stop {
                None => break,
                Some((Stop::Unknown, column)) => {
                    if self.fill(automaton, row, column).is_none() {
                        self.forget();
                        break;
                    }
                }
                Some((Stop::GoBack, _)) => {
                    effort.returns += 1;
                    self.spans[count % WINDOW] = (start, end);
                    count += usize::from(end > start);
                    if effort.bytes > 2 * within.len() {
                        break;
                    }
                    at = end.max(start + 1);
                    row = start_row(at);
                }
            }
        }
        self.work += effort.bytes as u64;
        (
            self.spans[..count].iter().map(|&(start, end)| start..end),
            effort,
        )
    }

    fn add_starts(&mut self) {
        for context in 0..self.lazy.table().starts.len() {
            self.row_of(self.start_in(context));
        }
    }

    fn forget(&mut self) {
        self.transitions.clear();
        self.attempts.clear();
        self.rows.clear();
    }

    fn start_in(&self, context: usize) -> Attempt {
        Attempt {
            state: self.lazy.table().starts[context],
            depth: Depth::Start,
            context,
        }
    }

    fn row_of(&mut self, attempt: Attempt) -> u32 {
        *self.rows.entry(attempt).or_insert_with(|| {
            let row = self.transitions.len();
            self.attempts.push(attempt);
            self.transitions.resize(
                row + self.lazy.table().width(),
                Transition::stopping(Stop::Unknown),
            );
            row as u32
        })
    }

    /// Works out a transition. `None` if the tables are full, and have to be forgotten.
    #[cold]
    fn fill(&mut self, automaton: &Automaton, row: usize, column: Column) -> Option<()> {
        self.fills += 1;
        let from = self.attempts[row / automaton.alphabet.len()];
        self.transitions[row + column.index()] = self.transition(automaton, from, column)?;
        (self.memory() <= self.budget.min(u32::MAX as usize)).then_some(())
    }

    fn transition(
        &mut self,
        automaton: &Automaton,
        from: Attempt,
        column: Column,
    ) -> Option<Transition> {
        let Automaton { nfa, alphabet, .. } = automaton;
        let discarded = self.lazy.discarded();
        let state = self.lazy.next(nfa, alphabet, from.state, column);
        if self.lazy.discarded() != discarded {
            return None;
        }
        let context = alphabet.context_after(column);
        let is_over = self.lazy.subset(state).threads().next().is_none();
        let depth = if from.depth == Depth::Start {
            Depth::OneByte
        } else {
            Depth::Deeper
        };
        let next = match from.depth {
            _ if !is_over => Attempt {
                state,
                depth,
                context,
            },
            Depth::Start => self.start_in(context),
            Depth::Deeper if !state.is_match() => return Some(Transition::stopping(Stop::GoBack)),
            Depth::OneByte | Depth::Deeper => {
                return Some(Transition {
                    reports: state.is_match(),
                    ..self.transition(automaton, self.start_in(from.context), column)?
                });
            }
        };
        Some(Transition {
            next: self.row_of(next),
            passes_end: state.is_match(),
            reports: false,
            starts: from.depth == Depth::Start,
            stop: None,
        })
    }
}
