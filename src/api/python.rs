//! Searching as Python's `re` does, which is what the Python package is built on.
//!
//! To the syntax of [`Dialect::Python`] this adds anchored searches, the rule that an empty match
//! may touch another, and `lastindex`. All positions are in bytes.
//!
//! ```
//! use flatdfa::python::{Alphabet, Anchor, Pattern, Spans};
//!
//! let (pattern, mut spans) = (Pattern::new(r"(?P<key>\w+?)=?", Alphabet::Unicode)?, Spans::default());
//! assert!(pattern.find(b"- id=", 2, Anchor::Both, &mut spans));
//! assert_eq!((spans.get(1), pattern.last_group(&spans)), (Some(2..4), Some(1)));
//! # Ok::<(), flatdfa::scan::PatternError>(())
//! ```

use super::PatternError;
use super::compiled::Compiled;
use crate::Dialect;
use crate::analysis::reach::Reach;
use crate::analysis::size::estimate_size;
use crate::meta::Config;
use crate::meta::groups::Slots;
use crate::meta::{
    Anchored, Cache, EmptyMatches, Ending, OnDemand, QuickCheck, Retention, SharedMatcher,
    Successive,
};
use crate::syntax::pattern::{self, Toward};
use crate::syntax::{FIRST_STAND_IN, SURROGATES};
use crate::util::Scope;
use crate::util::stack::{BuiltOnce, deeper};
use regex_syntax::hir::{Hir, HirKind};
use std::ops::Range;
use std::sync::{Arc, OnceLock};

#[doc(hidden)]
pub use crate::prefilter::signature::{Keys, Signature};

/// The kind of haystack that a [`Pattern`] is for. On any other kind its answers are unspecified.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Alphabet {
    /// Any bytes, for a pattern of `bytes`.
    Bytes,
    /// UTF-8, with a [`stand_in`] for each surrogate.
    Unicode,
    /// ASCII. The matches are those of `Unicode`, and are found more quickly.
    Ascii,
}

/// Where a match has to start and end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Anchor {
    /// Anywhere, as in `search`.
    Neither,
    /// It starts where the search does, as in `match`.
    Start,
    /// It starts where the search does and ends with the haystack, as in `fullmatch`.
    Both,
}

/// The `char` that stands for a code point in patterns and haystacks. Surrogates are mapped to
/// U+D0000 and up.
pub fn stand_in(code: u32) -> Option<char> {
    char::from_u32(if SURROGATES.contains(&code) {
        code - SURROGATES.start() + FIRST_STAND_IN
    } else {
        code
    })
}

/// A reusable buffer for the spans of a match's groups.
#[derive(Clone, Debug, Default)]
pub struct Spans {
    slots: Slots,
}

impl Spans {
    /// The span of `group`, if it took part in the match. Group zero is the whole match.
    #[inline]
    pub fn get(&self, group: usize) -> Option<Range<usize>> {
        self.slots.get(group)
    }
}

/// A compiled pattern. Cloning is cheap, and threads can share one.
#[derive(Clone, Debug)]
pub struct Pattern(Arc<Forms>);

#[derive(Debug)]
struct Forms {
    compiled: Compiled,
    /// The pattern followed by `\z`, for [`Anchor::Both`].
    to_the_end: OnceLock<Box<OnDemand>>,
    can_be_empty: bool,
    is_unlike_re: bool,
    keeps_to_lines: bool,
    /// Where the pattern has an empty match, it may have a longer one that is less preferred.
    may_prefer_empty: bool,
    /// Indexed by the number of the group.
    closings: Vec<Closing>,
}

/// A group's rank in the order of closing parentheses.
#[derive(Clone, Copy, Debug, Default)]
struct Closing {
    own: usize,
    /// The rank of the first group to close in the outermost repeat around this group. Outside a
    /// repeat it equals `own`.
    of_repeat: usize,
}

