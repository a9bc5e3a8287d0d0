//! Every end of every match of many rules, in blocks and in streams: what Hyperscan reports.
//!
//! Each rule has an NFA, which a lazy DFA [walks](walk) to find its ends. Few rules matter to any
//! one text, so each also has a [`screen`], a pattern that matches wherever the rule has to be run.
//! One pass for all screens [selects](select) those rules. Their ends are then sorted and
//! [reported](report).
//!
//! A [`stream`] has a [`state`] of a fixed size: the live NFA states of the rules that are under way,
//! and the last few bytes, from which a short match that spans two writes is found again.

mod automaton;
mod combination;
mod compress;
mod expression;
mod info;
mod report;
mod rule;
mod run;
pub(crate) mod saved;
mod scan;
mod screen;
mod select;
mod simulate;
mod state;
mod stream;
#[cfg(test)]
mod tests;
mod walk;

pub use expression::{Distance, Expression, ExpressionError, Flags};
pub use info::ExpressionInfo;
pub use report::Match;
pub use saved::{
    DatabaseError, DatabaseHeader, Fingerprint, ScanMode, load_database, save_database,
};
pub use scan::EndsScratch;

use crate::meta::Options;
use crate::util::stack::deeper;
use expression::Parsed;
use regex_syntax::hir::Hir;
use report::Reports;
use rule::Rule;
use select::Selector;
use state::{Layout, StreamLayout};

/// Whether a set is for streams.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Streaming {
    /// It scans blocks only, with more selective screens.
    No,
    /// It scans streams too.
    Yes,
}

/// A place in the list of rules.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct RuleNumber(u32);

impl RuleNumber {
    fn index(self) -> usize {
        self.0 as usize
    }
}

/// Compiled expressions. Any number of threads can scan with it, each with its own scratch.
#[derive(Debug)]
pub struct EndSet {
    rules: Vec<Rule>,
    selector: Selector,
    reports: Reports,
    /// The bytes at the front of a state that hold the bits of `reports`.
    report_bytes: usize,
    stream: Option<StreamLayout>,
    options: Options,
}

impl EndSet {
    /// Fails with the first expression that is at fault.
    pub fn new(expressions: &[Expression], streaming: Streaming) -> Result<Self, ExpressionError> {
        deeper(|| Self::build(expressions, streaming, |index| expressions[index].parse()))
    }

    /// A set for streams, of `patterns` without marks. Their ids are their places.
    pub(crate) fn of_patterns(patterns: Vec<Hir>) -> Result<Self, ExpressionError> {
        let flags = Flags {
            allows_empty: true,
            ..Flags::default()
        };
        let with_id = |id| Expression {
            id,
            flags,
            ..Expression::default()
        };
        let expressions = Vec::from_iter((0..patterns.len() as u32).map(with_id));
        deeper(|| {
            Self::build(&expressions, Streaming::Yes, |index| {
                Parsed::of(&patterns[index])
            })
        })
    }

    /// A rough measure of what a scan with it takes: one for each rule, and two for a long one.
    pub fn weight(&self) -> usize {
        self.rules
            .iter()
            .map(|rule| 1 + usize::from(rule.is_long))
            .sum()
    }

    /// `parse` gives the pattern of the expression that has this place.
    fn build(
        expressions: &[Expression],
        streaming: Streaming,
        parse: impl Fn(usize) -> Result<Parsed, String>,
    ) -> Result<Self, ExpressionError> {
        let options = Options::default();
        let mut reports = Reports::default();
        let mut rules = Vec::with_capacity(expressions.len());
        let at = |index| move |cause| ExpressionError { index, cause };
        let numbered = || expressions.iter().enumerate();
        for (index, expression) in numbered().filter(|(_, own)| !own.flags.is_combination) {
            let report = reports.of(expression).map_err(at(index))?;
            let parsed = parse(index).map_err(at(index))?;
            let rule = Rule::new(expression, parsed, report, streaming).map_err(at(index))?;
            reports.note_rule(&rule);
            rules.push(rule);
        }
        for (index, expression) in numbered().filter(|(_, own)| own.flags.is_combination) {
            reports.add_combination(expression).map_err(at(index))?;
        }
        reports.make_wait_together(&mut rules);
        let mut layout = Layout::default();
        reports.place_bits(&mut layout, streaming);
        let report_bytes = layout.len();
        let stream = (streaming == Streaming::Yes).then(|| StreamLayout::new(layout, &mut rules));
        Ok(Self {
            selector: Selector::new(&rules, options, streaming),
            rules,
            reports,
            report_bytes,
            stream,
            options,
        })
    }
}
