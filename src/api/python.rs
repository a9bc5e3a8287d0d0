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
use crate::meta::Config;
use crate::meta::groups::Slots;
use crate::meta::{Anchored, Cache, EmptyMatches, SharedMatcher, Successive};
use crate::syntax::pattern::{self};
use crate::syntax::{FIRST_STAND_IN, SURROGATES};
use crate::util::Scope;
use crate::util::stack::{BuiltOnce, deeper};
use regex_syntax::hir::{Hir, HirKind, Look};
use std::ops::Range;
use std::sync::{Arc, OnceLock};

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
pub struct Spans(Slots);

impl Spans {
    /// The span of `group`, if it took part in the match. Group zero is the whole match.
    #[inline]
    pub fn get(&self, group: usize) -> Option<Range<usize>> {
        self.0.get(group)
    }
}

/// A compiled pattern. Cloning is cheap, and threads can share one.
#[derive(Clone, Debug)]
pub struct Pattern(Arc<Forms>);

#[derive(Debug)]
struct Forms {
    config: Config,
    parsed: pattern::Pattern,
    compiled: Compiled,
    /// The pattern followed by `\z`, for [`Anchor::Both`].
    to_the_end: OnceLock<Compiled>,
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
    /// If it is malformed, too big, or cannot be matched in linear time.
    pub fn new(pattern: &str, alphabet: Alphabet) -> Result<Self, PatternError> {
        deeper(|| {
            let mut config =
                Config::new(vec![pattern.to_owned()]).for_text(alphabet == Alphabet::Unicode);
            config.syntax.dialect = Dialect::Python;
            config.syntax.unicode = alphabet != Alphabet::Bytes;
            config.syntax.is_for_ascii = alphabet == Alphabet::Ascii;
            let config = config.settled(Scope::Haystack);
            let parsed = config
                .parse(pattern)
                .map_err(|error| PatternError::new(0, pattern, &config.syntax, error))?;
            let compiled = compile(&config, parsed.clone());
            let mut closings = vec![Closing::default(); compiled.groups.len()];
            let unmarked = parsed
                .marks
                .as_ref()
                .map(|marks| marks.groups_of(&parsed.hir));
            note_closings(
                unmarked.as_ref().unwrap_or(&parsed.hir),
                None,
                &mut 0,
                &mut closings,
            );
            let may_prefer_empty = may_prefer_empty(&parsed.hir);
            Ok(Self(Arc::new(Forms {
                config,
                parsed,
                compiled,
                to_the_end: OnceLock::new(),
                may_prefer_empty,
                closings,
            })))
        })
    }

    /// The name of each group, if it has one, from group zero on.
    pub fn group_names(&self) -> impl ExactSizeIterator<Item = Option<&str>> {
        self.0.compiled.groups.names.iter().map(Option::as_deref)
    }

    /// Whether there is a match anywhere in `haystack`.
    #[inline]
    pub fn is_match(&self, haystack: &[u8]) -> bool {
        self.0.compiled.shared.is_match(haystack, 0)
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
        match anchor {
            _ if start > haystack.len() => false,
            Anchor::Neither => self.0.compiled.captures(haystack, start, &mut spans.0),
            Anchor::Start => {
                self.0
                    .compiled
                    .captures_anchored(haystack, start, Anchored::Yes, &mut spans.0)
            }
            Anchor::Both => {
                self.0
                    .to_the_end()
                    .captures_anchored(haystack, start, Anchored::Yes, &mut spans.0)
            }
        }
    }

    /// The matches of one haystack from `start` on, as in `finditer`.
    pub fn matches(&self, start: usize) -> Matches {
        Matches {
            forms: Arc::clone(&self.0),
            cache: Some(self.0.compiled.shared.take_cache()),
            from: start,
            follows_empty: false,
        }
    }

    /// The group of a match that was closed last, as `lastindex`. Groups within one repeat are
    /// ranked by where they end.
    pub fn last_group(&self, spans: &Spans) -> Option<usize> {
        let order = |(group, closing): (usize, &Closing)| {
            Some((
                (closing.of_repeat, spans.get(group)?.end, closing.own),
                group,
            ))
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

fn compile(config: &Config, parsed: pattern::Pattern) -> Compiled {
    Compiled::of_parsed(config.clone(), parsed).expect("only the eager engine can fail")
}

impl Forms {
    fn to_the_end(&self) -> &Compiled {
        self.to_the_end.get_or_build(|| {
            let mut parsed = self.parsed.clone();
            parsed.hir = Hir::concat(vec![parsed.hir, Hir::look(Look::End)]);
            compile(&self.config, parsed)
        })
    }
}

/// Fills `closings` for the groups in `hir`. `repeat` is [`Closing::of_repeat`] if `hir` is inside
/// a repeat, and `closed` counts the groups closed so far.
fn note_closings(hir: &Hir, repeat: Option<usize>, closed: &mut usize, closings: &mut [Closing]) {
    let repeats = matches!(hir.kind(), HirKind::Repetition(own) if own.max != Some(1));
    let repeat = repeat.or(repeats.then_some(*closed));
    for sub in hir.kind().subs() {
        note_closings(sub, repeat, closed, closings);
    }
    if let HirKind::Capture(group) = hir.kind() {
        closings[group.index as usize] = Closing {
            own: *closed,
            of_repeat: repeat.unwrap_or(*closed),
        };
        *closed += 1;
    }
}

fn may_prefer_empty(hir: &Hir) -> bool {
    let can_be_empty = |hir: &Hir| hir.properties().minimum_len().is_none_or(|len| len == 0);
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
        } = &compiled.shared;
        let slots = spans.0.with_room(&compiled.groups);
        let may_be_longer = self.follows_empty && self.forms.may_prefer_empty;
        let mut is_found = may_be_longer
            && compiled.captures_anchored(haystack, self.from, Anchored::NonEmpty, slots);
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
            self.forms.compiled.shared.put_cache(cache);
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
