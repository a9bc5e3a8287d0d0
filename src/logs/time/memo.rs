//! Reading a stamp by its likeness to the one before.
//!
//! A stamp is mostly the last one with other minutes, seconds and fraction. One comparison of fixed
//! width shows that, and then only those digits are read. Tests compare the result with the
//! grammar's.

use super::Instant;
use super::grammar::{continues_stamp, nanos_of, starts_message};
use super::stamp::{Missing, Stamp};
use std::num::NonZeroU64;

/// The bytes that are compared. A stamp and the two bytes after it have to fit.
const WIDTH: usize = 48;

/// How many words after a stamp are remembered.
const HARMLESS: usize = 64;

/// [`WIDTH`] bytes, to be compared eight at a time.
type Words = [u64; WIDTH / 8];

#[inline(always)]
fn words(bytes: &[u8; WIDTH]) -> Words {
    let mut words = Words::default();
    for (word, bytes) in words.iter_mut().zip(bytes.as_chunks().0) {
        *word = u64::from_le_bytes(*bytes);
    }
    words
}

/// A stamp that has been read.
#[derive(Debug)]
pub(super) struct Memo {
    /// The stamp and the byte after it, with zeros for the digits that may change.
    text: Words,
    /// 0xff for the stamp and the byte after it, and zero beyond.
    mask: Words,
    /// For each byte, 0x7f minus the most by which it may differ from `text`. Adding this to a
    /// larger difference sets the high bit.
    bias: Words,
    len: usize,
    /// Where the minutes are. The seconds are three bytes on, and any fraction six.
    minutes: usize,
    fraction_len: usize,
    /// The class of the second byte after the stamp, where that can matter: `.` ends a stamp, and
    /// `.5` does not.
    class_after: Option<Class>,
    missing: Missing,
    /// The last eight bytes of each hash that were found to start a message, after a stamp and a space.
    /// Few such words, as levels and hosts, make up most of a log.
    harmless: [Option<NonZeroU64>; HARMLESS],
    /// When the hour of the stamp began.
    hour: Instant,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Class {
    is_digit: bool,
    is_letter: bool,
}

impl Class {
    #[inline(always)]
    fn of(byte: u8) -> Self {
        Self {
            is_digit: byte.is_ascii_digit(),
            is_letter: byte.is_ascii_alphabetic(),
        }
    }
}

/// A copy of the front of `text`, with zeros if that is too short.
fn padded(text: &[u8]) -> [u8; WIDTH] {
    let mut window = [0; WIDTH];
    let len = text.len().min(WIDTH);
    window[..len].copy_from_slice(&text[..len]);
    window
}

#[inline(always)]
fn two_digits(text: &[u8], at: usize) -> u32 {
    u32::from(text[at] & 15) * 10 + u32::from(text[at + 1] & 15)
}

impl Memo {
    /// A memo of `stamp`, which `text` starts with and whose time is `at`. The pace of its day has
    /// to be even.
    pub(super) fn new(text: &[u8], stamp: &Stamp<'_>, at: Instant) -> Option<Self> {
        let missing = stamp.missing?;
        let window = padded(text);
        let after = *window.get(stamp.len + 1)?;
        // The grammar left this sign and number out because of bytes further on, which the memo
        // does not compare.
        if after.is_ascii_digit() && window[stamp.len] != b' ' {
            return None;
        }
        let own = &window[..stamp.len];
        let is_pair =
            |at: usize| matches!(own.get(at..), Some([b':', b'0'..=b'5', b'0'..=b'9', ..]));
        let mut pairs = (0..own.len()).filter(|&at| is_pair(at) && is_pair(at + 3));
        let first = pairs.next()?;
        // In `2026:14:05:30` the hour is a pair too. With any more colons, the minutes could be
        // anywhere.
        let follows_year = first >= 3 && own[first - 3..first].iter().all(u8::is_ascii_digit);
        let minutes = 1 + if follows_year { pairs.next()? } else { first };
        if pairs.next().is_some() {
            return None;
        }
        let fraction = match &own[minutes + 5..] {
            [b'.' | b',' | b':', digits @ ..] => {
                &digits[..digits
                    .iter()
                    .take_while(|byte| byte.is_ascii_digit())
                    .count()]
            }
            _ => &[],
        };
        let in_hour = two_digits(&window, minutes) * 60 + two_digits(&window, minutes + 3);
        // `:000` may be thousandths, or a field of milliseconds that is not padded.
        let is_field = own.get(minutes + 5) == Some(&b':') && (1..3).contains(&fraction.len());
        if in_hour != stamp.seconds % 3600 || nanos_of(fraction) != stamp.nanos || is_field {
            return None;
        }

        let mut least = window;
        let mut mask = [0; WIDTH];
        mask[..=stamp.len].fill(0xff);
        let mut bias = [0x7f; WIDTH];
        let tens = [minutes, minutes + 3].map(|at| (at, 5));
        let ones = [minutes + 1, minutes + 4]
            .into_iter()
            .chain(minutes + 6..minutes + 6 + fraction.len());
        for (at, most) in tens.into_iter().chain(ones.map(|at| (at, 9))) {
            least[at] = b'0';
            bias[at] -= most;
        }
        Some(Self {
            text: words(&least),
            mask: words(&mask),
            bias: words(&bias),
            len: stamp.len,
            minutes,
            fraction_len: fraction.len(),
            class_after: (!matches!(window[stamp.len], b' ' | b'\t' | b'\n' | b'"' | b']'))
                .then_some(Class::of(after)),
            missing,
            harmless: [None; HARMLESS],
            hour: Instant::new(at.seconds() - i64::from(in_hour), 0),
        })
    }

