//! Input that comes in pieces.

use crate::border::{Failure, OnMatch, Reporter, given, guarded, items, outcome};
use engine::bytes::{Regex, Stream};
use std::ffi::{c_int, c_void};

#[unsafe(no_mangle)]
pub extern "C" fn flatdfa_stream_open(
    regex: Option<&Regex>,
    history_limit: usize,
) -> Option<Box<Stream>> {
    let stream = guarded(|| regex.map(Regex::stream))??;
    Some(Box::new(if history_limit > 0 {
        stream.history_limit(history_limit)
    } else {
        stream
    }))
}

#[unsafe(no_mangle)]
pub extern "C" fn flatdfa_stream_free(_: Option<Box<Stream>>) {}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn flatdfa_stream_feed(
    stream: Option<&mut Stream>,
    piece: *const u8,
    len: usize,
    on_match: OnMatch,
    context: *mut c_void,
) -> c_int {
    // SAFETY: the caller gives a piece of that length.
    let piece = unsafe { items(piece, len) };
    outcome(|| {
        let mut reporter = Reporter::new(on_match, context)?;
        given(stream)?
            .feed(given(piece)?, |span| reporter.report(0, span))
            .or(Err(Failure::HistoryLimit))?;
        Ok(reporter.has_match)
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn flatdfa_stream_finish(
    stream: Option<&mut Stream>,
    on_match: OnMatch,
    context: *mut c_void,
) -> c_int {
    outcome(|| {
        let mut reporter = Reporter::new(on_match, context)?;
        given(stream)?
            .finish(|span| reporter.report(0, span))
            .or(Err(Failure::HistoryLimit))?;
        Ok(reporter.has_match)
    })
}
