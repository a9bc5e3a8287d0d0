//! Where in a haystack the rules match, taken as alternatives.
//!
//! Few of many rules match any one haystack. So the rules that match at all are found first, and
//! their own matches are merged. The index gives those of rules with a fixed length at once. If too
//! many matches are found only to be overlapped by others, one matcher for all rules takes over.

use super::index_scan::{Hit, Wanted};
use super::{RuleId, RuleSet, SetCache};
use crate::engine::nfa::{PatternId, Preference};
use crate::meta::groups::Slots;
use crate::meta::{EmptyMatches, Engine, Found, Successive};
use crate::tuning::CodePath;
use crate::util::Scope;
use crate::util::budget::{Budget, Rate};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::{ControlFlow, Range};

/// The bytes that may be matched in vain. The base is there because building the union costs more.
const OVERLAPS: Rate = Rate {
    base: 16 << 10,
    per_byte: 4,
};

/// This many matches may be kept from the index, or in a long haystack one for every eight bytes.
const MAX_KNOWN: usize = 1 << 18;

/// A match of one rule. The least is the preferred one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct RuleMatch {
    tried_from: usize,
    /// Its end if the longest match is preferred, or else the same for all.
    rank_by_end: Reverse<usize>,
    rule: RuleId,
    start: usize,
    end: usize,
}

/// The matches that are being merged. Its memory is handed on from one haystack to the next.
#[derive(Debug, Default)]
pub(super) struct MergeQueue {
    /// All matches that the index has found, the first one last.
    known: Vec<RuleMatch>,
    /// The next match of each other rule.
    next: BinaryHeap<Reverse<RuleMatch>>,
    /// Those other rules, while they are being collected.
    rules: Vec<RuleId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum LocateBy {
    OneRule(RuleId),
    /// With the budget for matches that are overlapped. There is none if the union would be too large.
    Merging(Option<Budget>),
    Union,
}

/// The state between two matches. Part of it is in the cache, which serves one locator at a time.
#[derive(Debug)]
pub(crate) struct Locator {
    matches: Successive,
    by: LocateBy,
    /// The pattern whose rules are wanted, if not all are.
    only: Option<PatternId>,
    /// The rule of the last match.
    rule: RuleId,
}

impl Locator {
    /// For all patterns, or `only` for one.
    #[inline(always)]
    pub(crate) fn new(
        set: &RuleSet,
        cache: &mut SetCache,
        haystack: &[u8],
        empty_matches: EmptyMatches,
        only: Option<PatternId>,
    ) -> Self {
        cache.haystack_number += 1;
        let is_alone = set.rules.len() == 1 && set.config.options.engine != Engine::Eager;
        Self {
            matches: Successive::new(0, empty_matches),
            by: if is_alone {
                LocateBy::OneRule(RuleId::new(0))
            } else {
                Self::begin(set, cache, haystack, only)
            },
            only,
            rule: RuleId::new(0),
        }
    }

    /// Chooses how the matches are found, and readies the cache.
    fn begin(
        set: &RuleSet,
        cache: &mut SetCache,
        haystack: &[u8],
        only: Option<PatternId>,
    ) -> LocateBy {
        let wanted = only.map_or(0..set.rules.len(), |pattern| set.rules_of(pattern));
        let is_one_bundle =
            set.bundles.len() == 1 && !set.has_lookups() && set.duplicates.is_empty();
        let suits_union =
            is_one_bundle && set.rules.len() > 1 || set.config.options.engine == Engine::Eager;
        let may_use_union = only.is_some() || set.nfa_size <= set.config.size_limit_of_all();
        let by = if suits_union && only.is_none() {
            LocateBy::Union
        } else if wanted.len() == 1 {
            LocateBy::OneRule(RuleId::new(wanted.start))
        } else if set
            .start_merging(cache, haystack, wanted, may_use_union)
            .is_continue()
        {
            LocateBy::Merging(may_use_union.then(Budget::default))
        } else {
            LocateBy::Union
        };
        if let Some(cache) = &mut cache.union {
            cache.enter_haystack();
        }
        by
    }

