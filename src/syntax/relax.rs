//! Over-approximates a pattern that has marks by one that has none, for prefilters and DFAs.
//!
//! Dropping the marks would be correct, but in `(?<=user=)\w+` the selective part is the
//! look-behind. A positive look-around's body and the rest of the pattern on that side must both
//! match, so we keep whichever is more selective: here, `user=\w+`.

use super::pattern::{Mark, Marks, Toward, rebuilt};
use crate::analysis::reach::is_gap;
use crate::util::stack::deeper;
use regex_syntax::hir::{Hir, HirKind, Look, Repetition};

/// Which ends of a piece are ends of the whole pattern, and may move.
#[derive(Clone, Copy)]
struct Loose {
    start: Start,
    end: bool,
}

/// Where the start of a piece may move to.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Start {
    Fixed,
    Earlier,
    Anywhere,
}

impl Marks {
    /// A pattern without marks that matches from every position where a match of `hir` starts, or
    /// an attempt that gets to a `(*SKIP)`. The ends may differ.
    pub(crate) fn relaxed(&self, hir: &Hir) -> Hir {
        let loose = Loose {
            start: Start::Fixed,
            end: true,
        };
        let matches = without_last_gap(self.widened(hir, loose));
        match self.has_skips.then(|| up_to_skips(hir)).flatten() {
            Some(skips) => Hir::alternation(vec![matches, skips]),
            None => matches,
        }
    }

    /// A pattern without marks that matches every haystack that `hir` matches. Both ends of the
    /// match may differ.
    pub(crate) fn screen(&self, hir: &Hir) -> Hir {
        self.widened(
            hir,
            Loose {
                start: Start::Anywhere,
                end: true,
            },
        )
    }

    /// A pattern without marks that matches exactly the lines that `hir` matches, if its marks are
    /// all at its ends: in a repeat that may be left out, or as look-around that has to match there.
    pub(crate) fn exact_screen(&self, hir: &Hir) -> Option<Hir> {
        let hir = self.with_last_lookahead_taken(hir);
        let mut pieces = Vec::new();
        push_pieces(&hir, &mut pieces);
        let is_optional =
            |piece: &&Hir| matches!(piece.kind(), HirKind::Repetition(repeat) if repeat.min == 0);
        let first = pieces.iter().position(|piece| !is_optional(piece))?;
        let last = pieces.iter().rposition(|piece| !is_optional(piece))?;
        let mut plain = Vec::new();
        for (place, &piece) in pieces.iter().enumerate().take(last + 1).skip(first) {
            let own = match self.around_at(piece) {
                Some(around) => {
                    let end = if around.toward == Toward::Ahead {
                        last
                    } else {
                        first
                    };
                    (place == end && !around.is_negated).then_some(&around.body)?
                }
                None => piece,
            };
            plain.push((!has_marks(own)).then(|| without_groups(own))?);
        }
        let plain = Hir::concat(plain);
        // With marks there is no match within a character, and without them there may be an empty one.
        let may_split_character = self.is_unicode && plain.properties().minimum_len()? == 0;
        (!may_split_character && !self.has_skips).then_some(plain)
    }

    /// `hir`, with each positive look-ahead that ends a way through it replaced by its body. It
    /// matches from the same positions. In Perl, `$` is such a look-ahead.
    fn with_last_lookahead_taken(&self, hir: &Hir) -> Hir {
        let taken = |hir| self.with_last_lookahead_taken(hir);
        deeper(|| match (self.around_at(hir), hir.kind()) {
            (Some(around), _) if around.toward == Toward::Ahead && !around.is_negated => {
                around.body.clone()
            }
            (None, HirKind::Capture(group)) if Mark::of(group).is_none() => taken(&group.sub),
            (None, HirKind::Alternation(branches)) => {
                Hir::alternation(branches.iter().map(taken).collect())
            }
            (None, HirKind::Concat(pieces)) if let [front @ .., last] = &pieces[..] => {
                Hir::concat(front.iter().cloned().chain([taken(last)]).collect())
            }
            _ => hir.clone(),
        })
    }

    /// Whether any look-around reads what lies before its position.
    pub(crate) fn looks_behind(&self) -> bool {
        self.arounds
            .iter()
            .any(|around| around.toward != Toward::Ahead)
    }

