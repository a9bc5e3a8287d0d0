//! What one op does with the text: where a run ends, and where it can be left.

use super::class::WideClass;
use super::{Contents, Op, Run};
use crate::engine::nfa::first_character;
use crate::simd::{ClassTable, Masked, REGISTER, RegisterWindow, Registers, ShortText};
use crate::util::byte_set::set_bits;
use crate::util::cp1252::first_invalid_byte;
use std::ops::Range;

/// Beyond this many bytes, a call of `memchr` is quicker than a register at a time.
const LONG_RUN: usize = 8 * REGISTER;

/// The text of one search.
pub(super) struct RunReader<'a> {
    pub(super) text: Registers<'a>,
    /// The part of `text` that a match may take.
    pub(super) bytes: &'a [u8],
    /// All work so far.
    pub(super) work: usize,
}

/// A place within a run.
#[derive(Clone, Copy, Debug)]
pub(super) struct Within {
    pub(super) at: usize,
    /// How far the run may go if all further members have one byte.
    pub(super) cap: usize,
}

/// A mask of the lowest `count` bits. `count` must be at most [`REGISTER`].
#[inline(always)]
pub(super) fn lowest(count: usize) -> u32 {
    ((1u64 << count) - 1) as u32
}

/// The length of the first character of `bytes`, if it is a multi-byte member of `class`.
#[inline(always)]
fn wide_member(class: &WideClass, bytes: &[u8]) -> Option<usize> {
    let character = first_character(bytes).filter(|character| !character.is_ascii())?;
    class.contains(character).then_some(character.len_utf8())
}

/// Moves `within` over multi-byte members. `within.cap` grows by their extra bytes, and so does
/// `least` for those that lie before it.
#[inline(never)]
fn pass_wide(class: &WideClass, bytes: &[u8], within: &mut Within, least: &mut usize) {
    while within.at < within.cap
        && let Some(len) = wide_member(class, &bytes[within.at..])
    {
        if within.at < *least {
            *least += len - 1;
        }
        *within = Within {
            at: within.at + len,
            cap: within.cap + len - 1,
        };
    }
}

/// The end of the line that goes on `at`, or of its front that has such `contents`.
#[inline(never)]
fn rest_of_line(bytes: &[u8], at: usize, contents: Contents) -> usize {
    /// A line that is not UTF-8 may end the run long before the line ends.
    const MOST_CHECKED: usize = 4 << 10;

    let len_of_line = |text: &[u8]| memchr::memchr(b'\n', text).unwrap_or(text.len());
    let rest = &bytes[at..];
    at + match contents {
        Contents::AnyBytes => len_of_line(rest),
        Contents::Utf8 => {
            let front = &rest[..rest.len().min(MOST_CHECKED)];
            let line = &front[..len_of_line(front)];
            first_invalid_byte(line).unwrap_or(line.len())
        }
    }
}

/// A position in `among` from which on `run` cannot be left, found by the probe of the text after it.
#[inline(never)]
fn after_last_exit(run: &Run, bytes: &[u8], among: Range<usize>) -> usize {
    let (u8::MAX, byte) = run.probe.test else {
        return among.end;
    };
    let probed = bytes.get(among.start + usize::from(run.probe.place)..);
    let probed = probed.unwrap_or_default();
    let last = memchr::memrchr(byte, &probed[..probed.len().min(among.len())]);
    among.start + last.map_or(0, |last| last + 1)
}

/// The members of a run at the front of a register, as far as they can be told without decoding.
#[derive(Clone, Copy, Debug)]
struct WideMembers {
    len: usize,
    /// A bit for each of those bytes that is not the first of its character.
    tails: u32,
}

impl WideMembers {
    /// Those at the front of `window`, within `limit` bytes. See [`WideClass::sure_leads`].
    #[inline(always)]
    fn of(window: RegisterWindow<'_>, run: &Run, sure_leads: &ClassTable, limit: usize) -> Self {
        const CONTINUATION: Masked = (0xc0, 0x80);
        const STARTS_THREE: Masked = (0xf0, 0xe0);

        let long = window.passing(STARTS_THREE, 0);
        let is_whole = window.passing(CONTINUATION, 1) & (!long | window.passing(CONTINUATION, 2));
        let leads = u64::from(window.members(sure_leads) & is_whole);
        let tails = leads << 1 | (leads & u64::from(long)) << 2;
        let members = u64::from(window.members(&run.members)) | leads | tails;
        let most = (members.trailing_ones() as usize).min(limit).min(REGISTER);
        // A character that the limit cuts is left out.
        let len = (!tails & ((2 << most) - 1)).ilog2() as usize;
        Self {
            len,
            tails: tails as u32 & lowest(len),
        }
    }

    /// The length of so many `characters` at the front, or of all if there are fewer.
    #[inline(always)]
    fn len_of(self, characters: usize) -> usize {
        let mut starts = set_bits(!u64::from(self.tails));
        let start = starts.nth(characters.min(REGISTER));
        start.map_or(self.len, |start| start.min(self.len))
    }

