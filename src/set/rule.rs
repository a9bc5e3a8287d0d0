//! One rule: its source, and the matchers that are made from it when they are needed.

use super::narrow::{narrowed_if_needed, needs_narrowing};
use super::{CompileError, Config, KEPT_BYTES, RuleSet};
use crate::analysis::factors::Factor;
use crate::analysis::reach::{Contents, is_gap, sees_fallback};
use crate::analysis::reduce::{reduced, split_margin, without_rest_of_line};
use crate::analysis::size::{self, estimate_size};
use crate::engine::backtrack::{Code, CodeCompiler, Fidelity};
use crate::engine::nfa::{Looks, PatternId, Preference};
use crate::meta::Matcher;
use crate::meta::groups::Groups;
use crate::syntax::pattern::Pattern;
use crate::syntax::{Extent, Syntax};
use crate::tuning::CodePath;
use crate::util::Scope;
use crate::util::stack::BuiltOnce;
use regex_syntax::hir::{Capture, Hir, HirKind, Repetition};
use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

/// A repeat with a count of up to this is assumed to add few DFA states.
const SHORT_REPEAT: u32 = 6;

/// A rule whose matches have this many bytes may overlap itself too often for any DFA.
const LONG_MATCH: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct RuleId(u32);

impl RuleId {
    pub(super) fn new(index: usize) -> Self {
        Self(u32::try_from(index).expect("fewer than 2^32 rules fit in memory"))
    }

    #[inline]
    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

/// A rule that is a plain literal.
#[derive(Debug)]
pub(super) struct Word {
    pub(super) text: Box<[u8]>,
    /// The word is case-insensitive. Its text is then ASCII.
    pub(super) ignores_case: bool,
}

#[derive(Debug)]
struct Marked {
    pattern: Pattern,
    /// A plain pattern that matches a superset. The index and the bundles search for this.
    screen: Hir,
    /// Whether the screen can match a whole haystack that the pattern does not.
    can_reject: bool,
}

#[derive(Debug)]
enum Form {
    Word(Word),
    Parsed(Box<Hir>),
    /// A pattern with marks: look-around or atomic groups.
    Marked(Box<Marked>),
    Pattern,
}

#[derive(Debug)]
pub(super) struct Rule {
    pub(super) pattern: PatternId,
    source: Form,
    check: OnceLock<Box<Check>>,
    matchers: OnceLock<Box<RuleMatchers>>,
}

/// What the index looks for: a rule's reduced pattern without its [margin](split_margin).
pub(super) struct IndexedPart<'a> {
    pub(super) hir: Cow<'a, Hir>,
    margin: Option<Hir>,
    has_fixed_len: bool,
}

/// The backtracker's code for verifying a candidate. A word needs none.
#[derive(Debug)]
pub(super) struct Check {
    /// The code of the rule's [`IndexedPart`]. `margin` has to match from the start of the haystack
    /// up to where this does.
    pub(super) code: Code,
    pub(super) margin: Option<Box<Code>>,
    /// All matches of the rule have the same length, so those of the code are its spans.
    pub(super) has_fixed_len: bool,
}

#[derive(Debug, Default)]
struct RuleMatchers {
    verifier: OnceLock<Matcher>,
    span_matcher: OnceLock<Box<Matcher>>,
    /// Only for the first rule of a pattern that has become several: the matcher for all of those.
    pattern_union: OnceLock<Box<Matcher>>,
    #[cfg(feature = "logs")]
    coverer: OnceLock<Box<super::cover::Coverer>>,
}

pub(super) struct Parsed {
    pub(super) rules: Vec<Rule>,
    pub(super) captures: Vec<Option<Arc<Groups>>>,
    /// No pattern can match invalid UTF-8.
    pub(super) all_utf8: bool,
    /// Some pattern [could tell](sees_fallback) whether a line was transcoded.
    pub(super) sees_fallback: bool,
    pub(super) can_match_empty: bool,
    /// About how many bytes one NFA for all rules would take.
    pub(super) nfa_size: usize,
    /// Some rule has to be confirmed.
    pub(super) can_reject: bool,
}

