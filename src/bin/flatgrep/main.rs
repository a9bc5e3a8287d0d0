//! `flatgrep`: search logs for lines that match a regular expression.
//!
//! ```text
//! walk ─ input ─ decode ─ chunks ┬ select ─ context ─ print or tally ┬ output
//!                                └───────── on every thread ─────────┘
//! ```

mod args;
#[path = "../common/mod.rs"]
mod common;
mod context;
mod follow;
mod glob;
mod input;
mod json;
mod map;
mod output;
mod print;
mod progress;
mod query;
mod report;
mod schedule;
mod search;
mod select;
mod tally;
mod walk;
mod window;

use anyhow::Result;
use args::Args;
use clap::CommandFactory;
use std::process::ExitCode;
use std::time::Instant;

fn main() -> ExitCode {
    common::conclude(run(Args::from_env()))
}

fn run(mut args: Args) -> Result<ExitCode> {
    let started = Instant::now();
    if let Some(document) = args.generate {
        return Ok(common::generate::print(document, Args::command()).map(|()| ExitCode::SUCCESS)?);
    }
    common::check_simd_cap()?;
    let report = report::Report::asked_for(&args)?;
    let query = query::Query::new(&mut args)?;
    let walk = walk::Walk::new(&args)?;
    // It is needed to the end, when taking thousands of rules apart would only cost time.
    let search = &*Box::leak(Box::new(search::Search::new(args, query, report, &walk)));
    let mut output = output::Output::new(search);

    if search.args.follow {
        follow::follow_all(search, walk.entries(), &mut output);
    } else {
        schedule::search_all(search, walk.entries(), &mut output);
    }

    let totals = output.finish(search.tallies.summary(search));
    if totals.selected == 0 {
        search.query.explain_silence(&search.args);
    }
    if search.args.stats {
        totals.report(started.elapsed());
    }
    Ok(totals.exit_status(search.args.quiet).into())
}
