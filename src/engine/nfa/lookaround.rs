//! Look-around compiled into a plain NFA, which says whether a text has a match.
//!
//! The pattern and the body of each look-around first get an NFA of their own. A state of the result
//! is a [`Situation`]: a state of the pattern, with subsets of the states of the bodies.
//!
//! - The body of a look-behind runs from every position of the text, for as long as the pattern can
//!   still come to ask about it.
//! - A look-ahead is passed at once, and leaves an *obligation*: its body runs on beside the pattern,
//!   and has to match, or must not. The text is accepted when no obligation is left.
//! - What a body asks about the text ahead, by an assertion or a nested look-ahead, is guessed. Both
//!   guesses are followed, and the wrong one fails.
//!
//! That works for look-around of any length, but the result can be exponentially large. It tells
//! neither where a match starts nor where it ends.

use super::compile::compile_apart;
use super::graph::Grouped;
use super::{Edge, Looks, Nfa, PatternId, Role, StateId, Visited, normalize};
use crate::syntax::pattern::{Around, AroundId, Mark, Marks, Toward, commits};
use ahash::HashMap;
use regex_syntax::hir::{Dot, Hir, Look, Repetition};

/// The work that is allowed for any pattern, and for each state of its parts. A unit is a state
/// that is stored or stepped, and takes some tens of nanoseconds.
const BASE_WORK: usize = 1 << 20;
const WORK_PER_STATE: usize = 64;

/// States of the bodies, in ascending order.
type States = Vec<StateId>;

/// A set of look-arounds, with a bit for each.
type AroundSet = u64;

/// Something that may hold at a position, and that the text before it does not tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Condition {
    /// An assertion, by [`Look::as_repr`].
    Look(u32),
    /// The body of this look-ahead matches.
    Ahead(AroundId),
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Situation {
    /// The state of the pattern. `None` once it has matched.
    thread: Option<StateId>,
    /// Bodies of look-aheads that each have to match.
    required: Vec<States>,
    /// Bodies of look-aheads of which none may match.
    forbidden: States,
    /// Bodies of look-behinds, from all earlier positions.
    behind: States,
    /// The guesses that have been made at this position.
    guesses: Vec<(Condition, bool)>,
}

/// The states that some others lead to without reading.
#[derive(Default)]
struct Closure {
    /// Those that have edges.
    readers: States,
    accepts: bool,
}

/// The moves of one state of the result.
#[derive(Default)]
struct Moves {
    edges: Vec<Edge>,
    epsilons: Vec<StateId>,
}

/// An NFA that accepts, from the start of a text, exactly if one of `patterns` has a match in it.
/// `None` if they [commit](commits), or if it would be too large.
pub(crate) fn compile_with_lookaround(
    patterns: &[Hir],
    marks: &Marks,
    line_terminator: u8,
) -> Option<Nfa> {
    let mut marks = marks.clone();
    let pattern = Hir::alternation(patterns.to_vec());
    let lead = text_before(&pattern, &mut marks);
    let whole = Hir::concat(vec![Hir::look(Look::Start), lead, pattern]);
    let parts = || {
        marks
            .arounds
            .iter()
            .map(|around| &around.body)
            .chain([&whole])
    };
    if marks.arounds.len() > AroundSet::BITS as usize || parts().any(commits) {
        return None;
    }
    Product::new(&compile_apart(parts()), &marks.arounds, line_terminator).build()
}

/// A pattern for the text before a match of `pattern`.
fn text_before(pattern: &Hir, marks: &mut Marks) -> Hir {
    let properties = pattern.properties();
    if properties.look_set_prefix().contains(Look::Start) {
        return Hir::empty();
    }
    let mut step = Hir::dot(Dot::AnyByte);
    // Only an empty match could start within a character, which none may.
    if marks.is_unicode && properties.minimum_len().is_none_or(|len| len == 0) {
        let no_character = marks.add(Around {
            toward: Toward::Ahead,
            is_negated: true,
            body: Hir::dot(Dot::AnyChar),
        });
        let invalid_byte = Hir::concat(vec![no_character, step]);
        step = Hir::alternation(vec![Hir::dot(Dot::AnyChar), invalid_byte]);
    }
    Hir::repetition(Repetition {
        min: 0,
        max: None,
        greedy: false,
        sub: Box::new(step),
    })
}

