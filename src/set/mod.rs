//! Any number of patterns, from one to a hundred thousand, each served by the method that suits it.
//!
//! One DFA for all would have too many states, and one explosive rule would slow all the others.
//! So rules are sorted into:
//!
//! - those that must contain a distinctive piece of text. If there are many, one pass of an
//!   [`index`] finds those pieces, and only the rules that it names are verified. That is done
//!   [on the spot](index_scan) by backtracking, and by the rule's own DFA if that takes too long;
//! - the rest, in *groups* that each take one pass on the tuned path. Tame rules share a bundle, and
//!   a rule that could multiply the states of others is alone in one.

mod atoms;
mod confirm;
mod entries;
mod explain;
mod hashed;
mod index;
mod index_scan;
mod lines;
mod locate;
#[cfg(feature = "logs")]
mod many;
mod narrow;
mod regions;
mod rule;
mod search;
mod verify;

use crate::meta::{Config, Failure};
pub(crate) use lines::LineMatch;
pub(crate) use locate::Locator;

use crate::analysis::factors::Factor;
use crate::engine::backtrack::CodeInterner;
use crate::engine::nfa::{PatternId, Preference};
use crate::meta::groups::{Groups, Resolver};
use crate::meta::{Cache, Engine, Options, Program, SetMethod};
use crate::util::Scope;
use crate::util::cp1252::Transcoded;
use crate::util::pool::{Guard, Pool};
use ahash::{HashMap, HashMapExt};
use atoms::{MAX_ATOM, MIN_ATOM};
use index::Index;
use rule::{Rule, RuleId};
use std::sync::{Arc, OnceLock};

/// Up to this many rules are quicker in bundles, where vector filters serve them, than in an index.
const MAX_UNINDEXED: usize = 24;
const MAX_BUNDLE: usize = 24;
/// The limit for each of three things that are kept: the parsed rules, their factors, and their code.
/// For later rules they are worked out when needed.
const KEPT_BYTES: usize = 16 << 20;

/// Rules that are searched for by one program, in which each has its place in `members` for a number.
#[derive(Debug)]
struct Bundle {
    members: Vec<RuleId>,
    program: OnceLock<Program>,
}

#[derive(Debug)]
struct Indexed {
    id: RuleId,
    /// The length that all its atoms can have.
    longest: usize,
    is_anchored: bool,
    /// Empty for a word, or if they were not worth keeping.
    factors: Vec<Factor>,
}

#[derive(Debug)]
pub(crate) struct RuleSet {
    pub(crate) config: Config,
    scope: Scope,
    /// In the order of their patterns. A very large alternation is several.
    rules: Vec<Rule>,
    bundles: Vec<Bundle>,
    indexed: Vec<Indexed>,
    /// The later patterns that are the same as that of a rule. Their own rules are not searched for.
    duplicates: HashMap<RuleId, Vec<PatternId>>,
    /// Whether some atoms or codes are [narrowed](narrow).
    overlooks_wide_forms: bool,
    interner: CodeInterner,
    /// The index as chosen blind, and as chosen from a sample of the text.
    indexes: [OnceLock<Index>; 2],
    /// Finds the spans of all patterns at once.
    union: OnceLock<Program>,
    /// For each pattern that has groups.
    captures: Vec<Option<Arc<Groups>>>,
    /// Whether lines with stray bytes are matched in a transcoded copy.
    pub(crate) transcodes: bool,
    /// Whether some rule [needs confirming](confirm).
    can_reject: bool,
    pool: Pool<Scratch>,
}

/// What one thread needs to search with a [`RuleSet`].
#[derive(Debug, Default)]
pub(crate) struct Scratch {
    bundles: Vec<Option<Box<Cache>>>,
    /// For each rule, made when it is first needed.
    rules: Vec<Option<Box<RuleScratch>>>,
    /// The rules that have some.
    in_use: Vec<RuleId>,
    /// The length of all texts so far.
    searched: u64,
    /// When to look again at how much memory the rules hold.
    next_audit: u64,
    union: Option<Box<Cache>>,
    /// How many locators there have been.
    haystacks: u64,
    merge: locate::Merge,
    index_cache: Option<Box<index_scan::IndexCache>>,
    selected: Vec<usize>,
    by_line: Vec<LineMatch>,
    candidates: Vec<RuleId>,
    transcoded: Transcoded,
}

