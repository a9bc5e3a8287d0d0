//! What an edge reads: a byte in the matcher, and the number of a symbol in an automaton that is
//! studied for its own sake.

use std::fmt::Debug;

pub(crate) trait Letter: Copy + Debug + Default + Ord {
    /// Whether there are so few that the edges of a state can always be searched one by one.
    const ARE_FEW: bool;

    /// Its place among all letters.
    fn index(self) -> usize;
}

impl Letter for u8 {
    const ARE_FEW: bool = true;

    #[inline]
    fn index(self) -> usize {
        self.into()
    }
}

/// A symbol's place in an alphabet of any size.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct SymbolId(pub(crate) u32);

impl SymbolId {
    pub(crate) fn new(index: usize) -> Self {
        Self(u32::try_from(index).expect("an alphabet has fewer than 2^32 symbols"))
    }

    /// Each symbol from this one to `last`.
    pub(crate) fn through(self, last: Self) -> impl Iterator<Item = Self> + Clone {
        (self.0..=last.0).map(Self)
    }
}

impl Letter for SymbolId {
    const ARE_FEW: bool = false;

    #[inline]
    fn index(self) -> usize {
        self.0 as usize
    }
}
