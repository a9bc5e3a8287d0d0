//! What every match of a pattern must contain.
//!
//! A *window* is a short row of byte sets, such as `[0-9][0-9] ms`; a literal is the special case
//! of one byte in each. A *factor* is a list of windows of which every match contains at least one.
//! A pattern has many factors. This file lists them, and leaves the choice to the prefilter, which
//! has a sample of the text.

use crate::analysis::reach::{Lead, Reach};
use crate::util::Scope;
use crate::util::byte_set::ByteSet;
use crate::util::cp1252;
use crate::util::stack::deeper;
use regex_syntax::hir::{Class, ClassUnicode, Hir, HirKind, Repetition};
use regex_syntax::utf8::Utf8Sequences;

/// Longer than a UUID or a SHA-1 in hex. More would add nothing to a prefilter.
pub(crate) const MAX_WINDOW: usize = 48;
/// A class with more characters outside ASCII than this is not spelled out.
const SMALL_CLASS: usize = 160;
/// Optional repeats are spelled out up to this many.
const MAX_OPTIONAL: u32 = 2;

pub(crate) type Window = Vec<ByteSet>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Factor {
    pub(crate) windows: Vec<Window>,
    /// What can lie between the start of the match and the window.
    pub(crate) before: Reach,
    /// The same, more closely.
    pub(crate) lead: Lead,
    /// A match may contain a byte outside ASCII in place of a window.
    pub(crate) or_non_ascii: bool,
    /// Whatever fits a window is a match.
    pub(crate) exact: bool,
    /// So is any ASCII text that fits, unless it ends in a `\r`. Only the prefilter's chooser finds that out.
    pub(crate) exact_for_ascii: bool,
    /// Which of the pattern's [`pieces`] the windows start with, if they all start with the same.
    pub(crate) seat: Option<usize>,
}

impl Factor {
    /// Drops each window that has another as a prefix, since it finds no further candidate.
    pub(crate) fn drop_extensions(&mut self) {
        self.exact = false;
        self.windows.sort_unstable();
        self.windows
            .dedup_by(|later, earlier| later.starts_with(earlier));
    }
}

/// How characters outside ASCII are treated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum View {
    /// Such characters are left to [`Factor::or_non_ascii`], so that `\d` is one byte wide.
    Ascii,
    /// Such characters are spelled out in UTF-8.
    Bytes,
    /// Such characters are spelled out in UTF-8, and also as their byte for the Windows-1252
    /// fallback, if they have one.
    Cp1252Bytes,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Extractor {
    pub(crate) scope: Scope,
    pub(crate) view: View,
    /// Windows stop growing where that would make more of them than this.
    pub(crate) max_windows: usize,
    /// Whether `key\s*=` gives the windows `key\s` and `key=`, and not just `key`.
    pub(crate) enters_runs: bool,
}

/// Windows that are being extended to the right.
#[derive(Clone, Debug)]
struct Growth {
    open: Vec<Window>,
    closed: Vec<Window>,
    or_non_ascii: bool,
    exact: bool,
}

impl Growth {
    fn with(open: Vec<Window>) -> Self {
        Self {
            open,
            closed: Vec::new(),
            or_non_ascii: false,
            exact: true,
        }
    }

    fn len(&self) -> usize {
        self.open.len() + self.closed.len()
    }

    fn close(&mut self) {
        self.exact &= self.open.is_empty();
        self.closed.append(&mut self.open);
    }

    fn absorb(&mut self, mut other: Self) {
        self.open.append(&mut other.open);
        self.closed.append(&mut other.closed);
        self.or_non_ascii |= other.or_non_ascii;
        self.exact &= other.exact;
    }
}

impl Extractor {
    /// Factors of the alternation of `branches`, in which each branch has the factor of least
    /// `cost`.
    pub(crate) fn of_any(
        &self,
        branches: &[Hir],
        cost: &(impl Fn(&Factor) -> f32 + Sync),
    ) -> Vec<Factor> {
        if let [only] = branches {
            return self.of(only, cost);
        }
        let mut union = Factor {
            windows: Vec::new(),
            before: Reach::default(),
            lead: Lead::default(),
            exact_for_ascii: false,
            or_non_ascii: false,
            exact: true,
            seat: None,
        };
        for branch in branches {
            let each = Self {
                max_windows: (self.max_windows / branches.len()).max(1),
                ..*self
            };
            let priced = deeper(|| each.of(branch, cost))
                .into_iter()
                .map(|factor| (cost(&factor), factor));
            let Some((_, mut best)) = priced.min_by(|a, b| a.0.total_cmp(&b.0)) else {
                return Vec::new();
            };
            union.windows.append(&mut best.windows);
            union.before = union.before.or(best.before);
            union.or_non_ascii |= best.or_non_ascii;
            union.exact &= best.exact;
            if union.windows.len() > self.max_windows {
                return Vec::new();
            }
        }
        union.lead = union.before.into();
        vec![union]
    }