#[derive(Debug, Default)]
struct RuleScratch {
    verifier: Option<Cache>,
    locator: Option<Box<(Cache, Resolver)>>,
    /// Which of [`Scratch::haystacks`] that was last used on.
    haystack: u64,
}

impl RuleSet {
    /// Over [`Scope::Lines`], the patterns apply to each line.
    pub(crate) fn new(config: Config, scope: Scope) -> Result<Self, Failure> {
        let config = config.settled(scope);
        let rule::Parsed {
            rules,
            captures,
            all_utf8,
            can_reject,
        } = rule::parse_all(&config)?;
        let transcodes = config.options.cp1252_fallback
            && all_utf8
            && config.syntax.unicode
            && scope == Scope::Lines;
        let mut set = Self {
            interner: CodeInterner::default(),
            duplicates: HashMap::default(),
            overlooks_wide_forms: false,
            config,
            scope,
            rules,
            bundles: Vec::new(),
            indexed: Vec::new(),
            indexes: Default::default(),
            union: OnceLock::new(),
            captures,
            transcodes,
            can_reject,
            pool: Pool::default(),
        };
        set.assign_methods();
        if set.config.options.engine == Engine::Eager {
            set.bundles[0].program = set.compile_selector(&set.bundles[0].members)?.into();
            set.union = set.compile_union()?.into();
        }
        set.config.tables.clear();
        Ok(set)
    }

    fn assign_methods(&mut self) {
        let all = (0..self.rules.len()).map(RuleId::new);
        let bundle = |members| Bundle {
            members,
            program: OnceLock::new(),
        };
        let Options {
            engine,
            forced_method,
            ..
        } = self.config.options;
        if engine != Engine::Auto || self.rules.len() == 1 && forced_method.is_none() {
            return self.bundles.push(bundle(all.collect()));
        }
        let distinct = self.without_duplicates();
        let may_index = forced_method.map_or(distinct.len() > MAX_UNINDEXED, |method| {
            method != SetMethod::Alone
        });
        let mut indexed = Vec::new();
        let mut rest = Vec::new();
        let mut kept = 0;
        let mut room_for_code = KEPT_BYTES;
        for id in distinct {
            match may_index
                .then(|| self.try_indexing(id, &mut room_for_code))
                .flatten()
            {
                Some(mut rule) => {
                    let windows = rule.factors.iter().flat_map(|factor| &factor.windows);
                    kept += windows
                        .map(|window| size_of_val(&window[..]))
                        .sum::<usize>();
                    if kept > KEPT_BYTES {
                        rule.factors = Vec::new();
                    }
                    indexed.push(rule);
                }
                None => rest.push(id),
            }
        }
        // A few rules with short atoms would cost the many others their quickest method.
        let shorter = |len| indexed.iter().filter(|rule| rule.longest < len).count();
        let needed = (MAX_ATOM - 1..=MAX_ATOM)
            .rev()
            .find(|&len| shorter(len) <= MAX_BUNDLE.min(indexed.len() / 8))
            .unwrap_or(MIN_ATOM);
        rest.extend(
            indexed
                .extract_if(.., |rule| rule.longest < needed)
                .map(|rule| rule.id),
        );
        // The shortest atoms are all over a line, and a bundle's DFA mostly settles an anchored rule in the line's first bytes.
        let is_better_bundled = |rule: &Indexed| {
            rule.longest == MIN_ATOM && rule.is_anchored && self.combines_safely(rule.id)
        };
        if forced_method.is_none()
            && indexed
                .iter()
                .filter(|rule| is_better_bundled(rule))
                .count()
                <= MAX_BUNDLE
        {
            rest.extend(
                indexed
                    .extract_if(.., |rule| is_better_bundled(rule))
                    .map(|rule| rule.id),
            );
        }
        let (combinable, solitary): (Vec<_>, Vec<_>) = rest
            .into_iter()
            .partition(|&id| forced_method != Some(SetMethod::Alone) && self.combines_safely(id));
        self.bundles = combinable
            .chunks(MAX_BUNDLE)
            .chain(solitary.chunks(1))
            .map(|members| bundle(members.to_vec()))
            .collect();
        self.indexed = indexed;
    }

