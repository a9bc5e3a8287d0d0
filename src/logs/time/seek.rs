//! Finding the range in a sorted log by bisection.

use super::Instant;
use super::clock::Pace;
use super::filter::{SLACK, Timing};
use super::reader::StampReader;
use crate::util::lines::{line_end, lines_in};
use memchr::memchr;
use std::ops::Range;

/// Bisection stops at this many bytes. The rest is read, and so is checked for disorder.
const RESOLUTION: usize = 64 << 10;

struct Seeker<'a> {
    reader: StampReader<'a>,
    text: &'a [u8],
    /// The position and time of each line that has been looked at.
    probes: Vec<(usize, Instant)>,
    /// Some of the text may be UTF-16, whose stamps show only once it is decoded.
    has_met_nul: bool,
}

impl Timing {
    /// The lines of the sorted log `text` that may be in range, or all of it if it is not known to
    /// be sorted. The error is the position of a line that is out of order.
    pub(in crate::logs) fn seek(&self, text: &[u8]) -> Result<Range<usize>, usize> {
        if !self.is_sorted
            || self.range == (Instant::FIRST..Instant::END)
            || text.len() <= RESOLUTION
        {
            return Ok(0..text.len());
        }
        let mut seeker = Seeker {
            reader: self.reader(),
            text,
            probes: Vec::new(),
            has_met_nul: false,
        };
        let is_before = |time: Instant| time.plus_seconds(SLACK) < self.range.start;
        let (last, last_start) = seeker.reader.last_in(text, 0..text.len());
        let last = last_start.zip(
            last.moment
                .filter(|moment| moment.pace != Pace::InChange)
                .map(|moment| moment.at),
        );
        let first = seeker.probe(0..text.len());
        seeker.probes.extend(last);

        let start = seeker.bisect(0, |time| !is_before(time)).start;
        let lines = start..seeker.bisect(start, |time| self.is_past(time)).end;
        let is_outside = first.is_some_and(|(_, time)| self.is_past(time))
            || last.is_some_and(|(_, time)| is_before(time));
        if seeker.has_met_nul || memchr(0, &text[last_start.unwrap_or(0)..]).is_some() {
            return Ok(0..text.len());
        }
        seeker.probes.sort_unstable();
        let mut latest = Instant::FIRST;
        for (position, time) in seeker.probes {
            if time < latest.plus_seconds(-SLACK) {
                return Err(position);
            }
            latest = latest.max(time);
        }
        Ok(if is_outside { 0..0 } else { lines })
    }
}

impl Seeker<'_> {
    /// The first line that starts in `starts` and has a time outside any change of the clocks.
    fn probe(&mut self, starts: Range<usize>) -> Option<(usize, Instant)> {
        let lines = lines_in(self.text, starts.start..self.text.len())
            .take_while(|line| line.start < starts.end);
        let mut times = lines.filter_map(|line| {
            self.has_met_nul |= memchr(0, &self.text[line.clone()]).is_some();
            Some((line.start, self.reader.of_line(&self.text[line]).moment?))
        });
        let probe = times
            .find(|(_, moment)| moment.pace != Pace::InChange)
            .map(|(start, moment)| (start, moment.at))?;
        self.probes.push(probe);
        Some(probe)
    }

    /// Bisects for the first time that `is_late`. The range starts at `from` or at a line that is
    /// not late, and ends at a late line or the end of the text.
    fn bisect(&mut self, from: usize, is_late: impl Fn(Instant) -> bool) -> Range<usize> {
        // No line from `unstamped` up to `between.end` has a time.
        let mut between = from..self.text.len();
        let mut unstamped = self.text.len();
        while unstamped.saturating_sub(between.start) > RESOLUTION {
            let middle = between.start.midpoint(unstamped);
            match self.probe(line_end(self.text, middle)..unstamped) {
                Some((start, time)) if is_late(time) => (between.end, unstamped) = (start, middle),
                Some((start, _)) => between.start = start,
                None => unstamped = middle,
            }
        }
        between
    }
}
