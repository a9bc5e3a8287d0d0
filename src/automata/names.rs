//! Numbers for the names in a file, from zero in order of arrival.
//!
//! Programs call their states `q0`, `q1` and so on. Such names are looked up by their number, which
//! spares hashing, most cache misses, and sorting them afterwards.

use super::symbol::natural_key;
use ahash::HashMap;
use std::borrow::Cow;

#[derive(Clone, Debug, Default)]
pub(super) struct Names<'a> {
    all: Vec<Cow<'a, str>>,
    /// What comes before the digits in the first name that ends in digits.
    stem: Option<String>,
    /// One more than the number of each name that is the stem and an index of this list; else zero.
    by_digits: Vec<u32>,
    others: HashMap<Cow<'a, str>, u32>,
}

impl<'a> Names<'a> {
    /// Names whose digits make less than `bound` are looked up by those.
    pub(super) fn with_digits_below(bound: usize) -> Self {
        Self {
            // Only the pages that are written to take memory.
            by_digits: vec![0; bound],
            ..Self::default()
        }
    }

    pub(super) fn len(&self) -> usize {
        self.all.len()
    }

    pub(super) fn get(&self, number: u32) -> &str {
        &self.all[number as usize]
    }

    /// Where `name` belongs in `by_digits`, if anywhere.
    #[inline(always)]
    fn index_of(&self, name: &str) -> Option<usize> {
        let stem = self.stem.as_ref()?.as_bytes();
        let (front, digits) = name.as_bytes().split_at_checked(stem.len())?;
        let is_canonical = matches!(digits, [_] | [b'1'..=b'9', ..]) && digits.len() < 10;
        if !is_canonical || !front.iter().eq(stem) {
            return None;
        }
        let mut index = 0;
        for digit in digits {
            index = index * 10 + char::from(*digit).to_digit(10)? as usize;
        }
        (index < self.by_digits.len()).then_some(index)
    }

    #[inline(always)]
    pub(super) fn find(&self, name: &str) -> Option<u32> {
        match self.index_of(name) {
            Some(index) => self.by_digits[index].checked_sub(1),
            None => self.others.get(name).copied(),
        }
    }

    /// Adds `name`, which must be new, and gives its number.
    pub(super) fn add(&mut self, name: Cow<'a, str>) -> u32 {
        let number = self.len() as u32;
        let (stem, ..) = natural_key(&name);
        if self.stem.is_none() && stem.len() < name.len() {
            self.stem = Some(stem.to_owned());
        }
        match self.index_of(&name) {
            Some(index) => self.by_digits[index] = number + 1,
            None => _ = self.others.insert(name.clone(), number),
        }
        self.all.push(name);
        number
    }

    /// The number of `name`, which is added if it is new.
    #[inline]
    pub(super) fn intern(&mut self, name: Cow<'a, str>) -> u32 {
        self.find(&name).unwrap_or_else(|| self.add(name))
    }

    /// The numbers of all names, with `q2` before `q10`.
    pub(super) fn in_order(&self) -> Vec<u32> {
        if self.others.is_empty() {
            let numbers = self.by_digits.iter().filter_map(|own| own.checked_sub(1));
            return numbers.take(self.len()).collect();
        }
        let mut numbers: Vec<_> = (0..self.len() as u32).collect();
        numbers.sort_by_cached_key(|&number| natural_key(self.get(number)));
        numbers
    }
}
