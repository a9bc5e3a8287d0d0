//! Rewrites of a pattern that keep its matches and groups, and spare the backtracker work.
//!
//! | From | To | Switch |
//! |---|---|---|
//! | `abc\|abd\|…` | `ab(?:c\|d)\|…` | `shared-prefixes` |
//! | `.*.+` | `.+` | `joined-runs` |
//! | `(\w)+` | `\w*(\w)` | `last-turn` |
//! | `(?!.*x)` | `(?!.*?x)` | `lazy-lookahead` |
//!
//! Each function gives `None` for a pattern that it leaves as it is.

use super::Fidelity;
use super::tempered::tempered_class;
use crate::analysis::branches::{BranchSuffix, TrieStep, push_steps, runs};
use crate::analysis::reach::is_gap;
use crate::syntax::pattern::{Around, Mark, Marks, Toward, commits, is_empty_loop, regrouped};
use crate::tuning::{CodePath, Tuning};
use crate::util::stack::deeper;
use regex_syntax::hir::{Hir, HirKind, Repetition};

/// Branches stop sharing after this many forks, since each adds two levels to the pattern.
const MAX_FORKS: usize = 24;

pub(crate) struct Rewriter<'a> {
    /// Those of the patterns, as they were written.
    pub(crate) marks: Option<&'a Marks>,
    pub(crate) fidelity: Fidelity,
    pub(crate) tuning: Tuning,
}