/// Parses the patterns of `config`, but for those that are `given` in their place.
pub(super) fn parse_all(
    config: &Config,
    mut given: Vec<Option<Hir>>,
) -> Result<Parsed, CompileError> {
    let mut all = Parsed {
        rules: Vec::with_capacity(config.patterns.len()),
        captures: vec![None; config.patterns.len()],
        all_utf8: true,
        sees_fallback: config.syntax.extent == Extent::Word,
        can_match_empty: false,
        nfa_size: 0,
        can_reject: false,
    };
    let mut errors = Vec::new();
    let mut kept = 0usize;
    for (index, pattern) in config.patterns.iter().enumerate() {
        config.check_size_of_all(all.nfa_size, index)?;
        let mut add = |source| {
            all.rules.push(Rule {
                pattern: PatternId::new(index),
                source,
                check: OnceLock::new(),
                matchers: OnceLock::new(),
            })
        };
        let given = given.get_mut(index).and_then(Option::take);
        let is_given = given.is_some();
        if !is_given && let Some((text, ignores_case)) = config.syntax.plain_text(pattern) {
            all.sees_fallback |= !text.is_ascii();
            all.nfa_size += text.len() * size::STATE;
            add(Form::Word(Word {
                text: text.as_bytes().into(),
                ignores_case,
            }));
            continue;
        }
        match given.map_or_else(|| config.parse(pattern), |hir| Ok(hir.into())) {
            Err(error) => errors.push((index, error)),
            Ok(pattern) => {
                all.all_utf8 &= pattern.parts().all(|part| part.properties().is_utf8());
                let min_len = pattern.hir.properties().minimum_len();
                all.can_match_empty |= min_len.is_none_or(|len| len == 0);
                all.sees_fallback |= pattern.parts().any(sees_fallback);
                all.nfa_size += pattern.parts().map(estimate_size).sum::<usize>();
                all.captures[index] = (pattern.hir.properties().explicit_captures_len() > 0)
                    .then(|| Arc::new(Groups::of(&pattern)));
                if let Some(marks) = &pattern.marks {
                    // The text of a look-behind may lie before the start of a search.
                    let may_reduce = (config.syntax.is_for_lines || !marks.looks_behind())
                        && config.options.tuning.allows(CodePath::Reduce);
                    let exact = may_reduce
                        .then(|| marks.exact_screen(&pattern.hir))
                        .flatten();
                    let can_reject = exact.is_none() && pattern.marks_can_reject();
                    let screen = exact.unwrap_or_else(|| marks.screen(&pattern.hir));
                    add(Form::Marked(Box::new(Marked {
                        pattern,
                        screen,
                        can_reject,
                    })));
                    all.can_reject |= can_reject;
                    continue;
                }
                let hir = pattern.hir;
                kept = kept.saturating_add(estimate_size(&hir));
                match split_alternation(&hir, config) {
                    Some(branches) => branches
                        .into_iter()
                        .for_each(|branch| add(Form::Parsed(Box::new(branch)))),
                    None if is_given || kept <= KEPT_BYTES => add(Form::Parsed(Box::new(hir))),
                    None => add(Form::Pattern),
                }
            }
        }
    }
    if errors.is_empty() {
        Ok(all)
    } else {
        Err(CompileError::Patterns(errors))
    }
}

/// The rules that `hir` becomes, if it is a very large alternation.
fn split_alternation(hir: &Hir, config: &Config) -> Option<Vec<Hir>> {
    let tuning = config.options.tuning;
    if !tuning.allows(CodePath::SplitAlternation) {
        return None;
    }
    let rules = branches(hir, tuning.thresholds.alternation_branches)?;
    tuning.enter(CodePath::SplitAlternation);
    Some(rules)
}

/// Splits `hir` into one pattern for each branch, if it starts with an alternation of more than
/// `most`: `x(a|b)y` becomes `x(a)y` and `x(b)y`.
fn branches(hir: &Hir, most: usize) -> Option<Vec<Hir>> {
    /// The limit in bytes on copying the rest of the pattern for each branch.
    const MAX_COPIED: usize = 64 << 20;

    match hir.kind() {
        HirKind::Alternation(branches) => (branches.len() > most).then(|| branches.clone()),
        HirKind::Capture(capture) => {
            let wrap = |branch| {
                Hir::capture(Capture {
                    index: capture.index,
                    name: capture.name.clone(),
                    sub: Box::new(branch),
                })
            };
            Some(
                branches(&capture.sub, most)?
                    .into_iter()
                    .map(wrap)
                    .collect(),
            )
        }
        HirKind::Concat(pieces) => {
            // A choice before the alternation would outrank the order of its branches, so none is
            // allowed.
            let choice = pieces.iter().position(|piece| {
                !matches!(
                    piece.kind(),
                    HirKind::Look(_) | HirKind::Literal(_) | HirKind::Class(_)
                )
            })?;
            let before = &pieces[..choice];
            let after = &pieces[choice + 1..];
            let inner = branches(&pieces[choice], most)?;
            let copied = before
                .iter()
                .chain(after)
                .map(estimate_size)
                .fold(0, usize::saturating_add);
            (copied.saturating_mul(inner.len()) <= MAX_COPIED).then(|| {
                inner
                    .into_iter()
                    .map(|branch| Hir::concat([before, &[branch], after].concat()))
                    .collect()
            })
        }
        _ => None,
    }
}

