//! From the sorted ends of rules to the caller's matches: each id once at each end, single ids once
//! in all, and combinations.

use super::Streaming;
use super::combination::Formula;
use super::expression::{Expression, Flags};
use super::rule::Rule;
use super::run::{Pass, Sequel};
use super::state::{Bit, Layout};
use ahash::HashMap;
use std::ops::ControlFlow::{self, Continue};
use std::ops::{Range, RangeInclusive};

/// What is reported.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Match {
    /// The offset of its end.
    pub end: u64,
    /// That of the expression.
    pub id: u32,
    /// Zero unless the expression [gives starts](Flags::gives_start).
    pub start: u64,
}

/// The place of an id in the list of those that occur.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct ReportId(u32);

/// An end of a rule's match. Of those with one offset and id, the least is reported.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct End {
    pub(super) offset: u64,
    pub(super) report: ReportId,
    pub(super) is_quiet: bool,
    pub(super) start: u64,
}

/// All that concerns one id.
#[derive(Debug, Default)]
pub(super) struct Report {
    id: u32,
    is_single: bool,
    rules: usize,
    gives_start: bool,
    /// In a stream, an end may come to light only in the next write.
    may_wait: bool,
    /// Set once it has matched. Only single ids and operands have one.
    matched: Option<Bit>,
    /// Its place among the bits that say whether it was reported at the last two offsets of a stream.
    /// One rule may report an end at once, and another find the same end later.
    recent: Option<u32>,
    /// The combinations of which it is an operand.
    combinations: Vec<u32>,
}

#[derive(Debug)]
struct Combination {
    report: ReportId,
    is_quiet: bool,
    ends: RangeInclusive<u64>,
    formula: Formula<ReportId>,
}

#[derive(Debug, Default)]
pub(super) struct Reports {
    all: Vec<Report>,
    by_id: HashMap<u32, ReportId>,
    combinations: Vec<Combination>,
    /// The bytes of a stream's state with the [recent](Report::recent) bits. The first half is for
    /// the offset up to which it has been scanned, and the second for the one before.
    recent: Range<usize>,
}

impl std::ops::Index<ReportId> for Reports {
    type Output = Report;

    fn index(&self, id: ReportId) -> &Report {
        &self.all[id.0 as usize]
    }
}

impl Reports {
    /// The report for the id of `expression`.
    pub(super) fn of(&mut self, expression: &Expression) -> Result<ReportId, String> {
        let Expression { id, flags, .. } = *expression;
        let report = *self.by_id.entry(id).or_insert_with(|| {
            self.all.push(Report {
                id,
                is_single: flags.is_single,
                ..Report::default()
            });
            ReportId(self.all.len() as u32 - 1)
        });
        if self[report].is_single != flags.is_single {
            return Err(format!(
                "all expressions with the id {id} must have HS_FLAG_SINGLEMATCH, or none"
            ));
        }
        Ok(report)
    }

    pub(super) fn note_rule(&mut self, rule: &Rule) {
        let own = &mut self.all[rule.report.0 as usize];
        own.rules += 1;
        own.gives_start |= rule.gives_start;
        own.may_wait |= rule.may_wait;
    }

    /// The leftmost start of an id, and the value of a combination, take all matches that end at one
    /// offset. If one of those may wait for the next write, this makes the others wait too.
    pub(super) fn make_wait_together(&mut self, rules: &mut [Rule]) {
        let is_operand = |own: &Report| !own.combinations.is_empty();
        let operands_wait = self.all.iter().any(|own| is_operand(own) && own.may_wait);
        for rule in rules {
            let own = &mut self.all[rule.report.0 as usize];
            let shares_start = own.gives_start && own.rules > 1 && own.may_wait;
            rule.always_waits = shares_start || operands_wait && is_operand(own);
            rule.may_wait |= rule.always_waits;
            own.may_wait |= rule.always_waits;
        }
        for combination in &self.combinations {
            self.all[combination.report.0 as usize].may_wait = operands_wait;
        }
    }

    /// All rules must have been noted.
    pub(super) fn add_combination(&mut self, expression: &Expression) -> Result<(), String> {
        let allowed = Flags {
            is_combination: true,
            is_quiet: expression.flags.is_quiet,
            is_single: expression.flags.is_single,
            ..Flags::default()
        };
        let has_more = expression.is_literal
            || expression.min_length > 0
            || expression.distance != Default::default();
        if expression.flags != allowed || has_more {
            return Err(
                "a combination takes only HS_FLAG_QUIET, HS_FLAG_SINGLEMATCH and offsets"
                    .to_owned(),
            );
        }
        let operand = |id| {
            self.by_id
                .get(&id)
                .copied()
                .filter(|&own| self[own].rules > 0)
        };
        let formula = Formula::parse(&expression.text, operand)?;
        let report = self.of(expression)?;
        if self[report].rules > 0 {
            return Err(format!("a pattern already has the id {}", expression.id));
        }
        for operand in formula.operands() {
            let own = &mut self.all[operand.0 as usize];
            own.combinations.push(self.combinations.len() as u32);
        }
        self.combinations.push(Combination {
            report,
            is_quiet: expression.flags.is_quiet,
            ends: expression.ends()?,
            formula,
        });
        Ok(())
    }

    pub(super) fn place_bits(&mut self, layout: &mut Layout, streaming: Streaming) {
        let mut waiting = 0;
        for report in &mut self.all {
            if report.is_single || !report.combinations.is_empty() {
                report.matched = Some(layout.bits(1));
            }
            if report.may_wait && !report.is_single && streaming == Streaming::Yes {
                report.recent = Some(waiting);
                waiting += 1;
            }
        }
        self.recent = layout.bytes(2 * waiting.div_ceil(8) as usize);
    }

