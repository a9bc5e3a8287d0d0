//! A drawing of an automaton.
//!
//! States stand where [`Layout`] puts them. Each arrow is then bent as little as will keep it and
//! its label clear of the states, and of the arrows and labels that are already there.

use super::layout::{Layout, Point};
use super::xml;
use crate::automata::Nfa;
use std::io::{self, Write};

const FONT_SIZE: f64 = 14.0;
/// The width of a character of a monospace font.
const CHARACTER: f64 = FONT_SIZE * 0.61;
const RADIUS: f64 = 20.0;
const LOOP_HEIGHT: f64 = 34.0;
/// Finding the best bend takes time for every pair of arrows, and no bend makes a larger drawing legible.
const MAX_ARROWS_ROUTED: usize = 300;

/// A box, or the ellipse within it.
#[derive(Clone, Copy)]
struct Shape {
    centre: Point,
    half: Point,
}

impl Shape {
    fn of_text(text: &str, centre: Point) -> Self {
        Self {
            centre,
            half: Point {
                x: text.chars().count() as f64 * CHARACTER / 2.0 + 2.0,
                y: FONT_SIZE * 0.6,
            },
        }
    }

    /// Below 1 inside the ellipse, grown by `margin`.
    fn distance(self, point: Point, margin: f64) -> f64 {
        ((point.x - self.centre.x) / (self.half.x + margin))
            .hypot((point.y - self.centre.y) / (self.half.y + margin))
    }

    /// Where the ellipse meets the line from its centre to `towards`.
    fn rim(self, towards: Point) -> Point {
        self.centre + (towards - self.centre) * (1.0 / self.distance(towards, 0.0).max(1e-9))
    }

    fn overlaps(self, other: Self) -> bool {
        (self.centre.x - other.centre.x).abs() < self.half.x + other.half.x
            && (self.centre.y - other.centre.y).abs() < self.half.y + other.half.y
    }
}

/// A cubic Bézier curve with a label.
struct Arrow {
    points: [Point; 4],
    label: Shape,
}

impl Arrow {
    fn at(&self, t: f64) -> Point {
        let [a, b, c, d] = self.points;
        let s = 1.0 - t;
        a * (s * s * s) + b * (3.0 * s * s * t) + c * (3.0 * s * t * t) + d * (t * t * t)
    }

    fn samples(&self) -> Vec<Point> {
        (1..32)
            .map(|step| self.at(f64::from(step) / 32.0))
            .collect()
    }

    /// A loop above the state, or below it if `up` is -1.
    fn looping(state: Shape, text: &str, up: f64) -> Self {
        let offset = |x: f64, y: f64| state.centre + Point { x, y: -y * up };
        let [out, back] = [-1.0, 1.0].map(|side| state.rim(offset(side * 9.0, RADIUS)));
        let [first, second] =
            [-1.0, 1.0].map(|side| offset(side * 26.0, state.half.y + LOOP_HEIGHT));
        Self {
            points: [out, first, second, back],
            label: Shape::of_text(text, offset(0.0, state.half.y + LOOP_HEIGHT)),
        }
    }

    /// Bulging `bend` to its left, with the label at `t` of the way.
    fn bent(from: Shape, to: Shape, text: &str, bend: f64, t: f64) -> Self {
        let span = to.centre - from.centre;
        let aside = span.unit().left();
        let [first, second] = [0.3, 0.7].map(|share| from.centre + span * share + aside * bend);
        let mut arrow = Self {
            points: [from.rim(first), first, second, to.rim(second)],
            label: Shape::of_text(text, Point::default()),
        };
        let outward = aside
            * if bend == 0.0 {
                -aside.y.signum()
            } else {
                bend.signum()
            };
        let clearance =
            outward.x.abs() * arrow.label.half.x + outward.y.abs() * arrow.label.half.y + 2.0;
        arrow.label.centre = arrow.at(t) + outward * clearance;
        arrow
    }
}

#[derive(Default)]
struct Drawing {
    states: Vec<Shape>,
    arrows: Vec<Arrow>,
    /// Points along all arrows so far.
    ink: Vec<Point>,
}

