//! Removes assertions from an NFA, keeping the language of whole inputs that it accepts.
//!
//! Each state is paired with what lies behind it. At an assertion the automaton guesses what lies
//! ahead, and the next byte has to bear that out. With Unicode word boundaries it also guesses
//! whether a character is a word character, and reads it through the class `\w` or `\W` as well.

use super::{Edge, Looks, Nfa, Role, Side, StateId, compile, push_edge};
use crate::util::intern::Interner;

const KINDS: [(Side, &str); 2] = [(Side::WORD, r"\w"), (Side::NOTHING, r"\W")];

#[derive(Clone, Copy)]
enum CharPosition {
    Between {
        behind: Side,
        ahead: Option<Side>,
    },
    /// In this state of the automaton of `KINDS[kind]`.
    Inside {
        kind: usize,
        state: StateId,
    },
}

struct StatePairs {
    known: Interner,
    pairs: Vec<(StateId, CharPosition)>,
}

impl StatePairs {
    fn id(&mut self, state: StateId, place: CharPosition) -> StateId {
        let number = self.known.intern(&match place {
            CharPosition::Between { behind, ahead } => [
                state.0,
                u32::MAX,
                u32::from(behind.0) << 16 | ahead.map_or(0x100, |side| side.0.into()),
            ],
            CharPosition::Inside { kind, state: inner } => [state.0, inner.0, kind as u32],
        });
        if number == self.pairs.len() {
            self.pairs.push((state, place));
        }
        StateId::new(number)
    }
}

impl Nfa {
    /// `None` if the result would outgrow `budget` bytes. With Unicode word boundaries, `self` must
    /// read only valid UTF-8.
    pub(crate) fn without_assertions(&self, budget: usize) -> Option<Nfa> {
        let looks = self.looks;
        let class = |(_, pattern)| {
            compile(
                &[regex_syntax::parse(pattern).expect("a fixed pattern")],
                b'\n',
            )
        };
        let classes = if looks.needs_decoding() {
            KINDS.map(class).into()
        } else {
            Vec::new()
        };
        let mut sides = vec![looks.edge()];
        for side in (0..=255)
            .filter(|byte: &u8| byte.is_ascii() || classes.is_empty())
            .map(|byte| looks.sides(byte, Side::NOTHING).front)
            .chain([looks.sides(0xc3, Side::WORD).front])
        {
            if !sides.contains(&side) {
                sides.push(side);
            }
        }

        // Where reading `byte` leads from `place`.
        let onward = |place: CharPosition, byte: u8| -> [Option<CharPosition>; 2] {
            let after = |kind: Side| CharPosition::Between {
                behind: looks.sides(byte, kind).back,
                ahead: None,
            };
            let through = |kind: usize, from: StateId| {
                let state = classes[kind].moves(from, byte).next()?;
                Some(if classes[kind].edges(state).is_empty() {
                    after(KINDS[kind].0)
                } else {
                    CharPosition::Inside { kind, state }
                })
            };
            match place {
                CharPosition::Inside { kind, state } => [through(kind, state), None],
                CharPosition::Between { ahead, .. } => {
                    let fits = |kind: Side| {
                        ahead.is_none_or(|ahead| ahead == looks.sides(byte, kind).front)
                    };
                    if byte.is_ascii() || classes.is_empty() {
                        [fits(Side::NOTHING).then(|| after(Side::NOTHING)), None]
                    } else {
                        [0, 1].map(|kind| {
                            through(kind, classes[kind].starts[0]).filter(|_| fits(KINDS[kind].0))
                        })
                    }
                }
            }
        };

        let mut result = Nfa::default();
        let mut product = StatePairs {
            known: Interner::default(),
            pairs: Vec::new(),
        };
        result.starts = self
            .starts
            .iter()
            .map(|&start| {
                product.id(
                    start,
                    CharPosition::Between {
                        behind: looks.edge(),
                        ahead: None,
                    },
                )
            })
            .collect();
        while let Some(&(state, place)) = product.pairs.get(result.len()) {
            let mut edges: Vec<Edge> = Vec::new();
            for edge in self.edges(state) {
                for byte in edge.low..=edge.high {
                    for place in onward(place, byte).into_iter().flatten() {
                        push_edge(&mut edges, byte, product.id(edge.next, place));
                    }
                }
            }
            edges.sort_unstable();
            let (role, places) = match (self.role(state), place) {
                (
                    role @ (Role::Look(look) | Role::NotLook(look)),
                    CharPosition::Between { behind, ahead },
                ) => {
                    let guesses = sides.iter().filter(|&&side| {
                        ahead.is_none_or(|ahead| ahead == side)
                            && Looks::holds(look, behind, side) == (role == Role::Look(look))
                    });
                    (
                        Role::Plain,
                        guesses
                            .map(|&side| CharPosition::Between {
                                behind,
                                ahead: Some(side),
                            })
                            .collect(),
                    )
                }
                (accept @ Role::Accept(_), CharPosition::Between { ahead, .. })
                    if ahead.is_none_or(|ahead| ahead == looks.edge()) =>
                {
                    (accept, vec![place])
                }
                _ => (Role::Plain, vec![place]),
            };
            let pairs = self
                .epsilons(state)
                .iter()
                .flat_map(|&next| places.iter().map(move |&place| (next, place)));
            result.add(
                role,
                edges,
                pairs.map(|(next, place)| product.id(next, place)),
            );
            if result.memory() + product.known.memory() > budget {
                return None;
            }
        }
        Some(result)
    }
}
