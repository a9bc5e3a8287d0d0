//! The usual job of one pattern and its fields: many lines are parsed in lockstep.
//!
//! While most lines match, it would be a waste to select them first.

use super::select::{Ends, Selection};
use super::{Detail, Query};
use crate::backtrack::LANES;
use crate::plan::lines::{all_lines, without_ending};
use crate::scan::Searcher;
use crate::scan::units::Units;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

impl Query {
    /// The selected lines of `text`, with the fields of the only rule.
    pub(super) fn parse_lines(&self, text: &[u8], units: Units<'_>) -> Selection {
        let (mut selection, mut done) = (Selection::default(), 0);
        if self.conditions.is_empty() && self.mostly_matches.load(Relaxed) {
            let (lines, mut searcher) = (all_lines(text), self.scanner.searcher());
            selection.reserve(lines.len(), self.field_names().most(0));
            for (number, batch) in lines.chunks(LANES).enumerate() {
                self.parse_batch(&mut searcher, text, batch, &mut selection);
                done = batch[batch.len() - 1].end;
                if selection.units.len() < number * LANES / 2 {
                    break;
                }
            }
        }
        if done < text.len() {
            let mut lines = self.select(&text[done..], units, Detail::default()).units;
            let selected_bytes: usize = lines.iter().chain(&selection.units).map(Range::len).sum();
            self.mostly_matches.store(selected_bytes >= text.len() / 2, Relaxed);
            for line in &mut lines {
                *line = done + line.start..done + line.end;
            }
            let mut searcher = self.scanner.searcher();
            selection.reserve(lines.len(), self.field_names().most(0));
            for batch in lines.chunks(LANES) {
                self.parse_batch(&mut searcher, text, batch, &mut selection);
            }
        }
        selection
    }

    /// Adds those of `lines` that match. They have their endings, and are at most [`LANES`].
    fn parse_batch(
        &self,
        searcher: &mut Searcher<'_>,
        text: &[u8],
        lines: &[Range<usize>],
        selection: &mut Selection,
    ) {
        let (names, mut contents) = (self.field_names(), [const { 0..0 }; LANES]);
        for (content, line) in contents.iter_mut().zip(lines) {
            *content = line.start..line.start + without_ending(&text[line.clone()]).len();
        }
        let Selection { units, rules, fields, ends, .. } = selection;
        searcher.with_many(0, (text, &contents[..lines.len()]), |searcher, decided, lockstep| {
            let parsed = (decided.matching != 0).then(|| names.in_lanes(0, lockstep, decided.matching));
            for (lane, (line, content)) in lines.iter().zip(&contents).enumerate() {
                let is_in = |lanes: u64| lanes >> lane & 1 != 0;
                // No further match follows one that takes the rest of the line.
                let is_last = || is_in(decided.matching) && lockstep.group(0)[1].get(lane) == content.len();
                if let Some(parsed) = parsed.as_ref().filter(|parsed| is_in(parsed.complete) || is_last()) {
                    parsed.append(lane, fields);
                } else {
                    let (content, first) = (&text[content.clone()], fields.len());
                    if is_in(decided.failing)
                        || !names.find(searcher, 0, (content, 0..content.len()), (fields, first))
                    {
                        continue;
                    }
                }
                units.push(line.clone());
                rules.push(0);
                ends.push(Ends { rules: rules.len(), fields: fields.len() });
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use crate::logs::{QueryBuilder, Source};
    use crate::nfa::PatternId;

    /// The fields of each record, and how many lines were decided in lockstep.
    fn parsed(pattern: &str, log: &[u8]) -> (Vec<String>, usize) {
        let (query, mut records) = (QueryBuilder::new(pattern).build().unwrap(), Vec::new());
        query.scan(Source::slice(log).threads(1).chunk_size(4096), |event| {
            let crate::logs::Event::Found(record) = event else { panic!("{event:?}") };
            let fields = record.fields().map(|(name, text)| format!("{name}={}", text.escape_ascii()));
            records.push(fields.collect::<Vec<_>>().join(" "));
            std::ops::ControlFlow::Continue(())
        });
        let rules = query.scanner.rules();
        (records, rules.many_of(&mut rules.scratch(), PatternId::new(0)).as_ref().unwrap().decided)
    }

    #[test]
    fn nearly_all_lines_are_parsed_in_lockstep() {
        let log = b"GET /a 200\r\nPUT /caf\xe9 404 gone\nnoise\nGET / 200\n".repeat(1000);
        let (records, decided) = parsed(r"^(?<verb>\w+) (?<path>/\S*) \d+(?: (?<why>.+))?$", &log);
        assert_eq!(
            records,
            ["verb=GET path=/a", r"verb=PUT path=/caf\xe9 why=gone", "verb=GET path=/"]
                .map(|one| [one])
                .repeat(1000)
                .concat()
        );
        assert!(decided > 2900, "{decided}");
    }

    #[test]
    fn later_match_adds_the_fields_that_the_first_lacks() {
        let (records, decided) = parsed(r"a=(?<a>\d)|b=(?<b>\d)", &b"b=1 b=2 a=3\n".repeat(100));
        assert_eq!(records, ["b=1 a=3"; 100]);
        assert!(decided > 80, "{decided}");
    }
}