    /// The factors of `hir`, from left to right.
    pub(crate) fn of(&self, hir: &Hir, cost: &(impl Fn(&Factor) -> f32 + Sync)) -> Vec<Factor> {
        let pieces = pieces(hir);
        let mut factors = Vec::new();
        let mut before = Reach::default();
        let mut lead = Lead::default();
        // Whether an earlier factor runs straight through to this piece, and so is better than one
        // that starts here.
        let mut covered = false;
        for (place, &piece) in pieces.iter().enumerate() {
            let piece_starts = before;
            // `skipped` is the reach of what lies between the start of the piece and `factor`.
            let mut add = |factor: Factor, skipped: Reach, whole: bool| {
                let before = piece_starts.then(skipped);
                let is_seated = factor.before.len == 0 && skipped.len == 0;
                factors.push(Factor {
                    seat: is_seated.then_some(place),
                    before: before.then(factor.before),
                    lead: lead.then(skipped).then(factor.before),
                    exact: factor.exact && whole,
                    ..factor
                });
            };
            let mut growth = Growth::with(vec![Window::new()]);
            match piece.kind() {
                // However often the piece repeats, its last `min` copies are followed by the rest.
                HirKind::Repetition(repeat) if repeat.max != Some(repeat.min) => {
                    if repeat.min > 0 {
                        self.repeat(&mut growth, &repeat.sub, repeat.min);
                        if let Some(factor) = self.complete(growth, &pieces[place + 1..]) {
                            add(factor, Reach::of(piece), false);
                        }
                    }
                    growth = Growth::with(vec![Window::new()]);
                    if place == 0
                        && let Some(factor) = self.complete(growth, &pieces)
                    {
                        add(factor, Reach::default(), true);
                    }
                }
                _ if covered => {}
                _ => {
                    if let Some(factor) = self.complete(growth, &pieces[place..]) {
                        add(factor, Reach::default(), place == 0);
                    }
                }
            }
            let inner = match piece.kind() {
                HirKind::Alternation(branches) => self.of_any(branches, cost),
                HirKind::Repetition(repeat) if repeat.min > 0 && !is_simple(&repeat.sub) => {
                    deeper(|| self.of(&repeat.sub, cost))
                }
                _ => Vec::new(),
            };
            let alone = pieces.len() == 1 && matches!(piece.kind(), HirKind::Alternation(_));
            for factor in inner {
                add(factor, Reach::default(), alone);
            }
            covered = self.runs_through(piece) && (place + 1) % (MAX_WINDOW / 2) != 0;
            let reach = Reach::of(piece);
            before = before.then(reach);
            lead = lead.then(reach);
        }
        factors
    }

    /// Whether a window that reaches `piece` goes on past it.
    fn runs_through(&self, piece: &Hir) -> bool {
        match piece.kind() {
            HirKind::Literal(literal) => {
                literal.0.len() < MAX_WINDOW / 2
                    && (literal.0.is_ascii() || self.view == View::Bytes)
            }
            HirKind::Class(Class::Unicode(class)) => self.view == View::Ascii || class.is_ascii(),
            HirKind::Class(Class::Bytes(_)) | HirKind::Look(_) => true,
            HirKind::Repetition(Repetition {
                min: 1.., max, sub, ..
            }) => max.is_none() && is_simple(sub) && self.view == View::Ascii,
            _ => false,
        }
    }

    /// Extends `growth` over `pieces` and makes it a factor, unless some match could avoid it.
    fn complete(&self, mut growth: Growth, pieces: &[&Hir]) -> Option<Factor> {
        for piece in pieces {
            if growth.open.is_empty() {
                break;
            }
            self.extend(&mut growth, piece);
        }
        let Growth {
            open: mut windows,
            mut closed,
            or_non_ascii,
            mut exact,
        } = growth;
        windows.append(&mut closed);
        // The last byte of a line may be the `\r` of its end.
        exact &= self.scope == Scope::Haystack
            || windows
                .iter()
                .all(|window| window.last().is_none_or(|set| !set.contains(b'\r')));
        windows.sort_unstable();
        windows.dedup();
        windows
            .iter()
            .all(|window| !window.is_empty())
            .then(|| Factor {
                windows,
                before: Reach::default(),
                lead: Lead::default(),
                exact_for_ascii: false,
                or_non_ascii,
                exact,
                seat: None,
            })
    }

