//! The usual job of one pattern and its fields: lines are parsed in batches of 64.
//!
//! Selecting the lines first would be a waste while most of them match, or where a prefilter knows
//! which ones may.

use super::select::Selection;
use super::table::FieldRow;
use super::{Detail, Query};
use crate::engine::backtrack::BATCH_LINES;
use crate::meta::CaptureBatch;
use crate::scan::Searcher;
use crate::scan::units::Units;
use crate::simd::line_ends::all_lines;
use crate::tuning::CodePath;
use crate::util::byte_set::set_bits;
use crate::util::lines::without_ending;
use std::ops::Range;

/// What one thread keeps from one chunk to the next.
#[derive(Debug, Default)]
pub(super) struct ParseCache {
    batch: CaptureBatch,
    /// At least half of the last text that this thread selected from was in matching lines.
    mostly_matches: bool,
}

impl Query {
    /// The selected lines of `text`, with the fields of the only rule.
    pub(super) fn parse_lines(&self, text: &[u8], units: Units<'_>) -> Selection {
        let tuning = self.tuning();
        let mut cache = self.parse_caches.get(ParseCache::default);
        let mut selection = Selection::default();
        let mut done = 0;
        if self.conditions.is_empty() && cache.mostly_matches && tuning.allows(CodePath::ParseAll) {
            done = self.parse_while_most_match(text, &mut cache.batch, &mut selection);
        }
        if done < text.len() {
            let mut lines = self.lines_to_parse(&text[done..], units);
            for line in &mut lines {
                *line = done + line.start..done + line.end;
            }
            let mut searcher = self.scanner.searcher();
            self.reserve(&mut selection, lines.len());
            for lines in lines.chunks(BATCH_LINES) {
                self.parse_batch(&mut searcher, &mut cache.batch, text, lines, &mut selection);
            }
            let selected_bytes: usize = selection.units.iter().map(Range::len).sum();
            cache.mostly_matches = selected_bytes >= text.len() / 2;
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

    /// Parses each line of `text` until fewer than half have matched, and gives the position after the last.
    fn parse_while_most_match(
        &self,
        text: &[u8],
        batch: &mut CaptureBatch,
        selection: &mut Selection,
    ) -> usize {
        let tuning = self.tuning();
        let all = all_lines(text);
        let mut searcher = self.scanner.searcher();
        tuning.enter(CodePath::ParseAll);
        self.reserve(selection, all.len());
        for (number, lines) in all.chunks(BATCH_LINES).enumerate() {
            self.parse_batch(&mut searcher, batch, text, lines, selection);
            if selection.units.len() < number * BATCH_LINES / 2 {
                tuning.give_up(CodePath::ParseAll);
                return lines[lines.len() - 1].end;
            }
        }
        text.len()
    }

    /// Lines of `text` among which are all that the query selects.
    fn lines_to_parse(&self, text: &[u8], units: Units<'_>) -> Vec<Range<usize>> {
        let tuning = self.tuning();
        if self.conditions.is_empty()
            && tuning.allows(CodePath::ParseCandidates)
            && let Some(lines) = self.scanner.searcher().candidate_lines(text)
        {
            tuning.enter(CodePath::ParseCandidates);
            return lines;
        }
        self.select_by_patterns(text, units, Detail::default())
            .units
    }

    fn reserve(&self, selection: &mut Selection, lines: usize) {
        selection.units.reserve(lines);
        selection.fields.reserve(lines, self.field_names().most(0));
    }

    /// Adds those of `lines` that match, and their fields. They have their endings, and are at most [`BATCH_LINES`].
    fn parse_batch(
        &self,
        searcher: &mut Searcher<'_>,
        batch: &mut CaptureBatch,
        text: &[u8],
        lines: &[Range<usize>],
        selection: &mut Selection,
    ) {
        let Selection { units, fields, .. } = selection;
        let names = self.field_names();
        let mut contents = [const { 0..0 }; BATCH_LINES];
        for (content, line) in contents.iter_mut().zip(lines) {
            *content = line.start..line.start + without_ending(&text[line.clone()]).len();
        }
        self.scanner
            .rules()
            .captures_batch(text, &contents[..lines.len()], batch);

        // Sets of lines, with a bit for each.
        let all = u64::MAX >> (BATCH_LINES - lines.len());
        let mut selected = 0;
        let mut rows = [FieldRow::default(); BATCH_LINES];
        let decided = batch.decided;
        if decided.matching != 0 {
            let (columns, complete) = names.in_batch(0, batch);
            selected = complete | decided.matching & decided.only_match;
            fields.add_columns(&columns, selected, &mut rows);
        }
        for index in set_bits(all & !selected & !decided.failing) {
            let content = &text[contents[index].clone()];
            rows[index] = fields.new_row();
            if names.find(
                searcher,
                0,
                (content, 0..content.len()),
                (fields, &mut rows[index]),
            ) {
                selected |= 1 << index;
            }
        }
        if selected == all {
            units.extend_from_slice(lines);
            fields.rows.extend_from_slice(&rows[..lines.len()]);
            return;
        }
        for index in set_bits(selected) {
            units.push(lines[index].clone());
            fields.rows.push(rows[index]);
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::logs::{Event, QueryBuilder, Source};
    use crate::tuning::{CodePath, Stats, Tuning};
    use std::ops::ControlFlow::Continue;

    fn fields_with(tuning: Tuning, pattern: &str, log: &[u8]) -> Vec<String> {
        let query = tuning.apply(|| QueryBuilder::new(pattern).build().unwrap());
        let mut records = Vec::new();
        query.scan(Source::slice(log).threads(1).chunk_size(4096), |event| {
            let Event::Found(record) = event else {
                panic!("{event:?}")
            };
            let fields = record
                .fields()
                .map(|(name, text)| format!("{name}={}", text.escape_ascii()));
            records.push(fields.collect::<Vec<_>>().join(" "));
            Continue(())
        });
        records
    }

    /// The fields of each record, and the paths that were taken. They are the same with each of `paths` off.
    fn parsed(pattern: &str, log: &[u8], paths: &[CodePath]) -> (Vec<String>, Stats) {
        let (records, stats) = Stats::collect(|| fields_with(Tuning::FULL.traced(), pattern, log));
        for &path in paths {
            assert!(
                stats.entries(path) > stats.give_ups(path),
                "{path:?} was not taken"
            );
            assert!(
                fields_with(Tuning::FULL.without([path]), pattern, log) == records,
                "{path:?}"
            );
        }
        (records, stats)
    }

    #[test]
    fn nearly_all_lines_are_parsed_in_batches() {
        let log = b"GET /a 200\r\nPUT /caf\xe9 404 gone\nnoise\nGET / 200\n".repeat(1000);
        let pattern = r"^(?<verb>\w+) (?<path>/\S*) \d+(?: (?<why>.+))?$";
        let (records, stats) = parsed(pattern, &log, &[CodePath::LineBatch, CodePath::ParseAll]);
        let expected = [
            "verb=GET path=/a",
            r"verb=PUT path=/caf\xe9 why=gone",
            "verb=GET path=/",
        ];
        assert_eq!(records, expected.repeat(1000));
        // The lines that have to be transcoded are searched one by one.
        assert!(stats.entries(CodePath::Backtrack) < 1100, "{stats:?}");
    }

    #[test]
    fn lines_with_several_gaps_are_decided_in_batches() {
        let log = "é b c1 d e\nno digit in here\n1 2 3\n".repeat(1000);
        let pattern = r"(?<a>.*) (?<b>.*) (?<c>.*)[0-9]";
        let (records, stats) = parsed(pattern, log.as_bytes(), &[CodePath::GapPass]);
        assert_eq!(records, [r"a=\xc3\xa9 b=b c=c", "a=1 b=2 c="].repeat(1000));
        assert!(stats.entries(CodePath::Backtrack) < 100, "{stats:?}");
    }

    #[test]
    fn lines_that_pass_the_prefilter_are_parsed_without_the_dfa() {
        let log = ("nothing of note\n".repeat(5) + "Failed for bob\nFailed twice\n").repeat(1000);
        let pattern = r"Failed (?<new>new )?\w+ (?<user>\w+)";
        let (records, stats) = parsed(pattern, log.as_bytes(), &[CodePath::ParseCandidates]);
        assert_eq!(records, ["user=bob"; 1000]);
        assert!(
            stats.entries(CodePath::ForwardDfa) + stats.entries(CodePath::Backtrack) < 200,
            "{stats:?}"
        );
    }

    #[test]
    fn later_match_adds_the_fields_that_the_first_lacks() {
        let log = b"b=1 b=2 a=3\n".repeat(100);
        let (records, _) = parsed(r"a=(?<a>\d)|b=(?<b>\d)", &log, &[CodePath::LineBatch]);
        assert_eq!(records, ["b=1 a=3"; 100]);
    }
}
