//! What one thread needs to search with a [`Matcher`]. It starts nearly empty.

use super::Matcher;
use super::backtrack::BacktrackCache;
use super::core::CoreCache;
use super::lookaround::LookaroundCache;
use super::many::ManyCache;
use crate::engine::dfa::Lazy;
use crate::engine::pikevm::PikeVm;

/// It serves only the matcher that made it.
#[derive(Debug)]
pub(crate) struct Cache {
    pub(super) core: CoreCache,
    pub(super) backtrack: BacktrackCache,
    pub(super) many: ManyCache,
    /// Made when a pattern with look-around is first searched for.
    pub(super) lookaround: Option<Box<LookaroundCache>>,
    pub(super) pikevm: Option<Box<PikeVm>>,
    /// The [slow cost](Self::slow_cost) when it was last [taken](Self::take_slow_cost).
    slow_cost_taken: u64,
}

impl Cache {
    pub(super) fn new(matcher: &Matcher) -> Self {
        Self {
            core: CoreCache::new(&matcher.core),
            backtrack: BacktrackCache::default(),
            many: ManyCache::default(),
            lookaround: None,
            pikevm: None,
            slow_cost_taken: 0,
        }
    }

    /// Forgets the positions of the last haystack, and opens a new budget. DFA states and what the
    /// predictors have learned are kept.
    #[inline]
    pub(crate) fn enter_haystack(&mut self) {
        self.core.enter_haystack();
        self.backtrack.enter_haystack();
        self.many.enter_haystack();
        if let Some(lookaround) = &mut self.lookaround {
            lookaround.enter_haystack();
        }
    }

    /// As [`enter_haystack`](Self::enter_haystack), for one that is sure to be searched to its end.
    /// Lanes and bit streams may then work far ahead from its first byte on.
    pub(crate) fn enter_whole_haystack(&mut self) {
        self.enter_haystack();
        self.core.expect_whole_haystack();
    }

    /// The lazy DFA of the matcher's [automaton](Matcher::automaton), unless the engine has none.
    pub(crate) fn lazy_dfa(&self) -> Option<&Lazy> {
        let exact = self
            .lookaround
            .as_ref()
            .and_then(|own| own.lines.exact.as_ref());
        exact.unwrap_or(&self.core).forward.lazy.as_ref()
    }

    /// About how many nanoseconds its DFAs have spent on steps that were not in their tables.
    pub(crate) fn slow_cost(&self) -> u64 {
        self.core.slow_cost()
    }

    /// The [slow cost](Self::slow_cost) since the last call. Its tables have grown only if there is any.
    #[inline]
    pub(crate) fn take_slow_cost(&mut self) -> u64 {
        let total = self.slow_cost();
        total.saturating_sub(std::mem::replace(&mut self.slow_cost_taken, total))
    }

    /// The bytes that its forward DFA has read in all searches so far.
    #[inline]
    pub(crate) fn walked(&self) -> u64 {
        self.core.forward.walked
    }

    fn core_caches(&self) -> impl Iterator<Item = &CoreCache> {
        let others = self.lookaround.iter();
        let others = others.flat_map(|own| own.lines.caches().chain(&own.sharper));
        others.chain([&self.core])
    }

    /// All steps so far, of all engines. Tests compare this at two sizes of input.
    #[cfg(any(test, fuzzing))]
    pub(crate) fn work(&self) -> u64 {
        self.core_caches().map(CoreCache::work).sum::<u64>()
            + self.backtrack.backtracker.work as u64
            + self.many.tokenizer.as_ref().map_or(0, |own| own.work)
            + self.lookaround.as_ref().map_or(0, |own| own.table.work)
            + self.pikevm.as_ref().map_or(0, |pikevm| pikevm.work)
    }

    /// About how many bytes it holds.
    pub(crate) fn memory(&self) -> usize {
        size_of::<Self>()
            + self.core_caches().map(CoreCache::memory).sum::<usize>()
            + self.backtrack.backtracker.memory()
            + self.many.tokenizer.as_ref().map_or(0, |own| own.memory())
            + self.lookaround.as_ref().map_or(0, |own| own.table.memory())
    }
}