    /// Whether `after`, which follows a stamp like this one, has no further part of it.
    #[inline(always)]
    fn is_ended_by(&mut self, after: &[u8]) -> bool {
        /// 2⁶⁴ divided by the golden ratio, which spreads any bits over the top of a product.
        const FACTOR: u64 = 0x9e37_79b9_7f4a_7c15;

        if let Some(&[b' ', ref front @ ..]) = after.first_chunk::<9>()
            && let Some(word) = NonZeroU64::new(u64::from_le_bytes(*front))
        {
            let hash = word.get().wrapping_mul(FACTOR) >> (u64::BITS - HARMLESS.ilog2());
            let known = &mut self.harmless[hash as usize];
            if *known == Some(word) {
                return true;
            }
            if starts_message(*front, self.missing) {
                *known = Some(word);
                return true;
            }
        }
        !continues_stamp(after, self.missing)
    }

    /// The time of the stamp that `text` starts with, if it is like this one.
    #[inline(always)]
    pub(super) fn read(&mut self, text: &[u8]) -> Option<Instant> {
        const HIGH_BITS: u64 = u64::from_ne_bytes([0x80; 8]);

        let short;
        let window = match text.first_chunk() {
            Some(window) => window,
            None => {
                short = padded(text);
                &short
            }
        };
        let mut excess = 0;
        for (index, word) in words(window).into_iter().enumerate() {
            // For a digit, this is its value.
            let difference = (word ^ self.text[index]) & self.mask[index];
            excess |= difference | difference.wrapping_add(self.bias[index]);
        }
        let is_alike = excess & HIGH_BITS == 0
            && self
                .class_after
                .is_none_or(|class| class == Class::of(window[self.len + 1]))
            && self.is_ended_by(text.get(self.len..)?);
        if !is_alike {
            return None;
        }
        let (clock, fraction) = window[self.minutes..].split_first_chunk::<6>()?;
        let seconds = two_digits(clock, 0) * 60 + two_digits(clock, 3);
        let nanos = match self.fraction_len {
            0 => 0,
            3 => nanos_of(&fraction[..3]),
            6 => nanos_of(&fraction[..6]),
            len => nanos_of(&fraction[..len]),
        };
        Some(Instant(
            self.hour.0 + i64::from(seconds) * super::NANOS + i64::from(nanos),
        ))
    }
}