impl Pattern {
    /// Compiles `pattern`, which gives its flags as in `(?im)`.
    ///
    /// # Errors
    ///
    /// If it is malformed, too big, or cannot be matched in linear time. What is accepted for ASCII is
    /// also accepted for Unicode.
    pub fn new(pattern: &str, alphabet: Alphabet) -> Result<Self, PatternError> {
        deeper(|| {
            let (config, parsed) = parse(pattern, alphabet)?;
            if alphabet == Alphabet::Ascii && may_be_too_big_in_unicode(pattern, &parsed) {
                parse(pattern, Alphabet::Unicode)?;
            }
            let unmarked = parsed
                .marks
                .as_ref()
                .map(|marks| marks.groups_of(&parsed.hir));
            let with_groups = unmarked.as_ref().unwrap_or(&parsed.hir);
            let mut closings = Vec::new();
            note_closings(with_groups, None, &mut 0, &mut closings);
            let may_prefer_empty = may_prefer_empty(&parsed.hir);
            let can_be_empty = can_be_empty(&parsed.hir);
            let is_unlike_re = is_unlike_re(&parsed);
            let keeps_to_lines = !can_be_empty && keeps_to_lines(&parsed);
            let compiled = Compiled::of_parsed(config, parsed, Retention::Reparse);
            Ok(Self(Arc::new(Forms {
                compiled: compiled.expect("only the eager engine can fail"),
                to_the_end: OnceLock::new(),
                can_be_empty,
                is_unlike_re,
                keeps_to_lines,
                may_prefer_empty,
                closings,
            })))
        })
    }

    /// Whether `re` would refuse it, or could give other matches. See `docs/python.md`.
    #[doc(hidden)]
    pub fn is_unlike_re(&self) -> bool {
        self.0.is_unlike_re
    }

    /// Whether texts that are joined by `\n` have just the matches that each has by itself.
    #[doc(hidden)]
    pub fn keeps_to_lines(&self) -> bool {
        self.0.keeps_to_lines
    }

    /// What the [`Signature`] of a haystack with a match has, if that is known. Each call works it out anew.
    #[doc(hidden)]
    pub fn keys(&self) -> Option<Keys> {
        self.0.compiled.on_demand.keys()
    }

    /// The name of each group, if it has one, from group zero on.
    pub fn group_names(&self) -> impl ExactSizeIterator<Item = Option<&str>> {
        self.0.compiled.groups.names.iter().map(Option::as_deref)
    }

    /// Whether there is a match anywhere in `haystack`.
    #[inline]
    pub fn is_match(&self, haystack: &[u8]) -> bool {
        self.0.compiled.shared().is_match(haystack, 0)
    }

    /// Calls `on_answer` with whether each of `haystacks` has a match.
    #[inline]
    pub fn is_match_each<'h>(
        &self,
        haystacks: impl Iterator<Item = &'h [u8]>,
        mut on_answer: impl FnMut(bool),
    ) {
        for haystack in haystacks {
            on_answer(self.is_match(haystack));
        }
    }

    /// Says whether there is a match from `start` on, and fills `spans` for the first. Assertions
    /// see what lies before `start`.
    #[inline]
    pub fn find(&self, haystack: &[u8], start: usize, anchor: Anchor, spans: &mut Spans) -> bool {
        let compiled = &self.0.compiled;
        let pattern = match anchor {
            _ if start > haystack.len() => return false,
            Anchor::Neither => return compiled.captures(haystack, start, &mut spans.slots),
            Anchor::Start => &compiled.on_demand,
            Anchor::Both => self.0.to_the_end(),
        };
        let slots = spans.slots.with_room(&compiled.groups);
        pattern.captures_anchored(haystack, start, Anchored::Yes, slots)
    }

    /// As [`find`](Self::find), for the match that follows one which ended at `start`, and `was_empty` or not.
    #[doc(hidden)]
    #[inline]
    pub fn find_next(
        &self,
        haystack: &[u8],
        start: usize,
        was_empty: bool,
        anchor: Anchor,
        spans: &mut Spans,
    ) -> bool {
        if !was_empty {
            return self.find(haystack, start, anchor, spans);
        }
        self.0.find_longer(haystack, start, spans)
            || anchor == Anchor::Neither && {
                let from = after_any_empty(haystack, start, true, self.0.empty_matches());
                self.find(haystack, from, anchor, spans)
            }
    }

    /// Calls `on_match` with the span of each of the [`matches`](Self::matches) in `haystack`.
    #[doc(hidden)]
    #[inline]
    pub fn for_each_span(&self, haystack: &[u8], mut on_match: impl FnMut(Range<usize>)) {
        if !self.0.can_be_empty {
            return self.0.compiled.shared().for_each_match(haystack, on_match);
        }
        let mut matches = self.matches(0);
        let mut spans = Spans::default();
        while matches.next_in(haystack, &mut spans) {
            spans.get(0).into_iter().for_each(&mut on_match);
        }
    }

    /// Calls `on_match` with the groups of each of the [`matches`](Self::matches) in `haystack`.
    #[doc(hidden)]
    #[inline]
    pub fn for_each(&self, haystack: &[u8], spans: &mut Spans, mut on_match: impl FnMut(&Spans)) {
        if self.0.can_be_empty {
            let mut matches = self.matches(0);
            while matches.next_in(haystack, spans) {
                on_match(spans);
            }
            return;
        }
        let compiled = &self.0.compiled;
        let start = match compiled.shared().matcher.quick_check(haystack, 0) {
            QuickCheck::NoMatch => return,
            QuickCheck::Match(found) => found.start,
            QuickCheck::SearchFrom(start) => start,
        };
        let mut matches = compiled.shared().iter(haystack).starting_at(start);
        while matches
            .next_with_groups(spans.slots.with_room(&compiled.groups))
            .is_some()
        {
            on_match(spans);
        }
    }

    /// The matches of one haystack from `start` on, as in `finditer`.
    pub fn matches(&self, start: usize) -> Matches {
        Matches {
            forms: Arc::clone(&self.0),
            cache: Some(self.0.compiled.shared().take_cache()),
            from: start,
            follows_empty: false,
        }
    }

    /// The group of a match that was closed last, as `lastindex`. Groups within one repeat are
    /// ranked by where they end.
    pub fn last_group(&self, spans: &Spans) -> Option<usize> {
        self.last_group_by(|group| Some(spans.get(group)?.end))
    }

    /// The same, for a match in which each group that takes part has this end, in any unit.
    #[doc(hidden)]
    pub fn last_group_by(&self, end_of: impl Fn(usize) -> Option<usize>) -> Option<usize> {
        let order = |(group, closing): (usize, &Closing)| {
            Some(((closing.of_repeat, end_of(group)?, closing.own), group))
        };
        self.0
            .closings
            .iter()
            .enumerate()
            .skip(1)
            .filter_map(order)
            .max()
            .map(|(_, group)| group)
    }
}

