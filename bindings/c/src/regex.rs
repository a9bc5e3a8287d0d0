//! One pattern.

use crate::border::{Failure, OnMatch, Reporter, UNSET, copy_out, given, items, outcome};
use crate::error::{Error, ErrorSlot, built};
use crate::flags::build;
use engine::bytes::{CaptureLocations, Regex, RegexBuilder};
use std::cell::Cell;
use std::ffi::{CStr, c_char, c_int, c_void};

#[repr(C)]
pub struct Span {
    start: usize,
    end: usize,
}

pub(crate) fn text_of(pattern: Option<&[u8]>) -> Result<&str, Error> {
    let not_utf8 = |error: std::str::Utf8Error| {
        Error::new(format_args!(
            r"the pattern is not UTF-8 at byte {}; write a byte as \xFF",
            error.valid_up_to()
        ))
    };
    str::from_utf8(pattern.ok_or_else(Error::null)?).map_err(not_utf8)
}

pub(crate) fn compile(pattern: &str, flags: u32) -> Result<Regex, Error> {
    build!(RegexBuilder::new(pattern), flags)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn flatdfa_compile(
    pattern: *const u8,
    len: usize,
    flags: u32,
    error: ErrorSlot<'_>,
) -> Option<Box<Regex>> {
    // SAFETY: the caller gives a pattern of that length.
    let pattern = unsafe { items(pattern, len) };
    built(error, || compile(text_of(pattern)?, flags))
}

#[unsafe(no_mangle)]
pub extern "C" fn flatdfa_free(_: Option<Box<Regex>>) {}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn flatdfa_match(
    regex: Option<&Regex>,
    text: *const u8,
    len: usize,
    start: usize,
    groups: *mut Span,
    count: usize,
) -> c_int {
    // Kept from one call to the next, so that a search allocates nothing.
    thread_local!(static SPARE: Cell<Option<CaptureLocations>> = const { Cell::new(None) });

    // SAFETY: the caller gives a text of that length.
    let text = unsafe { items(text, len) };
    let set = |group: usize, span: Option<(usize, usize)>| {
        let (start, end) = span.unwrap_or((UNSET, UNSET));
        debug_assert!(group < count);
        // SAFETY: the caller has room for `count` spans, and the pointer has been checked below.
        unsafe { groups.add(group).write(Span { start, end }) };
    };
    outcome(|| {
        let regex = given(regex)?;
        let text = given(text)?;
        if start > len || count > 0 && groups.is_null() {
            return Err(Failure::BadArgument);
        }
        if count == 0 {
            return Ok(regex.is_match_at(text, start));
        }
        if count == 1 {
            let Some(found) = regex.find_at(text, start) else {
                return Ok(false);
            };
            set(0, Some((found.start(), found.end())));
            return Ok(true);
        }
        let spare = SPARE
            .try_with(Cell::take)
            .ok()
            .flatten()
            .filter(|spare| spare.len() == regex.captures_len());
        let mut locations = spare.unwrap_or_else(|| regex.capture_locations());
        let has_match = regex
            .captures_read_at(&mut locations, text, start)
            .is_some();
        if has_match {
            for group in 0..count {
                set(group, locations.get(group));
            }
        }
        _ = SPARE.try_with(|spare| spare.set(Some(locations)));
        Ok(has_match)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn flatdfa_each(
    regex: Option<&Regex>,
    text: *const u8,
    len: usize,
    on_match: OnMatch,
    context: *mut c_void,
) -> c_int {
    // SAFETY: the caller gives a text of that length.
    let text = unsafe { items(text, len) };
    outcome(|| {
        let matches = given(regex)?
            .find_iter(given(text)?)
            .map(|found| (0, found.range()));
        Ok(Reporter::new(on_match, context)?.report_all(matches))
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn flatdfa_group_count(regex: Option<&Regex>) -> usize {
    regex.map_or(0, Regex::captures_len)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn flatdfa_group_number(regex: Option<&Regex>, name: *const c_char) -> usize {
    let Some(regex) = regex.filter(|_| !name.is_null()) else {
        return UNSET;
    };
    // SAFETY: `name` is not NULL, and the caller ends it in NUL.
    let name = unsafe { CStr::from_ptr(name) }.to_bytes();
    regex
        .capture_names()
        .position(|own| own.map(str::as_bytes) == Some(name))
        .unwrap_or(UNSET)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn flatdfa_save(
    regex: Option<&Regex>,
    buffer: *mut u8,
    capacity: usize,
) -> usize {
    // SAFETY: the caller gives a buffer of that size.
    unsafe { copy_out(|| Some(regex?.to_bytes()), buffer, capacity) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn flatdfa_load(
    saved: *const u8,
    len: usize,
    error: ErrorSlot<'_>,
) -> Option<Box<Regex>> {
    // SAFETY: the caller gives `len` bytes at `saved`.
    let saved = unsafe { items(saved, len) };
    built(error, || {
        Regex::from_bytes(saved.ok_or_else(Error::null)?).map_err(Error::new)
    })
}
