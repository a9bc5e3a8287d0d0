//! Which rules have to be run over a text, and from where.

use super::report::End;
use super::rule::Rule;
use super::run::{Cursor, Pass, Sequel};
use super::screen::HEAD_LEN;
use super::{EndSet, RuleNumber, Streaming};
use crate::engine::nfa::PatternId;
use crate::meta::Options;
use crate::set::{RuleSet, SetCache};
use crate::tuning::CodePath;
use regex_syntax::hir::Hir;
use smallvec::SmallVec;
use std::ops::Range;

/// So many single rules are as quickly run as all their spans are found.
const FEW_SINGLE_RULES: usize = 256;
/// So many ends may be kept from the screens, or in a long text one for every four bytes.
const MAX_KNOWN: usize = 1 << 18;

/// What is to be done in one text.
#[derive(Debug, Default)]
pub(super) struct Work {
    pub(super) cursors: Vec<Cursor>,
    /// Ends for which no rule has to be run.
    pub(super) known: Vec<End>,
}

impl Work {
    #[inline]
    pub(super) fn clear(&mut self) {
        self.cursors.clear();
        self.known.clear();
    }
}

/// A pattern for each of some rules, to be searched for together.
#[derive(Debug)]
struct Group {
    patterns: RuleSet,
    rules: Vec<RuleNumber>,
}

impl Group {
    fn new(rules: &[Rule], options: Options, pattern_of: impl Fn(&Rule) -> Option<&Hir>) -> Self {
        let numbered = (0..).map(RuleNumber).zip(rules);
        let (rules, patterns) = numbered
            .filter_map(|(number, rule)| Some((number, pattern_of(rule)?.clone())))
            .unzip();
        Self {
            patterns: RuleSet::of_parsed(patterns, options),
            rules,
        }
    }

    /// Calls `on_rule` with each rule whose pattern matches in `bytes` from `from` on.
    #[inline]
    fn each_matching(
        &self,
        cache: &mut SetCache,
        bytes: &[u8],
        from: usize,
        mut on_rule: impl FnMut(RuleNumber),
    ) {
        let tuning = self.patterns.tuning();
        if tuning.allows(CodePath::ScreenRules) && !self.rules.is_empty() {
            tuning.enter(CodePath::ScreenRules);
            for pattern in self.patterns.matching(cache, bytes, from) {
                on_rule(self.rules[pattern.index()]);
            }
        } else {
            self.rules.iter().copied().for_each(on_rule);
        }
    }
}

#[derive(Debug)]
pub(super) struct Selector {
    screens: Group,
    /// The screens of anchored rules, which a stream needs only at its start.
    anchored_screens: Group,
    /// The heads of [local](super::screen::Local) rules.
    heads: Group,
    /// The longest match of those that can hold a newline.
    longest_local: usize,
    /// Whether `screens` is asked for spans, so that rules of a fixed length need not be run. Each
    /// would otherwise search the text again, which takes long for a list of words.
    wants_spans: bool,
}

#[derive(Debug)]
pub(super) struct SelectorCache {
    screens: SetCache,
    anchored_screens: SetCache,
    heads: SetCache,
    /// For each rule, while the screens are searched: whether it has been given a cursor.
    has_cursor: Vec<bool>,
}

impl Selector {
    pub(super) fn new(rules: &[Rule], options: Options, streaming: Streaming) -> Self {
        let is_apart = |rule: &Rule| rule.is_anchored && streaming == Streaming::Yes;
        let reaches = rules
            .iter()
            .filter_map(|rule| Some(rule.local.as_ref()?.reach));
        let lens = reaches
            .filter(|reach| reach.bytes.contains(b'\n'))
            .map(|reach| reach.len);
        let fixed = || rules.iter().filter(|rule| rule.is_own_fixed_screen);
        let gains = fixed().any(|rule| !rule.is_single) || fixed().count() > FEW_SINGLE_RULES;
        Self {
            wants_spans: gains
                && options.tuning.allows(CodePath::IndexSpans)
                && options.tuning.allows(CodePath::ScreenRules),
            screens: Group::new(rules, options, |rule| {
                (!is_apart(rule)).then_some(&rule.screen)
            }),
            anchored_screens: Group::new(rules, options, |rule| {
                is_apart(rule).then_some(&rule.screen)
            }),
            heads: Group::new(rules, options, |rule| Some(&rule.local.as_ref()?.head)),
            longest_local: lens.max().unwrap_or(0),
        }
    }

