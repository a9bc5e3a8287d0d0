//! Selecting the lines of a text that match.
//!
//! A filter, the lanes or the streams settle most lines. Those that they cannot, mainly lines with
//! bytes outside ASCII, are collected and decided [together](super::unsure).

use super::factors::MAX_WINDOW;
use super::route::Route;
use super::walker::{Goal, Halt, Walker, WhenIdle};
use super::{Cache, Program, cost};
use crate::byte_set::ByteSet;
use crate::kernel::{ByteClass, Cached, Origin, Simd, WORD, next_hit, positions};
use crate::legacy;
use memchr::{memchr, memrchr};
use std::ops::Range;
use std::sync::LazyLock;

/// The route is reviewed this often.
const STRETCH: usize = 2 << 20;

/// The line of `text` that holds position `at`, with its ending.
#[inline]
pub(crate) fn line_around(text: &[u8], at: usize) -> Range<usize> {
    memrchr(b'\n', &text[..at]).map_or(0, |end| end + 1)..line_end(text, at)
}

/// The same, from `done` on. So it overlaps no earlier line, even if `text` is a mapped file that has
/// lost its line ends since that was found.
#[inline]
pub(crate) fn later_line_around(text: &[u8], done: usize, at: usize) -> Range<usize> {
    let line = line_around(&text[done..], at.saturating_sub(done));
    done + line.start..done + line.end
}

/// The line around each of `positions`, which ascend. The lines never overlap.
pub(crate) fn lines_around(
    text: &[u8],
    positions: &[usize],
) -> impl ExactSizeIterator<Item = Range<usize>> {
    let mut done = 0;
    positions.iter().map(move |&at| {
        let line = later_line_around(text, done, at);
        done = line.end;
        line
    })
}

/// Fills `marks` with a bit for each position of `text`, and for its end: whether a `\n` is there.
pub(crate) fn mark_line_ends(text: &[u8], marks: &mut Vec<u64>) {
    static FEED: LazyLock<ByteClass> =
        LazyLock::new(|| ByteClass::new(ByteSet::one(b'\n'), Simd::detect()));

    marks.resize(text.len() / WORD, 0);
    FEED.mark(text, marks, Cached::Yes);
    let rest = &text[marks.len() * WORD..];
    marks.push(
        rest.iter()
            .rfold(0, |word, &byte| word << 1 | u64::from(byte == b'\n')),
    );
}

/// All lines of `text`, with their endings.
#[cfg(feature = "logs")]
pub(crate) fn all_lines(text: &[u8]) -> Vec<Range<usize>> {
    let mut marks = Vec::new();
    let mut feeds = Vec::new();
    mark_line_ends(text, &mut marks);
    crate::kernel::append_positions(&marks, &mut feeds, Simd::detect());
    if feeds.last().map_or(0, |last| last + 1) < text.len() {
        feeds.push(text.len() - 1);
    }
    let mut start = 0;
    feeds
        .into_iter()
        .map(|last| std::mem::replace(&mut start, last + 1)..last + 1)
        .collect()
}

/// The position after the line that holds position `at`.
#[inline]
pub(crate) fn line_end(text: &[u8], at: usize) -> usize {
    memchr(b'\n', &text[at..]).map_or(text.len(), |end| at + end + 1)
}

/// `line` without its `\n` or `\r\n`.
#[inline]
pub(crate) fn without_ending(line: &[u8]) -> &[u8] {
    match line {
        [content @ .., b'\r', b'\n'] | [content @ .., b'\n'] | content => content,
    }
}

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
            if !cache.unsure.is_empty() {
                self.select_unsure(route, cache, stretch, selected);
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

    /// The lines of `text` that its filter does not rule out, with their endings. `None` on another route.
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
        let filter = router.filter.as_ref().filter(|_| route == Route::Filter)?;
        let mut lines = Vec::new();
        let mut from = 0;
        let mut suspected = 0;
        while let Some(candidate) = filter.find(whole_lines, from, &mut router.meter.misses) {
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

    /// Leaves the lines that `route` cannot decide in `cache.unsure`.
    fn select_by(&self, route: Route, cache: &mut Cache, text: &[u8], selected: &mut Vec<usize>) {
        match route {
            Route::Filter => self.select_by_filter(cache, text, selected),
            Route::Lanes => select_by_lanes(cache, text, selected),
            Route::Streams => self.select_by_streams(cache, text, selected),
            Route::Fold | Route::Walk => cache.unsure.push(0..text.len()),
        }
    }

    /// Whether `line`, which has no ending, matches. The DFA reads all that it needs to.
    pub(crate) fn matches_line(&self, cache: &mut Cache, line: &[u8]) -> bool {
        cache.with_repaired(self.repairs, line, |Cache { forward, .. }, line| {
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
        if self.repairs
            && legacy::first_stray(&line[..len + 8]).is_some_and(|stray| stray < len + 4)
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

    fn select_by_filter(&self, cache: &mut Cache, text: &[u8], selected: &mut Vec<usize>) {
        let Cache {
            router,
            forward,
            unsure,
            ..
        } = cache;
        let Some(filter) = &router.filter else { return };
        let mut from = 0;
        let mut line = 0..0;
        while let Some(candidate) = filter.find(text, from, &mut router.meter.misses) {
            if filter.exact && candidate.window.is_some() {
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
            if candidate.window.is_none() || is_new && self.repairs && legacy::needs_repair(content)
            {
                unsure.push(line.clone());
                from = line.end;
                continue;
            }

            let at = (candidate.at - line.start).min(content.len());
            let reach = filter.reach_at(content, at).unwrap_or(&self.reach);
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
            unsure,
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
                unsure.push(line_around(text, at));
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
        unsure,
        ..
    } = cache;
    let Some(table) = &router.lanes else { return };
    table.lanes.mark(text, Origin::Start, hits);
    positions(hits).for_each(|at| {
        if table.ascii_only && !text[at].is_ascii() {
            unsure.push(line_around(text, at));
        } else {
            selected.push(at);
        }
    });
}

#[cfg(test)]
mod tests {
    use super::lines_around;

    #[test]
    fn lines_do_not_overlap_when_their_ends_are_lost() {
        let lines = |text: &[u8]| lines_around(text, &[1, 3, 7]).collect::<Vec<_>>();
        assert_eq!(lines(b"ab\ncd\nef\n"), [0..3, 3..6, 6..9]);
        assert_eq!(lines(b"ab\n\0\0\0\0\0\0"), [0..3, 3..9, 9..9]);
    }
}
