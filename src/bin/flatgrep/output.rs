//! The one place that writes: results to standard output, and warnings and errors to standard
//! error.

use crate::args::Args;
use crate::common::{describe, size};
use crate::progress::Progress;
use crate::spool::recycle;
use crate::style::Style;
use crate::system::{as_file, stdout_is_piped};
use crate::tally::Tally;
use flatdfa::internal::Piece;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::ops::ControlFlow::{self, Break, Continue};
use std::time::Duration;

/// A message to the output, which takes them in order.
#[derive(Debug)]
pub(crate) enum Message {
    Text {
        bytes: Vec<u8>,
        /// These are the first lines of a file, so a `--` may be due before them.
        opens_file: bool,
        /// More may be long in coming, so these must not wait in a buffer.
        urgent: bool,
    },
    /// Text that has to go through the merge.
    Piece(Piece),
    Tally(Box<Tally>),
    /// A log is done.
    Totals(Totals),
    /// A warning for standard error, which does not change the exit status.
    Remark(String),
    /// An input could not be read, or not all of it.
    Error(String),
    /// The search cannot go on. This is said even with `-s`.
    Fatal(String),
}

pub(crate) type Put<'a> = &'a mut (dyn FnMut(Message) -> ControlFlow<()> + Send);

impl Message {
    pub(crate) fn memory(&self) -> usize {
        size_of::<Self>()
            + match self {
                Self::Text { bytes, .. } => bytes.capacity(),
                Self::Piece(piece) => piece.memory(),
                Self::Tally(tally) => tally.memory(),
                _ => 0,
            }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Totals {
    pub(crate) files: u64,
    pub(crate) matching_files: u64,
    pub(crate) selected: u64,
    pub(crate) bytes: u64,
    pub(crate) errors: u64,
}

impl Totals {
    pub(crate) fn exit_status(&self, quiet: bool) -> u8 {
        match (self.selected, self.errors) {
            (1.., 0) => 0,
            (1.., _) if quiet => 0,
            (0, 0) => 1,
            _ => 2,
        }
    }

    pub(crate) fn report(&self, elapsed: Duration) {
        let Self {
            files,
            matching_files,
            selected,
            bytes,
            ..
        } = self;
        let seconds = elapsed.as_secs_f64();
        let speed = size::show((*bytes as f64 / seconds) as u64);
        _ = write!(
            io::stderr(),
            "{selected} matched lines\n{matching_files} files contained matches\n{files} files searched\n\
             {bytes} bytes searched\n{seconds:.6} seconds\n{speed}/s\n"
        );
    }
}

pub(crate) struct Output<'a> {
    stdout: BufWriter<Box<dyn Write + Send>>,
    args: &'a Args,
    style: Style,
    group_separator: &'a [u8],
    progress: &'a Progress,
    /// Whether the progress bar ends at the first output. The program that reads our output may
    /// then print to the same terminal at any time.
    ends_progress: bool,
    has_printed: bool,
    pub(crate) tally: Tally,
    totals: Totals,
}

impl<'a> Output<'a> {
    pub(crate) fn new(
        args: &'a Args,
        style: Style,
        group_separator: &'a [u8],
        progress: &'a Progress,
    ) -> Self {
        // Write to the file descriptor where possible, which avoids the standard library's line
        // buffering.
        let file = as_file(io::stdout()).map(|file| Box::new(file) as Box<dyn Write + Send>);
        let stdout =
            BufWriter::with_capacity(64 << 10, file.unwrap_or_else(|| Box::new(io::stdout())));
        let tally = Tally::default();
        let totals = Totals::default();
        let ends_progress = io::stderr().is_terminal() && stdout_is_piped();
        Self {
            stdout,
            args,
            style,
            group_separator,
            progress,
            ends_progress,
            has_printed: false,
            tally,
            totals,
        }
    }

    /// Breaks if nothing more needs to be searched.
    pub(crate) fn put(&mut self, message: Message) -> ControlFlow<()> {
        match message {
            Message::Text {
                bytes,
                opens_file,
                urgent,
            } => {
                let separator = if self.has_printed && opens_file {
                    self.group_separator
                } else {
                    &[]
                };
                self.has_printed = true;
                if std::mem::take(&mut self.ends_progress) {
                    self.progress.end();
                }
                let flush = urgent || self.args.line_buffered || self.style.terminal;
                self.write(|stdout| {
                    stdout.write_all(separator)?;
                    stdout.write_all(&bytes)?;
                    if flush { stdout.flush() } else { Ok(()) }
                });
                recycle(bytes);
            }
            Message::Piece(_) => unreachable!("the merge turns each piece into text"),
            Message::Tally(tally) => self.tally.add(*tally),
            Message::Totals(more) => {
                self.totals.files += more.files;
                self.totals.matching_files += more.matching_files;
                self.totals.selected += more.selected;
                self.totals.bytes += more.bytes;
            }
            Message::Remark(message) => self.complain(&message),
            Message::Error(message) => {
                self.totals.errors += 1;
                self.complain(&message);
            }
            Message::Fatal(message) => {
                self.totals.errors += 1;
                self.say(&message);
            }
        }
        if self.args.quiet && self.totals.selected > 0 {
            Break(())
        } else {
            Continue(())
        }
    }

    fn complain(&mut self, message: &str) {
        if !self.args.no_messages {
            self.say(message);
        }
    }

    fn say(&mut self, message: &str) {
        self.write(Write::flush);
        _ = self
            .progress
            .hidden(|| writeln!(io::stderr(), "flatgrep: {message}"));
    }

    /// A failed write ends the program on the spot, since other threads may be waiting for input.
    fn write(
        &mut self,
        write: impl FnOnce(&mut BufWriter<Box<dyn Write + Send>>) -> io::Result<()>,
    ) {
        let written = if self.style.terminal {
            self.progress.hidden(|| write(&mut self.stdout))
        } else {
            write(&mut self.stdout)
        };
        let Err(error) = written else {
            return;
        };
        self.progress.end();
        // The reader has seen enough, as `head` does.
        if error.kind() == io::ErrorKind::BrokenPipe {
            std::process::exit(if self.totals.errors > 0 { 2 } else { 0 });
        }
        _ = writeln!(
            io::stderr(),
            "flatgrep: cannot write the output: {}",
            describe(&error)
        );
        std::process::exit(2);
    }

    pub(crate) fn finish(mut self, summary: Vec<u8>) -> Totals {
        self.progress.end();
        self.write(|stdout| stdout.write_all(&summary).and_then(|()| stdout.flush()));
        self.totals
    }
}
