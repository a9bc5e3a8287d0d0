//! Selecting lines with one DFA for all rules, where the index or a word table finds too much.
//!
//! Those find every atom and word of a line before the line is decided. If a list has the common
//! words of a text, most lines have many. A DFA stops at the first, and for plain words it is small.

use super::{RuleId, RuleSet, SetCache};
use crate::meta::Matcher;
use crate::tuning::{CodePath, cost};
use crate::util::stack::BuiltOnce;

/// What the index and the word tables have cost one thread in selecting lines.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct LookupMeter {
    /// The atoms that were found, and the words that were looked up, counted in atoms.
    pub(super) finds: u64,
    /// Of those, the ones in `bytes`.
    finds_in_lines: u64,
    bytes: u64,
    /// The bytes that the DFA has had in their place.
    bytes_by_dfa: u64,
}

impl LookupMeter {
    /// Books the selection of lines in so many `bytes`, before which there had been so many `finds`.
    pub(super) fn record(&mut self, bytes: usize, finds: u64) {
        self.bytes += bytes as u64;
        self.finds_in_lines += self.finds - finds;
    }
}

impl RuleSet {
    /// Selects the lines of `text` by one DFA if that should be cheaper, and says whether it has.
    pub(super) fn select_if_dense(
        &self,
        cache: &mut SetCache,
        text: &[u8],
        selected: &mut Vec<usize>,
    ) -> bool {
        let meter = cache.lookup_meter;
        let spent = meter.finds_in_lines * cost::LOOKUP_FIND;
        let building = self.tuning().thresholds.one_dfa_after * self.nfa_size.div_ceil(64 << 10);
        let is_dense = spent as f32 > meter.bytes as f32 * cost::INTERLEAVED_DFA_BYTE
            && spent > building as u64;
        let Some(matcher) = is_dense.then(|| self.selector_of_all()).flatten() else {
            return false;
        };
        let own = cache
            .all_rules
            .get_or_insert_with(|| Box::new(matcher.new_cache()));
        // Filling its table may take as long as the lookups would have taken for all lines so far.
        let replaced = spent as f32 * (1.0 + meter.bytes_by_dfa as f32 / meter.bytes as f32);
        if own.slow_cost() as f32 > replaced {
            return false;
        }
        self.tuning().enter(CodePath::OneDfa);
        cache.lookup_meter.bytes_by_dfa += text.len() as u64;
        matcher.select_lines(own, text, selected);
        true
    }

    /// One matcher that selects lines for all rules, if its DFA is likely to stay small.
    fn selector_of_all(&self) -> Option<&Matcher> {
        /// That is a few thousand words.
        const MAX_NFA_SIZE: usize = 1 << 20;

        let build = || {
            let rules = || (0..self.rules.len()).map(RuleId::new);
            let applies = self.tuning().allows(CodePath::OneDfa)
                && self.nfa_size <= MAX_NFA_SIZE
                && rules().all(|id| self.combines_safely(id));
            applies
                .then(|| self.compile_selector(&Vec::from_iter(rules())).ok())?
                .map(Box::new)
        };
        self.selector_of_all.get_or_build(build).as_deref()
    }
}
