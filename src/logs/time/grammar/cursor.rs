//! The tokens of a stamp: numbers, words and signs.

/// Spaces beyond ASCII that locales put in times: no-break, narrow no-break and thin.
const WIDE_SPACES: [&str; 3] = ["\u{a0}", "\u{202f}", "\u{2009}"];

/// The wide spaces as JSON escapes.
const ESCAPED_SPACES: [&str; 5] = [r"\u00a0", r"\u00A0", r"\u202f", r"\u202F", r"\u2009"];

/// A run of digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Number {
    pub(super) value: u32,
    pub(super) digits: usize,
}

/// The text that is left to read. After a failed read its position is unspecified, unless the read
/// was within [`attempt`](Self::attempt).
#[derive(Clone, Copy, Debug)]
pub(super) struct Cursor<'a>(pub(super) &'a [u8]);

impl<'a> Cursor<'a> {
    /// Moves on only if `read` has a result.
    #[inline(always)]
    pub(super) fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut tried = *self;
        let value = read(&mut tried)?;
        *self = tried;
        Some(value)
    }

    /// The byte `ahead` bytes further on, or NUL past the end.
    #[inline(always)]
    pub(super) fn peek(&self, ahead: usize) -> u8 {
        self.0.get(ahead).copied().unwrap_or(0)
    }

    /// What has been read since the cursor was at `earlier`.
    #[inline(always)]
    pub(super) fn since(&self, earlier: Self) -> &'a [u8] {
        &earlier.0[..earlier.0.len() - self.0.len()]
    }

    /// Takes up to `most` bytes of which `is_wanted` holds.
    #[inline(always)]
    pub(super) fn run(&mut self, most: usize, is_wanted: impl Fn(u8) -> bool) -> &'a [u8] {
        let len = self
            .0
            .iter()
            .take(most)
            .take_while(|&&byte| is_wanted(byte))
            .count();
        let (run, rest) = self.0.split_at(len);
        self.0 = rest;
        run
    }

    /// Takes the next byte if it is one of `signs`.
    #[inline(always)]
    pub(super) fn sign<const N: usize>(&mut self, signs: &[u8; N]) -> Option<u8> {
        let (&first, rest) = self.0.split_first()?;
        signs
            .iter()
            .fold(false, |any, &sign| any | (sign == first))
            .then(|| {
                self.0 = rest;
                first
            })
    }

    #[inline(always)]
    pub(super) fn text(&mut self, text: &str) -> Option<()> {
        self.0 = self.0.strip_prefix(text.as_bytes())?;
        Some(())
    }

    #[inline(always)]
    pub(super) fn any_text(&mut self, texts: &[&str]) -> Option<()> {
        texts.iter().find_map(|text| self.text(text))
    }

    /// Takes one space of any width.
    #[inline(always)]
    pub(super) fn space(&mut self) -> Option<()> {
        match self.peek(0) {
            b' ' => self.text(" "),
            0x80.. => self.any_text(&WIDE_SPACES),
            b'\\' => self.any_text(&ESCAPED_SPACES),
            _ => None,
        }
    }

    /// How many digits come next, up to one more than a count of nanoseconds has.
    #[inline(always)]
    pub(super) fn digits_ahead(&self) -> usize {
        self.0
            .iter()
            .take(20)
            .take_while(|byte| byte.is_ascii_digit())
            .count()
    }

    /// Takes exactly `N` digits, whatever follows them.
    #[inline(always)]
    pub(super) fn digits<const N: usize>(&mut self) -> Option<u32> {
        let (digits, rest) = self.0.split_first_chunk::<N>()?;
        let values = digits.map(|digit| digit.wrapping_sub(b'0'));
        if !values.iter().all(|&value| value < 10) {
            return None;
        }
        self.0 = rest;
        Some(
            values
                .iter()
                .fold(0, |number, &value| number * 10 + u32::from(value)),
        )
    }

    /// Takes a whole run of digits, if it has no more than `most`.
    #[inline(always)]
    pub(super) fn number(&mut self, most: usize) -> Option<Number> {
        let digits = self.run(most, |byte| byte.is_ascii_digit());
        let is_whole = !digits.is_empty() && !self.peek(0).is_ascii_digit();
        is_whole.then(|| Number {
            value: value_of(digits),
            digits: digits.len(),
        })
    }

    /// The nanoseconds that the digits after a point stand for.
    #[inline(always)]
    pub(super) fn fraction(&mut self) -> Option<u32> {
        let digits = self.run(usize::MAX, |byte| byte.is_ascii_digit());
        (!digits.is_empty()).then(|| nanos_of(digits))
    }

    /// Takes a run of letters of any script.
    #[inline(always)]
    pub(super) fn word(&mut self) -> Option<&'a [u8]> {
        /// No month or weekday has more bytes.
        const MAX_LEN: usize = 24;

        let word = self.run(MAX_LEN, is_letter);
        (!word.is_empty()).then_some(word)
    }

    /// Whether what was just read ends here, and is not the front of a name such as `pm-1`,
    /// `UTC.log` or `am=5`.
    #[inline(always)]
    pub(super) fn is_at_end_of_word(&self) -> bool {
        match self.peek(0) {
            b'-' | b'.' | b'/' => !self.peek(1).is_ascii_alphanumeric(),
            next => !next.is_ascii_alphanumeric() && next != b'_' && next != b'=',
        }
    }
}

/// Whether `byte` is an ASCII letter or any byte outside ASCII.
#[inline(always)]
pub(in crate::logs::time) fn is_letter(byte: u8) -> bool {
    byte.is_ascii_alphabetic() || byte >= 0x80
}

/// The value of up to nine digits. Each is clamped to 9, since it may have changed after it was
/// checked. See "Mapped files" in docs/architecture.md.
#[inline(always)]
fn value_of(digits: &[u8]) -> u32 {
    digits.iter().fold(0, |number, digit| {
        number * 10 + u32::from(digit.wrapping_sub(b'0').min(9))
    })
}

/// The nanoseconds that `digits` stand for after a point.
#[inline(always)]
pub(in crate::logs::time) fn nanos_of(digits: &[u8]) -> u32 {
    const SCALES: [u32; 10] = [
        0,
        100_000_000,
        10_000_000,
        1_000_000,
        100_000,
        10_000,
        1000,
        100,
        10,
        1,
    ];

    let digits = &digits[..digits.len().min(9)];
    value_of(digits) * SCALES[digits.len()]
}