    /// The rules that have to be searched for. The others are noted as their duplicates.
    fn without_duplicates(&mut self) -> Vec<RuleId> {
        let mut firsts = HashMap::with_capacity(self.rules.len());
        let mut distinct = Vec::with_capacity(self.rules.len());
        let mut start = 0;
        for rules in self.rules.chunk_by(|a, b| a.pattern == b.pattern) {
            let id = RuleId::new(start);
            let pattern = rules[0].pattern;
            let first = *firsts
                .entry(self.config.patterns[pattern.index()].as_str())
                .or_insert(id);
            if first != id && rules.len() == 1 {
                self.duplicates.entry(first).or_default().push(pattern);
            } else {
                distinct.extend((start..start + rules.len()).map(RuleId::new));
            }
            start += rules.len();
        }
        distinct
    }

    /// `None` if the rule has no atoms. Its code is made at once while there is `room` for that.
    fn try_indexing(&mut self, id: RuleId, room: &mut usize) -> Option<Indexed> {
        let mut rule = Indexed {
            id,
            longest: 0,
            is_anchored: false,
            factors: Vec::new(),
        };
        let overlooks_wide_forms = if let Some(word) = self.word(id) {
            rule.longest = word.text.len().min(MAX_ATOM);
            word.has_wide_forms(&self.config.syntax)
        } else {
            let indexed_part = self.indexed_part(id);
            rule.factors = self.factors(&indexed_part.hir);
            rule.is_anchored = entries::is_anchored(&indexed_part.hir);
            rule.longest = rule.factors.iter().map(atoms::shortest).max().unwrap_or(0);
            if *room > 0 && rule.longest >= MIN_ATOM {
                *room = room.saturating_sub(self.check_from(id, &indexed_part).code.memory());
            }
            narrow::needs_narrowing(&indexed_part.hir)
        };
        self.overlooks_wide_forms |= overlooks_wide_forms;
        (rule.longest >= MIN_ATOM).then_some(rule)
    }

    pub(crate) fn options(&self, preference: Preference, scope: Scope) -> Options {
        Options {
            preference,
            scope,
            cp1252_fallback: self.transcodes,
            ..self.config.options
        }
    }

    /// A program that says whether `rules` match.
    fn compile_selector(&self, rules: &[RuleId]) -> Result<Program, Failure> {
        let patterns = rules
            .iter()
            .map(|&id| self.reduced(id).into_owned())
            .collect();
        self.config
            .program(patterns, self.options(Preference::All, self.scope))
    }

    /// One program for all rules.
    pub(crate) fn compile_all(&self, options: Options) -> Result<Program, Failure> {
        self.config.exact_program(
            (0..self.rules.len())
                .map(|index| self.exactly(RuleId::new(index)))
                .collect(),
            options,
        )
    }

    fn compile_union(&self) -> Result<Program, Failure> {
        self.compile_all(self.options(self.config.options.preference, Scope::Haystack))
    }

    fn bundle_program<'s>(&'s self, bundle: &'s Bundle) -> &'s Program {
        bundle.program.get_or_init(|| {
            self.compile_selector(&bundle.members)
                .expect("only the eager engine can fail, and it is built early")
        })
    }

    fn pattern_of(&self, id: RuleId) -> PatternId {
        self.rules[id.index()].pattern
    }

    /// The pattern of a rule, and its duplicates.
    #[inline]
    fn patterns_like(&self, id: RuleId) -> impl Iterator<Item = PatternId> {
        let duplicates = if self.duplicates.is_empty() {
            None
        } else {
            self.duplicates.get(&id)
        };
        std::iter::once(self.pattern_of(id)).chain(duplicates.into_iter().flatten().copied())
    }

