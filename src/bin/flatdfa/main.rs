//! `flatdfa`: build, convert, compare, draw and measure automata.

mod args;
mod automata;
mod bench;
#[allow(dead_code, reason = "each program uses a part")]
#[path = "../common/mod.rs"]
mod common;
mod explain;
mod lint;
mod output;
mod progress;

use anyhow::{Result, ensure};
use args::{Args, Command};
use clap::{ArgMatches, CommandFactory, FromArgMatches};
use flatdfa::logs::Encoding;
use std::process::ExitCode;

fn main() -> ExitCode {
    let matches = Args::command().get_matches();
    let args = Args::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    common::conclude(run(args, &matches))
}

fn run(args: Args, matches: &ArgMatches) -> Result<ExitCode> {
    common::check_environment()?;
    let own = matches.subcommand().map_or(matches, |(_, own)| own);
    let passed = match args.command {
        Command::Automata(command) => automata::run(command)?,
        Command::Compile {
            output,
            sources,
            meaning,
            machinery,
        } => {
            ensure!(
                !sources.is_empty(),
                "there is nothing to compile: give --rules, -f or -e"
            );
            let patterns =
                sources.gather(own, Encoding::AUTO, common::patterns::LineEnds::Separate)?;
            let scanner = common::patterns::compile(&patterns, |builder| {
                meaning.apply(builder);
                machinery.apply(builder);
            })?;
            output::write(Some(&output), |out| Ok(out.write_all(&scanner.to_bytes())?))?;
            true
        }
        Command::Explain { subject, file } => {
            explain::explain(&subject, file.as_deref())?;
            true
        }
        Command::Bench(bench) => {
            bench::run(&bench, own)?;
            true
        }
        Command::Lint {
            rules,
            size_limit,
            syntax,
        } => lint::run(&rules, size_limit, &syntax)?,
        Command::Generate { document } => {
            common::generate::print(document, Args::command())?;
            true
        }
    };
    Ok(if passed {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    })
}
