//! The tracer's fast path: steps that lead from one range of positions to one other.
//!
//! That is nearly all steps of nearly all rules, and it needs no memory for sets.

use super::ahead::Next;
use super::tracer::{BYTES_PER_WORK, Span, Trace, up_to};
use super::{Op, Repeat, Text};
use crate::byte_set::set_bits;
use crate::kernel::pairs;
use crate::kernel::words::vectorized;
use regex_syntax::hir::Look;

/// Why a step does not lead to one range.
#[derive(Clone, Copy, Debug)]
pub(super) enum Halt {
    /// It leads nowhere.
    Dead,
    /// It takes the general way to tell where it leads.
    Scattered,
}

/// All positions of the two, if they are one range.
#[inline(always)]
fn join(known: Option<Span>, new: Span) -> Result<Option<Span>, Halt> {
    match known {
        None => Ok(Some(new)),
        Some(known) if known.first > new.last + 1 || new.first > known.last + 1 => Err(Halt::Scattered),
        Some(known) => Ok(Some(Span { first: known.first.min(new.first), last: known.last.max(new.last) })),
    }
}

impl Trace<'_> {
    /// Moves `span` through `ops`. If it is scattered, both are left as they were before that step.
    pub(super) fn follow(&mut self, ops: &mut &[Op], span: &mut Span) -> Result<(), Halt> {
        vectorized(
            self.tracer.simd,
            #[inline(always)]
            || {
                let (mut rest, mut current) = (*ops, *span);
                let mut result = Ok(());
                while let Some((op, later)) = rest.split_first() {
                    match self.follow_one(op, current) {
                        Ok(next) => (rest, current) = (later, next),
                        Err(halt) => {
                            result = Err(halt);
                            break;
                        }
                    }
                }
                self.tracer.work += 1 + ops.len() - rest.len() + (current.last - span.first) / BYTES_PER_WORK;
                (*ops, *span) = (rest, current);
                result
            },
        )
    }

    /// Where all of `ops` lead, which may be nowhere.
    #[inline(always)]
    fn follow_all(&mut self, mut ops: &[Op], mut span: Span) -> Result<Option<Span>, Halt> {
        match self.follow(&mut ops, &mut span) {
            Ok(()) => Ok(Some(span)),
            Err(Halt::Dead) => Ok(None),
            Err(Halt::Scattered) => Err(Halt::Scattered),
        }
    }

    #[inline(always)]
    fn follow_one(&mut self, op: &Op, span: Span) -> Result<Span, Halt> {
        let (Span { first, last }, text, len) = (span, self.text, self.len);
        let only_if = |holds: bool, at: usize| if holds { Ok(Span::at(at)) } else { Err(Halt::Dead) };
        match op {
            Op::Text(wanted) if first == last => {
                only_if(first + wanted.len() <= len && wanted.starts(&text[first..]), first + wanted.len())
            }
            Op::Text(wanted) => self.follow_text(wanted, span),
            Op::Run { class, min, max, takes_all } => {
                // If it may be empty, only the last start can lead beyond the range.
                let (start, limit) = (if *min == 0 { last } else { first }, len.min(last + max));
                let end = class.bytes.find::<false>(text, start, limit);
                if end < last || end < limit && !text[end].is_ascii() && !class.wide.is_empty() {
                    return Err(Halt::Scattered);
                }
                if first + min > end {
                    return Err(Halt::Dead);
                }
                let earliest = if *takes_all && first == last { end } else { first + min };
                Ok(Span { first: earliest, last: end })
            }
            Op::Look(Look::Start) => only_if(first == 0, 0),
            Op::Look(Look::End) => only_if(last == len, len),
            Op::Boundary(boundary) if first == last => only_if(self.is_boundary(*boundary, first), first),
            Op::Look(_) | Op::Boundary(_) => Err(Halt::Scattered),
            Op::Choice(branches) => {
                let (next, mut all) = (Next::at(&text[..len], first), None);
                self.tracer.work += branches.len() / 2;
                for (ahead, ops) in branches {
                    if (first < last || ahead.has(next))
                        && let Some(reached) = self.follow_all(ops, span)?
                    {
                        all = join(all, reached)?;
                    }
                }
                all.ok_or(Halt::Dead)
            }
            Op::Repeat(repeat)
                if repeat.min == 0 && first == last && !repeat.again.has(Next::at(&text[..len], first)) =>
            {
                Ok(span)
            }
            Op::Repeat(repeat) => self.follow_repeat(repeat, span),
        }
    }

    #[inline(always)]
    fn follow_text(&mut self, wanted: &Text, Span { first, last }: Span) -> Result<Span, Halt> {
        let last = last.min(self.len.checked_sub(wanted.len()).ok_or(Halt::Dead)?);
        let (mut from, mut all) = (first, None);
        while from <= last {
            let found =
                pairs(self.text, from, wanted.ends, wanted.len() - 1, self.tracer.simd) & up_to(last - from);
            for at in set_bits(found.into()).map(|bit| from + bit) {
                if wanted.starts(&self.text[at..]) {
                    all = join(all, Span::at(at + wanted.len()))?;
                }
            }
            from += 32;
        }
        all.ok_or(Halt::Dead)
    }

    #[inline(never)]
    fn follow_repeat(&mut self, repeat: &Repeat, mut span: Span) -> Result<Span, Halt> {
        let mut all = None;
        for turns in 0..=repeat.max {
            let (is_range, next) = (span.first < span.last, Next::at(&self.text[..self.len], span.first));
            if turns >= repeat.min && (is_range || repeat.leave.has(next)) {
                all = join(all, span)?;
            }
            if turns == repeat.max || !is_range && !repeat.again.has(next) {
                break;
            }
            if self.is_spent() {
                return Err(Halt::Dead);
            }
            match self.follow_all(&repeat.body, span)? {
                Some(reached) if turns < repeat.min || reached.last > span.last => span = reached,
                _ => break,
            }
        }
        all.ok_or(Halt::Dead)
    }
}
