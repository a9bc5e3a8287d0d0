//! A pattern as *rows* of positions, which is the form that Shift-And runs.
//!
//! A position takes one of a set of bytes, and may repeat or be left out. A row has to fit in a
//! word. Each way through the alternations becomes a row. What has no such form is *widened* to
//! something that matches more, and the row is then only a prefilter.

use super::Certainty;
use crate::analysis::reach::{Reach, first_bytes};
use crate::analysis::sample::Sample;
use crate::engine::nfa::Boundary;
use crate::simd::WORD;
use crate::util::byte_set::ByteSet;
use crate::util::stack::deeper;
use regex_syntax::hir::{Class, Hir, HirKind, Look, Repetition};

/// One bit of a word is for the end of the row.
const MAX_POSITIONS: usize = WORD - 1;
/// An alternation that would make more rows than this is widened.
const MAX_ROWS: usize = 16;
/// A row is not spelled out beyond this many items.
const MAX_ITEMS: usize = 4 * WORD;

/// What one step reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Unit {
    Byte,
    /// The first byte of a character stands for all of it, so rows are exact only for ASCII text.
    Character,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Position {
    pub(super) bytes: ByteSet,
    pub(super) repeats: bool,
    pub(super) is_optional: bool,
}

/// Where one end of a row may lie.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct RowEnd {
    /// Anywhere in the haystack. Otherwise only at its edge.
    pub(super) floats: bool,
    /// The position at this end is for the byte beyond a `\b`, or beyond a `^` or `$` of lines. The
    /// edge of the haystack will do in its place.
    pub(super) may_be_edge: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Row {
    pub(super) positions: Vec<Position>,
    pub(super) front: RowEnd,
    pub(super) back: RowEnd,
    pub(super) certainty: Certainty,
}

/// Every match of a pattern holds a match of one of these rows.
#[derive(Clone, Debug)]
pub(crate) struct Rows {
    pub(super) all: Vec<Row>,
    /// `None` if the pattern is all ASCII, so that either will do.
    pub(super) unit: Option<Unit>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Item {
    Position(Position),
    Look(Look),
}

/// A row that is being spelled out.
#[derive(Clone, Debug, Default)]
struct Draft {
    items: Vec<Item>,
    is_widened: bool,
}

impl Position {
    fn once(bytes: ByteSet) -> Self {
        Self {
            bytes,
            repeats: false,
            is_optional: false,
        }
    }

    /// Any number of `bytes`.
    fn any_number(bytes: ByteSet) -> Self {
        Self {
            bytes,
            repeats: true,
            is_optional: true,
        }
    }
}

impl RowEnd {
    const FLOATING: Self = Self {
        floats: true,
        may_be_edge: false,
    };
}

impl Row {
    /// The bits that it takes.
    pub(super) fn width(&self) -> usize {
        self.positions.len() + 1
    }

    /// Whether it floats, has loops, and has optional positions. Each costs a block some time.
    pub(super) fn kind(&self) -> [bool; 3] {
        let has = |quality: fn(&Position) -> bool| self.positions.iter().any(quality);
        [
            self.front.floats,
            has(|own| own.repeats),
            has(|own| own.is_optional),
        ]
    }

    /// About how often its most selective part without a choice occurs for each byte of a text.
    fn chance(&self, sample: &Sample) -> f32 {
        let parts = self.positions.split(|own| own.is_optional || own.repeats);
        let chance = |part: &[Position]| sample.chance(part.iter().map(|own| own.bytes));
        parts.map(chance).fold(1.0, f32::min)
    }
}

impl Rows {
    /// `None` if `hir` can match without taking text, or mixes characters with bytes that are not UTF-8.
    pub(crate) fn of(hir: &Hir, line_terminator: u8) -> Option<Self> {
        let properties = hir.properties();
        let unit = if has_wide_class(hir) || properties.look_set().contains_word_unicode() {
            Some(properties.is_utf8().then_some(Unit::Character)?)
        } else {
            Reach::of(hir)
                .bytes
                .overlaps(ByteSet::NON_ASCII)
                .then_some(Unit::Byte)
        };
        properties
            .minimum_len()
            .filter(|&len| len > 0 && line_terminator.is_ascii())?;
        let speller = Speller {
            unit: unit.unwrap_or(Unit::Byte),
            line_terminator,
        };
        let mut drafts = vec![Draft::default()];
        speller.extend(&mut drafts, hir, MAX_ROWS);
        let all = drafts
            .into_iter()
            .map(|draft| speller.finish(draft))
            .collect();
        Some(Self { all, unit })
    }

