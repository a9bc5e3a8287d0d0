//! Deciding the lines that a route has deferred.
//!
//! Once there have been enough, those in UTF-8 are [folded](crate::engine::ascii_fold) and searched
//! as ASCII. The rest go through the full lazy DFA, which walks four of them at once.

use super::Options;
use super::core::{Core, CoreCache};
use super::router::Route;
use crate::engine::ascii_fold::{FoldedText, fold};
use crate::engine::dfa::{DfaId, Lazy, Output};
use crate::simd::Codes;
use crate::simd::walk::{INTERLEAVED, Walk, walk_interleaved};
use crate::tuning::CodePath;
use crate::util::cp1252;
use crate::util::lines::{line_around, line_end, without_ending};
use memchr::memchr_iter;
use regex_syntax::hir::Hir;
use std::ops::Range;

/// This many bytes are folded at a time. They stay in the processor's cache until they are searched.
const PIECE: usize = 128 << 10;

/// The patterns as they apply to the folded form of a text.
#[derive(Debug)]
pub(super) struct FoldedCore {
    codes: Codes,
    core: Core,
}

/// What one thread needs to use a [`FoldedCore`].
#[derive(Debug)]
pub(super) struct FoldedCache {
    pub(super) cache: CoreCache,
    text: FoldedText,
    selected: Vec<usize>,
}

impl FoldedCache {
    pub(super) fn memory(&self) -> usize {
        size_of::<Self>() + self.cache.memory() + self.text.memory()
    }

    /// Searches the text that has been folded, and forgets it.
    fn select(&mut self, core: &Core, selected: &mut Vec<usize>) {
        core.select_lines(&mut self.cache, self.text.codes(), &mut self.selected);
        self.text
            .unfold(self.selected.drain(..), |at| selected.push(at));
        self.text.clear();
    }
}

impl Core {
    /// Decides the lines that `route` has left in `cache.deferred`, in no particular order.
    pub(super) fn select_deferred(
        &self,
        route: Route,
        cache: &mut CoreCache,
        text: &[u8],
        selected: &mut Vec<usize>,
    ) {
        let tuning = self.tuning();
        let mut parts = std::mem::take(&mut cache.deferred);
        let how = match route {
            Route::LongRun | Route::Dfa => None,
            Route::Fold => Some(CodePath::Fold),
            Route::Prefilter | Route::Lanes | Route::BitStreams => {
                cache.router.deferred_bytes += parts.iter().map(Range::len).sum::<usize>();
                let repays = cache.router.deferred_bytes >= tuning.thresholds.fold_after;
                (repays && tuning.allows(CodePath::FoldDeferred)).then_some(CodePath::FoldDeferred)
            }
        };
        if let Some(path) = how
            && let Some(folded) = self.folded()
        {
            tuning.enter(path);
            parts = folded.select(&mut cache.folded, text, &parts, selected);
        }
        self.select_by_dfa(cache, text, &parts, selected);
        parts.clear();
        cache.deferred = parts;
    }

    /// Decides the lines in `parts` by the DFA.
    fn select_by_dfa(
        &self,
        cache: &mut CoreCache,
        text: &[u8],
        parts: &[Range<usize>],
        selected: &mut Vec<usize>,
    ) {
        let mut lines = Vec::new();
        for part in parts {
            let mut start = part.start;
            for end in memchr_iter(b'\n', &text[part.clone()]).map(|end| part.start + end + 1) {
                let line = without_ending(&text[start..end]);
                if !self.transcodes || !cp1252::has_invalid_utf8(line) {
                    lines.push(start..start + line.len());
                } else if self.matches_line(cache, line) {
                    selected.push(start);
                }
                start = end;
            }
        }
        let mut done = 0;
        if let Some(lazy) = cache
            .forward
            .lazy_in_use()
            .filter(|_| self.tuning().allows(CodePath::Interleave))
        {
            let walked;
            (done, walked) = self.select_interleaved(lazy, text, &mut lines, selected);
            cache.forward.walked += walked as u64;
        }
        for line in lines.into_iter().skip(done) {
            if self.matches_line(cache, &text[line.clone()]) {
                selected.push(line.start);
            }
        }
    }

