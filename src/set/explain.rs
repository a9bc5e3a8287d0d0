//! Which method serves which rules, in words.

use super::{RuleId, RuleSet};

impl RuleSet {
    /// Describes how `text` would be searched, in lines of the form `key: value`.
    pub(crate) fn explain(&self, text: &[u8]) -> String {
        let mut lines = Vec::new();
        if self.rules.len() == 1 {
            let strategy = self.span_matcher(RuleId::new(0)).describe_strategy();
            lines.push(format!("strategy: {strategy}"));
        } else {
            lines.push(format!("strategy: a set of {} rules", self.rules.len()));
        }
        lines.push(
            "That is how matches are found, as for -o. Lines are selected as follows.".to_owned(),
        );
        for table in &self.word_tables {
            lines.push(format!(
                "word table: {} whole words or lines",
                table.rule_count
            ));
        }
        if !self.indexed.is_empty() {
            let index = self.index(text);
            let methods = [
                index.hashed.first().map(|_| "hashing".to_owned()),
                index
                    .table
                    .as_ref()
                    .map(|table| format!("an Aho-Corasick automaton of {} states", table.states)),
            ];
            let methods: Vec<_> = methods.into_iter().flatten().collect();
            lines.push(format!(
                "index: {} rules, by {} pieces of their text, found with {}",
                self.indexed.len() - index.crowded.rules.len(),
                index.entries.atoms.len(),
                methods.join(" and ")
            ));
        }
        let nfas = [
            self.sampled_index
                .get()
                .and_then(|index| index.crowded.nfas.as_ref())
                .map(|nfas| (nfas, "whose atoms are common")),
            self.in_place_of_bundles(text.len())
                .map(|own| (&own.nfas, "without atoms")),
        ];
        for (nfas, rules) in nfas.into_iter().flatten() {
            let blocks = nfas.block_count();
            lines.push(format!("shift-and: rules {rules}, in {blocks} × 1024 bits"));
        }
        if self.can_reject {
            lines.push(
                concat!(
                "look-around and atomic groups: the plan is that of the screen, which leaves them out. ",
                "The backtracker confirms its lines, until lookaround-nfa is cheaper and takes a route of its own."
            )
                    .to_owned(),
            );
        }
        for (_, bundle) in self.bundles_for(text.len()) {
            if self.bundles.len() > 1 || self.has_lookups() {
                let numbers: Vec<_> = bundle
                    .members
                    .iter()
                    .map(|&rule| (self.pattern_of(rule).index() + 1).to_string())
                    .collect();
                lines.push(format!(
                    "\nsearched together: pattern {}",
                    numbers.join(", ")
                ));
            }
            lines.extend(self.bundle_matcher(bundle).explain_route(text));
        }
        lines.into_iter().map(|line| line + "\n").collect()
    }
}
