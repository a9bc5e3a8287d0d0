//! The public type for searching input that comes in pieces.

use super::Error;
use super::compiled::Compiled;
use crate::meta::{Cache, HistoryExceeded, StreamSearch};
use std::ops::Range;
use std::sync::Arc;

const DEFAULT_HISTORY_LIMIT: usize = 64 << 20;

/// A search through input that comes in pieces, from [`Regex::stream`](crate::bytes::Regex::stream).
///
/// It reports exactly the matches that `find_iter` would find in the pieces put together, each as
/// soon as no further byte can change it. With look-around or atomic groups, a match that has kept
/// more than 256 bytes open may be reported up to an eighth of that later.
///
/// ```
/// let mut stream = flatdfa::bytes::Regex::new(r"\d+ ms")?.stream();
/// let mut found = Vec::new();
/// for piece in ["took 1", "20 m", "s, then 7 ms"] {
///     stream.feed(piece.as_bytes(), |span| found.push(span))?;
/// }
/// stream.finish(|span| found.push(span))?;
/// assert_eq!(found, [5..11, 18..22]);
/// # Ok::<(), flatdfa::Error>(())
/// ```
pub struct Stream {
    compiled: Arc<Compiled>,
    /// It is taken from the pool for the first piece of each input.
    cache: Option<Box<Cache>>,
    search: StreamSearch,
}

impl Stream {
    pub(super) fn new(compiled: Arc<Compiled>) -> Self {
        Self {
            compiled,
            cache: None,
            search: StreamSearch::new(DEFAULT_HISTORY_LIMIT),
        }
    }

    /// How many bytes may be kept for a match that is still open. The default is 64 MiB.
    #[must_use]
    pub fn history_limit(mut self, bytes: usize) -> Self {
        self.search.history_limit = bytes;
        self
    }

    /// Searches the next `piece`, and calls `on_match` with each match that is now certain.
    ///
    /// # Errors
    ///
    /// [`Error::HistoryLimit`] if an open match needs more history than is allowed. All calls then
    /// fail, up to and including the next [`finish`](Self::finish).
    pub fn feed(
        &mut self,
        piece: &[u8],
        mut on_match: impl FnMut(Range<u64>),
    ) -> Result<(), Error> {
        let shared = self.compiled.shared();
        let cache = self.cache.get_or_insert_with(|| shared.take_cache());
        Ok(self
            .search
            .feed(&shared.matcher, cache, piece, &mut on_match)?)
    }

    /// Ends the input, and calls `on_match` with the last matches. The stream can then be used
    /// again, for another input.
    ///
    /// # Errors
    ///
    /// If [`feed`](Self::feed) has failed.
    pub fn finish(&mut self, mut on_match: impl FnMut(Range<u64>)) -> Result<(), Error> {
        let shared = self.compiled.shared();
        let mut cache = self.cache.take().unwrap_or_else(|| shared.take_cache());
        let fresh = StreamSearch::new(self.search.history_limit);
        let search = std::mem::replace(&mut self.search, fresh);
        let outcome = search.finish(&shared.matcher, &mut cache, &mut on_match);
        shared.put_cache(cache);
        Ok(outcome?)
    }
}

impl From<HistoryExceeded> for Error {
    fn from(HistoryExceeded { start, limit }: HistoryExceeded) -> Self {
        Self::HistoryLimit { start, limit }
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        if let Some(cache) = self.cache.take() {
            self.compiled.shared().put_cache(cache);
        }
    }
}

impl std::fmt::Debug for Stream {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let position = self.search.position();
        f.debug_struct("Stream")
            .field("pattern", &self.compiled.pattern())
            .field("position", &position)
            .finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bytes::RegexBuilder;

    #[test]
    fn open_match_past_the_limit_is_an_error_and_never_a_wrong_span() {
        let mut stream = RegexBuilder::new("<[^>]*>")
            .build()
            .unwrap()
            .stream()
            .history_limit(100);
        let mut found = Vec::new();
        let error = Err(Error::HistoryLimit {
            start: 4,
            limit: 100,
        });
        stream.feed(b"<a> <", |span| found.push(span)).unwrap();
        assert_eq!(stream.feed(&[b'x'; 200], |span| found.push(span)), error);
        assert_eq!(stream.feed(b"> <b>", |span| found.push(span)), error);
        assert_eq!(stream.finish(|span| found.push(span)), error);
        stream.feed(b" <c>", |span| found.push(span)).unwrap();
        stream.finish(|span| found.push(span)).unwrap();
        assert_eq!(found, [0..3, 1..4]);
    }
}
