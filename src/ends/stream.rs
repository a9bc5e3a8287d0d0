//! Streams: the same matches in a text that comes in writes.
//!
//! Each write is scanned together with the stream's tail. A rule with threads in the [state](super::state)
//! goes on from where the last write ended. Any other has only threads that started in the tail,
//! so it is run from there if its [screen](super::screen) matches, and otherwise not at all.

use super::report::Match;
use super::run::{Cursor, Sequel};
use super::scan::EndsScratch;
use super::state::{StreamLayout, TAIL_LEN, YOUNG, read_offset, write_offset};
use super::walk::Text;
use super::{EndSet, RuleNumber};
use crate::util::byte_set::set_bits;
use std::ops::ControlFlow::{self, Break, Continue};

/// A longer write is cut into pieces, since each is copied behind the tail.
const MAX_PIECE: usize = 64 << 10;

impl EndSet {
    /// The length of a stream's state. All zeros are a stream that has just been opened. `None` if
    /// the set is not for streams.
    pub fn stream_len(&self) -> Option<usize> {
        self.stream.as_ref().map(|layout| layout.len)
    }

    /// Scans the next `bytes` of the stream that has this `state`. Once `on_match` has broken, so does
    /// every further write.
    ///
    /// # Panics
    ///
    /// If `state` does not have the [length](Self::stream_len) of a stream.
    pub fn write(
        &self,
        scratch: &mut EndsScratch,
        state: &mut [u8],
        bytes: &[u8],
        on_match: &mut dyn FnMut(Match) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let layout = self.layout_of(state);
        if layout.is_stopped.is_set(state) {
            return Break(());
        }
        for piece in bytes.chunks(MAX_PIECE) {
            if self
                .scan_piece(scratch, state, piece, Sequel::Unknown, on_match)
                .is_break()
            {
                layout.is_stopped.set(state);
                return Break(());
            }
        }
        Continue(())
    }

    /// Reports the matches that were waiting for the stream to end, and opens it anew. It panics as
    /// [`write`](Self::write) does.
    pub fn close(
        &self,
        scratch: &mut EndsScratch,
        state: &mut [u8],
        on_match: &mut dyn FnMut(Match) -> ControlFlow<()>,
    ) {
        if !self.layout_of(state).is_stopped.is_set(state) {
            _ = self.scan_piece(scratch, state, &[], Sequel::Nothing, on_match);
        }
        state.fill(0);
    }

    fn layout_of(&self, state: &[u8]) -> &StreamLayout {
        let layout = self.stream.as_ref().filter(|own| own.len == state.len());
        layout.expect("the state is of a stream of this set")
    }

    fn scan_piece(
        &self,
        scratch: &mut EndsScratch,
        state: &mut [u8],
        piece: &[u8],
        sequel: Sequel,
        on_match: &mut dyn FnMut(Match) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let EndsScratch {
            selector,
            work,
            buffer,
            passes,
            ..
        } = scratch;
        let layout = self.layout_of(state);
        // No stream is so long, but a state may have been forged.
        let offset = read_offset(state, layout.offset).min(u64::MAX / 2);
        let tail_len = offset.min(TAIL_LEN as u64) as usize;
        state[layout.tail.clone()][TAIL_LEN - tail_len..].clone_into(buffer);
        let scanned = layout.ready_len(buffer);
        buffer.extend_from_slice(piece);
        let kept = buffer.len().min(TAIL_LEN);
        state[layout.tail.clone()][TAIL_LEN - kept..]
            .copy_from_slice(&buffer[buffer.len() - kept..]);
        write_offset(state, layout.offset, offset + piece.len() as u64);

        let text = Text {
            bytes: match sequel {
                Sequel::Nothing => buffer,
                Sequel::Unknown => &buffer[..layout.ready_len(buffer).max(scanned)],
            },
            base: offset - tail_len as u64,
        };
        let pass = passes.begin(text, sequel, (offset > 0).then(|| text.offset(scanned)));
        work.clear();
        self.add_live(layout, state, &buffer[..scanned], &mut work.cursors);
        let is_wanted = |number: RuleNumber| {
            let rule = &self.rules[number.index()];
            !self.reports.is_exhausted(rule.report, state)
                && !rule
                    .slot
                    .as_ref()
                    .is_some_and(|slot| slot.is_live.is_set(state))
        };
        let from = if text.base == 0 { 0 } else { scanned - YOUNG };
        self.add_screened(selector, pass, from, work, is_wanted);
        if sequel == Sequel::Unknown {
            self.add_unfinished(selector, text.bytes, from, &mut work.cursors);
            work.cursors.retain(|cursor| {
                !self
                    .reports
                    .is_exhausted(self.rules[cursor.rule.index()].report, state)
            });
        }
        state[layout.live.clone()].fill(0);

        self.run_all(pass, work, passes, state, on_match)?;
        for cursor in work
            .cursors
            .iter_mut()
            .filter(|cursor| !cursor.threads.is_empty())
        {
            let slot = &self.rules[cursor.rule.index()].slot;
            if let (Some(slot), Some(&last_byte)) = (slot, text.bytes.last()) {
                slot.store(state, last_byte, &mut cursor.threads);
            }
        }
        Continue(())
    }

    /// Takes the threads out of `state`, into cursors at the end of the `scanned` part of its tail.
    fn add_live(
        &self,
        layout: &StreamLayout,
        state: &mut [u8],
        scanned: &[u8],
        cursors: &mut Vec<Cursor>,
    ) {
        let Some(&last_byte) = scanned.last() else {
            return;
        };
        for (rules, at) in layout.long_rules.chunks(8).zip(layout.live.clone()) {
            for &number in set_bits(state[at].into()).filter_map(|bit| rules.get(bit)) {
                let rule = &self.rules[number.index()];
                let slot = rule.slot.as_ref().expect("a long rule has a slot");
                let threads = slot.take(state, last_byte);
                if !self.reports.is_exhausted(rule.report, state) {
                    cursors.push(Cursor {
                        threads,
                        ..Cursor::idle(number, scanned.len())
                    });
                }
            }
        }
    }
}

impl StreamLayout {
    /// How many of `bytes` can be scanned before more are known.
    fn ready_len(&self, bytes: &[u8]) -> usize {
        if self.holds_last_newline && bytes.ends_with(b"\n") {
            return bytes.len() - 1;
        }
        if !self.needs_whole_characters {
            return bytes.len();
        }
        let last_three = bytes.iter().rev().take(3);
        let lead = (1..).zip(last_three).find(|(_, byte)| *byte & 0xc0 != 0x80);
        match lead {
            Some((len, byte)) if len < byte.leading_ones() as usize => bytes.len() - len,
            _ => bytes.len(),
        }
    }
}
