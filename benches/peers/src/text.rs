//! Prose, code and short haystacks, beside Javelin and the `regex` crate. `text.toml` describes the rows.

use crate::queries::QUERIES;
use crate::{race, summarize, timed};
use anyhow::{Context, Result, bail};
use std::ops::ControlFlow::Continue;
use std::path::Path;

/// A short haystack is searched over and over, until this many bytes have been.
const LEAST_BYTES: usize = 100_000;

#[derive(Clone, Copy, Debug)]
enum Work {
    Count,
    /// The lengths of all matches.
    Spans,
    /// The groups that take part in each match.
    Groups,
    /// The same, line by line.
    Fields,
}

struct Row<'a> {
    pattern: String,
    is_unicode: bool,
    work: Work,
    haystacks: Vec<&'a [u8]>,
}

/// The answer of an engine with the API of the `regex` crate.
macro_rules! searcher {
    ($engine:ident, $row:expr) => {{
        let row: &Row<'_> = $row;
        let regex = $engine::bytes::RegexBuilder::new(&row.pattern)
            .unicode(row.is_unicode)
            .size_limit(1 << 30)
            .build()?;
        let mut groups = regex.capture_locations();
        let mut search = move |haystack: &[u8]| match row.work {
            Work::Count => regex.find_iter(haystack).count(),
            Work::Spans => regex.find_iter(haystack).map(|found| found.len()).sum(),
            Work::Groups | Work::Fields => {
                let mut count = 0;
                let mut at = 0;
                while let Some(found) = regex.captures_read_at(&mut groups, haystack, at) {
                    count += (0..groups.len())
                        .filter(|&group| groups.get(group).is_some())
                        .count();
                    at = found.end();
                }
                count
            }
        };
        move || Ok(row.haystacks.iter().map(|haystack| search(haystack)).sum())
    }};
}

fn javelin<'a>(row: &'a Row<'_>) -> Result<impl FnMut() -> Result<usize> + 'a> {
    let regex = javelin_pattern::bytes::RegexBuilder::new()
        .utf(row.is_unicode)
        .ucp(row.is_unicode)
        .unicode_case(row.is_unicode)
        .build(&row.pattern)?;
    Ok(move || {
        let mut sum = 0;
        let mut add = |more| {
            sum += more;
            Continue::<()>(())
        };
        for haystack in &row.haystacks {
            _ = match row.work {
                Work::Count => regex.scan(haystack, |_| add(1)),
                Work::Spans => regex.scan(haystack, |found| add(found.range().len())),
                Work::Groups | Work::Fields => {
                    regex.scan_captures(haystack, |groups| add(groups.iter().flatten().count()))
                }
            };
        }
        Ok(sum)
    })
}

/// Our speed over that of each peer, as rows come.
#[derive(Default)]
struct Ratios {
    javelin: Vec<f64>,
    regex: Vec<f64>,
}

impl Ratios {
    /// Javelin misses some matches, so a row on which the answers differ is left out.
    fn add(&mut self, name: &str, row: &Row<'_>) {
        if let Err(error) = self.try_add(name, row) {
            println!("{name:20}not timed: {error:#}");
        }
    }

    fn try_add(&mut self, name: &str, row: &Row<'_>) -> Result<()> {
        let bytes = row.haystacks.iter().map(|haystack| haystack.len()).sum();
        let mut ours = searcher!(flatdfa, row);
        let mut regex = searcher!(regex, row);
        let mut line = format!("{name:20}");
        // A row on which the `regex` crate is very slow would take most of the run.
        if timed(&mut regex)?.1 < 0.1 {
            let [own, peer] =
                race(bytes, [&mut ours, &mut regex]).context("beside the regex crate")?;
            self.regex.push(own / peer);
            line += &format!("regex{peer:8.0}{:7.2}x", own / peer);
        }
        let [own, peer] = race(bytes, [&mut ours, &mut javelin(row)?]).context("beside Javelin")?;
        self.javelin.push(own / peer);
        println!(
            "{line:44}Javelin{peer:8.0}{:7.2}x{own:8.0} MB/s",
            own / peer
        );
        Ok(())
    }

    fn summarize(&self) {
        summarize("Javelin", &self.javelin);
        summarize("the regex crate", &self.regex);
    }
}

/// `haystack` with each `{N*text}` written out.
fn written_out(haystack: &str) -> String {
    let copies = |parts: &flatdfa::Captures<'_>| parts[2].repeat(parts[1].parse().unwrap_or(1));
    let repeat = flatdfa::regex!(r"\{([0-9]{1,9})\*([^}]*)\}");
    repeat.replace_all(haystack, copies).into_owned()
}

/// Each `nth` of the words with at least so many `letters`, the longest first so that each can match.
fn alternation(folder: &Path, letters: usize, nth: usize) -> Result<String> {
    let all = std::fs::read_to_string(folder.join("words.txt"))?;
    let is_taken =
        |word: &&str| word.len() >= letters && word.bytes().all(|byte| byte.is_ascii_lowercase());
    let mut words: Vec<_> = all.lines().filter(is_taken).step_by(nth).collect();
    words.sort_by_key(|word| std::cmp::Reverse(word.len()));
    Ok(words.join("|"))
}

/// Measures the `rows` whose names have `only` in them.
pub fn run(rows: &str, folder: &Path, only: &str) -> Result<()> {
    let rows: toml::Table = std::fs::read_to_string(rows)?.parse()?;
    let mut ratios = Ratios::default();
    for (name, table) in rows.iter().filter(|(name, _)| name.contains(only)) {
        let missing = |key: &str| format!("{name} has no {key}");
        let string = |key| {
            table
                .get(key)
                .and_then(toml::Value::as_str)
                .with_context(|| missing(key))
        };
        let number = |key| {
            table
                .get(key)
                .and_then(toml::Value::as_integer)
                .with_context(|| missing(key))
        };
        let text = match string("haystack") {
            Ok(haystack) => written_out(haystack).into_bytes(),
            Err(_) => std::fs::read(folder.join(string("text")?))?,
        };
        let work = match string("work")? {
            "count" => Work::Count,
            "spans" => Work::Spans,
            "groups" => Work::Groups,
            "fields" => Work::Fields,
            other => bail!("{name} has the unknown work {other}"),
        };
        let row = Row {
            pattern: match string("pattern")? {
                "{words}" => {
                    alternation(folder, number("letters")? as usize, number("nth")? as usize)?
                }
                pattern => pattern.to_owned(),
            },
            is_unicode: table.get("unicode").and_then(toml::Value::as_bool) == Some(true),
            work,
            haystacks: match work {
                Work::Fields => text.split(|&byte| byte == b'\n').collect(),
                _ => vec![&text[..]; LEAST_BYTES.div_ceil(text.len())],
            },
        };
        ratios.add(name, &row);
    }
    ratios.summarize();
    Ok(())
}

/// Measures `find_iter` with the queries of our other benchmarks, on the first 8 MiB of `log`.
pub fn run_on_log(log: &str) -> Result<()> {
    let text = std::fs::read(log)?;
    let mut ratios = Ratios::default();
    for (name, pattern) in QUERIES {
        let row = Row {
            pattern: pattern.to_owned(),
            is_unicode: false,
            work: Work::Spans,
            haystacks: vec![&text[..text.len().min(8 << 20)]],
        };
        ratios.add(name, &row);
    }
    ratios.summarize();
    Ok(())
}
