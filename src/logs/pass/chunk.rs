//! What a worker does with one chunk.
//!
//! An *offset* counts the bytes of the log as it is stored. A *position* counts those of the text that
//! is searched, from the start of the run or of the chunk.

use super::{Run, Sink, Workers};
use crate::logs::batch::Batch;
use crate::logs::collect::{Parcel, Receipt};
use crate::logs::context::{Carry, Layout, Stride};
use crate::logs::decode::{Offsets, changes_within};
use crate::logs::log::HEAD;
use crate::logs::select::lines_in;
use crate::logs::time::doubt::{Doubt, Doubts, Locus};
use crate::logs::time::filter::{Dated, Outlook, Task};
use crate::scan::numbers::count_line_ends;
use crate::scan::{Chunk, Turn};
use crate::util::lines::line_end;
use std::ops::{ControlFlow, Range};

/// A chunk, and where it lies.
struct Placed<'a> {
    chunk: Chunk<'a>,
    /// In the run.
    positions: Range<u64>,
    /// The offsets of all of it.
    span: Range<u64>,
    /// The part of its text that is searched.
    within: Range<usize>,
    /// For the positions of that part.
    offsets: Offsets,
}

impl<'a> Placed<'a> {
    fn text(&self) -> &'a [u8] {
        &self.chunk.text()[self.within.clone()]
    }
}

