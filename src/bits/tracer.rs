//! A circuit near one place, on positions that are kept as ranges.
//!
//! A step is a comparison of text or a search for the end of a
//! run. All ways through the pattern are taken together, so nothing is ever undone. Only a repeated
//! group can read the same bytes many times, and so there is an allowance.

use super::follow::Halt;
use super::{Boundary, Circuit, Class, Lengths, Op, Text};
use crate::byte_set::{ByteSet, set_bits};
use crate::kernel::words::vectorized;
use crate::kernel::{ByteClass, Simd, pairs};
use crate::nfa::{Looks, first_character};
use regex_syntax::hir::Look;
use std::collections::VecDeque;
use std::ops::RangeInclusive;

/// Work is counted in about nanoseconds: so much for a step on one range, and one for so many bytes that vectors pass.
const STEP: usize = 4;
pub(super) const BYTES_PER_WORK: usize = 16;
/// With more starts than this, it pays to look for a landmark first.
const MANY_STARTS: usize = 16;
/// Up to this many starts are tried one by one, which keeps them on the fast path.
const FEW_STARTS: usize = 8;

/// The positions from `first` to `last`, both included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Span {
    pub(crate) first: usize,
    pub(crate) last: usize,
}

impl Span {
    #[inline]
    pub(crate) fn at(position: usize) -> Self {
        Self { first: position, last: position }
    }
}

/// What one thread needs to run circuits.
#[derive(Debug)]
pub(crate) struct Tracer {
    /// Sets of positions, one on top of another. The ranges of each ascend and do not overlap.
    stack: Vec<Span>,
    spare: Vec<Span>,
    looks: Looks,
    word_bytes: ByteClass,
    non_ascii: ByteClass,
    pub(super) simd: Simd,
    /// Whether the [fast path](super::follow) is taken. Only tests turn it off.
    pub(crate) follows: bool,
    /// All work so far.
    pub(crate) work: usize,
}

/// One run of a circuit.
pub(super) struct Trace<'a> {
    pub(super) tracer: &'a mut Tracer,
    /// The haystack is the first `len` bytes. More may follow, which lets whole vectors be read.
    pub(super) text: &'a [u8],
    pub(super) len: usize,
    work_limit: usize,
}

impl Tracer {
    pub(crate) fn new(line_terminator: u8, simd: Simd) -> Self {
        let [word_bytes, non_ascii] =
            [Boundary::word_bytes(), ByteSet::NON_ASCII].map(|set| ByteClass::new(set, simd));
        Self {
            word_bytes,
            non_ascii,
            stack: Vec::new(),
            spare: Vec::new(),
            looks: Looks::all(line_terminator),
            simd,
            follows: true,
            work: 0,
        }
    }

    /// Whether `circuit` has a match in `text[..len]` that starts in `starts`. `None` if telling takes more work than `allowance`.
    #[inline]
    pub(crate) fn matches(
        &mut self,
        circuit: &Circuit,
        text: &[u8],
        len: usize,
        starts: Span,
        allowance: usize,
    ) -> Option<bool> {
        debug_assert!(starts.first <= starts.last && starts.last <= len && len <= text.len());
        let (work_limit, ops) = (self.work + allowance, &*circuit.ops);
        let landmark = circuit.landmark.filter(|_| starts.last - starts.first > MANY_STARTS && self.follows);
        let is_one_enough = circuit.fixed_len.is_none() && self.follows;
        let mut trace = Trace { tracer: self, text, len, work_limit };
        match landmark.map(|(place, lengths)| (&ops[usize::from(place)], lengths)) {
            Some((Op::Text(landmark), lengths)) => trace.run_before_each(landmark, lengths, ops, starts),
            _ if is_one_enough && starts.last - starts.first < FEW_STARTS => {
                for start in (starts.first..=starts.last).rev() {
                    trace.run_from(ops, Span::at(start));
                    if !trace.tracer.stack.is_empty() {
                        break;
                    }
                }
            }
            _ => trace.run_from(ops, starts),
        }
        (self.work <= work_limit).then_some(!self.stack.is_empty())
    }

    /// Where the matches end that the last run has found. That is all of them if the circuit has a fixed length.
    pub(crate) fn ends(&self) -> impl Iterator<Item = usize> {
        self.stack.iter().flat_map(|span| span.first..=span.last)
    }
}

