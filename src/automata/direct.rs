//! Checks that an NFA has the shape that the direct (Aho-Corasick) construction needs, and runs the
//! construction on it.
//!
//! The shape is a chain of *base states*, each of which loops on every symbol, with loop-free
//! branches from each to the next, and from the last to accepting states. Once a later base is
//! reached the earlier ones can add nothing, so each segment is converted on its own.

use super::symbol_set::SymbolSet;
use super::{Core, Error, Nfa};
use crate::engine::dfa::direct::{self, Ending, MatchTiming, Prefixes};
use crate::engine::dfa::{Column, DfaId, Table};
use crate::engine::nfa::{StateId, SymbolId, Targets};
use crate::util::intern::Interner;
use smallvec::SmallVec;

/// The DFA's table, with each row's NFA states (an index into `sets`) and failure link.
#[derive(Debug)]
pub(super) struct Construction {
    pub(super) table: Table,
    source: Nfa,
    sets: Interner,
    rows: Vec<(usize, DfaId)>,
}

impl Construction {
    pub(super) fn label(&self, id: DfaId) -> String {
        match self.sets.get(self.rows[self.table.row(id)].0) {
            &[only] => self.source.name(StateId(only)).into_owned(),
            several => self.source.set_name(several.iter().copied().map(StateId)),
        }
    }

    /// The failure link of `id`, or `None` for a base state.
    pub(super) fn fallback(&self, id: DfaId) -> Option<DfaId> {
        Some(self.rows[self.table.row(id)].1).filter(|&fallback| fallback != DfaId::DEAD)
    }
}

pub(super) fn construct(original: &Nfa, budget: usize) -> Result<Construction, Error> {
    let too_big = || Error::OverBudget(budget);
    let source = match original.epsilon_count() {
        0 => original.clone(),
        _ => original.with_core(
            original
                .core
                .without_epsilons(Targets::Kept, budget)
                .ok_or_else(too_big)?,
        ),
    };
    let source = if source.is_empty() || source.is_trimmed() {
        source
    } else {
        source.trim()
    };
    let bases = chain(&source)?;

    let mut table = Table::for_symbols(source.symbols.len());
    let mut sets = Interner::default();
    let mut rows = vec![(sets.intern(&[]), DfaId::DEAD)];
    let mut exit = None;
    for &base in bases.iter().rev() {
        let mut segment = Segment {
            nfa: &source.core,
            base,
            exit,
            sets: &mut sets,
            rows: &mut rows,
            moves: Vec::new(),
        };
        let root = Prefix::from_elem(base.0, 1);
        let start = direct::construct(&mut table, &mut segment, root, MatchTiming::AtEnd, budget)
            .map_err(|_| too_big())?;
        exit = Some((base, start));
    }
    table
        .starts
        .push(exit.map_or(DfaId::DEAD, |(_, start)| start));
    Ok(Construction {
        table,
        source,
        sets,
        rows,
    })
}

/// How far the depth-first search in [`chain`] has got with a state.
#[derive(Clone, Copy, PartialEq)]
enum Visit {
    Unseen,
    OnPath,
    Done,
}

fn loops_on_every_symbol(source: &Nfa, id: StateId) -> bool {
    let loops = source.core.edges(id).iter().filter(|edge| edge.next == id);
    SymbolSet::read_by(loops).len() == source.symbols.len()
}

/// The base states in order, or an error that names a state which breaks the shape.
fn chain(source: &Nfa) -> Result<Vec<StateId>, Error> {
    let nfa = &source.core;
    let refuse = |id, cause| {
        Err(Error::NotDirect {
            state: source.name(id).into_owned(),
            cause,
        })
    };
    let is_base = |id| loops_on_every_symbol(source, id);
    let mut bases = match nfa.starts[..] {
        [] => return Ok(Vec::new()),
        [start] if is_base(start) => vec![start],
        [start] => return refuse(start, "is initial, but does not loop on every symbol"),
        [_, second, ..] => return refuse(second, "is a second initial state"),
    };
    let mut segment = 0;
    let mut visits = vec![Visit::Unseen; nfa.len()];
    let mut touched = Vec::new();
    while let Some(&base) = bases.get(segment) {
        let mut path = vec![(base, 0)];
        let mut accepting = nfa.accepts_in(base).then_some(base);
        visits[base.index()] = Visit::OnPath;
        while let Some((id, edge)) = path.pop() {
            let Some(next) = nfa.edges(id).get(edge).map(|edge| edge.next) else {
                // A base stays on the path, so that no later branch can lead back to it.
                visits[id.index()] = if id == base {
                    Visit::OnPath
                } else {
                    Visit::Done
                };
                continue;
            };
            path.push((id, edge + 1));
            match visits[next.index()] {
                _ if id == base && next == base => {}
                Visit::OnPath => {
                    return refuse(
                        id,
                        "is on a loop, and is not a base state that loops only on itself",
                    );
                }
                Visit::Done => {}
                Visit::Unseen if is_base(next) => match bases.get(segment + 1) {
                    None => bases.push(next),
                    Some(&known) if known == next => {}
                    Some(_) => return refuse(next, "is a second base state after the same one"),
                },
                Visit::Unseen => {
                    visits[next.index()] = Visit::OnPath;
                    accepting = accepting.or(nfa.accepts_in(next).then_some(next));
                    touched.push(next);
                    path.push((next, 0));
                }
            }
        }
        segment += 1;
        if let (Some(early), Some(&later)) = (accepting, bases.get(segment))
            && !nfa.accepts_in(later)
        {
            return refuse(early, "accepts, although a further base state follows");
        }
        for id in touched.drain(..) {
            visits[id.index()] = Visit::Unseen;
        }
    }
    Ok(bases)
}

/// The NFA states that one prefix leads to.
type Prefix = SmallVec<[u32; 4]>;

struct Segment<'a> {
    nfa: &'a Core,
    base: StateId,
    /// The next base, and its state in the table.
    exit: Option<(StateId, DfaId)>,
    sets: &'a mut Interner,
    rows: &'a mut Vec<(usize, DfaId)>,
    moves: Vec<(SymbolId, u32)>,
}

impl Prefixes for Segment<'_> {
    type Prefix = Prefix;

    fn extend(&mut self, prefix: &Prefix, mut each: impl FnMut(Column, Prefix)) {
        self.moves.clear();
        for edge in prefix
            .iter()
            .flat_map(|&state| self.nfa.edges(StateId(state)))
            .filter(|edge| edge.next != self.base)
        {
            self.moves.extend(
                edge.low
                    .through(edge.high)
                    .map(|symbol| (symbol, edge.next.0)),
            );
        }
        self.moves.sort_unstable();
        self.moves.dedup();
        for same in self.moves.chunk_by(|a, b| a.0 == b.0) {
            let targets = same.iter().map(|&(_, state)| state).collect();
            each(Column(same[0].0.0), targets);
        }
    }

    fn ending(&mut self, prefix: &Prefix) -> Ending {
        match self.exit {
            Some((base, state)) if prefix.contains(&base.0) => Ending::LeavesTo(state),
            _ if prefix
                .iter()
                .any(|&state| self.nfa.accepts_in(StateId(state))) =>
            {
                Ending::Reports(vec![0])
            }
            _ => Ending::Reports(Vec::new()),
        }
    }

    fn added(&mut self, prefix: &Prefix, fallback: DfaId) {
        self.rows.push((self.sets.intern(prefix), fallback));
    }
}
