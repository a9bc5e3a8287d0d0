//! The groups of the first match in each of many lines, found in [lockstep](BatchExecutor) for as long as that pays.

use super::Groups;
use crate::engine::backtrack::{BatchExecutor, Contents, Decided, Fidelity};
use crate::meta::Program;
use std::ops::Range;

/// With fewer lines, each is quicker alone.
const MIN_LINES: usize = 8;
/// A pause is at most so many batches.
const MAX_PAUSE: u32 = 1024;

/// One thread's scratch space for the program of one pattern.
#[derive(Debug, Default)]
pub(crate) struct Many {
    pub(crate) lockstep: BatchExecutor,
    /// So many batches are still to be left alone.
    rest: u32,
    /// It doubles with each batch in a row in which most lines stay undecided.
    pause: u32,
    /// How many lines have been decided.
    #[cfg(test)]
    pub(crate) decided: usize,
}

impl Many {
    /// Decides some of `lines`, which lie in `text` and are at most [`BATCH_LINES`](crate::engine::backtrack::BATCH_LINES).
    pub(crate) fn find(
        &mut self,
        program: &Program,
        groups: &Groups,
        text: &[u8],
        lines: &[Range<usize>],
        contents: Contents,
    ) -> Decided {
        let is_forced = program.options.forced_attempts == Some(true);
        if !program.may_attempt() || lines.len() < MIN_LINES && !is_forced {
            return Decided::default();
        }
        if self.rest > 0 && !is_forced {
            self.rest -= 1;
            return Decided::default();
        }
        let mut decided = self.lockstep.run(
            (program.code(Fidelity::Groups), groups.len()),
            text,
            lines,
            contents,
        );
        if program.can_match_empty() {
            decided.only_match = 0;
        }
        let count = (decided.matching | decided.failing).count_ones() as usize;
        self.pause = if 2 * count < lines.len() {
            MAX_PAUSE.min(2 * self.pause + 1)
        } else {
            0
        };
        self.rest = self.pause / 2;
        #[cfg(test)]
        {
            self.decided += count;
        }
        decided
    }
}
