//! Rules with look-around or atomic groups. The index and the bundles know only a rule's *screen*,
//! a plain pattern that matches a superset. So they find candidates, which the rule's own matcher
//! confirms.

use super::{LineMatch, RuleId, RuleSet, SetCache};
use crate::meta::Successive;
use crate::util::cp1252;
use crate::util::lines::without_ending;
use std::ops::ControlFlow;

impl RuleSet {
    fn is_confirmed(
        &self,
        cache: &mut SetCache,
        rule: RuleId,
        haystack: &[u8],
        from: usize,
    ) -> bool {
        let matcher = self.span_matcher(rule);
        cache.haystack_number += 1;
        let own = cache.span_matcher(rule, matcher);
        let found = Successive::new(from, self.config.empty_matches()).next(matcher, own, haystack);
        let slow_cost = own.take_slow_cost();
        cache.count_slow_cost(slow_cost);
        found.is_some()
    }

    /// As [`which`](Self::which), for a set in which some rules need confirming.
    pub(super) fn which_confirmed(
        &self,
        cache: &mut SetCache,
        haystack: &[u8],
        from: usize,
        on_rule: &mut dyn FnMut(RuleId) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let mut candidates = std::mem::take(&mut cache.candidates);
        candidates.clear();
        if from > 0 {
            // A screen consumes the text of a look-behind, which may lie before `from`.
            candidates.extend(
                (0..self.rules.len())
                    .map(RuleId::new)
                    .filter(|&rule| self.needs_confirming(rule)),
            );
        }
        let mut flow = self.screened(cache, haystack, from, |rule| {
            if !self.needs_confirming(rule) {
                return on_rule(rule);
            }
            if candidates.last() != Some(&rule) {
                candidates.push(rule);
            }
            ControlFlow::Continue(())
        });
        candidates.sort_unstable();
        candidates.dedup();
        for &rule in &candidates {
            if flow.is_continue() && self.is_confirmed(cache, rule, haystack, from) {
                flow = on_rule(rule);
            }
        }
        cache.candidates = candidates;
        flow
    }

    /// Removes from `found[known..]` the candidates that their rule's own matcher rejects.
    pub(super) fn confirm_lines(
        &self,
        cache: &mut SetCache,
        text: &[u8],
        known: usize,
        found: &mut Vec<LineMatch>,
    ) {
        let is_rejected = |one: &mut LineMatch| {
            let rule = RuleId::new(
                self.rules
                    .partition_point(|rule| rule.pattern < one.pattern),
            );
            let line = without_ending(&text[one.start..one.end]);
            self.needs_confirming(rule)
                && !cp1252::with_utf8(self.transcodes, line, |line, _| {
                    self.is_confirmed(cache, rule, line, 0)
                })
        };
        if self.can_reject {
            found.extract_if(known.., is_rejected).for_each(drop);
        }
    }
}
