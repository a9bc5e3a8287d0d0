//! Moving on a DFA that has *stalled*: it has walked far beyond a candidate, with no match, and has
//! never been idle.
//!
//! Text is skipped only while the DFA is idle. For `\s.*error` it never is, since a new thread enters
//! the `.*` before the last has left it. But every thread that is alive started within the pattern's
//! reach, so a prefilter can be asked from there. That prefilter is for the rarest text of the
//! pattern, however far a match may start before it.

use super::core::{Core, CoreCache};
use super::router::RouteMeter;
use super::skip::Skip;
use crate::analysis::factors::pieces;
use crate::analysis::reach::Reach;
use crate::analysis::sample::Sample;
use crate::prefilter::Prefilter;
use crate::tuning::CodePath;

/// What one thread knows of its stalls. It changes only speed.
#[derive(Debug, Default)]
pub(super) struct Stalls {
    /// The bytes that were walked in stalls, until the remedy is chosen.
    walked: usize,
    /// `Some(None)` if the patterns have no prefilter.
    remedy: Option<Option<Box<Remedy>>>,
}

#[derive(Debug)]
struct Remedy {
    rarest: Prefilter,
    /// The reach of each piece of a match, from the first to the last.
    reaches: Vec<Reach>,
}

impl Core {
    /// For the stalled search of `cache`, of which no match starts before `origin`: where the next
    /// match can start. That may lie before the DFA's position. `is_all` says that `visible` ends
    /// where the haystack does.
    #[cold]
    pub(super) fn skip_stall(
        &self,
        cache: &mut CoreCache,
        visible: &[u8],
        origin: usize,
        is_all: bool,
    ) -> Skip {
        let at = cache.forward.at();
        let stalls = &mut cache.stalls;
        stalls.walked = stalls.walked.saturating_add(at - origin);
        if stalls.walked >= self.tuning().thresholds.first_sample_after {
            let choose = || self.remedy_for(&visible[origin..]);
            stalls.remedy.get_or_insert_with(choose);
        }
        let Some(Some(remedy)) = &stalls.remedy else {
            return Skip::To {
                restart: origin,
                settle: at,
            };
        };
        self.tuning().enter(CodePath::Stall);
        let back = |at, reach: &Reach| reach.back_from(visible, origin, at);
        let oldest_start = remedy.reaches.iter().rfold(at, back);
        let meter = &mut RouteMeter::default();
        self.skip_by_prefilter(&remedy.rarest, meter, visible, oldest_start, is_all)
    }

    fn remedy_for(&self, text: &[u8]) -> Option<Box<Remedy>> {
        let (rarest, _) = self.choose_prefilter(&Sample::of(text), 0)?;
        let reaches = match self.patterns() {
            [only] => pieces(only).into_iter().map(Reach::of).collect(),
            _ => vec![self.reach],
        };
        Some(Box::new(Remedy { rarest, reaches }))
    }
}
