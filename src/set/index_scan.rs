//! The index scan: finding the atoms in a text, and having their rules [verified](super::verify).
//!
//! Candidates are gathered by the thousand, and then verified rule by rule. A rule's code is then
//! in the CPU cache for all but its first candidate, and its branches are predicted well.

use super::entries::{AtomId, Entry, MatchStart};
use super::index::{Finds, Index};
use super::narrow::{first_wide_form, narrowed_text};
use super::regions::{Region, RegionId, Regions};
use super::verify::RuleBudget;
use super::words::WordScan;
use super::{RuleId, RuleSet, SetCache};
use crate::engine::backtrack::Backtracker;
use crate::engine::nfa::graph::Grouped;
use crate::simd::prefetch;
use crate::tuning::{CodePath, cost};
use crate::util::Scope;
use std::mem::take;
use std::ops::ControlFlow::{self, Continue};
use std::ops::Range;

/// Atoms are found this many bytes at a time.
const BLOCK: usize = 16 << 10;
const FIRST_BLOCK: usize = 2 << 10;
/// Candidates are verified once there are this many, or after [`BATCH_BYTES`] of text, which is
/// then still in the CPU cache.
const BATCH: usize = 4096;
const BATCH_BYTES: usize = 192 << 10;
/// The code for this many candidates fits in the first-level cache.
const HANDFUL: usize = 16;

/// What the caller wants to know of each region, which is a line or all of the text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Wanted {
    /// Whether any rule matches.
    Any,
    /// Which rules match.
    All,
    /// Which rules match, with every span of those rules whose spans the index can give: words, and
    /// rules with a fixed length.
    Spans,
}

/// A rule that matches.
#[derive(Clone, Debug)]
pub(super) struct Hit {
    /// Where the region lies in the text, with its ending.
    pub(super) region: Range<usize>,
    pub(super) rule: RuleId,
    pub(super) span: Option<Range<usize>>,
}

/// A word or window of a rule that may be in the text.
#[derive(Clone, Copy, Debug)]
pub(super) struct RuleCandidate {
    pub(super) rule: RuleId,
    pub(super) region: RegionId,
    pub(super) starts: MatchStart,
    /// Where the word or window starts in the region.
    pub(super) window: usize,
}

/// The atoms in one block of a text.
#[derive(Debug, Default)]
struct BlockAtoms {
    finds: Finds,
    /// The region of each atom in `finds`.
    places: Vec<RegionId>,
}

/// What one thread needs to use the index.
#[derive(Debug, Default)]
pub(super) struct IndexCache {
    /// It is taken out while a scan runs.
    block: Option<Box<BlockAtoms>>,
    pub(super) regions: Regions,
    candidates: Vec<RuleCandidate>,
    /// The matches of the current batch, which are reported when it has been verified.
    pub(super) matches: Vec<(RegionId, RuleId)>,
    /// Indexed by rule.
    pub(super) budgets: Vec<RuleBudget>,
    /// `epoch + region.start` identifies a region across scans, so `budgets` needs no clearing.
    pub(super) epoch: u64,
    pub(super) backtracker: Backtracker,
    /// In a trial on a sample, the nanoseconds that each rule has taken. Otherwise it is empty.
    pub(super) costs: Vec<f32>,
}

impl IndexCache {
    #[cold]
    fn new(set: &RuleSet) -> Box<Self> {
        Box::new(Self {
            budgets: vec![RuleBudget::default(); set.rules.len()],
            ..Self::default()
        })
    }

    /// Makes candidates of `entries`, whose atom is at `at`.
    #[inline(always)]
    fn add(&mut self, entries: &[Entry], text: &[u8], at: usize, region: RegionId) {
        let Region { start, is_done, .. } = self.regions[region];
        if is_done {
            return;
        }
        self.backtracker.work += entries.len();
        let text = &text[start..];
        let at = at.saturating_sub(start);
        for entry @ &Entry { rule, starts, .. } in entries {
            if let Some(window) = entry.window(text, at) {
                self.candidates.push(RuleCandidate {
                    rule,
                    region,
                    starts,
                    window,
                });
            }
        }
    }
}

