//! Alternatives that start alike share their start.
//!
//! Without this, a search for any of ten thousand words would carry hundreds of threads for each
//! letter read. Two branches may change places only if no text could go down both, so the order of
//! preference is kept.

use super::compile::NfaCompiler;
use super::{Edge, Role, StateId};
use regex_syntax::hir::{Class, Hir, HirKind};

/// Fewer branches are not worth sharing.
const MIN_BRANCHES: usize = 8;

#[derive(Clone, Copy, PartialEq)]
enum TrieStep<'a> {
    Byte(u8),
    Piece(&'a Hir),
}

impl TrieStep<'_> {
    /// Whether the step involves no choice, so that branches can share it.
    fn can_be_shared(self) -> bool {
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

fn push_steps<'a>(hir: &'a Hir, steps: &mut Vec<TrieStep<'a>>) {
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

/// What is left of a branch, and the state that follows it.
type BranchSuffix<'s, 'a> = (&'s [TrieStep<'a>], StateId);

impl<'a> NfaCompiler<'a> {
    /// The first state of a choice among `branches`, each of which is followed by its own state.
    pub(super) fn choice(
        &mut self,
        branches: impl ExactSizeIterator<Item = (&'a Hir, StateId)>,
    ) -> StateId {
        if branches.len() < MIN_BRANCHES {
            let starts: Vec<_> = branches
                .map(|(branch, next)| self.piece(branch, next))
                .collect();
            return if let [only] = starts[..] {
                only
            } else {
                self.nfa.add(Role::Plain, [], starts)
            };
        }
        let mut steps = Vec::new();
        let spans: Vec<_> = branches
            .map(|(branch, next)| {
                let start = steps.len();
                push_steps(branch, &mut steps);
                (start..steps.len(), next)
            })
            .collect();
        let root = self.nfa.reserve();
        let mut pending = vec![(
            root,
            spans
                .into_iter()
                .map(|(span, next)| (&steps[span], next))
                .collect::<Vec<_>>(),
        )];
        while let Some((node, rests)) = pending.pop() {
            let mut edges = Vec::new();
            let mut ways = Vec::new();
            let mut runs = runs(rests).into_iter().peekable();
            while let Some(run) = runs.next() {
                for mut group in run {
                    let first = group[0].0.first().copied();
                    for (steps, _) in &mut group {
                        steps.split_off_first();
                    }
                    let next = match group[..] {
                        [(steps, next)] => steps
                            .iter()
                            .rfold(next, |next, &step| self.step(step, next)),
                        _ => pending.push_mut((self.nfa.reserve(), group)).0,
                    };
                    match first {
                        Some(TrieStep::Byte(byte)) => edges.push(Edge {
                            low: byte,
                            high: byte,
                            next,
                        }),
                        Some(step) => ways.push(self.step(step, next)),
                        None => ways.push(next),
                    }
                }
                edges.sort_unstable();
                if !edges.is_empty() && (runs.peek().is_some() || !ways.is_empty()) {
                    ways.push(self.nfa.add(Role::Plain, edges.drain(..), []));
                }
            }
            self.nfa.define(node, Role::Plain, edges, ways);
        }
        root
    }

    fn step(&mut self, step: TrieStep<'a>, next: StateId) -> StateId {
        match step {
            TrieStep::Byte(byte) => self.ranges([(byte, byte)], next),
            TrieStep::Piece(piece) => self.piece(piece, next),
        }
    }
}

/// Cuts `rests` into runs, in order of preference. A run is groups that exclude each other, and
/// the members of a group have the same first step.
fn runs<'s, 'a>(rests: Vec<BranchSuffix<'s, 'a>>) -> Vec<Vec<Vec<BranchSuffix<'s, 'a>>>> {
    /// Each new branch is compared with all groups of the run.
    const MAX_GROUPS: usize = 512;

    let mut runs: Vec<Vec<Vec<BranchSuffix<'s, 'a>>>> = Vec::new();
    for rest in rests {
        let head = |rest: &BranchSuffix<'s, 'a>| {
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
