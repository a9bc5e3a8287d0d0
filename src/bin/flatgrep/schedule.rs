//! Sharing the threads: all of them on one large input, or one each on many that are small or
//! compressed.

use crate::input::{self, SMALL_FILE};
use crate::output::{Message, Put};
use crate::search::Search;
use crate::walk::Step;
use flatdfa::internal::{Outlet, in_order};
use std::ops::ControlFlow;
use std::sync::OnceLock;

/// Starts the thread pool, and returns the number of threads, the main thread included.
fn start_threads(wanted: usize) -> usize {
    let others = || {
        rayon::ThreadPoolBuilder::new()
            .num_threads(wanted - 1)
            .build_global()
    };
    if wanted > 1 && others().is_ok() {
        wanted
    } else {
        1
    }
}

pub(crate) fn is_small(step: &Step) -> bool {
    step.as_ref().map_or(true, |target| {
        target.size.is_some_and(|size| size < SMALL_FILE)
    })
}

pub(crate) struct Scheduler {
    search: &'static Search,
    /// The number of threads. They are started when they are first needed.
    threads: OnceLock<usize>,
}

impl Scheduler {
    pub(crate) fn new(search: &'static Search) -> Self {
        Self {
            search,
            threads: OnceLock::new(),
        }
    }

    pub(crate) fn threads(&self) -> usize {
        *self
            .threads
            .get_or_init(|| start_threads(self.search.threads()))
    }

    pub(crate) fn is_for_one_thread(&self, step: &Step) -> bool {
        let path = step
            .as_ref()
            .ok()
            .and_then(|target| target.size.and(target.path.as_deref()));
        is_small(step)
            || path.is_some_and(|path| input::needs_decoder(path, self.search.args.encoding))
    }

    /// Searches `steps`, and passes their messages to `put` in the order of the steps.
    pub(crate) fn search(&self, steps: impl Iterator<Item = Step> + Send, put: Put<'_>) {
        let search = self.search;
        let is_for_one_thread = |step: &Step| self.is_for_one_thread(step);
        let mut steps = steps.peekable();
        let mut flow = ControlFlow::Continue(());
        while flow.is_continue()
            && let Some(first) = steps.next()
        {
            let mut put = |message| {
                flow = put(message);
                flow
            };
            if let Some(second) = steps.peek()
                && is_for_one_thread(&first)
                && is_for_one_thread(second)
            {
                let batch = std::iter::once(first)
                    .chain(std::iter::from_fn(|| steps.next_if(is_for_one_thread)));
                let send_all = |step, outlet: &Outlet<'_, '_, Message>| {
                    search.step(step, 1, &mut |message| {
                        let memory = message.memory();
                        outlet.send(message, memory)
                    });
                };
                in_order(batch, self.threads(), send_all, put);
            } else {
                let threads = if is_small(&first) { 1 } else { self.threads() };
                search.step(first, threads, &mut put);
            }
        }
    }
}