    fn extend(&self, growth: &mut Growth, hir: &Hir) {
        if growth.open.is_empty() {
            return;
        }
        match hir.kind() {
            HirKind::Empty => {}
            HirKind::Look(_) => growth.exact = false,
            HirKind::Literal(literal) => self.literal(growth, &literal.0),
            HirKind::Class(class) => self.class(growth, class),
            HirKind::Capture(capture) => self.extend(growth, &capture.sub),
            HirKind::Concat(pieces) => {
                for piece in pieces {
                    self.extend(growth, piece);
                }
            }
            HirKind::Alternation(branches) => self.fork(growth, branches.len(), |growth, n| {
                self.extend(growth, &branches[n])
            }),
            HirKind::Repetition(Repetition { min, max, sub, .. }) => {
                self.repeat(growth, sub, *min);
                match max.map(|max| max - min) {
                    Some(0) => {}
                    Some(more @ ..=MAX_OPTIONAL) => {
                        self.fork(growth, more as usize + 1, |growth, n| {
                            self.repeat(growth, sub, n as u32)
                        })
                    }
                    _ if self.enters_runs && is_narrow(sub) => self.fork(growth, 2, |growth, n| {
                        if n > 0 {
                            self.extend(growth, sub);
                            growth.close();
                        }
                    }),
                    _ => growth.close(),
                }
            }
        }
    }

    fn repeat(&self, growth: &mut Growth, hir: &Hir, times: u32) {
        for _ in 0..times.min(MAX_WINDOW as u32) {
            self.extend(growth, hir);
        }
        if times > MAX_WINDOW as u32 {
            growth.close();
        }
    }

    /// Extends a copy of the open windows for each of `ways` alternatives, or closes the windows if
    /// that makes too many.
    fn fork(&self, growth: &mut Growth, ways: usize, extend: impl Fn(&mut Growth, usize)) {
        let mut forked = Growth::with(Vec::new());
        for way in 0..ways {
            let mut branch = Growth::with(growth.open.clone());
            extend(&mut branch, way);
            forked.absorb(branch);
            if forked.len() + growth.closed.len() > self.max_windows {
                growth.close();
                return;
            }
        }
        growth.open.clear();
        growth.absorb(forked);
    }

    fn push(&self, growth: &mut Growth, set: ByteSet) {
        let set = if self.scope == Scope::Lines {
            set.without(ByteSet::one(b'\n'))
        } else {
            set
        };
        if growth.open.iter().any(|window| window.len() == MAX_WINDOW) {
            growth.close();
        } else if set.is_empty() {
            growth.open.clear();
        }
        for window in &mut growth.open {
            window.push(set);
        }
    }

    fn literal(&self, growth: &mut Growth, bytes: &[u8]) {
        let start = &bytes[..bytes.len().min(4 * MAX_WINDOW + 4)];
        match self.view {
            View::Cp1252Bytes if !start.is_ascii() => {
                for character in start.utf8_chunks().flat_map(|chunk| chunk.valid().chars()) {
                    self.characters(
                        growth,
                        &ClassUnicode::new([regex_syntax::hir::ClassUnicodeRange::new(
                            character, character,
                        )]),
                    );
                }
            }
            _ => {
                for &byte in start {
                    self.bytes(growth, ByteSet::one(byte));
                }
            }
        }
    }

    fn bytes(&self, growth: &mut Growth, set: ByteSet) {
        let hidden =
            self.view == View::Ascii && set.overlaps(ByteSet::NON_ASCII) && !growth.open.is_empty();
        growth.or_non_ascii |= hidden;
        self.push(
            growth,
            if hidden {
                set.without(ByteSet::NON_ASCII)
            } else {
                set
            },
        );
    }

