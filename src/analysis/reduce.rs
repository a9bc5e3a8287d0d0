//! A pattern cut down to what decides *whether* a line matches.
//!
//! A line matches `\w+@\w+` exactly if it matches `\w@\w`, and `.{0,80}error.*` exactly if it has
//! `error`. The shorter forms have far smaller DFAs, and often need none.

use super::factors::pieces;
use super::reach::{Contents, line_of_members};
use crate::util::byte_set::ByteSet;
use crate::util::stack::deeper;
use regex_syntax::hir::{Hir, HirKind, Look, Repetition};

#[derive(Clone, Copy, PartialEq, Eq)]
enum PatternEnd {
    Front,
    Back,
}

/// The reduced form of `pattern`, if that is simpler. `keeps_characters_whole` says that an empty
/// match does not count inside a character.
pub(crate) fn reduced(pattern: &Hir, keeps_characters_whole: bool) -> Option<Hir> {
    let properties = pattern.properties();
    let is_anchored_at_both_ends = properties.look_set_prefix().contains(Look::Start)
        && properties.look_set_suffix().contains(Look::End);
    // Without its repeats, such a pattern might be left with only an empty match inside a character.
    let may_lose_match = keeps_characters_whole
        && properties.minimum_len() == Some(0)
        && !properties.look_set().is_empty();
    if is_anchored_at_both_ends || may_lose_match {
        return None;
    }
    let simpler = shorten(
        shorten(pattern.clone(), PatternEnd::Front),
        PatternEnd::Back,
    );
    (simpler != *pattern).then_some(simpler)
}

/// `pattern` without a `^.*` at its front and a `.*$` at its back, if it has either. It matches the
/// same lines, provided that these have only such `contents`.
pub(crate) fn without_rest_of_line(pattern: &Hir, contents: Contents) -> Option<Hir> {
    let is_among = |piece: &Hir, looks: [Look; 3]| matches!(piece.kind(), HirKind::Look(look) if looks.contains(look));
    let takes_rest = |piece: &Hir| match piece.kind() {
        HirKind::Repetition(Repetition {
            min: 0,
            max: None,
            sub,
            ..
        }) => {
            matches!(sub.kind(), HirKind::Class(class) if line_of_members(class) >= Some(contents))
        }
        _ => false,
    };
    if !pattern.properties().look_set().contains_anchor() {
        return None;
    }
    let all = pieces(pattern);
    let mut kept = &all[..];
    if let [anchor, gap, rest @ ..] = kept
        && is_among(anchor, [Look::Start, Look::StartLF, Look::StartCRLF])
        && takes_rest(gap)
    {
        kept = rest;
    }
    if let [rest @ .., gap, anchor] = kept
        && is_among(anchor, [Look::End, Look::EndLF, Look::EndCRLF])
        && takes_rest(gap)
    {
        kept = rest;
    }
    let kept = (kept.len() < all.len()).then_some(kept)?;
    let rest = Hir::concat(kept.iter().copied().cloned().collect());
    // An empty match could lie within a character, where the gap did not end.
    (rest.properties().minimum_len()? > 0).then_some(rest)
}

/// A simpler pattern whose matches end in the same places: `\w+@\w+` becomes `\w@\w+`.
pub(crate) fn with_same_ends(pattern: Hir) -> Hir {
    shorten(pattern, PatternEnd::Front)
}

/// A simpler pattern whose matches start in the same places: `\w+@\w+` becomes `\w+@\w`.
pub(crate) fn with_same_starts(pattern: Hir) -> Hir {
    shorten(pattern, PatternEnd::Back)
}

