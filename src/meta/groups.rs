//! The capture groups of a pattern, and the room for their spans.

use crate::engine::nfa::UNSET;
use crate::syntax::pattern::{FieldType, Pattern};
use regex_syntax::hir::{Hir, HirKind};
use std::ops::Range;

/// The groups of one pattern.
#[derive(Debug)]
pub(crate) struct Groups {
    /// By number, from group zero, the whole match.
    pub(crate) names: Vec<Option<Box<str>>>,
    types: Vec<FieldType>,
    /// The named groups, in the order of their names. In some dialects several can have the same.
    by_name: Vec<usize>,
    /// How many groups take part in every match, if that is always the same.
    pub(crate) static_len: Option<usize>,
}

impl Groups {
    pub(crate) fn of(pattern: &Pattern) -> Self {
        let unmarked = pattern
            .marks
            .as_ref()
            .map(|marks| marks.groups_of(&pattern.hir));
        Self::of_unmarked(
            unmarked.as_ref().unwrap_or(&pattern.hir),
            pattern.types.clone(),
        )
    }

    fn of_unmarked(pattern: &Hir, types: Vec<FieldType>) -> Self {
        let mut names = vec![None];
        let mut pending = vec![pattern];
        while let Some(hir) = pending.pop() {
            if let HirKind::Capture(capture) = hir.kind() {
                names.resize(names.len().max(capture.index as usize + 1), None);
                if capture.name.is_some() {
                    names[capture.index as usize].clone_from(&capture.name);
                }
            }
            pending.extend(
                hir.kind()
                    .subs()
                    .iter()
                    .filter(|sub| sub.properties().explicit_captures_len() > 0),
            );
        }
        let mut by_name: Vec<_> = (0..names.len())
            .filter(|&index| names[index].is_some())
            .collect();
        by_name.sort_by_key(|&index| &names[index]);
        Self {
            names,
            types,
            by_name,
            static_len: pattern
                .properties()
                .static_explicit_captures_len()
                .map(|len| len + 1),
        }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.names.len()
    }

    /// The numbers of the groups that are called `name`, in order.
    pub(crate) fn named(&self, name: &str) -> impl Iterator<Item = usize> {
        let first = self
            .by_name
            .partition_point(|&index| self.names[index].as_deref() < Some(name));
        self.by_name[first..]
            .iter()
            .copied()
            .take_while(move |&index| self.names[index].as_deref() == Some(name))
    }

    pub(crate) fn type_of(&self, group: usize) -> FieldType {
        self.types.get(group).copied().unwrap_or_default()
    }
}

/// The start and the end of each group.
#[derive(Clone, Debug, Default)]
pub(crate) struct Slots(Vec<usize>);

impl Slots {
    pub(crate) fn new(groups: &Groups) -> Self {
        Self(vec![UNSET; 2 * groups.len()])
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.0.len() / 2
    }

    #[inline]
    pub(crate) fn get(&self, group: usize) -> Option<Range<usize>> {
        let &[start, end] = self.0.as_chunks().0.get(group)?;
        (start != UNSET && end != UNSET).then_some(start..end)
    }

    /// Makes room for `groups`, with none of them set.
    #[inline]
    pub(crate) fn reset(&mut self, groups: &Groups) {
        self.0.clear();
        self.0.resize(2 * groups.len(), UNSET);
    }

    /// Makes room for `groups`, with any values.
    #[inline]
    pub(crate) fn with_room(&mut self, groups: &Groups) -> &mut Self {
        if self.0.len() != 2 * groups.len() {
            self.0.resize(2 * groups.len(), UNSET);
        }
        self
    }

    /// Sets group zero.
    #[inline]
    pub(crate) fn set_match(&mut self, span: Range<usize>) {
        self.0[..2].copy_from_slice(&[span.start, span.end]);
    }

    /// Two for each group, for an engine to fill.
    #[inline]
    pub(crate) fn raw_mut(&mut self) -> &mut [usize] {
        &mut self.0
    }

    /// Moves every position that is set.
    pub(crate) fn map(&mut self, map: impl Fn(usize) -> usize) {
        for at in self.0.iter_mut().filter(|at| **at != UNSET) {
            *at = map(*at);
        }
    }
}
