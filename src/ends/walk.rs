//! Walking a text with the lazy DFA of one rule.

use super::automaton::{Automaton, ENDED_BEFORE_NEWLINE, ENDS_HERE};
use crate::engine::dfa::{Columns, DfaId, Lazy};
use crate::engine::nfa::{Direction, Mode, Preference, StateId};
use smallvec::SmallVec;
use std::ops::ControlFlow::{self, Continue};
use std::ops::Range;

/// The bytes that the lazy DFA of one rule may take.
const DFA_SIZE: usize = 2 << 20;

/// A live state of an NFA.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Thread {
    pub(super) state: StateId,
    /// The offset of its leftmost start, if starts are tracked.
    pub(super) start: u64,
}

/// Part of a block or of a stream.
#[derive(Clone, Copy, Debug)]
pub(super) struct Text<'a> {
    pub(super) bytes: &'a [u8],
    /// The offset of the first byte in the whole.
    pub(super) base: u64,
}

impl Text<'_> {
    #[inline]
    pub(super) fn offset(self, at: usize) -> u64 {
        self.base + at as u64
    }
}

/// Takes the offsets of a match's start and end. It breaks if no more are wanted.
pub(super) trait OnEnd: FnMut(u64, u64) -> ControlFlow<()> {}

impl<F: FnMut(u64, u64) -> ControlFlow<()>> OnEnd for F {}

/// Where a walk ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stop {
    AtEnd,
    /// Or as soon as no thread is alive.
    WhenIdle,
}

/// Finds the ends of one rule in one text. New threads start at every position.
pub(super) trait Walker {
    /// Walking so many bytes takes no longer than a search for the screen.
    const SHORT_REST: usize;

    /// Goes to position `at`, where `threads` are alive.
    fn enter(&mut self, threads: &[Thread], at: usize);

    /// Reads bytes from the front of `range`, and reports the matches that end before each. It gives
    /// the position that it has come to, which is beyond the first.
    fn walk(
        &mut self,
        range: Range<usize>,
        stop: Stop,
        on_end: &mut impl OnEnd,
    ) -> ControlFlow<(), usize>;

    /// Whether no thread is alive.
    fn is_idle(&self) -> bool;

    /// The first position of `range` at which anything can change, as far as that is cheap to tell.
    fn next_change(&mut self, range: Range<usize>) -> usize {
        range.start
    }

    /// Appends the threads that are alive, those with the earliest start first.
    fn leave(&self, threads: &mut Vec<Thread>);

    /// After the last byte: reports what matches if the text ends there.
    fn finish(&mut self, on_end: &mut impl OnEnd) -> ControlFlow<()>;
}

/// What one thread of execution keeps of a rule's DFA.
#[derive(Debug)]
pub(super) struct DfaCache {
    pub(super) lazy: Lazy,
    /// The last state whose loop was examined.
    exits: Option<Exits>,
}

/// The bytes that lead out of a state.
#[derive(Debug)]
struct Exits {
    state: DfaId,
    /// Tells whether the cache has been cleared since.
    discarded: u64,
    /// `None` if there are more than `memchr` can look for.
    bytes: Option<SmallVec<[u8; 4]>>,
}

impl DfaCache {
    pub(super) fn new(Automaton { nfa, alphabet }: &Automaton) -> Self {
        let mode = Mode {
            preference: Preference::All,
            direction: Direction::Forward,
            anchored: false,
        };
        Self {
            lazy: Lazy::new(nfa, alphabet, mode, DFA_SIZE),
            exits: None,
        }
    }
}

/// A walker that knows no starts, and gives zero for them.
pub(super) struct DfaWalker<'a> {
    automaton: &'a Automaton,
    cache: &'a mut DfaCache,
    text: Text<'a>,
    state: DfaId,
    /// The last stretch ended in the state in which it began.
    has_stayed: bool,
}

impl<'a> DfaWalker<'a> {
    pub(super) fn new(automaton: &'a Automaton, cache: &'a mut DfaCache, text: Text<'a>) -> Self {
        Self {
            automaton,
            cache,
            text,
            state: DfaId::DEAD,
            has_stayed: false,
        }
    }

