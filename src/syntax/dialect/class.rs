//! Classes in brackets, in PCRE2 and Oniguruma.

use super::escape::ClassMember;
use super::sets::{self, UnitSet};
use super::{DialectParser, Kind, ParseResult};
use crate::syntax::Dialect;
use crate::util::stack::deeper;
use regex_syntax::hir::{Hir, Look};

impl<'a> DialectParser<'a> {
    /// Parses the rest of a class whose `[` is at `start`.
    pub(super) fn class(&mut self, start: usize) -> ParseResult<Hir> {
        if self.is(Dialect::Perl) {
            if self.eat("[:<:]]") {
                return Ok(self.word_look(Look::WordStartUnicode, Look::WordStartAscii));
            }
            if self.eat("[:>:]]") {
                return Ok(self.word_look(Look::WordEndUnicode, Look::WordEndAscii));
            }
            if let Some(name) = self.class_name(start)? {
                return self.fault(
                    start,
                    Kind::Syntax,
                    format!("this class is written [[:{name}:]]"),
                );
            }
        }
        // PCRE2 folds the case of each member. Oniguruma folds the finished class.
        let flags = self.flags;
        let is_negated = self.eat_in_class("^");
        self.flags.ignores_case &= self.is(Dialect::Perl);
        let set = self.bracketed(start)?;
        self.flags = flags;
        let set = if self.is(Dialect::Grok) {
            self.in_any_case(set)
        } else {
            set
        };
        self.one_of(start, sets::negated_if(is_negated, set))
    }

    /// Parses `:name:]` if that follows the `[` at `start`, and returns the name.
    fn class_name(&mut self, start: usize) -> ParseResult<Option<&'a str>> {
        /// Bounds the search for `]`. Every real name is much shorter.
        const MAX_LEN: usize = 64;

        let rest = self.rest();
        let Some(len) = rest.bytes().take(MAX_LEN).position(|byte| byte == b']') else {
            return Ok(None);
        };
        match &rest.as_bytes()[..len] {
            [first, name @ .., last] if first != last || name.contains(&b'[') => Ok(None),
            [b':', _, .., _] => {
                self.at += len + 1;
                Ok(Some(&rest[1..len - 1]))
            }
            [b'.' | b'=', .., _] if self.is(Dialect::Perl) => {
                self.at += len + 1;
                self.unsupported(start, "a collating element")
            }
            _ => Ok(None),
        }
    }

    /// Skips PCRE2's `\Q` and `\E`, and under the flag `xx` spaces and tabs.
    fn pass_blanks_in_class(&mut self) {
        while self.is(Dialect::Perl) {
            if self.eat(r"\E") {
                self.is_quoting = false;
            } else if !self.is_quoting && self.eat(r"\Q") {
                self.is_quoting = true;
            } else if self.is_quoting
                || !self.flags.ignores_space_in_classes
                || !(self.eat(" ") || self.eat("\t"))
            {
                return;
            }
        }
    }

    /// As [`eat`](Self::eat), for an operator in a class: skips blanks first, and fails within
    /// `\Q…\E`.
    fn eat_in_class(&mut self, wanted: &str) -> bool {
        self.pass_blanks_in_class();
        !self.is_quoting && self.eat(wanted)
    }

    /// Parses the members of a class, from after any `^` through the closing bracket.
    fn bracketed(&mut self, start: usize) -> ParseResult<UnitSet> {
        // `ranges` holds the members since the last `&&`. `common` is the intersection of the
        // operands before that.
        let mut ranges = Vec::new();
        let mut common = sets::range('\0', char::MAX);
        let mut is_first = true;
        loop {
            let is_closed = !std::mem::take(&mut is_first) && self.eat_in_class("]");
            if is_closed || self.is(Dialect::Grok) && self.eat("&&") {
                common.intersect(&UnitSet::new(std::mem::take(&mut ranges)));
                if is_closed {
                    return Ok(common);
                }
                continue;
            }
            let item_start = self.at;
            let set = match self.member(start)? {
                ClassMember::Set(set) => set,
                ClassMember::Unit(first) => {
                    let last = self.end_of_range(start, item_start)?;
                    self.spelled(item_start, first, last.unwrap_or(first))?
                }
            };
            self.grow(start, size_of_val(set.ranges()))?;
            ranges.extend_from_slice(set.ranges());
        }
    }

    /// Parses the `-z` of a range such as `a-z`, if it comes next, and returns the last unit.
    fn end_of_range(&mut self, class_start: usize, start: usize) -> ParseResult<Option<char>> {
        let before = (self.at, self.is_quoting);
        let has_dash = self.eat_in_class("-");
        if !has_dash
            || self.eat_in_class("]")
            || self.is(Dialect::Grok) && (self.eat("&&") || self.eat("["))
        {
            (self.at, self.is_quoting) = before;
            return Ok(None);
        }
        match self.member(class_start)? {
            ClassMember::Unit(last) => Ok(Some(last)),
            ClassMember::Set(_) => self.fault(start, Kind::Syntax, "a range cannot end in a class"),
        }
    }

    fn member(&mut self, class_start: usize) -> ParseResult<ClassMember> {
        self.pass_blanks_in_class();
        let start = self.at;
        match self.next_unit() {
            None => {
                self.at = class_start + 1;
                self.fault(class_start, Kind::Syntax, "unclosed character class")
            }
            Some(unit) if self.is_quoting => Ok(ClassMember::Unit(unit)),
            Some('\\') => self.escaped_member(start),
            Some('[') => self.after_inner_bracket(start),
            Some(unit) => Ok(ClassMember::Unit(unit)),
        }
    }

    fn after_inner_bracket(&mut self, start: usize) -> ParseResult<ClassMember> {
        if let Some(name) = self.class_name(start)? {
            let set = self.named_set(start, name.strip_prefix('^').unwrap_or(name))?;
            return Ok(ClassMember::Set(sets::negated_if(
                name.starts_with('^'),
                set,
            )));
        }
        if self.is(Dialect::Grok) {
            self.check_depth(start, 1)?;
            self.depth += 1;
            let is_negated = self.eat("^");
            let set = deeper(|| self.bracketed(start))?;
            self.depth -= 1;
            return Ok(ClassMember::Set(sets::negated_if(is_negated, set)));
        }
        Ok(ClassMember::Unit('['))
    }
}
