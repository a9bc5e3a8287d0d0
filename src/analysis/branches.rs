//! Which branches of an alternation can share their start.
//!
//! Two branches may change places only if no text could go down both, so the order of preference
//! is kept.

use regex_syntax::hir::{Class, Hir, HirKind};

/// One byte of a literal, or any other piece of a branch.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum TrieStep<'a> {
    Byte(u8),
    Piece(&'a Hir),
}

impl TrieStep<'_> {
    /// Whether the step involves no choice, so that branches can share it.
    pub(crate) fn can_be_shared(self) -> bool {
        match self {
            Self::Byte(_) => true,
            Self::Piece(piece) => matches!(piece.kind(), HirKind::Class(_) | HirKind::Look(_)),
        }
    }

    /// Whether no text can begin with both.
    fn excludes(self, other: Self) -> bool {
        let class = |step| {
            if let Self::Piece(piece) = step
                && let HirKind::Class(class) = piece.kind()
            {
                Some(class)
            } else {
                None
            }
        };
        match (self, other, class(self).or(class(other))) {
            (Self::Byte(a), Self::Byte(b), _) => a != b,
            (Self::Byte(byte), _, Some(class)) | (_, Self::Byte(byte), Some(class)) => {
                match class {
                    Class::Bytes(class) => class
                        .iter()
                        .all(|range| !(range.start()..=range.end()).contains(&byte)),
                    Class::Unicode(class) if byte.is_ascii() => class
                        .iter()
                        .all(|range| !(range.start()..=range.end()).contains(&byte.into())),
                    Class::Unicode(class) => class.is_ascii(),
                }
            }
            _ => match (class(self), class(other)) {
                (Some(Class::Bytes(a)), Some(Class::Bytes(b))) => a
                    .iter()
                    .all(|a| b.iter().all(|b| a.end() < b.start() || b.end() < a.start())),
                (Some(Class::Unicode(a)), Some(Class::Unicode(b)))
                    if a.ranges().len() * b.ranges().len() <= 64 =>
                {
                    a.iter()
                        .all(|a| b.iter().all(|b| a.end() < b.start() || b.end() < a.start()))
                }
                _ => false,
            },
        }
    }
}

/// Appends the steps of the branch `hir`.
pub(crate) fn push_steps<'a>(hir: &'a Hir, steps: &mut Vec<TrieStep<'a>>) {
    match hir.kind() {
        HirKind::Empty => {}
        HirKind::Literal(literal) => steps.extend(literal.0.iter().copied().map(TrieStep::Byte)),
        HirKind::Concat(pieces) => {
            for piece in pieces {
                push_steps(piece, steps);
            }
        }
        _ => steps.push(TrieStep::Piece(hir)),
    }
}

/// What is left of a branch, and something that belongs to it.
pub(crate) type BranchSuffix<'s, 'a, T> = (&'s [TrieStep<'a>], T);

/// Cuts `rests` into runs, in order of preference. A run is groups that exclude each other, and
/// the members of a group have the same first step.
pub(crate) fn runs<'s, 'a, T>(
    rests: Vec<BranchSuffix<'s, 'a, T>>,
) -> Vec<Vec<Vec<BranchSuffix<'s, 'a, T>>>> {
    /// Each new branch is compared with all groups of the run.
    const MAX_GROUPS: usize = 512;

    let mut runs: Vec<Vec<Vec<BranchSuffix<'s, 'a, T>>>> = Vec::new();
    for rest in rests {
        let head = |rest: &BranchSuffix<'s, 'a, T>| {
            rest.0.first().copied().filter(|step| step.can_be_shared())
        };
        if let (Some(step), Some(run)) = (head(&rest), runs.last_mut()) {
            if let Some(group) = run.iter_mut().find(|group| head(&group[0]) == Some(step)) {
                group.push(rest);
                continue;
            } else if run.len() < MAX_GROUPS
                && run
                    .iter()
                    .all(|group| head(&group[0]).is_some_and(|other| other.excludes(step)))
            {
                run.push(vec![rest]);
                continue;
            }
        }
        runs.push(vec![vec![rest]]);
    }
    runs
}
