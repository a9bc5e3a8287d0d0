//! Rules with look-around or atomic groups. The index and the groups know only their screens, so
//! what those find is a candidate, which the rule's own program confirms.

use super::{LineMatch, RuleId, RuleSet, Scratch};
use crate::util::lines::without_ending;
use std::ops::ControlFlow;

impl RuleSet {
    fn is_confirmed(
        &self,
        scratch: &mut Scratch,
        rule: RuleId,
        haystack: &[u8],
        from: usize,
    ) -> bool {
        let (program, (cache, _)) = self.locator_with(scratch, rule);
        cache.enter_haystack();
        crate::meta::Successive::new(from, self.config.split())
            .next(program, cache, haystack)
            .is_some()
    }

    /// As [`which`](Self::which), for a set that has such rules.
    pub(super) fn which_confirmed(
        &self,
        scratch: &mut Scratch,
        haystack: &[u8],
        from: usize,
        on_rule: &mut dyn FnMut(RuleId) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let mut candidates = std::mem::take(&mut scratch.candidates);
        candidates.clear();
        if from > 0 {
            // A screen takes in what is looked behind at, which may lie before `from`.
            candidates.extend(
                (0..self.rules.len())
                    .map(RuleId::new)
                    .filter(|&rule| self.needs_confirming(rule)),
            );
        }
        let mut flow = self.screened(scratch, haystack, from, |rule| {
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
            if flow.is_continue() && self.is_confirmed(scratch, rule, haystack, from) {
                flow = on_rule(rule);
            }
        }
        scratch.candidates = candidates;
        flow
    }

    /// Keeps those of `found` that do match.
    pub(super) fn confirm_lines(
        &self,
        scratch: &mut Scratch,
        text: &[u8],
        found: &mut Vec<LineMatch>,
    ) {
        found.retain(
            |&LineMatch {
                 start,
                 end,
                 pattern,
             }| {
                let rule = RuleId::new(self.rules.partition_point(|rule| rule.pattern < pattern));
                !self.needs_confirming(rule)
                    || self.with_transcoded(
                        scratch,
                        without_ending(&text[start..end]),
                        |scratch, line, _| self.is_confirmed(scratch, rule, line, 0),
                    )
            },
        );
    }
}
