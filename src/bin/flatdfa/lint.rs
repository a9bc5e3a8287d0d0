//! `flatdfa lint`: rules that match nothing, match every line, or are covered by another.
//!
//! A rule stands for the language of the lines that it matches, and the questions are then about
//! emptiness and inclusion. Comparing all pairs would take too long. But a rule that covers another
//! must match that one's shortest line, and one pass of the scanner says which rules do.

use crate::common::decode::Encoding;
use crate::common::patterns::Patterns;
use crate::common::terminal::escaped;
use crate::output;
use anyhow::Result;
use flatdfa::automata::{DEFAULT_BUDGET, Nfa, Symbol};
use flatdfa::scan::{Scanner, in_order};
use indicatif::{ProgressBar, ProgressStyle};
use std::ops::ControlFlow;
use std::path::Path;

/// After this many pairs that were too costly, a rule's other pairs are not tried.
const MAX_UNDECIDED: usize = 4;

#[derive(Debug, PartialEq, Eq)]
enum Finding {
    MatchesNothing,
    MatchesEverything,
    CoveredBy(usize),
    SameAs(usize),
    /// Whether these rules cover it is not known. If there are none, nothing is.
    Undecided(Vec<usize>),
}

/// Says whether all rules are sound, as far as could be decided.
pub(crate) fn run(path: &Path, budget: usize) -> Result<bool> {
    let mut patterns = Patterns::default();
    patterns.add_rules(path, Encoding::Detect)?;
    let scanner = patterns.compile(|_| ())?;
    let (names, linter) = (scanner.names(), Linter { scanner: &scanner, all_lines: lines_of("")?, budget });

    let bar = ProgressBar::new(names.len() as u64)
        .with_style(ProgressStyle::with_template("{wide_bar} {pos} of {len} rules")?);
    let mut findings = Vec::new();
    in_order(
        0..names.len(),
        rayon::current_num_threads(),
        |rule, outlet| _ = outlet.send((rule, linter.examine(rule)), 0),
        |(rule, finding)| {
            bar.inc(1);
            findings.extend(finding.map(|finding| (rule, finding)));
            ControlFlow::Continue(())
        },
    );
    bar.finish_and_clear();

    output::write(None, |out| {
        for (rule, finding) in &findings {
            let text = match finding {
                Finding::MatchesNothing => "matches nothing".to_owned(),
                Finding::MatchesEverything => "matches every line".to_owned(),
                Finding::CoveredBy(other) => format!("covered by {}", names[*other]),
                Finding::SameAs(other) => {
                    format!("covered by {}, which matches the same lines", names[*other])
                }
                Finding::Undecided(others) if others.is_empty() => {
                    "undecided: it is too large to examine".to_owned()
                }
                Finding::Undecided(others) => {
                    let others: Vec<_> = others.iter().map(|&other| &names[other][..]).collect();
                    format!("undecided: comparing it with {} exceeds --size-limit", others.join(", "))
                }
            };
            writeln!(out, "{}: {} ({})", escaped(&names[*rule]), escaped(&text), patterns.place(*rule))?;
        }
        Ok(())
    })?;
    Ok(findings.iter().all(|(_, finding)| matches!(finding, Finding::Undecided(_))))
}

/// The lines in which `pattern` has a match.
fn lines_of(pattern: &str) -> Result<Nfa> {
    let any = if flatdfa::RegexSet::new([pattern]).is_ok() { ".*" } else { "(?-u:.)*" };
    // In `(?x)` mode the pattern may end in a comment, which needs a line end.
    let with = |end| Nfa::from_pattern(&format!("{any}(?:{pattern}{end}){any}"), DEFAULT_BUDGET / 8);
    let nfa = with("").or_else(|_| with("\n"))?;
    Ok(nfa.with_alphabet((0..=255).filter(|&byte| byte != b'\n').map(Symbol::from), DEFAULT_BUDGET)?)
}

struct Linter<'a> {
    scanner: &'a Scanner,
    all_lines: Nfa,
    budget: usize,
}

impl Linter<'_> {
    fn examine(&self, rule: usize) -> Option<Finding> {
        let language = |rule: usize| lines_of(&self.scanner.patterns()[rule]).ok();
        let is_within =
            |inner: &Nfa, outer: &Nfa| inner.word_outside(outer, self.budget).ok().map(|word| word.is_none());
        let Some(own) = language(rule) else { return Some(Finding::Undecided(Vec::new())) };
        let Some(shortest) = own.shortest_word() else { return Some(Finding::MatchesNothing) };
        let line: Vec<_> = shortest.symbols().iter().filter_map(Symbol::byte).chain(*b"\r\n").collect();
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
            match if is_same_text { Some((true, true)) } else { theirs.as_ref().and_then(both_ways) } {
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
