//! Searching one input: what is asked of the library, and what becomes of its answers.

use crate::args::{Args, BinaryFiles};
use crate::common::{failure, terminal::escaped_path, worded};
use crate::input::{self, Backing};
use crate::json;
use crate::matches::{Matches, Replacement};
use crate::output::{Message, Put, Totals};
use crate::print::Format;
use crate::progress::Progress;
use crate::report::Report;
use crate::spool::Spool;
use crate::table::Table;
use crate::tally::Tally;
use crate::walk::{Step, Target, Walk, unreadable};
use anyhow::{Result, ensure};
use flatdfa::internal::{self, Admission, PieceWriter};
use flatdfa::logs::{
    Batch, Detail, ErrorKind, Event, Log, Query, QueryBuilder, Source, Summary, WarningKind,
};
use std::ops::ControlFlow::{self, Break, Continue};
use std::path::Path;

#[derive(Debug)]
pub(crate) struct Search {
    pub(crate) args: Args,
    pub(crate) query: Query,
    builder: QueryBuilder,
    pub(crate) max_count: u64,
    report: Report,
    /// Lines are printed, and in order of time.
    pub(crate) is_merged: bool,
    detail: Detail,
    pub(crate) walk: Walk,
    pub(crate) format: Format,
    pub(crate) progress: Progress,
}

/// How the search of a source ended.
#[derive(Default)]
pub(crate) struct Ending {
    pub(crate) has_failed: bool,
    /// Where `-m` was reached.
    stopped_at: Option<u64>,
}

/// The name of a log.
#[derive(Clone, Copy)]
struct LogName<'a> {
    path: &'a Path,
    /// The same path, if names are printed before lines and counts.
    shown: Option<&'a Path>,
}

impl Search {
    pub(crate) fn new(
        args: Args,
        mut builder: QueryBuilder,
        report: Report,
        walk: Walk,
    ) -> Result<Self> {
        let progress = if args.follow || args.quiet {
            Progress::default()
        } else {
            Progress::start(|| walk.total_size())
        };
        let mut max_count = args.max_count.unwrap_or(u64::MAX);
        if report.needs_only_one() {
            max_count = max_count.min(1);
        }
        let query = builder.max_count(max_count).build()?;
        ensure!(
            !args.follow || args.record.is_some() || internal::spanning_scanner(&query).is_none(),
            "-U cannot be used with --follow alone: a match could go on for ever; --record says where it ends"
        );
        // A table has the field @path instead.
        let format = Format::new(&args, walk.has_several() && report != Report::Fields);
        let mut detail = Detail::default();
        detail.lines = report.needs_lines();
        detail.rules =
            detail.lines && (report == Report::Json || args.show_rule || args.count_rules);
        detail.fields = report == Report::Json;
        detail.numbers = detail.lines && (report == Report::Json || args.line_number);
        if report == Report::Lines {
            detail.gaps = args.has_context();
            detail.passthru = args.passthru;
            detail.before = args.before_context.or(args.context).unwrap_or(0);
            detail.after = args.after_context.or(args.context).unwrap_or(0);
        }
        let prints_lines = report.prints_lines();
        let is_merged = args.merge && prints_lines;
        detail.times = args.show_time && prints_lines;
        if is_merged {
            detail = internal::for_merge(detail);
        }
        if report == Report::CountRules {
            detail = internal::for_rule_totals(detail);
        }
        Ok(Self {
            args,
            query,
            builder,
            max_count,
            report,
            is_merged,
            detail,
            walk,
            format,
            progress,
        })
    }

    /// A fresh copy of the query for sampling, so that the real one keeps the warnings that it
    /// gives only once.
    pub(crate) fn trial_query(&self) -> Query {
        self.builder
            .build()
            .expect("the same patterns were built in `new`")
    }

    /// What is printed before the first line.
    pub(crate) fn header(&self) -> Option<Message> {
        let mut bytes = Vec::new();
        if self.report == Report::Fields {
            let names = self.args.fields.iter().map(String::as_str);
            Table::new(self.args.layout(), self.format.style).header(names, &mut bytes);
        }
        (!bytes.is_empty()).then_some(Message::Text {
            bytes,
            opens_file: false,
            urgent: self.args.follow,
        })
    }

