//! A loser tree for a k-way merge: it yields the least of some numbers, which is then replaced by a
//! greater one.
//!
//! Which log has the next line is unpredictable. A heap would branch on that, where this tree uses
//! conditional moves.

use std::hint::select_unpredictable;

pub(super) struct Tournament {
    /// For each inner node, from 1, the number that lost there and its player. The winner of all is
    /// at 0. The leaves would come after these, so the parent of a node is at half its index.
    nodes: Vec<(u128, usize)>,
}

impl Tournament {
    /// A tournament with one number for each player. There has to be at least one.
    pub(super) fn new(numbers: Vec<u128>) -> Self {
        let players = numbers.len();
        let mut winners = vec![(0, 0); players];
        winners.extend(numbers.into_iter().zip(0..));
        let mut nodes = vec![(0, 0); players];
        for node in (1..players).rev() {
            let left = winners[2 * node];
            let right = winners[2 * node + 1];
            winners[node] = left.min(right);
            nodes[node] = left.max(right);
        }
        nodes[0] = winners[1];
        Self { nodes }
    }

    /// The player with the least number, if that is less than `end`.
    #[inline]
    pub(super) fn winner_before(&self, end: u128) -> Option<usize> {
        let (number, player) = self.nodes[0];
        (number < end).then_some(player)
    }

    #[inline]
    pub(super) fn replace_winner(&mut self, mut number: u128) {
        let mut player = self.nodes[0].1;
        let mut node = (self.nodes.len() + player) / 2;
        while node > 0 {
            let (other_number, other) = self.nodes[node];
            let loses = other_number < number;
            self.nodes[node] = (
                select_unpredictable(loses, number, other_number),
                select_unpredictable(loses, player, other),
            );
            number = select_unpredictable(loses, other_number, number);
            player = select_unpredictable(loses, other, player);
            node /= 2;
        }
        self.nodes[0] = (number, player);
    }
}
