//! Checking a rule outwards from the place where its atom was found.
//!
//! With a thousand rules in use, every step of a rule's DFA misses the processor's cache. But most
//! rules are runs of text with simple gaps, and those can be compared as they stand: forwards from
//! the atom, and backwards. That takes a few cache lines for the whole rule. It backtracks, so it
//! has a fixed allowance, and it knows only ASCII. Past either, the DFA decides.

use crate::byte_set::ByteSet;
use crate::nfa::Looks;
use regex_syntax::hir::{Class, Hir, HirKind, Look, Repetition};
use std::ops::Range;

/// Bytes and steps that one check may take.
const ALLOWANCE: usize = 2048;
/// Each step that may have to be undone takes a frame of the stack.
const MAX_STEPS: usize = 1024;
const MAX_DEPTH: usize = 64;

/// Some text, and then one thing more. Most rules are a plain row of these.
#[derive(Clone, Debug)]
struct Step {
    /// A stretch of `Outward::text`, which may be empty.
    text: Range<u32>,
    then: Then,
}

#[derive(Clone, Copy, Debug)]
enum Then {
    Run(Run),
    Look(Look),
    /// Go on, or else from this step.
    Fork(u32),
    Jump(u32),
}

/// From `min` to `max` bytes of one of `Outward::sets`. If `wide`, the class has other characters too.
#[derive(Clone, Copy, Debug)]
struct Run {
    set: u16,
    wide: bool,
    min: u32,
    max: u32,
}

/// A jump to here ends a half with success.
const DONE: u32 = u32::MAX;

#[derive(Clone, Copy, Debug)]
struct Set {
    bytes: ByteSet,
    /// Its widest range within ASCII, which is tested eight bytes at a time.
    widest: (u8, u8),
}

impl Set {
    fn new(bytes: ByteSet) -> Self {
        Self {
            bytes,
            widest: bytes
                .without(ByteSet::NON_ASCII)
                .ranges()
                .max_by_key(|(low, high)| high - low)
                .unwrap_or((1, 0)),
        }
    }

    /// The length of the run in the set at the front of `text`, or at its back, if that is known to
    /// be at least `len`. It ends after `most` bytes, or before a `stop`.
    #[inline(always)]
    fn run<const BACKWARD: bool>(&self, text: &[u8], mut len: usize, most: usize, stop: Option<u8>) -> usize {
        const ONES: u64 = u64::MAX / 255;
        let (to_reach_low, to_pass_high) =
            (ONES * u64::from(0x80 - self.widest.0), ONES * u64::from(0x7f - self.widest.1));
        let stops = ONES * u64::from(stop.unwrap_or(0) & 0x7f);
        while len < most {
            let word = if BACKWARD {
                text[..text.len() - len].last_chunk().map(|&word| u64::from_be_bytes(word))
            } else {
                text[len..].first_chunk().map(|&word| u64::from_le_bytes(word))
            };
            if let Some(word) = word {
                let ascii = word & (ONES * 0x7f);
                let doubtful = (word
                    | !(ascii + to_reach_low)
                    | (ascii + to_pass_high)
                    | !((ascii ^ stops) + ONES * 0x7f))
                    & (ONES * 0x80);
                len += doubtful.trailing_zeros() as usize / 8;
                if doubtful == 0 {
                    continue;
                }
            }
            let byte = text[if BACKWARD { text.len() - 1 - len } else { len }];
            if Some(byte) == stop || !self.bytes.contains(byte) {
                break;
            }
            len += 1;
        }
        len.min(most)
    }
}

#[derive(Debug, Default)]
pub(super) struct Outward {
    /// The steps forwards, and from `backwards` on, those backwards.
    steps: Vec<Step>,
    backwards: usize,
    text: Vec<u8>,
    sets: Vec<Set>,
    looks: Looks,
}

impl Outward {
    /// `None` unless both halves are simple enough.
    pub(super) fn new(before: &[Hir], after: &[Hir], line_terminator: u8) -> Option<Self> {
        let mut outward = Self { looks: Looks::new(line_terminator), ..Self::default() };
        outward.add_all::<false>(after)?;
        outward.backwards = outward.end_step(Then::Jump(DONE)) + 1;
        outward.add_all::<true>(before)?;
        outward.end_step(Then::Jump(DONE));
        Some(outward)
    }

