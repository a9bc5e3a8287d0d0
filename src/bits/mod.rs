//! Matching with sets of positions in place of sets of states.
//!
//! An automaton reads a byte and asks which states are alive. A [`Circuit`] takes a piece of the
//! pattern and asks which positions a match can have reached. There is no table to explode, and
//! nothing is tried twice: the cost is that of the pattern's size. It says where matches end, but
//! not which is preferred, so spans are left to the DFA.
//!
//! - [`Streams`] holds the positions as a bit for each byte, for all of a large text. This is the
//!   method of Parabix (Cameron and others, PACT 2014).
//! - [`Tracer`] holds them as a few ranges, for one rule near one place.

mod ahead;
mod follow;
mod streams;
mod tracer;

pub(crate) use streams::{Effort, Streams, Workspace};
pub(crate) use tracer::{Span, Tracer};

use crate::byte_set::ByteSet;
use crate::kernel::{ByteClass, Masked, Simd};
use crate::nfa::Looks;
use ahead::Ahead;
use regex_syntax::hir::{self, Hir, HirKind, Look, LookSet, Repetition};
use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

/// The only characters outside ASCII that are another case of one inside: the Kelvin sign and the long s.
pub(crate) const WIDE_FORMS: [(char, u8); 2] = [('\u{212a}', b'k'), ('ſ', b's')];
/// The `max` of a repeat that has none.
const ENDLESS: usize = usize::MAX / 2;

/// One step of a pattern.
#[derive(Debug)]
enum Op {
    Text(Text),
    Run {
        class: Arc<Class>,
        min: usize,
        max: usize,
        /// Nothing that follows starts with a member, so a match takes all that it can.
        takes_all: bool,
    },
    Look(Look),
    Boundary(Boundary),
    /// Each branch with what has to lie ahead for it to lead anywhere.
    Choice(Box<[(Ahead, Box<[Op]>)]>),
    Repeat(Box<Repeat>),
}

#[derive(Debug)]
struct Repeat {
    body: Box<[Op]>,
    min: usize,
    max: usize,
    /// What has to lie ahead to take another turn, and to leave.
    again: Ahead,
    leave: Ahead,
}

impl Op {
    fn look(look: Look) -> Self {
        if !LookSet::singleton(look).contains_word() {
            return Self::Look(look);
        }
        let holds = |before, after| Looks::all(b'\n').holds_at(look, &[before, after], 1);
        Self::Boundary(Boundary {
            look,
            holds: [b' ', b'a'].map(|before| [b' ', b'a'].map(|after| holds(before, after))),
        })
    }
}

/// An assertion about word characters.
#[derive(Clone, Copy, Debug)]
struct Boundary {
    look: Look,
    /// Within ASCII: by whether there is one before the position, and one after it.
    holds: [[bool; 2]; 2],
}

impl Boundary {
    /// Where it holds, given a bit for each position with a word character `before` it, and `after` it.
    #[inline(always)]
    fn among(self, before: u64, after: u64) -> u64 {
        let [[neither, start], [end, both]] =
            self.holds.map(|row| row.map(|holds| u64::from(holds).wrapping_neg()));
        !before & (!after & neither | after & start) | before & (!after & end | after & both)
    }

    fn word_bytes() -> ByteSet {
        (0..128).filter(|&byte| regex_syntax::is_word_byte(byte)).collect()
    }
}

/// A short row of bytes, of which letters may be in either case.
#[derive(Debug)]
struct Text {
    len: u8,
    /// The tests of its first and its last byte.
    ends: [Masked; 2],
    /// The bits that count, and their values.
    masks: [u8; Self::MAX_LEN],
    values: [u8; Self::MAX_LEN],
}

impl Text {
    const MAX_LEN: usize = 16;

    fn ops(bytes: &[Masked]) -> impl Iterator<Item = Op> {
        bytes.chunks(Self::MAX_LEN).map(|bytes| {
            let padded: [Masked; Self::MAX_LEN] =
                std::array::from_fn(|place| bytes.get(place).copied().unwrap_or_default());
            let (masks, values) = (padded.map(|(mask, _)| mask), padded.map(|(_, value)| value));
            Op::Text(Self { len: bytes.len() as u8, ends: [bytes[0], bytes[bytes.len() - 1]], masks, values })
        })
    }

    #[inline(always)]
    fn len(&self) -> usize {
        self.len.into()
    }

    fn bytes(&self) -> impl Iterator<Item = Masked> {
        self.masks.into_iter().zip(self.values).take(self.len())
    }

