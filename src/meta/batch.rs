//! The groups of the first match in each of up to 64 lines, found together while that pays.

use super::Matcher;
use crate::analysis::reach::Contents;
use crate::engine::backtrack::{BatchExecutor, Decided, Fidelity};
use crate::engine::nfa::Preference;
use crate::simd::LineVector;
use crate::tuning::CodePath;
use crate::util::cp1252;
use crate::util::predictor::{Patience, Predictor};
use std::ops::Range;

/// A batch that decides its lines saves about as much as one that leaves them all undecided wastes.
/// So credit is counted in lines, and pauses in batches.
const PATIENCE: Patience = Patience {
    opening_credit: 16,
    max_savings: 16,
    first_pause: 2,
};

/// The result of [`Matcher::captures_batch`], and what one thread needs for it. It serves one matcher.
///
/// A set of lines is a word with one bit for each, by its place in the batch.
#[derive(Debug, Default)]
pub(crate) struct CaptureBatch {
    executor: BatchExecutor,
    /// Lines that it has as neither matching nor failing have to be searched one by one.
    pub(crate) decided: Decided,
    predictor: Predictor,
    /// How many batches there have been.
    count: u64,
}

impl CaptureBatch {
    /// Of the matching lines, those in which `group` took part.
    #[inline]
    pub(crate) fn lines_with_group(&self, group: usize) -> u64 {
        self.executor.lines_with_group(group) & self.decided.matching
    }

    /// Where `group` starts and ends within each of [those lines](Self::lines_with_group).
    #[inline]
    pub(crate) fn group(&self, group: usize) -> &[LineVector; 2] {
        self.executor.group(group)
    }
}

impl Matcher {
    /// Decides some of `lines`, for the only pattern, which has `groups` groups. The lines ascend in
    /// `text`, have no endings, and are at most [`BATCH_LINES`](crate::engine::backtrack::BATCH_LINES).
    pub(crate) fn captures_batch(
        &self,
        text: &[u8],
        lines: &[Range<usize>],
        groups: usize,
        batch: &mut CaptureBatch,
    ) {
        let tuning = self.tuning();
        let options = &self.core.options;
        batch.decided = Decided::default();
        batch.count += 1;
        let applies = tuning.allows(CodePath::LineBatch)
            && options.preference == Preference::First
            && !self.strategy.has_skips()
            && lines.len() >= tuning.thresholds.batch_lines
            && (batch.predictor.expects_gain(batch.count) || tuning.ignores_cost);
        if !applies {
            return;
        }
        tuning.enter(CodePath::LineBatch);
        let contents = if options.cp1252_fallback {
            Contents::Utf8
        } else {
            Contents::AnyBytes
        };
        let mut decided =
            batch
                .executor
                .run((self.code(Fidelity::Groups), groups), text, lines, contents);
        if self.can_match_empty() {
            decided.only_match = 0;
        }
        let done = u64::from((decided.matching | decided.failing).count_ones());
        let left = lines.len() as u64 - done;
        if left > done {
            tuning.give_up(CodePath::LineBatch);
        }
        batch.predictor.record(done, left, batch.count, PATIENCE);
        if options.cp1252_fallback {
            let valid = !lines_with_invalid_utf8(text, lines);
            decided.matching &= valid;
            decided.failing &= valid;
        }
        batch.decided = decided;
    }
}

/// The set of `lines` that have to be transcoded, and so are searched one by one.
fn lines_with_invalid_utf8(text: &[u8], lines: &[Range<usize>]) -> u64 {
    let (Some(first), Some(last)) = (lines.first(), lines.last()) else {
        return 0;
    };
    if !cp1252::has_invalid_utf8(&text[first.start..last.end]) {
        return 0;
    }
    let is_invalid = |line: &Range<usize>| cp1252::has_invalid_utf8(&text[line.clone()]);
    lines
        .iter()
        .rfold(0, |set, line| set << 1 | u64::from(is_invalid(line)))
}
