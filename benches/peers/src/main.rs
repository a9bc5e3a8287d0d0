//! Comparisons with the peers that `cargo test` should not have to build: Vectorscan, PCRE2, Javelin and RE#.
//!
//! It needs Debian's `libvectorscan-dev` and `clang`, and `flatgrep` on the PATH. Contenders take turns, and
//! have to agree on the answer.

mod fields;
#[path = "../../../corpora/generator.rs"]
mod generator;
mod held_out;
mod hunt;
mod made_up;
#[path = "../../speed/prose.rs"]
mod prose;
#[path = "../../speed/queries.rs"]
mod queries;
mod sets;
mod spans;
mod text;
mod vectorscan;

use anyhow::{Result, bail, ensure};
use std::path::Path;
use std::time::Instant;

const USAGE: &str = "usage:
  write FOLDER         rule sets and logs of our own
  rules PATTERNS LOG   all patterns at once, beside Vectorscan
  sets TOML FOLDER OTHER_FOLDER [NAME]
                       the same through RegexSet, one haystack at a time
  each PATTERNS LOG    one at a time, from lines of `name pattern`
  fields TOML FOLDER [GROK_FILE...]
                       parsing lines into groups, beside PCRE2's JIT and Javelin
  spans LOG            find_iter, beside RE#
  text TOML FOLDER [NAME]
                       prose and code, which `texts` writes, beside Javelin and the regex crate
  queries LOG          find_iter, beside those two
  hunt SEED COUNT [PATTERNS...]
                       look for slow patterns, beside the regex crate and PCRE2's JIT";
const RUNS: usize = 15;

fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<(T, f64)> {
    let started = Instant::now();
    Ok((work()?, started.elapsed().as_secs_f64()))
}

fn median(mut seconds: Vec<f64>) -> f64 {
    seconds.sort_by(f64::total_cmp);
    seconds[seconds.len() / 2]
}

/// In MB/s.
fn speed(bytes: usize, seconds: f64) -> f64 {
    bytes as f64 / seconds / 1e6
}

/// The median speed of each of `contenders` on so many `bytes`.
fn race<const N: usize>(
    bytes: usize,
    mut contenders: [&mut dyn FnMut() -> Result<usize>; N],
) -> Result<[f64; N]> {
    let expected = contenders[0]()?;
    let mut seconds = [const { Vec::new() }; N];
    for _ in 0..RUNS {
        for (contender, seconds) in contenders.iter_mut().zip(&mut seconds) {
            let (answer, taken) = timed(contender)?;
            ensure!(
                answer == expected,
                "one answer is {expected}, and another {answer}"
            );
            seconds.push(taken);
        }
    }
    Ok(seconds.map(|seconds| speed(bytes, median(seconds))))
}

fn summarize(peer: &str, ratios: &[f64]) {
    let mean = (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp();
    let lowest = ratios.iter().copied().fold(f64::INFINITY, f64::min);
    println!(
        "{mean:.2}x {peer} over {} rows; lowest {lowest:.2}x",
        ratios.len()
    );
}

fn write(folder: &Path) -> Result<()> {
    std::fs::create_dir_all(folder)?;
    for set in made_up::all().into_iter().chain(held_out::all()) {
        std::fs::write(
            folder.join(set.name).with_extension("txt"),
            set.patterns.join("\n") + "\n",
        )?;
        std::fs::write(folder.join(set.name).with_extension("log"), set.text)?;
    }
    for (name, kind) in generator::Kind::ALL {
        std::fs::write(
            folder.join(name).with_extension("log"),
            generator::generate(kind, made_up::TEXT_SIZE, 1),
        )?;
    }
    Ok(())
}

fn main() -> Result<()> {
    let args: Vec<_> = std::env::args().skip(1).collect();
    match args.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["write", folder] => write(Path::new(folder)),
        ["rules", list, log] => vectorscan::rules(list, log),
        ["sets", rows, folder, other_folder, ref only @ ..] => {
            sets::run(rows, [folder, other_folder].map(Path::new), &only.concat())
        }
        ["each", list, log] => vectorscan::each(list, log),
        ["fields", rows, folder, ref grok_files @ ..] => {
            fields::run(rows, Path::new(folder), grok_files)
        }
        ["spans", log] => spans::run(log),
        ["text", rows, folder, ref only @ ..] => text::run(rows, Path::new(folder), &only.concat()),
        ["queries", log] => text::run_on_log(log),
        ["hunt", seed, count, ref collections @ ..] => {
            let first: u64 = seed.parse()?;
            hunt::run(first..first + count.parse::<u64>()?, collections)
        }
        _ => bail!(USAGE),
    }
}