    /// As [`screen`](Self::screen), but a match starts no later than that of `hir`, and no earlier
    /// than a look-behind reaches.
    pub(crate) fn with_lookbehind(&self, hir: &Hir) -> Hir {
        let loose = Loose {
            start: Start::Earlier,
            end: true,
        };
        self.widened(hir, loose)
    }

    fn widened(&self, hir: &Hir, loose: Loose) -> Hir {
        deeper(|| match hir.kind() {
            HirKind::Alternation(branches) => Hir::alternation(
                branches
                    .iter()
                    .filter(|branch| !ends_in_skip(branch))
                    .map(|branch| self.widened(branch, loose))
                    .collect(),
            ),
            HirKind::Concat(pieces) => self.widened_row(pieces, loose),
            HirKind::Capture(_) if self.around_at(hir).is_some() => {
                self.widened_row(std::slice::from_ref(hir), loose)
            }
            HirKind::Capture(capture) => self.widened(&capture.sub, loose),
            _ => without_groups(hir),
        })
    }

    fn widened_row(&self, pieces: &[Hir], loose: Loose) -> Hir {
        let mut row = Vec::with_capacity(pieces.len());
        for (place, piece) in pieces.iter().enumerate() {
            let own = Loose {
                start: if place == 0 {
                    loose.start
                } else {
                    Start::Fixed
                },
                end: loose.end && place + 1 == pieces.len(),
            };
            row.push(if self.around_at(piece).is_some() {
                Hir::empty()
            } else {
                self.widened(piece, own)
            });
        }
        let required = |place: usize| {
            self.around_at(&pieces[place])
                .filter(|around| !around.is_negated)
        };

        // `kept` is the range of pieces that stay. `side` is the worth of the pieces that a
        // look-around at `place` would replace.
        let mut kept = 0..pieces.len();
        let mut side = 0;
        for place in (0..pieces.len()).rev().filter(|_| loose.end) {
            side += worth(&row[place]);
            if let Some(around) = required(place).filter(|around| around.toward == Toward::Ahead)
                && worth(&around.body) > side
            {
                row[place] = self.relaxed(&around.body);
                side = worth(&around.body);
                kept.end = place + 1;
            }
        }
        side = 0;
        let takes_text = |piece: &Hir| piece.properties().maximum_len() != Some(0);
        let movable = match loose.start {
            Start::Fixed => 0,
            Start::Earlier => pieces.iter().position(takes_text).unwrap_or(pieces.len()),
            Start::Anywhere => pieces.len(),
        };
        for (place, own) in row[..kept.end.min(movable)].iter_mut().enumerate() {
            side += worth(own);
            if let Some(around) = required(place).filter(|around| around.toward != Toward::Ahead)
                && worth(&around.body) > side
            {
                *own = without_groups(&around.body);
                side = worth(&around.body);
                kept.start = place;
            }
        }
        Hir::concat(row.drain(kept).collect())
    }
}

/// Appends the pieces of `hir` that follow one another, through any groups but marks. `\K` is left out.
fn push_pieces<'h>(hir: &'h Hir, pieces: &mut Vec<&'h Hir>) {
    match hir.kind() {
        HirKind::Concat(inner) => inner.iter().for_each(|piece| push_pieces(piece, pieces)),
        HirKind::Capture(group) if Mark::of(group).is_none() => push_pieces(&group.sub, pieces),
        _ if Mark::KeepOut.is(hir) => {}
        _ => pieces.push(hir),
    }
}

fn has_marks(hir: &Hir) -> bool {
    matches!(hir.kind(), HirKind::Capture(group) if Mark::of(group).is_some())
        || hir.kind().subs().iter().any(has_marks)
}

/// `hir` without a final `.*$`, which rules out next to nothing, and has the DFA read the whole line.
fn without_last_gap(hir: Hir) -> Hir {
    if let HirKind::Concat(pieces) = hir.kind()
        && let [front @ .., gap, end] = &pieces[..]
        && matches!(gap.kind(), HirKind::Repetition(repeat) if repeat.min == 0 && is_gap(repeat))
        && matches!(end.kind(), HirKind::Look(Look::End | Look::EndLF))
    {
        return Hir::concat(front.to_vec());
    }
    hir
}

