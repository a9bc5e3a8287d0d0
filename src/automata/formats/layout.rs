//! Places for the states of a drawing.
//!
//! Each state stands in the column of its distance from the start, so most arrows point right.
//! Within a column, states are ordered by the mean height of their neighbours, which untangles them.

use crate::automata::Nfa;
use crate::engine::nfa::graph::Grouped;
use std::ops::{Add, Mul, Sub};

/// More sweeps than this seldom remove another crossing.
const SWEEPS: usize = 4;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Point {
    pub(super) x: f64,
    pub(super) y: f64,
}

impl Point {
    pub(super) fn len(self) -> f64 {
        self.x.hypot(self.y)
    }

    pub(super) fn unit(self) -> Self {
        self * (1.0 / self.len().max(1e-9))
    }

    /// Turned a quarter to the left, as seen on a screen.
    pub(super) fn left(self) -> Self {
        Self {
            x: self.y,
            y: -self.x,
        }
    }
}

impl Add for Point {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            x: self.x + other.x,
            y: self.y + other.y,
        }
    }
}

impl Sub for Point {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + other * -1.0
    }
}

impl Mul<f64> for Point {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self {
            x: self.x * factor,
            y: self.y * factor,
        }
    }
}

pub(super) struct Layout {
    /// For each state. No coordinate is negative.
    pub(super) centres: Vec<Point>,
}

impl Layout {
    /// With columns `across` apart, and the states in a column `down` apart.
    pub(super) fn new(nfa: &Nfa, across: f64, down: f64) -> Self {
        let core = &nfa.core;
        let len = nfa.core.len();
        let successors = Grouped::new(len, core.arrows());
        let neighbours = Grouped::new(
            len,
            core.arrows()
                .flat_map(|(from, to)| [(from, to), (to, from)]),
        );

        let mut depths = vec![usize::MAX; len];
        let mut columns = Vec::<Vec<usize>>::new();
        let starts: Vec<_> = core.starts.iter().map(|id| id.index()).collect();
        for mut front in std::iter::once(starts).chain((0..len).map(|unreached| vec![unreached])) {
            for depth in 0.. {
                front.retain(|&state| {
                    depths[state] == usize::MAX
                        && std::mem::replace(&mut depths[state], depth) != depth
                });
                if front.is_empty() {
                    break;
                }
                columns.resize(columns.len().max(depth + 1), Vec::new());
                columns[depth].extend(&front);
                front = front
                    .iter()
                    .flat_map(|&state| successors.get(state))
                    .copied()
                    .collect();
            }
        }

        let tallest = columns.iter().map(Vec::len).max().unwrap_or(0);
        let mut heights = vec![0.0; len];
        for sweep in 0..=SWEEPS {
            for (depth, column) in columns.iter_mut().enumerate() {
                let pull = |&state: &usize| {
                    let others = neighbours.get(state).iter().filter(|&&other| {
                        depths[other] < depth || sweep % 2 == 1 && depths[other] > depth
                    });
                    let (sum, count) = others.fold((0.0, 0.0), |(sum, count), &other| {
                        (sum + heights[other], count + 1.0)
                    });
                    (if count > 0.0 {
                        sum / count
                    } else {
                        heights[state]
                    } * 1000.0) as i64
                };
                column.sort_by_cached_key(pull);
                column.iter().enumerate().for_each(|(place, &state)| {
                    heights[state] = place as f64 + (tallest - column.len()) as f64 / 2.0
                });
            }
        }
        Self {
            centres: depths
                .into_iter()
                .zip(heights)
                .map(|(depth, height)| Point {
                    x: depth as f64 * across,
                    y: height * down,
                })
                .collect(),
        }
    }
}