/// One pass of the index over one text.
pub(super) struct IndexScan<'a> {
    pub(super) set: &'a RuleSet,
    pub(super) index: &'a Index,
    pub(super) cache: &'a mut SetCache,
    pub(super) index_cache: &'a mut IndexCache,
    pub(super) text: &'a [u8],
    /// No match may start before this.
    pub(super) from: usize,
    pub(super) scope: Scope,
    pub(super) wanted: Wanted,
    pub(super) on_hit: &'a mut dyn FnMut(Hit) -> ControlFlow<()>,
}

impl RuleSet {
    /// Calls `on_hit` with the rules of the word tables and of the index that match in each region
    /// of `text`, some perhaps several times. Those [crowded](super::crowded) rules that have no
    /// bundles are among them. The set may [learn](super::learn) from `text`.
    pub(super) fn scan_index(
        &self,
        cache: &mut SetCache,
        text: &[u8],
        from: usize,
        scope: Scope,
        wanted: Wanted,
        mut on_hit: impl FnMut(Hit) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        cache.enter_text(text.len());
        for table in &self.word_tables {
            let scan = WordScan {
                set: self,
                table,
                text,
                from,
                scope,
                wanted,
                region: 0..0,
                finds: &mut cache.lookup_meter.finds,
                on_hit: &mut on_hit,
            };
            scan.run()?;
        }
        if self.indexed.is_empty() {
            return Continue(());
        }
        let steps = cache
            .index_cache
            .as_ref()
            .map_or(0, |own| own.backtracker.work);
        let index = self.learned_index(cache, text, steps);
        if let Some(nfas) = &index.crowded.nfas {
            self.scan_bit_parallel(nfas, cache, text, from, scope, &mut on_hit)?;
        }
        let mut index_cache = cache
            .index_cache
            .take()
            .unwrap_or_else(|| IndexCache::new(self));
        self.tuning().enter(CodePath::Index);
        let on_hit = &mut on_hit;
        let mut scan = IndexScan {
            set: self,
            index,
            cache,
            index_cache: &mut index_cache,
            text,
            from,
            scope,
            wanted,
            on_hit,
        };
        let mut flow = scan.run();
        if flow.is_continue() && self.overlooks_wide_forms {
            flow = scan.run_narrowed();
        }
        cache.index_cache = Some(index_cache);
        flow
    }

    /// What each rule of `index` costs for each byte of `sample`.
    pub(super) fn costs_by_index(&self, index: &Index, sample: &[u8]) -> Vec<f32> {
        /// Once the rules have taken this long on average, no more of the sample is needed.
        const ENOUGH: f32 = 4000.0;
        const PIECE: usize = 2 << 10;

        let cache = &mut SetCache::new(self);
        let index_cache = &mut *IndexCache::new(self);
        index_cache.costs = vec![0.0; self.rules.len()];
        let mut finds = Finds::default();
        let mut read = 0;
        for text in sample.chunks(PIECE) {
            index.search(text, 0..text.len(), &mut finds);
            for entry in finds
                .atoms
                .iter()
                .flat_map(|&(_, atom)| index.entries.of(atom))
            {
                index_cache.costs[entry.rule.index()] += cost::ATOM_ENTRY;
            }
            let mut scan = IndexScan {
                set: self,
                index,
                cache,
                index_cache,
                text,
                from: 0,
                scope: Scope::Lines,
                wanted: Wanted::All,
                on_hit: &mut |_| Continue(()),
            };
            _ = scan.run();
            read += text.len();
            if index_cache.costs.iter().sum::<f32>() > ENOUGH * self.indexed.len() as f32 {
                break;
            }
        }
        index_cache
            .costs
            .iter()
            .map(|cost| cost / read as f32)
            .collect()
    }
}

