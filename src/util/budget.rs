//! The bound on work that keeps a search linear.
//!
//! Some paths are quick on most texts and quadratic or worse on a few: backtracking, reading far
//! ahead, merging the matches of many rules. Each is charged to a [`Budget`], which grows by a fixed
//! [`Rate`] with the bytes of the haystack. When none is left, an engine that is linear by itself
//! takes over. So the total is at most the rate times the haystack, plus that engine's time.
//!
//! No measurement of speed can add to a budget. That is for [`Predictor`](super::predictor::Predictor),
//! which can only stop a path sooner.

/// How many steps a path may take for a number of bytes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rate {
    /// The steps that even an empty haystack is allowed.
    pub(crate) base: usize,
    pub(crate) per_byte: usize,
}

impl Rate {
    #[inline(always)]
    pub(crate) fn steps_for(self, bytes: usize) -> usize {
        self.base + self.per_byte.saturating_mul(bytes).min(usize::MAX / 2)
    }
}

/// The steps that one path has taken in one haystack.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Budget {
    spent: usize,
}

impl Budget {
    /// A budget that has nothing left at any rate.
    pub(crate) const CLOSED: Self = Self { spent: usize::MAX };

    /// The steps that are left once the search has come `bytes` into its haystack.
    #[inline(always)]
    pub(crate) fn left(self, rate: Rate, bytes: usize) -> usize {
        rate.steps_for(bytes).saturating_sub(self.spent)
    }

    #[inline(always)]
    pub(crate) fn spend(&mut self, steps: usize) {
        self.spent = self.spent.saturating_add(steps);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn overdraft_is_repaid_by_later_bytes() {
        let rate = Rate {
            base: 10,
            per_byte: 2,
        };
        let mut budget = Budget::default();
        assert_eq!(budget.left(rate, 5), 20);
        budget.spend(50);
        assert_eq!(
            [5, 20, 25].map(|bytes| budget.left(rate, bytes)),
            [0, 0, 10]
        );
        assert_eq!(Budget::CLOSED.left(rate, usize::MAX), 0);
    }
}
