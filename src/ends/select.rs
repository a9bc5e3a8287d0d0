//! Which rules have to be run over a text, and from where.

use super::rule::Rule;
use super::run::Cursor;
use super::screen::HEAD_LEN;
use super::walk::Text;
use super::{EndSet, RuleNumber, Streaming};
use crate::meta::Options;
use crate::set::{RuleSet, SetCache};
use crate::tuning::CodePath;
use regex_syntax::hir::Hir;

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
}

#[derive(Debug)]
pub(super) struct SelectorCache {
    screens: SetCache,
    anchored_screens: SetCache,
    heads: SetCache,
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
        Self {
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
            screens: SetCache::new(&self.screens.patterns),
            anchored_screens: SetCache::new(&self.anchored_screens.patterns),
            heads: SetCache::new(&self.heads.patterns),
        }
    }
}

impl EndSet {
    /// Adds a cursor at `from` for each rule that `is_wanted`, and whose screen matches from there on.
    #[inline]
    pub(super) fn add_screened(
        &self,
        cache: &mut SelectorCache,
        text: Text<'_>,
        from: usize,
        cursors: &mut Vec<Cursor>,
        is_wanted: impl Fn(RuleNumber) -> bool,
    ) {
        let mut add = |rule| cursors.extend(is_wanted(rule).then(|| Cursor::idle(rule, from)));
        let own = &self.selector;
        own.screens
            .each_matching(&mut cache.screens, text.bytes, from, &mut add);
        if text.base == 0 {
            own.anchored_screens
                .each_matching(&mut cache.anchored_screens, text.bytes, from, add);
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
