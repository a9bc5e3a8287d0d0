//! A line on standard error that shows how far long work on automata has come.

use crate::common::size;
use flatdfa::internal::Gauge;
use indicatif::{HumanCount, ProgressBar, ProgressStyle};
use std::io::{self, IsTerminal};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

const DELAY: Duration = Duration::from_secs(1);
const TICK: Duration = Duration::from_millis(100);

/// Runs `work`, which prints nothing. If that takes a while, a terminal shows `activity`, and how
/// much of the size `limit` is taken.
pub(crate) fn shown<R>(activity: &str, limit: usize, work: impl FnOnce() -> R) -> R {
    if !io::stderr().is_terminal() {
        return work();
    }
    let gauge = &Gauge::default();
    let started = Instant::now();
    let (running, ended) = mpsc::channel::<()>();
    let draw = move || {
        let is_running_after = |time| ended.recv_timeout(time) == Err(RecvTimeoutError::Timeout);
        if !is_running_after(DELAY) {
            return;
        }
        let style = ProgressStyle::with_template("{spinner} {wide_msg}").expect("a fixed template");
        let spinner = ProgressBar::new_spinner().with_style(style);
        while is_running_after(TICK) {
            let mut message = format!("{activity}, {} s", started.elapsed().as_secs());
            if gauge.states() > 0 {
                let [used, limit] = [gauge.bytes(), limit].map(|bytes| size::show(bytes as u64));
                message += &format!(
                    ": {} states, in {used} of {limit}",
                    HumanCount(gauge.states() as u64)
                );
            }
            spinner.set_message(message);
            spinner.tick();
        }
        spinner.finish_and_clear();
    };
    std::thread::scope(|scope| {
        // Without a thread for it there is no line, and the work is still done.
        _ = std::thread::Builder::new().spawn_scoped(scope, draw);
        let result = gauge.watch(work);
        drop(running);
        result
    })
}
