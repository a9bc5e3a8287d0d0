//! Reading a key by its likeness to the line before.
//!
//! The lines of a log mostly have the same keys in the same order. So the text that leads up to each
//! value is remembered, with what it meant. One comparison of fixed width then passes it, and the
//! processor goes on to the value without waiting for the result.

use super::text::Text;
use crate::simd::REGISTER;

/// The leads of no more values of a line are remembered.
const MAX_LEADS: usize = 256;

type Words = [u64; REGISTER / 8];

#[inline(always)]
fn words(bytes: &[u8; REGISTER]) -> Words {
    std::array::from_fn(|index| u64::from_ne_bytes(bytes.as_chunks().0[index]))
}

#[derive(Debug)]
struct Lead<T> {
    /// Its bytes, and then zeros.
    words: Words,
    /// All ones for its bytes.
    mask: Words,
    len: usize,
    meaning: T,
}

/// For the first values of a line, the lead that was last before each.
#[derive(Debug)]
pub(super) struct Leads<T> {
    leads: Vec<Option<Lead<T>>>,
    /// With the switch off, none is remembered.
    most: usize,
}

impl<T: Copy> Leads<T> {
    pub(super) fn new(is_allowed: bool) -> Self {
        Self {
            leads: Vec::new(),
            most: if is_allowed { MAX_LEADS } else { 0 },
        }
    }

    /// The end and the meaning of the lead of the value with this `index`, if `text` has it at `at` too.
    #[inline(always)]
    pub(super) fn recognize(&self, index: usize, text: Text<'_>, at: usize) -> Option<(usize, T)> {
        let lead = self.leads.get(index)?.as_ref()?;
        let actual = words(text.window(at)?.register());
        let mut difference = 0;
        for (index, word) in actual.into_iter().enumerate() {
            difference |= word & lead.mask[index] ^ lead.words[index];
        }
        let end = at + lead.len;
        (difference == 0 && end <= text.bytes.len()).then_some((end, lead.meaning))
    }

    /// Remembers that `bytes` lead up to the value with this `index`, unless they are too many.
    #[inline(never)]
    pub(super) fn remember(&mut self, index: usize, bytes: &[u8], meaning: T) {
        if index >= self.most || bytes.len() > REGISTER {
            return;
        }
        let mut padded = [0; REGISTER];
        padded[..bytes.len()].copy_from_slice(bytes);
        if self.leads.len() <= index {
            self.leads.resize_with(index + 1, || None);
        }
        self.leads[index] = Some(Lead {
            words: words(&padded),
            mask: words(&std::array::from_fn(|place| {
                if place < bytes.len() { 0xff } else { 0 }
            })),
            len: bytes.len(),
            meaning,
        });
    }
}
