//! The compiled patterns of one run.

use crate::args::Args;
use crate::common::decode::{Encoding, shown};
use crate::common::patterns::{Meaning, Patterns, explain};
use crate::common::{PROGRAM, describe};
use anyhow::{Context, Result, anyhow, bail, ensure};
use flatdfa::scan::{Scanner, ScannerBuilder};
use std::io::{Read, Write};
use std::path::Path;

#[derive(Debug)]
pub(crate) struct Query {
    pub(crate) scanner: Scanner,
    pub(crate) invert: bool,
    /// Each must match too, or, if it is marked false, must not.
    pub(crate) conditions: Vec<(Scanner, bool)>,
    pub(crate) record_start: Option<Scanner>,
}

impl Query {
    /// Takes the first operand out of `args` if no option gives a pattern.
    pub(crate) fn new(args: &mut Args) -> Result<Self> {
        let mut patterns = args.sources.gather(&args.matches, args.encoding)?;
        if args.sources.is_empty() && args.compiled.is_none() {
            ensure!(
                !args.operands.is_empty(),
                "no pattern was given\nusage: flatgrep [OPTIONS] PATTERN [PATH...]; see flatgrep --help"
            );
            let pattern = args.operands.remove(0).into_string();
            patterns.add_argument(
                "pattern",
                &pattern.map_err(|_| {
                    anyhow!("the pattern is not UTF-8\nhint: write a raw byte as (?-u:\\xFF)")
                })?,
            );
        }
        let configure = |builder: &mut ScannerBuilder, meaning: &Meaning| {
            meaning.apply(builder);
            args.machinery.apply(builder);
            (args.encoding == Encoding::Raw).then(|| builder.windows_1252_fallback(false));
        };
        let compile = |role, texts: &[String], meaning: &Meaning| {
            let mut patterns = Patterns::default();
            texts.iter().for_each(|text| patterns.add_argument(role, text));
            patterns.compile(|builder| configure(builder, meaning))
        };

        let scanner = match &args.compiled {
            Some(_) if !args.sources.is_empty() => {
                bail!("--compiled cannot be used with -e, -f or --rules: the file has the patterns")
            }
            Some(path) => {
                load(path, |builder| configure(builder, &args.meaning)).with_context(|| shown(path))?
            }
            None => patterns.compile(|builder| configure(builder, &args.meaning))?,
        };
        let required =
            args.and.chunks(1).map(|one| Ok((compile("--and pattern", one, &args.meaning)?, true)));
        let forbidden =
            (!args.not.is_empty()).then(|| Ok((compile("--not pattern", &args.not, &args.meaning)?, false)));
        // The start of a record belongs to the log's format, not to the question, so -i, -F and -w leave it alone.
        let mut plain = Meaning::default();
        plain.no_unicode = args.meaning.no_unicode;
        let record_start = args
            .record
            .as_ref()
            .map(|text| compile("--record pattern", std::slice::from_ref(text), &plain))
            .transpose()?;
        Ok(Self {
            scanner,
            invert: args.invert_match,
            conditions: required.chain(forbidden).collect::<Result<_>>()?,
            record_start,
        })
    }

    /// After a search that found nothing: names habits from other tools that cannot work here.
    pub(crate) fn explain_silence(&self, args: &Args) {
        let ([pattern], false) = (
            self.scanner.patterns(),
            args.meaning.fixed_strings || args.quiet || args.no_messages || self.invert,
        ) else {
            return;
        };
        let escapes = |wanted: &str| {
            pattern.split(r"\\").any(|piece| piece.replace(&format!("^{wanted}"), "").contains(wanted))
        };
        let hint = match () {
            () if escapes(r"\n") => r"lines are matched one by one, so \n matches nothing; see --record",
            () if escapes(r"\|") => r"\| is a plain bar here; a choice is written a|b, as in grep -E",
            () => return,
        };
        _ = writeln!(std::io::stderr(), "{PROGRAM}: hint: {hint}");
    }
}

fn load(path: &Path, configure: impl FnOnce(&mut ScannerBuilder)) -> Result<Scanner> {
    /// Enough to see that a log or a device was named by mistake, before all of it is read.
    const FRONT: u64 = 64;

    let read = |file: std::fs::File| {
        let mut bytes = Vec::new();
        (&file).take(FRONT).read_to_end(&mut bytes)?;
        if !matches!(ScannerBuilder::from_bytes(&bytes), Err(flatdfa::LoadError::NotAMatcher)) {
            (&file).read_to_end(&mut bytes)?;
        }
        Ok(bytes)
    };
    let bytes = std::fs::File::open(path).and_then(read).map_err(|error| anyhow!(describe(&error)))?;
    let mut builder = ScannerBuilder::from_bytes(&bytes)?;
    configure(&mut builder);
    builder.build().map_err(explain)
}