impl Trace<'_> {
    /// Leaves on the stack where `ops` lead from `starts`.
    #[inline(always)]
    fn run_from(&mut self, mut ops: &[Op], mut starts: Span) {
        self.tracer.stack.clear();
        match if self.tracer.follows { self.follow(&mut ops, &mut starts) } else { Err(Halt::Scattered) } {
            Err(Halt::Dead) => {}
            Ok(()) => self.tracer.stack.push(starts),
            Err(Halt::Scattered) => {
                self.tracer.stack.push(starts);
                self.run(ops, 0);
            }
        }
    }

    /// Tries only those of `starts` that lie one of `lengths` before `landmark`, until one leads somewhere.
    #[inline(never)]
    fn run_before_each(&mut self, landmark: &Text, lengths: Lengths, ops: &[Op], starts: Span) {
        let (min, max) = (usize::from(lengths.min), usize::from(lengths.max));
        self.tracer.stack.clear();
        let within = Span { first: starts.first + min, last: starts.last + max };
        vectorized(
            self.tracer.simd,
            #[inline(always)]
            || self.text(landmark, within, 0),
        );
        let ends: smallvec::SmallVec<[_; 4]> = self.tracer.stack.drain(..).collect();
        for at in ends.into_iter().flat_map(|ends| ends.first..=ends.last).map(|end| end - landmark.len()) {
            let is_ascii = self.text[at.saturating_sub(max)..at].is_ascii();
            let first =
                at.saturating_sub(if is_ascii { lengths.max_in_ascii.into() } else { max }).max(starts.first);
            let last = starts.last.min(at - min);
            if first <= last {
                self.run_from(ops, Span { first, last });
            }
            if !self.tracer.stack.is_empty() || self.is_spent() {
                return;
            }
        }
    }

    /// Replaces the set at the top of the stack, which starts at `base`, with where `ops` lead from it.
    fn run(&mut self, ops: &[Op], base: usize) {
        vectorized(
            self.tracer.simd,
            #[inline(always)]
            || self.run_inline(ops, base),
        );
    }

    #[inline(always)]
    fn run_inline(&mut self, mut ops: &[Op], base: usize) {
        while let Some(op) = ops.split_off_first() {
            let top = self.tracer.stack.len();
            self.tracer.work += STEP * (top - base);
            if top == base || self.is_spent() {
                return self.tracer.stack.truncate(base);
            }
            self.step(op, base, top);
            self.follow_if_one(&mut ops, base);
        }
    }

    /// As [`run`](Self::run), for `ops` whose first may not need the general way.
    fn start(&mut self, mut ops: &[Op], base: usize) {
        self.follow_if_one(&mut ops, base);
        if !ops.is_empty() && self.tracer.stack.len() > base {
            self.run(ops, base);
        }
    }

    #[inline(always)]
    fn follow_if_one(&mut self, ops: &mut &[Op], base: usize) {
        if let [mut only] = self.tracer.stack[base..]
            && self.tracer.follows
        {
            match self.follow(ops, &mut only) {
                Err(Halt::Dead) => self.tracer.stack.truncate(base),
                _ => self.tracer.stack[base] = only,
            }
        }
    }

    /// Replaces the set in `stack[base..top]`, which is the topmost, with where `op` leads from it.
    #[inline(always)]
    fn step(&mut self, op: &Op, base: usize, top: usize) {
        match op {
            Op::Text(text) => self.map(
                base,
                top,
                #[inline(always)]
                |trace, span, out| trace.text(text, span, out),
            ),
            Op::Run { class, min, max, .. } => {
                let (first, last) = (self.tracer.stack[base].first, self.tracer.stack[top - 1].last);
                // No run goes further than that of the last start.
                let to = self.len.min(last + max);
                let is_plain = class.wide.is_empty() || {
                    let end = class.bytes.find::<false>(self.text, last, to);
                    self.tracer.work += (end - first) / BYTES_PER_WORK;
                    let until = to.min(end + 1);
                    self.tracer.non_ascii.find::<true>(self.text, first, until) == until
                };
                if is_plain {
                    let mut known_to = 0;
                    self.map(
                        base,
                        top,
                        #[inline(always)]
                        |trace, span, out| {
                            trace.run_of_bytes(&class.bytes, *min..=*max, span, &mut known_to, out)
                        },
                    );
                } else {
                    self.run_of_characters(class, *min, *max, base, top);
                    self.tracer.stack.drain(base..top);
                }
            }
            Op::Look(look) => self.map(base, top, |trace, span, out| trace.look(*look, span, out)),
            Op::Boundary(boundary) => self.map(
                base,
                top,
                #[inline(always)]
                |trace, span, out| trace.boundaries(*boundary, span, out),
            ),
            Op::Choice(branches) => {
                for (_, ops) in branches {
                    let own = self.copy(base, top);
                    self.start(ops, own);
                    if self.is_spent() {
                        break;
                    }
                }
                self.unite(top);
                self.tracer.stack.drain(base..top);
            }
            Op::Repeat(repeat) => {
                for _ in 0..repeat.min {
                    self.tracer.work += 1;
                    self.start(&repeat.body, base);
                    if self.tracer.stack.len() == base || self.is_spent() {
                        return;
                    }
                }
                self.repeat(&repeat.body, repeat.max - repeat.min, base);
            }
        }
    }

    /// Replaces the topmost set with all that `each` adds for its ranges, to the set that starts at its last argument.
    #[inline(always)]
    fn map(&mut self, base: usize, top: usize, mut each: impl FnMut(&mut Self, Span, usize)) {
        let out = if top == base + 1 { base } else { top };
        for place in base..top {
            let span = self.tracer.stack[place];
            if out == base {
                self.tracer.stack.truncate(base);
            }
            each(self, span, out);
        }
        if out > base {
            self.tracer.stack.drain(base..top);
        }
    }

    #[inline]
    pub(super) fn is_spent(&self) -> bool {
        self.tracer.work > self.work_limit
    }

    /// Adds to the set that starts at `top`. No range of that starts after `span` does.
    #[inline(always)]
    fn add(&mut self, top: usize, span: Span) {
        match self.tracer.stack[top..].last_mut() {
            Some(last) if span.first <= last.last + 1 => last.last = last.last.max(span.last),
            _ => self.tracer.stack.push(span),
        }
    }

    #[inline(always)]
    fn text(&mut self, text: &Text, Span { first, last }: Span, out: usize) {
        let Some(latest) = self.len.checked_sub(text.len()) else { return };
        let (mut from, last) = (first, last.min(latest));
        while from <= last && !self.is_spent() {
            let found =
                pairs(self.text, from, text.ends, text.len() - 1, self.tracer.simd) & up_to(last - from);
            for at in set_bits(found.into()).map(|bit| from + bit) {
                self.tracer.work += 1 + text.len() / BYTES_PER_WORK;
                if text.len() <= 2 || text.starts(&self.text[at..]) {
                    self.add(out, Span::at(at + text.len()));
                }
            }
            self.tracer.work += 32 / BYTES_PER_WORK;
            from += 32;
        }
    }

    /// Bytes up to `known_to` are members, from the last start on.
    #[inline(always)]
    fn run_of_bytes(
        &mut self,
        class: &ByteClass,
        counts: RangeInclusive<usize>,
        Span { first, last }: Span,
        known_to: &mut usize,
        out: usize,
    ) {
        let (min, limit) = (*counts.start(), self.len.min(last + counts.end()));
        // If it may be empty, only the last start can lead beyond the range.
        let mut start = if min == 0 { last } else { first };
        while !self.is_spent() {
            let from = start.max(*known_to).min(limit);
            let end = class.find::<false>(self.text, from, limit);
            self.tracer.work += (end - from) / BYTES_PER_WORK;
            *known_to = end;
            if start + min <= end {
                self.add(out, Span { first: if min == 0 { first } else { start + min }, last: end });
            }
            if end >= last {
                break;
            }
            start = class.find::<true>(self.text, end + 1, last);
            self.tracer.work += STEP + (start - end) / BYTES_PER_WORK;
        }
    }

    /// The plain way, a character at a time. It puts the new set on top of the old.
    #[cold]
    fn run_of_characters(&mut self, class: &Class, min: usize, max: usize, base: usize, top: usize) {
        let member_len = |text: &[u8]| match *text.first()? {
            byte if class.bytes.set.contains(byte) => Some(1),
            _ => {
                let character = first_character(text)?;
                let range = class.wide.get(class.wide.partition_point(|&(_, last)| last < character))?;
                (range.0 <= character).then_some(character.len_utf8())
            }
        };
        // The starts in the current run of members, by the count of characters before them: those
        // that are not yet `min` away, and the latest that is.
        let (mut young, mut ripe) = (VecDeque::new(), None);
        let (mut place, mut at, mut count) = (base, 0, 0);
        while !self.is_spent() {
            while place < top && self.tracer.stack[place].last < at {
                place += 1;
            }
            let next_start = (place < top).then(|| self.tracer.stack[place].first.max(at));
            if young.is_empty() && ripe.is_none_or(|start| count - start > max) {
                let Some(next_start) = next_start else { break };
                at = next_start;
            }
            if next_start == Some(at) {
                young.push_back(count);
            }
            ripe = young.pop_front_if(|start| *start + min <= count).or(ripe);
            if ripe.is_some_and(|start| count - start <= max) {
                self.add(top, Span::at(at));
            }
            self.tracer.work += STEP;
            match member_len(&self.text[at..self.len]) {
                Some(len) => (at, count) = (at + len, count + 1),
                None => {
                    young.clear();
                    (at, ripe) = (at + 1, None);
                }
            }
            if at > self.len {
                break;
            }
        }
        if min == 0 {
            // Starts within a character were stepped over.
            self.tracer.stack.extend_from_within(base..top);
            self.unite(top);
        }
    }

    fn look(&mut self, look: Look, Span { first, last }: Span, out: usize) {
        let places = match look {
            Look::Start => first..=0,
            Look::End => self.len..=last,
            _ => first..=last,
        };
        for at in places {
            self.tracer.work += STEP;
            if self.is_spent() {
                return;
            }
            if self.tracer.looks.holds_at(look, &self.text[..self.len], at) {
                self.add(out, Span::at(at));
            }
        }
    }

    #[inline(always)]
    pub(super) fn is_boundary(&self, boundary: Boundary, at: usize) -> bool {
        let haystack = &self.text[..self.len];
        let neighbours = [at.wrapping_sub(1), at].map(|place| haystack.get(place).copied().unwrap_or(b' '));
        if !neighbours.is_ascii() {
            return self.tracer.looks.holds_at(boundary.look, haystack, at);
        }
        let [before, after] = neighbours.map(|byte| usize::from(self.tracer.word_bytes.set.contains(byte)));
        boundary.holds[before][after]
    }

    #[inline(always)]
    fn boundaries(&mut self, boundary: Boundary, Span { first, last }: Span, out: usize) {
        let mut from = first;
        while from <= last && !self.is_spent() {
            // One register has both neighbours of 31 positions. Those at the edges are taken on their own.
            let is_inside = from > 0 && from < self.len;
            let to = if is_inside { last.min(from + 30).min(self.len - 1) } else { from };
            let around = &self.text[from.saturating_sub(1)..];
            self.tracer.work += STEP;
            if is_inside && self.tracer.non_ascii.members(around) & up_to(to - from + 1) == 0 {
                let words = u64::from(self.tracer.word_bytes.members(around));
                for bit in set_bits(boundary.among(words, words >> 1) & u64::from(up_to(to - from))) {
                    self.add(out, Span::at(from + bit));
                }
            } else {
                self.look(boundary.look, Span { first: from, last: to }, out);
            }
            from = to + 1;
        }
    }

    /// Puts a copy of `stack[base..top]` on top, and says where.
    #[inline(always)]
    fn copy(&mut self, base: usize, top: usize) -> usize {
        let stack = &mut self.tracer.stack;
        let own = stack.len();
        for place in base..top {
            stack.push(stack[place]);
        }
        own
    }

    /// Makes one set of all the ranges from `base` on.
    #[inline]
    fn unite(&mut self, base: usize) {
        let stack = &mut self.tracer.stack;
        if stack.len() < base + 2 {
            return;
        }
        self.tracer.work += STEP * (stack.len() - base);
        stack[base..].sort_unstable();
        let mut done = base;
        for place in base + 1..stack.len() {
            if stack[place].first <= stack[done].last + 1 {
                stack[done].last = stack[done].last.max(stack[place].last);
            } else {
                done += 1;
                stack[done] = stack[place];
            }
        }
        stack.truncate(done + 1);
    }

    /// Adds to the set at the top where up to `turns` of `body` lead. Each starts only from the positions that are new.
    fn repeat(&mut self, body: &[Op], turns: usize, base: usize) {
        if turns == 0 {
            return;
        }
        let mut new = self.copy(base, self.tracer.stack.len());
        for turns_left in (0..turns).rev() {
            self.start(body, new);
            let Tracer { stack, spare, work, .. } = self.tracer;
            if stack.len() == new || *work > self.work_limit {
                break;
            }
            let is_all_new = stack[new].first > stack[new - 1].last;
            spare.clear();
            if turns_left > 0 {
                difference(&stack[new..], if is_all_new { &[] } else { &stack[base..new] }, spare);
            }
            if !is_all_new {
                self.unite(base);
            }
            new = self.tracer.stack.len();
            self.tracer.stack.extend_from_slice(&self.tracer.spare);
        }
        self.tracer.stack.truncate(new);
    }
}

/// The bits up to and with bit `last`.
#[inline(always)]
pub(super) fn up_to(last: usize) -> u32 {
    u32::MAX >> (31 - last.min(31))
}

/// Appends to `out` the positions of `set` that are not in `known`.
fn difference(set: &[Span], mut known: &[Span], out: &mut Vec<Span>) {
    for &Span { mut first, last } in set {
        while first <= last {
            known = &known[known.iter().take_while(|span| span.last < first).count()..];
            let next = known.first().filter(|span| span.first <= last);
            let end = next.map_or(last + 1, |span| span.first);
            if first < end {
                out.push(Span { first, last: end - 1 });
            }
            first = next.map_or(last, |span| span.last) + 1;
        }
    }
}