/// Splits a reduced pattern such as `^.{0,200}\w*x` into its *margin*, `^.{0,200}`, and the reduced
/// rest, `x`. The pattern matches only if the rest does, and surely if the margin leads to that match.
pub(crate) fn split_margin(pattern: &Hir) -> Option<(Hir, Hir)> {
    /// With a narrower margin, the anchor rules out too much to be given up.
    const WIDE: u32 = 64;

    let is_wide = |hir: &Hir| match hir.kind() {
        HirKind::Repetition(Repetition {
            min: 0, max, sub, ..
        }) if max.is_none_or(|max| max >= WIDE) => {
            matches!(sub.kind(), HirKind::Class(class) if ByteSet::range(b' ', b'~').without(ByteSet::of_class(class)).is_empty())
        }
        _ => false,
    };
    match pattern.kind() {
        HirKind::Concat(pieces)
            if *pieces[0].kind() == HirKind::Look(Look::Start) && is_wide(&pieces[1]) =>
        {
            let (margin, rest) = pieces.split_at(2);
            Some((
                Hir::concat(margin.to_vec()),
                shorten(Hir::concat(rest.to_vec()), PatternEnd::Front),
            ))
        }
        _ => None,
    }
}

/// Takes the repeats at one end of `hir` as few times as they allow.
fn shorten(hir: Hir, end: PatternEnd) -> Hir {
    if !matches!(
        hir.kind(),
        HirKind::Capture(_) | HirKind::Repetition(_) | HirKind::Concat(_) | HirKind::Alternation(_)
    ) {
        return hir;
    }
    deeper(|| match hir.into_kind() {
        HirKind::Capture(capture) => shorten(*capture.sub, end),
        HirKind::Repetition(Repetition { min: 1, sub, .. }) => shorten(*sub, end),
        HirKind::Repetition(repeat) => Hir::repetition(Repetition {
            max: Some(repeat.min),
            ..repeat
        }),
        HirKind::Alternation(branches) => {
            let branches: Vec<_> = branches
                .into_iter()
                .map(|branch| shorten(branch, end))
                .collect();
            let is_optional = branches
                .iter()
                .any(|branch| *branch.kind() == HirKind::Empty);
            if is_optional {
                Hir::empty()
            } else {
                Hir::alternation(branches)
            }
        }
        HirKind::Concat(mut pieces) => {
            for step in 0..pieces.len() {
                let place = if end == PatternEnd::Front {
                    step
                } else {
                    pieces.len() - 1 - step
                };
                pieces[place] = shorten(std::mem::replace(&mut pieces[place], Hir::empty()), end);
                if *pieces[place].kind() != HirKind::Empty {
                    break;
                }
            }
            Hir::concat(pieces)
        }
        HirKind::Empty | HirKind::Literal(_) | HirKind::Class(_) | HirKind::Look(_) => {
            unreachable!("returned above")
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rest_of_line_is_cut_only_where_its_gap_takes_any_line() {
        let mut parser = regex_syntax::ParserBuilder::new();
        let parser = parser.utf8(false);
        let parse = |pattern| parser.build().parse(pattern).unwrap();
        for (pattern, contents, expected) in [
            ("^(.*?)a+(.*)$", Contents::Utf8, Some("a+")),
            ("^.*a$", Contents::Utf8, Some("a$")),
            ("(?m)^a.*$", Contents::Utf8, Some("(?m)^a")),
            ("(?-u)^.*a.*$", Contents::AnyBytes, Some("a")),
            ("^.*a.*$", Contents::AnyBytes, None),
            ("^.+a[^,]*$", Contents::Utf8, None),
            (r"^.*\B.*$", Contents::Utf8, None),
        ] {
            let cut = without_rest_of_line(&parse(pattern), contents);
            assert_eq!(cut, expected.map(parse), "{pattern}");
        }
    }

    #[test]
    fn only_repeats_at_the_ends_are_cut() {
        let parse = |pattern| regex_syntax::parse(pattern).unwrap();
        for (pattern, expected) in [
            (r".{0,80}(a+)b+c{2,}x?", "ab+c{2}"),
            (r"^a+b+$", r"^a+b+$"),
            ("a+b|c+d*", "ab|c"),
            ("a(?:bc|)", "a"),
        ] {
            assert_eq!(
                reduced(&parse(pattern), true).unwrap_or(parse(pattern)),
                parse(expected)
            );
        }
    }
}
