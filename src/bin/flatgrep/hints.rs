//! Mistakes that would pass silently, and what was probably meant.

use crate::args::Args;
use crate::common::{PROGRAM, terminal::escaped};
use flatdfa::internal::{order_hint, template_hint, unused_zones};
use flatdfa::logs::Query;
use std::io::Write;

pub(crate) fn tell(args: &Args, hint: Option<String>) {
    if let Some(hint) = hint.filter(|_| !args.quiet && !args.no_messages) {
        _ = writeln!(std::io::stderr(), "{PROGRAM}: hint: {}", escaped(&hint));
    }
}

pub(crate) fn before_search(args: &Args, query: &Query) {
    if let Some(template) = &args.replace {
        tell(args, template_hint(query, template));
    }
    if args.only_matching || args.replace.is_some() || args.top.is_some() || args.json {
        tell(
            args,
            order_hint(query).map(|hint| hint + "; -E prefers the longer"),
        );
    }
}

pub(crate) fn after_search(args: &Args, query: &Query) {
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
