//! `flatgrep`: search logs for lines that match a regular expression.
//!
//! ```text
//! walk ─ schedule or follow ─ input ─ flatdfa::logs ┬ print, json, table or tally ┬ (merge) ─ output
//!                                                   └────── on every thread ──────┘
//! ```

mod args;
#[path = "../common/mod.rs"]
mod common;
mod follow;
mod hints;
mod input;
mod json;
mod map;
mod matches;
mod merge;
mod output;
mod print;
mod progress;
mod query;
mod report;
mod schedule;
mod search;
mod spool;
mod style;
mod system;
mod table;
mod tally;
mod time;
mod walk;
mod window;
mod words;

use anyhow::Result;
use args::Args;
use clap::CommandFactory;
use report::Report;
use std::process::ExitCode;
use std::time::Instant;

fn main() -> ExitCode {
    common::conclude(run(Args::from_env()))
}

fn run(mut args: Args) -> Result<ExitCode> {
    let started = Instant::now();
    if let Some(document) = args.generate {
        common::generate::print(document, Args::command())?;
        return Ok(ExitCode::SUCCESS);
    }
    common::check_environment()?;
    let report = Report::asked_for(&args)?;
    if args.redact.is_some() {
        args.print_every_line();
    }
    let query = query::compile(&mut args)?;
    let walk = walk::Walk::new(&args, report)?;
    // As in grep, no file is even opened.
    if args.max_count == Some(0)
        && !args.passthru
        && !matches!(report, Report::FilesWithoutMatch | Report::CountRules)
    {
        return Ok(ExitCode::FAILURE);
    }
    // Leaked, since it is needed to the end, and dropping thousands of rules would only cost time.
    let search = &*Box::leak(Box::new(search::Search::new(args, query, report, walk)?));
    let args = &search.args;
    let mut output = output::Output::new(
        args,
        search.format.style,
        &search.format.group_separator,
        &search.progress,
    );

    hints::before_search(args, &search.query);
    if let Some(header) = search.header() {
        _ = output.put(header);
    }
    if args.follow {
        follow::follow_all(search, &mut |message| output.put(message));
    } else if search.is_merged {
        merge::merge_all(search, &mut |message| output.put(message));
    } else {
        schedule::Scheduler::new(search)
            .search(search.walk.steps(), &mut |message| output.put(message));
    }

    let tally = std::mem::take(&mut output.tally);
    let non_numbers = tally.non_numbers;
    let totals = output.finish(tally.summary(report, args, &search.query, search.format.style)?);
    hints::after_search(args, &search.query, totals.selected, non_numbers);
    if args.stats {
        totals.report(started.elapsed());
    }
    Ok(totals.exit_status(args.quiet).into())
}
