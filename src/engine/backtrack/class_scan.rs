//! The class scan, for a pattern that is only a run of one class, such as `\w+` or `\b\p{L}{8,13}\b`.
//!
//! Each byte of a member gets a bit in a mask. The matches are then the stretches of set bits, which
//! are read off the mask's edges. Characters of common scripts are told by their first byte, a
//! register at a time, and only the others are decoded.

use super::class::{WideClass, has_no_boundary_within};
use crate::analysis::factors::pieces;
use crate::engine::nfa::{Boundary, first_character};
use crate::simd::words::vectorized;
use crate::simd::{
    ClassTable, Masked, REGISTER, RegisterWindow, Registers, RunLength, Simd, TailBuffer, WORD,
};
use crate::tuning::Tuning;
use crate::util::byte_set::{ByteSet, set_bits};
use regex_syntax::hir::{Class, Hir, HirKind, Look};
use std::ops::{Range, RangeInclusive};

/// A greedy run of one class, perhaps with an assertion at each end.
struct Shape<'h> {
    class: &'h Class,
    min: usize,
    max: usize,
    looks: [Option<Look>; 2],
}

impl<'h> Shape<'h> {
    fn of(pattern: &'h Hir) -> Option<Self> {
        let pieces = pieces(pattern);
        let look = |piece: Option<&&Hir>| match piece?.kind() {
            &HirKind::Look(look) => Some(look),
            _ => None,
        };
        let looks = [look(pieces.first()), look(pieces.last())];
        let [before, after] = looks.map(|look| usize::from(look.is_some()));
        let [only] = pieces.get(before..pieces.len().checked_sub(after)?)? else {
            return None;
        };
        let HirKind::Repetition(repeat) = only.kind() else {
            return None;
        };
        let HirKind::Class(class) = repeat.sub.kind() else {
            return None;
        };
        // `\w{2,5}\b` matches the end of a long word, and not its start.
        let starts_within = repeat.max.is_some() && before < after;
        (repeat.greedy && repeat.min > 0 && !starts_within).then(|| Self {
            class,
            min: repeat.min as usize,
            max: repeat.max.map_or(usize::MAX, |max| max as usize),
            looks,
        })
    }
}

#[derive(Debug)]
pub(crate) struct ClassScan {
    /// The members that are one byte long.
    members: ClassTable,
    wide: Option<WideClass>,
    min: usize,
    max: usize,
    /// A stretch with fewer bytes is no match.
    least_bytes: RunLength,
    /// The `\b` at the start and at the end of a match. All members are word characters if there is one.
    boundaries: [Option<Boundary>; 2],
    simd: Simd,
}

/// A bit for each byte of a word of the text. A character at its end may reach into the next word.
#[derive(Clone, Copy, Default)]
struct Masks {
    /// The bytes of members.
    members: u128,
    /// Those of them that are not the first of their character.
    tails: u128,
}

impl ClassScan {
    /// Whether `pattern` may have a class scan. It is quick to tell.
    pub(crate) fn may_suit(pattern: &Hir) -> bool {
        Shape::of(pattern).is_some()
    }

    pub(crate) fn new(pattern: &Hir, simd: Simd, tuning: &Tuning) -> Option<Self> {
        let Shape {
            class,
            min,
            max,
            looks,
        } = Shape::of(pattern)?;
        if !looks
            .iter()
            .flatten()
            .all(|&look| has_no_boundary_within(class, look))
        {
            return None;
        }
        let wide = match class {
            Class::Unicode(class) if !class.is_ascii() => {
                Some(WideClass::new(class.ranges(), tuning))
            }
            _ => None,
        };
        Some(Self {
            members: ClassTable::new(ByteSet::of_class(class)),
            wide,
            min,
            max,
            least_bytes: RunLength::new(min),
            boundaries: looks.map(|look| Boundary::of(look?)),
            simd,
        })
    }

