//! Mistakes that would pass silently, and what was probably meant.

use crate::args::Args;
use crate::common::{PROGRAM, terminal::escaped};
use flatdfa::logs::Query;
use std::io::Write;

pub(crate) fn tell(args: &Args, hint: Option<String>) {
    if let Some(hint) = hint.filter(|_| !args.quiet && !args.no_messages) {
        _ = writeln!(std::io::stderr(), "{PROGRAM}: hint: {}", escaped(&hint));
    }
}

pub(crate) fn before_search(args: &Args, query: &Query) {
    tell(
        args,
        args.replace
            .as_deref()
            .and_then(|template| query.check_template(template)),
    );
    if args.only_matching || args.replace.is_some() || args.top.is_some() || args.json {
        tell(
            args,
            query
                .check_order()
                .map(|hint| hint + "; -E prefers the longer"),
        );
    }
}

pub(crate) fn after_search(args: &Args, query: &Query) {
    for zone in flatdfa::internal::unused_zones(query).filter(|_| args.needs_times()) {
        tell(
            args,
            Some(format!(
                "the glob of --log-zone {zone} matches no file that was searched"
            )),
        );
    }
}
