//! What depends on earlier chunks: line numbers, `-m`, and context lines.
//!
//! Each chunk takes one brief turn with the [`Carry`], and leaves with a [`Layout`] from which it
//! can print on its own. The turn costs no more than the context that crosses the seam.

use crate::select::lines_in;
use memchr::memrchr;
use std::ops::Range;

/// Where selected lines end up among their neighbours.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rules {
    pub(crate) before: usize,
    pub(crate) after: usize,
    pub(crate) max_count: u64,
    /// Every line that is not selected is context.
    pub(crate) passthru: bool,
}

/// What the chunks so far hand on.
#[derive(Debug, Default)]
pub(crate) struct Carry {
    lines: u64,
    selected: u64,
    /// Lines of context still owed to the last selected line.
    owed: usize,
    /// The last lines, as far as they are unprinted and may yet be context.
    tail: Vec<u8>,
    /// Where in the input the last printed line ended.
    printed_to: Option<u64>,
}

/// How a chunk fits in with those before it.
#[derive(Debug, Default)]
pub(crate) struct Layout {
    pub(crate) lines_before: u64,
    owed: usize,
    /// Context for the first selected line, from earlier chunks.
    lead: Vec<u8>,
    pub(crate) printed_to: Option<u64>,
    /// No later chunk has anything to print.
    pub(crate) is_last: bool,
}

/// A stretch of whole lines to print.
#[derive(Clone, Debug)]
pub(crate) enum Stretch<'a> {
    /// Context that ends where the chunk starts.
    Lead(&'a [u8]),
    Context(Range<usize>),
    Selected(Range<usize>),
}

/// A chunk's text, and where it lies.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Placed<'a> {
    pub(crate) text: &'a [u8],
    pub(crate) offset: u64,
}

/// The end of up to `lines` lines at the front of `text[within]`, and how many were missing.
fn forward(text: &[u8], within: Range<usize>, lines: usize) -> (usize, usize) {
    lines_in(text, within.clone())
        .take(lines)
        .fold((within.start, lines), |(_, missing), line| (line.end, missing - 1))
}

/// The start of up to `lines` lines at the back of `text[within]`, and how many were missing.
fn backward(text: &[u8], within: Range<usize>, lines: usize) -> (usize, usize) {
    let (mut start, mut missing) = (within.end, lines);
    while missing > 0 && start > within.start {
        start =
            memrchr(b'\n', &text[within.start..start - 1]).map_or(within.start, |end| within.start + end + 1);
        missing -= 1;
    }
    (start, missing)
}

impl Carry {
    /// Moves past a chunk of `lines` lines, and cuts its `selected` lines down to what `-m` allows.
    pub(crate) fn advance(
        &mut self,
        rules: Rules,
        Placed { text, offset }: Placed<'_>,
        lines: u64,
        selected: &mut Vec<Range<usize>>,
    ) -> Layout {
        selected.truncate(usize::try_from(rules.max_count - self.selected).unwrap_or(usize::MAX));
        let mut layout = Layout {
            lines_before: self.lines,
            owed: self.owed,
            printed_to: self.printed_to,
            ..Layout::default()
        };
        if let Some(first) = selected.first() {
            let (_, missing) = backward(text, 0..first.start, rules.before);
            layout.lead = self.tail.split_off(backward(&self.tail, 0..self.tail.len(), missing).0);
        }

        if text.is_empty() {
            // What was passed over has no text, and context does not reach across it.
            (self.owed, self.tail) = (0, Vec::new());
        }
        let (from, owed) = selected.last().map_or((0, self.owed), |last| (last.end, rules.after));
        let printed;
        (printed, self.owed) = forward(text, from..text.len(), owed);
        let (unprinted, missing) = backward(text, printed..text.len(), rules.before);
        let kept = if printed == 0 { missing } else { 0 };
        self.tail.drain(..backward(&self.tail, 0..self.tail.len(), kept).0);
        self.tail.extend_from_slice(&text[unprinted..]);
        if printed > 0 {
            self.printed_to = Some(offset + printed as u64);
        }

        self.lines += lines;
        self.selected += selected.len() as u64;
        layout.is_last = self.selected == rules.max_count && self.owed == 0 && !rules.passthru;
        layout
    }
}

impl Layout {
    /// Calls `print` with all that this chunk prints, in order.
    pub(crate) fn stretches(
        &self,
        rules: Rules,
        text: &[u8],
        selected: &[Range<usize>],
        mut print: impl FnMut(Stretch<'_>),
    ) {
        if !self.lead.is_empty() {
            print(Stretch::Lead(&self.lead));
        }
        let (mut done, mut owed) = (0, self.owed);
        for line in selected.iter().map(Some).chain([None]) {
            let next = line.map_or(text.len(), |line| line.start);
            if rules.passthru && done < next {
                print(Stretch::Context(done..next));
            } else if owed > 0 || rules.before > 0 {
                let (after, _) = forward(text, done..next, owed);
                let (before, _) = backward(text, after..next, if line.is_some() { rules.before } else { 0 });
                [done..after, before..next]
                    .into_iter()
                    .filter(|lines| !lines.is_empty())
                    .for_each(|lines| print(Stretch::Context(lines)));
            }
            if let Some(line) = line {
                print(Stretch::Selected(line.clone()));
                (done, owed) = (line.end, rules.after);
            }
        }
    }
}
