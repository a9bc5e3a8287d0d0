//! Searching one input: what the workers do with each chunk, and what becomes of it in order.

use crate::args::Args;
use crate::common::decode::{Content, Decoded};
use crate::common::{describe, size, terminal::escaped_path};
use crate::context::{Carry, Layout, Placed, Rules};
use crate::input::{self, Input};
use crate::map::Map;
use crate::output::{self, Piece, Totals};
use crate::print::{Format, Printer};
use crate::progress::Progress;
use crate::query::Query;
use crate::report::Report;
use crate::schedule::Threads;
use crate::select::count_line_ends;
use crate::tally::{Gains, Tallies};
use crate::walk::{Entry, Walk};
use crate::{follow, json};
use flatdfa::scan::{Chunk, Chunks, Turn};
use std::io;
use std::ops::ControlFlow::{self, Break, Continue};
use std::ops::Range;
use std::path::Path;

pub(crate) type Put<'a> = &'a mut (dyn FnMut(Piece) -> ControlFlow<()> + Send);

#[derive(Debug)]
pub(crate) struct Search {
    pub(crate) args: Args,
    pub(crate) query: Query,
    pub(crate) report: Report,
    pub(crate) format: Format,
    pub(crate) threads: Threads,
    pub(crate) tallies: Tallies,
    pub(crate) progress: Progress,
}

/// How much of one input is wanted.
#[derive(Clone, Debug)]
pub(crate) struct Limits {
    /// The units that start here.
    pub(crate) bytes: Range<u64>,
    pub(crate) selected: u64,
}

/// The search of one input.
struct Pass<'a> {
    search: &'a Search,
    name: &'a Path,
    bytes: Range<u64>,
    rules: Rules,
    /// Where in the input the first chunk starts.
    base: u64,
    map: Option<&'a Map<'a>>,
}

/// What a worker made of a chunk.
#[derive(Debug, Default)]
struct Outcome {
    printed: Vec<u8>,
    gains: Gains,
    selected: u64,
    searched: u64,
    is_last: bool,
    fault: Option<String>,
}

impl Search {
    pub(crate) fn new(args: Args, query: Query, report: Report, walk: &Walk) -> Self {
        let progress = if args.follow || args.quiet {
            Progress::default()
        } else {
            Progress::start(|| walk.total_size())
        };
        let (format, threads) =
            (Format::new(&args, walk.has_several()), Threads::new(args.threads.map_or(0, usize::from)));
        Self { args, query, report, format, threads, tallies: Tallies::default(), progress }
    }

    pub(crate) fn limits(&self) -> Limits {
        let enough = if self.report.needs_only_one() { 1 } else { u64::MAX };
        Limits {
            bytes: self.args.byte_range.clone().unwrap_or(0..u64::MAX),
            selected: self.args.max_count.unwrap_or(u64::MAX).min(enough),
        }
    }

    /// Searches `entry` on `threads` threads.
    pub(crate) fn entry(&self, entry: &Entry, threads: usize, put: Put<'_>) {
        input::open(entry, self.args.encoding, |input| {
            self.opened(entry.name(), input, &self.limits(), threads, put)
        });
    }

