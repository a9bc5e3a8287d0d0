//! The *regions* of a text that hold atoms. A region is a line, or all of the text.

use super::entries::AtomId;
use crate::simd::line_ends::line_end_bits;
use crate::simd::words::vectorized;
use crate::simd::{Simd, WORD, append_positions};
use crate::tuning::{CodePath, Tuning};
use crate::util::Scope;
use crate::util::lines::{later_line_around, line_end, without_ending};
use std::ops::{Index, IndexMut, Range};

/// An index into [`Regions`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct RegionId(u32);

impl RegionId {
    #[inline]
    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Region {
    pub(super) start: usize,
    /// The length without the line ending.
    pub(super) len: usize,
    /// The position after the line ending.
    pub(super) end: usize,
    /// The caller has its answer for this region, so further candidates are skipped.
    pub(super) is_done: bool,
}

impl Region {
    #[inline]
    fn of_line(text: &[u8], line: Range<usize>) -> Self {
        Self {
            start: line.start,
            end: line.end,
            len: without_ending(&text[line]).len(),
            is_done: false,
        }
    }
}

/// The regions of the current batch, in the order of the text. Some may hold no atom.
#[derive(Debug, Default)]
pub(super) struct Regions {
    all: Vec<Region>,
    marks: Vec<u64>,
    /// For each word of `marks`, the bitmap of line ends, the region in which that word starts.
    firsts: Vec<u32>,
    feeds: Vec<usize>,
}

impl Regions {
    pub(super) fn len(&self) -> usize {
        self.all.len()
    }

    pub(super) fn count_done(&self) -> usize {
        self.all.iter().filter(|region| region.is_done).count()
    }

    pub(super) fn last(&self) -> Option<&Region> {
        self.all.last()
    }

    pub(super) fn clear(&mut self) {
        self.all.clear();
    }

    /// Drops all regions but the last, which invalidates every [`RegionId`].
    pub(super) fn keep_last(&mut self) {
        self.all.drain(..self.all.len().saturating_sub(1));
    }

    /// The region around `at`, which is added if it is new. `at` is in the last region or beyond
    /// it.
    #[inline]
    pub(super) fn enter(&mut self, text: &[u8], scope: Scope, at: usize) -> RegionId {
        let done = self.all.last().map(|last| last.end);
        if done.is_none_or(|done| at >= done) {
            self.all.push(match scope {
                Scope::Lines => {
                    Region::of_line(text, later_line_around(text, done.unwrap_or(0), at))
                }
                Scope::Haystack => Region {
                    start: 0,
                    len: text.len(),
                    end: text.len(),
                    is_done: false,
                },
            });
        }
        RegionId(self.all.len() as u32 - 1)
    }

    /// [Enters](Self::enter) the region of each of `atoms`, and fills `places` with the IDs. The
    /// atoms are in the order of their lines, except for any that span a line end. Such an atom
    /// leads to no match, so any region will do for it.
    pub(super) fn place(
        &mut self,
        text: &[u8],
        scope: Scope,
        atoms: &[(usize, AtomId)],
        places: &mut Vec<RegionId>,
        tuning: &Tuning,
    ) {
        places.clear();
        let Some(&(first, _)) = atoms.first() else {
            return;
        };
        let last = atoms.iter().fold(first, |last, &(at, _)| last.max(at));
        let region = self.enter(text, scope, first);
        let feed = self[region].end - 1;
        let is_dense = last > feed && last - feed < atoms.len() * tuning.thresholds.line_end_gap;
        if is_dense && tuning.allows(CodePath::DenseLineEnds) {
            tuning.enter(CodePath::DenseLineEnds);
            places.resize(atoms.len(), region);
            return self.place_densely(text, feed..last, atoms, places);
        }
        places.extend(atoms.iter().map(|&(at, _)| self.enter(text, scope, at)));
    }

    /// As [`place`](Self::place), from a bitmap of all line ends in `within`, which runs from the
    /// last byte of the last region to the last atom.
    fn place_densely(
        &mut self,
        text: &[u8],
        within: Range<usize>,
        atoms: &[(usize, AtomId)],
        places: &mut [RegionId],
    ) {
        let Self {
            all,
            marks,
            firsts,
            feeds,
        } = self;
        let simd = Simd::detect();
        let mut region = all.len() as u32 - 1;
        line_end_bits(&text[within.clone()], marks);
        // The first `\n` may have vanished. See "Mapped files" in docs/architecture.md.
        marks[0] |= 1;
        feeds.clear();
        append_positions(marks, feeds, simd);
        feeds.push(line_end(text, within.end) - 1 - within.start);
        let after = |feed: usize| within.start + feed + 1;
        all.extend(
            feeds
                .windows(2)
                .map(|feeds| Region::of_line(text, after(feeds[0])..after(feeds[1]))),
        );
        firsts.resize(marks.len(), 0);
        vectorized(
            simd,
            #[inline(always)]
            |_| {
                for (first, word) in firsts.iter_mut().zip(&*marks) {
                    *first = region;
                    region += word.count_ones();
                }
                for (region, &(at, _)) in places.iter_mut().zip(atoms) {
                    debug_assert!(at <= within.end);
                    let bit = at.saturating_sub(within.start);
                    let earlier = marks[bit / WORD] & ((1 << (bit % WORD)) - 1);
                    *region = RegionId(firsts[bit / WORD] + earlier.count_ones());
                }
            },
        );
    }
}

impl Index<RegionId> for Regions {
    type Output = Region;

    #[inline]
    fn index(&self, id: RegionId) -> &Region {
        &self.all[id.index()]
    }
}

impl IndexMut<RegionId> for Regions {
    #[inline]
    fn index_mut(&mut self, id: RegionId) -> &mut Region {
        &mut self.all[id.index()]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::util::lines::line_around;

    #[test]
    fn lines_stay_apart_when_their_ends_are_lost() {
        let mut regions = Regions::default();
        regions.enter(b"ab\ncd\nef\n", Scope::Lines, 4);
        let next = regions.enter(&[0; 9], Scope::Lines, 7);
        assert_eq!((regions[next].start, regions[next].end), (6, 9));
    }

    #[test]
    fn dense_atoms_get_the_lines_that_are_around_them() {
        let text: String = (0..300)
            .map(|n| "x".repeat(n * 7 % 150) + ["\n", "\r\n", ""][n % 3])
            .collect();
        let text = text.as_bytes();
        for step in [1, 7, 64, 200] {
            let atoms: Vec<_> = (step..text.len())
                .step_by(step)
                .map(|at| (at, AtomId(0)))
                .collect();
            let mut regions = Regions::default();
            let mut places = Vec::new();
            for some in atoms.chunks(97) {
                regions.place(text, Scope::Lines, some, &mut places, &Tuning::FULL);
                let lines = places
                    .iter()
                    .map(|&region| regions[region].start..regions[region].end);
                assert!(
                    lines.eq(some.iter().map(|&(at, _)| line_around(text, at))),
                    "step {step}"
                );
            }
            assert!(!regions.feeds.is_empty());
        }
    }
}
