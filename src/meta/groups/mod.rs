//! Capture groups: the most preferred path through the pattern from the start of a match to its end.
//!
//! Mostly they come with the match, from an attempt. Where the DFA has found the span, the
//! [backtracker](crate::engine::backtrack) goes through it, and if that takes too long, the [`PikeVm`] does.

#[cfg(feature = "logs")]
mod many;

#[cfg(feature = "logs")]
pub(crate) use many::Many;

use crate::engine::backtrack::{Backtracker, Fidelity, Memo, Outcome, Task, Until};
use crate::engine::nfa::UNSET;
use crate::engine::pikevm::PikeVm;
use crate::meta::{Cache, Engine, Found, Goal, Program};
use crate::syntax::pattern::{FieldType, Pattern};
use regex_syntax::hir::{Hir, HirKind};
use std::ops::{ControlFlow, Range, RangeInclusive};

/// The groups of one pattern.
#[derive(Debug)]
pub(crate) struct Groups {
    /// By number, from group zero, the whole match.
    pub(crate) names: Vec<Option<Box<str>>>,
    types: Vec<FieldType>,
    /// The named groups, in the order of their names. In some dialects several can have the same.
    by_name: Vec<usize>,
    /// How many groups take part in every match, if that is always the same.
    pub(crate) static_len: Option<usize>,
}

impl Groups {
    pub(crate) fn of(pattern: &Pattern) -> Self {
        let unmarked = pattern
            .marks
            .as_ref()
            .map(|marks| marks.groups_of(&pattern.hir));
        Self::of_unmarked(
            unmarked.as_ref().unwrap_or(&pattern.hir),
            pattern.types.clone(),
        )
    }

    fn of_unmarked(pattern: &Hir, types: Vec<FieldType>) -> Self {
        let mut names = vec![None];
        let mut pending = vec![pattern];
        while let Some(hir) = pending.pop() {
            if let HirKind::Capture(capture) = hir.kind() {
                names.resize(names.len().max(capture.index as usize + 1), None);
                if capture.name.is_some() {
                    names[capture.index as usize].clone_from(&capture.name);
                }
            }
            pending.extend(
                hir.kind()
                    .subs()
                    .iter()
                    .filter(|sub| sub.properties().explicit_captures_len() > 0),
            );
        }
        let mut by_name: Vec<_> = (0..names.len())
            .filter(|&index| names[index].is_some())
            .collect();
        by_name.sort_by_key(|&index| &names[index]);
        Self {
            names,
            types,
            by_name,
            static_len: pattern
                .properties()
                .static_explicit_captures_len()
                .map(|len| len + 1),
        }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.names.len()
    }

    /// The numbers of the groups that are called `name`, in order.
    pub(crate) fn named(&self, name: &str) -> impl Iterator<Item = usize> {
        let first = self
            .by_name
            .partition_point(|&index| self.names[index].as_deref() < Some(name));
        self.by_name[first..]
            .iter()
            .copied()
            .take_while(move |&index| self.names[index].as_deref() == Some(name))
    }

    #[cfg_attr(not(feature = "logs"), expect(dead_code))]
    pub(crate) fn type_of(&self, group: usize) -> FieldType {
        self.types.get(group).copied().unwrap_or_default()
    }
}

/// The start and the end of each group.
#[derive(Clone, Debug, Default)]
pub(crate) struct Slots(Vec<usize>);

impl Slots {
    pub(crate) fn new(groups: &Groups) -> Self {
        Self(vec![UNSET; 2 * groups.len()])
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.0.len() / 2
    }

    #[inline]
    pub(crate) fn get(&self, group: usize) -> Option<Range<usize>> {
        let &[start, end] = self.0.as_chunks().0.get(group)?;
        (start != UNSET && end != UNSET).then_some(start..end)
    }

    #[inline]
    pub(crate) fn reset(&mut self, groups: &Groups) -> &mut [usize] {
        self.0.clear();
        self.0.resize(2 * groups.len(), UNSET);
        &mut self.0
    }

    /// Room for `groups`, with any values.
    #[inline]
    pub(crate) fn room(&mut self, groups: &Groups) -> &mut [usize] {
        if self.0.len() != 2 * groups.len() {
            self.0.resize(2 * groups.len(), UNSET);
        }
        &mut self.0
    }

    /// Moves every position.
    pub(crate) fn map(&mut self, map: impl Fn(usize) -> usize) {
        self.0
            .iter_mut()
            .filter(|at| **at != UNSET)
            .for_each(|at| *at = map(*at));
    }
}

/// One thread's scratch space for the program of one pattern.
#[derive(Debug, Default)]
pub(crate) struct Resolver {
    backtracker: Backtracker,
    pike: Option<Box<PikeVm>>,
    #[cfg(feature = "logs")]
    pub(crate) many: Option<Box<Many>>,
}

impl Resolver {
    /// About how many bytes it holds.
    pub(crate) fn memory(&self) -> usize {
        #[cfg(feature = "logs")]
        if let Some(many) = &self.many {
            return self.backtracker.memory() + many.lockstep.memory();
        }
        self.backtracker.memory()
    }

