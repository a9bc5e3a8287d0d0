//! The public types for many patterns in many streams.

use super::Error;
use crate::ends::{EndSet, EndsScratch, Match};
use crate::syntax::Syntax;
use crate::syntax::definitions::Definitions;
use crate::util::pool::Pool;
use crate::util::stack::deeper;
use std::fmt;
use std::ops::ControlFlow::{self, Continue};
use std::sync::Arc;

struct Compiled {
    set: EndSet,
    scratches: Pool<EndsScratch>,
}

/// Patterns for input that comes in pieces, of which every end of every match is wanted.
///
/// Each stream has a small state of a [fixed size](Self::stream_size), however long a match is, so a
/// million can be open. The caches belong to the threads. The syntax is that of
/// [`Regex`](crate::bytes::Regex). For one pattern's spans, use [`Regex::stream`](crate::bytes::Regex::stream).
///
/// ```
/// let rules = flatdfa::bytes::StreamSet::new([r"USER \w+\r\n", r"(?s)USER root.*PASS\b"])?;
/// let mut stream = rules.stream();
/// let mut found = Vec::new();
/// for piece in ["USER ro", "ot\r\nPA", "SS"] {
///     stream.feed(piece.as_bytes(), |pattern, end| found.push((pattern, end)));
/// }
/// stream.finish(|pattern, end| found.push((pattern, end)));
/// assert_eq!(found, [(0, 11), (1, 15)]);
/// # Ok::<(), flatdfa::Error>(())
/// ```
#[derive(Clone)]
pub struct StreamSet(Arc<Compiled>);

/// One input of a [`StreamSet`]. A clone goes on from the same place.
#[derive(Clone)]
pub struct SetStream {
    set: StreamSet,
    state: Box<[u8]>,
}

impl StreamSet {
    /// Compiles `patterns`, which are numbered from zero.
    ///
    /// # Errors
    ///
    /// If a pattern is malformed or too large, can never match, or has a `^` or `$` under the flag `R`.
    pub fn new<P: AsRef<str>>(patterns: impl IntoIterator<Item = P>) -> Result<Self, Error> {
        let parse = |pattern: P| {
            let pattern = pattern.as_ref();
            deeper(|| Syntax::default().parse(pattern, &Definitions::default())).map(|own| own.hir)
        };
        let parsed = patterns.into_iter().map(parse).collect::<Result<_, _>>()?;
        let set = EndSet::of_patterns(parsed)
            .map_err(|error| Error::Syntax(format!("pattern {}: {}", error.index, error.cause)))?;
        Ok(Self(Arc::new(Compiled {
            set,
            scratches: Pool::default(),
        })))
    }

    /// Starts an input.
    pub fn stream(&self) -> SetStream {
        SetStream {
            set: self.clone(),
            state: vec![0; self.stream_size()].into(),
        }
    }

    /// The bytes that each stream allocates.
    pub fn stream_size(&self) -> usize {
        self.0.set.stream_len().expect("it was built for streams")
    }
}

fn calling(mut on_match: impl FnMut(usize, u64)) -> impl FnMut(Match) -> ControlFlow<()> {
    move |found| {
        on_match(found.id as usize, found.end);
        Continue(())
    }
}

impl SetStream {
    /// Searches the next `piece`. It calls `on_match` with the number of a pattern and the end of a
    /// match, once for each such pair, in the order of the ends. A match that depends on what follows
    /// the piece is left to the next call.
    pub fn feed(&mut self, piece: &[u8], on_match: impl FnMut(usize, u64)) {
        let Compiled { set, scratches } = &*self.set.0;
        let scratch = &mut scratches.get(|| set.scratch());
        _ = set.write(scratch, &mut self.state, piece, &mut calling(on_match));
    }

    /// Ends the input, and reports the matches that were waiting for that. The stream is then ready for another.
    pub fn finish(&mut self, on_match: impl FnMut(usize, u64)) {
        let Compiled { set, scratches } = &*self.set.0;
        let scratch = &mut scratches.get(|| set.scratch());
        set.close(scratch, &mut self.state, &mut calling(on_match));
    }
}

impl fmt::Debug for StreamSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StreamSet").finish_non_exhaustive()
    }
}

impl fmt::Debug for SetStream {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SetStream").finish_non_exhaustive()
    }
}
