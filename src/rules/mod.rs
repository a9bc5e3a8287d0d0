//! Any number of patterns, from one to a hundred thousand, each served by the method that suits it.
//!
//! One DFA for all would have too many states, and one explosive rule would slow all the others.
//! So rules are sorted into:
//!
//! - those that must contain a distinctive piece of text. If there are many, one pass of an
//!   [`index`] finds those pieces, and only the rules that it names are verified. That is done
//!   [on the spot](sweep) by backtracking, and by the rule's own DFA if that takes too long;
//! - the rest, in *groups* that each take one pass on the tuned path. Tame rules share a group, and
//!   a rule that could multiply the states of others is alone in one.

mod atoms;
mod confirm;
mod entries;
mod explain;
mod hashed;
mod index;
mod lines;
mod locate;
#[cfg(feature = "logs")]
mod many;
mod narrow;
mod recipe;
mod rule;
mod search;
mod sweep;
mod units;
mod verify;

pub(crate) use lines::LineMatch;
pub(crate) use locate::Locator;
pub(crate) use recipe::{Failure, Recipe};

use crate::backtrack::Commons;
use crate::dfa::hits::Scope;
use crate::groups::{Groups, Resolver};
use crate::legacy::Repaired;
use crate::nfa::{PatternId, Preference};
use crate::plan::factors::Factor;
use crate::plan::{Cache, Config, Engine, Program, SetMethod};
use crate::pool::{Guard, Pool};
use ahash::{HashMap, HashMapExt};
use atoms::{MAX_ATOM, MIN_ATOM};
use index::Index;
use rule::{Rule, RuleId};
use std::sync::{Arc, OnceLock};

/// Up to this many rules are quicker in groups, where vector filters serve them, than in an index.
const MAX_UNINDEXED: usize = 24;
const MAX_GROUP: usize = 24;
/// The limit for each of three things that are kept: the parsed rules, their factors, and their code.
/// For later rules they are worked out when needed.
const KEPT_BYTES: usize = 16 << 20;

/// Rules that are searched for by one program, in which each has its place in `members` for a number.
#[derive(Debug)]
struct Group {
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
    pub(crate) recipe: Recipe,
    scope: Scope,
    /// In the order of their patterns. A very large alternation is several.
    rules: Vec<Rule>,
    groups: Vec<Group>,
    indexed: Vec<Indexed>,
    /// The later patterns that are the same as that of a rule. Their own rules are not searched for.
    twins: HashMap<RuleId, Vec<PatternId>>,
    /// Whether some atoms or codes are [narrowed](narrow).
    overlooks_wide_forms: bool,
    commons: Commons,
    /// The index as chosen blind, and as chosen from a sample of the text.
    indexes: [OnceLock<Index>; 2],
    /// Finds the spans of all patterns at once.
    union: OnceLock<Program>,
    /// For each pattern that has groups.
    captures: Vec<Option<Arc<Groups>>>,
    /// Whether lines with stray bytes are matched in a repaired copy.
    pub(crate) repairs: bool,
    /// Whether some rule [needs confirming](confirm).
    can_reject: bool,
    pool: Pool<Scratch>,
}

/// What one thread needs to search with a [`RuleSet`].
#[derive(Debug, Default)]
pub(crate) struct Scratch {
    groups: Vec<Option<Box<Cache>>>,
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
    sweeper: Option<Box<sweep::Sweeper>>,
    selected: Vec<usize>,
    by_line: Vec<LineMatch>,
    candidates: Vec<RuleId>,
    repaired: Repaired,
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
    pub(crate) fn new(recipe: Recipe, scope: Scope) -> Result<Self, Failure> {
        let recipe = recipe.settled(scope);
        let rule::Parsed {
            rules,
            captures,
            all_utf8,
            can_reject,
        } = rule::parse_all(&recipe)?;
        let repairs =
            recipe.config.legacy && all_utf8 && recipe.syntax.unicode && scope == Scope::Lines;
        let mut set = Self {
            commons: Commons::default(),
            twins: HashMap::default(),
            overlooks_wide_forms: false,
            recipe,
            scope,
            rules,
            groups: Vec::new(),
            indexed: Vec::new(),
            indexes: Default::default(),
            union: OnceLock::new(),
            captures,
            repairs,
            can_reject,
            pool: Pool::default(),
        };
        set.assign_methods();
        if set.recipe.config.engine == Engine::Eager {
            set.groups[0].program = set.compile_selector(&set.groups[0].members)?.into();
            set.union = set.compile_union()?.into();
        }
        set.recipe.tables.clear();
        Ok(set)
    }

    fn assign_methods(&mut self) {
        let all = (0..self.rules.len()).map(RuleId::new);
        let group = |members| Group {
            members,
            program: OnceLock::new(),
        };
        let Config {
            engine,
            forced_method,
            ..
        } = self.recipe.config;
        if engine != Engine::Auto || self.rules.len() == 1 && forced_method.is_none() {
            return self.groups.push(group(all.collect()));
        }
        let distinct = self.without_twins();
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
            .find(|&len| shorter(len) <= MAX_GROUP.min(indexed.len() / 8))
            .unwrap_or(MIN_ATOM);
        rest.extend(
            indexed
                .extract_if(.., |rule| rule.longest < needed)
                .map(|rule| rule.id),
        );
        // The shortest atoms are all over a line, and a group's DFA mostly settles an anchored rule in the line's first bytes.
        let is_better_grouped =
            |rule: &Indexed| rule.longest == MIN_ATOM && rule.is_anchored && self.is_tame(rule.id);
        if forced_method.is_none()
            && indexed
                .iter()
                .filter(|rule| is_better_grouped(rule))
                .count()
                <= MAX_GROUP
        {
            rest.extend(
                indexed
                    .extract_if(.., |rule| is_better_grouped(rule))
                    .map(|rule| rule.id),
            );
        }
        let (tame, wild): (Vec<_>, Vec<_>) = rest
            .into_iter()
            .partition(|&id| forced_method != Some(SetMethod::Alone) && self.is_tame(id));
        self.groups = tame
            .chunks(MAX_GROUP)
            .chain(wild.chunks(1))
            .map(|members| group(members.to_vec()))
            .collect();
        self.indexed = indexed;
    }

