//! Rules that match nothing, match every line, or are covered by another.
//!
//! A rule stands for the language of the lines that it matches, and the questions are then about
//! emptiness and inclusion. Comparing all pairs would take too long. But if rule A covers rule B, A
//! must match B's shortest line, and one scan of that line finds every such A.

use crate::automata::{DEFAULT_BUDGET, Nfa, Symbol};
use crate::scan::{Scanner, in_order};
use crate::syntax::Syntax;
use regex_syntax::hir::{Dot, Hir, Repetition};
use std::ops::ControlFlow;

/// Once this many of a rule's comparisons are undecided, the rest are not tried.
const MAX_UNDECIDED: usize = 4;

/// What is the matter with a rule. Other rules are given by their numbers.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Finding {
    /// The rule matches no line.
    MatchesNothing,
    /// The rule matches every line.
    MatchesEverything,
    /// The given rule matches every line that this rule does, and more.
    CoveredBy(usize),
    /// The given rule comes earlier, and matches exactly the same lines.
    SameAs(usize),
    /// It is not known whether the given rules cover this one. An empty list means that the rule
    /// could not be examined at all.
    Undecided(Vec<usize>),
}

/// Examines the rules of `scanner` in parallel, and calls `on_rule` for each in order. A question
/// that takes more than `budget` bytes is undecided, and so is one about a rule with look-around or
/// atomic groups. Every rule is undecided if the scanner has a syntax option, other than the
/// dialect, that is not the default.
pub fn lint(
    scanner: &Scanner,
    budget: usize,
    mut on_rule: impl FnMut(usize, Option<Finding>) + Send,
) {
    let linter = Linter {
        scanner,
        all_lines: lines_of(Hir::empty()).expect("it is a tiny automaton"),
        budget,
    };
    let syntax = scanner.rules().config.syntax;
    let plain = Syntax {
        dialect: syntax.dialect,
        is_for_lines: syntax.is_for_lines,
        needs_dfa: syntax.needs_dfa,
        dfa_takes_lookaround: syntax.dfa_takes_lookaround,
        is_one_of_several: syntax.is_one_of_several,
        ..Syntax::default()
    };
    let is_plain = syntax == plain;
    let examine = |rule| {
        if is_plain {
            linter.examine(rule)
        } else {
            Some(Finding::Undecided(Vec::new()))
        }
    };
    in_order(
        0..scanner.patterns().len(),
        rayon::current_num_threads(),
        |rule, outlet| _ = outlet.send((rule, examine(rule)), 0),
        |(rule, finding)| {
            on_rule(rule, finding);
            ControlFlow::Continue(())
        },
    );
}

/// An automaton for the lines in which `pattern` has a match, or `None` if it cannot be built.
fn lines_of(pattern: Hir) -> Option<Nfa> {
    let unit = if pattern.properties().is_utf8() {
        Dot::AnyCharExceptLF
    } else {
        Dot::AnyByteExceptLF
    };
    let any = Hir::repetition(Repetition {
        min: 0,
        max: None,
        greedy: true,
        sub: Box::new(Hir::dot(unit)),
    });
    let nfa = Nfa::from_parsed(
        Hir::concat(vec![any.clone(), pattern, any]),
        DEFAULT_BUDGET / 8,
    )
    .ok()?;
    nfa.with_alphabet(
        (0..=255).filter(|&byte| byte != b'\n').map(Symbol::from),
        DEFAULT_BUDGET,
    )
    .ok()
}

struct Linter<'a> {
    scanner: &'a Scanner,
    all_lines: Nfa,
    budget: usize,
}

impl Linter<'_> {
    /// The lines that `rule` matches, or `None` if the rule is too big or needs backtracking.
    fn language(&self, rule: usize) -> Option<Nfa> {
        let config = &self.scanner.rules().config;
        let syntax = Syntax {
            size_limit: DEFAULT_BUDGET / 8,
            ..config.syntax
        };
        let pattern = syntax
            .parse(&config.patterns[rule], &config.definitions)
            .ok()?;
        if pattern.marks_can_reject() {
            return None;
        }
        match &pattern.marks {
            Some(marks) => lines_of(marks.screen(&pattern.hir)),
            None => lines_of(pattern.hir),
        }
    }

    /// Whether `outer` accepts every line that `inner` does, or `None` if the budget runs out.
    fn is_within(&self, inner: &Nfa, outer: &Nfa) -> Option<bool> {
        inner.is_within(outer, self.budget).ok()
    }

    fn examine(&self, rule: usize) -> Option<Finding> {
        let Some(own) = self.language(rule) else {
            return Some(Finding::Undecided(Vec::new()));
        };
        let Some(shortest) = own.shortest_word() else {
            return Some(Finding::MatchesNothing);
        };
        let line: Vec<_> = shortest
            .symbols()
            .iter()
            .filter_map(Symbol::byte)
            .chain(*b"\r\n")
            .collect();
        if shortest.symbols().is_empty() && self.is_within(&self.all_lines, &own) == Some(true) {
            return Some(Finding::MatchesEverything);
        }

        let others: Vec<_> = self
            .scanner
            .searcher()
            .patterns_by_line(&line)
            .map(|(_, other)| other)
            .filter(|&other| other != rule)
            .collect();
        let mut undecided = Vec::new();
        for other in others {
            let theirs = self
                .language(other)
                .filter(|_| undecided.len() < MAX_UNDECIDED);
            let is_same_text = self.scanner.patterns()[other] == self.scanner.patterns()[rule];
            let both_ways = |theirs: &Nfa| {
                let is_covered = self.is_within(&own, theirs)?;
                let is_equal = is_covered && self.is_within(theirs, &own) == Some(true);
                Some((is_covered, is_equal))
            };
            let covered_and_equal = if is_same_text {
                Some((true, true))
            } else {
                theirs.as_ref().and_then(both_ways)
            };
            match covered_and_equal {
                Some((true, false)) => return Some(Finding::CoveredBy(other)),
                // Of rules that match the same lines, the first is the one to keep.
                Some((true, true)) if other < rule => return Some(Finding::SameAs(other)),
                Some(_) => {}
                None => undecided.push(other),
            }
        }
        (!undecided.is_empty()).then_some(Finding::Undecided(undecided))
    }
}