impl IndexScan<'_> {
    /// Resets the state of the previous scan, which may have stopped early.
    fn begin(&mut self) {
        let IndexCache {
            regions,
            candidates,
            matches,
            epoch,
            ..
        } = self.index_cache;
        debug_assert!(matches.is_empty());
        *epoch += 1 + regions.last().map_or(0, |last| last.start as u64);
        regions.clear();
        candidates.clear();
    }

    fn run(&mut self) -> ControlFlow<()> {
        self.begin();
        let mut block = self.index_cache.block.take().unwrap_or_default();
        let flow = self.run_with(&mut block.finds, &mut block.places);
        self.index_cache.block = Some(block);
        flow
    }

    fn run_with(&mut self, finds: &mut Finds, places: &mut Vec<RegionId>) -> ControlFlow<()> {
        let mut start = self.from;
        let mut batch_start = self.from;
        let mut batch_atoms = 0;
        while start < self.text.len() {
            // A caller who wants only the first match should not wait for the atoms of a whole block.
            let end = self
                .text
                .len()
                .min(start + (4 * (start - self.from)).clamp(FIRST_BLOCK, BLOCK));
            self.index.find(self.text, start..end, finds);
            if finds.atoms.is_empty() && self.index_cache.candidates.is_empty() {
                start = end;
                continue;
            }
            self.index_cache.regions.place(
                self.text,
                self.scope,
                &finds.atoms,
                places,
                self.set.tuning(),
            );
            self.cache.lookup_meter.finds += finds.atoms.len() as u64;
            batch_atoms += finds.atoms.len();
            self.gather(&finds.atoms, places)?;
            start = end;
            let is_full =
                self.index_cache.candidates.len() >= BATCH || end - batch_start >= BATCH_BYTES;
            // The caller may want only the first rule that matches a haystack or a long line.
            let last_region = self.index_cache.regions.last();
            let is_within_one = self.scope == Scope::Haystack
                || last_region.is_some_and(|last| last.end > end + BLOCK);
            if is_full || end == self.text.len() || is_within_one {
                self.verify_all()?;
                let goes_by_lines = self.should_go_by_lines(take(&mut batch_atoms));
                let regions = &mut self.index_cache.regions;
                regions.keep_last();
                start = regions
                    .last()
                    .filter(|last| last.is_done)
                    .map_or(end, |last| end.max(last.end));
                if goes_by_lines {
                    start = self.run_by_lines(start, finds, places)?;
                }
                batch_start = start;
            }
        }
        Continue(())
    }

    /// Whether most lines of the batch that has just been verified had a match, and many of its `atoms` each.
    fn should_go_by_lines(&self, atoms: usize) -> bool {
        let tuning = self.set.tuning();
        let regions = &self.index_cache.regions;
        self.scope == Scope::Lines
            && self.wanted == Wanted::Any
            && tuning.allows(CodePath::LineByLine)
            && atoms >= regions.len() * tuning.thresholds.atoms_per_line
            && 2 * regions.count_done() > regions.len()
    }

    /// Searches one line after another from `first` on, each only up to its first match. Stops once that
    /// saves little, and gives the position from which the text is still to be searched.
    fn run_by_lines(
        &mut self,
        first: usize,
        finds: &mut Finds,
        places: &mut Vec<RegionId>,
    ) -> ControlFlow<(), usize> {
        const FIRST_PIECE: usize = 16;

        self.set.tuning().enter(CodePath::LineByLine);
        let mut start = first;
        let mut read = 0;
        while start < self.text.len() && read < BLOCK + (start - first) / 3 * 2 {
            let region = self.index_cache.regions.enter(self.text, self.scope, start);
            let line_end = self.index_cache.regions[region].end;
            let mut len = FIRST_PIECE;
            while start < line_end && !self.index_cache.regions[region].is_done {
                let end = line_end.min(start + len);
                self.index.find(self.text, start..end, finds);
                places.clear();
                places.resize(finds.atoms.len(), region);
                self.cache.lookup_meter.finds += finds.atoms.len() as u64;
                self.gather(&finds.atoms, places)?;
                self.verify_all()?;
                read += end - start;
                start = end;
                len = BLOCK.min(2 * len);
            }
            start = line_end;
            self.index_cache.regions.keep_last();
        }
        Continue(start)
    }

    /// Makes candidates of `atoms`. `places` has the region of each.
    #[inline(never)]
    fn gather(&mut self, atoms: &[(usize, AtomId)], places: &[RegionId]) -> ControlFlow<()> {
        // If very many rules share an atom, the first few may already give the answer.
        let at_once = if self.wanted == Wanted::Any || self.scope == Scope::Haystack {
            HANDFUL
        } else {
            BATCH
        };
        let all = &self.index.entries;
        let text = self.text;
        if self.prefetches() {
            for &(_, atom) in atoms {
                prefetch(&all.of(atom)[0]);
            }
        }
        for (&(at, atom), &region) in atoms.iter().zip(places) {
            let entries = all.of(atom);
            if entries.len() <= at_once && self.index_cache.candidates.len() < 2 * BATCH {
                self.index_cache.add(entries, text, at, region);
                continue;
            }
            std::hint::cold_path();
            for some in entries.chunks(at_once) {
                if self.index_cache.regions[region].is_done {
                    break;
                }
                self.index_cache.add(some, text, at, region);
                self.verify_all()?;
            }
        }
        Continue(())
    }

    fn verify_all(&mut self) -> ControlFlow<()> {
        let mut candidates = take(&mut self.index_cache.candidates);
        let rules = self.set.rules.len();
        let tuning = self.set.tuning();
        let least = (rules / tuning.thresholds.rules_per_candidate).max(4 * HANDFUL);
        let is_worth_sorting = candidates.len() >= least && tuning.allows(CodePath::SortCandidates);
        if is_worth_sorting {
            tuning.enter(CodePath::SortCandidates);
            candidates = Grouped::new(rules, candidates.iter().map(|&one| (one.rule.index(), one)))
                .into_items();
        }
        let flow = candidates.chunks(HANDFUL).try_for_each(|some| {
            self.prefetch(some);
            self.verify_each(some)
        });
        candidates.clear();
        self.index_cache.candidates = candidates;
        flow?;

        let IndexCache {
            regions, matches, ..
        } = self.index_cache;
        if is_worth_sorting && matches.len() > 1 {
            *matches = Grouped::new(
                regions.len(),
                matches.iter().map(|&one| (one.0.index(), one)),
            )
            .into_items();
        }
        matches.drain(..).try_for_each(|(region, rule)| {
            (self.on_hit)(Hit {
                region: regions[region].start..regions[region].end,
                rule,
                span: None,
            })
        })
    }

    /// Whether the rules are too many for their code to stay in the processor's cache.
    #[inline(always)]
    fn prefetches(&self) -> bool {
        let tuning = self.set.tuning();
        self.set.indexed.len() > tuning.thresholds.cached_rules
            && tuning.allows(CodePath::PrefetchRules)
    }

    /// Prefetches the code of the candidates' rules. Reaching a rule's ops takes a chain of loads,
    /// so each link is fetched for all rules before the next, and the cache misses overlap.
    fn prefetch(&self, candidates: &[RuleCandidate]) {
        if !self.prefetches() || candidates.len() == 1 {
            return;
        }
        self.set.tuning().enter(CodePath::PrefetchRules);
        let mut rules = [candidates[0].rule; HANDFUL + 1];
        let mut count = 1;
        for pair in candidates.windows(2) {
            rules[count] = pair[1].rule;
            count += usize::from(pair[0].rule != pair[1].rule);
        }
        let checks = || {
            rules[..count]
                .iter()
                .filter_map(|&rule| self.set.ready_check(rule))
        };
        for rule in &rules[..count] {
            prefetch(&self.set.rules[rule.index()]);
            prefetch(&self.index_cache.budgets[rule.index()]);
        }
        for check in checks() {
            prefetch(check);
        }
        for check in checks() {
            check.code.prefetch();
        }
    }

    /// Searches each region that has a Kelvin sign or a long s again, for the atoms in its
    /// [narrowed](super::narrow) copy.
    fn run_narrowed(&mut self) -> ControlFlow<()> {
        let mut finds = Finds::default();
        let mut done = self.from;
        while let Some((at, ..)) = first_wide_form(&self.text[done..]) {
            self.begin();
            let region = self
                .index_cache
                .regions
                .enter(self.text, self.scope, done + at);
            let Region {
                start, len, end, ..
            } = self.index_cache.regions[region];
            let narrowed = narrowed_text(&self.text[start..][..len]);
            for start in (0..narrowed.len()).step_by(BLOCK) {
                self.index.find(
                    &narrowed,
                    start..narrowed.len().min(start + BLOCK),
                    &mut finds,
                );
                for entry in finds
                    .atoms
                    .iter()
                    .flat_map(|&(_, atom)| self.index.entries.of(atom))
                {
                    self.verify_by_dfa(entry.rule, region)?;
                }
            }
            self.verify_all()?;
            done = end;
        }
        Continue(())
    }
}
