//! Capture groups, resolved inside a span that the DFA has found.
//!
//! The answer is the most preferred path through the NFA from the start of the span to its end.
//! [`backtrack`] finds it, in one pass where the pattern allows; if that takes too long, [`pike`] does.

mod backtrack;
mod pike;

use crate::nfa::Preference;
use crate::plan::{Engine, Found, Program};
use backtrack::{Backtracker, Outcome, Until};
use pike::Pike;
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

/// One thread's scratch space for the program of one pattern.
#[derive(Debug, Default)]
pub(crate) struct Resolver {
    backtracker: Option<Box<Backtracker>>,
    pike: Option<Box<Pike>>,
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
        if groups.len() == 1 {
            slots.reset(groups);
        } else if program.config.engine == Engine::Nfa
            || self.backtracker(program).run(program, haystack, found, Until::End, slots.reset(groups))
                == Outcome::GaveUp
        {
            let pike = self.pike.get_or_insert_with(|| Box::new(Pike::new(nfa)));
            pike.run(nfa, nfa.starts[0], haystack, found.range(), slots.reset(groups));
        }
        slots.0[..2].copy_from_slice(&[found.start, found.end]);
    }

    /// For a pattern that is anchored at the start: whether it matches, with `slots` filled if it
    /// does. `None` if that is not quickly told.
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
        match self.backtracker(program).run(program, haystack, all, Until::Preferred, slots.reset(groups)) {
            Outcome::MatchTo(end) => slots.0[..2].copy_from_slice(&[0, end]),
            Outcome::NoMatch => return Some(false),
            Outcome::GaveUp => return None,
        }
        Some(true)
    }

    fn backtracker(&mut self, program: &Program) -> &mut Backtracker {
        self.backtracker.get_or_insert_with(|| Box::new(Backtracker::new(program)))
    }
}

#[cfg(test)]
mod tests {
    use crate::Regex;

    /// The last group, whether there was a choice, and whether it came to simulation.
    fn resolved(pattern: &str, haystack: &str) -> (String, bool, bool) {
        let regex = Regex::new(pattern).unwrap();
        let last = regex.captures(haystack).unwrap()[2].to_owned();
        let resolver = &regex.compiled().pool.get(|| unreachable!()).resolver;
        (last, resolver.backtracker.as_ref().unwrap().has_met_choices(), resolver.pike.is_some())
    }

    #[test]
    fn quickest_way_that_fits_is_taken() {
        assert_eq!(resolved(r#"(\S+) "([^"]*)""#, r#"é "GET /""#), ("GET /".into(), false, false));
        assert_eq!(resolved(r"(.*) (\d+)", "a 1 b 12 c"), ("12".into(), true, false));
        assert_eq!(resolved(r"(?:(a)a*b|a)*(c)", &("a".repeat(5000) + "c")), ("c".into(), true, true));
    }
}
