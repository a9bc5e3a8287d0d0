//! A rule is *crowded* if its atoms are all over a sample of the text, so that verifying them costs
//! more than an automaton that reads every byte. It leaves the index for bit-parallel NFAs or a bundle.

use super::bundles::Bundle;
use super::index::Index;
use super::{RuleId, RuleSet};
use crate::analysis::sample::Sample;
use crate::engine::shift_and::{BLOCK_POSITIONS, Rows, ShiftAnd};
use crate::tuning::{CodePath, cost};

/// The crowded rules, and the methods that they get.
#[derive(Debug, Default)]
pub(super) struct Crowded {
    /// In order.
    pub(super) rules: Vec<RuleId>,
    pub(super) nfas: Option<ShiftAnd<RuleId>>,
    pub(super) bundles: Vec<Bundle>,
}

/// A rule that may be crowded. Its costs are for each byte of the sample.
struct Suspect {
    id: RuleId,
    by_index: f32,
    rows: Option<Rows>,
    by_rows: f32,
    may_share: bool,
}

impl RuleSet {
    /// The rules of `index` that would cost less outside it, on a text like `text`.
    pub(super) fn crowded_rules(&self, index: &Index, text: &[u8]) -> Crowded {
        /// No automaton takes a rule for less.
        const LEAST: f32 = 0.02;

        if text.is_empty() || !self.tuning().allows(CodePath::Crowded) {
            return Crowded::default();
        }
        let sample = Sample::of(text);
        let suspect = |(number, by_index)| {
            let id = RuleId::new(number);
            let priced = self.priced_rows(id, &sample);
            Suspect {
                id,
                by_index,
                may_share: self.may_share(id, priced.as_ref().map(|(rows, _)| rows)),
                by_rows: priced.as_ref().map_or(f32::INFINITY, |&(_, price)| price),
                rows: priced.map(|(rows, _)| rows),
            }
        };
        let costs = self
            .costs_by_index(index, &sample.text)
            .into_iter()
            .enumerate();
        let mut suspects: Vec<_> = costs
            .filter(|&(_, cost)| cost > LEAST)
            .map(suspect)
            .collect();
        suspects.sort_by(|a, b| b.by_index.total_cmp(&a.by_index));

        // A DFA that many rules share is cheapest, and one for a single rule is dearest.
        let mut bundles = self.take_for_bundles(&mut suspects, |own| own.may_share);
        let with_rows = self.take_for_shift_and(&mut suspects);
        bundles.extend(self.take_for_bundles(&mut suspects, |own| !own.may_share));
        let in_bundles = bundles
            .iter()
            .flat_map(|bundle| bundle.members.iter().copied());
        let mut rules: Vec<_> = with_rows
            .iter()
            .map(|&(id, _)| id)
            .chain(in_bundles)
            .collect();
        rules.sort_unstable();
        if !rules.is_empty() {
            self.tuning().enter(CodePath::Crowded);
        }
        Crowded {
            rules,
            nfas: (!with_rows.is_empty())
                .then(|| ShiftAnd::new(&with_rows, self.config.options.simd)),
            bundles,
        }
    }

    /// Takes out of the chosen `suspects`, the dearest first, as many as repay their bundles.
    fn take_for_bundles(
        &self,
        suspects: &mut Vec<Suspect>,
        is_chosen: fn(&Suspect) -> bool,
    ) -> Vec<Bundle> {
        let chosen = || suspects.iter().filter(|own| is_chosen(own));
        let rules: Vec<_> = chosen().map(|own| (own.id, own.may_share)).collect();
        let mut costs = chosen().map(|own| own.by_index);
        let repays = |members: &Vec<RuleId>| {
            costs.by_ref().take(members.len()).sum::<f32>() > cost::DFA_BYTE
        };
        let groups: Vec<_> = self.group(&rules).into_iter().take_while(repays).collect();
        let taken = groups.iter().map(Vec::len).sum();
        suspects
            .extract_if(.., |own| is_chosen(own))
            .take(taken)
            .for_each(drop);
        groups.into_iter().map(Bundle::new).collect()
    }

    /// Takes out the `suspects` that cost less as bit-parallel NFAs, if together they repay those.
    fn take_for_shift_and(&self, suspects: &mut Vec<Suspect>) -> Vec<(RuleId, Rows)> {
        let gains = |own: &Suspect| own.by_rows < own.by_index.min(cost::DFA_BYTE);
        let gaining = || suspects.iter().filter(|own| gains(own));
        let gain: f32 = gaining()
            .map(|own| own.by_index.min(cost::DFA_BYTE) - own.by_rows)
            .sum();
        // The last block costs as much as a full one.
        let width: usize = gaining().flat_map(|own| &own.rows).map(Rows::width).sum();
        let unused =
            (width.next_multiple_of(BLOCK_POSITIONS) - width) as f32 / BLOCK_POSITIONS as f32;
        let repays = gain > unused * cost::shift_and_block(self.config.options.simd);
        if !(repays || self.tuning().ignores_cost) || !self.tuning().allows(CodePath::ShiftAnd) {
            return Vec::new();
        }
        let taken = suspects.extract_if(.., |own| gains(own));
        taken.filter_map(|own| Some((own.id, own.rows?))).collect()
    }
}
