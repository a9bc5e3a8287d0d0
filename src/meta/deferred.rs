//! Deciding the lines that a route has left open.
//!
//! Once there have been enough, those in UTF-8 are [folded](crate::engine::ascii_fold) and searched as ASCII.
//! The rest go through the full lazy DFA, several in walk_interleaved.

use super::{Cache, Engine, Options, Program, Route};
use crate::engine::ascii_fold::{FoldedText, fold};
use crate::engine::dfa::{DfaId, Lazy, Output};
use crate::simd::Codes;
use crate::simd::walk::{INTERLEAVED, Walk, walk_interleaved};
use crate::util::Scope;
use crate::util::cp1252;
use crate::util::lines::{line_around, line_end, without_ending};
use memchr::memchr_iter;
use std::ops::Range;

/// Making the folded program takes about as long as walking this many bytes.
const FOLDED_AFTER: usize = 256 << 10;
/// So much is folded at a time, which stays in the cache until it is searched.
const PIECE: usize = 128 << 10;

/// A program for the folded form of a text.
#[derive(Debug)]
pub(super) struct Folded {
    codes: Codes,
    program: Program,
}

/// What one thread needs to use a [`Folded`].
#[derive(Debug)]
pub(super) struct Folding {
    pub(super) cache: Cache,
    text: FoldedText,
    selected: Vec<usize>,
}

impl Folding {
    pub(super) fn memory(&self) -> usize {
        self.cache.memory() + self.text.memory()
    }

    /// Searches what has been folded, and forgets it.
    fn select(&mut self, program: &Program, selected: &mut Vec<usize>) {
        program.select_lines(&mut self.cache, self.text.codes(), &mut self.selected);
        self.text
            .unfold(self.selected.drain(..), |at| selected.push(at));
        self.text.clear();
    }
}

impl Program {
    /// `None` if the patterns cannot be folded, or gain nothing by it.
    pub(super) fn folded(&self) -> Option<&Folded> {
        let build = || {
            let (codes, patterns) = fold(self.patterns.as_ref()?, self.options.simd)?;
            let forced_route = self.options.forced_route.map(|route| {
                if route == Route::Fold {
                    Route::Lanes
                } else {
                    route
                }
            });
            let program = Self::new(
                patterns,
                Options {
                    cp1252_fallback: false,
                    forced_route,
                    ..self.options
                },
                &[],
            )
            .ok()?;
            Some(Box::new(Folded { codes, program }))
        };
        let applies = self.options.scope == Scope::Lines
            && self.options.line_terminator == b'\n'
            && self.forward.alphabet.tells_non_ascii_apart();
        if applies {
            self.folded.get_or_init(build).as_deref()
        } else {
            None
        }
    }

    /// Decides the lines that `route` has left in `cache.deferred`, in no particular order.
    pub(super) fn select_deferred(
        &self,
        route: Route,
        cache: &mut Cache,
        text: &[u8],
        selected: &mut Vec<usize>,
    ) {
        let mut parts = std::mem::take(&mut cache.deferred);
        if route != Route::Dfa {
            cache.router.left_open += parts.iter().map(Range::len).sum::<usize>();
            let repays = route == Route::Fold || cache.router.left_open >= FOLDED_AFTER;
            if repays && let Some(folded) = self.folded() {
                parts = folded.select(&mut cache.folding, text, &parts, selected);
            }
        }
        self.select_by_walking(cache, text, &parts, selected);
        parts.clear();
        cache.deferred = parts;
    }

    /// Decides the lines in `parts` by the DFA.
    fn select_by_walking(
        &self,
        cache: &mut Cache,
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
            .filter(|_| self.options.engine == Engine::Auto)
        {
            done = self.select_interleaved(lazy, text, &mut lines, selected);
            cache.forward.walked += lines[..done]
                .iter()
                .map(|line| line.len() as u64)
                .sum::<u64>();
        }
        for line in lines.into_iter().skip(done) {
            if self.matches_line(cache, &text[line.clone()]) {
                selected.push(line.start);
            }
        }
    }

    /// Decides lines until too few are left or the cache is cleared. Moves the lines that it has
    /// decided to the front, and says how many they are.
    fn select_interleaved(
        &self,
        lazy: &mut Lazy,
        text: &[u8],
        lines: &mut [Range<usize>],
        selected: &mut Vec<usize>,
    ) -> usize {
        let nfa = &self.forward.nfa;
        let alphabet = &self.forward.alphabet;
        let Some(first) = lines.first_chunk::<INTERLEAVED>() else {
            return 0;
        };
        let start = lazy.table().starts[0];
        let discarded = lazy.discarded();
        let mut current = first.clone();
        let mut walks = first.each_ref().map(|line| Walk {
            at: line.start,
            state: start,
        });
        let mut done = 0;
        'lines: loop {
            let steps = current
                .iter()
                .zip(&walks)
                .map(|(line, walk)| line.end - walk.at)
                .min()
                .unwrap_or(0);
            walk_interleaved(lazy.table(), text, steps, &mut walks);
            for (line, walk) in current.iter_mut().zip(&mut walks) {
                // Do for this line whatever the kernel cannot.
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
                    selected.extend(matches.then_some(line.start));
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
        done
    }
}

impl Folded {
    /// Decides the lines in `parts`, and gives back those that are not UTF-8.
    fn select(
        &self,
        folding: &mut Option<Box<Folding>>,
        text: &[u8],
        parts: &[Range<usize>],
        selected: &mut Vec<usize>,
    ) -> Vec<Range<usize>> {
        let folding = folding.get_or_insert_with(|| {
            Box::new(Folding {
                cache: self.program.new_cache(),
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
                if let Some(stray) =
                    crate::util::cp1252::first_invalid_byte(&text[start..piece_end])
                {
                    let line = line_around(&text[start..piece_end], stray);
                    left_out = start + line.start..start + line.end;
                    invalid.push(left_out.clone());
                }
                folding.text.push(&self.codes, text, start..left_out.start);
                if folding.text.codes().len() >= PIECE / 2 {
                    folding.select(&self.program, selected);
                }
                start = left_out.end;
            }
        }
        folding.select(&self.program, selected);
        invalid
    }
}
