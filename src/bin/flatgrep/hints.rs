//! Mistakes that would pass silently, and what was probably meant.

use crate::args::Args;
use crate::common::{PROGRAM, terminal::escaped};
use flatdfa::logs::Query;
use flatdfa::scan::Scanner;
use std::io::Write;

fn tell(args: &Args, hint: Option<String>) {
    if let Some(hint) = hint.filter(|_| !args.quiet && !args.no_messages) {
        _ = writeln!(std::io::stderr(), "{PROGRAM}: hint: {}", escaped(&hint));
    }
}

pub(crate) fn before_search(args: &Args, query: &Query) {
    tell(args, args.replace.as_deref().and_then(|template| query.check_template(template)));
    if args.only_matching || args.replace.is_some() || args.top.is_some() || args.json {
        tell(args, query.check_order().map(|hint| hint + "; -E prefers the longer"));
    }
}

/// After a search that matched nothing, or may have: habits from other tools that cannot work here.
pub(crate) fn after_silence(args: &Args, scanner: &Scanner) {
    let habit = |pattern: &String| {
        let has = |wanted: &str| {
            pattern.split(r"\\").any(|piece| piece.replace(&format!("^{wanted}"), "").contains(wanted))
        };
        let has_basic_repeat =
            has(r"\{") && flatdfa::regex!(r"[^\\]\\\{(\d+,?\d*|,\d+)\\\}").is_match(pattern);
        Some(match pattern.as_str() {
            _ if has_basic_repeat => {
                r"\{ and \} are plain braces here; a repeat is written a{3}, as in grep -E"
            }
            _ if args.invert_match => return None,
            "\r" | r"\r" => r"a line is matched without its \r\n, so that is not found",
            _ if has(r"\n") => r"lines are matched one by one, so \n matches nothing; see --record",
            _ if has(r"\|") => r"\| is a plain bar here; a choice is written a|b, as in grep -E",
            _ if has(r"]\+") || has(r".\+") || has(r"\?") && has(r"\)") => {
                r"\+ and \? are plain here; they repeat without the backslash, as in grep -E"
            }
            _ => return None,
        })
    };
    // Long lists are seldom typed by hand.
    if !args.meaning.fixed_strings && scanner.patterns().len() <= 8 {
        tell(args, scanner.patterns().iter().find_map(habit).map(str::to_owned));
    }
}
