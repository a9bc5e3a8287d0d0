//! Which patterns of a set matched. Both faces share these types.

use crate::meta::is_searchable;
use crate::set::RuleSet;
use std::ops::ControlFlow;

/// Which patterns of a [`RegexSet`](crate::RegexSet) matched.
#[derive(Clone, Debug)]
pub struct SetMatches {
    /// One bit for each pattern.
    bits: smallvec::SmallVec<[u64; 4]>,
    len: usize,
    count: usize,
}

impl SetMatches {
    pub(super) fn of(set: &RuleSet, haystack: &[u8], from: usize) -> Self {
        let len = set.config.patterns.len();
        let mut matches = Self {
            bits: smallvec::smallvec![0; len.div_ceil(64)],
            len,
            count: 0,
        };
        if !is_searchable(haystack, from) {
            return matches;
        }
        _ = set.with_cache(|cache| {
            set.which(cache, haystack, from, |pattern| {
                matches.count += usize::from(!matches.matched(pattern.index()));
                matches.bits[pattern.index() / 64] |= 1 << (pattern.index() % 64);
                if matches.matched_all() {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(())
                }
            })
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
    #[expect(
        clippy::len_without_is_empty,
        reason = "it would be taken for `!matched_any()`"
    )]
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