    /// The bits that all rows take.
    pub(crate) fn width(&self) -> usize {
        self.all.iter().map(Row::width).sum()
    }

    /// About how many candidates the rows that are only prefilters give for each byte of a text.
    pub(crate) fn candidate_rate(&self, sample: &Sample) -> f32 {
        let inexact = self
            .all
            .iter()
            .filter(|row| row.certainty == Certainty::Candidate);
        inexact.map(|row| row.chance(sample)).sum()
    }

    /// The most positions of a row that could also start it, and that take a class. A DFA has to
    /// track each combination of those. A letter in both cases counts as no class, and a run of the
    /// first class needs only a count.
    pub(crate) fn ambiguity(&self) -> usize {
        let of_row = |row: &Row| {
            let first = row
                .positions
                .first()
                .map_or(ByteSet::EMPTY, |first| first.bytes);
            let is_ambiguous = |own: &&Position| own.bytes.len() > 2 && own.bytes.overlaps(first);
            let later = row.positions.iter().skip(1);
            later
                .filter(is_ambiguous)
                .filter(|own| own.bytes != first)
                .count()
        };
        let floating = self.all.iter().filter(|row| row.front.floats);
        floating.map(of_row).max().unwrap_or(0)
    }
}

fn has_wide_class(hir: &Hir) -> bool {
    match hir.kind() {
        HirKind::Class(Class::Unicode(class)) => !class.is_ascii(),
        kind => kind.subs().iter().any(has_wide_class),
    }
}

struct Speller {
    unit: Unit,
    line_terminator: u8,
}

impl Speller {
    /// The bytes that a position for `class` takes.
    fn members(class: &Class) -> ByteSet {
        let narrow = ByteSet::of_class(class);
        let Class::Unicode(class) = class else {
            return narrow;
        };
        let lead = |character: char| character.encode_utf8(&mut [0; 4]).as_bytes()[0];
        let wide = class.iter().filter(|range| !range.end().is_ascii());
        wide.fold(narrow, |all, range| {
            all | ByteSet::range(lead(range.start().max('\u{80}')), lead(range.end()))
        })
    }

    /// The only position of `hir`, if it takes one unit.
    fn single(hir: &Hir) -> Option<ByteSet> {
        match hir.kind() {
            HirKind::Class(class) => Some(Self::members(class)),
            HirKind::Literal(literal) if literal.0.len() == 1 => Some(ByteSet::one(literal.0[0])),
            HirKind::Capture(group) => Self::single(&group.sub),
            _ => None,
        }
    }

    fn push(drafts: &mut [Draft], item: Item) {
        for draft in drafts {
            if draft.items.len() < MAX_ITEMS {
                draft.items.push(item);
            } else {
                draft.is_widened = true;
            }
        }
    }

    /// Appends `position`, which stands for something that matches less.
    fn push_widened(drafts: &mut [Draft], position: Position) {
        Self::push(drafts, Item::Position(position));
        for draft in drafts {
            draft.is_widened = true;
        }
    }

