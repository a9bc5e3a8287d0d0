//! Ruling out a pattern without reading the haystack, where many patterns are tried on one haystack in turn.
//!
//! A parser of user agents asks a thousand patterns about each string, and nearly all fail. Each search
//! would fetch its own prefilter and cache from memory. So the haystack gets a *signature*, a bit for each
//! pair of neighbouring bytes in it, and each pattern has a few *keys*: pairs that every match holds.

use crate::analysis::factors::{Extractor, Factor, View, Window};
use crate::analysis::frequency::frequency;
use crate::util::Scope;
use crate::util::byte_set::ByteSet;
use regex_syntax::hir::Hir;
use smallvec::SmallVec;

const BITS: usize = 4096;
/// A longer haystack would set too many of the bits.
const MAX_HAYSTACK: usize = 512;
/// A signature is made once a haystack has been searched so often in a row, which repays it.
const SEARCHES_BEFORE: u32 = 8;
const KEYS_PER_WINDOW: usize = 4;
const MAX_WINDOWS: usize = 256;
/// Bytes count as the same if they differ only in this bit, as the two cases of a letter do.
const CASE_BIT: u8 = 0x20;

/// The number of the bit for a pair of bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Key(u16);

impl Key {
    #[inline(always)]
    fn of(first: u8, second: u8) -> Self {
        const GOLDEN_RATIO: u32 = 0x9e37_79b9;

        let pair = u32::from(first | CASE_BIT) << 8 | u32::from(second | CASE_BIT);
        Self((pair.wrapping_mul(GOLDEN_RATIO) >> (u32::BITS - BITS.ilog2())) as u16)
    }
}

/// What a haystack with a match has: all keys of one of these windows.
#[derive(Debug)]
pub(crate) struct Keys(SmallVec<[[Key; KEYS_PER_WINDOW]; 3]>);

/// The one byte, in either case, that `set` stands for.
fn letter_of(set: ByteSet) -> Option<u8> {
    let first = set.iter().next()? | CASE_BIT;
    set.iter()
        .all(|byte| byte | CASE_BIT == first)
        .then_some(first)
}

/// The rarest pairs of `window`, each with the chance that a haystack of 100 bytes has it.
fn pairs_of(window: &Window) -> SmallVec<[(f32, Key); 16]> {
    let pair = |sets: &[ByteSet]| {
        let first = letter_of(sets[0])?;
        let second = letter_of(sets[1])?;
        let chance = (frequency(first) * frequency(second)) as f32 * 1e-6;
        Some((chance.min(1.0), Key::of(first, second)))
    };
    let mut pairs: SmallVec<_> = window.windows(2).filter_map(pair).collect();
    pairs.sort_unstable_by(|a: &(f32, Key), b| a.0.total_cmp(&b.0));
    pairs.truncate(KEYS_PER_WINDOW);
    pairs
}

/// About how many of its windows pass, for a haystack without a match. Infinite if one has no key.
fn passes(factor: &Factor) -> f32 {
    /// Reading the keys of a window costs as much as this share of a search.
    const TESTING: f32 = 0.002;

    let of_window = |window| match &pairs_of(window)[..] {
        [] => f32::INFINITY,
        pairs => {
            TESTING
                + pairs
                    .iter()
                    .map(|(chance, _)| chance.sqrt())
                    .product::<f32>()
        }
    };
    factor.windows.iter().map(of_window).sum()
}