    /// Searches `input`, and says how many units were selected.
    pub(crate) fn opened(
        &self,
        name: &Path,
        input: io::Result<Input<'_>>,
        limits: &Limits,
        threads: usize,
        put: Put<'_>,
    ) -> u64 {
        let (args, mut totals) = (&self.args, Totals::default());
        let searched = input.and_then(|Input { content, map }| {
            let decoded = content.decode(args.encoding)?;
            totals.files = 1;
            if decoded.has_only_cr && !decoded.is_binary {
                _ = put(Piece::Warning(format!("{}:1: lines end in CR alone, so they are searched as one line; tr '\\r' '\\n' mends that", escaped_path(name))));
            }
            if decoded.is_foreign && !decoded.is_binary && !args.meaning.no_unicode {
                _ = put(Piece::Warning(format!("{}: this does not look like UTF-8 or Windows-1252; --encoding names another", escaped_path(name))));
            }
            if limits.selected == 0 && !args.passthru || args.skip_binary && decoded.is_binary {
                return Ok(());
            }
            let (before, after) = (args.before_context.or(args.context).unwrap_or(0), args.after_context.or(args.context).unwrap_or(0));
            let rules = Rules { before, after, max_count: limits.selected, passthru: args.passthru };
            Pass { search: self, name, bytes: limits.bytes.clone(), rules, base: decoded.dropped, map }.run(decoded, threads, &mut totals, put)
        });
        if totals.files > 0 {
            totals.matching_files = u64::from(totals.selected > 0);
            self.summarize(name, totals.selected, put);
        }
        if let Some(error) = searched
            .err()
            .filter(|error| error.get_ref().is_none_or(|cause| !cause.is::<follow::Truncated>()))
        {
            _ = put(Piece::Error(format!("{}: {}", escaped_path(name), describe(&error))));
        }
        _ = put(Piece::Tally(totals));
        totals.selected
    }

    /// Prints what there is to say of a file as a whole.
    fn summarize(&self, name: &Path, selected: u64, put: Put<'_>) {
        let mut bytes = Vec::new();
        match (self.report, selected) {
            (Report::Count, _) => {
                if self.format.names {
                    self.format.name(&mut bytes, name, b':');
                }
                bytes.extend_from_slice(format!("{selected}\n").as_bytes());
            }
            (Report::FilesWithMatches, 1..) | (Report::FilesWithoutMatch, 0) => {
                self.format.name(&mut bytes, name, b'\n')
            }
            _ => return,
        }
        _ = put(Piece::Text { bytes, opens_file: false, urgent: self.args.follow });
    }
}