    /// Calls `on_match` for each match from the first of `starts` on, and stops soon after the last of
    /// them. Returns a position before which all matches have been reported.
    #[inline]
    pub(super) fn scan(
        &self,
        haystack: &[u8],
        starts: RangeInclusive<usize>,
        tail: &mut TailBuffer,
        mut on_match: impl FnMut(Range<usize>),
    ) -> usize {
        let text = Registers::new(haystack, tail, self.simd);
        if (self.min, self.max) == (1, usize::MAX) && self.boundaries.iter().all(Option::is_none) {
            return self.scan_stretches(haystack, text, starts, on_match);
        }
        let (mut at, last) = starts.into_inner();
        vectorized(
            self.simd,
            #[inline(always)]
            |simd| {
                // The start of a stretch that reaches `at`, and the members before that.
                let mut open: Option<(usize, usize)> = None;
                let mut members_before = 0;
                let mut masks = Masks::default();
                while at <= haystack.len() {
                    match open {
                        None if at > last => return at,
                        Some((start, _)) if start > last => return start,
                        Some((start, before)) if at > last && self.max != usize::MAX => {
                            let members = members_before - before;
                            return self.report_front(haystack, start..at, members, &mut on_match);
                        }
                        _ => {}
                    }
                    masks = self.masks_at(haystack, text.with(simd), at, masks);
                    let members = self.without_short_stretches(masks.members as u64);
                    let heads = members & !(masks.tails as u64);
                    let mut edges = members ^ (members << 1 | u64::from(open.is_some()));
                    let mut next_edge = || {
                        let place = (edges != 0).then(|| edges.trailing_zeros())?;
                        let earlier = (heads & (edges - 1) & !edges).count_ones() as usize;
                        edges &= edges - 1;
                        Some((at + place as usize, members_before + earlier))
                    };
                    open = open.or_else(&mut next_edge);
                    while let Some((start, before)) = open
                        && let Some((end, through)) = next_edge()
                    {
                        if through - before >= self.min {
                            self.report(haystack, start..end, through - before, &mut on_match);
                        }
                        open = next_edge();
                    }
                    members_before += heads.count_ones() as usize;
                    at += WORD;
                }
                haystack.len()
            },
        )
    }

    /// As [`scan`](Self::scan), where every stretch is a match, so that no members are counted.
    #[inline(always)]
    fn scan_stretches(
        &self,
        haystack: &[u8],
        text: Registers<'_>,
        starts: RangeInclusive<usize>,
        mut on_match: impl FnMut(Range<usize>),
    ) -> usize {
        let (mut at, last) = starts.into_inner();
        // The start of a stretch that reaches `at`.
        let mut open = None;
        let mut masks = Masks::default();
        while at <= haystack.len() && open.unwrap_or(at) <= last {
            masks = vectorized(
                self.simd,
                #[inline(always)]
                |simd| self.masks_at(haystack, text.with(simd), at, masks),
            );
            let members = masks.members as u64;
            let edges = set_bits(members ^ (members << 1 | u64::from(open.is_some())));
            let mut edges = edges.map(|place| at + place);
            open = open.or_else(|| edges.next());
            while let Some(start) = open
                && let Some(end) = edges.next()
            {
                on_match(start..end);
                open = edges.next();
            }
            at += WORD;
        }
        open.unwrap_or(at).min(haystack.len())
    }

    /// Leaves out the stretches of `members` that are too short, unless they may go on in the next
    /// word or the one before.
    #[inline(always)]
    fn without_short_stretches(&self, members: u64) -> u64 {
        let first = members & !members.wrapping_add(1);
        let last = !u64::MAX.unbounded_shr(members.leading_ones());
        first | self.least_bytes.without_shorter(members) | last
    }

