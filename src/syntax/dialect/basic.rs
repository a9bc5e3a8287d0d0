//! The atoms of GNU grep's basic syntax, and the bracket expressions that basic and extended syntax
//! share.

use super::sets::{self, UnitSet};
use super::{DialectParser, Kind, ParseResult};
use crate::syntax::definitions::Definitions;
use crate::syntax::{Dialect, Syntax};
use regex_syntax::hir::{Hir, Look};

enum BracketItem<'a> {
    Range(char, char),
    Named(&'a str),
}

/// Translates the POSIX bracket expression at the start of `text` to the default syntax. Returns
/// its length in `text`, and the translation.
pub(in crate::syntax) fn bracket_as_default(
    text: &str,
    is_unicode: bool,
) -> Option<(usize, String)> {
    let syntax = Syntax {
        dialect: Dialect::Extended,
        ..Syntax::default()
    };
    let definitions = Definitions::default();
    let mut parser = DialectParser::new(&syntax, text, &definitions);
    parser.at = 1;
    let (is_negated, items) = parser.bracket_items(0).ok()?;
    let mut class = if is_negated { "[^" } else { "[" }.to_owned();
    let escaped = |unit: char| regex_syntax::escape(unit.encode_utf8(&mut [0; 4]));
    for (_, item) in items {
        class += &match item {
            BracketItem::Range(first, last) if first == last => escaped(first),
            BracketItem::Range(first, last) => format!("{}-{}", escaped(first), escaped(last)),
            BracketItem::Named(name) => {
                let members = sets::named_members(name, Dialect::Extended)?;
                if is_unicode {
                    members.to_owned()
                } else {
                    format!("[:{name}:]")
                }
            }
        };
    }
    Some((parser.at, class + "]"))
}

impl<'a> DialectParser<'a> {
    /// Parses one atom. `before` holds the earlier pieces of the branch. A repeat operator with
    /// nothing to repeat is a literal.
    pub(super) fn basic_atom(&mut self, before: &[Hir]) -> ParseResult<Hir> {
        let start = self.at;
        if before.is_empty() && self.eat("^") {
            return Ok(self.line_anchor([Look::Start, Look::StartLF, Look::StartCRLF]));
        }
        if self.eat("$") {
            if self.is_at_end_of_branch() {
                return Ok(self.line_anchor([Look::End, Look::EndLF, Look::EndCRLF]));
            }
            return self.literal(start, '$');
        }
        if self.eat(".") {
            return self.dot(start, self.flags.dot_matches_new_line);
        }
        if self.eat("[") {
            let set = self.bracket_set(start)?;
            return self.one_of(start, set);
        }
        if !self.eat(r"\") {
            return self.plain();
        }
        let is_unicode = self.syntax.unicode;
        match self.next_unit() {
            Some('(') => self.numbered(start),
            Some('<') => Ok(self.word_look(Look::WordStartUnicode, Look::WordStartAscii)),
            Some('>') => Ok(self.word_look(Look::WordEndUnicode, Look::WordEndAscii)),
            Some('b') => Ok(self.word_look(Look::WordUnicode, Look::WordAscii)),
            Some('B') => Ok(self.word_look(Look::WordUnicodeNegate, Look::WordAsciiNegate)),
            Some('`') => Ok(Hir::look(Look::Start)),
            Some('\'') => Ok(Hir::look(Look::End)),
            Some(sign @ ('w' | 'W')) => self.one_of(
                start,
                sets::negated_if(sign == 'W', sets::words(is_unicode)),
            ),
            Some(sign @ ('s' | 'S')) => self.one_of(
                start,
                sets::negated_if(sign == 'S', sets::spaces(is_unicode)),
            ),
            Some('1'..='9') => self.back_reference(start),
            Some(unit) => self.literal(start, unit),
            None => self.fault(start, Kind::Syntax, "the pattern ends in a backslash"),
        }
    }

    fn bracket_set(&mut self, start: usize) -> ParseResult<UnitSet> {
        let (is_negated, items) = self.bracket_items(start)?;
        let inside = &self.text[start + 1 + usize::from(is_negated)..self.at - 1];
        if inside.len() > 2 && inside.starts_with(':') && inside.ends_with(':') {
            return self.fault(
                start,
                Kind::Syntax,
                format!("this class is written [[{inside}]]"),
            );
        }
        let mut ranges = Vec::new();
        for (item_start, item) in items {
            let set = match item {
                BracketItem::Range(first, last) => self.spelled(item_start, first, last)?,
                BracketItem::Named(name) => self.named_set(item_start, name)?,
            };
            self.grow(start, size_of_val(set.ranges()))?;
            ranges.extend_from_slice(set.ranges());
        }
        Ok(sets::negated_if(is_negated, UnitSet::new(ranges)))
    }

    /// Parses what follows the `[` at `start`. Returns whether the expression is negated, and each
    /// item with its offset. A backslash is a literal here.
    fn bracket_items(
        &mut self,
        start: usize,
    ) -> ParseResult<(bool, Vec<(usize, BracketItem<'a>)>)> {
        let is_negated = self.eat("^");
        let mut items = Vec::new();
        while items.is_empty() || !self.eat("]") {
            let item_start = self.at;
            let item = if self.eat("[:") {
                self.until(":]").map(BracketItem::Named)
            } else if let Some(first) = self.bracket_unit()? {
                let is_range = !self.rest().starts_with("-]") && self.eat("-");
                let last = if is_range {
                    self.bracket_unit()?
                } else {
                    Some(first)
                };
                last.map(|last| BracketItem::Range(first, last))
            } else {
                None
            };
            let Some(item) = item else {
                self.at = start + 1;
                return self.fault(start, Kind::Syntax, "unclosed character class");
            };
            items.push((item_start, item));
        }
        Ok((is_negated, items))
    }

    /// Parses one unit, which may be written `[.a.]` or `[=a=]`. There are no locales, so `[=a=]`
    /// is just `a`.
    fn bracket_unit(&mut self) -> ParseResult<Option<char>> {
        let start = self.at;
        for (open, close) in [("[.", ".]"), ("[=", "=]")] {
            if self.eat(open) {
                let unit = self.next_unit();
                if !self.eat(close) {
                    return self
                        .unsupported(start, "a collating element that is not one character");
                }
                return Ok(unit);
            }
        }
        Ok(self.next_unit())
    }
}