    /// The groups of `pattern`.
    pub(crate) fn captures(&self, pattern: PatternId) -> &Arc<Groups> {
        static NONE: std::sync::LazyLock<Arc<Groups>> = std::sync::LazyLock::new(|| {
            Arc::new(Groups::of(&regex_syntax::hir::Hir::empty().into()))
        });
        self.captures[pattern.index()].as_ref().unwrap_or(&NONE)
    }

    /// About how many bytes the groups take, with this thread's caches for all rules.
    pub(crate) fn memory(&self) -> usize {
        self.programs().map(Program::memory).sum::<usize>() + self.scratch().memory()
    }

    /// The programs that may have finished tables.
    pub(crate) fn programs(&self) -> impl Iterator<Item = &Program> {
        self.bundles
            .iter()
            .filter_map(|bundle| bundle.program.get())
            .chain(self.union.get())
    }

    pub(crate) fn scratch(&self) -> Guard<'_, Scratch> {
        self.pool.get(|| self.new_scratch())
    }

    #[inline]
    pub(crate) fn with_scratch<R>(&self, search: impl FnOnce(&mut Scratch) -> R) -> R {
        self.pool.with(|| self.new_scratch(), search)
    }

    #[cold]
    fn new_scratch(&self) -> Scratch {
        let bundles = self.bundles.iter().map(|_| None).collect();
        let rules = self.rules.iter().map(|_| None).collect();
        Scratch {
            bundles,
            rules,
            ..Scratch::default()
        }
    }
}

impl RuleScratch {
    fn memory(&self) -> usize {
        let caches = self
            .verifier
            .iter()
            .chain(self.locator.as_ref().map(|locator| &locator.0));
        caches.map(Cache::memory).sum::<usize>()
            + self
                .locator
                .as_ref()
                .map_or(0, |locator| locator.1.memory())
    }
}

impl Scratch {
    /// The cache of bundle `number`, whose `program` that is.
    #[inline]
    fn bundle(&mut self, number: usize, program: &Program) -> &mut Cache {
        self.bundles[number].get_or_insert_with(|| Box::new(program.new_cache()))
    }

    fn rule(&mut self, id: RuleId) -> &mut RuleScratch {
        self.rules[id.index()].get_or_insert_with(|| {
            self.in_use.push(id);
            Box::default()
        })
    }

    fn memory(&self) -> usize {
        let of_rules = self
            .in_use
            .iter()
            .filter_map(|id| self.rules[id.index()].as_deref())
            .map(RuleScratch::memory);
        of_rules
            .chain(self.bundles.iter().flatten().map(|cache| cache.memory()))
            .sum()
    }

    /// All steps so far, of all methods.
    #[cfg(any(test, fuzzing))]
    pub(crate) fn work(&self) -> u64 {
        let rules = || self.rules.iter().flatten();
        let verifiers = rules().filter_map(|rule| rule.verifier.as_ref());
        let locators = rules().filter_map(|rule| Some(&rule.locator.as_ref()?.0));
        let others = self
            .bundles
            .iter()
            .chain([&self.union])
            .filter_map(Option::as_deref);
        verifiers
            .chain(locators)
            .chain(others)
            .map(Cache::work)
            .sum::<u64>()
            + self.searched
            + self
                .index_cache
                .as_ref()
                .map_or(0, |index_cache| index_cache.backtracker.work as u64)
    }

    /// Drops the largest caches if together they hold more than four times what one may.
    fn audit(&mut self, cache_size: usize) {
        /// Adding up takes about as long as searching this many bytes for each rule in use.
        const BYTES_PER_RULE: u64 = 256;

        if self.searched < self.next_audit {
            return;
        }
        self.next_audit =
            self.searched + BYTES_PER_RULE * (self.in_use.len() + self.bundles.len()) as u64;
        let total = self.memory();
        if total / 4 > cache_size && self.in_use.len() + self.bundles.len() > 1 {
            let mean = total / (self.in_use.len() + self.bundles.len());
            self.in_use.retain(|id| {
                self.rules[id.index()]
                    .take_if(|rule| rule.memory() >= mean)
                    .is_none()
            });
            self.bundles
                .iter_mut()
                .for_each(|bundle| _ = bundle.take_if(|cache| cache.memory() >= mean));
        }
    }
}

#[cfg(test)]
mod tests;
