//! The number that a field writes.

use std::cmp::Ordering;
use std::fmt;

/// Up to this size, every integer is an `f64` too.
pub(super) const MAX_EXACT: i128 = 1 << f64::MANTISSA_DIGITS;

/// A finite number. An integer of up to 38 digits is exact, and any other is the nearest `f64`.
///
/// ```
/// use flatdfa::logs::Number;
///
/// assert!(Number::parse(b"9007199254740993") > Number::parse(b"9007199254740992"));
/// assert_eq!(Number::parse(b"1e3").unwrap().to_string(), "1000");
/// assert_eq!(Number::parse(b"12ms"), None);
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Number(pub(super) Form);

#[derive(Clone, Copy, Debug)]
pub(super) enum Form {
    Integer(i128),
    /// It has a fraction, or is beyond [`MAX_EXACT`].
    Float(f64),
}

impl Number {
    /// The number that all of `text` writes in decimal, with any sign, fraction and exponent.
    #[inline]
    pub fn parse(text: &[u8]) -> Option<Self> {
        /// So many digits fit in an `i64`.
        const SHORT: usize = 18;

        let add = |number: i64, byte: &u8| {
            let digit = byte.wrapping_sub(b'0');
            (digit < 10).then(|| number * 10 + i64::from(digit))
        };
        if (1..=SHORT).contains(&text.len())
            && let Some(number) = text.iter().try_fold(0, add)
        {
            return Some(Self(Form::Integer(number.into())));
        }
        Self::parse_any(text)
    }

    fn parse_any(text: &[u8]) -> Option<Self> {
        if !text
            .iter()
            .all(|byte| matches!(byte, b'0'..=b'9' | b'+' | b'-' | b'.' | b'e' | b'E'))
        {
            return None;
        }
        // The copy is both checked and parsed. See "Mapped files" in docs/architecture.md.
        let copy = smallvec::SmallVec::<[u8; 64]>::from_slice(text);
        let digits = str::from_utf8(&copy).ok()?;
        match digits.parse() {
            Ok(integer) => Some(Self(Form::Integer(integer))),
            Err(_) => digits
                .parse()
                .ok()
                .filter(|float: &f64| float.is_finite())
                .map(Self::of_float),
        }
    }

    pub(super) fn of_float(float: f64) -> Self {
        if float.fract() == 0.0 && float.abs() <= MAX_EXACT as f64 {
            Self(Form::Integer((float as i64).into()))
        } else {
            Self(Form::Float(float))
        }
    }

    /// The nearest `f64`.
    #[inline]
    pub fn to_f64(self) -> f64 {
        match self.0 {
            Form::Integer(integer) => match i64::try_from(integer) {
                Ok(short) => short as f64,
                Err(_) => integer as f64,
            },
            Form::Float(float) => float,
        }
    }
}

impl Ord for Number {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        let whole = |number: &Self| match number.0 {
            Form::Integer(integer) => integer,
            Form::Float(float) => float as i128,
        };
        match (self.0, other.0) {
            (Form::Integer(one), Form::Integer(other)) => one.cmp(&other),
            // Rounding keeps the order, so it is wrong only where it makes two numbers equal.
            _ => (self.to_f64().total_cmp(&other.to_f64()))
                .then_with(|| whole(self).cmp(&whole(other))),
        }
    }
}

impl PartialOrd for Number {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Number {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Number {}

/// With the fewest digits that give the same number, and an exponent only if it is very large or small.
impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Form::Integer(integer) => integer.fmt(f),
            Form::Float(float) if (1e-7..1e21).contains(&float.abs()) => float.fmt(f),
            Form::Float(float) => fmt::LowerExp::fmt(&float, f),
        }
    }
}