    /// The masks for the word at `at`, given those for the word before.
    #[inline(always)]
    fn masks_at(&self, haystack: &[u8], text: Registers<'_>, at: usize, before: Masks) -> Masks {
        const NON_ASCII: Masked = (0x80, 0x80);
        const CONTINUATION: Masked = (0xc0, 0x80);
        const STARTS_THREE: Masked = (0xf0, 0xe0);

        let word = WordWindow([text.at(at), text.at(at + REGISTER)]);
        let within = !u64::MAX.unbounded_shl((haystack.len() - at).min(WORD) as u32);
        let narrow = word.members(&self.members) & within;
        let mut masks = Masks {
            members: before.members >> WORD | u128::from(narrow),
            tails: before.tails >> WORD,
        };
        let non_ascii = word.passing(NON_ASCII, 0) & within;
        let Some(wide) = self.wide.as_ref().filter(|_| non_ascii != 0) else {
            return masks;
        };
        let mut unsure = non_ascii & !word.passing(CONTINUATION, 0);
        if let Some(sure_leads) = &wide.sure_leads
            && at + WORD + 2 <= haystack.len()
        {
            let long = word.passing(STARTS_THREE, 0);
            let is_whole = word.passing(CONTINUATION, 1) & (!long | word.passing(CONTINUATION, 2));
            let leads = word.members(sure_leads) & is_whole;
            masks.tails |= u128::from(leads) << 1 | u128::from(leads & long) << 2;
            masks.members |= u128::from(leads) | masks.tails;
            unsure &= !leads;
        }
        for place in set_bits(unsure) {
            if let Some(character) = first_character(&haystack[at + place..])
                && wide.contains(character)
            {
                let bytes = (1 << character.len_utf8()) - 1;
                masks.members |= bytes << place;
                masks.tails |= (bytes - 1) << place;
            }
        }
        masks
    }

    /// The end of the first `max` of the `members` that start within `stretch`, which are more.
    #[inline(always)]
    fn end_of_longest(&self, haystack: &[u8], stretch: Range<usize>, members: usize) -> usize {
        if stretch.len() <= members {
            return stretch.end.min(stretch.start + self.max);
        }
        let mut heads = stretch.clone().filter(|&at| haystack[at] & 0xc0 != 0x80);
        heads.nth(self.max).unwrap_or(stretch.end)
    }

    /// Reports the matches that lie well within the `front` of a stretch, in which so many `members`
    /// start. Returns the position from which the others start.
    #[inline]
    fn report_front(
        &self,
        haystack: &[u8],
        mut front: Range<usize>,
        mut members: usize,
        on_match: &mut impl FnMut(Range<usize>),
    ) -> usize {
        while members > self.max && !front.is_empty() && self.boundaries.iter().all(Option::is_none)
        {
            let cut = self.end_of_longest(haystack, front.clone(), members);
            on_match(front.start..cut);
            front.start = cut;
            members -= self.max;
        }
        front.start
    }

    /// Reports the matches within a whole `stretch` of so many `members`, which are enough for one.
    #[inline(always)]
    fn report(
        &self,
        haystack: &[u8],
        stretch: Range<usize>,
        mut members: usize,
        on_match: &mut impl FnMut(Range<usize>),
    ) {
        let Range { mut start, end } = stretch;
        let holds = |boundary: Option<Boundary>, at: usize, outside: usize| {
            // Next to a member, a space or a mark of ASCII is a boundary without any decoding.
            let is_plain = |&byte: &u8| byte < b'0' || matches!(byte, b':'..=b'@');
            boundary.is_none_or(|own| {
                haystack.get(outside).is_none_or(is_plain) || own.holds_at(haystack, at)
            })
        };
        let [before, after] = self.boundaries;
        if !holds(before, start, start.wrapping_sub(1)) || !holds(after, end, end) {
            return;
        }
        while members > self.max {
            if after.is_some() {
                return;
            }
            let cut = self.end_of_longest(haystack, start..end, members);
            on_match(start..cut);
            start = cut;
            members -= self.max;
            if before.is_some() || members < self.min || start == end {
                return;
            }
        }
        on_match(start..end);
    }
}

/// The two registers of a word of the text.
struct WordWindow<'a>([RegisterWindow<'a>; 2]);

impl WordWindow<'_> {
    #[inline(always)]
    fn members(&self, class: &ClassTable) -> u64 {
        let [low, high] = &self.0;
        u64::from(high.members(class)) << REGISTER | u64::from(low.members(class))
    }

    /// A bit for each byte from which the one `ahead` passes `test`.
    #[inline(always)]
    fn passing(&self, test: Masked, ahead: u8) -> u64 {
        let [low, high] = &self.0;
        u64::from(high.passing(test, ahead)) << REGISTER | u64::from(low.passing(test, ahead))
    }
}
