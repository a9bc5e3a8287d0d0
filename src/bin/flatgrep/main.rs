//! `flatgrep`: search logs for lines that match a regular expression.
//!
//! ```text
//! walk ─ input ─ chunks ┬ select ─ context ─ print ┬ output
//!                       └──── on every thread ─────┘
//! ```

mod args;
#[path = "../common/mod.rs"]
mod common;
mod context;
mod glob;
mod input;
mod map;
mod output;
mod patterns;
mod print;
mod schedule;
mod search;
mod select;
mod walk;

use anyhow::Result;
use args::Args;
use std::process::ExitCode;
use std::time::Instant;

fn main() -> ExitCode {
    common::conclude(run(Args::from_env()))
}

fn run(mut args: Args) -> Result<ExitCode> {
    let started = Instant::now();
    common::check_simd_cap()?;
    let patterns = patterns::Patterns::gather(&mut args)?;
    let query = select::Query::new(&args, &patterns)?;
    let walk = walk::Walk::new(&args)?;
    let search = search::Search::new(&args, &query, walk.has_several())?;
    let mut output = output::Output::new(&args, &search);

    schedule::search_all(&search, walk.entries(), &mut output);

    let totals = output.finish();
    if totals.selected == 0 {
        patterns.explain_silence(&args);
    }
    if args.stats {
        totals.report(started.elapsed());
    }
    Ok(totals.exit_status(args.quiet).into())
}
