//! Skipping through a haystack, by the router's route, to where a match may start.

use super::core::{Core, CoreCache};
use super::dfa_search::Horizon;
use super::router::{Route, RouteMeter};
use crate::analysis::factors::MAX_WINDOW;
use crate::analysis::reach::Reach;
use crate::engine::bitstream::Workspace;
use crate::prefilter::{Candidate, Prefilter};
use crate::simd::{Origin, RunLength, next_hit};
use crate::tuning::CodePath;
use crate::util::Scope;
use crate::util::byte_set::ByteSet;
use std::ops::Range;

/// Lanes and bit streams find the hits of at most this many bytes at a time.
pub(super) const MAX_STRETCH: usize = 1 << 20;
/// A route runs ahead by up to this many times the bytes that the haystack's searches have passed.
/// So a caller who wants only the first match wastes a bounded share of the time.
const RUN_AHEAD: usize = 4;

pub(super) enum Skip {
    /// No match starts before `restart`. An engine has to search from there, at least to `settle`.
    To { restart: usize, settle: usize },
    /// The prefilter has found the first match itself.
    Match(Range<usize>),
    /// No match is left.
    Nothing,
}

impl Core {
    /// Finds where an engine is next needed, given that no match is under way at `at`. `visible` is
    /// the haystack up to `horizon`.
    #[inline]
    pub(super) fn skip(
        &self,
        cache: &mut CoreCache,
        visible: &[u8],
        at: usize,
        horizon: Horizon,
    ) -> Skip {
        let seen = cache.bytes_up_to(at) + cache.cursor.assured;
        let stretch = seen
            .max(self.tuning().thresholds.long_text)
            .min(MAX_STRETCH);
        if cache.cursor.with_hits.contains(&at) {
            return self.skip_to_hit(cache, visible, at, RUN_AHEAD * stretch);
        }
        if self.starts_lines
            && let Some(skip) = self.skip_rest_of_long_line(visible, at)
        {
            return skip;
        }
        let mut route = cache
            .router
            .route_for(self, &cache.forward, &visible[at..], 0);
        // A table for lines does not serve a search within one line.
        if route.works_ahead() && (self.is_short(seen) || self.options.scope == Scope::Lines) {
            route = cache.router.route_for_short_text();
        }
        match (route, &cache.router.prefilter) {
            (Route::Lanes | Route::BitStreams, _) => {
                self.skip_to_hit(cache, visible, at, RUN_AHEAD * stretch)
            }
            (Route::LongRun, _) if let Some(long_run) = self.long_run() => {
                self.tuning().enter(CodePath::LongRun);
                cache.router.meter.candidates += 1;
                let (restart, settle) = match long_run.find(visible, at) {
                    Ok(start) => (start, start + self.min_len.min(RunLength::MAX)),
                    Err(unread) => (unread, visible.len() + 1),
                };
                Skip::To { restart, settle }
            }
            (Route::Prefilter, Some(prefilter)) => {
                let meter = &mut cache.router.meter;
                let front = &visible[..visible.len().min(at + RUN_AHEAD * stretch)];
                let is_whole = front.len() == visible.len();
                let is_all = horizon == Horizon::End;
                match self.skip_by_prefilter(prefilter, meter, front, at, is_all && is_whole) {
                    // Where nothing bounds a match, stopping to review the route would mean walking it all.
                    Skip::To { restart, settle }
                        if restart == at && settle + MAX_WINDOW > front.len() && !is_whole =>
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

    /// For patterns that start lines: skips to the end of the line that `at` lies within, if that is far.
    fn skip_rest_of_long_line(&self, visible: &[u8], at: usize) -> Option<Skip> {
        let terminator = self.options.line_terminator;
        let from = at.checked_sub(1)?;
        let len = memchr::memchr(terminator, &visible[from..]);
        let last = len.map_or(visible.len() - 1, |len| from + len);
        (!self.is_short(last - from)).then(|| {
            self.tuning().enter(CodePath::Prefilter);
            Skip::To {
                restart: last,
                settle: last + 2,
            }
        })
    }

    /// `is_all` says that `text` ends where the haystack does.
    #[inline(always)]
    pub(super) fn skip_by_prefilter(
        &self,
        prefilter: &Prefilter,
        meter: &mut RouteMeter,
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
        prefilter.count_entry(self.tuning());
        let candidate = match prefilter.find(text, at, &mut meter.misses) {
            Some(candidate) if candidate.at < sure_before => candidate,
            None if is_all => return Skip::Nothing,
            _ => Candidate {
                at: sure_before,
                window: None,
            },
        };
        let lead = prefilter.lead_at(text, candidate.at);
        match candidate.window {
            Some(span) if prefilter.gives_spans && lead.is_some() && self.is_one_pattern() => {
                Skip::Match(span)
            }
            _ => {
                meter.candidates += 1;
                Skip::To {
                    restart: match lead {
                        Some(lead) => lead.back_from(text, at, candidate.at),
                        None => self.reach.back_from(text, at, candidate.at),
                    },
                    settle: candidate.at + 1,
                }
            }
        }
    }

    /// Skips to the next hit of the lanes or bit streams, which first run over `stretch` more bytes if need be.
    fn skip_to_hit(
        &self,
        cache: &mut CoreCache,
        visible: &[u8],
        at: usize,
        stretch: usize,
    ) -> Skip {
        // After a hit the lanes may misjudge what lies behind the next byte, so a hit just before
        // `at` counts, and the DFA reads one byte past each.
        let from = at.saturating_sub(1);
        if !cache.cursor.with_hits.contains(&from) {
            let within = from..visible.len().min(from + stretch.min(MAX_STRETCH));
            if !self.find_hits(cache, visible, within.clone()) {
                cache.cursor.with_hits = 0..0;
                return Skip::To {
                    restart: at,
                    settle: at + 1,
                };
            }
            cache.cursor.with_hits = within;
            cache.cursor.hits_are_ends = cache.router.route == Route::BitStreams;
        }
        // The last byte stands in for the matches that end beyond the hits.
        let Range { start, end } = cache.cursor.with_hits;
        let hit_from = |from: usize| {
            let hit = next_hit(&cache.hits, from - start).map_or(end - 1, |hit| start + hit);
            hit.min(visible.len() - 1)
        };
        let mut hit = hit_from(from);
        // Bit streams have a hit wherever the last match could have ended. Those within `min_len` of
        // `at` cannot be ends of the next one.
        let too_soon = (at + self.min_len).min(end.min(visible.len()) - 1);
        while cache.cursor.hits_are_ends && hit < too_soon && visible[hit].is_ascii() {
            hit = hit_from(hit + 1);
        }
        cache.router.meter.candidates += 1;
        Skip::To {
            restart: self.lead().back_from(visible, at, hit),
            settle: hit + 2,
        }
    }

    /// Fills `cache.hits` for `visible[within]`, and says whether the route could do so.
    fn find_hits(&self, cache: &mut CoreCache, visible: &[u8], within: Range<usize>) -> bool {
        let CoreCache {
            router,
            hits,
            workspace,
            ..
        } = cache;
        if router.route == Route::BitStreams {
            self.tuning().enter(CodePath::BitStreams);
            if self.run_bit_streams(visible, within.clone(), workspace, hits) {
                return true;
            }
            router.give_up_bit_streams(self);
        }
        let Some(table) = &router.lanes else {
            return false;
        };
        let origin = if within.start == 0 {
            Origin::Start
        } else {
            Origin::Middle
        };
        self.tuning().enter(CodePath::Lanes);
        table.lanes.find_hits(&visible[within], origin, hits);
        true
    }

    /// Fills `hits` with a bit for each position of `text[within]` at which a match ends. Says
    /// whether the bit streams could do so.
    pub(super) fn run_bit_streams(
        &self,
        text: &[u8],
        within: Range<usize>,
        workspace: &mut Workspace,
        hits: &mut Vec<u64>,
    ) -> bool {
        let barriers = match self.options.scope {
            Scope::Lines => ByteSet::one(b'\n'),
            Scope::Haystack => ByteSet::EMPTY,
        };
        let reach = Reach {
            bytes: self.reach.bytes.without(barriers),
            ..self.reach
        };
        let floor = within.start;
        let earliest_start = |at| reach.back_from(text, floor, at);
        self.bit_streams()
            .is_some_and(|streams| streams.find_hits(text, within, earliest_start, workspace, hits))
    }
}
