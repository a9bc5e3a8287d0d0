//! Knuth, Morris and Pratt's search, for a long text that overlaps itself.
//!
//! In `abab…abc`, thousands of prefixes can end at one place. Each is a thread in each of thousands
//! of DFA states, so filling the table takes quadratic time. The failure function lists the same
//! threads in one number.
//!
//! The pattern is a row of classes that are equal or disjoint, as in a text of any case, perhaps
//! between two assertions. A *symbol* is the number of such a class.

use super::graph::UnitText;
use super::nfa::Looks;
use crate::analysis::factors::pieces;
use crate::syntax::pattern::classes_of;
use ahash::HashMap;
use regex_syntax::hir::{Class, Hir, HirKind, Look};
use std::ops::{Range, RangeInclusive};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Symbol(u32);

/// The first and the last unit of a range. A byte stands for the character with its number.
type UnitRange = (char, char);

#[derive(Debug)]
pub(crate) struct Kmp {
    row: Vec<Symbol>,
    /// For each length of a prefix of `row`, that of its longest proper prefix that is also its suffix.
    borders: Vec<usize>,
    /// In ascending order.
    symbols: Vec<(UnitRange, Symbol)>,
    /// Whether a unit is a character, and not a byte.
    is_unicode: bool,
    before: Option<Look>,
    after: Option<Look>,
    looks: Looks,
}

/// Turns pieces of a pattern into a row of symbols.
struct RowBuilder {
    is_unicode: bool,
    row: Vec<Symbol>,
    known: HashMap<Vec<UnitRange>, Symbol>,
}

impl RowBuilder {
    /// `None` if `hir` has a choice, or mixes characters with bytes outside ASCII.
    fn push(&mut self, hir: &Hir) -> Option<()> {
        match hir.kind() {
            HirKind::Literal(literal) => classes_of(&literal.0, self.is_unicode)
                .iter()
                .try_for_each(|class| self.push_class(class)),
            HirKind::Class(class) => self.push_class(class),
            HirKind::Repetition(repeat) if repeat.max == Some(repeat.min) => {
                let start = self.row.len();
                self.push(&repeat.sub)?;
                let once = start..self.row.len();
                for _ in 1..repeat.min {
                    self.row.extend_from_within(once.clone());
                }
                Some(())
            }
            kind @ (HirKind::Concat(_) | HirKind::Capture(_)) => {
                kind.subs().iter().try_for_each(|sub| self.push(sub))
            }
            _ => None,
        }
    }

    fn push_class(&mut self, class: &Class) -> Option<()> {
        let ranges = match class {
            Class::Unicode(class) => class.iter().map(|own| (own.start(), own.end())).collect(),
            Class::Bytes(class) if self.is_unicode && !class.is_ascii() => return None,
            Class::Bytes(class) => class
                .iter()
                .map(|own| (own.start().into(), own.end().into()))
                .collect(),
        };
        let next = Symbol(self.known.len() as u32);
        self.row.push(*self.known.entry(ranges).or_insert(next));
        Some(())
    }
}

fn has_wide_class(hir: &Hir) -> bool {
    matches!(hir.kind(), HirKind::Class(Class::Unicode(class)) if !class.is_ascii())
        || hir.kind().subs().iter().any(has_wide_class)
}

fn as_look(piece: &&Hir) -> Option<Look> {
    match piece.kind() {
        HirKind::Look(look) => Some(*look),
        _ => None,
    }
}

impl Kmp {
    /// `None` unless `pattern` is such a row, and at least `overlaps` of its prefixes can end at one place.
    pub(crate) fn new(pattern: &Hir, overlaps: usize, line_terminator: u8) -> Option<Self> {
        let pieces = pieces(pattern);
        let before = pieces.first().and_then(as_look);
        let inner = &pieces[usize::from(before.is_some())..];
        let after = inner.last().and_then(as_look);
        let inner = &inner[..inner.len() - usize::from(after.is_some())];
        let mut builder = RowBuilder {
            is_unicode: has_wide_class(pattern),
            row: Vec::new(),
            known: HashMap::default(),
        };
        inner.iter().try_for_each(|piece| builder.push(piece))?;

        let mut symbols = Vec::new();
        for (ranges, symbol) in builder.known {
            symbols.extend(ranges.into_iter().map(|range| (range, symbol)));
        }
        symbols.sort_unstable_by_key(|&(range, _)| range);
        let are_disjoint = symbols.is_sorted_by(|((_, last), _), ((next, _), _)| last < next);

        let mut kmp = Self {
            row: builder.row,
            borders: vec![0, 0],
            symbols,
            is_unicode: builder.is_unicode,
            before,
            after,
            looks: Looks::all(line_terminator),
        };
        // For each length, how many prefixes end where that one does.
        let mut threads = vec![0, 1];
        for len in 1..kmp.row.len() {
            let border = kmp.extended(kmp.borders[len], Some(kmp.row[len]));
            kmp.borders.push(border);
            threads.push(threads[border] + 1);
        }
        (are_disjoint && threads.into_iter().any(|count| count >= overlaps)).then_some(kmp)
    }

    fn symbol_of(&self, unit: char) -> Option<Symbol> {
        let place = self.symbols.partition_point(|&((_, last), _)| last < unit);
        let &((first, _), symbol) = self.symbols.get(place)?;
        (first <= unit).then_some(symbol)
    }

    /// The length of the longest prefix that ends after `symbol`, if that was `len` before it.
    fn extended(&self, mut len: usize, symbol: Option<Symbol>) -> usize {
        loop {
            if symbol.is_some() && self.row.get(len).copied() == symbol {
                return len + 1;
            }
            if len == 0 {
                return 0;
            }
            len = self.borders[len];
        }
    }

    /// The first match that starts in `starts`.
    pub(crate) fn find(
        &self,
        haystack: &[u8],
        starts: RangeInclusive<usize>,
    ) -> Option<Range<usize>> {
        let text = UnitText {
            bytes: haystack,
            is_unicode: self.is_unicode,
        };
        let holds = |look: Option<Look>, at| {
            look.is_none_or(|look| self.looks.holds_at(look, haystack, at))
        };
        // `span` is the longest prefix that ends here, and has `len` units.
        let mut span = *starts.start()..*starts.start();
        let mut len = 0;
        while span.end < haystack.len() && starts.contains(&span.start) {
            let (width, unit) = text.after(span.end);
            let new_len = self.extended(len, unit.and_then(|unit| self.symbol_of(unit)));
            span.end += width;
            // Drop the `len + 1 - new_len` units that have left the prefix.
            for _ in new_len..=len {
                // The text may have changed. See "Mapped files" in docs/architecture.md.
                span.start += text.after(span.start.min(span.end - 1)).0;
            }
            len = new_len;
            let is_whole =
                len == self.row.len() && span.start < span.end && starts.contains(&span.start);
            if is_whole && holds(self.before, span.start) && holds(self.after, span.end) {
                return Some(span);
            }
        }
        None
    }
}
