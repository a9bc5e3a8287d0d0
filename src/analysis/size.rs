//! How large the NFA of a pattern will be.

use regex_syntax::hir::{Class, Hir, HirKind};

/// The bytes of an edge.
pub(crate) const EDGE: usize = 8;
/// The bytes of a state with one edge.
pub(crate) const STATE: usize = 28 + EDGE;

/// About how many bytes the NFA of `pattern` would take, found without building anything.
pub(crate) fn estimate_size(pattern: &Hir) -> usize {
    let sum = |pieces: &[Hir]| {
        pieces
            .iter()
            .map(estimate_size)
            .fold(STATE, usize::saturating_add)
    };
    match pattern.kind() {
        HirKind::Empty | HirKind::Look(_) => STATE,
        HirKind::Literal(literal) => literal.0.len() * STATE,
        HirKind::Class(Class::Unicode(class)) if !class.is_ascii() => {
            (class.ranges().len() + 8) * STATE * 3 / 4
        }
        HirKind::Class(Class::Unicode(class)) => STATE + class.ranges().len() * EDGE,
        HirKind::Class(Class::Bytes(class)) => STATE + class.ranges().len() * EDGE,
        HirKind::Capture(capture) => estimate_size(&capture.sub).saturating_add(2 * STATE),
        HirKind::Repetition(repeat) => {
            let copies = repeat.max.unwrap_or(repeat.min).max(1) as usize;
            estimate_size(&repeat.sub)
                .saturating_add(STATE)
                .saturating_mul(copies)
        }
        HirKind::Concat(pieces) | HirKind::Alternation(pieces) => sum(pieces),
    }
}
