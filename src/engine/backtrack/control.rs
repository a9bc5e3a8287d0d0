//! Carrying out the [ops of marks](super::marks).

use super::marks::Control;
use super::search::{Frame, Search};
use super::{Op, OpId, Run};
use crate::engine::graph::Units;

/// Where the search goes after a control.
pub(super) enum Then {
    /// To the text of its op, at this place.
    Text(usize),
    Op(OpId),
}

#[inline(always)]
pub(super) fn has_member_after(run: &Run, units: Units<'_>, at: usize) -> bool {
    match (units.bytes.get(at), &run.wide) {
        (Some(0x80..), Some(wide)) => units.after(at).1.is_some_and(|unit| wide.contains(unit)),
        (Some(&byte), _) => run.members.contains(byte),
        (None, _) => false,
    }
}

#[inline(always)]
pub(super) fn has_member_before(run: &Run, units: Units<'_>, at: usize) -> bool {
    at > 0 && has_member_after(run, units, units.floor(at - 1))
}

impl<'a, const VISITS: bool, const MARKS: bool> Search<'a, VISITS, MARKS> {
    #[inline(always)]
    pub(super) fn units(&self) -> Units<'a> {
        Units {
            bytes: self.task.haystack,
            is_unicode: self.code.is_unicode,
        }
    }

    /// `None` for a failure.
    #[inline(always)]
    pub(super) fn control(
        &mut self,
        control: Control,
        (id, op): (OpId, &Op),
        at: usize,
    ) -> Option<Then> {
        match control {
            Control::PeekAhead { is_negated } => {
                (has_member_after(&op.run, self.units(), at) != is_negated).then_some(())?;
            }
            Control::PeekBehind { is_negated } => {
                (has_member_before(&op.run, self.units(), at) != is_negated).then_some(())?;
            }
            Control::Fence => self.notes.push(Frame::Fence {
                at,
                otherwise: None,
            }),
            Control::FenceElse(otherwise) => self.notes.push(Frame::Fence {
                at,
                otherwise: Some(otherwise),
            }),
            Control::Back => {
                self.reader.work += op.run.min / 16;
                return self.units().back(at, op.run.min).map(Then::Text);
            }
            Control::BackAny => {
                let least = at.saturating_sub(op.run.max);
                return self.start_behind(id, op, least, at).map(Then::Text);
            }
            Control::Arrive => {
                let fence = self.last_note(|frame| {
                    if let Frame::Fence { at, .. } = frame {
                        Some(at)
                    } else {
                        None
                    }
                })?;
                (fence == at).then_some(())?;
            }
            Control::Commit => _ = self.cut()?,
            Control::Return => return self.cut().map(Then::Text),
            Control::Refute => {
                self.cut();
                return None;
            }
            Control::Turn(fork) => self.notes.push(Frame::Turn { fork, at }),
            Control::Progress { fork, leave } => {
                let began = self.last_note(|frame| match frame {
                    Frame::Turn { fork: own, at } if own == fork => Some(at),
                    _ => None,
                })?;
                if began == at {
                    return Some(Then::Op(leave));
                }
            }
        }
        Some(Then::Text(at))
    }

    /// The last place from `least` to `at` at which the look-behind of `op` can start, and whose text is there.
    #[inline(always)]
    pub(super) fn start_behind(
        &mut self,
        id: OpId,
        op: &Op,
        least: usize,
        mut at: usize,
    ) -> Option<usize> {
        let haystack = self.task.haystack;
        loop {
            let goes_further = at > least && op.run.members.contains(haystack[at - 1]);
            if haystack
                .get(at)
                .is_none_or(|&byte| op.run.exits.contains(byte))
                && self.units().floor(at) == at
                && self.reader.has(&op.text, self.reader.stop_at(at))
            {
                if goes_further {
                    self.notes.push(Frame::Earlier {
                        op: id,
                        least,
                        at: at - 1,
                    });
                }
                return Some(at);
            }
            if !goes_further {
                return None;
            }
            self.reader.work += usize::from(at.is_multiple_of(4));
            at -= 1;
        }
    }

    /// What `pick` makes of the last frame that it knows. If that is forgotten, or the budget is
    /// spent, the run has to give up: it may have gone a long way without a failure.
    #[inline(always)]
    fn last_frame<T>(&mut self, pick: impl Fn(Frame) -> Option<T>) -> Option<(usize, T)> {
        let frames = &mut self.notes.frames;
        let found = frames
            .iter()
            .enumerate()
            .rev()
            .find_map(|(place, &frame)| Some((place, pick(frame)?)));
        self.reader.work += (frames.len() - found.as_ref().map_or(0, |(place, _)| *place)) / 4;
        if found.is_none() || self.reader.work > self.task.budget {
            frames.clear();
            self.notes.has_forgotten = true;
            return None;
        }
        found
    }

    #[inline(always)]
    fn last_note(&mut self, pick: impl Fn(Frame) -> Option<usize>) -> Option<usize> {
        Some(self.last_frame(pick)?.1)
    }

    /// Drops the last fence and all ways after it, and says where it was put. Slots can still be put back.
    #[inline(always)]
    fn cut(&mut self) -> Option<usize> {
        let (fence, at) = self.last_frame(|frame| {
            if let Frame::Fence { at, .. } = frame {
                Some(at)
            } else {
                None
            }
        })?;
        let frames = &mut self.notes.frames;
        let mut kept = fence;
        for place in fence + 1..frames.len() {
            if let Frame::Restore(..) = frames[place] {
                frames[kept] = frames[place];
                kept += 1;
            }
        }
        frames.truncate(kept);
        Some(at)
    }
}