impl Rewriter<'_> {
    /// All of `parts`, if any of them is rewritten.
    pub(crate) fn each(&self, parts: &[Hir]) -> Option<Vec<Hir>> {
        let rewritten: Vec<_> = parts.iter().map(|part| self.one(part)).collect();
        let any = rewritten.iter().any(Option::is_some);
        let or_same = |(new, old): (Option<Hir>, &Hir)| new.unwrap_or_else(|| old.clone());
        any.then(|| rewritten.into_iter().zip(parts).map(or_same).collect())
    }

    /// The marks, with the bodies of their look-arounds rewritten.
    pub(crate) fn marks(&self) -> Option<Marks> {
        let marks = self.marks?;
        let rewrite = |around: &Around| {
            let lazy = self.lazy_lookahead(marks, around);
            let body = lazy.as_ref().unwrap_or(&around.body);
            Around {
                body: self.one(body).unwrap_or_else(|| body.clone()),
                ..*around
            }
        };
        Some(Marks {
            arounds: marks.arounds.iter().map(rewrite).collect(),
            ..*marks
        })
    }

    /// Counts the use of `path`, if it is turned on.
    fn take(&self, path: CodePath) -> Option<()> {
        self.tuning.allows(path).then(|| self.tuning.enter(path))
    }

    fn one(&self, hir: &Hir) -> Option<Hir> {
        deeper(|| match hir.kind() {
            HirKind::Concat(pieces) => {
                let rewritten = self.each(pieces);
                let joined = self.joined_runs(rewritten.as_deref().unwrap_or(pieces));
                joined.or(rewritten).map(Hir::concat)
            }
            HirKind::Capture(capture) => Some(regrouped(capture, self.one(&capture.sub)?)),
            HirKind::Alternation(branches) => {
                let rewritten = self.each(branches);
                self.shared_prefixes(rewritten.as_deref().unwrap_or(branches))
                    .or_else(|| rewritten.map(Hir::alternation))
            }
            // Which of its turns count depends on the very shape of its body.
            HirKind::Repetition(repeat) if is_empty_loop(repeat) => None,
            HirKind::Repetition(repeat) => self
                .last_turn(repeat)
                .or_else(|| Some(Hir::repetition(repeat.with(self.one(&repeat.sub)?)))),
            HirKind::Empty | HirKind::Literal(_) | HirKind::Class(_) | HirKind::Look(_) => None,
        })
    }

    fn shared_prefixes(&self, branches: &[Hir]) -> Option<Hir> {
        if branches.len() < self.tuning.thresholds.shared_branches {
            return None;
        }
        self.take(CodePath::SharedPrefixes)?;
        let steps_of = |branch| {
            let mut steps = Vec::new();
            push_steps(branch, &mut steps);
            steps
        };
        let steps: Vec<_> = branches.iter().map(steps_of).collect();
        Some(trie(steps.iter().map(|own| (&own[..], ())).collect(), 0))
    }

    /// Two greedy runs without a limit first reach each end in the same order as one does.
    fn joined_runs(&self, pieces: &[Hir]) -> Option<Vec<Hir>> {
        fn endless_run(piece: &Hir) -> Option<&Repetition> {
            let HirKind::Repetition(repeat) = piece.kind() else {
                return None;
            };
            let is_run = matches!(repeat.sub.kind(), HirKind::Class(_));
            (is_run && repeat.greedy && repeat.max.is_none()).then_some(repeat)
        }

        let are_alike = |first: &Hir, second: &Hir| {
            let both = endless_run(first).zip(endless_run(second));
            both.is_some_and(|(first, second)| first.sub == second.sub)
        };
        pieces
            .windows(2)
            .find(|pair| are_alike(&pair[0], &pair[1]))?;
        self.take(CodePath::JoinedRuns)?;
        let joined = |alike: &[Hir]| match endless_run(&alike[0]) {
            Some(first) => Hir::repetition(Repetition {
                min: alike
                    .iter()
                    .filter_map(endless_run)
                    .map(|run| run.min)
                    .sum(),
                ..first.clone()
            }),
            None => alike[0].clone(),
        };
        Some(pieces.chunk_by(are_alike).map(joined).collect())
    }

    /// Each turn takes one character, so the last is the one before the rest of the pattern, and
    /// the lengths are still tried in the same order.
    fn last_turn(&self, repeat: &Repetition) -> Option<Hir> {
        let HirKind::Capture(group) = repeat.sub.kind() else {
            return None;
        };
        let is_one_character = matches!(group.sub.kind(), HirKind::Class(_))
            || self
                .marks
                .is_some_and(|marks| tempered_class(&group.sub, marks, self.fidelity).is_some());
        let is_shown = self.fidelity == Fidelity::Groups && Mark::of(group).is_none();
        if !is_shown || !is_one_character || repeat.max.is_some_and(|max| max < 2) {
            return None;
        }
        self.take(CodePath::LastTurn)?;
        let earlier = Hir::repetition(Repetition {
            min: repeat.min.saturating_sub(1),
            max: repeat.max.map(|max| max - 1),
            ..repeat.with((*group.sub).clone())
        });
        Some(Hir::repetition(Repetition {
            min: repeat.min.min(1),
            max: Some(1),
            ..repeat.with(Hir::concat(vec![earlier, (*repeat.sub).clone()]))
        }))
    }

    /// The body of `around` with lazy gaps, if it only matters whether it matches.
    fn lazy_lookahead(&self, marks: &Marks, around: &Around) -> Option<Hir> {
        let body = &around.body;
        let sets_groups =
            self.fidelity == Fidelity::Groups && !around.is_negated && marks.shows_groups(body);
        let HirKind::Concat(pieces) = body.kind() else {
            return None;
        };
        let lazy_gap = |piece: &Hir| match piece.kind() {
            HirKind::Repetition(repeat) if repeat.greedy && is_gap(repeat) => {
                Some(Hir::repetition(Repetition {
                    greedy: false,
                    ..repeat.clone()
                }))
            }
            _ => None,
        };
        let applies = around.toward == Toward::Ahead && !sets_groups && !commits(body);
        if !applies || pieces.iter().all(|piece| lazy_gap(piece).is_none()) {
            return None;
        }
        self.take(CodePath::LazyLookahead)?;
        let or_same = |piece| lazy_gap(piece).unwrap_or_else(|| piece.clone());
        Some(Hir::concat(pieces.iter().map(or_same).collect()))
    }
}

/// The alternation of `branches`, which lie behind this many `forks`.
fn trie(branches: Vec<BranchSuffix<'_, '_, ()>>, forks: usize) -> Hir {
    if forks == MAX_FORKS {
        return Hir::alternation(branches.iter().map(|(steps, ())| joined(steps)).collect());
    }
    let way = |group: Vec<BranchSuffix<'_, '_, ()>>| {
        let first = group[0].0;
        if group.len() == 1 {
            return joined(first);
        }
        let is_shared = |&(place, step): &(usize, &TrieStep<'_>)| {
            step.can_be_shared()
                && group
                    .iter()
                    .all(|(steps, ())| steps.get(place) == Some(step))
        };
        let shared = first.iter().enumerate().take_while(is_shared).count();
        let rests = group.iter().map(|(steps, ())| (&steps[shared..], ()));
        let rest = deeper(|| trie(rests.collect(), forks + 1));
        Hir::concat(vec![joined(&first[..shared]), rest])
    };
    Hir::alternation(runs(branches).into_iter().flatten().map(way).collect())
}

fn joined(steps: &[TrieStep<'_>]) -> Hir {
    let piece = |step: &TrieStep<'_>| match *step {
        TrieStep::Byte(byte) => Hir::literal([byte]),
        TrieStep::Piece(piece) => piece.clone(),
    };
    Hir::concat(steps.iter().map(piece).collect())
}