impl Drawing {
    /// How much `arrow`, which joins the states `ends`, gets in the way.
    fn clash(&self, arrow: &Arrow, ends: [usize; 2]) -> f64 {
        let samples = arrow.samples();
        let covers = |shape: Shape, points: &[Point]| {
            points
                .iter()
                .filter(|&&centre| {
                    shape.overlaps(Shape {
                        centre,
                        half: Point { x: 2.0, y: 2.0 },
                    })
                })
                .count()
        };
        let others = self
            .states
            .iter()
            .enumerate()
            .filter(|(state, _)| !ends.contains(state));
        let through = others
            .filter(|(_, state)| {
                samples
                    .iter()
                    .any(|&point| state.distance(point, 10.0) < 1.0)
            })
            .count();
        let hidden = self
            .states
            .iter()
            .chain(self.arrows.iter().map(|other| &other.label))
            .filter(|shape| shape.overlaps(arrow.label))
            .count();
        let struck = covers(arrow.label, &self.ink)
            + self
                .arrows
                .iter()
                .map(|other| covers(other.label, &samples))
                .sum::<usize>();
        let crowded = samples
            .iter()
            .filter(|&&point| {
                self.ink.iter().any(|&other| {
                    (point.x - other.x).abs() < 7.0 && (point.y - other.y).abs() < 7.0
                })
            })
            .count();
        (through * 1000 + hidden * 400 + struck * 80 + crowded * 15) as f64
    }

    fn add(&mut self, ends: [usize; 2], text: &str, has_twin: bool, route: bool) {
        let [from, to] = ends.map(|state| self.states[state]);
        let mut options = Vec::new();
        if ends[0] == ends[1] {
            options.extend([
                (0.0, Arrow::looping(from, text, 1.0)),
                (1.0, Arrow::looping(from, text, -1.0)),
            ]);
        } else {
            for step in (i32::from(has_twin)..if route { 8 } else { 2 }).map(f64::from) {
                for (side, t) in [1.0, -1.0]
                    .into_iter()
                    .flat_map(|side| [(side, 0.5), (side, 0.3), (side, 0.7)])
                {
                    let price = step * 20.0
                        + if side < 0.0 { 12.0 } else { 0.0 }
                        + if t == 0.5 { 0.0 } else { 15.0 };
                    options.push((
                        price,
                        Arrow::bent(from, to, text, side * step * (20.0 + 3.0 * step), t),
                    ));
                }
            }
        }
        let priced = options.into_iter().map(|(price, arrow)| {
            (
                price + if route { self.clash(&arrow, ends) } else { 0.0 },
                arrow,
            )
        });
        if let Some((_, best)) = priced.min_by(|a, b| a.0.total_cmp(&b.0)) {
            self.ink.extend(if route {
                best.samples()
            } else {
                vec![best.at(0.5)]
            });
            self.arrows.push(best);
        }
    }
}

