//! Runs the [ops for look-around and atomic groups](super::marks).

use super::marks::Control;
use super::search::{BacktrackSearch, Frame};
use super::{Op, OpId, Run};
use crate::engine::graph::UnitText;

/// Where the search goes after a control.
pub(super) enum Then {
    /// To the text of the same op, at this position.
    Text(usize),
    Op(OpId),
}

#[inline(always)]
pub(super) fn has_member_after(run: &Run, units: UnitText<'_>, at: usize) -> bool {
    match (units.bytes.get(at), &run.wide) {
        (Some(0x80..), Some(wide)) => units.after(at).1.is_some_and(|unit| wide.contains(unit)),
        (Some(&byte), _) => run.members.contains(byte),
        (None, _) => false,
    }
}

#[inline(always)]
pub(super) fn has_member_before(run: &Run, units: UnitText<'_>, at: usize) -> bool {
    at > 0 && has_member_after(run, units, units.floor(at - 1))
}

impl<'a, const VISITS: bool, const MARKS: bool> BacktrackSearch<'a, VISITS, MARKS> {
    #[inline(always)]
    pub(super) fn units(&self) -> UnitText<'a> {
        UnitText {
            bytes: self.task.haystack,
            is_unicode: self.code.is_unicode,
        }
    }

    /// Runs `control`, the action of `op`, at `at`. Returns `None` if it fails.
    #[inline(always)]
    pub(super) fn control(
        &mut self,
        control: Control,
        id: OpId,
        op: &Op,
        at: usize,
    ) -> Option<Then> {
        match control {
            Control::PeekAhead { is_negated } => {
                if has_member_after(&op.run, self.units(), at) == is_negated {
                    return None;
                }
            }
            Control::PeekBehind { is_negated } => {
                if has_member_before(&op.run, self.units(), at) == is_negated {
                    return None;
                }
            }
            Control::Fence => self.scratch.push(Frame::Fence {
                at,
                otherwise: None,
            }),
            Control::FenceElse(otherwise) => self.scratch.push(Frame::Fence {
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
                let fence = self.last_position(|frame| {
                    if let Frame::Fence { at, .. } = frame {
                        Some(at)
                    } else {
                        None
                    }
                })?;
                if fence != at {
                    return None;
                }
            }
            Control::Commit => {
                self.cut()?;
            }
            Control::Return => return self.cut().map(Then::Text),
            Control::Refute => {
                self.cut();
                return None;
            }
            Control::Turn(fork) => self.scratch.push(Frame::Turn { fork, at }),
            Control::Progress { fork, leave } => {
                let began = self.last_position(|frame| match frame {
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

    /// The last place from `least` to `at` at which the look-behind of `op` can start, and whose
    /// text is there.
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
                    self.scratch.push(Frame::Earlier {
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

    /// Finds the newest frame for which `pick` returns a value, and returns its index and that
    /// value. If the frame has been dropped or the budget is spent, clears the stack so that the
    /// search gives up. The budget is checked here because a search may go far without a failure.
    #[inline(always)]
    fn last_frame<T>(&mut self, pick: impl Fn(Frame) -> Option<T>) -> Option<(usize, T)> {
        let frames = &mut self.scratch.frames;
        let found = frames
            .iter()
            .enumerate()
            .rev()
            .find_map(|(place, &frame)| Some((place, pick(frame)?)));
        self.reader.work += (frames.len() - found.as_ref().map_or(0, |(place, _)| *place)) / 4;
        if found.is_none() || self.reader.work > self.task.budget {
            frames.clear();
            self.scratch.has_dropped_frames = true;
            return None;
        }
        found
    }

    #[inline(always)]
    fn last_position(&mut self, pick: impl Fn(Frame) -> Option<usize>) -> Option<usize> {
        Some(self.last_frame(pick)?.1)
    }

    /// Drops the newest fence and all untried ways above it, and returns the fence's position.
    /// Frames that restore slots are kept.
    #[inline(always)]
    fn cut(&mut self) -> Option<usize> {
        let (fence, at) = self.last_frame(|frame| {
            if let Frame::Fence { at, .. } = frame {
                Some(at)
            } else {
                None
            }
        })?;
        let frames = &mut self.scratch.frames;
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