    /// How many threads are wanted.
    pub(crate) fn threads(&self) -> usize {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        self.args
            .threads
            .filter(|&threads| threads > 0)
            .map_or_else(cores, usize::from)
    }

    pub(crate) fn step(&'static self, step: Step, threads: usize, put: Put<'_>) {
        let args = &self.args;
        match step {
            Err(message) => _ = put(message),
            Ok(Target {
                path: None,
                admission,
                ..
            }) => input::open_stdin(args, |source| {
                let is_live = args.follow
                    || args.line_buffered
                    || self.format.style.terminal
                    || self.max_count < u64::MAX;
                let source = source.named(&args.label).threads(threads).live(is_live);
                let source = if args.follow {
                    internal::followed(source)
                } else {
                    source
                };
                self.source(source, Backing::Stream, admission, None, put)
                    .stopped_at
            }),
            Ok(Target {
                path: Some(path),
                size,
                admission,
            }) => {
                let search = |source: Source<'_>, store: Backing<'_>| {
                    let is_followed = size.is_none() && args.follow;
                    let source = source.named(&path).threads(threads).live(is_followed);
                    let source = if is_followed {
                        internal::followed(source)
                    } else {
                        source
                    };
                    self.source(source, store, admission, None, put)
                };
                if let Err(error) = input::open(&path, size, args, search) {
                    _ = put(unreadable(&path, &error));
                }
            }
        }
    }

