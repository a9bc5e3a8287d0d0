//! `--json`: one object for each selected line or record.

use crate::common::json::push_string;
use crate::context::Placed;
use crate::query::Query;
use crate::select::{contents, count_line_ends, split_ending};
use std::ops::Range;
use std::path::Path;

/// The items of an array or the members of an object, as they are being written.
struct List<'a>(&'a mut Vec<u8>, bool);

impl List<'_> {
    fn item(&mut self) -> &mut Vec<u8> {
        self.0.extend(std::mem::replace(&mut self.1, true).then_some(b','));
        self.0
    }

    fn member(&mut self, key: &str) -> &mut Vec<u8> {
        push_string(self.item(), key.as_bytes());
        self.0.push(b':');
        self.0
    }

    fn number(&mut self, key: &str, value: u64) {
        self.member(key).extend_from_slice(itoa::Buffer::new().format(value).as_bytes());
    }
}

fn enclosed(out: &mut Vec<u8>, [open, close]: &[u8; 2], fill: impl FnOnce(&mut List<'_>)) {
    out.push(*open);
    fill(&mut List(out, false));
    out.push(*close);
}

pub(crate) fn print(
    out: &mut Vec<u8>,
    query: &Query,
    replacement: Option<&str>,
    name: &Path,
    chunk: Placed<'_>,
    selected: &[Range<usize>],
    lines_before: u64,
) {
    let (scanner, mut searcher) = (&query.scanner, query.scanner.searcher());
    let (mut number, mut counted, mut rules, mut expanded) = (lines_before + 1, 0, Vec::new(), Vec::new());
    for unit in selected {
        number += count_line_ends(&chunk.text[std::mem::replace(&mut counted, unit.start)..unit.start]);
        let text = &chunk.text[unit.clone()];
        query.rules_of(&mut searcher, text, &mut rules);
        enclosed(out, b"{}", |object| {
            push_string(object.member("path"), name.as_os_str().as_encoded_bytes());
            object.number("line", number);
            object.number("offset", chunk.offset + unit.start as u64);
            push_string(object.member("text"), split_ending(text).0);
            enclosed(object.member("rules"), b"[]", |names| {
                rules.iter().for_each(|&rule| push_string(names.item(), scanner.names()[rule].as_bytes()))
            });
            enclosed(object.member("matches"), b"[]", |matches| {
                for (start, line) in contents(text).filter(|_| !rules.is_empty()) {
                    let mut add = |span: Range<usize>, replaced: Option<&[u8]>| {
                        enclosed(matches.item(), b"{}", |found| {
                            found.number("start", (start + span.start) as u64);
                            found.number("end", (start + span.end) as u64);
                            push_string(found.member("text"), &line[span]);
                            replaced
                                .into_iter()
                                .for_each(|text| push_string(found.member("replacement"), text));
                        });
                    };
                    crate::print::shown_matches(
                        &mut searcher,
                        line,
                        replacement,
                        &mut expanded,
                        |span, shown| add(span, replacement.map(|_| shown)),
                    );
                }
            });
            // Of groups with the same name, the first that takes part wins, by rule and then by position.
            enclosed(object.member("fields"), b"{}", |fields| {
                let mut written = Vec::new();
                for &rule in
                    rules.iter().filter(|&&rule| scanner.capture_names(rule).flatten().next().is_some())
                {
                    for (_, line) in contents(text) {
                        searcher.captures_of(rule, line, |groups| {
                            for (name, group) in scanner
                                .capture_names(rule)
                                .zip(groups.iter())
                                .filter_map(|(name, group)| name.zip(group))
                            {
                                if !written.contains(&name) {
                                    written.push(name);
                                    push_string(fields.member(name), group.as_bytes());
                                }
                            }
                        });
                    }
                }
            });
        });
        out.push(b'\n');
    }
}