    /// Decides lines until too few are left or the cache is cleared. Moves the lines that it has
    /// decided to the front. Gives their number, and that of the bytes that it has read of them.
    fn select_interleaved(
        &self,
        lazy: &mut Lazy,
        text: &[u8],
        lines: &mut [Range<usize>],
        selected: &mut Vec<usize>,
    ) -> (usize, usize) {
        let nfa = &self.forward.nfa;
        let alphabet = &self.forward.alphabet;
        let Some(first) = lines.first_chunk::<INTERLEAVED>() else {
            return (0, 0);
        };
        self.tuning().enter(CodePath::Interleave);
        let start = lazy.table().starts[0];
        let discarded = lazy.discarded();
        let mut current = first.clone();
        let mut walks = first.each_ref().map(|line| Walk {
            at: line.start,
            state: start,
        });
        let known = selected.len();
        let mut done = 0;
        let mut walked = 0;
        'lines: loop {
            let steps = current
                .iter()
                .zip(&walks)
                .map(|(line, walk)| line.end - walk.at)
                .min()
                .unwrap_or(0);
            walk_interleaved(lazy.table(), text, steps, &mut walks);
            for (line, walk) in current.iter_mut().zip(&mut walks) {
                // The kernel has stopped at the end of a line, a match or an unknown transition. Take
                // those steps here, and give each line that is decided a successor.
                loop {
                    let matches = if walk.at == line.end {
                        lazy.end_output(nfa, walk.state) != Output::NONE
                    } else {
                        let known = alphabet
                            .column_of(text[walk.at])
                            .map(|column| lazy.table().next(walk.state, column));
                        if known.is_some_and(|next| (1..DfaId::FLAG).contains(&next.0)) {
                            break;
                        }
                        let column = alphabet.column_at(&text[line.clone()], walk.at - line.start);
                        *walk = Walk {
                            at: walk.at + 1,
                            state: lazy.next(nfa, alphabet, walk.state, column),
                        };
                        if lazy.discarded() != discarded {
                            break 'lines;
                        } else if walk.state != DfaId::DEAD && !walk.state.is_match() {
                            continue;
                        }
                        walk.state.is_match()
                    };
                    let Some(next) = lines.get(done + INTERLEAVED).cloned() else {
                        break 'lines;
                    };
                    if matches {
                        selected.push(line.start);
                        move_last_into_order(&mut selected[known..]);
                    }
                    walked += walk.at - line.start;
                    *walk = Walk {
                        at: next.start,
                        state: start,
                    };
                    lines[done] = std::mem::replace(line, next);
                    done += 1;
                }
            }
        }
        lines[done..][..INTERLEAVED].clone_from_slice(&current);
        (done, walked)
    }
}

/// Moves the last of the `selected` positions before those near it that are greater. Lines that are walked
/// together end nearly in order. Sorting them later is far quicker if they are wholly in order.
#[inline(always)]
fn move_last_into_order(selected: &mut [usize]) {
    const MAX_MOVED: usize = 16 * INTERLEAVED;

    let mut place = selected.len() - 1;
    let floor = place.saturating_sub(MAX_MOVED);
    while place > floor && selected[place - 1] > selected[place] {
        selected.swap(place - 1, place);
        place -= 1;
    }
}

impl FoldedCore {
    /// `None` if `patterns` cannot be folded.
    pub(super) fn new(patterns: &[Hir], options: Options) -> Option<Self> {
        let (codes, patterns) = fold(patterns, options.simd)?;
        let options = Options {
            cp1252_fallback: false,
            tuning: options
                .tuning
                .without([CodePath::Fold, CodePath::FoldDeferred]),
            ..options
        };
        Some(Self {
            codes,
            core: Core::new(patterns, options, &[]).ok()?,
        })
    }

    /// Decides the lines in `parts`, and gives back those that are not UTF-8.
    fn select(
        &self,
        cache: &mut Option<Box<FoldedCache>>,
        text: &[u8],
        parts: &[Range<usize>],
        selected: &mut Vec<usize>,
    ) -> Vec<Range<usize>> {
        let cache = cache.get_or_insert_with(|| {
            Box::new(FoldedCache {
                cache: CoreCache::new(&self.core),
                text: FoldedText::default(),
                selected: Vec::new(),
            })
        });
        let mut invalid = Vec::new();
        for &Range { mut start, end } in parts {
            let mut piece_end = start;
            while start < end {
                if start >= piece_end {
                    piece_end = if end - start > PIECE {
                        line_end(&text[..end], start + PIECE)
                    } else {
                        end
                    };
                }
                let mut left_out = piece_end..piece_end;
                if let Some(invalid_at) = cp1252::first_invalid_byte(&text[start..piece_end]) {
                    let line = line_around(&text[start..piece_end], invalid_at);
                    left_out = start + line.start..start + line.end;
                    invalid.push(left_out.clone());
                }
                cache.text.push(&self.codes, text, start..left_out.start);
                if cache.text.codes().len() >= PIECE / 2 {
                    cache.select(&self.core, selected);
                }
                start = left_out.end;
            }
        }
        cache.select(&self.core, selected);
        invalid
    }
}
