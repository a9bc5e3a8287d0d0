//! The matches of one haystack, found on many threads.
//!
//! Each chunk is searched speculatively from its own start, as if nothing came before. That is right
//! unless a match of an earlier chunk reaches into it. Then the true search is carried on until it
//! finds a match that the chunk has too, after which they cannot differ. A search that is still
//! undecided a whole chunk past its end is left to that sequential pass, so no pattern costs more
//! than about two parallel passes and one sequential.

use super::dfa_search::{DfaResult, Horizon};
use super::input::{Input, Want};
use super::strategy::Strategy;
use super::{Cache, Found, Matcher, SharedMatcher, Successive};
use crate::engine::walker::Goal;
use crate::util::pool::Guard;
use rayon::prelude::*;
use std::ops::Range;

/// Enough for threads to share the work evenly, even if some chunks are slow.
const CHUNKS_PER_THREAD: usize = 8;

/// The matches that a search found from the start of a chunk, and where it stood afterwards.
struct Speculation {
    matches: Vec<Range<usize>>,
    after: Successive,
}

/// How far the search for a chunk goes.
#[derive(Clone, Copy)]
struct ChunkEnd {
    /// Only matches that start before this position are wanted.
    starts_before: usize,
    /// The search gives up rather than read past this position.
    reads_before: usize,
}

impl SharedMatcher {
    /// All matches in order, as lists to be read one after another.
    pub(crate) fn find_all_in_parallel(&self, haystack: &[u8]) -> Vec<Vec<Range<usize>>> {
        let even_share = haystack.len() / (rayon::current_num_threads() * CHUNKS_PER_THREAD);
        let size = even_share.max(self.matcher.tuning().thresholds.parallel_chunk);
        // An empty match may start at the very end.
        let end = haystack.len() + 1;
        let chunks: Vec<_> = (0..end)
            .step_by(size)
            .map(|start| start..end.min(start + size))
            .collect();
        let speculate = |chunk: &Range<usize>| self.speculate(haystack, chunk.clone(), size);
        let speculations: Vec<_> = chunks.par_iter().with_max_len(1).map(speculate).collect();

        let mut cache = self.cache_for_whole_haystack();
        let mut truth = Successive::new(0, self.empty_matches);
        let mut lists = Vec::new();
        for (chunk, Speculation { mut matches, after }) in chunks.into_iter().zip(speculations) {
            let end = ChunkEnd {
                starts_before: chunk.end,
                reads_before: usize::MAX,
            };
            // The index of the first speculative match that is known to be true.
            let mut agreed = truth.is_fresh_at(chunk.start).then_some(0);
            let mut corrected = Vec::new();
            loop {
                if let Some(first_true) = agreed.take() {
                    matches.drain(..first_true);
                    lists.push(std::mem::take(&mut corrected));
                    lists.push(std::mem::take(&mut matches));
                    truth = after;
                }
                let Some(found) = self
                    .matcher
                    .next_in_chunk(&mut cache, haystack, &mut truth, end)
                else {
                    break;
                };
                let bounds = |span: &Range<usize>| (span.start, span.end);
                agreed = matches.binary_search_by_key(&bounds(&found), bounds).ok();
                if agreed.is_none() {
                    corrected.push(found);
                }
            }
            lists.push(corrected);
        }
        lists.retain(|list| !list.is_empty());
        lists
    }

    fn cache_for_whole_haystack(&self) -> Guard<'_, Cache> {
        let mut cache = self.borrow_cache();
        cache.enter_whole_haystack();
        cache
    }

    /// Searches `chunk` as if nothing came before it, and reads at most `overrun` bytes past it.
    fn speculate(&self, haystack: &[u8], chunk: Range<usize>, overrun: usize) -> Speculation {
        let mut cache = self.cache_for_whole_haystack();
        let mut after = Successive::new(chunk.start, self.empty_matches);
        let end = ChunkEnd {
            starts_before: chunk.end,
            reads_before: chunk.end + overrun,
        };
        let next = || {
            self.matcher
                .next_in_chunk(&mut cache, haystack, &mut after, end)
        };
        Speculation {
            matches: std::iter::from_fn(next).collect(),
            after,
        }
    }
}

impl Matcher {
    /// The next of `matches`, if it starts before `end`. If none does, `matches` moves on to there;
    /// if the search gives up, `matches` stays.
    fn next_in_chunk(
        &self,
        cache: &mut Cache,
        haystack: &[u8],
        matches: &mut Successive,
        end: ChunkEnd,
    ) -> Option<Range<usize>> {
        while matches.from < end.starts_before {
            let found = if let Strategy::Lookaround(lookaround) = &self.strategy {
                let input = Input::new(haystack, matches.from, Want::Span);
                let last = end.starts_before - 1;
                let found =
                    self.search_lookaround_up_to(lookaround, cache, input, last, &mut [0; 2]);
                if found.is_none() {
                    matches.from = end.starts_before;
                }
                found?
            } else {
                self.search_in_chunk(cache, haystack, matches, end)?
            };
            if matches.accept(found, haystack) {
                return Some(found.range());
            }
        }
        None
    }

    /// The DFA's part of [`next_in_chunk`](Self::next_in_chunk). It reads past the chunk in growing
    /// steps, while a match that started within it is under way.
    fn search_in_chunk(
        &self,
        cache: &mut Cache,
        haystack: &[u8],
        matches: &mut Successive,
        end: ChunkEnd,
    ) -> Option<Found> {
        let core = &self.core;
        let cache = &mut cache.core;
        core.begin(cache, haystack, matches.from);
        let mut limit = end.starts_before;
        loop {
            let horizon = if limit < haystack.len() {
                Horizon::Before(limit)
            } else {
                Horizon::End
            };
            match core.resume(cache, haystack, horizon, Goal::Preferred) {
                DfaResult::Match(found) => return Some(core.span(cache, haystack, found)),
                DfaResult::NoMatch => matches.from = usize::MAX,
                DfaResult::Suspended if core.raise_origin(cache, haystack) >= end.starts_before => {
                    matches.from = end.starts_before;
                }
                DfaResult::Suspended if limit >= end.reads_before => {}
                DfaResult::Suspended => {
                    let overrun = (4 * (limit - end.starts_before)).max(16);
                    limit = end.reads_before.min(end.starts_before + overrun);
                    continue;
                }
            }
            return None;
        }
    }
}
