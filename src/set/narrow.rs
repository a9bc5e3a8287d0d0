//! Case-insensitive rules, and the Kelvin sign and the long s.
//!
//! In a case-insensitive rule, `k` and `s` also match these [`WIDE_FORMS`], which would multiply
//! its atoms and slow its code. So atoms and code are built without them. The rare line that has
//! one is searched a second time, in a *narrowed* copy that has the ASCII letter instead.

use crate::engine::backtrack::{WIDE_FORMS, has_only_wide_forms};
use crate::util::stack::deeper;
use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, Hir, HirKind, Repetition};
use std::borrow::Cow;

/// Whether `hir` has a class whose only members outside ASCII are wide forms.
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

/// A pattern that matches the narrowed copy of whatever `hir` matches. `hir` must match only UTF-8.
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

/// The first wide form in `text`: its position, the character, and its ASCII letter. The search is
/// for the last byte, which is rarer than the first.
pub(super) fn first_wide_form(text: &[u8]) -> Option<(usize, char, u8)> {
    memchr::memchr2_iter(0xaa, 0xbf, text).find_map(|last| {
        let ends_here = |&&(wide, _): &&(char, u8)| {
            text[..=last].ends_with(wide.encode_utf8(&mut [0; 4]).as_bytes())
        };
        let &(wide, letter) = WIDE_FORMS.iter().find(ends_here)?;
        Some((last + 1 - wide.len_utf8(), wide, letter))
    })
}
