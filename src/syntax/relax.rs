//! Over-approximates a pattern that has marks by one that has none, for prefilters and DFAs.
//!
//! Dropping the marks would be correct, but in `(?<=user=)\w+` the selective part is the
//! look-behind. A positive look-around's body and the rest of the pattern on that side must both
//! match, so we keep whichever is more selective: here, `user=\w+`.

use super::pattern::{Marks, Toward, rebuilt};
use crate::util::stack::deeper;
use regex_syntax::hir::{Hir, HirKind};

/// Which ends of a piece are ends of the whole pattern, and may move.
#[derive(Clone, Copy)]
struct Loose {
    start: bool,
    end: bool,
}

impl Marks {
    /// A pattern without marks that matches from every position where a match of `hir` starts. The
    /// ends may differ.
    pub(crate) fn relaxed(&self, hir: &Hir) -> Hir {
        self.widened(
            hir,
            Loose {
                start: false,
                end: true,
            },
        )
    }

    /// A pattern without marks that matches every haystack that `hir` matches. Both ends of the
    /// match may differ.
    pub(crate) fn screen(&self, hir: &Hir) -> Hir {
        self.widened(
            hir,
            Loose {
                start: true,
                end: true,
            },
        )
    }

    fn widened(&self, hir: &Hir, loose: Loose) -> Hir {
        deeper(|| match hir.kind() {
            HirKind::Alternation(branches) => Hir::alternation(
                branches
                    .iter()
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
                start: loose.start && place == 0,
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
        for place in (0..kept.end).filter(|_| loose.start) {
            side += worth(&row[place]);
            if let Some(around) = required(place).filter(|around| around.toward != Toward::Ahead)
                && worth(&around.body) > side
            {
                row[place] = without_groups(&around.body);
                side = worth(&around.body);
                kept.start = place;
            }
        }
        Hir::concat(row.drain(kept).collect())
    }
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
