//! `--window`: how much of the text between two matches is shown.

const CUT: &[u8] = "…".as_bytes();

/// Which ends of a stretch of text touch a match.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Neighbours {
    pub(crate) before: bool,
    pub(crate) after: bool,
}

/// `gap` as far as it lies within `width` characters of a match: its front, a mark for the cut, and
/// its back. Text with no match on either side is left whole.
pub(crate) fn clipped(gap: &[u8], width: Option<usize>, matches: Neighbours) -> [&[u8]; 3] {
    let Some(width) = width.filter(|_| matches.before || matches.after) else { return [gap, &[], &[]] };
    let most = width.saturating_add(1).saturating_mul(4).min(gap.len());
    let front: usize = character_lengths(&gap[..most]).take(if matches.before { width } else { 0 }).sum();
    let back: usize = character_lengths(&gap[gap.len() - most..])
        .collect::<Vec<_>>()
        .into_iter()
        .rev()
        .take(if matches.after { width } else { 0 })
        .sum();
    if front + back >= gap.len() { [gap, &[], &[]] } else { [&gap[..front], CUT, &gap[gap.len() - back..]] }
}

/// A byte that is not UTF-8 counts as a character.
fn character_lengths(text: &[u8]) -> impl Iterator<Item = usize> {
    text.utf8_chunks()
        .flat_map(|piece| piece.valid().chars().map(char::len_utf8).chain(piece.invalid().iter().map(|_| 1)))
}
