//! Line numbers, found in parallel.
//!
//! Each worker counts the line ends of its own chunk, and then takes one brief turn with the
//! [`LineCount`] to learn where its numbers start.

pub(crate) fn count_line_ends(text: &[u8]) -> u64 {
    crate::simd::count_byte(text, b'\n', crate::simd::Simd::detect()) as u64
}

/// The line ends in the chunks so far.
#[derive(Clone, Debug, Default)]
pub(crate) struct LineCount(u64);

impl LineCount {
    /// Moves past a chunk with this many `line_ends`, and gives its numbers.
    pub(crate) fn advance(&mut self, line_ends: u64) -> LineNumbers {
        let numbers = LineNumbers {
            first: self.0 + 1,
            counted: 0,
            counted_to: 0,
        };
        self.0 += line_ends;
        numbers
    }

    /// Moves back by `line_ends` lines.
    #[cfg(feature = "logs")]
    pub(crate) fn rewind(&mut self, line_ends: u64) {
        self.0 -= line_ends;
    }
}

/// The numbers of one chunk's lines, for positions that ascend.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct LineNumbers {
    first: u64,
    /// The line ends before `counted_to`.
    counted: u64,
    counted_to: usize,
}

impl LineNumbers {
    /// The number of the line that holds position `at` of `chunk`.
    #[inline]
    pub(crate) fn at(&mut self, chunk: &[u8], at: usize) -> u64 {
        debug_assert!(self.counted_to <= at);
        if self.counted_to < at {
            self.counted += count_line_ends(&chunk[self.counted_to..at]);
            self.counted_to = at;
        }
        self.first + self.counted
    }

    /// The number of the chunk's first line.
    #[cfg(feature = "logs")]
    #[inline]
    pub(crate) fn first(&self) -> u64 {
        self.first
    }

    /// Advances by `count` lines, which are known to end at `end`, without reading them.
    #[cfg(feature = "logs")]
    #[inline]
    pub(crate) fn pass_lines(&mut self, count: usize, end: usize) {
        self.counted += count as u64;
        self.counted_to = end;
    }
}
