//! Rules that match nothing, match every line, or are covered by another.
//!
//! A rule stands for the language of the lines that it matches, and the questions are then about
//! emptiness and inclusion. Comparing all pairs would take too long. But a rule that covers another
//! must match that one's shortest line, and one pass of the scanner says which rules do.

use crate::automata::{DEFAULT_BUDGET, Nfa, Symbol};
use crate::scan::{Scanner, in_order};
use crate::syntax::Syntax;
use regex_syntax::hir::{Dot, Hir, Repetition};
use std::ops::ControlFlow;

/// After this many pairs that were too costly, a rule's other pairs are not tried.
const MAX_UNDECIDED: usize = 4;

/// What is the matter with a rule. Other rules are given by their numbers.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Finding {
    /// It matches no line.
    MatchesNothing,
    /// It matches every line.
    MatchesEverything,
    /// That rule matches all its lines, and more.
    CoveredBy(usize),
    /// That earlier rule matches the same lines.
    SameAs(usize),
    /// Whether these rules cover it is not known. If there are none, nothing is.
    Undecided(Vec<usize>),
}

/// Examines the rules of `scanner` in parallel, and calls `on_rule` for each in order. A question
/// that takes more than `budget` bytes is undecided, and so is one about a rule with look-around or
/// atomic groups. All is undecided if the scanner has other options than a dialect that change what a pattern means.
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
    let syntax @ Syntax {
        dialect,
        is_for_lines,
        needs_dfa,
        ..
    } = scanner.rules().config.syntax;
    let is_plain = syntax
        == Syntax {
            dialect,
            is_for_lines,
            needs_dfa,
            ..Syntax::default()
        };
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

/// The lines in which `pattern` has a match.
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
    fn examine(&self, rule: usize) -> Option<Finding> {
        let language = |rule: usize| {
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
            lines_of(
                pattern
                    .marks
                    .as_ref()
                    .map_or(pattern.hir.clone(), |marks| marks.screen(&pattern.hir)),
            )
        };
        let is_within = |inner: &Nfa, outer: &Nfa| {
            inner
                .word_outside(outer, self.budget)
                .ok()
                .map(|word| word.is_none())
        };
        let Some(own) = language(rule) else {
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
        if shortest.symbols().is_empty() && is_within(&self.all_lines, &own) == Some(true) {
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
            let theirs = language(other).filter(|_| undecided.len() < MAX_UNDECIDED);
            let is_same_text = self.scanner.patterns()[other] == self.scanner.patterns()[rule];
            let both_ways = |theirs: &Nfa| {
                is_within(&own, theirs)
                    .map(|covered| (covered, covered && is_within(theirs, &own) == Some(true)))
            };
            match if is_same_text {
                Some((true, true))
            } else {
                theirs.as_ref().and_then(both_ways)
            } {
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
