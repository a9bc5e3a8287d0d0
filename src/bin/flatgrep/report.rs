//! What the user wants to know, and which options cannot go with that.

use crate::args::Args;
use anyhow::{Result, bail};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Report {
    Lines,
    Json,
    Count,
    FilesWithMatches,
    FilesWithoutMatch,
    Nothing,
    /// This many of the most frequent matches.
    Top(usize),
    CountRules,
    Histogram(std::time::Duration),
}

/// An option's name, and whether it was given.
type Given = (&'static str, bool);

fn refuse(these: &[Given], those: &[Given], reason: &str) -> Result<()> {
    let given = |options: &[Given]| {
        options.iter().filter(|(_, given)| *given).map(|(name, _)| *name).collect::<Vec<_>>()
    };
    let mut pairs =
        given(these).into_iter().flat_map(|this| given(those).into_iter().map(move |that| (this, that)));
    match pairs.find(|(this, that)| this != that) {
        Some((this, that)) => bail!("{this} cannot be used with {that}: {reason}"),
        None => Ok(()),
    }
}

impl Report {
    /// Among grep's own options the stronger one wins, as it does there. Any other combination
    /// that has no meaning is refused.
    pub(crate) fn asked_for(args: &Args) -> Result<Self> {
        let (top, count_rules, json) =
            (("--top", args.top.is_some()), ("--count-rules", args.count_rules), ("--json", args.json));
        let (count, with, without) =
            (("-c", args.count), ("-l", args.files_with_matches), ("-L", args.files_without_match));
        let (window, show_rule, passthru) = (
            ("--window", args.window.is_some()),
            ("--show-rule", args.show_rule),
            ("--passthru", args.passthru),
        );
        let (only, invert, follow) =
            (("-o", args.only_matching), ("-v", args.invert_match), ("--follow", args.follow));
        let histogram = ("--histogram", args.histogram.is_some());
        let context = ("context lines", args.has_context());
        let numbers = [("-n", args.line_number), ("-b", args.byte_offset)];

        refuse(
            &[top, count_rules, json, histogram],
            &[top, count_rules, json, count, with, without],
            "each is a different report",
        )?;
        refuse(
            &[top, count_rules, histogram],
            &[window, show_rule, passthru, context, numbers[0], numbers[1]],
            "totals are printed, not lines",
        )?;
        refuse(
            &[count_rules, histogram],
            &[only, ("--replace", args.replace.is_some())],
            "it counts lines, not matches",
        )?;
        refuse(&[window, show_rule], &[count, with, without], "no lines are printed")?;
        refuse(
            &[json],
            &[window, passthru, context, only],
            "each object is one selected line, whole and with all its matches",
        )?;
        refuse(&[top, count_rules, window, show_rule], &[invert], "the lines that it selects have no match")?;
        refuse(&[window], &[only], "that prints nothing round a match")?;
        refuse(
            &[follow],
            &[top, count_rules, histogram, count, without],
            "the answer is known only at the end, which never comes",
        )?;
        refuse(
            &[follow],
            &[(
                "a --byte-range that ends",
                args.byte_range.as_ref().is_some_and(|range| range.end < u64::MAX),
            )],
            "there would be nothing to wait for",
        )?;

        Ok(match args.top {
            _ if args.quiet => Self::Nothing,
            Some(most) => Self::Top(most),
            None if let Some(span) = args.histogram => Self::Histogram(span),
            None if args.count_rules => Self::CountRules,
            None if args.json => Self::Json,
            None if args.files_with_matches => Self::FilesWithMatches,
            None if args.files_without_match => Self::FilesWithoutMatch,
            None if args.count => Self::Count,
            None => Self::Lines,
        })
    }

    /// Whether it matters which lines are selected, and not only how many.
    pub(crate) fn needs_lines(self) -> bool {
        matches!(self, Self::Lines | Self::Json | Self::Top(_) | Self::CountRules | Self::Histogram(_))
    }

    /// Whether one selected line settles it for a file.
    pub(crate) fn needs_only_one(self) -> bool {
        matches!(self, Self::FilesWithMatches | Self::FilesWithoutMatch | Self::Nothing)
    }
}
