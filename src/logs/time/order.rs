//! Which number of a date such as `03/04/26` is the day.
//!
//! The evidence, from the strongest: dates that exist in one order only, a midnight that the log
//! passes, a year that fits when the log ended, and the convention for that way of writing.

use super::DAY;
use super::stamp::{Day, Notation, Numbers, Order};

/// A log passes midnight between two stamps only if they are at most this many seconds apart.
const MAX_GAP_OVER_MIDNIGHT: i64 = DAY / 2;
/// A two-digit year that puts a date within this many days of the log's end is taken to be the
/// right one.
const RECENT_DAYS: i64 = 31;

/// A stamp of a log's first lines whose date is in numbers.
#[derive(Clone, Copy, Debug)]
pub(super) struct Witness {
    pub(super) numbers: Numbers,
    /// Since midnight.
    pub(super) seconds: u32,
}

/// The days from 1970 to `day`, if it exists. One without a year is taken in a leap year.
fn days_since_epoch(day: Day) -> Option<i64> {
    let date =
        jiff::civil::Date::new(day.year.unwrap_or(2000), day.month as i8, day.day as i8).ok()?;
    let midnight = jiff::tz::Offset::UTC
        .to_timestamp(date.at(0, 0, 0, 0))
        .ok()?;
    Some(midnight.as_second().div_euclid(DAY))
}

/// Keeps the `orders` with the highest `score`.
fn keep_best(orders: &mut Vec<Order>, score: impl Fn(Order) -> usize) {
    let best = orders.iter().map(|&order| score(order)).max();
    orders.retain(|&order| Some(score(order)) == best);
}

/// The order of the dates in `witnesses`, which share `notation` and are in the order of the log.
/// The log has no day after `last_day`.
pub(super) fn decide(notation: Notation, witnesses: &[Witness], last_day: Day) -> Option<Order> {
    let days = |order| {
        witnesses
            .iter()
            .filter_map(move |witness| days_since_epoch(witness.numbers.day(order)?))
    };
    let end = days_since_epoch(last_day)?;
    let has_short_year = !matches!(notation, Notation::LongYear(_) | Notation::NoYear(_));

    let mut orders = Order::ALL.to_vec();
    keep_best(&mut orders, |order| days(order).count());
    keep_best(&mut orders, |order| {
        witnesses
            .windows(2)
            .filter(|pair| passes_midnight(pair, order))
            .count()
    });
    if has_short_year {
        let is_recent = |order| {
            days(order)
                .next_back()
                .is_some_and(|day| (0..=RECENT_DAYS).contains(&(end - day)))
        };
        // The day and the month can be swapped within the same year, so this tells only where the
        // year is.
        let has_recent_year = |order| match order {
            Order::Year => is_recent(Order::Year),
            Order::Day | Order::Month => is_recent(Order::Day) || is_recent(Order::Month),
        };
        keep_best(&mut orders, |order| usize::from(has_recent_year(order)));
        let is_past = |order| days(order).all(|day| day <= end);
        let has_past_year = |order| match order {
            Order::Year => is_past(Order::Year),
            Order::Day | Order::Month => is_past(Order::Day) || is_past(Order::Month),
        };
        keep_best(&mut orders, |order| usize::from(has_past_year(order)));
    }
    match orders[..] {
        [order] => Some(order),
        _ => notation.convention().filter(|order| orders.contains(order)),
    }
}

fn passes_midnight(pair: &[Witness], order: Order) -> bool {
    let day = |witness: &Witness| days_since_epoch(witness.numbers.day(order)?);
    let gap = DAY + i64::from(pair[1].seconds) - i64::from(pair[0].seconds);
    gap <= MAX_GAP_OVER_MIDNIGHT
        && day(&pair[0])
            .zip(day(&pair[1]))
            .is_some_and(|(before, after)| after == before + 1)
}

/// The day that `numbers` stand for where the log's first lines have not shown their order.
pub(super) fn day_by_itself(numbers: &Numbers, last_day: Day) -> Option<Day> {
    let mut days = numbers.days.iter().flatten();
    let first = *days.next()?;
    if days.all(|day| *day == first) {
        return Some(first);
    }
    numbers.day(decide(
        numbers.notation,
        &[Witness {
            numbers: *numbers,
            seconds: 0,
        }],
        last_day,
    )?)
}
