//! `--window`: how much of the text between two matches is shown.

const CUT: &[u8] = "…".as_bytes();

/// The part of `text` between two matches, as far as it lies within `width` characters of one: its
/// front, a mark for the cut, and its back. `from` is `None` before the first match, and `to` after
/// the last. Text with no match on either side is left whole.
#[inline]
pub(crate) fn clipped(
    text: &[u8],
    from: Option<usize>,
    to: Option<usize>,
    width: Option<usize>,
) -> [&[u8]; 3] {
    let gap = &text[from.unwrap_or(0)..to.unwrap_or(text.len())];
    let Some(width) = width.filter(|_| from.or(to).is_some()) else {
        return [gap, &[], &[]];
    };
    let most = width.saturating_add(1).saturating_mul(4).min(gap.len());
    // Characters are decoded from copies. See "Mapped files" in docs/architecture.md.
    let first = gap[..most].to_vec();
    let last = gap[gap.len() - most..].to_vec();
    let front: usize = character_lengths(&first)
        .take(from.map_or(0, |_| width))
        .sum();
    let last: Vec<_> = character_lengths(&last).collect();
    let back: usize = last.iter().rev().take(to.map_or(0, |_| width)).sum();
    if front + back >= gap.len() {
        [gap, &[], &[]]
    } else {
        [&gap[..front], CUT, &gap[gap.len() - back..]]
    }
}

/// A byte that is not UTF-8 counts as a character.
fn character_lengths(text: &[u8]) -> impl Iterator<Item = usize> {
    text.utf8_chunks().flat_map(|piece| {
        piece
            .valid()
            .chars()
            .map(char::len_utf8)
            .chain(piece.invalid().iter().map(|_| 1))
    })
}
