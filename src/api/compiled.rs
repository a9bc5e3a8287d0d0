//! One compiled pattern, as both faces use it.

use super::{Error, LoadError};
use crate::engine::backtrack::Outcome;
use crate::meta::Config;
use crate::meta::groups::{Groups, Resolver, Slots};
use crate::meta::{Cache, Found, Glance, Goal, Options, Program, Split, Successive};
use crate::syntax::pattern::Pattern;
use crate::util::Scope;
use crate::util::pool::{Guard, Pool};
use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

/// Only haystacks of up to this length are guessed at.
const MAX_LINE: usize = 4096;
/// Guessing starts after so many more matches than failures, and ends after half as many failures in a row.
const MAX_HOPE: u8 = if cfg!(any(test, fuzzing)) { 3 } else { 128 };
/// After so many searches for any match, the essence is worth compiling.
const FEW_QUESTIONS: u16 = if cfg!(any(test, fuzzing)) { 1 } else { 500 };

#[derive(Debug)]
pub(crate) struct Compiled {
    config: Config,
    pub(crate) program: Program,
    pub(crate) groups: Arc<Groups>,
    /// `Anywhere` also for a pattern that has no empty match.
    pub(crate) split: Split,
    pub(crate) pool: Pool<Scratch>,
    /// Some thread has much [hope](Scratch::hope), so a filter would only cost time.
    mostly_matches: AtomicBool,
    /// `None` if its program [has none](Program::essence).
    essence: OnceLock<Option<Box<Compiled>>>,
}

#[derive(Debug)]
pub(crate) struct Scratch {
    pub(crate) cache: Cache,
    pub(crate) resolver: Resolver,
    /// It grows with each line that has a match when groups are asked for, and falls with each that has none
    /// and was not ruled out at a glance.
    hope: u8,
    /// The last of those matches started later than it could have.
    was_further_in: bool,
    /// How many searches there have been for any match.
    questions: u16,
}

impl Compiled {
    pub(crate) fn new(config: Config) -> Result<Self, Error> {
        let config = config.settled(Scope::Haystack);
        let [pattern] = &config.patterns[..] else {
            return Err(LoadError::NotOnePattern(config.patterns.len()).into());
        };
        let pattern = config.parse(pattern)?;
        Self::of_parsed(config, pattern)
    }

    /// `config` is settled.
    pub(super) fn of_parsed(mut config: Config, pattern: Pattern) -> Result<Self, Error> {
        let groups = Arc::new(Groups::of(&pattern));
        let split = if pattern.hir.properties().minimum_len().unwrap_or(0) == 0 {
            config.split()
        } else {
            Split::Anywhere
        };

        let program = config.exact_program(
            vec![pattern],
            Options {
                cp1252_fallback: false,
                ..config.options
            },
        )?;
        config.tables.clear();
        Ok(Self {
            config,
            program,
            groups,
            split,
            pool: Pool::default(),
            mostly_matches: AtomicBool::new(false),
            essence: OnceLock::new(),
        })
    }