/// The size limit for [`Alphabet::Unicode`]. Whoever has the form for ASCII relies on getting that one too,
/// whose classes are hundreds of times as large. Its NFA is built only if a search needs it.
const UNICODE_SIZE_LIMIT: usize = 1 << 30;

fn parse(pattern: &str, alphabet: Alphabet) -> Result<(Config, pattern::Pattern), PatternError> {
    let mut config = Config::new(vec![pattern.to_owned()]).for_text(alphabet == Alphabet::Unicode);
    config.syntax.dialect = Dialect::Python;
    config.syntax.unicode = alphabet != Alphabet::Bytes;
    config.syntax.is_for_ascii = alphabet == Alphabet::Ascii;
    if alphabet == Alphabet::Unicode {
        config.syntax.size_limit = UNICODE_SIZE_LIMIT;
    }
    let config = config.settled(Scope::Haystack);
    match config.parse(pattern) {
        Ok(parsed) => Ok((config, parsed)),
        Err(error) => Err(PatternError::new(0, pattern, &config.syntax, error)),
    }
}

/// Whether the `text` that was `parsed` for ASCII could exceed [`UNICODE_SIZE_LIMIT`].
fn may_be_too_big_in_unicode(text: &str, parsed: &pattern::Pattern) -> bool {
    /// No escape grows by more than `\b`, which becomes four classes of 800 ranges.
    const GROWTH: usize = 4096;

    // A class that is spelled out has at most one range for each byte of the text.
    let size = parsed.parts().map(estimate_size).sum::<usize>();
    size.saturating_mul(GROWTH + text.len()) > UNICODE_SIZE_LIMIT
}

/// Whether `parsed` has a look-behind of varying length, which `re` refuses, or a counted repeat that
/// prefers an empty turn, after which `re` takes no other.
fn is_unlike_re(parsed: &pattern::Pattern) -> bool {
    fn counts_empty_turns(hir: &Hir) -> bool {
        let is_one = matches!(hir.kind(), HirKind::Repetition(repeat)
            if repeat.max.is_some_and(|max| max - repeat.min > 1) && can_be_empty(&repeat.sub));
        is_one || hir.kind().subs().iter().any(counts_empty_turns)
    }

    let mut arounds = parsed.marks.iter().flat_map(|marks| &marks.arounds);
    arounds.any(|around| around.toward == Toward::BehindAny)
        || parsed.parts().any(counts_empty_turns)
}

/// Whether `parsed` can neither take a line end, nor tell one from the edge of the haystack.
fn keeps_to_lines(parsed: &pattern::Pattern) -> bool {
    parsed.parts().all(|part| {
        !part.properties().look_set().contains_anchor_haystack()
            && !Reach::of(part).bytes.contains(b'\n')
    })
}

