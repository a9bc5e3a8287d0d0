//! Folds text in any script to ASCII (alphabet compression).
//!
//! A pattern tells only a few kinds of character apart: `\p{Lu}\p{Ll}+` knows capitals, small
//! letters and the rest. If each character of a text is written as an ASCII one of its kind, the
//! pattern becomes one over ASCII, and runs on the prefilters, lanes and bit streams like any
//! other.

use crate::simd::words::vectorized;
use crate::simd::{Codes, Simd, WORD};
use crate::util::byte_set::{ByteSet, set_bits};
use crate::util::stack::deeper;
use regex_syntax::hir::{
    Class, ClassBytes, ClassBytesRange, ClassUnicode, ClassUnicodeRange, Hir, HirKind, Look,
    LookSet, Repetition,
};
use std::ops::Range;

/// A kind of character is a bit for each of the pattern's classes.
type CharacterKind = u128;

/// The classes that `patterns` tell characters apart by. Each character of a literal is one.
#[derive(Default)]
struct Classes(Vec<ClassUnicode>);

impl Classes {
    /// `None` if `hir` reads bytes that are not whole characters, or there are too many classes.
    fn collect(&mut self, hir: &Hir) -> Option<()> {
        match hir.kind() {
            HirKind::Literal(literal) => str::from_utf8(&literal.0)
                .ok()?
                .chars()
                .try_for_each(|character| self.add(&single(character))),
            HirKind::Class(Class::Unicode(class)) => self.add(class),
            HirKind::Class(Class::Bytes(class)) => self.add(&class.to_unicode_class()?),
            kind => kind.subs().iter().try_for_each(|sub| self.collect(sub)),
        }
    }

    fn add(&mut self, class: &ClassUnicode) -> Option<()> {
        if !self.0.contains(class) {
            self.0.push(class.clone());
        }
        (self.0.len() <= CharacterKind::BITS as usize).then_some(())
    }

    fn bit(&self, class: &ClassUnicode) -> CharacterKind {
        self.0
            .iter()
            .position(|known| known == class)
            .map_or(0, |place| 1 << place)
    }

    /// The first character of each range of one kind, with that kind. Each ASCII character has a
    /// range of its own.
    fn kinds(&self) -> Vec<(u32, CharacterKind)> {
        let mut changes: Vec<(u32, CharacterKind)> = (0..=128).map(|code| (code, 0)).collect();
        for (place, class) in self.0.iter().enumerate() {
            changes.extend(
                class
                    .iter()
                    .flat_map(|range| [range.start() as u32, range.end() as u32 + 1])
                    .map(|at| (at, 1 << place)),
            );
        }
        changes.sort_unstable();
        let mut kind = 0;
        let at_each = changes.chunk_by(|a, b| a.0 == b.0).map(|same| {
            kind = same.iter().fold(kind, |kind, (_, bit)| kind ^ bit);
            (same[0].0, kind)
        });
        at_each
            .filter(|&(start, _)| start <= char::MAX as u32)
            .collect()
    }
}

fn single(character: char) -> ClassUnicode {
    ClassUnicode::new([ClassUnicodeRange::new(character, character)])
}

/// The code for each character, and `patterns` rewritten to match those codes. `None` if there are
/// too many kinds of character, or the patterns can match within one.
pub(crate) fn fold(patterns: &[Hir], simd: Simd) -> Option<(Codes, Vec<Hir>)> {
    let looks = patterns.iter().fold(LookSet::empty(), |looks, pattern| {
        looks.union(pattern.properties().look_set())
    });
    let may_be_empty = patterns
        .iter()
        .any(|pattern| pattern.properties().minimum_len().unwrap_or(0) == 0);
    if looks.contains_word_ascii() && (looks.contains_word_unicode() || may_be_empty) {
        return None;
    }
    let mut classes = Classes::default();
    for pattern in patterns {
        classes.collect(pattern)?;
    }
    // Line ends stay what they are, and so do word characters if assertions look at them.
    classes.add(&single('\n'))?;
    classes.add(&single('\r'))?;
    let mut words = 0;
    if looks.contains_word() {
        let parsed = regex_syntax::parse(if looks.contains_word_unicode() {
            r"\w"
        } else {
            "[0-9A-Za-z_]"
        })
        .ok()?;
        let HirKind::Class(Class::Unicode(class)) = parsed.kind() else {
            return None;
        };
        classes.add(class)?;
        words = classes.bit(class);
    }

    // What each code stands for. At first that is the kind of its own character.
    let kinds = classes.kinds();
    let mut meanings: Vec<CharacterKind> = kinds[..128].iter().map(|&(_, kind)| kind).collect();
    for &(_, kind) in &kinds[128..] {
        if !meanings.contains(&kind) {
            let is_spare = |code: usize| {
                meanings[..code].contains(&meanings[code]) && (meanings[code] ^ kind) & words == 0
            };
            let spare = (0..128).rfind(|&code| is_spare(code))?;
            meanings[spare] = kind;
        }
    }
    let code = |&(start, kind): &(u32, CharacterKind)| {
        let own = Some(start as usize).filter(|&own| meanings.get(own) == Some(&kind));
        Some((
            start,
            own.or_else(|| meanings.iter().position(|&meaning| meaning == kind))? as u8,
        ))
    };
    let codes = Codes::new(kinds.iter().map(code).collect::<Option<_>>()?, simd);
    let in_codes = |class: &ClassUnicode| {
        let bit = classes.bit(class);
        let members: ByteSet = (0..128)
            .filter(|&code| meanings[usize::from(code)] & bit != 0)
            .collect();
        Hir::class(Class::Bytes(ClassBytes::new(
            members
                .ranges()
                .map(|(low, high)| ClassBytesRange::new(low, high)),
        )))
    };
    Some((
        codes,
        patterns
            .iter()
            .map(|pattern| rewritten(pattern, &in_codes))
            .collect(),
    ))
}

