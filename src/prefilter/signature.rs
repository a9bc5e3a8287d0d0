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
const KEYS_PER_WINDOW: usize = 4;
const MAX_WINDOWS: usize = 256;
const MAX_FACTORS: usize = 3;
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

/// A haystack that holds a factor has all keys of one of these windows.
type FactorKeys = SmallVec<[[Key; KEYS_PER_WINDOW]; 3]>;

/// What a haystack with a match has.
#[derive(Debug)]
pub struct Keys {
    /// Those of the factor that is likely to be rarest.
    first: FactorKeys,
    others: Box<[FactorKeys]>,
}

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
        let mut usable: Vec<_> = usable.collect();
        usable.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut all = usable.iter().map(|(_, factor)| keys_of(factor));
        Some(Self {
            first: all.next()?,
            others: all.take(MAX_FACTORS - 1).collect(),
        })
    }
}

fn keys_of(factor: &Factor) -> FactorKeys {
    let of_window = |window| {
        let pairs = pairs_of(window);
        std::array::from_fn(|place| pairs[place % pairs.len()].1)
    };
    let mut keys: FactorKeys = factor.windows.iter().map(of_window).collect();
    keys.sort_unstable();
    keys.dedup();
    keys.shrink_to_fit();
    keys
}

/// A bit for each pair of neighbouring bytes in a haystack.
#[derive(Clone, Debug)]
pub struct Signature([u64; BITS / 64]);

impl Signature {
    /// A longer haystack would set too many of the bits.
    pub const MAX_HAYSTACK: usize = 512;

    /// `None` if `haystack` is too long for one.
    pub fn of(haystack: &[u8]) -> Option<Self> {
        if haystack.len() > Self::MAX_HAYSTACK {
            return None;
        }
        let mut bits = [0; _];
        for pair in haystack.windows(2) {
            let bit = usize::from(Key::of(pair[0], pair[1]).0);
            bits[bit / 64] |= 1 << (bit % 64);
        }
        Some(Self(bits))
    }

    /// False if the haystack has no match of the pattern that has these `keys`.
    #[inline(always)]
    pub fn has(&self, keys: &Keys) -> bool {
        self.has_factor(&keys.first) && keys.others.iter().all(|own| self.has_factor(own))
    }

    #[inline(always)]
    fn has_factor(&self, keys: &FactorKeys) -> bool {
        let bit = |&Key(bit): &Key| self.0[usize::from(bit) % BITS / 64] >> (bit % 64);
        keys.iter()
            .any(|window| window.iter().map(bit).fold(1, |all, own| all & own) == 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn passes(pattern: &str, haystack: &str) -> Option<bool> {
        let keys = Keys::of(&regex_syntax::parse(pattern).unwrap())?;
        Some(Signature::of(haystack.as_bytes()).unwrap().has(&keys))
    }

    #[test]
    fn haystack_passes_if_it_has_the_pairs_of_one_branch() {
        let pattern = r"(?i-u:opera|fox)/\d+";
        assert_eq!(passes(pattern, "FireFOX/12"), Some(true));
        assert_eq!(passes(pattern, "Safari/12"), Some(false));
        assert_eq!(passes(r"opera|\d", "Safari"), None);
    }

    #[test]
    fn haystack_has_to_have_each_of_several_factors() {
        let pattern = r"Quiz\d+ Build";
        assert_eq!(passes(pattern, "Quiz7 Build"), Some(true));
        assert_eq!(passes(pattern, "Quiz7"), Some(false));
        assert_eq!(passes(pattern, "7 Build"), Some(false));
    }
}