    pub(super) fn has_combinations(&self) -> bool {
        !self.combinations.is_empty()
    }

    /// Whether the id is single, and has been reported.
    #[inline]
    pub(super) fn is_exhausted(&self, report: ReportId, state: &[u8]) -> bool {
        self[report].is_single && self.has_matched(report, state)
    }

    #[inline]
    fn has_matched(&self, report: ReportId, state: &[u8]) -> bool {
        self[report].matched.is_some_and(|bit| bit.is_set(state))
    }
}

/// Lists whose memory a [`Reporter`] uses again.
#[derive(Debug, Default)]
pub(super) struct ReportScratch {
    /// The recent bits as the last write left them.
    old_recent: Vec<u8>,
    /// The combinations with an operand that has matched at the current offset.
    touched: Vec<u32>,
}

/// Reports the ends of one pass.
pub(super) struct Reporter<'a> {
    reports: &'a Reports,
    state: &'a mut [u8],
    pass: Pass<'a>,
    /// The offset at which the text of the pass ends.
    end: u64,
}

impl<'a> Reporter<'a> {
    pub(super) fn new(
        reports: &'a Reports,
        state: &'a mut [u8],
        pass: Pass<'a>,
        scratch: &mut ReportScratch,
    ) -> Self {
        let end = pass.text.offset(pass.text.bytes.len());
        if !reports.recent.is_empty() {
            let recent = &mut state[reports.recent.clone()];
            recent.clone_into(&mut scratch.old_recent);
            let (at_end, before_end) = recent.split_at_mut(recent.len() / 2);
            match pass.scanned.and_then(|scanned| end.checked_sub(scanned)) {
                Some(0) => {}
                Some(1) => {
                    before_end.copy_from_slice(at_end);
                    at_end.fill(0);
                }
                _ => recent.fill(0),
            }
        }
        Self {
            reports,
            state,
            pass,
            end,
        }
    }

    /// `ends` must be sorted, and have all that the pass finds at each of their offsets.
    pub(super) fn report_all(
        &mut self,
        ends: &[End],
        scratch: &mut ReportScratch,
        on_match: &mut dyn FnMut(Match) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        for together in ends.chunk_by(|a, b| a.offset == b.offset) {
            scratch.touched.clear();
            for alike in together.chunk_by(|a, b| a.report == b.report) {
                if self.report(alike[0], &scratch.old_recent, on_match)? {
                    let combinations = &self.reports[alike[0].report].combinations;
                    scratch.touched.extend_from_slice(combinations);
                }
            }
            if !scratch.touched.is_empty() {
                self.combine(together[0].offset, scratch, on_match)?;
            }
        }
        Continue(())
    }

    /// At the end of all text, reports the combinations that hold though no operand has matched.
    pub(super) fn finish(
        &mut self,
        on_match: &mut dyn FnMut(Match) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        if self.pass.sequel != Sequel::Nothing || self.end == 0 || !self.reports.has_combinations()
        {
            return Continue(());
        }
        let is_untouched = |own: &Combination| {
            !own.formula
                .operands()
                .any(|id| self.reports.has_matched(id, self.state))
        };
        let numbered = (0..).zip(&self.reports.combinations);
        let untouched = numbered.filter(|(_, own)| is_untouched(own));
        let mut scratch = ReportScratch {
            touched: untouched.map(|(number, _)| number).collect(),
            old_recent: vec![0; self.reports.recent.len()],
        };
        self.combine(self.end, &mut scratch, on_match)
    }

    /// Reports those of the touched combinations that hold at `offset`.
    fn combine(
        &mut self,
        offset: u64,
        scratch: &mut ReportScratch,
        on_match: &mut dyn FnMut(Match) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let reports = self.reports;
        let of = |number: u32| &reports.combinations[number as usize];
        scratch.touched.retain(|&number| {
            let own = of(number);
            !own.is_quiet
                && own.ends.contains(&offset)
                && own.formula.holds(|id| reports.has_matched(id, self.state))
        });
        scratch
            .touched
            .sort_unstable_by_key(|&number| of(number).report);
        scratch.touched.dedup_by_key(|number| of(*number).report);
        for &number in &scratch.touched {
            let end = End {
                offset,
                report: of(number).report,
                is_quiet: false,
                start: 0,
            };
            self.report(end, &scratch.old_recent, on_match)?;
        }
        Continue(())
    }

    /// Reports `end` unless it is quiet or was reported before. Says whether it is new.
    #[inline]
    fn report(
        &mut self,
        end: End,
        old_recent: &[u8],
        on_match: &mut dyn FnMut(Match) -> ControlFlow<()>,
    ) -> ControlFlow<(), bool> {
        let report = &self.reports[end.report];
        if self.reports.is_exhausted(end.report, self.state) {
            return Continue(false);
        }
        if let Some(place) = report.recent {
            // The bit for `end`, if a stream has been scanned up to `scanned`.
            let bit = |scanned: u64| {
                let age = scanned.checked_sub(end.offset).filter(|&age| age < 2)?;
                Some(Bit(
                    age as usize * 4 * self.reports.recent.len() + place as usize
                ))
            };
            if self
                .pass
                .scanned
                .and_then(bit)
                .is_some_and(|bit| bit.is_set(old_recent))
            {
                return Continue(false);
            }
            if let Some(bit) = bit(self.end).filter(|_| !end.is_quiet) {
                bit.set(&mut self.state[self.reports.recent.clone()]);
            }
        }
        if let Some(bit) = report.matched {
            bit.set(self.state);
        }
        if !end.is_quiet {
            on_match(Match {
                end: end.offset,
                id: report.id,
                start: end.start,
            })?;
        }
        Continue(true)
    }
}
