//! Where in a haystack the rules match, taken as alternatives.
//!
//! Few of many rules match any one line. So the rules that match at all are found first, and their
//! own matches are merged. Only if they are many does one DFA for all rules take over.

use super::{RuleId, RuleSet, Scratch};
use crate::groups::{Resolver, Slots};
use crate::nfa::{PatternId, Preference};
use crate::plan::{Cache, Engine, Found, Program, Split, Successive};
use smallvec::SmallVec;
use std::ops::ControlFlow;

/// Up to this many rules are merged in any haystack, and any number in one as short as a line.
const MAX_MERGED: usize = 16;
const SHORT: usize = 1024;

/// A rule that may still match, with its next match if that is known.
type Pending = (RuleId, Option<Found>);

/// The state between two matches.
#[derive(Debug)]
pub(crate) struct Locator {
    matches: Successive,
    /// `None` if the union serves.
    merged: Option<SmallVec<[Pending; 4]>>,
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
        let all = 0..set.rules.len();
        let wanted = only.map_or(all.clone(), |pattern| {
            set.rules.partition_point(|rule| rule.pattern < pattern)
                ..set.rules.partition_point(|rule| rule.pattern <= pattern)
        });
        let is_one_program = set.groups.len() == 1 && set.indexed.is_empty() && all.len() > 1
            || set.recipe.config.engine == Engine::Eager;
        let mut rules = SmallVec::<[RuleId; 4]>::new();
        let merges = if is_one_program && only.is_none() {
            false
        } else if wanted.len() == 1 {
            rules.push(RuleId::new(wanted.start));
            true
        } else {
            let note = |rule: RuleId| {
                rules.extend((wanted.contains(&rule.index()) && !rules.contains(&rule)).then_some(rule));
                if rules.len() > MAX_MERGED && haystack.len() > SHORT && only.is_none() {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(())
                }
            };
            set.which_rules(scratch, haystack, 0, note).is_continue()
        };
        rules.sort_unstable();
        for rule in &rules {
            scratch.rules[rule.index()]
                .iter_mut()
                .flat_map(|rule| &mut rule.locator)
                .for_each(|locator| locator.0.enter_haystack());
        }
        scratch.union.iter_mut().for_each(|cache| cache.enter_haystack());
        Self {
            matches: Successive::new(0, split),
            merged: merges.then(|| rules.into_iter().map(|rule| (rule, None)).collect()),
            rule: RuleId::new(0),
        }
    }

    #[inline]
    pub(crate) fn next(&mut self, set: &RuleSet, scratch: &mut Scratch, haystack: &[u8]) -> Option<Found> {
        while self.matches.from <= haystack.len() {
            let Some((rule, found)) = self.first_from(set, scratch, haystack, self.matches.from) else {
                break;
            };
            if self.matches.accept(found, haystack) {
                self.rule = rule;
                return Some(Found { pattern: set.pattern_of(rule), ..found });
            }
        }
        self.matches.from = usize::MAX;
        None
    }

    #[inline]
    fn first_from(
        &mut self,
        set: &RuleSet,
        scratch: &mut Scratch,
        haystack: &[u8],
        from: usize,
    ) -> Option<(RuleId, Found)> {
        let Some(merged) = &mut self.merged else {
            let program = set.union.get_or_init(|| {
                set.compile_union().expect("only the eager engine can fail, and it is built early")
            });
            let found = program.find(
                scratch.union.get_or_insert_with(|| Box::new(program.new_cache())),
                haystack,
                from,
            )?;
            return Some((RuleId::new(found.pattern.index()), found));
        };
        merged.retain(|(rule, next)| {
            *next =
                next.filter(|found| found.start >= from).or_else(|| set.find(scratch, *rule, haystack, from));
            next.is_some()
        });
        let is_longest = set.recipe.config.preference == Preference::Longest;
        let rank = |(_, found): &(RuleId, Found)| {
            (found.start, std::cmp::Reverse(if is_longest { found.end } else { 0 }))
        };
        merged.iter().filter_map(|&(rule, next)| Some((rule, next?))).min_by_key(rank)
    }

    /// Fills `slots` for `found`, the last match.
    pub(crate) fn resolve(
        &self,
        set: &RuleSet,
        scratch: &mut Scratch,
        haystack: &[u8],
        found: Found,
        slots: &mut Slots,
    ) {
        let groups = set.captures(found.pattern);
        if groups.len() == 1 {
            return slots.reset(groups).copy_from_slice(&[found.start, found.end]);
        }
        let (program, (_, resolver)) = set.locator_with(scratch, self.rule);
        resolver.resolve(program, groups, haystack, found, slots);
    }
}

impl RuleSet {
    fn locator_with<'s>(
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
    fn find(&self, scratch: &mut Scratch, rule: RuleId, haystack: &[u8], from: usize) -> Option<Found> {
        let syntax = &self.recipe.syntax;
        // A program for each of thousands of words would cost far more than looking through a line.
        let is_plain = |word: &&super::rule::Word| {
            !self.indexed.is_empty()
                && haystack.len() <= SHORT
                && (!word.has_wide_forms(syntax) || haystack.is_ascii())
        };
        if let Some(word) = self.word(rule).filter(is_plain) {
            let first = [word.text[0].to_ascii_lowercase(), word.text[0].to_ascii_uppercase()];
            let span = memchr::memchr2_iter(first[0], first[1], &haystack[from..])
                .find_map(|at| word.fit(syntax, haystack, from + at))?;
            return Some(Found { start: span.start, end: span.end, pattern: PatternId::default() });
        }
        let (program, (cache, _)) = self.locator_with(scratch, rule);
        program.find(cache, haystack, from)
    }
}
