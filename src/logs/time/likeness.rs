//! Passing stamps that cannot change whether lines are in range, without reading them.
//!
//! A stamp is mostly the one before with other minutes and seconds. If the earliest and the latest
//! of that look lie on the same side of both ends of the range, so does each that has the look.

use super::Instant;
use std::ops::{Range, RangeInclusive};

/// A stamp and the two bytes after it have to fit.
const WIDTH: usize = 48;

/// For each byte of a stamp and the one after it, the least that it can be, and by how much it can be more.
#[derive(Debug)]
pub(super) struct Likeness {
    least: [u8; WIDTH],
    more: [u8; WIDTH],
    /// Where a byte must not start a fraction, a zone or `PM`.
    second_after: usize,
}

#[inline]
fn ends_stamp(byte: u8) -> bool {
    !matches!(
        byte,
        b'0'..=b'9' | b'+' | b'-' | b'Z' | b'z' | b'U' | b'G' | b'A' | b'a' | b'P' | b'p' | b'T' | b'M'
    )
}

impl Likeness {
    /// The widest look of the stamp `text[..len]` whose instants, as `read` gives them, all pass `is_alike`.
    pub(super) fn of(
        text: &[u8],
        len: usize,
        mut read: impl FnMut(&[u8]) -> Option<Instant>,
        is_alike: impl Fn(RangeInclusive<Instant>) -> bool,
    ) -> Option<Self> {
        // A copy stays the same, which a mapped file may not.
        let text = *text.first_chunk::<WIDTH>()?;
        if !ends_stamp(*text.get(len + 1)?) {
            return None;
        }
        finest_digits(&text[..len]).into_iter().flatten().find_map(|(digits, seconds)| {
            let (mut least, mut most) = (text, text);
            let is_of_clock = text[digits.start - 1] == b':';
            for at in digits.clone().filter(|&at| text[at].is_ascii_digit()) {
                // The first digit of the minutes or the seconds, but not of a fraction.
                let is_tens = is_of_clock
                    && text[at - 1] == b':'
                    && at < digits.start + 3 * (1 + usize::from(seconds > 59));
                (least[at], most[at]) = (b'0', if is_tens { b'5' } else { b'9' });
            }
            let (first, last) = (read(&least)?, read(&most)?);
            // Otherwise the clocks are changed, or the year is.
            let is_even = last.seconds() - first.seconds() == seconds;
            let more = std::array::from_fn(|at| if at <= len { most[at] - least[at] } else { u8::MAX });
            (is_even && is_alike(first..=last)).then_some(Self { least, more, second_after: len + 1 })
        })
    }

    /// Whether `text` starts with it.
    #[inline]
    pub(super) fn fits(&self, text: &[u8]) -> bool {
        text.first_chunk::<WIDTH>().is_some_and(|text| {
            let excess = |at: usize| text[at].wrapping_sub(self.least[at]).saturating_sub(self.more[at]);
            (0..WIDTH).fold(0, |any, at| any | excess(at)) == 0 && ends_stamp(text[self.second_after % WIDTH])
        })
    }
}

/// Where the last digits of `stamp` are, more of them and fewer, and by how many seconds they can differ.
fn finest_digits(stamp: &[u8]) -> Option<[(Range<usize>, i64); 2]> {
    let digits_from =
        |at: usize| stamp[at.min(stamp.len())..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    let with_fraction = |end: usize| match stamp.get(end) {
        Some(b'.' | b',') if digits_from(end + 1) > 0 => end + 1 + digits_from(end + 1),
        _ => end,
    };
    if digits_from(0) >= 10 {
        let end = with_fraction(digits_from(0));
        return Some([(7..end, 999), (9..end, 9)]);
    }
    let is_pair = |at: usize| stamp.get(at) == Some(&b':') && digits_from(at + 1) == 2;
    let minutes = 1 + (0..stamp.len()).rfind(|&at| is_pair(at) && is_pair(at + 3))?;
    let end = with_fraction(minutes + 5);
    Some([(minutes..end, 3599), (minutes + 3..end, 59)])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logs::time::{clock::Clock, shape::Shape};

    #[test]
    fn look_takes_an_hour_or_a_minute_and_no_longer_stamp() {
        let line = |stamp: &str| format!("{stamp:WIDTH$}").into_bytes();
        let read = |text: &[u8]| Some(Clock::new(Instant::default()).moment(Shape::Iso.read(text)?.0)?.at);
        let stamp = line("2025-03-10 14:05:30,123 INFO");
        let hour = Likeness::of(&stamp, 23, read, |_| true).unwrap();
        let minute =
            Likeness::of(&stamp, 23, read, |times| times.end().seconds() - times.start().seconds() < 60)
                .unwrap();
        for (other, expected) in [
            ("2025-03-10 14:05:59,999 WARN", [true, true]),
            ("2025-03-10 14:59:00,000 INFO", [true, false]),
            ("2025-03-10 14:60:00,000 INFO", [false, false]),
            ("2025-03-10 15:05:30,123 INFO", [false, false]),
            ("2025-03-10 14:05:30,123 +0200", [false, false]),
        ] {
            assert_eq!([&hour, &minute].map(|look| look.fits(&line(other))), expected, "{other}");
        }
    }
}