    pub(super) fn new_cache(&self) -> SelectorCache {
        SelectorCache {
            has_cursor: vec![false; self.screens.rules.len()],
            screens: SetCache::new(&self.screens.patterns),
            anchored_screens: SetCache::new(&self.anchored_screens.patterns),
            heads: SetCache::new(&self.heads.patterns),
        }
    }
}

impl EndSet {
    /// Adds a cursor at `from` for each rule that `is_wanted`, and whose screen matches from there on.
    /// If the screen gives all ends of a rule, they are added to `known` instead.
    #[inline]
    pub(super) fn add_screened(
        &self,
        cache: &mut SelectorCache,
        pass: Pass<'_>,
        from: usize,
        Work { cursors, known }: &mut Work,
        is_wanted: impl Fn(RuleNumber) -> bool,
    ) {
        let own = &self.selector;
        let bytes = pass.text.bytes;
        let mut add = |rule| cursors.extend(is_wanted(rule).then(|| Cursor::idle(rule, from)));
        if pass.text.base == 0 {
            own.anchored_screens
                .each_matching(&mut cache.anchored_screens, bytes, from, &mut add);
        }
        if !own.wants_spans {
            own.screens
                .each_matching(&mut cache.screens, bytes, from, add);
            return;
        }
        let mut marked = SmallVec::<[usize; 16]>::new();
        let most_known = MAX_KNOWN.max(bytes.len() / 4);
        let on_match = |pattern: PatternId, span: Option<Range<usize>>| {
            let number = own.screens.rules[pattern.index()];
            let rule = &self.rules[number.index()];
            let is_sure = |span: &Range<usize>| {
                let may_wait =
                    rule.may_wait && pass.sequel == Sequel::Unknown && span.end == bytes.len();
                rule.is_own_fixed_screen && !may_wait && known.len() < most_known
            };
            if let Some(span) = span.filter(is_sure) {
                _ = pass.note(
                    rule,
                    pass.text.offset(span.start),
                    pass.text.offset(span.end),
                    known,
                );
            } else if !std::mem::replace(&mut cache.has_cursor[pattern.index()], true) {
                marked.push(pattern.index());
                add(number);
            }
        };
        own.screens
            .patterns
            .which_with_spans(&mut cache.screens, bytes, from, on_match);
        for place in marked {
            cache.has_cursor[place] = false;
        }
    }

    /// Sees to it that each local rule is walked to the end of a write, if a thread that starts from
    /// `from` on may be alive there and no longer young.
    pub(super) fn add_unfinished(
        &self,
        cache: &mut SelectorCache,
        bytes: &[u8],
        from: usize,
        cursors: &mut Vec<Cursor>,
    ) {
        let own = &self.selector;
        if own.heads.rules.is_empty() {
            return;
        }
        let last_line = memchr::memrchr(b'\n', bytes).map_or(0, |newline| newline + 1);
        let first = last_line
            .min(bytes.len().saturating_sub(own.longest_local))
            .max(from);
        own.heads
            .each_matching(&mut cache.heads, bytes, first, |rule| {
                let local = self.rules[rule.index()]
                    .local
                    .as_ref()
                    .expect("it has a head");
                let start = local.reach.back_from(bytes, first, bytes.len());
                if bytes.len() - start > HEAD_LEN {
                    cursors.push(Cursor {
                        unskipped_from: start,
                        ..Cursor::idle(rule, start)
                    });
                }
            });
        cursors.sort_by_key(|cursor| cursor.rule.index());
        cursors.dedup_by(|later, earlier| {
            let is_same = later.rule == earlier.rule;
            if is_same {
                earlier.unskipped_from = later.unskipped_from;
            }
            is_same
        });
    }
}
