//! A thread pool for each piece of work. The threads of rayon's global pool would be missing after
//! a `fork`.

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

/// Starts `threads` threads, or one for each core if `threads` is zero.
pub(crate) fn pool(threads: usize) -> PyResult<rayon::ThreadPool> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    pool.map_err(|error| PyRuntimeError::new_err(error.to_string()))
}
