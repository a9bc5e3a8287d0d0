//! Sharing the threads: all of them on one large input, or one each on many that are small or compressed.

use crate::input::{self, SMALL_FILE};
use crate::output::{Output, Piece};
use crate::search::{Put, Search};
use crate::walk::{Obstacle, Step};
use flatdfa::scan::in_order;
use std::ops::ControlFlow;
use std::sync::OnceLock;

/// The number of threads, which are started only once something needs them.
#[derive(Debug)]
pub(crate) struct Threads {
    wanted: usize,
    started: OnceLock<usize>,
}

impl Threads {
    /// Zero means one for each core.
    pub(crate) fn new(wanted: usize) -> Self {
        Self { wanted, started: OnceLock::new() }
    }

    pub(crate) fn wanted(&self) -> usize {
        if self.wanted == 0 {
            std::thread::available_parallelism().map_or(1, usize::from)
        } else {
            self.wanted
        }
    }

    fn start(&self) -> usize {
        *self.started.get_or_init(|| {
            let wanted = self.wanted();
            // The main thread works too.
            let started =
                wanted > 1 && rayon::ThreadPoolBuilder::new().num_threads(wanted - 1).build_global().is_ok();
            if started { wanted } else { 1 }
        })
    }
}

fn is_small(step: &Step) -> bool {
    step.as_ref().map_or(true, |entry| entry.size.is_some_and(|size| size < SMALL_FILE))
}

pub(crate) fn search_all(search: &Search, steps: impl Iterator<Item = Step> + Send, output: &mut Output) {
    let is_for_one_thread = |step: &Step| {
        is_small(step) || step.as_ref().is_ok_and(|entry| input::needs_decoder(entry, search.args.encoding))
    };
    let mut steps = steps.peekable();
    let mut flow = ControlFlow::Continue(());
    while let Some(first) = steps.next().filter(|_| flow.is_continue()) {
        let mut put = |piece| {
            flow = output.put(piece);
            flow
        };
        if steps.peek().is_some() && is_for_one_thread(&first) && steps.peek().is_some_and(is_for_one_thread)
        {
            let batch = std::iter::once(first).chain(std::iter::from_fn(|| steps.next_if(is_for_one_thread)));
            let send_all = |step, outlet: &flatdfa::scan::Outlet<'_, '_, Piece>| {
                take(search, step, 1, &mut |piece| {
                    let memory = piece.memory();
                    outlet.send(piece, memory)
                });
            };
            in_order(batch, search.threads.start(), send_all, put);
        } else {
            let threads = if is_small(&first) { 1 } else { search.threads.start() };
            take(search, first, threads, &mut put);
        }
    }
}

pub(crate) fn take(search: &Search, step: Step, threads: usize, put: Put<'_>) {
    match step {
        Ok(entry) => search.entry(&entry, threads, put),
        Err(Obstacle::Error(message)) => _ = put(Piece::Error(message)),
        Err(Obstacle::Warning(message)) => _ = put(Piece::Warning(message)),
    }
}
