//! Keeping the Kelvin sign and the long s out of the way.
//!
//! Where case is ignored, each `k` and `s` of a rule may be one of these [`WIDE_FORMS`], which would
//! multiply its atoms and slow its code. So both are made as if there were none. The rare
//! line that has one is searched a second time, in a *narrowed* copy that has the letter instead.

use crate::engine::backtrack::{WIDE_FORMS, has_only_wide_forms};
use crate::util::stack::deeper;
use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, Hir, HirKind, Repetition};
use std::borrow::Cow;

/// Whether the code of `hir` overlooks wide forms.
pub(super) fn needs_narrowing(hir: &Hir) -> bool {
    match hir.kind() {
        HirKind::Class(Class::Unicode(class)) => has_only_wide_forms(class),
        kind => kind.subs().iter().any(needs_narrowing),
    }
}

/// The pattern from which the atoms of `hir` are taken.
pub(super) fn narrowed_if_needed(hir: &Hir) -> Cow<'_, Hir> {
    if needs_narrowing(hir) {
        Cow::Owned(narrowed_pattern(hir))
    } else {
        Cow::Borrowed(hir)
    }
}

/// A pattern that matches the narrowed form of whatever `hir` matches, which has to be UTF-8.
fn narrowed_pattern(hir: &Hir) -> Hir {
    deeper(|| {
        let all = |subs: &[Hir]| subs.iter().map(narrowed_pattern).collect();
        match hir.kind() {
            HirKind::Literal(literal) => Hir::literal(narrowed_text(&literal.0)),
            HirKind::Class(Class::Unicode(class)) => {
                let has = |wide| {
                    class
                        .iter()
                        .any(|range| (range.start()..=range.end()).contains(&wide))
                };
                let letters = WIDE_FORMS
                    .iter()
                    .filter(|&&(wide, _)| has(wide))
                    .map(|&(_, letter)| char::from(letter));
                let is_dropped = has_only_wide_forms(class);
                let kept = class
                    .iter()
                    .copied()
                    .filter(|range| !is_dropped || range.end().is_ascii());
                Hir::class(Class::Unicode(ClassUnicode::new(kept.chain(
                    letters.map(|letter| ClassUnicodeRange::new(letter, letter)),
                ))))
            }
            HirKind::Empty | HirKind::Class(Class::Bytes(_)) | HirKind::Look(_) => hir.clone(),
            HirKind::Capture(capture) => narrowed_pattern(&capture.sub),
            &HirKind::Repetition(Repetition {
                min,
                max,
                greedy,
                ref sub,
            }) => Hir::repetition(Repetition {
                min,
                max,
                greedy,
                sub: Box::new(narrowed_pattern(sub)),
            }),
            HirKind::Concat(pieces) => Hir::concat(all(pieces)),
            HirKind::Alternation(branches) => Hir::alternation(all(branches)),
        }
    })
}

pub(super) fn narrowed_text(mut text: &[u8]) -> Vec<u8> {
    let mut narrowed = Vec::with_capacity(text.len());
    while let Some((at, wide, letter)) = first_wide_form(text) {
        narrowed.extend_from_slice(&text[..at]);
        narrowed.push(letter);
        text = &text[at + wide.len_utf8()..];
    }
    narrowed.extend_from_slice(text);
    narrowed
}

/// Where it is, what it is, and its letter. Their last bytes are rarer than their first.
pub(super) fn first_wide_form(text: &[u8]) -> Option<(usize, char, u8)> {
    memchr::memchr2_iter(0xaa, 0xbf, text).find_map(|last| {
        let ends_here = |&&(wide, _): &&(char, u8)| {
            text[..=last].ends_with(wide.encode_utf8(&mut [0; 4]).as_bytes())
        };
        let &(wide, letter) = WIDE_FORMS.iter().find(ends_here)?;
        Some((last + 1 - wide.len_utf8(), wide, letter))
    })
}
