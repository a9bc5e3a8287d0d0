//! Thompson's construction, from parsed patterns to an [`Nfa`].
//!
//! Each piece is compiled knowing the state that follows it, from the last piece to the first, so
//! only loops need a state to be filled in afterwards. The order of ε-moves is the order in which
//! a backtracking matcher would try them. Recursion is as deep as the pattern's nesting, which the
//! parser limits.

use super::utf8::Template;
use super::{Edge, Looks, Nfa, NfaState, PatternId, Role, Slot, StateId};
use crate::analysis::size;
use crate::util::stack::deeper;
use regex_syntax::hir::{Class, ClassUnicode, Hir, HirKind, Repetition};

const _: () = assert!(size::EDGE == size_of::<Edge>());
const _: () = assert!(size::STATE == size_of::<NfaState>() + size::EDGE);

/// One NFA for all `patterns`, with one initial state, and an accepting state for each.
pub(crate) fn compile(patterns: &[Hir], line_terminator: u8) -> Nfa {
    let nfa = Nfa {
        looks: Looks::new(line_terminator),
        several_patterns: patterns.len() > 1,
        ..Nfa::default()
    };
    let mut compiler = NfaCompiler {
        nfa,
        templates: Vec::new(),
    };
    let accepting = |index| {
        compiler
            .nfa
            .add(Role::Accept(PatternId::new(index)), [], [])
    };
    let ends: Vec<_> = (0..patterns.len()).map(accepting).collect();
    let start = compiler.choice(patterns.iter().zip(ends));
    compiler.nfa.starts.push(start);
    compiler.nfa
}

/// One NFA in which each of `patterns` has an initial state and an accepting state of its own. The
/// states of each pattern are numbered from its accepting state on.
pub(super) fn compile_apart<'a>(patterns: impl IntoIterator<Item = &'a Hir>) -> Nfa {
    let mut compiler = NfaCompiler {
        nfa: Nfa::default(),
        templates: Vec::new(),
    };
    for (index, pattern) in patterns.into_iter().enumerate() {
        let end = compiler
            .nfa
            .add(Role::Accept(PatternId::new(index)), [], []);
        let start = compiler.piece(pattern, end);
        compiler.nfa.starts.push(start);
    }
    compiler.nfa
}

/// A pattern has few distinct large classes; looking further back costs more than it saves.
const TEMPLATES_KEPT: usize = 16;

pub(super) struct NfaCompiler<'a> {
    pub(super) nfa: Nfa,
    templates: Vec<(&'a ClassUnicode, Template)>,
}

impl<'a> NfaCompiler<'a> {
    /// The first state of `hir` followed by `next`.
    pub(super) fn piece(&mut self, hir: &'a Hir, next: StateId) -> StateId {
        deeper(|| match hir.kind() {
            HirKind::Empty => next,
            HirKind::Literal(literal) => literal
                .0
                .iter()
                .rfold(next, |next, &byte| self.ranges([(byte, byte)], next)),
            HirKind::Class(Class::Bytes(class)) => {
                self.ranges(class.iter().map(|range| (range.start(), range.end())), next)
            }
            HirKind::Class(Class::Unicode(class)) => self.unicode_class(class, next),
            HirKind::Look(look) => self.nfa.add(Role::Look(*look), [], [next]),
            HirKind::Capture(capture) => {
                let close = self
                    .nfa
                    .add(Role::Capture(Slot(capture.index * 2 + 1)), [], [next]);
                let inside = self.piece(&capture.sub, close);
                self.nfa
                    .add(Role::Capture(Slot(capture.index * 2)), [], [inside])
            }
            HirKind::Concat(pieces) => pieces
                .iter()
                .rfold(next, |next, piece| self.piece(piece, next)),
            HirKind::Alternation(branches) => {
                self.choice(branches.iter().map(|branch| (branch, next)))
            }
            HirKind::Repetition(repeat) => self.repetition(repeat, next),
        })
    }

    pub(super) fn ranges(
        &mut self,
        ranges: impl IntoIterator<Item = (u8, u8)>,
        next: StateId,
    ) -> StateId {
        self.nfa.add(
            Role::Plain,
            ranges
                .into_iter()
                .map(|(low, high)| Edge { low, high, next }),
            [],
        )
    }

    fn unicode_class(&mut self, class: &'a ClassUnicode, next: StateId) -> StateId {
        if class.is_ascii() {
            return self.ranges(
                class
                    .iter()
                    .map(|range| (range.start() as u8, range.end() as u8)),
                next,
            );
        }
        let known = self
            .templates
            .iter()
            .position(|(known, _)| *known == class)
            .unwrap_or_else(|| {
                if self.templates.len() == TEMPLATES_KEPT {
                    self.templates.remove(0);
                }
                self.templates.push((class, Template::new(class)));
                self.templates.len() - 1
            });
        self.templates[known].1.stamp(&mut self.nfa, next)
    }

    fn repetition(&mut self, repeat: &'a Repetition, next: StateId) -> StateId {
        let choice = |again: StateId| {
            if repeat.greedy {
                [again, next]
            } else {
                [next, again]
            }
        };
        let (mut first, copies) = match repeat.max {
            Some(max) => {
                let optional = (repeat.min..max).fold(next, |rest, _| {
                    let body = self.piece(&repeat.sub, rest);
                    self.nfa.add(Role::Plain, [], choice(body))
                });
                (optional, repeat.min)
            }
            None => {
                let fork = self.nfa.reserve();
                let body = self.piece(&repeat.sub, fork);
                self.nfa.define(fork, Role::Plain, [], choice(body));
                match (repeat.min, repeat.sub.properties().minimum_len()) {
                    (0, Some(1..)) => (fork, 0),
                    // Entering at the fork would record it as visited, and an empty pass through
                    // the body could then not leave the loop: `x*` has to be `(x+)?`.
                    (0, _) => (self.nfa.add(Role::Plain, [], choice(body)), 0),
                    (min, _) => (body, min - 1),
                }
            }
        };
        for _ in 0..copies {
            first = self.piece(&repeat.sub, first);
        }
        first
    }
}
