//! Plain directed graphs, for the questions that do not depend on what the edges read.

/// A list of items for each of the keys `0..n`, in two flat arrays.
#[derive(Debug)]
pub(crate) struct Grouped<T> {
    starts: Vec<usize>,
    items: Vec<T>,
}

impl<T: Copy> Grouped<T> {
    /// Groups `pairs` by key with a counting sort, keeping their order within each group.
    pub(crate) fn new(keys: usize, pairs: impl Iterator<Item = (usize, T)> + Clone) -> Self {
        let mut starts = vec![0; keys + 2];
        // Nested iterators run much faster in `for_each` than in a loop.
        pairs.clone().for_each(|(key, _)| starts[key + 2] += 1);
        for key in 2..starts.len() {
            starts[key] += starts[key - 1];
        }
        let mut items = pairs
            .clone()
            .next()
            .map_or_else(Vec::new, |(_, any)| vec![any; starts[keys + 1]]);
        pairs.for_each(|(key, item)| {
            items[starts[key + 1]] = item;
            starts[key + 1] += 1;
        });
        Self { starts, items }
    }

    #[inline]
    pub(crate) fn get(&self, key: usize) -> &[T] {
        &self.items[self.starts[key]..self.starts[key + 1]]
    }

    /// All groups, one after another.
    pub(crate) fn into_items(self) -> Vec<T> {
        self.items
    }
}

/// For each of `nodes` nodes, whether it lies on a path from one of `starts` to one of `goals`.
///
/// One walk forwards and one over the reversed edges. This is the whole of trimming, for NFAs and
/// tables alike.
pub(crate) fn useful(
    nodes: usize,
    edges: impl Iterator<Item = (usize, usize)> + Clone,
    starts: impl IntoIterator<Item = usize>,
    goals: impl IntoIterator<Item = usize>,
) -> Vec<bool> {
    let reached = reachable(nodes, edges.clone(), starts);
    let can_finish = reachable(nodes, edges.map(|(from, to)| (to, from)), goals);
    reached
        .into_iter()
        .zip(can_finish)
        .map(|(reached, can_finish)| reached && can_finish)
        .collect()
}

/// For each of `nodes` nodes, whether a path leads to it from one of `starts`.
pub(crate) fn reachable(
    nodes: usize,
    edges: impl Iterator<Item = (usize, usize)> + Clone,
    starts: impl IntoIterator<Item = usize>,
) -> Vec<bool> {
    let successors = Grouped::new(nodes, edges.map(|(from, to)| (from, to as u32)));
    let mut reached = vec![false; nodes];
    let mut found: Vec<u32> = starts.into_iter().map(|node| node as u32).collect();
    for &node in &found {
        reached[node as usize] = true;
    }
    // A batch of nodes is looked up before any is needed, so that their cache misses overlap.
    let mut done = 0;
    let mut targets = Vec::new();
    while done < found.len() {
        let batch = &found[done..found.len().min(done + 64)];
        done += batch.len();
        for &node in batch {
            targets.extend_from_slice(successors.get(node as usize));
        }
        let is_new = |&next: &u32| !std::mem::replace(&mut reached[next as usize], true);
        found.extend(targets.drain(..).filter(is_new));
    }
    reached
}
