//! What a pattern comes to in a haystack that has no line end.
//!
//! There `(?m)^` is `\A`. `(?m)$` is `\z`, and so is the `$` of Perl and Python, which otherwise is a
//! look-ahead for a last line end.

use super::pattern::{
    Around, Mark, Marks, Pattern, Toward, is_empty_loop, rebuilt, regrouped, with_looks,
};
use regex_syntax::hir::{Hir, HirKind, Look};

/// The body of the look-ahead that holds at the end of the haystack, and before one of `endings` there.
pub(super) fn last_line_end(mut endings: Vec<Hir>) -> Hir {
    endings.push(Hir::empty());
    Hir::concat(vec![Hir::alternation(endings), Hir::look(Look::End)])
}

fn is_last_line_end(around: &Around, terminator: u8) -> bool {
    around.toward == Toward::Ahead
        && !around.is_negated
        && around.body == last_line_end(vec![Hir::literal([terminator])])
}

/// Whether `hir` is quicker to search for [within one line](within_one_line). It is not if it has other
/// look-around: an anchored search goes straight to the backtracker, with no DFA to rule a haystack out.
pub(crate) fn has_line_anchor(hir: &Hir, marks: Option<&Marks>, terminator: u8) -> bool {
    let arounds = marks.map_or(&[][..], |marks| &marks.arounds);
    let has_anchor = hir.properties().look_set_prefix().contains(Look::StartLF)
        || hir.properties().look_set_suffix().contains(Look::EndLF)
        || !arounds.is_empty();
    has_anchor
        && arounds
            .iter()
            .all(|around| is_last_line_end(around, terminator))
}

/// A pattern with the same matches and groups as `hir`, in a haystack without the `terminator`.
pub(crate) fn within_one_line(hir: &Hir, marks: Option<&Marks>, terminator: u8) -> Pattern {
    let of_haystack = |look| {
        Hir::look(match look {
            Look::StartLF => Look::Start,
            Look::EndLF => Look::End,
            other => other,
        })
    };
    let hir = with_looks(hir, &of_haystack);
    let Some(marks) = marks else {
        return hir.into();
    };
    let hir = rebuilt(&hir, &mut |group, content| match Mark::of(group) {
        Some(Mark::Around(id)) if is_last_line_end(&marks.arounds[id.index()], terminator) => {
            Hir::look(Look::End)
        }
        _ => regrouped(group, content),
    });
    // With marks no match starts within a character, and without them an empty one may.
    let may_split_character = marks.is_unicode && hir.properties().minimum_len() == Some(0);
    Pattern {
        marks: (may_split_character || needs_marks(&hir)).then(|| marks.clone()),
        ..hir.into()
    }
}

/// Whether `hir` has a mark, or a loop that a backtracker and an NFA would leave in different ways.
fn needs_marks(hir: &Hir) -> bool {
    match hir.kind() {
        HirKind::Capture(group) if Mark::of(group).is_some() => true,
        HirKind::Repetition(repeat) if is_empty_loop(repeat) => true,
        kind => kind.subs().iter().any(needs_marks),
    }
}
