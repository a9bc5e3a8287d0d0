//! Several compiled patterns, as both faces use them.

use super::Error;
use super::compiled::check_start;
use super::recipe::Recipe;
use crate::nfa::{PatternId, Preference};
use crate::plan::{Cache, Config, Engine, Found, Program, Successive};
use crate::pool::{Guard, Pool};
use std::ops::ControlFlow;
use std::sync::OnceLock;

/// A program that is compiled when it is first needed, with a cache for each thread.
#[derive(Debug, Default)]
struct Deferred {
    program: OnceLock<Program>,
    caches: Pool<Cache>,
}

#[derive(Debug)]
pub(crate) struct CompiledSet {
    pub(crate) recipe: Recipe,
    /// Says which patterns match.
    selector: Program,
    caches: Pool<Cache>,
    /// Says where they do.
    locator: Deferred,
}

impl CompiledSet {
    pub(crate) fn new(mut recipe: Recipe) -> Result<Self, Error> {
        let selector =
            recipe.program(recipe.parse()?, Config { preference: Preference::All, ..recipe.config })?;
        let mut locator = Deferred::default();
        if recipe.config.engine == Engine::Eager {
            locator.program = recipe.program(recipe.parse()?, recipe.config)?.into();
        }
        recipe.tables.clear();
        Ok(Self { recipe, selector, caches: Pool::default(), locator })
    }

    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        self.recipe.to_bytes([&self.selector].into_iter().chain(self.locator.program.get()))
    }

    /// Calls `on_match` with each pattern that has a match from `from` on, some perhaps several
    /// times, until it breaks.
    pub(crate) fn which(
        &self,
        haystack: &[u8],
        from: usize,
        on_match: impl FnMut(PatternId) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        check_start(haystack, from);
        self.caches.with(
            || self.selector.new_cache(),
            |cache| {
                cache.enter_haystack();
                self.selector.which(cache, haystack, from, self.recipe.split(), on_match)
            },
        )
    }

    pub(crate) fn iter<'r, 'h>(&'r self, haystack: &'h [u8]) -> SetIter<'r, 'h> {
        let compile = || self.recipe.program(self.recipe.parse()?, self.recipe.config);
        let program = self.locator.program.get_or_init(|| {
            compile().expect("the patterns were parsed before, and the eager engine is built early")
        });
        let mut cache = self.locator.caches.get(|| program.new_cache());
        cache.enter_haystack();
        SetIter { program, cache, haystack, matches: Successive::new(0, self.recipe.split()) }
    }
}

/// The matches of a set in a haystack.
pub(crate) struct SetIter<'r, 'h> {
    program: &'r Program,
    cache: Guard<'r, Cache>,
    haystack: &'h [u8],
    matches: Successive,
}

impl SetIter<'_, '_> {
    pub(crate) fn next(&mut self) -> Option<Found> {
        self.matches.next(self.program, &mut self.cache, self.haystack)
    }
}

impl std::fmt::Debug for SetIter<'_, '_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("SetIter").field("from", &self.matches.from).finish_non_exhaustive()
    }
}

/// Which patterns of a [`RegexSet`](crate::RegexSet) matched.
#[derive(Clone, Debug)]
pub struct SetMatches {
    /// One bit for each pattern.
    bits: smallvec::SmallVec<[u64; 4]>,
    len: usize,
    count: usize,
}

impl SetMatches {
    pub(super) fn of(set: &CompiledSet, haystack: &[u8], from: usize) -> Self {
        let len = set.recipe.patterns.len();
        let mut matches = Self { bits: smallvec::smallvec![0; len.div_ceil(64)], len, count: 0 };
        _ = set.which(haystack, from, |pattern| {
            matches.count += usize::from(!matches.matched(pattern.index()));
            matches.bits[pattern.index() / 64] |= 1 << (pattern.index() % 64);
            if matches.matched_all() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        matches
    }

    /// Whether any did.
    pub fn matched_any(&self) -> bool {
        self.count > 0
    }

    /// Whether all did.
    pub fn matched_all(&self) -> bool {
        self.count == self.len
    }

    /// Whether pattern number `index` did.
    ///
    /// # Panics
    ///
    /// If the set has no such pattern.
    pub fn matched(&self, index: usize) -> bool {
        assert!(index < self.len, "the set has no pattern {index}");
        self.bits[index / 64] >> (index % 64) & 1 == 1
    }

    /// The number of patterns in the set, whether they matched or not.
    #[expect(clippy::len_without_is_empty, reason = "it would be taken for `!matched_any()`")]
    pub fn len(&self) -> usize {
        self.len
    }

    /// The numbers of the patterns that matched, in order.
    pub fn iter(&self) -> SetMatchesIter<'_> {
        SetMatchesIter(self, 0..self.len)
    }

    fn take_first(&self, within: &mut std::ops::Range<usize>) -> Option<usize> {
        while within.start < within.end {
            match self.bits[within.start / 64] >> (within.start % 64) {
                0 => within.start = (within.start + 1).next_multiple_of(64),
                bits => return within.nth(bits.trailing_zeros() as usize),
            }
        }
        None
    }
}

macro_rules! matched_numbers {
    ($(#[$doc:meta])* $name:ident$(<$life:lifetime>)? of $owner:ty) => {
        $(#[$doc])*
        #[derive(Clone, Debug)]
        pub struct $name$(<$life>)?($owner, std::ops::Range<usize>);

        impl$(<$life>)? IntoIterator for $owner {
            type Item = usize;
            type IntoIter = $name$(<$life>)?;

            fn into_iter(self) -> Self::IntoIter {
                let all = 0..self.len;
                $name(self, all)
            }
        }

        impl$(<$life>)? Iterator for $name$(<$life>)? {
            type Item = usize;

            fn next(&mut self) -> Option<usize> {
                self.0.take_first(&mut self.1)
            }

            fn size_hint(&self) -> (usize, Option<usize>) {
                (0, Some(self.0.count))
            }
        }

        impl$(<$life>)? DoubleEndedIterator for $name$(<$life>)? {
            fn next_back(&mut self) -> Option<usize> {
                self.1.rfind(|&index| self.0.matched(index))
            }
        }

        impl$(<$life>)? std::iter::FusedIterator for $name$(<$life>)? {}
    };
}

matched_numbers! {
    /// The numbers of the patterns that matched, from [`SetMatches::iter`].
    SetMatchesIter<'a> of &'a SetMatches
}
matched_numbers! {
    /// The numbers of the patterns that matched, from an owned [`SetMatches`].
    SetMatchesIntoIter of SetMatches
}
