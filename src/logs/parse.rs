//! The usual job of one pattern and its fields: many lines are parsed in lockstep.
//!
//! It would be a waste to select them first while most lines match, or where a filter knows which ones may.

use super::select::Selection;
use super::table::Row;
use super::{Detail, Query};
use crate::engine::backtrack::BATCH_LINES;
use crate::scan::Searcher;
use crate::scan::units::Units;
use crate::simd::line_ends::all_lines;
use crate::util::byte_set::set_bits;
use crate::util::lines::without_ending;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

impl Query {
    /// The selected lines of `text`, with the fields of the only rule.
    pub(super) fn parse_lines(&self, text: &[u8], units: Units<'_>) -> Selection {
        let mut selection = Selection::default();
        let mut done = 0;
        if self.conditions.is_empty() && self.mostly_matches.load(Relaxed) {
            let lines = all_lines(text);
            let mut searcher = self.scanner.searcher();
            self.reserve(&mut selection, lines.len());
            for (number, batch) in lines.chunks(BATCH_LINES).enumerate() {
                self.parse_batch(&mut searcher, text, batch, &mut selection);
                done = batch[batch.len() - 1].end;
                if selection.units.len() < number * BATCH_LINES / 2 {
                    break;
                }
            }
        }
        if done < text.len() {
            let rest = &text[done..];
            let suspects = self
                .conditions
                .is_empty()
                .then(|| self.scanner.searcher().suspect_lines(rest));
            let mut lines = suspects
                .flatten()
                .unwrap_or_else(|| self.select(rest, units, Detail::default()).units);
            for line in &mut lines {
                *line = done + line.start..done + line.end;
            }
            let mut searcher = self.scanner.searcher();
            self.reserve(&mut selection, lines.len());
            for batch in lines.chunks(BATCH_LINES) {
                self.parse_batch(&mut searcher, text, batch, &mut selection);
            }
            let selected_bytes: usize = selection.units.iter().map(Range::len).sum();
            self.mostly_matches
                .store(selected_bytes >= text.len() / 2, Relaxed);
        }
        // A record that is kept keeps the selection.
        if selection.units.len() < selection.units.capacity() / 4 {
            selection.units.shrink_to_fit();
            selection.fields.shrink_to_fit();
        }
        selection.rules = vec![0; selection.units.len()];
        selection.rule_ends = (1..selection.units.len() + 1).collect();
        selection
    }

    fn reserve(&self, selection: &mut Selection, lines: usize) {
        selection.units.reserve(lines);
        selection.fields.reserve(lines, self.field_names().most(0));
    }

    /// Adds those of `lines` that match, and their fields. They have their endings, and are at most [`BATCH_LINES`].
    fn parse_batch(
        &self,
        searcher: &mut Searcher<'_>,
        text: &[u8],
        lines: &[Range<usize>],
        Selection { units, fields, .. }: &mut Selection,
    ) {
        let names = self.field_names();
        let mut contents = [const { 0..0 }; BATCH_LINES];
        for (content, line) in contents.iter_mut().zip(lines) {
            *content = line.start..line.start + without_ending(&text[line.clone()]).len();
        }
        let all = u64::MAX >> (BATCH_LINES - lines.len());
        let mut rows = [Row::default(); BATCH_LINES];
        let mut selected = 0;
        searcher.with_many(
            0,
            (text, &contents[..lines.len()]),
            |searcher, decided, lockstep| {
                if decided.matching != 0 {
                    let (columns, complete) = names.in_lanes(0, lockstep, decided.matching);
                    selected = complete | decided.matching & decided.only_match;
                    fields.add_columns(&columns, selected, &mut rows);
                }
                for lane in set_bits(all & !selected & !decided.failing) {
                    let content = &text[contents[lane].clone()];
                    rows[lane] = fields.new_row();
                    if names.find(
                        searcher,
                        0,
                        (content, 0..content.len()),
                        (fields, &mut rows[lane]),
                    ) {
                        selected |= 1 << lane;
                    }
                }
            },
        );
        if selected == all {
            units.extend_from_slice(lines);
            return fields.rows.extend_from_slice(&rows[..lines.len()]);
        }
        for lane in set_bits(selected) {
            units.push(lines[lane].clone());
            fields.rows.push(rows[lane]);
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::engine::nfa::PatternId;
    use crate::logs::{QueryBuilder, Source};

    /// The fields of each record, and how many lines were decided in lockstep.
    fn parsed(pattern: &str, log: &[u8]) -> (Vec<String>, usize) {
        let query = QueryBuilder::new(pattern).build().unwrap();
        let mut records = Vec::new();
        query.scan(Source::slice(log).threads(1).chunk_size(4096), |event| {
            let crate::logs::Event::Found(record) = event else {
                panic!("{event:?}")
            };
            let fields = record
                .fields()
                .map(|(name, text)| format!("{name}={}", text.escape_ascii()));
            records.push(fields.collect::<Vec<_>>().join(" "));
            std::ops::ControlFlow::Continue(())
        });
        let rules = query.scanner.rules();
        (
            records,
            rules
                .many_of(&mut rules.scratch(), PatternId::new(0))
                .as_ref()
                .unwrap()
                .decided,
        )
    }

    #[test]
    fn nearly_all_lines_are_parsed_in_lockstep() {
        let log = b"GET /a 200\r\nPUT /caf\xe9 404 gone\nnoise\nGET / 200\n".repeat(1000);
        let (records, decided) = parsed(r"^(?<verb>\w+) (?<path>/\S*) \d+(?: (?<why>.+))?$", &log);
        assert_eq!(
            records,
            [
                "verb=GET path=/a",
                r"verb=PUT path=/caf\xe9 why=gone",
                "verb=GET path=/"
            ]
            .map(|one| [one])
            .repeat(1000)
            .concat()
        );
        assert!(decided > 2900, "{decided}");
    }

    #[test]
    fn lines_with_several_gaps_are_decided_in_lockstep() {
        let log = "é b c1 d e\nno digit in here\n1 2 3\n".repeat(1000);
        let (records, decided) = parsed(r"(?<a>.*) (?<b>.*) (?<c>.*)[0-9]", log.as_bytes());
        assert_eq!(records, [r"a=\xc3\xa9 b=b c=c", "a=1 b=2 c="].repeat(1000));
        assert!(decided > 1900, "{decided}");
    }

    #[test]
    fn lines_that_a_filter_suspects_are_decided_in_lockstep() {
        let log = ("nothing of note\n".repeat(5) + "Failed for bob\nFailed twice\n").repeat(1000);
        let (records, decided) = parsed(r"Failed (?<new>new )?\w+ (?<user>\w+)", log.as_bytes());
        assert_eq!(records, ["user=bob"; 1000]);
        // Had they been selected first, only the matching ones would count.
        assert!(decided > 1800, "{decided}");
    }

    #[test]
    fn later_match_adds_the_fields_that_the_first_lacks() {
        let (records, decided) = parsed(r"a=(?<a>\d)|b=(?<b>\d)", &b"b=1 b=2 a=3\n".repeat(100));
        assert_eq!(records, ["b=1 a=3"; 100]);
        assert!(decided > 80, "{decided}");
    }
}
