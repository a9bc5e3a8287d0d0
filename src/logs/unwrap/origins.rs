//! The way back from the messages of a chunk to its lines as they are stored.

use std::ops::Range;

/// Where one message is from.
#[derive(Clone, Debug)]
pub(super) struct Origin {
    /// Where it starts in the unwrapped text.
    pub(super) start: usize,
    /// The line of its first part in the stored text, and how many lines are before that one.
    pub(super) stored: Range<usize>,
    pub(super) stored_line: usize,
}

/// The origin of each message in order, and then one for the end of the text.
#[derive(Debug, Default)]
pub(in crate::logs) struct Origins(Vec<Origin>);

impl Origins {
    pub(super) fn new(origins: Vec<Origin>) -> Self {
        debug_assert!(origins.first().is_some_and(|first| first.start == 0));
        Self(origins)
    }

    fn around(&self, at: usize) -> &Origin {
        &self.0[self.0.partition_point(|origin| origin.start <= at) - 1]
    }

    /// The stored position that stands for `at`: that of its message, plus its distance within that.
    pub(in crate::logs) fn stored_position(&self, at: usize) -> usize {
        let origin = self.around(at);
        origin.stored.start + (at - origin.start)
    }

    /// The stored line in which the message round `at` begins.
    pub(in crate::logs) fn stored_line(&self, at: usize) -> Range<usize> {
        self.around(at).stored.clone()
    }

    /// How many stored lines are before that one.
    pub(in crate::logs) fn lines_before(&self, at: usize) -> u64 {
        self.around(at).stored_line as u64
    }

    /// The start of the first message that begins at or after the `stored` position.
    pub(in crate::logs) fn position_of(&self, stored: usize) -> usize {
        let index = self
            .0
            .partition_point(|origin| origin.stored.start < stored);
        self.0[index.min(self.0.len() - 1)].start
    }
}