/// The look-around that `state` asks about.
fn around_at(parts: &Nfa, state: StateId) -> Option<AroundId> {
    // A mark is a group, and so has two states. The first stands for it.
    match parts.role(state) {
        Role::Capture(slot) if slot.0 % 2 == 0 => match Mark::of_group(slot.0 / 2)? {
            Mark::Around(id) => Some(id),
            Mark::Atomic | Mark::KeepOut | Mark::Skip => None,
        },
        _ => None,
    }
}

/// For each state of `parts`, the look-arounds that it can come to ask about, nested ones included.
fn arounds_in_reach(parts: &Nfa) -> Vec<AroundSet> {
    let asking = parts
        .ids()
        .filter_map(|state| Some((state.index(), around_at(parts, state)?.index())));
    let into_bodies = asking
        .clone()
        .map(|(state, around)| (state, parts.starts[around].index()));
    let arrows = parts.arrows().chain(into_bodies);
    let sources = Grouped::new(parts.len(), arrows.map(|(from, to)| (to, from)));
    let mut in_reach = vec![0; parts.len()];
    let mut pending: Vec<_> = asking.collect();
    while let Some((state, around)) = pending.pop() {
        if in_reach[state] >> around & 1 == 0 {
            in_reach[state] |= 1 << around;
            pending.extend(sources.get(state).iter().map(|&source| (source, around)));
        }
    }
    in_reach
}

struct Product<'a> {
    /// The body of each look-around, and last the pattern.
    parts: &'a Nfa,
    arounds: &'a [Around],
    /// The first state of each part.
    first_states: Vec<StateId>,
    in_reach: Vec<AroundSet>,
    /// One for each level of look-behind within look-behind.
    spare_sets: Vec<Visited>,
    known: HashMap<Situation, StateId>,
    pending: Vec<(Situation, StateId)>,
    result: Nfa,
    accept: StateId,
    accept_at_end: StateId,
    work: usize,
}

impl<'a> Product<'a> {
    fn new(parts: &'a Nfa, arounds: &'a [Around], line_terminator: u8) -> Self {
        let mut result = Nfa {
            looks: Looks::new(line_terminator),
            ..Nfa::default()
        };
        let accept = result.add(Role::Accept(PatternId::default()), [], []);
        let accept_at_end = result.add(Role::Look(Look::End), [], [accept]);
        Self {
            parts,
            arounds,
            first_states: parts.ids().filter(|&id| parts.accepts_in(id)).collect(),
            in_reach: arounds_in_reach(parts),
            spare_sets: Vec::new(),
            known: HashMap::default(),
            pending: Vec::new(),
            result,
            accept,
            accept_at_end,
            work: 0,
        }
    }

    fn build(mut self) -> Option<Nfa> {
        let start = self.state_of(Situation {
            thread: self.parts.starts.last().copied(),
            ..Situation::default()
        });
        self.result.starts.push(start);
        while let Some((situation, id)) = self.pending.pop() {
            let own_role = situation.thread.map(|thread| self.parts.role(thread));
            let role = own_role.filter(|role| matches!(role, Role::Look(_)));
            let mut moves = self
                .moves_of(&situation)
                .unwrap_or_else(|condition| self.guess(&situation, condition));
            normalize(&mut moves.edges);
            self.result
                .define(id, role.unwrap_or(Role::Plain), moves.edges, moves.epsilons);
            if self.is_over_limit() {
                return None;
            }
        }
        Some(self.result)
    }

    fn is_over_limit(&self) -> bool {
        self.work > BASE_WORK + WORK_PER_STATE * self.parts.len()
    }

    /// The number of the part that `state` belongs to.
    fn part_of(&self, state: StateId) -> usize {
        self.first_states.partition_point(|&first| first <= state) - 1
    }

    /// The look-arounds that anything in `situation` can still come to ask about.
    fn wanted_in(&self, situation: &Situation) -> AroundSet {
        let obligations = situation
            .required
            .iter()
            .flatten()
            .chain(&situation.forbidden);
        let states = situation.thread.iter().chain(obligations);
        states.fold(0, |all, state| all | self.in_reach[state.index()])
    }

