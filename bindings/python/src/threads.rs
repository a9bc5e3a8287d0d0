//! Threads for one piece of work. Those of rayon's global pool would be missing after a `fork`.

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

/// Zero stands for one on each core.
pub(crate) fn pool(threads: usize) -> PyResult<rayon::ThreadPool> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    pool.map_err(|error| PyRuntimeError::new_err(error.to_string()))
}
