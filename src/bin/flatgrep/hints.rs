//! Mistakes that would pass silently, and what was probably meant.

use crate::args::Args;
use crate::common::{PROGRAM, terminal::escaped};
use flatdfa::internal::{
    field_hints, habit_hint, has_met_wrapper, order_hint, template_hint, unused_zones,
};
use flatdfa::logs::Query;
use std::io::Write;
use std::path::Path;

fn tell(args: &Args, hint: Option<String>) {
    if let Some(hint) = hint.filter(|_| !args.quiet && !args.no_messages) {
        _ = writeln!(std::io::stderr(), "{PROGRAM}: hint: {}", escaped(&hint));
    }
}

/// A table needs no pattern in most programs, so its only operand may be meant as the log.
pub(crate) fn about_operand(args: &Args, pattern: &Path) {
    if args.operands.is_empty() && args.columns().next().is_some() && pattern.is_file() {
        let name = pattern.display();
        let hint = format!(
            "'{name}' is taken for the pattern; for all lines of that file, put '' before it"
        );
        tell(args, Some(hint));
    }
}

pub(crate) fn before_search(args: &Args, query: &Query) {
    if let Some(template) = &args.replace {
        tell(args, template_hint(query, template));
    }
    let shows_matches =
        args.only_matching || args.replace.is_some() || args.top.is_some() || args.json;
    if shows_matches && args.columns().next().is_none() {
        tell(
            args,
            order_hint(query).map(|hint| hint + "; -E prefers the longer"),
        );
    }
}

/// `non_numbers` is how many of the `selected` lines have no number in the field of `--summarize`.
pub(crate) fn after_search(args: &Args, query: &Query, selected: u64, non_numbers: u64) {
    if selected == 0 || args.invert_match {
        tell(args, habit_hint(query));
    }
    // A search that has stopped early says nothing about the lines after that.
    let is_cut_short = selected > 0
        && (args.max_count.is_some() || args.files_with_matches || args.files_without_match);
    let of_fields = if is_cut_short {
        Vec::new()
    } else {
        field_hints(query)
    };
    if (selected == 0 || !of_fields.is_empty()) && has_met_wrapper(query) {
        tell(
            args,
            Some(
                "this is the log of a container; --unwrap searches the messages within its lines"
                    .into(),
            ),
        );
    }
    for hint in of_fields {
        tell(args, Some(hint));
    }
    if let Some(name) = args.summarize.as_ref().filter(|_| non_numbers > 0) {
        let lines = if non_numbers == 1 { "line" } else { "lines" };
        tell(
            args,
            Some(format!(
                "the field '{name}' is no number in {non_numbers} {lines}, which only the count includes"
            )),
        );
    }
    if !args.needs_times() {
        return;
    }
    for zone in unused_zones(query) {
        tell(
            args,
            Some(format!(
                "the glob of --log-zone {zone} matches no file that was searched"
            )),
        );
    }
}
