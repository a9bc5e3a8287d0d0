//! Dates: two or three fields, each a number or the name of a month.
//!
//! Most text that starts like a date is not one, so at first it is only split into [`Fields`].
//! Interpreting them takes a lookup of names, and waits until a time has been found beside them.

use super::cursor::{Cursor, Number};
use super::names;
use crate::logs::time::stamp::{Date, Day, Kind, Notation, Numbers, full_year};
use std::ops::Range;

/// A number of four digits between spaces is taken for a year only within this range.
pub(in crate::logs::time) const LIKELY_YEARS: Range<u32> = 1970..2100;

#[derive(Clone, Copy, Debug)]
enum Field<'a> {
    Number(Number),
    /// A word, which may be the name of a month.
    Word(&'a [u8]),
    /// As in `3月`.
    Month(u32),
}

/// What stands between two fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Separator {
    /// One of `-/.:_`
    Sign(u8),
    /// `. `
    DotAndSpace,
    /// Spaces, perhaps with a comma, or with `de` or `of`.
    Spaces,
    Nothing,
}

/// Two or three fields that may be a date.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fields<'a> {
    first: Field<'a>,
    separator: Separator,
    second: Field<'a>,
    third: Option<(Separator, Field<'a>)>,
}

impl<'a> Cursor<'a> {
    #[inline(always)]
    fn field(&mut self) -> Option<Field<'a>> {
        if !self.peek(0).is_ascii_digit() {
            return self.word().map(Field::Word);
        }
        let number = self.number(4)?;
        match self.peek(0) {
            0x80.. if self.any_text(&["月", "월"]).is_some() => {
                return Some(Field::Month(number.value));
            }
            0x80.. => self.any_text(&["年", "년", "日", "일"]),
            b's' | b'n' | b'r' | b't' if !self.peek(2).is_ascii_alphabetic() => {
                self.any_text(&["st", "nd", "rd", "th"])
            }
            _ => None,
        };
        Some(Field::Number(number))
    }

    #[inline(always)]
    fn separator(&mut self, after: Field<'_>) -> Separator {
        // The dot of an abbreviation, as in `10/janv./2026`.
        if matches!(after, Field::Word(_)) && matches!(self.0, [b'.', b'/' | b'-' | b',', ..]) {
            self.sign(b".");
        }
        // JSON may have a backslash before a slash.
        if self.text("\\/").is_some() {
            return Separator::Sign(b'/');
        }
        let sign = self.sign(b"-/.:_,");
        let has_space = matches!(sign, None | Some(b'.' | b',')) && self.space().is_some();
        if has_space {
            self.space();
            self.any_text(&["de ", "of "]);
        }
        match sign {
            Some(b'.') if has_space => Separator::DotAndSpace,
            Some(b',') => Separator::Spaces,
            Some(sign) => Separator::Sign(sign),
            None if has_space => Separator::Spaces,
            None => Separator::Nothing,
        }
    }

    /// The first two fields of a date.
    #[inline(always)]
    pub(super) fn two_fields(&mut self) -> Option<Fields<'a>> {
        let first = self.field()?;
        let separator = self.separator(first);
        if matches!(first, Field::Word(_)) && !self.peek(0).is_ascii_digit() {
            return None;
        }
        Some(Fields {
            first,
            separator,
            second: self.field()?,
            third: None,
        })
    }

    /// Reads a third field, and returns `fields` with it.
    #[inline(always)]
    pub(super) fn third_field(&mut self, fields: Fields<'a>) -> Option<Fields<'a>> {
        let separator = self.separator(fields.second);
        if !self.peek(0).is_ascii_digit() {
            return None;
        }
        Some(Fields {
            third: Some((separator, self.field()?)),
            ..fields
        })
    }
}

impl Field<'_> {
    fn month(self) -> Option<u32> {
        match self {
            Self::Number(_) => None,
            Self::Word(word) => names::month(word),
            Self::Month(month) => Some(month),
        }
    }
}