/// `hir` with each class and literal replaced by its codes. Groups are dropped, since folded text
/// is never asked for them.
fn rewritten(hir: &Hir, in_codes: &(impl Fn(&ClassUnicode) -> Hir + Sync)) -> Hir {
    deeper(|| {
        let all = |subs: &[Hir]| subs.iter().map(|sub| rewritten(sub, in_codes)).collect();
        match hir.kind() {
            HirKind::Empty => Hir::empty(),
            HirKind::Literal(literal) => Hir::concat(
                String::from_utf8_lossy(&literal.0)
                    .chars()
                    .map(|character| in_codes(&single(character)))
                    .collect(),
            ),
            HirKind::Class(Class::Unicode(class)) => in_codes(class),
            HirKind::Class(Class::Bytes(class)) => class
                .to_unicode_class()
                .map_or_else(Hir::fail, |class| in_codes(&class)),
            HirKind::Look(look) => Hir::look(match look {
                Look::WordUnicode => Look::WordAscii,
                Look::WordUnicodeNegate => Look::WordAsciiNegate,
                Look::WordStartUnicode => Look::WordStartAscii,
                Look::WordEndUnicode => Look::WordEndAscii,
                Look::WordStartHalfUnicode => Look::WordStartHalfAscii,
                Look::WordEndHalfUnicode => Look::WordEndHalfAscii,
                other => *other,
            }),
            HirKind::Capture(capture) => rewritten(&capture.sub, in_codes),
            &HirKind::Repetition(Repetition {
                min,
                max,
                greedy,
                ref sub,
            }) => Hir::repetition(Repetition {
                min,
                max,
                greedy,
                sub: Box::new(rewritten(sub, in_codes)),
            }),
            HirKind::Concat(pieces) => Hir::concat(all(pieces)),
            HirKind::Alternation(branches) => Hir::alternation(all(branches)),
        }
    })
}

/// Pieces of a text folded to codes, with what it takes to map positions back.
#[derive(Debug, Default)]
pub(crate) struct FoldedText {
    /// Only the first `len` are valid.
    codes: Vec<u8>,
    len: usize,
    /// For each 64 bytes of each piece: where characters start.
    starts: Vec<u64>,
    /// For each piece: its place in `starts`, and its position in the text.
    pieces: Vec<(usize, usize)>,
}

impl FoldedText {
    pub(crate) fn clear(&mut self) {
        self.len = 0;
        self.starts.clear();
        self.pieces.clear();
    }

    pub(crate) fn push(&mut self, codes: &Codes, text: &[u8], piece: Range<usize>) {
        self.pieces.push((self.starts.len(), piece.start));
        self.len = codes.fold(&text[piece], &mut self.codes, self.len, &mut self.starts);
    }

    pub(crate) fn codes(&self) -> &[u8] {
        &self.codes[..self.len]
    }

    /// For each of `places`, which are ascending indices of codes, calls `each` with the position
    /// of that character in the original text.
    pub(crate) fn unfold(
        &self,
        places: impl IntoIterator<Item = usize>,
        mut each: impl FnMut(usize),
    ) {
        // `vectorized` enables the POPCNT instruction.
        vectorized(
            Simd::detect(),
            #[inline(always)]
            |_| {
                let mut word = 0;
                let mut before = 0;
                let mut piece = 0;
                for place in places {
                    debug_assert!((before..self.len).contains(&place));
                    while before + self.starts[word].count_ones() as usize <= place {
                        before += self.starts[word].count_ones() as usize;
                        word += 1;
                    }
                    while self
                        .pieces
                        .get(piece + 1)
                        .is_some_and(|&(first, _)| first <= word)
                    {
                        piece += 1;
                    }
                    let (first_word, start) = self.pieces[piece];
                    each(
                        start
                            + (word - first_word) * WORD
                            + set_bits(self.starts[word]).nth(place - before).unwrap_or(0),
                    );
                }
            },
        );
    }

    pub(crate) fn memory(&self) -> usize {
        self.codes.len() + size_of_val(&self.starts[..])
    }
}