    #[inline]
    pub(crate) fn next(
        &mut self,
        set: &RuleSet,
        cache: &mut SetCache,
        haystack: &[u8],
    ) -> Option<Found> {
        while self.matches.from <= haystack.len() {
            let Some((rule, found)) = self.first_from(set, cache, haystack, self.matches.from)
            else {
                break;
            };
            if self.matches.accept(found, haystack) {
                self.rule = rule;
                return Some(Found {
                    pattern: set.pattern_of(rule),
                    ..found
                });
            }
        }
        self.matches.from = usize::MAX;
        None
    }

    /// See [`Successive::forget_last_end`].
    #[cfg(feature = "logs")]
    pub(crate) fn forget_last_end(&mut self) {
        self.matches.forget_last_end();
    }

    /// Calls `on_match` with each match. None may have been asked for yet.
    #[inline]
    pub(crate) fn for_each(
        mut self,
        set: &RuleSet,
        cache: &mut SetCache,
        haystack: &[u8],
        mut on_match: impl FnMut(Range<usize>),
    ) {
        debug_assert!(self.matches.is_fresh_at(0));
        if let LocateBy::OneRule(rule) = self.by {
            let matcher = set.span_matcher(rule);
            matcher.for_each_match(
                cache.span_matcher(rule, matcher),
                haystack,
                0,
                self.matches.empty_matches,
                on_match,
            );
            return;
        }
        while let Some(found) = self.next(set, cache, haystack) {
            on_match(found.range());
        }
    }

    #[inline]
    fn first_from(
        &mut self,
        set: &RuleSet,
        cache: &mut SetCache,
        haystack: &[u8],
        from: usize,
    ) -> Option<(RuleId, Found)> {
        match &mut self.by {
            LocateBy::OneRule(rule) => {
                return Some((*rule, set.find(cache, *rule, haystack, from)?));
            }
            LocateBy::Merging(budget) => {
                if set.catch_up(cache, haystack, from, budget) {
                    let first = cache.merge.first()?;
                    let found = Found::new(first.start..first.end, PatternId::default());
                    return Some((
                        first.rule,
                        Found {
                            tried_from: first.tried_from,
                            ..found
                        },
                    ));
                }
                self.by = LocateBy::Union;
            }
            LocateBy::Union => {}
        }
        set.tuning().enter(CodePath::UnionDfa);
        let Some(pattern) = self.only else {
            let matcher = set.union();
            let found = matcher.find(cache.union(matcher), haystack, from)?;
            return Some((RuleId::new(found.pattern.index()), found));
        };
        let rules = set.rules_of(pattern);
        let matcher = set.pattern_union(rules.clone());
        let cache = cache.pattern_union(RuleId::new(rules.start), matcher);
        let found = matcher.find(cache, haystack, from)?;
        Some((RuleId::new(rules.start + found.pattern.index()), found))
    }

    /// As [`next`](Self::next), with `slots` filled for the match.
    #[inline]
    pub(crate) fn next_with_groups(
        &mut self,
        set: &RuleSet,
        cache: &mut SetCache,
        haystack: &[u8],
        slots: &mut Slots,
    ) -> Option<Found> {
        if let LocateBy::OneRule(rule) = self.by {
            let pattern = set.pattern_of(rule);
            let matcher = set.span_matcher(rule);
            let cache = cache.span_matcher(rule, matcher);
            let slots = slots.with_room(set.captures(pattern));
            let find = |start| matcher.captures(cache, haystack, start, slots);
            let found = self.matches.next_by(haystack, find)?;
            return Some(Found { pattern, ..found });
        }
        let found = self.next(set, cache, haystack)?;
        let slots = slots.with_room(set.captures(found.pattern));
        if slots.len() == 1 {
            slots.set_match(found.range());
        } else {
            let matcher = set.span_matcher(self.rule);
            matcher.groups_of(
                cache.span_matcher(self.rule, matcher),
                haystack,
                found,
                slots,
            );
        }
        Some(found)
    }
}

impl MergeQueue {
    #[inline]
    fn first(&self) -> Option<&RuleMatch> {
        let of_others = self.next.peek().map(|next| &next.0);
        self.known.last().into_iter().chain(of_others).min()
    }
}

impl RuleSet {
    fn rules_of(&self, pattern: PatternId) -> Range<usize> {
        self.rules.partition_point(|rule| rule.pattern < pattern)
            ..self.rules.partition_point(|rule| rule.pattern <= pattern)
    }

