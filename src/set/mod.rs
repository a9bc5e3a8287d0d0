//! Any number of patterns, from one to a hundred thousand, each served by the method that suits it.
//!
//! One DFA for all would have too many states, and one explosive rule would slow all the others.
//! So [`assign`] sorts the rules into:
//!
//! - whole [`words`] and lines. If there are many, each word or line of the text is looked up;
//! - those that must contain a distinctive piece of text, an *atom*. If there are many, one pass of
//!   an [`index`] finds the atoms, and only the rules that it names are [verified](verify): by
//!   backtracking where the atom is, and by the rule's own DFA if that runs out of budget;
//! - the rest, in [`bundles`], each of which is one [`Matcher`] and takes one pass.
//!
//! Rules that would take many bundles also run as [bit-parallel](bit_parallel) NFAs. Once there is a
//! [sample](learn) of the text, the rules whose atoms are [all over it](crowded) leave the index.

mod assign;
mod atoms;
mod batch;
mod bit_parallel;
mod bundles;
mod cache;
mod confirm;
#[cfg(feature = "logs")]
mod cover;
mod crowded;
mod dense;
mod entries;
mod explain;
mod hashed;
mod index;
mod index_scan;
mod learn;
mod lines;
mod locate;
mod narrow;
mod regions;
mod rule;
mod search;
mod verify;
mod words;

pub(crate) use cache::SetCache;
pub(crate) use lines::LineMatch;
pub(crate) use locate::Locator;

use crate::analysis::factors::Factor;
use crate::engine::backtrack::CodeInterner;
use crate::engine::nfa::{PatternId, Preference};
use crate::meta::groups::Groups;
use crate::meta::{CompileError, Config, Engine, Matcher, Options};
use crate::tuning::Tuning;
use crate::util::Scope;
use crate::util::pool::{Guard, Pool};
use crate::util::stack::BuiltOnce;
use ahash::HashMap;
use bit_parallel::InPlaceOfBundles;
use bundles::Bundle;
use index::Index;
use regex_syntax::hir::{Hir, HirKind};
use rule::{Rule, RuleId};
use std::sync::{Arc, OnceLock};
use words::WordTable;

/// The memory limit for each of three things: the parsed rules, their factors, and their code.
/// Beyond it, they are computed when needed.
const KEPT_BYTES: usize = 16 << 20;

#[derive(Debug)]
struct Indexed {
    id: RuleId,
    /// The length of the longest atom that every window of the rule's best factor can supply.
    atom_len: usize,
    is_anchored: bool,
    /// Empty for a word, or if the factors were not kept. They are then computed again.
    factors: Vec<Factor>,
}

#[derive(Debug)]
pub(crate) struct RuleSet {
    pub(crate) config: Config,
    pub(crate) scope: Scope,
    /// In the order of their patterns. A very large alternation becomes several rules.
    rules: Vec<Rule>,
    bundles: Vec<Bundle>,
    bit_parallel: Option<InPlaceOfBundles>,
    indexed: Vec<Indexed>,
    /// The length of all windows of their factors.
    window_positions: usize,
    /// At most one for words, and one for lines.
    word_tables: Vec<WordTable>,
    /// For a rule, the later patterns that are identical to its own. Their rules are not searched
    /// for.
    duplicates: HashMap<RuleId, Vec<PatternId>>,
    /// Whether the atoms or the code of some rule are [narrowed](narrow).
    overlooks_wide_forms: bool,
    interner: CodeInterner,
    /// The index that is built without a sample of the text.
    blind_index: OnceLock<Box<Index>>,
    /// The one that takes its place once there is a sample.
    sampled_index: OnceLock<Box<Index>>,
    /// Finds the spans of all patterns at once.
    union: OnceLock<Box<Matcher>>,
    /// Selects the lines of all patterns at once, if they are [`dense`].
    selector_of_all: OnceLock<Option<Box<Matcher>>>,
    /// The capture groups of each pattern that has any.
    captures: Vec<Option<Arc<Groups>>>,
    /// Whether the Windows-1252 fallback applies: a line with invalid UTF-8 is matched in a
    /// transcoded copy.
    pub(crate) transcodes: bool,
    /// Whether some rule can match without taking any text.
    pub(crate) can_match_empty: bool,
    /// About how many bytes one NFA for all rules would take.
    nfa_size: usize,
    /// Whether some rule [needs confirming](confirm).
    can_reject: bool,
    pool: Pool<SetCache>,
}

impl RuleSet {
    /// Over [`Scope::Lines`], the patterns apply to each line.
    pub(crate) fn new(config: Config, scope: Scope) -> Result<Self, CompileError> {
        Self::with_parsed(config, Vec::new(), scope)
    }