    /// `source` with the options for how it is read.
    pub(crate) fn configured<'a>(&self, source: Source<'a>) -> Source<'a> {
        let args = &self.args;
        let mut source = source
            .encoding(args.encoding)
            .strip_color(args.strip_color)
            .unwrap_lines(args.unwrap);
        if let Some(bytes) = args.chunk_size {
            source = source.chunk_size(bytes);
        }
        if let Some(bytes) = args.max_line_size {
            source = source.max_line_size(bytes);
        }
        if let Some(lines) = args.tail {
            source = source.tail(lines);
        }
        source
    }

    /// Searches each log of `source`. `quota`, if given, is a budget of selected lines for all
    /// its logs together, and is counted down.
    pub(crate) fn source(
        &'static self,
        source: Source<'_>,
        store: Backing<'_>,
        admission: Admission,
        mut quota: Option<&mut u64>,
        put: Put<'_>,
    ) -> Ending {
        let args = &self.args;
        let mut ending = Ending::default();
        let own_name = source.name().to_owned();
        let source = self.configured(source);
        if matches!(store, Backing::Stream) {
            self.progress.forget_total();
        }
        _ = source
            .members(|archive, name| self.walk.globs.member(archive, name))
            .open(|event| match event {
                Event::Found(log) if admission == Admission::Members && !log.is_member() => {
                    Continue(())
                }
                Event::Warning(warning)
                    if admission == Admission::Members && warning.path() == own_name =>
                {
                    Continue(())
                }
                Event::Found(log) => {
                    let summary = self.log(
                        log,
                        store,
                        quota.as_deref().copied().unwrap_or(self.max_count),
                        put,
                    )?;
                    // As in grep, -l, -L and -q do not position standard input after the line, even
                    // with -m.
                    ending.stopped_at = summary.stopped_at.filter(|_| {
                        !self.report.needs_only_one() && args.max_count == Some(summary.selected)
                    });
                    if let Some(left) = quota.as_deref_mut().filter(|left| **left < u64::MAX) {
                        *left -= summary.selected;
                    }
                    if quota.as_deref() == Some(&0) {
                        Break(())
                    } else {
                        Continue(())
                    }
                }
                Event::Warning(warning) => self.tell(Event::Warning(warning), put),
                Event::Error(error) => {
                    ending.has_failed = true;
                    self.tell(Event::Error(error), put)
                }
            });
        ending
    }

    /// Passes on an event of the library. Warnings and errors get the option that resolves them.
    fn tell(&self, event: Event<Message>, put: Put<'_>) -> ControlFlow<()> {
        put(match event {
            Event::Found(message) => message,
            // The answer may lack these lines, so this is an error, which scripts see in the exit
            // status.
            Event::Warning(warning) if warning.kind() == WarningKind::UnreadStamps => {
                Message::Error(worded(&warning))
            }
            Event::Warning(warning) if warning.kind() != WarningKind::Encoding => {
                Message::Remark(format!("warning: {}", worded(&warning)))
            }
            Event::Warning(_) if self.args.meaning.no_unicode => return Continue(()),
            Event::Warning(warning) => Message::Remark(format!(
                "warning: {}; --encoding names another",
                worded(&warning)
            )),
            Event::Error(error) => {
                let way_out = match error.kind() {
                    ErrorKind::TooLong => "; raise --max-line-size to search it",
                    ErrorKind::Stamps if error.message().contains("may be '%") => {
                        "; --time-format says which"
                    }
                    ErrorKind::Stamps => {
                        "; --time-format says how they are written, such as '%d/%m/%Y %H:%M:%S'"
                    }
                    ErrorKind::NotSorted => "; leave out --sorted",
                    _ => "",
                };
                Message::Error(format!("{}{way_out}", failure(error)))
            }
        })
    }

    fn log(
        &self,
        mut log: Log<'_>,
        store: Backing<'_>,
        mut max_count: u64,
        put: Put<'_>,
    ) -> ControlFlow<(), Summary> {
        let is_member = log.is_member();
        let shows_name = self.format.names
            || is_member && !self.args.no_filename && self.report != Report::Fields;
        let name = LogName {
            path: log.path(),
            shown: shows_name.then_some(log.path()),
        };
        let mut detail = self.detail;
        let is_binary =
            self.args.binary_files != BinaryFiles::Text && max_count > 0 && log.is_binary();
        let is_skipped = is_binary && self.args.binary_files == BinaryFiles::WithoutMatch;
        let is_hushed = is_binary && self.report == Report::Lines;
        if is_skipped || is_hushed {
            detail = Detail::default();
            max_count = u64::from(!is_skipped);
        }
        let limited = (max_count != self.max_count).then(|| {
            self.builder
                .clone()
                .max_count(max_count)
                .build()
                .expect("the same patterns were built in `new`")
        });

        let mut flow = Continue(());
        let mut is_first = true;
        let mut has_no_answer = false;
        let mut is_lost = false;
        let work = |batch: &Batch<'_>, send: &mut dyn FnMut(_, _) -> _| {
            _ = self.batch(batch, name, store, detail, send);
            if let Backing::Map(map) = store {
                map.release_behind(batch.span());
            }
        };
        let emit = |mut event: Event<Message>| {
            match &mut event {
                Event::Found(Message::Error(_)) => is_lost = true,
                Event::Found(Message::Text { opens_file, .. }) => {
                    *opens_file = is_first;
                    is_first = false;
                }
                Event::Found(Message::Piece(piece)) => {
                    if is_first && !piece.is_empty() {
                        piece.open_log();
                        is_first = false;
                    }
                    if is_member {
                        piece.forget_floor();
                    }
                }
                Event::Error(error) => {
                    has_no_answer |=
                        matches!(error.kind(), ErrorKind::Stamps | ErrorKind::NotSorted);
                }
                _ => {}
            }
            flow = self.tell(event, put);
            if is_lost { Break(()) } else { flow }
        };
        let query = limited.as_ref().unwrap_or(&self.query);
        let summary = query.process(log, detail, work, emit);
        flow?;
        // A bisection reads the file without making any batch.
        let has_changed =
            || matches!(store, Backing::Map(map) if !map.is_intact_to(map.bytes().len() as u64));
        if !is_lost && summary.selected == 0 && has_changed() {
            put(loss_of(name.path))?;
        }

        let mut bytes = Vec::new();
        match (self.report, summary.selected) {
            _ if has_no_answer => {}
            (Report::Count, count) => {
                self.format.name(&mut bytes, name.shown, b':');
                bytes.extend_from_slice(format!("{count}\n").as_bytes());
            }
            (Report::FilesWithMatches, 1..) | (Report::FilesWithoutMatch, 0) => {
                self.format.name(&mut bytes, Some(name.path), b'\n')
            }
            (_, 1..) if is_hushed => put(Message::Remark(format!(
                "{}: binary file matches",
                escaped_path(name.path)
            )))?,
            _ => {}
        }
        if !bytes.is_empty() {
            put(Message::Text {
                bytes,
                opens_file: false,
                urgent: self.args.follow,
            })?;
        }
        put(Message::Totals(Totals {
            files: 1,
            matching_files: u64::from(summary.selected > 0),
            selected: summary.selected,
            bytes: summary.searched,
            errors: 0,
        }))?;
        Continue(summary)
    }

    /// Sends the output or the totals for a batch, or an error if the mapped file has changed.
    fn batch(
        &self,
        batch: &Batch<'_>,
        name: LogName<'_>,
        store: Backing<'_>,
        detail: Detail,
        send: &mut dyn FnMut(Message, usize) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        self.progress.advance(batch.span().end - batch.span().start);
        let mut send_if_intact = |message: Option<Message>| {
            if matches!(store, Backing::Map(map) if !map.is_intact_to(batch.span().end)) {
                send(loss_of(name.path), 0)?;
                return Break(());
            }
            message.map_or(Continue(()), |message| {
                let memory = message.memory();
                send(message, memory)
            })
        };
        // Check first: lost pages read as one long line of zeros, which is not worth formatting.
        send_if_intact(None)?;
        if !detail.lines {
            return Continue(());
        }
        let args = &self.args;
        let replacement = match (&args.redact, &args.replace) {
            (Some(mask), _) => Replacement::Redaction(mask),
            (None, Some(template)) => Replacement::Template(template),
            (None, None) => Replacement::None,
        };
        let wants_matches = match self.report {
            Report::Lines => self.format.shows_matches,
            report => matches!(report, Report::Json | Report::Top),
        };
        let mut matches = Matches::new(&self.query, batch, replacement, wants_matches);
        let tally = match self.report {
            Report::Top => Some(Tally::of_matches(batch, &mut matches)),
            Report::CountBy => Some(Tally::of_fields(batch, args)),
            Report::CountRules => Some(Tally::of_rules(batch)),
            Report::Histogram(span) => Some(Tally::of_times(batch, span)),
            _ => None,
        };
        if tally.is_some() {
            return send_if_intact(tally.map(Box::new).map(Message::Tally));
        }
        let mut table = (self.report == Report::Fields && !args.json)
            .then(|| Table::new(args.layout(), self.format.style));
        let urgent = matches!(store, Backing::Stream);
        let mut expected = if detail.passthru {
            batch.span().count()
        } else {
            batch.selected_bytes()
        };
        let mut marker = None;
        if self.is_merged {
            expected += PieceWriter::room_for(batch);
            marker = Some(PieceWriter::new(batch));
        }
        let mut spool = Spool::new(
            expected,
            marker,
            internal::tuning_of(&self.query),
            urgent,
            &mut send_if_intact,
        );
        batch.for_each(|excerpt| {
            spool.start(&excerpt);
            if let Some(table) = &mut table {
                self.format
                    .row(&mut spool, table, matches.scanner, name.shown, excerpt);
            } else if self.report == Report::Fields {
                json::print_fields(&mut spool.bytes, &args.fields, excerpt);
            } else if self.report == Report::Json {
                json::print(&mut spool, &mut matches, name.path, excerpt, detail.times);
            } else {
                excerpt.for_each_line(|line| {
                    self.format.line(&mut spool, &mut matches, name.shown, line)
                });
            }
            spool.send_if_full();
            spool.flow
        })?;
        spool.finish()
    }
}

fn loss_of(name: &Path) -> Message {
    let cause = "the file was truncated or rewritten, or could not be read, while it was searched";
    Message::Error(format!("{}: {cause}", escaped_path(name)))
}
