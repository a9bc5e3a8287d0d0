//! What a worker does with one chunk.
//!
//! Places are counted in five ways, and a name says which:
//!
//! | Name | Counts from the start of |
//! |---|---|
//! | `offset`, `_offsets` | The log as it is stored, before any decoding |
//! | `_in_slice` | The slice that is searched where it lies, after any byte-order mark |
//! | `_in_run` | The decoded text of this [`ChunkRun`] of chunks |
//! | `_in_chunk` | The text of the chunk |
//! | `_in_text` | The part of the chunk that is searched, which is [`Placed::text`] |
//!
//! If lines are unwrapped, that text is a copy with their messages, and `_in_stored` counts in the part itself.

use super::{ChunkRun, SendResult, Workers};
use crate::logs::batch::Batch;
use crate::logs::collect::{ChunkStats, WorkerMessage};
use crate::logs::context::{Carry, Layout, LineEnds, Stride, number_at};
use crate::logs::decode::{Offsets, changes_within};
use crate::logs::fields::built_in::Whereabouts;
use crate::logs::fields::fault::{Fault, Faults};
use crate::logs::log::HEAD;
use crate::logs::time::doubt::{Doubt, Doubts, Locus};
use crate::logs::time::filter::{Dated, Outlook, Task};
use crate::logs::unwrap::Unwrapped;
use crate::scan::numbers::{LineNumbers, count_line_ends};
use crate::scan::{Chunk, Turn};
use crate::util::lines::{line_end, lines_in};
use std::ops::{ControlFlow, Range};

/// A chunk, and where it lies.
struct Placed<'a> {
    chunk: Chunk<'a>,
    /// The whole chunk, as positions in the run.
    range_in_run: Range<u64>,
    /// The whole chunk, as offsets in the log.
    chunk_offsets: Range<u64>,
    /// The part of the chunk that is searched. A query's range of bytes can cut off either end.
    searched_in_chunk: Range<usize>,
    /// Turns positions in the searched part into offsets in the log.
    stored_offsets: Offsets,
    /// The same for positions in the text.
    offsets: Offsets,
    unwrapped: Option<&'a Unwrapped>,
}

/// What a chunk learns from the chunks before it.
struct Joined {
    layout: Layout,
    outlook: Outlook,
}

impl<'a> Placed<'a> {
    /// The part of the chunk that is searched.
    fn stored(&self) -> &'a [u8] {
        &self.chunk.text()[self.searched_in_chunk.clone()]
    }

    /// That part as it is searched.
    fn text(&self) -> &'a [u8] {
        self.unwrapped
            .map_or_else(|| self.stored(), |unwrapped| &unwrapped.text)
    }

    /// The number of the line at `start_in_text`, counted from the start of the chunk.
    fn line_in_chunk(&self, start_in_text: usize) -> u64 {
        let start_in_stored = match self.unwrapped {
            Some(unwrapped) => unwrapped.origins.stored_line(start_in_text).start,
            None => start_in_text,
        };
        1 + count_line_ends(&self.chunk.text()[..self.searched_in_chunk.start + start_in_stored])
    }
}

