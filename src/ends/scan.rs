//! Scanning a block or a write: running the rules that the screens name, and reporting in order.
//!
//! The rules go through the text window by window, so that the ends that wait to be sorted are few.

use super::EndSet;
use super::report::{End, Match, ReportScratch, Reporter};
use super::run::{Cursor, Pass, RuleCache, Run, Sequel};
use super::select::{SelectorCache, Work};
use super::walk::Text;
use crate::engine::nfa::graph::Grouped;
use crate::tuning::CodePath;
use std::ops::ControlFlow::{self, Continue};

/// A window has at most about this many ends, if each rule has one at every byte.
const MAX_ENDS: usize = 1 << 18;
const MIN_WINDOW: usize = 64;
/// A caller who stops at the first match waits for no more than this many bytes to be walked.
const MAX_WINDOW: usize = 64 << 10;
/// The caches of all rules may together hold so many bytes.
const MAX_MEMORY: usize = 32 << 20;
/// They are added up whenever filling them has taken so many nanoseconds, in which they grow by a
/// few megabytes at most.
const AUDIT_INTERVAL: u64 = 1_000_000;

/// What one thread needs to scan with one [`EndSet`].
#[derive(Debug)]
pub struct EndsScratch {
    pub(super) selector: SelectorCache,
    pub(super) work: Work,
    /// The tail of a stream, and the write that follows it.
    pub(super) buffer: Vec<u8>,
    pub(super) passes: Passes,
    /// The state of a block.
    block_bits: Vec<u8>,
}

/// What is needed to run and report the rules that have cursors.
#[derive(Debug, Default)]
pub(super) struct Passes {
    count: u64,
    rules: Vec<Option<Box<RuleCache>>>,
    unaudited_slow_cost: u64,
    ends: Vec<End>,
    reporting: ReportScratch,
}

impl Passes {
    pub(super) fn begin<'t>(
        &mut self,
        text: Text<'t>,
        sequel: Sequel,
        scanned: Option<u64>,
    ) -> Pass<'t> {
        self.count += 1;
        Pass {
            text,
            sequel,
            scanned,
            number: self.count,
        }
    }

    /// Runs one rule to the end of a window, and says whether its cursor is still needed.
    fn advance(&mut self, run: &Run<'_>, cursor: &mut Cursor) -> bool {
        let cache = self.rules[cursor.rule.index()].get_or_insert_with(Box::default);
        let before = cache.slow_cost();
        let flow = run.advance(cursor, cache, &mut self.ends);
        self.unaudited_slow_cost += cache.slow_cost().saturating_sub(before);
        if self.unaudited_slow_cost > AUDIT_INTERVAL {
            self.audit();
        }
        flow.is_continue()
    }

    /// Drops the larger caches if all together are beyond their limit.
    #[cold]
    fn audit(&mut self) {
        self.unaudited_slow_cost = 0;
        let total: usize = self.rules.iter().flatten().map(|own| own.memory()).sum();
        if total > MAX_MEMORY {
            let mean = total / self.rules.iter().flatten().count();
            for cache in &mut self.rules {
                cache.take_if(|own| own.memory() >= mean);
            }
        }
    }
}

fn sort(ends: &mut Vec<End>) {
    /// Fewer are sorted as quickly by comparing.
    const MANY: usize = 48;

    if ends.len() < MANY {
        ends.sort_unstable();
        return;
    }
    let offsets = || ends.iter().map(|end| end.offset);
    let first = offsets().min().unwrap_or(0);
    let width = (offsets().max().unwrap_or(0) - first) as usize + 1;
    if width > 8 * ends.len() {
        ends.sort_unstable();
        return;
    }
    let by_offset = ends.iter().map(|&end| ((end.offset - first) as usize, end));
    *ends = Grouped::new(width, by_offset).into_items();
    for together in ends.chunk_by_mut(|a, b| a.offset == b.offset) {
        together.sort_unstable();
    }
}

impl EndSet {
    /// A scratch that serves this set, and no other.
    pub fn scratch(&self) -> EndsScratch {
        EndsScratch {
            selector: self.selector.new_cache(),
            work: Work::default(),
            buffer: Vec::new(),
            passes: Passes {
                rules: self.rules.iter().map(|_| None).collect(),
                ..Passes::default()
            },
            block_bits: vec![0; self.report_bytes],
        }
    }

    /// Calls `on_match` with each id at each end of a match in `block`, in the order of the ends,
    /// until it breaks.
    pub fn scan(
        &self,
        scratch: &mut EndsScratch,
        block: &[u8],
        on_match: &mut dyn FnMut(Match) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let EndsScratch {
            selector,
            work,
            passes,
            block_bits,
            ..
        } = scratch;
        let text = Text {
            bytes: block,
            base: 0,
        };
        let pass = passes.begin(text, Sequel::Nothing, None);
        work.clear();
        self.add_screened(selector, pass, 0, work, |_| true);
        if work.cursors.is_empty() && work.known.is_empty() && !self.reports.has_combinations() {
            return Continue(());
        }
        self.take_sure_ends(pass, work);
        block_bits.fill(0);
        self.run_all(pass, work, passes, block_bits, on_match)
    }

    /// Takes out the cursors of the rules that can only end with a block, if that is one line. Their
    /// screens are then exact, and have just matched.
    #[inline]
    fn take_sure_ends(&self, pass: Pass<'_>, Work { cursors, known }: &mut Work) {
        let tuning = &self.options.tuning;
        let rule_of = |cursor: &Cursor| &self.rules[cursor.rule.index()];
        let applies = tuning.allows(CodePath::SureEnd)
            && tuning.allows(CodePath::ScreenRules)
            && cursors.iter().any(|cursor| rule_of(cursor).ends_with_block)
            && memchr::memchr(b'\n', pass.text.bytes).is_none();
        if !applies {
            return;
        }
        tuning.enter(CodePath::SureEnd);
        for cursor in cursors.extract_if(.., |cursor| rule_of(cursor).ends_with_block) {
            _ = pass.note(rule_of(&cursor), 0, pass.text.bytes.len() as u64, known);
        }
    }

    /// Runs the rules that have cursors, and reports their ends with the known ones. The cursors that
    /// are left are at the end of a write.
    pub(super) fn run_all(
        &self,
        pass: Pass<'_>,
        Work { cursors, known }: &mut Work,
        passes: &mut Passes,
        state: &mut [u8],
        on_match: &mut dyn FnMut(Match) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let len = pass.text.bytes.len();
        let mut reporter = Reporter::new(&self.reports, state, pass, &mut passes.reporting);
        sort(known);
        let mut known = &known[..];
        let mut until = 0;
        loop {
            let window = (MAX_ENDS / (cursors.len() + 1)).clamp(MIN_WINDOW, MAX_WINDOW);
            let first = cursors.iter().map(|cursor| cursor.at).min();
            until = len.min(first.unwrap_or(len).max(until) + window);
            passes.ends.clear();
            let is_due = |end: &End| until == len || end.offset < pass.text.offset(until);
            let (due, later) = known.split_at(known.partition_point(is_due));
            passes.ends.extend_from_slice(due);
            known = later;
            cursors.retain_mut(|cursor| {
                let run = Run {
                    rule: &self.rules[cursor.rule.index()],
                    pass,
                    options: &self.options,
                    until,
                };
                cursor.at >= until && until < len || passes.advance(&run, cursor)
            });
            sort(&mut passes.ends);
            reporter.report_all(&passes.ends, &mut passes.reporting, on_match)?;
            if until == len {
                return reporter.finish(on_match);
            }
        }
    }
}