impl Forms {
    fn to_the_end(&self) -> &OnDemand {
        self.to_the_end.get_or_build(|| {
            let config = self.compiled.on_demand.config.clone();
            let parsed = config
                .parse(&config.patterns[0])
                .expect("it has been parsed before");
            let built = OnDemand::new(config, parsed, Ending::WithHaystack, Retention::Keep);
            Box::new(built.expect("only the eager engine can fail"))
        })
    }

    #[inline]
    fn empty_matches(&self) -> EmptyMatches {
        self.compiled.on_demand.config.empty_matches()
    }

    /// After an empty match at `start`: whether a longer one starts there too. If so, it is in `spans`.
    #[inline]
    fn find_longer(&self, haystack: &[u8], start: usize, spans: &mut Spans) -> bool {
        let Compiled { on_demand, groups } = &self.compiled;
        self.may_prefer_empty
            && on_demand.captures_anchored(
                haystack,
                start,
                Anchored::NonEmpty,
                spans.slots.with_room(groups),
            )
    }
}

/// Fills `closings` for the groups in `hir`. `repeat` is [`Closing::of_repeat`] if `hir` is inside
/// a repeat, and `closed` counts the groups closed so far.
fn note_closings(
    hir: &Hir,
    repeat: Option<usize>,
    closed: &mut usize,
    closings: &mut Vec<Closing>,
) {
    let repeats = matches!(hir.kind(), HirKind::Repetition(own) if own.max != Some(1));
    let repeat = repeat.or(repeats.then_some(*closed));
    for sub in hir.kind().subs() {
        note_closings(sub, repeat, closed, closings);
    }
    if let HirKind::Capture(group) = hir.kind() {
        let index = group.index as usize;
        closings.resize(closings.len().max(index + 1), Closing::default());
        closings[index] = Closing {
            own: *closed,
            of_repeat: repeat.unwrap_or(*closed),
        };
        *closed += 1;
    }
}

fn can_be_empty(hir: &Hir) -> bool {
    hir.properties().minimum_len().is_none_or(|len| len == 0)
}

fn may_prefer_empty(hir: &Hir) -> bool {
    can_be_empty(hir)
        && match hir.kind() {
            HirKind::Repetition(repeat) if !repeat.greedy => true,
            HirKind::Alternation(branches) if branches.iter().rev().skip(1).any(can_be_empty) => {
                true
            }
            kind => kind.subs().iter().any(may_prefer_empty),
        }
}

/// The state of [`Pattern::matches`]. It borrows nothing, so each call is given the haystack again.
#[derive(Debug)]
pub struct Matches {
    forms: Arc<Forms>,
    /// `None` after the last match.
    cache: Option<Box<Cache>>,
    from: usize,
    /// The last match was empty, so the next may not end at `from`.
    follows_empty: bool,
}

impl Matches {
    /// Says whether there is another match, and fills `spans` for it. `haystack` has to be the same
    /// each time.
    #[inline]
    pub fn next_in(&mut self, haystack: &[u8], spans: &mut Spans) -> bool {
        let Some(cache) = &mut self.cache else {
            return false;
        };
        let compiled = &self.forms.compiled;
        let SharedMatcher {
            matcher,
            empty_matches,
            ..
        } = compiled.shared();
        let mut is_found = self.follows_empty && self.forms.find_longer(haystack, self.from, spans);
        let slots = spans.slots.with_room(&compiled.groups);
        if !is_found {
            let from = after_any_empty(haystack, self.from, self.follows_empty, *empty_matches);
            let find = |start| matcher.captures(cache, haystack, start, slots);
            is_found = Successive::new(from, *empty_matches)
                .next_by(haystack, find)
                .is_some();
        }
        match slots.get(0).filter(|_| is_found) {
            Some(span) => {
                self.from = span.end;
                self.follows_empty = span.is_empty();
            }
            None => self.give_cache_back(),
        }
        is_found
    }

    fn give_cache_back(&mut self) {
        if let Some(cache) = self.cache.take() {
            self.forms.compiled.shared().put_cache(cache);
        }
    }
}

/// Where the search resumes: at `at`, or one character or byte later after an empty match.
#[inline]
fn after_any_empty(
    haystack: &[u8],
    at: usize,
    follows_empty: bool,
    empty_matches: EmptyMatches,
) -> usize {
    if follows_empty {
        (at + 1..)
            .find(|&next| empty_matches.allows(haystack, next))
            .unwrap_or(usize::MAX)
    } else {
        at
    }
}

impl Drop for Matches {
    fn drop(&mut self) {
        self.give_cache_back();
    }
}