    pub(crate) fn pattern(&self) -> &str {
        &self.config.patterns[0]
    }

    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        self.config.to_bytes([&self.program])
    }

    #[cold]
    pub(crate) fn new_scratch(&self) -> Scratch {
        Scratch {
            cache: self.program.new_cache(),
            resolver: Resolver::default(),
            hope: 0,
            was_further_in: false,
            questions: 0,
        }
    }

    /// Calls `search` with scratch space that is ready for a new haystack.
    #[inline]
    pub(super) fn once<R>(&self, search: impl FnOnce(&mut Scratch) -> R) -> R {
        self.pool.with(
            || self.new_scratch(),
            |scratch| {
                scratch.cache.enter_haystack();
                search(scratch)
            },
        )
    }

    #[inline]
    fn glance(&self, haystack: &[u8], from: usize) -> Glance {
        if is_searchable(haystack, from) {
            self.program.glance(haystack, from)
        } else {
            Glance::NoMatch
        }
    }

    /// Breaks with whether a match starts at or after `from`, or says where a search has to start.
    #[inline]
    fn glance_for_any(&self, haystack: &[u8], from: usize) -> ControlFlow<bool, usize> {
        match self.glance(haystack, from) {
            Glance::NoMatch => Break(false),
            Glance::Match(_) => Break(true),
            Glance::SearchFrom(from) => Continue(from),
        }
    }

    /// What has a match in the same haystacks, and is quickest to tell.
    #[inline]
    pub(super) fn essence(&self) -> &Self {
        let compile = || {
            let compiled = Self::of_parsed(self.config.clone(), self.program.essence()?.into());
            Some(Box::new(compiled.expect("only the eager engine can fail")))
        };
        self.essence.get_or_init(compile).as_deref().unwrap_or(self)
    }

    #[inline]
    pub(crate) fn is_match(&self, haystack: &[u8], from: usize) -> bool {
        let this = self
            .essence
            .get()
            .and_then(Option::as_deref)
            .unwrap_or(self);
        match this.glance_for_any(haystack, from) {
            Break(answer) => answer,
            // An empty match inside a character does not count, and may hide one that does.
            Continue(from) if this.split != Split::Anywhere => {
                this.shortest_match(haystack, from).is_some()
            }
            Continue(from) => this.once(
                |Scratch {
                     cache, questions, ..
                 }| {
                    *questions = questions.saturating_add(1);
                    if *questions == FEW_QUESTIONS {
                        self.essence();
                    }
                    this.program.is_match(cache, haystack, from)
                },
            ),
        }
    }

    /// Calls `on_answer` with whether each of `haystacks` has a match. They share one scratch space. Until
    /// fewer than four in five match in their first bytes, the DFA reads those before any route is asked.
    #[inline]
    pub(crate) fn is_match_each<'h>(
        &self,
        haystacks: impl Iterator<Item = &'h [u8]>,
        mut on_answer: impl FnMut(bool),
    ) {
        /// Walking so many bytes takes about as long as setting out on a route.
        const FRONT: usize = 24;
        /// A match in the front earns one, up to this.
        const MAX_CREDIT: u32 = 32;
        const MISS_COST: u32 = 4;

        if self.split != Split::Anywhere || self.program.exact.is_some() {
            return haystacks.for_each(|haystack| on_answer(self.is_match(haystack, 0)));
        }
        self.once(|Scratch { cache, .. }| {
            let mut credit = MAX_CREDIT;
            for haystack in haystacks {
                if credit > 0
                    && self
                        .program
                        .matches_before(cache, haystack, FRONT.min(haystack.len()))
                {
                    credit = MAX_CREDIT.min(credit + 1);
                    on_answer(true);
                    continue;
                }
                if !haystack.is_empty() {
                    credit = credit.saturating_sub(MISS_COST);
                }
                on_answer(match self.glance_for_any(haystack, 0) {
                    Break(answer) => answer,
                    Continue(from) => {
                        cache.enter_haystack();
                        self.program.is_match(cache, haystack, from)
                    }
                });
            }
        });
    }

    /// The end of some match from `from` on.
    pub(crate) fn shortest_match(&self, haystack: &[u8], from: usize) -> Option<usize> {
        match self.glance(haystack, from) {
            Glance::NoMatch => None,
            Glance::Match(found) => Some(found.end),
            Glance::SearchFrom(from) if self.program.exact.is_some() => {
                self.find(haystack, from).map(|found| found.end)
            }
            Glance::SearchFrom(from) => match self
                .once(|scratch| {
                    self.program
                        .find_end(&mut scratch.cache, haystack, from, Goal::Any)
                })?
                .at
            {
                end if self.split.allows(haystack, end) => Some(end),
                // An empty match inside a character does not count, and may hide one that does.
                _ => self.find(haystack, from).map(|found| found.end),
            },
        }
    }

    pub(crate) fn find(&self, haystack: &[u8], from: usize) -> Option<Found> {
        match self.glance(haystack, from) {
            Glance::NoMatch => None,
            Glance::Match(found) => Some(found),
            Glance::SearchFrom(from) => self.once(|scratch| {
                Successive::new(from, self.split).next(&self.program, &mut scratch.cache, haystack)
            }),
        }
    }

    /// Fills `slots` for the first match from `from` on, and says whether there is one.
    #[inline]
    pub(crate) fn captures(&self, haystack: &[u8], from: usize, slots: &mut Slots) -> bool {
        let is_line = from == 0 && haystack.len() <= MAX_LINE;
        if is_line && self.mostly_matches.load(Relaxed) {
            return self.captures_by_guess(haystack, slots);
        }
        let (Glance::SearchFrom(from) | Glance::Match(Found { start: from, .. })) =
            self.glance(haystack, from)
        else {
            return false;
        };
        self.pool.with(
            || self.new_scratch(),
            |scratch| self.captures_with(scratch, haystack, from, slots),
        )
    }

    /// For a line that is likely to match, and most likely where the last one did.
    fn captures_by_guess(&self, line: &[u8], slots: &mut Slots) -> bool {
        self.pool.with(
            || self.new_scratch(),
            #[inline(always)]
            |scratch| {
                let last = if scratch.was_further_in {
                    line.len()
                } else {
                    0
                };
                let outcome =
                    scratch
                        .resolver
                        .guess(&self.program, &self.groups, line, 0..=last, slots);
                if let (Outcome::Match(_), Some(span)) = (outcome, slots.get(0))
                    && !span.is_empty()
                {
                    scratch.hope = MAX_HOPE.min(scratch.hope + 1);
                    scratch.was_further_in = span.start > 0;
                    return true;
                }
                scratch.hope = scratch.hope.saturating_sub(if outcome == Outcome::GaveUp {
                    MAX_HOPE
                } else {
                    2
                });
                // Each change of mind writes it once, so threads that differ do not keep contending for it.
                if scratch.hope == 0 {
                    self.mostly_matches.store(false, Relaxed);
                }
                match self.glance(line, 0) {
                    _ if outcome == Outcome::NoMatch && last == line.len() => false,
                    Glance::NoMatch => false,
                    Glance::SearchFrom(from) | Glance::Match(Found { start: from, .. }) => {
                        self.captures_with(scratch, line, from, slots)
                    }
                }
            },
        )
    }

    #[inline(never)]
    fn captures_with(
        &self,
        scratch: &mut Scratch,
        haystack: &[u8],
        from: usize,
        slots: &mut Slots,
    ) -> bool {
        let Scratch {
            cache,
            resolver,
            hope,
            was_further_in,
            ..
        } = scratch;
        cache.enter_haystack();
        let find =
            |from| resolver.find((&self.program, cache), &self.groups, haystack, from, slots);
        let Some(found) = Successive::new(from, self.split).next_by(haystack, find) else {
            *hope = hope.saturating_sub(2);
            return false;
        };
        *hope = MAX_HOPE.min(*hope + 1);
        *was_further_in = found.start > 0;
        if *hope == MAX_HOPE - 1 && self.program.may_attempt() {
            self.mostly_matches.store(true, Relaxed);
        }
        true
    }

    pub(crate) fn iter<'r, 'h>(&'r self, haystack: &'h [u8]) -> Iter<'r, 'h> {
        let mut scratch = self.pool.get(|| self.new_scratch());
        scratch.cache.enter_haystack();
        Iter {
            compiled: self,
            haystack,
            scratch,
            matches: Successive::new(0, self.split),
        }
    }
}