    /// The state of the result for `situation`, which is added if it is new.
    fn state_of(&mut self, mut situation: Situation) -> StateId {
        let wanted = self.wanted_in(&situation);
        situation
            .behind
            .retain(|&state| wanted >> self.part_of(state) & 1 != 0);
        let sets = [&mut situation.forbidden, &mut situation.behind];
        for states in situation.required.iter_mut().chain(sets) {
            states.sort_unstable();
            states.dedup();
            self.work += 1 + states.len();
        }
        situation.required.sort_unstable();
        situation.required.dedup();
        *self.known.entry(situation).or_insert_with_key(|situation| {
            let id = self.result.reserve();
            self.pending.push((situation.clone(), id));
            id
        })
    }

    /// Fails with a condition that has to be guessed first.
    fn moves_of(&mut self, situation: &Situation) -> Result<Moves, Condition> {
        let parts = self.parts;
        // Thompson's construction gives no state both edges and ε-moves.
        let Some(thread) = situation.thread.filter(|&id| parts.edges(id).is_empty()) else {
            return self.moves_on_bytes(situation);
        };
        let mut passed = situation.clone();
        if let Some(id) = around_at(parts, thread) {
            let around = &self.arounds[id.index()];
            if around.toward == Toward::Ahead {
                self.oblige(&mut passed, id, !around.is_negated);
            } else if self.close_behind(situation, id.index())?.accepts == around.is_negated {
                return Ok(Moves::default());
            }
        }
        let onward = parts.epsilons(thread).iter().copied().map(Some);
        let threads = onward.chain(parts.accepts_in(thread).then_some(None));
        let epsilons = threads.map(|thread| {
            self.state_of(Situation {
                thread,
                ..passed.clone()
            })
        });
        Ok(Moves {
            epsilons: epsilons.collect(),
            ..Moves::default()
        })
    }

    /// Adds the obligation that the body of a look-ahead `matches` from here, or that it does not.
    fn oblige(&self, situation: &mut Situation, id: AroundId, matches: bool) {
        let start = self.parts.starts[id.index()];
        if matches {
            situation.required.push(vec![start]);
        } else {
            situation.forbidden.push(start);
        }
    }

    /// An ε-move to `situation` with `condition` taken to be true, and one with it taken to be false.
    fn guess(&mut self, situation: &Situation, condition: Condition) -> Moves {
        let epsilons = [true, false].map(|holds| {
            let mut guessed = situation.clone();
            guessed.guesses.push((condition, holds));
            match condition {
                Condition::Ahead(id) => {
                    self.oblige(&mut guessed, id, holds);
                    self.state_of(guessed)
                }
                Condition::Look(look) => {
                    let look = Look::from_repr(look).expect("it was made of a `Look`");
                    let role = if holds {
                        Role::Look(look)
                    } else {
                        Role::NotLook(look)
                    };
                    let next = self.state_of(guessed);
                    self.result.add(role, [], [next])
                }
            }
        });
        Moves {
            epsilons: epsilons.into(),
            ..Moves::default()
        }
    }

    /// Whether a body can pass `state` at the position of `situation`.
    fn can_pass(&mut self, situation: &Situation, state: StateId) -> Result<bool, Condition> {
        let guessed = |condition| {
            let guess = situation.guesses.iter().find(|guess| guess.0 == condition);
            guess.map(|guess| guess.1).ok_or(condition)
        };
        if let Role::Look(look) = self.parts.role(state) {
            return guessed(Condition::Look(look.as_repr()));
        }
        let Some(id) = around_at(self.parts, state) else {
            return Ok(true);
        };
        let around = &self.arounds[id.index()];
        let matches = if around.toward == Toward::Ahead {
            guessed(Condition::Ahead(id))?
        } else {
            self.close_behind(situation, id.index())?.accepts
        };
        Ok(matches != around.is_negated)
    }