    /// Appends `hir` to each of `drafts`, of which there may then be at most `most`.
    fn extend(&self, drafts: &mut Vec<Draft>, hir: &Hir, most: usize) {
        if drafts.iter().all(|draft| draft.items.len() == MAX_ITEMS) {
            return Self::push_widened(drafts, Position::any_number(ByteSet::ALL));
        }
        deeper(|| match hir.kind() {
            HirKind::Empty => {}
            &HirKind::Look(look) => Self::push(drafts, Item::Look(look)),
            HirKind::Literal(literal) => {
                let is_read = |&&byte: &&u8| self.unit == Unit::Byte || byte & 0xc0 != 0x80;
                for &byte in literal.0.iter().filter(is_read).take(MAX_ITEMS + 1) {
                    Self::push(drafts, Item::Position(Position::once(ByteSet::one(byte))));
                }
            }
            HirKind::Class(class) => {
                Self::push(drafts, Item::Position(Position::once(Self::members(class))));
            }
            HirKind::Capture(group) => self.extend(drafts, &group.sub, most),
            HirKind::Concat(pieces) => {
                for piece in pieces {
                    self.extend(drafts, piece, most);
                }
            }
            HirKind::Alternation(branches) => self.fork(drafts, hir, branches.iter(), most),
            HirKind::Repetition(repeat) => match Self::single(&repeat.sub) {
                Some(bytes) => Self::run(drafts, bytes, repeat),
                None => self.repeat(drafts, hir, repeat, most),
            },
        });
    }

    /// Appends `hir`, which is a choice among `ways`.
    fn fork<'h>(
        &self,
        drafts: &mut Vec<Draft>,
        hir: &Hir,
        ways: impl ExactSizeIterator<Item = &'h Hir>,
        most: usize,
    ) {
        if drafts.len() * ways.len() > most {
            return Self::widen(drafts, hir);
        }
        let before = std::mem::take(drafts);
        let mut ways_left = ways.len();
        for way in ways {
            ways_left -= 1;
            let mut own = before.clone();
            self.extend(
                &mut own,
                way,
                most - drafts.len() - ways_left * before.len(),
            );
            drafts.append(&mut own);
        }
    }

    /// Appends something that takes any of the bytes of `hir`, any number of times.
    fn widen(drafts: &mut [Draft], hir: &Hir) {
        if hir.properties().minimum_len().is_some_and(|len| len > 0) {
            Self::push_widened(
                drafts,
                Position::once(first_bytes(hir, ByteSet::ALL, &|_| None)),
            );
        }
        Self::push_widened(drafts, Position::any_number(Reach::of(hir).bytes));
    }

    /// Appends a `repeat` of one position.
    fn run(drafts: &mut [Draft], bytes: ByteSet, repeat: &Repetition) {
        /// A longer choice of lengths would leave no room for the rest of the row.
        const MAX_OPTIONAL: usize = 3 * WORD / 4;

        let min = repeat.min as usize;
        let least = min.min(MAX_POSITIONS);
        for number in 1..=least {
            let position = Position {
                repeats: number == least && repeat.max.is_none(),
                ..Position::once(bytes)
            };
            Self::push(drafts, Item::Position(position));
        }
        match repeat.max.map(|max| max as usize - min) {
            _ if least < min => Self::push_widened(drafts, Position::any_number(bytes)),
            None if min == 0 => Self::push(drafts, Item::Position(Position::any_number(bytes))),
            None => {}
            Some(more @ ..=MAX_OPTIONAL) => {
                let position = Position {
                    is_optional: true,
                    ..Position::once(bytes)
                };
                for _ in 0..more {
                    Self::push(drafts, Item::Position(position));
                }
            }
            Some(_) => Self::push_widened(drafts, Position::any_number(bytes)),
        }
    }

