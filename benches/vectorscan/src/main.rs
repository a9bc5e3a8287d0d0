//! `flatgrep`, as a whole process on one thread, beside Vectorscan's scan alone. It needs Debian's
//! `libvectorscan-dev`, and `flatgrep` on the PATH.
//!
//! - `rules PATTERNS LOG`: how many lines each pattern matches, for a file of patterns.
//! - `each PATTERNS LOG`: how many lines match, for one pattern at a time. A line is `name pattern`.
//!
//! Vectorscan gets the quicker of two ways that give the right count: a call for each line, or one
//! for the whole text.

use anyhow::{Context, Result, bail, ensure};
use hyperscan::prelude::*;
use std::process::Command;
use std::time::Instant;

const RUNS: usize = 5;

fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<(T, f64)> {
    let started = Instant::now();
    Ok((work()?, started.elapsed().as_secs_f64()))
}

fn median(mut seconds: Vec<f64>) -> f64 {
    seconds.sort_by(f64::total_cmp);
    seconds[seconds.len() / 2]
}

fn compile(patterns: &[&str], flags: CompileFlags) -> Result<BlockDatabase> {
    let one = |(id, pattern): (usize, &&str)| {
        Ok(Pattern { id: Some(id), ..Pattern::with_flags(*pattern, flags | CompileFlags::ALLOWEMPTY)? })
    };
    Ok(Patterns(patterns.iter().enumerate().map(one).collect::<Result<_>>()?).build()?)
}

fn count_by_line(database: &BlockDatabase, text: &[u8], patterns: usize) -> Result<Vec<u64>> {
    let (scratch, mut counts, mut start) = (database.alloc_scratch()?, vec![0; patterns], 0);
    for end in memchr::memchr_iter(b'\n', text) {
        database.scan(&text[std::mem::replace(&mut start, end + 1)..end], &scratch, |id, _, _, _| {
            counts[id as usize] += 1;
            Matching::Continue
        })?;
    }
    Ok(counts)
}

fn count_at_once(database: &BlockDatabase, text: &[u8], patterns: usize) -> Result<Vec<u64>> {
    let (scratch, mut counts, mut counted_to) =
        (database.alloc_scratch()?, vec![0; patterns], vec![0; patterns]);
    database.scan(text, &scratch, |id, _, end, _| {
        let (id, end) = (id as usize, end as usize);
        if end >= counted_to[id] {
            counts[id] += 1;
            counted_to[id] = memchr::memchr(b'\n', &text[end..]).map_or(usize::MAX, |rest| end + rest + 1);
        }
        Matching::Continue
    })?;
    Ok(counts)
}

fn flatgrep(args: &[&str]) -> Result<Vec<u64>> {
    let output =
        Command::new("flatgrep").arg("-j1").args(args).output().context("flatgrep must be on the PATH")?;
    String::from_utf8_lossy(&output.stdout)
        .lines()
        .map(|line| Ok(line.split('\t').next().unwrap_or("").parse()?))
        .collect()
}

/// The median times of `flatgrep` with each list of arguments, and then of Vectorscan, turn by turn.
fn race(patterns: &[&str], text: &[u8], commands: &[Vec<&str>]) -> Result<Vec<f64>> {
    let expected = flatgrep(&commands[0])?;
    let by_line = compile(patterns, CompileFlags::SINGLEMATCH)?;
    let (counts, line_seconds) = timed(|| count_by_line(&by_line, text, patterns.len()))?;
    ensure!(
        counts == expected,
        "Vectorscan counts {} lines, and flatgrep {}",
        counts.iter().sum::<u64>(),
        expected.iter().sum::<u64>()
    );
    let is_better = |database: &_| {
        timed(|| count_at_once(database, text, patterns.len()))
            .is_ok_and(|(counts, seconds)| counts == expected && seconds < line_seconds)
    };
    let at_once = compile(patterns, CompileFlags::MULTILINE).ok().filter(is_better);

    let mut seconds = vec![Vec::new(); commands.len() + 1];
    for _ in 0..RUNS {
        for (args, seconds) in commands.iter().zip(&mut seconds) {
            seconds.push(timed(|| flatgrep(args))?.1);
        }
        let scan = || {
            at_once.as_ref().map_or_else(
                || count_by_line(&by_line, text, patterns.len()),
                |database| count_at_once(database, text, patterns.len()),
            )
        };
        seconds[commands.len()].push(timed(scan)?.1);
    }
    Ok(seconds.into_iter().map(median).collect())
}

fn main() -> Result<()> {
    let args: Vec<_> = std::env::args().skip(1).collect();
    let [mode, list, log] = &args[..] else { bail!("usage: rules|each PATTERNS LOG") };
    let (patterns, text) = (std::fs::read_to_string(list)?, std::fs::read(log)?);
    let (patterns, speed): (Vec<_>, _) =
        (patterns.lines().collect(), |seconds: f64| text.len() as f64 / seconds / 1e6);
    match &mode[..] {
        "rules" => {
            let commands = [
                vec!["--no-unicode", "--count-rules", "-f", list, log],
                vec!["--count-rules", "-f", list, log],
            ];
            let [ascii, unicode, peer] = race(&patterns, &text, &commands)?[..] else {
                unreachable!("two commands and the peer")
            };
            let (_, compiling) = timed(|| compile(&patterns, CompileFlags::SINGLEMATCH))?;
            // The first search builds the index, so it is part of getting ready.
            let (_, ready) = timed(|| {
                Ok(flatdfa::scan::ScannerBuilder::new(patterns.clone())
                    .unicode(false)
                    .build()?
                    .searcher()
                    .count(&text[..text.len().min(64 << 10)]))
            })?;
            println!(
                "flatgrep {:.0} MB/s, Vectorscan {:.0} MB/s: {:.2}x; Unicode mode takes {:.2} times as long",
                speed(ascii),
                speed(peer),
                peer / ascii,
                unicode / ascii
            );
            println!(
                "ready in {:.0} ms, Vectorscan in {:.0} ms: {:.1}x",
                ready * 1e3,
                compiling * 1e3,
                compiling / ready
            );
        }
        "each" => {
            let mut logarithms = Vec::new();
            for (name, pattern) in patterns.iter().filter_map(|line| line.split_once(' ')) {
                let raced = race(&[pattern], &text, &[vec!["--no-unicode", "-c", pattern, log]]);
                let Ok(seconds) = raced.inspect_err(|error| println!("{name:12}not timed: {error}")) else {
                    continue;
                };
                println!(
                    "{name:12}{:7.0} MB/s  Vectorscan{:7.0} MB/s{:7.2}x",
                    speed(seconds[0]),
                    speed(seconds[1]),
                    seconds[1] / seconds[0]
                );
                logarithms.push((seconds[1] / seconds[0]).ln());
            }
            println!(
                "{:.2}x Vectorscan over {} rows",
                (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp(),
                logarithms.len()
            );
        }
        _ => bail!("the mode must be rules or each"),
    }
    Ok(())
}
