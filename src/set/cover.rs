//! All bytes of a haystack that lie in some match, for redaction.
//!
//! Successive matches are not enough: of `2026 4111 1111 1111 1111`, a pattern for four groups of digits
//! would leave the last in sight. So each rule is searched for by itself, and again from within each of
//! its matches. Each start gets its longest match, unless the rule has a lazy repeat, look-around or an
//! atomic group, whose point is to stop early.

use super::{RuleId, RuleSet, SetCache};
use crate::analysis::reach::Reach;
use crate::engine::nfa::Preference;
use crate::meta::Matcher;
use crate::syntax::pattern::Pattern;
use crate::util::budget::{Budget, Rate};
use crate::util::byte_set::ByteSet;
use crate::util::stack::deeper;
use regex_syntax::hir::{Hir, HirKind};
use std::ops::{ControlFlow, Range};

/// The budget of bytes that one rule may match again. That is enough for all starts within a match of 1,400 bytes.
const OVERLAPS: Rate = Rate {
    base: 1 << 20,
    per_byte: 64,
};

/// What finds the matches of one rule that are to be hidden.
#[derive(Debug)]
pub(super) struct Coverer {
    matcher: Matcher,
    /// The bytes that a match can hold.
    bytes: ByteSet,
}

fn has_lazy_repeat(hir: &Hir) -> bool {
    matches!(hir.kind(), HirKind::Repetition(repeat) if !repeat.greedy)
        || deeper(|| hir.kind().subs().iter().any(has_lazy_repeat))
}

impl Coverer {
    pub(super) fn new(set: &RuleSet, pattern: Pattern) -> Self {
        let preference = if pattern.marks.is_some() || has_lazy_repeat(&pattern.hir) {
            set.config.options.preference
        } else {
            Preference::Longest
        };
        Self {
            bytes: Reach::of(&pattern.hir).bytes,
            matcher: set.compile_lazy(vec![pattern], preference),
        }
    }
}

impl RuleSet {
    /// The stretches of `haystack` that lie in a match, in order. They neither overlap nor touch.
    pub(crate) fn covered(&self, cache: &mut SetCache, haystack: &[u8]) -> Vec<Range<usize>> {
        let mut rules = Vec::new();
        _ = self.screened(cache, haystack, 0, |rule| {
            if rules.last() != Some(&rule) {
                rules.push(rule);
            }
            ControlFlow::Continue(())
        });
        rules.sort_unstable();
        rules.dedup();
        let mut stretches = Vec::new();
        for rule in rules {
            self.cover(cache, rule, haystack, &mut stretches);
        }
        stretches.sort_unstable_by_key(|stretch| stretch.start);
        stretches.dedup_by(|later, earlier| {
            let touches = later.start <= earlier.end;
            if touches {
                earlier.end = earlier.end.max(later.end);
            }
            touches
        });
        stretches
    }

    /// Adds the matches of `rule` to `stretches`.
    fn cover(
        &self,
        cache: &mut SetCache,
        rule: RuleId,
        haystack: &[u8],
        stretches: &mut Vec<Range<usize>>,
    ) {
        let Coverer { matcher, bytes } = self.coverer(rule);
        let cache = cache.coverer(rule, matcher);
        cache.enter_haystack();
        let mut budget = Budget::default();
        let mut from = 0;
        while from < haystack.len()
            && let Some(found) = matcher.find_one(cache, haystack, from)
        {
            let mut end = found.end;
            from = found.tried_from + 1;
            // Only a match that takes the next byte too could hide more.
            let can_go_on = |at: usize| haystack.get(at).is_some_and(|&next| bytes.contains(next));
            if can_go_on(end) && budget.left(OVERLAPS, haystack.len()) > 0 {
                budget.spend(end.saturating_sub(from));
            } else {
                // Once the budget is spent, all is hidden that such a match could reach.
                while can_go_on(end) {
                    end += 1;
                }
                from = from.max(end);
            }
            match stretches.last_mut() {
                Some(last) if (last.start..=last.end).contains(&found.start) => {
                    last.end = last.end.max(end)
                }
                _ if found.start < end => stretches.push(found.start..end),
                _ => {}
            }
        }
    }
}