    fn close(&mut self, situation: &Situation, mut pending: States) -> Result<Closure, Condition> {
        let parts = self.parts;
        let mut visited = self.spare_sets.pop().unwrap_or_else(|| Visited::new(parts));
        visited.clear();
        let mut closure = Closure::default();
        let result = loop {
            // Nested look-behinds can make one closure exponential. Past the limit, it is not used.
            let Some(state) = pending.pop().filter(|_| !self.is_over_limit()) else {
                break Ok(closure);
            };
            self.work += 1;
            if !visited.insert(state) {
                continue;
            }
            match self.can_pass(situation, state) {
                Ok(true) => pending.extend(parts.epsilons(state)),
                Ok(false) => {}
                Err(condition) => break Err(condition),
            }
            closure.accepts |= parts.accepts_in(state);
            if !parts.edges(state).is_empty() {
                closure.readers.push(state);
            }
        };
        self.spare_sets.push(visited);
        result
    }

    /// The closure of the body of look-behind number `around`, which also starts here.
    fn close_behind(&mut self, situation: &Situation, around: usize) -> Result<Closure, Condition> {
        let running = situation.behind.iter().copied();
        let own = running.filter(|&state| self.part_of(state) == around);
        let states = own.chain([self.parts.starts[around]]).collect();
        self.close(situation, states)
    }

    /// `situation` with its bodies closed, and without the obligations that are thereby met. `None`
    /// if one cannot be.
    fn closed(&mut self, situation: &Situation) -> Result<Option<Situation>, Condition> {
        let forbidden = self.close(situation, situation.forbidden.clone())?;
        if forbidden.accepts {
            return Ok(None);
        }
        let mut closed = Situation {
            thread: situation.thread,
            forbidden: forbidden.readers,
            ..Situation::default()
        };
        for states in &situation.required {
            let closure = self.close(situation, states.clone())?;
            if !closure.accepts {
                closed.required.push(closure.readers);
            }
        }
        let wanted = self.wanted_in(&closed);
        for (number, around) in self.arounds.iter().enumerate() {
            if around.toward != Toward::Ahead && wanted >> number & 1 != 0 {
                let closure = self.close_behind(situation, number)?;
                closed.behind.extend(closure.readers);
            }
        }
        Ok(Some(closed))
    }

    /// The moves of a situation whose pattern has matched, or has to read a byte next.
    fn moves_on_bytes(&mut self, situation: &Situation) -> Result<Moves, Condition> {
        let parts = self.parts;
        let mut moves = Moves::default();
        let Some(closed) = self.closed(situation)? else {
            return Ok(moves);
        };
        if closed.thread.is_none() && closed.required.is_empty() {
            if closed.forbidden.is_empty() {
                moves.epsilons.push(self.accept);
                return Ok(moves);
            }
            moves.epsilons.push(self.accept_at_end);
        }
        for (low, high) in self.byte_ranges(&closed) {
            let threads: Vec<_> = match closed.thread {
                Some(thread) => parts.moves(thread, low).map(Some).collect(),
                None => vec![None],
            };
            let stepped = |states: &States| -> States {
                let onward = |&state| parts.moves(state, low);
                states.iter().flat_map(onward).collect()
            };
            for thread in threads {
                let next = Situation {
                    thread,
                    required: closed.required.iter().map(stepped).collect(),
                    forbidden: stepped(&closed.forbidden),
                    behind: stepped(&closed.behind),
                    guesses: Vec::new(),
                };
                if !next.required.iter().any(States::is_empty) {
                    let next = self.state_of(next);
                    moves.edges.push(Edge { low, high, next });
                }
            }
        }
        Ok(moves)
    }

    /// All bytes, cut into ranges that no state of `situation` tells apart.
    fn byte_ranges(&mut self, situation: &Situation) -> Vec<(u8, u8)> {
        let sets = [&situation.forbidden, &situation.behind];
        let of_bodies = situation.required.iter().chain(sets).flatten();
        let mut firsts = vec![0, 256];
        for &state in situation.thread.iter().chain(of_bodies) {
            for edge in self.parts.edges(state) {
                firsts.extend([u16::from(edge.low), u16::from(edge.high) + 1]);
            }
        }
        self.work += firsts.len();
        firsts.sort_unstable();
        firsts.dedup();
        let range = |pair: &[u16]| (pair[0] as u8, (pair[1] - 1) as u8);
        firsts.windows(2).map(range).collect()
    }
}
