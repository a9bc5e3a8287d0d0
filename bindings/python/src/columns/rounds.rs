//! Going through a column on all cores.
//!
//! A column is processed in *rounds*, each of up to 64 *parts* of 2,048 rows. The parts of a round
//! are searched on all cores, and their results are then appended to the answer. This bounds the
//! memory for intermediate results, and Ctrl-C is checked between rounds.

use super::{Rows, texts};
use crate::arrow::Chunks;
use crate::threads;
use arrow_array::ArrayRef;
use pyo3::prelude::*;
use rayon::prelude::*;

/// This many log lines, with their results, fit in the L2 cache.
const PART_ROWS: usize = 2048;
const ROUND_PARTS: usize = 64;

/// Calls `work` with each part of `chunks` and its rows, and `add` with the results of each round,
/// in order.
pub(super) fn in_rounds<R: Send>(
    py: Python<'_>,
    mut chunks: Chunks,
    work: impl Fn(&ArrayRef, &Rows<'_>) -> R + Sync,
    mut add: impl FnMut(Vec<R>) -> PyResult<()> + Send,
) -> PyResult<()> {
    let mut rest = None::<ArrayRef>;
    let mut pool = None;
    let mut is_done = false;
    let work = |part: &ArrayRef| work(part, &texts::rows(part));
    while !is_done {
        py.detach(|| {
            let mut parts = Vec::new();
            while parts.len() < ROUND_PARTS && !is_done {
                match rest.take().filter(|rest| !rest.is_empty()) {
                    Some(chunk) => {
                        let len = chunk.len().min(PART_ROWS);
                        parts.push(chunk.slice(0, len));
                        rest = Some(chunk.slice(len, chunk.len() - len));
                    }
                    None => {
                        rest = chunks.next()?;
                        is_done = rest.is_none();
                    }
                }
            }
            if pool.is_none() && parts.len() > 1 {
                pool = Some(threads::pool(0)?);
            }
            add(match &pool {
                Some(pool) => pool.install(|| parts.par_iter().with_max_len(1).map(work).collect()),
                None => parts.iter().map(work).collect(),
            })
        })?;
        py.check_signals()?;
    }
    Ok(())
}
