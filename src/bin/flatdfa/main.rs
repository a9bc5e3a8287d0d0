//! `flatdfa`: build, convert, compare, draw and measure automata.

mod args;
mod automata;
#[allow(dead_code, reason = "each program uses a part")]
#[path = "../common/mod.rs"]
mod common;
mod output;

use anyhow::Result;
use args::{Args, Command};
use clap::{CommandFactory, Parser};
use std::process::ExitCode;

fn main() -> ExitCode {
    common::conclude(run(Args::parse()))
}

fn run(args: Args) -> Result<ExitCode> {
    common::check_simd_cap()?;
    let passed = match args.command {
        Command::Automata(command) => automata::run(command)?,
        Command::Generate { document } => {
            common::generate::print(document, Args::command()).map(|()| true)?
        }
    };
    Ok(if passed { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
