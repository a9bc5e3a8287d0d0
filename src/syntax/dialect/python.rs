//! The pieces of the syntax of Python's `re`.

use super::group::{Opening, captured};
use super::sets::{self, UnitSet};
use super::{DialectParser, Flags, Kind, ParseResult};
use crate::syntax::pattern::{FieldType, Toward, is_empty_loop};
use regex_syntax::hir::{Hir, HirKind, Look, Repetition};
use std::ops::RangeInclusive;
use std::sync::LazyLock;

/// Code points that a Python `str` can hold and UTF-8 cannot.
pub(crate) const SURROGATES: RangeInclusive<u32> = 0xd800..=0xdfff;
/// The first of 2,048 characters that stand in for the surrogates. They lie in plane 13, which
/// Unicode leaves unassigned.
pub(crate) const FIRST_STAND_IN: u32 = 0xd_0000;
const STAND_INS: RangeInclusive<u32> = FIRST_STAND_IN..=FIRST_STAND_IN + 0x7ff;

const OPENINGS: [(&str, Opening); 6] = [
    (":", Opening::Plain),
    (">", Opening::Atomic),
    ("=", Opening::Ahead { is_negated: false }),
    ("!", Opening::Ahead { is_negated: true }),
    ("<=", Opening::Behind { is_negated: false }),
    ("<!", Opening::Behind { is_negated: true }),
];

/// One member of a class. The code point may be a surrogate.
enum PythonMember {
    CodePoint(u32),
    Set(UnitSet),
}

fn code_point(unit: char) -> u32 {
    let code = u32::from(unit);
    if STAND_INS.contains(&code) {
        code - FIRST_STAND_IN + SURROGATES.start()
    } else {
        code
    }
}

/// Python's `\w`. Unlike the default syntax's, it has no combining marks, and has every kind of
/// number.
fn unicode_words() -> UnitSet {
    static WORDS: LazyLock<UnitSet> = LazyLock::new(|| sets::of(r"[\pL\pN_]"));
    WORDS.clone()
}

/// Python's `\s`, which also has four separators among the control characters.
fn unicode_spaces() -> UnitSet {
    static SPACES: LazyLock<UnitSet> = LazyLock::new(|| sets::of(r"[\s\x1c-\x1f]"));
    SPACES.clone()
}

impl<'a> DialectParser<'a> {
    /// Parses an atom and its repeat. Returns `None` for global flags such as `(?i)`.
    pub(super) fn python_piece(&mut self) -> ParseResult<Option<Hir>> {
        let start = self.at;
        if let Some(word) = self.python_word() {
            return self.checked(start, Hir::literal(word.as_bytes())).map(Some);
        }
        if self.count()?.is_some() {
            return self.fault(start, Kind::Syntax, "nothing to repeat");
        }
        if let Some(anchor) = self.python_anchor(start)? {
            return Ok(Some(anchor));
        }
        let atom = if self.eat("(") {
            let Some(group) = self.python_group(start)? else {
                return Ok(None);
            };
            group
        } else if self.eat(".") {
            self.dot(start, self.flags.dot_matches_new_line)?
        } else {
            let set = if self.eat("[") {
                self.python_class(start)?
            } else {
                let member = self.python_member(false)?;
                self.python_set(start, member)?
            };
            self.one_of(start, set)?
        };
        self.python_repeat(atom, start).map(Some)
    }

