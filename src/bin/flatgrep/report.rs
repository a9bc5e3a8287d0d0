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

impl Report {
    /// Among grep's own options the stronger one wins, as it does there. Any other combination
    /// that has no meaning is refused.
    pub(crate) fn asked_for(args: &Args) -> Result<Self> {
        let top = ("--top", args.top.is_some());
        let count_rules = ("--count-rules", args.count_rules);
        let json = ("--json", args.json);
        let histogram = ("--histogram", args.histogram.is_some());
        let with = ("-l", args.files_with_matches);
        let without = ("-L", args.files_without_match);
        let window = ("--window", args.window.is_some());
        let show_rule = ("--show-rule", args.show_rule);
        let passthru = ("--passthru", args.passthru);
        let context = ("context lines", args.has_context());
        let only = ("-o", args.only_matching);
        let replace = ("--replace", args.replace.is_some());
        let count = ("-c", args.count);
        let invert = ("-v", args.invert_match);
        let has_end = args
            .byte_range
            .as_ref()
            .is_some_and(|range| range.end < u64::MAX);
        let follow = ("--follow", args.follow);
        let range = ("a --byte-range that ends", has_end);
        let of_lines = [
            window,
            show_rule,
            passthru,
            context,
            ("-n", args.line_number),
            ("-b", args.byte_offset),
            ("--show-time", args.show_time),
        ];
        let reports = [top, count_rules, json, count, with, without];
        let at_end = [top, count_rules, histogram, count, without];

        let conflicts: [(&[Given], &[Given], &str); _] = [
            (
                &[top, count_rules, json, histogram],
                &reports,
                "each is a different report",
            ),
            (
                &[top, count_rules, histogram],
                &of_lines,
                "totals are printed, not lines",
            ),
            (
                &[count_rules, histogram],
                &[only, replace],
                "it counts lines, not matches",
            ),
            (
                &[window, show_rule],
                &[count, with, without],
                "no lines are printed",
            ),
            (
                &[json],
                &[window, passthru, context, only],
                "each object is one selected line, whole and with all its matches",
            ),
            (
                &[top, count_rules, window, show_rule],
                &[invert],
                "the lines that it selects have no match",
            ),
            (&[window], &[only], "that prints nothing round a match"),
            (
                &[follow],
                &at_end,
                "the answer is known only at the end, which never comes",
            ),
            (&[follow], &[range], "there would be nothing to wait for"),
        ];
        for (these, those, reason) in conflicts {
            for (this, _) in these.iter().filter(|(_, is_given)| *is_given) {
                if let Some((that, _)) = those
                    .iter()
                    .find(|(that, is_given)| *is_given && that != this)
                {
                    bail!("{this} cannot be used with {that}: {reason}");
                }
            }
        }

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
        matches!(
            self,
            Self::Lines | Self::Json | Self::Top(_) | Self::CountRules | Self::Histogram(_)
        )
    }

    /// Whether the first selected line decides the answer for a file.
    pub(crate) fn needs_only_one(self) -> bool {
        matches!(
            self,
            Self::FilesWithMatches | Self::FilesWithoutMatch | Self::Nothing
        )
    }
}