/// One past the end is where a loop lands after an empty match at the end, and has no match.
#[inline]
#[track_caller]
pub(super) fn is_searchable(haystack: &[u8], start: usize) -> bool {
    assert!(
        start <= haystack.len() + 1,
        "start {start} lies beyond a haystack of {} bytes",
        haystack.len()
    );
    start <= haystack.len()
}

/// The matches in a haystack.
pub(crate) struct Iter<'r, 'h> {
    pub(crate) compiled: &'r Compiled,
    haystack: &'h [u8],
    scratch: Guard<'r, Scratch>,
    matches: Successive,
}

impl Iter<'_, '_> {
    #[inline]
    pub(crate) fn next(&mut self) -> Option<Found> {
        self.matches.next(
            &self.compiled.program,
            &mut self.scratch.cache,
            self.haystack,
        )
    }

    /// The number of matches that are left. Only empty ones need their start to be known.
    pub(crate) fn count(mut self) -> usize {
        let program = &self.compiled.program;
        let mut count = 0;
        if program.can_match_empty() {
            return std::iter::from_fn(|| self.next()).count();
        }
        while self.matches.from <= self.haystack.len()
            && let Some(end) =
                program.preferred_end(&mut self.scratch.cache, self.haystack, self.matches.from)
        {
            self.matches.from = end;
            count = count + 1;
        }
        count
    }

    /// As [`next`](Self::next), with `slots` filled for the match.
    #[inline]
    pub(crate) fn next_with_groups(&mut self, slots: &mut Slots) -> Option<Found> {
        let Compiled {
            program, groups, ..
        } = self.compiled;
        let Scratch {
            cache, resolver, ..
        } = &mut *self.scratch;
        self.matches.next_by(self.haystack, |from| {
            resolver.find((program, cache), groups, self.haystack, from, slots)
        })
    }
}

impl std::fmt::Debug for Iter<'_, '_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Iter")
            .field("pattern", &self.compiled.pattern())
            .field("from", &self.matches.from)
            .finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn repeated_questions_go_to_the_essence() {
        let regex = crate::Regex::new(r"\w+=\d+").unwrap();
        assert!(regex.is_match("a bc=12"));
        let essence = regex.compiled().essence.get().unwrap().as_deref().unwrap();
        assert_eq!(essence.find(b"a bc=12", 0).map(Found::range), Some(3..6));
        assert_eq!(
            [regex.is_match("bc=1"), regex.is_match("bc=x")],
            [true, false]
        );
    }

    #[test]
    fn no_route_is_asked_while_haystacks_match_in_their_front() {
        let regex = crate::Regex::new(r"\w \w").unwrap();
        for (haystack, is_routed) in [("a b c".to_owned(), false), ("-".repeat(40) + "a b", true)] {
            let mut answers = Vec::new();
            regex
                .compiled()
                .is_match_each([haystack.as_bytes(); 50].into_iter(), |answer| {
                    answers.push(answer)
                });
            assert_eq!(answers, [true; 50]);
            assert_eq!(
                regex
                    .compiled()
                    .once(|scratch| scratch.cache.router.has_started()),
                is_routed
            );
        }
    }

    #[test]
    fn lines_are_guessed_to_match_while_most_do() {
        let regex = crate::Regex::new(r"(\w+)=(\d+)").unwrap();
        for (line, is_match) in [("- a=1", true), ("a=", false), ("b=2", true)] {
            for _ in 0..10 {
                assert_eq!(regex.captures(line).is_some(), is_match);
            }
            assert_eq!(
                regex.compiled().mostly_matches.load(Relaxed),
                is_match,
                "{line}"
            );
        }
    }
}
