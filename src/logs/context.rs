//! What depends on earlier chunks: line numbers, the limit on the count, and context lines.
//!
//! Each chunk takes one brief turn with the [`Carry`], and leaves with a [`Layout`] from which it
//! can go on alone. The work in the turn is limited to the context lines that cross between chunks.

use super::Detail;
use super::decode::Offsets;
use super::select::Selection;
use super::time::filter::{LineTimes, Passed};
use super::time::{Instant, Reading};
use crate::scan::numbers::{LineCount, LineNumbers};
use crate::util::lines::{line_around, lines_in};
use std::collections::VecDeque;
use std::ops::{ControlFlow, Range};

/// A line of an earlier chunk.
#[derive(Debug)]
pub(super) struct HeldLine {
    pub(super) offset: u64,
    /// Its number, if that does not follow from those after it, since lines are unwrapped.
    pub(super) number: Option<u64>,
    pub(super) bytes: Box<[u8]>,
    /// Blank unless context is shown with its time.
    pub(super) time: Reading,
}

/// Why a line is shown, with the index of the selected unit that it goes with.
#[derive(Clone, Copy, Debug)]
pub(super) enum Role {
    Selected(usize),
    Before(usize),
    /// It follows the unit before the one with this index, which for 0 is in an earlier chunk.
    After(usize),
}

impl Role {
    #[inline]
    pub(super) fn selected(self) -> Option<usize> {
        if let Self::Selected(index) = self {
            Some(index)
        } else {
            None
        }
    }
}

/// The state that each chunk hands to the next.
#[derive(Debug, Default)]
pub(super) struct Carry {
    lines: LineCount,
    selected: u64,
    /// Lines of context still owed to the last selected unit.
    owed: usize,
    /// The time of that unit, if there are times.
    last_time: Option<Instant>,
    /// The last lines, as far as they have not been shown and may yet be context.
    tail: VecDeque<HeldLine>,
    /// Whether the line before the tail was shown. `None` if no line has been.
    follows_shown: Option<bool>,
    pub(super) times: Passed,
    /// Set when a chunk has to be decoded and read again. It and all later chunks are then
    /// discarded.
    pub(super) is_halted: bool,
}

/// How a chunk fits in with those before it.
#[derive(Debug, Default)]
pub(super) struct Layout {
    pub(super) numbers: LineNumbers,
    owed: usize,
    /// The time of the last selected unit before the chunk.
    pub(super) last_time: Option<Instant>,
    /// The position from which nothing is selected, since the limit on the count is reached.
    pub(super) enough_at: Option<usize>,
    /// Context for the first selected unit, from earlier chunks.
    pub(super) lead: VecDeque<HeldLine>,
    /// Whether the line before the lead, or before the chunk, was shown. `None` if no line has
    /// been.
    pub(super) follows_shown: Option<bool>,
    /// No later chunk has anything to show.
    pub(super) is_last: bool,
}

/// The line ends of a chunk. Both counts are zero unless lines are numbered.
#[derive(Clone, Copy, Default)]
pub(super) struct LineEnds {
    /// In the front of the chunk, which lies before the query's range.
    pub(super) before_text: u64,
    /// From the start of the searched text to the end of the chunk.
    pub(super) from_text_on: u64,
}

/// The part of one chunk that is in the query's range.
pub(super) struct Stride<'a> {
    pub(super) text: &'a [u8],
    pub(super) offsets: &'a Offsets,
    pub(super) line_ends: LineEnds,
    pub(super) times: &'a LineTimes,
}

/// The number of the line at position `at` of a chunk's `text`. Positions have to ascend.
#[inline]
pub(super) fn number_at(
    numbers: &mut LineNumbers,
    text: &[u8],
    offsets: &Offsets,
    at: usize,
) -> u64 {
    match offsets.lines_before(at) {
        Some(lines) => numbers.first() + lines,
        None => numbers.at(text, at),
    }
}

/// The end of up to `lines` lines at the front of `text[within]`, and how many were missing.
fn forward(text: &[u8], within: Range<usize>, lines: usize) -> (usize, usize) {
    let mut end = within.start;
    let mut missing = lines;
    for line in lines_in(text, within).take(lines) {
        end = line.end;
        missing -= 1;
    }
    (end, missing)
}

/// The start of up to `lines` lines at the back of `text[within]`, and how many were missing.
fn backward(text: &[u8], within: Range<usize>, lines: usize) -> (usize, usize) {
    let mut start = within.end;
    let mut missing = lines;
    while missing > 0 && start > within.start {
        start =
            within.start + line_around(&text[within.start..start], start - within.start - 1).start;
        missing -= 1;
    }
    (start, missing)
}