impl Fields<'_> {
    /// Whether spaces stand before the last field.
    pub(super) fn end_after_space(&self) -> bool {
        let last = self
            .third
            .map_or(self.separator, |(separator, _)| separator);
        matches!(last, Separator::Spaces | Separator::DotAndSpace)
    }

    /// Whether the fields look like `10 Mar 26`, which may also be a number before syslog's
    /// `Mar 26`.
    pub(super) fn may_be_number_and_syslog(&self) -> bool {
        let is_short = |field| matches!(field, Field::Number(Number { digits: ..=2, .. }));
        self.separator == Separator::Spaces
            && is_short(self.first)
            && matches!(self.second, Field::Word(_))
            && self.third.is_some_and(|(_, third)| is_short(third))
    }

    /// Whether the fields look like `06.05.24`, which may also be a time of day.
    pub(super) fn may_be_time(&self) -> bool {
        const DOT: Separator = Separator::Sign(b'.');

        let is_below = |field, bound| matches!(field, Field::Number(Number { digits: 2, value }) if value < bound);
        self.separator == DOT
            && is_below(self.first, 24)
            && is_below(self.second, 60)
            && matches!(self.third, Some((DOT, third)) if is_below(third, 61))
    }

    pub(super) fn date(&self) -> Option<(Kind, Date)> {
        match self.third {
            None => self.without_year(),
            Some((separator, Field::Number(third))) => self.with_year(separator, third),
            Some(_) => None,
        }
    }

    fn without_year(&self) -> Option<(Kind, Date)> {
        let named = |kind, month: Field<'_>, day: Number| {
            if day.digits > 2 {
                return None;
            }
            Some((kind, Date::Day(Day::new(None, month.month()?, day.value)?)))
        };
        match (self.first, self.separator, self.second) {
            (
                Field::Number(first),
                Separator::Sign(sign @ (b'-' | b'/' | b'.')),
                Field::Number(second),
            ) if first.digits <= 2 && second.digits <= 2 => {
                let days = [
                    Day::new(None, second.value, first.value),
                    Day::new(None, first.value, second.value),
                    None,
                ];
                numbers(Notation::NoYear(sign), days)
            }
            (_, Separator::Sign(b':'), _) | (_, Separator::Nothing, Field::Word(_)) => None,
            (Field::Number(day), _, month) => named(Kind::DayFirstWithMonthName, month, day),
            (month, _, Field::Number(day)) => named(Kind::MonthNameFirst, month, day),
            _ => None,
        }
    }

    fn with_year(&self, last_separator: Separator, third: Number) -> Option<(Kind, Date)> {
        let is_even = self.separator == last_separator;
        let has_signs = is_even && matches!(self.separator, Separator::Sign(_));
        let is_year =
            |year: Number| year.digits == 4 && (has_signs || LIKELY_YEARS.contains(&year.value));
        let short_year = |year: Number| (year.digits == 2).then(|| full_year(year.value));
        let day = |kind, year, month, day: Number| {
            Some((
                kind,
                Date::Day(Day::new(Some(year), month, day.value).filter(|_| day.digits <= 2)?),
            ))
        };
        match (self.first, self.second) {
            (Field::Number(year), Field::Number(month)) if is_year(year) && is_even => {
                day(Kind::YearFirst, year.value, month.value, third)
            }
            (Field::Number(year), month) if is_year(year) => {
                day(Kind::YearFirst, year.value, month.month()?, third)
            }
            (Field::Number(first), Field::Number(second))
                if is_even && first.digits.max(second.digits) <= 2 =>
            {
                let (notation, last_year) = match self.separator {
                    Separator::Sign(b':') if !is_year(third) => return None,
                    Separator::Sign(sign) if is_year(third) => {
                        (Notation::LongYear(sign), Some(third.value))
                    }
                    Separator::Sign(sign) if third.digits <= 2 => {
                        (Notation::ShortYear(sign), short_year(third))
                    }
                    Separator::DotAndSpace if is_year(third) => {
                        (Notation::LongYear(b'.'), Some(third.value))
                    }
                    Separator::Spaces if is_year(third) => {
                        (Notation::LongYear(b' '), Some(third.value))
                    }
                    _ => return None,
                };
                let first_year = short_year(first).filter(|_| third.digits <= 2);
                numbers(
                    notation,
                    orders(
                        [first.value, second.value, third.value],
                        first_year,
                        last_year,
                    ),
                )
            }
            (Field::Number(first), month) if is_year(third) => day(
                Kind::DayFirstWithMonthName,
                third.value,
                month.month()?,
                first,
            ),
            (Field::Number(first), month) if is_even && first.digits <= 2 && third.digits == 2 => {
                let values = [first.value, month.month()?, third.value];
                let [day_first, _, year_first] =
                    orders(values, short_year(first), short_year(third));
                numbers(Notation::MonthName, [day_first, None, year_first])
            }
            (month, Field::Number(second)) => {
                let year = if is_year(third) {
                    third.value
                } else {
                    short_year(third).filter(|_| is_even)?
                };
                day(Kind::MonthNameFirst, year, month.month()?, second)
            }
            _ => None,
        }
    }
}

/// What three numbers mean in each order, given the years that the first and the last can stand
/// for.
fn orders(
    [first, second, third]: [u32; 3],
    first_year: Option<u32>,
    last_year: Option<u32>,
) -> [Option<Day>; 3] {
    [
        last_year.and_then(|year| Day::new(Some(year), second, first)),
        last_year.and_then(|year| Day::new(Some(year), first, second)),
        first_year.and_then(|year| Day::new(Some(year), second, third)),
    ]
}

fn numbers(notation: Notation, days: [Option<Day>; 3]) -> Option<(Kind, Date)> {
    days.iter()
        .any(Option::is_some)
        .then_some((Kind::Numbers, Date::Numbers(Numbers { notation, days })))
}

impl Cursor<'_> {
    /// `20260310`
    pub(super) fn eight_digit_date(&mut self) -> Option<Date> {
        let year = self
            .digits::<4>()
            .filter(|year| LIKELY_YEARS.contains(year))?;
        let month = self.digits::<2>()?;
        Day::new(Some(year), month, self.digits::<2>()?).map(Date::Day)
    }

    /// `260310`
    pub(super) fn six_digit_date(&mut self) -> Option<Date> {
        let values = [
            self.digits::<2>()?,
            self.digits::<2>()?,
            self.digits::<2>()?,
        ];
        let days = orders(
            values,
            Some(full_year(values[0])),
            Some(full_year(values[2])),
        );
        numbers(Notation::Compact, days).map(|(_, date)| date)
    }

    /// `0310`
    pub(super) fn four_digit_date(&mut self) -> Option<Date> {
        let month = self.digits::<2>()?;
        Day::new(None, month, self.digits::<2>()?).map(Date::Day)
    }
}