    /// The bytes that lead out of the current state, if they are few.
    #[cold]
    fn find_exits(&mut self) -> Option<SmallVec<[u8; 4]>> {
        const MAX_EXITS: usize = 3;

        let Automaton { nfa, alphabet } = self.automaton;
        let lazy = &mut self.cache.lazy;
        let mut exits = SmallVec::new();
        for byte in 0..=u8::MAX {
            if !lazy.stays(nfa, alphabet, self.state, alphabet.column_of(byte)?) {
                exits.push(byte);
            }
            if exits.len() > MAX_EXITS {
                return None;
            }
        }
        Some(exits)
    }
}

impl Walker for DfaWalker<'_> {
    const SHORT_REST: usize = 96;

    #[inline]
    fn enter(&mut self, threads: &[Thread], at: usize) {
        let Automaton { nfa, alphabet } = self.automaton;
        let context = alphabet.context_at(self.text.bytes, at, Direction::Forward);
        self.state = if threads.is_empty() {
            self.cache.lazy.table().starts[context]
        } else {
            let states: SmallVec<[_; 16]> = threads.iter().map(|thread| thread.state).collect();
            let behind = alphabet.contexts()[context];
            self.cache.lazy.state_of(nfa, alphabet, &states, behind)
        };
    }

    #[inline]
    fn walk(
        &mut self,
        range: Range<usize>,
        stop: Stop,
        on_end: &mut impl OnEnd,
    ) -> ControlFlow<(), usize> {
        let Automaton { nfa, alphabet } = self.automaton;
        let lazy = &mut self.cache.lazy;
        let bytes = &self.text.bytes[..range.end];
        let mut state = self.state;
        let mut at = range.start;
        // The idle states have the lowest ids, so one comparison finds them, matches and missing entries.
        let lowest = if stop == Stop::WhenIdle {
            lazy.starts_end()
        } else {
            0
        };
        while at < bytes.len() {
            let (cells, columns) = lazy.table().raw();
            let mut row = state.offset();
            while let Some(&byte) = bytes.get(at) {
                let next = cells[row + usize::from(columns[usize::from(byte)])];
                if next.wrapping_sub(lowest) >= DfaId::FLAG - lowest {
                    break;
                }
                state = DfaId(next);
                row = next as usize;
                at += 1;
            }
            if at < bytes.len() {
                let column = alphabet.column_at(self.text.bytes, at);
                state = lazy.next(nfa, alphabet, state, column);
                if state.is_match() {
                    on_end(0, self.text.offset(at))?;
                }
                at += 1;
                if state.0 < lowest {
                    break;
                }
            }
        }
        self.has_stayed = state == self.state;
        self.state = state;
        Continue(at)
    }

    #[inline]
    fn is_idle(&self) -> bool {
        self.state.0 < self.cache.lazy.starts_end()
    }

    #[inline]
    fn next_change(&mut self, range: Range<usize>) -> usize {
        let state = self.state;
        let discarded = self.cache.lazy.discarded();
        let is_known = |exits: &Exits| exits.state == state && exits.discarded == discarded;
        if !self.cache.exits.as_ref().is_some_and(is_known) {
            if !self.has_stayed || state.is_match() {
                return range.start;
            }
            self.cache.exits = Some(Exits {
                state,
                discarded,
                bytes: self.find_exits(),
            });
        }
        let exits = self
            .cache
            .exits
            .as_ref()
            .and_then(|own| own.bytes.as_deref());
        let ahead = &self.text.bytes[range.clone()];
        let exit = match exits {
            Some(&[]) => None,
            Some(&[a]) => memchr::memchr(a, ahead),
            Some(&[a, b]) => memchr::memchr2(a, b, ahead),
            Some(&[a, b, c]) => memchr::memchr3(a, b, c, ahead),
            _ => Some(0),
        };
        exit.map_or(range.end, |len| range.start + len)
    }

    fn leave(&self, threads: &mut Vec<Thread>) {
        let states = self.cache.lazy.subset(self.state).threads();
        threads.extend(states.map(|state| Thread { state, start: 0 }));
    }

    #[inline]
    fn finish(&mut self, on_end: &mut impl OnEnd) -> ControlFlow<()> {
        let output = self.cache.lazy.end_output(&self.automaton.nfa, self.state);
        let accepted = self.cache.lazy.table().patterns(output);
        let end = self.text.offset(self.text.bytes.len());
        if accepted.contains(&ENDED_BEFORE_NEWLINE.0) {
            on_end(0, end.saturating_sub(1))?;
        }
        if accepted.contains(&ENDS_HERE.0) {
            on_end(0, end)?;
        }
        Continue(())
    }
}
