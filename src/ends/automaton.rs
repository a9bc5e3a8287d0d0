//! The NFA of a rule: Thompson's, with errors allowed, and with Perl's `$` and `^` spelled out.

use super::expression::Distance;
use crate::engine::dfa::Alphabet;
use crate::engine::nfa::{Edge, Nfa, PatternId, Role, StateId, compile};
use crate::syntax::{INNER_LINE_START, LAST_LINE_END};
use regex_syntax::hir::{Hir, Look};

/// Accepted where a match ends.
pub(super) const ENDS_HERE: PatternId = PatternId(0);
/// Accepted at the end of the text, if a match ends before the newline that is its last byte.
pub(super) const ENDED_BEFORE_NEWLINE: PatternId = PatternId(1);

#[derive(Debug)]
pub(super) struct Automaton {
    pub(super) nfa: Nfa,
    pub(super) alphabet: Alphabet,
}

impl Automaton {
    pub(super) fn new(hir: &Hir, distance: Distance) -> Self {
        let mut nfa = compile(std::slice::from_ref(hir), b'\n');
        match distance {
            Distance::Exact => {}
            Distance::Hamming(errors) => nfa = with_errors(&nfa, errors, false),
            Distance::Edit(errors) => nfa = with_errors(&nfa, errors, true),
        }
        let looks = hir.properties().look_set();
        if looks.contains(LAST_LINE_END) || looks.contains(INNER_LINE_START) {
            nfa = with_anchors_spelled_out(&nfa);
        }
        Self {
            alphabet: Alphabet::new(&nfa),
            nfa,
        }
    }
}

fn any_byte(next: StateId) -> Edge {
    Edge {
        low: 0,
        high: u8::MAX,
        next,
    }
}

/// An NFA with `len` states that are yet to be defined, and the initial states of `like`.
fn blank(len: usize, like: &Nfa) -> Nfa {
    let mut nfa = Nfa::default();
    nfa.starts.clone_from(&like.starts);
    for _ in 0..len {
        nfa.reserve();
    }
    nfa
}

/// A copy of `exact` for each number of errors up to `most`. An error leads to the next copy.
fn with_errors(exact: &Nfa, most: u32, may_change_length: bool) -> Nfa {
    let mut nfa = blank(exact.len() * (most as usize + 1), exact);
    for errors in 0..=most {
        let same = |id: StateId| StateId::new(errors as usize * exact.len() + id.index());
        let worse = |id: StateId| StateId::new(same(id).index() + exact.len());
        for id in exact.ids() {
            let mut epsilons = Vec::from_iter(exact.epsilons(id).iter().copied().map(same));
            let mut edges = Vec::new();
            for &edge in exact.edges(id) {
                let next = same(edge.next);
                edges.push(Edge { next, ..edge });
                if errors < most {
                    edges.push(any_byte(worse(edge.next)));
                    epsilons.extend(may_change_length.then(|| worse(edge.next)));
                }
            }
            let role = exact.role(id);
            let insertion = (may_change_length && errors < most).then(|| any_byte(worse(id)));
            match role {
                // A byte is put in after `^` and before `$`, and the anchors stay at the ends of the match.
                Role::Look(Look::End | Look::EndLF | LAST_LINE_END) => {
                    let anchor = nfa.add(role, [], epsilons);
                    nfa.define(same(id), Role::Plain, insertion, [anchor]);
                    continue;
                }
                Role::Look(_) => {}
                _ => edges.extend(insertion),
            }
            edges.sort_unstable();
            edges.dedup();
            nfa.define(same(id), role, edges, epsilons);
        }
    }
    nfa
}

/// Replaces [`LAST_LINE_END`] and [`INNER_LINE_START`] by assertions that look at one byte.
///
/// A `$` holds at the end, or else the thread goes on in a second copy of the NFA, in which it has to
/// read a newline and then be at the end.
fn with_anchors_spelled_out(source: &Nfa) -> Nfa {
    let mut nfa = blank(2 * source.len(), source);
    let before_newline = |id: StateId| StateId::new(source.len() + id.index());
    let newline_and_end = |nfa: &mut Nfa, then: StateId| Edge {
        low: b'\n',
        high: b'\n',
        next: nfa.add(Role::Look(Look::End), [], [then]),
    };
    let late = nfa.add(Role::Accept(ENDED_BEFORE_NEWLINE), [], []);
    let late = newline_and_end(&mut nfa, late);
    for id in source.ids() {
        let onward = || source.epsilons(id).iter().copied();
        let in_copy = || onward().map(before_newline);
        let copy = before_newline(id);
        match source.role(id) {
            Role::Look(LAST_LINE_END) => {
                let at_end = nfa.add(Role::Look(Look::End), [], onward());
                nfa.define(id, Role::Plain, [], [at_end, copy]);
                nfa.define(copy, Role::Plain, [], in_copy());
            }
            Role::Look(INNER_LINE_START) => {
                let at_start = nfa.add(Role::Look(Look::Start), [], onward());
                let before_end = nfa.add(Role::NotLook(Look::End), [], onward());
                let after_newline = nfa.add(Role::Look(Look::StartLF), [], [before_end]);
                nfa.define(id, Role::Plain, [], [at_start, after_newline]);
                nfa.define(copy, Role::Look(Look::StartLF), [], in_copy());
            }
            role => {
                nfa.define(id, role, source.edges(id).iter().copied(), onward());
                let moves = source.moves(id, b'\n');
                let mut edges = Vec::from_iter(moves.map(|to| newline_and_end(&mut nfa, to)));
                let accepts = source.accepts_in(id);
                edges.extend(accepts.then_some(late));
                nfa.define(
                    copy,
                    if accepts { Role::Plain } else { role },
                    edges,
                    in_copy(),
                );
            }
        }
    }
    nfa
}
