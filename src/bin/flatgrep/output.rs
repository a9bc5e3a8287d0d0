//! The one place that writes: results to standard output, and troubles to standard error.

use crate::common::{describe, size};
use crate::print::Ink;
use crate::progress::Progress;
use crate::report::Report;
use crate::search::Search;
use crate::walk::system::stdout_is_piped;
use std::io::{self, BufWriter, Write};
use std::ops::ControlFlow;
use std::sync::Mutex;
use std::time::Duration;

/// Something for the output, in its turn.
#[derive(Debug)]
pub(crate) enum Piece {
    Text {
        bytes: Vec<u8>,
        /// These are the first lines of a file, so a `--` may be due before them.
        opens_file: bool,
        /// More may be long in coming, so these must not wait in a buffer.
        urgent: bool,
    },
    /// An input is done.
    Tally(Totals),
    Warning(String),
    /// An input could not be read, or not all of it.
    Error(String),
}

impl Piece {
    pub(crate) fn memory(&self) -> usize {
        size_of::<Self>() + if let Self::Text { bytes, .. } = self { bytes.capacity() } else { 0 }
    }
}

/// Large buffers that have been written out. Fresh memory costs a page fault for every 4 KiB.
static SPARE_BUFFERS: Mutex<Vec<Vec<u8>>> = Mutex::new(Vec::new());
const REUSED_SIZES: std::ops::Range<usize> = 64 << 10..8 << 20;

/// An empty buffer for about `expected` bytes.
pub(crate) fn buffer(expected: usize) -> Vec<u8> {
    let spare = (expected >= REUSED_SIZES.start).then(|| SPARE_BUFFERS.lock().ok()?.pop());
    spare.flatten().unwrap_or_else(|| Vec::with_capacity(expected))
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
        let Self { files, matching_files, selected, bytes, .. } = self;
        let seconds = elapsed.as_secs_f64();
        let speed = size::show((*bytes as f64 / seconds) as u64);
        _ = write!(
            io::stderr(),
            "{selected} matched lines\n{matching_files} files contained matches\n{files} files searched\n\
             {bytes} bytes searched\n{seconds:.6} seconds\n{speed}/s\n"
        );
    }
}

pub(crate) struct Output {
    stdout: BufWriter<Box<dyn Write + Send>>,
    ink: Ink,
    progress: Progress,
    /// The reader may print to the same terminal whenever it likes, so the bar has to go before it can.
    ends_progress: bool,
    always_flush: bool,
    no_messages: bool,
    stops_at_first: bool,
    has_printed: bool,
    totals: Totals,
}

impl Output {
    pub(crate) fn new(search: &Search) -> Self {
        let (args, ink) = (&search.args, search.format.ink);
        Self {
            stdout: BufWriter::with_capacity(64 << 10, unbuffered_stdout()),
            ink,
            progress: search.progress.clone(),
            ends_progress: std::io::IsTerminal::is_terminal(&io::stderr()) && stdout_is_piped(),
            always_flush: args.line_buffered || ink.terminal,
            no_messages: args.no_messages,
            stops_at_first: search.report == Report::Nothing,
            has_printed: false,
            totals: Totals::default(),
        }
    }

    /// Breaks if nothing more needs to be searched.
    pub(crate) fn put(&mut self, piece: Piece) -> ControlFlow<()> {
        match piece {
            Piece::Text { mut bytes, opens_file, urgent } => {
                let mut separator = Vec::new();
                if std::mem::replace(&mut self.has_printed, true) && opens_file {
                    self.ink.group_separator(&mut separator);
                }
                if std::mem::take(&mut self.ends_progress) {
                    self.progress.end();
                }
                let flush = urgent || self.always_flush;
                self.write(|stdout| {
                    stdout.write_all(&separator)?;
                    stdout.write_all(&bytes)?;
                    if flush { stdout.flush() } else { Ok(()) }
                });
                bytes.clear();
                if let (true, Ok(mut spare)) =
                    (REUSED_SIZES.contains(&bytes.capacity()), SPARE_BUFFERS.lock())
                    && spare.len() < 8
                {
                    spare.push(bytes);
                }
            }
            Piece::Tally(more) => {
                self.totals.files += more.files;
                self.totals.matching_files += more.matching_files;
                self.totals.selected += more.selected;
                self.totals.bytes += more.bytes;
            }
            Piece::Warning(message) => self.complain(&format!("warning: {message}")),
            Piece::Error(message) => {
                self.totals.errors += 1;
                self.complain(&message);
            }
        }
        if self.stops_at_first && self.totals.selected > 0 {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    fn complain(&mut self, message: &str) {
        if !self.no_messages {
            self.write(Write::flush);
            _ = self.progress.hidden(|| writeln!(io::stderr(), "flatgrep: {message}"));
        }
    }

    /// A failed write ends the program on the spot, since other threads may be waiting for input.
    fn write(&mut self, write: impl FnOnce(&mut BufWriter<Box<dyn Write + Send>>) -> io::Result<()>) {
        let written = if self.ink.terminal {
            self.progress.hidden(|| write(&mut self.stdout))
        } else {
            write(&mut self.stdout)
        };
        match written.inspect_err(|_| self.progress.end()) {
            Ok(()) => {}
            // The reader has seen enough, as `head` does.
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {
                std::process::exit(if self.totals.errors > 0 { 2 } else { 0 })
            }
            Err(error) => {
                _ = writeln!(io::stderr(), "flatgrep: cannot write the output: {}", describe(&error));
                std::process::exit(2);
            }
        }
    }

    pub(crate) fn finish(mut self, summary: Vec<u8>) -> Totals {
        self.progress.end();
        self.write(|stdout| stdout.write_all(&summary).and_then(|()| stdout.flush()));
        self.totals
    }
}

/// Standard output, where possible without the standard library's search for line ends.
fn unbuffered_stdout() -> Box<dyn Write + Send> {
    #[cfg(unix)]
    if let Ok(handle) = std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned() {
        return Box::new(std::fs::File::from(handle));
    }
    Box::new(io::stdout())
}
