//! Which method serves which rule. It is decided when the set is built. Only
//! [crowded](super::crowded) rules move later.

use super::atoms::{self, MAX_ATOM, MIN_ATOM};
use super::bit_parallel::InPlaceOfBundles;
use super::hashed::MIN_STRIDED;
use super::rule::RuleId;
use super::words::{Token, WholeToken, WordTable};
use super::{Bundle, Indexed, KEPT_BYTES, RuleSet, entries, narrow};
use crate::analysis::sample::Sample;
use crate::engine::shift_and::{Rows, ShiftAnd};
use crate::meta::Engine;
use crate::tuning::{CodePath, cost};
use crate::util::byte_set::ByteSet;
use ahash::{HashMap, HashMapExt};

/// Rules with short atoms are left out of the index if they are at most one in this many.
const SHORT_ATOM_SHARE: usize = 8;
/// Bit-parallel NFAs are built only if they can take the place of this many bundles.
const MIN_REPLACED_BUNDLES: usize = 3;
/// A rule that can share a bundle is taken to bear one part in this many of its cost.
const USUAL_SHARERS: f32 = 4.0;

impl RuleSet {
    /// Puts each rule into a word table, the index or a bundle.
    pub(super) fn assign_methods(&mut self) {
        let tuning = *self.tuning();
        let unindexed_rules = tuning.thresholds.unindexed_rules;
        if self.config.options.engine != Engine::Auto || self.rules.len() <= unindexed_rules.min(1)
        {
            self.add_bundle((0..self.rules.len()).map(RuleId::new).collect());
            return;
        }
        let mut rules = self.without_duplicates();
        if tuning.allows(CodePath::WordTable) {
            self.move_to_word_table(Token::Word, &mut rules);
            self.move_to_word_table(Token::Line, &mut rules);
        }
        if tuning.allows(CodePath::Index) && rules.len() > unindexed_rules {
            rules = self.index_what_can_be(rules);
            self.unindex_rules_with_short_atoms(&mut rules);
        }
        self.divide_among_automata(rules);
    }

    /// The rules that have to be searched for. The others are noted as their duplicates.
    fn without_duplicates(&mut self) -> Vec<RuleId> {
        let mut firsts = HashMap::with_capacity(self.rules.len());
        let mut distinct = Vec::with_capacity(self.rules.len());
        let mut start = 0;
        for rules in self.rules.chunk_by(|a, b| a.pattern == b.pattern) {
            let id = RuleId::new(start);
            let pattern = rules[0].pattern;
            let text = self.config.patterns[pattern.index()].as_str();
            let first = *firsts.entry(text).or_insert(id);
            if first != id && rules.len() == 1 {
                self.duplicates.entry(first).or_default().push(pattern);
            } else {
                distinct.extend((start..start + rules.len()).map(RuleId::new));
            }
            start += rules.len();
        }
        distinct
    }