    /// A set of patterns that are already parsed, for haystacks of any bytes.
    pub(crate) fn of_parsed(patterns: Vec<Hir>, options: Options) -> Self {
        let mut config = Config {
            options,
            ..Config::default()
        };
        config.syntax.unicode = false;
        let mut given = Vec::with_capacity(patterns.len());
        for (number, hir) in patterns.into_iter().enumerate() {
            // A word is cheaper as text. The text of the others only has to tell them apart.
            let word = match hir.kind() {
                HirKind::Literal(literal) => str::from_utf8(&literal.0).ok(),
                _ => None,
            };
            let text = word.map(regex_syntax::escape);
            let text = text.filter(|text| config.syntax.plain_text(text).is_some());
            given.push(text.is_none().then_some(hir));
            config
                .patterns
                .push(text.unwrap_or_else(|| format!("({number})")));
        }
        Self::with_parsed(config, given, Scope::Haystack).expect("nothing is left to refuse")
    }

    fn with_parsed(
        config: Config,
        given: Vec<Option<Hir>>,
        scope: Scope,
    ) -> Result<Self, CompileError> {
        let config = config.settled(scope);
        let rule::Parsed {
            rules,
            captures,
            all_utf8,
            sees_fallback,
            can_match_empty,
            nfa_size,
            can_reject,
        } = rule::parse_all(&config, given)?;
        let transcodes = config.options.cp1252_fallback
            && all_utf8
            && (sees_fallback || can_match_empty)
            && config.syntax.unicode
            && (scope == Scope::Lines || config.syntax.is_across_lines);
        let mut set = Self {
            interner: CodeInterner::default(),
            duplicates: HashMap::default(),
            overlooks_wide_forms: false,
            config,
            scope,
            rules,
            bundles: Vec::new(),
            bit_parallel: None,
            indexed: Vec::new(),
            window_positions: 0,
            word_tables: Vec::new(),
            nfa_size,
            blind_index: OnceLock::new(),
            sampled_index: OnceLock::new(),
            union: OnceLock::new(),
            selector_of_all: OnceLock::new(),
            captures,
            transcodes,
            can_match_empty,
            can_reject,
            pool: Pool::default(),
        };
        set.assign_methods();
        if set.config.options.engine == Engine::Eager {
            set.bundles[0].matcher = set.compile_selector(&set.bundles[0].members)?.into();
            set.union = Box::new(set.compile_union()?).into();
        }
        set.config.tables.clear();
        Ok(set)
    }

    #[inline(always)]
    pub(crate) fn tuning(&self) -> &Tuning {
        &self.config.options.tuning
    }

    pub(crate) fn options(&self, preference: Preference, scope: Scope) -> Options {
        Options {
            preference,
            scope,
            cp1252_fallback: self.transcodes,
            ..self.config.options
        }
    }

    /// A matcher that says whether `rules` match.
    fn compile_selector(&self, rules: &[RuleId]) -> Result<Matcher, CompileError> {
        let patterns = rules
            .iter()
            .map(|&id| self.reduced(id).into_owned().into())
            .collect();
        self.config
            .matcher(patterns, self.options(Preference::All, self.scope))
    }

    /// One matcher for all rules.
    pub(crate) fn compile_all(&self, options: Options) -> Result<Matcher, CompileError> {
        self.config.matcher(
            (0..self.rules.len())
                .map(|index| self.exactly(RuleId::new(index)))
                .collect(),
            options,
        )
    }

    fn compile_union(&self) -> Result<Matcher, CompileError> {
        self.compile_all(self.options(self.config.options.preference, Scope::Haystack))
    }

    /// The matcher that finds the spans of all rules at once.
    fn union(&self) -> &Matcher {
        self.union.get_or_build(|| {
            self.compile_union()
                .map(Box::new)
                .expect("only the eager engine can fail, and it is built early")
        })
    }

    /// Whether any rule has another method than its bundle.
    fn has_lookups(&self) -> bool {
        !self.indexed.is_empty() || !self.word_tables.is_empty() || self.bit_parallel.is_some()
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
        static NONE: std::sync::LazyLock<Arc<Groups>> =
            std::sync::LazyLock::new(|| Arc::new(Groups::of(&Hir::empty().into())));
        self.captures[pattern.index()].as_ref().unwrap_or(&NONE)
    }

    /// About how many bytes the matchers of the bundles and the union take, plus this thread's
    /// caches.
    pub(crate) fn memory(&self) -> usize {
        self.matchers().map(Matcher::memory).sum::<usize>() + self.cache().memory()
    }

    /// The matchers of the bundles and the union that have been built. They may have eager tables.
    pub(crate) fn matchers(&self) -> impl Iterator<Item = &Matcher> {
        self.bundles
            .iter()
            .filter_map(|bundle| bundle.matcher.get())
            .chain(self.union.get().map(Box::as_ref))
    }

    pub(crate) fn cache(&self) -> Guard<'_, SetCache> {
        self.pool.get(|| SetCache::new(self))
    }

    #[inline]
    pub(crate) fn with_cache<R>(&self, search: impl FnOnce(&mut SetCache) -> R) -> R {
        self.pool.with(|| SetCache::new(self), search)
    }
}

#[cfg(test)]
mod tests;