impl<T: Send> Workers<'_, T> {
    /// Does the work for one chunk, and gives its last parcel, unless it counts for nothing.
    pub(super) fn chunk(
        &self,
        run: &Run<'_>,
        chunk: Chunk<'_>,
        turn: Turn<'_, '_, Carry>,
        send: Sink<'_, T>,
    ) -> Option<Parcel<T>> {
        let placed = self.place(run, chunk);
        let mut found = self.select(&placed);
        let changed_at = self.change_of_encoding(run, &placed);
        let mut layout = Layout::default();
        let mut outlook = Outlook::GoesOn;
        if self.needs_turn(run, &placed, &mut found) {
            let line_ends = self.line_ends(&placed);
            let advanced = turn.take(|carry| {
                run.drifts.forget_before(placed.positions.start);
                carry.is_halted |= changed_at.is_some();
                (!carry.is_halted).then(|| self.advance(carry, &placed, line_ends, &mut found))
            });
            if changed_at.is_none() {
                (layout, outlook) = advanced?;
            }
        }
        if let Some(position) = changed_at {
            return Some(Parcel::NotAsStored(position));
        }

        let receipt = self.receipt(run, &placed, &found, &layout, outlook);
        let batch = Batch {
            query: self.query,
            path: self.path,
            detail: self.detail,
            text: placed.text(),
            offsets: placed.offsets,
            selection: found.selection.into(),
            layout,
            span: placed.span,
            line_times: found.lines,
            first_time: self
                .timing
                .as_ref()
                .map(|timing| timing.first())
                .unwrap_or_default(),
            floor: found.floor,
        };
        (self.work)(&batch, send);
        Some(Parcel::Done(receipt))
    }

    fn place<'c>(&self, run: &Run<'_>, chunk: Chunk<'c>) -> Placed<'c> {
        let start = run.first_position + chunk.offset();
        let len = chunk.text().len() as u64 + chunk.bytes_passed_over();
        let offsets = run.drifts.of_chunk(run.base, start..start + len);
        let span = offsets.before(0)..offsets.before(len as usize);
        let within = self.in_range(chunk.text(), &offsets);
        Placed {
            chunk,
            positions: start..start + len,
            span,
            offsets: offsets.from(within.start),
            within,
        }
    }

    fn is_limited(&self) -> bool {
        self.query.max_count < u64::MAX
    }

    fn select(&self, placed: &Placed<'_>) -> Dated {
        let query = self.query;
        let units = self.units();
        let detail = (self.detail.lines || self.is_limited()).then_some(self.detail);
        if let Some(timing) = &self.timing {
            return timing.select(Task {
                query,
                units,
                whole: placed.chunk.text(),
                within: placed.within.clone(),
                detail,
            });
        }
        let mut found = Dated::default();
        match detail {
            Some(detail) => found.selection = query.select(placed.text(), units, detail),
            None => found.count = query.count(placed.text(), units),
        }
        found
    }

    /// Where the chunk starts in its slice, if it turns out not to be all UTF-8.
    fn change_of_encoding(&self, run: &Run<'_>, placed: &Placed<'_>) -> Option<usize> {
        let (bytes, run_start) = run.unchecked?;
        let start = run_start + placed.positions.start as usize;
        let end = run_start + placed.positions.end as usize;
        // Where a record ends depends on the line after it.
        let end = if self.query.record_start.is_some() {
            line_end(bytes, end)
        } else {
            end
        };
        changes_within(bytes, start..end).then_some(start)
    }

    /// Whether the chunk depends on those before it. If only its times do, they are settled here if they can be.
    fn needs_turn(&self, run: &Run<'_>, placed: &Placed<'_>, found: &mut Dated) -> bool {
        let detail = self.detail;
        let has_context =
            detail.gaps || detail.before > 0 || detail.after > 0 || detail.needs_times_of_context();
        if detail.numbers || has_context || self.is_limited() || placed.offsets.has_drifted() {
            return true;
        }
        let earlier = run
            .unchecked
            .map(|(bytes, start)| &bytes[..start + placed.positions.start as usize]);
        self.timing.as_ref().is_some_and(|timing| {
            !earlier.is_some_and(|earlier| timing.settle_after(earlier, found))
        })
    }

    /// Those before the part that is searched and those from there on, if lines are numbered.
    fn line_ends(&self, placed: &Placed<'_>) -> (u64, u64) {
        if !self.detail.numbers {
            return (0, 0);
        }
        let before = count_line_ends(&placed.chunk.text()[..placed.within.start]);
        (before, placed.chunk.line_ends().saturating_sub(before))
    }

    /// Takes the chunk's turn.
    fn advance(
        &self,
        carry: &mut Carry,
        placed: &Placed<'_>,
        line_ends: (u64, u64),
        found: &mut Dated,
    ) -> (Layout, Outlook) {
        if placed.chunk.repeated_lines() > 0 {
            carry.rewind(if self.detail.numbers {
                placed.chunk.repeated_lines()
            } else {
                0
            });
        }
        let outlook = self.timing.as_ref().map_or(Outlook::GoesOn, |timing| {
            timing.settle(found, &mut carry.times)
        });
        let stride = Stride {
            text: placed.text(),
            offsets: &placed.offsets,
            line_ends,
            times: &found.lines,
        };
        let is_past = outlook == Outlook::IsPast;
        (
            carry.advance(
                &stride,
                &mut found.selection,
                self.detail,
                self.query.max_count,
                is_past,
            ),
            outlook,
        )
    }

    fn receipt(
        &self,
        run: &Run<'_>,
        placed: &Placed<'_>,
        found: &Dated,
        layout: &Layout,
        outlook: Outlook,
    ) -> Receipt {
        let Placed {
            chunk,
            positions,
            span,
            offsets,
            ..
        } = placed;
        let is_wanted = self.range.contains(&span.start) && span.end > self.settings.resume_at;
        let head_len = (HEAD as u64).saturating_sub(positions.start) as usize;
        let counts_lines = run.counts_lines && self.timing.is_some();
        Receipt {
            selected: (found.count + found.selection.units.len()) as u64,
            searched: placed.text().len() as u64,
            selected_to: found
                .selection
                .units
                .last()
                .map(|last| offsets.before(last.end)),
            head: chunk.text()[..chunk.text().len().min(head_len)].to_vec(),
            passed_over: (chunk.bytes_passed_over() > 0 && is_wanted).then(|| span.clone()),
            disorder: if let Outlook::Disorder(position) = outlook {
                Some(offsets.before(position))
            } else {
                None
            },
            is_last: layout.is_last || span.end >= self.range.end,
            doubts: self.doubts(placed, found, layout),
            repeated_lines: chunk.repeated_lines(),
            line_ends: if counts_lines { chunk.line_ends() } else { 0 },
        }
    }

    /// Those about the times that the answer rests on, with line numbers that count from the chunk's start.
    fn doubts(&self, placed: &Placed<'_>, found: &Dated, layout: &Layout) -> Doubts {
        let locate = |position: usize, doubt: &Doubt| Locus {
            is_inherited: self.query.record_start.is_none()
                && doubt.is_inherited_by(&placed.text()[position..]),
            offset: placed.offsets.before(position),
            line: Some(1 + count_line_ends(&placed.chunk.text()[..placed.within.start + position])),
        };
        let mut doubts = Doubts::default();
        // Once enough has been selected, what follows cannot change the answer.
        for (position, doubt) in found
            .doubts
            .iter()
            .filter(|(position, _)| *position < layout.enough_at.unwrap_or(usize::MAX))
        {
            doubts.add(doubt, || locate(*position, doubt));
        }
        if self.detail.needs_times_of_context() {
            for line in &layout.lead {
                if let Some(doubt) = &line.time.doubt {
                    doubts.add(doubt, || Locus {
                        offset: line.offset,
                        line: None,
                        is_inherited: doubt.is_inherited_by(&line.bytes),
                    });
                }
            }
            _ = layout.for_each(
                placed.text(),
                &found.selection.units,
                self.detail,
                |line, role| {
                    let is_counted = || {
                        found
                            .doubts
                            .binary_search_by_key(&line.start, |(position, _)| *position)
                            .is_ok()
                    };
                    if let Some(doubt) = found
                        .lines
                        .at(line.start)
                        .doubt
                        .filter(|_| role.selected().is_none() && !is_counted())
                    {
                        doubts.add(&doubt, || locate(line.start, &doubt));
                    }
                    ControlFlow::Continue(())
                },
            );
        }
        doubts
    }

    /// The units of the chunk `text` whose offsets are in range, and that have not been searched already.
    fn in_range(&self, text: &[u8], offsets: &Offsets) -> Range<usize> {
        let first_from = |offset: u64| {
            if offset <= offsets.before(0) {
                return 0;
            }
            if offset >= offsets.before(text.len()) {
                return text.len();
            }
            let last_before =
                lines_in(text, 0..text.len()).find(|line| offsets.before(line.end) >= offset);
            last_before
                .and_then(|line| self.units().next_start(text, line.start, true))
                .unwrap_or(text.len())
        };
        let start = first_from(self.range.start).max(self.first_unsearched(text, offsets));
        start..first_from(self.range.end).max(start)
    }

    /// The start of the first unit of the chunk `text` that ends after [`Settings::resume_at`].
    fn first_unsearched(&self, text: &[u8], offsets: &Offsets) -> usize {
        let resume_at = self.settings.resume_at;
        if resume_at <= offsets.before(0) {
            return 0;
        }
        if resume_at >= offsets.before(text.len()) {
            return text.len();
        }
        let line = lines_in(text, 0..text.len()).find(|line| offsets.before(line.end) > resume_at);
        match (line, self.query.record_start.as_deref()) {
            (None, _) => text.len(),
            (Some(line), None) => line.start,
            (Some(line), Some(start)) => self
                .units()
                .record_starts(start, text, 0..line.end)
                .pop()
                .unwrap_or(0),
        }
    }
}
