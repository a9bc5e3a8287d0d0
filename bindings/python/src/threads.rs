//! Threads that Python has not started. Each piece of work has its own pool, since the threads of
//! rayon's global one would be missing after a `fork`.

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

/// Starts `threads` threads, or one for each core if `threads` is zero.
pub(crate) fn pool(threads: usize) -> PyResult<rayon::ThreadPool> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    pool.map_err(|error| PyRuntimeError::new_err(error.to_string()))
}

/// Runs `work` with the GIL. Fails if the interpreter is shutting down.
pub(crate) fn attached<R>(work: impl FnOnce(Python<'_>) -> PyResult<R>) -> PyResult<R> {
    Python::try_attach(work)
        .unwrap_or_else(|| Err(PyRuntimeError::new_err("the interpreter has ended")))
}
