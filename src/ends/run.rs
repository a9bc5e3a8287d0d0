//! One rule over one window of a text: skipping while it is idle, and walking while it is not.

use super::RuleNumber;
use super::report::End;
use super::rule::Rule;
use super::simulate::{Simulation, SimulationCache};
use super::state::YOUNG;
use super::walk::{DfaCache, DfaWalker, OnEnd, Stop, Text, Thread, Walker};
use crate::meta::{Cache, Options};
use crate::tuning::CodePath;
use std::ops::ControlFlow::{self, Break, Continue};

/// A rule that is under way is walked so many bytes at a time, and then asked whether it is in a loop.
const STRETCH: usize = 32;
/// After a skip, a rule is walked so many bytes even if it is idle. That doubles with each short skip.
const MIN_UNWATCHED: usize = 4;
const MAX_UNWATCHED: usize = 1024;

/// How far a rule has come in the current text.
#[derive(Debug)]
pub(super) struct Cursor {
    pub(super) rule: RuleNumber,
    pub(super) at: usize,
    pub(super) threads: Vec<Thread>,
    /// From here on the rule is walked even where its screen does not match.
    pub(super) unskipped_from: usize,
}

impl Cursor {
    #[inline]
    pub(super) fn idle(rule: RuleNumber, at: usize) -> Self {
        Self {
            rule,
            at,
            threads: Vec::new(),
            unskipped_from: usize::MAX,
        }
    }
}

/// What comes after a text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Sequel {
    Nothing,
    /// Perhaps another write to the stream.
    Unknown,
}

/// One pass over one text.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pass<'a> {
    pub(super) text: Text<'a>,
    pub(super) sequel: Sequel,
    /// The offset up to which earlier writes have been scanned, if there were any.
    pub(super) scanned: Option<u64>,
    /// Tells the passes of one scratch apart.
    pub(super) number: u64,
}

/// What one thread of execution keeps of a rule.
#[derive(Debug, Default)]
pub(super) struct RuleCache {
    dfa: Option<DfaCache>,
    simulation: Option<Box<SimulationCache>>,
    screen: Option<Box<ScreenCache>>,
}

#[derive(Debug)]
struct ScreenCache {
    cache: Cache,
    /// The number of the pass whose text it is ready for.
    pass: u64,
}

impl RuleCache {
    /// About how many bytes it holds.
    pub(super) fn memory(&self) -> usize {
        self.dfa.as_ref().map_or(0, |own| own.lazy.memory())
            + self.screen.as_ref().map_or(0, |own| own.cache.memory())
    }

    /// About how many nanoseconds have gone into filling its tables.
    #[inline]
    pub(super) fn slow_cost(&self) -> u64 {
        self.dfa.as_ref().map_or(0, |own| own.lazy.filling_cost)
            + self.screen.as_ref().map_or(0, |own| own.cache.slow_cost())
    }
}

pub(super) struct Run<'a> {
    pub(super) rule: &'a Rule,
    pub(super) pass: Pass<'a>,
    pub(super) options: &'a Options,
    /// The end of the window.
    pub(super) until: usize,
}