/// The range `lines` of `text`, extended by up to `before` lines at its start and `after` at its
/// end.
pub(super) fn widened(
    text: &[u8],
    lines: Range<usize>,
    before: usize,
    after: usize,
) -> Range<usize> {
    backward(text, 0..lines.start, before).0..forward(text, lines.end..text.len(), after).0
}

impl Carry {
    /// Moves past `line_ends` lines that are not searched.
    pub(super) fn pass_lines(&mut self, line_ends: u64) {
        self.lines.advance(line_ends);
    }

    /// Moves back before the last record, which has grown and comes again. It had `line_ends`
    /// lines.
    pub(super) fn rewind(&mut self, line_ends: u64) {
        self.lines.rewind(line_ends);
        self.tail.clear();
        self.owed = 0;
        self.note_gap();
    }

    /// The numbers that [`advance`](Self::advance) will give a chunk with these `line_ends`.
    pub(super) fn numbers_ahead(&self, line_ends: LineEnds) -> LineNumbers {
        let mut lines = self.lines.clone();
        lines.advance(line_ends.before_text);
        lines.advance(0)
    }

    /// Moves past a chunk, and cuts its `selection` down to what `max_count` allows. `is_past` says
    /// that no later chunk can select anything.
    pub(super) fn advance(
        &mut self,
        stride: &Stride<'_>,
        selection: &mut Selection,
        detail: Detail,
        max_count: u64,
        is_past: bool,
    ) -> Layout {
        let text = stride.text;
        selection.truncate(usize::try_from(max_count - self.selected).unwrap_or(usize::MAX));
        self.selected += selection.units.len() as u64;
        self.lines.advance(stride.line_ends.before_text);
        let mut layout = Layout {
            numbers: self.lines.advance(stride.line_ends.from_text_on),
            owed: self.owed,
            last_time: self.last_time,
            ..Layout::default()
        };
        self.last_time = selection.times.last().copied().or(self.last_time);
        layout.enough_at =
            (self.selected == max_count).then(|| selection.units.last().map_or(0, |last| last.end));

        if let Some(first) = selection.units.first() {
            self.shorten_tail(backward(text, 0..first.start, detail.before).1);
            layout.lead = std::mem::take(&mut self.tail);
        }
        layout.follows_shown = self.follows_shown;

        let (from, owed) = selection
            .units
            .last()
            .map_or((0, self.owed), |last| (last.end, detail.after));
        let shown_to;
        (shown_to, self.owed) = forward(text, from..text.len(), owed);
        if shown_to > 0 {
            self.follows_shown = Some(true);
        }
        let (held_from, missing) = backward(text, shown_to..text.len(), detail.before);
        self.shorten_tail(missing);
        // What was passed over has no text, and context does not reach across it.
        if text.is_empty() {
            self.owed = 0;
            self.tail = VecDeque::new();
        }
        if held_from > shown_to || text.is_empty() {
            self.note_gap();
        }
        for line in lines_in(text, held_from..text.len()) {
            let offset = stride.offsets.before(line.start);
            self.tail.push_back(HeldLine {
                offset,
                number: stride
                    .offsets
                    .lines_before(line.start)
                    .map(|lines| layout.numbers.first() + lines),
                time: stride.times.at(line.start),
                bytes: text[line].into(),
            });
        }
        layout.is_last =
            (self.selected == max_count || is_past) && self.owed == 0 && !detail.passthru;
        layout
    }

    fn shorten_tail(&mut self, len: usize) {
        if self.tail.len() > len {
            self.tail.drain(..self.tail.len() - len);
            self.note_gap();
        }
    }

    fn note_gap(&mut self) {
        self.follows_shown = self.follows_shown.map(|_| false);
    }
}

impl Layout {
    /// Calls `show` with each line of context in `text` and each selected unit.
    #[inline]
    pub(super) fn for_each(
        &self,
        text: &[u8],
        units: &[Range<usize>],
        detail: Detail,
        mut show: impl FnMut(Range<usize>, Role) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let mut done = 0;
        let mut owed = self.owed;
        for place in 0..=units.len() {
            let (next, before) = units
                .get(place)
                .map_or((text.len(), 0), |unit| (unit.start, detail.before));
            if detail.passthru || owed > 0 || before > 0 {
                let after_end = if detail.passthru {
                    next
                } else {
                    forward(text, done..next, owed).0
                };
                let before_start = backward(text, after_end..next, before).0;
                for line in lines_in(text, done..after_end) {
                    show(line, Role::After(place))?;
                }
                for line in lines_in(text, before_start..next) {
                    show(line, Role::Before(place))?;
                }
            }
            if let Some(unit) = units.get(place) {
                show(unit.clone(), Role::Selected(place))?;
                done = unit.end;
                owed = detail.after;
            }
        }
        ControlFlow::Continue(())
    }
}
