//! Alternatives that start alike share their start.
//!
//! Without this, a search for any of ten thousand words would carry hundreds of threads for each
//! letter read.

use super::compile::NfaCompiler;
use super::{Edge, Role, StateId};
use crate::analysis::branches::{TrieStep, push_steps, runs};
use regex_syntax::hir::Hir;

/// Fewer branches are not worth sharing.
const MIN_BRANCHES: usize = 8;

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
