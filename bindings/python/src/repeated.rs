//! Many searches of one short subject in a row, as by a parser of user agents.
//!
//! The subject then gets a [`Signature`], which rules out most patterns before the subject is even
//! read. It is known by its address, and kept alive so that no other object can come to have that.

use crate::pattern::Pattern;
use crate::positions::is_shared;
use crate::subject::Subject;
use flatdfa::internal::{self, CodePath};
use flatdfa::python::{Alphabet, Signature};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyString};
use std::cell::RefCell;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// A signature is made once a subject has been searched so often in a row, which repays it.
const SEARCHES_BEFORE: usize = 8;

/// The address of the subject of the last search, on any thread.
static LAST_ADDRESS: AtomicUsize = AtomicUsize::new(0);
static SEARCHES: AtomicUsize = AtomicUsize::new(0);

struct Signed {
    subject: Py<PyAny>,
    alphabet: Alphabet,
    signature: Signature,
}

thread_local!(static SIGNED: RefCell<Option<Box<Signed>>> = const { RefCell::new(None) });

/// Takes note of a search of `subject`, and says whether it is known to have no match of `pattern`.
#[inline(always)]
pub(crate) fn is_ruled_out(pattern: &Pattern, subject: &Bound<'_, PyAny>) -> bool {
    let address = subject.as_ptr().addr();
    if LAST_ADDRESS.load(Relaxed) != address {
        LAST_ADDRESS.store(address, Relaxed);
        SEARCHES.store(0, Relaxed);
        return false;
    }
    let ask = |signed: &RefCell<Option<Box<Signed>>>| {
        let signed = signed.try_borrow().ok()?;
        let signed = signed.as_ref().filter(|own| own.subject.is(subject))?;
        let keys = pattern.keys(subject.py(), signed.alphabet);
        Some(keys.is_some_and(|keys| !signed.signature.has(keys)))
    };
    SIGNED.try_with(ask).ok().flatten().unwrap_or_else(|| {
        count_search(subject);
        false
    })
}

fn count_search(object: &Bound<'_, PyAny>) {
    let searches = SEARCHES.load(Relaxed) + 1;
    SEARCHES.store(searches % SEARCHES_BEFORE, Relaxed);
    if searches == SEARCHES_BEFORE
        && is_worth_signing(object)
        && let Ok(subject) = Subject::of(object)
        && let Some(signature) = Signature::of(subject.bytes())
    {
        let signed = Box::new(Signed {
            subject: subject.object,
            alphabet: subject.alphabet,
            signature,
        });
        keep(Some(signed));
    }
}

fn is_worth_signing(object: &Bound<'_, PyAny>) -> bool {
    // These never change, and freeing one runs no Python code.
    let is_plain =
        object.is_exact_instance_of::<PyString>() || object.is_exact_instance_of::<PyBytes>();
    // Values that only the call refers to are new each time, though they may have one address.
    is_plain
        && is_shared(object)
        && object.len().is_ok_and(|len| len <= Signature::MAX_HAYSTACK)
        && internal::is_enabled(CodePath::Signature)
}

fn keep(signed: Option<Box<Signed>>) {
    // It is borrowed if Python code searches while a pattern is being compiled.
    _ = SIGNED.try_with(|own| own.try_borrow_mut().map(|mut own| *own = signed));
}

/// Lets go of this thread's subject.
pub(crate) fn forget() {
    keep(None);
}
