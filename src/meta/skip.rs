//! Skipping through a haystack, by the current route, to where a match may start.

use super::route::{Meter, Route};
use super::{Cache, Horizon, Program};
use crate::analysis::factors::MAX_WINDOW;
use crate::prefilter::{Candidate, Prefilter};
use crate::simd::{Origin, next_hit};
use crate::util::Scope;
use std::ops::Range;

/// The route is reviewed at least this often, and at most this much is marked at a time.
pub(super) const MAX_STRETCH: usize = 1 << 20;

pub(super) enum Skip {
    /// Walk from `restart` at least to `settle`.
    To {
        restart: usize,
        settle: usize,
    },
    Match(Range<usize>),
    Nothing,
}

impl Program {
    /// Finds where the DFA is next needed, given that no match is under way at `at`.
    #[inline]
    pub(super) fn skip(
        &self,
        cache: &mut Cache,
        visible: &[u8],
        at: usize,
        horizon: Horizon,
    ) -> Skip {
        let route = if cache.cursor.marked.contains(&at) {
            Route::Lanes
        } else {
            cache
                .router
                .route_for(self, &cache.forward, &visible[at..], 0)
        };
        // Lanes and streams work ahead, so they take only as much as this haystack has already shown to be searched.
        let seen = at - cache.cursor.first.unwrap_or(at) + cache.cursor.assured;
        let stretch = seen.clamp(self.options.min_stretch(), MAX_STRETCH);
        // What was built for lines does not serve a search within one.
        let is_early = seen < self.options.min_stretch() || self.options.scope == Scope::Lines;
        let route = if route.works_ahead() && is_early {
            cache.router.for_short_text()
        } else {
            route
        };
        match (route, &cache.router.prefilter) {
            (Route::Lanes | Route::BitStreams, _) => {
                self.skip_to_hit(cache, visible, at, 4 * stretch)
            }
            (Route::Prefilter, Some(prefilter)) => {
                let meter = &mut cache.router.meter;
                let stretch = &visible[..visible.len().min(at + 4 * stretch)];
                let is_all = horizon == Horizon::End;
                match self.skip_by_prefilter(
                    prefilter,
                    meter,
                    stretch,
                    at,
                    is_all && stretch.len() == visible.len(),
                ) {
                    // Where nothing bounds a match, stopping to review the route would mean walking it all.
                    Skip::To { restart, settle }
                        if restart == at
                            && settle + MAX_WINDOW > stretch.len()
                            && stretch.len() < visible.len() =>
                    {
                        self.skip_by_prefilter(prefilter, meter, visible, at, is_all)
                    }
                    skip => skip,
                }
            }
            _ => Skip::To {
                restart: at,
                settle: at + stretch,
            },
        }
    }

    /// `is_all` says that `text` ends where the haystack does.
    #[inline(always)]
    pub(super) fn skip_by_prefilter(
        &self,
        prefilter: &Prefilter,
        meter: &mut Meter,
        text: &[u8],
        at: usize,
        is_all: bool,
    ) -> Skip {
        // Near the end of `text`, a window may have been cut off.
        let sure_before = if is_all {
            usize::MAX
        } else {
            text.len().saturating_sub(MAX_WINDOW).max(at)
        };
        let candidate = match prefilter
            .find(text, at, &mut meter.misses)
            .filter(|candidate| candidate.at < sure_before)
        {
            Some(candidate) => candidate,
            None if is_all => return Skip::Nothing,
            None => Candidate {
                at: sure_before,
                window: None,
            },
        };
        let reach = prefilter.reach_at(text, candidate.at);
        match candidate.window {
            Some(span) if prefilter.gives_spans && reach.is_some() && self.is_one_pattern() => {
                Skip::Match(span)
            }
            _ => {
                meter.candidates += 1;
                Skip::To {
                    restart: reach
                        .unwrap_or(&self.reach)
                        .back_from(text, at, candidate.at),
                    settle: candidate.at + 1,
                }
            }
        }
    }

    fn skip_to_hit(&self, cache: &mut Cache, visible: &[u8], at: usize, stretch: usize) -> Skip {
        // After a hit the lanes may misjudge what lies behind the next byte, so a hit just before
        // `at` counts, and the DFA reads one byte past each.
        let from = at.saturating_sub(1);
        if !cache.cursor.marked.contains(&from) {
            let within = from..visible.len().min(from + stretch.min(MAX_STRETCH));
            if !self.mark(cache, visible, within.clone()) {
                cache.cursor.marked = 0..0;
                return Skip::To {
                    restart: at,
                    settle: at + 1,
                };
            }
            cache.cursor.marked = within;
        }
        // The last byte stands in for the matches that end beyond the marked part.
        let Range { start, end } = cache.cursor.marked;
        let hit = next_hit(&cache.hits, from - start)
            .map_or(end - 1, |hit| start + hit)
            .min(visible.len() - 1);
        cache.router.meter.candidates += 1;
        Skip::To {
            restart: self.reach.back_from(visible, at, hit),
            settle: hit + 2,
        }
    }

    /// Fills `cache.hits` for `visible[within]`, and says whether the route could do so.
    fn mark(&self, cache: &mut Cache, visible: &[u8], within: Range<usize>) -> bool {
        let Cache {
            router,
            hits,
            workspace,
            ..
        } = cache;
        if router.route == Route::BitStreams {
            if self.mark_by_streams(visible, within.clone(), workspace, hits) {
                return true;
            }
            router.give_up_streams(self);
        }
        let Some(table) = &router.lanes else {
            return false;
        };
        table.lanes.mark(
            &visible[within.clone()],
            if within.start == 0 {
                Origin::Start
            } else {
                Origin::Middle
            },
            hits,
        );
        true
    }
}
