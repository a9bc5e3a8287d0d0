//! Which pieces of a pattern become [sub-DFAs](super::sub_dfa).

use super::Action;
use super::compile::{CodeCompiler, Fidelity};
use super::listing::{Continuation, Listing, Nesting};
use super::sub_dfa::{BROAD, Peek, SubDfa};
use crate::analysis::size::estimate_size;
use crate::engine::nfa::Looks;
use crate::simd::REGISTER;
use crate::syntax::pattern::{AroundId, Mark, Toward, is_empty_loop};
use crate::util::byte_set::ByteSet;
use crate::util::stack::deeper;
use regex_syntax::hir::{Hir, HirKind, Look};
use std::sync::OnceLock;

/// The largest estimated size of a sub-DFA's NFA, in bytes.
const MAX_NFA_SIZE: usize = 1 << 20;

impl Listing<'_> {
    /// Puts `hir` in front of `rest`.
    pub(super) fn piece(
        &mut self,
        hir: &Hir,
        rest: Continuation,
        nesting: Nesting,
    ) -> Continuation {
        let pieces = if let HirKind::Concat(pieces) = hir.kind() {
            pieces
        } else {
            std::slice::from_ref(hir)
        };
        if self.sub_dfa_count.is_none() || nesting == Nesting::EmptyLoop {
            return self.row(pieces, rest, nesting);
        }
        let mut rest = rest;
        let mut left = pieces;
        while let Some((last, before)) = left.split_last() {
            // Plain text at the ends of a sub-DFA is quicker in ops.
            let forks = left
                .iter()
                .rev()
                .map_while(|piece| self.compiler.forks_in(piece))
                .collect::<Vec<_>>();
            let is_text = |piece: &Hir| matches!(piece.kind(), HirKind::Literal(_));
            let mut front = left.len() - forks.len();
            if front == left.len() || is_text(last) {
                rest = deeper(|| self.one(last, rest, nesting));
                left = before;
                continue;
            }
            front += usize::from(is_text(&left[front]));
            rest = self.sub_dfa(&left[front..], forks.iter().sum(), rest, nesting);
            left = &left[..front];
        }
        rest
    }

    pub(super) fn row(
        &mut self,
        pieces: &[Hir],
        rest: Continuation,
        nesting: Nesting,
    ) -> Continuation {
        pieces.iter().rfold(rest, |rest, piece| {
            deeper(|| self.one(piece, rest, nesting))
        })
    }

    /// Compiles `pieces` as a sub-DFA if that is worthwhile, and else as plain ops. Sub-DFAs do not
    /// nest.
    fn sub_dfa(
        &mut self,
        pieces: &[Hir],
        forks: usize,
        rest: Continuation,
        nesting: Nesting,
    ) -> Continuation {
        // Assertions round a run leave it no choice, so ops are quicker.
        if let [first, run, last] = pieces
            && [first, last]
                .iter()
                .all(|piece| matches!(piece.kind(), HirKind::Look(_)))
            && matches!(run.kind(), HirKind::Repetition(repeat) if matches!(repeat.sub.kind(), HirKind::Class(_)))
        {
            return self.row(pieces, rest, nesting);
        }
        let count = self
            .sub_dfa_count
            .take()
            .expect("sub-DFAs are enabled here");
        // The code with groups and the code without share a backtracker, so they take odd and even
        // cache indices.
        let table = 2 * count + usize::from(self.compiler.fidelity == Fidelity::Groups);
        let Some(sub_dfa) = self.compiler.sub_dfa(pieces, forks, rest.ahead, table) else {
            let rest = self.row(pieces, rest, nesting);
            self.sub_dfa_count = Some(count);
            return rest;
        };
        let rest = self.shared(rest);
        let spelled_out = self.row(pieces, rest.clone(), nesting);
        let Continuation {
            next,
            ahead,
            least_run,
            ..
        } = self.settled(spelled_out);
        self.sub_dfa_count = Some(count + 1);
        Continuation {
            least_run,
            ..self.act(Action::SubDfa(Box::new(sub_dfa), next), rest, ahead)
        }
    }
}

impl CodeCompiler<'_> {
    /// How many choices and assertions `piece` has, if it can be part of a sub-DFA.
    fn forks_in(&self, piece: &Hir) -> Option<usize> {
        let is_broad_run = matches!(piece.kind(), HirKind::Repetition(repeat)
            if repeat.max.is_none_or(|max| max as usize > REGISTER)
                && matches!(repeat.sub.kind(), HirKind::Class(class) if ByteSet::of_class(class).len() >= BROAD));
        // A leading anchor has to stay an op, which tells that no other start need be tried.
        if is_broad_run || *piece.kind() == HirKind::Look(Look::Start) {
            None
        } else {
            self.count_forks(piece, &mut Vec::new())
        }
    }

    fn count_forks(&self, hir: &Hir, peeks: &mut Vec<Peek>) -> Option<usize> {
        let own = match hir.kind() {
            HirKind::Capture(capture) => match Mark::of(capture)? {
                Mark::Atomic => 2,
                Mark::KeepOut | Mark::Skip => return None,
                Mark::Around(id) => {
                    peeks.push(self.peek(id)?);
                    1
                }
            },
            HirKind::Repetition(repeat)
                if is_empty_loop(repeat) || self.as_tempered(repeat).is_some() =>
            {
                return None;
            }
            HirKind::Repetition(repeat) => {
                usize::from(!matches!(repeat.sub.kind(), HirKind::Class(_)))
            }
            HirKind::Alternation(_) | HirKind::Look(_) => 1,
            _ => 0,
        };
        hir.kind()
            .subs()
            .iter()
            .try_fold(own, |sum, sub| Some(sum + self.count_forks(sub, peeks)?))
    }

    fn peek(&self, id: AroundId) -> Option<Peek> {
        let marks = self.marks?;
        let around = &marks.arounds[id.index()];
        let is_behind = around.toward != Toward::Ahead;
        let one_unit = around.one_unit(marks.is_unicode);
        let members = match &one_unit {
            Some(class) => ByteSet::of_class(class),
            None if is_behind || around.body.properties().minimum_len()? == 0 => return None,
            None => self.ahead(&around.body, ByteSet::ALL),
        };
        Some(Peek {
            id,
            is_behind,
            is_negated: around.is_negated,
            members,
            is_whole: one_unit.is_some(),
        })
    }

    /// The sub-DFA for `pieces`, if it is worthwhile. `forks` counts their choices and assertions.
    fn sub_dfa(
        &self,
        pieces: &[Hir],
        forks: usize,
        ahead: ByteSet,
        table: usize,
    ) -> Option<SubDfa> {
        if forks < self.tuning.thresholds.sub_dfa_forks
            || pieces
                .iter()
                .map(estimate_size)
                .fold(0, usize::saturating_add)
                > MAX_NFA_SIZE
        {
            return None;
        }
        let hir = Hir::concat(pieces.to_vec());
        let mut peeks = Vec::new();
        self.count_forks(&hir, &mut peeks)?;
        Some(SubDfa {
            table,
            hir,
            peeks,
            ahead,
            looks: Looks::all(self.line_terminator),
            graph: OnceLock::new(),
            tuning: self.tuning,
        })
    }
}
