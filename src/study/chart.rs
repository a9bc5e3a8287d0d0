//! A bar chart in SVG. Speeds differ by factors, so its scale is logarithmic.

use std::fmt::Write;

/// The height of a row, in pixels.
const ROW: f64 = 22.0;
/// The width of the area for bars, in pixels.
const PLOT: f64 = 460.0;
/// The width of a character, in pixels.
const CHARACTER: f64 = 7.3;

#[derive(Debug)]
pub(crate) struct Bar {
    pub(crate) label: String,
    /// With `None`, the row has its label and note but no bar.
    pub(crate) value: Option<f64>,
    pub(crate) note: String,
}

/// Escapes `content` for SVG.
fn text(content: &str) -> String {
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

/// The base-10 logarithms of the values at the left and right ends of the axis.
fn axis_ends(origin: Option<f64>, bars: &[Bar]) -> (f64, f64) {
    let logs = || {
        bars.iter()
            .filter_map(|bar| bar.value)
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

/// Draws the chart. Bars start at `origin`, or else at the power of ten below the least value.
pub(crate) fn chart(title: &str, unit: &str, origin: Option<f64>, bars: &[Bar]) -> String {
    let (low, high) = axis_ends(origin, bars);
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
    let width = (left + PLOT + widest(|bar| &bar.note) + 20.0)
        .max(title.chars().count() as f64 * CHARACTER + 30.0);
    let height = bottom + 44.0;

    let mut svg = format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0}" height="{height:.0}" font-family="monospace" font-size="12">"#
    );
    let mut add = |element: String| _ = write!(svg, "\n{element}");
    add(format!(
        r##"<rect width="100%" height="100%" fill="#fff"/><text x="12" y="22" font-weight="bold">{}</text>"##,
        text(title)
    ));
    let ticks = (low.floor() as i32..=high as i32)
        .flat_map(|power| [1.0, 3.0].map(|step| step * 10f64.powi(power)));
    for tick in ticks.filter(|tick| (low..=high).contains(&tick.log10())) {
        add(format!(
            r##"<path d="M{0:.1} 36V{bottom}" stroke="#ddd"/><text x="{0:.1}" y="{1}" text-anchor="middle" fill="#555">{2}</text>"##,
            x(tick),
            bottom + 15.0,
            tick as f32
        ));
    }
    add(format!(
        r##"<text x="{:.1}" y="{}" text-anchor="middle" fill="#555">{}, logarithmic</text>"##,
        left + PLOT / 2.0,
        bottom + 33.0,
        text(unit)
    ));
    for (row, bar) in bars.iter().enumerate() {
        let top = 40.0 + row as f64 * ROW;
        let from = origin.map_or(left, x);
        let to = bar.value.map_or(from, x);
        let colour = if to < from { "#b5502f" } else { "#3565b0" };
        add(format!(
            r#"<text x="{:.1}" y="{}" text-anchor="end">{}</text>"#,
            left - 10.0,
            top + 13.0,
            text(&bar.label)
        ));
        add(format!(
            r#"<rect x="{:.1}" y="{}" width="{:.1}" height="15" fill="{colour}"/>"#,
            from.min(to),
            top + 1.0,
            (to - from).abs()
        ));
        add(format!(
            r#"<text x="{:.1}" y="{}">{}</text>"#,
            from.max(to) + 6.0,
            top + 13.0,
            text(&bar.note)
        ));
    }
    svg + "\n</svg>\n"
}
