//! `flatgrep`, as a whole process on one thread, beside Vectorscan's scan alone.
//!
//! Vectorscan gets the quicker of two ways that give the right count: a call for each line, or one
//! for the whole text.

use crate::{RUNS, median, speed, summarize, timed};
use anyhow::{Context, Result, ensure};
use hyperscan::prelude::*;
use std::process::Command;

/// Getting ready includes a search of so much text, since the first search builds the index.
const FIRST_SEARCH: usize = 64 << 10;

pub fn compile(patterns: &[&str], flags: CompileFlags) -> Result<BlockDatabase> {
    let one = |(id, pattern): (usize, &&str)| {
        Ok(Pattern {
            id: Some(id),
            ..Pattern::with_flags(*pattern, flags | CompileFlags::ALLOWEMPTY)?
        })
    };
    Ok(Patterns(
        patterns
            .iter()
            .enumerate()
            .map(one)
            .collect::<Result<_>>()?,
    )
    .build()?)
}

fn count_by_line(database: &BlockDatabase, text: &[u8], patterns: usize) -> Result<Vec<u64>> {
    let scratch = database.alloc_scratch()?;
    let mut counts = vec![0; patterns];
    let mut start = 0;
    for end in memchr::memchr_iter(b'\n', text) {
        database.scan(
            &text[std::mem::replace(&mut start, end + 1)..end],
            &scratch,
            |id, _, _, _| {
                counts[id as usize] += 1;
                Matching::Continue
            },
        )?;
    }
    Ok(counts)
}

fn count_at_once(database: &BlockDatabase, text: &[u8], patterns: usize) -> Result<Vec<u64>> {
    let scratch = database.alloc_scratch()?;
    let mut counts = vec![0; patterns];
    let mut counted_to = vec![0; patterns];
    database.scan(text, &scratch, |id, _, end, _| {
        let id = id as usize;
        let end = end as usize;
        if end >= counted_to[id] {
            counts[id] += 1;
            counted_to[id] =
                memchr::memchr(b'\n', &text[end..]).map_or(usize::MAX, |rest| end + rest + 1);
        }
        Matching::Continue
    })?;
    Ok(counts)
}

/// It decides where the other two differ. With AVX-512, Vectorscan 5.4.9 overlooks some matches.
fn count_by_pcre2(pattern: &str, text: &[u8]) -> Result<u64> {
    let regex = pcre2::bytes::Regex::new(pattern)?;
    let mut count = 0;
    for line in text
        .strip_suffix(b"\n")
        .unwrap_or(text)
        .split(|&byte| byte == b'\n')
    {
        count += u64::from(regex.is_match(line)?);
    }
    Ok(count)
}

fn flatgrep(args: &[&str]) -> Result<Vec<u64>> {
    let output = Command::new("flatgrep")
        .arg("-j1")
        .args(args)
        .output()
        .context("flatgrep must be on the PATH")?;
    ensure!(
        matches!(output.status.code(), Some(0 | 1)),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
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
    for (number, (theirs, ours)) in counts.iter().zip(&expected).enumerate() {
        if theirs != ours {
            let right = count_by_pcre2(patterns[number], text)?;
            ensure!(
                *ours == right,
                "pattern {} matches {right} lines, but we count {ours}",
                number + 1
            );
            println!(
                "pattern {} matches {right} lines, but Vectorscan counts {theirs}",
                number + 1
            );
        }
    }
    let is_better = |database: &_| {
        timed(|| count_at_once(database, text, patterns.len()))
            .is_ok_and(|(counts, seconds)| counts == expected && seconds < line_seconds)
    };
    let at_once = compile(patterns, CompileFlags::MULTILINE)
        .ok()
        .filter(is_better);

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

/// How many lines each pattern of the file `list` matches.
pub fn rules(list: &str, log: &str) -> Result<()> {
    let patterns = std::fs::read_to_string(list)?;
    let text = std::fs::read(log)?;
    let patterns: Vec<_> = patterns.lines().collect();
    // Start-up is what the same command takes for the first lines alone.
    let head_len =
        memchr::memrchr(b'\n', &text[..text.len().min(FIRST_SEARCH)]).map_or(0, |end| end + 1);
    let head = std::env::temp_dir().join(format!("flatdfa-peers-{}", std::process::id()));
    std::fs::write(&head, &text[..head_len])?;
    let commands = [
        log,
        head.to_str()
            .context("the temporary folder's name is not UTF-8")?,
    ]
    .map(|log| {
        [
            vec!["-P", "--no-unicode", "--count-rules", "-f", list, log],
            vec!["-P", "--count-rules", "-f", list, log],
        ]
    });
    let seconds = race(&patterns, &text, commands.as_flattened());
    std::fs::remove_file(&head)?;
    let [ascii, unicode, ascii_ready, unicode_ready, peer] = seconds?[..] else {
        unreachable!("four commands and the peer")
    };
    let [ascii, unicode] = [ascii - ascii_ready, unicode - unicode_ready]
        .map(|seconds| speed(text.len() - head_len, seconds));
    let peer = speed(text.len(), peer);
    println!(
        "flatgrep {ascii:.0} MB/s, in Unicode mode {unicode:.0} MB/s, Vectorscan {peer:.0} MB/s: {:.2}x and {:.2}x",
        ascii / peer,
        unicode / peer
    );
    let ready = ascii_ready.max(unicode_ready);
    let (_, compiling) = timed(|| compile(&patterns, CompileFlags::SINGLEMATCH))?;
    println!(
        "ready in {:.0} ms, Vectorscan in {:.0} ms: {:.1}x",
        ready * 1e3,
        compiling * 1e3,
        compiling / ready
    );
    Ok(())
}

/// How many lines match, for one pattern at a time. A line of `list` is `name pattern`.
pub fn each(list: &str, log: &str) -> Result<()> {
    let patterns = std::fs::read_to_string(list)?;
    let text = std::fs::read(log)?;
    let mut ratios = Vec::new();
    for (name, pattern) in patterns.lines().filter_map(|line| line.split_once(' ')) {
        let raced = race(
            &[pattern],
            &text,
            &[vec!["--no-unicode", "-c", pattern, log]],
        );
        let Ok(seconds) = raced.inspect_err(|error| println!("{name:12}not timed: {error}")) else {
            continue;
        };
        let [ours, peer] = [0, 1].map(|place| speed(text.len(), seconds[place]));
        println!(
            "{name:12}{ours:7.0} MB/s  Vectorscan{peer:7.0} MB/s{:7.2}x",
            ours / peer
        );
        ratios.push(ours / peer);
    }
    summarize("Vectorscan", &ratios);
    Ok(())
}
