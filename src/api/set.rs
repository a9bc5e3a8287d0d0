//! Which patterns of a set matched. Both faces share these types.

use crate::engine::nfa::PatternId;
use crate::meta::is_searchable;
use crate::set::RuleSet;
use smallvec::SmallVec;

/// Which patterns of a [`RegexSet`](crate::RegexSet) matched.
#[derive(Clone, Debug)]
pub struct SetMatches {
    /// Those that matched, in order.
    patterns: SmallVec<[PatternId; 8]>,
    len: usize,
}

impl SetMatches {
    #[inline]
    pub(super) fn of(set: &RuleSet, haystack: &[u8], from: usize) -> Self {
        let search = |cache: &mut _| SmallVec::from_slice(set.matching(cache, haystack, from));
        Self {
            patterns: if is_searchable(haystack, from) {
                set.with_cache(search)
            } else {
                SmallVec::new()
            },
            len: set.config.patterns.len(),
        }
    }

    /// Whether any did.
    #[inline]
    pub fn matched_any(&self) -> bool {
        !self.patterns.is_empty()
    }

    /// Whether all did.
    pub fn matched_all(&self) -> bool {
        self.patterns.len() == self.len
    }

    /// Whether pattern number `index` did.
    ///
    /// # Panics
    ///
    /// If the set has no such pattern.
    pub fn matched(&self, index: usize) -> bool {
        assert!(index < self.len, "the set has no pattern {index}");
        self.patterns.binary_search(&PatternId::new(index)).is_ok()
    }

    /// The number of patterns in the set, whether they matched or not.
    #[expect(
        clippy::len_without_is_empty,
        reason = "it would be taken for `!matched_any()`"
    )]
    pub fn len(&self) -> usize {
        self.len
    }

    /// The numbers of the patterns that matched, in order.
    #[inline]
    pub fn iter(&self) -> SetMatchesIter<'_> {
        self.into_iter()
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

            #[inline]
            fn into_iter(self) -> Self::IntoIter {
                let all = 0..self.patterns.len();
                $name(self, all)
            }
        }

        impl$(<$life>)? Iterator for $name$(<$life>)? {
            type Item = usize;

            #[inline]
            fn next(&mut self) -> Option<usize> {
                self.1.next().map(|place| self.0.patterns[place].index())
            }

            fn size_hint(&self) -> (usize, Option<usize>) {
                self.1.size_hint()
            }
        }

        impl$(<$life>)? DoubleEndedIterator for $name$(<$life>)? {
            fn next_back(&mut self) -> Option<usize> {
                self.1.next_back().map(|place| self.0.patterns[place].index())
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