impl Word {
    /// The end of the word, if `haystack` has it at `start`.
    #[inline]
    pub(super) fn end_from(&self, haystack: &[u8], start: usize, syntax: &Syntax) -> Option<usize> {
        let end = start + self.text.len();
        let looks = Looks::all(syntax.line_terminator);
        let there = haystack.get(start..end)?;
        let is_there = if self.ignores_case {
            there.eq_ignore_ascii_case(&self.text)
        } else {
            *there == *self.text
        };
        let is_bounded = |(before, after)| {
            looks.holds_at(before, haystack, start) && looks.holds_at(after, haystack, end)
        };
        (is_there && syntax.bounds().is_none_or(is_bounded)).then_some(end)
    }

    /// Whether the word can match characters outside ASCII: in a case-insensitive word, `k` matches
    /// the Kelvin sign and `s` the long s.
    pub(super) fn has_wide_forms(&self, syntax: &Syntax) -> bool {
        self.ignores_case && syntax.unicode && self.text.iter().any(|byte| b"kKsS".contains(byte))
    }
}

impl RuleSet {
    #[inline]
    pub(super) fn word(&self, id: RuleId) -> Option<&Word> {
        if let Form::Word(word) = &self.rules[id.index()].source {
            Some(word)
        } else {
            None
        }
    }

    /// The rule's HIR, if it was kept and has no marks.
    pub(super) fn kept(&self, id: RuleId) -> Option<&Hir> {
        match &self.rules[id.index()].source {
            Form::Parsed(hir) => Some(hir),
            Form::Word(_) | Form::Marked(_) | Form::Pattern => None,
        }
    }

    #[inline]
    fn marked(&self, id: RuleId) -> Option<&Marked> {
        if let Form::Marked(marked) = &self.rules[id.index()].source {
            Some(marked)
        } else {
            None
        }
    }

    /// Whether a match that the index or a bundle reports for the rule is only a candidate.
    #[inline]
    pub(super) fn needs_confirming(&self, id: RuleId) -> bool {
        self.can_reject && self.marked(id).is_some_and(|marked| marked.can_reject)
    }

    pub(crate) fn has_marks(&self) -> bool {
        self.rules
            .iter()
            .any(|rule| matches!(rule.source, Form::Marked(_)))
    }

    /// The rule's full pattern, with any look-around and atomic groups.
    pub(super) fn exactly(&self, id: RuleId) -> Pattern {
        self.marked(id).map_or_else(
            || self.parsed(id).into_owned().into(),
            |marked| marked.pattern.clone(),
        )
    }

