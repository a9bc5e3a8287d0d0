//! Searching text with an automaton that was built by hand.

use super::symbol_table::SymbolTable;
use super::{Error, Nfa};
use crate::meta::{self, Cache, EmptyMatches, Successive};
use crate::util::byte_set::ByteSet;
use crate::util::pool::Pool;
use std::ops::Range;

/// Finds the words of an [`Nfa`] in a text, with the lazy DFA and the lanes that patterns get.
/// An automaton has no preferences, so matches are leftmost-longest.
///
/// ```
/// let number = flatdfa::automata::NfaBuilder::new()
///     .initial("start")
///     .transition("start", '1', "more")
///     .transition("more", '0', "more")
///     .accepting("more")
///     .build()?;
/// assert_eq!(number.matcher()?.find_iter(b"a 100 or 10").collect::<Vec<_>>(), [2..5, 9..11]);
/// # Ok::<(), flatdfa::automata::Error>(())
/// ```
#[derive(Debug)]
pub struct Matcher {
    matcher: meta::Matcher,
    caches: Pool<Cache>,
}

impl Nfa {
    /// A matcher for its words.
    ///
    /// # Errors
    ///
    /// If some symbol is neither a byte nor a character.
    pub fn matcher(&self) -> Result<Matcher, Error> {
        if let Some(symbol) = self
            .symbols()
            .iter()
            .find(|symbol| symbol.bytes().is_none())
        {
            return Err(Error::Unsupported(format!(
                "the symbol {:?} is neither a byte nor a character, so it cannot occur in a text",
                symbol.to_string()
            )));
        }
        let over_bytes = self
            .spelled_in_bytes()?
            .trim()
            .over(SymbolTable::of_bytes(ByteSet::ALL));
        Ok(Matcher {
            matcher: meta::Matcher::of_nfa(over_bytes.core.with_letters(|symbol| symbol.0 as u8)),
            caches: Pool::default(),
        })
    }
}

impl Matcher {
    /// Whether some part of `haystack` is a word of the automaton.
    pub fn is_match(&self, haystack: &[u8]) -> bool {
        self.find(haystack).is_some()
    }

    /// The leftmost such part, and of those the longest.
    pub fn find(&self, haystack: &[u8]) -> Option<Range<usize>> {
        self.find_iter(haystack).next()
    }

    /// All such parts that do not overlap, from left to right.
    pub fn find_iter<'a>(&'a self, haystack: &'a [u8]) -> impl Iterator<Item = Range<usize>> + 'a {
        let mut cache = self.caches.get(|| self.matcher.new_cache());
        let mut matches = Successive::new(0, EmptyMatches::Anywhere);
        cache.enter_haystack();
        std::iter::from_fn(move || {
            matches
                .next(&self.matcher, &mut cache, haystack)
                .map(|found| found.range())
        })
    }
}
