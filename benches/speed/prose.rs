//! Made-up prose.

use crate::generator::Random;
use std::collections::HashMap;

const SIZE: usize = 1 << 20;

/// Text with the letters and word lengths of `seed`: each character follows its `memory` predecessors
/// as it does somewhere in the seed. Now and then a real sentence is put in.
pub fn prose(seed: &str, memory: usize) -> String {
    let characters: Vec<_> = seed.chars().collect();
    let sentences: Vec<_> = seed.split_inclusive('\n').collect();
    let mut followers = HashMap::<&[char], Vec<usize>>::new();
    for at in memory..characters.len() {
        followers
            .entry(&characters[at - memory..at])
            .or_default()
            .push(at);
    }
    let mut random = Random(1);
    let mut text = String::new();
    let mut at = memory;
    while text.len() < SIZE {
        at = followers
            .get(&characters[at + 1 - memory..=at])
            .map_or(memory, |places| places[random.below(places.len())]);
        text.push(characters[at]);
        if characters[at] == '\n' && random.below(8) == 0 {
            text += sentences[random.below(sentences.len())];
        }
    }
    text
}
