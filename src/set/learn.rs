//! Which index serves a text: the one whose atoms were chosen without a sample, or with one.
//!
//! A long text is its own sample. Of short haystacks a thread puts one together, once their
//! candidates have cost it a part of what a new index does.

use super::index::Index;
use super::{RuleSet, SetCache};
use crate::tuning::{CodePath, cost};
use crate::util::stack::BuiltOnce;

/// The time to build an index grows with the positions of its rules' windows. A rule counts for this
/// many more, and so does the census of the sample.
const POSITIONS_PER_RULE: usize = 16;
const POSITIONS_PER_CENSUS: usize = 12_000;

impl RuleSet {
    /// The index for `text`, without learning from it if it is short.
    pub(super) fn index(&self, text: &[u8]) -> &Index {
        match self.sampled_index.get() {
            Some(index) => index,
            None if text.len() >= self.tuning().thresholds.atom_sample => self
                .sampled_index
                .get_or_build(|| Box::new(Index::new(self, text))),
            None => self
                .blind_index
                .get_or_build(|| Box::new(Index::new(self, &[]))),
        }
    }

    /// The index for `text`, for a thread that has taken so many `steps` in verifying.
    #[inline]
    pub(super) fn learned_index(&self, cache: &mut SetCache, text: &[u8], steps: usize) -> &Index {
        match self.sampled_index.get() {
            Some(index) => index,
            None => self.learn_from(cache, text, steps),
        }
    }

    fn learn_from(&self, cache: &mut SetCache, text: &[u8], steps: usize) -> &Index {
        let tuning = self.tuning();
        let spent = cost::backtracking(steps) + cache.lookup_meter.finds * cost::LOOKUP_FIND;
        let positions = self.window_positions + self.indexed.len() * POSITIONS_PER_RULE;
        let patience = (positions + POSITIONS_PER_CENSUS) * tuning.thresholds.learn_after;
        let is_short = text.len() < tuning.thresholds.atom_sample;
        if spent < patience as u64 || !is_short || !tuning.allows(CodePath::LearnAtoms) {
            return self.index(text);
        }
        cache.short_texts.extend_from_slice(text);
        cache.short_texts.push(b'\n');
        if cache.short_texts.len() < tuning.thresholds.atom_sample {
            return self.index(text);
        }
        tuning.enter(CodePath::LearnAtoms);
        self.index(&std::mem::take(&mut cache.short_texts))
    }
}