/// Whether `branch` never leads to a match, because it ends in `(*SKIP)(*FAIL)`.
fn ends_in_skip(branch: &Hir) -> bool {
    match branch.kind() {
        HirKind::Concat(pieces) => pieces.last().is_some_and(|last| Mark::Skip.is(last)),
        _ => Mark::Skip.is(branch),
    }
}

/// A pattern without marks for all that can lead from the start of `hir` to a `(*SKIP)` within it.
fn up_to_skips(hir: &Hir) -> Option<Hir> {
    let ways: Vec<_> = deeper(|| match hir.kind() {
        _ if Mark::Skip.is(hir) => vec![Hir::empty()],
        HirKind::Concat(pieces) => {
            let way = |(place, piece)| {
                let last = up_to_skips(piece)?;
                let before = pieces[..place].iter().map(without_groups);
                Some(Hir::concat(before.chain([last]).collect()))
            };
            pieces.iter().enumerate().filter_map(way).collect()
        }
        HirKind::Repetition(repeat) => {
            let after_turns = |last| {
                let turns = Repetition {
                    min: 0,
                    ..repeat.with(without_groups(&repeat.sub))
                };
                Hir::concat(vec![Hir::repetition(turns), last])
            };
            Vec::from_iter(up_to_skips(&repeat.sub).map(after_turns))
        }
        kind => kind.subs().iter().filter_map(up_to_skips).collect(),
    });
    (!ways.is_empty()).then(|| Hir::alternation(ways))
}

fn without_groups(hir: &Hir) -> Hir {
    rebuilt(hir, &mut |_, content| content)
}

/// An estimate of how selective `hir` is. Higher rules out more text.
fn worth(hir: &Hir) -> u64 {
    /// A literal byte is worth this many classes.
    const LITERAL: u64 = 4;

    match hir.kind() {
        HirKind::Literal(literal) => LITERAL * literal.0.len() as u64,
        HirKind::Class(_) => 1,
        HirKind::Repetition(repeat) => worth(&repeat.sub) * u64::from(repeat.min),
        HirKind::Alternation(branches) => branches.iter().map(worth).min().unwrap_or(0),
        kind => kind.subs().iter().map(worth).sum(),
    }
}

#[cfg(test)]
mod tests {
    use crate::syntax::{Dialect, Syntax};

    #[test]
    fn screen_is_exact_only_if_the_marks_are_at_the_ends() {
        for (pattern, exact) in [
            (r"(?<=id=)([0-9]+)(?=,)", Some("id=[0-9]+,")),
            (r"a\K(?:(?!b).)*", Some("a")),
            (r"x*(?<=a)b", Some("ab")),
            (r"a(?:;|(?=b))", Some("a[;b]")),
            (r"a(?!b)", None),
            (r"(?=a)b", None),
            (r"a(?=b(?!c))", None),
            (r"(?>a+)b", None),
            (r"(?=a?)", None),
        ] {
            let syntax = Syntax {
                dialect: Dialect::Perl,
                ..Syntax::default()
            };
            let parsed = syntax.parse(pattern, &Default::default()).unwrap();
            let expected = exact.map(|exact| regex_syntax::parse(exact).unwrap());
            assert_eq!(
                parsed.marks.unwrap().exact_screen(&parsed.hir),
                expected,
                "{pattern}"
            );
        }
    }

    #[test]
    fn more_telling_side_is_kept() {
        let parse = |pattern| regex_syntax::parse(pattern).unwrap();
        for (pattern, relaxed, screen) in [
            (r"(?<=user=)[a-z]+", "[a-z]+", "user=[a-z]+"),
            (r"[0-9]+(?= ms)", "[0-9]+ ms", "[0-9]+ ms"),
            (r"^(?=.*disk)(?=.*failure).", "^.*failure", "^.*failure"),
            (
                r"(?<!a)(?=[a-z])(?>name|key)=",
                "(?:name|key)=",
                "(?:name|key)=",
            ),
            (r"(?:(?<=a)b(?=c))+", "b+", "b+"),
        ] {
            let syntax = Syntax {
                dialect: Dialect::Perl,
                ..Syntax::default()
            };
            let parsed = syntax.parse(pattern, &Default::default()).unwrap();
            let marks = parsed.marks.unwrap();
            assert_eq!(marks.relaxed(&parsed.hir), parse(relaxed), "{pattern}");
            assert_eq!(marks.screen(&parsed.hir), parse(screen), "{pattern}");
        }
    }
}
