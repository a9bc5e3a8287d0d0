//! Which rules match a haystack.

use super::atoms::{Entry, MAX_ATOM};
use super::index::Index;
use super::{RuleId, RuleSet, Scratch};
use crate::byte_set::ByteSet;
use crate::dfa::hits::Scope;
use crate::nfa::PatternId;
use crate::plan::Glance;
use crate::plan::lines::{Verdict, line_around, without_ending};
use crate::plan::reach::Reach;
use std::ops::ControlFlow;

/// Atoms are found this many bytes at a time, so that the text is still in the cache when it is verified.
const BLOCK: usize = 16 << 10;
/// A text this long is worth choosing the atoms from.
const SAMPLED_FROM: usize = 48 << 10;

/// What the caller wants to know of each line or haystack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Wanted {
    /// Whether any rule matches.
    Any,
    /// Which do.
    All,
}

impl RuleSet {
    /// Calls `on_match` with each pattern that has a match in `haystack` from `from` on, some perhaps
    /// several times, until it breaks. Over lines, `haystack` is one line, repaired and without its ending.
    #[inline]
    pub(crate) fn which(
        &self,
        scratch: &mut Scratch,
        haystack: &[u8],
        from: usize,
        mut on_match: impl FnMut(PatternId) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        self.which_rules(scratch, haystack, from, |rule| on_match(self.pattern_of(rule)))
    }

    pub(super) fn which_rules(
        &self,
        scratch: &mut Scratch,
        haystack: &[u8],
        from: usize,
        mut on_match: impl FnMut(RuleId) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        self.search_index(scratch, haystack, from, Scope::Haystack, Wanted::All, |_, rule| on_match(rule))?;
        (0..self.groups.len())
            .try_for_each(|group| self.which_in_group(scratch, group, haystack, from, &mut on_match))
    }

    pub(super) fn which_in_group(
        &self,
        scratch: &mut Scratch,
        number: usize,
        haystack: &[u8],
        from: usize,
        mut on_match: impl FnMut(RuleId) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let group = &self.groups[number];
        let program = self.group_program(group);
        let from = match program.glance(haystack, from) {
            Glance::NoMatch => return ControlFlow::Continue(()),
            Glance::Match(_) => return on_match(group.members[0]),
            Glance::SearchFrom(from) => from,
        };
        let cache = scratch.groups[number].get_or_insert_with(|| Box::new(program.new_cache()));
        cache.enter_haystack();
        program.which(cache, haystack, from, self.recipe.split(), |member| {
            on_match(group.members[member.index()])
        })
    }

    pub(super) fn index(&self, text: &[u8]) -> &Index {
        let [blind, informed] = &self.indexes;
        match informed.get() {
            Some(index) => index,
            None if text.len() >= SAMPLED_FROM => informed.get_or_init(|| Index::new(self, text)),
            None => blind.get_or_init(|| Index::new(self, &[])),
        }
    }

    /// Calls `on_match` with the indexed rules that match in each unit of `text`, and the unit's start.
    /// A unit is a line, or all of the text.
    pub(super) fn search_index(
        &self,
        scratch: &mut Scratch,
        text: &[u8],
        from: usize,
        unit: Scope,
        wanted: Wanted,
        mut on_match: impl FnMut(usize, RuleId) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let base = scratch.base;
        scratch.base += text.len() as u64 + 1;
        scratch.audit(self.recipe.config.cache_size);
        if self.indexed.is_empty() {
            return ControlFlow::Continue(());
        }
        let (index, mut candidates) = (self.index(text), std::mem::take(&mut scratch.candidates));
        // The current unit, without and with its ending, and whether enough is known about it.
        let (mut content, mut end, mut settled) =
            (0..text.len(), if unit == Scope::Lines { 0 } else { text.len() }, false);
        let flow = (from..text.len()).step_by(BLOCK).try_for_each(|start| {
            index.find(text, start..text.len().min(start + BLOCK), &mut scratch.hits, &mut candidates);
            for &(at, entry) in &candidates {
                let entry = &index.entries[entry as usize];
                let cleared_to = scratch.cleared_to[entry.rule.index()].saturating_sub(base) as usize;
                if at < cleared_to || settled && at < end {
                    continue;
                }
                if at >= end {
                    let line = line_around(text, at);
                    (content, end, settled) =
                        (line.start..line.start + without_ending(&text[line.clone()]).len(), line.end, false);
                }
                let floor = cleared_to.max(from).saturating_sub(content.start);
                let cleared_to =
                    match self.verify(scratch, entry, &text[content.clone()], floor, at - content.start) {
                        Verdict::NoneBefore(at) => content.start.saturating_add(at).min(end),
                        Verdict::Match => {
                            on_match(content.start, entry.rule)?;
                            settled = wanted == Wanted::Any;
                            end
                        }
                    };
                scratch.cleared_to[entry.rule.index()] = base + cleared_to as u64;
            }
            ControlFlow::Continue(())
        });
        scratch.candidates = candidates;
        flow
    }

    /// Whether the rule of `entry` has a match from `floor` on that holds the atom at `at`.
    #[inline]
    fn verify(
        &self,
        scratch: &mut Scratch,
        entry: &Entry,
        haystack: &[u8],
        floor: usize,
        at: usize,
    ) -> Verdict {
        let syntax = &self.recipe.syntax;
        let lead = entry.lead as usize;
        let start = at.checked_sub(lead).filter(|start| (floor..=haystack.len()).contains(start));
        let reach = match &entry.common {
            Some(common) => match start
                .map_or(Some(false), |start| common.outward(self, entry.rule)?.check(haystack, floor, start))
            {
                Some(true) => return Verdict::Match,
                Some(false) => return Verdict::NoneBefore(floor),
                None => common.reach,
            },
            None => {
                let word = self.word(entry.rule).expect("only words have nothing in common");
                let near = || {
                    haystack
                        .get(at.saturating_sub(lead)..haystack.len().min(at + word.text.len() + MAX_ATOM))
                        .unwrap_or_default()
                };
                match start.and_then(|start| word.fit(syntax, haystack, start)) {
                    Some(_) => return Verdict::Match,
                    None if word.has_wide_forms(syntax) && !near().is_ascii() => {
                        Reach { bytes: ByteSet::ALL, len: 3 * lead }
                    }
                    None => return Verdict::NoneBefore(floor),
                }
            }
        };
        let (program, at) = (self.verifier(entry.rule), at.min(haystack.len()));
        let cache = scratch.rule(entry.rule).verifier.get_or_insert_with(|| program.new_cache());
        program.verify(cache, haystack, reach.back_from(haystack, floor.min(at), at), at)
    }
}
