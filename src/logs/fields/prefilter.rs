//! Passing over the lines in which a condition cannot hold, before any is parsed.
//!
//! Unless a line has a backslash, and so perhaps an escape, the value of each of its fields stands in it
//! as it is. So `level=error` needs the bytes `error` or a backslash in the line (Palkar and others,
//! "Filter before you parse", VLDB 2018).

use crate::meta::Config;
use crate::scan::Scanner;
use crate::syntax::pattern::{rebuilt, with_looks};
use crate::util::Scope;
use regex_syntax::hir::Hir;

/// A prefilter that passes more than this share of the text costs more than it saves.
const MAX_SHARE: f32 = 0.5;
/// For each chunk in which a prefilter is not run, its share is taken to fall by this factor. So one that
/// passed everything is tried again after 34 chunks.
const FADING: f32 = 0.98;

/// Matches the lines that have `needle`, which is in the default syntax, or a backslash.
fn with_backslash(needle: String, config: &Config) -> Option<Scanner> {
    let mut own = Config::new(vec![needle, r"\\".to_owned()]);
    own.options.cp1252_fallback = config.options.cp1252_fallback;
    own.options.tuning = config.options.tuning;
    Scanner::compile(own).ok()
}

/// The prefilter for a field that has a match of the one pattern of `config`.
pub(super) fn for_pattern(config: &Config) -> Option<Scanner> {
    let pattern = config
        .clone()
        .settled(Scope::Haystack)
        .parse(&config.patterns[0])
        .ok()?;
    let screen = match &pattern.marks {
        Some(marks) => marks.screen(&pattern.hir),
        None => pattern.hir,
    };
    // What is beside a value in its line says nothing about the value.
    let anywhere = with_looks(&screen, &|_| Hir::empty());
    let needle = rebuilt(&anywhere, &mut |_, content| content);
    needle.properties().minimum_len().filter(|&len| len > 0)?;
    with_backslash(needle.to_string(), config)
}

/// The prefilter for a field that is there under this `path`.
pub(super) fn for_key(path: &str, config: &Config) -> Option<Scanner> {
    with_backslash(regex_syntax::escape(last_key(path)), config)
}

/// What a line with `path` has to hold, however the path is nested.
pub(super) fn last_key(path: &str) -> &str {
    path.rsplit('.').next().unwrap_or(path)
}

/// What share of the text each of some prefilters has passed lately, on one thread. It changes only speed.
#[derive(Debug, Default)]
pub(super) struct Shares(Vec<f32>);

impl Shares {
    /// Which of `count` prefilters to run on the next chunk, if any.
    pub(super) fn choose(&mut self, count: usize) -> Option<usize> {
        self.0.resize(count, 0.0);
        for share in &mut self.0 {
            *share *= FADING;
        }
        let best = (0..count).min_by(|&one, &other| self.0[one].total_cmp(&self.0[other]));
        best.filter(|&best| self.0[best] <= MAX_SHARE)
    }

    pub(super) fn record(&mut self, prefilter: usize, passed: usize, all: usize) {
        self.0[prefilter] = passed as f32 / all.max(1) as f32;
    }
}
