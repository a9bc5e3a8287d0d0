//! `RegexSet::matches`, one haystack at a time on one thread, beside Vectorscan.
//!
//! The answers are compared first. PCRE2 settles a difference.

use crate::vectorscan::compile;
use crate::{median, speed, summarize, timed};
use anyhow::{Context, Result, ensure};
use flatdfa::Dialect;
use flatdfa::bytes::{RegexSet, RegexSetBuilder};
use hyperscan::prelude::*;
use std::path::Path;

/// The haystacks are taken from so many bytes at the front of an input.
const TEXT_LEN: usize = 4 << 20;
/// Each contender has this many warm passes, or as many as it takes to fill [`SECONDS`].
const PASSES: usize = 9;
const SECONDS: f64 = 1.5;

struct Row {
    name: String,
    patterns: Vec<String>,
    text: Vec<u8>,
    /// The length of each haystack. Without one, each line is a haystack.
    piece: Option<usize>,
}

/// Our speed over Vectorscan's.
struct Ratios {
    warm: f64,
    first_pass: f64,
    ready: f64,
}

impl Row {
    /// A path with a slash is in the last of `folders`, and any other in the first.
    fn read(row: &toml::Value, folders: [&Path; 2]) -> Result<Self> {
        let name_of = |key: &str| {
            let name = row.get(key).and_then(toml::Value::as_str);
            name.with_context(|| format!("a row has no {key}"))
        };
        let read = |name: &str| {
            let path = folders[usize::from(name.contains('/'))].join(name);
            std::fs::read(&path).with_context(|| path.display().to_string())
        };
        let piece = row.get("piece").and_then(toml::Value::as_integer);
        let rules = name_of("rules")?;
        let mut text = read(name_of("input")?)?;
        text.truncate(TEXT_LEN);
        let short_name = rules.rsplit('/').next().unwrap_or(rules);
        let pieces = piece.map_or("lines".to_owned(), |len| len.to_string());
        let patterns = String::from_utf8(read(rules)?)?;
        Ok(Self {
            name: format!("{} {pieces}", short_name.trim_end_matches(".txt")),
            patterns: patterns.lines().map(String::from).collect(),
            text,
            piece: piece.map(usize::try_from).transpose()?,
        })
    }

    fn haystacks(&self) -> Vec<&[u8]> {
        match self.piece {
            Some(len) => self.text.chunks(len).collect(),
            None => self.text.split(|&byte| byte == b'\n').collect(),
        }
    }

    fn build(&self) -> Result<RegexSet> {
        let mut builder = RegexSetBuilder::new(&self.patterns);
        Ok(builder.dialect(Dialect::Perl).unicode(false).build()?)
    }

    /// Fails if `set` is wrong about any haystack.
    fn check(&self, set: &RegexSet, peer: &Peer) -> Result<()> {
        for (number, haystack) in self.haystacks().into_iter().enumerate() {
            let ours = set.matches(haystack);
            let mut theirs = Vec::new();
            peer.scan(haystack, |rule| theirs.push(rule))?;
            let only_ours = ours.iter().filter(|rule| !theirs.contains(rule));
            let only_theirs = theirs.iter().copied().filter(|&rule| !ours.matched(rule));
            for rule in only_ours.chain(only_theirs) {
                let right = pcre2::bytes::Regex::new(&self.patterns[rule])?.is_match(haystack)?;
                ensure!(
                    ours.matched(rule) == right,
                    "{}: we are wrong about rule {} in haystack {}",
                    self.name,
                    rule + 1,
                    number + 1
                );
            }
        }
        Ok(())
    }

    fn race(&self) -> Result<Ratios> {
        let haystacks = self.haystacks();
        let (peer, compiling) = timed(|| Peer::new(&self.patterns))?;
        // Some parts are built by the first search.
        let (set, ready) = timed(|| {
            let set = self.build()?;
            set.matches(haystacks[0]);
            Ok(set)
        })?;
        let ours = || {
            let matches = haystacks.iter().map(|haystack| set.matches(haystack));
            Ok(matches.map(|matches| matches.iter().count()).sum::<usize>())
        };
        let theirs = || {
            let mut count = 0;
            for haystack in &haystacks {
                peer.scan(haystack, |_| count += 1)?;
            }
            Ok(count)
        };
        let (count, own_first) = timed(ours)?;
        let (_, their_first) = timed(theirs)?;
        self.check(&set, &peer)?;
        let mut own_seconds = Vec::new();
        let mut their_seconds = Vec::new();
        let passes = (SECONDS / (own_first + their_first)) as usize;
        for _ in 0..passes.clamp(1, PASSES) {
            own_seconds.push(timed(ours)?.1);
            their_seconds.push(timed(theirs)?.1);
        }
        let [own, their] = [own_seconds, their_seconds].map(median);
        let ratios = Ratios {
            warm: their / own,
            first_pass: their_first / own_first,
            ready: compiling / ready,
        };
        println!(
            "{:18}{:8.1} MB/s, Vectorscan{:8.1}:{:6.2}x warm,{:6.2}x at first,{:6.1}x ready;{:6.1} MB,{:6.1} matches",
            self.name,
            speed(self.text.len(), own),
            speed(self.text.len(), their),
            ratios.warm,
            ratios.first_pass,
            ratios.ready,
            flatdfa::internal::scratch_size(&set) as f64 / 1e6,
            count as f64 / haystacks.len() as f64,
        );
        Ok(ratios)
    }
}

struct Peer {
    database: BlockDatabase,
    scratch: Scratch,
}

impl Peer {
    fn new(patterns: &[String]) -> Result<Self> {
        let patterns: Vec<_> = patterns.iter().map(String::as_str).collect();
        let database = compile(&patterns, CompileFlags::SINGLEMATCH)?;
        let scratch = database.alloc_scratch()?;
        Ok(Self { database, scratch })
    }

    fn scan(&self, haystack: &[u8], mut on_rule: impl FnMut(usize)) -> Result<()> {
        let on_match = |rule, _, _, _| {
            on_rule(rule as usize);
            Matching::Continue
        };
        Ok(self.database.scan(haystack, &self.scratch, on_match)?)
    }
}

/// Races the rows of the file `rows` whose names contain `only`.
pub fn run(rows: &str, folders: [&Path; 2], only: &str) -> Result<()> {
    let table: toml::Table = std::fs::read_to_string(rows)?.parse()?;
    let rows = table.get("rows").and_then(toml::Value::as_array);
    let mut all = Vec::new();
    for row in rows.context("the file has no list of rows")? {
        let row = Row::read(row, folders)?;
        if row.name.contains(only) {
            all.push(row.race()?);
        }
    }
    let of_all = |ratio: fn(&Ratios) -> f64| all.iter().map(ratio).collect::<Vec<_>>();
    summarize("Vectorscan, warm,", &of_all(|ratios| ratios.warm));
    summarize("Vectorscan, at first,", &of_all(|ratios| ratios.first_pass));
    summarize("as soon ready", &of_all(|ratios| ratios.ready));
    Ok(())
}