impl Keys {
    /// `None` if some match of `pattern`, which has no marks, has no known pair of bytes.
    pub(crate) fn of(pattern: &Hir) -> Option<Self> {
        let extractor = Extractor {
            scope: Scope::Haystack,
            view: View::Bytes,
            max_windows: MAX_WINDOWS,
            enters_runs: false,
        };
        let factors = extractor.of_any(std::slice::from_ref(pattern), &passes);
        let priced = factors.iter().map(|factor| (passes(factor), factor));
        let usable = priced.filter(|(price, factor)| price.is_finite() && !factor.or_non_ascii);
        let (_, best) = usable.min_by(|a, b| a.0.total_cmp(&b.0))?;
        let keys_of = |window| {
            let pairs = pairs_of(window);
            std::array::from_fn(|place| pairs[place % pairs.len()].1)
        };
        let mut keys: SmallVec<_> = best.windows.iter().map(keys_of).collect();
        keys.sort_unstable();
        keys.dedup();
        keys.shrink_to_fit();
        Some(Self(keys))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Signature {
    haystack: Vec<u8>,
    bits: [u64; BITS / 64],
}

impl Signature {
    fn fill(&mut self, haystack: &[u8]) {
        haystack.clone_into(&mut self.haystack);
        self.bits.fill(0);
        for pair in haystack.windows(2) {
            let bit = usize::from(Key::of(pair[0], pair[1]).0);
            self.bits[bit / 64] |= 1 << (bit % 64);
        }
    }

    /// False if the haystack has no match of the pattern that has these `keys`.
    #[inline]
    pub(crate) fn has(&self, keys: &Keys) -> bool {
        let bit = |&Key(bit): &Key| self.bits[usize::from(bit) % BITS / 64] >> (bit % 64);
        keys.0
            .iter()
            .any(|window| window.iter().map(bit).fold(1, |all, own| all & own) == 1)
    }
}

/// What a caller has searched last.
#[derive(Clone, Debug, Default)]
pub(crate) struct LastHaystack {
    /// Its address and its length. Another haystack may come to have the same.
    place: (usize, usize),
    searches: u32,
    signature: Option<Box<Signature>>,
}

impl LastHaystack {
    /// Takes note of a search of `haystack`, and gives its signature if many have come in a row.
    #[inline(always)]
    pub(crate) fn signature_of(&mut self, haystack: &[u8]) -> Option<&Signature> {
        let place = (haystack.as_ptr().addr(), haystack.len());
        if std::mem::replace(&mut self.place, place) != place || haystack.len() > MAX_HAYSTACK {
            self.searches = 0;
            return None;
        }
        if self.searches < SEARCHES_BEFORE {
            self.count_search(haystack);
            return None;
        }
        let signature = self
            .signature
            .as_deref()
            .filter(|own| own.haystack == haystack);
        if signature.is_none() {
            self.searches = 0;
        }
        signature
    }

    fn count_search(&mut self, haystack: &[u8]) {
        self.searches += 1;
        if self.searches == SEARCHES_BEFORE {
            let blank = || Signature {
                haystack: Vec::new(),
                bits: [0; _],
            };
            self.signature
                .get_or_insert_with(|| blank().into())
                .fill(haystack);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn passes(pattern: &str, haystack: &str) -> Option<bool> {
        let keys = Keys::of(&regex_syntax::parse(pattern).unwrap())?;
        let mut last = LastHaystack::default();
        for _ in 0..=SEARCHES_BEFORE {
            assert!(last.signature_of(haystack.as_bytes()).is_none());
        }
        Some(last.signature_of(haystack.as_bytes()).unwrap().has(&keys))
    }

    #[test]
    fn haystack_passes_if_it_has_the_pairs_of_one_branch() {
        let pattern = r"(?i-u:opera|fox)/\d+";
        assert_eq!(passes(pattern, "FireFOX/12"), Some(true));
        assert_eq!(passes(pattern, "Safari/12"), Some(false));
        assert_eq!(passes(r"opera|\d", "Safari"), None);
    }

    #[test]
    fn other_text_in_the_same_place_gets_no_stale_signature() {
        let mut haystack = *b"one text";
        let mut last = LastHaystack::default();
        while last.signature_of(&haystack).is_none() {}
        haystack[0] = b'x';
        assert!(last.signature_of(&haystack).is_none());
    }
}