    /// The rule's HIR, parsed again if it was not kept. For a rule with marks, this is its screen.
    pub(super) fn parsed(&self, id: RuleId) -> Cow<'_, Hir> {
        let rule = &self.rules[id.index()];
        match &rule.source {
            Form::Parsed(hir) => Cow::Borrowed(hir),
            Form::Marked(marked) => Cow::Borrowed(&marked.screen),
            Form::Word(_) | Form::Pattern => {
                let unlimited = Syntax {
                    size_limit: usize::MAX,
                    nest_limit: u32::MAX,
                    ..self.config.syntax
                };
                let parsed = unlimited.parse(
                    &self.config.patterns[rule.pattern.index()],
                    &self.config.definitions,
                );
                Cow::Owned(parsed.expect("it was parsed before, or is plain text").hir)
            }
        }
    }

    /// The rule's reduced pattern, which has the same `is_match` answers but other spans.
    pub(super) fn reduced(&self, id: RuleId) -> Cow<'_, Hir> {
        self.cut_down(self.parsed(id))
    }

    fn cut_down<'h>(&self, parsed: Cow<'h, Hir>) -> Cow<'h, Hir> {
        let tuning = self.tuning();
        if !tuning.allows(CodePath::Reduce) {
            return parsed;
        }
        let contents = if self.transcodes {
            Contents::Utf8
        } else {
            Contents::AnyBytes
        };
        let is_for_lines = self.scope == Scope::Lines;
        let inner = is_for_lines.then(|| without_rest_of_line(&parsed, contents));
        let inner = inner.flatten();
        let simpler = reduced(inner.as_ref().unwrap_or(&parsed), self.config.syntax.utf8);
        let Some(simpler) = simpler.or(inner) else {
            return parsed;
        };
        tuning.enter(CodePath::Reduce);
        Cow::Owned(simpler)
    }

    pub(super) fn indexed_part(&self, id: RuleId) -> IndexedPart<'_> {
        let parsed = self.parsed(id);
        let min = parsed.properties().minimum_len();
        let max = parsed.properties().maximum_len();
        let has_fixed_len = min.is_some() && min == max && self.marked(id).is_none();
        let reduced = self.cut_down(parsed);
        match split_margin(&reduced).filter(|_| self.tuning().allows(CodePath::Margin)) {
            Some((margin, rest)) => IndexedPart {
                hir: Cow::Owned(rest),
                margin: Some(margin),
                has_fixed_len,
            },
            None => IndexedPart {
                hir: reduced,
                margin: None,
                has_fixed_len,
            },
        }
    }

    /// Whether the rule is unlikely to multiply the states of other rules in the same DFA. Long
    /// counted repeats and gaps such as `.*` do, since the DFA has to track them over any text.
    pub(super) fn combines_safely(&self, id: RuleId) -> bool {
        fn combines_safely(hir: &Hir) -> bool {
            let is_long = |repeat: &Repetition| {
                repeat.max.unwrap_or(repeat.min) > SHORT_REPEAT || is_gap(repeat)
            };
            !matches!(hir.kind(), HirKind::Repetition(repeat) if is_long(repeat))
                && hir.kind().subs().iter().all(combines_safely)
        }
        if let Some(word) = self.word(id) {
            return word.text.len() < LONG_MATCH;
        }
        let reduced = self.reduced(id);
        reduced.properties().minimum_len() < Some(LONG_MATCH) && combines_safely(&reduced)
    }

    /// The factors of a rule's `reduced` pattern from which atoms can be taken.
    pub(super) fn factors(&self, reduced: &Hir) -> Vec<Factor> {
        if !reduced.properties().is_utf8() && needs_narrowing(reduced) {
            return Vec::new();
        }
        super::atoms::factors(&narrowed_if_needed(reduced), self.scope)
    }

    pub(super) fn compile_code(&self, pieces: &[&Hir]) -> Code {
        let line_terminator = self.config.syntax.line_terminator;
        let simd = self.config.options.simd;
        CodeCompiler {
            tuning: self.config.options.tuning,
            fidelity: Fidelity::Narrow,
            line_terminator,
            simd,
            interner: &self.interner,
            marks: None,
        }
        .all_of(pieces)
    }

    #[inline]
    pub(super) fn check(&self, id: RuleId) -> &Check {
        self.ready_check(id)
            .unwrap_or_else(|| self.check_from(id, &self.indexed_part(id)))
    }

    /// As [`check`](Self::check), for a caller that already has the `indexed_part`, which takes
    /// longer to make than its code.
    #[cold]
    pub(super) fn check_from(&self, id: RuleId, indexed_part: &IndexedPart<'_>) -> &Check {
        self.rules[id.index()].check.get_or_build(|| {
            Box::new(Check {
                code: self.compile_code(&[&indexed_part.hir]),
                margin: indexed_part
                    .margin
                    .as_ref()
                    .map(|margin| Box::new(self.compile_code(&[margin]))),
                has_fixed_len: indexed_part.has_fixed_len,
            })
        })
    }

    /// The result of [`check`](Self::check), if it has been compiled already.
    #[inline]
    pub(super) fn ready_check(&self, id: RuleId) -> Option<&Check> {
        self.rules[id.index()].check.get().map(|check| &**check)
    }

    /// The rule's own DFA, which says whether it matches when backtracking runs out of budget.
    #[inline]
    pub(super) fn verifier(&self, id: RuleId) -> &Matcher {
        let matchers = self.rules[id.index()].matchers.get_or_init(Box::default);
        matchers.verifier.get_or_build(|| {
            self.compile_lazy(vec![self.reduced(id).into_owned().into()], Preference::All)
        })
    }

    /// The matcher that finds the rule's spans.
    pub(super) fn span_matcher(&self, id: RuleId) -> &Matcher {
        let matchers = self.rules[id.index()].matchers.get_or_init(Box::default);
        matchers.span_matcher.get_or_build(|| {
            Box::new(self.compile_lazy(vec![self.exactly(id)], self.config.options.preference))
        })
    }

    /// The matcher that finds the spans of `rules`, which are all those of one pattern.
    pub(super) fn pattern_union(&self, rules: Range<usize>) -> &Matcher {
        let matchers = self.rules[rules.start].matchers.get_or_init(Box::default);
        matchers.pattern_union.get_or_build(|| {
            let patterns = rules.map(|index| self.exactly(RuleId::new(index)));
            Box::new(self.compile_lazy(patterns.collect(), self.config.options.preference))
        })
    }

    #[cfg(feature = "logs")]
    pub(super) fn coverer(&self, id: RuleId) -> &super::cover::Coverer {
        let matchers = self.rules[id.index()].matchers.get_or_init(Box::default);
        (matchers.coverer)
            .get_or_build(|| Box::new(super::cover::Coverer::new(self, self.exactly(id))))
    }

    pub(super) fn compile_lazy(&self, patterns: Vec<Pattern>, preference: Preference) -> Matcher {
        let options = self.options(preference, Scope::Haystack);
        self.config
            .matcher(patterns, options.without_eager_table())
            .expect("only the eager engine can fail")
    }
}
