//! Selecting the lines of a text that match.
//!
//! The router's prefilter, lanes or bit streams decide most lines. Those that they cannot, mainly
//! lines with bytes outside ASCII, are [deferred](super::deferred) and decided together.

use super::core::{Core, CoreCache};
use super::input::{Input, Want};
use super::router::Route;
use crate::analysis::factors::MAX_WINDOW;
use crate::engine::walker::{Goal, Halt, Walker, WhenIdle};
use crate::simd::{Origin, next_hit, positions};
use crate::tuning::{CodePath, cost};
use crate::util::cp1252;
use crate::util::lines::{line_around, line_end, without_ending};
use memchr::memrchr;
use std::ops::Range;

/// The router is asked again after at most this many bytes, and the rest of their last line.
const STRETCH: usize = 2 << 20;

/// A line of this many bytes is worth trying [at its front](Core::decide_by_front) first.
pub(super) const LONG_LINE: usize = 16 << 10;

/// The length of the lines of `text` that have an ending.
fn len_of_whole_lines(text: &[u8]) -> usize {
    memrchr(b'\n', text).map_or(0, |end| end + 1)
}

impl Core {
    /// Appends to `selected`, in order, one position within each matching line of `text`.
    pub(super) fn select_lines(
        &self,
        cache: &mut CoreCache,
        text: &[u8],
        selected: &mut Vec<usize>,
    ) {
        let whole_lines = len_of_whole_lines(text);
        let mut start = 0;
        while start < whole_lines {
            let upcoming = &text[start..whole_lines.min(start + STRETCH)];
            let route = cache
                .router
                .route_for(self, &cache.forward, upcoming, upcoming.len());
            let len = if route.works_ahead() {
                STRETCH
            } else {
                STRETCH.min(cache.router.trusted_for(self))
            };
            let first_end = line_end(text, start);
            let is_long_line = route.works_ahead() && first_end - start >= LONG_LINE;
            let end = if is_long_line {
                first_end
            } else {
                line_end(text, (start + len).min(whole_lines - 1))
            };
            let stretch = &text[start..end];
            let known = selected.len();
            let decide = || self.decide_by_front(route, cache, without_ending(stretch));
            match is_long_line.then(decide).flatten() {
                Some(matches) => selected.extend(matches.then_some(0)),
                // The front of the line has made the router change its route.
                None if is_long_line && cache.router.route != route => continue,
                None => self.select_in_stretch(route, cache, stretch, selected),
            }
            for at in &mut selected[known..] {
                *at += start;
            }
            start = end;
        }
        if whole_lines < text.len() && self.matches_last_line(cache, &text[whole_lines..]) {
            selected.push(whole_lines);
        }
    }

    /// Selects among the whole lines of `stretch` by `route`, and tells the router how that went.
    fn select_in_stretch(
        &self,
        route: Route,
        cache: &mut CoreCache,
        stretch: &[u8],
        selected: &mut Vec<usize>,
    ) {
        let known = selected.len();
        let walked_before = cache.forward.walked;
        self.select_by(route, cache, stretch, selected);
        if !cache.deferred.is_empty() {
            self.select_deferred(route, cache, stretch, selected);
            selected[known..].sort();
        }
        let walked = stretch
            .len()
            .min((cache.forward.walked - walked_before) as usize);
        cache.router.count_searched(walked);
        cache.router.count_skipped(stretch.len() - walked);
    }

    /// Leaves the lines that `route` cannot decide in `cache.deferred`.
    fn select_by(
        &self,
        route: Route,
        cache: &mut CoreCache,
        text: &[u8],
        selected: &mut Vec<usize>,
    ) {
        match route {
            Route::Prefilter => self.select_by_prefilter(cache, text, selected),
            Route::Lanes => self.select_by_lanes(cache, text, selected),
            Route::BitStreams => self.select_by_bit_streams(cache, text, selected),
            Route::LongRun | Route::Fold | Route::Dfa => cache.deferred.push(0..text.len()),
        }
    }