    /// Adds a step with the text that no step has yet, and gives its number.
    fn end_step(&mut self, then: Then) -> usize {
        self.steps.push(Step {
            text: self.steps.last().map_or(0, |last| last.text.end)..self.text.len() as u32,
            then,
        });
        self.steps.len() - 1
    }

    fn add_all<const BACKWARD: bool>(&mut self, pieces: &[Hir]) -> Option<()> {
        (0..pieces.len())
            .try_for_each(|n| self.add::<BACKWARD>(&pieces[if BACKWARD { pieces.len() - 1 - n } else { n }]))
    }

    fn add<const BACKWARD: bool>(&mut self, hir: &Hir) -> Option<()> {
        match hir.kind() {
            _ if self.steps.len() > MAX_STEPS || self.text.len() > 1 << 20 => return None,
            HirKind::Empty => {}
            HirKind::Literal(literal) if BACKWARD => {
                let unclaimed = self.steps.last().map_or(0, |last| last.text.end as usize);
                self.text.splice(unclaimed..unclaimed, literal.0.iter().copied());
            }
            HirKind::Literal(literal) => self.text.extend(&literal.0),
            HirKind::Class(class) => self.add_run(class, 1, 1),
            HirKind::Look(look) => {
                self.looks.insert(*look);
                self.end_step(Then::Look(*look));
            }
            HirKind::Capture(capture) => self.add::<BACKWARD>(&capture.sub)?,
            HirKind::Concat(pieces) => self.add_all::<BACKWARD>(pieces)?,
            HirKind::Alternation(branches) => self.add_choice::<BACKWARD>(branches)?,
            HirKind::Repetition(Repetition { min, max, sub, .. }) => match sub.kind() {
                HirKind::Class(class) => self.add_run(class, *min, max.unwrap_or(u32::MAX)),
                _ => {
                    let max = max.filter(|&max| max <= 8)?;
                    (0..*min).try_for_each(|_| self.add::<BACKWARD>(sub))?;
                    (*min..max)
                        .try_for_each(|_| self.add_choice::<BACKWARD>(&[(**sub).clone(), Hir::empty()]))?;
                }
            },
        }
        Some(())
    }

    fn add_run(&mut self, class: &Class, min: u32, max: u32) {
        let bytes = ByteSet::of_class(class);
        let set = self.sets.iter().position(|known| known.bytes == bytes).unwrap_or(self.sets.len());
        self.sets.extend((set == self.sets.len()).then(|| Set::new(bytes)));
        let wide = matches!(class, Class::Unicode(class) if !class.is_ascii());
        self.end_step(Then::Run(Run { set: set as u16, wide, min, max }));
    }

    fn add_choice<const BACKWARD: bool>(&mut self, branches: &[Hir]) -> Option<()> {
        let mut jumps = Vec::new();
        for (place, branch) in branches.iter().enumerate() {
            let fork = (place + 1 < branches.len()).then(|| self.end_step(Then::Fork(DONE)));
            self.add::<BACKWARD>(branch)?;
            jumps.push(self.end_step(Then::Jump(DONE)));
            let next = self.steps.len() as u32;
            fork.into_iter().for_each(|fork| self.steps[fork].then = Then::Fork(next));
        }
        let end = self.steps.len() as u32;
        jumps.into_iter().for_each(|jump| self.steps[jump].then = Then::Jump(end));
        Some(())
    }

    #[inline(always)]
    fn text_of(&self, step: &Step) -> &[u8] {
        &self.text[step.text.start as usize..step.text.end as usize]
    }

    /// Whether a match that starts at or after `floor` has its two halves meet at `at`. `None` if
    /// that could not be told.
    #[inline]
    pub(super) fn check(&self, haystack: &[u8], floor: usize, at: usize) -> Option<bool> {
        let mut attempt = Attempt { outward: self, haystack, floor, allowance: ALLOWANCE, is_sure: true };
        let matches = attempt.run::<false>(0, at, 0) && attempt.run::<true>(self.backwards, at, 0);
        (matches || attempt.is_sure).then_some(matches)
    }
}

