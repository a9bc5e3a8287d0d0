//! Turning lines into output.

use crate::args::Args;
use crate::spool::Spool;
use crate::style::{Colour, Style};
use crate::window::clipped;
use flatdfa::logs::Excerpt;
use flatdfa::scan::{Scanner, Searcher};
use std::ops::Range;
use std::path::Path;

/// Finds the matches in lines, and what is shown for each.
pub(crate) struct Matches<'a> {
    pub(crate) scanner: &'a Scanner,
    pub(crate) searcher: Searcher<'a>,
    pub(crate) replacement: Option<&'a str>,
    expanded: Vec<u8>,
}

impl<'a> Matches<'a> {
    pub(crate) fn new(scanner: &'a Scanner, replacement: Option<&'a str>) -> Self {
        Self {
            scanner,
            searcher: scanner.searcher(),
            replacement,
            expanded: Vec::new(),
        }
    }

    /// Calls `show` with the span of each match in `line`, and with its text or what replaces that.
    pub(crate) fn for_each(&mut self, line: &[u8], mut show: impl FnMut(Range<usize>, &[u8])) {
        match self.replacement {
            Some(template) if template.contains('$') => {
                self.searcher.captures(line, |_, captures| {
                    self.expanded.clear();
                    captures.expand(template.as_bytes(), &mut self.expanded);
                    show(captures.get_match().range(), &self.expanded);
                })
            }
            Some(text) => self
                .searcher
                .matches(line, |span| show(span, text.as_bytes())),
            None => self
                .searcher
                .matches(line, |span| show(span.clone(), &line[span])),
        }
    }
}

/// Whether a match counts on its own, as for `-o`. An empty one does only if some text replaces it.
#[inline]
pub(crate) fn is_shown(span: &Range<usize>, shown: &[u8]) -> bool {
    !span.is_empty() || !shown.is_empty()
}

/// What is printed of each line.
#[derive(Debug)]
pub(crate) struct Format {
    pub(crate) style: Style,
    pub(crate) names: bool,
    null: bool,
    numbers: bool,
    offsets: bool,
    times: bool,
    /// The merge puts in the separators, since only it knows which lines end up as neighbours.
    is_merged: bool,
    only_matching: bool,
    passthru: bool,
    invert: bool,
    window: Option<usize>,
    /// The line that stands between lines that are not neighbours, or nothing.
    pub(crate) group_separator: Vec<u8>,
}

impl Format {
    pub(crate) fn new(args: &Args, several_files: bool) -> Self {
        let style = Style::new(args.color);
        let mut group_separator = Vec::new();
        if args.has_context() && !args.no_group_separator {
            style.coloured(
                &mut group_separator,
                Colour::Separator,
                args.group_separator.as_encoded_bytes(),
            );
            group_separator.push(b'\n');
        }
        Self {
            style,
            names: args.with_filename || several_files && !args.no_filename,
            null: args.null,
            numbers: args.line_number,
            offsets: args.byte_offset,
            times: args.show_time,
            is_merged: args.merge,
            only_matching: args.only_matching,
            passthru: args.passthru,
            invert: args.invert_match,
            window: args.window,
            group_separator,
        }
    }

    /// A file's name, if it is shown, followed by `separator` or by what `-Z` puts in its place.
    #[inline]
    pub(crate) fn name(&self, out: &mut Vec<u8>, name: Option<&Path>, separator: u8) {
        let Some(name) = name else { return };
        self.style
            .coloured(out, Colour::Name, name.as_os_str().as_encoded_bytes());
        match separator {
            _ if self.null => out.push(0),
            b'\n' => out.push(b'\n'),
            _ => self.style.coloured(out, Colour::Separator, &[separator]),
        }
    }

    /// What comes before `line`, or before the `span` of it.
    #[inline]
    fn prefix(
        &self,
        spool: &mut Spool<'_>,
        scanner: &Scanner,
        name: Option<&Path>,
        line: &Excerpt<'_>,
        span: Range<usize>,
    ) {
        let style = self.style;
        let out = &mut spool.bytes;
        let separator = if line.is_selected() { b':' } else { b'-' };
        let number = |out: &mut Vec<u8>, number: u64| {
            style.coloured(
                out,
                Colour::Number,
                itoa::Buffer::new().format(number).as_bytes(),
            );
            style.coloured(out, Colour::Separator, &[separator]);
        };
        self.name(out, name, separator);
        if self.numbers {
            number(out, line.line());
        }
        if self.offsets {
            number(out, line.offsets_of(span).start);
        }
        for (place, &rule) in line.rules().iter().enumerate() {
            style.coloured(out, Colour::Rule, scanner.names()[rule].as_bytes());
            style.coloured(
                out,
                Colour::Separator,
                if place + 1 < line.rules().len() {
                    b","
                } else {
                    b":"
                },
            );
        }
        if self.times {
            if let Some(time) = line.time() {
                spool.push_time(time);
            }
            spool.bytes.push(b'\t');
        }
    }

    #[inline]
    pub(crate) fn line(
        &self,
        spool: &mut Spool<'_>,
        matches: &mut Matches<'_>,
        name: Option<&Path>,
        line: Excerpt<'_>,
    ) {
        let style = self.style;
        let text = line.text();
        let scanner = matches.scanner;
        let has_matches = line.is_selected() != self.invert;
        if line.follows_gap() && !self.is_merged {
            spool.bytes.extend_from_slice(&self.group_separator);
        }
        if !self.only_matching || self.passthru && !has_matches {
            self.prefix(spool, scanner, name, &line, 0..0);
            let mut done = None;
            if has_matches
                && (style.colour || matches.replacement.is_some() || self.window.is_some())
            {
                matches.for_each(text, |span, shown| {
                    self.gap(&mut spool.bytes, text, done, Some(span.start));
                    done = Some(span.end);
                    style.coloured(&mut spool.bytes, Colour::Match, shown);
                });
            }
            self.gap(&mut spool.bytes, text, done, None);
            style.end_line(&mut spool.bytes, text, line.ending());
        } else if has_matches && line.is_selected() {
            let has_prefix = name.is_some()
                || self.numbers
                || self.offsets
                || self.times
                || !line.rules().is_empty();
            matches.for_each(text, |span, shown| {
                if is_shown(&span, shown) {
                    if has_prefix {
                        self.prefix(spool, scanner, name, &line, span);
                    }
                    style.coloured(&mut spool.bytes, Colour::Match, shown);
                    style.end_line(&mut spool.bytes, shown, b"\n");
                    spool.send_if_full();
                }
            });
        }
    }

    /// Writes the part of `text` between two matches, clipped by `--window`. `from` is `None`
    /// before the first match, and `to` after the last.
    #[inline]
    fn gap(&self, out: &mut Vec<u8>, text: &[u8], from: Option<usize>, to: Option<usize>) {
        let [front, cut, back] = clipped(text, from, to, self.window);
        self.style.plain(out, front);
        if !cut.is_empty() {
            self.style.coloured(out, Colour::Separator, cut);
            self.style.plain(out, back);
        }
    }
}
