//! Capture groups, resolved inside a span that the DFA has found.
//!
//! Three ways give the same answer: the most preferred path through the NFA from the start of the
//! span to its end. They are tried from the quickest on: [`one_pass`] while each byte leaves no
//! choice, [`backtrack`] if its notes fit in a small bitmap, and [`pike`] otherwise.

mod backtrack;
mod one_pass;
mod pike;

use crate::nfa::Preference;
use crate::plan::{Engine, Found, Program};
use regex_syntax::hir::{Hir, HirKind};
use std::ops::Range;

/// The groups of one pattern.
#[derive(Debug)]
pub(crate) struct Groups {
    /// By number, from group zero, the whole match.
    pub(crate) names: Vec<Option<Box<str>>>,
    /// The named groups, in the order of their names.
    by_name: Vec<usize>,
    /// How many groups take part in every match, if that is always the same.
    pub(crate) static_len: Option<usize>,
}

impl Groups {
    pub(crate) fn of(pattern: &Hir) -> Self {
        let (mut names, mut pending) = (vec![None], vec![pattern]);
        while let Some(hir) = pending.pop() {
            if let HirKind::Capture(capture) = hir.kind() {
                names.resize(names.len().max(capture.index as usize + 1), None);
                names[capture.index as usize].clone_from(&capture.name);
            }
            pending
                .extend(hir.kind().subs().iter().filter(|sub| sub.properties().explicit_captures_len() > 0));
        }
        let mut by_name: Vec<_> = (0..names.len()).filter(|&index| names[index].is_some()).collect();
        by_name.sort_by_key(|&index| &names[index]);
        Self {
            names,
            by_name,
            static_len: pattern.properties().static_explicit_captures_len().map(|len| len + 1),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.names.len()
    }

    pub(crate) fn index_of(&self, name: &str) -> Option<usize> {
        let place =
            self.by_name.binary_search_by_key(&Some(name), |&index| self.names[index].as_deref()).ok()?;
        Some(self.by_name[place])
    }
}

const UNSET: usize = usize::MAX;

/// The start and the end of each group.
#[derive(Clone, Debug, Default)]
pub(crate) struct Slots(Vec<usize>);

impl Slots {
    pub(crate) fn new(groups: &Groups) -> Self {
        Self(vec![UNSET; 2 * groups.len()])
    }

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

    /// Moves every position.
    pub(crate) fn map(&mut self, map: impl Fn(usize) -> usize) {
        self.0.iter_mut().filter(|at| **at != UNSET).for_each(|at| *at = map(*at));
    }
}

/// One thread's scratch space for one program.
#[derive(Debug, Default)]
pub(crate) struct Resolver {
    one_pass: Option<Box<one_pass::OnePass>>,
    backtrack: Option<Box<backtrack::Backtracker>>,
    pike: Option<Box<pike::Pike>>,
}

impl Resolver {
    /// Fills `slots` for the match `found`.
    pub(crate) fn resolve(
        &mut self,
        program: &Program,
        groups: &Groups,
        haystack: &[u8],
        found: Found,
        slots: &mut Slots,
    ) {
        let nfa = &program.forward.nfa;
        let start = nfa.starts[found.pattern.index()];
        // The plain engine has the plain way, and the other engines between them have each quick one first.
        let engine = program.config.engine;
        let done = groups.len() == 1
            || matches!(engine, Engine::Auto | Engine::Eager)
                && self
                    .one_pass(program)
                    .run(program, haystack, found, one_pass::Until::End, slots.reset(groups))
                    .is_some()
            || engine != Engine::Nfa
                && self.backtrack.get_or_insert_with(|| Box::new(backtrack::Backtracker::new(nfa))).run(
                    nfa,
                    start,
                    haystack,
                    found.range(),
                    slots.reset(groups),
                );
        if !done {
            self.pike.get_or_insert_with(|| Box::new(pike::Pike::new(nfa))).run(
                nfa,
                start,
                haystack,
                found.range(),
                slots.reset(groups),
            );
        }
        slots.0.resize(2 * groups.len(), UNSET);
        slots.0[..2].copy_from_slice(&[found.start, found.end]);
    }

    /// For a pattern that is anchored at the start: whether it matches, with `slots` filled if it
    /// does. `None` if one pass is not enough to tell.
    pub(crate) fn resolve_from_start(
        &mut self,
        program: &Program,
        groups: &Groups,
        haystack: &[u8],
        slots: &mut Slots,
    ) -> Option<bool> {
        if program.config.engine != Engine::Auto || program.config.preference != Preference::First {
            return None;
        }
        let all = Found { start: 0, end: haystack.len(), pattern: Default::default() };
        let end = self.one_pass(program).run(
            program,
            haystack,
            all,
            one_pass::Until::Stuck,
            slots.reset(groups),
        )?;
        Some(end.map(|end| slots.0[..2].copy_from_slice(&[0, end])).is_some())
    }

    fn one_pass(&mut self, program: &Program) -> &mut one_pass::OnePass {
        self.one_pass.get_or_insert_with(|| Box::new(one_pass::OnePass::new(program)))
    }
}

#[cfg(test)]
mod tests {
    use crate::Regex;

    /// Which of the three ways have been set up after one search.
    fn ways(pattern: &str, haystack: &str) -> [bool; 3] {
        let regex = Regex::new(pattern).unwrap();
        assert!(regex.captures(haystack).is_some());
        let resolver = &regex.compiled().pool.get(|| unreachable!()).resolver;
        [resolver.one_pass.is_some(), resolver.backtrack.is_some(), resolver.pike.is_some()]
    }

    #[test]
    fn quickest_way_that_fits_is_taken() {
        assert_eq!(ways(r#"(\S+) "([^"]*)""#, r#"é "GET /""#), [true, false, false]);
        assert_eq!(ways(r"(.*) (\d+)", "a b 12"), [true, true, false]);
        assert_eq!(ways(r"(.*) (\d+)", &"a 1".repeat(500_000)), [true, true, true]);
    }
}