impl Pass<'_> {
    fn run(
        mut self,
        decoded: Decoded<'_>,
        threads: usize,
        totals: &mut Totals,
        put: Put<'_>,
    ) -> io::Result<()> {
        let Search { args, query, format, progress, .. } = self.search;
        let urgent = matches!(decoded.content, Content::Stream(_));
        let mut chunks = match decoded.content {
            Content::Slice(text) => {
                // What lies before the range need not be touched, unless its lines are to be counted.
                let before = usize::try_from(self.bytes.start.saturating_sub(self.base + 1))
                    .ok()
                    .filter(|_| !format.numbers);
                let skipped = before
                    .and_then(|before| memchr::memrchr(b'\n', &text[..before.min(text.len())]))
                    .map_or(0, |end| end + 1);
                self.base += skipped as u64;
                Chunks::of_slice(&text[skipped..])
            }
            Content::Stream(reader) => {
                progress.forget_total();
                Chunks::of_reader(reader)
            }
        };
        // A second thread would read ahead, and keep us waiting on a quiet pipe once we have enough.
        let may_stop_early = self.rules.max_count < u64::MAX || self.bytes.end < u64::MAX;
        chunks = chunks.threads(if urgent && may_stop_early { 1 } else { threads });
        chunks = args.chunk_size.into_iter().fold(chunks, Chunks::size);
        chunks = args.max_line_size.into_iter().fold(chunks, Chunks::max_line_size);
        chunks = query.record_start.iter().fold(chunks, Chunks::records);

        let mut opens_file = format.groups;
        chunks.process(
            &mut Carry::default(),
            |chunk, turn| self.vouched(chunk, turn),
            |outcome| {
                totals.selected = (totals.selected + outcome.selected).min(self.rules.max_count);
                totals.bytes += outcome.searched;
                if !outcome.printed.is_empty() {
                    put(Piece::Text {
                        bytes: outcome.printed,
                        opens_file: std::mem::take(&mut opens_file),
                        urgent,
                    })?;
                }
                if let Some(fault) = outcome.fault {
                    put(Piece::Error(format!("{}: {fault}", escaped_path(self.name))))?;
                }
                let has_enough =
                    self.search.report != Report::Lines && totals.selected == self.rules.max_count;
                if outcome.is_last || has_enough { Break(()) } else { Continue(()) }
            },
        )
    }

    /// The chunk's outcome, unless the file has changed under it.
    fn vouched(&self, chunk: Chunk<'_>, turn: Turn<'_, '_, Carry>) -> Outcome {
        let (start, len) =
            (self.base + chunk.offset(), chunk.text().len() as u64 + chunk.bytes_passed_over());
        let mut outcome = self.chunk(chunk, turn);
        self.search.progress.advance(len);
        if self.map.is_some_and(|map| !map.is_intact_to(start + len)) {
            let fault =
                Some("the file was truncated, or could not be read, while it was searched".to_owned());
            return Outcome { fault, is_last: true, ..Outcome::default() };
        }
        self.search.tallies.add(std::mem::take(&mut outcome.gains));
        if chunk.bytes_passed_over() > 0 && self.bytes.contains(&start) {
            let unit = if self.search.query.record_start.is_some() { "record" } else { "line" };
            outcome.fault = Some(format!(
                "passed over the {unit} at byte {start}: it is {} long; raise --max-line-size to search it",
                size::show(len)
            ));
        }
        Outcome { is_last: outcome.is_last || start + len >= self.bytes.end, ..outcome }
    }

    fn chunk(&self, chunk: Chunk<'_>, turn: Turn<'_, '_, Carry>) -> Outcome {
        let Search { query, format, report, .. } = self.search;
        let (whole, start) = (chunk.text(), self.base + chunk.offset());
        let clip = |offset: u64| {
            query.unit_from(whole, offset.saturating_sub(start).min(whole.len() as u64) as usize)
        };
        let within = clip(self.bytes.start)..if self.bytes.end >= start + whole.len() as u64 {
            whole.len()
        } else {
            clip(self.bytes.end)
        };
        let (text, offset) = (whole.get(within.clone()).unwrap_or_default(), start + within.start as u64);
        let mut outcome = Outcome { searched: text.len() as u64, ..Outcome::default() };
        if !report.needs_lines() {
            return Outcome { selected: query.count(text) as u64, ..outcome };
        } else if *report == Report::CountRules && query.is_plain() && self.rules.max_count == u64::MAX {
            (outcome.gains, outcome.selected) = Gains::of_all_rules(query, text);
            return outcome;
        }

        let (placed, mut selected) = (Placed { text, offset }, query.select(text));
        let mut layout = Layout::default();
        if format.numbers || format.groups || self.rules.max_count < u64::MAX {
            let count = |text| if format.numbers { count_line_ends(text) } else { 0 };
            let (skipped, lines) =
                (count(&whole[..within.start]), count(&whole[within.start..]) + chunk.lines_passed_over());
            layout = turn.take(|carry| carry.advance(self.rules, placed, skipped + lines, &mut selected));
            layout.lines_before += skipped;
        }
        let expected =
            if self.rules.passthru { text.len() } else { selected.iter().map(|unit| unit.len() + 16).sum() };
        let replacement = format.replacement.as_deref();
        match report {
            Report::Top(_) => outcome.gains = Gains::of_matches(query, replacement, text, &selected),
            Report::CountRules => outcome.gains = Gains::of_rules(query, text, &selected),
            _ => outcome.printed = output::buffer(expected),
        }
        match report {
            Report::Json => json::print(
                &mut outcome.printed,
                query,
                replacement,
                self.name,
                placed,
                &selected,
                layout.lines_before,
            ),
            Report::Lines => Printer::new(format, query, self.name, &mut outcome.printed)
                .chunk(placed, &selected, &layout, self.rules),
            _ => {}
        }
        Outcome { selected: selected.len() as u64, is_last: layout.is_last, ..outcome }
    }
}
