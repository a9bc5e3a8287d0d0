//! A progress bar on standard error, for searches that take a while.

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use std::io::{self, IsTerminal};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

const DELAY: Duration = Duration::from_secs(1);
const TICK: Duration = Duration::from_millis(100);
/// An input of unknown size that comes more slowly than this is a live log, which is not waited for.
const MIN_BYTES_PER_SECOND: f64 = 50e3;
const UNKNOWN: u64 = u64::MAX;

#[derive(Debug)]
enum Bar {
    NotYet,
    Shown(ProgressBar),
    Gone,
}

#[derive(Debug)]
struct Shared {
    done: AtomicU64,
    total: AtomicU64,
    bar: Mutex<Bar>,
}

/// Does nothing unless standard error is a terminal.
#[derive(Clone, Debug, Default)]
pub(crate) struct Progress(Option<Arc<Shared>>);

impl Progress {
    /// `total` gives the size of all input, if that can be known.
    pub(crate) fn start(total: impl FnOnce() -> Option<u64>) -> Self {
        if !io::stderr().is_terminal() {
            return Self(None);
        }
        let shared = Arc::new(Shared {
            done: AtomicU64::new(0),
            total: AtomicU64::new(total().unwrap_or(UNKNOWN)),
            bar: Mutex::new(Bar::NotYet),
        });
        let (own, started) = (Arc::clone(&shared), Instant::now());
        let draw = move || {
            std::thread::sleep(DELAY);
            while own.tick(started) {
                std::thread::sleep(TICK);
            }
        };
        Self(std::thread::Builder::new().spawn(draw).ok().map(|_| shared))
    }

    pub(crate) fn advance(&self, bytes: u64) {
        if let Some(shared) = &self.0
            && shared.done.fetch_add(bytes, Relaxed) + bytes > shared.total.load(Relaxed)
        {
            self.forget_total();
        }
    }

    /// For an input whose size says nothing of its text.
    pub(crate) fn forget_total(&self) {
        if let Some(shared) = &self.0 {
            shared.total.store(UNKNOWN, Relaxed);
        }
    }

    /// Takes the bar off the screen while `write` runs.
    pub(crate) fn hidden<R>(&self, write: impl FnOnce() -> R) -> R {
        match self.0.as_ref().map(|shared| shared.bar()).as_deref() {
            Some(Bar::Shown(bar)) => bar.suspend(write),
            _ => write(),
        }
    }

    /// Takes the bar off the screen for good.
    pub(crate) fn end(&self) {
        if let Some(shared) = &self.0
            && let Bar::Shown(bar) = std::mem::replace(&mut *shared.bar(), Bar::Gone)
        {
            bar.finish_and_clear();
        }
    }
}

impl Shared {
    fn bar(&self) -> MutexGuard<'_, Bar> {
        self.bar.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Says whether to go on.
    fn tick(&self, started: Instant) -> bool {
        let (done, total) = (self.done.load(Relaxed), self.total.load(Relaxed));
        let speed = done as f64 / started.elapsed().as_secs_f64();
        let is_worthwhile = total != UNKNOWN || speed >= MIN_BYTES_PER_SECOND;
        let mut state = self.bar();
        match &*state {
            Bar::Gone => return false,
            Bar::NotYet if is_worthwhile => {
                *state = Bar::Shown(ProgressBar::with_draw_target(None, ProgressDrawTarget::stderr()))
            }
            Bar::NotYet => {}
            Bar::Shown(bar) if !is_worthwhile => {
                bar.finish_and_clear();
                *state = Bar::NotYet;
            }
            Bar::Shown(_) => {}
        }
        if let Bar::Shown(bar) = &*state {
            let template = if total == UNKNOWN {
                "{spinner} {binary_bytes}  {msg}"
            } else {
                "{wide_bar} {binary_bytes} of {binary_total_bytes}  {msg}"
            };
            bar.set_style(ProgressStyle::with_template(template).expect("a fixed template"));
            bar.update(|state| {
                state.set_len(total);
                state.set_pos(done);
            });
            bar.set_message(format!("{}/s", crate::common::size::show(speed as u64)));
        }
        true
    }
}