    /// The rules that have to be searched for. The others are noted as their twins.
    fn without_twins(&mut self) -> Vec<RuleId> {
        let mut firsts = HashMap::with_capacity(self.rules.len());
        let mut distinct = Vec::with_capacity(self.rules.len());
        let mut start = 0;
        for rules in self.rules.chunk_by(|a, b| a.pattern == b.pattern) {
            let id = RuleId::new(start);
            let pattern = rules[0].pattern;
            let first = *firsts
                .entry(self.recipe.patterns[pattern.index()].as_str())
                .or_insert(id);
            if first != id && rules.len() == 1 {
                self.twins.entry(first).or_default().push(pattern);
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
            word.has_wide_forms(&self.recipe.syntax)
        } else {
            let core = self.core(id);
            rule.factors = self.factors(&core.hir);
            rule.is_anchored = entries::is_anchored(&core.hir);
            rule.longest = rule.factors.iter().map(atoms::shortest).max().unwrap_or(0);
            if *room > 0 && rule.longest >= MIN_ATOM {
                *room = room.saturating_sub(self.check_from(id, &core).code.memory());
            }
            narrow::needs_narrowing(&core.hir)
        };
        self.overlooks_wide_forms |= overlooks_wide_forms;
        (rule.longest >= MIN_ATOM).then_some(rule)
    }

    pub(crate) fn config(&self, preference: Preference, scope: Scope) -> Config {
        Config {
            preference,
            scope,
            legacy: self.repairs,
            ..self.recipe.config
        }
    }

    /// A program that says whether `rules` match.
    fn compile_selector(&self, rules: &[RuleId]) -> Result<Program, Failure> {
        let patterns = rules
            .iter()
            .map(|&id| self.essence(id).into_owned())
            .collect();
        self.recipe
            .program(patterns, self.config(Preference::All, self.scope))
    }

    /// One program for all rules.
    pub(crate) fn compile_all(&self, config: Config) -> Result<Program, Failure> {
        self.recipe.exact_program(
            (0..self.rules.len())
                .map(|index| self.exactly(RuleId::new(index)))
                .collect(),
            config,
        )
    }

    fn compile_union(&self) -> Result<Program, Failure> {
        self.compile_all(self.config(self.recipe.config.preference, Scope::Haystack))
    }

    fn group_program<'s>(&'s self, group: &'s Group) -> &'s Program {
        group.program.get_or_init(|| {
            self.compile_selector(&group.members)
                .expect("only the eager engine can fail, and it is built early")
        })
    }

    fn pattern_of(&self, id: RuleId) -> PatternId {
        self.rules[id.index()].pattern
    }

    /// The pattern of a rule, and its twins.
    #[inline]
    fn patterns_like(&self, id: RuleId) -> impl Iterator<Item = PatternId> {
        let twins = if self.twins.is_empty() {
            None
        } else {
            self.twins.get(&id)
        };
        std::iter::once(self.pattern_of(id)).chain(twins.into_iter().flatten().copied())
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
        self.groups
            .iter()
            .filter_map(|group| group.program.get())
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
        let groups = self.groups.iter().map(|_| None).collect();
        let rules = self.rules.iter().map(|_| None).collect();
        Scratch {
            groups,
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
    /// The cache of group `number`, whose `program` that is.
    #[inline]
    fn group(&mut self, number: usize, program: &Program) -> &mut Cache {
        self.groups[number].get_or_insert_with(|| Box::new(program.new_cache()))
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
            .chain(self.groups.iter().flatten().map(|cache| cache.memory()))
            .sum()
    }

    /// All steps so far, of all methods.
    #[cfg(any(test, fuzzing))]
    pub(crate) fn work(&self) -> u64 {
        let rules = || self.rules.iter().flatten();
        let verifiers = rules().filter_map(|rule| rule.verifier.as_ref());
        let locators = rules().filter_map(|rule| Some(&rule.locator.as_ref()?.0));
        let others = self
            .groups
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
                .sweeper
                .as_ref()
                .map_or(0, |sweeper| sweeper.backtracker.work as u64)
    }

    /// Drops the largest caches if together they hold more than four times what one may.
    fn audit(&mut self, cache_size: usize) {
        /// Adding up takes about as long as searching this many bytes for each rule in use.
        const BYTES_PER_RULE: u64 = 256;

        if self.searched < self.next_audit {
            return;
        }
        self.next_audit =
            self.searched + BYTES_PER_RULE * (self.in_use.len() + self.groups.len()) as u64;
        let total = self.memory();
        if total / 4 > cache_size && self.in_use.len() + self.groups.len() > 1 {
            let mean = total / (self.in_use.len() + self.groups.len());
            self.in_use.retain(|id| {
                self.rules[id.index()]
                    .take_if(|rule| rule.memory() >= mean)
                    .is_none()
            });
            self.groups
                .iter_mut()
                .for_each(|group| _ = group.take_if(|cache| cache.memory() >= mean));
        }
    }
}

#[cfg(test)]
mod tests;
