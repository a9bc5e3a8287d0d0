//! The matches in what is printed, and what is shown for each.

use flatdfa::internal;
use flatdfa::logs::{Batch, Excerpt, Query};
use flatdfa::scan::{Scanner, Searcher};
use std::ops::Range;

/// Finds the matches in a haystack.
struct Finder<'a> {
    searcher: Searcher<'a>,
    replacement: Option<&'a str>,
    expanded: Vec<u8>,
}

impl Finder<'_> {
    /// Calls `show` with the span of each match in `haystack`, and with its text or what replaces that.
    fn for_each(&mut self, haystack: &[u8], mut show: impl FnMut(Range<usize>, &[u8])) {
        match self.replacement {
            Some(template) if template.contains('$') => {
                self.searcher.captures(haystack, |_, captures| {
                    self.expanded.clear();
                    captures.expand(template.as_bytes(), &mut self.expanded);
                    show(captures.get_match().range(), &self.expanded);
                })
            }
            Some(text) => self
                .searcher
                .matches(haystack, |span| show(span, text.as_bytes())),
            None => self
                .searcher
                .matches(haystack, |span| show(span.clone(), &haystack[span])),
        }
    }
}

/// The matches of a whole batch. A line alone does not show those that span lines, and all that is to be
/// redacted is found whether it is selected or not.
pub(crate) struct BatchMatches<'a> {
    pub(crate) text: &'a [u8],
    /// In order: the span of each in `text`, and that of its replacement in `replacements`.
    spans: Vec<(Range<usize>, Range<usize>)>,
    replacements: Vec<u8>,
}

impl<'a> BatchMatches<'a> {
    fn redacted(batch: &Batch<'a>, mask: &str) -> Self {
        let stretches = internal::stretches_to_hide(batch).into_iter();
        Self {
            text: internal::text_of(batch),
            spans: stretches.map(|span| (span, 0..mask.len())).collect(),
            replacements: mask.into(),
        }
    }

    fn spanning(batch: &Batch<'a>, finder: &mut Finder<'_>) -> Self {
        let text = internal::text_of(batch);
        let is_replaced = finder.replacement.is_some();
        let mut spans = Vec::new();
        let mut replacements = Vec::new();
        for haystack in internal::haystacks(batch) {
            finder.for_each(&text[haystack.clone()], |span, shown| {
                let start = replacements.len();
                if is_replaced {
                    replacements.extend_from_slice(shown);
                }
                let span = haystack.start + span.start..haystack.start + span.end;
                spans.push((span, start..replacements.len()));
            });
        }
        Self {
            text,
            spans,
            replacements,
        }
    }

    /// The matches that start at `start` or reach beyond it, each with its replacement.
    pub(crate) fn reaching(&self, start: usize) -> impl Iterator<Item = (Range<usize>, &[u8])> {
        let earlier = self
            .spans
            .partition_point(|(span, _)| span.start < start && span.end <= start);
        let later = self.spans[earlier..].iter().cloned();
        later.map(|(span, replacement)| (span, &self.replacements[replacement]))
    }

    /// Whether a match that starts at `start` belongs to the lines before `end`. At the end of a last line
    /// without an ending, an empty one does.
    pub(crate) fn is_before(&self, start: usize, end: usize) -> bool {
        start < end || start == end && !self.text[..end].ends_with(b"\n")
    }
}

/// The matches in the excerpts of one batch.
pub(crate) struct Matches<'a> {
    pub(crate) scanner: &'a Scanner,
    finder: Finder<'a>,
    /// `None` if each line is searched when it is printed.
    pub(crate) of_batch: Option<BatchMatches<'a>>,
    /// The position in the batch up to which lines have been printed, along with a match that spans them.
    pub(crate) printed_to: usize,
}

/// What takes the place of a match.
#[derive(Clone, Copy)]
pub(crate) enum Replacement<'a> {
    None,
    Template(&'a str),
    Redaction(&'a str),
}

impl<'a> Matches<'a> {
    /// `are_wanted` is false if no match will be asked for.
    pub(crate) fn new(
        query: &'a Query,
        batch: &Batch<'a>,
        replacement: Replacement<'a>,
        are_wanted: bool,
    ) -> Self {
        let spanning = internal::spanning_scanner(query);
        let mut finder = Finder {
            searcher: spanning.unwrap_or(query.scanner()).searcher(),
            replacement: match replacement {
                Replacement::None => None,
                Replacement::Template(text) | Replacement::Redaction(text) => Some(text),
            },
            expanded: Vec::new(),
        };
        let of_batch = match replacement {
            Replacement::Redaction(mask) => Some(BatchMatches::redacted(batch, mask)),
            _ if spanning.is_some() && are_wanted => {
                Some(BatchMatches::spanning(batch, &mut finder))
            }
            _ => None,
        };
        Self {
            scanner: query.scanner(),
            finder,
            of_batch,
            printed_to: 0,
        }
    }

    #[inline]
    pub(crate) fn are_replaced(&self) -> bool {
        self.finder.replacement.is_some()
    }

    /// Calls `show` with the span of each match within `line`, and with its text or what replaces that. Of
    /// a match that spans lines, each has its own part of the text, and the first has the replacement.
    #[inline]
    pub(crate) fn in_line(
        &mut self,
        line: &Excerpt<'_>,
        mut show: impl FnMut(Range<usize>, &[u8]),
    ) {
        let text = line.text();
        let (Some(known), Some(start)) = (&self.of_batch, internal::position_of(line)) else {
            return self.finder.for_each(text, show);
        };
        let end = start + text.len() + line.ending().len();
        let within = |at: usize| at.saturating_sub(start).min(text.len());
        for (span, replacement) in known
            .reaching(start)
            .take_while(|(span, _)| known.is_before(span.start, end))
        {
            let part = within(span.start)..within(span.end);
            if !self.are_replaced() {
                show(part.clone(), &text[part]);
            } else if span.start >= start {
                show(part, replacement);
            }
        }
    }

    /// Calls `show` with each whole match that starts in `unit`: its span from the start of that, its text,
    /// and that text again or what replaces it.
    #[inline]
    pub(crate) fn in_unit(
        &mut self,
        unit: &Excerpt<'_>,
        mut show: impl FnMut(Range<usize>, &[u8], &[u8]),
    ) {
        let (Some(known), Some(start)) = (&self.of_batch, internal::position_of(unit)) else {
            let mut start = 0;
            return unit.for_each_line(|line| {
                let text = line.text();
                let in_unit = |span: &Range<usize>| start + span.start..start + span.end;
                self.finder
                    .for_each(text, |span, shown| show(in_unit(&span), &text[span], shown));
                start += text.len() + line.ending().len();
            });
        };
        let end = start + unit.text().len() + unit.ending().len();
        for (span, replacement) in known
            .reaching(start)
            .take_while(|(span, _)| known.is_before(span.start, end))
        {
            let text = &known.text[span.clone()];
            let shown = if self.are_replaced() {
                replacement
            } else {
                text
            };
            show(
                span.start.saturating_sub(start)..span.end - start,
                text,
                shown,
            );
        }
    }
}

/// Whether a match counts on its own, as for `-o`. An empty one does only if some text replaces it.
#[inline]
pub(crate) fn is_shown(span: &Range<usize>, shown: &[u8]) -> bool {
    !span.is_empty() || !shown.is_empty()
}
