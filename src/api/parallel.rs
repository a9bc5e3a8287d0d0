//! The matches of one haystack, found on many threads.
//!
//! Each chunk is searched from its own start, as if nothing came before. That is the truth unless a
//! match of an earlier chunk reaches into it. Then the true search is carried on until it finds a
//! match that the guess has too, after which they cannot differ. A search that is still undecided
//! a whole chunk past its end is left to that sequential pass, so no pattern costs more than about
//! two parallel passes and one sequential.

use super::compiled::Compiled;
use crate::meta::{Cache, Goal, Horizon, Pursuit, Successive};
use rayon::prelude::*;
use std::ops::Range;

/// Enough for threads to share the work evenly, even if some chunks are slow.
const CHUNKS_PER_THREAD: usize = 8;

/// The matches that a search found for a chunk, and where it stood afterwards.
struct Guess {
    matches: Vec<Range<usize>>,
    after: Successive,
}

/// All matches in order, as lists to be read one after another.
pub(super) fn find_all(compiled: &Compiled, haystack: &[u8]) -> Vec<Vec<Range<usize>>> {
    let size = (haystack.len() / (rayon::current_num_threads() * CHUNKS_PER_THREAD))
        .max(compiled.program.min_chunk());
    // An empty match may start at the very end.
    let chunks = (0..haystack.len() + 1)
        .step_by(size)
        .map(|start| start..(start + size).min(haystack.len() + 1));
    let chunks: Vec<_> = chunks.collect();
    let scratch = || {
        let mut scratch = compiled.pool.get(|| compiled.new_scratch());
        scratch.cache.enter_whole_haystack();
        scratch
    };
    let guess = |chunk: &Range<usize>| {
        let mut scratch = scratch();
        let mut after = Successive::new(chunk.start, compiled.split);
        let next = || {
            next_before(
                compiled,
                &mut scratch.cache,
                haystack,
                &mut after,
                chunk.end,
                chunk.end + size,
            )
        };
        Guess {
            matches: std::iter::from_fn(next).collect(),
            after,
        }
    };
    let guesses: Vec<_> = chunks.par_iter().with_max_len(1).map(guess).collect();

    let mut scratch = scratch();
    let mut truth = Successive::new(0, compiled.split);
    let mut lists = Vec::new();
    for (chunk, Guess { mut matches, after }) in chunks.into_iter().zip(guesses) {
        let mut agreed = truth.is_fresh_at(chunk.start).then_some(0);
        let mut mended = Vec::new();
        loop {
            if let Some(wrong) = agreed.take() {
                matches.drain(..wrong);
                lists.extend([std::mem::take(&mut mended), std::mem::take(&mut matches)]);
                truth = after;
            }
            let Some(found) = next_before(
                compiled,
                &mut scratch.cache,
                haystack,
                &mut truth,
                chunk.end,
                usize::MAX,
            ) else {
                break;
            };
            agreed = matches
                .binary_search_by_key(&(found.start, found.end), |known| (known.start, known.end))
                .ok();
            mended.extend(agreed.is_none().then_some(found));
        }
        lists.push(mended);
    }
    lists.retain(|list| !list.is_empty());
    lists
}

/// The next match, unless it is sure to start at or after `end`, or it would take reading past
/// `give_up` to know. In the first case `matches` moves on to `end`.
fn next_before(
    compiled: &Compiled,
    cache: &mut Cache,
    haystack: &[u8],
    matches: &mut Successive,
    end: usize,
    give_up: usize,
) -> Option<Range<usize>> {
    let program = &compiled.program;
    while let Some(exact) = program.exact.as_ref().filter(|_| matches.from < end) {
        match program.find_exactly(exact, cache, haystack, matches.from..=end - 1, &mut [0; 2]) {
            Some(found) if matches.accept(found, haystack) => return Some(found.range()),
            Some(_) => {}
            None => matches.from = end,
        }
    }
    while matches.from < end {
        program.begin(cache, haystack, matches.from);
        let mut overrun = 0;
        let found = loop {
            let horizon = if end + overrun < haystack.len() {
                Horizon::Before(end + overrun)
            } else {
                Horizon::End
            };
            match program.resume(cache, haystack, horizon, Goal::Preferred) {
                Pursuit::Match(found) => break program.span(cache, haystack, found),
                Pursuit::NoMatch => matches.from = usize::MAX,
                Pursuit::Suspended if program.raise_origin(cache, haystack) >= end => {
                    matches.from = end
                }
                Pursuit::Suspended if end + overrun >= give_up => {}
                Pursuit::Suspended => {
                    overrun = (overrun * 4).max(16).min(give_up - end);
                    continue;
                }
            }
            return None;
        };
        if matches.accept(found, haystack) {
            return Some(found.range());
        }
    }
    None
}