impl Run<'_> {
    /// Moves `cursor` to the end of the window or beyond, and appends the ends on the way. It breaks
    /// if the rule has no more ends in this text, and no thread that a stream has to keep.
    pub(super) fn advance(
        &self,
        cursor: &mut Cursor,
        cache: &mut RuleCache,
        ends: &mut Vec<End>,
    ) -> ControlFlow<()> {
        let Self { rule, pass, .. } = *self;
        let automaton = rule.automaton();
        let mut on_end = |start, end| pass.note(rule, start, end, ends);
        let may_end_here = if rule.tracks_starts() {
            let mut walker = self.simulation(&mut cache.simulation);
            self.drive(&mut walker, cursor, &mut cache.screen, &mut on_end)?
        } else {
            let dfa = cache.dfa.get_or_insert_with(|| DfaCache::new(automaton));
            let mut walker = DfaWalker::new(automaton, dfa, pass.text);
            self.drive(&mut walker, cursor, &mut cache.screen, &mut on_end)?
        };
        if may_end_here && !rule.always_waits {
            let mut simulation = self.simulation(&mut cache.simulation);
            simulation.enter(&cursor.threads, cursor.at);
            if let Some(start) = simulation.sure_start() {
                on_end(start, pass.text.offset(cursor.at))?;
            }
        }
        Continue(())
    }

    fn simulation<'c>(&'c self, cache: &'c mut Option<Box<SimulationCache>>) -> Simulation<'c> {
        let automaton = self.rule.automaton();
        Simulation {
            automaton,
            cache: cache.get_or_insert_with(|| Box::new(SimulationCache::new(&automaton.nfa))),
            text: self.pass.text,
            tracks_starts: self.rule.tracks_starts(),
        }
    }

    /// Says whether the cursor is at the end of a write, and a match would end there if the stream did.
    #[inline]
    fn drive<W: Walker>(
        &self,
        walker: &mut W,
        cursor: &mut Cursor,
        screen: &mut Option<Box<ScreenCache>>,
        on_end: &mut impl OnEnd,
    ) -> ControlFlow<(), bool> {
        let text = self.pass.text;
        let tuning = &self.options.tuning;
        let mut at = cursor.at;
        let mut unwatched = MIN_UNWATCHED;
        walker.enter(&cursor.threads, at);
        loop {
            if text.offset(at) > self.rule.ends.end().saturating_add(1) {
                return Break(());
            }
            let may_skip = at < cursor.unskipped_from;
            let is_idle = walker.is_idle();
            let stop = if may_skip && !is_idle {
                Stop::WhenIdle
            } else {
                Stop::AtEnd
            };
            let mut stretch = STRETCH;
            if may_skip && is_idle {
                let start = self.next_start::<W>(screen, at).unwrap_or(usize::MAX);
                let start = start.min(cursor.unskipped_from);
                if start > text.bytes.len() {
                    return Break(());
                }
                unwatched = if start - at < STRETCH {
                    MAX_UNWATCHED.min(2 * unwatched)
                } else {
                    MIN_UNWATCHED
                };
                stretch = unwatched;
                if start > at {
                    at = start;
                    walker.enter(&[], at);
                }
            } else if at + STRETCH < self.until && tuning.allows(CodePath::SkipLoop) {
                let change = walker.next_change(at..self.until);
                if change > at {
                    tuning.enter(CodePath::SkipLoop);
                    at = change;
                    stretch = MIN_UNWATCHED;
                }
            }
            if at >= self.until {
                break;
            }
            at = walker.walk(at..self.until.min(at + stretch), stop, on_end)?;
        }
        let is_last_window = self.until == text.bytes.len();
        if is_last_window && self.pass.sequel == Sequel::Nothing {
            walker.finish(on_end)?;
            return Break(());
        }
        cursor.at = at;
        cursor.threads.clear();
        walker.leave(&mut cursor.threads);
        Continue(is_last_window && walker.finish(&mut |_, _| Break(())).is_break())
    }

    /// The position from `at` on from which an idle rule has to be walked, if there is one.
    #[inline]
    fn next_start<W: Walker>(
        &self,
        screen: &mut Option<Box<ScreenCache>>,
        at: usize,
    ) -> Option<usize> {
        let text = self.pass.text;
        let tuning = &self.options.tuning;
        let len = text.bytes.len();
        if self.rule.is_anchored {
            return (text.offset(at) == 0).then_some(at);
        }
        let unskippable = match self.pass.sequel {
            Sequel::Nothing => 0,
            // The threads that a stream keeps must include those that are too young to match the head.
            Sequel::Unknown => YOUNG,
        };
        if len - at <= W::SHORT_REST.max(unskippable) || !tuning.allows(CodePath::SkipToScreen) {
            return Some(at);
        }
        let Some(matcher) = self.rule.screen_matcher(*self.options) else {
            return Some(at);
        };
        tuning.enter(CodePath::SkipToScreen);
        let own = screen.get_or_insert_with(|| {
            Box::new(ScreenCache {
                cache: matcher.new_cache(),
                pass: 0,
            })
        });
        if std::mem::replace(&mut own.pass, self.pass.number) != self.pass.number {
            own.cache.enter_haystack();
        }
        let start = matcher.find(&mut own.cache, text.bytes, at)?.start;
        Some(start.min(len - unskippable))
    }
}

impl Pass<'_> {
    /// Appends the end of a match of `rule`, if it is wanted. It breaks if no later one is.
    #[inline]
    pub(super) fn note(
        &self,
        rule: &Rule,
        start: u64,
        end: u64,
        ends: &mut Vec<End>,
    ) -> ControlFlow<()> {
        let is_inside_character = || {
            let next = self.text.bytes.get((end - self.text.base) as usize);
            next.is_some_and(|byte| byte & 0xc0 == 0x80)
        };
        // A write is scanned together with the tail of those before it.
        let is_old = |scanned| match (rule.may_wait, self.sequel) {
            (false, _) => end <= scanned,
            (true, Sequel::Unknown) => end < scanned,
            (true, Sequel::Nothing) => end + 1 < scanned,
        };
        let is_wanted = rule.ends.contains(&end)
            && end.saturating_sub(start) >= rule.min_length
            && !self.scanned.is_some_and(is_old)
            && !(rule.keeps_characters_whole && is_inside_character());
        if !is_wanted {
            return Continue(());
        }
        ends.push(End {
            offset: end,
            report: rule.report,
            is_quiet: rule.is_quiet,
            start: if rule.gives_start { start } else { 0 },
        });
        if rule.is_single {
            Break(())
        } else {
            Continue(())
        }
    }
}
