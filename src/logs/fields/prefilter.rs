//! Passing over the lines in which a condition cannot hold, before any is parsed.
//!
//! Unless a line has a backslash, and so perhaps an escape, the value of each of its fields stands in it
//! as it is. So `level=error` needs the bytes `error` or a backslash in the line (Palkar and others,
//! "Filter before you parse", VLDB 2018). The two usual escapes, `\"` and `\n`, cannot spell a part of
//! `error`, so they need not pass.

use crate::analysis::reach::Reach;
use crate::meta::Config;
use crate::scan::Scanner;
use crate::syntax::pattern::{rebuilt, with_looks};
use crate::util::Scope;
use regex_syntax::hir::Hir;
use std::ops::Range;
use std::sync::Arc;

/// A prefilter that passes more than this share of the text costs more than it saves.
const MAX_SHARE: f32 = 0.5;
/// For each chunk in which a prefilter is not run, its share is taken to fall by this factor. So one that
/// passed everything is tried again after 34 chunks.
const FADING: f32 = 0.98;

/// How each escape of JSON or logfmt starts, but for `\"` and `\n`. Each is a pattern of its own, so
/// that it is searched for by both its bytes: a backslash alone can be frequent.
const RARE_ESCAPES: [&str; 8] = [r"\\", r"\/", r"\b", r"\f", r"\r", r"\t", r"\u", r"\x"];

/// What a line has to hold for a field to pass a test.
#[derive(Clone, Debug)]
pub(super) struct FieldPrefilter {
    /// Matches every such line.
    pub(super) of_lines: Arc<Scanner>,
    /// Matches every such line that has no backslash, also within a container's wrapper.
    pub(super) of_wrapped: Option<Arc<Scanner>>,
}

/// The prefilter for lines that have `needle`, or an escape that could spell a part of it.
fn with_escapes(needle: &Hir, config: &Config) -> Option<FieldPrefilter> {
    let compile = |escapes: &[&str]| {
        let escapes = escapes.iter().map(|escape| regex_syntax::escape(escape));
        let mut own = Config::new([needle.to_string()].into_iter().chain(escapes).collect());
        own.options.cp1252_fallback = config.options.cp1252_fallback;
        own.options.tuning = config.options.tuning;
        Scanner::compile(own).ok().map(Arc::new)
    };
    let bytes = Reach::of(needle).bytes;
    Some(if bytes.contains(b'"') || bytes.contains(b'\n') {
        FieldPrefilter {
            of_lines: compile(&[r"\"])?,
            of_wrapped: None,
        }
    } else {
        FieldPrefilter {
            of_lines: compile(&RARE_ESCAPES)?,
            of_wrapped: compile(&[]),
        }
    })
}

/// The prefilter for a field that has a match of the one pattern of `config`.
pub(super) fn for_pattern(config: &Config) -> Option<FieldPrefilter> {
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
    with_escapes(&needle, config)
}

/// The prefilter for a field that is there under this `path`.
pub(super) fn for_key(path: &str, config: &Config) -> Option<FieldPrefilter> {
    with_escapes(&Hir::literal(last_key(path).as_bytes()), config)
}

/// What a line with `path` has to hold, however the path is nested.
pub(super) fn last_key(path: &str) -> &str {
    path.rsplit('.').next().unwrap_or(path)
}

/// What share of the text each of some prefilters has passed lately, on one thread. It changes only speed.
#[derive(Debug, Default)]
pub(super) struct Shares(Vec<f32>);

impl Shares {
    /// The lines of `text` that the best of `prefilters` passes, or `None` if none is worth running. It
    /// has to be given the same prefilters each time.
    pub(super) fn filter(
        &mut self,
        prefilters: &[Arc<Scanner>],
        text: &[u8],
    ) -> Option<Vec<Range<usize>>> {
        self.0.resize(prefilters.len(), 0.0);
        for share in &mut self.0 {
            *share *= FADING;
        }
        let all = self.0.iter_mut().zip(prefilters);
        let (share, best) = all.min_by(|one, other| one.0.total_cmp(other.0))?;
        if *share > MAX_SHARE {
            return None;
        }
        let passed: Vec<_> = best.searcher().lines(text).collect();
        *share = passed.iter().map(Range::len).sum::<usize>() as f32 / text.len().max(1) as f32;
        Some(passed)
    }
}
