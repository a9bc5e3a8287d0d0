//! Where in a haystack the rules match, taken as alternatives.
//!
//! Few of many rules match any one haystack. So the rules that match at all are found first, and
//! their own matches are merged. The index has those of rules with a fixed length at once. If too
//! many matches are found only to be overlapped by others, one DFA for all rules takes over.

use super::index_scan::{Hit, Wanted};
use super::{RuleId, RuleSet, Scratch};
use crate::engine::nfa::{PatternId, Preference};
use crate::meta::groups::{Resolver, Slots};
use crate::meta::{Cache, Engine, Found, Program, Split, Successive};
use crate::util::Scope;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::{ControlFlow, Range};

/// So many bytes may be matched in vain, beyond a few times the haystack. Making the union costs more.
const BASE_BUDGET: usize = 16 << 10;

/// So many matches may be kept from the index, or in a long haystack a few bytes of them for each of its own.
const MAX_KNOWN: usize = 1 << 18;

/// A match of one rule. The least is the preferred one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Pending {
    tried_from: usize,
    /// Its end if the longest match is preferred, or else the same for all.
    reach: Reverse<usize>,
    rule: RuleId,
    start: usize,
    end: usize,
}

/// The matches that are being merged. Its memory is handed on from one haystack to the next.
#[derive(Debug, Default)]
pub(super) struct Merge {
    /// All matches that the index has found, the first one last.
    known: Vec<Pending>,
    /// The next match of each other rule.
    next: BinaryHeap<Reverse<Pending>>,
    rules: Vec<RuleId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Method {
    One(RuleId),
    /// So many more bytes may be matched in vain.
    Merged(usize),
    Union,
}

/// The state between two matches. Part of it is in the scratch, which serves one locator at a time.
#[derive(Debug)]
pub(crate) struct Locator {
    matches: Successive,
    method: Method,
    /// The rule of the last match.
    rule: RuleId,
}

impl Locator {
    /// For all patterns, or only for one.
    pub(crate) fn new(
        set: &RuleSet,
        scratch: &mut Scratch,
        haystack: &[u8],
        split: Split,
        only: Option<PatternId>,
    ) -> Self {
        scratch.haystacks += 1;
        let all = 0..set.rules.len();
        let wanted = only.map_or(all.clone(), |pattern| set.rules_of(pattern));
        let is_one_program = set.bundles.len() == 1
            && set.indexed.is_empty()
            && set.duplicates.is_empty()
            && all.len() > 1
            || set.config.options.engine == Engine::Eager;
        // The union cannot leave out other patterns.
        let budget = if only.is_some() {
            usize::MAX
        } else {
            BASE_BUDGET + 4 * haystack.len()
        };
        let method = if is_one_program && only.is_none() {
            Method::Union
        } else if wanted.len() == 1 {
            scratch.enter_haystack(RuleId::new(wanted.start));
            Method::One(RuleId::new(wanted.start))
        } else if set
            .start_merging(scratch, haystack, wanted, budget)
            .is_continue()
        {
            Method::Merged(budget)
        } else {
            Method::Union
        };
        if let Some(cache) = &mut scratch.union {
            cache.enter_haystack();
        }
        Self {
            matches: Successive::new(0, split),
            method,
            rule: RuleId::new(0),
        }
    }

