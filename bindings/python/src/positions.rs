//! Where the characters of a long `str` lie in its UTF-8.
//!
//! Python gives `pos` in characters. A tokenizer searches the same text for each token, and must not
//! count from the front each time. So such a text gets a table, which is kept while the text is in use.

use pyo3::prelude::*;
use pyo3::types::PyWeakrefReference;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// A table has the offset of one character in so many.
const STEP: usize = 32;

/// The tables, by the addresses of their texts.
static KEPT: Mutex<BTreeMap<usize, Entry>> = Mutex::new(BTreeMap::new());
/// Whether one of those has a [copy](Entry::copy).
static HAS_COPIES: AtomicBool = AtomicBool::new(false);

/// What keeps another text from taking the address of this one unnoticed.
enum Owner {
    /// An instance of a subclass, which may be part of a cycle.
    Weak(Py<PyWeakrefReference>),
    /// A plain `str` can have no weak reference.
    Strong(Py<PyAny>),
}

impl Owner {
    fn is_in_use(&self, py: Python<'_>) -> bool {
        match self {
            Self::Weak(text) => text.bind(py).upgrade().is_some(),
            Self::Strong(text) => is_shared(text.bind(py)),
        }
    }
}

/// Whether there is more than one reference to `object`.
pub(crate) fn is_shared(object: &Bound<'_, PyAny>) -> bool {
    // SAFETY: `object` is a reference to a live object.
    (unsafe { pyo3::ffi::Py_REFCNT(object.as_ptr()) }) > 1
}

struct Entry {
    owner: Owner,
    positions: Positions,
    /// The text with stand-ins, if it has lone surrogates.
    copy: Option<Arc<[u8]>>,
}

fn kept() -> MutexGuard<'static, BTreeMap<usize, Entry>> {
    KEPT.lock().unwrap_or_else(PoisonError::into_inner)
}

/// What `read` gives for the entry of `text`, if it has one.
fn with_entry<R>(text: &Bound<'_, PyAny>, read: impl FnOnce(&Entry) -> R) -> Option<R> {
    let kept = kept();
    let entry = kept.get(&text.as_ptr().addr());
    entry.filter(|own| own.owner.is_in_use(text.py())).map(read)
}

/// The copy with stand-ins that has been made of `text`, if any has.
#[inline(always)]
pub(crate) fn known_copy(text: &Bound<'_, PyAny>) -> Option<Arc<[u8]>> {
    HAS_COPIES
        .load(Relaxed)
        .then(|| with_entry(text, |entry| entry.copy.clone()))??
}

/// Lets go of the texts that nothing else refers to.
#[pyfunction]
pub(crate) fn forget_unused_texts(py: Python<'_>) {
    crate::repeated::forget();
    let mut kept = kept();
    let unused: Vec<_> = kept
        .extract_if(.., |_, own| !own.owner.is_in_use(py))
        .collect();
    HAS_COPIES.store(kept.values().any(|own| own.copy.is_some()), Relaxed);
    // Freeing a text can run Python code, which may search.
    drop(kept);
    drop(unused);
}

/// The offsets of the characters 0, [`STEP`], twice that, and so on.
#[derive(Clone)]
pub(crate) struct Positions(Arc<[usize]>);

impl Positions {
    /// In a text of fewer characters, counting takes no longer than finding a table.
    pub(crate) const WORTH_KEEPING: usize = 256;

    /// Those of `text`, which has these `bytes`. They may be a `copy`.
    pub(crate) fn of(text: &Bound<'_, PyAny>, bytes: &[u8], copy: Option<&Arc<[u8]>>) -> Self {
        /// With more tables than this, unused ones are looked for only when their number has doubled.
        const FEW: usize = 64;

        if let Some(known) = with_entry(text, |entry| entry.positions.clone()) {
            return known;
        }
        let count = kept().len();
        if count <= FEW || count.is_power_of_two() {
            forget_unused_texts(text.py());
        }
        let starts = (0..bytes.len()).filter(|&at| starts_character(bytes[at]));
        let positions = Self(starts.step_by(STEP).collect());
        let entry = Entry {
            owner: match PyWeakrefReference::new(text) {
                Ok(weak) => Owner::Weak(weak.unbind()),
                Err(_) => Owner::Strong(text.clone().unbind()),
            },
            positions: positions.clone(),
            copy: copy.cloned(),
        };
        HAS_COPIES.fetch_or(copy.is_some(), Relaxed);
        let replaced = kept().insert(text.as_ptr().addr(), entry);
        drop(replaced);
        positions
    }

    /// The offset in `bytes` of the character with this number.
    pub(crate) fn byte_of(&self, bytes: &[u8], character: usize) -> usize {
        let near = self.0[character / STEP];
        let is_ascii = self.0.get(character / STEP + 1) == Some(&(near + STEP));
        if is_ascii {
            return near + character % STEP;
        }
        near + len_of_characters(&bytes[near..], character % STEP)
    }
}

#[inline]
fn starts_character(byte: u8) -> bool {
    byte & 0xc0 != 0x80
}

/// The length of the first `count` characters of `bytes`.
pub(crate) fn len_of_characters(bytes: &[u8], count: usize) -> usize {
    if bytes.get(..count).is_some_and(<[u8]>::is_ascii) {
        return count;
    }
    let mut starts = (0..bytes.len()).filter(|&at| starts_character(bytes[at]));
    starts.nth(count).unwrap_or(bytes.len())
}

/// Counts UTF-8 characters. Each block is summed in a `u8`, a form that the compiler vectorizes.
pub(crate) fn count_characters(bytes: &[u8]) -> usize {
    let in_block = |block: &[u8]| {
        block
            .iter()
            .fold(0u8, |sum, &byte| sum + u8::from(starts_character(byte)))
    };
    bytes
        .chunks(192)
        .map(|block| usize::from(in_block(block)))
        .sum()
}
