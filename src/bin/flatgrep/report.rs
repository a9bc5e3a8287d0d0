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
    /// Some fields of each line, in a table or as JSON.
    Fields,
    /// The most frequent matches.
    Top,
    /// The most frequent values of some fields, or statistics of one.
    CountBy,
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
        let fields = ("--fields", !args.fields.is_empty());
        let count_by = ("--count-by", !args.count_by.is_empty());
        let summarize = ("--summarize", args.summarize.is_some());
        let csv = ("--csv", args.csv);
        let redact = ("--redact", args.redact.is_some());
        let multiline = ("-U", args.multiline);
        let is_without_pattern = !args.conditions.is_empty() && !args.has_patterns();
        let only_where = ("--where alone", is_without_pattern);
        let top_matches = ("--top", top.1 && !count_by.1 && !summarize.1);
        let range = ("a --byte-range that ends", has_end);
        let prefixes = [
            show_rule,
            ("-n", args.line_number),
            ("-b", args.byte_offset),
            ("--show-time", args.show_time),
        ];
        let of_lines = [&[window, passthru, context][..], &prefixes].concat();
        let reports = [top, count_rules, json, count, with, without];
        let at_end = [
            top,
            count_rules,
            histogram,
            count_by,
            summarize,
            count,
            without,
        ];

        let conflicts: [(&[Given], &[Given], &str); _] = [
            (
                &[top_matches, count_rules, json],
                &reports,
                "each is a different report",
            ),
            (
                &[histogram],
                &[top_matches, count_rules, json, count, with, without],
                "each is a different report",
            ),
            (
                &[count_by, summarize],
                &[fields, count_rules, json, count, with, without],
                "each is a different report",
            ),
            (
                &[fields],
                &[top, count_rules, histogram, count, with, without],
                "each is a different report",
            ),
            (&[csv], &[json], "each is a different format"),
            (
                &[fields],
                &[window, passthru, context, only, replace],
                "fields are printed, not lines",
            ),
            (
                &[csv, ("--json --fields", json.1 && fields.1)],
                &prefixes,
                "it has only fields, such as @line, @time and @rule",
            ),
            (
                &[redact],
                &[
                    top, json, fields, count_by, summarize, only, replace, window,
                ],
                "that would not be redacted; pipe the redacted lines to another flatgrep",
            ),
            (
                &[redact],
                &[show_rule],
                "the name of a pattern can be its secret",
            ),
            (
                &[("-U --redact", multiline.1 && redact.1)],
                &[
                    follow,
                    ("--tail", args.tail.is_some()),
                    ("--byte-range", args.byte_range.is_some()),
                ],
                "a part of a secret would not be known for one; redact the whole log",
            ),
            (
                &[only_where],
                &[
                    only,
                    replace,
                    redact,
                    window,
                    top_matches,
                    count_rules,
                    show_rule,
                ],
                "there is no pattern; give one with -e",
            ),
            (
                &[only_where],
                &[invert],
                "that inverts only patterns; a condition is inverted by != or !~",
            ),
            (
                &[multiline],
                &[("--window and --replace", window.1 && replace.1)],
                "a replacement can join lines",
            ),
            (
                &[top, count_rules, histogram, count_by, summarize],
                &of_lines,
                "totals are printed, not lines",
            ),
            (
                &[count_rules, histogram, count_by, summarize],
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
                &[top_matches, count_rules, window, show_rule],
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

        if args.csv && args.columns().next().is_none() {
            bail!("--csv needs --fields, --count-by or --summarize");
        }

        Ok(match args.histogram {
            _ if args.quiet => Self::Nothing,
            _ if count_by.1 || summarize.1 => Self::CountBy,
            Some(span) => Self::Histogram(span),
            None if top.1 => Self::Top,
            None if fields.1 => Self::Fields,
            None if args.count_rules => Self::CountRules,
            None if args.json => Self::Json,
            None if args.files_with_matches => Self::FilesWithMatches,
            None if args.files_without_match => Self::FilesWithoutMatch,
            None if args.count => Self::Count,
            None => Self::Lines,
        })
    }

    /// Whether something is printed for each selected line.
    pub(crate) fn prints_lines(self) -> bool {
        matches!(self, Self::Lines | Self::Json | Self::Fields)
    }

    /// Whether it matters which lines are selected, and not only how many.
    pub(crate) fn needs_lines(self) -> bool {
        self.prints_lines()
            || matches!(
                self,
                Self::Top | Self::CountBy | Self::CountRules | Self::Histogram(_)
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
