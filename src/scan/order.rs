//! Jobs done in parallel, with their results delivered in order and in bounded memory.
//!
//! Workers take jobs in order, so the oldest unfinished job is always running and nothing can
//! deadlock. There is no writer thread: whoever adds to the front of the queue delivers it.

use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

/// Workers wait once this many bytes of results, or this many jobs, are queued.
const MAX_QUEUED_BYTES: usize = 8 << 20;
const MAX_QUEUED_JOBS: usize = 1024;

/// A worker that panics stops the others, so what a poisoned lock holds is not used for long.
pub(super) fn lock<T: ?Sized>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

struct Job<T> {
    results: VecDeque<(T, usize)>,
    done: bool,
}

struct Queue<T> {
    /// The jobs from number `first` on.
    jobs: VecDeque<Job<T>>,
    first: u64,
    bytes: usize,
    delivering: bool,
    stopped: bool,
    sleepers: usize,
}

impl<T> Queue<T> {
    fn job(&mut self, number: u64) -> Option<&mut Job<T>> {
        self.jobs.get_mut(number.checked_sub(self.first)? as usize)
    }
}

struct Shared<'a, T> {
    queue: Mutex<Queue<T>>,
    progress: Condvar,
    emit: Mutex<&'a mut (dyn FnMut(T) -> ControlFlow<()> + Send)>,
}

impl<T> Shared<'_, T> {
    /// Delivers what is ready, then waits for as long as the queue `is_full`.
    fn settle<'q>(
        &'q self,
        mut queue: MutexGuard<'q, Queue<T>>,
        is_full: impl Fn(&mut Queue<T>) -> bool,
    ) -> ControlFlow<()> {
        while !queue.delivering && !queue.stopped {
            let Some(job) = queue.jobs.front_mut() else {
                break;
            };
            if let Some((result, bytes)) = job.results.pop_front() {
                queue.delivering = true;
                drop(queue);
                let flow = lock(&self.emit)(result);
                queue = lock(&self.queue);
                queue.delivering = false;
                queue.bytes -= bytes;
                queue.stopped |= flow.is_break();
            } else if job.done {
                queue.jobs.pop_front();
                queue.first += 1;
            } else {
                break;
            }
            if queue.sleepers > 0 {
                self.progress.notify_all();
            }
        }
        while !queue.stopped && is_full(&mut queue) {
            queue.sleepers += 1;
            queue = self
                .progress
                .wait(queue)
                .unwrap_or_else(PoisonError::into_inner);
            queue.sleepers -= 1;
        }
        if queue.stopped {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }
}

/// Where a job of [`in_order`] puts its results.
pub struct Outlet<'a, 'e, T> {
    shared: &'a Shared<'e, T>,
    number: u64,
}

impl<T> Outlet<'_, '_, T> {
    /// Queues `result`, which holds about `bytes` bytes, and waits while too much is queued.
    /// Breaks if no more results are wanted.
    pub fn send(&self, result: T, bytes: usize) -> ControlFlow<()> {
        let mut queue = lock(&self.shared.queue);
        queue.bytes += bytes;
        queue
            .job(self.number)
            .expect("a job stays queued until it is done")
            .results
            .push_back((result, bytes));
        self.shared.settle(queue, |queue| {
            queue.bytes > MAX_QUEUED_BYTES
                && queue
                    .job(self.number)
                    .is_some_and(|job| !job.results.is_empty())
        })
    }
}

impl<T> std::fmt::Debug for Outlet<'_, '_, T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Outlet")
            .field("job", &self.number)
            .finish_non_exhaustive()
    }
}

/// Wakes and stops the other workers if this one panics.
struct StopOnPanic<'a, 'e, T>(&'a Shared<'e, T>);

impl<T> Drop for StopOnPanic<'_, '_, T> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            lock(&self.0.queue).stopped = true;
            self.0.progress.notify_all();
        }
    }
}

/// Does `work` for each of `jobs` on up to `threads` threads, and passes the results to `emit` in
/// the order of the jobs, until it breaks.
///
/// The threads are the caller's and those of the current rayon pool. However slow `emit` is, only
/// a few megabytes wait for it. A panic in any of the functions stops the others and reaches the
/// caller. `work` must not itself wait for rayon tasks.
///
/// ```
/// use std::ops::ControlFlow;
///
/// let mut squares = Vec::new();
/// flatdfa::scan::in_order(1..=4, 2, |n, outlet| _ = outlet.send(n * n, 4), |square| {
///     squares.push(square);
///     ControlFlow::Continue(())
/// });
/// assert_eq!(squares, [1, 4, 9, 16]);
/// ```
pub fn in_order<J, T: Send>(
    jobs: impl Iterator<Item = J> + Send,
    threads: usize,
    work: impl Fn(J, &Outlet<'_, '_, T>) + Sync,
    mut emit: impl FnMut(T) -> ControlFlow<()> + Send,
) {
    let queue = Queue {
        jobs: VecDeque::new(),
        first: 0,
        bytes: 0,
        delivering: false,
        stopped: false,
        sleepers: 0,
    };
    let shared = Shared {
        queue: Mutex::new(queue),
        progress: Condvar::new(),
        emit: Mutex::new(&mut emit),
    };
    let jobs = Mutex::new(jobs.fuse());
    let take = || {
        let mut jobs = jobs.lock().ok()?;
        if lock(&shared.queue).stopped {
            return None;
        }
        let job = jobs.next()?;
        let mut queue = lock(&shared.queue);
        queue.jobs.push_back(Job {
            results: VecDeque::new(),
            done: false,
        });
        Some((job, queue.first + queue.jobs.len() as u64 - 1))
    };
    let worker = || {
        let _guard = StopOnPanic(&shared);
        while let Some((job, number)) = take() {
            work(
                job,
                &Outlet {
                    shared: &shared,
                    number,
                },
            );
            let mut queue = lock(&shared.queue);
            queue
                .job(number)
                .expect("a job stays queued until it is done")
                .done = true;
            _ = shared.settle(queue, |queue| {
                queue.jobs.len() > MAX_QUEUED_JOBS && queue.job(number).is_some()
            });
        }
    };
    if threads <= 1 {
        return worker();
    }
    rayon::in_place_scope(|scope| {
        for _ in 1..threads {
            scope.spawn(|_| worker());
        }
        worker();
    });
}