    /// How many more bytes than characters the first `len` bytes have.
    #[inline(always)]
    fn extra_within(self, len: usize) -> usize {
        (self.tails & lowest(len)).count_ones() as usize
    }
}

/// The end of a run, which is `place` bytes into `window`.
#[derive(Clone, Copy)]
pub(super) struct RunEnd<'a> {
    pub(super) at: usize,
    window: RegisterWindow<'a>,
    place: usize,
}

impl<'a> RunReader<'a> {
    #[inline(always)]
    pub(super) fn stop_at(&self, at: usize) -> RunEnd<'a> {
        RunEnd {
            at,
            window: self.text.at(at),
            place: 0,
        }
    }

    #[inline(always)]
    pub(super) fn has(&self, text: &ShortText, stop: RunEnd<'_>) -> bool {
        stop.window.fits(text, stop.place) && stop.at + text.len() <= self.bytes.len()
    }

    /// Whether what follows `run` may start at `stop`, which is after a whole member.
    #[inline(always)]
    pub(super) fn may_follow(&self, run: &Run, stop: RunEnd<'_>) -> bool {
        let byte = stop.window.byte(stop.place);
        run.exits.contains(byte) | !byte.is_ascii() | (stop.at == self.bytes.len())
    }

    /// Takes as many members from `at` as a lazy `run` needs.
    #[inline(always)]
    pub(super) fn lazy_start(&mut self, run: &Run, mut at: usize) -> Option<Within> {
        if run.min > 0 {
            at = self.extent(run, at, run.min)?.1.at;
        }
        Some(Within {
            at,
            cap: at + (run.max - run.min),
        })
    }

    /// Where the text of `op` lies, if it follows all members of its run from `at`.
    #[inline(always)]
    pub(super) fn field(&mut self, op: &Op, at: usize) -> Option<usize> {
        let run = &op.run;
        let window = self.text.at(at);
        let place = window.leading_members(&run.members);
        let is_plain = place.wrapping_sub(run.min) < run.short_lengths
            && at + place + op.text.len() <= self.bytes.len()
            && (run.wide.is_none() || window.byte(place).is_ascii());
        if is_plain {
            return window.fits(&op.text, place).then_some(at + place);
        }
        let (_, end) = self.extent_from(run, at, run.max, window, place)?;
        self.has(&op.text, end).then_some(end.at)
    }

    /// Takes up to `most` members from `at`. Returns the position after the first `run.min` members
    /// and the end of the run, or `None` if there are too few.
    #[inline(always)]
    pub(super) fn extent(
        &mut self,
        run: &Run,
        at: usize,
        most: usize,
    ) -> Option<(usize, RunEnd<'a>)> {
        let window = self.text.at(at);
        self.extent_from(run, at, most, window, window.leading_members(&run.members))
    }

    /// As [`extent`](Self::extent), given the `window` at `at`, which starts with `place` members.
    #[inline(always)]
    fn extent_from(
        &mut self,
        run: &Run,
        mut at: usize,
        most: usize,
        mut window: RegisterWindow<'a>,
        mut place: usize,
    ) -> Option<(usize, RunEnd<'a>)> {
        let mut least = at + run.min;
        let mut cap = at + most;
        let stop = loop {
            if at + place >= cap || at + place >= self.bytes.len() {
                break self.stop_at(cap.min(self.bytes.len()));
            }
            let stop = RunEnd {
                at: at + place,
                window,
                place,
            };
            if place == REGISTER {
                if run.takes_any_byte {
                    break self.stop_at(cap.min(self.bytes.len()));
                }
                at += REGISTER;
                self.work += 1;
                if at > least + LONG_RUN
                    && let Some(contents) = run.long_gap
                {
                    let end = rest_of_line(self.bytes, at, contents);
                    self.work += (end - at) / REGISTER;
                    at = end;
                }
            } else if let Some(wide) = run
                .wide
                .as_deref()
                .filter(|_| !window.byte(place).is_ascii())
            {
                std::hint::cold_path();
                let mut within = Within { at: stop.at, cap };
                let mut moved_least = least;
                if let Some(sure_leads) = &wide.sure_leads {
                    let limit = cap.min(self.bytes.len()) - stop.at;
                    let some = WideMembers::of(self.text.at(stop.at), run, sure_leads, limit);
                    within.at += some.len;
                    within.cap += some.extra_within(some.len);
                    moved_least += some.extra_within(some.len_of(least.saturating_sub(stop.at)));
                }
                if within.at == stop.at {
                    pass_wide(wide, self.bytes, &mut within, &mut moved_least);
                    self.work += (within.at - stop.at) / 4;
                }
                if within.at == stop.at {
                    break stop;
                }
                self.work += 1;
                at = within.at;
                cap = within.cap;
                least = moved_least;
            } else {
                break stop;
            }
            window = self.text.at(at);
            place = window.leading_members(&run.members);
        };
        (stop.at >= least).then_some((least, stop))
    }

    /// The first place from `at` on without a member of `class`. It may lie beyond the haystack.
    #[inline(always)]
    pub(super) fn after_members(&self, class: &ClassTable, mut at: usize) -> usize {
        loop {
            let members = self.text.at(at).leading_members(class);
            at += members;
            if members < REGISTER || at >= self.bytes.len() {
                return at;
            }
        }
    }

    /// Takes one more member, if there is one and the cap allows it.
    #[inline(always)]
    pub(super) fn after_member(&self, run: &Run, Within { at, cap }: Within) -> Option<Within> {
        let &byte = self.bytes.get(at).filter(|_| at < cap)?;
        if run.members.contains(byte) {
            return Some(Within { at: at + 1, cap });
        }
        let mut one = Within { at, cap: at + 1 };
        let wide = run.wide.as_deref()?;
        pass_wide(wide, self.bytes, &mut one, &mut 0);
        (one.at > at).then(|| Within {
            at: one.at,
            cap: cap + (one.at - at - 1),
        })
    }

    /// A bit for each of the `count` positions from `at` on at which `run` might be left.
    #[inline(always)]
    pub(super) fn exits(&self, run: &Run, at: usize, count: usize) -> u32 {
        let window = self.text.at(at);
        let exits = window.members(&run.exits)
            & window.passing(run.probe.test, run.probe.place)
            & lowest(count);
        match &run.then {
            Some(least) if exits != 0 => exits & least.among(&self.text, at),
            _ => exits,
        }
    }

    /// The first position of `among` at which the run of `op` might be left, whatever lies before
    /// it. Without one, the end of `among`.
    #[inline(always)]
    pub(super) fn next_exit(&mut self, op: &Op, among: Range<usize>) -> usize {
        for start in among.clone().step_by(REGISTER) {
            self.work += 1;
            let exits = self.exits(&op.run, start, REGISTER.min(among.end - start));
            for place in set_bits(exits.into()) {
                if self.has(&op.text, self.stop_at(start + place)) {
                    return start + place;
                }
            }
        }
        among.end
    }

    /// The last position in `least..end` at which the run of `op` can be left.
    #[inline(always)]
    pub(super) fn last_exit(&mut self, op: &Op, least: usize, mut end: usize) -> Option<usize> {
        let run = &op.run;
        let mut long_from = end.saturating_sub(LONG_RUN);
        while end > least {
            if end <= long_from && run.long_gap.is_some() {
                let sooner = after_last_exit(run, self.bytes, least..end);
                self.work += (end - sooner) / REGISTER;
                end = sooner;
                long_from = end.saturating_sub(LONG_RUN);
            }
            let start = least.max(end.saturating_sub(REGISTER));
            let window = self.text.at(start);
            let mut exits = self.exits(run, start, end - start);
            self.work += 1;
            while let Some(bit) = exits.checked_ilog2().map(|bit| bit as usize) {
                if self.has(
                    &op.text,
                    RunEnd {
                        at: start + bit,
                        window,
                        place: bit,
                    },
                ) {
                    return Some(start + bit);
                }
                exits ^= 1 << bit;
            }
            end = start;
        }
        None
    }

    /// The first place from `within` on at which the run of `op` can be left.
    #[inline(always)]
    pub(super) fn first_exit(&mut self, op: &Op, mut within: Within) -> Option<Within> {
        let run = &op.run;
        loop {
            let start = within.at;
            let stop = within.cap.min(self.bytes.len());
            let window = self.text.at(start);
            let mut members = window.leading_members(&run.members).min(stop - start);
            let mut wide = WideMembers { len: 0, tails: 0 };
            if !window.byte(members).is_ascii()
                && let Some(sure_leads) = run.wide.as_ref().and_then(|own| own.sure_leads.as_ref())
            {
                std::hint::cold_path();
                wide = WideMembers::of(window, run, sure_leads, stop - start);
                members = wide.len;
            }
            self.work += 1;
            let mut exits = self.exits(run, start, members);
            while exits != 0 {
                let place = exits.trailing_zeros() as usize;
                if self.has(
                    &op.text,
                    RunEnd {
                        at: start + place,
                        window,
                        place,
                    },
                ) {
                    return Some(Within {
                        at: start + place,
                        cap: within.cap + wide.extra_within(place),
                    });
                }
                exits &= exits - 1;
            }
            within.at = start + members;
            within.cap += wide.extra_within(members);
            if members == REGISTER || wide.tails != 0 {
                continue;
            }
            if self.has(
                &op.text,
                RunEnd {
                    at: within.at,
                    window,
                    place: members,
                },
            ) {
                return Some(within);
            }
            within = self.after_member(run, within)?;
        }
    }
}