pub(super) fn write(nfa: &Nfa, out: &mut impl Write) -> io::Result<()> {
    let names: Vec<_> = nfa
        .core
        .ids()
        .map(|id| super::visible(&nfa.name(id)))
        .collect();
    let mut arrows: Vec<_> = nfa
        .arrows()
        .map(|(from, to, label)| ([from.index(), to.index()], label))
        .collect();
    let width = |text: &String| Shape::of_text(text, Point::default()).half.x;
    let half_width = |name: &String| (width(name) + 9.0).max(RADIUS);
    let widest_label = arrows
        .iter()
        .map(|(_, label)| width(label))
        .fold(20.0, f64::max)
        .min(120.0);
    let layout = Layout::new(
        nfa,
        2.0 * (names.iter().map(half_width).fold(RADIUS, f64::max) + widest_label) + 40.0,
        120.0,
    );
    let states = names
        .iter()
        .zip(&layout.centres)
        .map(|(name, &centre)| Shape {
            centre,
            half: Point {
                x: half_width(name),
                y: RADIUS,
            },
        });
    let mut drawing = Drawing {
        states: states.collect(),
        ..Drawing::default()
    };

    let entries: Vec<_> = nfa
        .core
        .starts
        .iter()
        .map(|id| drawing.states[id.index()])
        .map(|state| {
            state.centre
                - Point {
                    x: state.half.x,
                    y: 0.0,
                }
        })
        .collect();
    drawing.ink.extend(
        entries
            .iter()
            .flat_map(|&tip| [4.0, 16.0, 30.0].map(|x| tip - Point { x, y: 0.0 })),
    );
    let pairs: std::collections::HashSet<_> = arrows.iter().map(|&(ends, _)| ends).collect();
    // Short arrows have the fewest ways round, so they choose first.
    arrows.sort_by_key(|&([from, to], _)| (layout.centres[from] - layout.centres[to]).len() as u64);
    for &([from, to], ref label) in &arrows {
        drawing.add(
            [from, to],
            label,
            pairs.contains(&[to, from]),
            arrows.len() <= MAX_ARROWS_ROUTED,
        );
    }

    let shapes = drawing
        .states
        .iter()
        .chain(drawing.arrows.iter().map(|arrow| &arrow.label));
    let corners = || {
        shapes
            .clone()
            .flat_map(|shape| [shape.centre - shape.half, shape.centre + shape.half])
            .chain(drawing.ink.iter().copied())
    };
    let bound = |pick: fn(f64, f64) -> f64| {
        corners().fold(corners().next().unwrap_or_default(), |a, b| Point {
            x: pick(a.x, b.x),
            y: pick(a.y, b.y),
        })
    };
    let margin = Point { x: 12.0, y: 12.0 };
    let Point { x, y } = bound(f64::min) - margin;
    let size = bound(f64::max) - bound(f64::min) + margin * 2.0;
    writeln!(
        out,
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{0:.0}" height="{1:.0}" viewBox="{x:.0} {y:.0} {0:.0} {1:.0}">"#,
        size.x, size.y
    )?;
    writeln!(
        out,
        r##"<marker id="tip" viewBox="0 0 10 10" refX="9" refY="5" markerWidth="7" markerHeight="7" orient="auto"><path d="M0 1L10 5L0 9z" fill="#444"/></marker>"##
    )?;
    writeln!(
        out,
        r##"<rect x="{x:.0}" y="{y:.0}" width="{:.0}" height="{:.0}" fill="#fff"/>"##,
        size.x, size.y
    )?;

    writeln!(
        out,
        r##"<g fill="none" stroke="#444" stroke-width="1.3" marker-end="url(#tip)">"##
    )?;
    entries
        .iter()
        .try_for_each(|tip| writeln!(out, r#"<path d="M{:.1} {:.1}h30"/>"#, tip.x - 30.0, tip.y))?;
    for arrow in &drawing.arrows {
        let [a, b, c, d] = arrow
            .points
            .map(|point| format!("{:.1} {:.1}", point.x, point.y));
        writeln!(out, r#"<path d="M{a}C{b} {c} {d}"/>"#)?;
    }
    writeln!(
        out,
        "</g>\n<g fill=\"#eef3fb\" stroke=\"#24417a\" stroke-width=\"1.5\">"
    )?;
    for (id, Shape { centre, half }) in nfa.core.ids().zip(&drawing.states) {
        for inset in [0.0, 4.0]
            .into_iter()
            .take(1 + usize::from(nfa.core.accepts_in(id)))
        {
            writeln!(
                out,
                r#"<ellipse cx="{:.1}" cy="{:.1}" rx="{:.1}" ry="{:.1}"/>"#,
                centre.x,
                centre.y,
                half.x - inset,
                half.y - inset
            )?;
        }
    }
    writeln!(
        out,
        "</g>\n<g font-family=\"monospace\" font-size=\"{FONT_SIZE}\" text-anchor=\"middle\" fill=\"#111\">"
    )?;
    for (text, shape) in names
        .iter()
        .chain(arrows.iter().map(|(_, label)| label))
        .zip(shapes.clone())
    {
        writeln!(
            out,
            r#"<text x="{:.1}" y="{:.1}">{}</text>"#,
            shape.centre.x,
            shape.centre.y + FONT_SIZE * 0.33,
            xml(text)
        )?;
    }
    writeln!(out, "</g>\n</svg>")
}
