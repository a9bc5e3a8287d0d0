//! What follows a backslash, in PCRE2 and Oniguruma.

use super::sets::{self, UnitSet};
use super::{DialectParser, HyperscanFlags, Kind, ParseResult, count_of};
use crate::syntax::Dialect;
use crate::syntax::pattern::Mark;
use regex_syntax::hir::{Hir, Look};

/// One member of a class: a single unit, or a set such as `\d`.
pub(super) enum ClassMember {
    Unit(char),
    Set(UnitSet),
}

impl DialectParser<'_> {
    /// Parses an escape outside a class. The backslash is at `start`.
    pub(super) fn escaped_atom(&mut self, start: usize) -> ParseResult<Hir> {
        if let Some(atom) = self.hyperscan_escape(start)? {
            return Ok(atom);
        }
        let after_backslash = self.at;
        Ok(match self.next_unit() {
            Some('A') => Hir::look(Look::Start),
            Some('z') => Hir::look(Look::End),
            Some('Z') => self.before_last_line_end(start),
            Some('b') => self.word_look(Look::WordUnicode, Look::WordAscii),
            Some('B') => self.word_look(Look::WordUnicodeNegate, Look::WordAsciiNegate),
            Some('K') if self.open_arounds > 0 => {
                return self.unsupported(start, r"\K within look-around");
            }
            Some('K') => {
                self.note_backtracking(start, r"\K");
                Mark::KeepOut.on(Hir::empty())
            }
            Some('R') => {
                let one = self.one_of(start, sets::of(sets::VERTICAL_SPACE))?;
                self.atomic(
                    start,
                    Hir::alternation(vec![Hir::literal(*b"\r\n"), one]),
                    r"\R",
                )
            }
            Some('N')
                if self
                    .rest()
                    .strip_prefix('{')
                    .is_none_or(|inside| count_of(inside, "}").is_some()) =>
            {
                self.dot(start, false)?
            }
            Some('G') => return self.unsupported(start, r"\G, the end of the match before,"),
            Some('X' | 'y' | 'Y') => return self.unsupported(start, "a grapheme cluster"),
            Some('C') if self.is(Dialect::Perl) && !self.syntax.unicode => self.dot(start, true)?,
            Some('C') if self.is(Dialect::Perl) => {
                return self.unsupported(start, r"\C, a byte among characters,");
            }
            Some('g') if self.rest().starts_with(['<', '\'']) => {
                return self.unsupported(start, "recursion");
            }
            Some('g' | 'k') => return self.back_reference(start),
            Some('1'..='9') if self.is_group_number(after_backslash) => {
                return self.back_reference(start);
            }
            _ => {
                self.at = after_backslash;
                match self.escaped_member(start)? {
                    ClassMember::Unit(unit) => self.literal(start, unit)?,
                    ClassMember::Set(set) => self.one_of(start, set)?,
                }
            }
        })
    }

    pub(super) fn word_look(&self, unicode: Look, ascii: Look) -> Hir {
        let flags = self.syntax.hyperscan;
        let is_unicode =
            self.syntax.unicode && flags.is_none_or(|flags| flags.has_unicode_properties);
        Hir::look(if is_unicode { unicode } else { ascii })
    }

    /// Whether the digits at `start` refer to a group, and are not the octal number of a character.
    pub(super) fn is_group_number(&self, start: usize) -> bool {
        let text = &self.text[start..];
        let digits = &text[..text.bytes().take_while(u8::is_ascii_digit).count()];
        digits.len() == 1
            || digits.starts_with(['8', '9'])
            || digits
                .parse()
                .is_ok_and(|number: u32| number <= self.groups)
    }

    /// Parses an escape that means the same inside and outside a class. `\b` is a backspace here.
    pub(super) fn escaped_member(&mut self, start: usize) -> ParseResult<ClassMember> {
        let is_perl = self.is(Dialect::Perl);
        let Some(letter) = self.next_unit() else {
            return self.fault(start, Kind::Syntax, "the pattern ends in a backslash");
        };
        let set = match letter.to_ascii_lowercase() {
            short @ ('d' | 's' | 'w') if let Some(flags) = self.syntax.hyperscan => {
                flags.shorthand(short)
            }
            'd' => Some(sets::digits(self.syntax.unicode)),
            's' => Some(sets::spaces(self.syntax.unicode)),
            'w' => Some(sets::words(self.syntax.unicode)),
            'h' => Some(sets::of(if is_perl {
                sets::HORIZONTAL_SPACE
            } else {
                sets::HEX_DIGITS
            })),
            'v' if is_perl => Some(sets::of(sets::VERTICAL_SPACE)),
            'p' => Some(self.property(start)?),
            _ => None,
        };
        if let Some(set) = set {
            return Ok(ClassMember::Set(sets::negated_if(
                letter.is_ascii_uppercase(),
                set,
            )));
        }
        self.escaped_unit(start, letter).map(ClassMember::Unit)
    }

    /// Parses the rest of an escape for one unit, such as `\n` or `\x41`, after its `letter`.
    fn escaped_unit(&mut self, start: usize, letter: char) -> ParseResult<char> {
        let is_perl = self.is(Dialect::Perl);
        let code = match letter {
            'a' => 0x07,
            'b' => 0x08,
            't' => 0x09,
            'n' => 0x0a,
            'v' => 0x0b,
            'f' => 0x0c,
            'r' => 0x0d,
            'e' => 0x1b,
            'c' => match self.next_unit() {
                Some(control @ ' '..='~') if is_perl || control == '?' => {
                    u32::from(control.to_ascii_uppercase()) ^ 0x40
                }
                Some(control @ ' '..='~') => u32::from(control) & 0x1f,
                _ => {
                    return self.fault(
                        start,
                        Kind::Syntax,
                        r"\c needs a printable ASCII character",
                    );
                }
            },
            '0'..='7' => {
                self.at -= 1;
                self.digits(8, 3)
            }
            'o' if self.eat("{") => self.braced_number(start, 8)?,
            'x' if self.eat("{") => self.braced_number(start, 16)?,
            'N' if is_perl && self.eat("{U+") => self.braced_number(start, 16)?,
            'x' => self.digits(16, 2),
            'u' if !is_perl
                && self
                    .rest()
                    .bytes()
                    .take_while(u8::is_ascii_hexdigit)
                    .count()
                    >= 4 =>
            {
                self.digits(16, 4)
            }
            _ if letter.is_ascii_alphabetic() => {
                return self.fault(start, Kind::Syntax, "unrecognized escape sequence");
            }
            _ => letter.into(),
        };
        if code > 0xff && !self.syntax.unicode {
            return self.fault(start, Kind::NeedsUnicode, "Unicode not allowed here");
        }
        // Oniguruma reads `\xE9` or `\351` as one byte of a character's encoding.
        if !is_perl
            && self.syntax.unicode
            && code > 0x7f
            && matches!(letter, 'x' | '0'..='7')
            && self.at - start <= 4
        {
            return self.unsupported(start, r"a byte among characters (unlike \u00E9)");
        }
        match char::from_u32(code) {
            Some(unit) => Ok(unit),
            None => self.fault(start, Kind::Syntax, "no character has this number"),
        }
    }

    /// Parses up to `most` digits, and returns their value, which saturates.
    pub(super) fn digits(&mut self, radix: u32, most: usize) -> u32 {
        let mut value = 0u32;
        for digit in self
            .rest()
            .chars()
            .take(most)
            .map_while(|digit| digit.to_digit(radix))
        {
            value = value.saturating_mul(radix).saturating_add(digit);
            self.at += 1;
        }
        value
    }

    fn braced_number(&mut self, start: usize, radix: u32) -> ParseResult<u32> {
        let first = self.at;
        let value = self.digits(radix, usize::MAX);
        if self.at > first && self.eat("}") {
            return Ok(value);
        }
        self.fault(start, Kind::Syntax, "expected digits and a closing brace")
    }

    /// Parses the property name after `\p` or `\P`.
    fn property(&mut self, start: usize) -> ParseResult<UnitSet> {
        if self.is(Dialect::Grok) && !self.rest().starts_with('{') {
            return self.fault(
                start,
                Kind::Syntax,
                r"a property is written in braces, as \p{L}",
            );
        }
        let name = if self.eat("{") {
            self.until("}").unwrap_or_default()
        } else {
            let letter = self.rest().get(..1).unwrap_or_default();
            self.at += letter.len();
            letter
        };
        let (is_negated, name) = name
            .strip_prefix('^')
            .map_or((false, name), |name| (true, name));
        let set = if self.is_hyperscan() {
            HyperscanFlags::property(name)
        } else if self.is(Dialect::Perl) && self.flags.ignores_case {
            sets::property(name, Dialect::Perl).map(sets::letters_of_any_case)
        } else {
            sets::property(name, self.syntax.dialect)
        };
        match set {
            Some(set) => Ok(sets::negated_if(is_negated, set)),
            None => self.fault(start, Kind::Syntax, "Unicode property not found"),
        }
    }
}
