//! Parsing each line into its groups on one thread, beside PCRE2's JIT and Javelin.
//!
//! A row is a TOML table with a `file` and a `pattern`. `captures_read` and the JIT get lines that
//! are already split. `logs` gets the whole text, and gives records with numbers and named fields.

use crate::{race, summarize};
use anyhow::{Context, Result};
use flatdfa::Dialect;
use flatdfa::logs::{Event, QueryBuilder, Source};
use flatdfa::scan::ScannerBuilder;
use std::collections::HashMap;
use std::ops::ControlFlow::{Break, Continue};
use std::path::Path;

/// An escape, a class, or the opening of a group.
const PIECES: &str = r"\\.|\[(?:\\.|[^\]])+\]|\(\??";

/// `pattern` in which only the named groups capture.
fn without_unnamed_groups(pattern: &str) -> Result<String> {
    let plain = |piece: &flatdfa::Captures<'_>| match &piece[0] {
        "(" => "(?:".to_owned(),
        other => other.to_owned(),
    };
    Ok(flatdfa::Regex::new(PIECES)?
        .replace_all(pattern, plain)
        .into_owned())
}

/// `pattern` with a name for each group, which makes it a field.
fn with_names(pattern: &str) -> Result<String> {
    let pieces = flatdfa::Regex::new(PIECES)?;
    let mut count = 0;
    let name = |piece: &flatdfa::Captures<'_>| {
        count += 1;
        if &piece[0] == "(" {
            format!("(?<g{count}>")
        } else {
            piece[0].to_owned()
        }
    };
    Ok(pieces.replace_all(pattern, name).into_owned())
}

/// A grok `pattern` as PCRE2 takes it, with each reference replaced.
fn expanded(pattern: &str, definitions: &HashMap<&str, &str>) -> String {
    let replace = |reference: &flatdfa::Captures<'_>| {
        let open = reference
            .get(2)
            .map_or("?:".to_owned(), |field| format!("?<{}>", field.as_str()));
        format!(
            "({open}{})",
            expanded(definitions[&reference[1]], definitions)
        )
    };
    flatdfa::regex!(r"%\{(\w+)(?::(\w+))?(?::\w+)?\}")
        .replace_all(pattern, replace)
        .into_owned()
}

/// The speeds of `captures_read`, of `logs`, of the JIT and of Javelin. Each adds up the lengths of the groups.
/// With `grok`, the pattern uses those definitions.
fn row(pattern: &str, grok: Option<&str>, text: &[u8]) -> Result<[f64; 4]> {
    let lines: Vec<_> = text
        .strip_suffix(b"\n")
        .unwrap_or(text)
        .split(|&byte| byte == b'\n')
        .collect();
    macro_rules! by_line {
        ($regex:expr, $is_match:expr) => {{
            let regex = $regex;
            let lines = &lines;
            let mut groups = regex.capture_locations();
            move || {
                let mut sum = 0;
                for line in lines {
                    if $is_match(regex.captures_read(&mut groups, line))? {
                        let spans = (1..groups.len()).filter_map(|group| groups.get(group));
                        sum += spans.map(|(start, end)| end - start).sum::<usize>();
                    }
                }
                Ok(sum)
            }
        }};
    }
    let (dialect, definitions) = grok.map_or((Dialect::Regex, ""), |text| (Dialect::Grok, text));
    let (named, for_peer) = if grok.is_some() {
        let definitions = definitions
            .lines()
            .filter_map(|line| line.split_once(' '))
            .collect();
        // Only named groups capture, and they may share a name.
        (
            pattern.to_owned(),
            format!(
                "(?J){}",
                without_unnamed_groups(&expanded(pattern, &definitions))?
            ),
        )
    } else {
        (with_names(pattern)?, pattern.to_owned())
    };
    let mut regex = flatdfa::bytes::RegexBuilder::new(pattern);
    regex
        .unicode(false)
        .dialect(dialect)
        .grok_patterns("definitions", definitions);
    let mut ours = by_line!(regex.build()?, |found: Option<_>| anyhow::Ok(
        found.is_some()
    ));
    let peer = pcre2::bytes::RegexBuilder::new()
        .jit(true)
        .build(&for_peer)?;
    let mut peer = by_line!(peer, |found: Result<Option<_>, _>| found
        .map(|found| found.is_some()));
    let mut scanner = ScannerBuilder::new([named]);
    scanner
        .unicode(false)
        .dialect(dialect)
        .grok_patterns("definitions", definitions);
    let query = QueryBuilder::new(scanner.build()?).build()?;
    let mut records = || {
        let mut sum = 0;
        query.scan(Source::slice(text).threads(1), |event| {
            if let Event::Found(record) = event {
                sum += record.fields().map(|(_, text)| text.len()).sum::<usize>();
            }
            Continue(())
        });
        Ok(sum)
    };
    // Javelin knows groups only by their numbers.
    let numbered =
        flatdfa::regex!(r"\(\?<\w+>").replace_all(for_peer.trim_start_matches("(?J)"), "(");
    let javelin = javelin_pattern::bytes::Regex::new(&numbered)?;
    let mut javelin = || {
        let mut sum = 0;
        for line in &lines {
            _ = javelin.scan_captures(line, |groups| {
                let spans = groups.iter().skip(1).flatten();
                sum += spans.map(|group| group.range().len()).sum::<usize>();
                Break(())
            });
        }
        Ok(sum)
    };
    race(
        text.len(),
        [&mut ours, &mut records, &mut peer, &mut javelin],
    )
}

pub fn run(rows: &str, folder: &Path, grok_files: &[&str]) -> Result<()> {
    let grok = grok_files
        .iter()
        .map(std::fs::read_to_string)
        .collect::<Result<Vec<_>, _>>()?
        .join("\n");
    let grok = (!grok_files.is_empty()).then_some(&*grok);
    let rows: toml::Table = std::fs::read_to_string(rows)?.parse()?;
    let mut ratios = [const { Vec::new() }; 3];
    for (name, table) in &rows {
        let field = |key| {
            table
                .get(key)
                .and_then(toml::Value::as_str)
                .with_context(|| format!("{name} has no {key}"))
        };
        let [ours, records, peer, javelin] = row(
            field("pattern")?,
            grok,
            &std::fs::read(folder.join(field("file")?))?,
        )
        .context(name.clone())?;
        println!(
            "{name:18}{ours:6.0} MB/s{:6.2}x   logs{records:6.0} MB/s{:6.2}x   JIT{peer:6.0} MB/s   Javelin{javelin:6.0} MB/s",
            ours / peer,
            records / peer
        );
        ratios[0].push(ours / peer);
        ratios[1].push(records / peer);
        ratios[2].push(ours / javelin);
    }
    summarize("the JIT with captures_read", &ratios[0]);
    summarize("the JIT through logs", &ratios[1]);
    summarize("Javelin with captures_read", &ratios[2]);
    Ok(())
}