    /// Appends `hir`, which is a `repeat` of more than one position.
    fn repeat(&self, drafts: &mut Vec<Draft>, hir: &Hir, repeat: &Repetition, most: usize) {
        /// More turns would take too long to spell out, if repeats are nested.
        const MAX_TURNS: u32 = 16;

        let takes_text = repeat
            .sub
            .properties()
            .minimum_len()
            .is_some_and(|len| len > 0);
        let turns = if takes_text {
            repeat.min.min(MAX_TURNS)
        } else {
            0
        };
        for _ in 0..turns {
            self.extend(drafts, &repeat.sub, most);
        }
        match repeat.max.map(|max| max - turns) {
            Some(0) => {}
            Some(1) if turns == repeat.min => {
                self.fork(drafts, hir, [&Hir::empty(), &repeat.sub].into_iter(), most);
            }
            _ => Self::push_widened(drafts, Position::any_number(Reach::of(hir).bytes)),
        }
    }

    fn finish(&self, draft: Draft) -> Row {
        let mut items = draft.items;
        let is_cut = items.len() == MAX_ITEMS;
        let front = self.settle_end(&mut items, (Look::Start, Look::StartLF));
        items.reverse();
        let back = if is_cut {
            RowEnd::FLOATING
        } else {
            self.settle_end(&mut items, (Look::End, Look::EndLF))
        };
        items.reverse();
        let position = |item: &Item| match *item {
            Item::Position(position) => Some(position),
            Item::Look(_) => None,
        };
        let mut row = Row {
            positions: items.iter().filter_map(position).collect(),
            front,
            back,
            certainty: Certainty::Match,
        };
        if draft.is_widened || row.positions.len() < items.len() {
            row.certainty = Certainty::Candidate;
        }
        if row.positions.len() > MAX_POSITIONS {
            row = most_selective_part(row);
        }
        row
    }

    /// Takes an assertion off the front of `items`, if a [`RowEnd`] can stand for it. It may put a
    /// position in its place. `edge` and `line_edge` are the assertions for this end of the
    /// haystack and of a line.
    fn settle_end(&self, items: &mut Vec<Item>, (edge, line_edge): (Look, Look)) -> RowEnd {
        let Some(&Item::Look(look)) = items.first() else {
            return RowEnd::FLOATING;
        };
        let words = Boundary::word_bytes();
        let is_boundary = matches!(look, Look::WordAscii | Look::WordUnicode);
        let (beyond, may_be_edge) = match leading_bytes(&items[1..]) {
            _ if look == edge => {
                items.remove(0);
                return RowEnd {
                    floats: false,
                    may_be_edge: false,
                };
            }
            _ if look == line_edge => (ByteSet::one(self.line_terminator), true),
            Some(bytes) if is_boundary && bytes.without(words).is_empty() => {
                (ByteSet::ALL.without(words), true)
            }
            Some(bytes) if look == Look::WordAscii && !bytes.overlaps(words) => (words, false),
            _ => return RowEnd::FLOATING,
        };
        items[0] = Item::Position(Position::once(beyond));
        RowEnd {
            floats: true,
            may_be_edge,
        }
    }
}

/// The bytes that `items` can start with. `None` if they can be left out, or start with an assertion.
fn leading_bytes(items: &[Item]) -> Option<ByteSet> {
    let mut bytes = ByteSet::EMPTY;
    for item in items {
        let Item::Position(position) = item else {
            return None;
        };
        bytes |= position.bytes;
        if !position.is_optional {
            return Some(bytes);
        }
    }
    None
}

/// As much of `row` as fits in a word, with the smallest sets of bytes.
fn most_selective_part(row: Row) -> Row {
    let worth = |own: &Position| {
        usize::from(!own.is_optional) * (u8::BITS - own.bytes.len().max(1).ilog2()) as usize
    };
    let parts = row.positions.windows(MAX_POSITIONS).enumerate().rev();
    let best = parts.max_by_key(|(_, part)| part.iter().map(worth).sum::<usize>());
    let (start, part) = best.expect("the row is longer than a part");
    let is_last = start + MAX_POSITIONS == row.positions.len();
    Row {
        positions: part.to_vec(),
        front: if start == 0 {
            row.front
        } else {
            RowEnd::FLOATING
        },
        back: if is_last { row.back } else { RowEnd::FLOATING },
        certainty: Certainty::Candidate,
    }
}
