//! What can be told of a pattern's matches without a text: their lengths, and the assertions that
//! can decide where they end.

use super::expression::{Distance, Expression};
use super::report::ReportId;
use super::rule::Rule;
use super::{ExpressionError, Streaming};
use crate::syntax::{INNER_LINE_START, LAST_LINE_END};
use crate::util::stack::deeper;
use regex_syntax::hir::{Hir, HirKind, Look, LookSet};

/// The answer of `hs_expression_info`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ExpressionInfo {
    /// The length of the shortest match.
    pub min_width: u64,
    /// The length of the longest, if there is one.
    pub max_width: Option<u64>,
    /// In a stream, a match may be reported only once more has been written.
    pub may_be_late: bool,
    /// A match may be reported when a stream is closed.
    pub may_match_at_close: bool,
    /// Every match is.
    pub matches_only_at_close: bool,
}

impl Expression {
    /// Fails as a set with this expression would, but for an empty match. It also fails for a combination.
    pub fn info(&self) -> Result<ExpressionInfo, ExpressionError> {
        deeper(|| self.analyze()).map_err(|cause| ExpressionError { index: 0, cause })
    }

    fn analyze(&self) -> Result<ExpressionInfo, String> {
        if self.flags.is_combination {
            return Err("a combination is no pattern".to_owned());
        }
        let mut lenient = self.clone();
        lenient.flags.allows_empty = true;
        Rule::new(&lenient, self.parse()?, ReportId::default(), Streaming::No)?;
        let hir = self.parse()?.hir;
        let widths = Widths::of(&hir).ok_or(NEVER)?.within(self.distance);
        let last = last_looks(&hir);
        Ok(ExpressionInfo {
            min_width: widths.min.max(self.min_length),
            max_width: widths.max.into_iter().chain(self.max_offset).min(),
            may_be_late: !last.remove(Look::End).is_empty(),
            may_match_at_close: !last.remove(INNER_LINE_START).is_empty(),
            matches_only_at_close: ends_with_text(&hir),
        })
    }
}

pub(super) const NEVER: &str = "the pattern can never match";

/// The least and the greatest length of some texts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Widths {
    pub(super) min: u64,
    pub(super) max: Option<u64>,
}

impl Widths {
    const EMPTY: Self = Self {
        min: 0,
        max: Some(0),
    };

    /// `None` if every way through `hir` has an empty class.
    pub(super) fn of(hir: &Hir) -> Option<Self> {
        let both = |a: Option<u64>, b, join: fn(u64, u64) -> u64| a.zip(b).map(|(a, b)| join(a, b));
        deeper(|| match hir.kind() {
            HirKind::Alternation(branches) => {
                branches.iter().filter_map(Self::of).reduce(|a, b| Self {
                    min: a.min.min(b.min),
                    max: both(a.max, b.max, u64::max),
                })
            }
            HirKind::Concat(pieces) => pieces.iter().try_fold(Self::EMPTY, |sum, piece| {
                let own = Self::of(piece)?;
                Some(Self {
                    min: sum.min.saturating_add(own.min),
                    max: both(sum.max, own.max, u64::saturating_add),
                })
            }),
            HirKind::Repetition(repeat) => match Self::of(&repeat.sub) {
                None => (repeat.min == 0).then_some(Self::EMPTY),
                Some(Self::EMPTY) => Some(Self::EMPTY),
                Some(each) => Some(Self {
                    min: each.min.saturating_mul(repeat.min.into()),
                    max: both(each.max, repeat.max.map(u64::from), u64::saturating_mul),
                }),
            },
            _ => Some(Self {
                min: hir.properties().minimum_len()? as u64,
                max: hir.properties().maximum_len().map(|len| len as u64),
            }),
        })
    }

    /// Those of the texts that are within `distance` of these.
    pub(super) fn within(self, distance: Distance) -> Self {
        let Distance::Edit(edits) = distance else {
            return self;
        };
        Self {
            min: self.min.saturating_sub(edits.into()),
            max: self.max.map(|max| max.saturating_add(edits.into())),
        }
    }
}

/// Whether `hir` matches the empty text wherever it is tried.
pub(super) fn is_vacuous(hir: &Hir) -> bool {
    deeper(|| match hir.kind() {
        HirKind::Literal(_) | HirKind::Class(_) | HirKind::Look(_) => false,
        HirKind::Repetition(repeat) if repeat.min == 0 => true,
        HirKind::Alternation(branches) => branches.iter().any(is_vacuous),
        kind => kind.subs().iter().all(is_vacuous),
    })
}

/// The assertions that look at what follows them, and can stand at the end of a match of `hir`.
pub(super) fn last_looks(hir: &Hir) -> LookSet {
    deeper(|| match hir.kind() {
        HirKind::Look(Look::Start | Look::StartLF) => LookSet::empty(),
        HirKind::Look(look) => LookSet::singleton(*look),
        HirKind::Concat(pieces) => {
            let has_text = |piece: &Hir| piece.properties().minimum_len() > Some(0);
            let first = pieces.iter().rposition(has_text).unwrap_or(0);
            union_of(&pieces[first..])
        }
        kind => union_of(kind.subs()),
    })
}

fn union_of(parts: &[Hir]) -> LookSet {
    let looks = parts.iter().map(last_looks);
    looks.fold(LookSet::empty(), LookSet::union)
}

/// Whether every match of `hir` needs to know that the text has ended.
pub(super) fn ends_with_text(hir: &Hir) -> bool {
    deeper(|| match hir.kind() {
        HirKind::Look(look) => [Look::End, LAST_LINE_END].contains(look),
        HirKind::Repetition(repeat) if repeat.min == 0 => false,
        HirKind::Alternation(branches) => branches.iter().all(ends_with_text),
        kind => kind.subs().iter().any(ends_with_text),
    })
}