    /// The preferred match that starts at or after `from`, with `slots` filled for it.
    #[inline]
    pub(crate) fn find(
        &mut self,
        (program, cache): (&Program, &mut Cache),
        groups: &Groups,
        haystack: &[u8],
        from: usize,
        slots: &mut Slots,
    ) -> Option<Found> {
        if let Some(exact) = &program.exact {
            return program.find_exactly(
                exact,
                cache,
                haystack,
                from..=haystack.len(),
                slots.room(groups),
            );
        }
        let found = if groups.len() == 1 {
            program.find(cache, haystack, from)?
        } else {
            let from = match program.glance_at_end(cache, haystack, from, Goal::Preferred) {
                ControlFlow::Break(found) => found?.start,
                ControlFlow::Continue(()) => from,
            };
            match program.attempt(cache, haystack, from, Fidelity::Groups, slots.room(groups)) {
                ControlFlow::Break(found) => return found,
                ControlFlow::Continue(from) => program.find_by_dfa(cache, haystack, from)?,
            }
        };
        self.resolve((program, cache), groups, haystack, found, slots);
        Some(found)
    }

    /// Tries for the match at once from `starts`, with none of the accounts that [`find`](Self::find) keeps.
    /// The time is linear in the haystack, but can be that even if the match is short.
    #[inline(always)]
    pub(crate) fn guess(
        &mut self,
        program: &Program,
        groups: &Groups,
        haystack: &[u8],
        starts: RangeInclusive<usize>,
        slots: &mut Slots,
    ) -> Outcome {
        /// The work that is allowed beyond one for each byte.
        const BUDGET: usize = 256;

        let budget = BUDGET + haystack.len();
        let task = Task {
            haystack,
            starts,
            until: Until::Preferred,
            memo: Memo::None,
            budget,
        };
        self.backtracker
            .run(program.code(Fidelity::Groups), &task, slots.room(groups))
    }

    /// Fills `slots` for the match `found`.
    pub(crate) fn resolve(
        &mut self,
        (program, cache): (&Program, &mut Cache),
        groups: &Groups,
        haystack: &[u8],
        found: Found,
        slots: &mut Slots,
    ) {
        if let Some(exact) = &program.exact {
            let starts = found.tried_from..=found.tried_from;
            if program
                .find_exactly(exact, cache, haystack, starts, slots.room(groups))
                .is_none()
            {
                // A mapped file has lost the match.
                slots.reset(groups);
            }
        } else if groups.len() > 1
            && (program.options.engine == Engine::Nfa
                || !self.backtrack(program, haystack, found, slots.room(groups)))
        {
            let nfa = &program.forward.nfa;
            let pike = self.pike.get_or_insert_with(|| Box::new(PikeVm::new(nfa)));
            pike.run(
                nfa,
                nfa.starts[0],
                haystack,
                found.range(),
                slots.reset(groups),
            );
        }
        slots.room(groups)[..2].copy_from_slice(&[found.start, found.end]);
    }

    /// Says whether it has filled `slots` in good time.
    fn backtrack(
        &mut self,
        program: &Program,
        haystack: &[u8],
        found: Found,
        slots: &mut [usize],
    ) -> bool {
        /// The work for each byte. Simulating one takes as long as some fifty ops.
        const BUDGETS: [(Memo, usize); 2] = [(Memo::None, 4), (Memo::Visited, 48)];

        BUDGETS.into_iter().any(|(memo, per_byte)| {
            let starts = found.start..=found.start;
            let until = Until::Exactly(found.end);
            let budget = per_byte * (found.range().len() + 16);
            let task = Task {
                haystack,
                starts,
                until,
                memo,
                budget,
            };
            matches!(
                self.backtracker
                    .run(program.code(Fidelity::Groups), &task, slots),
                Outcome::Match(_)
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use crate::Regex;

    /// The last group, whether it took a pass of its own, and whether that came to simulation.
    fn resolved(pattern: &str, haystack: &str) -> (String, bool, bool) {
        let regex = Regex::new(pattern).unwrap();
        let last = regex.captures(haystack).unwrap()[2].to_owned();
        let resolver = &regex.compiled().pool.get(|| unreachable!()).resolver;
        (last, resolver.backtracker.work > 0, resolver.pike.is_some())
    }

    #[test]
    fn quickest_way_that_fits_is_taken() {
        assert_eq!(
            resolved(r#"(\S+) "([^"]*)""#, r#"é "GET /""#),
            ("GET /".into(), false, false)
        );
        assert_eq!(
            resolved(r"(.*) (\d+)", "a 1 b 12 c"),
            ("12".into(), false, false)
        );
        assert_eq!(
            resolved(r"(a|aa)+b|a+(c)", &("a".repeat(60) + "c")),
            ("c".into(), true, false)
        );
        assert_eq!(
            resolved(r"(?:(a)a*b|a)*(c)", &("a".repeat(50_000) + "c")),
            ("c".into(), true, true)
        );
    }
}
