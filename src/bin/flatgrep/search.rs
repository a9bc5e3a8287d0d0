//! Searching one input: what the workers do with each chunk, and what becomes of it in order.

use crate::args::Args;
use crate::common::{describe, size, terminal::escaped_path};
use crate::context::{Carry, Placed, Rules};
use crate::input::{self, Input};
use crate::output::{self, Piece, Totals};
use crate::print::{Format, Printer};
use crate::schedule::Threads;
use crate::select::{Query, count_line_ends};
use crate::walk::Entry;
use anyhow::Result;
use flatdfa::scan::{Chunk, Chunks, Turn};
use std::io;
use std::ops::ControlFlow::{self, Break, Continue};
use std::path::Path;

/// What the user wants to know.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Report {
    Lines,
    Count,
    FilesWithMatches,
    FilesWithoutMatch,
    Nothing,
}

pub(crate) type Put<'a> = &'a mut (dyn FnMut(Piece) -> ControlFlow<()> + Send);

#[derive(Debug)]
pub(crate) struct Search<'a> {
    args: &'a Args,
    query: &'a Query,
    pub(crate) report: Report,
    pub(crate) format: Format,
    rules: Rules,
    pub(crate) threads: Threads,
}

/// What a worker made of a chunk.
#[derive(Debug, Default)]
struct Outcome {
    printed: Vec<u8>,
    selected: u64,
    /// Where the chunk ends in the input.
    end: u64,
    is_last: bool,
    fault: Option<Fault>,
}

#[derive(Clone, Copy, Debug)]
enum Fault {
    TooLong { offset: u64, len: u64 },
    Truncated,
}

impl<'a> Search<'a> {
    pub(crate) fn new(args: &'a Args, query: &'a Query, several_files: bool) -> Result<Self> {
        let report = match () {
            () if args.quiet => Report::Nothing,
            () if args.files_with_matches => Report::FilesWithMatches,
            () if args.files_without_match => Report::FilesWithoutMatch,
            () if args.count => Report::Count,
            () => Report::Lines,
        };
        let enough = if matches!(report, Report::Lines | Report::Count) { u64::MAX } else { 1 };
        let rules = Rules {
            before: args.before_context.or(args.context).unwrap_or(0),
            after: args.after_context.or(args.context).unwrap_or(0),
            max_count: args.max_count.unwrap_or(u64::MAX).min(enough),
            passthru: args.passthru,
        };
        let threads = Threads::new(args.threads.map_or(0, usize::from));
        Ok(Self { args, query, report, format: Format::new(args, several_files), rules, threads })
    }

    /// Searches `entry` on `threads` threads.
    pub(crate) fn entry(&self, entry: &Entry, threads: usize, put: Put<'_>) {
        let name = entry.name();
        let mut totals = Totals::default();
        let searched = input::open(entry, |head, input| {
            totals.files = 1;
            let skipped = self.rules.max_count == 0 && !self.rules.passthru
                || self.args.skip_binary && head.contains(&0);
            if skipped { Ok(()) } else { self.input(name, input, threads, &mut totals, put) }
        });
        if totals.files > 0 {
            totals.matching_files = u64::from(totals.selected > 0);
            self.summarize(name, totals.selected, put);
        }
        if let Err(error) = searched {
            _ = put(Piece::Error(format!("{}: {}", escaped_path(name), describe(&error))));
        }
        _ = put(Piece::Tally(totals));
    }

    fn input(
        &self,
        name: &Path,
        input: Input<'_>,
        threads: usize,
        totals: &mut Totals,
        put: Put<'_>,
    ) -> io::Result<()> {
        let urgent = matches!(input, Input::Stream(_));
        let (mut chunks, map) = match input {
            Input::Memory(text) => (Chunks::of_slice(text), None),
            Input::Mapped(map) => (Chunks::of_slice(map.bytes()), Some(map)),
            Input::Stream(reader) => (Chunks::of_reader(reader), None),
        };
        // A second thread would read ahead, and keep us waiting on a quiet pipe once we have enough.
        chunks = chunks.threads(if urgent && self.rules.max_count < u64::MAX { 1 } else { threads });
        chunks = self.args.chunk_size.into_iter().fold(chunks, Chunks::size);
        chunks = self.args.max_line_size.into_iter().fold(chunks, Chunks::max_line_size);

        let work = |chunk: Chunk<'_>, turn: Turn<'_, '_, Carry>| {
            let outcome = self.chunk(name, chunk, turn);
            if map.is_none_or(|map| map.is_intact_to(outcome.end)) {
                outcome
            } else {
                Outcome { fault: Some(Fault::Truncated), is_last: true, ..Outcome::default() }
            }
        };
        let mut opens_file = self.format.groups;
        chunks.process(&mut Carry::default(), work, |outcome| {
            totals.selected = (totals.selected + outcome.selected).min(self.rules.max_count);
            totals.bytes = totals.bytes.max(outcome.end);
            if !outcome.printed.is_empty() {
                put(Piece::Text {
                    bytes: outcome.printed,
                    opens_file: std::mem::take(&mut opens_file),
                    urgent,
                })?;
            }
            if let Some(fault) = outcome.fault {
                put(Piece::Error(format!("{}: {}", escaped_path(name), fault.describe())))?;
            }
            let has_enough = self.report != Report::Lines && totals.selected == self.rules.max_count;
            if outcome.is_last || has_enough { Break(()) } else { Continue(()) }
        })
    }

    fn chunk(&self, name: &Path, chunk: Chunk<'_>, turn: Turn<'_, '_, Carry>) -> Outcome {
        let (text, offset, passed_over) = (chunk.text(), chunk.offset(), chunk.bytes_passed_over());
        let fault = (passed_over > 0).then_some(Fault::TooLong { offset, len: passed_over });
        let mut outcome =
            Outcome { end: offset + text.len() as u64 + passed_over, fault, ..Outcome::default() };
        if self.report != Report::Lines {
            outcome.selected = self.query.count(text) as u64;
            return outcome;
        }

        let (placed, mut selected) = (Placed { text, offset }, self.query.select(text));
        let layout = if self.format.numbers || self.format.groups || self.rules.max_count < u64::MAX {
            let lines =
                if self.format.numbers { count_line_ends(text) + chunk.lines_passed_over() } else { 0 };
            turn.take(|carry| carry.advance(self.rules, placed, lines, &mut selected))
        } else {
            Default::default()
        };
        outcome.printed = output::buffer(if self.rules.passthru {
            text.len()
        } else {
            selected.iter().map(|line| line.len() + 16).sum()
        });
        Printer::new(&self.format, self.query, name, &mut outcome.printed)
            .chunk(placed, &selected, &layout, self.rules);
        Outcome { selected: selected.len() as u64, is_last: layout.is_last, ..outcome }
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
        _ = put(Piece::Text { bytes, opens_file: false, urgent: false });
    }
}

impl Fault {
    fn describe(self) -> String {
        match self {
            Self::TooLong { offset, len } => {
                format!(
                    "passed over the line at byte {offset}: it is {} long; raise --max-line-size to search it",
                    size::show(len)
                )
            }
            Self::Truncated => {
                "the file was truncated, or could not be read, while it was searched".to_owned()
            }
        }
    }
}