struct Attempt<'a> {
    outward: &'a Outward,
    haystack: &'a [u8],
    floor: usize,
    allowance: usize,
    /// No way has been left untried.
    is_sure: bool,
}

impl Attempt<'_> {
    fn spend(&mut self, work: usize) -> bool {
        self.allowance = self.allowance.saturating_sub(work);
        self.is_sure &= self.allowance > 0;
        self.allowance > 0
    }

    /// Whether the steps from number `number` on match from position `at`.
    fn run<const BACKWARD: bool>(&mut self, mut number: usize, mut at: usize, depth: usize) -> bool {
        let (outward, haystack, floor) = (self.outward, self.haystack, self.floor);
        let onward = |at: usize, len: usize| if BACKWARD { at - len } else { at + len };
        let beyond = |at: usize| if BACKWARD { &haystack[floor..at] } else { &haystack[at..] };
        let nth = |text: &[u8], n: usize| {
            text.len().checked_sub(n + 1).map(|from_back| text[if BACKWARD { from_back } else { n }])
        };
        while let Some(step) = outward.steps.get(number) {
            let (wanted, rest) = (outward.text_of(step), beyond(at));
            let Some(spare) = rest.len().checked_sub(wanted.len()) else { return false };
            if !is_same(wanted, if BACKWARD { &rest[spare..] } else { &rest[..wanted.len()] })
                || !self.spend(if depth > MAX_DEPTH { ALLOWANCE } else { 1 })
            {
                return false;
            }
            (number, at) = (number + 1, onward(at, wanted.len()));
            // The byte that the next step has to meet first, if that is known.
            let next = || nth(outward.text_of(&outward.steps[number]), 0);
            let rest = beyond(at);
            if let Then::Run(Run { set, wide, min, max }) = step.then {
                let (set, most) = (&outward.sets[usize::from(set)], rest.len().min(max as usize));
                // Any way to match will do, so the run ends wherever what follows can begin, from the nearest on.
                let (next, mut len) = (next(), 0);
                loop {
                    let known = len;
                    let limit = if next.is_some() { most } else { len.max(min as usize).min(most) };
                    len = set.run::<BACKWARD>(rest, len, limit.min(len + self.allowance), next);
                    let byte = nth(rest, len);
                    let goes_on = len < most && byte.is_some_and(|byte| set.bytes.contains(byte));
                    let may_end = len >= min as usize && (next.is_none() || byte == next);
                    self.is_sure &= len == most || !wide || byte.is_some_and(|byte| byte.is_ascii());
                    match (may_end, goes_on) {
                        _ if !self.spend(len - known + 1) => return false,
                        (true, false) => break,
                        (false, false) => return false,
                        (true, true) if self.run::<BACKWARD>(number, onward(at, len), depth + 1) => {
                            return true;
                        }
                        (_, true) => len += 1,
                    }
                }
                at = onward(at, len);
            } else if let Then::Jump(to) = step.then {
                number = to as usize;
            } else if let Then::Fork(other) = step.then {
                // Most branches of a long choice fail on their first byte.
                if next().is_none_or(|next| nth(rest, 0) == Some(next))
                    && self.run::<BACKWARD>(number, at, depth + 1)
                {
                    return true;
                }
                number = other as usize;
            } else if matches!(step.then, Then::Look(look) if !outward.looks.holds_at(look, haystack, at)) {
                return false;
            }
        }
        true
    }
}

/// For texts of equal length, most of which are too short to be worth a call to `memcmp`.
#[inline(always)]
fn is_same(a: &[u8], b: &[u8]) -> bool {
    match (a.last_chunk::<8>(), b.last_chunk::<8>()) {
        (Some(a_end), Some(b_end)) => {
            a_end == b_end && a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0).all(|(a, b)| a == b)
        }
        _ => a.iter().zip(b).all(|(a, b)| a == b),
    }
}
