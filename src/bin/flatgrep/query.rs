//! From the options to the query.

use crate::args::Args;
use crate::common::patterns::{self, LineEnds, explain};
use crate::common::{describe, terminal::escaped, terminal::escaped_path};
use crate::hints;
use anyhow::{Context, Result, anyhow, bail, ensure};
use flatdfa::logs::{Condition, Encoding, Patterns, QueryBuilder};
use flatdfa::scan::{Extent, Scanner, ScannerBuilder};
use std::io::Read;
use std::path::Path;

/// Takes the first operand out of `args` if no option gives a pattern.
pub(crate) fn compile(args: &mut Args) -> Result<QueryBuilder> {
    let line_ends = if args.multiline {
        LineEnds::Match
    } else {
        LineEnds::Separate
    };
    let mut main = args
        .sources
        .gather(&args.matches, args.encoding, line_ends)?;
    let is_without_pattern = !args.has_patterns() && !args.conditions.is_empty();
    if !args.has_patterns() && !is_without_pattern {
        ensure!(
            !args.operands.is_empty(),
            "no pattern was given\nusage: flatgrep [OPTIONS] PATTERN [PATH...]; see flatgrep --help"
        );
        let pattern = args.operands.remove(0);
        hints::about_operand(args, pattern.as_ref());
        line_ends.add(
            &mut main,
            "pattern",
            pattern
                .to_str()
                .context("the pattern is not UTF-8\nhint: write a raw byte as (?-u:\\xFF)")?,
        );
    }
    let configure = |builder: &mut ScannerBuilder, is_question: bool| {
        // `--record` describes the log's format, not the search, so -i, -F and -w do not apply to
        // it.
        if is_question {
            args.meaning.apply(builder);
        } else {
            args.meaning
                .syntax
                .apply(builder.unicode(!args.meaning.no_unicode));
        }
        args.machinery.apply(builder);
        if args.encoding == Encoding::NONE {
            builder.windows_1252_fallback(false);
        }
    };
    let compile = |role, texts: &[String], is_question| {
        let mut patterns = Patterns::default();
        for text in texts {
            let line_ends = if is_question {
                line_ends
            } else {
                LineEnds::Separate
            };
            line_ends.add(&mut patterns, role, text);
        }
        patterns::compile(&patterns, |builder| configure(builder, is_question))
    };

    let mut query = QueryBuilder::new(match &args.compiled {
        Some(_) if !args.sources.is_empty() => {
            bail!("--compiled cannot be used with -e, -f or --rules: the file has the patterns")
        }
        Some(path) => {
            load(path, |builder| configure(builder, true)).with_context(|| escaped_path(path))?
        }
        None => patterns::compile(&main, |builder| configure(builder, true))?,
    });
    // No line matches an empty list of patterns, so its inverse selects them all.
    query
        .invert(args.invert_match || is_without_pattern)
        .multiline(args.multiline)
        .columns(args.columns())
        .byte_range(args.byte_range.clone().unwrap_or(0..u64::MAX));
    crate::time::apply(args, &mut query)?;
    for condition in args.and.chunks(1) {
        query.and(compile("--and pattern", condition, true)?);
    }
    if !args.not.is_empty() {
        query.not(compile("--not pattern", &args.not, true)?);
    }
    for text in &args.conditions {
        // The pattern of a condition is always one, and may match anywhere in its field.
        let condition = Condition::new(text, |builder| {
            configure(builder, true);
            builder.fixed_strings(false).extent(Extent::Anywhere);
        });
        query.filter(
            condition
                .map_err(|error| anyhow!(escaped(&format!("bad --where '{text}': {error}"))))?,
        );
    }
    if args.record.is_some() {
        query.record_start(compile("--record pattern", args.record.as_slice(), false)?);
    }
    Ok(query)
}

fn load(path: &Path, configure: impl FnOnce(&mut ScannerBuilder)) -> Result<Scanner> {
    /// Enough to see that a log or a device was named by mistake, before all of it is read.
    const FRONT: u64 = 64;

    let read = |file: std::fs::File| {
        let mut bytes = Vec::new();
        (&file).take(FRONT).read_to_end(&mut bytes)?;
        if !matches!(
            ScannerBuilder::from_bytes(&bytes),
            Err(flatdfa::LoadError::NotAMatcher)
        ) {
            (&file).read_to_end(&mut bytes)?;
        }
        Ok(bytes)
    };
    let bytes = std::fs::File::open(path)
        .and_then(read)
        .map_err(|error| anyhow!(describe(&error)))?;
    let mut builder = ScannerBuilder::from_bytes(&bytes)?;
    configure(&mut builder);
    builder.build().map_err(explain)
}
