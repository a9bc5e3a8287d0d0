//! Turning lines into output.

use crate::args::{Args, When};
use crate::common::terminal::push_escaped;
use crate::context::{Layout, Placed, Rules, Stretch};
use crate::query::Query;
use crate::select::{count_line_ends, lines_in, split_ending};
use crate::window::{Neighbours, clipped};
use flatdfa::scan::Searcher;
use std::io::IsTerminal;
use std::ops::Range;
use std::path::Path;

/// As far as GNU grep has these, the colours are its own.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Colour {
    Match,
    Name,
    Number,
    Separator,
    Rule,
}

/// How text reaches standard output.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ink {
    pub(crate) colour: bool,
    /// Control characters are spelled out.
    pub(crate) terminal: bool,
}

impl Ink {
    pub(crate) fn new(when: When) -> Self {
        let stdout = std::io::stdout();
        let wanted = || anstream::AutoStream::choice(&stdout) != anstream::ColorChoice::Never;
        Self {
            colour: when == When::Always || when == When::Auto && wanted(),
            terminal: stdout.is_terminal(),
        }
    }

    #[inline]
    pub(crate) fn plain(self, out: &mut Vec<u8>, text: &[u8]) {
        if self.terminal { push_escaped(out, text) } else { out.extend_from_slice(text) }
    }

    #[inline]
    pub(crate) fn coloured(self, out: &mut Vec<u8>, colour: Colour, text: &[u8]) {
        if !self.colour || text.is_empty() {
            return self.plain(out, text);
        }
        out.extend_from_slice(match colour {
            Colour::Match => b"\x1b[1;31m",
            Colour::Rule => b"\x1b[33m",
            Colour::Name => b"\x1b[35m",
            Colour::Number => b"\x1b[32m",
            Colour::Separator => b"\x1b[36m",
        });
        self.plain(out, text);
        out.extend_from_slice(b"\x1b[0m");
    }

    /// Ends the line that had `text`. A colour that it left on does not reach the next.
    #[inline]
    pub(crate) fn end_line(self, out: &mut Vec<u8>, text: &[u8], ending: &[u8]) {
        if self.terminal && text.contains(&0x1b) {
            out.extend_from_slice(b"\x1b[0m");
        }
        out.extend_from_slice(if ending.len() == 2 { b"\r\n" } else { b"\n" });
    }

    pub(crate) fn group_separator(self, out: &mut Vec<u8>) {
        self.coloured(out, Colour::Separator, b"--");
        out.push(b'\n');
    }
}

/// What is printed of each line.
#[derive(Debug)]
pub(crate) struct Format {
    pub(crate) ink: Ink,
    pub(crate) names: bool,
    null: bool,
    pub(crate) numbers: bool,
    offsets: bool,
    only_matching: bool,
    passthru: bool,
    window: Option<usize>,
    show_rule: bool,
    pub(crate) replacement: Option<String>,
    /// Whether `--` stands between lines that are not neighbours.
    pub(crate) groups: bool,
}

impl Format {
    pub(crate) fn new(args: &Args, several_files: bool) -> Self {
        Self {
            ink: Ink::new(args.color),
            names: args.with_filename || several_files && !args.no_filename,
            null: args.null,
            numbers: args.line_number || args.json,
            offsets: args.byte_offset,
            only_matching: args.only_matching,
            passthru: args.passthru,
            window: args.window,
            show_rule: args.show_rule,
            replacement: args.replace.clone(),
            groups: args.context.or(args.before_context).or(args.after_context).is_some(),
        }
    }

