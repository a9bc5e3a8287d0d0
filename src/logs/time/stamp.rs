//! What a stamp says, before any calendar or zone is asked.

/// A day as it is written, perhaps without its year. It need not exist.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Day {
    pub(super) year: Option<i16>,
    pub(super) month: u8,
    pub(super) day: u8,
}

impl Day {
    /// `None` unless the month is in 1..=12 and the day in 1..=31.
    pub(super) fn new(year: Option<u32>, month: u32, day: u32) -> Option<Self> {
        let is_sound = (1..=12).contains(&month) && (1..=31).contains(&day);
        is_sound.then_some(Self {
            year: year.map(|year| year as i16),
            month: month as u8,
            day: day as u8,
        })
    }
}

/// The year that two digits stand for, as in POSIX: 69 is 1969, and 68 is 2068.
pub(super) fn full_year(two_digits: u32) -> u32 {
    two_digits + if two_digits < 69 { 2000 } else { 1900 }
}

/// Which part of a date comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Order {
    /// Day, month, year.
    Day,
    /// Month, day, year.
    Month,
    /// Year, month, day.
    Year,
}

impl Order {
    pub(super) const ALL: [Self; 3] = [Self::Day, Self::Month, Self::Year];
}

/// How the [`Numbers`] of a date are written. All dates of a log that share it have the same
/// [`Order`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Notation {
    /// `10/03/2026`, with this separator.
    LongYear(u8),
    /// `10/03/26`
    ShortYear(u8),
    /// `03-10`
    NoYear(u8),
    /// `10-Mar-26`
    MonthName,
    /// `260310`
    Compact,
}

impl Notation {
    /// The order that nearly all programs mean by this notation, if there is one.
    pub(super) fn convention(self) -> Option<Order> {
        match self {
            Self::LongYear(b'.') | Self::ShortYear(b'.') | Self::MonthName => Some(Order::Day),
            Self::NoYear(b'-') => Some(Order::Month),
            Self::Compact => Some(Order::Year),
            _ => None,
        }
    }
}

/// A date that does not itself say which of its numbers is the day, such as `03/04/2026`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Numbers {
    pub(super) notation: Notation,
    /// The day that the date means in each of [`Order::ALL`], or `None` where that order is
    /// impossible.
    pub(super) days: [Option<Day>; 3],
}

impl Numbers {
    pub(super) fn day(&self, order: Order) -> Option<Day> {
        self.days[order as usize]
    }

