//! Which rules run as [bit-parallel NFAs](crate::engine::shift_and), and the search with those.
//!
//! They cost the same on any text, so they take the rules that are dear for the other methods:
//!
//! - rules without atoms, if those would take many bundles. They keep their bundles too, which can
//!   skip through a long text;
//! - *crowded* rules, whose atoms are all over a sample of the text. These leave the index.

use super::bundles::Bundle;
use super::index::{Finds, Index};
use super::index_scan::Hit;
use super::{RuleId, RuleSet, SetCache};
use crate::analysis::sample::Sample;
use crate::engine::shift_and::{BLOCK_POSITIONS, Certainty, Rows, ShiftAnd};
use crate::tuning::{CodePath, cost};
use crate::util::Scope;
use crate::util::lines::{lines_in, without_ending};
use std::ops::ControlFlow::{self, Continue};
use std::ops::Range;

/// Rules that have both bit-parallel NFAs and bundles.
#[derive(Debug)]
pub(super) struct InPlaceOfBundles {
    pub(super) nfas: ShiftAnd<RuleId>,
    /// Their bundles are the last ones, from this on.
    pub(super) first_bundle: usize,
}

impl RuleSet {
    /// The rows of a rule, with what they cost for each byte of a text like `sample`.
    pub(super) fn priced_rows(&self, id: RuleId, sample: &Sample) -> Option<(Rows, f32)> {
        let rows = Rows::of(&self.reduced(id), self.config.syntax.line_terminator)?;
        let blocks = rows.width() as f32 / BLOCK_POSITIONS as f32;
        let own = blocks * cost::shift_and_block(self.config.options.simd);
        let verifying = rows.candidate_rate(sample) * cost::ROW_CANDIDATE;
        Some((rows, own + verifying))
    }

    /// The bit-parallel NFAs, if they take the place of some bundles for a text of `len` bytes.
    #[inline]
    pub(super) fn in_place_of_bundles(&self, len: usize) -> Option<&InPlaceOfBundles> {
        let own = self.bit_parallel.as_ref()?;
        let tuning = self.tuning();
        let bundle_byte = if len < tuning.thresholds.long_text {
            cost::SHORT_BUNDLE_BYTE
        } else {
            cost::LONG_BUNDLE_BYTE
        };
        let bundle = cost::BUNDLE_CALL + len as f32 * bundle_byte;
        let block =
            cost::SHIFT_AND_CALL + len as f32 * cost::shift_and_block(self.config.options.simd);
        let by_bundles = (self.bundles.len() - own.first_bundle) as f32 * bundle;
        let is_cheaper = own.nfas.block_count() as f32 * block < by_bundles;
        (is_cheaper || tuning.ignores_cost).then_some(own)
    }

    /// The bundles that have to search a text of `len` bytes.
    #[inline]
    pub(super) fn bundles_for(&self, len: usize) -> &[Bundle] {
        match self.in_place_of_bundles(len) {
            Some(own) => &self.bundles[..own.first_bundle],
            None => &self.bundles,
        }
    }

    /// The rules of `index` that would cost less as bit-parallel NFAs on a text like `text`, in order.
    pub(super) fn crowded_rules(&self, index: &Index, text: &[u8]) -> Vec<(RuleId, Rows)> {
        /// The rows of a rule take at least about this many positions.
        const FEW_POSITIONS: f32 = 12.0;

        if text.is_empty() || !self.tuning().allows(CodePath::ShiftAnd) {
            return Vec::new();
        }
        let sample = Sample::of(text);
        let block = cost::shift_and_block(self.config.options.simd);
        let least = block * FEW_POSITIONS / BLOCK_POSITIONS as f32;
        let mut crowded = Vec::new();
        let mut gain = 0.0;
        for (number, by_index) in self
            .costs_by_index(index, &sample.text)
            .into_iter()
            .enumerate()
        {
            let id = RuleId::new(number);
            if by_index > least
                && let Some((rows, by_rows)) = self.priced_rows(id, &sample)
                && by_rows < by_index
            {
                gain += by_index - by_rows;
                crowded.push((id, rows));
            }
        }
        // The last block costs as much as a full one.
        let width: usize = crowded.iter().map(|(_, rows)| rows.width()).sum();
        let unused = width.next_multiple_of(BLOCK_POSITIONS) - width;
        if gain < cost::SWITCH_MARGIN * block * unused as f32 / BLOCK_POSITIONS as f32 {
            crowded.clear();
        }
        crowded
    }

    /// What the candidates of each rule cost for each byte of `text`.
    fn costs_by_index(&self, index: &Index, text: &[u8]) -> Vec<f32> {
        /// Rules that are so dear need no more of the sample to show it.
        const ENOUGH_FOR_EACH: f32 = 100.0 * cost::RULE_CANDIDATE;
        const PIECE: usize = 1 << 10;

        let mut costs = vec![0.0; self.rules.len()];
        let mut finds = Finds::default();
        let mut total = 0.0;
        let mut end = 0;
        while end < text.len() && total < ENOUGH_FOR_EACH * self.indexed.len() as f32 {
            let start = end;
            end = text.len().min(start + PIECE);
            index.search(text, start..end, &mut finds);
            for &(at, atom) in &finds.atoms {
                let line_start = memchr::memrchr(b'\n', &text[..at]).map_or(0, |end| end + 1);
                for entry in index.entries.of(atom) {
                    let cost = match entry.window(&text[line_start..], at - line_start) {
                        Some(_) => cost::RULE_CANDIDATE,
                        None => cost::ATOM_ENTRY,
                    };
                    costs[entry.rule.index()] += cost;
                    total += cost;
                }
            }
        }
        costs.into_iter().map(|cost| cost / end as f32).collect()
    }

    /// Calls `on_hit` with the rules of `nfas` that match in each region of `text`, some perhaps
    /// several times.
    pub(super) fn scan_bit_parallel(
        &self,
        nfas: &ShiftAnd<RuleId>,
        cache: &mut SetCache,
        text: &[u8],
        from: usize,
        scope: Scope,
        on_hit: &mut dyn FnMut(Hit) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        self.tuning().enter(CodePath::ShiftAnd);
        let mut scratch = std::mem::take(&mut cache.shift_and);
        let mut candidates = std::mem::take(&mut cache.row_candidates);
        let mut search = |region: Range<usize>, haystack: &[u8]| {
            let mut report = |rule| {
                on_hit(Hit {
                    region: region.clone(),
                    rule,
                    span: None,
                })
            };
            candidates.clear();
            // A `\b` needs the byte before `from`. A row may take that for part of a match.
            let read = &haystack[from.saturating_sub(1)..];
            nfas.which(&mut scratch, read, |rule, certainty| {
                if certainty == Certainty::Match && from == 0 {
                    return report(rule);
                }
                candidates.push(rule);
                Continue(())
            })?;
            candidates.sort_unstable();
            candidates.dedup();
            for &rule in &candidates {
                if self.matches_by_dfa(cache, rule, haystack, from) {
                    report(rule)?;
                }
            }
            Continue(())
        };
        let flow = match scope {
            Scope::Haystack => search(0..text.len(), text),
            Scope::Lines => lines_in(text, 0..text.len())
                .try_for_each(|line| search(line.clone(), without_ending(&text[line]))),
        };
        cache.shift_and = scratch;
        cache.row_candidates = candidates;
        flow
    }
}