impl<T: Send> Workers<'_, T> {
    /// Searches one chunk, gives its batch to `work`, and returns the message that ends the chunk.
    /// Returns `None` if an earlier chunk has found that the slice has to be decoded.
    pub(super) fn chunk(
        &self,
        run: &ChunkRun<'_>,
        chunk: Chunk<'_>,
        turn: Turn<'_, '_, Carry>,
        send: SendResult<'_, T>,
    ) -> Option<WorkerMessage<T>> {
        let mut unwrapped;
        let mut placed = self.place(run, chunk);
        if let Some(messages) = &self.messages {
            unwrapped = self.query.unwrapped.get(Unwrapped::default);
            let candidates = self.wrapped_candidates(placed.stored());
            unwrapped.fill(placed.stored(), candidates.as_deref(), messages);
            placed.offsets = placed.stored_offsets.unwrapped(&unwrapped.origins);
            placed.unwrapped = Some(&unwrapped);
        }
        let mut found = self.select(&placed);
        if let Some(start_in_slice) = self.change_of_encoding(run, &placed) {
            self.halt_later_chunks(run, &placed, &mut found, turn);
            return Some(WorkerMessage::NotAsStored(start_in_slice));
        }
        let Joined { layout, outlook } =
            self.join_earlier_chunks(run, &placed, &mut found, turn)?;
        let stats = self.chunk_stats(run, &placed, &found, &layout, outlook);
        let batch = self.batch(placed, found, layout);
        (self.work)(&batch, send);
        Some(WorkerMessage::Done(stats))
    }

    /// The `stored` lines that are worth unwrapping. `None` if other messages are needed too, as for
    /// context, for times, or for the place at which a limit stops the search.
    fn wrapped_candidates(&self, stored: &[u8]) -> Option<Vec<Range<usize>>> {
        let detail = self.detail;
        let needs_all = !self.query.units_are_lines()
            || self.settings.strips_color
            || self.timing.is_some()
            || self.is_limited()
            || detail.passthru
            || detail.gaps
            || detail.before.max(detail.after) > 0;
        let questions = self.query.questions.as_ref().filter(|_| !needs_all)?;
        questions.wrapped_candidates(stored)
    }

    /// Keeps later chunks from advancing the [`Carry`], since they will be decoded and read again.
    fn halt_later_chunks(
        &self,
        run: &ChunkRun<'_>,
        placed: &Placed<'_>,
        found: &mut Dated,
        turn: Turn<'_, '_, Carry>,
    ) {
        if self.needs_turn(run, placed, found) {
            turn.take(|carry| {
                run.drifts.forget_before(placed.range_in_run.start);
                carry.is_halted = true;
            });
        }
    }

    /// Takes the chunk's turn, if line numbers, context, a limit or times depend on earlier chunks.
    /// Returns `None` if an earlier chunk has halted the run.
    fn join_earlier_chunks(
        &self,
        run: &ChunkRun<'_>,
        placed: &Placed<'_>,
        found: &mut Dated,
        turn: Turn<'_, '_, Carry>,
    ) -> Option<Joined> {
        if !self.needs_turn(run, placed, found) {
            return Some(Joined {
                layout: Layout::default(),
                outlook: Outlook::GoesOn,
            });
        }
        // Counted before the turn, so that later chunks do not wait for the count.
        let line_ends = self.line_ends(placed);
        turn.take(|carry| {
            run.drifts.forget_before(placed.range_in_run.start);
            if carry.is_halted {
                return None;
            }
            Some(self.advance(carry, placed, line_ends, found))
        })
    }

    fn batch<'b>(&'b self, placed: Placed<'b>, mut found: Dated, layout: Layout) -> Batch<'b> {
        if let Some(questions) = &self.query.questions {
            self.with_whereabouts(&placed, layout.numbers, |whereabouts| {
                questions.fill_late(&mut found.selection, whereabouts);
            });
        }
        let first_time = self.timing.as_ref().map(|timing| timing.first());
        Batch {
            query: self.query,
            path: self.path,
            detail: self.detail,
            text: placed.text(),
            offsets: placed.offsets,
            selection: found.selection.into(),
            layout,
            span: placed.chunk_offsets,
            line_times: found.lines,
            first_time: first_time.unwrap_or_default(),
            floor: found.floor,
        }
    }

    fn with_whereabouts(
        &self,
        placed: &Placed<'_>,
        mut numbers: LineNumbers,
        work: impl FnOnce(Whereabouts<'_>),
    ) {
        work(Whereabouts {
            path: self.path,
            line_at: &mut |at| number_at(&mut numbers, placed.text(), &placed.offsets, at),
        });
    }

    fn place<'c>(&self, run: &ChunkRun<'_>, chunk: Chunk<'c>) -> Placed<'c> {
        let start_in_run = run.first_position + chunk.offset();
        let len = chunk.text().len() as u64 + chunk.bytes_passed_over();
        let range_in_run = start_in_run..start_in_run + len;
        let offsets = run.drifts.of_chunk(run.base, range_in_run.clone());
        let chunk_offsets = offsets.before(0)..offsets.before(len as usize);
        let searched_in_chunk = self.in_range(chunk.text(), &offsets);
        let offsets = offsets.from(searched_in_chunk.start);
        Placed {
            chunk,
            range_in_run,
            chunk_offsets,
            stored_offsets: offsets.clone(),
            offsets,
            unwrapped: None,
            searched_in_chunk,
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
                within: placed.searched_in_chunk.clone(),
                unwrapped: placed.unwrapped,
                detail,
            });
        }
        let mut found = Dated::default();
        if self.detail.totals_suffice
            && !self.is_limited()
            && let Some((count, totals)) = query.count_rules(placed.text())
        {
            found.count = count;
            found.selection.rule_totals = totals;
            return found;
        }
        match detail {
            Some(detail) => found.selection = query.select(placed.text(), units, detail),
            None => found.count = query.count(placed.text(), units),
        }
        found
    }

    /// Where the chunk starts in its slice, if it turns out not to be all UTF-8.
    fn change_of_encoding(&self, run: &ChunkRun<'_>, placed: &Placed<'_>) -> Option<usize> {
        let (slice, run_in_slice) = run.unchecked?;
        let start_in_slice = run_in_slice + placed.range_in_run.start as usize;
        let mut end_in_slice = run_in_slice + placed.range_in_run.end as usize;
        // Where a record ends depends on the line after it.
        if self.query.record_start.is_some() {
            end_in_slice = line_end(slice, end_in_slice);
        }
        changes_within(slice, start_in_slice..end_in_slice).then_some(start_in_slice)
    }

    /// Whether the chunk depends on those before it. If only its times do, they are settled here if
    /// they can be.
    fn needs_turn(&self, run: &ChunkRun<'_>, placed: &Placed<'_>, found: &mut Dated) -> bool {
        let detail = self.detail;
        let has_context =
            detail.gaps || detail.before > 0 || detail.after > 0 || detail.needs_times_of_context();
        let is_tested_late = self
            .query
            .questions
            .as_ref()
            .is_some_and(|own| own.has_late_conditions());
        if detail.numbers
            || has_context
            || self.is_limited()
            || is_tested_late
            || placed.stored_offsets.has_drifted()
        {
            return true;
        }
        let Some(timing) = &self.timing else {
            return false;
        };
        let Some((slice, run_in_slice)) = run.unchecked else {
            return true;
        };
        let start_in_slice = run_in_slice + placed.range_in_run.start as usize;
        let is_settled = timing.settle_after(&slice[..start_in_slice], found);
        !is_settled
    }

    /// Counts the line ends of the chunk, if lines are numbered.
    fn line_ends(&self, placed: &Placed<'_>) -> LineEnds {
        if !self.detail.numbers {
            return LineEnds::default();
        }
        let before = count_line_ends(&placed.chunk.text()[..placed.searched_in_chunk.start]);
        LineEnds {
            before_text: before,
            from_text_on: placed.chunk.line_ends().saturating_sub(before),
        }
    }

    /// Moves `carry` past the chunk. This runs in the chunk's turn.
    fn advance(
        &self,
        carry: &mut Carry,
        placed: &Placed<'_>,
        line_ends: LineEnds,
        found: &mut Dated,
    ) -> Joined {
        if placed.chunk.repeated_lines() > 0 {
            carry.rewind(if self.detail.numbers {
                placed.chunk.repeated_lines()
            } else {
                0
            });
        }
        let outlook = match &self.timing {
            Some(timing) => timing.settle(found, &mut carry.times),
            None => Outlook::GoesOn,
        };
        if let Some(questions) = self
            .query
            .questions
            .as_ref()
            .filter(|own| own.has_late_conditions())
        {
            self.with_whereabouts(placed, carry.numbers_ahead(line_ends), |whereabouts| {
                questions.test_late(&mut found.selection, whereabouts);
            });
        }
        let stride = Stride {
            text: placed.text(),
            offsets: &placed.offsets,
            line_ends,
            times: &found.lines,
        };
        let is_past = outlook == Outlook::IsPast;
        let layout = carry.advance(
            &stride,
            &mut found.selection,
            self.detail,
            self.query.max_count,
            is_past,
        );
        Joined { layout, outlook }
    }

    fn chunk_stats(
        &self,
        run: &ChunkRun<'_>,
        placed: &Placed<'_>,
        found: &Dated,
        layout: &Layout,
        outlook: Outlook,
    ) -> ChunkStats {
        let Placed {
            chunk,
            range_in_run,
            chunk_offsets,
            offsets,
            ..
        } = placed;
        let is_wanted = self.range.contains(&chunk_offsets.start)
            && chunk_offsets.end > self.settings.resume_at;
        let head_len = (HEAD as u64).saturating_sub(range_in_run.start) as usize;
        let counts_lines = run.counts_lines && self.may_warn_of_lines();
        let selected = match self.is_limited() {
            true => found.selection.units.len(),
            false => found.selection.count_of_matches(),
        };
        ChunkStats {
            selected: (found.count + selected) as u64,
            searched: placed.stored().len() as u64,
            selected_to: found
                .selection
                .units
                .last()
                .map(|last| offsets.before(last.end)),
            head: chunk.text()[..chunk.text().len().min(head_len)].to_vec(),
            passed_over: (chunk.bytes_passed_over() > 0 && is_wanted)
                .then(|| chunk_offsets.clone()),
            disorder: if let Outlook::Disorder(start_in_stored) = outlook {
                Some(placed.stored_offsets.before(start_in_stored))
            } else {
                None
            },
            is_last: layout.is_last || chunk_offsets.end >= self.range.end,
            doubts: self.doubts(placed, found, layout),
            faults: faults(placed, found, layout),
            repeated_lines: chunk.repeated_lines(),
            line_ends: if counts_lines { chunk.line_ends() } else { 0 },
        }
    }

    /// The doubts about times that affect the answer, with line numbers that count from the chunk's
    /// start.
    fn doubts(&self, placed: &Placed<'_>, found: &Dated, layout: &Layout) -> Doubts {
        let locate = |start_in_text: usize, doubt: &Doubt| Locus {
            is_inherited: self.query.units_are_lines()
                && placed.unwrapped.is_none()
                && doubt.is_inherited_by(&placed.text()[start_in_text..]),
            offset: placed.offsets.before(start_in_text),
            line: Some(placed.line_in_chunk(start_in_text)),
        };
        let mut doubts = Doubts::default();
        // Once enough has been selected, what follows cannot change the answer.
        let enough_in_text = layout.enough_at.unwrap_or(usize::MAX);
        for &(start_in_text, ref doubt) in &found.doubts {
            if start_in_text < enough_in_text {
                doubts.add(doubt, || locate(start_in_text, doubt));
            }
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
                            .binary_search_by_key(&line.start, |(start_in_text, _)| *start_in_text)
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

    /// The units of the chunk `text` whose offsets are in range, and that have not been searched
    /// already.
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
        let start_in_chunk = first_from(self.range.start).max(self.first_unsearched(text, offsets));
        start_in_chunk..first_from(self.range.end).max(start_in_chunk)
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
            (Some(line), _) if self.messages.is_some() => self
                .units()
                .last_start(text, 0..line.start, true)
                .unwrap_or(0),
            (Some(line), None) => line.start,
            (Some(line), Some(start)) => self
                .units()
                .record_starts(start, text, 0..line.end)
                .pop()
                .unwrap_or(0),
        }
    }
}

/// The faults of lines that affect the answer, with line numbers that count from the chunk's start.
fn faults(placed: &Placed<'_>, found: &Dated, layout: &Layout) -> Faults {
    let unjoined = placed
        .unwrapped
        .iter()
        .flat_map(|unwrapped| &unwrapped.unjoined);
    let all = unjoined
        .map(|&start| (start, Fault::Unjoined))
        .chain(found.selection.faults.iter().copied());
    let enough_in_text = layout.enough_at.unwrap_or(usize::MAX);
    let mut faults = Faults::default();
    for (start_in_text, fault) in all.filter(|&(start_in_text, _)| start_in_text < enough_in_text) {
        faults.add(fault, || {
            (
                placed.offsets.before(start_in_text),
                Some(placed.line_in_chunk(start_in_text)),
            )
        });
    }
    faults
}
