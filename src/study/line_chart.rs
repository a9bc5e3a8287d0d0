//! A chart of speeds against the number of rules.

use super::chart::{CHARACTER, PLOT, ROW, Svg, axis_ends, text, ticks};
use std::fmt::Write;

/// One line of a [`line_chart`].
#[derive(Debug)]
pub(super) struct Series {
    pub(super) label: String,
    /// In MB/s, for each number of rules. The line has a gap at `None`.
    pub(super) values: Vec<Option<f64>>,
}

/// Draws speeds against `counts` of rules, of which there are at least two. Behind each count is a
/// band in the colour of its winner, which is an index into `series`.
pub(super) fn line_chart(
    title: &str,
    counts: &[usize],
    series: &[Series],
    winners: &[usize],
) -> String {
    const COLOURS: [&str; 5] = ["#8a5cb0", "#d07a1f", "#3565b0", "#2e8b57", "#333"];
    const LEFT: f64 = 70.0;
    const TOP: f64 = 40.0;
    const BOTTOM: f64 = 340.0;
    /// From the edge of the plot to the first point, and from the last.
    const MARGIN: f64 = 24.0;

    let values = series.iter().flat_map(|line| line.values.iter().flatten());
    let (low, high) = axis_ends(None, values.copied());
    let y = |value: f64| {
        BOTTOM - (value.log10().clamp(low, high) - low) / (high - low) * (BOTTOM - TOP)
    };
    let last = counts[counts.len() - 1] as f64;
    let x = |count: usize| LEFT + MARGIN + (count as f64).log(last) * (PLOT - 2.0 * MARGIN);
    let colour = |line: usize| COLOURS[line % COLOURS.len()];
    let legend = LEFT + PLOT + 20.0;

    let mut svg = Svg::new(title, legend + 42.0 * CHARACTER, BOTTOM + 66.0);
    let between = counts
        .windows(2)
        .map(|pair| x(pair[0]).midpoint(x(pair[1])));
    let edges: Vec<_> = [LEFT]
        .into_iter()
        .chain(between)
        .chain([LEFT + PLOT])
        .collect();
    for ((band, &winner), &count) in edges.windows(2).zip(winners).zip(counts) {
        svg.add(format!(
            r#"<rect x="{:.1}" y="{TOP}" width="{:.1}" height="{}" fill="{}" opacity="0.13"/>"#,
            band[0],
            band[1] - band[0],
            BOTTOM - TOP,
            colour(winner)
        ));
        // The last count can be close to the one before it, and then stands alone.
        if count as f64 == last || x(last as usize) - x(count) > 5.0 * CHARACTER {
            svg.note(x(count), BOTTOM + 15.0, "middle", &count.to_string());
        }
    }
    for tick in ticks(low, high) {
        svg.add(format!(
            r##"<path d="M{LEFT} {:.1}h{PLOT}" stroke="#ddd"/>"##,
            y(tick)
        ));
        svg.note(LEFT - 6.0, y(tick) + 4.0, "end", &(tick as f32).to_string());
    }
    let captions = [
        "MB/s against the number of rules, both logarithmic",
        "a band has the colour of the fastest engine without a prefilter",
    ];
    for (caption, below) in captions.into_iter().zip([35.0, 53.0]) {
        svg.note(LEFT + PLOT / 2.0, BOTTOM + below, "middle", caption);
    }
    for (number, line) in series.iter().enumerate() {
        let colour = colour(number);
        let mut path = String::new();
        let mut command = 'M';
        for (&count, value) in counts.iter().zip(&line.values) {
            let Some(value) = *value else {
                command = 'M';
                continue;
            };
            _ = write!(path, "{command}{:.1} {:.1}", x(count), y(value));
            svg.add(format!(
                r#"<circle cx="{:.1}" cy="{:.1}" r="3" fill="{colour}"/>"#,
                x(count),
                y(value)
            ));
            command = 'L';
        }
        svg.add(format!(
            r#"<path d="{path}" fill="none" stroke="{colour}" stroke-width="2"/>"#
        ));
        let baseline = TOP + 12.0 + number as f64 * ROW;
        svg.add(format!(
            r#"<text x="{legend}" y="{baseline}" fill="{colour}">● {}</text>"#,
            text(&line.label)
        ));
    }
    svg.finish()
}
