//! Many patterns, each with an id.

use crate::border::{OnMatch, Reporter, copy_out, given, items, outcome};
use crate::error::{Error, ErrorSlot, built};
use crate::flags::{build, dialect};
use crate::regex::{compile, text_of};
use engine::bytes::{RegexSet, RegexSetBuilder};
use engine::scan::ScannerBuilder;
use std::ffi::{CStr, c_char, c_int, c_void};

pub struct Set {
    patterns: RegexSet,
    ids: Vec<u32>,
}

impl Set {
    fn new(patterns: RegexSet, ids: Option<Vec<u32>>) -> Self {
        Self {
            ids: ids.unwrap_or_else(|| (0..).take(patterns.len()).collect()),
            patterns,
        }
    }

    fn compile(
        patterns: &[Option<&[u8]>],
        ids: Option<&[u32]>,
        flags: u32,
        cache_size: usize,
    ) -> Result<Self, Error> {
        dialect(flags)?;
        let texts = patterns
            .iter()
            .zip(0..)
            .map(|(&pattern, place)| text_of(pattern).map_err(|error| error.in_pattern(place)));
        let texts = texts.collect::<Result<Vec<_>, _>>()?;
        let mut builder = RegexSetBuilder::new(&texts);
        if cache_size > 0 {
            builder.dfa_size_limit(cache_size);
        }
        let set = build!(builder, flags).map_err(|error| {
            let mut faults = texts
                .iter()
                .zip(0..)
                .filter_map(|(text, place)| Some(compile(text, flags).err()?.in_pattern(place)));
            faults.next().unwrap_or(error)
        })?;
        Ok(Self::new(set, ids.map(Vec::from)))
    }

    /// Saves the set as a scanner, with the ids as its pattern names. The two share a saved form,
    /// and only a scanner has names.
    fn to_bytes(&self) -> Option<Vec<u8>> {
        let mut builder = ScannerBuilder::from_bytes(&self.patterns.to_bytes()).ok()?;
        builder.names(self.ids.iter().map(u32::to_string));
        Some(builder.build().ok()?.to_bytes())
    }

    fn from_bytes(saved: &[u8]) -> Result<Self, Error> {
        let scanner = ScannerBuilder::from_bytes(saved)
            .map_err(Error::new)?
            .build()
            .map_err(Error::new)?;
        // A pattern that was given no name is called by its text, which may be a number too.
        let has_names = !std::ptr::eq(scanner.names(), scanner.patterns());
        let ids = scanner
            .names()
            .iter()
            .map(|name| name.parse().ok().filter(|_| has_names))
            .collect();
        Ok(Self::new(
            RegexSet::from_bytes(saved).map_err(Error::new)?,
            ids,
        ))
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn flatdfa_set_compile(
    patterns: *const *const c_char,
    lens: *const usize,
    ids: *const u32,
    count: usize,
    flags: u32,
    error: ErrorSlot<'_>,
) -> Option<Box<Set>> {
    // SAFETY: the contract is the same.
    unsafe { flatdfa_set_compile_capped(patterns, lens, ids, count, flags, 0, error) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn flatdfa_set_compile_capped(
    patterns: *const *const c_char,
    lens: *const usize,
    ids: *const u32,
    count: usize,
    flags: u32,
    cache_size: usize,
    error: ErrorSlot<'_>,
) -> Option<Box<Set>> {
    // SAFETY: the caller gives `count` pointers, or NULL.
    let starts = unsafe { items(patterns, count) };
    // SAFETY: the caller gives `count` lengths, or NULL.
    let lens = unsafe { items(lens, count) };
    // SAFETY: the caller gives `count` ids, or NULL.
    let ids = unsafe { items(ids, count) };
    let pattern = |(&start, place): (&*const c_char, usize)| match lens {
        // SAFETY: the caller gives a pattern of that length.
        Some(lens) => unsafe { items(start.cast::<u8>(), lens[place]) },
        // SAFETY: `start` is not NULL, and without lengths the caller ends each pattern in NUL.
        None => (!start.is_null()).then(|| unsafe { CStr::from_ptr(start) }.to_bytes()),
    };
    built(error, || {
        let patterns: Vec<_> = starts
            .ok_or_else(Error::null)?
            .iter()
            .zip(0..)
            .map(pattern)
            .collect();
        Set::compile(&patterns, ids, flags, cache_size)
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn flatdfa_set_free(_: Option<Box<Set>>) {}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn flatdfa_set_which(
    set: Option<&Set>,
    text: *const u8,
    len: usize,
    on_id: Option<extern "C" fn(*mut c_void, u32) -> c_int>,
    context: *mut c_void,
) -> c_int {
    // SAFETY: the caller gives a text of that length.
    let text = unsafe { items(text, len) };
    outcome(|| {
        let set = given(set)?;
        let text = given(text)?;
        let Some(on_id) = on_id else {
            return Ok(set.patterns.is_match(text));
        };
        let matches = set.patterns.matches(text);
        for place in &matches {
            if on_id(context, set.ids[place]) != 0 {
                break;
            }
        }
        Ok(matches.matched_any())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn flatdfa_set_each(
    set: Option<&Set>,
    text: *const u8,
    len: usize,
    on_match: OnMatch,
    context: *mut c_void,
) -> c_int {
    // SAFETY: the caller gives a text of that length.
    let text = unsafe { items(text, len) };
    outcome(|| {
        let set = given(set)?;
        let matches = set
            .patterns
            .find_iter(given(text)?)
            .map(|found| (set.ids[found.pattern()], found.range()));
        Ok(Reporter::new(on_match, context)?.report_all(matches))
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn flatdfa_set_save(
    set: Option<&Set>,
    buffer: *mut u8,
    capacity: usize,
) -> usize {
    // SAFETY: the caller gives a buffer of that size.
    unsafe { copy_out(|| set?.to_bytes(), buffer, capacity) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn flatdfa_set_load(
    saved: *const u8,
    len: usize,
    error: ErrorSlot<'_>,
) -> Option<Box<Set>> {
    // SAFETY: the caller gives `len` bytes at `saved`.
    let saved = unsafe { items(saved, len) };
    built(error, || Set::from_bytes(saved.ok_or_else(Error::null)?))
}
