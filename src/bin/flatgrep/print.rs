//! Turning lines into output.

use crate::args::Args;
use crate::matches::{BatchMatches, Matches, is_shown};
use crate::spool::Spool;
use crate::style::{Colour, Style};
use crate::table::Table;
use crate::window::clipped;
use flatdfa::internal::position_of;
use flatdfa::logs::Excerpt;
use flatdfa::scan::Scanner;
use std::ops::Range;
use std::path::Path;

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
    /// What is printed depends on where the matches are.
    pub(crate) shows_matches: bool,
    /// A line that is not selected may have matches all the same, and those are replaced too.
    replaces_in_context: bool,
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
            names: args.with_filename && !args.csv || several_files && !args.no_filename,
            null: args.null,
            numbers: args.line_number,
            offsets: args.byte_offset,
            times: args.show_time,
            is_merged: args.merge,
            shows_matches: style.colour
                || args.replace.is_some()
                || args.window.is_some()
                || args.only_matching,
            replaces_in_context: args.replace.is_some() && args.can_drop_matches(),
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
            if let Some(known) = matches.of_batch.as_ref().filter(|_| matches.are_replaced())
                && let Some(start) = position_of(&line)
            {
                if start >= matches.printed_to {
                    self.prefix(spool, scanner, name, &line, 0..0);
                    matches.printed_to = self.replaced(&mut spool.bytes, known, start);
                }
                return;
            }
            self.prefix(spool, scanner, name, &line, 0..0);
            let mut done = None;
            if has_matches && self.shows_matches || self.replaces_in_context {
                matches.in_line(&line, |span, shown| {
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
            matches.in_line(&line, |span, shown| {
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

    /// Writes the line of a batch that begins at `start`, with the `matches` replaced. Where one takes a line
    /// end away, the next line is written too. Returns the end of the last line.
    fn replaced(&self, out: &mut Vec<u8>, matches: &BatchMatches<'_>, start: usize) -> usize {
        let text = matches.text;
        let line_end =
            |at: usize| memchr::memchr(b'\n', &text[at..]).map_or(text.len(), |end| at + end + 1);
        let mut done = start;
        let mut end = line_end(start);
        for (span, replacement) in matches.reaching(start) {
            // A match that has taken the last line end is joined by those of the next line.
            let reach = if done == end { line_end(end) } else { end };
            if !matches.is_before(span.start, reach) {
                break;
            }
            self.style.plain(out, &text[done..span.start.max(done)]);
            self.style.coloured(out, Colour::Match, replacement);
            done = span.end;
            end = if done > reach {
                line_end(done - 1)
            } else {
                reach
            };
        }
        let rest = &text[done..end];
        let content = rest
            .strip_suffix(b"\r\n")
            .or(rest.strip_suffix(b"\n"))
            .unwrap_or(rest);
        self.style.plain(out, content);
        self.style
            .end_line(out, &text[start..end], &rest[content.len()..]);
        end
    }

    /// The columns of `unit`, after its prefixes.
    #[inline]
    pub(crate) fn row(
        &self,
        spool: &mut Spool<'_>,
        table: &mut Table,
        scanner: &Scanner,
        name: Option<&Path>,
        unit: Excerpt<'_>,
    ) {
        self.prefix(spool, scanner, name, &unit, 0..0);
        for cell in unit.columns() {
            table.push(cell.unwrap_or_default());
        }
        table.end_row(&mut spool.bytes);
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