    /// The lines of `text` that pass the prefilter, with their endings. `None` on another route.
    pub(super) fn candidate_lines(
        &self,
        cache: &mut CoreCache,
        text: &[u8],
    ) -> Option<Vec<Range<usize>>> {
        let (whole_lines, rest) = text.split_at(len_of_whole_lines(text));
        let CoreCache {
            router, forward, ..
        } = cache;
        let route = router.route_for(self, forward, whole_lines, whole_lines.len());
        let prefilter = router
            .prefilter
            .as_ref()
            .filter(|_| route == Route::Prefilter)?;
        prefilter.count_entry(self.tuning());
        let mut lines = Vec::new();
        let mut from = 0;
        let mut candidate_bytes = 0;
        while let Some(candidate) = prefilter.find(whole_lines, from, &mut router.meter.misses) {
            let line = line_around(&whole_lines[from..], candidate.at - from);
            lines.push(from + line.start..from + line.end);
            from += line.end;
            candidate_bytes += line.len();
        }
        router.meter.wasted += lines.len() as f32 * cost::CANDIDATE;
        router.count_searched(candidate_bytes);
        router.count_skipped(text.len() - candidate_bytes);
        if !rest.is_empty() {
            lines.push(whole_lines.len()..text.len());
        }
        Some(lines)
    }

    /// Whether `line`, which has no ending, matches. The DFA reads all that it needs to.
    pub(super) fn matches_line(&self, cache: &mut CoreCache, line: &[u8]) -> bool {
        let walker = &mut cache.forward;
        self.tuning().enter(CodePath::ForwardDfa);
        cp1252::with_utf8(self.transcodes, line, |line, _| {
            walker.begin(&self.forward, line, 0);
            let halt = walker.advance(
                &self.forward,
                line,
                line.len(),
                Goal::Any,
                WhenIdle::Continue,
            );
            if halt == Halt::Arrived {
                walker.finish(&self.forward);
            }
            walker.found.is_some()
        })
    }

    /// Whether `line`, which is the last of its text and has no ending, matches. The routes take
    /// only whole lines, so a long one is copied and given an ending.
    fn matches_last_line(&self, cache: &mut CoreCache, line: &[u8]) -> bool {
        if self.is_short(line.len()) {
            return self.matches_line(cache, line);
        }
        let route = cache
            .router
            .route_for(self, &cache.forward, line, line.len());
        if !route.works_ahead() {
            cache.enter_haystack();
            return cp1252::with_utf8(self.transcodes, line, |line, _| {
                self.search(cache, Input::new(line, 0, Want::Any)).is_some()
            });
        }
        let mut selected = Vec::new();
        self.decide_by_front(route, cache, line).unwrap_or_else(|| {
            // A `\r` at the end of the line stays part of it.
            self.select_in_stretch(route, cache, &[line, b"\r\n"].concat(), &mut selected);
            !selected.is_empty()
        })
    }

    /// Whether the long `line`, which has no ending, matches, if its front tells that. A `route` that
    /// works ahead would read all of it.
    fn decide_by_front(&self, route: Route, cache: &mut CoreCache, line: &[u8]) -> Option<bool> {
        /// The DFA reads one part in this many, which takes a fraction of the time of lanes.
        const DFA_SHARE: usize = 128;
        /// Then the route does, for one part in this many.
        const ROUTE_SHARE: usize = 8;

        if !self.tuning().allows(CodePath::LongLineFront) {
            return None;
        }
        self.tuning().enter(CodePath::LongLineFront);
        let len = line.len() / DFA_SHARE;
        // An assertion may look at the character after the front too.
        let is_valid = cp1252::first_invalid_byte(&line[..line.len().min(len + 8)])
            .is_none_or(|at| at >= len + 4);
        if (is_valid || !self.transcodes)
            && let Some(matches) = self.decide_before(cache, line, len)
        {
            return Some(matches);
        }
        let mut selected = Vec::new();
        self.select_by(
            route,
            cache,
            &line[..line.len() / ROUTE_SHARE],
            &mut selected,
        );
        cache.deferred.clear();
        if selected.is_empty() {
            self.tuning().give_up(CodePath::LongLineFront);
            return None;
        }
        Some(true)
    }

