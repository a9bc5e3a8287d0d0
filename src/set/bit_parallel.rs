//! Searching with [bit-parallel NFAs](crate::engine::shift_and).
//!
//! They cost the same on any text, so they take the rules that are dear for the other methods: the
//! [crowded](super::crowded) ones, and those without atoms if they would take many bundles. The
//! latter keep their bundles too, which can skip through a long text.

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