    /// Whether `text`, which is long enough, starts with it.
    #[inline(always)]
    fn starts(&self, text: &[u8]) -> bool {
        match text.first_chunk() {
            Some(&bytes) => {
                u128::from_ne_bytes(bytes) & u128::from_ne_bytes(self.masks)
                    == u128::from_ne_bytes(self.values)
            }
            None => self.starts_short(text),
        }
    }

    #[inline(never)]
    fn starts_short(&self, text: &[u8]) -> bool {
        self.bytes().zip(text).all(|((mask, value), byte)| byte & mask == value)
    }
}

type WideRanges = Box<[(char, char)]>;

#[derive(Debug)]
struct Class {
    /// Its members of one byte.
    bytes: ByteClass,
    /// Its other characters.
    wide: WideRanges,
}

/// Makes circuits. They share their classes, which keeps those few enough to stay in the cache.
#[derive(Debug)]
pub(crate) struct Workshop {
    classes: Mutex<HashMap<(ByteSet, WideRanges), Arc<Class>, ahash::RandomState>>,
    simd: Simd,
}

/// A pattern as steps on sets of positions.
#[derive(Debug)]
pub(crate) struct Circuit {
    ops: Box<[Op]>,
    /// The length of its matches, if all have the same.
    pub(crate) fixed_len: Option<usize>,
    /// Its first text, if steps of a short length come before that: its place, and how far into a match it lies.
    landmark: Option<(u8, Lengths)>,
}

/// How many bytes some steps take.
#[derive(Clone, Copy, Debug, Default)]
struct Lengths {
    min: u8,
    max_in_ascii: u8,
    max: u8,
}

impl Lengths {
    /// `None` if `ops` are long, or have groups.
    fn of(ops: &[Op]) -> Option<Self> {
        ops.iter().try_fold(Self::default(), |sum, op| {
            let (min, max, width) = match op {
                Op::Text(text) => (text.len(), text.len(), 1),
                Op::Look(_) | Op::Boundary(_) => (0, 0, 1),
                Op::Run { class, min, max, .. } => (*min, *max, if class.wide.is_empty() { 1 } else { 4 }),
                Op::Choice(_) | Op::Repeat(_) => return None,
            };
            let add = |sum: u8, more: usize| sum.checked_add(more.try_into().ok()?);
            Some(Self {
                min: add(sum.min, min)?,
                max_in_ascii: add(sum.max_in_ascii, max)?,
                max: add(sum.max, max.checked_mul(width)?)?,
            })
        })
    }
}

impl Workshop {
    pub(crate) fn new(simd: Simd) -> Self {
        Self { classes: Mutex::default(), simd }
    }

    /// The circuit does not know the [`WIDE_FORMS`] in classes that have [no other](has_only_wide_forms) wide characters.
    pub(crate) fn circuit(&self, pattern: &Hir) -> Circuit {
        let mut ops = self.ops(pattern);
        ahead::annotate(&mut ops, Ahead::ANY);
        let (fixed_len, first_text) =
            (fixed_len(&ops), ops.iter().position(|op| matches!(op, Op::Text(text) if text.len > 1)));
        let first_text = first_text.filter(|&place| place > 0 && fixed_len.is_none());
        let landmark =
            first_text.and_then(|place| Some((place.try_into().ok()?, Lengths::of(&ops[..place])?)));
        Circuit { ops, fixed_len, landmark }
    }

    /// The circuit of plain text, between two assertions if there are `bounds`. This spares parsing it.
    pub(crate) fn word(text: &[u8], is_folded: bool, bounds: Option<(Look, Look)>) -> Circuit {
        let test = |&byte: &u8| {
            if is_folded && byte.is_ascii_alphabetic() { (!0x20, byte & !0x20) } else { (0xff, byte) }
        };
        let tests: smallvec::SmallVec<[_; 32]> = text.iter().map(test).collect();
        let (before, after) = bounds.map(|(before, after)| (Op::look(before), Op::look(after))).unzip();
        let ops = before.into_iter().chain(Text::ops(&tests)).chain(after).collect();
        Circuit { ops, fixed_len: Some(text.len()), landmark: None }
    }

    fn ops(&self, hir: &Hir) -> Box<[Op]> {
        let (mut ops, mut text) = (Vec::new(), Vec::new());
        self.add(hir, &mut ops, &mut text);
        end_text(&mut ops, &mut text);
        ops.into()
    }

