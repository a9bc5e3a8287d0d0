//! A drawing of an automaton.
//!
//! States go where [`StateLayout`] puts them. Each arrow is then bent just enough to keep it and
//! its label clear of the states, and of the arrows and labels already drawn.

use super::layout::{Point, StateLayout};
use super::xml;
use crate::automata::Nfa;
use std::io::{self, Write};

const FONT_SIZE: f64 = 14.0;
/// The width of a character of a monospace font.
const CHARACTER: f64 = FONT_SIZE * 0.61;
const RADIUS: f64 = 20.0;
const LOOP_HEIGHT: f64 = 34.0;
/// With more arrows than this, collisions are ignored. Avoiding them takes quadratic time, and so
/// large a drawing is illegible anyway.
const MAX_ARROWS_ROUTED: usize = 300;

/// A box, or the ellipse within it.
#[derive(Clone, Copy)]
struct Outline {
    centre: Point,
    half: Point,
}

impl Outline {
    fn of_text(text: &str, centre: Point) -> Self {
        Self {
            centre,
            half: Point {
                x: text.chars().count() as f64 * CHARACTER / 2.0 + 2.0,
                y: FONT_SIZE * 0.6,
            },
        }
    }

    /// The distance of `point` from the centre, scaled to be 1 on the ellipse grown by `margin`.
    fn distance(self, point: Point, margin: f64) -> f64 {
        let scaled = Point {
            x: (point.x - self.centre.x) / (self.half.x + margin),
            y: (point.y - self.centre.y) / (self.half.y + margin),
        };
        scaled.len()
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
    label: Outline,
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
    fn looping(state: Outline, text: &str, up: f64) -> Self {
        let offset = |x: f64, y: f64| state.centre + Point { x, y: -y * up };
        let [out, back] = [-1.0, 1.0].map(|side| state.rim(offset(side * 9.0, RADIUS)));
        let [first, second] =
            [-1.0, 1.0].map(|side| offset(side * 26.0, state.half.y + LOOP_HEIGHT));
        Self {
            points: [out, first, second, back],
            label: Outline::of_text(text, offset(0.0, state.half.y + LOOP_HEIGHT)),
        }
    }

    /// An arrow that bulges `bend` to its left, with the label at the fraction `t` of its length.
    fn bent(from: Outline, to: Outline, text: &str, bend: f64, t: f64) -> Self {
        let span = to.centre - from.centre;
        let aside = span.unit().left();
        let [first, second] = [0.3, 0.7].map(|share| from.centre + span * share + aside * bend);
        let mut arrow = Self {
            points: [from.rim(first), first, second, to.rim(second)],
            label: Outline::of_text(text, Point::default()),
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
    states: Vec<Outline>,
    arrows: Vec<Arrow>,
    /// The text of each of `arrows`.
    labels: Vec<String>,
    /// The tip of the arrow into each initial state.
    entries: Vec<Point>,
    /// Points along all arrows so far.
    arrow_points: Vec<Point>,
}

impl Drawing {
    /// The outlines of the states, and then of the arrows' labels.
    fn outlines(&self) -> impl Iterator<Item = &Outline> {
        let labels = self.arrows.iter().map(|arrow| &arrow.label);
        self.states.iter().chain(labels)
    }

    /// A penalty for what `arrow`, which joins the states `ends`, would overlap or crowd.
    fn clash(&self, arrow: &Arrow, ends: [usize; 2]) -> f64 {
        let samples = arrow.samples();
        let covers = |shape: Outline, points: &[Point]| {
            points
                .iter()
                .filter(|&&centre| {
                    shape.overlaps(Outline {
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
            .outlines()
            .filter(|shape| shape.overlaps(arrow.label))
            .count();
        let struck = covers(arrow.label, &self.arrow_points)
            + self
                .arrows
                .iter()
                .map(|other| covers(other.label, &samples))
                .sum::<usize>();
        let crowded = samples
            .iter()
            .filter(|&&point| {
                self.arrow_points.iter().any(|&other| {
                    (point.x - other.x).abs() < 7.0 && (point.y - other.y).abs() < 7.0
                })
            })
            .count();
        (through * 1000 + hidden * 400 + struck * 80 + crowded * 15) as f64
    }

    /// Adds the arrow with the lowest penalty. `has_twin` says that an arrow runs the other way, so
    /// this one must bend. Collisions count only if `route` is true.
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
            self.arrow_points.extend(if route {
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
    let drawing = draw(nfa, &names);
    write_opening(&drawing, out)?;
    write_arrows(&drawing, out)?;
    write_states(nfa, &drawing, out)?;
    write_texts(&names, &drawing, out)?;
    writeln!(out, "</svg>")
}

/// Places the states, which are called `names`, and routes the arrows.
fn draw(nfa: &Nfa, names: &[String]) -> Drawing {
    let mut arrows: Vec<_> = nfa
        .arrows()
        .map(|(from, to, label)| ([from.index(), to.index()], label))
        .collect();
    let width = |text: &String| Outline::of_text(text, Point::default()).half.x;
    let half_width = |name: &String| (width(name) + 9.0).max(RADIUS);
    let widest_label = arrows
        .iter()
        .map(|(_, label)| width(label))
        .fold(20.0, f64::max)
        .min(120.0);
    let layout = StateLayout::new(
        nfa,
        2.0 * (names.iter().map(half_width).fold(RADIUS, f64::max) + widest_label) + 40.0,
        120.0,
    );
    let states = names
        .iter()
        .zip(&layout.centres)
        .map(|(name, &centre)| Outline {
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

    for id in &nfa.core.starts {
        let state = drawing.states[id.index()];
        let tip = state.centre
            - Point {
                x: state.half.x,
                y: 0.0,
            };
        drawing.entries.push(tip);
        for x in [4.0, 16.0, 30.0] {
            drawing.arrow_points.push(tip - Point { x, y: 0.0 });
        }
    }
    let pairs: std::collections::HashSet<_> = arrows.iter().map(|&(ends, _)| ends).collect();
    // Short arrows have the fewest possible routes, so they are placed first.
    arrows.sort_by_key(|&([from, to], _)| (layout.centres[from] - layout.centres[to]).len() as u64);
    for &([from, to], ref label) in &arrows {
        drawing.add(
            [from, to],
            label,
            pairs.contains(&[to, from]),
            arrows.len() <= MAX_ARROWS_ROUTED,
        );
    }
    drawing.labels = arrows.into_iter().map(|(_, label)| label).collect();
    drawing
}

/// Writes the `<svg>` tag, sized to fit `drawing`, the arrowhead and the background.
fn write_opening(drawing: &Drawing, out: &mut impl Write) -> io::Result<()> {
    let corners = || {
        drawing
            .outlines()
            .flat_map(|shape| [shape.centre - shape.half, shape.centre + shape.half])
            .chain(drawing.arrow_points.iter().copied())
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
    )
}

fn write_arrows(drawing: &Drawing, out: &mut impl Write) -> io::Result<()> {
    writeln!(
        out,
        r##"<g fill="none" stroke="#444" stroke-width="1.3" marker-end="url(#tip)">"##
    )?;
    for tip in &drawing.entries {
        writeln!(out, r#"<path d="M{:.1} {:.1}h30"/>"#, tip.x - 30.0, tip.y)?;
    }
    for arrow in &drawing.arrows {
        let [a, b, c, d] = arrow
            .points
            .map(|point| format!("{:.1} {:.1}", point.x, point.y));
        writeln!(out, r#"<path d="M{a}C{b} {c} {d}"/>"#)?;
    }
    writeln!(out, "</g>")
}

fn write_states(nfa: &Nfa, drawing: &Drawing, out: &mut impl Write) -> io::Result<()> {
    writeln!(
        out,
        r##"<g fill="#eef3fb" stroke="#24417a" stroke-width="1.5">"##
    )?;
    for (id, Outline { centre, half }) in nfa.core.ids().zip(&drawing.states) {
        let insets: &[f64] = if nfa.core.accepts_in(id) {
            &[0.0, 4.0]
        } else {
            &[0.0]
        };
        for inset in insets {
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
    writeln!(out, "</g>")
}

/// Writes the `names` of the states, and the labels of the arrows.
fn write_texts(names: &[String], drawing: &Drawing, out: &mut impl Write) -> io::Result<()> {
    writeln!(
        out,
        r##"<g font-family="monospace" font-size="{FONT_SIZE}" text-anchor="middle" fill="#111">"##
    )?;
    for (text, shape) in names.iter().chain(&drawing.labels).zip(drawing.outlines()) {
        writeln!(
            out,
            r#"<text x="{:.1}" y="{:.1}">{}</text>"#,
            shape.centre.x,
            shape.centre.y + FONT_SIZE * 0.33,
            xml(text)
        )?;
    }
    writeln!(out, "</g>")
}
