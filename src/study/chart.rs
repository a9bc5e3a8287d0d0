//! A bar chart in SVG, and the parts of any chart. Speeds differ by factors, so scales are logarithmic.

use std::fmt::Write;

/// The height of a row, in pixels.
pub(super) const ROW: f64 = 22.0;
/// The width of the area for bars or lines, in pixels.
pub(super) const PLOT: f64 = 460.0;
/// The width of a character, in pixels.
pub(super) const CHARACTER: f64 = 7.3;

#[derive(Debug)]
pub(crate) struct Bar {
    pub(crate) label: String,
    /// With `None`, the row has its label and note but no bar.
    pub(crate) value: Option<f64>,
    pub(crate) note: String,
}

/// Escapes `content` for SVG.
pub(super) fn text(content: &str) -> String {
    let plain = |character: char| match character {
        '<' => "&lt;".to_owned(),
        '>' => "&gt;".to_owned(),
        '&' => "&amp;".to_owned(),
        _ if character.is_control() || matches!(character, '\u{fffe}' | '\u{ffff}') => {
            character.escape_default().to_string()
        }
        _ => character.to_string(),
    };
    content.chars().map(plain).collect()
}

/// A drawing with a title.
pub(super) struct Svg(String);

impl Svg {
    pub(super) fn new(title: &str, width: f64, height: f64) -> Self {
        let width = width.max(title.chars().count() as f64 * CHARACTER + 30.0);
        let mut svg = Self(format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0}" height="{height:.0}" font-family="monospace" font-size="12">"#
        ));
        svg.add(format!(
            r##"<rect width="100%" height="100%" fill="#fff"/><text x="12" y="22" font-weight="bold">{}</text>"##,
            text(title)
        ));
        svg
    }

    pub(super) fn add(&mut self, element: String) {
        _ = write!(self.0, "\n{element}");
    }

    /// Adds grey text, whose `anchor` is its start, middle or end.
    pub(super) fn note(&mut self, x: f64, y: f64, anchor: &str, content: &str) {
        self.add(format!(
            r##"<text x="{x:.1}" y="{y:.0}" text-anchor="{anchor}" fill="#555">{}</text>"##,
            text(content)
        ));
    }

    pub(super) fn finish(self) -> String {
        self.0 + "\n</svg>\n"
    }
}

/// The values 1, 3, 10, 30 and so on whose logarithms lie from `low` to `high`.
pub(super) fn ticks(low: f64, high: f64) -> impl Iterator<Item = f64> {
    let powers = low.floor() as i32..=high as i32;
    let all = powers.flat_map(|power| [1.0, 3.0].map(|step| step * 10f64.powi(power)));
    all.filter(move |tick| (low..=high).contains(&tick.log10()))
}

/// The base-10 logarithms of the values at the two ends of the axis.
pub(super) fn axis_ends(
    origin: Option<f64>,
    values: impl Iterator<Item = f64> + Clone,
) -> (f64, f64) {
    let logs = || {
        values
            .clone()
            .chain(origin)
            .filter(|value| *value > 0.0 && value.is_finite())
            .map(f64::log10)
    };
    let least = logs().reduce(f64::min).unwrap_or(0.0);
    let most = logs().reduce(f64::max).unwrap_or(0.0);
    let low = if origin.is_some() {
        least - 0.05
    } else {
        (least - 0.1).floor()
    };
    (low, most + 0.05)
}

/// Draws a bar chart. Bars start at `origin`, or else at the power of ten below the least value.
pub(crate) fn chart(title: &str, unit: &str, origin: Option<f64>, bars: &[Bar]) -> String {
    let (low, high) = axis_ends(origin, bars.iter().filter_map(|bar| bar.value));
    let widest = |pick: fn(&Bar) -> &String| {
        bars.iter()
            .map(|bar| pick(bar).chars().count())
            .max()
            .unwrap_or(0) as f64
            * CHARACTER
    };
    let left = widest(|bar| &bar.label) + 22.0;
    let bottom = 40.0 + bars.len() as f64 * ROW;
    let x = |value: f64| left + (value.log10().clamp(low, high) - low) / (high - low) * PLOT;
    let width = left + PLOT + widest(|bar| &bar.note) + 20.0;

    let mut svg = Svg::new(title, width, bottom + 44.0);
    for tick in ticks(low, high) {
        svg.add(format!(
            r##"<path d="M{:.1} 36V{bottom}" stroke="#ddd"/>"##,
            x(tick)
        ));
        svg.note(x(tick), bottom + 15.0, "middle", &(tick as f32).to_string());
    }
    svg.note(
        left + PLOT / 2.0,
        bottom + 33.0,
        "middle",
        &format!("{unit}, logarithmic"),
    );
    for (row, bar) in bars.iter().enumerate() {
        let top = 40.0 + row as f64 * ROW;
        let from = origin.map_or(left, x);
        let to = bar.value.map_or(from, x);
        let colour = if to < from { "#b5502f" } else { "#3565b0" };
        svg.add(format!(
            r#"<text x="{:.1}" y="{}" text-anchor="end">{}</text>"#,
            left - 10.0,
            top + 13.0,
            text(&bar.label)
        ));
        svg.add(format!(
            r#"<rect x="{:.1}" y="{}" width="{:.1}" height="15" fill="{colour}"/>"#,
            from.min(to),
            top + 1.0,
            (to - from).abs()
        ));
        svg.add(format!(
            r#"<text x="{:.1}" y="{}">{}</text>"#,
            from.max(to) + 6.0,
            top + 13.0,
            text(&bar.note)
        ));
    }
    svg.finish()
}