    /// `text` has the bytes that follow `ops` and are not yet one of them.
    fn add(&self, hir: &Hir, ops: &mut Vec<Op>, text: &mut Vec<Masked>) {
        let op = match hir.kind() {
            HirKind::Empty => return,
            HirKind::Literal(literal) => return text.extend(literal.0.iter().map(|&byte| (0xff, byte))),
            HirKind::Capture(capture) => return self.add(&capture.sub, ops, text),
            HirKind::Concat(pieces) => {
                for piece in pieces {
                    self.add(piece, ops, text);
                }
                return;
            }
            HirKind::Class(class) => match either_case(class) {
                Some(letter) => return text.push((!0x20, letter.to_ascii_uppercase())),
                None => Op::Run { class: self.class(class), min: 1, max: 1, takes_all: false },
            },
            HirKind::Look(look) => Op::look(*look),
            HirKind::Alternation(branches) => {
                Op::Choice(branches.iter().map(|branch| (Ahead::ANY, self.ops(branch))).collect())
            }
            HirKind::Repetition(repeat) => self.repeat(repeat),
        };
        end_text(ops, text);
        ops.push(op);
    }

    fn repeat(&self, repeat: &Repetition) -> Op {
        let (min, max, mut sub) =
            (repeat.min as usize, repeat.max.map_or(ENDLESS, |max| max as usize), &*repeat.sub);
        while let HirKind::Capture(capture) = sub.kind() {
            sub = &capture.sub;
        }
        match sub.kind() {
            HirKind::Class(class) => Op::Run { class: self.class(class), min, max, takes_all: false },
            HirKind::Literal(hir::Literal(bytes)) if bytes.len() == 1 => Op::Run {
                class: self.shared(ByteSet::one(bytes[0]), WideRanges::default()),
                min,
                max,
                takes_all: false,
            },
            _ => Op::Repeat(Box::new(Repeat {
                body: self.ops(sub),
                min,
                max,
                again: Ahead::ANY,
                leave: Ahead::ANY,
            })),
        }
    }

    fn class(&self, class: &hir::Class) -> Arc<Class> {
        let wide = match class {
            hir::Class::Unicode(class) if !has_only_wide_forms(class) => {
                let ranges = class.iter().filter(|range| !range.end().is_ascii());
                ranges.map(|range| (range.start().max('\u{80}'), range.end())).collect()
            }
            _ => WideRanges::default(),
        };
        self.shared(ByteSet::of_class(class), wide)
    }

    fn shared(&self, bytes: ByteSet, wide: WideRanges) -> Arc<Class> {
        let mut classes = self.classes.lock().unwrap_or_else(PoisonError::into_inner);
        let make = |(bytes, wide): &(ByteSet, WideRanges)| {
            Arc::new(Class { bytes: ByteClass::new(*bytes, self.simd), wide: wide.clone() })
        };
        Arc::clone(classes.entry((bytes, wide)).or_insert_with_key(make))
    }
}

fn end_text(ops: &mut Vec<Op>, text: &mut Vec<Masked>) {
    ops.extend(Text::ops(text));
    text.clear();
}

/// Whether `class` has characters outside ASCII, but none other than the [`WIDE_FORMS`].
pub(crate) fn has_only_wide_forms(class: &hir::ClassUnicode) -> bool {
    let is_wide_form = |range: &hir::ClassUnicodeRange| {
        WIDE_FORMS.iter().any(|&(wide, _)| (range.start(), range.end()) == (wide, wide))
    };
    !class.is_ascii() && class.iter().all(|range| range.end().is_ascii() || is_wide_form(range))
}

/// The ASCII letter of which `class` is the two cases, perhaps with its [wide form](WIDE_FORMS).
fn either_case(class: &hir::Class) -> Option<u8> {
    let letter = match class {
        hir::Class::Unicode(class) => {
            let is_single = |range: &hir::ClassUnicodeRange| range.start() == range.end();
            let ([_, lower] | [_, lower, _]) = class.ranges() else { return None };
            let letter = u8::try_from(lower.start()).ok().filter(|_| class.iter().all(is_single))?;
            class
                .ranges()
                .get(2)
                .is_none_or(|wide| WIDE_FORMS.contains(&(wide.start(), letter)))
                .then_some(letter)?
        }
        hir::Class::Bytes(class) => class.ranges().get(1)?.start(),
    };
    let both = ByteSet::one(letter) | ByteSet::one(letter ^ 0x20);
    (letter.is_ascii_lowercase() && ByteSet::of_class(class) == both).then_some(letter)
}

fn fixed_len(ops: &[Op]) -> Option<usize> {
    let len = |op: &Op| match op {
        Op::Text(text) => Some(text.len()),
        Op::Look(_) | Op::Boundary(_) => Some(0),
        Op::Run { class, min, max, .. } => (min == max && class.wide.is_empty()).then_some(*min),
        Op::Choice(_) | Op::Repeat(_) => None,
    };
    ops.iter().map(len).sum()
}