    /// The first match of one rule from `from` on.
    #[inline]
    fn find(
        &self,
        cache: &mut SetCache,
        rule: RuleId,
        haystack: &[u8],
        from: usize,
    ) -> Option<Found> {
        let matcher = self.span_matcher(rule);
        matcher.find(cache.span_matcher(rule, matcher), haystack, from)
    }

    fn rule_match(&self, rule: RuleId, found: Found) -> RuleMatch {
        let prefers_longest = self.config.options.preference == Preference::Longest;
        RuleMatch {
            tried_from: found.tried_from,
            rank_by_end: Reverse(if prefers_longest { found.end } else { 0 }),
            rule,
            start: found.start,
            end: found.end,
        }
    }

    /// Fills `cache.merge` for the `wanted` rules. If `may_give_up`, it breaks when the index finds
    /// too many matches.
    fn start_merging(
        &self,
        cache: &mut SetCache,
        haystack: &[u8],
        wanted: Range<usize>,
        may_give_up: bool,
    ) -> ControlFlow<()> {
        let mut merge = std::mem::take(&mut cache.merge);
        merge.known.clear();
        merge.next.clear();
        let mut most_known = MAX_KNOWN.max(haystack.len() / 8);
        if may_give_up {
            most_known = most_known.min(OVERLAPS.steps_for(haystack.len()));
        }
        let mut note = |rule: RuleId, span: Option<Range<usize>>| {
            let is_full = merge.known.len() >= most_known;
            match span {
                _ if !wanted.contains(&rule.index()) => {}
                Some(_) if is_full && may_give_up => {
                    self.tuning().give_up(CodePath::IndexSpans);
                    return ControlFlow::Break(());
                }
                Some(span) if !is_full => {
                    merge
                        .known
                        .push(self.rule_match(rule, Found::new(span, PatternId::default())));
                }
                _ if merge.rules.last() == Some(&rule) => {}
                _ => merge.rules.push(rule),
            }
            ControlFlow::Continue(())
        };
        let of_index = if self.tuning().allows(CodePath::IndexSpans) {
            Wanted::Spans
        } else {
            Wanted::All
        };
        let on_hit = |Hit { rule, span, .. }| note(rule, span);
        self.scan_index(cache, haystack, 0, Scope::Haystack, of_index, on_hit)?;
        self.which_outside_index(cache, haystack, 0, |rule| note(rule, None))?;
        merge.known.sort_unstable_by_key(|&known| Reverse(known));
        merge.rules.sort_unstable();
        merge.rules.dedup();
        for rule in merge.rules.drain(..) {
            if let Some(found) = self.find(cache, rule, haystack, 0) {
                merge.next.push(Reverse(self.rule_match(rule, found)));
            }
        }
        cache.merge = merge;
        ControlFlow::Continue(())
    }

    /// Replaces the matches that start before `from` by later ones. Says whether `budget` was enough for that.
    fn catch_up(
        &self,
        cache: &mut SetCache,
        haystack: &[u8],
        from: usize,
        budget: &mut Option<Budget>,
    ) -> bool {
        let is_stale = |found: &RuleMatch| found.tried_from < from;
        while cache.merge.known.pop_if(|known| is_stale(known)).is_some() {}
        while let Some(&Reverse(stale)) = cache.merge.next.peek().filter(|next| is_stale(&next.0)) {
            if let Some(budget) = budget {
                budget.spend(stale.end - stale.tried_from);
                if budget.left(OVERLAPS, haystack.len()) == 0 {
                    return false;
                }
            }
            cache.merge.next.pop();
            if let Some(found) = self.find(cache, stale.rule, haystack, from) {
                cache
                    .merge
                    .next
                    .push(Reverse(self.rule_match(stale.rule, found)));
            }
        }
        true
    }
}
