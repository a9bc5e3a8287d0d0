//! Places for the states of a drawing.
//!
//! Each state goes in the column of its distance from the start, so most arrows point right. Within
//! a column, states are ordered by the mean height of their neighbours (the barycentre heuristic),
//! which reduces crossings.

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
        // `hypot` would make the program need glibc 2.35.
        (self.x * self.x + self.y * self.y).sqrt()
    }

    pub(super) fn unit(self) -> Self {
        self * (1.0 / self.len().max(1e-9))
    }

    /// The vector turned a quarter to the left, as seen on a screen.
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

pub(super) struct StateLayout {
    /// The centre of each state. No coordinate is negative.
    pub(super) centres: Vec<Point>,
}

impl StateLayout {
    /// Places the states, with columns `across` apart and the states in a column `down` apart.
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
                    let is_new = depths[state] == usize::MAX;
                    if is_new {
                        depths[state] = depth;
                    }
                    is_new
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
                    let mut sum = 0.0;
                    let mut count = 0.0;
                    for &other in others {
                        sum += heights[other];
                        count += 1.0;
                    }
                    let mean = if count > 0.0 {
                        sum / count
                    } else {
                        heights[state]
                    };
                    (mean * 1000.0) as i64
                };
                column.sort_by_cached_key(pull);
                for (place, &state) in column.iter().enumerate() {
                    heights[state] = place as f64 + (tallest - column.len()) as f64 / 2.0;
                }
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