    #[inline]
    pub(crate) fn next(
        &mut self,
        set: &RuleSet,
        scratch: &mut Scratch,
        haystack: &[u8],
    ) -> Option<Found> {
        while self.matches.from <= haystack.len() {
            let Some((rule, found)) = self.first_from(set, scratch, haystack, self.matches.from)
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

    /// Calls `on_match` with each match. None may have been asked for yet.
    #[inline]
    pub(crate) fn for_each(
        mut self,
        set: &RuleSet,
        scratch: &mut Scratch,
        haystack: &[u8],
        mut on_match: impl FnMut(Range<usize>),
    ) {
        if let Method::One(rule) = self.method {
            let (program, (cache, _)) = set.locator_with(scratch, rule);
            debug_assert!(self.matches.is_fresh_at(0));
            self.matches.from = program.pass_lone_runs(cache, haystack, &mut on_match);
            while let Some(found) = self.matches.next(program, cache, haystack) {
                on_match(found.range());
            }
        } else {
            while let Some(found) = self.next(set, scratch, haystack) {
                on_match(found.range());
            }
        }
    }

    #[inline]
    fn first_from(
        &mut self,
        set: &RuleSet,
        scratch: &mut Scratch,
        haystack: &[u8],
        from: usize,
    ) -> Option<(RuleId, Found)> {
        match &mut self.method {
            Method::One(rule) => return Some((*rule, set.find(scratch, *rule, haystack, from)?)),
            Method::Merged(budget) => {
                if set.catch_up(scratch, haystack, from, budget) {
                    let Merge { known, next, .. } = &scratch.merge;
                    let first = known
                        .last()
                        .into_iter()
                        .chain(next.peek().map(|next| &next.0))
                        .min()?;
                    return Some((
                        first.rule,
                        Found {
                            tried_from: first.tried_from,
                            ..Found::new(first.start..first.end, PatternId::default())
                        },
                    ));
                }
                self.method = Method::Union;
            }
            Method::Union => {}
        }
        let program = set.union.get_or_init(|| {
            set.compile_union()
                .expect("only the eager engine can fail, and it is built early")
        });
        let found = program.find(
            scratch
                .union
                .get_or_insert_with(|| Box::new(program.new_cache())),
            haystack,
            from,
        )?;
        Some((RuleId::new(found.pattern.index()), found))
    }

    /// As [`next`](Self::next), with `slots` filled for the match.
    #[inline]
    pub(crate) fn next_with_groups(
        &mut self,
        set: &RuleSet,
        scratch: &mut Scratch,
        haystack: &[u8],
        slots: &mut Slots,
    ) -> Option<Found> {
        if let Method::One(rule) = self.method {
            let pattern = set.pattern_of(rule);
            let (program, (cache, resolver)) = set.locator_with(scratch, rule);
            let find = |from| {
                resolver.find(
                    (program, cache),
                    set.captures(pattern),
                    haystack,
                    from,
                    slots,
                )
            };
            return self
                .matches
                .next_by(haystack, find)
                .map(|found| Found { pattern, ..found });
        }
        let found = self.next(set, scratch, haystack)?;
        let groups = set.captures(found.pattern);
        if groups.len() == 1 {
            slots
                .reset(groups)
                .copy_from_slice(&[found.start, found.end]);
        } else {
            scratch.enter_haystack(self.rule);
            let (program, (cache, resolver)) = set.locator_with(scratch, self.rule);
            resolver.resolve((program, cache), groups, haystack, found, slots);
        }
        Some(found)
    }
}

impl RuleSet {
    pub(super) fn rules_of(&self, pattern: PatternId) -> Range<usize> {
        self.rules.partition_point(|rule| rule.pattern < pattern)
            ..self.rules.partition_point(|rule| rule.pattern <= pattern)
    }

    pub(super) fn locator_with<'s>(
        &self,
        scratch: &'s mut Scratch,
        rule: RuleId,
    ) -> (&Program, &'s mut (Cache, Resolver)) {
        let program = self.locator(rule);
        (
            program,
            scratch
                .rule(rule)
                .locator
                .get_or_insert_with(|| Box::new((program.new_cache(), Resolver::default()))),
        )
    }

    /// The first match of one rule from `from` on.
    #[inline]
    fn find(
        &self,
        scratch: &mut Scratch,
        rule: RuleId,
        haystack: &[u8],
        from: usize,
    ) -> Option<Found> {
        let (program, (cache, _)) = self.locator_with(scratch, rule);
        program.find(cache, haystack, from)
    }

    fn pending(
        &self,
        rule: RuleId,
        Found {
            tried_from,
            start,
            end,
            ..
        }: Found,
    ) -> Pending {
        let reach = Reverse(if self.config.options.preference == Preference::Longest {
            end
        } else {
            0
        });
        Pending {
            tried_from,
            reach,
            rule,
            start,
            end,
        }
    }

    /// Fills `scratch.merge` for the `wanted` rules. Breaks if the index finds too many matches, unless `budget` has no limit.
    fn start_merging(
        &self,
        scratch: &mut Scratch,
        haystack: &[u8],
        wanted: Range<usize>,
        budget: usize,
    ) -> ControlFlow<()> {
        let mut merge = std::mem::take(&mut scratch.merge);
        merge.known.clear();
        merge.next.clear();
        let most_known = MAX_KNOWN.max(haystack.len() / 8);
        let may_break = budget < usize::MAX;
        let mut note = |Hit { rule, span, .. }| {
            let is_full = merge.known.len() >= most_known.min(budget);
            match span {
                _ if !wanted.contains(&rule.index()) => {}
                Some(_) if is_full && may_break => return ControlFlow::Break(()),
                Some(span) if !is_full => merge
                    .known
                    .push(self.pending(rule, Found::new(span, PatternId::default()))),
                _ if merge.rules.last() == Some(&rule) => {}
                _ => merge.rules.push(rule),
            }
            ControlFlow::Continue(())
        };
        self.scan_index(
            scratch,
            haystack,
            0,
            Scope::Haystack,
            Wanted::Spans,
            &mut note,
        )?;
        for bundle in 0..self.bundles.len() {
            self.which_in_bundle(scratch, bundle, haystack, 0, |rule| {
                note(Hit {
                    region: 0..haystack.len(),
                    rule,
                    span: None,
                })
            })?;
        }
        merge
            .known
            .sort_unstable_by_key(|&pending| Reverse(pending));
        merge.rules.sort_unstable();
        merge.rules.dedup();
        for rule in merge.rules.drain(..) {
            scratch.enter_haystack(rule);
            merge.next.extend(
                self.find(scratch, rule, haystack, 0)
                    .map(|found| Reverse(self.pending(rule, found))),
            );
        }
        scratch.merge = merge;
        ControlFlow::Continue(())
    }

    /// Replaces the matches that start before `from`. Says whether `budget` was enough for that.
    fn catch_up(
        &self,
        scratch: &mut Scratch,
        haystack: &[u8],
        from: usize,
        budget: &mut usize,
    ) -> bool {
        while scratch
            .merge
            .known
            .pop_if(|known| known.tried_from < from)
            .is_some()
        {}
        while let Some(&Reverse(stale)) = scratch
            .merge
            .next
            .peek()
            .filter(|next| next.0.tried_from < from)
        {
            let Some(left) = budget.checked_sub(stale.end - stale.tried_from) else {
                return false;
            };
            *budget = left;
            scratch.merge.next.pop();
            if let Some(found) = self.find(scratch, stale.rule, haystack, from) {
                scratch
                    .merge
                    .next
                    .push(Reverse(self.pending(stale.rule, found)));
            }
        }
        true
    }
}

impl Scratch {
    /// Must precede the searches for the matches of `rule` in the current locator's haystack.
    #[inline]
    fn enter_haystack(&mut self, rule: RuleId) {
        let current = self.haystacks;
        let own = self.rule(rule);
        if std::mem::replace(&mut own.haystack, current) != current
            && let Some(locator) = &mut own.locator
        {
            locator.0.enter_haystack();
        }
    }
}