    /// Takes those of `rules` that are each a whole `token` into a table, if they are enough to repay its pass.
    fn move_to_word_table(&mut self, token: Token, rules: &mut Vec<RuleId>) {
        let thresholds = self.tuning().thresholds;
        let as_token = |&id: &RuleId| self.whole_token(id).filter(|own| own.token == token);
        let tokens: Vec<_> = rules.iter().filter_map(as_token).collect();
        let gains = |own: &&WholeToken<'_>| {
            token == Token::Line || own.text.len() < thresholds.indexed_word_len
        };
        if tokens.iter().filter(gains).count() > thresholds.unindexed_rules {
            let is_unicode = self.config.syntax.unicode;
            let table = WordTable::new(token, &tokens, is_unicode, self.config.options.simd);
            rules.retain(|id| as_token(id).is_none());
            self.word_tables.push(table);
        }
    }

    /// Indexes those of `rules` that have atoms, and gives the others.
    fn index_what_can_be(&mut self, rules: Vec<RuleId>) -> Vec<RuleId> {
        let mut others = Vec::new();
        let mut room_for_code = KEPT_BYTES;
        for id in rules {
            let Some(mut rule) = self.try_indexing(id, &mut room_for_code) else {
                others.push(id);
                continue;
            };
            let windows = rule.factors.iter().flat_map(|factor| &factor.windows);
            self.window_positions += windows.map(Vec::len).sum::<usize>();
            if self.window_positions * size_of::<ByteSet>() > KEPT_BYTES {
                rule.factors = Vec::new();
            }
            self.indexed.push(rule);
        }
        others
    }

    /// `None` if the rule has no atoms. Its code is made at once while there is `room` for that.
    fn try_indexing(&mut self, id: RuleId, room: &mut usize) -> Option<Indexed> {
        let mut rule = Indexed {
            id,
            atom_len: 0,
            is_anchored: false,
            factors: Vec::new(),
        };
        let overlooks_wide_forms = if let Some(word) = self.word(id) {
            rule.atom_len = word.text.len().min(MAX_ATOM);
            word.has_wide_forms(&self.config.syntax)
        } else {
            let part = self.indexed_part(id);
            rule.factors = self.factors(&part.hir);
            rule.is_anchored = entries::is_anchored(&part.hir);
            rule.atom_len = rule.factors.iter().map(atoms::shortest).max().unwrap_or(0);
            if *room > 0 && rule.atom_len >= MIN_ATOM {
                *room = room.saturating_sub(self.check_from(id, &part).code.memory());
            }
            narrow::needs_narrowing(&part.hir)
        };
        self.overlooks_wide_forms |= overlooks_wide_forms;
        (rule.atom_len >= MIN_ATOM).then_some(rule)
    }

    /// Moves to `unindexed` the few rules whose atoms are so short that a bundle serves them better.
    fn unindex_rules_with_short_atoms(&mut self, unindexed: &mut Vec<RuleId>) {
        let mut indexed = std::mem::take(&mut self.indexed);
        let one_bundle = self.tuning().thresholds.bundle_rules;

        // They would cost the many others their quickest method, which hashes only long atoms.
        let is_short = |rule: &Indexed| rule.atom_len < MIN_STRIDED;
        let short = indexed.iter().filter(|rule| is_short(rule)).count();
        let is_one_pass = self.tuning().allows(CodePath::ShiftOr)
            && indexed.len() <= self.tuning().thresholds.shift_or_atoms;
        if !is_one_pass && short <= one_bundle.min(indexed.len() / SHORT_ATOM_SHARE) {
            unindexed.extend(
                indexed
                    .extract_if(.., |rule| is_short(rule))
                    .map(|rule| rule.id),
            );
        }

        // Atoms of two bytes are all over a line, and a DFA mostly decides an anchored rule in the line's first bytes.
        let suits_dfa = |rule: &Indexed| {
            rule.atom_len == MIN_ATOM && rule.is_anchored && self.combines_safely(rule.id)
        };
        if !self.tuning().ignores_cost
            && indexed.iter().filter(|rule| suits_dfa(rule)).count() <= one_bundle
        {
            unindexed.extend(
                indexed
                    .extract_if(.., |rule| suits_dfa(rule))
                    .map(|rule| rule.id),
            );
        }
        self.indexed = indexed;
    }

    /// Gives each of `rules` a bundle, and bit-parallel NFAs to those that suit them.
    fn divide_among_automata(&mut self, rules: Vec<RuleId>) {
        let tuning = *self.tuning();
        let is_large = self.rules.len() > tuning.thresholds.unindexed_rules;
        let mut with_rows = Vec::new();
        let mut others = Vec::new();
        let usual_text = Sample::guess();
        for id in rules {
            let priced = (is_large && tuning.allows(CodePath::ShiftAnd))
                .then(|| self.priced_rows(id, &usual_text));
            let sharers = if self.combines_safely(id) {
                USUAL_SHARERS
            } else {
                1.0
            };
            match priced.flatten() {
                Some((rows, price))
                    if price < cost::SHORT_BUNDLE_BYTE / sharers || tuning.ignores_cost =>
                {
                    with_rows.push((id, rows));
                }
                _ => others.push(id),
            }
        }
        let sharing = |(id, rows): &(RuleId, Rows)| (*id, self.may_share(*id, Some(rows)));
        let mut replaceable: Vec<_> = with_rows.iter().map(sharing).collect();
        let mut kept: Vec<_> = others
            .iter()
            .map(|&id| (id, self.combines_safely(id)))
            .collect();
        // One block costs about as much as a few bundles do.
        if self.group(&replaceable).len() < MIN_REPLACED_BUNDLES && !tuning.ignores_cost {
            kept.append(&mut replaceable);
            kept.sort_unstable();
        }
        for members in self.group(&kept) {
            self.add_bundle(members);
        }
        if !replaceable.is_empty() {
            self.bit_parallel = Some(InPlaceOfBundles {
                nfas: ShiftAnd::new(&with_rows, self.config.options.simd),
                first_bundle: self.bundles.len(),
            });
        }
        for members in self.group(&replaceable) {
            self.add_bundle(members);
        }
    }

    /// Whether the rule is unlikely to multiply the states of others in one DFA, also by its `rows`.
    pub(super) fn may_share(&self, id: RuleId, rows: Option<&Rows>) -> bool {
        let most = self.tuning().thresholds.ambiguous_positions;
        self.combines_safely(id) && rows.is_none_or(|rows| rows.ambiguity() < most)
    }

    /// The members of each bundle for `rules`, each of which comes with whether it may share one.
    /// Rules that add few states to a DFA do. A rule that could multiply the states of others is alone.
    pub(super) fn group(&self, rules: &[(RuleId, bool)]) -> Vec<Vec<RuleId>> {
        let are_divided = self.tuning().allows(CodePath::Bundles);
        let those = |sharing: bool| {
            let is_meant =
                move |&&(_, may_share): &&(RuleId, bool)| (may_share || !are_divided) == sharing;
            rules
                .iter()
                .filter(is_meant)
                .map(|&(id, _)| id)
                .collect::<Vec<_>>()
        };
        let most = if are_divided {
            self.tuning().thresholds.bundle_rules
        } else {
            usize::MAX
        };
        let shared = those(true);
        let solitary = those(false);
        shared
            .chunks(most)
            .chain(solitary.chunks(1))
            .map(<[RuleId]>::to_vec)
            .collect()
    }

    fn add_bundle(&mut self, members: Vec<RuleId>) {
        self.bundles.push(Bundle::new(members));
    }
}
