//! Times of day, and AM and PM.

use super::cursor::{Cursor, nanos_of};
use crate::logs::time::DAY;

const HOUR: u32 = 3600;
const NOON: u32 = 12 * HOUR;

/// What other languages write for AM and PM, before or after the time.
const OTHER_MERIDIEMS: [(&str, &str); 16] = [
    ("上午", "下午"),
    ("凌晨", "晚上"),
    ("早上", "中午"),
    ("午前", "午後"),
    ("오전", "오후"),
    ("vorm.", "nachm."),
    ("π.μ.", "μ.μ."),
    ("πμ", "μμ"),
    ("ÖÖ", "ÖS"),
    ("ДП", "ПП"),
    ("дп", "пп"),
    ("dop.", "odp."),
    ("de.", "du."),
    ("ap.", "ip."),
    ("ص", "م"),
    ("SA", "CH"),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Meridiem {
    Am,
    Pm,
}

impl Meridiem {
    /// `letter` is A or P, in any case.
    pub(super) fn of_letter(letter: u8) -> Self {
        if letter.eq_ignore_ascii_case(&b'a') {
            Self::Am
        } else {
            Self::Pm
        }
    }

    /// Whether the time `seconds` after midnight can be on a clock of twelve hours.
    pub(super) fn can_apply_to(seconds: u32) -> bool {
        seconds < NOON + HOUR
    }

    pub(super) fn applied_to(self, seconds: u32) -> u32 {
        match self {
            _ if !Self::can_apply_to(seconds) => seconds,
            Self::Am => seconds % NOON,
            Self::Pm => seconds % NOON + NOON,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct TimeOfDay {
    /// Seconds since midnight. For a time that does not exist, such as 24:30, this is a whole day.
    pub(super) seconds: u32,
    pub(super) nanos: u32,
    pub(super) has_seconds: bool,
    pub(super) has_colons: bool,
    pub(super) has_meridiem: bool,
}

impl TimeOfDay {
    fn new(hour: u32, minute: u32, second: Option<u32>) -> Self {
        let exists = hour < 24 && minute < 60 && second.is_none_or(|second| second <= 60);
        // A leap second counts as the one before it.
        let seconds = hour * HOUR + minute * 60 + second.unwrap_or(0).min(59);
        Self {
            seconds: if exists { seconds } else { DAY as u32 },
            nanos: 0,
            has_seconds: second.is_some(),
            has_colons: false,
            has_meridiem: false,
        }
    }

    pub(super) fn exists(&self) -> bool {
        self.seconds < DAY as u32
    }
}

impl Cursor<'_> {
    /// `14:05`, `14:05:30.123`, `14.05.30`, `14h05`, `14時05分30秒`, or `下午2:05:30`
    #[inline(always)]
    pub(super) fn time_of_day(&mut self) -> Option<TimeOfDay> {
        if self.peek(0).is_ascii_digit() {
            return self.time_in_numbers();
        }
        let meridiem = self.meridiem()?;
        self.space();
        let time = self.time_in_numbers()?;
        Some(TimeOfDay {
            seconds: meridiem.applied_to(time.seconds),
            has_meridiem: true,
            ..time
        })
    }

    fn time_in_numbers(&mut self) -> Option<TimeOfDay> {
        let hour = self.number(2)?.value;
        let Some(sign) = self.sign(b":.-_") else {
            return self.time_with_units(hour);
        };
        let minute = self.number(2)?;
        let has_second = self.peek(0) == sign && self.peek(1).is_ascii_digit();
        let second = if has_second {
            self.sign(&[sign]).and(Some(self.number(2)?))
        } else {
            None
        };
        let is_sound = match second {
            None => sign == b':' && minute.digits == 2,
            Some(second) => sign == b':' || minute.digits == 2 && second.digits == 2,
        };
        let time = TimeOfDay::new(hour, minute.value, second.map(|second| second.value));
        let nanos = if has_second {
            self.fraction_of_second()
        } else {
            0
        };
        (is_sound && (sign == b':' || time.exists())).then_some(TimeOfDay {
            nanos,
            has_colons: sign == b':',
            ..time
        })
    }

    fn time_with_units(&mut self, hour: u32) -> Option<TimeOfDay> {
        self.any_text(&["h", "時", "时", "시"])?;
        self.space();
        let minute = self.number(2)?.value;
        let second = self.any_text(&["m", "分", "분"]).and_then(|()| {
            self.attempt(|rest| {
                rest.space();
                let second = rest.number(2)?.value;
                let nanos = rest.fraction_of_second();
                rest.any_text(&["s", "秒", "초"]).map(|()| (second, nanos))
            })
        });
        let time = TimeOfDay::new(hour, minute, second.map(|(second, _)| second));
        Some(TimeOfDay {
            nanos: second.map_or(0, |(_, nanos)| nanos),
            ..time
        })
    }

    /// `140530`, with a fraction after a sign, or with three digits of milliseconds at once.
    pub(super) fn six_digit_time(&mut self) -> Option<TimeOfDay> {
        let time = TimeOfDay::new(
            self.digits::<2>()?,
            self.digits::<2>()?,
            Some(self.digits::<2>()?),
        );
        let nanos = match self.digits_ahead() {
            0 => self.fraction_of_second(),
            3 => self.fraction()?,
            _ => return None,
        };
        time.exists().then_some(TimeOfDay { nanos, ..time })
    }

    /// The nanoseconds of the fraction that comes next, if one does.
    #[inline(always)]
    pub(super) fn fraction_of_second(&mut self) -> u32 {
        let nanos = self.attempt(|rest| {
            let sign = rest.sign(b".,:")?;
            let digits = rest.run(usize::MAX, |byte| byte.is_ascii_digit());
            let nanos = nanos_of(digits);
            match (sign, digits.len()) {
                (_, 0) => None,
                // The next column of a CSV file, with an address or a decimal number.
                (b',', _) if rest.peek(0) == b'.' && rest.peek(1).is_ascii_digit() => None,
                // A field of milliseconds, without its leading zeros.
                (b':', 1) => Some(nanos / 100),
                (b':', 2) => Some(nanos / 10),
                _ => Some(nanos),
            }
        });
        nanos.unwrap_or(0)
    }

    /// `PM`, `pm`, `p.m.`, `p. m.`, or the word of another language.
    #[inline(always)]
    pub(super) fn meridiem(&mut self) -> Option<Meridiem> {
        let english = self.attempt(|rest| {
            let letter = rest.sign(b"AaPp")?;
            let has_dots = rest.sign(b".").is_some();
            if has_dots {
                rest.space();
            }
            rest.sign(b"Mm")?;
            if has_dots {
                rest.sign(b".");
            }
            Some(Meridiem::of_letter(letter))
        });
        // This test saves searching `OTHER_MERIDIEMS` for nearly all words.
        let may_be_other = matches!(
            self.0,
            [0x80..=0xff, ..]
                | [_, _, b'.', ..]
                | [b'd' | b'o', _, _, b'.', ..]
                | [b'v', b'o', ..]
                | [b'n', b'a', ..]
                | [b'S', b'A', ..]
                | [b'C', b'H', ..]
        );
        english.or_else(|| {
            if may_be_other {
                self.other_meridiem()
            } else {
                None
            }
        })
    }

    #[inline(never)]
    fn other_meridiem(&mut self) -> Option<Meridiem> {
        let meridiem = OTHER_MERIDIEMS.iter().find_map(|(am, pm)| {
            self.text(am)
                .map(|()| Meridiem::Am)
                .or_else(|| self.text(pm).map(|()| Meridiem::Pm))
        })?;
        // If a letter outside ASCII follows, the match was only the front of a longer word.
        (self.peek(0) < 0x80 || { *self }.space().is_some()).then_some(meridiem)
    }
}