    fn class(&self, growth: &mut Growth, class: &Class) {
        match class {
            Class::Unicode(unicode) if !unicode.is_ascii() => match self.view {
                View::Ascii => self.bytes(growth, ByteSet::of_class(class) | ByteSet::NON_ASCII),
                _ if unicode.iter().map(|range| range.len()).sum::<usize>() <= SMALL_CLASS => {
                    self.characters(growth, unicode)
                }
                _ => {
                    self.push(growth, ByteSet::of_class(class) | ByteSet::NON_ASCII);
                    growth.close();
                }
            },
            _ => self.bytes(growth, ByteSet::of_class(class)),
        }
    }

    /// Spells out a small class: one row of sets for each length of encoding.
    fn characters(&self, growth: &mut Growth, class: &ClassUnicode) {
        let mut rows: [Window; 4] = std::array::from_fn(|len| vec![ByteSet::EMPTY; len + 1]);
        let mut sequences = [0; 4];
        for sequence in class
            .iter()
            .flat_map(|range| Utf8Sequences::new(range.start(), range.end()))
        {
            sequences[sequence.len() - 1] += 1;
            for (set, range) in rows[sequence.len() - 1].iter_mut().zip(sequence.as_slice()) {
                *set |= ByteSet::range(range.start, range.end);
            }
        }
        growth.exact &= sequences[1..].iter().all(|&merged| merged <= 1);
        if self.view == View::Cp1252Bytes {
            let has = |character| {
                class
                    .iter()
                    .any(|range| (range.start()..=range.end()).contains(&character))
            };
            let fallback_bytes: ByteSet = (0x80..=0xff)
                .filter(|&byte| has(cp1252::character(byte)))
                .collect();
            growth.exact &= fallback_bytes.is_empty();
            rows[0][0] |= fallback_bytes;
        }
        let rows: Vec<_> = rows.iter().filter(|row| !row[0].is_empty()).collect();
        if growth.len() + growth.open.len() * (rows.len() - 1) > self.max_windows {
            self.push(
                growth,
                rows.iter()
                    .fold(ByteSet::EMPTY, |first, row| first | row[0]),
            );
            growth.close();
            return;
        }
        self.fork(growth, rows.len(), |growth, n| {
            for &set in rows[n] {
                self.push(growth, set);
            }
        });
    }
}

/// The pieces of `hir` that follow one another, through any groups.
pub(crate) fn pieces(hir: &Hir) -> Vec<&Hir> {
    fn push<'h>(hir: &'h Hir, pieces: &mut Vec<&'h Hir>) {
        if matches!(hir.kind(), HirKind::Concat(_) | HirKind::Capture(_)) {
            for sub in hir.kind().subs() {
                push(sub, pieces);
            }
        } else {
            pieces.push(hir);
        }
    }
    let mut pieces = Vec::new();
    push(hir, &mut pieces);
    pieces
}

/// Whether `hir` is a byte, or a class with few ASCII members, such as white space.
fn is_narrow(hir: &Hir) -> bool {
    const MOST: usize = 8;

    match hir.kind() {
        HirKind::Class(class) => ByteSet::of_class(class).len() <= MOST,
        HirKind::Literal(literal) => literal.0.len() == 1,
        _ => false,
    }
}

fn is_simple(hir: &Hir) -> bool {
    matches!(hir.kind(), HirKind::Class(_) | HirKind::Literal(_))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn windows(pattern: &str, view: View, max_windows: usize) -> Vec<String> {
        let extractor = Extractor {
            scope: Scope::Lines,
            view,
            max_windows,
            enters_runs: false,
        };
        let factors = extractor.of(&regex_syntax::parse(pattern).unwrap(), &|factor| {
            factor.windows.len() as f32
        });
        let show = |window: &Window| {
            window
                .iter()
                .map(|set| format!("{set:?}"))
                .collect::<String>()
        };
        factors
            .iter()
            .map(|factor| {
                factor
                    .windows
                    .iter()
                    .map(show)
                    .collect::<Vec<_>>()
                    .join("|")
            })
            .collect()
    }

    #[test]
    fn window_starts_at_the_last_copies_of_a_repeat() {
        assert!(
            windows(r"\d{2,} ?ms", View::Ascii, 8)
                .contains(&"[0-9][0-9]ms|[0-9][0-9] ms".to_owned())
        );
    }

    #[test]
    fn optional_piece_is_never_required() {
        assert_eq!(windows("(?:abc)?x*", View::Ascii, 8), Vec::<String>::new());
    }

    #[test]
    fn windows_1252_view_also_spells_the_single_byte() {
        assert_eq!(windows("aé", View::Cp1252Bytes, 8), [r"a\xc3\xa9|a\xe9"]);
    }
}
