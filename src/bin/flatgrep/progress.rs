//! A progress bar on standard error, for searches that take a while.

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use std::io::{self, IsTerminal};
use std::time::Duration;

const DELAY: Duration = Duration::from_secs(1);
const TICK: Duration = Duration::from_millis(100);
/// An input of unknown size that comes more slowly than this is a live log, which is not waited
/// for.
const MIN_BYTES_PER_SECOND: f64 = 50e3;

/// The progress bar, or `None` unless standard error is a terminal. The bar's length is the size of
/// all input, if that is known.
#[derive(Clone, Debug, Default)]
pub(crate) struct Progress(Option<ProgressBar>);

impl Progress {
    pub(crate) fn start(total: impl FnOnce() -> Option<u64>) -> Self {
        if !io::stderr().is_terminal() {
            return Self(None);
        }
        let bar = ProgressBar::with_draw_target(total(), ProgressDrawTarget::hidden());
        let own = bar.clone();
        let draw = move || {
            std::thread::sleep(DELAY);
            while !own.is_finished() {
                redraw(&own);
                std::thread::sleep(TICK);
            }
        };
        Self(std::thread::Builder::new().spawn(draw).ok().map(|_| bar))
    }

    pub(crate) fn advance(&self, bytes: u64) {
        if let Some(bar) = &self.0 {
            bar.inc(bytes);
        }
    }

    /// Drops the bar's length, for an input whose size says nothing of the length of its text.
    pub(crate) fn forget_total(&self) {
        if let Some(bar) = &self.0 {
            bar.unset_length();
        }
    }

    /// Takes the bar off the screen while `write` runs.
    pub(crate) fn hidden<R>(&self, write: impl FnOnce() -> R) -> R {
        match &self.0 {
            Some(bar) => bar.suspend(write),
            None => write(),
        }
    }

    /// Takes the bar off the screen for good.
    pub(crate) fn end(&self) {
        if let Some(bar) = &self.0 {
            bar.finish_and_clear();
        }
    }
}

fn redraw(bar: &ProgressBar) {
    if bar.length().is_some_and(|total| bar.position() > total) {
        bar.unset_length();
    }
    let speed = bar.position() as f64 / bar.elapsed().as_secs_f64();
    let template = match bar.length() {
        Some(_) => "{wide_bar} {binary_bytes} of {binary_total_bytes}  {msg}",
        None if speed >= MIN_BYTES_PER_SECOND => "{spinner} {binary_bytes}  {msg}",
        None => "",
    };
    bar.set_style(ProgressStyle::with_template(template).expect("a fixed template"));
    if bar.is_hidden() && !template.is_empty() {
        bar.set_draw_target(ProgressDrawTarget::stderr());
    }
    bar.set_message(format!("{}/s", crate::common::size::show(speed as u64)));
    bar.tick();
}
