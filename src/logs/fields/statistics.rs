//! The least, the mean, some percentiles, the greatest and the sum of many numbers.

use super::number::{Form, MAX_EXACT, Number};

/// What some numbers come to. Percentiles are exact, by nearest rank.
///
/// The sum of integers is exact. Any other sum, and a mean that is no integer, are rounded to 15
/// digits, so that 0.1 and 0.2 make 0.3.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    /// How many numbers there are. It is not zero.
    pub count: u64,
    /// The least.
    pub min: Number,
    /// The sum over the count.
    pub mean: Number,
    /// The least number that half of all do not exceed.
    pub p50: Number,
    /// The same for 95%.
    pub p95: Number,
    /// The same for 99%.
    pub p99: Number,
    /// The greatest.
    pub max: Number,
    /// The sum. One that is too large for an `f64` is the largest of those.
    pub sum: Number,
}

/// Numbers in the order of the log, nearly all in eight bytes.
#[derive(Clone, Debug, Default)]
pub(super) struct Numbers {
    floats: Vec<f64>,
    /// The integers that an `f64` would round.
    large: Vec<i128>,
}

impl Numbers {
    #[inline]
    pub(super) fn push(&mut self, number: Number) {
        match number.0 {
            Form::Integer(large) if !(-MAX_EXACT..=MAX_EXACT).contains(&large) => {
                self.large.push(large)
            }
            _ => self.floats.push(number.to_f64()),
        }
    }

    pub(super) fn append(&mut self, later: &Self) {
        self.floats.extend_from_slice(&later.floats);
        self.large.extend_from_slice(&later.large);
    }

    pub(super) fn memory(&self) -> usize {
        size_of::<Self>() + size_of_val(&self.floats[..]) + size_of_val(&self.large[..])
    }

    fn iter(&self) -> impl Iterator<Item = Number> {
        let large = self.large.iter().map(|&large| Number(Form::Integer(large)));
        self.floats
            .iter()
            .copied()
            .map(Number::of_float)
            .chain(large)
    }

    /// It may not be empty.
    pub(super) fn into_statistics(mut self) -> Statistics {
        let count = self.floats.len() + self.large.len();
        let (sum, mean) = self.sum_and_mean(count);
        let indexes =
            [0, 50, 95, 99, 100].map(|percent| (count * percent).div_ceil(100).max(1) - 1);
        let [min, p50, p95, p99, max] = if self.large.is_empty() {
            in_order_at(&mut self.floats, indexes, f64::total_cmp).map(Number::of_float)
        } else {
            in_order_at(&mut self.iter().collect::<Vec<_>>(), indexes, Number::cmp)
        };
        Statistics {
            count: count as u64,
            min,
            mean,
            p50,
            p95,
            p99,
            max,
            sum,
        }
    }

    fn sum_and_mean(&self, count: usize) -> (Number, Number) {
        let add = |sum: i128, number: Number| match number.0 {
            Form::Integer(integer) => sum.checked_add(integer),
            Form::Float(_) => None,
        };
        let Some(sum) = self.iter().try_fold(0, add) else {
            // The numbers are scaled by a power of two, which is exact, so that no partial sum overflows.
            let is_huge = self.floats.iter().any(|float| float.abs() > 1e280);
            let scale = if is_huge { 2f64.powi(64) } else { 1.0 };
            let sum = compensated_sum(self.iter().map(|number| number.to_f64() / scale));
            return (rounded(sum * scale), rounded(sum / count as f64 * scale));
        };
        let whole = sum / count as i128;
        // From 15 digits on, a rounded mean would have no fraction either.
        let mean = if sum % count as i128 == 0 || whole.abs() >= 10i128.pow(15) {
            Number(Form::Integer(whole))
        } else {
            rounded(sum as f64 / count as f64)
        };
        (Number(Form::Integer(sum)), mean)
    }
}

/// What `items` would have at `indexes`, which ascend, if they were sorted.
fn in_order_at<T: Copy>(
    items: &mut [T],
    indexes: [usize; 5],
    compare: impl Fn(&T, &T) -> std::cmp::Ordering,
) -> [T; 5] {
    let mut done = 0;
    indexes.map(|index| {
        let (_, &mut item, _) = items[done..].select_nth_unstable_by(index - done, &compare);
        done = index;
        item
    })
}

/// Neumaier's sum, whose error does not grow with the number of `terms`.
fn compensated_sum(terms: impl Iterator<Item = f64>) -> f64 {
    let mut sum = 0.0_f64;
    let mut lost = 0.0;
    for term in terms {
        let next = sum + term;
        lost += if sum.abs() >= term.abs() {
            sum - next + term
        } else {
            term - next + sum
        };
        sum = next;
    }
    sum + lost
}

/// `float` to 15 digits, which is as many as any `f64` holds.
fn rounded(float: f64) -> Number {
    let short: f64 = format!("{float:.14e}").parse().unwrap_or(float);
    Number::of_float(short.clamp(f64::MIN, f64::MAX))
}
