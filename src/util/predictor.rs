//! Whether a fast path is likely to pay, by what it has saved and wasted lately.
//!
//! A [`Predictor`] changes only speed. It can keep a search from a path, which is always safe, but
//! it cannot give the path more than its [`Budget`](super::budget::Budget).

/// How much loss a path is forgiven, and how long it rests after more. Credit is in the caller's
/// unit of cost, and pauses are in the caller's unit of progress, such as bytes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Patience {
    /// The loss that ends a first try, or one after a pause.
    pub(crate) opening_credit: u64,
    /// The most savings that are remembered, beyond the opening credit.
    pub(crate) max_savings: u64,
    pub(crate) first_pause: u64,
}

/// One thread's account of one path. When it is overdrawn the path pauses, twice as long each time.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Predictor {
    /// What the path has saved less what it has cost.
    balance: i64,
    /// The pauses since the balance was last at its most.
    pauses: u32,
    resume_at: u64,
    /// Further losses that are forgiven, because the alternative has cost more than was assumed.
    grant: u64,
}

impl Predictor {
    /// No pause is more than 1,024 times the first.
    const MAX_DOUBLINGS: u32 = 10;

    /// Whether the path is worth trying at this point of the caller's progress.
    #[inline(always)]
    pub(crate) fn expects_gain(&self, now: u64) -> bool {
        now >= self.resume_at
    }

    /// Books one use of the path, which cost `spent` where its alternative would have cost `saved`.
    #[inline(always)]
    pub(crate) fn record(&mut self, saved: u64, spent: u64, now: u64, patience: Patience) {
        self.balance += saved as i64 - spent as i64;
        if self.balance >= patience.max_savings as i64 {
            self.balance = patience.max_savings as i64;
            self.pauses = 0;
        } else if self.balance < -(patience.opening_credit as i64) {
            self.pause(now, patience);
        }
    }

    /// Ends any pause, and forgives further losses of this `amount`.
    pub(crate) fn grant(&mut self, amount: u64) {
        self.grant += amount;
        self.resume_at = 0;
    }

    /// What is left of all [grants](Self::grant).
    #[inline(always)]
    pub(crate) fn granted(&self) -> u64 {
        self.grant
    }

    #[cold]
    fn pause(&mut self, now: u64, patience: Patience) {
        let loss = self.balance.unsigned_abs();
        let is_forgiven = loss <= self.grant;
        self.grant = self.grant.saturating_sub(loss);
        if is_forgiven {
            self.balance = 0;
            return;
        }
        // A loss of many times the credit is followed by as many pauses.
        let overdrafts = loss / patience.opening_credit.max(1);
        let pauses = overdrafts.max(1 << self.pauses.min(Self::MAX_DOUBLINGS));
        self.resume_at = now.saturating_add(patience.first_pause.saturating_mul(pauses));
        self.pauses = self.pauses.saturating_add(1);
        self.balance = 0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PATIENCE: Patience = Patience {
        opening_credit: 10,
        max_savings: 20,
        first_pause: 100,
    };

    fn pause_after_loss(predictor: &mut Predictor, loss: u64) -> u64 {
        let now = predictor.resume_at;
        predictor.record(0, loss, now, PATIENCE);
        (0..)
            .find(|later| predictor.expects_gain(now + later))
            .unwrap()
    }

    #[test]
    fn pauses_double_until_the_path_has_paid_again() {
        let mut predictor = Predictor::default();
        let pauses = [10, 1, 11, 11].map(|loss| pause_after_loss(&mut predictor, loss));
        assert_eq!(pauses, [0, 100, 200, 400]);
        predictor.record(1000, 0, 0, PATIENCE);
        assert_eq!(
            [30, 1].map(|loss| pause_after_loss(&mut predictor, loss)),
            [0, 100]
        );
    }

    #[test]
    fn grant_ends_a_pause_and_is_used_up_by_losses() {
        let mut predictor = Predictor::default();
        predictor.record(0, 11, 0, PATIENCE);
        predictor.grant(50);
        let pauses = [20, 20, 20].map(|loss| pause_after_loss(&mut predictor, loss));
        assert_eq!(pauses, [0, 0, 200]);
    }

    #[test]
    fn large_loss_is_followed_by_a_long_pause() {
        assert_eq!(pause_after_loss(&mut Predictor::default(), 70), 700);
    }
}
