//! Byte classes: bytes that an NFA cannot tell apart share one column of the table.
//!
//! With Unicode word boundaries, a byte outside ASCII does not say whether its character is a word
//! character. Each such class then has three columns (broken, word, other), and the search decodes
//! the character to choose among them. That keeps `\b` on the DFA in any text.

use super::{Column, Table};
use crate::engine::nfa::{Direction, Letter, Looks, Nfa, Side, Sides};

/// The columns of a table, as the subset construction needs to know them.
pub(crate) trait Columns {
    type Letter: Letter;

    /// A table with these columns and only the dead state.
    fn empty_table(&self) -> Table;

    /// Every side that can lie behind the start of a search, the edge of the haystack first.
    /// A table has a start state for each.
    fn contexts(&self) -> &[Side];

    /// A letter of `column`, and how assertions see it.
    fn letter(&self, column: Column) -> (Self::Letter, Sides);
}

impl Columns for Alphabet {
    type Letter = u8;

    fn empty_table(&self) -> Table {
        Table::new(self.len(), |byte| self.column_of(byte))
    }

    #[inline]
    fn contexts(&self) -> &[Side] {
        &self.contexts
    }

    #[inline]
    fn letter(&self, column: Column) -> (u8, Sides) {
        let symbol = self.symbol(column);
        (symbol.byte, symbol.sides)
    }
}

/// The kinds of character, in the order of their columns.
const KINDS: [Side; 3] = [Side::BROKEN, Side::WORD, Side::NOTHING];

/// What the bytes of one column have in common.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Symbol {
    /// The lowest byte of the column.
    pub(crate) byte: u8,
    pub(crate) sides: Sides,
    /// Where the front and the back side stand in [`Columns::contexts`].
    contexts: (u8, u8),
}

#[derive(Clone, Debug)]
pub(crate) struct Alphabet {
    classes: [u8; 256],
    symbols: Vec<Symbol>,
    /// How many classes have a column for each of `KINDS`.
    decoded: u16,
    contexts: Vec<Side>,
}

impl Alphabet {
    pub(crate) fn new(nfa: &Nfa) -> Self {
        let looks = nfa.looks;
        let mut starts_class = [false; 257];
        for edge in nfa.all_edges() {
            starts_class[usize::from(edge.low)] = true;
            starts_class[usize::from(edge.high) + 1] = true;
        }
        let mut alphabet = Self {
            classes: [0; 256],
            symbols: Vec::new(),
            decoded: 0,
            contexts: vec![looks.edge()],
        };
        for byte in 0..=255 {
            let differs = |other| looks.sides(byte, Side::WORD) != looks.sides(other, Side::WORD);
            if byte == 0 || starts_class[usize::from(byte)] || differs(byte - 1) {
                alphabet.add_symbol(looks, byte, KINDS[0]);
            }
            alphabet.classes[usize::from(byte)] = (alphabet.symbols.len() - 1) as u8;
        }
        if looks.needs_decoding() {
            let decoded = usize::from(alphabet.classes[0x80])..alphabet.symbols.len();
            alphabet.decoded = decoded.len() as u16;
            for kind in &KINDS[1..] {
                for class in decoded.clone() {
                    alphabet.add_symbol(looks, alphabet.symbols[class].byte, *kind);
                }
            }
        }
        alphabet
    }

    fn add_symbol(&mut self, looks: Looks, byte: u8, kind: Side) {
        let sides = looks.sides(byte, kind);
        let mut context = |side| {
            self.contexts
                .iter()
                .position(|&known| known == side)
                .unwrap_or_else(|| {
                    self.contexts.push(side);
                    self.contexts.len() - 1
                }) as u8
        };
        let contexts = (context(sides.front), context(sides.back));
        self.symbols.push(Symbol {
            byte,
            sides,
            contexts,
        });
    }

    /// The number of columns.
    pub(crate) fn len(&self) -> usize {
        self.symbols.len()
    }

    pub(crate) fn symbol(&self, column: Column) -> Symbol {
        self.symbols[column.index()]
    }

    /// The column of `byte`, unless it takes decoding to tell.
    #[inline]
    pub(crate) fn column_of(&self, byte: u8) -> Option<Column> {
        (byte.is_ascii() || self.decoded == 0)
            .then(|| Column(self.classes[usize::from(byte)].into()))
    }

    /// The column of the byte outside ASCII that belongs to a character of this `kind`.
    #[inline]
    pub(crate) fn column_in(&self, byte: u8, kind: Side) -> Column {
        let set = u16::from(kind != KINDS[0]) + u16::from(kind == KINDS[2]);
        Column((u16::from(self.classes[usize::from(byte)]) + set * self.decoded).into())
    }

    /// The column of `haystack[at]`.
    #[inline]
    pub(crate) fn column_at(&self, haystack: &[u8], at: usize) -> Column {
        self.column_of(haystack[at])
            .unwrap_or_else(|| self.column_in(haystack[at], Looks::kind_at(haystack, at)))
    }

    /// Which of the [`contexts`](Columns::contexts) a forward search has after reading `column`.
    #[inline]
    pub(crate) fn context_after(&self, column: Column) -> usize {
        self.symbol(column).contexts.1.into()
    }

    /// Which of the [`contexts`](Columns::contexts) a search from position `at` has.
    #[inline]
    pub(crate) fn context_at(&self, haystack: &[u8], at: usize, direction: Direction) -> usize {
        match direction {
            _ if self.contexts.len() == 1 => 0,
            Direction::Forward if at > 0 => self.context_after(self.column_at(haystack, at - 1)),
            Direction::Backward if at < haystack.len() => {
                self.symbol(self.column_at(haystack, at)).contexts.0.into()
            }
            Direction::Forward | Direction::Backward => 0,
        }
    }

    /// Whether it makes a difference which byte outside ASCII is read.
    pub(crate) fn tells_non_ascii_apart(&self) -> bool {
        self.column_of(0x80).is_none() || self.column_of(0x80) != self.column_of(0xff)
    }
}