    /// Consumes the letters and digits that come next and stand for themselves, but for a last one that
    /// a repeat may follow. Lexers have lists of thousands of words, and a piece for each letter is slow.
    fn python_word(&mut self) -> Option<&'a str> {
        let rest = self.rest();
        let len = rest
            .bytes()
            .take_while(|&byte| regex_syntax::is_word_byte(byte))
            .count();
        let is_final = matches!(rest.as_bytes().get(len), None | Some(b'|' | b')'));
        let word = &rest[..len.saturating_sub(usize::from(!is_final))];
        if word.is_empty() || self.flags.ignores_case || self.syntax.smart_case {
            return None;
        }
        self.at += word.len();
        Some(word)
    }

    /// Skips the rest of a comment in verbose mode. A backslash before a newline continues the
    /// comment.
    pub(super) fn python_comment(&mut self, start: usize) -> ParseResult<()> {
        while let Some(unit) = self.next_unit().filter(|&unit| unit != '\n') {
            if unit == '\\' && self.next_unit().is_none() {
                return self.fault(start, Kind::Syntax, "bad escape at the end of the pattern");
            }
        }
        Ok(())
    }

    fn python_anchor(&mut self, start: usize) -> ParseResult<Option<Hir>> {
        Ok(Some(if self.eat("^") {
            self.line_anchor([Look::Start, Look::StartLF, Look::StartCRLF])
        } else if self.flags.multi_line && self.eat("$") {
            self.line_anchor([Look::End, Look::EndLF, Look::EndCRLF])
        } else if self.eat("$") {
            self.before_last_line_end(start)
        } else if self.eat(r"\A") {
            Hir::look(Look::Start)
        } else if self.eat(r"\Z") || self.eat(r"\z") {
            Hir::look(Look::End)
        } else if self.eat(r"\b") {
            self.python_boundary(start, false)?
        } else if self.eat(r"\B") {
            self.note_backtracking(start, r"\B");
            let is_empty = Hir::concat(vec![Hir::look(Look::Start), Hir::look(Look::End)]);
            Hir::concat(vec![
                self.python_boundary(start, true)?,
                self.looking(Toward::Ahead, true, is_empty),
            ])
        } else {
            return Ok(None);
        }))
    }

    fn python_boundary(&mut self, start: usize, is_negated: bool) -> ParseResult<Hir> {
        if !self.has_unicode_classes() || self.syntax.is_for_ascii {
            return Ok(Hir::look(if is_negated {
                Look::WordAsciiNegate
            } else {
                Look::WordAscii
            }));
        }
        self.note_backtracking(start, "a boundary of Python's words");
        let mut branches = Vec::new();
        for follows_word in [false, true] {
            let before = self.one_of(start, unicode_words())?;
            let after = self.one_of(start, unicode_words())?;
            branches.push(Hir::concat(vec![
                self.looking(Toward::Behind(1), !follows_word, before),
                self.looking(Toward::Ahead, follows_word != is_negated, after),
            ]));
        }
        Ok(Hir::alternation(branches))
    }

    /// Parses any repeat that follows `atom`, which began at `start`, and applies it.
    fn python_repeat(&mut self, atom: Hir, start: usize) -> ParseResult<Hir> {
        self.pass_blanks()?;
        let count_start = self.at;
        let Some((min, max)) = self.count()? else {
            return Ok(atom);
        };
        let is_lazy = self.eat("?");
        let is_possessive = !is_lazy && self.eat("+");
        self.pass_blanks()?;
        let second = self.at;
        if self.count()?.is_some() {
            return self.fault(second, Kind::Syntax, "multiple repeat");
        }
        let repeat = Repetition {
            min,
            max,
            greedy: !is_lazy,
            sub: Box::new(atom),
        };
        let hir = if max == Some(0) && repeat.sub.properties().explicit_captures_len() > 0 {
            // `(a){0}` never runs its body, but the group must keep its number.
            let sub = Box::new(Hir::concat(vec![Hir::fail(), *repeat.sub]));
            Hir::repetition(Repetition {
                max: Some(1),
                sub,
                ..repeat
            })
        } else if is_empty_loop(&repeat) && !matches!(repeat.sub.kind(), HirKind::Class(_)) {
            self.note_backtracking(start, "a loop that can take an empty turn");
            // An empty iteration ends the loop only after the first `min` iterations.
            let required = Hir::repetition(Repetition {
                max: Some(min),
                ..repeat.clone()
            });
            let required = self.checked(start, required)?;
            Hir::concat(vec![
                required,
                Hir::repetition(Repetition { min: 0, ..repeat }),
            ])
        } else {
            Hir::repetition(repeat)
        };
        Ok(if is_possessive {
            self.atomic(count_start, hir, "a possessive repeat")
        } else {
            hir
        })
    }

    /// Parses the rest of a group whose `(` is at `start`. Returns `None` for global flags.
    fn python_group(&mut self, start: usize) -> ParseResult<Option<Hir>> {
        if !self.eat("?") {
            return self.numbered(start).map(Some);
        }
        if let Some((_, opening)) = OPENINGS
            .into_iter()
            .find(|(spelling, _)| self.eat(spelling))
        {
            return self.opened(start, opening).map(Some);
        }
        if self.eat("P=") {
            return self.back_reference(start);
        }
        if self.eat("(") {
            return self.unsupported(start, "a conditional group");
        }
        if !self.eat("P<") {
            return self.python_flags(start);
        }
        let is_name = |name: &&str| {
            name.starts_with(|first: char| !first.is_numeric())
                && name.chars().all(regex_syntax::is_word_character)
        };
        let Some(name) = self.until(">").filter(is_name) else {
            return self.fault(
                start,
                Kind::Syntax,
                "a group's name is an identifier, and ends with >",
            );
        };
        if self.names.values().any(|known| **known == *name) {
            return self.fault(
                start,
                Kind::Syntax,
                format!("redefinition of group name '{name}'"),
            );
        }
        let index = self.new_group(FieldType::Text);
        self.names.insert(index, name.into());
        Ok(Some(captured(
            index,
            Some(name.into()),
            self.inside(start, self.flags)?,
        )))
    }

    /// Parses the flags after `(?`, and any group that they apply to.
    fn python_flags(&mut self, start: usize) -> ParseResult<Option<Hir>> {
        let mut flags: Flags = self.flags;
        let mut yes = true;
        let first = self.at;
        loop {
            let flag_start = self.at;
            let follows_flag =
                flag_start > first && !self.text.as_bytes()[..flag_start].ends_with(b"-");
            match self.next_unit() {
                Some('-') if yes => yes = false,
                Some('i') => flags.ignores_case = yes,
                Some('m') => flags.multi_line = yes,
                Some('s') => flags.dot_matches_new_line = yes,
                Some('x') => flags.ignores_space = yes,
                Some('a') if yes => flags.knows_only_ascii = true,
                Some('u') if yes && self.syntax.unicode => flags.knows_only_ascii = false,
                Some('L') => return self.unsupported(flag_start, "the flag L, for a locale,"),
                Some(':') if follows_flag => return self.inside(start, flags).map(Some),
                Some(')') if follows_flag && yes && self.depth == 0 && !self.is_past_lead => {
                    self.flags = flags;
                    return Ok(None);
                }
                Some(')') if follows_flag && yes => {
                    return self.fault(
                        start,
                        Kind::Syntax,
                        "global flags not at the start of the expression",
                    );
                }
                Some(_) => return self.fault(start, Kind::Syntax, "unknown flag or extension"),
                None => return self.fault(start, Kind::Syntax, "unclosed group"),
            }
        }
    }

    /// Parses the rest of a class whose `[` is at `start`.
    fn python_class(&mut self, start: usize) -> ParseResult<UnitSet> {
        let is_negated = self.eat("^");
        let first_member = self.at;
        let mut ranges = Vec::new();
        while self.at == first_member || !self.eat("]") {
            if self.is_done() {
                self.at = start + 1;
                return self.fault(start, Kind::Syntax, "unclosed character class");
            }
            let item_start = self.at;
            let first = self.python_member(true)?;
            let is_range = !self.rest().starts_with("-]") && self.rest() != "-" && self.eat("-");
            let last = if is_range {
                Some(self.python_member(true)?)
            } else {
                None
            };
            let set = match (first, last) {
                (only, None) => self.python_set(item_start, only)?,
                (PythonMember::CodePoint(first), Some(PythonMember::CodePoint(last)))
                    if first <= last =>
                {
                    self.code_points(item_start, first..=last)?
                }
                _ => return self.fault(item_start, Kind::Syntax, "bad character range"),
            };
            self.grow(start, size_of_val(set.ranges()))?;
            ranges.extend_from_slice(set.ranges());
        }
        Ok(sets::negated_if(is_negated, UnitSet::new(ranges)))
    }

    fn python_set(&mut self, start: usize, member: PythonMember) -> ParseResult<UnitSet> {
        match member {
            PythonMember::CodePoint(code) => {
                let code = char::from_u32(code).map_or(code, code_point);
                self.code_points(start, code..=code)
            }
            PythonMember::Set(set) => Ok(set),
        }
    }

    /// The set for `codes`, which the pattern spells out at `start`. Surrogates become their
    /// stand-ins.
    fn code_points(&mut self, start: usize, codes: RangeInclusive<u32>) -> ParseResult<UnitSet> {
        let mut set = UnitSet::empty();
        // Each range of code points, with the offset from a code point to its character.
        for (part, shift) in [
            (0..=SURROGATES.start() - 1, 0),
            (SURROGATES, FIRST_STAND_IN - SURROGATES.start()),
            (SURROGATES.end() + 1..=FIRST_STAND_IN - 1, 0),
            (STAND_INS.end() + 1..=char::MAX.into(), 0),
        ] {
            let first = *codes.start().max(part.start());
            let last = *codes.end().min(part.end());
            if first <= last {
                let unit =
                    |code| char::from_u32(code + shift).expect("the parts have only characters");
                set.union(&self.spelled(start, unit(first), unit(last))?);
            }
        }
        Ok(set)
    }

    /// Parses a literal unit or an escape.
    fn python_member(&mut self, is_in_class: bool) -> ParseResult<PythonMember> {
        let start = self.at;
        let is_escaped = self.eat(r"\");
        let is_unicode = self.has_unicode_classes();
        let Some(unit) = self.next_unit() else {
            return self.fault(start, Kind::Syntax, "the pattern ends in a backslash");
        };
        let set = match unit.to_ascii_lowercase() {
            _ if !is_escaped => return Ok(PythonMember::CodePoint(code_point(unit))),
            'd' => sets::digits(is_unicode && !self.syntax.is_for_ascii),
            's' if is_unicode => unicode_spaces(),
            's' => sets::spaces(false),
            'w' if is_unicode && !self.syntax.is_for_ascii => unicode_words(),
            'w' => sets::words(false),
            _ => {
                return self
                    .python_escape(start, unit, is_in_class)
                    .map(PythonMember::CodePoint);
            }
        };
        Ok(PythonMember::Set(sets::negated_if(
            unit.is_ascii_uppercase(),
            set,
        )))
    }

    /// The code point of the escape at `start`, whose `letter` has been read.
    fn python_escape(&mut self, start: usize, letter: char, is_in_class: bool) -> ParseResult<u32> {
        let follow = |count: usize, radix: u32| {
            self.rest()
                .chars()
                .take(count)
                .filter(|digit| digit.is_digit(radix))
                .count()
                == count
        };
        let (code, most) = match letter {
            'a' | 'b' | 't' | 'n' | 'v' | 'f' | 'r' => {
                return Ok(7 + "abtnvfr".find(letter).expect("it is one of these") as u32);
            }
            'x' if follow(2, 16) => (self.digits(16, 2), 0xff),
            'u' if self.syntax.unicode && follow(4, 16) => (self.digits(16, 4), 0xffff),
            'U' if self.syntax.unicode && follow(8, 16) => (self.digits(16, 8), char::MAX.into()),
            '0'..='7' if letter == '0' || is_in_class || follow(2, 8) => {
                self.at -= 1;
                (self.digits(8, 3), 0xff)
            }
            '1'..='9' if !is_in_class => return self.back_reference(start),
            'N' if self.syntax.unicode => {
                return self.unsupported(start, "a character by its name");
            }
            _ if letter.is_ascii_alphanumeric() => {
                return self.fault(start, Kind::Syntax, format!(r"bad escape \{letter}"));
            }
            _ => return Ok(code_point(letter)),
        };
        if code > most {
            self.fault(start, Kind::Syntax, "this number is out of range")
        } else {
            Ok(code)
        }
    }
}