    /// A file's name, followed by `separator` or by what `-Z` puts in its place.
    pub(crate) fn name(&self, out: &mut Vec<u8>, name: &Path, separator: u8) {
        self.ink.coloured(out, Colour::Name, name.as_os_str().as_encoded_bytes());
        match separator {
            _ if self.null => out.push(0),
            b'\n' => out.push(b'\n'),
            _ => self.ink.coloured(out, Colour::Separator, &[separator]),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Role {
    Selected,
    Context,
}

impl Role {
    fn separator(self) -> u8 {
        if self == Self::Selected { b':' } else { b'-' }
    }
}

/// Prints one chunk.
pub(crate) struct Printer<'a> {
    format: &'a Format,
    query: &'a Query,
    searcher: Searcher<'a>,
    name: &'a Path,
    out: &'a mut Vec<u8>,
    /// The current line's number and offset.
    number: u64,
    offset: u64,
    /// For `--show-rule`: the rules of the current unit.
    rules: Vec<usize>,
    expanded: Vec<u8>,
}

impl<'a> Printer<'a> {
    pub(crate) fn new(format: &'a Format, query: &'a Query, name: &'a Path, out: &'a mut Vec<u8>) -> Self {
        Self {
            format,
            query,
            searcher: query.scanner.searcher(),
            name,
            out,
            number: 0,
            offset: 0,
            rules: Vec::new(),
            expanded: Vec::new(),
        }
    }

    pub(crate) fn chunk(
        &mut self,
        chunk: Placed<'_>,
        selected: &[Range<usize>],
        layout: &Layout,
        rules: Rules,
    ) {
        let (mut printed_to, mut counted) = (layout.printed_to, 0);
        self.number = layout.lines_before + 1;
        layout.stretches(rules, chunk.text, selected, |stretch| {
            let (text, role) = match stretch {
                Stretch::Lead(text) => {
                    self.offset = chunk.offset - text.len() as u64;
                    self.number = self.number.wrapping_sub(count_line_ends(text));
                    (text, Role::Context)
                }
                Stretch::Context(ref lines) | Stretch::Selected(ref lines) => {
                    self.offset = chunk.offset + lines.start as u64;
                    if self.format.numbers && lines.start > counted {
                        self.number += count_line_ends(&chunk.text[counted..lines.start]);
                    }
                    counted = lines.end;
                    (
                        &chunk.text[lines.clone()],
                        if matches!(stretch, Stretch::Selected(_)) { Role::Selected } else { Role::Context },
                    )
                }
            };
            if self.format.groups && printed_to.is_some_and(|end| end != self.offset) {
                self.format.ink.group_separator(self.out);
            }
            if self.format.show_rule && role == Role::Selected {
                self.query.rules_of(&mut self.searcher, text, &mut self.rules);
            }
            match (role, &self.query.record_start) {
                (Role::Selected, None) => self.line(text, role),
                _ => lines_in(text, 0..text.len()).for_each(|line| self.line(&text[line], role)),
            }
            printed_to = Some(self.offset);
        });
    }

    fn line(&mut self, line: &[u8], role: Role) {
        let (content, ending) = split_ending(line);
        let (format, ink) = (self.format, self.format.ink);
        let has_matches = (role == Role::Selected) != self.query.invert;
        let Self { searcher, out, name, number, offset, query, rules, expanded, .. } = self;
        let prefix = |out: &mut Vec<u8>, column: usize| {
            if format.names {
                format.name(out, name, role.separator());
            }
            for (shown, value) in [(format.numbers, *number), (format.offsets, *offset + column as u64)] {
                if shown {
                    ink.coloured(out, Colour::Number, itoa::Buffer::new().format(value).as_bytes());
                    ink.coloured(out, Colour::Separator, &[role.separator()]);
                }
            }
            for (place, &rule) in rules.iter().enumerate().filter(|_| role == Role::Selected) {
                ink.coloured(out, Colour::Rule, query.scanner.names()[rule].as_bytes());
                ink.coloured(out, Colour::Separator, if place + 1 < rules.len() { b"," } else { b":" });
            }
        };
        let replacement = format.replacement.as_deref();
        if !format.only_matching || format.passthru && !has_matches {
            prefix(out, 0);
            let mut done = None;
            let gap = |out: &mut Vec<u8>, done: Option<usize>, next: Option<usize>| {
                let between = &content[done.unwrap_or(0)..next.unwrap_or(content.len())];
                let [front, cut, back] = clipped(
                    between,
                    format.window,
                    Neighbours { before: done.is_some(), after: next.is_some() },
                );
                ink.plain(out, front);
                if !cut.is_empty() {
                    ink.coloured(out, Colour::Separator, cut);
                    ink.plain(out, back);
                }
            };
            if has_matches && (ink.colour || replacement.is_some() || format.window.is_some()) {
                shown_matches(searcher, content, replacement, expanded, |span, shown| {
                    gap(out, done.replace(span.end), Some(span.start));
                    ink.coloured(out, Colour::Match, shown);
                });
            }
            gap(out, done, None);
            ink.end_line(out, content, ending);
        } else if has_matches && role == Role::Selected {
            shown_matches(searcher, content, replacement, expanded, |span, shown| {
                if !span.is_empty() {
                    prefix(out, span.start);
                    ink.coloured(out, Colour::Match, shown);
                    ink.end_line(out, shown, b"\n");
                }
            });
        }
        self.number = self.number.wrapping_add(1);
        self.offset += line.len() as u64;
    }
}

/// Calls `show` with the span of each match in `line`, and with its text or what replaces that.
pub(crate) fn shown_matches(
    searcher: &mut Searcher<'_>,
    line: &[u8],
    replacement: Option<&str>,
    expanded: &mut Vec<u8>,
    mut show: impl FnMut(Range<usize>, &[u8]),
) {
    match replacement {
        Some(template) if template.contains('$') => {
            searcher.captures(line, |_, captures| {
                expanded.clear();
                captures.expand(template.as_bytes(), expanded);
                show(captures.get_match().range(), expanded);
            });
        }
        Some(text) => searcher.matches(line, |span| show(span, text.as_bytes())),
        None => searcher.matches(line, |span| show(span.clone(), &line[span])),
    }
}