    /// The format of `strftime` for each way in which it can be read.
    pub(super) fn formats(&self) -> impl Iterator<Item = String> {
        let (separator, month, year) = match self.notation {
            Notation::LongYear(sign) => (Some(sign), "%m", Some("%Y")),
            Notation::ShortYear(sign) => (Some(sign), "%m", Some("%y")),
            Notation::NoYear(sign) => (Some(sign), "%m", None),
            Notation::MonthName => (Some(b'-'), "%b", Some("%y")),
            Notation::Compact => (None, "%m", Some("%y")),
        };
        let separator: String = separator.map(char::from).into_iter().collect();
        Order::ALL
            .into_iter()
            .filter(|&order| self.day(order).is_some())
            .map(move |order| {
                let fields = match order {
                    Order::Day => [Some("%d"), Some(month), year],
                    Order::Month => [Some(month), Some("%d"), year],
                    Order::Year => [year, Some(month), Some("%d")],
                };
                fields
                    .into_iter()
                    .flatten()
                    .collect::<Vec<_>>()
                    .join(&separator)
            })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Date {
    Day(Day),
    Numbers(Numbers),
    /// The stamp is a time of day alone.
    Missing,
    /// The stamp is this count of seconds since 1970.
    Epoch(i64),
}

impl Date {
    /// Whether the date looks like `1.12.25`, which is more likely a version unless a time follows.
    pub(super) fn may_be_version(&self) -> bool {
        matches!(
            self,
            Self::Numbers(Numbers {
                notation: Notation::ShortYear(b'.'),
                ..
            })
        )
    }
}

/// What stands where a stamp's zone may.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Zone<'a> {
    Unstated,
    /// Seconds ahead of UTC.
    Offset(i32),
    /// An abbreviation such as `CEST`, or a name such as `Asia/Tokyo`. It need not be a known one.
    Name(&'a [u8]),
    /// This text may be a zone but cannot be read as one, such as `+330`, `0200` or `cet`.
    Unreadable(&'a [u8]),
}

/// The broad kinds of stamp. Stamps at the same place of two lines count as alike if they are of
/// one kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    YearFirst,
    MonthNameFirst,
    DayFirstWithMonthName,
    Numbers,
    Klog,
    TimeFirst,
    TimeOfDay,
    /// A date and a time with no sign that they are one, such as `260310 140530`.
    Digits,
    Epoch,
    Tai64,
    /// A stamp in the [`TimeFormat`](super::TimeFormat) with this index.
    Stated(usize),
}

impl Kind {
    /// Whether any id or count could look like a stamp of this kind, so that it needs a likely
    /// place.
    pub(super) fn is_plain_number(self) -> bool {
        matches!(self, Self::Digits | Self::Epoch)
    }

    pub(super) fn is_stated(self) -> bool {
        matches!(self, Self::Stated(_))
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::YearFirst => "year, month and day, as in ISO 8601",
            Self::MonthNameFirst => "the month's name and the day, as in syslog",
            Self::DayFirstWithMonthName => {
                "the day and the month's name, as in Apache's access log"
            }
            Self::Numbers => "a date in numbers",
            Self::Klog => "klog",
            Self::TimeFirst => "a time and then a date",
            Self::TimeOfDay => "a time of day alone",
            Self::Digits => "a date and a time in digits alone",
            Self::Epoch => "a count since the epoch",
            Self::Tai64 => "TAI64N",
            Self::Stated(_) => "the format that was given",
        }
    }
}

/// What may still follow a time of day and change its meaning.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Missing {
    /// AM or PM.
    pub(super) meridiem: bool,
    pub(super) zone: bool,
    /// The offset that may follow the name of a zone, as in `CST +0800`.
    pub(super) offset: bool,
    pub(super) year: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Stamp<'a> {
    pub(super) kind: Kind,
    pub(super) date: Date,
    /// From 0 for Monday.
    pub(super) weekday: Option<u8>,
    /// Seconds since midnight. A time that does not exist has a whole day or more.
    pub(super) seconds: u32,
    pub(super) nanos: u32,
    pub(super) zone: Zone<'a>,
    /// The text of the zone, if it may as well be the start of the message: ` +10`, or ` CAT`.
    pub(super) loose_zone: Option<&'a [u8]>,
    /// A word that was read as AM or PM, and may as well be the name of a host.
    pub(super) loose_meridiem: Option<&'a [u8]>,
    /// The parts that were looked for after the stamp's end, and not found. `None` if the stamp
    /// also depends on text further on, which rules out a memo.
    pub(super) missing: Option<Missing>,
    /// In bytes.
    pub(super) len: usize,
}

impl Stamp<'_> {
    /// A stamp at midnight, with no zone.
    pub(super) fn new(kind: Kind, date: Date) -> Self {
        Self {
            kind,
            date,
            weekday: None,
            seconds: 0,
            nanos: 0,
            zone: Zone::Unstated,
            loose_zone: None,
            loose_meridiem: None,
            missing: None,
            len: 0,
        }
    }

    /// Whether it shows a local clock, and does not say in which zone.
    pub(super) fn lacks_zone(&self) -> bool {
        self.zone == Zone::Unstated && !matches!(self.date, Date::Epoch(_))
    }

    /// Whether it has a day, and no year for it.
    pub(super) fn lacks_year(&self) -> bool {
        match self.date {
            Date::Day(day) => day.year.is_none(),
            Date::Numbers(numbers) => matches!(numbers.notation, Notation::NoYear(_)),
            Date::Missing | Date::Epoch(_) => false,
        }
    }
}
