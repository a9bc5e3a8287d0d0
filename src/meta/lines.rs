//! Selecting the lines of a text that match.
//!
//! A prefilter, the lanes or the streams settle most lines. Those that they cannot, mainly lines with
//! bytes outside ASCII, are collected and decided [together](super::deferred).

use super::route::Route;
use super::{Cache, Program};
use crate::analysis::factors::MAX_WINDOW;
use crate::engine::walker::{Goal, Halt, Walker, WhenIdle};
use crate::simd::{Origin, next_hit, positions};
use crate::tuning::cost;
use crate::util::cp1252;
use crate::util::lines::{line_around, line_end, without_ending};
use memchr::{memchr, memrchr};
use std::ops::Range;

/// The route is reviewed this often.
const STRETCH: usize = 2 << 20;

impl Program {
    /// Appends to `selected`, in order, one position within each matching line of `text`.
    pub(crate) fn select_lines(&self, cache: &mut Cache, text: &[u8], selected: &mut Vec<usize>) {
        let whole_lines = memrchr(b'\n', text).map_or(0, |end| end + 1);
        let mut start = 0;
        while start < whole_lines {
            let upcoming = &text[start..whole_lines.min(start + STRETCH)];
            let route = cache
                .router
                .route_for(self, &cache.forward, upcoming, upcoming.len());
            let len = if route.works_ahead() {
                STRETCH
            } else {
                STRETCH.min(cache.router.trusted_for())
            };
            let end = line_end(text, (start + len).min(whole_lines - 1));
            let is_one_long_line =
                end - start > 2 * len && memchr(b'\n', &text[start..start + len]).is_none();
            if route.works_ahead()
                && is_one_long_line
                && self.matches_early(cache, without_ending(&text[start..end]))
            {
                selected.push(start);
                start = end;
                continue;
            }
            let stretch = &text[start..end];
            let before = selected.len();
            let walked = cache.forward.walked;
            self.select_by(route, cache, stretch, selected);
            if !cache.deferred.is_empty() {
                self.select_deferred(route, cache, stretch, selected);
                selected[before..].sort();
            }
            for at in &mut selected[before..] {
                *at += start;
            }
            cache.router.searched += stretch.len() as u64;
            cache.router.meter.skipped +=
                (stretch.len() as u64).saturating_sub(cache.forward.walked - walked);
            start = end;
        }
        if whole_lines < text.len() && self.matches_line(cache, &text[whole_lines..]) {
            selected.push(whole_lines);
        }
    }

    /// The lines of `text` that its prefilter does not rule out, with their endings. `None` on another route.
    #[cfg(feature = "logs")]
    pub(crate) fn suspect_lines(
        &self,
        cache: &mut Cache,
        text: &[u8],
    ) -> Option<Vec<Range<usize>>> {
        let (whole_lines, rest) = text.split_at(memrchr(b'\n', text).map_or(0, |end| end + 1));
        let Cache {
            router, forward, ..
        } = cache;
        let route = router.route_for(self, forward, whole_lines, whole_lines.len());
        let prefilter = router
            .prefilter
            .as_ref()
            .filter(|_| route == Route::Prefilter)?;
        let mut lines = Vec::new();
        let mut from = 0;
        let mut suspected = 0;
        while let Some(candidate) = prefilter.find(whole_lines, from, &mut router.meter.misses) {
            let line = line_around(&whole_lines[from..], candidate.at - from);
            lines.push(from + line.start..from + line.end);
            from = from + line.end;
            suspected = suspected + line.len();
        }
        router.meter.wasted += lines.len() as f32 * cost::CANDIDATE;
        router.meter.skipped += (text.len() - suspected) as u64;
        router.searched += text.len() as u64;
        if !rest.is_empty() {
            lines.push(whole_lines.len()..text.len());
        }
        Some(lines)
    }

    /// Leaves the lines that `route` cannot decide in `cache.deferred`.
    fn select_by(&self, route: Route, cache: &mut Cache, text: &[u8], selected: &mut Vec<usize>) {
        match route {
            Route::Prefilter => self.select_by_prefilter(cache, text, selected),
            Route::Lanes => select_by_lanes(cache, text, selected),
            Route::BitStreams => self.select_by_streams(cache, text, selected),
            Route::Fold | Route::Dfa => cache.deferred.push(0..text.len()),
        }
    }