    /// Looks for any match in `line` from `restart` on. If the DFA comes to be idle beyond
    /// `candidate` before the line is decided, it stops and gives that position.
    #[inline]
    fn verify(
        &self,
        walker: &mut Walker,
        line: &[u8],
        restart: usize,
        candidate: usize,
    ) -> Option<usize> {
        self.tuning().enter(CodePath::ForwardDfa);
        walker.begin(&self.forward, line, restart);
        loop {
            let is_far = candidate > walker.at() + MAX_WINDOW;
            let until = if is_far { candidate } else { line.len() };
            let when_idle = if is_far {
                WhenIdle::Continue
            } else {
                WhenIdle::Stop
            };
            match walker.advance(&self.forward, line, until, Goal::Any, when_idle) {
                Halt::Idle if walker.at() > candidate => return Some(walker.at()),
                Halt::Arrived if until == line.len() => walker.finish(&self.forward),
                Halt::Idle | Halt::Arrived => continue,
                Halt::Decided => {}
            }
            return None;
        }
    }

    fn select_by_prefilter(&self, cache: &mut CoreCache, text: &[u8], selected: &mut Vec<usize>) {
        let CoreCache {
            router,
            forward,
            deferred,
            ..
        } = cache;
        let Some(prefilter) = &router.prefilter else {
            return;
        };
        prefilter.count_entry(self.tuning());
        let mut from = 0;
        let mut line = 0..0;
        while let Some(candidate) = prefilter.find(text, from, &mut router.meter.misses) {
            if prefilter.decides_line(text, &candidate) {
                router.meter.wasted += cost::PASS;
                selected.push(candidate.at);
                from = line_end(text, candidate.at);
                continue;
            }
            router.meter.candidates += 1;
            let is_new_line = candidate.at >= line.end;
            if is_new_line {
                line = line_around(text, candidate.at);
            }
            let content = without_ending(&text[line.clone()]);
            if candidate.window.is_none()
                || is_new_line && self.transcodes && cp1252::has_invalid_utf8(content)
            {
                deferred.push(line.clone());
                from = line.end;
                continue;
            }

            let candidate_in_line = (candidate.at - line.start).min(content.len());
            let floor_in_line = from.saturating_sub(line.start).min(candidate_in_line);
            let restart = match prefilter.lead_at(content, candidate_in_line) {
                Some(lead) => lead.back_from(content, floor_in_line, candidate_in_line),
                None => self
                    .reach
                    .back_from(content, floor_in_line, candidate_in_line),
            };
            let idle_at = self.verify(forward, content, restart, candidate_in_line);
            router.meter.wasted +=
                cost::CANDIDATE + (forward.at() - restart) as f32 * cost::DFA_BYTE;
            from = idle_at.map_or(line.end, |at| line.start + at);
            if forward.found.is_some() {
                selected.push(line.start);
            }
        }
    }

    fn select_by_bit_streams(&self, cache: &mut CoreCache, text: &[u8], selected: &mut Vec<usize>) {
        let CoreCache {
            router,
            hits,
            deferred,
            workspace,
            ..
        } = cache;
        self.tuning().enter(CodePath::BitStreams);
        if !self.run_bit_streams(text, 0..text.len(), workspace, hits) {
            router.give_up_bit_streams(self);
            // A text without a line end is the front of a line, which a prefilter would take for all of it.
            if text.ends_with(b"\n") {
                self.select_by(cache.router.route, cache, text, selected);
            }
            return;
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

    fn select_by_lanes(&self, cache: &mut CoreCache, text: &[u8], selected: &mut Vec<usize>) {
        let CoreCache {
            router,
            hits,
            deferred,
            ..
        } = cache;
        let Some(table) = &router.lanes else { return };
        self.tuning().enter(CodePath::Lanes);
        table.lanes.find_hits(text, Origin::Start, hits);
        // Unlike `for`, this folds over the words of hits, and keeps each in a register.
        positions(hits).for_each(|at| {
            if table.ascii_only && !text[at].is_ascii() {
                deferred.push(line_around(text, at));
            } else {
                selected.push(at);
            }
        });
    }
}
