//! A loser tree for a k-way merge: it yields the least of some keys, which is then replaced by a
//! greater one.
//!
//! Which log has the next line is unpredictable. A heap would branch on that, where this tree takes
//! minimums and maximums. Each step waits for the one before, so a key is one word, which also says
//! whose it is. With keys of two words a step took twice as long.

use super::piece::{Rank, feed_of};
use crate::logs::time::Instant;

/// The order of an entry among those of one tournament: its time, its feed, and its player.
///
/// Players are numbered by the age of their runs. Of two entries of one feed, that in the older run
/// has the lower serial number, so keys are in the order of ranks.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Key(u64);

impl Key {
    /// After all entries of the tournament.
    const OUT: Self = Self(u64::MAX);
}

/// How the ranks of one tournament become keys.
#[derive(Clone, Copy)]
pub(super) struct Keys {
    first: Instant,
    /// The tournament has only entries that rank before this.
    end: Rank,
    player_bits: u32,
    /// The bits of a feed and of a player together.
    low_bits: u32,
}

impl Keys {
    /// Keys for up to `players` players, whose feeds go up to `last_feed`. They start at the time
    /// `first`, and end before `end` or where their bits run out, which is mostly years later.
    pub(super) fn new(first: Instant, end: Rank, players: usize, last_feed: u64) -> Self {
        let player_bits = players.next_power_of_two().ilog2();
        let low_bits = player_bits + (last_feed + 1).next_power_of_two().ilog2();
        let last = first.to_bits().saturating_add(u64::MAX >> low_bits);
        Self {
            first,
            end: end.min(Rank::first_at(Instant::from_bits(last))),
            player_bits,
            low_bits,
        }
    }

    pub(super) fn end(self) -> Rank {
        self.end
    }

    /// The same keys, up to `end` at most.
    pub(super) fn before(self, end: Rank) -> Self {
        Self {
            end: self.end.min(end),
            ..self
        }
    }

    #[inline(always)]
    pub(super) fn of(self, rank: Rank, player: usize) -> Key {
        if rank >= self.end {
            return Key::OUT;
        }
        let nanos = rank.time().to_bits() - self.first.to_bits();
        Key(nanos << self.low_bits | feed_of(rank.serial()) << self.player_bits | player as u64)
    }

    #[inline(always)]
    fn player_of(self, key: Key) -> usize {
        key.0 as usize & ((1 << self.player_bits) - 1)
    }
}

pub(super) struct Tournament {
    /// For each inner node, from 1, the key that lost there. The leaves would come after these, so the
    /// parent of a node is at half its index.
    losers: Vec<Key>,
    least: Key,
    keys: Keys,
}

impl Tournament {
    /// A tournament with one of `ranks` for each player.
    pub(super) fn new(ranks: impl ExactSizeIterator<Item = Rank>, keys: Keys) -> Self {
        // With all leaves at one depth, the number of steps is predictable too.
        let leaves = ranks.len().next_power_of_two();
        let mut winners = vec![Key::OUT; 2 * leaves];
        for (player, rank) in ranks.enumerate() {
            winners[leaves + player] = keys.of(rank, player);
        }
        let mut losers = vec![Key::OUT; leaves];
        for node in (1..leaves).rev() {
            let left = winners[2 * node];
            let right = winners[2 * node + 1];
            winners[node] = left.min(right);
            losers[node] = left.max(right);
        }
        Self {
            losers,
            least: winners[1],
            keys,
        }
    }

    /// The player with the least key, unless all are out.
    #[inline(always)]
    pub(super) fn winner(&self) -> Option<usize> {
        (self.least != Key::OUT).then(|| self.keys.player_of(self.least))
    }

    /// Gives the `winner` its next key.
    #[inline(always)]
    pub(super) fn replace(&mut self, winner: usize, Key(mut key): Key) {
        let mut node = (self.losers.len() + winner) / 2;
        while node > 0 {
            let Key(other) = self.losers[node];
            self.losers[node] = Key(other.max(key));
            key = other.min(key);
            node /= 2;
        }
        self.least = Key(key);
    }
}