    /// Whether `line`, which has no ending, matches. The DFA reads all that it needs to.
    pub(crate) fn matches_line(&self, cache: &mut Cache, line: &[u8]) -> bool {
        cache.with_transcoded(self.transcodes, line, |Cache { forward, .. }, line| {
            forward.begin(&self.forward, line, 0);
            if forward.advance(
                &self.forward,
                line,
                line.len(),
                Goal::Any,
                WhenIdle::Continue,
            ) == Halt::Arrived
            {
                forward.finish(&self.forward);
            }
            forward.found.is_some()
        })
    }

    /// Whether the DFA finds a match in the front of a long `line`, which spares any route all the rest.
    fn matches_early(&self, cache: &mut Cache, line: &[u8]) -> bool {
        /// One part in so many is walked. Even if each step is a slow one, lanes would take longer for the line.
        const SHARE: usize = 512;

        let len = line.len() / SHARE;
        // The character after the front may be looked at too.
        if self.transcodes
            && cp1252::first_invalid_byte(&line[..len + 8]).is_some_and(|stray| stray < len + 4)
        {
            return false;
        }
        self.matches_before(cache, line, len)
    }

    /// Looks for any match from `restart` on, until the DFA is idle beyond `candidate`. Gives that position, if it comes to it.
    #[inline]
    fn verify(
        &self,
        walker: &mut Walker,
        haystack: &[u8],
        restart: usize,
        candidate: usize,
    ) -> Option<usize> {
        walker.begin(&self.forward, haystack, restart);
        loop {
            let far = candidate > walker.at() + MAX_WINDOW;
            let (until, idle) = if far {
                (candidate, WhenIdle::Continue)
            } else {
                (haystack.len(), WhenIdle::Stop)
            };
            match walker.advance(&self.forward, haystack, until, Goal::Any, idle) {
                Halt::Idle if walker.at() > candidate => return Some(walker.at()),
                Halt::Arrived if until == haystack.len() => walker.finish(&self.forward),
                Halt::Idle | Halt::Arrived => continue,
                Halt::Decided => {}
            }
            return None;
        }
    }

    fn select_by_prefilter(&self, cache: &mut Cache, text: &[u8], selected: &mut Vec<usize>) {
        let Cache {
            router,
            forward,
            deferred,
            ..
        } = cache;
        let Some(prefilter) = &router.prefilter else {
            return;
        };
        let mut from = 0;
        let mut line = 0..0;
        while let Some(candidate) = prefilter.find(text, from, &mut router.meter.misses) {
            if prefilter.exact && candidate.window.is_some() {
                router.meter.wasted += cost::PASS;
                selected.push(candidate.at);
                from = line_end(text, candidate.at);
                continue;
            }
            router.meter.candidates += 1;
            let is_new = candidate.at >= line.end;
            if is_new {
                line = line_around(text, candidate.at);
            }
            let content = without_ending(&text[line.clone()]);
            if candidate.window.is_none()
                || is_new && self.transcodes && cp1252::has_invalid_utf8(content)
            {
                deferred.push(line.clone());
                from = line.end;
                continue;
            }

            let at = (candidate.at - line.start).min(content.len());
            let reach = prefilter.reach_at(content, at).unwrap_or(&self.reach);
            let restart = reach.back_from(content, from.saturating_sub(line.start).min(at), at);
            let idle_at = self.verify(forward, content, restart, at);
            router.meter.wasted += cost::CANDIDATE + (forward.at() - restart) as f32 * cost::WALK;
            from = idle_at.map_or(line.end, |at| line.start + at);
            if forward.found.is_some() {
                selected.push(line.start);
            }
        }
    }

    fn select_by_streams(&self, cache: &mut Cache, text: &[u8], selected: &mut Vec<usize>) {
        let Cache {
            router,
            hits,
            deferred,
            workspace,
            ..
        } = cache;
        if !self.mark_by_streams(text, 0..text.len(), workspace, hits) {
            router.give_up_streams(self);
            return self.select_by(cache.router.route, cache, text, selected);
        }
        let ascii_only = self.forward.alphabet.tells_non_ascii_apart();
        let mut from = 0;
        while let Some(at) = next_hit(hits, from) {
            from = line_end(text, at);
            if ascii_only && !text[at].is_ascii() {
                deferred.push(line_around(text, at));
            } else {
                selected.push(at);
            }
        }
    }
}

fn select_by_lanes(cache: &mut Cache, text: &[u8], selected: &mut Vec<usize>) {
    let Cache {
        router,
        hits,
        deferred,
        ..
    } = cache;
    let Some(table) = &router.lanes else { return };
    table.lanes.mark(text, Origin::Start, hits);
    positions(hits).for_each(|at| {
        if table.ascii_only && !text[at].is_ascii() {
            deferred.push(line_around(text, at));
        } else {
            selected.push(at);
        }
    });
}
